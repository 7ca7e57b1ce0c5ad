"""How far the planner's estimates are from the rows that each step then gives.

    estimates.py --confed BIN --corpus DIR --queries DIR [--table FILE]

The error of a step is the ratio of the larger of the two to the smaller (its q-error). Single patterns are counted and
not estimated, so a query's first step is left out. So are the steps that a limit or an EXISTS may stop early.
--table names a file of further queries, with tabs between its columns and a column `query`.
"""

import argparse
import csv
import json
import statistics
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from serving import QUERY, Client, serving, store_flags, wait_until_indexed

JOINS = {"match", "merge", "intersect", "hash join", "sorted join"}
PREFIXES = """PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>
PREFIX obo: <http://purl.obolibrary.org/obo/> PREFIX oio: <http://www.geneontology.org/formats/oboInOwl#>
PREFIX chebi: <http://purl.obolibrary.org/obo/chebi/> PREFIX taxon: <http://purl.obolibrary.org/obo/ncbitaxon#>
PREFIX biolink: <https://w3id.org/biolink/vocab/> PREFIX bio: <http://example.org/confed/bio#>
PREFIX dct: <http://purl.org/dc/terms/> """


def errors(plan: dict[str, Any], *, is_after_path: bool = False) -> Iterator[tuple[str, float]]:
    """Each with the kind of its step."""
    for position, step in enumerate(plan.get("steps", [])):
        is_after_path |= step["step"] == "path"
        stops_early = "exists" in step["step"] or ("LIMIT" in step["detail"] and "ORDER" not in step["detail"])
        if not stops_early:
            yield from errors(step, is_after_path=is_after_path)
        is_first = position == 0 and plan["step"] != "optional" and step["step"] != "path"
        if step["step"] in {*JOINS, "filter", "path"} and not is_first:
            kind = "paths, and what follows" if is_after_path else "filters" if step["step"] == "filter" else "joins"
            estimate, rows = max(step["estimate"], 1), max(step["rows"], 1)
            yield kind, max(estimate / rows, rows / estimate)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--confed", required=True, metavar="BIN")
    parser.add_argument("--corpus", required=True, type=Path)
    parser.add_argument("--queries", required=True, type=Path)
    parser.add_argument("--table", type=Path)
    arguments = parser.parse_args()
    queries = [file.read_text() for file in sorted(arguments.queries.glob("*.rq"))]
    if arguments.table:
        rows = csv.DictReader(arguments.table.read_text().splitlines(), delimiter="\t", quoting=csv.QUOTE_NONE)
        queries += [PREFIXES + row["query"] for row in rows]
    by_kind = dict[str, list[float]]()
    with serving(arguments.confed, "serve", *store_flags(arguments.corpus.glob("*.nt"))) as server:
        wait_until_indexed(client := Client(server.port))
        for query in queries:
            plan = json.loads(
                client.send("POST", "/explain?analyze=true", query, QUERY | {"Accept": "application/json"})
            )
            for kind, error in errors(plan):
                by_kind.setdefault(kind, []).append(error)
    for kind, own in sorted(by_kind.items()):
        median, high = statistics.median(own), statistics.quantiles(own, n=10, method="inclusive")[-1]
        print(f"{kind:24} {len(own):3} steps: median {median:.2f}, 90th percentile {high:.1f}, worst {max(own):.0f}")


if __name__ == "__main__":
    main()

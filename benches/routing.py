"""What each step of routing removes, and how long `/sources` and the index take to answer.

    routing.py --confed BIN --corpus DIR --queries DIR

Each N-Triples file of the corpus is a store. The yardstick is the median time of those queries that are plain SPARQL
in Oxigraph, in this process, with all the data in memory. Exits with 0 only if both routes take under a tenth of it.
"""

import argparse
import json
import re
import sys
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

import pyoxigraph
from serving import QUERY, Client, serving, store_flags

RUNS = 21
TYPE = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type"


def milliseconds(action: Callable[[], object], runs: int = RUNS) -> float:
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        action()
        times.append(1000 * (time.perf_counter() - start))
    return median(times)


def index_questions(client: Client, store: str) -> list[str]:
    """Stars and chains of three of a store's predicates, of which some occur and some do not."""
    index = json.loads(client.send("GET", f"/stores/{store}/index?format=json"))
    names = [f"<{predicate['iri']}>" for predicate in index["predicates"] if predicate["iri"] != TYPE]
    triples = zip(names, names[1:] + names[:1], names[2:] + names[:2], strict=True)
    groups = [group for p, q, r in triples for group in (f"?a {p} ?b; {q} ?c; {r} ?d", f"?a {p} ?b. ?b {q} ?c; {r} ?d")]
    return [f"ASK {{ GRAPH <urn:confed:store:{store}> {{ {group} }} }}" for group in groups]


def measure_confed(binary: str, files: list[Path], queries: list[str]) -> dict[str, list[float]]:
    with serving(binary, "serve", *store_flags(files)) as server:
        client = Client(server.port)
        while b'"building"' in client.send("GET", "/stores"):
            time.sleep(0.1)
        patterns = [
            p for query in queries for p in json.loads(client.send("POST", "/sources", query, QUERY))["patterns"]
        ]
        dropped = Counter(drop["step"] for pattern in patterns for drop in pattern["dropped"])
        kept = sum(len(pattern["stores"]) for pattern in patterns)
        print(
            f"{kept + dropped.total()} (pattern, store) pairs; removed by step: {sorted(dropped.items())}; kept: {kept}"
        )
        asked = {
            "/sources": queries,
            "/index/sparql": [q for file in files for q in index_questions(client, file.stem)],
        }
        return {
            path: [milliseconds(partial(client.send, "POST", path, text, QUERY)) for text in texts]
            for path, texts in asked.items()
        }


def measure_oxigraph(files: list[Path], queries: list[str]) -> float:
    store = pyoxigraph.Store()
    for file in files:
        store.bulk_load(path=file, format=pyoxigraph.RdfFormat.N_TRIPLES)

    def answer(query: str) -> None:
        solutions = store.query(query)
        assert isinstance(solutions, pyoxigraph.QuerySolutions)
        solutions.serialize(format=pyoxigraph.QueryResultsFormat.JSON)

    plain = [query for query in queries if not re.search(r"^PATH\b", query, re.MULTILINE)]
    return median(milliseconds(partial(answer, query), runs=3) for query in plain)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--confed", required=True)
    parser.add_argument("--corpus", required=True, type=Path)
    parser.add_argument("--queries", required=True, type=Path)
    arguments = parser.parse_args()
    files = sorted(arguments.corpus.glob("*.nt"))
    queries = [path.read_text() for path in sorted(arguments.queries.glob("*.rq"))]

    times = measure_confed(arguments.confed, files, queries)
    for path, values in times.items():
        print(
            f"{path}: median {median(values):.2f} ms, slowest {max(values):.2f} ms, of {len(values)} queries",
            flush=True,
        )
    yardstick = measure_oxigraph(files, queries)
    print(f"Oxigraph: median {yardstick:.1f} ms")
    return int(any(10 * median(values) >= yardstick for values in times.values()))


if __name__ == "__main__":
    sys.exit(main())

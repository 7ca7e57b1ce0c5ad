"""Times search beside a corpus's questions, text filters with and without its index, and a diff beside two loads.

    explore.py --confed BIN --corpus DIR --queries DIR [--release STORE] [--seed N]

The searches are labels drawn from the corpus: whole, begun, and single words of them.
"""

import argparse
import random
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from urllib.parse import quote

from serving import QUERY, Client, serving, store_flags, wait_until_indexed

RUNS = 7
DRAWN = 200
LABELLED = "?s <http://www.w3.org/2000/01/rdf-schema#label> ?label"
NO_CACHE = {"Cache-Control": "no-cache"}


def seconds(work: Callable[[], object], runs: int = RUNS) -> float:
    """The median."""

    def once() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return statistics.median(once() for _ in range(runs))


def searches(labels: list[str], rng: random.Random) -> dict[str, list[str]]:
    drawn = rng.sample([label for label in labels if re.search(r"[^\W_]", label[:2])], DRAWN)
    return {
        "whole labels": drawn,
        "begun labels": [label[: rng.randint(2, max(2, len(label)))] for label in drawn],
        "single words": [rng.choice(re.findall(r"[^\W_]+", label)) for label in drawn],
    }


def time_search(options: argparse.Namespace) -> bool:
    with serving(options.confed, "serve", *store_flags(sorted(options.corpus.glob("*.nt")))) as server:
        client, rng = Client(server.port), random.Random(options.seed)
        wait_until_indexed(client)
        labels = [row["label"] for row in client.select(f"SELECT ?label {{ {LABELLED} }}")]

        def ask(query: str) -> float:
            return seconds(partial(client.send, "POST", "/sparql", query, QUERY | NO_CACHE))

        def search(words: str, runs: int = RUNS) -> float:
            return seconds(partial(client.send, "GET", f"/search?q={quote(words)}", "", NO_CACHE), runs)

        words = rng.sample(sorted({word for label in labels for word in re.findall("[a-z]{6,}", label)}), 20)
        tests = [test % word for word in words for test in ('CONTAINS(?label, "%s")', 'REGEX(?label, "%s", "i")')]
        filters = [f"SELECT ?s {{ {LABELLED} FILTER({test}) }}" for test in tests]
        without_index, before = statistics.median(map(ask, filters)), server.resident_mb()
        print(f"first search: {search('a', 1):.2f} s, and {server.resident_mb() - before:.0f} MB more")
        with_index = statistics.median(map(ask, filters))
        print(f"text filters: {1e3 * without_index:.2f} ms without the index, {1e3 * with_index:.2f} ms with it")

        question = statistics.median(ask(file.read_text()) for file in sorted(options.queries.glob("*.rq")))
        print(f"median question: {1e3 * question:.2f} ms")
        medians = []
        for kind, texts in searches(labels, rng).items():
            times = sorted((search(text), text) for text in texts)
            median, high, worst = (1e3 * times[at][0] for at in (DRAWN // 2, DRAWN * 95 // 100, -1))
            medians.append(median / 1e3)
            print(f"{kind}: median {median:.2f} ms, 95th percentile {high:.2f}, worst {worst:.2f} ({times[-1][1]!r})")
        for path in "/links", f"/stores/{options.release}/index?format=summary":
            print(f"{path}: {1e3 * seconds(partial(client.send, 'GET', path)):.0f} ms")
        return max(medians) <= question


def next_release(lines: list[str], rng: random.Random) -> list[str]:
    """Another order and other labels of blank nodes. Of each 200 triples one goes, and one gets another subject."""
    kept = [line.replace("_:", "_:new") for line in lines if rng.random() > 0.005]
    changed = [
        f"<urn:new:{n}> {line.split(' ', 1)[1]}" if rng.random() < 0.005 else line for n, line in enumerate(kept)
    ]
    rng.shuffle(changed)
    return changed


def time_diff(options: argparse.Namespace) -> bool:
    def confed(*arguments: str | Path) -> None:
        subprocess.run([options.confed, *arguments], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    with tempfile.TemporaryDirectory() as folder:
        old, new = options.corpus / f"{options.release}.nt", Path(folder, "new.nt")
        new.write_text("".join(next_release(old.read_text().splitlines(keepends=True), random.Random(options.seed))))
        load = seconds(partial(confed, "query", f"--store=old={old}", f"--store=new={new}", "ASK {}"))
        diff, patterns = (seconds(partial(confed, "diff", *flags, old, new)) for flags in ([], ["--index"]))
        print(f"loading both {load:.2f} s, diff {diff:.2f} s ({diff / load:.2f} times), diff --index {patterns:.2f} s")
        return diff <= 2 * load


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--confed", required=True, metavar="BIN")
    parser.add_argument("--corpus", required=True, type=Path, help="a folder with an N-Triples file for each store")
    parser.add_argument("--queries", required=True, type=Path)
    parser.add_argument("--release", default="go", metavar="STORE", help="the store that is changed by 1%%")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    return 0 if all([time_search(options), time_diff(options)]) else 1


if __name__ == "__main__":
    sys.exit(main())

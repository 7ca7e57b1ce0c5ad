"""Paths from one source and from 100, in a hierarchy as large as the papers' largest graph.

    hierarchy.py --confed BIN [--edges N] [--scratch DIR]

That graph, taxonomy_hierarchy in Terekhov and others (2021), has 33 million subclass edges among 2.1 million classes.
This one is a random tree with an edge from each class to each of its ancestors. The sources are random classes that
have subclasses. Exits with 0 only if every count is the one that the tree's shape gives.
"""

import argparse
import random
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from serving import QUERY, Client, Server, serving, solutions, wait_until_indexed

PROLOGUE = "PREFIX : <urn:class:> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>"
RUNS = 3


class Tree:
    """Class 0 is the root, and each other comes after its parent."""

    def __init__(self, edges: int, file: Path) -> None:
        rng, self.parents, self.depths = random.Random(1), [0], [0]
        with file.open("w") as out:
            print(PROLOGUE, file=out)
            while edges > 0:
                # Leaving out the oldest classes makes the tree as deep as the papers'.
                parent = rng.randrange(len(self.parents) // 25, len(self.parents))
                ancestors = [parent]
                while ancestors[-1]:
                    ancestors.append(self.parents[ancestors[-1]])
                print(f":{len(self.parents)} rdfs:subClassOf :{',:'.join(map(str, ancestors))} .", file=out)
                self.parents.append(parent)
                self.depths.append(len(ancestors))
                edges -= len(ancestors)
        self.heights = [0] * len(self.parents)
        for child, parent in self.upwards():
            self.heights[parent] = max(self.heights[parent], self.heights[child] + 1)

    def upwards(self) -> list[tuple[int, int]]:
        return list(enumerate(self.parents))[:0:-1]

    def above_and_tall_below(self, height: int) -> Callable[[int], int]:
        """Counts a class's ancestors, and the classes of at least this height in its subtree."""
        tall = [int(own >= height) for own in self.heights]
        for child, parent in self.upwards():
            tall[parent] += tall[child]
        return lambda source: self.depths[source] + tall[source]


def measure(server: Server, query: str, pairs: int) -> tuple[bool, float, float]:
    """Whether each run was right, the best time in milliseconds, and the most memory that one added."""
    client, is_right, times, idle = Client(server.port), True, [], server.resident_mb()
    server.reset_peak()
    for _ in range(RUNS):
        start = time.perf_counter()
        reply = client.send("POST", "/sparql", query, QUERY | {"Cache-Control": "no-cache"})
        times.append(time.perf_counter() - start)
        is_right &= list(solutions(reply)) == [repr([("n", ("number", f"{pairs:.12g}"))])]
    return is_right, 1e3 * min(times), max(0.0, server.peak_mb() - idle)


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--confed", required=True)
    parser.add_argument("--edges", type=int, default=33_000_000)
    parser.add_argument("--scratch")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=args.scratch) as scratch:
        file = Path(scratch) / "hierarchy.ttl"
        tree = Tree(args.edges, file)
        cases = [
            ("G1", "^rdfs:subClassOf / :S? / rdfs:subClassOf", tree.above_and_tall_below(1)),
            ("G2", "^rdfs:subClassOf / :S / rdfs:subClassOf | rdfs:subClassOf", tree.above_and_tall_below(2)),
            ("same generation", "rdfs:subClassOf / :S? / ^rdfs:subClassOf", lambda _: len(tree.parents) - 1),
        ]
        inner = [source for source, height in enumerate(tree.heights) if height and source]
        drawn = random.Random(2).sample(inner, 100)
        large = min(inner, key=lambda source: (tree.depths[source] != 6, source))
        choices = {"1 at random": drawn[:1], "100 at random": drawn, "1 at depth 6": [large]}
        # With a threshold that is set, glibc gives large blocks back at once, so each query's memory shows.
        with serving("env", "MALLOC_MMAP_THRESHOLD_=131072", args.confed, "serve", f"--store=tree={file}") as server:
            wait_until_indexed(Client(server.port))
            print(f"{sum(tree.depths):,} edges among {len(tree.parents):,} classes", end=": ")
            print(f"loaded in {server.seconds_to_start:.0f} s, {server.resident_mb():.0f} MB when idle")
            print(f"{'rule':18}{'sources':16}{'pairs':>12}{'ms':>10}{'MB':>8}")
            are_right = []
            for name, rule, count in cases:
                for label, sources in choices.items():
                    values, pairs = " ".join(f":{source}" for source in sources), sum(map(count, sources))
                    pattern = f"VALUES ?a {{ {values} }} ?a :S ?b"
                    query = f"{PROLOGUE} PATH :S {{ {rule} }} SELECT (COUNT(*) AS ?n) {{ {pattern} }}"
                    is_right, milliseconds, memory = measure(server, query, pairs)
                    print(
                        f"{name:18}{label:16}{pairs:12,}{milliseconds:10.1f}{memory:8.0f}", "" if is_right else "WRONG"
                    )
                    are_right.append(is_right)
    return all(are_right)


if __name__ == "__main__":
    sys.exit(not main())

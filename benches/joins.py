"""Generated stars, chains and snowflakes over the shop data, beside Virtuoso.

    joins.py --confed BIN --launcher ../shared/tools/virtuoso.sh [--members N] [--queries N] [--seed N] [--show TEXT]

The queries come from random walks over the schema, so nobody has tuned to them: another seed gives others. Each counts
its solutions, groups them, or counts the distinct values of a variable. Both engines have to give the same answer.
"""

import argparse
import statistics
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from random import Random
from urllib.parse import urlencode, urlsplit

import shop_data
from serving import Client, serving, solutions, store_flags, wait_until_indexed
from virtuoso import virtuoso

PREFIXES = """PREFIX : <http://shop.example/vocabulary#> PREFIX owl: <http://www.w3.org/2002/07/owl#>
PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#> """
HEADERS = {
    "Content-Type": "application/x-www-form-urlencoded",
    "Accept": "application/sparql-results+json",
    "Cache-Control": "no-cache",
}
RUNS = 3

# The kind of each predicate's subjects, and of its objects.
SCHEMA = [
    ("product", ":producer", "producer"),
    ("product", ":kind", "kind"),
    ("product", ":feature", "feature"),
    ("product", ":weight", "weight"),
    ("product", "rdfs:label", "words"),
    ("producer", ":country", "country"),
    ("producer", "rdfs:label", "words"),
    ("feature", "rdfs:label", "words"),
    ("kind", "rdfs:subClassOf", "kind"),
    ("offered", "owl:sameAs", "product"),
    ("reviewed", "owl:sameAs", "product"),
    ("offer", ":offers", "offered"),
    ("offer", ":vendor", "vendor"),
    ("offer", ":price", "price"),
    ("offer", ":delivery", "delivery"),
    ("delivery", ":days", "days"),
    ("vendor", ":country", "country"),
    ("vendor", "rdfs:label", "words"),
    ("review", ":reviews", "reviewed"),
    ("review", ":reviewer", "person"),
    ("review", ":rating", "rating"),
    ("review", ":text", "text"),
    ("review", ":boughtAt", "vendor"),
    ("person", ":name", "words"),
]
GREATEST = {"weight": 2000, "price": 5000, "days": 15, "rating": 10}
LITERALS = {*GREATEST, "words", "text", "country"}


class Walk:
    """A tree of triple patterns. No predicate occurs twice at one node, which would square the answer."""

    def __init__(self, rng: Random, first: str) -> None:
        self.rng, self.kinds = rng, [first]
        self.patterns: list[str] = []
        self.used: set[tuple[int, str]] = set()

    def step(self, node: int, *, to_resource: bool) -> int | None:
        """Adds an edge at a node, and gives the node at its other end."""
        out = [(p, o, True) for s, p, o in SCHEMA if s == self.kinds[node]]
        back = [(p, s, False) for s, p, o in SCHEMA if o == self.kinds[node] and o not in LITERALS]
        free = [edge for edge in out + back if (node, edge[0]) not in self.used]
        if not (choices := [edge for edge in free if not (to_resource and edge[1] in LITERALS)] or free):
            return None
        (predicate, kind, is_outgoing), new = self.rng.choice(choices), len(self.kinds)
        self.kinds.append(kind)
        self.used |= {(node, predicate), (new, predicate)}
        self.patterns.append(f"?v{node} {predicate} ?v{new}" if is_outgoing else f"?v{new} {predicate} ?v{node}")
        return new

    def condition(self, node: int) -> str:
        kind, rng = self.kinds[node], self.rng
        if kind in GREATEST:
            return f"FILTER(?v{node} {rng.choice('<>')} {rng.randrange(GREATEST[kind])})"
        if kind == "country":
            return f'FILTER(?v{node} = "{rng.choice(shop_data.COUNTRIES)}")'
        return f'FILTER(CONTAINS(?v{node}, "{rng.choice(shop_data.WORDS)}"))'

    def query(self) -> str:
        literals = [node for node, kind in enumerate(self.kinds) if kind in LITERALS and self.rng.random() < 0.4]
        self.rng.shuffle(self.patterns)
        body = " . ".join(self.patterns) + " " + " ".join(map(self.condition, literals))
        node = self.rng.randrange(len(self.kinds))
        groups = f"SELECT ?v{node} (COUNT(*) AS ?size) {{ {body} }} GROUP BY ?v{node}"
        forms = [
            f"SELECT (COUNT(*) AS ?n) {{ {body} }}",
            f"SELECT (COUNT(DISTINCT ?v{node}) AS ?n) {{ {body} }}",
            f"SELECT (COUNT(*) AS ?n) (MAX(?size) AS ?most) {{ {groups} }}",
        ]
        return self.rng.choice(forms)


def generate(shape: str, rng: Random) -> str:
    walk = Walk(rng, rng.choice(["product", "offer", "review", "vendor"]))
    if shape == "chain":
        node: int | None = 0
        for left in reversed(range(rng.randint(3, 5))):
            node = None if node is None else walk.step(node, to_resource=left > 0)
    else:
        arms = [walk.step(0, to_resource=shape == "snowflake" and arm < 2) for arm in range(rng.randint(3, 4))]
        for arm in arms[:2] * 2 if shape == "snowflake" else []:
            if arm is not None:
                walk.step(arm, to_resource=False)
    return walk.query()


def measure(port: int, query: str) -> tuple[Counter[str] | None, float]:
    """The answer, if it gives one, and the best time."""
    times, body = list[float](), urlencode({"query": PREFIXES + query})
    while len(times) < RUNS and sum(times) < 5:
        client, start = Client(port), time.perf_counter()
        try:
            answer = client.send("POST", "/sparql", body, HEADERS)
        except (RuntimeError, OSError):
            return None, time.perf_counter() - start
        times.append(time.perf_counter() - start)
    return solutions(answer), min(times)


def run(arguments: argparse.Namespace, scratch: Path) -> bool:
    shop_data.write(scratch / "shop", arguments.members)
    files, rng = sorted((scratch / "shop").glob("*.nt")), Random(arguments.seed)
    (merged := scratch / "merged.nt").write_text("".join(file.read_text() for file in files))
    shapes = ["star", "chain", "snowflake"] * arguments.queries
    ratios, wrong = dict[str, list[float]](), 0
    with (
        virtuoso(arguments.launcher, scratch / "virtuoso", [merged], 10_000) as url,
        serving(arguments.confed, "serve", *store_flags(files)) as server,
    ):
        wait_until_indexed(Client(server.port))
        print(f"{'query':14}{'Virtuoso ms':>12}{'confed ms':>11}{'ratio':>8}")
        for number, shape in enumerate(shapes):
            name, query = f"{shape}-{number // 3}", generate(shape, rng)
            (ours, our_time), (theirs, their_time) = (measure(p or 0, query) for p in (server.port, urlsplit(url).port))
            if ours is not None and ours == theirs:
                ratios.setdefault(shape, []).append(their_time / our_time)
                verdict = f"{their_time / our_time:8.2f}"
            else:
                wrong += ours is None or theirs is not None
                verdict = "  Virtuoso fails" if ours is not None and theirs is None else f"  WRONG {ours} {theirs}"
            print(f"{name:14}{1000 * their_time:12.1f}{1000 * our_time:11.1f}{verdict}", flush=True)
            if arguments.show is not None and arguments.show in name:
                print(f"    {query}")
    for shape, own in [*ratios.items(), ("all", [ratio for some in ratios.values() for ratio in some])]:
        print(
            f"{shape}: {len(own)} queries, geometric mean {statistics.geometric_mean(own):.2f}, minimum {min(own):.2f}"
        )
    return not wrong


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--confed", required=True, metavar="BIN")
    parser.add_argument("--launcher", required=True, type=Path)
    parser.add_argument("--members", type=int, default=400)
    parser.add_argument("--queries", type=int, default=15, help="of each shape")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--show", metavar="TEXT", help="print the queries whose names have this")
    with tempfile.TemporaryDirectory() as scratch:
        return 0 if run(parser.parse_args(), Path(scratch)) else 1


if __name__ == "__main__":
    sys.exit(main())

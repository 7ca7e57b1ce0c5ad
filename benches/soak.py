"""Many clients read and write a durable server while a heavy query runs. Every answer is checked.

    soak.py --confed BIN [--clients 64] [--seconds 600] [--pause SECONDS]

Each client owns a chain of ten links. A write adds a link at its head, takes one from its tail, and moves a coin
between two shared accounts, so the data keeps its size while its terms are ever new. Exits with 0 only if no answer
was wrong, no write is lost after kill -9, 99 in 100 reads beside the heavy query took under a tenth of its time, and
memory in the last third is within a tenth of that in the middle third.
"""

import argparse
import random
import sys
import tempfile
import time
from bisect import bisect
from concurrent.futures import ThreadPoolExecutor
from statistics import median, quantiles
from typing import NamedTuple

from serving import UPDATE, Client, serving

PROLOGUE = "PREFIX : <urn:soak:> PATH :pairs { :next / :next / :pairs? } "
LINKS, COINS, BALLAST = 10, 1000, 2000
HEAVY = PROLOGUE + "SELECT (COUNT(*) AS ?n) { ?a :weighs ?x . ?b :weighs ?y FILTER(?x < ?y) }"


class Span(NamedTuple):
    start: float
    seconds: float


def expect(what: str, got: object, wanted: object) -> None:
    if got != wanted:
        raise AssertionError(f"{what}: got {got}, wanted {wanted}")


def link(owner: int, number: int) -> str:
    return f':n{owner}-{number} :next :n{owner}-{number + 1} ; :of :c{owner} ; :note "{owner} {number}" . '


def update(client: Client, text: str, store: str = "chains") -> None:
    client.send("POST", f"/stores/{store}/sparql", PROLOGUE + text, UPDATE)


def check_chain(client: Client, owner: int, tail: int) -> None:
    notes = client.select(PROLOGUE + f"SELECT ?note {{ [] :of :c{owner} ; :note ?note }}")
    wanted = [f"{owner} {number}" for number in range(tail, tail + LINKS)]
    expect("a client's own links", sorted(row["note"] for row in notes), sorted(wanted))


def check_path(client: Client, owner: int, tail: int) -> None:
    rows = client.select(PROLOGUE + f"SELECT ?end {{ :n{owner}-{tail} :pairs ?end }}")
    wanted = [f"urn:soak:n{owner}-{number}" for number in range(tail + 2, tail + LINKS + 1, 2)]
    expect("a path", sorted(row["end"] for row in rows), sorted(wanted))


def check_totals(client: Client, clients: int) -> None:
    query = "SELECT * { { SELECT (SUM(?n) AS ?coins) { ?a :has ?n } } { SELECT (COUNT(*) AS ?links) { ?a :next ?b } } }"
    expect("the totals", client.select(PROLOGUE + query), [{"coins": str(COINS), "links": str(clients * LINKS)}])


def work(port: int, owner: int, options: argparse.Namespace, end: float) -> tuple[int, list[Span]]:
    """Gives how many writes were acknowledged, and the time of each read."""
    client, rng, tail, times = Client(port), random.Random(owner), 0, []
    while (start := time.monotonic()) < end:
        if rng.random() < 0.25:
            move = "DELETE {{ {0} :has ?n }} INSERT {{ {0} :has ?m }} WHERE {{ {0} :has ?n BIND(?n + {1} AS ?m) }}"
            steps = f"DELETE DATA {{ {link(owner, tail)} }}", f"INSERT DATA {{ {link(owner, tail + LINKS)} }}"
            update(client, ";".join([*steps, move.format(":left", -1), move.format(":right", 1)]))
            tail += 1
        else:
            check = rng.choice([check_chain, check_path, None])
            check(client, owner, tail) if check else check_totals(client, options.clients)
            times.append(Span(start, time.monotonic() - start))
        time.sleep(rng.uniform(0, 2 * options.pause))
    return tail, times


def weigh(port: int, end: float) -> list[Span]:
    client, times = Client(port), []
    while (start := time.monotonic()) < end:
        expect("the heavy query", client.select(HEAVY), [{"n": str(BALLAST * (BALLAST - 1) // 2)}])
        times.append(Span(start, time.monotonic() - start))
        time.sleep(times[-1].seconds)
    return times


def fill(client: Client, clients: int) -> None:
    chains = "".join(link(owner, number) for owner in range(clients) for number in range(LINKS))
    ballast = "".join(f":b{number} :weighs {number} . " for number in range(BALLAST))
    for store, triples in ("chains", f":left :has {COINS} . :right :has 0 . {chains}"), ("ballast", ballast):
        client.send("PUT", f"/stores/{store}")
        update(client, f"INSERT DATA {{ {triples} }}", store)


def starts_during(read: Span, runs: list[Span]) -> bool:
    begun = bisect(runs, read.start, key=lambda run: run.start)
    return begun > 0 and read.start - runs[begun - 1].start < runs[begun - 1].seconds


def percentile_99(spans: list[Span]) -> float:
    return quantiles([span.seconds for span in spans], n=100)[-1]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--confed", required=True)
    parser.add_argument("--clients", type=int, default=64)
    parser.add_argument("--seconds", type=int, default=600)
    parser.add_argument("--pause", type=float, default=0.05, help="a client's mean pause between requests")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(options.clients + 1) as pool:
        with serving(options.confed, "serve", "--data", folder) as server:
            fill(Client(server.port), options.clients)
            end, memory = time.monotonic() + options.seconds, []
            workers = [pool.submit(work, server.port, owner, options, end) for owner in range(options.clients)]
            heavy = pool.submit(weigh, server.port, end)
            while time.monotonic() < end:
                memory.append(server.resident_mb())
                time.sleep(0.5)
            outcomes, heavy_times = [worker.result() for worker in workers], heavy.result()
        writes = sum(tail for tail, _ in outcomes)
        with serving(options.confed, "serve", "--data", folder) as server:
            client = Client(server.port)
            for owner, (tail, _) in enumerate(outcomes):
                check_chain(client, owner, tail)
            expect("the coins moved", client.select(PROLOGUE + "SELECT ?n { :right :has ?n }"), [{"n": str(writes)}])

    reads = [read for _, times in outcomes for read in times]
    beside = [read for read in reads if starts_during(read, heavy_times)]
    heavy_seconds = median(run.seconds for run in heavy_times)
    thirds = [median(memory[len(memory) * part // 3 : len(memory) * (part + 1) // 3]) for part in range(3)]
    print(f"{writes:,} writes, none lost; {len(reads):,} reads, none wrong")
    print(f"{len(heavy_times)} heavy queries, median {heavy_seconds:.2f} s")
    for name, spans in ("all reads", reads), ("reads beside them", beside):
        middle = median(span.seconds for span in spans)
        print(
            f"{name}: {len(spans):,}, median {middle * 1e3:.1f} ms, 99th percentile {percentile_99(spans) * 1e3:.1f} ms"
        )
    print("resident memory by thirds:", ", ".join(f"{mb:.1f} MB" for mb in thirds))
    return 0 if thirds[2] <= 1.1 * thirds[1] and percentile_99(beside) < heavy_seconds / 10 else 1


if __name__ == "__main__":
    sys.exit(main())

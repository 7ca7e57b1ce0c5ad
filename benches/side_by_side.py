"""Asks two servers in turn, so that both see the same noise. Each time is the median of its runs."""

import statistics
import time
from pathlib import Path

from serving import QUERY, Client, solutions

RUNS = 15
FRESH = QUERY | {"Cache-Control": "no-cache"}


def median_seconds(clients: list[Client], query: str) -> list[float]:
    seconds: list[list[float]] = [[] for _ in clients]
    for _ in range(RUNS):
        for client, own in zip(clients, seconds, strict=True):
            start = time.perf_counter()
            client.send("POST", "/sparql", query, FRESH)
            own.append(time.perf_counter() - start)
    return [statistics.median(own) for own in seconds]


def compare(clients: list[Client], queries: list[Path], at_most: float) -> bool:
    """Whether the second server gives the answers of the first, in at most that many times its time."""
    times, wrong = [], 0
    for file in queries:
        expected, given = (solutions(client.send("POST", "/sparql", file.read_text(), QUERY)) for client in clients)
        first, second = median_seconds(clients, file.read_text())
        times.append((first, second))
        wrong += given != expected
        verdict = "ok" if given == expected else "WRONG"
        print(f"{file.stem:30} {1000 * first:8.2f} ms {1000 * second:8.2f} ms {second / first:6.2f}  {verdict}")
    total = sum(second for _, second in times) / sum(first for first, _ in times)
    mean = statistics.geometric_mean(second / first for first, second in times)
    print(f"{len(times) - wrong}/{len(times)} right; second over first: {total:.2f} in all, geometric mean {mean:.2f}")
    return not wrong and max(total, mean) <= at_most

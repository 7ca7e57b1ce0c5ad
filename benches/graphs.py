"""A million named graphs of three triples, beside the same triples in one graph.

    graphs.py --confed BIN [--graphs 1000000]

Memory is the resident size of an idle server that has read the file, with no data folder.
Exits with 0 only if the small graphs take at most twice the memory and twice the disk.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from serving import Client, serving, wait_until_indexed

X = "http://example.org/"


class Figures(NamedTuple):
    load_seconds: float
    disk_mb: float
    memory_mb: float
    by_subject_ms: float
    by_object_ms: float
    count_all_ms: float


def write(file: Path, graphs: int, is_one: bool) -> None:
    with file.open("w") as out:
        for number in range(graphs):
            claim, graph = f"<{X}claim/{number}>", f"<{X}graph/{0 if is_one else number}>"
            out.write(f"{claim} <{X}gene> <{X}gene/{number * 7919 % 20_000}> {graph} .\n")
            out.write(f"{claim} <{X}source> <{X}paper/{number // 3}> {graph} .\n")
            out.write(f'{claim} <{X}note> "Claim number {number}" {graph} .\n')


def count_ms(client: Client, pattern: str, wanted: int) -> float:
    times = []
    for _ in range(5):
        start = time.perf_counter()
        rows = client.select(f"SELECT (COUNT(?g) AS ?n) {{ GRAPH ?g {{ {pattern} }} }}")
        times.append((time.perf_counter() - start) * 1e3)
        if rows != [{"n": str(wanted)}]:
            raise AssertionError(f"{pattern}: got {rows}, wanted {wanted}")
    return min(times)


def measure(confed: str, graphs: int, is_one: bool) -> Figures:
    with tempfile.TemporaryDirectory() as scratch:
        file, data = Path(scratch, "claims.nq"), Path(scratch, "data")
        write(file, graphs, is_one)
        start = time.perf_counter()
        subprocess.run([confed, "load", "--data", data, "s", file], check=True, capture_output=True)
        seconds, disk = time.perf_counter() - start, sum(part.stat().st_size for part in data.iterdir())
        with serving(confed, "serve", f"--store=s={file}") as server:
            wait_until_indexed(Client(server.port))
            memory = server.resident_mb()
        with serving(confed, "serve", "--data", data) as server:
            counts = {f"<{X}claim/7> ?p ?o": 3, f"?s ?p <{X}paper/7>": 3, "?s ?p ?o": 3 * graphs}
            times = [count_ms(Client(server.port), pattern, wanted) for pattern, wanted in counts.items()]
    return Figures(seconds, disk / 2**20, memory, *times)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--confed", required=True)
    parser.add_argument("--graphs", type=int, default=1_000_000)
    options = parser.parse_args()
    one, many = (measure(options.confed, options.graphs, is_one) for is_one in (True, False))
    print(f"{'':16}{'one graph':>12}{'many':>12}{'ratio':>8}")
    for name, own, other in zip(Figures._fields, one, many, strict=True):
        print(f"{name:16}{own:12.1f}{other:12.1f}{other / own:8.2f}")
    return 0 if many.disk_mb <= 2 * one.disk_mb and many.memory_mb <= 2 * one.memory_mb else 1


if __name__ == "__main__":
    sys.exit(main())

"""Loading, reopening and durable updates, beside `oxigraph serve` on disk.

    storage.py --confed BIN --oxigraph BIN --corpus DIR [--scratch DIR]

The corpus is a folder of N-Triples files, which go into one store. Its tenth is the first tenth of each file.
Exits with 0 only if every target is met.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from statistics import mean, median

from serving import UPDATE, Client, serving

ROUNDS, UPDATES_IN_A_ROUND = 10, 100


def timed(*command: str | Path) -> float:
    start = time.perf_counter()
    subprocess.run(command, check=True, stderr=subprocess.DEVNULL)
    return time.perf_counter() - start


def write_tenth(file: Path, folder: Path) -> Path:
    with file.open("rb") as lines:
        count = sum(1 for _ in lines)
    with file.open("rb") as lines, (folder / file.name).open("wb") as out:
        out.writelines(islice(lines, count // 10))
    return folder / file.name


def updates(files: list[Path]) -> Iterator[str]:
    """Each gives a new subject the predicates and objects of ten lines in a row, from each file in turn."""
    samples = []
    for file in files:
        with file.open() as lines:
            samples.append([line.split(" ", 1)[1] for line in islice(lines, 5000) if "_:" not in line])
    for number in range(ROUNDS * UPDATES_IN_A_ROUND):
        sample = samples[number % len(samples)]
        start = number * 7 % (len(sample) - 10)
        yield f"INSERT DATA {{ {''.join(f'<urn:new:{number}> {rest}' for rest in sample[start : start + 10])} }}"


def update_times(targets: dict[str, tuple[Client, str]], texts: list[str]) -> dict[str, list[float]]:
    """The servers take turns, so that a slow spell of the disk falls on all alike."""
    times: dict[str, list[float]] = {name: [] for name in targets}
    for first in range(0, len(texts), UPDATES_IN_A_ROUND):
        for name, (client, path) in targets.items():
            for text in texts[first : first + UPDATES_IN_A_ROUND]:
                start = time.perf_counter()
                client.send("POST", path, text, UPDATE)
                times[name].append((time.perf_counter() - start) * 1e3)
    return times


def sync_time(folder: Path) -> float:
    """What the disk itself takes, in ms, to write and sync one page."""
    times = []
    with (folder / "page").open("wb", buffering=0) as file:
        for _ in range(200):
            start = time.perf_counter()
            os.pwrite(file.fileno(), bytes(4096), 0)
            os.fdatasync(file.fileno())
            times.append((time.perf_counter() - start) * 1e3)
    return median(times)


def measure(confed: str, oxigraph: str, files: list[Path], scratch: Path) -> dict[str, bool]:
    loading = timed(confed, "load", "--data", scratch / "whole", "s", *files)
    starts = []
    for _ in range(3):
        with serving(confed, "serve", "--data", scratch / "whole") as server:
            starts.append(server.seconds_to_start)
            store = json.loads(Client(server.port).send("GET", "/stores/s"))
    print(f"{store['triples']:,} triples, index {store['index']['state']}:", end=" ")
    print(f"loaded in {loading:.2f} s, reopened in {median(starts):.2f} s")

    timed(confed, "load", "--data", scratch / "tenth", "s", *(write_tenth(file, scratch) for file in files))
    timed(oxigraph, "load", "--location", scratch / "peer", "--file", *files)
    timed(oxigraph, "optimize", "--location", scratch / "peer")
    os.sync()
    with ExitStack() as stack:
        servers = {name: serving(confed, "serve", "--data", scratch / name) for name in ("whole", "tenth")}
        targets = {name: (Client(stack.enter_context(server).port), "/sparql") for name, server in servers.items()}
        peer = stack.enter_context(serving(oxigraph, "serve", "--location", scratch / "peer", ready="/"))
        times = update_times(targets | {"oxigraph": (Client(peer.port), "/update")}, list(updates(files)))
    for name, own in times.items():
        print(f"10-triple update, {name}: median {median(own):.2f} ms, mean {mean(own):.2f} ms")
    print(f"one page written and synced: {sync_time(scratch):.2f} ms")
    return {
        "reopening takes at most a fifth of loading": median(starts) <= loading / 5,
        "an update is no slower than Oxigraph's": median(times["whole"]) <= median(times["oxigraph"]),
        "an update takes at most twice its time on a tenth": median(times["whole"]) <= 2 * median(times["tenth"]),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--confed", required=True)
    parser.add_argument("--oxigraph", required=True)
    parser.add_argument("--corpus", required=True, type=Path)
    parser.add_argument("--scratch", help="a folder on the disk to measure")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.scratch) as scratch:
        verdicts = measure(options.confed, options.oxigraph, sorted(options.corpus.glob("*.nt")), Path(scratch))
    for target, is_met in verdicts.items():
        print("met   " if is_met else "MISSED", target)
    return 0 if all(verdicts.values()) else 1


if __name__ == "__main__":
    sys.exit(main())

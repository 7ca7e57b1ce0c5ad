"""Loading, reopening and durable updates, beside `oxigraph serve` on disk.

    storage.py --confed BIN --oxigraph BIN --corpus DIR [--scratch DIR]

The corpus is a folder of N-Triples files, each a store. Loading lasts until every index is complete and on disk.
Its tenth is the first tenth of each file.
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

from serving import UPDATE, Client, serving, store_flags

ROUNDS, UPDATES_IN_A_ROUND = 10, 100


def load(confed: str, folder: Path, files: list[Path]) -> float:
    start = time.perf_counter()
    with serving(confed, "serve", "--data", folder, *store_flags(files)) as server:
        client = Client(server.port)
        while any(store["index"]["state"] == "building" for store in json.loads(client.send("GET", "/stores"))):
            time.sleep(0.02)
        return time.perf_counter() - start


def write_tenth(file: Path, folder: Path) -> Path:
    with file.open("rb") as lines:
        count = sum(1 for _ in lines)
    with file.open("rb") as lines, (folder / file.name).open("wb") as out:
        out.writelines(islice(lines, count // 10))
    return folder / file.name


def updates(files: list[Path]) -> Iterator[tuple[str, str]]:
    """Each is ten lines in a row, from each file in turn, with new names for their subjects."""
    samples = []
    for file in files:
        with file.open() as lines:
            samples.append([line for line in islice(lines, 5000) if "_:" not in line])
    for number in range(ROUNDS * UPDATES_IN_A_ROUND):
        sample = samples[number % len(samples)]
        start = number * 7 % (len(sample) - 10)
        triples = "".join(line.replace(">", f"-{number}>", 1) for line in sample[start : start + 10])
        yield files[number % len(files)].stem, f"INSERT DATA {{ {triples} }}"


def update_times(targets: dict[str, tuple[Client, str]], texts: list[tuple[str, str]]) -> dict[str, list[float]]:
    """The servers take turns, so that a slow spell of the disk falls on all alike."""
    times: dict[str, list[float]] = {name: [] for name in targets}
    for first in range(0, len(texts), UPDATES_IN_A_ROUND):
        for name, (client, path) in targets.items():
            for store, text in texts[first : first + UPDATES_IN_A_ROUND]:
                start = time.perf_counter()
                client.send("POST", path.format(store), text, UPDATE)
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
    loading = load(confed, scratch / "whole", files)
    starts = []
    for _ in range(3):
        with serving(confed, "serve", "--data", scratch / "whole") as server:
            starts.append(server.seconds_to_start)
            stores = json.loads(Client(server.port).send("GET", "/stores"))
    print(f"{sum(store['triples'] for store in stores):,} triples", end=" ")
    print(f"loaded in {loading:.2f} s, reopened in {median(starts):.2f} s")

    load(confed, scratch / "tenth", [write_tenth(file, scratch) for file in files])
    for command in ["load", "--file", *map(str, files)], ["optimize"]:
        subprocess.run([oxigraph, *command, "--location", scratch / "peer"], check=True, stderr=subprocess.DEVNULL)
    os.sync()
    with ExitStack() as stack:
        servers = {name: serving(confed, "serve", "--data", scratch / name) for name in ("whole", "tenth")}
        targets = {
            name: (Client(stack.enter_context(server).port), "/stores/{}/sparql") for name, server in servers.items()
        }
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

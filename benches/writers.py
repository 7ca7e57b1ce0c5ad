"""Durable updates a second from 1, 8 and 64 writers, and what it costs to give a hub another type.

    writers.py --confed BIN --corpus DIR [--store go] [--seconds 5] [--scratch DIR]

Each update inserts ten triples into one store of the corpus: ten lines of its file, with new names for their subjects.
Exits with 0 only if 64 writers get ten times the updates of one.
"""

import argparse
import selectors
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import count, islice
from pathlib import Path
from statistics import median

from serving import UPDATE, Client, serving, wait_until_indexed
from storage import sync_time

ROUNDS, SPOKES = 3, 1_000_000


def requests(file: Path) -> Iterator[bytes]:
    with file.open("rb") as lines:
        sample = [line.replace(b">", b"-\0>", 1) for line in islice(lines, 5000) if b"_:" not in line]
    head = b"POST /stores/s/sparql HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/sparql-update\r\n"
    for number in count():
        start = number * 7 % (len(sample) - 10)
        body = b"INSERT DATA { %s }" % b"".join(sample[start : start + 10]).replace(b"\0", b"%d" % number)
        yield b"%sContent-Length: %d\r\n\r\n%s" % (head, len(body), body)


def rate(port: int, writers: int, seconds: float, updates: Iterator[bytes]) -> float:
    """One thread drives all connections, since it shares the cores with the server."""
    with ExitStack() as stack:
        selector, done, start = stack.enter_context(selectors.DefaultSelector()), 0, time.perf_counter()
        for _ in range(writers):
            connection = stack.enter_context(socket.create_connection(("127.0.0.1", port)))
            selector.register(connection, selectors.EVENT_READ, connection)
            connection.sendall(next(updates))
        while selector.get_map():
            for key, _ in selector.select():
                if not (reply := key.data.recv(4096)).startswith(b"HTTP/1.1 204"):
                    raise RuntimeError(f"an update gave {reply!r}")
                done += 1
                if time.perf_counter() - start < seconds:
                    key.data.sendall(next(updates))
                else:
                    selector.unregister(key.data)
        return done / (time.perf_counter() - start)


def retyping_ms(client: Client) -> float:
    spokes = "".join(f"<urn:spoke:{number}> <urn:to> <urn:hub> .\n" for number in range(SPOKES))
    client.send("PUT", "/stores/hub")
    client.send("POST", "/stores/hub/data", spokes, {"Content-Type": "application/n-triples"})
    times = []
    for number in range(20):
        wait_until_indexed(client)
        start = time.perf_counter()
        update = f"DELETE WHERE {{ <urn:hub> a ?old }}; INSERT DATA {{ <urn:hub> a <urn:class:{number}> }}"
        client.send("POST", "/stores/hub/sparql", update, UPDATE)
        times.append((time.perf_counter() - start) * 1e3)
    return median(times)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--confed", required=True)
    parser.add_argument("--corpus", required=True, type=Path)
    parser.add_argument("--store", default="go")
    parser.add_argument("--seconds", type=float, default=5)
    parser.add_argument("--scratch", help="a folder on the disk to measure")
    options = parser.parse_args()
    file, rates = options.corpus / f"{options.store}.nt", {1: list[float](), 8: [], 64: []}
    with tempfile.TemporaryDirectory(dir=options.scratch) as scratch:
        data, updates = Path(scratch, "data"), requests(file)
        subprocess.run([options.confed, "load", "--data", data, "s", file], check=True, capture_output=True)
        with serving(options.confed, "serve", "--data", data) as server:
            for _ in range(ROUNDS):
                for writers, own in rates.items():
                    own.append(rate(server.port, writers, options.seconds, updates))
            print(f"a new type for a hub of {SPOKES:,} neighbours: {retyping_ms(Client(server.port)):.1f} ms")
        print(f"one page written and synced: {sync_time(Path(scratch)):.2f} ms")
    for writers, own in rates.items():
        print(f"{writers} writers: {median(own):,.0f} updates a second, {median(own) / median(rates[1]):.1f} times one")
    return 0 if median(rates[64]) >= 10 * median(rates[1]) else 1


if __name__ == "__main__":
    sys.exit(main())

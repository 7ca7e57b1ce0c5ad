"""Runs the shop queries over federations of several sizes, with each member a loopback endpoint.

    shop.py --confed BIN [--members 20 200]

Every answer has to be that of Oxigraph over the merge. A query whose name starts with `few-` points to a few members
by its IRIs, and may cost at most twice the requests in the largest federation that it costs in the smallest.
"""

import argparse
import sys
import threading
import time
from collections import Counter
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qs

import pyoxigraph as ox
import shop_data
from serving import QUERY, Client, serving, solutions, wait_until_indexed

JSON = ox.QueryResultsFormat.JSON
RUNS = 3


class Result(NamedTuple):
    is_right: bool
    rows: int
    requests: int
    members: int
    ms: float


class Members(ThreadingHTTPServer):
    """An Oxigraph store at /NAME for each member, which counts its requests."""

    request_queue_size = 1024

    def __init__(self, data: dict[str, str]) -> None:
        super().__init__(("127.0.0.1", 0), Handler)
        self.stores = {name: loaded(triples) for name, triples in data.items()}
        self.asked: list[str] = []
        threading.Thread(target=self.serve_forever, daemon=True).start()


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: Members

    def do_GET(self) -> None:
        """There is no VoID."""
        self.send_response_only(404)
        self.send_header("Content-Length", "0")
        self.end_headers()

    def do_POST(self) -> None:
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        self.server.asked.append(self.path[1:])
        body = answer(self.server.stores[self.path[1:]], form["query"][0])
        self.send_response_only(200)
        self.send_header("Content-Type", JSON.media_type)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


def loaded(triples: str) -> ox.Store:
    store = ox.Store()
    store.load(triples, ox.RdfFormat.N_TRIPLES)
    return store


def answer(store: ox.Store, query: str) -> bytes:
    results = store.query(query)
    assert isinstance(results, ox.QuerySolutions)
    return results.serialize(format=JSON) or b""


def measure(client: Client, members: Members, query: str, expected: Counter[str]) -> Result:
    """The requests of the last run, and the time of the best."""
    is_right, times = True, []
    for _ in range(RUNS):
        members.asked.clear()
        start = time.perf_counter()
        body = client.send("POST", "/sparql", query, QUERY | {"Cache-Control": "no-cache"})
        times.append(time.perf_counter() - start)
        is_right &= solutions(body) == expected
    return Result(is_right, expected.total(), len(members.asked), len(set(members.asked)), 1000 * min(times))


def run(confed: str, size: int) -> dict[str, Result]:
    data = shop_data.federation(size)
    merge, queries = loaded("".join(data.values())), sorted(shop_data.QUERIES.glob("*.rq"))
    with Members(data) as members:
        flags = [f"--store={name}=http://127.0.0.1:{members.server_port}/{name}" for name in data]
        with serving(confed, "serve", *flags) as server:
            client = Client(server.port)
            seconds = wait_until_indexed(client)
            print(f"{size} members, {len(merge)} triples: indexed in {seconds:.1f} s, {len(members.asked)} requests")
            texts = {file.stem: file.read_text() for file in queries}
            results = {n: measure(client, members, text, solutions(answer(merge, text))) for n, text in texts.items()}
        members.shutdown()
    for name, (is_right, rows, requests, asked, ms) in results.items():
        verdict = "ok" if is_right else "WRONG"
        print(f"  {name:26} {verdict:5} {rows:6} rows {requests:5} requests to {asked:3} members {ms:8.1f} ms")
    return results


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--confed", required=True, metavar="BIN")
    parser.add_argument("--members", type=int, nargs="+", default=[20, 200])
    arguments = parser.parse_args()
    runs = [run(arguments.confed, size) for size in sorted(arguments.members)]
    wrong = {name for results in runs for name, result in results.items() if not result.is_right or not result.rows}
    costly = [n for n, first in runs[0].items() if n.startswith("few-") and runs[-1][n].requests > 2 * first.requests]
    print(f"FAIL wrong or empty: {sorted(wrong)}; too many requests: {costly}" if wrong or costly else "PASS")
    return 1 if wrong or costly else 0


if __name__ == "__main__":
    sys.exit(main())

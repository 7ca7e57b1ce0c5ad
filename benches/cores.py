"""Large queries on one thread and on two, and how long a short query takes beside them.

    cores.py --confed BIN --corpus DIR [--at-least 1.6]

The two servers are asked in turn, and each time is the median of its runs.
"""

import argparse
import statistics
import sys
import threading
import time
from pathlib import Path

from serving import Client, serving, store_flags, wait_until_indexed
from side_by_side import FRESH, median_seconds

PREFIXES = """PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#> PREFIX obo: <http://purl.obolibrary.org/obo/>
PREFIX taxon: <http://purl.obolibrary.org/obo/ncbitaxon#> """
QUERIES = {
    "join": "SELECT (COUNT(*) AS ?n) { ?a rdfs:subClassOf ?b . ?b rdfs:subClassOf ?c . ?c rdfs:subClassOf ?d ."
    " ?a rdfs:label ?x . ?d rdfs:label ?y FILTER(?a != ?d) }",
    "grouping": "SELECT ?rank (COUNT(*) AS ?n) (AVG(STRLEN(?name)) AS ?mean)"
    " { ?s taxon:has_rank ?rank ; rdfs:label ?name } GROUP BY ?rank",
    "text filter": 'SELECT ?s { ?s rdfs:label ?name FILTER(REGEX(?name, "kinase.*[0-9]$", "i")) }',
}
SHORT = "SELECT ?name { obo:CHEBI_15365 rdfs:label ?name }"


def short_milliseconds(port: int, beside: str | None) -> str:
    stop = threading.Event()

    def keep_busy() -> None:
        client = Client(port)
        while beside and not stop.is_set():
            client.send("POST", "/sparql", PREFIXES + beside, FRESH)

    (thread := threading.Thread(target=keep_busy)).start()
    client, times = Client(port), []
    for _ in range(400):
        time.sleep(0.002)
        start = time.perf_counter()
        client.send("POST", "/sparql", PREFIXES + SHORT, FRESH)
        times.append(1000 * (time.perf_counter() - start))
    stop.set()
    thread.join()
    return f"median {statistics.median(times):.2f} ms, 99th percentile {statistics.quantiles(times, n=100)[-1]:.2f} ms"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--confed", required=True, metavar="BIN")
    parser.add_argument("--corpus", required=True, type=Path)
    parser.add_argument("--at-least", type=float, default=1.6)
    arguments = parser.parse_args()
    serve = [arguments.confed, "serve", *store_flags(arguments.corpus.glob("*.nt"))]
    with serving("env", "RAYON_NUM_THREADS=1", *serve) as one, serving("env", "RAYON_NUM_THREADS=2", *serve) as two:
        clients, gains = [Client(one.port), Client(two.port)], []
        for client in clients:
            wait_until_indexed(client)
        for name, query in QUERIES.items():
            alone, together = median_seconds(clients, PREFIXES + query)
            gains.append(alone / together)
            print(f"{name:12} one thread {1000 * alone:6.1f} ms, two {1000 * together:6.1f} ms: {gains[-1]:.2f} times")
        print(f"a short query by itself: {short_milliseconds(two.port, None)}")
        print(f"beside the join: {short_milliseconds(two.port, QUERIES['join'])}")
    return 0 if min(gains) >= arguments.at_least else 1


if __name__ == "__main__":
    sys.exit(main())

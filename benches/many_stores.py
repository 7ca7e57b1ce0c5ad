"""How the time of a query grows with the number of local stores, over the shop data.

    many_stores.py --confed BIN [--members 100 1000]

A join of all stores may take at most twice as long as their number accounts for. One that names a store by an IRI may
take at most three times as long in all.
"""

import argparse
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import shop_data
from serving import Client, serving, store_flags, wait_until_indexed
from side_by_side import median_seconds

PREFIXES = "PREFIX : <http://shop.example/vocabulary#> PREFIX owl: <http://www.w3.org/2002/07/owl#> "
OF_ALL = {
    "a star": "SELECT (SUM(?price) AS ?n) { ?offer :vendor ?shop ; :price ?price ; :offers ?product }",
    "a chain": "SELECT (SUM(?weight) AS ?n) { ?offer :offers ?own . ?own owl:sameAs ?same . ?same :weight ?weight }",
    "any predicate": "SELECT (COUNT(DISTINCT ?p) AS ?n) { ?offer :offers ?own . ?own ?p ?same . ?same :kind ?kind }",
}
OF_ONE = {
    "one shop's offers": "SELECT * { ?offer :vendor <http://vendor7.example/shop/0> ; :price ?price ; :offers ?own }",
    "the catalogue": "SELECT (COUNT(*) AS ?n) { ?product :producer ?maker ; :weight ?weight ; :kind ?kind }",
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--confed", required=True, metavar="BIN")
    parser.add_argument("--members", type=int, nargs=2, default=[100, 1000])
    arguments = parser.parse_args()
    (few, many), clients, passes = arguments.members, [], True
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as servers:
        for size in (few, many):
            shop_data.write(folder := Path(scratch, str(size)), size)
            stores = store_flags(folder.iterdir())
            clients.append(Client(servers.enter_context(serving(arguments.confed, "serve", *stores)).port))
        for client in clients:
            wait_until_indexed(client)
        for name, query in (OF_ALL | OF_ONE).items():
            small, large = median_seconds(clients, PREFIXES + query)
            passes &= large / small <= (2 * many / few if name in OF_ALL else 3)
            print(
                f"{name:18} {few}: {1000 * small:7.2f} ms, {many}: {1000 * large:7.2f} ms, {large / small:5.1f} times"
            )
    return 0 if passes else 1


if __name__ == "__main__":
    sys.exit(main())

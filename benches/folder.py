"""Times a corpus's questions on its stores in memory, and on the same stores in a data folder.

    folder.py --confed BIN --corpus DIR --queries DIR [--at-most 1.2]

The folder is loaded by one process and served by another, so the server has only mapped files.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from serving import Client, serving, store_flags, wait_until_indexed
from side_by_side import compare


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--confed", required=True, metavar="BIN")
    parser.add_argument("--corpus", required=True, type=Path, help="a folder with an N-Triples file for each store")
    parser.add_argument("--queries", required=True, type=Path)
    parser.add_argument("--at-most", type=float, default=1.2)
    options = parser.parse_args()
    files = sorted(options.corpus.glob("*.nt"))
    with tempfile.TemporaryDirectory() as data:
        for file in files:
            subprocess.run([options.confed, "load", "--data", data, file.stem, file], check=True, capture_output=True)
        with (
            serving(options.confed, "serve", *store_flags(files)) as memory,
            serving(options.confed, "serve", "--data", data) as folder,
        ):
            for server in memory, folder:
                wait_until_indexed(Client(server.port))
            clients = [Client(memory.port), Client(folder.port)]
            return 0 if compare(clients, sorted(options.queries.glob("*.rq")), options.at_most) else 1


if __name__ == "__main__":
    sys.exit(main())

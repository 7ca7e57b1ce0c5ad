"""Times a corpus's questions on mirrors of its stores, and on the same stores read from files.

mirror.py --confed BIN --members ../shared/tools/members.py --corpus DIR --queries DIR [--at-most 1.2]
"""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from serving import Client, serving, store_flags, wait_until_indexed
from side_by_side import compare


@contextmanager
def endpoints(launcher: Path, corpus: Path, count: int) -> Iterator[dict[str, str]]:
    with subprocess.Popen([sys.executable, launcher, corpus], stdout=subprocess.PIPE, text=True) as process:
        try:
            lines = [line for _, line in zip(range(count), process.stdout or [], strict=False)]
            yield dict(line.strip().split("=", 1) for line in lines)
        finally:
            process.terminate()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--confed", required=True, metavar="BIN")
    parser.add_argument("--members", required=True, type=Path, help="the script that serves each store of a corpus")
    parser.add_argument("--corpus", required=True, type=Path, help="a folder with an N-Triples file for each store")
    parser.add_argument("--queries", required=True, type=Path)
    parser.add_argument("--at-most", type=float, default=1.2)
    arguments = parser.parse_args()
    files = sorted(arguments.corpus.glob("*.nt"))
    with tempfile.TemporaryDirectory() as scratch, endpoints(arguments.members, arguments.corpus, len(files)) as urls:
        config = Path(scratch, "confed.toml")
        config.write_text(
            "".join(f'[stores.{name}]\nendpoint = "{url}"\nmirror = true\n' for name, url in urls.items())
        )
        with serving(arguments.confed, "serve", "--config", config) as mirrors:
            print(f"copied and indexed in {wait_until_indexed(Client(mirrors.port)):.1f} s")
            with serving(arguments.confed, "serve", *store_flags(files)) as local:
                wait_until_indexed(Client(local.port))
                clients = [Client(local.port), Client(mirrors.port)]
                return int(not compare(clients, sorted(arguments.queries.glob("*.rq")), arguments.at_most))


if __name__ == "__main__":
    sys.exit(main())

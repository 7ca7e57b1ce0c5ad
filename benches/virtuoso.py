"""Checks that members on a real Virtuoso, a graph for each, give the answers that their files give as local stores.

    virtuoso.py --confed BIN --launcher ../shared/tools/virtuoso.sh [--corpus DIR --queries DIR]
                [--row-cap N] [--mirror]

Without a corpus it takes a small federation of shops.
"""

import argparse
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from http.client import IncompleteRead
from pathlib import Path

import shop_data
from serving import QUERY, Client, serving, solutions, store_flags, wait_until_indexed


@contextmanager
def virtuoso(launcher: Path, folder: Path, files: list[Path], row_cap: int) -> Iterator[str]:
    with socket.create_server(("127.0.0.1", 0)) as http, socket.create_server(("127.0.0.1", 0)) as sql:
        ports = [str(listener.getsockname()[1]) for listener in (http, sql)]
    graphs = [f"urn:store:{file.stem}={file}" for file in files]
    command = ["bash", str(launcher), "start", str(folder), *ports, *graphs]
    url = subprocess.check_output(command, env=os.environ | {"MAX_ROWS": str(row_cap)}, text=True).strip()
    try:
        yield url
    finally:
        subprocess.run(["bash", launcher, "stop", folder], check=True)


def compare(local: Client, remote: Client, file: Path) -> bool:
    expected, start = solutions(local.send("POST", "/sparql", file.read_text(), QUERY)), time.perf_counter()
    try:
        verdict = "ok" if solutions(remote.send("POST", "/sparql", file.read_text(), QUERY)) == expected else "WRONG"
    except RuntimeError as error:
        verdict = str(error)
    except IncompleteRead:
        verdict = "the answer broke off"
    print(f"{file.stem:30} {expected.total():6} rows {1000 * (time.perf_counter() - start):9.1f} ms  {verdict}")
    return verdict == "ok"


def check(arguments: argparse.Namespace, scratch: Path) -> list[bool]:
    if not arguments.corpus:
        shop_data.write(scratch / "shop", 7)
    files, config = sorted((arguments.corpus or scratch / "shop").glob("*.nt")), scratch / "confed.toml"
    with virtuoso(arguments.launcher, scratch / "virtuoso", files, arguments.row_cap) as url:
        members = (f'[stores.{file.stem}]\nendpoint = "{url}"\ngraphs = ["urn:store:{file.stem}"]\n' for file in files)
        config.write_text("".join(member + "mirror = true\n" * arguments.mirror for member in members))
        with (
            serving(arguments.confed, "serve", *store_flags(files)) as local,
            serving(arguments.confed, "serve", "--config", config) as remote,
        ):
            print(f"indexed in {wait_until_indexed(Client(remote.port)):.1f} s")
            queries = sorted(arguments.queries.glob("*.rq"))
            return [compare(Client(local.port), Client(remote.port), file) for file in queries]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--confed", required=True, metavar="BIN")
    parser.add_argument("--launcher", required=True, type=Path)
    parser.add_argument("--corpus", type=Path, help="a folder with an N-Triples file for each store")
    parser.add_argument("--queries", type=Path, default=shop_data.QUERIES)
    parser.add_argument("--row-cap", type=int, default=10_000)
    parser.add_argument("--mirror", action="store_true", help="copy the members")
    with tempfile.TemporaryDirectory() as scratch:
        verdicts = check(parser.parse_args(), Path(scratch))
    print(f"{sum(verdicts)} passed, {verdicts.count(False)} failed")
    return 0 if verdicts and all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())

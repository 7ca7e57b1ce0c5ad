"""What the benchmarks that drive a server share."""

import json
import re
import socket
import subprocess
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from http.client import HTTPConnection
from pathlib import Path

QUERY = {"Content-Type": "application/sparql-query", "Accept": "application/sparql-results+json"}
UPDATE = {"Content-Type": "application/sparql-update"}


class Client:
    """One connection that is kept open."""

    def __init__(self, port: int) -> None:
        self.connection = HTTPConnection("127.0.0.1", port, timeout=120)

    def send(self, method: str, path: str, body: str = "", headers: dict[str, str] | None = None) -> bytes:
        self.connection.request(method, path, body.encode(), headers or {})
        response = self.connection.getresponse()
        reply = response.read()
        if response.status >= 300:
            raise RuntimeError(f"{method} {path} gave {response.status}: {reply[:300]!r}")
        return reply

    def select(self, query: str, path: str = "/sparql") -> list[dict[str, str]]:
        rows = json.loads(self.send("POST", path, query, QUERY))["results"]["bindings"]
        return [{name: term["value"] for name, term in row.items()} for row in rows]


class Server:
    def __init__(self, process: subprocess.Popen[bytes], port: int, seconds_to_start: float) -> None:
        self.process, self.port, self.seconds_to_start = process, port, seconds_to_start

    def resident_mb(self) -> float:
        return self.megabytes("VmRSS")

    def peak_mb(self) -> float:
        """The most that was resident since it started, or since `reset_peak`."""
        return self.megabytes("VmHWM")

    def reset_peak(self) -> None:
        Path(f"/proc/{self.process.pid}/clear_refs").write_text("5")

    def megabytes(self, field: str) -> float:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(re.findall(rf"{field}:\s+(\d+)", status)[0]) / 1024


def store_flags(files: Iterable[Path]) -> list[str]:
    """A store for each file, named after it."""
    return [f"--store={file.stem}={file}" for file in files]


@contextmanager
def serving(*command: str | Path, ready: str = "/health") -> Iterator[Server]:
    """Runs a server on a free loopback port, and kills it at the end."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    start, quiet = time.perf_counter(), subprocess.DEVNULL
    with subprocess.Popen([*command, "--bind", f"127.0.0.1:{port}"], stdout=quiet, stderr=quiet) as process:
        try:
            while not is_ready(port, ready):
                if process.poll() is not None:
                    raise RuntimeError(f"{command} ended with {process.returncode}")
                time.sleep(0.002)
            yield Server(process, port, time.perf_counter() - start)
        finally:
            process.kill()


def is_ready(port: int, path: str) -> bool:
    with suppress(OSError):
        Client(port).send("GET", path)
        return True
    return False


def wait_until_indexed(client: Client) -> float:
    """The seconds that it took. An index that fails is an error."""
    start = time.perf_counter()
    while (states := {store["index"]["state"] for store in json.loads(client.send("GET", "/stores"))}) != {"ready"}:
        if "failed" in states:
            raise RuntimeError(f"an index failed: {client.send('GET', '/stores')!r}")
        time.sleep(0.05)
    return time.perf_counter() - start


def solutions(results: bytes) -> Counter[str]:
    """The rows as a multiset. Numbers are compared by value, since engines respell them."""

    def spelled(term: dict[str, str]) -> tuple[str, ...]:
        if term.get("datatype", "").endswith(("#integer", "#decimal", "#double", "#float", "#int")):
            return "number", f"{float(term['value']):.12g}"
        return term["type"], term["value"], term.get("xml:lang") or term.get("datatype", "")

    rows = json.loads(results)["results"]["bindings"]
    return Counter(repr(sorted((name, spelled(term)) for name, term in row.items())) for row in rows)

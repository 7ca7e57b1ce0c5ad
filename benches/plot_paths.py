#!/usr/bin/env python3
"""Draw docs/paths-speed.svg from the table of path times in docs/performance.md."""

import math
import re
from html import escape
from pathlib import Path

DOCS = Path(__file__).resolve().parent.parent / "docs"
LEFT, RIGHT, TOP, ROW, WIDTH = 300, 760, 56, 26, 840
LOWEST, HIGHEST = -1, 5  # powers of ten, in milliseconds
OURS, THEIRS = "#0b6bcb", "#c2570c"


def cases() -> list[tuple[str, float, float]]:
    """The name, the baseline's time and confed's."""
    table = re.search(r"^\| Case \| Pairs \| GraphBLAS.*?\n\n", (DOCS / "performance.md").read_text(), re.M | re.S)
    if not table:
        raise SystemExit("docs/performance.md has no table of path times")
    rows = [[cell.strip() for cell in line.split("|")[1:]] for line in table[0].strip().splitlines()[2:]]
    return [(row[0].replace("`", ""), float(row[2].replace(",", "")), float(row[3].replace(",", ""))) for row in rows]


def place(milliseconds: float) -> float:
    return round(LEFT + (math.log10(milliseconds) - LOWEST) / (HIGHEST - LOWEST) * (RIGHT - LEFT), 1)


def text(x: float, y: float, words: str, anchor: str = "start") -> str:
    return f'<text x="{x}" y="{y + 4}" text-anchor="{anchor}">{escape(words)}</text>'


def dot(x: float, y: float, colour: str) -> str:
    return f'<circle cx="{x}" cy="{y}" r="5" fill="{colour}"/>'


def main() -> None:
    rows = sorted(cases(), key=lambda case: case[2] / case[1])
    bottom = TOP + ROW * len(rows)
    parts = [dot(LEFT + 5, 20, OURS), text(LEFT + 16, 20, "confed, over HTTP")]
    parts += [
        dot(LEFT + 175, 20, THEIRS),
        text(LEFT + 186, 20, "GraphBLAS, in process"),
        text(WIDTH - 12, 20, "ratio", "end"),
    ]
    for power in range(LOWEST, HIGHEST + 1):
        x, label = place(10**power), f"{10**power:g} ms" if power < 3 else f"{10 ** (power - 3)} s"
        parts += [f'<path d="M{x} {TOP - 16}V{bottom - 8}" stroke="#e2e2e2"/>', text(x, bottom + 6, label, "middle")]
    for number, (name, theirs, ours) in enumerate(rows):
        y, ratio = TOP + ROW * number, theirs / ours
        parts += [text(LEFT - 12, y, name, "end"), text(WIDTH - 12, y, f"{ratio:,.{int(ratio < 10)}f}×", "end")]
        parts += [f'<path d="M{place(ours)} {y}H{place(theirs)}" stroke="#999" stroke-width="2"/>']
        parts += [dot(place(ours), y, OURS), dot(place(theirs), y, THEIRS)]
    font = 'font-family="sans-serif" font-size="13"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {bottom + 28}" {font}>'
    title = (
        '<title>Time of each path query, on a logarithmic scale</title><rect width="100%" height="100%" fill="#fff"/>'
    )
    (DOCS / "paths-speed.svg").write_text("\n".join([head, title, *parts, "</svg>\n"]))


if __name__ == "__main__":
    main()

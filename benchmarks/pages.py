"""Measured figures in the manual's tables. A page chooses which it shows, and in what order.

In a table after the line ``<!-- measured -->``, a cell shows the figure named ``<row>: <column>``.
In the columns ``Measured`` and ``Target``, the row's first cell is the figure's whole name.
"""

import re
from collections.abc import Iterable

from benchmarks.harness import Figure

_TABLE = re.compile(r"(?<=<!-- measured -->\n)(?:\|.*\n)+")


def refresh(page: str, figures: Iterable[Figure]) -> str:
    """Cells that none of the figures belongs to stay as they are."""
    texts = {}
    for figure in figures:
        texts[figure.name] = texts[f"{figure.name}: Measured"] = figure.text
        texts[f"{figure.name}: Target"] = figure.target

    def fill(table: re.Match[str]) -> str:
        header, rule, *rows = table[0].splitlines()
        lines = [header, rule]
        for label, *cells in map(_split, rows):
            named = zip(_split(header)[1:], cells, strict=True)
            filled = (texts.get(f"{label}: {column}", cell) for column, cell in named)
            lines.append(f"| {' | '.join([label, *filled])} |")
        return "\n".join(lines) + "\n"

    return _TABLE.sub(fill, page)


def _split(line: str) -> list[str]:
    return [cell.strip() for cell in line[1:-1].split("|")]

"""What a page is made of. Python describes the blocks, and the scripts in web/ draw them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from liptp_assets.reports.labels import label_of
from liptp_assets.schemas.groups import BOX
from liptp_assets.schemas.table import Table

Mark = dict[str, Any]
"""A ``type`` of web/marks.js (points, line, band, boxes, labels) and its properties.

``x``, ``y``, ``x2`` and ``y2`` are in the axes' units, each one value or one per item. ``name``
puts the mark in the legend, ``tips`` gives a text per item, and ``value`` with ``scale`` a colour.
"""

FULL_WIDTH = 12


@dataclass(frozen=True)
class Axis:
    """With ``categories``, the n-th of them stands at n, counted from 0."""

    label: str = ""
    domain: tuple[float, float] | None = None
    categories: Sequence[str] | None = None
    starts_at_zero: bool = False
    is_integer: bool = False


@dataclass(frozen=True)
class Chart:
    """Without marks it shows ``empty``, which says why. ``span`` is in twelfths of the page.

    Charts with the same ``left`` margin, in pixels, line up.
    """

    title: str
    marks: Sequence[Mark] = ()
    x: Axis = Axis()
    y: Axis = Axis()
    caption: str = ""
    empty: str = "There is nothing to show."
    span: int = 6
    height: int | None = None
    left: int | None = None


@dataclass(frozen=True)
class Listing:
    """A table that can be searched and sorted. Without rows it shows ``empty``."""

    title: str
    columns: Sequence[dict[str, Any]]
    caption: str = ""
    empty: str = "There is nothing to show."
    span: int = FULL_WIDTH
    page_rows: int = 10
    search_hint: str = "Search"
    is_prose: bool = False


@dataclass(frozen=True)
class Link:
    """``path`` is relative to the page, with forward slashes."""

    name: str
    path: str
    remark: str = ""
    is_broken: bool = False


@dataclass(frozen=True)
class Links:
    title: str
    links: Sequence[Link]
    span: int = FULL_WIDTH


@dataclass(frozen=True)
class Browser:
    """A listing, and charts that show whichever of its rows the reader picks.

    A mark of ``charts`` with ``rows`` keeps only the items of that row, and a chart that is left
    with none is hidden. In ``overviews``, which stand before the listing, ``rows`` makes a click
    pick that row. ``headings`` names each row. It takes the page script `browser`.
    """

    listing: Listing
    headings: pd.Series
    charts: Sequence[Chart]
    overviews: Sequence[Chart] = ()
    span: int = FULL_WIDTH


Block = Chart | Listing | Links | Browser


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    lead: str = ""


@dataclass(frozen=True)
class Answer:
    """A card at the top of a page. ``checks`` are pairs of whether it passed and its message."""

    question: str
    headline: str
    detail: str = ""
    checks: Sequence[tuple[bool, str]] = ()


def list_columns(
    table: Table, frame: pd.DataFrame, names: Sequence[str] | None = None
) -> list[dict[str, Any]]:
    """Some or all columns of a declared table, for a `Listing`."""
    declared = {column.name: column for column in table.columns}
    return [
        {**vars(declared[name]), "label": label_of(name), "values": frame[name]}
        for name in (table.names if names is None else names)
    ]


def list_group_tests(title: str, table: Table, tests: pd.DataFrame) -> Listing:
    """The rows of a `group_table` that hold a test, the clearest first."""
    ranked = tests.dropna(subset="p_value").sort_values("p_value", kind="stable")
    names = [name for name in table.names if name not in BOX]
    return Listing(
        title, list_columns(table, ranked, names), empty="No two groups could be tested."
    )

"""Result tables as one xlsx workbook, with a sheet that explains their columns.

XlsxWriter lays out the workbook and writes the headers. Its loop over cells is far too slow for a
table of peptides, so the rows are made column by column with Arrow and put into its sheets.
"""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from liptp_assets.schemas.table import Column, Kind, Table

MAX_SHEET_ROWS = 1_048_575  # Excel's limit, less the header.
MAX_SHEET_NAME_LENGTH = 31
MAX_CELL_LENGTH = 32_767
ROWS_PER_BLOCK = 20_000
ZIP_EPOCH = datetime(1980, 1, 1)  # In place of the clock, so that a rerun gives the same bytes.

# What XML cannot hold, and text that Excel would take for the escape of such a character.
_NEEDS_ESCAPE = "[\x00-\x08\x0b-\x1f\ufffe\uffff]|_x[0-9A-Fa-f]{4}_"

COLUMNS = Table(
    "columns",
    "One row per column of each sheet.",
    (
        Column("sheet", "text", "The sheet."),
        Column("column", "text", "The column; empty in the row that describes the whole sheet."),
        Column("description", "text", "What it holds."),
    ),
)


@dataclass(frozen=True)
class _Sheet:
    name: str
    table: Table
    frame: pd.DataFrame


def write_workbook(path: Path, sheets: Sequence[tuple[Table, pd.DataFrame]]) -> None:
    """Write a sheet per table, and last a sheet ``columns`` that explains them.

    Numbers keep their full precision and text is never a formula. A table with more rows than
    Excel takes goes on in further sheets, ``name (2)`` and so on.
    """
    parts = _split(sheets)
    parts.append(_Sheet(COLUMNS.name, COLUMNS, _explain(parts)))
    by_member = {f"xl/worksheets/sheet{n}.xml": part for n, part in enumerate(parts, start=1)}
    with (
        zipfile.ZipFile(_lay_out(parts)) as layout,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
    ):
        for name in layout.namelist():
            pieces = [layout.read(name)]
            with book.open(name, "w") as member:  # Opened by name, a member is dated ZIP_EPOCH.
                for piece in _fill(pieces[0], by_member[name]) if name in by_member else pieces:
                    member.write(piece)


def _split(sheets: Sequence[tuple[Table, pd.DataFrame]]) -> list[_Sheet]:
    parts = []
    taken = {COLUMNS.name}
    for table, frame in sheets:
        for start in range(0, max(len(frame), 1), MAX_SHEET_ROWS):
            name, number = table.name[:MAX_SHEET_NAME_LENGTH], 1
            while name in taken:
                number += 1
                suffix = f" ({number})"
                name = table.name[: MAX_SHEET_NAME_LENGTH - len(suffix)] + suffix
            taken.add(name)
            parts.append(_Sheet(name, table, frame.iloc[start : start + MAX_SHEET_ROWS]))
    return parts


def _explain(sheets: Sequence[_Sheet]) -> pd.DataFrame:
    rows = []
    for sheet in sheets:
        rows.append((sheet.name, "", sheet.table.description))
        rows += [(sheet.name, column.name, column.description) for column in sheet.table.columns]
    return pd.DataFrame(rows, columns=COLUMNS.names)


def _lay_out(sheets: Sequence[_Sheet]) -> io.BytesIO:
    """The workbook with headers, widths, frozen panes and filters, but no rows."""
    import xlsxwriter

    layout = io.BytesIO()
    with xlsxwriter.Workbook(layout, {"in_memory": True}) as book:
        book.set_properties({"created": ZIP_EPOCH})
        heading = book.add_format({"bold": True, "bottom": 1})
        for sheet in sheets:
            page = book.add_worksheet(sheet.name)
            for index, name in enumerate(sheet.table.names):
                page.write_string(0, index, name, heading)
                sample = sheet.frame[name].head(200)
                widths = [len(value) for value in sample if isinstance(value, str)]
                page.set_column(index, index, min(max(len(name), 9, *widths) + 3, 110))
            page.freeze_panes(1, 1)
            page.autofilter(0, 0, len(sheet.frame), len(sheet.table.columns) - 1)
    return layout


def _fill(xml: bytes, sheet: _Sheet) -> Iterator[bytes]:
    """The pieces of a sheet's XML, with the rows after the header."""
    from xlsxwriter.utility import xl_col_to_name, xl_range

    extent = xl_range(0, 0, len(sheet.frame), len(sheet.table.columns) - 1)
    xml = re.sub(rb'(?<=<dimension ref=")[^"]*', extent.encode(), xml, count=1)
    end = xml.index(b"</sheetData>")
    yield xml[:end]
    for start in range(0, len(sheet.frame), ROWS_PER_BLOCK):
        block = sheet.frame.iloc[start : start + ROWS_PER_BLOCK]
        numbers = pa.array(np.arange(len(block)) + start + 2).cast(pa.string())
        cells = [
            _cells(block[column.name], column.kind, _join(xl_col_to_name(index), numbers))
            for index, column in enumerate(sheet.table.columns)
        ]
        rows = _join('<row r="', numbers, '">', *cells, "</row>")
        yield "".join(rows.to_pylist()).encode()
    yield xml[end:]


def _cells(values: pd.Series, kind: Kind, addresses: pa.Array) -> pa.Array:
    """A cell element per value, and "" for a missing one."""
    if kind == "text":
        contents = _as_text(pa.array(values, pa.string(), from_pandas=True))
    else:
        numbers = pa.array(values.to_numpy(dtype=float, na_value=np.nan), from_pandas=True)
        digits = numbers.cast(pa.string())
        contents = _join(' t="b"><v>' if kind == "flag" else "><v>", digits, "</v>")
        if pc.any(is_infinite := pc.is_inf(numbers)).as_py():  # Excel has no such number.
            contents = pc.if_else(is_infinite, _as_text(digits), contents)
    return _join('<c r="', addresses, '"', contents, "</c>").fill_null("")


def _as_text(texts: pa.Array) -> pa.Array:
    texts = pc.utf8_slice_codeunits(texts, 0, MAX_CELL_LENGTH)
    if pc.any(pc.match_substring_regex(texts, _NEEDS_ESCAPE)).as_py():
        texts = pa.array([text and _escape(text) for text in texts.to_pylist()], pa.string())
    for character, entity in (("&", "&amp;"), ("<", "&lt;"), (">", "&gt;")):
        texts = pc.replace_substring(texts, character, entity)
    contents = _join(' t="inlineStr"><is><t xml:space="preserve">', texts, "</t></is>")
    return pc.if_else(pc.equal(texts, ""), None, contents)


def _escape(text: str) -> str:
    return re.sub(f"(?={_NEEDS_ESCAPE})(?s:.)", lambda found: f"_x{ord(found[0]):04X}_", text)


def _join(*parts: str | pa.Array) -> pa.Array:
    """Row by row; null where a part is."""
    return pc.binary_join_element_wise(*parts, "")

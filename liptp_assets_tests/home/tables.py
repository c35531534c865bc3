"""Tables as pandas hands them on: empty, joined from pieces, sliced, and with awkward cells."""

import pandas as pd
from hypothesis import strategies as st

_CELLS = {
    "str": st.text('ab"\t\r\n,é\\ ', max_size=4).map("x".__add__),
    "float64": st.floats(allow_nan=False),
    "Int64": st.integers(-(2**63), 2**63 - 1),
    "boolean": st.booleans(),
}


def _piece(rows):
    columns = {kind: pd.array([row[i] for row in rows], kind) for i, kind in enumerate(_CELLS)}
    return pd.DataFrame(columns)


_rows = st.tuples(*(st.none() | cell for cell in _CELLS.values()))
_pieces = st.lists(st.lists(_rows, max_size=3).map(_piece), min_size=1, max_size=4)
_joined = _pieces.map(lambda pieces: pd.concat(pieces, ignore_index=True))
tables = _joined | st.builds(lambda table, rows: table.iloc[rows], _joined, st.slices(6))

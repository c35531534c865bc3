"""How a table is declared."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

Kind = Literal["text", "number", "integer", "flag"]
_DTYPES = {"text": "str", "number": "float64", "integer": "int64", "flag": "bool"}
_NULLABLE_DTYPES = {**_DTYPES, "integer": "Int64", "flag": "boolean"}


@dataclass(frozen=True)
class Column:
    """One quantity. It has the same name in every table."""

    name: str
    kind: Kind
    description: str


@dataclass(frozen=True)
class Table:
    """A table's name, what one row is, its columns in order, and those that identify a row."""

    name: str
    description: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def conform(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The declared columns of ``frame``, in order and typed. Row order is kept."""
        if missing := [name for name in self.names if name not in frame.columns]:
            raise ValueError(f"table {self.name} lacks the columns {missing}")
        dtypes = {
            column.name: (_NULLABLE_DTYPES if frame[column.name].hasnans else _DTYPES)[column.kind]
            for column in self.columns
        }
        conformed = frame[self.names].astype(dtypes).reset_index(drop=True)
        if self.key and conformed.duplicated(list(self.key)).any():
            raise ValueError(f"table {self.name} repeats a value of its key {self.key}")
        return conformed

    def empty(self) -> pd.DataFrame:
        return self.conform(pd.DataFrame(columns=self.names))

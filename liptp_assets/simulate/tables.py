"""How the simulators write a table, so that its bytes are the same on every system."""

from pathlib import Path

import pandas as pd


def write_table(table: pd.DataFrame, path: Path, separator: str = ",") -> None:
    table.to_csv(path, sep=separator, index=False, encoding="utf-8", lineterminator="\n")

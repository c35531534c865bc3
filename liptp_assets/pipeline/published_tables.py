"""Which of a stage's tables become result files."""

from pathlib import Path
from typing import Any

import pandas as pd

from liptp_assets.pipeline.parquet import parts_of
from liptp_assets.pipeline.stage import Stage
from liptp_assets.schemas.table import Column, Table

WRITTEN_FILES = Table(
    "files",
    "One row per file written.",
    (Column("file", "text", "Path within the folder."), Column("bytes", "integer", "Size.")),
)


def published_tables(stage: Stage, output: Any) -> list[tuple[Table, pd.DataFrame]]:
    if output is None:
        return []
    return [(stage.tables[name], parts_of(output)[name]) for name in stage.published]


def result_file(stage: Stage, table: Table) -> str:
    """The table's path within its partition's folder. The main results lie on top."""
    return f"{'analyses/' if stage.group == 'analyses' else ''}{table.name}.tsv"


def list_written(folder: Path) -> pd.DataFrame:
    paths = (path for path in folder.rglob("*") if path.is_file())
    rows = sorted((path.relative_to(folder).as_posix(), path.stat().st_size) for path in paths)
    return WRITTEN_FILES.conform(pd.DataFrame(rows, columns=WRITTEN_FILES.names))

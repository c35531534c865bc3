"""What the UI shows of each materialisation."""

import base64
import re
from collections.abc import Callable
from typing import Any
from urllib.parse import quote

import dagster as dg
import pandas as pd

from liptp_assets.pipeline.index import REPORT, RESULTS_ROUTE
from liptp_assets.pipeline.parquet import parts_of
from liptp_assets.pipeline.partition import Partition
from liptp_assets.pipeline.stage import Stage
from liptp_assets.pipeline.store import Record, Store
from liptp_assets.reports.previews import preview_clusters, preview_fits, preview_histogram
from liptp_assets.schemas.curves import ScaledIntensities

_PREVIEW_ROWS = 5
_MAX_NOTES = 30
_HISTOGRAMS = {
    "curve_areas": ("area", "Area of a region"),
    "peptide_scores": ("stabilisation_score", "Stabilisation score"),
    "residue_scores": ("stabilisation_score", "Stabilisation score"),
    "protein_scores": ("stabilisation_score", "Stabilisation score"),
    "melting_shifts": ("delta_tm_c", "Melting shift (°C)"),
    "pair_z_scores": ("z", "Z score"),
    "dataset_z_scores": ("z", "Z score"),
    "perturbation_z_scores": ("z", "Z score"),
    "combined_z_scores": ("z", "Z score"),
}
_PLOTS: dict[str, Callable[[Store, Partition, Any], str]] = {
    "profile_clusters": lambda store, partition, output: preview_clusters(output),
    "gp_posteriors": lambda store, partition, output: preview_fits(
        store.load("scaled_intensities", partition, ScaledIntensities), output
    ),
}


def column_schema(stage: Stage) -> dg.TableSchema:
    table = next(iter(stage.tables.values()))
    return dg.TableSchema([dg.TableColumn(c.name, c.kind, c.description) for c in table.columns])


def describe_output(
    store: Store, stage: Stage, partition: Partition, output: Any, record: Record
) -> dict[str, Any]:
    parts = parts_of(output)
    main = parts[next(iter(stage.tables))]
    metadata: dict[str, Any] = {"dagster/partition_row_count": len(main)}
    if REPORT in set(main.get("file", ())):
        address = quote(f"{RESULTS_ROUTE}/{partition.path}/{REPORT}")
        metadata["report"] = dg.MetadataValue.url(address)
        metadata["results"] = dg.MetadataValue.path(store.home.results / partition.path)
    if svg := _plot(store, stage, partition, output, main):
        encoded = base64.b64encode(svg.encode()).decode()
        metadata["plot"] = dg.MetadataValue.md(f"![plot](data:image/svg+xml;base64,{encoded})")
    if notes := parts.get("notes"):
        metadata["notes"] = "\n".join(notes[:_MAX_NOTES])
    return metadata | {
        "dropped rows": dg.MetadataValue.json(_count_dropped(parts)),
        "preview": dg.MetadataValue.md(_markdown_table(main.head(_PREVIEW_ROWS))),
        "dagster/column_schema": column_schema(stage),
        "fingerprint": record.fingerprint,
        "settings": dg.MetadataValue.json(record.settings),
        "stored in": dg.MetadataValue.path(store.folder(stage.name, partition)),
    }


def _plot(
    store: Store, stage: Stage, partition: Partition, output: Any, main: pd.DataFrame
) -> str | None:
    if stage.name in _HISTOGRAMS:
        column, label = _HISTOGRAMS[stage.name]
        return preview_histogram(main[column], label)
    return _PLOTS[stage.name](store, partition, output) if stage.name in _PLOTS else None


def _count_dropped(parts: dict[str, Any]) -> dict[str, int]:
    counts = parts["excluded"]["reason"].value_counts() if "excluded" in parts else {}
    return {
        reason: int(n) for reason, n in [*parts.get("dropped_rows", {}).items(), *counts.items()]
    }


def _markdown_table(rows: pd.DataFrame) -> str:
    lines = [list(rows.columns), None, *rows.itertuples(index=False)]
    rule = ["---"] * len(rows.columns)
    return "\n".join(f"| {' | '.join(map(_cell, line) if line else rule)} |" for line in lines)


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return f"{value:.4g}"
    # Every sign is escaped, so that a user's text is never taken for markup.
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(str(value).split())[:60])

"""What is shown and handed on for one condition."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from liptp_assets.analyses.diagnostics import diagnose_condition
from liptp_assets.pipeline.index import REPORT
from liptp_assets.pipeline.published_tables import WRITTEN_FILES, list_written, published_tables
from liptp_assets.pipeline.stage import Inputs, Stage, stage
from liptp_assets.pipeline.stages import analyses, scores, shifts
from liptp_assets.pipeline.stages.reading import measurements, qc_metrics
from liptp_assets.reports.authors_files import write_authors_files
from liptp_assets.reports.condition_report import write_condition_report
from liptp_assets.reports.workbook import write_workbook
from liptp_assets.schemas import analyses as tables
from liptp_assets.schemas.results import RESIDUE_RESULTS
from liptp_assets.schemas.zscores import GRADIENT_END_PEPTIDES
from liptp_assets.settings import Settings
from liptp_assets.sharding import map_side_by_side

WORKBOOK = "results.xlsx"

SHOWN: dict[str, Stage[Any]] = {
    "measurements": measurements,
    "scaled": scores.scaled_intensities,
    "posteriors": scores.gp_posteriors,
    "areas": scores.curve_areas,
    "clusters": scores.profile_clusters,
    "positions": scores.peptide_positions,
    "results": shifts.result_tables,
    "shifts": shifts.melting_shifts,
    "error_rates": shifts.score_error_rates,
    "gradient_ends": analyses.gradient_end_tests,
    "annotations": analyses.annotation_tests,
    "domains": analyses.domain_shifts,
    "structures": analyses.scored_structures,
    "quality": qc_metrics,
}
"""The stage behind each field of `ConditionInputs`."""
_SHOWN_SETTINGS = ("preset", "thermal", "report")
_DIAGNOSTICS = {
    "summary": tables.SUMMARY,
    "checks": tables.CHECKS,
    "funnel": tables.FILTER_FUNNEL,
    "run_components": tables.RUN_COMPONENTS,
    "shape_changes": tables.SHAPE_CHANGES,
    "overlap_correlations": tables.OVERLAP_CORRELATIONS,
    "native_differences": tables.NATIVE_DIFFERENCES,
    "solubility": tables.SOLUBILITY,
    "precipitators": tables.PRECIPITATORS,
}
_TOO_LONG_FOR_SHEETS = (RESIDUE_RESULTS, GRADIENT_END_PEPTIDES, tables.OVERLAP_CORRELATIONS)


def condition_inputs(
    dataset: str, settings: Settings, load: Callable[[Stage[Any]], Any]
) -> tables.ConditionInputs:
    outputs = {name: load(each) for name, each in SHOWN.items()}
    outputs["measurements"] = outputs["measurements"].against_control(outputs["scaled"].condition)
    return tables.ConditionInputs(dataset, settings, **outputs)


@stage(
    "analyse_condition",
    "analyses",
    needs=tuple(SHOWN.values()),
    settings=_SHOWN_SETTINGS,
    tables=_DIAGNOSTICS,
    published=tuple(_DIAGNOSTICS),
)
def diagnostics(inputs: Inputs) -> tables.ConditionDiagnostics:
    """The counts of calls, and what tells whether the experiment can be trusted."""
    return diagnose_condition(
        condition_inputs(inputs.subject.name, inputs.settings, inputs.optional)
    )


@stage(
    "analyse_condition",
    "results",
    kinds=("html", "excel"),
    needs=(*SHOWN.values(), diagnostics),
    settings=_SHOWN_SETTINGS,
    tables={"table": WRITTEN_FILES},
)
def report(inputs: Inputs) -> pd.DataFrame:
    """One offline page on which to explore every protein and peptide, and the workbook."""
    shown = condition_inputs(inputs.subject.name, inputs.settings, inputs.optional)
    sheets = [
        (table, rows)
        for need in inputs.stage.needs
        for table, rows in published_tables(need, inputs.optional(need))
        if table not in _TOO_LONG_FOR_SHEETS and len(rows)
    ]
    writings = [
        partial(write_workbook, inputs.files_folder / WORKBOOK, sheets),
        partial(write_condition_report, inputs.files_folder / REPORT, shown, inputs[diagnostics]),
    ]
    map_side_by_side(lambda write: write(), writings)
    return list_written(inputs.files_folder)


@stage(
    "analyse_condition",
    "results",
    kinds=("csv",),
    needs=(scores.scaled_intensities, scores.gp_posteriors),
    settings=("thermal.band_sd",),
    tables={"table": WRITTEN_FILES},
    applies=lambda subject: subject.settings.thermal.write_authors_files,
)
def authors_files(inputs: Inputs) -> pd.DataFrame:
    """The files from which the authors' R scripts go on, if `write_authors_files` is set."""
    scaled, posteriors = inputs[scores.scaled_intensities], inputs[scores.gp_posteriors]
    write_authors_files(inputs.files_folder, scaled, posteriors, inputs.settings.thermal)
    return list_written(inputs.files_folder)

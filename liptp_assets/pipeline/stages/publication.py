"""The reports of whole datasets and studies, and the step that puts all under ``results/``."""

import pandas as pd

from liptp_assets.analyses.study import summarise_study
from liptp_assets.pipeline.index import REPORT, report_link
from liptp_assets.pipeline.published_tables import WRITTEN_FILES, list_written, published_tables
from liptp_assets.pipeline.publishing import is_published, publish
from liptp_assets.pipeline.stage import Inputs, Stage, stage
from liptp_assets.pipeline.stages.condition_reports import (
    WORKBOOK,
    authors_files,
    report,
)
from liptp_assets.pipeline.stages.reading import measurements, qc_metrics
from liptp_assets.pipeline.stages.shifts import result_tables
from liptp_assets.pipeline.stages.zscores import (
    combined_z_scores,
    dataset_z_scores,
    pair_z_scores,
    perturbation_z_scores,
)
from liptp_assets.reports.dataset_report import write_dataset_report
from liptp_assets.reports.study_report import write_study_report
from liptp_assets.reports.workbook import write_workbook
from liptp_assets.schemas import analyses
from liptp_assets.schemas.zscores import PAIR_PEPTIDE_Z_SCORES

_STUDY_TABLES = {
    "conditions": analyses.STUDY_CONDITIONS,
    "distributions": analyses.STUDY_DISTRIBUTIONS,
    "proteins": analyses.STUDY_PROTEINS,
    "quality": analyses.STUDY_QUALITY,
}


def _write_own_workbook(inputs: Inputs, *stages: Stage) -> None:
    sheets = [
        (table, rows)
        for each in stages
        for table, rows in published_tables(each, inputs.optional(each))
        if table is not PAIR_PEPTIDE_Z_SCORES and len(rows)
    ]
    write_workbook(inputs.files_folder / WORKBOOK, sheets)


@stage(
    "finish_dataset",
    "results",
    kinds=("html", "excel"),
    needs=(measurements, qc_metrics, pair_z_scores, dataset_z_scores),
    settings=("report",),
    tables={"table": WRITTEN_FILES},
)
def dataset_report(inputs: Inputs) -> pd.DataFrame:
    """One offline page with the dataset's run quality and Z scores, and their workbook."""
    home, measured = inputs.subject.home, inputs.optional(measurements)
    conditions = home.related(inputs.partition, "condition") if measured else []
    write_dataset_report(
        inputs.files_folder / REPORT,
        inputs.subject.name,
        inputs.settings.report,
        quality=inputs.optional(qc_metrics),
        pairs=inputs.optional(pair_z_scores),
        z_scores=inputs.optional(dataset_z_scores),
        notes=measured.notes if measured else (),
        links=[report_link(home, each, inputs.partition.path) for each in conditions],
    )
    _write_own_workbook(inputs, dataset_z_scores, pair_z_scores, qc_metrics)
    return list_written(inputs.files_folder)


@stage(
    "finish_dataset",
    "results",
    kinds=("file",),
    needs=(report, authors_files, dataset_report),
    settings=("preset", "study", "thermal.write_authors_files"),
    tables={"table": WRITTEN_FILES},
    is_intact=is_published,
)
def dataset_results(inputs: Inputs) -> pd.DataFrame:
    """The dataset's folder under `results/`, replaced in one step, with its provenance."""
    return publish(inputs)


@stage(
    "merge_study",
    "analyses",
    needs=(result_tables, qc_metrics, pair_z_scores),
    settings=("report",),
    tables=_STUDY_TABLES,
    published=tuple(_STUDY_TABLES),
)
def study_summary(inputs: Inputs) -> analyses.StudySummary:
    """The study's osmolytes side by side, and run quality over its datasets."""
    name_of = inputs.subject.home.name_of
    proteins = {
        (name_of(condition.owner), name_of(condition)): results.proteins
        for condition, results in inputs.gather(result_tables).items()
    }
    perturbations = {
        (dataset, test): perturbation
        for dataset, scores in inputs.by_name(pair_z_scores).items()
        for test, perturbation in scores.pairs[["test", "perturbation"]].to_numpy()
    }
    quality = inputs.by_name(qc_metrics)
    return summarise_study(proteins, quality, inputs.settings.report, perturbations)


@stage(
    "merge_study",
    "results",
    kinds=("html", "excel"),
    needs=(study_summary, perturbation_z_scores, combined_z_scores, dataset_report, report),
    settings=("report",),
    tables={"table": WRITTEN_FILES},
)
def study_report(inputs: Inputs) -> pd.DataFrame:
    """One offline page that compares the study's osmolytes and datasets, and its workbook."""
    reported = [*inputs.sources(report), *inputs.sources(dataset_report)]
    write_study_report(
        inputs.files_folder / REPORT,
        inputs.subject.name,
        inputs[study_summary],
        inputs[perturbation_z_scores],
        inputs[combined_z_scores],
        inputs.settings.report,
        links=[report_link(inputs.subject.home, each, inputs.partition.path) for each in reported],
    )
    _write_own_workbook(inputs, combined_z_scores, perturbation_z_scores, study_summary)
    return list_written(inputs.files_folder)


@stage(
    "merge_study",
    "results",
    kinds=("file",),
    needs=(study_report,),
    tables={"table": WRITTEN_FILES},
    is_intact=is_published,
)
def study_results(inputs: Inputs) -> pd.DataFrame:
    """The study's folder under `results/`, replaced in one step, with its provenance."""
    return publish(inputs)

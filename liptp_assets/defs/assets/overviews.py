"""The reports of whole datasets and studies."""

import dagster as dg
import pandas as pd

from liptp_assets.analyses.study import summarise_study
from liptp_assets.analyses.study_comparisons import compare_conditions
from liptp_assets.defs.assets.sources import MEMBERS
from liptp_assets.defs.declaring import (
    ACROSS,
    Result,
    after,
    result,
    settings_but,
    settings_source,
    source,
    stored,
    written,
)
from liptp_assets.defs.partitions import DATASETS, STUDIES
from liptp_assets.defs.session import Session
from liptp_assets.home.index import REPORT
from liptp_assets.home.published_tables import WORKBOOK, WRITTEN_FILES, sheets
from liptp_assets.reports.dataset_report import write_dataset_report
from liptp_assets.reports.study_report import write_study_report
from liptp_assets.reports.workbook import write_workbook
from liptp_assets.schemas.analyses import STUDY_CONDITIONS, StudySummary
from liptp_assets.schemas.lip import LipTests
from liptp_assets.schemas.measurements import Measurements
from liptp_assets.schemas.qc import RunQuality
from liptp_assets.schemas.results import ConditionResults
from liptp_assets.schemas.study import STABILISED_TESTS, ConditionProfile, StudyComparisons
from liptp_assets.schemas.zscores import (
    CombinedZScores,
    DatasetZScores,
    PairZScores,
    PerturbationZScores,
)
from liptp_assets.settings import Settings

OF_DATASET = settings_source("dataset", DATASETS, *settings_but())
OF_STUDY = settings_source("study", STUDIES, *settings_but("input", "thermal", "shifts", "qc"))


@dg.asset(
    code_version="1",
    group_name="results",
    kinds={"html", "excel"},
    ins={"lip_tests": ACROSS, "settings": source(OF_DATASET)},
    **stored(DATASETS, WRITTEN_FILES),
)
def dataset_report(
    liptp: dg.ResourceParam[Session],
    measurements: Measurements | None,
    qc_metrics: RunQuality | None,
    pair_z_scores: PairZScores | None,
    dataset_z_scores: DatasetZScores | None,
    lip_tests: LipTests | None,
    settings: Settings,
) -> Result[pd.DataFrame]:
    """One offline page with the dataset's run quality and Z scores, and their workbook."""
    folder = liptp.new_folder()
    write_dataset_report(
        folder / REPORT,
        liptp.subject.name,
        settings.report,
        quality=qc_metrics,
        pairs=pair_z_scores,
        z_scores=dataset_z_scores,
        notes=measurements.notes if measurements else (),
        links=liptp.links("report"),
        lip=lip_tests,
        all_settings=settings,
    )
    write_workbook(
        folder / WORKBOOK, sheets(lip_tests, dataset_z_scores, pair_z_scores, qc_metrics)
    )
    return written(folder)


@dg.asset(
    code_version="1",
    group_name="analyses",
    kinds={"pandas"},
    ins={
        **dict.fromkeys(["result_tables", "qc_metrics", "pair_z_scores"], ACROSS),
        "settings": source(OF_STUDY),
    },
    deps=[MEMBERS],
    **stored(STUDIES, STUDY_CONDITIONS),
)
def study_summary(
    result_tables: dict[tuple[str, str], ConditionResults],
    qc_metrics: dict[str, RunQuality],
    pair_z_scores: dict[str, PairZScores],
    settings: Settings,
) -> Result[StudySummary]:
    """The study's osmolytes side by side, and run quality over its datasets."""
    proteins = {condition: results.proteins for condition, results in result_tables.items()}
    perturbations = {
        (dataset, test): perturbation
        for dataset, scores in pair_z_scores.items()
        for test, perturbation in scores.pairs[["test", "perturbation"]].to_numpy()
    }
    return result(summarise_study(proteins, qc_metrics, settings.report, perturbations))


@dg.asset(
    code_version="1",
    group_name="analyses",
    kinds={"scipy"},
    ins={"condition_profile": ACROSS, "settings": source(OF_STUDY)},
    deps=[MEMBERS],
    **stored(STUDIES, STABILISED_TESTS),
)
def study_comparisons(
    condition_profile: dict[tuple[str, str], ConditionProfile],
    study_summary: StudySummary,
    settings: Settings,
) -> Result[StudyComparisons]:
    """Tests between the study's osmolytes, concentrations and assays."""
    return result(compare_conditions(condition_profile, study_summary, settings.report))


@dg.asset(
    code_version="1",
    group_name="results",
    kinds={"html", "excel"},
    ins={"pair_z_scores": ACROSS, "lip_tests": ACROSS, "settings": source(OF_STUDY)},
    deps=[MEMBERS, *after("report", "dataset_report")],
    **stored(STUDIES, WRITTEN_FILES),
)
def study_report(
    liptp: dg.ResourceParam[Session],
    study_summary: StudySummary,
    study_comparisons: StudyComparisons,
    perturbation_z_scores: PerturbationZScores,
    combined_z_scores: CombinedZScores,
    pair_z_scores: dict[str, PairZScores],
    lip_tests: dict[str, LipTests],
    settings: Settings,
) -> Result[pd.DataFrame]:
    """One offline page that compares the study's osmolytes and datasets, and its workbook."""
    folder, merged = liptp.new_folder(), (study_summary, perturbation_z_scores, combined_z_scores)
    abundance = {name for name, pairs in pair_z_scores.items() if pairs.kind == "abundance"}
    write_study_report(
        folder / REPORT,
        liptp.subject.name,
        *merged,
        settings.report,
        links=liptp.links("report", "dataset_report"),
        comparisons=study_comparisons,
        lip_datasets=sorted(lip_tests),
        abundance_datasets=sorted(abundance - set(lip_tests)),
        all_settings=settings,
    )
    write_workbook(folder / WORKBOOK, sheets(*reversed(merged), study_comparisons))
    return written(folder)

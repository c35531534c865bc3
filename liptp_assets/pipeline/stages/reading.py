"""A dataset's measurements, and the quality of its runs."""

from datetime import UTC, datetime
from pathlib import PurePath
from typing import Any

from liptp_assets.names import distinct_names
from liptp_assets.pipeline.digests import digest
from liptp_assets.pipeline.stage import Inputs, stage
from liptp_assets.pipeline.subject import Subject
from liptp_assets.readers.dataset import read_measurements
from liptp_assets.readers.qc import assess_runs
from liptp_assets.reports.mzqc import write_mzqc
from liptp_assets.schemas.measurements import PEPTIDES, RUNS, Measurements
from liptp_assets.schemas.qc import QC_FLAGS, QC_METRICS, RunQuality

COMPARISON = "control and {condition}"
"""The part of the measurements that a condition's analysis rests on. Other osmolytes may come
and go without touching it."""
PROTEOME = "proteome"
NO_DATE = datetime(1970, 1, 1, tzinfo=UTC)
"""mzQC demands a date, and a real one would make each rerun differ."""

# A condition's folder stands beside the dataset's own result files.
_RESULT_SUFFIXES = {".html", ".json", ".mzqc", ".tsv", ".xlsx"}


def has_export(subject: Subject) -> bool:
    return bool(subject.contents.exports)


def _digest_values(measured: Measurements) -> str:
    flags = [measured.is_protein_level, measured.is_raw_spectronaut, measured.has_replicate_labels]
    return digest(measured.runs, measured.peptides, measured.intensities, measured.control, flags)


def _describe(measured: Measurements) -> dict[str, Any]:
    names = measured.treatments if measured.is_thermal else []
    like_files = [name for name in names if PurePath(name).suffix.lower() in _RESULT_SUFFIXES]
    conditions = {leaf: name for name, leaf in distinct_names(names, like_files).items()}
    digests = {
        COMPARISON.format(condition=leaf): _digest_values(measured.against_control(name))
        for leaf, name in conditions.items()
    }
    digests[PROTEOME] = digest(measured.proteome)
    digests["all"] = digest(
        _digest_values(measured), measured.precursors, measured.dropped_rows, measured.notes
    )
    return {"conditions": conditions, "digests": digests}


@stage(
    "read_dataset",
    "reading",
    files=("exports", "annotations", "fastas"),
    settings=("control", "input", "qc.exclude_runs"),
    tables={"peptides": PEPTIDES, "runs": RUNS},
    applies=has_export,
    describe=_describe,
)
def measurements(inputs: Inputs) -> Measurements:
    """One intensity per peptide and run, with the design of the experiment, checked."""
    return read_measurements(inputs.subject.contents, inputs.settings)


@stage(
    "read_dataset",
    "reading",
    needs=(measurements,),
    files=("exports", "qc_files"),
    settings=("qc",),
    tables={"metrics": QC_METRICS, "flags": QC_FLAGS},
    published=("metrics", "flags"),
    applies=lambda subject: has_export(subject) or bool(subject.contents.qc_files),
)
def qc_metrics(inputs: Inputs) -> RunQuality:
    """Quality metrics per run, from the export and any QC files, with suspect runs flagged."""
    files, measured = inputs.subject.contents.qc_files, inputs.optional(measurements)
    quality = assess_runs(files, measured, inputs.settings.qc, inputs.map_shards)
    exports = [path.name for path in inputs.subject.contents.exports]
    write_mzqc(inputs.files_folder / "qc_metrics.mzQC", quality, NO_DATE, exports)
    return quality


def comparison(inputs: Inputs) -> Measurements:
    """The measurements of the partition's condition and the control."""
    return inputs[measurements].against_control(inputs.condition)

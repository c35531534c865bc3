"""Run quality: what readers make of a run's files, and the result."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import pandas as pd

from liptp_assets.schemas.measurements import PROTEIN, RUN
from liptp_assets.schemas.table import Column, Table

PROTON_DA = 1.00727649
ISOTOPE_SPACING_DA = 1.00335483

_SCAN = Column("scan", "integer", "Scan number.")

SCANS = Table(
    "scans",
    "One row per spectrum, sorted by scan.",
    (
        _SCAN,
        Column("time_min", "number", "Scan time, in minutes."),
        Column("level", "integer", "MS level."),
        Column("total_intensity", "number", "Total ion current."),
        Column("base_intensity", "number", "Intensity of the base peak."),
        Column("signal_to_noise", "number", "Of the base peak."),
        Column("n_peaks", "number", "Points in the spectrum."),
        Column("injection_time_ms", "number", "Ion injection time, in milliseconds."),
    ),
    key=("scan",),
)
PEAKS = Table(
    "peaks",
    "One row per fragmented precursor, with its chromatographic peak, sorted by fragment scan.",
    (
        _SCAN,
        Column("mz", "number", "Observed precursor m/z."),
        Column("apex_scan", "integer", "Scan at the peak's apex."),
        Column("width_scans", "number", "Full width at half maximum, in scan numbers."),
        Column("height", "number", "Intensity at the apex."),
        Column("sampled_intensity", "number", "Intensity when the precursor was fragmented."),
    ),
)
MATCHES = Table(
    "matches",
    "One row per spectrum, peptide and protein that a search reported, in the file's order.",
    (
        _SCAN,
        Column("charge", "integer", "Charge state."),
        Column("sequence", "text", "Residues, with a symbol after each modified one."),
        Column(
            "before", "text", "Preceding residue; `-` at the protein's start, empty if unknown."
        ),
        Column("after", "text", "Following residue; `-` at the protein's end, empty if unknown."),
        PROTEIN,
        Column("is_decoy", "flag", "The protein is a decoy."),
        Column("score", "number", "The search engine's score."),
        Column("mh_da", "number", "Theoretical (M+H)+, in daltons."),
        Column("listed_mh_da", "number", "The same from the list of sequences, if there is one."),
    ),
)

ScoreKind = Literal["spec_e_value", "log_e_value", "q_value", "xcorr", "rank"]
"""``rank`` is for searches with no known score: 0 for a match that the file accepts, else 1."""


@dataclass(frozen=True)
class Search:
    """`MATCHES`, their kind of score, and the symbols of phosphate (None if not known)."""

    matches: pd.DataFrame
    score_kind: ScoreKind
    phosphate_symbols: tuple[str, ...] | None = None


@dataclass(frozen=True)
class RunTables:
    """All that is known of one run: `SCANS`, `PEAKS` and a search, each None without its file."""

    scans: pd.DataFrame | None = None
    peaks: pd.DataFrame | None = None
    search: Search | None = None


QC_METRICS = Table(
    "qc_metrics",
    "One row per run and metric. C-5 and C-6 stand under a pair of series, as `X vs Y`.",
    (
        RUN,
        Column("metric", "text", "The metric's code."),
        Column("value", "number", "Empty where it cannot be computed."),
        Column("unit", "text", "The value's unit."),
        Column("note", "text", "Why the value is empty, or what was left out of it."),
    ),
    key=("run", "metric"),
)

FLAG_KINDS = {
    "failed_injection": "The run has far fewer peptides or far less signal than its peers.",
    "outlier": "Another metric of the run lies far from its peers'.",
    "swapped": "Two runs each look like the other's sample.",
    "mislabelled": "The run looks like another temperature or condition, or repeats another run.",
    "incomplete_files": "The run's files cover different scans, or a partner file is missing.",
}
QC_FLAGS = Table(
    "qc_flags",
    "One row per run and kind of alarm.",
    (
        RUN,
        Column("kind", "text", f"One of {', '.join(f'`{kind}`' for kind in FLAG_KINDS)}."),
        Column("message", "text", "What was seen, and what to do."),
    ),
    key=("run", "kind"),
)


class Flag(NamedTuple):
    """A row of `QC_FLAGS`."""

    run: str
    kind: str
    message: str


QC_SOURCES = Table(
    "qc_sources",
    "One row per run, or pair of series, and file that its NIST metrics were computed from.",
    (RUN, Column("file", "text", "The file's name.")),
)


@dataclass(frozen=True)
class RunQuality:
    """`QC_METRICS`, `QC_FLAGS` and `QC_SOURCES` of one dataset, and remarks for the user."""

    metrics: pd.DataFrame = field(default_factory=QC_METRICS.empty)
    flags: pd.DataFrame = field(default_factory=QC_FLAGS.empty)
    sources: pd.DataFrame = field(default_factory=QC_SOURCES.empty)
    notes: tuple[str, ...] = ()

"""Whether files that share a prefix are really of one run, and cover the same part of it."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from liptp_assets.errors import InputError
from liptp_assets.schemas.qc import PROTON_DA, REFERENCE_LEVEL

TIME_DISORDER_MIN = 1.0
"""Instruments that scan in parallel number their spectra a little out of order, never more."""
_TOLERATED_SHARE = 0.01  # Tools differ on the odd scan, and other runs on many.
_WIDEST_ISOLATION_MZ = 30  # Allowed beyond a stated window, since tables state none.
_TIME_TOLERANCE_MIN = 0.01  # Tables round their times.


def _different_runs(path: Path, other: Path, evidence: str) -> InputError:
    problem = f"this file and `{other.name}` seem to be of different runs: {evidence}"
    return InputError.at(path, problem, "Put the files of one and the same run under one prefix")


def check_fragment_scans(
    numbers: pd.Series, path: Path, scans: pd.DataFrame, scans_path: Path
) -> None:
    """Scans that were identified or picked must be fragment scans of the run."""
    distinct = numbers.unique()
    levels = scans["level"][scans["scan"].isin(distinct)]
    if len(distinct) and levels.empty:
        raise _different_runs(path, scans_path, "they have no scan in common")
    if (n_survey := (levels == 1).sum()) > max(2, _TOLERATED_SHARE * len(levels)):
        evidence = f"{n_survey:,} of its {len(distinct):,} fragment scans are MS1 scans there"
        raise _different_runs(path, scans_path, evidence)


def check_precursors(
    matches: pd.DataFrame, path: Path, precursors: pd.DataFrame, other: Path
) -> None:
    """An identified peptide must lie near the ``precursor_mz`` of its scan, or in its window."""
    fragmented = precursors.reindex(matches["scan"]).set_axis(matches.index)
    expected = (matches["mh_da"] - PROTON_DA) / matches["charge"] + PROTON_DA
    distances = (fragmented["precursor_mz"] - expected).abs()
    distances = (distances - fragmented["window_width_mz"].fillna(0) / 2).dropna()
    if (
        len(distances) > 2
        and (n_far := (distances > _WIDEST_ISOLATION_MZ).sum()) > len(distances) / 2
    ):
        evidence = f"{n_far:,} of {len(distances):,} peptides lie far from the fragmented m/z"
        raise _different_runs(path, other, evidence)


def check_same_scans(scans: pd.DataFrame, path: Path, others: pd.DataFrame, other: Path) -> None:
    both = scans.merge(others, on="scan", validate="1:1")
    if both.empty:
        raise _different_runs(path, other, "they have no scan in common")
    differs = ~np.isclose(both["time_min_x"], both["time_min_y"], 0, _TIME_TOLERANCE_MIN)
    is_other_level = (both["level_x"] != both["level_y"]) & (both["level_y"] != REFERENCE_LEVEL)
    if (differs | is_other_level).mean() > _TOLERATED_SHARE:
        raise _different_runs(path, other, "their scans differ in time or MS level")


def describe_gap(numbers: pd.Series, path: Path, known: pd.Series, other: Path) -> Iterator[str]:
    """A remark if the other file lacks many of these scans, as one that was cut short does."""
    distinct = pd.Series(numbers.unique())
    if (n_absent := (~distinct.isin(known)).sum()) > max(2, _TOLERATED_SHARE * len(distinct)):
        yield (
            f"`{other.name}` lacks {n_absent:,} of the {len(distinct):,} scans in `{path.name}`; "
            "it may be cut short or of another run."
        )

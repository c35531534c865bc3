"""The precursors of an export that are worth looking for in a run's spectra."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from liptp_assets.qc.dia import N_STRETCHES
from liptp_assets.schemas.measurements import Measurements
from liptp_assets.schemas.qc import PROBES, PROTON_DA, ExportedRun

_PER_STRETCH = 200
"""Their median error is known to a tenth of its spread, and strong peaks are seldom mistaken."""
_SELDOM_MODIFIED = r"[ADEFGHIKLNPQRSTVWY]+"
"""No C or M, whose usual modifications a stripped sequence does not tell."""


def choose_probes(measurements: Measurements, runs: Collection[str]) -> dict[str, ExportedRun]:
    """For each of these runs of the export, the strongest precursors of each stretch of time."""
    precursors = measurements.precursors
    rows = precursors.groupby("run_index").indices if runs else {}
    return {
        run: _choose(measurements, precursors.iloc[rows.get(index, [])])
        for index, run in enumerate(measurements.runs["run"])
        if run in runs
    }


def _choose(measurements: Measurements, precursors: pd.DataFrame) -> ExportedRun:
    peptide = precursors["peptide_index"].to_numpy()
    found = precursors.assign(
        time_min=precursors["retention_time_min"],
        intensity=measurements.intensities[peptide, precursors["run_index"]],
        sequence=measurements.peptides["peptide"].array[peptide],
    )
    has_mz = bool(found["mz"].notna().any())
    is_usable = found["mz"] > 0
    if not has_mz:
        is_usable = found["sequence"].str.fullmatch(_SELDOM_MODIFIED) & (found["charge"] > 0)
    found = found[is_usable & np.isfinite(found["time_min"])]
    found = found.sort_values(["time_min", "peptide_index", "charge", "mz"], ignore_index=True)
    found["stretch"] = found.index * N_STRETCHES // max(len(found), 1)
    strongest = found.sort_values("intensity", ascending=False, kind="stable")
    chosen = strongest.groupby("stretch").head(_PER_STRETCH)
    if not has_mz and len(chosen):
        from pyteomics.mass import fast_mass

        chosen = chosen.assign(mz=chosen["sequence"].map(fast_mass) / chosen["charge"] + PROTON_DA)
    width_s = precursors["peak_width_s"][precursors["peak_width_s"] > 0].median()
    return ExportedRun(PROBES.conform(chosen), float(width_s), has_mz)

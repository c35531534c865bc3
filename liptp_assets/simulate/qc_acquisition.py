"""An invented digest, eluting in Gaussian peaks and sampled by a top-N method."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from liptp_assets.schemas.measurements import Floats
from liptp_assets.schemas.qc import PROTON_DA

# A plain top-N method, and few enough peptides that a run is written in a moment.
CYCLE_S = 2.0
TOP_N = 5
DETECTION_LIMIT = 1e4
_PEPTIDES_PER_MIN = 60
_EXCLUSION_S = 10.0
_FWHM_TO_SD = 1 / np.sqrt(8 * np.log(2))
_INNER_RESIDUES = np.array(list("AADEEFGGHIKLLMNPQSSTVVY"))


@dataclass(frozen=True)
class SimulatedRun:
    """One run and its truth.

    Attributes
    ----------
    peptides
        sequence, protein, charge, mh_da, mz, apex_s, width_s and height.
    scans
        scan, time_s, level, and for a fragment scan the row of its peptide (else -1), the
        precursor's sampled_intensity and the e_value of the match.
    """

    name: str
    peptides: pd.DataFrame
    scans: pd.DataFrame

    def intensities_at(self, time_s: float) -> Floats:
        """Of every peptide; 0 below the detection limit."""
        return _intensities(self.peptides, time_s)

    @property
    def fragments(self) -> pd.DataFrame:
        """The fragment scans, each with its peptide's columns."""
        return self.scans[self.scans["level"] == 2].join(self.peptides, on="peptide")


def simulate_run(number: int, duration_min: float, seed: int, loading: float = 1.0) -> SimulatedRun:
    """Runs of one seed and duration are injections of the same sample."""
    peptides = _invent_sample(duration_min, np.random.default_rng([seed, 0]))
    rng = np.random.default_rng([seed, number])
    count = len(peptides)
    peptides["apex_s"] += rng.normal(0, 3) + rng.normal(0, 1.5, count)
    peptides["width_s"] *= rng.lognormal(0, 0.03)
    peptides["height"] *= loading * rng.lognormal(0, 0.1) * rng.lognormal(0, 0.15, count)
    peptides["mz"] *= 1 + (rng.normal(0, 0.5) + rng.normal(0, 1, count)) / 1e6
    scans = _acquire(peptides, duration_min)
    strength = np.log10(scans["sampled_intensity"] / DETECTION_LIMIT)
    scans["e_value"] = 10 ** -(9 + 3.5 * strength + rng.normal(0, 2, len(scans)))
    return SimulatedRun(f"simulated_qc_{number:02d}", peptides, scans)


def _invent_sample(duration_min: float, rng: np.random.Generator) -> pd.DataFrame:
    count = max(round(_PEPTIDES_PER_MIN * duration_min), 1)
    lengths = rng.integers(7, 24, count)
    ends = rng.choice(["K", "R", "L"], count, p=[0.5, 0.45, 0.05])
    sequences = [
        "".join(rng.choice(_INNER_RESIDUES, length - 1)) + end
        for length, end in zip(lengths, ends, strict=True)
    ]
    charge = 2 + (rng.random(count) < (lengths - 7) / 20) + (rng.random(count) < 0.05)
    mh_da = (111.1 * lengths + rng.normal(19, 40, count)).round(5)
    return pd.DataFrame(
        {
            "sequence": sequences,
            "protein": [f"SIM{index // 8:05d}" for index in range(count)],
            "charge": charge,
            "mh_da": mh_da,
            "mz": (mh_da - PROTON_DA) / charge + PROTON_DA,
            "apex_s": 60 * duration_min * (0.05 + 0.9 * rng.beta(1.5, 1.5, count)),
            "width_s": rng.lognormal(np.log(12), 0.2, count),
            "height": DETECTION_LIMIT * 10 ** rng.normal(2, 0.7, count),
        }
    )


def elute(peptides: pd.DataFrame, time_s: float) -> Floats:
    """The intensity of each Gaussian peak of ``apex_s``, ``width_s`` and ``height``."""
    apex_s, width_s, height = (peptides[c].to_numpy() for c in ("apex_s", "width_s", "height"))
    return height * np.exp(-0.5 * ((time_s - apex_s) / (_FWHM_TO_SD * width_s)) ** 2)


def _intensities(peptides: pd.DataFrame, time_s: float) -> Floats:
    intensities = elute(peptides, time_s)
    return np.where(intensities >= DETECTION_LIMIT, intensities, 0)


def _acquire(peptides: pd.DataFrame, duration_min: float) -> pd.DataFrame:
    """Each cycle is an MS1 scan and fragment scans of the strongest precursors not excluded."""
    rows = []
    excluded_until_s = np.zeros(len(peptides))
    for time_s in np.arange(0, 60 * duration_min, CYCLE_S):
        rows.append((time_s, 1, -1, np.nan))
        available = _intensities(peptides, time_s) * (excluded_until_s <= time_s)
        present = np.flatnonzero(available)
        chosen = present[np.argsort(-available[present])[:TOP_N]]
        excluded_until_s[chosen] = time_s + _EXCLUSION_S
        rows += [
            (time_s + CYCLE_S * rank / (TOP_N + 1), 2, peptide, available[peptide])
            for rank, peptide in enumerate(chosen, start=1)
        ]
    scans = pd.DataFrame(rows, columns=["time_s", "level", "peptide", "sampled_intensity"])
    return scans.assign(scan=scans.index + 1)

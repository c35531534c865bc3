"""The ``.smaqc`` alternatives, which reproduce PNNL's SMAQC 1.3 where it differs from ours."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cached_property, partial

import numpy as np
import pandas as pd

from liptp_assets.qc import nist
from liptp_assets.qc.readings import Reading, Readings, evaluate, median, ranks_within, summarise
from liptp_assets.qc.run_terms import RunTerms
from liptp_assets.schemas.measurements import Floats
from liptp_assets.schemas.qc import PROTON_DA

_SYMBOLS = re.compile(r"[^A-Z]+")
_WIDTH_WINDOWS = {"C-3A": (0.0, 1.0), "C-3B": (0.25, 0.75), **nist.WIDTH_WINDOWS}


def merge_peptides(sequences: Iterable[str]) -> np.ndarray:
    """Per distinct sequence, in the file's order, the index of the founder of its group.

    A sequence joins the first founder with the same residues and symbols, none of which stands
    more than one residue away.
    """
    founders: dict[tuple[str, ...], list[tuple[int, list[int]]]] = defaultdict(list)
    groups = []
    for index, sequence in enumerate(sequences):
        if sequence.isalpha():
            groups.append(index)
            continue
        pieces = _SYMBOLS.split(sequence)
        sites = [len("".join(pieces[:end])) for end in range(1, len(pieces))]
        alike = founders["".join(pieces), *_SYMBOLS.findall(sequence)]
        for founder, its_sites in alike:
            if all(abs(ours - its) <= 1 for ours, its in zip(sites, its_sites, strict=True)):
                groups.append(founder)
                break
        else:
            alike.append((index, sites))
            groups.append(index)
    return np.array(groups, dtype=np.int64)


class _SmaqcTerms:
    """The sets that only SMAQC's formulas use."""

    def __init__(self, run: RunTerms) -> None:
        self.run = run

    @cached_property
    def merged_peptides(self) -> np.ndarray:
        peptides = self.run.psms["peptide"].to_numpy()
        return merge_peptides(self.run.sequences.tolist())[peptides]

    @cached_property
    def record_widths_s(self) -> Floats:
        """By scan, the widths of the rows of A that tie or beat their ion's best score so far."""
        rows = self.run.best_matches.sort_values("scan", kind="stable")
        return self.run.widths_s(rows[rows["cost"] <= rows.groupby("ion")["cost"].cummin()])

    @cached_property
    def height_ratios(self) -> Floats:
        height = self.run.of_peaks(self.run.psms, "height")
        sampled = self.run.of_peaks(self.run.psms, "sampled_intensity")
        return np.sort(height / np.where(sampled <= 0, np.inf, sampled))

    @cached_property
    def searched_peaks(self) -> pd.DataFrame:
        return self.run.peaks[self.run.peaks["scan"].isin(self.run.best_matches["scan"])]


def _width(terms: _SmaqcTerms, window: tuple[float, float]) -> Reading:
    widths = terms.record_widths_s
    return median(widths[ranks_within(len(widths), *window)], nist.WIDTH)


def _theoretical_mz(terms: _SmaqcTerms) -> Reading:
    psms = terms.run.psms
    mh = psms["listed_mh_da"].fillna(psms["mh_da"])
    mz = (mh + (psms["charge"] - 1) * PROTON_DA) / psms["charge"]
    return median(mz.unique(), "theoretical mass")


def _early_signal_to_noise(terms: _SmaqcTerms) -> Reading:
    scans = np.sort(terms.run.psms["scan"])
    return nist.fragment_median(terms.run, scans[: 3 * len(scans) // 4], "signal_to_noise", "S/N")


def _identified_share(terms: _SmaqcTerms, quarter: int) -> Reading:
    return nist.identified_share(terms.run, terms.searched_peaks, quarter)


_FORMULAS: dict[str, Callable[[_SmaqcTerms], Reading]] = {
    **{f"{code}.smaqc": partial(_width, window=window) for code, window in _WIDTH_WINDOWS.items()},
    "DS-2B.smaqc": lambda terms: nist.middle_scan_count(terms.run, 2, 2),
    "DS-3A.smaqc": lambda terms: median(terms.height_ratios, nist.PEAK),
    "DS-3B.smaqc": lambda terms: summarise(terms.height_ratios, nist.lower_half_median, nist.PEAK),
    "IS-2.smaqc": _theoretical_mz,
    "MS2-2.smaqc": _early_signal_to_noise,
    **{
        f"MS2-4{letter}.smaqc": partial(_identified_share, quarter=quarter)
        for quarter, letter in enumerate("ABCD")
    },
}


def smaqc_readings(run: RunTerms) -> Readings:
    terms = _SmaqcTerms(run)
    by_merged_peptide = nist.peptide_formulas(lambda _: terms.merged_peptides, ".smaqc")
    return evaluate(_FORMULAS, terms) | evaluate(by_merged_peptide, run)

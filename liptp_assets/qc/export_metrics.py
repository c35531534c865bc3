"""The metrics that a quantitative export gives, run by run."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from liptp_assets.qc import nist
from liptp_assets.qc.cleavage import count_internal_sites
from liptp_assets.qc.design import Links, find_peers, median_over
from liptp_assets.qc.likeness import MIN_SHARED, compare_runs, log_intensities
from liptp_assets.qc.readings import (
    Reading,
    Readings,
    UndefinedError,
    evaluate,
    interquartile_range,
    median,
    ratio,
)
from liptp_assets.schemas.measurements import Floats, Measurements

_COMPARABLE = f"with {MIN_SHARED} varying values in common"
_FROM_PRECURSORS = "from the export's precursors"


def export_readings(measurements: Measurements) -> list[Readings]:
    """One entry per row of ``measurements.runs``."""
    quantities = _Quantities(measurements)
    return [
        evaluate(quantities.formulas, run) | _elution_readings(precursors)
        for run, precursors in enumerate(split_precursors(measurements))
    ]


class _Quantities:
    """The formulas on intensities and sequences. Each takes the index of a run."""

    def __init__(self, measurements: Measurements) -> None:
        peptides = measurements.peptides
        self._is_protein_level = measurements.is_protein_level
        self._intensities = measurements.intensities
        self._is_found = np.ascontiguousarray(measurements.intensities.T > 0)
        self._n_in_dataset = int(self._is_found.any(axis=0).sum())
        self._proteins = pd.factorize(peptides["protein"].where(peptides["protein"] != ""))[0]
        self._sites = count_internal_sites(peptides["peptide"])
        self._classes = {name: (peptides["trypticity"] == name).to_numpy() for name in ("FT", "HT")}
        self._has_classes = bool((peptides["trypticity"] != "").any())
        is_in_use = ~measurements.runs["is_excluded"].to_numpy()
        self._peers = find_peers(measurements.runs, is_in_use)
        self._typical = median_over(self._intensities, self._is_found.T & is_in_use)
        self._likeness = compare_runs(log_intensities(measurements.intensities))

    @property
    def formulas(self) -> dict[str, Callable[[int], Reading]]:
        peers = self._peers
        return {
            "peptides": lambda run: Reading(self._count(run)),
            "proteins": self._count_proteins,
            "missing_share": self._missing_share,
            "median_intensity": lambda run: median(
                self._intensities[self._is_found[run], run], "intensity"
            ),
            "relative_intensity": self._relative_intensity,
            "half_tryptic_share": lambda run: self._share(run, self._class("HT")),
            "missed_cleavage_share": lambda run: self._share(run, self._sites > 0),
            "replicate_correlation": partial(self._correlation, peers.replicates, "replicate"),
            "neighbour_correlation": partial(
                self._correlation, peers.neighbours, "neighbouring temperature"
            ),
            "scatter": self._scatter,
            "P-2C": lambda run: Reading(self._count(run, self._class("FT"))),
            "P-3": lambda run: ratio(
                self._count(run, self._class("HT")),
                self._count(run, self._class("FT")),
                "no fully tryptic peptide",
            ),
            "P-4A": lambda run: self._share(run, self._class("FT")),
            "P-4B": lambda run: self._share(run, self._sites),
        }

    def _count(self, run: int, weights: np.ndarray | None = None) -> int:
        if self._is_protein_level:
            raise UndefinedError("the data are of proteins")
        is_found = self._is_found[run]
        return int(is_found.sum() if weights is None else (weights * is_found).sum())

    def _share(self, run: int, weights: np.ndarray) -> Reading:
        return ratio(self._count(run, weights), self._count(run), "no peptide found")

    def _class(self, name: str) -> np.ndarray:
        if not (self._has_classes or self._is_protein_level):
            raise UndefinedError("needs a FASTA or the export's digest type")
        return self._classes[name]

    def _count_proteins(self, run: int) -> Reading:
        n_peptides = np.bincount(self._proteins[self._is_found[run]] + 1)
        return Reading(int(np.count_nonzero(n_peptides[1:])))  # The first is of no protein.

    def _missing_share(self, run: int) -> Reading:
        n_missing = self._n_in_dataset - self._is_found[run].sum()
        return ratio(n_missing, self._n_in_dataset, "the dataset has no intensity")

    def _relative_intensity(self, run: int) -> Reading:
        """Unlike the median intensity, it is not raised by the loss of a weak run's weakest."""
        ratios = (self._intensities[:, run] / self._typical)[self._is_found[run]]
        return median(ratios, "intensity in a run that is in use")

    def _correlation(self, links: Links, peer: str, run: int) -> Reading:
        if not links[run].any():
            raise UndefinedError(f"no {peer}")
        return median(self._likeness.correlations[run, links[run]], f"{peer} {_COMPARABLE}")

    def _scatter(self, run: int) -> Reading:
        is_comparable = self._peers.others[run] & ~np.isnan(self._likeness.correlations[run])
        if not is_comparable.any():
            raise UndefinedError(f"no other run {_COMPARABLE}")
        return Reading(np.sqrt(self._likeness.distances[run, is_comparable].min()) / np.log(2))


@dataclass(frozen=True)
class RunPrecursors:
    """One run's rows of `PRECURSORS`, and the columns that the export has at all."""

    columns: dict[str, np.ndarray]

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self.columns:
            raise UndefinedError(f"the export gives no {_COLUMN_WORDS[name]}")
        return self.columns[name]


_COLUMN_WORDS = {
    "peptide_index": "precursor",
    "charge": "charge",
    "mz": "precursor m/z",
    "retention_time_min": "retention time",
    "peak_width_s": "peak width",
}


def split_precursors(measurements: Measurements) -> list[RunPrecursors]:
    """One entry per row of ``measurements.runs``."""
    precursors, n_runs = measurements.precursors, len(measurements.runs)
    if not precursors["run_index"].is_monotonic_increasing:
        precursors = precursors.sort_values("run_index", kind="stable")
    ends = np.searchsorted(precursors["run_index"], np.arange(1, n_runs))
    parts = {
        name: np.split(precursors[name].to_numpy(), ends)
        for name in _COLUMN_WORDS
        if precursors[name].notna().any()
    }
    return [RunPrecursors({name: parts[name][run] for name in parts}) for run in range(n_runs)]


def _middle_times(precursors: RunPrecursors) -> Floats:
    """The retention times in [a, b], sorted."""
    times = precursors["retention_time_min"]
    if not len(times := np.sort(times[~np.isnan(times)])):
        raise UndefinedError("no retention time")
    return times[(times >= times[len(times) // 4]) & (times <= times[3 * len(times) // 4])]


def _rate(precursors: RunPrecursors) -> Reading:
    times = _middle_times(precursors)
    return ratio(len(times), np.ptp(times), "C-2A is 0")


def _width_in_window(precursors: RunPrecursors, window: tuple[float, float]) -> Reading:
    widths, times = precursors["peak_width_s"], precursors["retention_time_min"]
    first, last = np.fmin.reduce(times, initial=np.inf), np.fmax.reduce(times, initial=-np.inf)
    if not last > first:
        raise UndefinedError("no two retention times")
    return nist.median_width_in(window, (times - first) / (last - first), widths)


def _charge_ratio(precursors: RunPrecursors, charge: int) -> Reading:
    return nist.charge_ratio(precursors["charge"], charge)


_ELUTION_FORMULAS: dict[str, Callable[[RunPrecursors], Reading]] = {
    "C-2A": lambda precursors: Reading(np.ptp(_middle_times(precursors))),
    "C-2B": _rate,
    "C-3A": lambda precursors: median(precursors["peak_width_s"], nist.WIDTH),
    "C-3B": lambda precursors: interquartile_range(precursors["peak_width_s"], nist.WIDTH),
    **{code: partial(_width_in_window, window=at) for code, at in nist.WIDTH_WINDOWS.items()},
    "IS-2": lambda precursors: median(precursors["mz"], "m/z"),
    **{code: partial(_charge_ratio, charge=z) for code, z in nist.CHARGE_RATIOS.items()},
}


def _elution_readings(precursors: RunPrecursors) -> Readings:
    return {
        code: Reading(value, note or _FROM_PRECURSORS)
        for code, (value, note) in evaluate(_ELUTION_FORMULAS, precursors).items()
    }


def elution_orders(measurements: Measurements) -> dict[str, pd.Series]:
    """Each run's peptides in the order in which they first elute; none without retention times."""
    orders = {}
    for run, precursors in zip(
        measurements.runs["run"], split_precursors(measurements), strict=True
    ):
        if (times := precursors.columns.get("retention_time_min")) is not None:
            peptides = precursors["peptide_index"]
            rows = np.lexsort((peptides, times))[: np.count_nonzero(~np.isnan(times))]
            orders[run] = measurements.peptides["peptide"].iloc[pd.unique(peptides[rows])]
    return orders

"""Runs whose metrics lie far from their peers'.

A run is compared with two independent expectations, such as its replicates and the trend of the
neighbouring temperatures, and is an outlier only if it departs from both in the same direction.
So a real trend, a real effect of a condition or one bad peer raises no alarm.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from liptp_assets.qc.design import Peers, find_peers, median_over
from liptp_assets.qc.readings import Readings
from liptp_assets.schemas.measurements import Floats
from liptp_assets.schemas.qc import Flag
from liptp_assets.schemas.qc_metrics import METRICS, Alarm, Metric

_MAD_TO_SD = 1.4826
_AMOUNTS = {
    "peptides",
    "proteins",
    "median_intensity",
    "identified_spectra",
    "identified_peptides",
    "MS1-2B",
}
"""The metrics that a failed injection lowers."""


class _Finding(NamedTuple):
    metric: Metric
    value: float
    expected: float

    def describe(self) -> str:
        unit = f" {self.metric.unit}" if self.metric.unit in ("s", "min", "ppm") else ""
        value, expected = (
            f"{number:,.0f}" if abs(number) >= 100 else f"{number:.3g}" for number in self[1:]
        )
        name = f"{self.metric.meaning} (`{self.metric.code}`)"
        return f"{name} is {value}{unit}, where its peers suggest {expected}{unit}."


def flag_outliers(runs: pd.DataFrame, readings: Sequence[Readings], least_z: float) -> list[Flag]:
    """One flag per outlying run of `RUNS`. Excluded runs are neither flagged nor peers."""
    is_in_use = ~runs["is_excluded"].to_numpy()
    findings: dict[int, list[_Finding]] = {}
    for metric in METRICS.values():
        if metric.alarm is None:
            continue
        values = np.array([each.get(metric.code, [np.nan])[0] for each in readings], np.float64)
        for run, expected in _find(runs, np.where(is_in_use, values, np.nan), metric, least_z):
            findings.setdefault(run, []).append(_Finding(metric, values[run], expected))
    return [_flag(runs["run"].iloc[run], found) for run, found in sorted(findings.items())]


def _flag(run: str, findings: list[_Finding]) -> Flag:
    has_failed = any(f.metric.code in _AMOUNTS and f.value < f.expected for f in findings)
    kind = "failed_injection" if has_failed else "outlier"
    verdict = "looks like a failed injection" if has_failed else "is an outlier"
    evidence = " ".join(finding.describe() for finding in findings)
    mend = "Look at its chromatogram; measure it again, or add it to `[qc] exclude_runs`."
    return Flag(run, kind, f"`{run}` {verdict}. {evidence} {mend}")


def _find(
    runs: pd.DataFrame, values: Floats, metric: Metric, least_z: float
) -> Iterator[tuple[int, float]]:
    """Outlying runs and their expected values, worst first. Each then stops being a peer."""
    alarm: Alarm = metric.alarm or Alarm(np.inf)
    least = alarm.least
    if alarm.is_fold:
        if not (values > 0).any():
            return
        # A count of 0 has no logarithm, and is the worst case of all.
        values, least = np.log(np.maximum(values, values[values > 0].min() / 100)), np.log(least)
    is_known = ~np.isnan(values)
    while is_known.sum() >= 3 and is_known.sum() > (~np.isnan(values)).sum() / 2:
        departure, _ = _departures(runs, np.where(is_known, values, np.nan))
        if metric.code == "best_correlation":
            departure = np.minimum(departure, 0)
        worst = int(np.argmax(np.abs(departure)))
        if abs(departure[worst]) < least:
            return
        is_known[worst] = False
        if (
            abs(departure[worst])
            < least_z * _departures(runs, np.where(is_known, values, np.nan))[1]
        ):
            return
        expected = values[worst] - departure[worst]
        yield worst, float(np.exp(expected) if alarm.is_fold else expected)


def _departures(runs: pd.DataFrame, values: Floats) -> tuple[Floats, float]:
    """Each value's distance from the nearest expectation (0 if none), and the usual scatter."""
    is_known = ~np.isnan(values)
    peers = find_peers(runs, is_known)
    is_gradient = bool(peers.neighbours.any())
    if is_gradient:
        values = values - _batch_offsets(values, peers)
    replicates = median_over(values, peers.replicates)
    counterparts = median_over(values, peers.counterparts)
    has_replicates = ~np.isnan(replicates)
    below, above = median_over(values, peers.below), median_over(values, peers.above)
    # At the end of a gradient, the trend goes on by its last step.
    beyond_top = 2 * below - median_over(below, peers.below)
    beyond_bottom = 2 * above - median_over(above, peers.above)
    below, above = (
        np.where(np.isnan(below), beyond_bottom, below),
        np.where(np.isnan(above), beyond_top, above),
    )
    trend = (below + above) / 2 if is_gradient else counterparts
    if peers.replicates.sum(axis=1).max() > 1 and not is_gradient:
        trend = np.where(peers.replicates.sum(axis=1) > 2, np.nan, trend)

    loose = [np.where(has_replicates, np.nan, each) for each in (below, above, counterparts)]
    expectations = np.array([replicates, trend, *loose])
    nearest = np.clip(values, np.fmin.reduce(expectations), np.fmax.reduce(expectations))
    scatter = np.abs(values - np.where(has_replicates, replicates, trend))
    scatter = scatter[~np.isnan(scatter)]
    return np.nan_to_num(values - nearest), _MAD_TO_SD * np.median(scatter) if len(scatter) else 0


def _batch_offsets(values: Floats, peers: Peers) -> Floats:
    """How far each run's replicate lies from the others over the whole gradient."""
    own = np.eye(len(values), dtype=bool)
    offsets = values - median_over(values, peers.replicates | own)
    series = peers.condition & peers.batch
    return np.where(series.sum(axis=1) >= 3, np.nan_to_num(median_over(offsets, series)), 0)

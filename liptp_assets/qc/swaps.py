"""Runs that hold another sample than their label says.

All is judged on the distances between runs: the variance of their log ratios, which a run's
loading does not change. Only the labels' own claims are tested, namely that replicates agree and
that neighbouring temperatures are alike. That two conditions differ, however much, is no evidence.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from liptp_assets.qc.design import Links, Peers, describe_place, find_peers
from liptp_assets.schemas.measurements import Floats, Measurements
from liptp_assets.schemas.qc import Flag

MAX_PEPTIDES = 2000
MIN_SHARED = 10
LOG_RATIO_LIMIT = np.log(8)
"""Single values further than this from their peptide's median would outweigh all others."""
LEAST_REVERSAL = 0.25
LEAST_Z = 4
CLOSER_FOLD = 2
_MEND = "Check the annotation against the sample list and correct it, or use `[qc] exclude_runs`."


def flag_mislabelled(measurements: Measurements) -> list[Flag]:
    """Flags for swapped pairs, for runs that belong elsewhere, and for copies of another run."""
    is_in_use = ~measurements.runs["is_excluded"].to_numpy()
    runs = measurements.runs[is_in_use].reset_index(drop=True)
    is_found = (measurements.intensities > 0) & is_in_use
    rows = _choose_peptides(is_found.sum(axis=1))
    if len(runs) < 2 or len(rows) < MIN_SHARED:
        return []
    intensities = measurements.intensities[rows][:, is_in_use].T
    distances = run_distances(intensities)
    # The peptides of one protein are partly the same evidence.
    n_independent = np.sqrt(len(rows) * measurements.peptides["protein"].iloc[rows].nunique())
    least = max(LEAST_REVERSAL, LEAST_Z / np.sqrt(n_independent))

    flags: list[Flag] = []
    is_trusted = ~np.isnan(distances).all(axis=1)
    for find in (_copies(runs, intensities), None):
        flags += find or []
    is_trusted &= ~runs["run"].isin([flag.run for flag in flags]).to_numpy()
    for finder in (_swapped_pairs, _swapped_temperatures, _strays):
        flags += finder(runs, distances, is_trusted, least)
    return flags


def _choose_peptides(n_found: np.ndarray) -> np.ndarray:
    """An even sample of the better measured half of the peptides."""
    rows = np.flatnonzero(n_found >= max(np.median(n_found) if len(n_found) else 0, 2))
    return rows[:: len(rows) // MAX_PEPTIDES + 1]


def run_distances(intensities: Floats) -> Floats:
    """The variance of the log ratios of each two rows; NaN with too few values in common."""
    is_found = intensities > 0
    logs = np.log(np.where(is_found, intensities, np.nan))
    logs -= _nan_median(logs.T)
    loading = _nan_median(logs)[:, None]
    logs = np.nan_to_num(np.clip(logs - loading, -LOG_RATIO_LIMIT, LOG_RATIO_LIMIT))
    weights = is_found.astype(np.float64)
    counts = weights @ weights.T
    counts[counts < MIN_SHARED] = np.nan
    sums, squares = logs @ weights.T, logs**2 @ weights.T
    variances = (squares + squares.T - 2 * logs @ logs.T) / counts - ((sums - sums.T) / counts) ** 2
    return np.maximum(variances, 0).round(9)  # The last bits depend on the number of threads.


def _nan_median(rows: Floats) -> Floats:
    from liptp_assets.qc.design import median_over

    return median_over(rows, np.True_)


def _copies(runs: pd.DataFrame, intensities: Floats) -> list[Flag]:
    flags, first_with = [], {}
    for run, values in zip(runs["run"], np.nan_to_num(intensities), strict=True):
        if len(np.unique(values)) >= MIN_SHARED:  # A reference channel is all ones, by design.
            first_with.setdefault(values.tobytes(), []).append(run)
    for names in first_with.values():
        for run in names if len(names) > 1 else ():
            other = names[1] if run == names[0] else names[0]
            message = f"`{run}` has the same intensities as `{other}`, so one is a copy. {_MEND}"
            flags.append(Flag(run, "mislabelled", message))
    return flags


def _mean_over(values: Floats, links: Links) -> Floats:
    is_used = links & ~np.isnan(values)
    counts = is_used.sum(axis=-1)
    return np.where(is_used, values, 0).sum(axis=-1) / np.where(counts, counts, np.nan)


def _gains(distances: Floats, links: Links, is_barred: Links) -> Floats:
    """[i, j]: how much closer j is than i to the peers of i, without those barred for j."""
    gains = np.full(distances.shape, np.nan)
    for run, row in enumerate(links):
        its = np.flatnonzero(row)
        gains[run] = _mean_over(distances[run, its] - distances[:, its], ~is_barred[:, its])
    return gains


def _reversal(gains: Floats, distances: Floats) -> Floats:
    """About 1 where two runs differ in the reverse way of their peers, and -1 where in the same.

    It is minus the slope of the peers' log ratios on those of the two runs, so noise in any run
    draws it towards 0.
    """
    return (gains + gains.T) / (2 * np.where(distances > 0, distances, np.nan))


def _swap_evidence(distances: Floats, peers: Peers) -> Floats:
    """The lower of the reversals against the replicates and against the neighbours."""
    itself = np.eye(len(distances), dtype=bool)
    if not peers.neighbours.any():
        # Runs of one batch may be alike for that reason alone.
        by_replicates = _reversal(_gains(distances, peers.replicates, peers.batch), distances)
        return np.where(peers.condition, np.nan, by_replicates)
    replicate_gains = _gains(distances, peers.replicates, itself)
    gains = _gains(distances, peers.nearest(peers.below) | peers.nearest(peers.above), itself)
    by_neighbours = _reversal(np.where(np.isnan(gains), replicate_gains, gains), distances)
    by_replicates = _reversal(replicate_gains, distances)
    unconfirmed = np.where(peers.condition, by_neighbours / 2, np.nan)
    evidence = np.where(
        np.isnan(by_replicates), unconfirmed, np.minimum(by_neighbours, by_replicates)
    )
    return np.where(peers.replicates, np.nan, evidence)


def _find_swaps(
    runs: pd.DataFrame, distances: Floats, is_trusted: np.ndarray, least: float
) -> Iterator[tuple[int, int]]:
    """Swapped pairs, the clearest first. Each is put right before the next is looked for."""
    peers, order = find_peers(runs, is_trusted), np.arange(len(runs))
    is_open = is_trusted.copy()
    while True:
        evidence = np.nan_to_num(_swap_evidence(distances[np.ix_(order, order)], peers))
        evidence *= is_open & is_open[:, None]
        first, second = np.unravel_index(evidence.argmax(), evidence.shape)
        if evidence[first, second] < least:
            return
        order[[first, second]] = order[[second, first]]
        is_open[[first, second]] = False
        yield int(first), int(second)


def _swap_flags(runs: pd.DataFrame, first: int, second: int, remark: str = "") -> Iterator[Flag]:
    for this, other in (
        (runs.iloc[first], runs.iloc[second]),
        (runs.iloc[second], runs.iloc[first]),
    ):
        message = (
            f"`{this['run']}` is labelled {describe_place(this)} but looks like "
            f"{describe_place(other)}, and `{other['run']}` the other way round, so they may be "
            f"swapped. {remark}{_MEND}"
        )
        yield Flag(this["run"], "swapped", message)


def _swapped_pairs(
    runs: pd.DataFrame, distances: Floats, is_trusted: np.ndarray, least: float
) -> Iterator[Flag]:
    peers = find_peers(runs, is_trusted)
    for first, second in list(_find_swaps(runs, distances, is_trusted, least)):
        is_trusted[[first, second]] = False
        others = runs["run"][peers.replicates[first] | peers.replicates[second]]
        remark = ""
        if len(others) == 2 and not peers.neighbours.any():
            remark = f"With two replicates it could as well be `{'` and `'.join(others)}`. "
        yield from _swap_flags(runs, first, second, remark)


def _swapped_temperatures(
    runs: pd.DataFrame, distances: Floats, is_trusted: np.ndarray, least: float
) -> Iterator[Flag]:
    """Swaps in all replicates alike, which only the order within each replicate can show."""
    for _, series in runs[is_trusted].groupby(["condition", "replicate"]):
        rows = series.index.to_numpy()
        if len(rows) < 5:
            continue
        within = distances[np.ix_(rows, rows)]
        for first, second in _find_swaps(series, within, np.ones(len(rows), dtype=bool), least):
            is_trusted[rows[[first, second]]] = False
            yield from _swap_flags(series, first, second)


def _strays(
    runs: pd.DataFrame, distances: Floats, is_trusted: np.ndarray, least: float
) -> Iterator[Flag]:
    """Single runs that are much closer to another group of replicates than to their own peers."""
    while is_trusted.any():
        evidence = _stray_evidence(distances, find_peers(runs, is_trusted), least)
        evidence *= is_trusted & is_trusted[:, None]
        run, like = np.unravel_index(evidence.argmax(), evidence.shape)
        if evidence[run, like] < CLOSER_FOLD:
            return
        is_trusted[run] = False
        this, other = runs.iloc[run], runs.iloc[like]
        message = (
            f"`{this['run']}` is labelled {describe_place(this)} but looks like "
            f"{describe_place(other)}, so it may be mislabelled. {_MEND}"
        )
        yield Flag(this["run"], "mislabelled", message)


def _stray_evidence(distances: Floats, peers: Peers, least: float) -> Floats:
    """[i, j]: how many times closer i is to j and its replicates than to its own nearest peer."""
    group = peers.replicates | np.eye(len(distances), dtype=bool)
    to_group = np.column_stack([_mean_over(distances, row) for row in group])
    is_gradient = bool(peers.neighbours.any())
    witnesses = peers.replicates | peers.neighbours
    nearest = np.fmin.reduce(np.where(witnesses, distances, np.nan), axis=1)
    fold = nearest[:, None] / np.where(to_group > 0, to_group, np.nan)
    # One poor peer must not make a sound run look misplaced.
    is_judged = (witnesses.sum(axis=1) >= 2)[:, None] & ~group & ~witnesses
    if is_gradient:
        is_judged &= peers.condition
    else:
        is_judged &= group.sum(axis=1) >= 2
    return np.nan_to_num(np.where(is_judged, fold, 0))

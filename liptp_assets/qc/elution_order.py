"""C-5 and C-6: how the order of elution differs between series of runs."""

from collections.abc import Mapping, Sequence
from itertools import combinations, product

import numpy as np
import pandas as pd

from liptp_assets.qc.likeness import MIN_SHARED
from liptp_assets.qc.readings import Reading, Readings, UndefinedError, evaluate, mean, ratio
from liptp_assets.schemas.measurements import Floats

_PAIR = f"pair of runs with {MIN_SHARED} peptides in common"


def compare_orders(first: np.ndarray, second: np.ndarray) -> Floats:
    """Of two runs' peptide numbers in order of elution: d, early and late in both directions.

    Returns rows (first, second) and (second, first), NaN if the runs share too few peptides.
    """
    n_peptides = max(first.max(initial=0), second.max(initial=0)) + 1
    in_first, in_second = np.zeros((2, n_peptides), dtype=bool)
    in_first[first] = in_second[second] = True
    first_ranks, second_ranks = np.flatnonzero(in_second[first]), np.flatnonzero(in_first[second])
    n_shared = len(first_ranks)
    if n_shared < MIN_SHARED:
        return np.full((2, 3), np.nan)
    shared_rank = np.zeros(n_peptides, dtype=np.int64)
    shared_rank[first[first_ranks]] = np.arange(n_shared)
    moves = np.abs(shared_rank[second[second_ranks]] - np.arange(n_shared))
    change = 100 * moves.mean() / n_shared
    early = (first_ranks - second_ranks)[: n_shared // 10]
    late = ((len(first) - first_ranks) - (len(second) - second_ranks))[-(n_shared // 10) :]
    return np.array(
        [
            [change, early.max() / len(first), late.max() / len(first)],
            [change, -early.min() / len(second), -late.min() / len(second)],
        ]
    )


def compare_series(
    orders: Mapping[str, pd.Series], series: Mapping[str, Sequence[str]]
) -> dict[tuple[str, str], Readings]:
    """C-5 and C-6 per ordered pair of series, from each run's peptides in order of elution."""
    runs = sorted({run for members in series.values() for run in members})
    if not runs:
        return {}
    numbers = pd.factorize(pd.concat([orders[run] for run in runs]))[0]
    ends = np.cumsum([len(orders[run]) for run in runs])
    numbered = dict(zip(runs, np.split(numbers, ends[:-1]), strict=True))
    compared = {}
    for first, second in combinations(runs, 2):
        both_ways = compare_orders(numbered[first], numbered[second])
        compared[first, second], compared[second, first] = both_ways

    def between(names: tuple[str, str]) -> Floats:
        pairs = product(series[names[0]], series[names[1]])
        return np.array([compared[pair] for pair in pairs if pair[0] != pair[1]]).reshape(-1, 3)

    def change_between(names: tuple[str, str]) -> Reading:
        if names[0] == names[1]:
            raise UndefinedError("needs two different series, named in [qc] series")
        return mean(between(names)[:, 0], _PAIR)

    def relative_change(names: tuple[str, str]) -> Reading:
        change, note = change_between(names)
        within = np.concatenate([between((name, name))[:, 0] for name in names])
        baseline = mean(within, f"{_PAIR} inside a series").value
        return Reading(ratio(change, baseline, "replicates elute in the same order").value, note)

    formulas = {
        "C-5A": change_between,
        "C-5B": relative_change,
        "C-6A": lambda names: mean(between(names)[:, 1], _PAIR),
        "C-6B": lambda names: mean(between(names)[:, 2], _PAIR),
    }
    return {(x, y): evaluate(formulas, (x, y)) for x, y in product(sorted(series), repeat=2)}

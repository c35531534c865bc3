"""Offsets that make the runs of a pair comparable. All values are log2, NaN where missing."""

import itertools
from collections.abc import Iterable

import numpy as np

from liptp_assets.schemas.measurements import Floats


def normalise(reference: Floats, test: Floats) -> tuple[Floats, Floats, float]:
    """Align the replicates of each condition, then the two conditions.

    Takes and gives arrays of shape (runs, peptides). The number is the fold change that was taken
    out: that of the densest cluster of ratios, between the conditions' average runs.
    """
    reference_offsets, reference_sd = align_replicates(reference)
    test_offsets, test_sd = align_replicates(test)
    reference, test = reference - reference_offsets[:, None], test - test_offsets[:, None]
    mode = densest_value(_present(ratios(reference, test)), max(reference_sd, test_sd))
    offset = mode + test_offsets.mean() - reference_offsets.mean()
    return reference, test - mode, float(offset)


def ratios(reference: Floats, test: Floats) -> Floats:
    """Every test run minus every reference run, in one column per peptide."""
    return (test[None, :] - reference[:, None]).reshape(len(reference) * len(test), -1)


def align_replicates(values: Floats) -> tuple[Floats, float]:
    """What to subtract from each run, and the SD of the differences between runs that remain.

    The two groups of runs whose differences scatter least are united first, at their median.
    """
    runs = values.copy()
    offsets = np.zeros(len(runs))
    moments = _Moments(runs)
    groups = [[run] for run in range(len(runs))]
    while len(groups) > 1:
        earlier, later = min(
            itertools.combinations(groups, 2),
            key=lambda two: moments.pooled_sd(itertools.product(*two), offsets),
        )
        pool = _present(ratios(runs[earlier], runs[later]))
        median = np.median(pool) if pool.size else 0.0
        runs[later] -= median
        offsets[later] += median
        groups.remove(later)
        earlier.extend(later)
    return offsets, moments.pooled_sd(itertools.combinations(range(len(runs)), 2), offsets)


def densest_value(values: Floats, width: float) -> float:
    """The value with the most values within half the width of it; the lowest on ties."""
    ordered = np.sort(values)
    neighbours = np.searchsorted(ordered, ordered + width / 2, side="right")
    neighbours -= np.searchsorted(ordered, ordered - width / 2, side="left")
    return float(ordered[np.argmax(neighbours)])


class _Moments:
    """Count, mean and sum of squares of the differences of each two runs.

    They give the SD of any pool without another pass over the peptides.
    """

    def __init__(self, runs: Floats) -> None:
        self.count, self.mean, self.squares = np.zeros((3, len(runs), len(runs)))
        for i, j in itertools.combinations(range(len(runs)), 2):
            differences = _present(runs[j] - runs[i])
            if differences.size:
                mean = differences.mean()
                self.count[i, j] = self.count[j, i] = differences.size
                self.mean[i, j], self.mean[j, i] = mean, -mean
                self.squares[i, j] = self.squares[j, i] = np.square(differences - mean).sum()

    def pooled_sd(self, run_pairs: Iterable[tuple[int, int]], offsets: Floats) -> float:
        i, j = np.array(list(run_pairs)).T
        count, mean = self.count[i, j], self.mean[i, j] - offsets[j] + offsets[i]
        total = count.sum()
        if total < 2:
            return np.inf
        between = count * np.square(mean - (count * mean).sum() / total)
        return float(np.sqrt((self.squares[i, j] + between).sum() / (total - 1)))


def _present(values: Floats) -> Floats:
    return values[~np.isnan(values)]

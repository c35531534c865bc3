"""Medians and cores of ratios that are smeared by their error.

Each ratio stands for 19 weighted points. One integer holds a point's group, its value in fixed
point and its weight, so that a plain sort of integers orders many groups at once.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from liptp_assets.schemas.measurements import Floats

Integers = NDArray[np.int64]

_QUANTILES = ndtri(np.arange(1, 20) / 20)
_WEIGHTS = np.rint(4 * np.exp((_QUANTILES[0] ** 2 - _QUANTILES**2) / 2)).astype(np.int64)

_WEIGHT_BITS, _VALUE_BITS = 4, 49  # The highest weight is 15.
_STEPS_PER_UNIT = 2.0**36  # Resolves 1.5e-11 and reaches to +-4096, beyond any log2 of a double.
_ZERO = 1 << (_VALUE_BITS - 1)
_RATIOS_PER_CHUNK = 2048  # Fits the cache, and at 4 ratios or more a group, the 10 bits left.


def snap(values: Floats) -> Floats:
    """Round to the fixed point, in which differences are exact.

    A ratio minus its peptide's median often equals an error of the window; rounding must not
    decide on which side of it the ratio falls.
    """
    return np.rint(values * _STEPS_PER_UNIT) / _STEPS_PER_UNIT


def medians(ratios: Floats, spreads: Floats, sizes: Integers) -> Floats:
    """The upper median of the points of each group of consecutive ratios.

    ``spreads`` has one value per ratio, and ``sizes`` the number of ratios in each group.
    """
    return np.concatenate([points.medians() for points in _chunks(ratios, spreads, sizes)])


def medians_and_cores(ratios: Floats, spreads: Floats, sizes: Integers) -> Floats:
    """As `medians`, with the two ends of the densest half of the points; shape (3, groups)."""
    chunks = _chunks(ratios, spreads, sizes)
    return np.hstack([np.stack([points.medians(), *points.cores()]) for points in chunks])


@dataclass(frozen=True)
class _SortedPoints:
    """Packed points, the running sum of their weights, and the ratios per group."""

    keys: Integers
    cumulative: Integers
    sizes: Integers

    def medians(self) -> Floats:
        totals = self.sizes * _WEIGHTS.sum()
        middle = np.cumsum(totals) - totals + totals // 2
        return self._values(np.searchsorted(self.cumulative, middle, side="right"))

    def cores(self) -> tuple[Floats, Floats]:
        """The shortest run that holds half of each group's weight; the first on ties."""
        totals, n_points = self.sizes * _WEIGHTS.sum(), self.sizes * len(_WEIGHTS)
        needed = self.cumulative - _weights(self.keys) + np.repeat(totals // 2, n_points)
        first = np.flatnonzero(needed <= np.repeat(np.cumsum(totals), n_points))
        last = np.searchsorted(self.cumulative, needed[first])
        lengths = (self.keys[last] >> _WEIGHT_BITS) - (self.keys[first] >> _WEIGHT_BITS)
        starts = np.searchsorted(first, np.cumsum(n_points) - n_points)
        shortest = np.minimum.reduceat(lengths, starts)
        ties = np.flatnonzero(lengths == np.repeat(shortest, np.diff(starts, append=len(first))))
        best = ties[np.searchsorted(ties, starts)]
        return self._values(first[best]), self._values(last[best])

    def _values(self, index: NDArray[np.intp]) -> Floats:
        steps = (self.keys[index] >> _WEIGHT_BITS) & ((1 << _VALUE_BITS) - 1)
        return (steps - _ZERO) / _STEPS_PER_UNIT


def _chunks(ratios: Floats, spreads: Floats, sizes: Integers) -> Iterator[_SortedPoints]:
    bounds = np.concatenate([[0], np.cumsum(sizes)])
    first_groups = np.flatnonzero(np.diff(bounds[:-1] // _RATIOS_PER_CHUNK, prepend=-1))
    for start, stop in itertools.pairwise([*first_groups, len(sizes)]):
        rows = slice(bounds[start], bounds[stop])
        yield _sort_points(ratios[rows], spreads[rows], sizes[start:stop])


def _sort_points(ratios: Floats, spreads: Floats, sizes: Integers) -> _SortedPoints:
    group = np.repeat(np.arange(len(sizes), dtype=np.int64), sizes)
    points = (_QUANTILES[:, None] * (spreads * _STEPS_PER_UNIT)).astype(np.int64)
    points += (group << _VALUE_BITS) + _ZERO + (ratios * _STEPS_PER_UNIT).astype(np.int64)
    points <<= _WEIGHT_BITS
    points |= _WEIGHTS[:, None]
    keys = np.sort(points, axis=None)
    return _SortedPoints(keys, np.cumsum(_weights(keys)), sizes)


def _weights(keys: Integers) -> Integers:
    return keys & ((1 << _WEIGHT_BITS) - 1)

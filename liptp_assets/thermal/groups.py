"""Statistics of many small groups at once. A group is an integer label per value."""

from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from liptp_assets.schemas.measurements import Floats

Indices = NDArray[np.intp]

_ROUNDING = 1e-12  # Three of four equal weights reach 0.75, however their sum was rounded.


def expand_ranges(first: Indices, length: Indices) -> tuple[Indices, Indices]:
    """Every integer of the ranges ``first <= i < first + length``: its range, and itself."""
    owner = np.repeat(np.arange(len(first)), length)
    return owner, np.arange(len(owner)) + (first - (np.cumsum(length) - length))[owner]


def largest_per_group(group: Indices, values: Floats) -> Indices:
    """The index of each group's largest value (the first, if tied), in the order of the labels."""
    largest = np.full(group.max(initial=-1) + 1, -np.inf)
    np.maximum.at(largest, group, values)
    candidates = np.flatnonzero(values == largest[group])
    return candidates[np.unique(group[candidates], return_index=True)[1]]


def weighted_quantiles(
    group: Indices,
    values: Floats,
    weights: Floats,
    quantile: float | Floats,
    method: Literal["step", "interpolated"],
) -> Floats:
    """A weighted quantile per group.

    Parameters
    ----------
    group
        Labels from 0, none of them unused.
    values, weights
        Finite, and the weights positive.
    quantile
        One for all groups, or one each.
    method
        ``step`` gives the smallest value whose cumulative share of the weight reaches the
        quantile. ``interpolated`` merges equal values and interpolates linearly between the
        points (cumulative share, value), holding the ends.
    """
    if len(group) == 0:
        return np.empty(0)
    order = np.lexsort((values, group))
    group, values = group[order], values[order]
    opens_group = np.diff(group, prepend=-1) != 0
    distinct = np.flatnonzero(opens_group | (np.diff(values, prepend=values[0]) != 0))
    group, values, opens_group = group[distinct], values[distinct], opens_group[distinct]
    merged_weights = np.add.reduceat(weights[order], distinct)

    # Summed within groups, so that no protein's rounding depends on the proteins before it.
    cumulative = pd.Series(merged_weights).groupby(group).cumsum().to_numpy()
    first = np.flatnonzero(opens_group)
    share = cumulative / cumulative[np.append(first[1:], len(group)) - 1][group]
    quantile = np.broadcast_to(quantile, len(first))
    above = first + np.bincount(group[share < quantile[group] - _ROUNDING], minlength=len(first))
    if method == "step":
        return values[above]

    below = np.maximum(above - 1, first)
    gap = share[above] - share[below]
    shortfall = np.divide(share[above] - quantile, gap, out=np.zeros(len(first)), where=gap > 0)
    shortfall[share[above] - quantile <= _ROUNDING] = 0.0
    return values[above] - shortfall * (values[above] - values[below])

"""The first transition of a smooth curve, which is the protein's melting."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from liptp_assets.schemas.measurements import Floats
from liptp_assets.thermal.shifts.design import Singles

_TRANSITION_SHARE = 0.5
_REVERSAL_SHARE = 0.15
_EDGE_SLOPE_SHARE = 0.5


def find_turns(profiles: Singles, grid_c: Floats, must_fall: bool) -> Singles:
    """The temperature at which each curve turns back after its first transition, else infinity."""
    rising, last = _first_transitions(profiles, must_fall)
    return np.where(last < len(rising) - 1, grid_c[last], np.inf).astype(np.float32)


def find_midpoints(profiles: Singles, grid_c: Floats, must_fall: bool) -> Floats:
    """Where the first transition is half done; NaN if an end of the gradient cuts it off."""
    rising, last = _first_transitions(profiles, must_fall)
    points, curves = np.arange(len(rising))[:, None], np.arange(len(last))
    top = np.where(points <= last, rising, -np.inf).argmax(axis=0)
    bottom = np.where(points <= top, rising, np.inf).argmin(axis=0)
    half = (rising[top, curves] + rising[bottom, curves]) / 2
    above = np.maximum(((points > bottom) & (rising >= half)).argmax(axis=0), 1)
    steps = np.diff(rising, axis=0)
    overshoot = (rising[above, curves] - half) / np.maximum(steps[above - 1, curves], 1e-12)

    steps = np.where(points[1:] <= top, steps, 0)
    is_enclosed = np.maximum(steps[0], steps[-1]) < _EDGE_SLOPE_SHARE * steps.max(axis=0)
    return np.where(is_enclosed, grid_c[above] - overshoot * (grid_c[1] - grid_c[0]), np.nan)


def _first_transitions(profiles: Singles, must_fall: bool) -> tuple[Singles, NDArray[np.intp]]:
    """The curves as columns, flipped so that they first rise, and the last point of that rise.

    The first transition is the first move by half of the curve's range. It ends at the curve's
    extreme if the curve then moves back, as it does when the protein aggregates.
    """
    curves = np.ascontiguousarray(profiles.T)
    extent = np.ptp(curves, axis=0)
    risen = curves - _running(np.minimum, curves) >= _TRANSITION_SHARE * extent
    fallen = _running(np.maximum, curves) - curves >= _TRANSITION_SHARE * extent
    has_risen, has_fallen = _running(np.logical_or, risen), _running(np.logical_or, fallen)
    falls = has_fallen[-1] if must_fall else has_fallen.sum(axis=0) > has_risen.sum(axis=0)
    rising = curves * np.where(falls, -1, 1).astype(np.float32)

    is_under_way = (has_fallen & falls) | (has_risen & ~falls)
    highest = _running(np.maximum, np.where(is_under_way, rising, np.float32(-np.inf)))
    has_reversed = _running(np.logical_or, highest - rising > _REVERSAL_SHARE * extent)
    extreme = highest[(~has_reversed).sum(axis=0) - 1, np.arange(len(extent))]
    return rising, np.where(has_reversed[-1], (highest < extreme).sum(axis=0), len(curves) - 1)


def _running(operation: np.ufunc, rows: NDArray[Any]) -> NDArray[Any]:
    """``operation.accumulate`` down the rows, which NumPy does several times more slowly."""
    running = rows.copy()
    for index in range(1, len(rows)):
        operation(running[index - 1], running[index], out=running[index])
    return running

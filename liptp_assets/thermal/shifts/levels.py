"""Curves that were measured on different scales, brought to one before they are compared."""

import numpy as np

from liptp_assets.schemas.measurements import Floats
from liptp_assets.thermal.shifts.design import Design


def divide_by_cold_values(intensities: Floats, design: Design) -> Floats:
    """Each curve relative to its cold end, as TPP data usually comes.

    A row's curves are all divided at one temperature, the lowest that they all reach, so that a
    missing value cannot part them. A curve without a positive value stays as it is.
    """
    is_usable = (intensities > 0) & design.has_curves(~np.isnan(intensities))[:, design.curve]
    heat_c = np.where(is_usable, design.temperature_c, np.inf)
    curves = [design.curve == curve for curve in np.unique(design.curve)]
    starts_c = np.stack([heat_c[:, runs].min(axis=1) for runs in curves])
    cold_c = np.where(np.isfinite(starts_c), starts_c, design.temperature_c.min()).max(axis=0)
    relative = intensities.copy()
    for runs in curves:
        distance_c = np.abs(heat_c[:, runs] - cold_c[:, None])
        is_cold = is_usable[:, runs] & (distance_c == distance_c.min(axis=1, keepdims=True))
        total = np.where(is_cold, intensities[:, runs], 0.0).sum(axis=1)
        relative[:, runs] /= np.where(total > 0, total / is_cold.sum(axis=1).clip(1), 1.0)[:, None]
    return relative


def find_curve_levels(intensities: Floats, design: Design) -> Floats:
    """For each run, how much higher its whole curve lies than the others, in the median row."""
    is_usable = intensities > 0
    counts = is_usable @ design.in_curve
    means = np.log(np.where(is_usable, intensities, 1.0)) @ design.in_curve / counts.clip(1)
    means -= means.sum(axis=1, keepdims=True) / (counts > 0).sum(axis=1, keepdims=True).clip(1)
    medians = np.ma.median(np.ma.masked_array(means, counts == 0), axis=0).filled(0.0)
    return np.exp(medians)[design.curve]

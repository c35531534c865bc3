"""Pearson correlation of many short profiles at once."""

import numpy as np

from liptp_assets.schemas.measurements import Floats

MIN_POINTS = 3  # Two points always lie on a line.
_CONSTANT_WITHIN = 1e-9  # Of a profile's size; less variation than this is rounding.


def correlate_rows(first: Floats, second: Floats) -> Floats:
    """Row by row, over the columns that both have. NaN for too few points or a constant row."""
    is_shared = np.isfinite(first) & np.isfinite(second)
    n_shared = is_shared.sum(axis=1)

    def unit_vectors(values: Floats) -> Floats:
        values = np.where(is_shared, values, 0.0)
        mean = values.sum(axis=1) / np.maximum(n_shared, 1)
        centred = (values - mean[:, None]) * is_shared
        length = np.sqrt(np.einsum("ij,ij->i", centred, centred))
        is_usable = (n_shared >= MIN_POINTS) & (length > _CONSTANT_WITHIN * np.abs(mean))
        return centred / np.where(is_usable, length, np.nan)[:, None]

    correlation = np.einsum("ij,ij->i", unit_vectors(first), unit_vectors(second))
    return np.where(n_shared >= MIN_POINTS, correlation.clip(-1, 1), np.nan)

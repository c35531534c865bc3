"""Known noise and known shifts, planted in measurements that already exist."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import expit

from liptp_assets.schemas.measurements import Floats, Measurements

_SHIFT_RANGE_C = (1, 3)
_LEAST_FALL = 0.5
_LEAST_PLATEAU = 0.02


def add_noise(measurements: Measurements, runs: str, sd: float, seed: int) -> Measurements:
    """Further log-normal noise in the runs that the query ``runs`` selects."""
    sd_by_run = sd * measurements.runs.eval(runs).to_numpy(float)
    factors = np.random.default_rng(seed).lognormal(0, sd_by_run, measurements.intensities.shape)
    return replace(measurements, intensities=measurements.intensities * factors)


def plant_shifts(
    measurements: Measurements, part: int, n_parts: int
) -> tuple[Measurements, pd.Series]:
    """Move the treated curves of one part of a TPP experiment's proteins, up or down.

    Values are multiplied by the ratio of two sigmoids, so they keep their real errors. Only
    complete curves that fall by half are moved. Also gives each moved protein's shift.
    """
    values, temperature_c = measurements.intensities, measurements.runs["temperature_c"].to_numpy()
    rows = np.flatnonzero(~np.isnan(values).any(axis=1))[part::n_parts]
    sigmoids = _fit_sigmoids(values[rows], temperature_c)
    is_melting = sigmoids[:, 0] > _LEAST_FALL
    rows, (fall, plateau, middle_c, width_c) = rows[is_melting], sigmoids[is_melting].T[:, :, None]

    def curves(shift_c: Floats) -> Floats:
        native = expit((middle_c + shift_c[:, None] - temperature_c) / width_c)
        levels = fall * native + plateau.clip(_LEAST_PLATEAU)
        return levels / levels[:, [temperature_c.argmin()]]

    rng = np.random.default_rng(part)
    shift_c = rng.uniform(*_SHIFT_RANGE_C, len(rows)) * rng.choice([-1, 1], len(rows))
    is_treated = (measurements.runs["condition"] != measurements.control).to_numpy(bool)
    moved = values.copy()
    moved[rows] *= np.where(is_treated, curves(shift_c) / curves(0 * shift_c), 1)
    names = measurements.peptides["protein"].iloc[rows]
    return replace(measurements, intensities=moved), pd.Series(shift_c, names)


def _fit_sigmoids(values: Floats, temperature_c: Floats) -> Floats:
    """Each row's fall, plateau, middle and width, by least squares on a grid of the last two."""
    least, best = np.full(len(values), np.inf), np.zeros((len(values), 4))
    for middle_c in np.arange(temperature_c.min() + 2, temperature_c.max() - 2, 0.5):
        for width_c in np.geomspace(1, 5, 8):
            native = expit((middle_c - temperature_c) / width_c)
            basis = np.column_stack([native, np.ones_like(native)])
            levels, squares = np.linalg.lstsq(basis, values.T)[:2]
            is_better = squares < least
            least[is_better] = squares[is_better]
            best[is_better, :2], best[is_better, 2:] = levels.T[is_better], (middle_c, width_c)
    return best

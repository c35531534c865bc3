"""How noisy each curve is, from its own residuals and from those of the whole proteome."""

from typing import NamedTuple

import numpy as np

from liptp_assets.schemas.measurements import Floats
from liptp_assets.thermal.shifts.design import Design, Singles

NOISE_PRIOR_DF = 4.0
"""The weight of the typical noise: peptides' variances differ by about a factor of two from it."""

_CLEAR_MISFIT_RATIO = 3.0  # An F ratio that noise reaches in about one row of forty.
_MIN_NOISE_VARIANCE = 1e-5  # No instrument repeats to 0.3%, and exact curves need a weight.
_EQUAL_NOISE_RUNS = 100.0  # It takes about ten peptides to tell that a curve is noisier.
_LEAST_RELATIVE_NOISE = 0.2  # The estimate is a difference, which may come out near 0 by chance.


class Scatter(NamedTuple):
    """Squared residuals by curve, and split into what replicates share and what they do not."""

    curve_squares: Singles
    curve_df: Floats
    shared_squares: Singles
    replicate_squares: Singles
    replicate_df: Floats


class TypicalNoise(NamedTuple):
    """The median peptide's noise variance, and each curve's relative to that of the mean curve."""

    variance: float
    by_curve: Floats


def split_scatter(
    residuals: Singles, in_window: Singles, curve_parameters: Floats, design: Design
) -> Scatter:
    residuals = residuals * in_window
    squares, counts = np.square(residuals) @ design.in_curve, in_window @ design.in_curve
    cell_counts = np.maximum(in_window @ design.in_cell, 1)
    shared = (np.square(residuals @ design.in_cell) / cell_counts).sum(axis=1)
    n_curves = (counts > 0).sum(axis=1).clip(2)
    return Scatter(
        curve_squares=squares,
        curve_df=(counts - curve_parameters[:, None]).clip(0) * (1 - 1 / n_curves)[:, None],
        shared_squares=shared,
        replicate_squares=squares.sum(axis=1) - shared,
        replicate_df=((cell_counts - 1).sum(axis=1) - curve_parameters * (n_curves - 2)).clip(0),
    )


def compare_curves(residuals: Singles, is_used: Singles, design: Design) -> Floats:
    """Each curve's noise variance over the mean curve's, from ``residuals`` in SDs of their row.

    Runs are compared with the others at their temperature, which cancels the template's error. It
    takes three to tell which is the noisy one, and little evidence leaves all curves about equal.
    """
    at_same_heat = design.in_heat @ design.in_heat.T
    n_runs = is_used @ at_same_heat
    is_used, n_runs = is_used * (n_runs > 2), n_runs.clip(3)
    squares = np.square(residuals - (residuals * is_used) @ at_same_heat / n_runs) * is_used
    # A run's distance from the mean holds some of the other runs' noise, and lacks some of its own.
    others = squares @ at_same_heat / (n_runs * (n_runs - 1))
    variance = (squares - others) * n_runs / (n_runs - 2) * is_used
    total, count = (each.sum(axis=0, dtype=float) @ design.in_curve for each in (variance, is_used))
    mean = max(total.sum() / max(count.sum(), 1), _MIN_NOISE_VARIANCE)
    relative = (total / mean + _EQUAL_NOISE_RUNS) / (count + _EQUAL_NOISE_RUNS)
    return relative.clip(_LEAST_RELATIVE_NOISE)


def noise_per_peptide(
    scatter: Scatter, noise: Singles, df: Floats, typical: TypicalNoise
) -> tuple[Floats, Floats]:
    """One level for a peptide's curves, which differ only as they do in the whole proteome.

    What replicates agree on, yet the model cannot follow, may look like a shift as well. All of
    it that is beyond noise is added. Also gives the level between replicates alone.
    """
    between = moderate(scatter.replicate_squares, scatter.replicate_df, typical.variance)
    shared_df = np.maximum(df - scatter.replicate_df, 1)
    excess = scatter.shared_squares - _CLEAR_MISFIT_RATIO * shared_df * between
    misfit = excess.clip(0) * (scatter.replicate_df >= 1)
    relative = _among_present(scatter, typical)
    return noise[:, None] * relative + misfit[:, None], between[:, None] * relative


def noise_per_curve(scatter: Scatter, noise: Singles, typical: TypicalNoise) -> Floats:
    """The scatter between replicates, shared out among the curves by how badly each fits.

    Unlike the scatter about the template, it does not grow when a ligand changes a curve's slope.
    """
    prior = np.minimum(noise, typical.variance)
    between = moderate(scatter.replicate_squares, scatter.replicate_df, prior)
    relative = _among_present(scatter, typical)
    n_curves = (scatter.curve_df > 0).sum(axis=1, keepdims=True).clip(2)
    apparent = 1 + (relative - 1) * _own_share(n_curves)
    share = moderate(scatter.curve_squares / (noise[:, None] * apparent), scatter.curve_df, 1.0)
    return np.where(scatter.replicate_df >= 1, between, noise)[:, None] * relative * share


def moderate(squares: Singles | Floats, df: Floats | Singles, prior: Singles | float) -> Singles:
    variance = (squares + NOISE_PRIOR_DF * prior) / (df + NOISE_PRIOR_DF)
    return np.maximum(variance, _MIN_NOISE_VARIANCE).astype(np.float32)


def _among_present(scatter: Scatter, typical: TypicalNoise) -> Floats:
    """`by_curve` with a mean of 1 over each row's own curves, which gave the row's noise level."""
    df = scatter.curve_df + 1e-9
    return typical.by_curve * (df.sum(axis=1) / (df @ typical.by_curve))[:, None]


def _own_share(n_curves: Floats) -> Floats:
    """How much of a curve's excess noise stays in its residuals; the template takes the rest."""
    return (n_curves - 2) / (n_curves - 1)

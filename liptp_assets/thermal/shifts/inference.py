"""From one value per replicate curve to the difference between the conditions, with its error.

The value may be a curve's offset in degrees, or its log level in a band of temperatures.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from liptp_assets.schemas.measurements import Floats
from liptp_assets.thermal.shifts.contrasts import Contrast, contrast_conditions
from liptp_assets.thermal.shifts.estimates import Estimates
from liptp_assets.thermal.shifts.pooling import Offsets


class Quantity(NamedTuple):
    """What is known of one kind of value before any data.

    ``stray_sd`` is how far a curve that belongs to something else typically lies from the right
    one. ``least_noise_share`` is how far the error may be under what the runs' noise predicts.
    """

    stray_sd: float
    least_noise_share: float
    most_prior_df: float


SHIFT = Quantity(stray_sd=5.0, least_noise_share=0.5, most_prior_df=100)
"""Two proteins' melting points differ by about five degrees."""
LEVEL = Quantity(stray_sd=0.7, least_noise_share=0.1, most_prior_df=15)
"""Their plateaus differ about twofold. A band's noise is only roughly that of the whole curve."""

_MIN_DF_FOR_BATCHES = 40  # With fewer, a batch cannot be told from chance.
_DF_PER_PRIOR_DF = 3.0  # Three residual df of other rows are worth about one of the row's own.
_TEMPERING_PRIOR_SD = 0.1  # Keeps the power near 1 unless hundreds of proteins say otherwise.
# Before any data, it is as if 2 stray curves had been seen in 100, as in public TMT experiments.
_PRIOR_STRAYS, _PRIOR_CURVES = 2.0, 100.0
_LEAST_LONE_STRAY_SHARE = 0.005  # Lone curves are the weak ones, and their strays go uncounted.
_NUDGE = 1e-7


@dataclass(frozen=True)
class ErrorModel:
    """How the values of a row's curves scatter.

    A curve's variance is ``replicate_variance + noise_factor / precision``. The two curves of one
    replicate label also share a batch error, with ``batch_variance`` and ``batch_noise_factor``.
    With the chance ``stray_share``, a curve has a further error of ``stray_sd``. Each row scales
    all of that by its own factor, whose prior is worth ``prior_df`` degrees of freedom.
    ``common_variance`` belongs to the error that all rows' differences have in common, and
    ``shape_sd`` to one in proportion to the difference.
    """

    replicate_variance: float
    noise_factor: float
    batch_variance: float
    batch_noise_factor: float
    prior_df: float
    stray_share: float = 0.0
    stray_sd: float = SHIFT.stray_sd
    least_noise_share: float = SHIFT.least_noise_share
    common_variance: float = 0.0
    common_df: float = 1.0
    shape_sd: float = 0.0


def estimate_differences(offsets: Offsets, model: ErrorModel | None) -> Estimates:
    """Treated minus control, with a moderated variance that leaves out the common error.

    Each curve may be stray, as far as its replicates disagree with it; the result averages over
    these cases. A condition's only curve has no replicate to disagree with, so its chance of
    being stray stays with the estimate.
    """
    _, plain, noise_variance = offsets.contrast()
    counts = offsets.count_curves()
    is_compared = counts.all(axis=1)
    if model is None:
        unknown = np.full(len(plain), np.nan)
        return Estimates(np.where(is_compared, plain, np.nan), unknown, unknown)

    values, precisions = (each.T.copy() for each in offsets)
    variances = model.replicate_variance, model.noise_factor
    batches = model.batch_variance, model.batch_noise_factor
    cases = _fit_cases(values, precisions, (*variances, *batches), model.stray_sd)
    # Rows seen in one replicate only are the badly measured ones, which the prior does not fit.
    df = np.where(
        is_compared & (counts.sum(axis=1) > 2), model.prior_df + counts.sum(axis=1) - 2, np.nan
    )
    can_stray = (precisions > 0) & np.repeat(counts.T > 1, len(values) // 2, axis=0)
    squares = model.prior_df + cases.residual_squares.clip(0) + 1e-30
    deviances = cases.log_determinant + np.nan_to_num(df) * np.log(squares)
    chances = _weigh_cases(deviances, can_stray * model.stray_share)[0]
    chances /= chances.sum(axis=0)

    difference, variances = (chances * cases.difference).sum(axis=0), cases.variance * squares / df
    variance = (chances * (variances + np.square(cases.difference - difference))).sum(axis=0)
    # Replicates that agree better than their noise allows do so by luck.
    variance = np.maximum(variance, model.least_noise_share * noise_variance)

    # What one curve carries alone is no surer than that curve. This bounds each case's p-value.
    is_lost = (1 + np.square(cases.difference[1:]) / (variances[1:] * df)) ** (-df / 2)
    lone_share = model.stray_share and max(model.stray_share, _LEAST_LONE_STRAY_SHARE)
    stray_chance = (chances[1:] * is_lost).sum(axis=0) + lone_share * (counts == 1).sum(axis=1)
    difference = np.where(is_compared, difference, np.nan)
    return Estimates(difference, variance, df, stray_chance, model.stray_sd)


def fit_error_model(
    offsets: Offsets, n_proteins: int, most_rows: int, quantity: Quantity = SHIFT
) -> ErrorModel | None:
    """Restricted maximum likelihood, which sees only differences within a condition.

    ``n_proteins`` bounds how much the rows can tell, since a protein's peptides share errors.
    An even sample of at most ``most_rows`` rows is used. Gives None if no row has a replicate to
    spare.
    """
    fit = _maximise_likelihood(offsets, n_proteins, most_rows, quantity, None)
    return fit and fit[0]


def fit_tempered_model(
    proteins: Offsets, noise_variance: Floats, most_rows: int
) -> tuple[Offsets, ErrorModel | None]:
    """`fit_error_model`, with the rows' noise levels drawn toward their median as far as fits.

    Where a curve's errors are smooth, its residuals hold few degrees of freedom, and estimated
    noise levels differ more than the offsets' errors do. So each level is raised to one power
    between 0.5 and 1. Gives the rows with the precisions that result, and the model for those.
    """
    has_curves = proteins.precisions.any(axis=1)
    if not has_curves.any():
        return proteins, None
    noisiness = np.where(has_curves, noise_variance / np.median(noise_variance[has_curves]), 1.0)
    fit = _maximise_likelihood(proteins, int(has_curves.sum()), most_rows, SHIFT, noisiness)
    model, tempering = fit or (None, 0.0)
    precisions = proteins.precisions * noisiness[:, None] ** tempering
    return proteins._replace(precisions=precisions), model


def _fit_cases(
    values: Floats, precisions: Floats, variances: "Floats | tuple[float, ...]", stray_sd: float
) -> Contrast:
    replicate_variance, noise_factor, batch_variance, batch_noise_factor = variances
    weights = precisions / (replicate_variance * precisions + noise_factor)
    mean_noise = (precisions > 0).sum(axis=0) / (precisions.sum(axis=0) + 1e-30)
    batch = batch_variance + batch_noise_factor * mean_noise
    return contrast_conditions(values, weights, batch, stray_sd**2)


def _weigh_cases(deviances: Floats, stray_shares: Floats) -> tuple[Floats, Floats]:
    """Each case's prior chance times its likelihood, and the deviance that these are relative to."""
    priors = np.concatenate([1 - stray_shares.sum(axis=0, keepdims=True), stray_shares])
    least = np.where(priors > 0, deviances, np.inf).min(axis=0)
    return priors * np.exp((least - deviances).clip(max=0) / 2), least


def _maximise_likelihood(
    offsets: Offsets, n_proteins: int, most_rows: int, quantity: Quantity, noisiness: Floats | None
) -> tuple[ErrorModel, float] | None:
    """The model, and the power of ``noisiness`` that precisions are best multiplied by."""
    from scipy.optimize import minimize
    from scipy.special import betaln

    counts = offsets.count_curves()
    rows = np.flatnonzero(counts.all(axis=1) & (counts.sum(axis=1) > 2))
    if len(rows) == 0:
        return None
    n_independent = min(n_proteins, len(rows), most_rows)
    others_df = (n_independent - 1) * float((counts[rows].sum(axis=1) - 2).mean())
    rows = rows[:: -(-len(rows) // most_rows)]
    # In units of the stray error, so that one start and one set of bounds serve every quantity.
    values = offsets.values[rows].T[:, None] / quantity.stray_sd
    precisions = offsets.precisions[rows].T[:, None] * quantity.stray_sd**2
    has_curve, residual_df = precisions > 0, counts[rows].sum(axis=1) - 2
    df, n_with_df = np.unique(residual_df, return_counts=True)
    n_paired = np.logical_and(*np.split(has_curve[:, 0], 2)).sum(axis=0).max()
    has_batches = n_paired > 1 and others_df >= _MIN_DF_FOR_BATCHES
    log_noisiness = np.zeros(len(rows)) if noisiness is None else np.log(noisiness[rows])

    # In the order of `ErrorModel`, then the tempering: start, least, most, and the root that the
    # optimiser moves, in which the likelihood is nearly quadratic.
    start, least, most, power = np.array(
        [
            (4e-3, 4e-6, 4, 2),
            (1, quantity.least_noise_share, 100, 2),
            (1e-3, 4e-7, 4 if has_batches else 0, 2),
            (0.1, 1e-4, 100 if has_batches else 0, 2),
            (10, 1, quantity.most_prior_df, -1),
            (0.01, 1e-4, 0.2 / max(len(values), 4), 2),
            (0, 0, 0 if noisiness is None else 0.5, 1),
        ]
    ).T
    free = np.flatnonzero(most > least)
    nudges = np.vstack([np.zeros(len(free)), _NUDGE * np.eye(len(free))])

    def expand(roots: Floats) -> Floats:
        parameters = np.tile(least, (len(roots), 1))
        parameters[:, free] = roots ** power[free]
        return parameters.T

    def deviance(roots: Floats) -> tuple[float, Floats]:
        """With its gradient, from nudged parameters that are all tried at once."""
        parameters = expand(roots + nudges)[:, :, None]
        prior_df, stray_share, tempering = parameters[4:]
        tempered = precisions * np.exp(log_noisiness * tempering)
        cases = _fit_cases(values, tempered, parameters[:4], 1.0)
        scatter = (prior_df + residual_df) * np.log1p(cases.residual_squares.clip(0) / prior_df)
        chances, least = _weigh_cases(cases.log_determinant + scatter, has_curve * stray_share)
        constants = (df * np.log(prior_df) + 2 * betaln(df / 2, prior_df / 2)) @ n_with_df
        prior = np.square(tempering / _TEMPERING_PRIOR_SD) - 2 * (
            _PRIOR_STRAYS * np.log(stray_share) - _PRIOR_CURVES * stray_share
        )
        total = (least - 2 * np.log(chances.sum(axis=0))).mean(axis=1) + constants / len(rows)
        total += prior[:, 0] / n_independent
        return total[0], (total[1:] - total[0]) / _NUDGE

    bounds = np.sort(np.stack([least, most], axis=1)[free] ** (1 / power[free, None]))
    first = start[free] ** (1 / power[free])
    best = minimize(
        deviance, first, jac=True, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-6}
    )
    *found, tempering = expand(best.x[None])[:, 0].tolist()
    model = ErrorModel(*found[:6], *quantity[:2])
    # The prior is itself an estimate, from the other proteins' degrees of freedom.
    known_df = others_df / _DF_PER_PRIOR_DF
    return replace(
        model,
        replicate_variance=model.replicate_variance * quantity.stray_sd**2,
        batch_variance=model.batch_variance * quantity.stray_sd**2,
        prior_df=model.prior_df * known_df / (model.prior_df + known_df),
    ), tempering

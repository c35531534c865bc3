"""From the offsets of replicate curves to a shift, its interval and its p-value."""

from dataclasses import astuple, dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from liptp_assets.schemas.measurements import Floats
from liptp_assets.thermal.shifts.pooling import Offsets

MIN_PROTEOME_PROTEINS = 10
"""Fewer proteins than this say nothing of what the whole proteome shares."""

_MIN_DF_FOR_COMPONENTS = 40
_DF_PER_PRIOR_DF = 3.0
# In the order of `ErrorModel`, then the tempering of `fit_tempered_model`. The optimiser moves
# roots, where the likelihood is nearly quadratic.
_START = np.array([0.1, 1.0, 0.02, 0.1, 10.0, 0.0])
_BOUNDS = np.array([(1e-4, 100), (0.5, 100), (1e-5, 100), (1e-4, 100), (1, 100), (0, 0.5)])
_POWERS = np.array([2.0, 2.0, 2.0, 2.0, -1.0, 1.0])
_TEMPERING_PRIOR_SD = 0.1
_NUDGE = 1e-7
_LEAST_NOISE_SHARE = 0.5
_SMALLEST_P = 1e-300


@dataclass(frozen=True)
class ErrorModel:
    """How the offsets of a row's curves scatter. Variances are in squared degrees.

    A curve's variance is ``replicate_variance + noise_factor / precision``. The two curves of one
    replicate label also share a batch error, with ``batch_variance`` and ``batch_noise_factor``.
    Each row scales all of that by its own factor, whose prior is worth ``prior_df`` degrees of
    freedom. ``common_variance`` belongs to the error that all rows' shifts have in common.
    """

    replicate_variance: float
    noise_factor: float
    batch_variance: float
    batch_noise_factor: float
    prior_df: float
    common_variance: float = 0.0
    common_df: float = 1.0


class Estimates(NamedTuple):
    """Estimates with Student's t errors; NaN where there is no estimate or no error."""

    value: Floats
    variance: Floats
    df: Floats

    def with_error(self, variance: Floats | float, df: float) -> "Estimates":
        """Add an independent error, with Satterthwaite's degrees of freedom."""
        total = self.variance + variance
        return Estimates(
            self.value, total, total**2 / (self.variance**2 / self.df + variance**2 / df)
        )

    def interval(self) -> tuple[Floats, Floats]:
        from scipy.special import stdtrit

        df, row = np.unique(self.df.round(2), return_inverse=True)
        half_width = stdtrit(df, 0.975)[row] * np.sqrt(self.variance)
        return self.value - half_width, self.value + half_width

    def test(self) -> tuple[Floats, Floats]:
        """The two-sided p-value against 0, and the signed normal score, which cannot underflow."""
        from scipy.special import betaln, ndtri_exp, stdtr

        t, df = np.abs(self.value) / np.sqrt(self.variance), self.df
        tail = stdtr(df, -t)
        far_log_tail = -df / 2 * np.log1p(t**2 / df) - betaln(df / 2, 0.5) - np.log(df)
        log_tail = np.where(tail < _SMALLEST_P, far_log_tail, np.log(tail.clip(_SMALLEST_P)))
        return (2 * tail).clip(_SMALLEST_P), np.sign(self.value) * np.abs(ndtri_exp(log_tail))


class _Contrast(NamedTuple):
    shift_c: Floats
    variance: Floats
    residual_squares: Floats
    residual_df: Floats
    log_determinant: Floats


def estimate_shifts(offsets: Offsets, model: ErrorModel | None) -> Estimates:
    """Treated minus control, with a moderated variance that leaves out the common error."""
    _, plain_c, noise_variance = offsets.contrast()
    has_curves = offsets.precisions.any(axis=1)
    if model is None:
        unknown = np.full(len(plain_c), np.nan)
        return Estimates(np.where(has_curves, plain_c, np.nan), unknown, unknown)
    fit = _contrast(offsets.offsets_c.T.copy(), offsets.precisions.T.copy(), *astuple(model)[:4])
    df = model.prior_df + fit.residual_df
    # Rows seen in one replicate only are the badly measured ones, which the prior does not fit.
    df = np.where(fit.residual_df >= 1, df, np.nan)
    variance = fit.variance * (model.prior_df + fit.residual_squares) / df
    # Replicates that agree better than their noise allows do so by luck.
    variance = np.maximum(variance, _LEAST_NOISE_SHARE * noise_variance)
    return Estimates(np.where(has_curves, fit.shift_c, np.nan), variance, df)


def fit_error_model(offsets: Offsets, n_proteins: int, most_rows: int) -> ErrorModel | None:
    """Restricted maximum likelihood, which sees only differences within a condition.

    ``n_proteins`` bounds how much the rows can tell, since a protein's peptides share errors.
    An even sample of at most ``most_rows`` rows is used. Gives None if no row has a replicate to
    spare.
    """
    fit = _maximise_likelihood(offsets, n_proteins, most_rows, None)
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
    fit = _maximise_likelihood(proteins, int(has_curves.sum()), most_rows, noisiness)
    model, tempering = fit or (None, 0.0)
    precisions = proteins.precisions * noisiness[:, None] ** tempering
    return proteins._replace(precisions=precisions), model


def _maximise_likelihood(
    offsets: Offsets, n_proteins: int, most_rows: int, noisiness: Floats | None
) -> tuple[ErrorModel, float] | None:
    """The model, and the power of ``noisiness`` that precisions are best multiplied by."""
    from scipy.optimize import minimize
    from scipy.special import betaln

    residual_df = (offsets.precisions > 0).sum(axis=1) - 2
    rows = np.flatnonzero(residual_df > 0)
    if len(rows) == 0:
        return None
    n_independent = min(n_proteins, len(rows), most_rows)
    others_df = (n_independent - 1) * float(residual_df[rows].mean())
    rows = rows[:: -(-len(rows) // most_rows)]
    offsets_c, precisions = (each.T[:, None].copy() for each in offsets.take(rows))
    df = np.arange(1, len(offsets_c))
    share_by_df = np.bincount(residual_df[rows], minlength=len(offsets_c))[1:] / len(rows)
    log_noisiness = None if noisiness is None else np.log(noisiness[rows])
    n_free = len(_START) - (noisiness is None)
    powers, nudges = _POWERS[:n_free], np.vstack([np.zeros(n_free), _NUDGE * np.eye(n_free)])

    def deviance(roots: Floats) -> tuple[float, Floats]:
        """With its gradient, from nudged parameters that are all tried at once."""
        parameters = ((roots + nudges) ** powers).T[:, :, None]
        tempered, penalty = precisions, np.zeros(1)
        if log_noisiness is not None:
            tempered = precisions * np.exp(log_noisiness * parameters[5])
            penalty = np.square(parameters[5, :, 0] / _TEMPERING_PRIOR_SD) / n_independent
        fit, prior_df = _contrast(offsets_c, tempered, *parameters[:4]), parameters[4]
        scatter = (prior_df + fit.residual_df) * np.log1p(fit.residual_squares / prior_df)
        constants = df * np.log(prior_df) + 2 * betaln(df / 2, prior_df / 2)
        values = (fit.log_determinant + scatter).mean(axis=1) + constants @ share_by_df + penalty
        return values[0], (values[1:] - values[0]) / _NUDGE

    bounds = np.sort(_BOUNDS[:n_free] ** (1 / powers[:, None]))
    if others_df < _MIN_DF_FOR_COMPONENTS:  # Too little to tell a batch from chance.
        bounds[2:4, 1] = bounds[2:4, 0]
    start = (_START[:n_free] ** (1 / powers)).clip(*bounds.T)
    best = minimize(
        deviance, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-6}
    )
    found = (best.x**powers).tolist()
    model = ErrorModel(*found[:5])
    # The prior is itself an estimate, from the other proteins' degrees of freedom.
    known_df = others_df / _DF_PER_PRIOR_DF
    model = replace(model, prior_df=model.prior_df * known_df / (model.prior_df + known_df))
    return model, 0.0 if noisiness is None else found[5]


def find_common_offsets(proteins: Offsets) -> tuple[Floats, float, float]:
    """How far each curve lies from its condition's mean in all proteins at once.

    A warm block or a wrong loading moves a whole replicate. The mean of such errors cannot be told
    from a shift of the whole proteome, but their scatter tells its size.

    Returns
    -------
    The offset of each curve, and the variance and degrees of freedom of the shifts' common error.
    """
    shape = (len(proteins.offsets_c), 2, proteins.offsets_c.shape[1] // 2)
    has_curve = proteins.precisions.reshape(shape) > 0
    in_use = has_curve.sum(axis=0) >= MIN_PROTEOME_PROTEINS
    is_paired = in_use.all(axis=0)
    is_batched = is_paired.sum() > 1
    reference = np.stack([is_paired, is_paired]) if is_batched else in_use
    common_c = np.stack(
        [
            _median_deviations(proteins.offsets_c.reshape(shape)[:, side], has_curve[:, side], own)
            for side, own in enumerate(reference)
        ]
    )
    common_c *= in_use
    if is_batched:
        differences_c = (common_c[1] - common_c[0])[is_paired]
        n_pairs = len(differences_c)
        return common_c.ravel(), float(differences_c.var(ddof=1)) / n_pairs, n_pairs - 1.0
    counts = in_use.sum(axis=1).clip(1)
    df = max(float(counts.sum()) - 2, 1.0)
    return common_c.ravel(), float(np.square(common_c).sum() / df * (1 / counts).sum()), df


def _median_deviations(
    offsets_c: Floats, has_curve: NDArray[np.bool_], is_reference: NDArray[np.bool_]
) -> Floats:
    """For one condition: each curve's median distance from the mean of the reference curves."""
    medians_c = np.zeros(len(is_reference))
    if not is_reference.any():
        return medians_c
    deviations_c = offsets_c - offsets_c[:, is_reference].mean(axis=1, keepdims=True)
    is_usable = has_curve & has_curve[:, is_reference].all(axis=1, keepdims=True)
    for label in np.flatnonzero(is_usable.any(axis=0)):
        medians_c[label] = np.median(deviations_c[is_usable[:, label], label])
    return medians_c - medians_c[is_reference].mean()


def _contrast(
    offsets_c: Floats,
    precisions: Floats,
    replicate_variance: Floats | float,
    noise_factor: Floats | float,
    batch_variance: Floats | float,
    batch_noise_factor: Floats | float,
) -> _Contrast:
    """Generalised least squares for the two conditions' means. Arrays are (curves, ..., rows)."""
    has_curve = precisions > 0
    n_curves = has_curve.sum(axis=0)
    weights = precisions / (replicate_variance * precisions + noise_factor)
    mean_noise = n_curves / (precisions.sum(axis=0) + 1e-30)
    batch = batch_variance + batch_noise_factor * mean_noise
    half = len(weights) // 2
    control_c, treated_c = offsets_c[:half], offsets_c[half:]

    # A batch takes weight from a label's two curves and gives it to their difference.
    inflation = 1 + batch * (weights[:half] + weights[half:])
    control_weights, treated_weights = weights[:half] / inflation, weights[half:] / inflation
    pair_weights = batch * control_weights * weights[half:]
    control, treated, pair = (
        each.sum(axis=0) for each in (control_weights, treated_weights, pair_weights)
    )
    determinant = control * treated + pair * (control + treated) + 1e-200
    difference = (pair_weights * (treated_c - control_c)).sum(axis=0)
    control_sum = (control_weights * control_c).sum(axis=0) - difference
    treated_sum = (treated_weights * treated_c).sum(axis=0) + difference
    control_mean_c = ((treated + pair) * control_sum + pair * treated_sum) / determinant
    treated_mean_c = ((control + pair) * treated_sum + pair * control_sum) / determinant

    control_c, treated_c = control_c - control_mean_c, treated_c - treated_mean_c
    squares = control_weights * control_c**2 + treated_weights * treated_c**2
    squares += pair_weights * (treated_c - control_c) ** 2
    weights += ~has_curve
    log_covariance = np.log(inflation / (weights[:half] * weights[half:])).sum(axis=0)
    return _Contrast(
        shift_c=treated_mean_c - control_mean_c,
        variance=(control + treated) / determinant,
        residual_squares=squares.sum(axis=0),
        residual_df=n_curves - 2.0,
        log_determinant=np.log(determinant) + log_covariance,
    )

"""Each replicate's curve as a copy of its peptide's template: scaled, raised and moved.

A run is modelled as ``(1 + gain) * f(temperature - step) + baseline``, to first order in the step.
Gain and baseline take up what is not a shift: abundance, binding in the native state, a plateau.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from liptp_assets.schemas.measurements import Floats
from liptp_assets.thermal.shifts.assays import CurveModel
from liptp_assets.thermal.shifts.design import Design, Singles
from liptp_assets.thermal.shifts.noise import (
    NOISE_PRIOR_DF,
    TypicalNoise,
    moderate,
    noise_per_curve,
    noise_per_peptide,
    split_scatter,
)
from liptp_assets.thermal.shifts.pooling import Offsets
from liptp_assets.thermal.shifts.templates import Templates

_OUTLIER_SDS = 2.5  # About one run in a hundred is beyond it by noise.
_WIDE_PRIOR_VARIANCE = 1.0  # Gain and baseline rarely exceed the curve's own height.
_CLEAR_DIFFERENCE_SDS = 4.0  # Noise alone next to never gives that.
_CLEAR_DEPTH_SDS = 2.0  # Lower, since doubting a shift wrongly costs only some power.
_DOUBT_PER_WIDTH = 0.15  # Keeps shifts at simulated plateau changes with drifting ends to chance.
_PARAMETERS_PER_CURVE = 2.5  # Three, less what their priors hold back.
_MIN_RATIO = np.float32(0.05)  # Keeps a wild fit positive, for its logarithm.


class Observations(NamedTuple):
    """Some peptides' runs. ``values`` include the background, and are filled in where not seen."""

    values: Singles
    is_seen: Singles
    has_curve: NDArray[np.bool_]


class CurveFits(NamedTuple):
    """A row per peptide.

    ``offsets_c`` and ``precisions`` have a column per curve. ``residuals`` and ``cleaned`` have one
    per run, on the log scale and with outliers drawn in. ``cleaned`` is the data without the
    differences in gain and baseline, and with the fit in place of what is missing.
    ``noise_variance`` is the scatter about the fit, and ``curve_noise_variance`` the mean of the
    curves' noise levels that the precisions rest on. ``replicate_noise`` is each curve's noise as
    its replicates show it, which no difference between the conditions inflates.
    """

    offsets_c: Floats
    precisions: Floats
    doubt_c: Floats
    noise_variance: Singles
    noise_df: Singles
    curve_noise_variance: Floats
    replicate_noise: Floats
    residuals: Singles
    cleaned: Singles


class _Coefficients(NamedTuple):
    """Per curve. Variances and information are for a noise variance of 1."""

    gain: Floats
    baseline: Floats
    step_c: Floats
    gain_variance: Floats
    baseline_variance: Floats
    step_information: Floats


def fit_curves(
    observed: Observations,
    templates: Templates,
    in_window: Singles,
    has_fixed_baseline: NDArray[np.bool_],
    design: Design,
    assay: CurveModel,
    typical: TypicalNoise,
) -> CurveFits:
    """Regress the runs ``in_window`` on the template, twice: the second time without outliers."""
    in_curve = design.in_curve
    inverse = np.exp(-templates.level)
    ratios = observed.values * inverse
    by_gain, by_step = 1 - np.float32(assay.background) * inverse, -templates.slope
    by_baseline = inverse * ~has_fixed_baseline[:, None]
    due_gain, falling = _follow_cold_values(templates, observed.has_curve, design, assay)
    by_step = by_step + falling * by_gain
    response = ratios - 1 - due_gain @ in_curve.T * by_gain
    regressors = by_gain, by_baseline, by_step

    def per_run(per_curve: Floats) -> Singles:
        return per_curve.astype(np.float32) @ in_curve.T

    def scale_of(gain: Floats, baseline: Floats) -> Singles:
        return np.maximum(
            1 + per_run(gain + due_gain) * by_gain + per_run(baseline) * by_baseline, _MIN_RATIO
        )

    def predict(fit: _Coefficients) -> tuple[Singles, Singles]:
        scale = scale_of(fit.gain, fit.baseline)
        return scale, np.maximum(scale + per_run(fit.step_c) * by_step, _MIN_RATIO)

    n_curves, n_used = observed.has_curve.sum(axis=1), in_window.sum(axis=1)
    curve_parameters = _PARAMETERS_PER_CURVE - 0.5 * has_fixed_baseline.astype(float)
    template_df = (templates.df + 1) * n_used / in_window.shape[1]
    df = np.maximum(n_used - template_df - curve_parameters * (n_curves - 1), 1)
    first = _regress(response, regressors, in_window, design, typical.variance)
    squares = np.square(np.log(ratios / predict(first)[1])) * in_window
    noise = moderate(squares.sum(axis=1), df, typical.variance)

    limit = (_OUTLIER_SDS**2 * noise * df / np.maximum(n_used, df)).astype(np.float32)[:, None]
    weights = in_window * limit / np.maximum(squares, limit)
    beliefs = (
        _keep_belief(assay.gain_weight, first.gain, first.gain_variance, noise),
        _keep_belief(assay.baseline_weight, first.baseline, first.baseline_variance, noise),
    )
    fit = _regress(response, regressors, weights, design, noise[:, None], *beliefs)
    scale, expected = predict(fit)
    residuals = np.log(ratios / expected) * observed.is_seen
    scatter = split_scatter(residuals, in_window, curve_parameters, design)
    if assay.has_noise_per_curve:
        curve_noise = replicate_noise = noise_per_curve(scatter, noise, typical)
    else:
        curve_noise, replicate_noise = noise_per_peptide(scatter, noise, df, typical)
    bound = _OUTLIER_SDS * np.sqrt(noise)[:, None]
    residuals = residuals.clip(-bound, bound)

    averaging = observed.has_curve / n_curves[:, None]
    mean_gain, mean_baseline = (
        np.broadcast_to((each * averaging).sum(axis=1, keepdims=True), each.shape)
        for each in (fit.gain, fit.baseline)
    )
    rescaled = expected * scale_of(mean_gain - due_gain, mean_baseline) / scale

    # A curve whose transition is small beside its level tells less than the template would.
    steepness = weights * np.square(by_step) + 1e-12
    level = ((steepness * scale) @ in_curve + 1e-20) / (steepness @ in_curve + 1e-20)
    amplitude = np.maximum(1 + fit.gain + due_gain, 0.1 * level)
    side = np.repeat([-0.5, 0.5], design.n_labels)
    step_c = (fit.step_c / amplitude).clip(-design.span_c / 2, design.span_c / 2)
    information = fit.step_information * np.square(amplitude / level).clip(max=1)
    depths = Offsets(
        np.log(amplitude / level),
        observed.has_curve * np.square(amplitude) / (fit.gain_variance * curve_noise),
    )
    return CurveFits(
        offsets_c=(templates.shift_c[:, None] * side + step_c) * observed.has_curve,
        precisions=information / curve_noise * observed.has_curve,
        doubt_c=_doubt_shifts(depths, by_step, design),
        noise_variance=noise,
        noise_df=(df + NOISE_PRIOR_DF).astype(np.float32),
        curve_noise_variance=(curve_noise * averaging).sum(axis=1),
        replicate_noise=replicate_noise,
        residuals=residuals,
        cleaned=templates.level + np.log(rescaled) + residuals,
    )


def _follow_cold_values(
    templates: Templates, has_curve: NDArray[np.bool_], design: Design, assay: CurveModel
) -> tuple[Singles, Singles]:
    """A curve that is already falling at its cold end is divided by less once it has moved left.

    Gives the gain that each curve owes to the present alignment, and that per further degree.
    """
    if not assay.is_relative:
        return np.zeros(has_curve.shape, np.float32), np.zeros((len(has_curve), 1), np.float32)
    level, slope = (
        each[:, design.first_runs] for each in (np.exp(templates.level), templates.slope)
    )
    native = np.maximum(level - np.float32(assay.background), _MIN_RATIO)
    averaging = (has_curve / has_curve.sum(axis=1, keepdims=True)).astype(np.float32)
    mean, falling = (
        (each * averaging).sum(axis=1, keepdims=True) for each in (native, slope * level / native)
    )
    return mean / native - 1, falling.clip(max=0)


def _doubt_shifts(log_depths: Offsets, slopes: Singles, design: Design) -> Floats:
    """The SD that a shift gains where one condition clearly melts further than the other.

    Such curves are no copies of each other, and a drift that both have weighs more in the shallow
    one. That error is the same in every replicate, and grows with the transition's width.
    """
    _, log_ratio, variance = log_depths.contrast()
    spread = np.square(np.abs(slopes).mean(axis=1)) / (np.square(slopes).mean(axis=1) + 1e-12)
    excess = np.sqrt((log_ratio**2 - _CLEAR_DEPTH_SDS**2 * variance).clip(0))
    return _DOUBT_PER_WIDTH * spread * design.span_c * excess


def _regress(
    response: Singles,
    regressors: tuple[Singles, Singles, Singles],
    weights: Singles,
    design: Design,
    noise: Singles | float,
    gain_weight: Floats | float = 0.0,
    baseline_weight: Floats | float = 0.0,
) -> _Coefficients:
    """Weighted least squares per curve, in closed form, with wide priors that keep it finite."""
    in_curve = design.in_curve
    g, b, s = regressors
    wg, wb, ws = (weights * each for each in regressors)
    gg, gb, gs, gy, bb, bs, by, ss, sy = (
        ((left * right) @ in_curve).astype(float)
        for left, rights in ((wg, (g, b, s, response)), (wb, (b, s, response)), (ws, (s, response)))
        for right in rights
    )
    # The factor outweighs single-precision rounding where the template is flat.
    gg = gg * 1.00001 + noise / _WIDE_PRIOR_VARIANCE + gain_weight
    bb = bb * 1.00001 + noise / _WIDE_PRIOR_VARIANCE + baseline_weight
    determinant = gg * bb - gb**2
    gain_per_step = (bb * gs - gb * bs) / determinant
    baseline_per_step = (gg * bs - gb * gs) / determinant
    information = np.maximum(ss - gain_per_step * gs - baseline_per_step * bs, 0)
    information += noise / design.span_c**2
    step_c = (sy - gain_per_step * gy - baseline_per_step * by) / information
    return _Coefficients(
        gain=(bb * gy - gb * by) / determinant - gain_per_step * step_c,
        baseline=(gg * by - gb * gy) / determinant - baseline_per_step * step_c,
        step_c=step_c,
        gain_variance=bb / determinant + gain_per_step**2 / information,
        baseline_variance=gg / determinant + baseline_per_step**2 / information,
        step_information=information,
    )


def _keep_belief(weight: float, free: Floats, variance: Floats, noise: Singles) -> Floats:
    """The weight of the belief that curves do not differ, given up where a free fit refutes it."""
    excess = np.square(free) / noise[:, None] - _CLEAR_DIFFERENCE_SDS**2 * variance
    return weight / (1 + weight * excess.max(axis=1, keepdims=True).clip(0))

"""Each replicate's curve as a copy of its peptide's template: scaled, raised and moved.

A run is modelled as ``(1 + gain) * f(temperature - step) + baseline``, to first order in the step.
Gain and baseline take up what is not a shift: abundance, binding in the native state, a plateau.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from liptp_assets.schemas.measurements import Floats
from liptp_assets.thermal.shifts.design import Design, Singles
from liptp_assets.thermal.shifts.noise import (
    NOISE_PRIOR_DF,
    TypicalNoise,
    moderate,
    noise_per_curve,
    noise_per_peptide,
    split_scatter,
)
from liptp_assets.thermal.shifts.templates import Templates

_OUTLIER_SDS = 2.5
_WIDE_PRIOR_VARIANCE = 1.0
_CLEAR_DIFFERENCE_SDS = 4.0
_PARAMETERS_PER_CURVE = 2.5  # Three, less what their priors hold back.
_MIN_RATIO = np.float32(0.05)


@dataclass(frozen=True)
class Assay:
    """What differs between limited proteolysis (LiP) and protein solubility (TPP).

    Attributes
    ----------
    background
        Noise is proportional to the intensity plus this share of the curve's highest level.
    must_fall
        Whether melting can only lower the intensity.
    gain_weight, baseline_weight
        How many runs' worth of belief there is that curves have the same gain and baseline,
        unless they clearly differ. LiP has none, since binding changes a peptide's native level.
    has_noise_per_curve
        Whether a curve has a noise level of its own, as one multiplexed measurement does.
    """

    background: float
    must_fall: bool
    gain_weight: float
    baseline_weight: float
    has_noise_per_curve: bool


LIP = Assay(
    background=0.1, must_fall=False, gain_weight=0.0, baseline_weight=0.0, has_noise_per_curve=False
)
TPP = Assay(
    background=0.3, must_fall=True, gain_weight=3.0, baseline_weight=1.0, has_noise_per_curve=True
)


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
    curves' noise levels that the precisions rest on.
    """

    offsets_c: Floats
    precisions: Floats
    noise_variance: Singles
    noise_df: Singles
    curve_noise_variance: Floats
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
    assay: Assay,
    typical: TypicalNoise,
) -> CurveFits:
    """Regress the runs ``in_window`` on the template, twice: the second time without outliers."""
    in_curve = design.in_curve
    inverse = np.exp(-templates.level)
    ratios = observed.values * inverse
    by_gain, by_step = 1 - np.float32(assay.background) * inverse, -templates.slope
    by_baseline = inverse * ~has_fixed_baseline[:, None]
    regressors = by_gain, by_baseline, by_step

    def per_run(per_curve: Floats) -> Singles:
        return per_curve.astype(np.float32) @ in_curve.T

    def scale_of(gain: Floats, baseline: Floats) -> Singles:
        return np.maximum(1 + per_run(gain) * by_gain + per_run(baseline) * by_baseline, _MIN_RATIO)

    def predict(fit: _Coefficients) -> tuple[Singles, Singles]:
        scale = scale_of(fit.gain, fit.baseline)
        return scale, np.maximum(scale + per_run(fit.step_c) * by_step, _MIN_RATIO)

    n_curves, n_used = observed.has_curve.sum(axis=1), in_window.sum(axis=1)
    curve_parameters = _PARAMETERS_PER_CURVE - 0.5 * has_fixed_baseline.astype(float)
    template_df = (templates.df + 1) * n_used / in_window.shape[1]
    df = np.maximum(n_used - template_df - curve_parameters * (n_curves - 1), 1)
    first = _regress(ratios - 1, regressors, in_window, design, typical.variance)
    squares = np.square(np.log(ratios / predict(first)[1])) * in_window
    noise = moderate(squares.sum(axis=1), df, typical.variance)

    limit = (_OUTLIER_SDS**2 * noise * df / np.maximum(n_used, df)).astype(np.float32)[:, None]
    weights = in_window * limit / np.maximum(squares, limit)
    beliefs = (
        _keep_belief(assay.gain_weight, first.gain, first.gain_variance, noise),
        _keep_belief(assay.baseline_weight, first.baseline, first.baseline_variance, noise),
    )
    fit = _regress(ratios - 1, regressors, weights, design, noise[:, None], *beliefs)
    scale, expected = predict(fit)
    residuals = np.log(ratios / expected) * observed.is_seen
    scatter = split_scatter(residuals, in_window, curve_parameters, design)
    if assay.has_noise_per_curve:
        curve_noise = noise_per_curve(scatter, noise, typical)
    else:
        curve_noise = noise_per_peptide(scatter, noise, df, typical)
    bound = _OUTLIER_SDS * np.sqrt(noise)[:, None]
    residuals = residuals.clip(-bound, bound)

    averaging = observed.has_curve / n_curves[:, None]
    mean_gain, mean_baseline = (
        np.broadcast_to((each * averaging).sum(axis=1, keepdims=True), each.shape)
        for each in (fit.gain, fit.baseline)
    )
    rescaled = expected * scale_of(mean_gain, mean_baseline) / scale

    # A curve whose transition is small beside its level tells less than the template would.
    steepness = weights * np.square(by_step) + 1e-12
    level = ((steepness * scale) @ in_curve + 1e-20) / (steepness @ in_curve + 1e-20)
    amplitude = np.maximum(1 + fit.gain, 0.1 * level)
    side = np.repeat([-0.5, 0.5], design.n_labels)
    step_c = (fit.step_c / amplitude).clip(-design.span_c / 2, design.span_c / 2)
    information = fit.step_information * np.square(amplitude / level).clip(max=1)
    return CurveFits(
        offsets_c=(templates.shift_c[:, None] * side + step_c) * observed.has_curve,
        precisions=information / curve_noise * observed.has_curve,
        noise_variance=noise,
        noise_df=(df + NOISE_PRIOR_DF).astype(np.float32),
        curve_noise_variance=(curve_noise * averaging).sum(axis=1),
        residuals=residuals,
        cleaned=templates.level + np.log(rescaled) + residuals,
    )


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

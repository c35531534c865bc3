"""How far each replicate's curve lies to the right of its peptide's common curve.

Smoothing the aligned runs and regressing each curve on the result take turns. A pilot sample first
gives what all peptides share: each run's loading error, and each curve's typical noise.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from liptp_assets.schemas.measurements import Floats
from liptp_assets.sharding import map_side_by_side
from liptp_assets.thermal.groups import Indices
from liptp_assets.thermal.shifts.curve_fits import Assay, CurveFits, Observations, fit_curves
from liptp_assets.thermal.shifts.design import Design, Singles
from liptp_assets.thermal.shifts.levels import divide_by_cold_values, find_curve_levels
from liptp_assets.thermal.shifts.noise import TypicalNoise, compare_curves
from liptp_assets.thermal.shifts.pooling import PEPTIDE_SPREAD_C, Offsets
from liptp_assets.thermal.shifts.side_effects import SideEffects, find_side_effects
from liptp_assets.thermal.shifts.templates import Smoother, Templates
from liptp_assets.thermal.shifts.transitions import Transitions

_ROUNDS = 3
_PILOT_ROUNDS = 10
_PILOT_PEPTIDES = 1000
_MOST_PILOTS = 4
_GROSS_LOG_LOADING = 0.5
_CHUNK_PEPTIDES = 4000
_MIN_PEPTIDES_FOR_LOADING = 15
_LOADING_STEP_SD = 0.1
_START_NOISE_VARIANCE = 0.01
_PAST_TURN_SPANS = 0.02
_EDGE_SHARE = 0.1
_TRANSITION_P_VALUE = 1e-3
_CLEAR_SHIFT_SDS = 4.0


class Alignment(NamedTuple):
    """A row per peptide. One without a transition has no curves and no midpoint.

    ``midpoint_c`` is the melting point halfway between the two conditions. ``noise_variance`` is
    the mean of the noise levels that the precisions rest on.
    """

    offsets: Offsets
    midpoint_c: Floats
    has_binding: NDArray[np.bool_]
    noise_variance: Floats


@dataclass(frozen=True)
class _Experiment:
    design: Design
    assay: Assay
    min_change_share: float
    smoother: Smoother
    loading: Singles
    noise: TypicalNoise


class _Round(NamedTuple):
    templates: Templates
    transitions: Transitions
    in_window: Singles
    fits: CurveFits
    has_transition: NDArray[np.bool_]
    side_effects: SideEffects
    next_shift_c: Floats


def align_curves(
    intensities: Floats, protein: Indices, design: Design, assay: Assay, min_change_share: float
) -> Alignment:
    """Align every row of ``intensities`` (NaN where missing), which are sorted by ``protein``.

    There must be a row, and every row must have a curve in both conditions.
    """
    first_rows = np.flatnonzero(np.diff(protein, prepend=-1))
    in_pilot = np.isin(protein, protein[first_rows[:: -(-len(protein) // _PILOT_PEPTIDES)]])
    if assay.gain_weight:  # Gains can only be believed equal once abundance is taken out.
        intensities = divide_by_cold_values(intensities, design)
        loading = np.ones(intensities.shape[1], dtype=np.float32)
    else:
        loading = find_curve_levels(intensities[in_pilot], design).astype(np.float32)
    noise = TypicalNoise(_START_NOISE_VARIANCE, np.ones(2 * design.n_labels))
    experiment = _Experiment(design, assay, min_change_share, Smoother(design), loading, noise)
    for _ in range(_MOST_PILOTS):  # A grossly wrong run misleads the first pilot's templates.
        loading = experiment.loading
        experiment = _calibrate(intensities[in_pilot], protein[in_pilot], experiment)
        if np.abs(np.log(experiment.loading / loading)).max() < _GROSS_LOG_LOADING:
            break

    cuts = first_rows[np.flatnonzero(np.diff(first_rows // _CHUNK_PEPTIDES)) + 1]
    chunks = list(zip(np.split(intensities, cuts), np.split(protein, cuts), strict=True))
    parts = map_side_by_side(lambda chunk: _align(*chunk, experiment), chunks)
    offsets_c, precisions, *rest = (np.concatenate(each) for each in zip(*parts, strict=True))
    return Alignment(Offsets(offsets_c, precisions), *rest)


def _calibrate(intensities: Floats, protein: Indices, experiment: _Experiment) -> _Experiment:
    """Estimate loading from the residuals about each peptide's own shifted curve.

    Scaling runs to equal medians would instead remove a shift that most proteins share.
    """
    last = None
    for index in range(_PILOT_ROUNDS):
        observed = _observe(intensities, experiment)
        last = _improve(observed, protein, experiment, last)
        noise = last.fits.noise_variance
        in_sds = (last.fits.residuals / np.sqrt(noise)[:, None]).astype(np.float32)
        by_curve = compare_curves(in_sds, last.in_window, experiment.design)
        typical = TypicalNoise(float(np.median(noise)), by_curve)
        experiment = replace(experiment, noise=typical)
        if index == 0 or len(protein) < _MIN_PEPTIDES_FOR_LOADING:
            continue
        by_loading = 1 - experiment.assay.background * np.exp(-last.templates.level)
        weights = observed.is_seen * by_loading / (noise + typical.variance)[:, None]
        information = (weights * by_loading).sum(axis=0) + _LOADING_STEP_SD**-2
        step = (weights * last.fits.residuals).sum(axis=0) / information
        experiment = replace(experiment, loading=experiment.loading * np.exp(step))
        cleaned = last.fits.cleaned - step * by_loading * observed.is_seen
        last = last._replace(fits=last.fits._replace(cleaned=cleaned))
    return experiment


def _align(
    intensities: Floats, protein: Indices, experiment: _Experiment
) -> tuple[Floats, Floats, Floats, NDArray[np.bool_], Floats]:
    observed, protein = _observe(intensities, experiment), protein - protein[0]
    last = _improve(observed, protein, experiment, None)
    for _ in range(_ROUNDS - 1):
        last = _improve(observed, protein, experiment, last)
    offsets = Offsets(last.fits.offsets_c, last.fits.precisions * last.has_transition[:, None])
    middle_c = offsets.contrast()[0]
    midpoint_c = last.transitions.progress_c(0.5) + middle_c
    return (
        np.where(offsets.precisions > 0, offsets.offsets_c - middle_c[:, None], 0.0),
        offsets.precisions,
        np.where(last.has_transition & last.transitions.is_enclosed(), midpoint_c, np.nan),
        last.side_effects.has_binding,
        last.fits.curve_noise_variance,
    )


def _observe(intensities: Floats, experiment: _Experiment) -> Observations:
    """Intensities relative to their highest level, with gaps filled from the nearest runs."""
    design = experiment.design
    is_seen = ~np.isnan(intensities)
    has_curve = design.has_curves(is_seen)
    is_seen &= has_curve[:, design.curve]
    values = np.where(is_seen, intensities, 0.0).clip(0)
    values /= np.maximum(values.max(axis=1, keepdims=True), 1e-300)
    relative, seen = values.astype(np.float32) / experiment.loading, is_seen.astype(np.float32)

    distance = np.abs(design.temperature_c[:, None] - design.temperature_c) / design.span_c
    distance += 0.1 * (design.is_treated[:, None] != design.is_treated)
    nearness = np.exp(-40 * distance).astype(np.float32)
    nearby = (relative @ nearness) / (seen @ nearness)
    relative = np.where(is_seen, relative, nearby) / nearby.max(axis=1, keepdims=True).clip(1e-9)
    return Observations(relative + np.float32(experiment.assay.background), seen, has_curve)


def _improve(
    observed: Observations, protein: Indices, experiment: _Experiment, last: _Round | None
) -> _Round:
    design, assay, smoother = experiment.design, experiment.assay, experiment.smoother

    def smooth(values: Singles, shift_c: Floats) -> tuple[Templates, Transitions]:
        templates = smoother.fit(values, shift_c)
        profiles = np.exp(templates.profile) - np.float32(assay.background)
        return templates, Transitions(profiles, smoother.grid_c, assay.must_fall)

    if last is None:
        logs = np.log(observed.values)
        effects = SideEffects(*np.zeros((2, len(logs)), dtype=bool))
        if not assay.must_fall:
            _, unshifted = smooth(logs, np.zeros(len(logs)))
            noise_sd = experiment.noise.variance**0.5
            effects = find_side_effects(observed.values, unshifted, protein, design, noise_sd)
        templates, transitions = smooth(logs, smoother.search(logs) * ~np.logical_or(*effects))
    else:
        effects = last.side_effects
        templates, transitions = smooth(last.fits.cleaned, last.next_shift_c)

    first_c = np.full(len(protein), -np.inf)
    last_c = transitions.turn_c + _PAST_TURN_SPANS * design.span_c
    if not assay.must_fall:
        first_c = np.where(effects.has_binding, transitions.progress_c(_EDGE_SHARE), first_c)
        last_c = np.where(effects.has_aggregation, transitions.progress_c(1 - _EDGE_SHARE), last_c)
    is_inside = (templates.aligned_c >= first_c[:, None]) & (templates.aligned_c <= last_c[:, None])
    in_window = observed.is_seen * is_inside
    fits = fit_curves(
        observed,
        templates,
        in_window,
        np.logical_or(*effects),
        design,
        assay,
        experiment.noise,
    )

    is_large = transitions.extent >= experiment.min_change_share * transitions.highest
    has_transition = is_large & _exceeds_noise(templates, fits, observed.is_seen)
    next_shift_c = _choose_shifts(Offsets(fits.offsets_c, fits.precisions), has_transition, protein)
    return _Round(templates, transitions, in_window, fits, has_transition, effects, next_shift_c)


def _exceeds_noise(templates: Templates, fits: CurveFits, is_seen: Singles) -> NDArray[np.bool_]:
    """An F test of the template against a constant."""
    from scipy.special import fdtrc

    mean = np.einsum("ij,ij->i", templates.level, is_seen) / is_seen.sum(axis=1)
    centred = (templates.level - mean[:, None]) * is_seen
    df = np.maximum(templates.df, 1)
    ratio = np.einsum("ij,ij->i", centred, centred) / df / fits.noise_variance
    return fdtrc(df, fits.noise_df, ratio) < _TRANSITION_P_VALUE


def _choose_shifts(offsets: Offsets, has_transition: NDArray[np.bool_], protein: Indices) -> Floats:
    """Where to align next: at 0, the protein's shift or the peptide's own, as evidence allows.

    Aligning at a shift that noise could explain would fit the template to that noise.
    """

    def clear_part(shift_c: Floats, variance: Floats) -> Floats:
        evidence = np.square(np.square(shift_c) / (_CLEAR_SHIFT_SDS**2 * variance))
        return shift_c * evidence / (1 + evidence)

    _, own_c, variance = offsets.contrast()
    weight = has_transition / (variance + PEPTIDE_SPREAD_C**2)
    total = np.bincount(protein, weight) + 1e-12
    protein_c = clear_part(np.bincount(protein, weight * own_c) / total, 1 / total)[protein]
    return protein_c + has_transition * clear_part(own_c - protein_c, variance)

"""How far each replicate's curve lies to the right of its peptide's common curve.

Smoothing the aligned runs and regressing each curve on the result take turns. A pilot sample first
gives what all peptides share: each run's loading error, and each curve's typical noise.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from liptp_assets.schemas.measurements import Floats
from liptp_assets.settings.shifts import ShiftSettings
from liptp_assets.sharding import map_side_by_side
from liptp_assets.thermal.groups import Indices
from liptp_assets.thermal.shifts.curve_fits import Assay, CurveFits, Observations, fit_curves
from liptp_assets.thermal.shifts.design import Design, Singles
from liptp_assets.thermal.shifts.levels import find_curve_levels
from liptp_assets.thermal.shifts.noise import TypicalNoise, compare_curves
from liptp_assets.thermal.shifts.pooling import PEPTIDE_SPREAD_C, Offsets
from liptp_assets.thermal.shifts.side_effects import SideEffects, find_side_effects
from liptp_assets.thermal.shifts.templates import Smoother, Templates
from liptp_assets.thermal.shifts.transitions import Transitions

_ROUNDS = 3  # A fourth moves the shifts by far less than their errors.
_PILOT_ROUNDS = 10  # Loading settles slowly, because the templates take up part of each step.
_PILOT_PEPTIDES = 1000  # They give a run's loading to under half a percent.
_MOST_PILOTS = 4  # Enough for a run with ten times the load.
_GROSS_LOG_LOADING = 0.5  # A larger correction than this has bent the templates.
_CHUNK_PEPTIDES = 4000  # Their arrays fit the processor's cache.
_MIN_PEPTIDES_FOR_LOADING = 15  # With fewer, loading cannot be told from the peptides' own errors.
_LOADING_STEP_SD = 0.1  # A usual loading error. It damps the steps that few peptides ask for.
_START_NOISE_VARIANCE = 0.01  # Noise of 10%, until the pilot has measured it.
_PAST_TURN_SPANS = 0.02  # The turn is found on a grid, so a run at it may lie just past it.
_EDGE_SHARE = 0.1  # Outside its middle 80%, a transition says little of its place.
_TRANSITION_P_VALUE = 1e-3  # Of thousands of flat curves, only a few pass.
_CLEAR_SHIFT_SDS = 4.0  # Noise alone next to never gives that.
_LEVELLED_SHARE = 0.25  # A curve whose last quarter moves by more than this has no plateau yet.
_MOST_DEPTH_RATIO = 5.0  # Beyond it, one condition does not melt at all.


class Alignment(NamedTuple):
    """A row per peptide. One without a transition has no offsets and no midpoint.

    Attributes
    ----------
    offsets_c, precisions
        Per curve; see `Offsets`.
    doubt_c
        The SD of an error in the shift that replicates cannot show.
    midpoint_c
        The melting point halfway between the two conditions.
    direction
        1 where the transition rises, -1 where it falls and 0 where there is none.
    noise_variance
        The mean of the noise levels that the precisions rest on.
    curve_noise
        Per curve, the variance of a run's ``log(value + background)`` between replicates.
    values
        Per run, without loading and as a share of the highest level; NaN where missing.
    common, moved, slope
        Per run and on that scale: the template, the template moved by the condition's half of the
        shift, and its change per degree.
    """

    offsets_c: Floats
    precisions: Floats
    doubt_c: Floats
    midpoint_c: Floats
    direction: Singles
    has_binding: NDArray[np.bool_]
    noise_variance: Floats
    curve_noise: Floats
    values: Singles
    common: Singles
    moved: Singles
    slope: Singles

    @property
    def offsets(self) -> Offsets:
        return Offsets(self.offsets_c, self.precisions)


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
    intensities: Floats,
    protein: Indices,
    has_values: NDArray[np.bool_],
    design: Design,
    assay: Assay,
    settings: ShiftSettings,
) -> tuple[Alignment, Singles]:
    """Align the rows that have a curve in both conditions. Also gives each run's loading factor.

    ``intensities`` are NaN where missing, and ``protein`` is -1 for a row without one.
    """
    n_rows, (n_runs, n_curves) = len(protein), design.in_curve.shape
    whole = Alignment(
        *np.zeros((2, n_rows, n_curves)),
        np.zeros(n_rows),
        np.full(n_rows, np.nan),
        np.zeros(n_rows, dtype=np.float32),
        np.zeros(n_rows, dtype=bool),
        np.full(n_rows, np.nan),
        np.ones((n_rows, n_curves)),
        *np.full((4, n_rows, n_runs), np.nan, dtype=np.float32),
    )
    group = np.where(protein >= 0, protein, n_rows + np.arange(n_rows))
    rows = np.flatnonzero(has_values)[np.argsort(group[has_values], kind="stable")]
    if len(rows) == 0:
        return whole, np.ones(n_runs, dtype=np.float32)
    group = np.unique(group[rows], return_inverse=True)[1]
    experiment = _run_pilot(intensities[rows], group, design, assay, settings.min_change_share)

    def align(chunk: Indices) -> None:
        found = _align(intensities[rows[chunk]], group[chunk], experiment)
        for column, part in zip(whole, found, strict=True):
            column[rows[chunk]] = part

    first_rows = np.flatnonzero(np.diff(group, prepend=-1))
    cuts = first_rows[np.flatnonzero(np.diff(first_rows // _CHUNK_PEPTIDES)) + 1]
    map_side_by_side(align, np.split(np.arange(len(rows)), cuts))
    return whole, experiment.loading


def _run_pilot(
    intensities: Floats, protein: Indices, design: Design, assay: Assay, min_change_share: float
) -> _Experiment:
    """What all rows share, from an even sample of whole proteins. Rows are sorted by protein."""
    first_rows = np.flatnonzero(np.diff(protein, prepend=-1))
    in_pilot = np.isin(protein, protein[first_rows[:: -(-len(protein) // _PILOT_PEPTIDES)]])
    loading = np.ones(intensities.shape[1], dtype=np.float32)
    if not assay.is_relative:
        loading = find_curve_levels(intensities[in_pilot], design).astype(np.float32)
    noise = TypicalNoise(_START_NOISE_VARIANCE, np.ones(2 * design.n_labels))
    experiment = _Experiment(
        design, assay, min_change_share, Smoother(design, assay.length_scale_spans), loading, noise
    )
    for _ in range(_MOST_PILOTS):  # A grossly wrong run misleads the first pilot's templates.
        loading = experiment.loading
        experiment = _calibrate(intensities[in_pilot], protein[in_pilot], experiment)
        if np.abs(np.log(experiment.loading / loading)).max() < _GROSS_LOG_LOADING:
            break
    return experiment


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
        # Rows whose shape changes misfit alike in every replicate, which would pass for loading.
        weights /= (
            1 + last.fits.precisions.mean(axis=1, keepdims=True) * last.fits.doubt_c[:, None] ** 2
        )
        information = (weights * by_loading).sum(axis=0) + _LOADING_STEP_SD**-2
        step = (weights * last.fits.residuals).sum(axis=0) / information
        experiment = replace(experiment, loading=experiment.loading * np.exp(step))
        cleaned = last.fits.cleaned - step * by_loading * observed.is_seen
        last = last._replace(fits=last.fits._replace(cleaned=cleaned))
    return experiment


def _align(intensities: Floats, protein: Indices, experiment: _Experiment) -> Alignment:
    observed, protein = _observe(intensities, experiment), protein - protein[0]
    last = _improve(observed, protein, experiment, None)
    for _ in range(_ROUNDS - 1):
        last = _improve(observed, protein, experiment, last)
    templates, has_transition = last.templates, last.has_transition
    offsets = Offsets(last.fits.offsets_c, last.fits.precisions * has_transition[:, None])
    middle_c, shift_c, _ = offsets.contrast()
    midpoint_c = last.transitions.progress_c(0.5) + middle_c

    background = np.float32(experiment.assay.background)
    unmoved = experiment.smoother.at_runs(templates.profile)
    remaining_c = np.outer(shift_c - templates.shift_c, experiment.design.side).astype(np.float32)
    moved = np.where(
        has_transition[:, None], templates.level - templates.slope * remaining_c, unmoved
    )
    common, moved = np.exp(unmoved) - background, np.exp(moved) - background
    if experiment.assay.is_relative:
        first_runs = experiment.design.first_runs[experiment.design.curve]
        moved *= common[:, first_runs].clip(0.05) / moved[:, first_runs].clip(0.05)
    return Alignment(
        offsets_c=np.where(offsets.precisions > 0, offsets.values - middle_c[:, None], 0.0),
        precisions=offsets.precisions,
        doubt_c=last.fits.doubt_c,
        midpoint_c=np.where(has_transition & last.transitions.is_enclosed(), midpoint_c, np.nan),
        direction=last.transitions.direction * has_transition,
        has_binding=last.side_effects.has_binding,
        noise_variance=last.fits.curve_noise_variance,
        curve_noise=last.fits.replicate_noise
        / np.square(1 - background * np.exp(-templates.level))
        .mean(axis=1, keepdims=True)
        .clip(0.01),
        values=np.where(observed.is_seen, observed.values - background, np.nan),
        common=common,
        moved=moved,
        slope=templates.slope * np.exp(templates.level),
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
        unshifted, transitions = smooth(logs, np.zeros(len(logs)))
        if not assay.must_fall:
            noise_sd = experiment.noise.variance**0.5
            effects = find_side_effects(observed.values, transitions, protein, design, noise_sd)
        start_c = smoother.search(logs, _equalise_depths(observed.values, unshifted, design))
        templates, transitions = smooth(logs, start_c * ~np.logical_or(*effects))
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
        effects.has_binding,
        design,
        assay,
        experiment.noise,
    )

    is_large = transitions.extent >= experiment.min_change_share * transitions.highest
    if assay.must_fall:
        is_large &= transitions.fall >= experiment.min_change_share * transitions.highest
    has_transition = is_large & _exceeds_noise(templates, fits, observed.is_seen)
    next_shift_c = _choose_shifts(fits, has_transition, protein)
    return _Round(templates, transitions, in_window, fits, has_transition, effects, next_shift_c)


def _equalise_depths(values: Singles, unshifted: Templates, design: Design) -> Singles:
    """Log values without what another plateau would explain: the rival of a large shift."""
    common, side = np.exp(unshifted.level), design.side.astype(np.float32)
    centred = common - common.mean(axis=1, keepdims=True)
    by_depth = centred * side
    depth = np.einsum("ij,ij->i", values - common, by_depth) / (_sum_squares(by_depth) + 1e-9)
    most = 2 * (_MOST_DEPTH_RATIO - 1) / (_MOST_DEPTH_RATIO + 1)
    profile = np.exp(unshifted.profile)
    last_quarter = np.ptp(profile[:, -profile.shape[1] // 4 :], axis=1)
    depth = depth.clip(-most, most) * (last_quarter <= _LEVELLED_SHARE * np.ptp(profile, axis=1))
    level = (
        (values - common) @ design.in_curve / design.in_curve.sum(axis=0).clip(1)
    ) @ design.in_curve.T
    expected = (common + level + depth[:, None].astype(np.float32) * by_depth).clip(0.05)
    return unshifted.level + np.log(values / expected)


def _sum_squares(rows: Singles) -> Singles:
    return np.einsum("ij,ij->i", rows, rows)


def _exceeds_noise(templates: Templates, fits: CurveFits, is_seen: Singles) -> NDArray[np.bool_]:
    """An F test of the template against a constant."""
    from scipy.special import fdtrc

    mean = np.einsum("ij,ij->i", templates.level, is_seen) / is_seen.sum(axis=1)
    centred = (templates.level - mean[:, None]) * is_seen
    df = np.maximum(templates.df, 1)
    ratio = np.einsum("ij,ij->i", centred, centred) / df / fits.noise_variance
    return fdtrc(df, fits.noise_df, ratio) < _TRANSITION_P_VALUE


def _choose_shifts(fits: CurveFits, has_transition: NDArray[np.bool_], protein: Indices) -> Floats:
    """Where to align next: at 0, the protein's shift or the peptide's own, as evidence allows.

    Aligning at a shift that noise could explain would fit the template to that noise.
    """

    def clear_part(shift_c: Floats, variance: Floats) -> Floats:
        evidence = np.square(np.square(shift_c) / (_CLEAR_SHIFT_SDS**2 * variance))
        return shift_c * evidence / (1 + evidence)

    _, own_c, variance = Offsets(fits.offsets_c, fits.precisions).contrast()
    variance = variance + fits.doubt_c**2
    weight = has_transition / (variance + PEPTIDE_SPREAD_C**2)
    total = np.bincount(protein, weight) + 1e-12
    protein_c = clear_part(np.bincount(protein, weight * own_c) / total, 1 / total)[protein]
    return protein_c + has_transition * clear_part(own_c - protein_c, variance)

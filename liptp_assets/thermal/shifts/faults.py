"""Signs of three faults of an experiment, each measured over the whole proteome."""

import numpy as np
import pandas as pd

from liptp_assets.schemas.measurements import Floats
from liptp_assets.thermal.shifts.alignment import Alignment
from liptp_assets.thermal.shifts.assays import CurveModel
from liptp_assets.thermal.shifts.design import Design, Singles

_LEAST_ROWS = 15  # With fewer, the median row may be one that truly changes.
_MOST_ROWS = 3000  # Their median is good to a few percent.
_LEAST_LOG_FALL = 0.7  # A ratio of two falls needs falls far above the noise.
# Real effects bend a protein's curve by about 2%, and the proteome's median by a quarter of that.
_SLIGHT_NOISE, _SLIGHT_LOADING = 0.02, 0.005


def measure_faults(
    aligned: Alignment, loading: Singles, design: Design, assay: CurveModel
) -> dict[str, float]:
    """The signs that this design and these data can tell."""
    rows = np.flatnonzero(aligned.direction)
    if len(rows) < _LEAST_ROWS:
        return {}
    sample = Alignment._make(each[rows[:: -(-len(rows) // _MOST_ROWS)]] for each in aligned)
    loading = np.where(np.isnan(sample.values).all(axis=0), np.nan, loading).astype(np.float32)
    signs = _find_shared_errors(sample, loading, design, assay) if design.is_labelled else {}
    if assay.is_relative:
        signs["loading_sd"] = _spread_loading(loading, design)
    else:
        signs["protease_activity"] = _compare_falls(sample, loading, design)
    return {name: sign for name, sign in signs.items() if np.isfinite(sign)}


def _find_shared_errors(
    aligned: Alignment, loading: Singles, design: Design, assay: CurveModel
) -> dict[str, float]:
    """Technical replicates share their noise, or at least their loading.

    The loading must show in the data as given, too. Where that was normalised, the estimated
    loading is the normalisation undone, which replicates share by right.
    """

    def over(values: Singles, expected: Singles) -> Singles:
        return np.log((values.clip(0) + assay.background) / (expected.clip(0) + assay.background))

    noise = _compare_roughness(over(aligned.values, aligned.moved), design, _SLIGHT_NOISE)
    as_given = pd.DataFrame(over(aligned.values * loading, aligned.common)).median().to_numpy()
    of_runs = _compare_roughness(np.stack([np.log(loading), as_given]), design, _SLIGHT_LOADING)
    return {"shared_noise_ratio": pd.Series(noise).median(), "shared_loading_ratio": of_runs.min()}


def _compare_roughness(residuals: Singles, design: Design, slight_sd: float) -> Floats:
    """Per row, how much rougher the conditions' difference is than replicates would have it.

    A treatment changes a curve smoothly, so what bends from one temperature to the next is an
    error. The ratio is of variances, and about 1 or less unless replicates share that error.
    """
    curves = [design.mean_by_heat(residuals, runs > 0) for runs in design.in_curve.T]
    bends = np.diff(curves, n=2, axis=1).reshape(2, design.n_labels, -1, len(residuals))
    counts = (~np.isnan(bends)).sum(axis=1)
    means, df = np.nansum(bends, axis=1) / counts.clip(1), counts.sum(axis=0) - 2
    within = np.nansum(np.square(bends - means[:, None]), axis=(0, 1)) / df.clip(1)
    between = np.square(means[1] - means[0]) / (1 / counts.clip(1)).sum(axis=0)
    is_used = counts.all(axis=0) & (df > 0)
    # A bend, as a second difference, has six times the variance of a value.
    within, between = (
        (each * is_used).sum(axis=0) for each in (within + 6 * slight_sd**2, between)
    )
    return between / np.where(within > 0, within, np.nan)


def _spread_loading(loading: Singles, design: Design) -> float:
    """The SD of the runs' log loading, between temperatures and between curves."""
    is_used = ~np.isnan(loading)
    terms = np.hstack([design.in_curve, design.in_heat])[is_used].astype(float)
    logs = np.log(loading[is_used], dtype=float)
    fitted, _, rank, _ = np.linalg.lstsq(terms, logs)
    df = len(logs) - rank
    return float(np.sqrt(np.square(logs - terms @ fitted).sum() / df)) if df > 0 else np.nan


def _compare_falls(aligned: Alignment, loading: Singles, design: Design) -> float:
    """The protease's activity over that in the control.

    What is left of a tryptic peptide is exp(-activity x exposure), so its log fall from the cold
    end to its lowest level is in proportion to the activity. Loading is put back, since it takes
    up what all peptides share.
    """
    logs = np.log((aligned.values * loading)[aligned.direction < 0].clip(0.01))

    def fall(runs: np.ndarray) -> Floats:
        means = design.mean_by_heat(logs, runs)
        pairs = (means[1:] + means[:-1]) / 2
        return np.fmax.reduce(pairs, axis=0) - np.fmin.reduce(pairs, axis=0)

    control, treated = fall(~design.is_treated), fall(design.is_treated)
    is_clear = (control + treated > 2 * _LEAST_LOG_FALL) & (control > 0)
    if is_clear.sum() < _LEAST_ROWS:
        return np.nan
    return float(np.median(treated[is_clear] / control[is_clear]))

"""Small experiments for the melting shifts, and ways to change them."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.special import expit

from benchmarks.melting_shifts import simulate
from liptp_assets_tests.thermal.score_inputs import make_measurements

TEMPERATURES_C = np.arange(37.0, 77, 4)


@cache
def small_experiment(is_protein_level=False):
    size = {"n_proteins": 100} if is_protein_level else {"n_proteins": 20}
    return simulate(1, peptides_per_protein=8, is_protein_level=is_protein_level, **size)


def melted(tm_c):
    return expit((TEMPERATURES_C - tm_c) / 2.5)


def exact_curves(curves, **fields):
    """``curves`` maps a peptide to its control and treated curve. Two replicates measure each."""
    profiles = {
        peptide: np.concatenate([control, control, treated, treated])
        for peptide, (control, treated) in curves.items()
    }
    return make_measurements(profiles, TEMPERATURES_C, replicates=2, **fields)


def keep_runs(measurements, query):
    runs = measurements.runs.query(query)
    intensities = measurements.intensities[:, runs.index]
    return replace(measurements, runs=runs.reset_index(drop=True), intensities=intensities)


def scale_runs(measurements, query, factor):
    """Multiply some runs by a number, or by a column of numbers. NaN takes their values away."""
    factors = np.where(measurements.runs.eval(query).to_numpy(bool), factor, 1.0)
    intensities = measurements.intensities * factors
    return replace(measurements, intensities=intensities, is_raw_spectronaut=False)


def change_runs(measurements, **columns):
    return replace(measurements, runs=measurements.runs.assign(**columns))

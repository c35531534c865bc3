"""The published score against the authors' scripts, on the simulated reference experiment."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from liptp_assets.readers.folder.dataset import read_measurements
from liptp_assets.readers.folder.survey import survey_folder
from liptp_assets.schemas.scores import SCORE_NAMES
from liptp_assets.settings import Settings
from liptp_assets.settings.thermal import ThermalSettings
from liptp_assets.simulate.thermal import ThermalSimulation, simulate_thermal
from liptp_assets.thermal.areas import find_curve_areas
from liptp_assets.thermal.gp import fit_gaussian_processes, posteriors_at
from liptp_assets.thermal.peptide_scores import score_peptides
from liptp_assets.thermal.positions import locate_peptides
from liptp_assets.thermal.protein_scores import score_proteins
from liptp_assets.thermal.residue_scores import score_residues
from liptp_assets.thermal.scaling import scale_intensities
from liptp_assets.thermal.shapes import cluster_profiles

PRESET = Settings(preset="authors-scripts")
OUR_NAMES = {
    "length": "protein_length",
    "fraction_stabilised": "share_stabilised",
    "fraction_aggregated": "share_aggregating",
    "fraction_binding": "share_binding",
}


@pytest.fixture(scope="module")
def expected(shared_data):
    def read(name):
        path = shared_data / "thermal/simulated-lip/expected" / f"{name}.tsv.gz"
        return pd.read_csv(path, sep="\t").rename(columns=OUR_NAMES)

    return read


@pytest.fixture(scope="module")
def measurements(shared_data):
    return read_measurements(
        survey_folder(shared_data / "thermal/simulated-lip/input", PRESET), PRESET
    )


@pytest.fixture(scope="module")
def scaled(measurements):
    return scale_intensities(measurements, "TMAO", PRESET.thermal)


@pytest.fixture(scope="module")
def posteriors(scaled, expected):
    models = expected("gp_models").replace({"model": {"Control": "control", "TMAO": "treated"}})
    return posteriors_at(scaled, models, PRESET.thermal)


@pytest.fixture(scope="module")
def shapes(expected):
    wide = expected("shapes").pivot(index="peptide", columns="condition", values="shape")
    return wide.rename(columns={"Control": "control_shape", "TMAO": "shape"})


def score(measurements, posteriors, settings, shapes=None):
    clusters = cluster_profiles(posteriors, settings)
    if shapes is not None:
        clusters = replace(clusters, peptides=shapes.reset_index())
    peptides = score_peptides(posteriors, find_curve_areas(posteriors, settings), clusters)
    positions = locate_peptides(measurements)
    residues = score_residues(peptides, positions, settings)
    proteins = score_proteins(
        peptides, positions, residues, settings, measurements.is_protein_level
    )
    return peptides.scores, residues, proteins


def assert_same(ours, theirs, key, tolerance):
    ours, theirs = (table.sort_values(key, ignore_index=True) for table in (ours, theirs))
    pd.testing.assert_frame_equal(
        ours[theirs.columns], theirs, check_dtype=False, rtol=0, atol=tolerance
    )


def test_scaled_intensities(scaled, expected):
    key = ["peptide", "condition", "temperature_c", "scaled_intensity"]
    assert_same(scaled.to_frame(), expected("scaled_intensities"), key, 1e-9)


def test_scores_from_the_given_models_and_shapes(measurements, posteriors, shapes, expected):
    peptides, residues, proteins = score(measurements, posteriors, PRESET.thermal, shapes)
    assert_same(peptides, expected("peptide_scores"), ["peptide"], 1e-6)
    assert_same(residues, expected("residue_scores"), ["protein", "position"], 1e-6)
    assert_same(proteins, expected("protein_scores").drop(columns="rank"), ["protein"], 1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_our_own_shapes(posteriors, shapes, seed):
    ours = cluster_profiles(posteriors, PRESET.thermal.model_copy(update={"seed": seed})).peptides
    assert (ours.set_index("peptide")[shapes.columns] == shapes).mean(axis=None) >= 0.99


@pytest.mark.parametrize("engine", ["fast", pytest.param("gpytorch", marks=pytest.mark.slow)])
def test_protein_scores_all_the_way_from_the_export(measurements, scaled, expected, engine):
    settings = PRESET.thermal.model_copy(update={"engine": engine})
    *_, proteins = score(measurements, fit_gaussian_processes(scaled, settings), settings)
    both = proteins.merge(expected("protein_scores"), on="protein")
    assert len(both) == 120
    assert both["stabilisation_score_x"].corr(both["stabilisation_score_y"], "spearman") >= 0.97


@pytest.mark.parametrize(
    "design",
    [
        {"n_proteins": 40, "n_replicates": 3, "temperatures_c": range(25, 66, 4)},
        {"n_proteins": 100, "is_protein_level": True},
    ],
)
def test_planted_shifts_get_their_sign(design):
    made = simulate_thermal(
        ThermalSimulation(shift_range_c=(7, 8), noise=0.05, share_binding=0, **design)
    )
    settings = ThermalSettings()
    posteriors = fit_gaussian_processes(
        scale_intensities(made.measurements, "TMAO", settings), settings
    )
    both = score(made.measurements, posteriors, settings)[2].merge(
        made.planted_proteins, on="protein"
    )
    assert (np.sign(both["stabilisation_score"]) == np.sign(both["delta_tm_c"])).mean() >= 0.9


def test_planted_binding_and_aggregation_get_their_scores():
    design = ThermalSimulation(
        n_proteins=50, noise=0.05, share_shifted=0, share_binding=0.3, share_aggregation_changed=0.3
    )
    made, settings = simulate_thermal(design), ThermalSettings()
    posteriors = fit_gaussian_processes(
        scale_intensities(made.measurements, "TMAO", settings), settings
    )
    both = score(made.measurements, posteriors, settings)[0].merge(
        made.planted_peptides, on="peptide"
    )
    assert (both.loc[both["is_binding"], "binding_score"] > 0).mean() > 0.5
    changed = both[both["aggregation_change"] != 0]
    assert (np.sign(changed["aggregation_score"]) == changed["aggregation_change"]).mean() > 0.5
    untouched = both[~both["is_binding"] & (both["aggregation_change"] == 0)]
    assert (untouched[list(SCORE_NAMES)] != 0).mean().max() < 0.1

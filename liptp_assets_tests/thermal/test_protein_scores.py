import pandas as pd
import pytest

from liptp_assets.schemas.measurements import EXCLUDED
from liptp_assets.schemas.scores import PEPTIDE_SCORES, PeptideScores
from liptp_assets.settings.thermal import ThermalSettings
from liptp_assets.thermal.areas import find_curve_areas
from liptp_assets.thermal.peptide_scores import score_peptides
from liptp_assets.thermal.positions import locate_peptides
from liptp_assets.thermal.protein_scores import score_proteins
from liptp_assets.thermal.residue_scores import score_residues
from liptp_assets.thermal.shapes import cluster_profiles
from liptp_assets_tests.thermal.score_inputs import make_measurements, make_posteriors, offset

FASTA = {"X": "ACDEFGHIKL", "Y": "MNPQ"}


def pool(peptides, fasta=FASTA, is_protein_level=False, **settings):
    """``peptides`` maps a sequence to its stabilisation, aggregation, binding and weight."""
    rows = [(peptide, "peak", "peak", *values) for peptide, values in peptides.items()]
    table = PEPTIDE_SCORES.conform(pd.DataFrame(rows, columns=PEPTIDE_SCORES.names))
    scores, thermal = PeptideScores(table, EXCLUDED.empty()), ThermalSettings(**settings)
    profiles = dict.fromkeys(peptides, range(6))
    positions = locate_peptides(
        make_measurements(profiles, fasta=fasta, is_protein_level=is_protein_level)
    )
    residues = score_residues(scores, positions, thermal)
    return residues, score_proteins(scores, positions, residues, thermal, is_protein_level)


def test_residues_and_proteins_worked_by_hand():
    residues, proteins = pool(
        {"ACD": (4, -1, 0, 1), "DE": (-2, 0, 0, 4), "KL": (1, 0, 3, 2), "MN": (7, 0, 0, 1)}
    )
    assert residues.to_numpy().tolist() == [
        ["X", 1, 4, -1, 0, 1],
        ["X", 2, 4, -1, 0, 1],
        ["X", 3, -2, 0, 0, 2.5],
        ["X", 4, -2, 0, 0, 4],
        ["X", 9, 1, 0, 3, 2],
        ["X", 10, 1, 0, 3, 2],
        ["Y", 1, 7, 0, 0, 1],
        ["Y", 2, 7, 0, 0, 1],
    ]
    # X has weight 6.5 at -2, 4 at 1 and 2 at 4: a mean below 0, so the lower quartile.
    assert proteins.iloc[0].tolist() == ["X", -2, 0, 3, 2, 3, 10, 0.6, 4 / 6, 2 / 6, 2 / 6]
    assert proteins.iloc[1].tolist() == ["Y", 7, 0, 0, 1, 1, 4, 0.5, 1, 0, 0]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [({}, 6), ({"quantile_method": "interpolated"}, 2.25), ({"quantile": 0.6}, 0)],
)
def test_the_quantile_and_its_method_are_settings(settings, expected):
    _, proteins = pool({"ACD": (0, 0, 0, 1), "KL": (6, 0, 0, 1)}, **settings)
    assert proteins["stabilisation_score"].tolist() == pytest.approx([expected])


def test_protein_level_scores_are_those_of_step_five():
    residues, proteins = pool({"Y": (1, 2, 3, 4), "X": (-1, 0, 0, 2)}, is_protein_level=True)
    assert residues.empty
    assert proteins.iloc[:, :5].to_numpy().tolist() == [["X", -1, 0, 0, 2], ["Y", 1, 2, 3, 4]]
    assert proteins.iloc[:, 5:].isna().all(axis=None)


def test_without_a_fasta_peptides_count_as_if_they_did_not_overlap():
    peptides = {"ACDE": (0, 0, 0, 1), "GH": (2, 0, 1, 3), "L": (5, 0, 0, 1)}
    residues, proteins = pool(peptides, fasta=None)
    assert residues.empty and proteins["coverage"].isna().all()
    alike = proteins.columns.difference(["protein", "protein_length", "coverage"])
    pd.testing.assert_frame_equal(proteins[alike], pool(peptides)[1][alike])


@pytest.mark.parametrize("curves", [{}, {"ACD": (offset(), offset())}])
@pytest.mark.parametrize("goodness", [0.0, 1.0])
@pytest.mark.parametrize("is_protein_level", [False, True])
def test_nothing_to_score_gives_empty_tables(curves, goodness, is_protein_level):
    settings, posteriors = ThermalSettings(), make_posteriors(curves, goodness)
    areas, clusters = find_curve_areas(posteriors, settings), cluster_profiles(posteriors, settings)
    scores = score_peptides(posteriors, areas, clusters)
    positions = locate_peptides(make_measurements(dict.fromkeys(curves, range(6)), fasta=FASTA))
    residues = score_residues(scores, positions, settings)
    assert score_proteins(scores, positions, residues, settings, is_protein_level).empty
    assert len(areas.excluded) + len(scores.excluded) == len(curves)

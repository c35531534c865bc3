import numpy as np
import pandas as pd
import pytest

from benchmarks.melting_shifts import SETTINGS, publish, shifts_of, simulate
from liptp_assets.thermal.areas import find_curve_areas
from liptp_assets.thermal.gp import fit_gaussian_processes
from liptp_assets.thermal.positions import locate_peptides
from liptp_assets.thermal.residue_scores import score_residues
from liptp_assets.thermal.results import assemble_results, find_genes, identify_peptides
from liptp_assets.thermal.scaling import scale_intensities
from liptp_assets_tests.thermal.score_inputs import make_measurements
from liptp_assets_tests.thermal.shifts.examples import keep_runs, small_experiment


def analyse(measurements):
    """The results, and the peptide scores, protein scores and shifts that they join."""
    thermal = SETTINGS.thermal
    positions, _, peptides, proteins = publish(measurements)
    scaled = scale_intensities(measurements, "TMAO", thermal)
    areas = find_curve_areas(fit_gaussian_processes(scaled, thermal), thermal)
    residues, shifts = score_residues(peptides, positions, thermal), shifts_of(measurements)
    earlier = [scaled.excluded, areas.excluded]
    results = assemble_results(
        measurements, positions, peptides, residues, proteins, shifts, earlier
    )
    return results, peptides.scores, proteins, shifts


@pytest.fixture(scope="module")
def analysed():
    design = {"n_proteins": 40, "peptides_per_protein": 4, "share_unusable": 0.1, "noise": 0.2}
    measurements = simulate(0, **design).measurements
    return measurements, *analyse(measurements)


def test_scores_and_shifts_stand_side_by_side_unchanged(analysed):
    _, results, peptide_scores, protein_scores, shifts = analysed
    for joined, key, parts in (
        (results.peptides, "peptide", (peptide_scores, shifts.peptides)),
        (results.proteins, "protein", (protein_scores, shifts.proteins)),
    ):
        assert sorted(joined[key]) == sorted({*parts[0][key], *parts[1][key]})
        for part in parts:
            found = joined.set_index(key).loc[part[key]].reset_index()[part.columns]
            pd.testing.assert_frame_equal(found, part, check_dtype=False, check_exact=True)
        only_shifted = joined[~joined[key].isin(parts[0][key])]
        assert only_shifted["p_value"].notna().any()
        assert only_shifted["stabilisation_score"].isna().all()


def test_every_peptide_that_lacks_a_score_or_a_shift_has_a_reason(analysed):
    measurements, results, *_ = analysed
    excluded, everything = results.excluded, set(measurements.peptides["peptide"])
    assert not excluded.duplicated(["peptide", "stage"]).any()
    for column, other_stages in (
        ("stabilisation_score", ["melting_shifts", "peptide_positions"]),
        ("delta_tm_c", ["curve_areas", "peptide_scores", "peptide_positions"]),
    ):
        lacking = everything - set(results.peptides.dropna(subset=column)["peptide"])
        assert lacking and lacking <= set(
            excluded["peptide"][~excluded["stage"].isin(other_stages)]
        )


def test_rows_follow_the_sequence_and_carry_their_gene(analysed):
    measurements, results, *_ = analysed
    places = results.peptides[["protein", "start"]].dropna()
    assert pd.MultiIndex.from_frame(places).is_monotonic_increasing
    genes = measurements.proteome.set_index("protein")["gene"]
    for table in (results.peptides, results.residues, results.proteins):
        assert table["gene"].tolist() == genes[table["protein"]].tolist()


def test_scores_without_any_shift_keep_their_rows():
    coarse = keep_runs(small_experiment().measurements, "temperature_c in (37, 54.1, 76)")
    proteins = analyse(coarse)[0].proteins
    assert proteins["stabilisation_score"].notna().any() and proteins["delta_tm_c"].isna().all()


def test_protein_level_data_has_no_residues_or_peptide_counts():
    results = analyse(small_experiment(is_protein_level=True).measurements)[0]
    assert results.residues.empty and len(results.proteins) == 100
    assert results.proteins[["n_peptides", "n_shift_peptides"]].isna().all(axis=None)


def test_the_fasta_names_the_protein_and_the_export_fills_in_what_it_lacks():
    profiles = dict.fromkeys(["AAK", "CCK", "DDK"], np.ones(6))
    measurements = make_measurements(
        profiles,
        fasta={"F": "MCCKAAK"},
        protein=["old", "old", "unlisted"],
        gene=["shared", "own", "other"],
        is_proteotypic=[False, True, True],
    )
    known = identify_peptides(measurements.peptides, locate_peptides(measurements))
    assert known["protein"].tolist() == ["F", "F", "unlisted"]
    np.testing.assert_array_equal(known[["start", "end"]], [[5, 7], [2, 4], [np.nan, np.nan]])
    assert find_genes(known, measurements.proteome).to_dict() == {"F": "own", "unlisted": "other"}
    assert find_genes(known, measurements.proteome.assign(gene="fasta"))["F"] == "fasta"

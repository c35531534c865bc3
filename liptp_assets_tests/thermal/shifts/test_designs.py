"""Few replicates, uneven designs, missing values and degenerate data."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.melting_shifts import beside_truth, grade, shifts_of, simulate
from liptp_assets.thermal.shifts.tables import NO_REPLICATES
from liptp_assets_tests.thermal.score_inputs import reasons
from liptp_assets_tests.thermal.shifts.examples import (
    change_runs,
    exact_curves,
    keep_runs,
    melted,
    scale_runs,
    small_experiment,
)

ERRORS = ["delta_tm_low_c", "delta_tm_high_c", "p_value", "q_value", "z", "specific_p_value"]


@pytest.fixture
def measurements():
    return small_experiment().measurements


def grades(shifts, experiment):
    return grade(beside_truth(shifts.proteins, experiment.planted_proteins, "protein"))


@pytest.mark.parametrize(
    ("change", "note"),
    [
        (lambda given: keep_runs(given, "replicate == '1'"), "There is one replicate"),
        (lambda given: replace(given, has_replicate_labels=False), "No replicate labels"),
        (lambda given: change_runs(given, replicate=given.runs["run"]), "No replicate labels"),
    ],
    ids=["one replicate", "no labels", "a label per run"],
)
def test_without_replicates_there_is_a_shift_and_a_reason_but_no_error(measurements, change, note):
    shifts = shifts_of(change(measurements))
    assert grades(shifts, small_experiment())["error_c"] < 0.8
    for table in (shifts.peptides, shifts.proteins):
        assert table[ERRORS].isna().all(axis=None)
        assert set(table.dropna(subset="delta_tm_c")["note"]) == {NO_REPLICATES}
    assert shifts.proteins["region_p_value"].isna().all() and shifts.notes[0].startswith(note)


def test_a_protein_seen_in_one_replicate_borrows_no_p_value_from_the_others():
    measurements = small_experiment(is_protein_level=True).measurements
    is_lost = np.arange(len(measurements.peptides)) < 20
    factors = np.where(is_lost, np.nan, 1)[:, None]
    found = shifts_of(scale_runs(measurements, "replicate == '2'", factors)).peptides
    lost, kept = (found[rows].dropna(subset="delta_tm_c") for rows in (is_lost, ~is_lost))
    assert lost[ERRORS].isna().all(axis=None) and set(lost["note"]) == {NO_REPLICATES}
    assert kept[ERRORS].notna().all(axis=None)


@pytest.mark.parametrize(
    ("n_control", "n_treated"), [(1, 2), (3, 1), pytest.param(2, 4, marks=pytest.mark.slow)]
)
def test_uneven_designs_are_tested(n_control, n_treated):
    design = {"n_control_replicates": n_control, "n_replicates": n_treated}
    experiment = simulate(2, n_proteins=300, peptides_per_protein=6, **design)
    found = grades(shifts_of(experiment.measurements), experiment)
    assert found["found"] > 0.8 and found["false"] <= 0.06 and found["covered"] > 0.9


@pytest.mark.parametrize(
    "lost",
    [
        "run == 'TMAO_T05_R1'",
        "temperature_c == 37",
        "condition == 'TMAO' and replicate == '2'",
        "condition == 'TMAO' and temperature_c > 70",
    ],
)
def test_runs_without_values_are_like_runs_never_made(measurements, lost):
    emptied = shifts_of(scale_runs(measurements, lost, np.nan)).proteins
    removed = shifts_of(scale_runs(keep_runs(measurements, f"not ({lost})"), "run == ''", 1))
    assert emptied["p_value"].notna().all()
    assert (emptied["delta_tm_c"] - removed.proteins["delta_tm_c"]).abs().median() < 0.1


@pytest.mark.parametrize("is_protein_level", [False, True])
@pytest.mark.slow
def test_a_run_with_ten_times_the_load_does_not_move_the_shifts(is_protein_level):
    measurements = small_experiment(is_protein_level).measurements
    clean, overloaded = (
        shifts_of(scale_runs(measurements, "run == 'TMAO_T04_R2'", factor)).proteins
        for factor in (1, 10)
    )
    assert abs((overloaded["delta_tm_c"] - clean["delta_tm_c"]).median()) < 0.2


def test_every_peptide_without_a_shift_is_excluded_with_its_reason():
    falling = 1 - 0.8 * melted(54)
    step = np.arange(len(falling))
    found = shifts_of(
        exact_curves(
            {
                "apart": (np.where(step < 6, falling, np.nan), np.where(step > 3, falling, np.nan)),
                "flat": (falling * 0 + 1, falling * 0 + 1),
                "good": (falling, falling),
                "sparse": (falling, np.where(step % 4 == 0, falling, np.nan)),
                "weak": (9 + falling, 9 + falling),
            }
        )
    )
    why = reasons(found.excluded)
    assert why["apart"] == why["sparse"] and "4 temperatures" in why["apart"]
    assert why["flat"] == why["weak"] and why["flat"].startswith("no transition")
    peptides = found.peptides.set_index("peptide")
    assert peptides["note"].to_dict() == {**why, "good": ""}
    assert peptides["delta_tm_c"].dropna().index.tolist() == ["good"]
    assert found.proteins["n_shift_peptides"].tolist() == [1]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("is_protein_level", [False, True])
@pytest.mark.parametrize(
    "change",
    [
        lambda given: replace(given, intensities=np.full_like(given.intensities, 1000)),
        lambda given: scale_runs(given, "run != ''", 0),
        lambda given: scale_runs(given, "run != ''", np.nan),
        lambda given: scale_runs(given, "condition == 'TMAO'", np.nan),
        lambda given: keep_runs(given, "temperature_c in (37, 54.1, 76)"),
        lambda given: keep_runs(given, "(temperature_c < 56) == (condition == 'TMAO')"),
    ],
    ids=["constant", "zero", "no values", "no treated values", "three temperatures", "no overlap"],
)
def test_data_without_a_shift_gives_none_and_says_so(change, is_protein_level):
    shifts = shifts_of(change(small_experiment(is_protein_level).measurements))
    for table in (shifts.peptides, shifts.proteins):
        assert table[["delta_tm_c", *ERRORS]].isna().all(axis=None) and (table["note"] != "").all()
    assert shifts.regions.empty and shifts.notes[0].endswith("there are no melting shifts.")


def test_a_coarse_gradient_is_warned_of_and_a_full_one_is_not(measurements):
    coarse = keep_runs(measurements, "temperature_c in (37, 44.4, 54.1, 63.9, 76)")
    assert shifts_of(coarse).notes[0].startswith("A condition has only 5 temperatures")
    assert shifts_of(measurements).notes == ()


def test_few_proteins_have_no_typical_shift():
    shifts = shifts_of(simulate(0, n_proteins=3).measurements)
    assert shifts.proteins["p_value"].notna().all() and shifts.typical_shift_c is None
    assert shifts.proteins["specific_p_value"].isna().all() and "Fewer than 10" in shifts.notes[0]


def test_without_a_fasta_there_are_shifts_but_no_regions(measurements):
    unplaced = shifts_of(replace(measurements, proteome=measurements.proteome.iloc[:0])).proteins
    placed = shifts_of(measurements).proteins
    pd.testing.assert_series_equal(unplaced["delta_tm_c"], placed["delta_tm_c"])
    assert unplaced["region_p_value"].isna().all() and placed["region_p_value"].notna().any()

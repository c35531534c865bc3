from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.melting_shifts import NO_SIDE_EFFECTS, grade_score_error_rates, publish, simulate
from liptp_assets.settings import Settings
from liptp_assets.thermal.score_error_rates import estimate_score_error_rates, swap_runs
from liptp_assets.thermal.shifts.design import read_design
from liptp_assets_tests.thermal.shifts.examples import keep_runs, small_experiment


def estimate(measurements, **sections):
    settings = Settings(**sections)
    published = publish(measurements, settings)
    return estimate_score_error_rates(measurements, "TMAO", *published, settings), published


def stabilisation(rates):
    return rates.query("score == 'stabilisation_score'")


@pytest.fixture(scope="module")
def measurements():
    return simulate(3, n_proteins=60, peptides_per_protein=10, tm_error_c=1.2).measurements


@pytest.mark.parametrize(
    ("n_control", "n_treated", "n_swapped"), [(2, 2, 1), (3, 2, 1), (3, 3, 2), (4, 4, 2)]
)
def test_whole_replicates_swap_at_the_same_temperatures(n_control, n_treated, n_swapped):
    replicates = {"n_control_replicates": n_control, "n_replicates": n_treated}
    design = read_design(simulate(0, n_proteins=1, **replicates).measurements)
    source = swap_runs(design, np.repeat(np.arange(20), 2), np.random.default_rng(0))
    assert (np.sort(source) == np.arange(source.shape[1])).all()
    assert (design.temperature_c[source] == design.temperature_c).all()
    assert (design.replicate[source] == design.replicate).all()
    assert (design.is_treated[source][:, ~design.is_treated].sum(axis=1) == 10 * n_swapped).all()
    assert (source[::2] == source[1::2]).all() and len(np.unique(source, axis=0)) > 1


@pytest.mark.slow
def test_the_estimate_is_near_the_planted_truth():
    design = {"n_proteins": 300, "peptides_per_protein": 5, "tm_error_c": 1.2, **NO_SIDE_EFFECTS}
    experiments = (simulate(seed, loading_error=0, **design) for seed in range(10, 13))
    found = pd.DataFrame(map(grade_score_error_rates, experiments)).mean()
    for level in ("peptides", "proteins"):
        assert 2 / 3 < found[f"{level}, estimated"] / found[f"{level}, true"] < 3 / 2
        assert found[f"{level}, true"] < found[f"{level}, upper end"]


def test_counts_are_those_of_the_results_at_each_quantile(measurements):
    found, (_, _, peptides, _) = estimate(measurements)
    rates = stabilisation(found.rates)
    assert rates["n_called"].iloc[0] == np.count_nonzero(peptides.scores["stabilisation_score"])
    assert rates["quantile"].tolist()[1:] == [0.5, 0.75, 0.9, 1]
    assert rates["is_chosen"].tolist() == [True, False, True, False, False]
    assert rates["n_called"].iloc[1:].is_monotonic_increasing

    again, (*_, proteins) = estimate(measurements, thermal={"quantile": 0.9})
    pd.testing.assert_frame_equal(
        *(each.rates.drop(columns="is_chosen") for each in (found, again))
    )
    assert rates["n_called"].iloc[3] == np.count_nonzero(proteins["stabilisation_score"])


@pytest.mark.slow
def test_the_upper_end_is_poissons_for_proteins_and_higher_for_their_peptides():
    design = {"n_proteins": 60, "shift_range_c": (10, 12), "tm_error_c": 3}
    measurements = simulate(3, **design).measurements
    rates = stabilisation(estimate(measurements)[0].rates).query("is_chosen").set_index("level")
    count, calls = rates["n_relabelled_calls"], rates["n_called"]
    poisson = stats.chi2.ppf(0.975, 2 * count + 2) / 2 / calls
    np.testing.assert_allclose(rates["false_discovery_rate"], count / calls)
    assert rates.loc["protein", "false_discovery_rate_high"] == pytest.approx(poisson["protein"])
    assert rates.loc["peptide", "false_discovery_rate_high"] > 1.1 * poisson["peptide"]


@pytest.mark.slow
def test_a_sample_is_scaled_up_and_follows_the_seed(measurements):
    first, again, other = (
        estimate(measurements, shifts={"relabelled_peptides": 300, "seed": seed})[0].rates
        for seed in (0, 0, 1)
    )
    pd.testing.assert_frame_equal(first, again)
    assert not first.equals(other)
    counted = first.query("level == 'protein' and n_relabelled_calls > 0")
    scale = counted["expected_false_calls"] / counted["n_relabelled_calls"]
    assert len(scale) > 0 and scale.between(1.8, 2.1).all()


def test_protein_level_data_has_no_quantiles():
    rates = estimate(small_experiment(is_protein_level=True).measurements)[0].rates
    assert rates["level"].tolist() == ["protein"] * 3 and rates["quantile"].isna().all()
    assert (rates["false_discovery_rate"].isna() == (rates["n_called"] == 0)).all()


@pytest.mark.slow
def test_without_a_fasta_the_quantiles_still_count_the_results(measurements):
    unplaced = replace(measurements, proteome=measurements.proteome.iloc[:0])
    rates = stabilisation(estimate(unplaced)[0].rates).set_index("quantile")
    proteins = publish(unplaced, Settings(thermal={"quantile": 0.5}))[3]
    assert rates.loc[0.5, "n_called"] == np.count_nonzero(proteins["stabilisation_score"]) > 0


@pytest.mark.parametrize(
    "change",
    [
        lambda given: keep_runs(given, "condition == 'TMAO' or replicate == '1'"),
        lambda given: replace(given, has_replicate_labels=False),
    ],
    ids=["one control replicate", "no labels"],
)
def test_without_two_replicates_there_is_a_reason_and_no_rate(change):
    found, _ = estimate(change(small_experiment().measurements))
    assert found.rates.empty and "two labelled replicates" in found.notes[0]

"""Quick versions of the benchmark, on other seeds than its own."""

import numpy as np
import pytest

from benchmarks import melting_shifts as benchmark

SEEDS = range(10, 11)
FEWER_PEPTIDES = {"peptides_per_protein": 8}
QUICK = ("25% noise", "three replicates", "heavy tails", "batch effect", "90% shifted")
HARDER = [
    pytest.param(design, id=name, marks=() if name in QUICK else pytest.mark.slow)
    for name, design in benchmark.HARDER.items()
]


def test_shifts_are_found_and_measured_with_honest_errors():
    proteins, peptides = benchmark.grade_simulations(SEEDS)
    assert proteins["found"] >= 0.95 and proteins["error_c"] <= 0.4
    assert proteins["false"] <= 0.06 and peptides["false"] <= 0.06
    assert 0.92 <= proteins["covered"] <= 0.98 and 0.92 <= peptides["covered"] <= 0.98


def test_with_nothing_shifted_one_in_twenty_has_a_small_p_value():
    design = {"share_shifted": 0, "n_proteins": 1500, **FEWER_PEPTIDES}
    for grades in benchmark.grade_simulations(SEEDS, **design):
        assert 0.03 <= grades["null_p"] <= 0.07


@pytest.mark.parametrize("design", HARDER)
def test_the_error_rate_holds_in_harder_experiments(design):
    proteins, peptides = benchmark.grade_simulations(SEEDS, **design, **FEWER_PEPTIDES)
    assert proteins["false"] <= 0.06 and peptides["false"] <= 0.06
    assert proteins["found"] > 0.7 and proteins["covered"] > 0.9


@pytest.mark.parametrize("name", benchmark.NOISY_REPLICATE)
def test_a_noisy_replicate_counts_for_less_and_the_error_rate_holds(name):
    experiment = benchmark.simulate(10, **benchmark.NOISY_REPLICATE[name], **FEWER_PEPTIDES)
    shifts = benchmark.shifts_of(experiment.measurements)
    precisions = shifts.curve_precisions[shifts.curve_precisions.all(axis=1)]
    # Noise of 10% and of 20% add to five times the variance.
    assert 3 < np.median(precisions[:, 1::2] / precisions[:, ::2]) < 6
    found = benchmark.beside_truth(shifts.proteins, experiment.planted_proteins, "protein")
    grades = benchmark.grade(found)
    assert grades["false"] <= 0.06 and grades["covered"] > 0.9


def test_a_shift_of_the_whole_proteome_is_found_but_is_not_specific():
    everything = {"share_shifted": 1, "share_upward": 1, "shift_range_c": (3, 3)}
    shifts = benchmark.shifts_of(
        benchmark.simulate(10, **everything, **FEWER_PEPTIDES).measurements
    )
    tested = shifts.proteins.dropna(subset="p_value")
    assert shifts.typical_shift_c == pytest.approx(3, abs=0.15)
    assert (tested["q_value"] <= 0.05).mean() > 0.95
    assert 0.03 <= (tested["specific_p_value"] < 0.05).mean() <= 0.07


def test_regions_and_domains_hold_their_rates_beside_binding_and_aggregation():
    experiment = benchmark.simulate(10, share_one_domain=0.6, **benchmark.SIDE_EFFECTS)
    shifts = benchmark.shifts_of(experiment.measurements)
    regions = benchmark.grade_regions(experiment, shifts)
    assert regions["found"] > 0.75 and regions["false"] <= 0.06 and regions["pure"] > 0.95
    domains = benchmark.grade_domains(experiment, shifts)
    assert domains["false"] <= 0.06 and 0.92 <= domains["covered"] <= 0.98

    named = shifts.proteins[shifts.proteins["regions"] != ""]
    assert named.index.equals(shifts.proteins.query("region_q_value <= 0.05").index)
    first = shifts.regions.iloc[0]
    words = f"{first['start']:.0f}-{first['end']:.0f}: {first['delta_tm_c']:+.1f}; "
    assert named["regions"].iloc[0].startswith(words)


@pytest.mark.slow
def test_binding_sites_are_not_taken_for_regions():
    design = {"share_binding": 1, "share_shifted": 0, "n_proteins": 400}
    proteins = benchmark.shifts_of(benchmark.simulate(10, **design).measurements).proteins
    assert (proteins["region_p_value"].dropna() < 0.05).mean() <= 0.07


@pytest.mark.slow
@pytest.mark.usefixtures("shared_data")
def test_another_simulators_shifts_are_found():
    proteins, peptides = benchmark.grade_simulated_lip()
    assert proteins["found"] >= 0.95 and proteins["error_c"] <= 0.4
    assert proteins["false"] <= 0.06 and peptides["false"] <= 0.06

"""Outliers and swaps. The benchmark repeats the main cases on many more experiments."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from liptp_assets.qc.assessment import RunSummary, combine_runs
from liptp_assets.qc.readings import Reading
from liptp_assets.readers.folder.dataset import read_measurements
from liptp_assets.readers.folder.survey import survey_folder
from liptp_assets.schemas.measurements import PEPTIDES, RUNS, Measurements
from liptp_assets.settings import Settings
from liptp_assets.settings.qc import QcSettings
from liptp_assets.simulate.thermal import ThermalSimulation, simulate_thermal

pytestmark = pytest.mark.filterwarnings("error")

DESIGNS = {
    "lip": {},
    "no replicates": {"n_replicates": 1},
    "batches": {"batch_noise": 0.6, "loading_error": 0.2},
    "strong shift in TPP": {
        "is_protein_level": True,
        "n_proteins": 300,
        "share_shifted": 1,
        "share_upward": 1,
        "shift_range_c": (10, 14),
        "detection_limit": 2000,
    },
}


@cache
def simulated(name="lip"):
    return simulate_thermal(ThermalSimulation(**{"n_proteins": 40, **DESIGNS[name]})).measurements


def column(measurements, run):
    return measurements.intensities[:, measurements.runs["run"].tolist().index(run)]


def with_runs(measurements, **columns):
    changed = replace(measurements, intensities=measurements.intensities.copy())
    for run, values in columns.items():
        column(changed, run)[:] = values
    return changed


def swapped(measurements, first, second):
    columns = {first: column(measurements, second), second: column(measurements, first)}
    return with_runs(measurements, **columns)


def flags_of(measurements):
    return combine_runs({}, measurements, QcSettings()).flags


def alarms(measurements):
    return dict(flags_of(measurements)[["run", "kind"]].to_numpy())


def noise(measurements, sd):
    return np.random.default_rng(0).lognormal(0, sd, len(measurements.peptides))


@pytest.mark.parametrize("name", DESIGNS)
def test_a_clean_gradient_is_quiet_and_each_fault_is_named(name):
    clean = simulated(name)
    assert alarms(clean) == {}
    signal = column(clean, "Control_T06_R1")
    faulty = with_runs(
        clean, Control_T06_R1=np.where(signal > np.nanmedian(signal), signal / 10, 0)
    )
    assert alarms(swapped(faulty, "TMAO_T03_R1", "TMAO_T08_R1")) == {
        "Control_T06_R1": "failed_injection",
        "TMAO_T03_R1": "swapped",
        "TMAO_T08_R1": "swapped",
    }


@pytest.mark.parametrize(
    ("name", "pair"),
    [
        ("lip", ("TMAO_T05_R2", "TMAO_T06_R2")),
        ("lip", ("Control_T01_R1", "Control_T10_R2")),
        ("strong shift in TPP", ("Control_T06_R1", "TMAO_T06_R1")),
    ],
)
def test_other_swaps(name, pair):
    assert alarms(swapped(simulated(name), *pair)) == dict.fromkeys(pair, "swapped")


def test_a_swap_in_both_replicates_says_what_each_run_looks_like():
    faulty = swapped(simulated(), "TMAO_T03_R1", "TMAO_T08_R1")
    flags = flags_of(swapped(faulty, "TMAO_T03_R2", "TMAO_T08_R2"))
    assert flags["kind"].tolist() == ["swapped"] * 4
    assert "labelled TMAO at 44.4 °C but looks like TMAO at 68.2 °C" in flags["message"][0]


def test_a_single_mislabelled_run_and_a_copy():
    clean = simulated()
    hot = column(clean, "TMAO_T08_R1")
    assert alarms(with_runs(clean, TMAO_T02_R1=hot * noise(clean, 0.1))) == {
        "TMAO_T02_R1": "mislabelled"
    }
    assert set(alarms(with_runs(clean, TMAO_T08_R2=hot))) == {"TMAO_T08_R1", "TMAO_T08_R2"}


@pytest.mark.parametrize("run", ["TMAO_T01_R1", "TMAO_T05_R1", "TMAO_T10_R2"])
def test_a_bad_run_does_not_drag_in_its_replicate(run):
    clean = simulated()
    assert alarms(with_runs(clean, **{run: np.nan})) == {run: "failed_injection"}
    assert alarms(with_runs(clean, **{run: column(clean, run) * noise(clean, 1)})) == {
        run: "outlier"
    }


def test_a_weak_run_is_named_although_losing_its_weakest_peptides_raises_its_median():
    signal = column(simulated(), "TMAO_T05_R1")
    weak = np.where(signal > np.nanquantile(signal, 0.25), signal / 3.3, np.nan)
    assert alarms(with_runs(simulated(), TMAO_T05_R1=weak)) == {"TMAO_T05_R1": "failed_injection"}


def melting_all_at_once():
    """Every protein melts near 56 °C, where half of the peptides come and the others go."""
    design, rng = simulated("no replicates"), np.random.default_rng(0)
    n_peptides = len(design.peptides)
    heat_c = design.runs["temperature_c"].to_numpy() - rng.normal(56, 1.5, (n_peptides, 1))
    direction = np.where(design.peptides["trypticity"] == "HT", -1, 1)[:, None]
    values = 0.03 + 1 / (1 + np.exp(direction * heat_c / 1.5))
    values *= rng.lognormal(10, 1.5, (n_peptides, 1)) * rng.lognormal(0, 0.15, values.shape)
    return replace(design, intensities=np.where(values > 3000, values, np.nan))


@pytest.mark.parametrize("run", ["TMAO_T01_R1", "TMAO_T09_R1"])
def test_a_failed_run_makes_no_sound_run_look_mislabelled(run):
    clean = melting_all_at_once()
    assert alarms(clean) == {}
    signal = column(clean, run)
    remnant = np.where(signal > np.nanmedian(signal), signal / 10, np.nan)
    assert alarms(with_runs(clean, **{run: remnant})) == {run: "failed_injection"}


def test_an_excluded_run_keeps_its_metrics_and_raises_nothing():
    faulty = with_runs(simulated(), TMAO_T05_R1=np.nan)
    runs = faulty.runs.assign(is_excluded=faulty.runs["run"] == "TMAO_T05_R1")
    quality = combine_runs({}, replace(faulty, runs=runs), QcSettings())
    assert quality.flags.empty
    assert quality.metrics.set_index(["run", "metric"])["value"]["TMAO_T05_R1", "peptides"] == 0


def abundance(n_replicates, effect_sd, batch_sd):
    rng, n_peptides = np.random.default_rng(1), 500
    runs = pd.DataFrame(
        [(f"{c}{r}", c, str(r)) for c in "AB" for r in range(n_replicates)],
        columns=["run", "condition", "replicate"],
    ).assign(temperature_c=np.nan, perturbation="p", is_excluded=False)
    logs = rng.normal(10, 2, (n_peptides, 1)) + rng.normal(0, 0.1, (n_peptides, len(runs)))
    logs += np.repeat(rng.normal(0, effect_sd, (n_peptides, 2)), n_replicates, axis=1)
    logs += np.tile(rng.normal(0, batch_sd, (n_peptides, n_replicates)), 2)
    return Measurements(
        RUNS.conform(runs), PEPTIDES.conform(simulated().peptides[:n_peptides]), np.exp(logs)
    )


@pytest.mark.parametrize("n_replicates", [1, 2, 3])
@pytest.mark.parametrize(("effect_sd", "batch_sd"), [(0.5, 0), (0, 0.5)])
def test_neither_an_effect_nor_a_batch_is_a_swap(n_replicates, effect_sd, batch_sd):
    assert alarms(abundance(n_replicates, effect_sd, batch_sd)) == {}


def test_swapped_conditions_without_a_gradient():
    assert alarms(swapped(abundance(3, 0.5, 0.1), "A0", "B1")) == {"A0": "swapped", "B1": "swapped"}
    flags = flags_of(swapped(abundance(2, 0.5, 0.1), "A0", "B0"))
    assert "could as well be" in flags["message"][0]


def width_alarms(widths, **settings):
    summaries = {f"run{i}": RunSummary({"C-3A": Reading(width)}) for i, width in enumerate(widths)}
    return combine_runs(summaries, None, QcSettings(**settings)).flags


def test_an_outlier_must_be_both_large_and_unusual():
    flags = width_alarms([10, 10.2, 9.8, 20])
    assert flags["run"].tolist() == ["run3"]
    assert "20 s, where its peers suggest 10 s" in flags["message"][0]
    assert width_alarms([10, 10, 10, 12]).empty
    assert width_alarms([6, 10, 14, 8, 20]).empty
    assert width_alarms([10, 20]).empty
    assert width_alarms([10, 10.2, 9.8, 20], exclude_runs=["run3"]).empty


def test_series_are_each_others_peers():
    widths = [10, 10, 10, 10, 20, 20]
    assert len(width_alarms(widths)) == 2
    assert width_alarms(widths, series={"long gradient": ["run4", "run5"]}).empty


@pytest.mark.parametrize("folder", ["simulated-lip/input", "tpp-staurosporine"])
def test_no_false_alarm_on_the_reference_gradients(shared_data, folder):
    settings = Settings()
    measured = read_measurements(
        survey_folder(shared_data / "thermal" / folder, settings), settings
    )
    assert alarms(measured) == {}
    cold, hot = measured.runs["run"][[4, 14]]
    assert alarms(swapped(measured, cold, hot)) == {cold: "swapped", hot: "swapped"}

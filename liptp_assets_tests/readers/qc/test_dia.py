"""DIA runs beside an export: one worked by hand, and a simulated experiment."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from liptp_assets.api.qc import assess_runs
from liptp_assets.qc.dia import is_dropout
from liptp_assets.schemas.measurements import PEPTIDES, PRECURSORS, RUNS, Measurements
from liptp_assets.settings.qc import QcSettings
from liptp_assets.simulate.qc_dia import write_simulated_dia
from liptp_assets.simulate.thermal import ThermalSimulation
from liptp_assets_tests.commands import run_liptp
from liptp_assets_tests.readers.qc.xml_files import by_metric, spectrum, write_mzml

# Sixty peptides of 8 s elute 4 s apart, with a mass error that rises from 0 by 0.1 ppm each.
N = 60
APEX_S, ERROR_PPM = 20 + 4.0 * np.arange(N), 0.1 * np.arange(N)
SEQUENCES = [f"{'G' * (5 + i)}K" for i in range(N)]
MZ = (57.021464 * (5 + np.arange(N)) + 146.105528) / 2 + 1.007276
DROPOUTS = (50, 70)


def export(name="run", **columns):
    runs = dict.fromkeys(RUNS.names, "") | {
        "run": [name],
        "temperature_c": 37,
        "is_excluded": False,
    }
    peptides = dict.fromkeys(PEPTIDES.names, "") | {"peptide": SEQUENCES}
    precursors = {"run_index": 0, "peptide_index": range(N), "charge": 2, "mz": MZ}
    precursors |= {"retention_time_min": APEX_S / 60, "peak_width_s": 9} | columns
    return Measurements(
        RUNS.conform(pd.DataFrame(runs)),
        PEPTIDES.conform(pd.DataFrame(peptides)),
        np.ones((N, 1)),
        precursors=PRECURSORS.conform(pd.DataFrame(precursors)),
    )


def write_run(path, is_profile=False):
    """140 cycles of 2 s, whose ion current is 1e6 but for two dropouts."""
    spectra = []
    for cycle in range(140):
        heights = 1000 * 0.5 ** ((2 * cycle - APEX_S) / 4) ** 2
        mz = MZ * (1 + ERROR_PPM / 1e6)
        if is_profile:  # Points 8 ppm apart, none of them at the summit.
            offsets_ppm = np.arange(-21, 21, 8)
            mz = np.outer(mz, 1 + offsets_ppm / 1e6).ravel()
            heights = np.outer(heights, np.exp(-0.5 * (offsets_ppm / 10) ** 2)).ravel()
        peaks = {m: h for m, h in zip(mz, heights, strict=True) if h > 1}
        terms = {"MS:1000285": 1e5 if cycle in DROPOUTS else 1e6, "MS:1000927": 10}
        terms |= {"MS:1000128": ""} if is_profile else {}
        spectra.append(spectrum(f"scan={3 * cycle + 1}", 2 * cycle, peaks, extra=terms))
        for step, centre in ((1, 500), (2, 1500)):
            time_s, terms = 2 * cycle + step / 2, {"MS:1000927": 20 * step}
            scan = f"scan={3 * cycle + 1 + step}"
            spectra.append(spectrum(scan, time_s, {300: 50}, [centre], 1000, terms))
    return write_mzml(path, spectra)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return write_run(tmp_path_factory.mktemp("dia") / "run.mzML")


def measure(run, measurements):
    return by_metric(assess_runs([run], measurements, QcSettings()))


def test_metrics_worked_by_hand(run):
    expected = {
        "spray_jitter": 0,
        "spray_dropouts": 100 * 2 / 128,
        "ms1_ion_current": 278e6 - 2 * 2 * 9e5,
        "ms2_ion_current": 280 * 100,
        "ms1_injection_time": 10,
        "ms2_injection_time": 30,
        "isolation_windows": 2,
        "cycle_time": 2,
        "points_per_peak": 4.5,
        "mass_drift": 4.8,
        "MS1-5C": 2.95,
        "MS1-5D": 2.95,
        "C-3A": 9,
    }
    values, _ = measure(run, export())
    assert values[list(expected)].to_dict() == pytest.approx(expected, rel=1e-6, abs=1e-6)


def test_a_dropout_begins_with_a_fall_and_is_neither_a_valley_nor_a_step():
    valley, dropout, step = [7, 4, 3, 2, 3, 4, 7], [1, 2, 1, 4], [1] * 40
    current = np.concatenate([[10] * 70, valley, [10] * 70, dropout, [10] * 70, step])
    by_time = pd.Series(current, pd.to_timedelta(2 * np.arange(len(current)), "s"))
    assert np.flatnonzero(is_dropout(by_time)).tolist() == [147, 148, 149, 150]


def test_a_report_without_masses_and_widths_as_dia_nn_1_writes_it(run):
    values, notes = measure(run, export(mz=np.nan, peak_width_s=np.nan))
    found = values[["MS1-5C", "points_per_peak", "C-3A"]].tolist()
    assert found == pytest.approx([2.95, 4, 8], abs=0.02)
    assert "in the MS1 spectra" in notes["points_per_peak"]


def test_the_summit_of_a_profile_lies_between_its_points(tmp_path):
    values, _ = measure(write_run(tmp_path / "run.mzML", is_profile=True), export())
    assert values["MS1-5C"] == pytest.approx(2.95, abs=0.01)


@pytest.mark.parametrize(
    ("measurements", "reason"),
    [
        (None, "needs an export that has this run"),
        (replace(export(), precursors=PRECURSORS.empty()), "needs the export's retention times"),
        (export(mz=MZ + 0.2), "not in the MS1 spectra"),
    ],
)
def test_without_precursors_there_is_no_mass_error(run, measurements, reason):
    quality = assess_runs([run], measurements, QcSettings())
    values, notes = by_metric(quality)
    assert values[["MS1-5C", "mass_drift"]].isna().all()
    assert reason in notes["MS1-5C"]
    assert values["cycle_time"] == pytest.approx(2)
    assert quality.flags["kind"].tolist() == ["incomplete_files"] * reason.startswith("not")


def test_files_are_joined_to_the_exports_runs_by_name(run):
    joined = assess_runs([run], export("[1] Run.raw"), QcSettings())
    assert (set(joined.metrics["run"]), joined.notes) == ({"[1] Run.raw"}, ())
    apart = assess_runs([run], export("another"), QcSettings())
    assert "no run for the DIA spectra of `run`" in apart.notes[0]


def test_a_method_that_is_too_slow_for_every_run_is_noted(run):
    (note,) = assess_runs([run], export(peak_width_s=3), QcSettings()).notes
    assert "too few points per peak for precise quantities: 1.5" in note


def test_each_planted_fault_is_named_and_no_other_run(tmp_path):
    design = ThermalSimulation(n_proteins=15, temperatures_c=(37, 48, 56, 67))
    faults = {0: "unstable spray", 1: "unstable spray", 5: "mass drift", 8: "slow cycle"}
    planted = write_simulated_dia(tmp_path / "dia", design, faults, duration_min=3)
    assert run_liptp("check", tmp_path / "dia").exit_code == 0
    result = run_liptp("run", tmp_path / "dia", "--home", tmp_path / "home")
    assert result.exit_code == 0, result.output
    results = tmp_path / "home" / "results" / "datasets" / "dia"
    messages = pd.read_csv(results / "qc_flags.tsv", sep="\t", index_col="run")["message"]
    words = {
        "unstable spray": "Unstable spray",
        "mass drift": "Mass drift",
        "slow cycle": "Points per peak",
    }
    named = {
        run: [f for f, word in words.items() if word in text] for run, text in messages.items()
    }
    assert named == {run: [fault] for run, fault in planted.items()}
    assert (results / "qc_metrics.obo").exists()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("rearrange", "mass_error"),
    [
        (lambda lines: [line for i, line in enumerate(lines) if i % 3], np.nan),
        (lambda lines: lines[:9], np.nan),
        (lambda lines: lines[::-1], 2.95),
        (lambda lines: [line.replace('"scan=', '"cycle=') for line in lines[::-1]], 2.95),
        (lambda lines: [line.replace("MS:1000927", "MS:1002815") for line in lines], 2.95),
    ],
    ids=["no MS1", "three cycles", "reversed", "reversed without numbers", "ion mobility"],
)
def test_unusual_runs(run, rearrange, mass_error, tmp_path):
    lines = run.read_text(encoding="utf-8").splitlines()[1:-1]
    values, notes = measure(write_mzml(tmp_path / "run.mzML", rearrange(lines)), export())
    found = values[["cycle_time", "MS1-5C"]].tolist()
    assert found == pytest.approx([2, mass_error], nan_ok=True)
    assert (notes[values.isna()] != "").all()

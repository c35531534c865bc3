from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from liptp_assets.qc.assessment import RunSummary, combine_runs
from liptp_assets.qc.export_metrics import export_readings
from liptp_assets.qc.likeness import compare_runs
from liptp_assets.qc.readings import Reading
from liptp_assets.schemas.measurements import PRECURSORS
from liptp_assets.settings.qc import QcSettings
from liptp_assets.simulate.thermal import ThermalSimulation, simulate_thermal

NAN = np.nan


@pytest.fixture(scope="module")
def gradient():
    design = ThermalSimulation(n_proteins=8, has_elution_columns=True, temperatures_c=(40, 50, 60))
    return simulate_thermal(design).measurements


def test_one_run_by_hand(gradient):
    peptides = gradient.peptides.iloc[:6].assign(
        peptide=["AAK", "AKAKR", "CKPK", "DRA", "EEK", "FFK"],
        protein=["P1", "P1", "P2", "", "P3", "P4"],
        trypticity=["FT", "FT", "FT", "HT", "HT", "FT"],
    )
    # run, peptide, charge, m/z, retention time, width
    rows = [
        (0, 0, 2, 400, 10, 4),
        (0, 0, 3, 500, 20, 6),
        (0, 1, 2, 600, 30, 8),
        (0, 2, 2, 700, 45, 10),
        (0, 3, 1, 900, 50, 20),
    ]
    tiny = replace(
        gradient,
        runs=gradient.runs.iloc[:2],
        peptides=peptides,
        intensities=np.array([[1, 1], [2, 1], [4, 1], [9, 1], [0, 1], [NAN, NAN]]),
        precursors=PRECURSORS.conform(pd.DataFrame(rows, columns=PRECURSORS.names)),
    )
    first, second = export_readings(tiny)
    expected = {
        "peptides": 4,
        "proteins": 2,
        "missing_share": 1 / 5,
        "median_intensity": 3,
        "relative_intensity": (2 / 1.5 + 4 / 2.5) / 2,
        "half_tryptic_share": 1 / 4,
        "missed_cleavage_share": 2 / 4,
        "P-2C": 3,
        "P-3": 1 / 3,
        "P-4A": 3 / 4,
        "P-4B": 3 / 4,
        "C-2A": 25,
        "C-2B": 3 / 25,
        "C-3A": 8,
        "C-3B": 4,
        "C-4A": 4,
        "C-4B": 20,
        "C-4C": 8,
        "IS-2": 600,
        "IS-3A": 1 / 3,
        "IS-3B": 1 / 3,
        "IS-3C": 0,
    }
    assert {code: first[code].value for code in expected} == pytest.approx(expected)
    assert "10 varying values" in first["replicate_correlation"].note
    assert np.isnan([second[code].value for code in ("C-2A", "C-4A", "IS-2", "IS-3C")]).all()


def test_correlations_are_those_of_pandas_and_skip_excluded_peers(gradient):
    is_excluded = gradient.runs.index == 1
    readings = export_readings(
        replace(gradient, runs=gradient.runs.assign(is_excluded=is_excluded))
    )
    logs = np.log2(pd.DataFrame(gradient.intensities))
    r = logs.corr()
    assert readings[0]["replicate_correlation"].note == "no replicate"
    assert readings[1]["replicate_correlation"].value == pytest.approx(r[1][0], abs=1e-6)
    assert readings[2]["neighbour_correlation"].value == pytest.approx(r[2][[0, 4, 5]].median())
    scatter = logs.drop(columns=[0, 1]).sub(logs[0], axis=0).std(ddof=0).min()
    assert readings[0]["scatter"].value == pytest.approx(scatter, rel=1e-4)


@given(st.integers(0, 1000))
def test_likeness_is_the_same_in_any_row_order(seed):
    rng = np.random.default_rng(seed)
    logs = np.where(rng.random((60, 4)) < 0.3, NAN, rng.normal(10, 3, (60, 4)))
    np.testing.assert_array_equal(compare_runs(logs), compare_runs(rng.permutation(logs)))


def test_what_the_export_lacks_is_empty_with_the_reason(gradient):
    bare = replace(gradient, is_protein_level=True, precursors=PRECURSORS.empty())
    readings = export_readings(bare)[0]
    assert readings["C-3A"].note == "the export gives no peak width"
    assert readings["peptides"].note == "the data are of proteins"
    assert np.isnan([readings[code].value for code in ("C-3A", "IS-3A", "peptides", "P-4B")]).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("n_peptides", "n_runs", "fill"),
    [(0, 12, 1), (1, 1, 1), (50, 1, 1), (50, 12, 1), (50, 12, NAN)],
)
def test_degenerate_exports_raise_no_alarm(gradient, n_peptides, n_runs, fill):
    degenerate = replace(
        gradient,
        runs=gradient.runs.iloc[:n_runs],
        peptides=gradient.peptides.iloc[:n_peptides],
        intensities=np.full((n_peptides, n_runs), float(fill)),
        precursors=PRECURSORS.empty(),
    )
    quality = combine_runs({}, degenerate, QcSettings())
    assert quality.flags.empty
    assert quality.metrics["run"].nunique() == n_runs
    assert (quality.metrics["note"][quality.metrics["value"].isna()] != "").all()


def test_named_series_are_compared_by_retention_time(gradient):
    settings = QcSettings(series={"C": "Control*", "T": ["TMAO_T01_R1", "TMAO_T01_R2"], "N": "x"})
    quality = combine_runs({}, gradient, settings)
    values = quality.metrics.set_index(["run", "metric"])["value"]
    assert 0 < values["C vs T", "C-5A"] < 1
    assert quality.notes == ("`[qc] series`: `N` has no run.",)


def test_a_runs_own_files_go_before_the_export(gradient):
    run = gradient.runs["run"][0]
    summary = RunSummary({"C-2A": Reading(7), "C-3A": Reading(NAN, "needs SICstats")})
    metrics = combine_runs({run: summary}, gradient, QcSettings()).metrics
    rows = metrics[metrics["run"] == run].set_index("metric")
    assert rows.loc["C-2A", "value"] == 7
    assert rows.loc["C-3A", "note"] == "from the export's precursors"

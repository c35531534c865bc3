"""Real runs, against SMAQC's values and against the same run in another format."""

import shutil

import numpy as np
import pandas as pd
import pytest

from liptp_assets.qc.assessment import summarise_run
from liptp_assets.readers.qc.linking import link_to_scans
from liptp_assets.readers.qc.masic import read_scan_stats, read_sic_stats
from liptp_assets.readers.qc.mzidentml import read_mzidentml
from liptp_assets.readers.qc.spectra import Wanted, read_spectra
from liptp_assets.readers.qc.synopsis import read_synopsis
from liptp_assets.schemas.qc import RunTables, Search
from liptp_assets.schemas.qc_metrics import METRICS
from liptp_assets.settings.qc import QcSettings
from liptp_assets_tests.commands import run_liptp

SMAQC_VALUES = {
    "smaqc_qc_mam": ("expected.tsv", "published_value"),
    "triple_qc_shew": ("smaqc_code_values.tsv", "value"),
    "triple_elite_mixed_frag": ("smaqc_code_values.tsv", "value"),
}


def only(folder, pattern):
    (path,) = folder.glob(pattern)
    return path


def test_liptp_run_gives_smaqcs_values(shared_data, tmp_path):
    home, folders = tmp_path / "home", [shared_data / "qc" / name for name in SMAQC_VALUES]
    home.mkdir()
    (home / "liptp.toml").write_text("[qc]\nkeep_decoys = true\n", encoding="utf-8")
    result = run_liptp("run", *folders, "--home", home)
    assert result.exit_code == 0, result.output
    for folder in folders:
        name, column = SMAQC_VALUES[folder.name]
        expected = pd.read_csv(folder / name, sep="\t", index_col="metric")
        written = home / "results" / "datasets" / folder.name / "qc_metrics.tsv"
        ours = pd.read_csv(written, sep="\t", index_col="metric")
        is_close = (ours["value"][expected.index] - expected[column]).abs() <= expected[
            "abs_tolerance"
        ]
        assert is_close.all(), (folder.name, expected.index[~is_close])
        assert set(ours["run"]) == {only(folder, "*_ScanStats.*").name.split("_ScanStats")[0]}


@pytest.mark.parametrize(
    "name",
    [
        "xtandem_qc_shew",
        "quad_ltq_standards",
        "triple_qc_shew",
        "mzid_qc_shew",
        "triple_elite_mixed_frag",
        "smaqc_qc_mam",
    ],
)
def test_a_second_implementation_agrees(shared_data, assess, name):
    folder = shared_data / "qc" / name
    theirs = pd.read_csv(folder / "spec_values.tsv", sep="\t", index_col="metric")["value"]
    theirs = theirs[~theirs.index.str.startswith(("n_", "scan_"))]
    quality = assess(folder)
    np.testing.assert_allclose(
        quality.metrics.set_index("metric")["value"][theirs.index], theirs, atol=1e-12
    )
    assert quality.flags.empty


def test_a_second_implementation_agrees_between_series(shared_data, assess):
    folder = shared_data / "qc" / "xtandem_series"
    theirs = pd.read_csv(folder / "spec_values.tsv", sep="\t")
    metrics = assess(folder, series={"Draco": "*Draco*", "Phoenix": "*Phoenix*"}).metrics
    keys = zip(theirs["series_x"] + " vs " + theirs["series_y"], theirs["metric"], strict=True)
    ours = metrics.set_index(["run", "metric"])["value"][list(keys)]
    np.testing.assert_allclose(ours, theirs["value"], atol=1e-12)


@pytest.mark.parametrize("name", ["quad_ltq_standards", "masic_mzxml_qexactive"])
def test_spectra_agree_with_masic(shared_data, name):
    folder = shared_data / "qc" / name
    ours = read_spectra(only(folder, "*.mz*"), Wanted(precursor_peaks=True))
    masic = read_scan_stats(only(folder, "*ScanStats*"))
    exact, intensities = ["scan", "level", "n_peaks"], ["total_intensity", "base_intensity"]
    pd.testing.assert_frame_equal(ours.scans[exact], masic[exact])
    np.testing.assert_allclose(ours.scans["time_min"], masic["time_min"], rtol=0, atol=1e-4)
    np.testing.assert_allclose(ours.scans[intensities], masic[intensities], rtol=1e-4)

    peaks = read_sic_stats(only(folder, "*SICstats*")).set_index("scan")
    ratios = (ours.peaks.set_index("scan").loc[peaks.index] / peaks).median()
    np.testing.assert_allclose(ratios, 1, atol=0.15)


def test_mzidentml_agrees_with_the_synopsis(shared_data):
    folder = shared_data / "qc" / "mzid_qc_shew"
    scans = read_scan_stats(only(folder, "*ScanStats*"))
    path = only(folder, "*.mzid.gz")
    linked, _ = link_to_scans(read_mzidentml(path), path, "run", None, None)
    searches = linked, read_synopsis(only(folder, "*_syn.*"))
    searches[0].matches["sequence"] = searches[0].matches["sequence"].str.replace("[+15.99]", "*")
    # The synopsis leaves out the poorest matches, and may list proteins in another order.
    columns = ["scan", "charge", "sequence", "before", "after", "protein", "is_decoy"]
    ours, theirs = (
        search.matches.query("score <= 1e-10").sort_values(columns, ignore_index=True)
        for search in searches
    )
    pd.testing.assert_frame_equal(ours[columns], theirs[columns])
    np.testing.assert_allclose(
        ours[["score", "mh_da"]], theirs[["score", "mh_da"]], rtol=1e-6, atol=1e-12
    )

    def metrics(matches):
        tables = RunTables(scans, None, Search(matches))
        readings = summarise_run(tables, QcSettings()).readings
        return {code: reading.value for code, reading in readings.items()}

    ours, theirs = metrics(ours), metrics(theirs)
    # The mzIdentML has masses in single precision, so fewer of them are distinct.
    assert ours.pop("IS-2.smaqc") == pytest.approx(theirs.pop("IS-2.smaqc"), abs=0.01)
    # The synopsis rounds the observed m/z to four decimals, which is 0.1 ppm of 500.
    for code in [code for code in ours if code.startswith("MS1-5")]:
        limit = 0.1 if METRICS[code].unit == "ppm" else 2e-4
        assert ours.pop(code) == pytest.approx(theirs.pop(code), abs=limit)
    assert ours == pytest.approx(theirs, rel=1e-6, nan_ok=True)


def test_files_of_two_real_runs_under_one_prefix(shared_data, assess, tmp_path):
    scan_stats = only(shared_data / "qc" / "triple_qc_shew", "*ScanStats*")
    shutil.copyfile(scan_stats, tmp_path / "run_ScanStats.txt.gz")
    shutil.copyfile(
        only(shared_data / "qc" / "xtandem_qc_shew", "*_xt.txt.gz"), tmp_path / "run_xt.txt.gz"
    )
    with pytest.raises(ValueError, match=r"run_xt.*`run_ScanStats.txt.gz` seem to be of different"):
        assess(tmp_path)

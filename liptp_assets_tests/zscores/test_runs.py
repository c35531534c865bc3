"""Abundance datasets through the commands."""

import numpy as np
import pandas as pd
import pytest

import liptp_assets as liptp
from liptp_assets.simulate.abundance import AbundanceSimulation, simulate_abundance
from liptp_assets_tests.commands import run_liptp


def read(path):
    return pd.read_csv(path, sep="\t")


def write_study(parent):
    return simulate_abundance(AbundanceSimulation(n_peptides=200, study="s")).write(parent)


def add_pair(reference, test):
    row = {"reference": f"carbon_{reference}", "test": f"carbon_{test}"}
    return "comparisons.csv", lambda table: pd.concat([table.iloc[[0, 2]], pd.DataFrame([row])])


def take_logarithms(table):
    return table.assign(**np.log2(table.select_dtypes("number")))


@pytest.mark.parametrize(
    ("name", "spoil", "cause"),
    [
        (*add_pair("00", "01"), "repeated"),
        (*add_pair("01", "00"), "reversed"),
        (*add_pair("02", "00"), "cycle"),
        (*add_pair("00", "09"), "unknown condition 'carbon_09'"),
        ("annotation.csv", lambda t: t.assign(condition=["x", "x", *t["condition"][2:]]), "single"),
        ("peptides.csv", lambda table: table[:79], "too few peptides"),
        ("peptides.csv", take_logarithms, "logarithms"),
    ],
)
def test_check_names_the_cause(tmp_path, name, spoil, cause):
    folder = write_study(tmp_path)[0]
    spoil(pd.read_csv(folder / name)).to_csv(folder / name, index=False)
    result = run_liptp("check", folder)
    assert result.exit_code == 2
    assert cause in " ".join(result.output.split())


@pytest.mark.slow
def test_a_new_dataset_updates_its_study(tmp_path):
    first, _, third = write_study(tmp_path / "data")
    home = tmp_path / "home"
    combined = home / "results" / "studies" / "s" / "combined_z_scores.tsv"
    assert run_liptp("run", first, "--home", home).exit_code == 0
    assert read(combined)["n_perturbations"].max() == 1
    assert run_liptp("run", third, "--home", home).exit_code == 0
    datasets = pd.concat(map(read, home.glob("results/datasets/*/dataset_z_scores.tsv")))
    by_protein = datasets.groupby("protein")["z"]
    found = read(combined).set_index("protein")["z"].sort_index()
    np.testing.assert_allclose(found, by_protein.sum() / np.sqrt(by_protein.size()), atol=1e-9)


def test_a_long_export_gives_the_scores_of_the_wide_table(tmp_path):
    wide = write_study(tmp_path / "data")[0]
    long = write_study(tmp_path / "other")[0].rename(tmp_path / "other" / "long")
    rows = pd.read_csv(long / "peptides.csv").melt(["protein", "peptide"]).dropna()
    rows.columns = ["PG.ProteinGroups", "PEP.StrippedSequence", "R.FileName", "PEP.Quantity"]
    rows.sample(frac=1, random_state=0).to_csv(long / "peptides.csv", index=False)
    comparisons = pd.read_csv(wide / "comparisons.csv")
    one, other = (
        liptp.score_intensities(liptp.read_folder(folder), comparisons, "p", liptp.Settings())
        for folder in (wide, long)
    )
    pd.testing.assert_frame_equal(one.proteins, other.proteins, check_exact=True)
    study = liptp.merge_datasets({"wide": liptp.merge_pairs(one), "long": liptp.merge_pairs(other)})
    assert "counted once" in study.notes[0]

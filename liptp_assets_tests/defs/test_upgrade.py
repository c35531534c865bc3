"""A home that the released liptp, commit e41990d, has really written."""

import json
import os
import pickle
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import liptp_assets
from benchmarks.released import RELEASE, extract_release
from liptp_assets.defs.instance import open_instance
from liptp_assets.errors import InputError, OutOfOrderError
from liptp_assets.home.layout import Home
from liptp_assets.home.parquet import parts_of
from liptp_assets_tests.datasets import read_tsv, snapshot, write_thermal
from liptp_assets_tests.defs.inputs import write_extras
from liptp_assets_tests.defs.lab import Lab

LOAD_ALL = """
import pickle, liptp_assets
from liptp_assets.pipeline.graph import STAGES
from liptp_assets.pipeline.parquet import parts_of
names = {name: "default" if s.level == "study" else "kept" for name, s in STAGES.items()}
loaded = {item: parts_of(liptp_assets.load_asset(*item)) for item in names.items()}
pickle.dump(loaded, open("loaded.pickle", "wb"))
"""


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """A folder with that code, the home `liptp-home` that it wrote, and what it loads from it."""
    folder = tmp_path_factory.mktemp("released")
    if not extract_release(folder):
        pytest.skip(f"needs a git history that has {RELEASE}")
    home = folder / "liptp-home"
    write_extras(write_thermal(home / "inbox" / "kept"))
    write_thermal(home / "inbox" / "archived", seed=1, osmolytes={"Urea": 1.0})
    (home / "liptp.toml").write_text("quiet_seconds = 0")
    variables = os.environ | {"PYTHONPATH": str(folder), "LIPTP_HOME": str(home)}
    for arguments in (["-m", "liptp_assets", "run", *(home / "inbox").iterdir()], ["-c", LOAD_ALL]):
        subprocess.run([sys.executable, *arguments], cwd=folder, env=variables, check=True)
    return folder


@pytest.fixture
def old(released, tmp_path):
    home = Home.find(shutil.copytree(released / "liptp-home", tmp_path / "home"))
    with open_instance(home) as instance:
        yield Lab(home, instance)


@pytest.mark.slow
def test_every_asset_loads_whole_and_nothing_is_changed_by_that(released, old, tmp_path):
    before = snapshot(old.home.store, without=())
    for (asset, name), parts in pickle.loads((released / "loaded.pickle").read_bytes()).items():
        now = parts_of(liptp_assets.load_asset(asset, name, home=old.home.root))
        for field, part in parts.items():
            if isinstance(part, pd.DataFrame):
                pd.testing.assert_frame_equal(now[field], part)
            else:
                np.testing.assert_equal(now[field], part)
    assert snapshot(old.home.store, without=()) == before

    protein = liptp_assets.load_asset("protein_scores", "kept", home=old.home.root)["protein"][0]
    old.liptp("plot", "kept", protein, "-o", tmp_path / "figure.svg")
    assert "has new code" in old.liptp("status")
    assert "Version 1 is the first result. It is the current one." in old.liptp("history", "kept")


@pytest.mark.slow
def test_its_results_go_into_history_and_its_values_are_never_taken_for_current(old):
    results = old.home.results
    before = {
        path: snapshot(results / path, without=()) for path in ("datasets/kept", "studies/default")
    }
    shutil.rmtree(old.home.inbox / "archived")
    archived = snapshot(results / "datasets/archived", without=())
    assert old.ui("kept@TMAO")["gp_posteriors", "kept@TMAO"] == "STALE"
    with pytest.raises(OutOfOrderError, match="gp_posteriors of kept@TMAO has new code"):
        old.materialise("analyse_condition", "kept@TMAO", ["curve_areas"])

    old.cursors["inbox"] = json.dumps(
        {"folders": {}, "settled": {}, "attempts": {}, "problems": {}}
    )
    assert old.settle().keys() == {"kept", "kept@TMAO", "default"}
    assert old.ui("kept", "kept@TMAO", "default") == {}
    for path, files in before.items():
        assert snapshot(old.home.history / path / "1", without=("version.json",)) == files
    assert "has new code for every asset" in old.liptp("history", "kept")
    assert snapshot(results / "datasets/archived", without=()) == archived
    merged = read_tsv(results / "studies/default/perturbation_z_scores.tsv")
    assert set(merged["perturbation"]) == {"TMAO", "Urea"}
    page = (results / "studies/default/report.html").read_text("utf-8")
    assert "archived was computed by other code" in page

    old.liptp("remove", "archived")
    assert snapshot(old.home.history / "datasets/archived/1", without=("version.json",)) == archived
    assert "the dataset archived left" in old.liptp("history", "default")


def test_a_store_from_a_later_release_is_refused(home):
    (home.store / "format.json").write_text('{"format_version": 999}')
    with pytest.raises(InputError, match="Upgrade liptp"):
        home.prepare()

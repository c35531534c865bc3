"""Windows, by imitation: these tests make this system refuse what Windows refuses."""

import os
import stat
from pathlib import Path

import pytest

from liptp_assets.home import atomic
from liptp_assets.home.history import History
from liptp_assets_tests.commands import run_liptp
from liptp_assets_tests.datasets import snapshot, write_thermal
from liptp_assets_tests.defs.inputs import write_extras
from liptp_assets_tests.home.publishing import publish_proteins

FIRST, SECOND = (["protein q_value", f"A {q}"] for q in (0.5, 0.01))


@pytest.fixture
def refusals(monkeypatch):
    """Read-only files cannot be deleted or replaced, and each rename is refused so many times."""
    left, refusals = {}, {"per rename": 0}
    replace, unlink = os.replace, os.unlink

    def refuse_read_only(path, **options):
        try:
            mode = os.stat(path, **options).st_mode  # noqa: PTH116
        except FileNotFoundError:
            return
        if not mode & stat.S_IWUSR:
            raise PermissionError(13, "Access is denied", str(path))

    def reluctant_replace(source, target):
        refuse_read_only(target)
        left[source, target] = left.get((source, target), refusals["per rename"]) - 1
        if left[source, target] >= 0:
            raise PermissionError(13, "The file is being used by another process", str(source))
        del left[source, target]
        replace(source, target)

    monkeypatch.setattr(os, "replace", reluctant_replace)
    monkeypatch.setattr(os, "unlink", lambda p, **o: refuse_read_only(p, **o) or unlink(p, **o))
    monkeypatch.setattr(atomic, "_exchange", lambda first, second: False)
    monkeypatch.setattr(atomic, "_RENAME_PAUSES_S", (0, 0, 0))
    return refusals


def test_a_rename_that_is_refused_for_a_moment_is_tried_again(home, data, refusals):
    refusals["per rename"] = 2
    for rows in (FIRST, SECOND):
        publish_proteins(home, data, rows)
    assert (home.results / data.path / "TMAO/protein_scores.tsv").read_text().endswith("0.01\n")

    before, refusals["per rename"] = snapshot(home.results), 99
    with pytest.raises(PermissionError, match="Close any result file"):
        publish_proteins(home, data, FIRST)
    assert snapshot(home.results) == before


def test_read_only_files_block_no_publishing(home, data, refusals):
    publish_proteins(home, data, FIRST)
    (home.results / data.path / "mine.txt").write_text("keep me")
    for rows in (SECOND, FIRST):
        for path in home.results.rglob("*.*"):
            path.chmod(0o444)
        publish_proteins(home, data, rows)
    assert len(History(home, data).versions()) == 3
    assert (home.results / data.path / "mine.txt").read_text() == "keep me"
    assert snapshot(home.store / ".scratch") == {}


def test_a_folder_typed_in_another_case_is_the_same_dataset(home, tmp_path):
    (tmp_path / "Data").mkdir()
    if not (tmp_path / "DATA").exists():
        (tmp_path / "DATA").symlink_to(tmp_path / "Data")
    dataset = home.enter_dataset(tmp_path / "Data")
    assert (
        home.enter_dataset(tmp_path / "DATA") == home.find_partition("dataset", "data") == dataset
    )
    (tmp_path / "other" / "data").mkdir(parents=True)
    assert home.enter_dataset(tmp_path / "other" / "data") != dataset


@pytest.mark.slow
@pytest.mark.parametrize("can_link", [True, False])
def test_paths_stay_short_in_a_home_with_a_percent_sign(tmp_path, monkeypatch, can_link):
    usual_home = r"C:\Users\firstname.lastname\Documents\Proteomics\liptp-home"
    home, renamed, replace = tmp_path / "5%Acetone" / "home", set(), os.replace

    def noting_replace(source, target):
        renamed.update([Path(source), *Path(source).rglob("*")])
        replace(source, target)

    def refuse_links(*_, **__):
        raise OSError("A required privilege is not held by the client")

    folder = home / "inbox" / "2025-03-14_Ecoli_lysate_osmolytes_LiP_run2"
    if can_link:
        write_extras(write_thermal(folder, osmolytes={"Trimethylamine N-oxide 0.5 M": 1.0}))
    else:
        folder.mkdir(parents=True)
        (folder / "results.csv").write_text("reference,test,protein,log2FC,p\na,b,P1,1,0.5\n")
        monkeypatch.setattr(Path, "symlink_to", refuse_links)
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    monkeypatch.setattr(os, "replace", noting_replace)
    assert run_liptp("run", folder, "--home", home).exit_code == 0
    assert run_liptp("status", "--home", home).output.count("current") == 2
    assert (home / "dagster" / "history" / "runs.db").exists() == can_link
    assert {path.name for path in tmp_path.iterdir()} == {"5%Acetone", ".liptp-homes"}
    inner = [p.relative_to(home) for p in {*renamed, *home.rglob("*")} if p.is_relative_to(home)]
    assert max(len(f"{usual_home}\\{path}") for path in inner) < 260

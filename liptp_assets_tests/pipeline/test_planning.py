import json
import shutil

import pytest

from liptp_assets.errors import InputError
from liptp_assets.pipeline.execution import OutOfOrderError
from liptp_assets.pipeline.graph import STAGES
from liptp_assets.pipeline.home import Home
from liptp_assets.pipeline.partition import Partition
from liptp_assets.pipeline.planning import Work, next_work
from liptp_assets.pipeline.subject import Subject
from liptp_assets_tests.datasets import (
    drop_condition,
    edit_table,
    read_tsv,
    snapshot,
    write_thermal,
)
from liptp_assets_tests.pipeline.driving import do, update

pytestmark = pytest.mark.slow

FIRST = Partition("dataset", "first")
TMAO = FIRST.condition("TMAO")
SHOWING = {"diagnostics", "report"}


def test_nothing_is_due_after_a_run_even_if_all_files_were_touched_and_moved(finished):
    assert update(finished, finished.inbox / "first") == {}


def test_a_new_quantile_refits_no_gp(finished):
    (finished.inbox / "first" / "liptp.toml").write_text("[thermal]\nquantile = 0.9")
    done = update(finished, finished.inbox / "first")
    reached = {"residue_scores", "protein_scores", "score_error_rates", "result_tables"}
    assert done["first@TMAO"] == reached | SHOWING
    assert done["first"] == {"dataset_results"}


def test_a_longer_fasta_refits_no_gp(finished):
    with (finished.inbox / "first" / "proteome.fasta").open("a") as fasta:
        fasta.write(">sp|Z99999|EXTRA_SIM Extra\nMWWWWWWWWCCCCCCCC\n")
    done = update(finished, finished.inbox / "first")
    assert "peptide_positions" in done["first@TMAO"]
    assert not done["first@TMAO"] & {"scaled_intensities", "gp_posteriors", "peptide_scores"}


def test_shuffled_rows_are_read_again_and_change_nothing(finished):
    before = snapshot(finished.results)
    for name in ("export.tsv", "annotation.csv"):
        edit_table(finished.inbox / "first" / name, lambda t: t.sample(frac=1, random_state=1))
    done = update(finished, finished.inbox / "first")
    assert "measurements" in done["first"]
    assert done.get("first@TMAO", set()) <= SHOWING
    assert snapshot(finished.results) == before


def test_an_osmolyte_comes_and_goes_without_touching_the_others(finished, tmp_path):
    folder, results = finished.inbox / "first", finished.results / "datasets" / "first"
    whole, before = shutil.copytree(folder, tmp_path / "whole"), snapshot(finished.results)

    drop_condition(folder, "Betaine")
    assert update(finished, folder)["first@TMAO"] == SHOWING
    assert not (results / "Betaine").exists()
    assert not finished.stored(FIRST.condition("Betaine")).exists()
    assert set(read_tsv(results / "pair_z_scores.tsv")["test"]) == {"TMAO"}
    merged = read_tsv(finished.results / "studies" / "default" / "perturbation_z_scores.tsv")
    assert set(merged["perturbation"]) == {"TMAO"}

    shutil.copytree(whole, folder, dirs_exist_ok=True)
    done = update(finished, folder)
    assert done["first@TMAO"] == SHOWING
    assert "gp_posteriors" in done["first@Betaine"]
    assert snapshot(finished.results) == before


def test_new_code_reaches_only_its_stage_and_what_follows(finished, monkeypatch):
    monkeypatch.setitem(vars(STAGES["protein_scores"]), "code_version", "newer")
    done = update(finished, finished.inbox / "first")
    assert done["first@TMAO"] == {"protein_scores", "score_error_rates", "result_tables"} | SHOWING


def test_a_stage_run_alone_gives_the_same_bytes_as_in_one_go(finished):
    before = snapshot(finished.results)
    for stage in STAGES.values():
        if stage.level == "study" or stage.applies_to(Subject(finished, FIRST)):
            partition = finished.related(TMAO, stage.level)[0]
            do(finished, Work(stage.job, partition, (stage.name,)))
    assert snapshot(finished.results) == before


def test_deleted_results_come_back_and_the_users_own_files_stay(finished):
    results = finished.results / "datasets" / "first" / "TMAO"
    (results / "protein_scores.tsv").unlink()
    (results / "my notes.txt").write_text("keep me")
    assert update(finished, finished.inbox / "first") == {"first": {"dataset_results"}}
    assert (results / "protein_scores.tsv").exists()
    assert (results / "my notes.txt").read_text() == "keep me"


def test_a_study_follows_its_datasets_in_and_out(finished):
    studies = finished.results / "studies"
    second = write_thermal(finished.inbox / "second", seed=1)
    assert "combined_z_scores" in update(finished, second)["default"]
    assert read_tsv(studies / "default" / "perturbation_z_scores.tsv")["n_datasets"].max() == 2

    (second / "liptp.toml").write_text('study = "other"')
    assert update(finished, second).keys() == {"second", "default", "other"}
    assert read_tsv(studies / "default" / "perturbation_z_scores.tsv")["n_datasets"].max() == 1

    (second / "liptp.toml").unlink()
    update(finished, second)
    assert [path.name for path in studies.iterdir()] == ["default"]


def test_a_stage_refuses_inputs_from_two_states_of_a_dataset(finished):
    rescaled = Work("analyse_condition", TMAO, ("scaled_intensities", "gp_posteriors"))
    do(finished, rescaled, {"thermal": {"scale_per_replicate": True}})
    with pytest.raises(OutOfOrderError, match="curve_areas"):
        do(finished, Work("analyse_condition", TMAO, ("peptide_scores",)))
    with pytest.raises(OutOfOrderError):
        do(finished, Work("finish_dataset", FIRST, ("dataset_results",)))


def test_an_override_is_followed_by_the_sensor_and_undone_by_a_plain_run(finished):
    before = snapshot(finished.results)
    scores = ("residue_scores", "protein_scores")
    do(finished, Work("analyse_condition", TMAO, scores), {"thermal": {"quantile": 1.0}})
    while planned := next_work(Subject(finished, FIRST), keeps_overrides=True):
        assert not set(scores) & set(planned[0].stages)
        do(finished, planned[0])
    provenance = json.loads((finished.results / FIRST.path / "provenance.json").read_bytes())
    quantiles = {
        each["partition"]: each["settings"]["thermal.quantile"]
        for each in provenance["assets"]
        if each["asset"] == "protein_scores"
    }
    assert quantiles == {"first@TMAO": 1.0, "first@Betaine": 0.75}
    update(finished, finished.inbox / "first")
    assert snapshot(finished.results) == before


def test_a_store_from_a_later_release_is_refused(home):
    (home.store / "format.json").write_text('{"format_version": 999}')
    with pytest.raises(InputError, match="Upgrade liptp"):
        Home.find(home.root).prepare()

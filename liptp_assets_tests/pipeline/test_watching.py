import hashlib
import os
import shutil

import pytest

from liptp_assets.errors import InputError
from liptp_assets.pipeline import watching
from liptp_assets.pipeline.partition import Partition
from liptp_assets.pipeline.problems import Problem, input_state, report_problem
from liptp_assets.pipeline.watching import Memory, Watcher
from liptp_assets_tests.datasets import snapshot, write_thermal
from liptp_assets_tests.pipeline.driving import do


class Sensor:
    """Ticks every ten seconds of a made-up clock."""

    def __init__(self, home):
        self.home, self.memory, self.now = home, Memory(), 0

    def tick(self, running=()):
        self.now += 10
        return Watcher(self.home, self.memory, running).look(self.now).work

    def settle(self):
        """Tick and do the work until three ticks in a row ask for none."""
        done, idle = [], 0
        while idle < 3:
            planned = self.tick()
            idle = 0 if planned else idle + 1
            for work in planned:
                done.append(work)
                try:
                    do(self.home, work)
                except InputError as error:
                    owner = work.partition.owner
                    problem = Problem(str(error), input_state(self.home, owner))
                    report_problem(self.home, owner, problem)
        return done


@pytest.mark.slow
def test_a_slow_copy_starts_nothing_until_it_is_quiet_and_complete(home, tmp_path):
    source, folder, sensor = write_thermal(tmp_path / "source"), home.inbox / "slow", Sensor(home)
    folder.mkdir()
    export = (source / "export.tsv").read_bytes()
    for share in (0.2, 0.5, 0.9, 1.0):
        (folder / "export.tsv").write_bytes(export[: int(share * len(export))])
        assert sensor.tick() == []
    assert sensor.settle() == []
    assert "annotation" in home.note(Partition("dataset", "slow")).read_text("utf-8")

    for name in ("annotation.csv", "proteome.fasta"):
        shutil.copy(source / name, folder)
    jobs = [work.job for work in sensor.settle()]
    assert jobs == ["read_dataset", "analyse_condition", "finish_dataset", "merge_study"]
    assert not home.note(Partition("dataset", "slow")).exists()


def test_an_idle_tick_reads_no_file_and_ignores_temporary_ones(finished, monkeypatch):
    sensor = Sensor(finished)
    assert sensor.settle() == []
    for name in ("~$annotation.xlsx", ".~lock.annotation.csv#", "export.tsv.part", ".DS_Store"):
        (finished.inbox / "first" / name).write_text("x")
    (finished.inbox / ".staging").mkdir()
    monkeypatch.setattr(hashlib, "file_digest", pytest.fail)
    monkeypatch.setattr(watching, "Subject", pytest.fail)
    assert sensor.settle() == []


def test_a_large_file_is_hashed_by_the_run_and_not_by_the_sensor(finished, monkeypatch):
    monkeypatch.setattr(watching, "HURRIED_HASH_BYTES", 0)
    monkeypatch.setattr(hashlib, "file_digest", pytest.fail)
    sensor = Sensor(finished)
    assert [work.job for _ in range(3) for work in sensor.tick()] == ["read_dataset"]


@pytest.mark.slow
def test_a_file_changed_a_b_a_runs_each_time_even_with_its_size_and_time_kept(finished):
    sensor, path = Sensor(finished), finished.inbox / "first" / "annotation.csv"
    sensor.settle()
    first, results, status = path.read_bytes(), snapshot(finished.results), path.stat()
    for content in (first.replace(b"TMAO,", b"Urea,"), first):
        path.write_bytes(content)
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
        assert sensor.settle()
        assert (snapshot(finished.results) == results) == (content == first)


@pytest.mark.slow
def test_a_broken_dataset_runs_once_holds_up_no_other_and_runs_when_mended(home):
    broken, sensor = write_thermal(home.inbox / "broken"), Sensor(home)
    write_thermal(home.inbox / "good", seed=1)
    (broken / "liptp.toml").write_text("quantil = 1")
    assert [work.partition.key for work in sensor.settle()].count("broken") == 1
    assert "quantile" in sensor.memory.problems["datasets/broken"]
    assert "needs attention" in (home.results / "index.html").read_text("utf-8")
    assert (home.results / "studies" / "default" / "combined_z_scores.tsv").exists()

    (broken / "liptp.toml").unlink()
    sensor.settle()
    assert (home.results / "datasets" / "broken" / "TMAO" / "protein_scores.tsv").exists()
    assert sensor.memory.problems == {}
    assert "needs attention" not in (home.results / "index.html").read_text("utf-8")


def test_work_is_not_asked_for_while_it_runs_and_given_up_if_it_keeps_dying(home):
    write_thermal(home.inbox / "heavy")
    sensor, heavy = Sensor(home), Partition("dataset", "heavy")
    assert not any(sensor.tick(running={heavy}) for _ in range(5))
    assert sum(len(sensor.tick()) for _ in range(10)) == watching.MAX_ATTEMPTS
    assert "memory" in home.note(heavy).read_text("utf-8")


def test_a_renamed_empty_folder_leaves_nothing_behind_but_an_archived_dataset_stays(finished):
    sensor, before = Sensor(finished), snapshot(finished.results)
    (finished.inbox / "New folder").mkdir()
    sensor.settle()
    for folder in finished.inbox_folders():
        shutil.rmtree(folder)
    sensor.settle()
    assert [owner.key for owner in finished.owners("dataset")] == ["first"]
    assert snapshot(finished.results) == before

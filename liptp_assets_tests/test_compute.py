import importlib.util
import os
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import psutil
import pytest

from liptp_assets import compute
from liptp_assets.compute import open_workers
from liptp_assets.errors import InputError, OutageError
from liptp_assets.settings import merge_layers
from liptp_assets.settings.compute import ComputeSettings
from liptp_assets.settings.thermal import ThermalSettings
from liptp_assets.thermal.gp import fit, fit_gaussian_processes
from liptp_assets_tests.thermal.gp.examples import assert_identical, melting_profiles

PROJECT = Path(__file__).parents[1]
needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="uses sh and the interface lo")


@pytest.fixture
def closed_address():
    """A port of our own on which nothing answers."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield f"tcp://127.0.0.1:{reserved.getsockname()[1]}"


@pytest.fixture
def scheduler():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", scheduler_port=0, dashboard_address="127.0.0.1:0"
    ) as cluster:
        yield cluster


@pytest.fixture
def start_workers(scheduler, tmp_path):
    """Starts worker processes that nothing restarts."""
    processes = []

    def start(count):
        command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
        command += [
            "--no-nanny",
            "--nthreads=1",
            "--host=127.0.0.1",
            f"--local-directory={tmp_path}",
        ]
        command += ["--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        processes.extend(subprocess.Popen(command, cwd=PROJECT) for _ in range(count))
        scheduler.wait_for_workers(len(processes), timeout=120)
        return processes

    yield start
    for process in processes:
        process.kill()
        process.wait()


def on(scheduler, **settings):
    address = scheduler.scheduler_address
    return open_workers(ComputeSettings(backend="dask", scheduler_address=address, **settings))


def test_this_machine_is_the_default():
    with open_workers(ComputeSettings()) as map_shards:
        assert map_shards is None


def test_nothing_starts_until_there_is_a_shard(closed_address, tmp_path):
    for backend in ("dask", "slurm", "lsf"):
        settings = ComputeSettings(
            backend=backend, scheduler_address=closed_address, job_folder=str(tmp_path / "jobs")
        )
        with open_workers(settings) as map_shards:
            assert list(map_shards(abs, [])) == []
    assert not (tmp_path / "jobs").exists()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"backend": "dask"}, "needs a scheduler_address"),
        ({"queue": "short\necho hello"}, r"\[compute\] queue"),
        ({"queue": "short\n"}, r"\[compute\] queue"),
        ({"account": "my lab"}, r"\[compute\] account"),
        ({"interface": "$(hostname)"}, r"\[compute\] interface"),
        ({"workers": 0}, r"\[compute\] workers"),
    ],
)
def test_bad_settings_are_named(values, message):
    with pytest.raises(InputError, match=message):
        merge_layers([("liptp.toml", {"compute": values})])


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with (
        pytest.raises(InputError, match="extra `cluster`"),
        open_workers(ComputeSettings(backend="slurm")) as map_shards,
    ):
        list(map_shards(abs, [1]))


def test_a_worker_with_another_version_refuses():
    with pytest.raises(InputError, match="same version"):
        compute._run_shard("0.0.0", abs, -1)


@pytest.mark.slow
def test_a_scheduler_that_does_not_answer(closed_address):
    pytest.importorskip("distributed")
    settings = ComputeSettings(backend="dask", scheduler_address=closed_address, wait_s=1)
    with pytest.raises(OutageError, match="cannot reach"), open_workers(settings) as map_shards:
        list(map_shards(abs, [1]))


@pytest.mark.slow
def test_workers_that_never_come(scheduler):
    with (
        pytest.raises(OutageError, match="no worker for 1 s"),
        on(scheduler, wait_s=1) as map_shards,
    ):
        list(map_shards(abs, [1]))


def _die_once(marker, function, shard):
    """The first worker to finish a shard names itself and waits there to be killed."""
    result = function(shard)
    try:
        (marker / "taken").mkdir()
    except FileExistsError:
        return result
    (marker / f"{os.getpid()}.pid").touch()
    time.sleep(600)


def _kill_when_named(marker, workers):
    deadline = time.monotonic() + 120
    while not (named := list(marker.glob("*.pid"))) and time.monotonic() < deadline:
        time.sleep(0.05)
    (victim,) = (worker for worker in workers if worker.pid == int(named[0].stem))
    victim.kill()
    return victim.wait()


@pytest.mark.slow
@needs_linux
def test_workers_give_the_local_bits_even_if_one_is_killed(
    scheduler, start_workers, tmp_path, monkeypatch
):
    monkeypatch.setattr(fit, "FAST_SHARD_VALUES", 1000)
    monkeypatch.setattr(fit, "ADAM_SHARD_PEPTIDES", 100)
    scaled = melting_profiles(300, missing=0.1)
    fast, adam = ThermalSettings(), ThermalSettings(engine="gpytorch", adam_max_steps=10)
    workers = start_workers(2)
    with on(scheduler) as map_shards, ThreadPoolExecutor() as pool:
        for settings in (fast, adam):
            local = fit_gaussian_processes(scaled, settings)
            assert_identical(fit_gaussian_processes(scaled, settings, map_shards), local)

        def map_with_a_death(function, shards):
            return map_shards(partial(_die_once, tmp_path, function), shards)

        killed = pool.submit(_kill_when_named, tmp_path, workers)
        survived = fit_gaussian_processes(scaled, fast, map_with_a_death)
        assert killed.result() != 0
        assert_identical(survived, fit_gaussian_processes(scaled, fast))

        assert list(map_shards(len, ["a", "a", (abs, -1), []])) == [1, 1, 2, 0]
        with pytest.raises(InputError, match=r"\[thermal\] device"):
            fit_gaussian_processes(scaled, ThermalSettings(device="abacus"), map_shards)


@pytest.mark.slow
def test_losing_the_last_worker_is_an_error_and_no_hang(scheduler, start_workers):
    start_workers(1)
    with pytest.raises(OutageError, match="no worker"), on(scheduler, wait_s=1) as map_shards:
        list(map_shards(os._exit, [1]))


@pytest.mark.slow
def test_losing_the_scheduler_is_an_error_and_no_hang(scheduler):
    with pytest.raises(OutageError, match="was lost"), on(scheduler, wait_s=5) as map_shards:
        threading.Timer(2, scheduler.close).start()
        list(map_shards(abs, [1]))


@pytest.fixture
def mock_lsf(tmp_path, monkeypatch):
    """Puts stand-ins for LSF's commands first on the path, and gives settings that use them."""
    pytest.importorskip("dask_jobqueue")

    def install(bsub, **settings):
        for name, body in {"bsub": bsub, "bkill": 'echo "$1" >> cancelled'}.items():
            (tmp_path / name).write_text(f"#!/bin/sh\ncd '{tmp_path}'\n{body}\n", encoding="utf-8")
            (tmp_path / name).chmod(0o755)
        folder = str(tmp_path / "jobs")
        return ComputeSettings(
            **{"backend": "lsf", "interface": "lo", "workers": 1, "job_folder": folder, **settings}
        )

    (tmp_path / "lsf.conf").write_text("LSF_UNIT_FOR_LIMITS=MB\n", encoding="utf-8")
    monkeypatch.setenv("LSF_ENVDIR", str(tmp_path))
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    return install


@pytest.mark.slow
@needs_linux
def test_the_lsf_job_script_asks_for_the_settings_and_starts_a_worker(mock_lsf, tmp_path):
    bsub = (
        'cat > job.sh; bash job.sh > job.log 2>&1 &\necho $! > pid; echo "Job <71> is submitted."'
    )
    settings = mock_lsf(bsub, queue="short", account="lab-1", worker_memory_gb=3, walltime_min=90)
    with open_workers(settings) as map_shards:
        assert list(map_shards(abs, [-1, -2])) == [1, 2]
        job = psutil.Process(int((tmp_path / "pid").read_text(encoding="utf-8")))
        processes = [job, *job.children(recursive=True)]
    for process in psutil.wait_procs(processes, timeout=5)[1]:
        process.kill()

    lines = (tmp_path / "job.sh").read_text(encoding="utf-8").splitlines()
    directives = ["-J liptp", "-q short", '-P "lab-1"', "-n 1", "-M 3000", "-W 90"]
    assert {f"#BSUB {directive}" for directive in directives} <= set(lines)
    assert " -m distributed.cli.dask_worker tls://127.0.0.1:" in lines[-1]
    assert "--nthreads 1" in lines[-1]
    assert (tmp_path / "cancelled").read_text(encoding="utf-8").split() == ["71"]
    assert list((tmp_path / "jobs").iterdir()) == []


@pytest.mark.slow
@needs_linux
@pytest.mark.parametrize(
    ("bsub", "settings", "message"),
    [
        ("echo No such queue; exit 255", {"workers": 2}, "refused the jobs .*No such queue"),
        ('echo "Job <71>"', {"wait_s": 1}, "no worker for 1 s.* logs in .*jobs-"),
        ("", {"interface": "nothing0"}, "could not be started .*nothing0"),
        ("", {"job_folder": "my jobs"}, "without spaces"),
    ],
)
def test_jobs_that_do_not_start(mock_lsf, caplog, bsub, settings, message):
    with (
        pytest.raises(OutageError if bsub else InputError, match=message),
        open_workers(mock_lsf(bsub, **settings)) as map_shards,
    ):
        list(map_shards(abs, [1]))
    assert not [record for record in caplog.records if record.exc_info]


@pytest.mark.slow
@needs_linux
def test_a_sites_python_and_scheduler_options_are_kept(mock_lsf, tmp_path):
    import dask
    import dask_jobqueue  # noqa: F401 (sets the defaults that a site's file goes over)

    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    site = {"python": "/site/bin/python", "scheduler-options": {"port": port}}
    with (
        dask.config.set({f"jobqueue.lsf.{key}": value for key, value in site.items()}),
        pytest.raises(OutageError, match="no worker"),
        open_workers(mock_lsf('cat > job.sh; echo "Job <71>"', wait_s=1)) as map_shards,
    ):
        list(map_shards(abs, [1]))
    command = f"/site/bin/python -m distributed.cli.dask_worker tls://127.0.0.1:{port} "
    assert command in (tmp_path / "job.sh").read_text(encoding="utf-8")


def test_a_machine_that_cannot_submit(monkeypatch, tmp_path):
    pytest.importorskip("dask_jobqueue")
    monkeypatch.setenv("PATH", str(tmp_path))
    with (
        pytest.raises(InputError, match="`sbatch` is not here"),
        open_workers(ComputeSettings(backend="slurm")) as map_shards,
    ):
        list(map_shards(abs, [1]))

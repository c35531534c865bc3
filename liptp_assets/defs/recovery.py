"""Freeing the queue of runs whose process has died.

Dagster cannot tell that by itself after a reboot. Each of our runs holds a file lock, which the
operating system releases however the process ends.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import dagster as dg

from liptp_assets.pipeline.home import Home

IN_PROCESS_TAG = "liptp/in_process"
"""Marks runs that take their lock before they are created."""
LAUNCH_SECONDS = 300
"""How long any other run may take from its launch to taking its lock."""

_UNFINISHED = [
    dg.DagsterRunStatus.QUEUED,
    dg.DagsterRunStatus.NOT_STARTED,
    dg.DagsterRunStatus.STARTING,
    dg.DagsterRunStatus.STARTED,
    dg.DagsterRunStatus.CANCELING,
]


@contextmanager
def showing_life(home: Home, run_id: str) -> Iterator[None]:
    lock = home.lock(f"run-{run_id}")
    with lock:
        yield


def fail_dead_runs(
    instance: dg.DagsterInstance, home: Home, is_starting_up: bool = False
) -> list[dg.DagsterRun]:
    """Report dead runs as failed, and return the live ones.

    When `liptp serve` is starting up, no launch can be under way.
    """
    live = []
    for record in instance.get_run_records(dg.RunsFilter(statuses=_UNFINISHED)):
        run = record.dagster_run
        is_overdue = time.time() - record.update_timestamp.timestamp() > LAUNCH_SECONDS
        owes_lock = is_starting_up or is_overdue or IN_PROCESS_TAG in run.tags
        is_queued = run.status == dg.DagsterRunStatus.QUEUED
        if is_queued or not owes_lock or home.is_locked(f"run-{run.run_id}"):
            live.append(run)
        elif (latest := instance.get_run_by_id(run.run_id)) and not latest.is_finished:
            instance.report_run_failed(latest, "The process of this run has died.")
    return live

"""The nightly schedule and the jobs that go over all datasets."""

import time
from collections.abc import Callable

import dagster as dg

from liptp_assets.defs.runner import Runner
from liptp_assets.errors import InputError
from liptp_assets.pipeline.home import Home
from liptp_assets.pipeline.partition import Partition
from liptp_assets.pipeline.planning import HURRIED_HASH_BYTES, next_work
from liptp_assets.pipeline.problems import input_state
from liptp_assets.pipeline.subject import Subject
from liptp_assets.pipeline.watching import PLANNING_SECONDS, quiet_seconds


def build_reprocessing_job(
    home: Home, definitions: Callable[[], dg.Definitions], *, force: bool
) -> dg.JobDefinition:
    """Its one step starts an asset run for each piece of work, just as `liptp run` does."""
    name = "reprocess_everything" if force else "reprocess_outdated"

    @dg.op(name=f"{name}_step", required_resource_keys={"store"})
    def reprocess(context: dg.OpExecutionContext) -> None:
        runner, failures = Runner(home, context.instance, definitions()), []
        states = {dataset: input_state(home, dataset) for dataset in _datasets_at_hand(home)}
        time.sleep(quiet_seconds(home))

        def bring_up_to_date(owner: Partition) -> None:
            try:
                for work in runner.bring_up_to_date(owner, force):
                    context.log.info(f"{work.partition.key}: {', '.join(work.stages)}")
            except Exception as error:  # One broken dataset holds up no other.
                failures.append(f"{owner.key}: {error}")

        for dataset, state in states.items():
            if state == input_state(home, dataset):  # Else it is being copied: the sensor's turn.
                bring_up_to_date(dataset)
        for study in home.owners("study"):
            bring_up_to_date(study)
        if failures:
            raise dg.Failure("\n".join(failures))

    outdated = "what is out of date by its inputs, settings or code version, or has failed"

    @dg.job(name=name, description=f"Recompute {'every asset' if force else outdated}.")
    def job() -> None:
        reprocess()

    return job


def build_schedule(home: Home, job: dg.JobDefinition) -> dg.ScheduleDefinition:
    @dg.schedule(
        job=job, cron_schedule="0 2 * * *", default_status=dg.DefaultScheduleStatus.RUNNING
    )
    def nightly_reprocessing() -> dg.RunRequest | dg.SkipReason:
        """At 02:00 UTC, recomputes what is out of date or has failed, and nothing else."""
        deadline = time.monotonic() + PLANNING_SECONDS
        for owner in [*_datasets_at_hand(home.prepare()), *home.owners("study")]:
            if time.monotonic() > deadline or _is_due(home, owner):
                return dg.RunRequest()
        return dg.SkipReason("Everything is up to date.")

    return nightly_reprocessing


def _datasets_at_hand(home: Home) -> list[Partition]:
    return [dataset for dataset in home.owners("dataset") if home.folder_of(dataset)]


def _is_due(home: Home, owner: Partition) -> bool:
    try:
        return bool(next_work(Subject(home, owner, max_hashed_bytes=HURRIED_HASH_BYTES)))
    except (InputError, OSError):
        return True

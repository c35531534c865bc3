"""The nightly schedule."""

import time
from datetime import UTC, datetime, timedelta

import dagster as dg

from liptp_assets.defs.recovery import partition_of
from liptp_assets.defs.sensors import describe_rest
from liptp_assets.defs.watching import Memory, Watcher
from liptp_assets.home.layout import Home

_NAME = "nightly_reprocessing"
_ALL_ASSETS = "__ASSET_JOB"
"""The job behind Materialize. A schedule has one job, and no other may span our three levels."""
_NIGHT = timedelta(hours=3)


def build_schedule(home: Home, tags: dict[str, str]) -> dg.ScheduleDefinition:
    @dg.schedule(
        name=_NAME,
        job_name=_ALL_ASSETS,
        # A dataset's runs follow each other, so with the sensor off it takes several ticks.
        cron_schedule="*/5 2-3 * * *",
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )
    def nightly(context: dg.ScheduleEvaluationContext) -> list[dg.RunRequest] | dg.SkipReason:
        """From 02:00 to 04:00 UTC, recomputes what is out of date or has failed."""
        instance = context.instance
        tonight = dg.RunsFilter(
            statuses=[dg.DagsterRunStatus.FAILURE],
            tags={"dagster/schedule_name": _NAME},
            created_after=datetime.now(UTC) - _NIGHT,
        )
        failed = (partition_of(instance, run) for run in instance.get_runs(tonight))
        watcher = Watcher(home.prepare(), instance, Memory(), time.time())
        watcher.look_nightly({partition.owner for partition in failed if partition})
        requests = [
            dg.RunRequest(f"{work.job} {work.partition.key}", tags=tags, **work.selection())
            for work in watcher.work
        ]
        return requests or dg.SkipReason(describe_rest(watcher))

    return nightly

"""The sensor that watches the inbox and carries each dataset through its jobs."""

import json
import time
import uuid
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import dagster as dg

from liptp_assets.defs.partitions import register_partitions
from liptp_assets.defs.recovery import fail_dead_runs
from liptp_assets.pipeline.graph import STAGES
from liptp_assets.pipeline.home import Home
from liptp_assets.pipeline.partition import Partition
from liptp_assets.pipeline.watching import Memory, Watcher


def build_inbox_sensor(home: Home, jobs: Sequence[Any]) -> dg.SensorDefinition:
    @dg.sensor(jobs=jobs, minimum_interval_seconds=3, default_status=dg.DefaultSensorStatus.RUNNING)
    def inbox(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        """Runs new and changed datasets once their copy has finished, and then their studies."""
        memory = Memory(**json.loads(context.cursor or "{}"))
        live_runs = fail_dead_runs(context.instance, home.prepare())
        running = {owner for run in live_runs if (owner := _owner_of(run))}
        watcher = Watcher(home, memory, running).look(time.time())
        for owner in watcher.touched:
            register_partitions(context.instance, home, owner)
        requests = [
            dg.RunRequest(
                # Dagster spends a key even on a failed run, and a file may change A, B, A.
                run_key=f"{work.partition.key} {uuid.uuid4().hex[:8]}",
                job_name=work.job,
                partition_key=work.partition.key,
                asset_selection=[dg.AssetKey(name) for name in work.stages],
            )
            for work in watcher.work
        ]
        return dg.SensorResult(
            run_requests=requests,
            skip_reason=None if requests else _status(watcher),
            asset_events=[
                dg.AssetObservation("measurements", partition=owner.key, metadata={"waiting": why})
                for owner, why in watcher.incomplete.items()
            ],
            cursor=json.dumps(asdict(memory)),
        )

    return inbox


def _owner_of(run: dg.DagsterRun) -> Partition | None:
    key = run.tags.get("dagster/partition")
    selected = {asset.to_user_string() for asset in run.asset_selection or ()}
    stages = (s for s in STAGES.values() if s.name in selected or s.job == run.job_name)
    stage = next(stages, None)
    return Partition(stage.level, key).owner if key and stage else None


def _status(watcher: Watcher) -> str:
    lines = [f"{name} may still be copying." for name in watcher.copying]
    lines += [f"{owner.key} is running." for owner in sorted(watcher.running)]
    lines += [f"{path}: {why}" for path, why in watcher.memory.problems.items()]
    return "\n".join(lines[:20]) or "Everything is up to date."

"""All definitions for one home folder."""

import dagster as dg

from liptp_assets.defs.assets import OnStep, build_asset, build_source_assets
from liptp_assets.defs.jobs import build_asset_jobs
from liptp_assets.defs.reprocessing import build_reprocessing_job, build_schedule
from liptp_assets.defs.resources import build_resources
from liptp_assets.defs.sensors import build_inbox_sensor
from liptp_assets.pipeline.graph import STAGES
from liptp_assets.pipeline.home import Home


def build_definitions(home: Home, on_step: OnStep | None = None) -> dg.Definitions:
    """``on_step`` is told the asset and partition as each step starts."""
    asset_jobs = build_asset_jobs()
    outdated = build_reprocessing_job(home, lambda: definitions, force=False)
    everything = build_reprocessing_job(home, lambda: definitions, force=True)
    assets = [build_asset(home, stage, on_step) for stage in STAGES.values()]
    definitions: dg.Definitions = dg.Definitions(
        assets=[*build_source_assets(), *assets],
        jobs=[*asset_jobs, outdated, everything],
        sensors=[build_inbox_sensor(home, asset_jobs)],
        schedules=[build_schedule(home, outdated)],
        resources=build_resources(home),
        # A process per step would spend seconds on imports each time. Stages use threads inside.
        executor=dg.in_process_executor,
    )
    return definitions

"""All definitions for one home folder."""

import warnings
from pathlib import Path
from typing import Any

import dagster as dg

from liptp_assets.defs import graph
from liptp_assets.defs.declaring import STORE
from liptp_assets.defs.jobs import build_asset_jobs, build_reprocessing_job
from liptp_assets.defs.recovery import own_tags
from liptp_assets.defs.resources import build_resources
from liptp_assets.defs.schedules import build_schedule
from liptp_assets.defs.sensors import build_sensors
from liptp_assets.home.layout import Home


def build_definitions(home: Path | str | None = None, io_manager: Any = None) -> dg.Definitions:
    """liptp's assets, jobs, sensors and schedule for a home folder, to merge into your own.

    They set no executor, and the keys of their resources start with ``liptp``. An ``io_manager``
    takes the place of liptp's store: the published score runs with any, but reports, publishing
    and automation need the store.
    """
    return _build(Home.find(home), is_alone=False, io_manager=io_manager)


def build_code_location(home: Home, has_ui: bool = True) -> dg.Definitions:
    """The definitions of a code location that has no others."""
    return _build(home, is_alone=True, has_ui=has_ui)


def _build(
    home: Home, is_alone: bool, io_manager: Any = None, has_ui: bool = True
) -> dg.Definitions:
    assets: Any = list(graph.definitions().values())
    with warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", ".*(with_source_code_references|CodeReference)", dg.BetaWarning
        )
        assets = dg.with_source_code_references(assets) if has_ui else assets
    jobs = build_asset_jobs(home)
    reprocessing = [build_reprocessing_job(home, lambda: built, force=f) for f in (False, True)]
    built: dg.Definitions = dg.Definitions(
        assets=assets,
        jobs=[*jobs, *reprocessing],
        sensors=build_sensors(home, jobs),
        schedules=[build_schedule(home, own_tags(home) if is_alone else {})],
        resources=build_resources(home, is_alone, lambda: built)
        | ({STORE: io_manager} if io_manager else {}),
        executor=dg.in_process_executor if is_alone else None,
    )
    return built

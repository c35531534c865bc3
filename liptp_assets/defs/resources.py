"""What a run is given: the store, the Launchpad's settings, and somewhere to do heavy work."""

import functools
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import Any

import dagster as dg

from liptp_assets.compute import open_workers
from liptp_assets.defs.recovery import showing_life
from liptp_assets.pipeline.graph import STAGES
from liptp_assets.pipeline.home import Home
from liptp_assets.pipeline.partition import Partition
from liptp_assets.pipeline.store import Store
from liptp_assets.pipeline.subject import Subject
from liptp_assets.settings import Settings
from liptp_assets.settings.compute import ComputeSettings
from liptp_assets.settings.section import Section
from liptp_assets.sharding import MapShards

# These say which partition a dataset belongs to and when it runs, which one run cannot change.
_NOT_PER_RUN = {"study", "quiet_seconds"}


class Compute(dg.ConfigurableResource):
    """Where heavy work runs: on this machine, unless `[compute]` names Dask, Slurm or LSF."""

    def workers(self, settings: ComputeSettings) -> AbstractContextManager[MapShards | None]:
        return open_workers(settings)


class StoreReader(dg.IOManager):
    """Lets `load_asset_value`, and a lab's own downstream assets, load ours."""

    def __init__(self, home: Home) -> None:
        self._home = home

    def load_input(self, context: dg.InputContext) -> Any:
        stage = STAGES[context.asset_key.to_user_string()]
        store = Store(self._home)
        outputs = {
            key: stage.load(store, Partition(stage.level, key))
            for key in context.asset_partition_keys
        }
        return outputs.popitem()[1] if len(outputs) == 1 else outputs

    def handle_output(self, context: dg.OutputContext, obj: Any) -> None:
        """Nothing is left to do: a stage stores its output and record together, under its lock."""


def build_resources(home: Home) -> dict[str, Any]:
    @dg.resource(description=f"The Parquet store in {home.root}.")
    def store(context: dg.InitResourceContext) -> Iterator[Store]:
        with showing_life(home.prepare(), context.run.run_id if context.run else "none"):
            yield Store(home)

    @dg.resource(
        config_schema=_launchpad_fields(Settings),
        description="Overrides of `liptp.toml` for this run, with the same names.",
    )
    def settings(context: dg.InitResourceContext) -> dict[str, Any]:
        return {key: value for key, value in context.resource_config.items() if value != {}}

    @dg.resource(
        required_resource_keys={"settings"},
        description="The settings and files of the run's dataset, read once for all its steps.",
    )
    def subjects(context: dg.InitResourceContext) -> Callable[[Partition], Subject]:
        return functools.cache(lambda owner: Subject(home, owner, context.resources.settings))

    return {
        "subjects": subjects,
        "store": store,
        "settings": settings,
        "compute": Compute(),
        "store_reader": StoreReader(home),
    }


def _launchpad_fields(section: type[Section]) -> dict[str, dg.Field]:
    fields = {}
    for name, field in section.model_fields.items():
        if isinstance(field.default, Section):
            fields[name] = dg.Field(_launchpad_fields(type(field.default)), is_required=False)
        elif section is not Settings or name not in _NOT_PER_RUN:
            kind = field.annotation if field.annotation in (bool, int, float, str) else dg.Any
            fields[name] = dg.Field(kind, is_required=False, description=field.description)
    return fields

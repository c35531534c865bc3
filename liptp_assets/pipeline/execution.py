"""Running one stage and storing its output."""

import functools
import importlib.metadata
import platform
from dataclasses import replace
from typing import Any

from liptp_assets.errors import InputError
from liptp_assets.pipeline.digests import file_state
from liptp_assets.pipeline.fingerprints import expected_record, first_unfit_ancestor
from liptp_assets.pipeline.partition import Partition
from liptp_assets.pipeline.stage import Inputs, Stage
from liptp_assets.pipeline.store import FILES, Record, Store
from liptp_assets.pipeline.subject import Subject
from liptp_assets.sharding import MapShards

_RECORDED_PACKAGES = (
    *("liptp", "dagster", "numpy", "pandas", "pyarrow"),
    *("scipy", "torch", "gpytorch", "scikit-fuzzy"),
)


class OutOfOrderError(InputError):
    """A stage was started by hand before the stages that it needs."""


def run_stage(
    subject: Subject,
    store: Store,
    stage: Stage,
    partition: Partition,
    dagster_run: str,
    map_shards: MapShards | None = None,
) -> tuple[Any, Record]:
    """Compute and store. If anything fails, the earlier output stays as it was."""
    with subject.home.lock(partition):
        if partition not in subject.home.related(partition.owner, partition.level):
            raise OutOfOrderError(f"{subject.name} no longer has the condition {partition.leaf}.")
        if unfit := first_unfit_ancestor(subject, store, stage, partition):
            raise OutOfOrderError(
                f"{stage.name} needs {unfit[0].name} of {unfit[1].key}, which is missing or out "
                "of date. Materialise that first."
            )
        states = {path: file_state(path) for path in subject.paths(stage.files)}
        expected = expected_record(subject, store, stage, partition)
        record = Record(**expected, dagster_run=dagster_run, versions=_versions())
        with store.drafting(stage.name, partition) as draft:
            inputs = Inputs(stage, subject, store, partition, draft / FILES, record, map_shards)
            output = stage.compute(inputs)
            for path, state in states.items():
                if file_state(path) != state:
                    mend = "Run again once the copy has finished"
                    raise InputError.at(path, "changed while it was being read", mend)
            record = replace(record, **stage.describe(output))
            store.save(stage.name, partition, draft, output, record)
        return output, record


@functools.cache
def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _RECORDED_PACKAGES:
        try:
            versions[package] = importlib.metadata.version(package)
        except importlib.metadata.PackageNotFoundError:
            versions[package] = "not installed"
    return versions

"""The dynamic partitions of the three levels, and how they map onto each other."""

import os
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import dagster as dg
from dagster._core.definitions.partitions.mapping import UpstreamPartitionsResult
from dagster_shared.serdes import NamedTupleSerializer, whitelist_for_serdes

from liptp_assets.pipeline.home import Home
from liptp_assets.pipeline.partition import Level, Partition

PARTITIONS: dict[Level, dg.DynamicPartitionsDefinition] = {
    "dataset": dg.DynamicPartitionsDefinition(name="datasets"),
    "condition": dg.DynamicPartitionsDefinition(name="conditions"),
    "study": dg.DynamicPartitionsDefinition(name="studies"),
}
SERVED_VARIABLE = "LIPTP_SERVED"
"""Set by `liptp serve`, whose webserver and daemon have imported this module."""


class _MappingSerializer(NamedTupleSerializer):
    def get_storage_name(self) -> str:
        # A plain `dagster dev` knows only Dagster's mappings, of which this is the safe one.
        is_known = SERVED_VARIABLE in os.environ
        return super().get_storage_name() if is_known else "AllPartitionMapping"


class _MappingFields(NamedTuple):
    home: str
    upstream_level: str
    downstream_level: str


@whitelist_for_serdes(serializer=_MappingSerializer)
class LevelMapping(_MappingFields, dg.AllPartitionMapping):  # type: ignore[misc]
    """Maps a partition to those of another level that hold it, or that it holds.

    None of Dagster's mappings relates dynamic partitions one to many, and Dagster hands only its
    own kinds to the webserver and the daemon. So this extends one of them.
    """

    def get_upstream_mapped_partitions_result_for_partitions(
        self,
        downstream_partitions_subset: Any,
        downstream_partitions_def: Any,
        upstream_partitions_def: Any,
        current_time: datetime | None = None,
        dynamic_partitions_store: Any = None,
    ) -> UpstreamPartitionsResult:
        empty = upstream_partitions_def.empty_subset()
        keys = self._map(downstream_partitions_subset, self.downstream_level, self.upstream_level)
        return UpstreamPartitionsResult(
            partitions_subset=empty.with_partition_keys(keys), required_but_nonexistent_subset=empty
        )

    def get_downstream_partitions_for_partitions(
        self,
        upstream_partitions_subset: Any,
        upstream_partitions_def: Any,
        downstream_partitions_def: Any,
        current_time: datetime | None = None,
        dynamic_partitions_store: Any = None,
    ) -> Any:
        keys = self._map(upstream_partitions_subset, self.upstream_level, self.downstream_level)
        return downstream_partitions_def.empty_subset().with_partition_keys(keys)

    def _map(self, subset: Any, level: Any, other_level: Any) -> set[str]:
        home = Home(Path(self.home))
        keys = subset.get_partition_keys() if subset is not None else ()
        return {
            each.key for key in keys for each in home.related(Partition(level, key), other_level)
        }

    @property
    def description(self) -> str:
        return (
            f"A {self.downstream_level} depends on its own {self.upstream_level} partitions only."
        )


def register_partitions(instance: dg.DagsterInstance, home: Home, owner: Partition) -> None:
    """Make Dagster's keys for a dataset, its conditions and its study what the home has now."""
    is_entered = bool(home.entry(owner))
    levels = list(PARTITIONS) if owner.level == "dataset" else [owner.level]
    for level in levels:
        name = str(PARTITIONS[level].name)
        known = {Partition(level, key) for key in instance.get_dynamic_partitions(name)}
        current = set(home.related(owner, level)) if is_entered else set()
        if new := sorted(each.key for each in current - known):
            instance.add_dynamic_partitions(name, new)
        for departed in known - current:
            if departed.owner == owner:
                instance.delete_dynamic_partition(name, departed.key)

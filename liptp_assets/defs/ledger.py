"""Dagster's own history of a dataset or study: reading it as the UI does, and keeping it true."""

from collections import defaultdict
from functools import cached_property
from typing import Any, NamedTuple

import dagster as dg

from liptp_assets.defs import graph
from liptp_assets.defs.partitions import register_partitions, wanted_keys
from liptp_assets.defs.state import NEW_CODE, Node, State, stored_nodes
from liptp_assets.home.layout import Home
from liptp_assets.home.partition import Partition
from liptp_assets.home.store import Store

PARTITION_TAG = "dagster/partition"
_DATA_VERSION, _CODE_VERSION = "dagster/data_version", "dagster/code_version"
_INPUT_VERSION, _INPUT_POINTER = "dagster/input_data_version", "dagster/input_event_pointer"
_MOST_EVENTS = 10_000  # As many as Dagster gives at once.


class Event(NamedTuple):
    id: int
    tags: dict[str, str]


class Ledger:
    """Asks once per asset, until it is told to `forget`."""

    def __init__(self, instance: dg.DagsterInstance, home: Home, owner: Partition) -> None:
        self._instance, self._home, self._owner = instance, home, owner
        self._events: dict[str, dict[str, list[Event]]] = {}
        self._registered: dict[str, set[str]] | None = None

    def events(self, node: Node) -> list[Event]:
        """The materialisations or observations, newest first."""
        name, partition = node
        if partition.key not in self._events.get(name, ()):
            related = self._home.related(self._owner, graph.level(name))
            keys = sorted({partition.key, *(each.key for each in related)})
            wanted = dg.AssetRecordsFilter(graph.spec(name).key, asset_partitions=keys)
            is_source = graph.is_source(name)
            fetch = (
                self._instance.fetch_observations
                if is_source
                else self._instance.fetch_materializations
            )
            self._events[name] = {key: [] for key in keys}
            for record in fetch(wanted, limit=_MOST_EVENTS).records:
                event: Any = record.asset_observation or record.asset_materialization
                self._events[name][event.partition].append(Event(record.storage_id, event.tags))
        return self._events[name][partition.key]

    def forget(self, *names: str) -> None:
        for name in names:
            self._events.pop(name, None)

    def version(self, node: Node, as_of: float = float("inf")) -> str | None:
        earlier = (each.tags.get(_DATA_VERSION) for each in self.events(node) if each.id <= as_of)
        return next(earlier, None)

    def why_unsynced(self, state: State, node: Node) -> str | None:
        """Why the UI shows a partition as missing, failed or unsynced; None if it does not."""
        if self.version(node) != state.version(node):
            return "is missing in Dagster"
        if node[1].key in self._have_failed and self._is_failed(node):
            return "has failed"
        tags = self.events(node)[0].tags
        if tags.get(_CODE_VERSION) != graph.spec(node[0]).code_version:
            return NEW_CODE
        for each in state.inputs(node):
            pointer = tags.get(f"{_INPUT_POINTER}/{each[0]}", "0")
            if pointer.isdigit() and self.version(each, int(pointer)) != self.version(each):
                return f"has a changed input, {each[0]}"
        return None

    @cached_property
    def _have_failed(self) -> set[str]:
        """Partitions that ever had a failed run. Only for these is the status worth its cost."""
        parts = (
            self._home.related(self._owner, "condition") if self._owner.level == "dataset" else []
        )
        keys = [each.key for each in (self._owner, *parts)]
        failed = dg.RunsFilter(statuses=[dg.DagsterRunStatus.FAILURE], tags={PARTITION_TAG: keys})
        return {run.tags[PARTITION_TAG] for run in self._instance.get_runs(failed)}

    def _is_failed(self, node: Node) -> bool:
        spec, key = graph.spec(node[0]), node[1].key
        with dg.partition_loading_context(dynamic_partitions_store=self._instance):
            found = self._instance.get_status_by_partition(spec.key, [key], spec.partitions_def)
        return bool(found and (status := found[key]) and status.name == "FAILED")

    def update(self, state: State | None) -> None:
        """Tell Dagster which partitions there are, and what the files and settings are now."""
        if state:
            state.note_what_applies()
        wanted, is_new = wanted_keys(self._home, self._owner), False
        if wanted != self._registered:
            is_new = register_partitions(self._instance, self._home, self._owner)
            self._registered = wanted
        if state:
            sources = defaultdict(set)
            for asset, partition in state.nodes():
                for name in filter(graph.is_source, graph.parents(asset)):
                    sources[name].update(self._home.related(partition, graph.level(name)))
            for name, partitions in sources.items():
                for each in sorted(partitions):
                    self.observe(
                        (name, each), state.version((name, each)), state.source_value(name)
                    )
        if is_new or self._owner.level == "study":
            self._adopt(state)

    def observe(self, node: Node, version: str, value: dict[str, Any]) -> None:
        if self.version(node) != version:
            metadata = {"value": dg.MetadataValue.json(value)}
            tags = {_DATA_VERSION: version}
            key = graph.spec(node[0]).key
            observation = dg.AssetObservation(key, None, metadata, node[1].key, tags)
            self._instance.report_runless_asset_event(observation)
            self.forget(node[0])

    def _adopt(self, state: State | None) -> None:
        """Show a new instance what the store holds already, so that none of it runs again."""
        stored = stored_nodes(Store(self._home), self._owner)
        if any(map(self.events, stored)):
            return
        for node, record in stored.items():
            if state and state.why_outdated(node) not in (None, NEW_CODE):
                continue
            tags = {_DATA_VERSION: record.fingerprint, _CODE_VERSION: record.code_version}
            for name in graph.parents(node[0]):
                related = self._home.related(node[1], graph.level(name))
                seen = [event.id for each in related for event in self.events((name, each))]
                tags[f"{_INPUT_POINTER}/{name}"] = str(max(seen, default=1))
                tags[f"{_INPUT_VERSION}/{name}"] = "stored"
            metadata = {"fingerprint": record.fingerprint, "made in the run": record.dagster_run}
            self._instance.report_runless_asset_event(
                dg.AssetMaterialization(node[0], "Found in the store.", metadata, node[1].key, tags)
            )
            self.forget(node[0])

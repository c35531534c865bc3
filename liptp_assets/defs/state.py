"""What each asset of a dataset or study would be made from now, and whether the stored one was."""

from functools import cached_property
from typing import Any

from liptp_assets.defs import graph
from liptp_assets.defs.partitions import OPTIONAL
from liptp_assets.home.digests import digest
from liptp_assets.home.partition import Partition
from liptp_assets.home.provenance import read_provenance
from liptp_assets.home.publishing import is_published
from liptp_assets.home.store import Record, Store
from liptp_assets.home.subject import Subject

Node = tuple[str, Partition]
"""One partition of one asset or source."""

NEW_CODE = "has new code"
STUDY_MEMBERS = "study_members"


def label(node: Node) -> str:
    return f"{node[0]} {node[1].key}"


def stored_nodes(store: Store, owner: Partition) -> dict[Node, Record]:
    return {
        (asset, partition): record
        for asset in graph.of_owner(owner.level)
        for partition in store.home.related(owner, graph.level(asset))
        if (record := store.record(asset, partition))
    }


class State:
    def __init__(self, subject: Subject, store: Store) -> None:
        self.subject, self.store, self.home = subject, store, subject.home

    def applies(self, asset: str) -> bool:
        spec = graph.spec(asset)
        if spec.partitions_def in OPTIONAL:
            declined = self.home.entry(self.subject.owner).get("declined", {}).get(asset)
            may_apply = bool(OPTIONAL[spec.partitions_def](self.subject))
            return may_apply and not (declined and declined == self.basis(asset))
        roles = spec.metadata.get("needs files")
        return not roles or any(map(self.subject.paths, roles))

    def basis(self, asset: str) -> str:
        """A hash of all that a dataset's asset would be made from."""
        inputs = self.inputs((asset, self.subject.owner))
        return digest(graph.spec(asset).code_version, list(map(self.version, inputs)))

    def note_what_applies(self) -> None:
        """Into the dataset's entry, from which its partitions follow."""
        if self.subject.owner.level == "dataset":
            used = {
                graph.spec(name).partitions_def for name in graph.assets() if self.applies(name)
            }
            departed: dict[str, Any] = {} if self.subject.paths("exports") else {"conditions": {}}
            names = sorted(each.name for each in used if each in OPTIONAL)
            self.home.update_entry(self.subject.owner, optional=names, **departed)

    def nodes(self) -> list[Node]:
        """All that there is to compute, each after its inputs."""
        owner = self.subject.owner
        return [
            (asset, partition)
            for asset in filter(self.applies, graph.of_owner(owner.level))
            for partition in self.home.related(owner, graph.level(asset))
        ]

    def partitions(self, name: str, of: Partition) -> list[Partition]:
        """The partitions of an input that ``of`` is made from."""
        related = self.home.related(of, graph.level(name))
        if of.level == "study" and graph.level(name) != "study":
            # A dataset that is broken, or not done yet, must not hold up its study.
            return [each for each in related if self.store.record(name, each)]
        return related if self.applies(name) else []

    def inputs(self, node: Node) -> list[Node]:
        parents = graph.parents(node[0])
        return [(name, each) for name in parents for each in self.partitions(name, node[1])]

    def source_value(self, name: str) -> dict[str, Any]:
        """What is observed of a source: hashes of files, values of settings, a study's members."""
        if name == STUDY_MEMBERS:
            return self.members
        if name.startswith("files/"):
            return self.subject.file_hashes(name.removeprefix("files/"))
        return self.subject.setting_values(graph.spec(name).metadata["settings"])

    @cached_property
    def members(self) -> dict[str, Any]:
        members = {}
        for dataset in self.home.related(self.subject.owner, "dataset"):
            if stored := stored_nodes(self.store, dataset):
                members[self.home.name_of(dataset)] = {
                    "conditions": sorted({each.leaf for _, each in stored if each != dataset}),
                    "overrides": read_provenance(self.home.results / dataset.path).get("overrides"),
                    "has older code": any(
                        record.code_version != graph.spec(asset).code_version
                        for (asset, _), record in stored.items()
                    ),
                }
        return members

    def version(self, node: Node) -> str:
        if graph.is_source(node[0]):
            return digest(self.source_value(node[0]))
        record = self.store.record(*node)
        return record.fingerprint if record else "missing"

    def why_outdated(self, node: Node, by_sources: bool = True) -> str | None:
        """Why the stored value is not what a run would give now; None if it is."""
        asset, partition = node
        if (record := self.store.record(asset, partition)) is None:
            return "is missing"
        if record.code_version != graph.spec(asset).code_version:
            return NEW_CODE
        inputs = {label(each): each for each in self.inputs(node)}
        for name, each in inputs.items():
            is_compared = by_sources or not graph.is_source(each[0])
            if is_compared and record.upstream.get(name) != self.version(each):
                return f"has a changed input, {each[0]}"
        if by_sources and record.upstream.keys() - inputs:
            return "has lost an input"
        is_publishing = asset == f"{partition.level}_results"
        if is_publishing and not is_published(self.home, partition, record.fingerprint):
            return "has lost result files"
        return None

"""How a stage is declared, and what its function is given."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, Literal, TypeVar

from liptp_assets.errors import InputError
from liptp_assets.pipeline.digests import code_version
from liptp_assets.pipeline.partition import Level, Partition
from liptp_assets.pipeline.store import Record, Store
from liptp_assets.pipeline.subject import Subject
from liptp_assets.schemas.table import Table
from liptp_assets.settings import Settings
from liptp_assets.sharding import MapShards

Output = TypeVar("Output")

Job = Literal["read_dataset", "analyse_condition", "finish_dataset", "merge_study"]
JOB_LEVELS: dict[Job, Level] = {
    "read_dataset": "dataset",
    "analyse_condition": "condition",
    "finish_dataset": "dataset",
    "merge_study": "study",
}
"""The jobs in their order. A Dagster run holds one partition, so a dataset takes several."""


@dataclass(frozen=True, eq=False)
class Stage(Generic[Output]):
    """One asset, without Dagster.

    Attributes
    ----------
    needs
        The stages that ``compute`` may load.
    parts
        The digests of the measurements that it depends on, if not on all of them.
        ``{condition}`` stands for the partition's own.
    files
        The roles of the user's files that it reads.
    settings
        The sections and dotted keys that it reads.
    tables
        The output's tables by field, the main one first. ``published`` names those that become
        result files.
    applies
        Whether a dataset has this stage at all.
    describe
        The `Record` fields that follow from the output.
    is_intact
        Whether what it wrote outside the store is still there.
    """

    compute: Callable[["Inputs"], Output]
    job: Job
    group: str
    kinds: tuple[str, ...] = ("pandas",)
    needs: tuple["Stage[Any]", ...] = ()
    parts: tuple[str, ...] = ()
    files: tuple[str, ...] = ()
    settings: tuple[str, ...] = ()
    tables: Mapping[str, Table] = field(default_factory=dict)
    published: tuple[str, ...] = ()
    applies: Callable[[Subject], bool] = lambda subject: True
    describe: Callable[[Output], dict[str, Any]] = lambda output: {}
    is_intact: Callable[[Store, Partition, Record], bool] = lambda store, partition, record: True

    @property
    def name(self) -> str:
        return self.compute.__name__

    @property
    def description(self) -> str:
        return inspect.getdoc(self.compute) or ""

    @property
    def level(self) -> Level:
        return JOB_LEVELS[self.job]

    @property
    def output_type(self) -> type:
        return inspect.signature(self.compute).return_annotation

    def load(self, store: Store, partition: Partition) -> Any:
        """The stored output, or None."""
        return store.load(self.name, partition, self.output_type)

    def applies_to(self, subject: Subject) -> bool:
        # Conditions from an export that has left the folder are stored until the next publishing.
        has_partitions = self.level != "condition" or bool(subject.contents.exports)
        return has_partitions and self.applies(subject)

    @cached_property
    def code_version(self) -> str:
        used = (self.compute.__globals__.get(name) for name in self.compute.__code__.co_names)
        modules = {getattr(each, "__module__", "") for each in used if callable(each)}
        own = self.compute.__module__
        called = sorted(name for name in modules - {own} if name.startswith("liptp_assets."))
        return code_version(own, tuple(called))

    def setting_values(self, settings: Settings) -> dict[str, Any]:
        values, chosen = settings.model_dump(mode="json"), {}
        for path in self.settings:
            section, _, key = path.partition(".")
            chosen[path] = values[section][key] if key else values[section]
        return chosen


def stage(
    job: Job, group: str, **details: Any
) -> Callable[[Callable[["Inputs"], Output]], Stage[Output]]:
    """Declare a stage, named and described by the decorated function."""
    return lambda compute: Stage(compute, job, group, **details)


def sources(subject: Subject, store: Store, partition: Partition, need: Stage) -> list[Partition]:
    """The partitions of ``need`` that ``partition`` is made from."""
    related = subject.home.related(partition, need.level)
    if subject.owner.level == "study" and need.level != "study":
        # A dataset that is broken, or not done yet, must not hold up its study.
        return [each for each in related if store.record(need.name, each)]
    return related if need.applies_to(subject) else []


@dataclass(frozen=True)
class Inputs:
    """What a stage's function is given. It may leave finished files in ``files_folder``."""

    stage: Stage[Any]
    subject: Subject
    store: Store
    partition: Partition
    files_folder: Path
    record: Record
    map_shards: MapShards | None = None

    @property
    def settings(self) -> Settings:
        return self.subject.settings

    @property
    def condition(self) -> str:
        return self.subject.home.name_of(self.partition)

    def sources(self, need: Stage[Any]) -> list[Partition]:
        assert need in self.stage.needs, f"{self.stage.name} does not declare {need.name}"
        return sources(self.subject, self.store, self.partition, need)

    def gather(self, need: Stage[Output]) -> dict[Partition, Output]:
        """The outputs of all related partitions of another stage."""
        return {source: need.load(self.store, source) for source in self.sources(need)}

    def by_name(self, need: Stage[Output]) -> dict[str, Output]:
        """Likewise, under the names that users gave their datasets or conditions."""
        name_of = self.subject.home.name_of
        return {name_of(source): output for source, output in self.gather(need).items()}

    def optional(self, need: Stage[Output]) -> Output | None:
        """The output of a stage that not every dataset has."""
        return next(iter(self.gather(need).values()), None)

    def __getitem__(self, need: Stage[Output]) -> Output:
        output = self.optional(need)
        if output is None:
            raise InputError(f"{self.subject.name} has no {need.name} for {self.stage.name}.")
        return output

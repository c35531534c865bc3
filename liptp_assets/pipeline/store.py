"""The Parquet store: a folder per stage and partition, replaced as a whole with its record."""

import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from liptp_assets.pipeline.atomic import read_json, replacing_folder, write_json, write_text
from liptp_assets.pipeline.digests import digest
from liptp_assets.pipeline.home import Home
from liptp_assets.pipeline.parquet import read_output, write_output
from liptp_assets.pipeline.partition import Partition

FILES = "files"
"""The subfolder in which a stage leaves finished files, to be published as they are."""


@dataclass(frozen=True)
class Record:
    """How an output was made.

    Attributes
    ----------
    fingerprint
        Hash of ``code_version``, ``settings``, ``files`` and ``upstream``.
    fingerprint_without_overrides
        What it would have been without the Launchpad's overrides.
    digests
        Hashes of parts of the output, so that a later stage can depend on just its part.
    conditions
        The names of the conditions that the output gives, by the name of their folder.
    """

    fingerprint: str
    fingerprint_without_overrides: str
    code_version: str
    settings: dict[str, Any]
    files: dict[str, str]
    upstream: dict[str, str]
    dagster_run: str
    versions: dict[str, str]
    digests: dict[str, str] = field(default_factory=dict)
    conditions: dict[str, str] = field(default_factory=dict)
    plain_values: dict[str, Any] = field(default_factory=dict)

    @property
    def data_version(self) -> str:
        """Equal for equal outputs, as far as is known."""
        return digest(self.digests) if self.digests else self.fingerprint


class Store:
    """Keeps what it has written or read in memory, so make one per run."""

    def __init__(self, home: Home) -> None:
        self.home = home
        self._outputs: dict[tuple[str, Partition], tuple[Record, Any]] = {}

    def folder(self, stage: str, partition: Partition) -> Path:
        return self.home.stored(partition) / stage

    def record(self, stage: str, partition: Partition) -> Record | None:
        content = read_json(self.folder(stage, partition) / "record.json")
        return Record(**content) if content else None

    def load(self, stage: str, partition: Partition, kind: type) -> Any:
        """The stored output, or None."""
        while record := self.record(stage, partition):
            known_record, output = self._outputs.get((stage, partition), (None, None))
            if known_record == record:
                return output
            try:
                output = read_output(kind, self.folder(stage, partition), record.plain_values)
            except (OSError, KeyError, TypeError):
                if self.record(stage, partition) == record:
                    raise
                continue
            # The next turn returns it, unless another process has replaced it meanwhile.
            self._outputs[stage, partition] = (record, output)
        return None

    @contextmanager
    def drafting(self, stage: str, partition: Partition) -> Iterator[Path]:
        """The folder for `save`. The caller holds the partition's lock."""
        scratch = self.home.stored(partition) / ".scratch" / stage
        with replacing_folder(self.folder(stage, partition), scratch) as draft:
            (draft / FILES).mkdir()
            yield draft
        self.mark_changed(partition)

    def save(
        self, stage: str, partition: Partition, draft: Path, output: Any, record: Record
    ) -> None:
        content = asdict(record) | {"plain_values": write_output(output, draft)}
        write_json(draft / "record.json", content)
        self._outputs[stage, partition] = (Record(**read_json(draft / "record.json")), output)

    def discard(self, folder: Path) -> None:
        """Remove a folder of the home in one step, as far as a reader can tell."""
        if folder.exists():
            trash = self.home.store / "trash"
            trash.mkdir(exist_ok=True)
            shutil.move(folder, trash / uuid.uuid4().hex)
            shutil.rmtree(trash, ignore_errors=True)

    def mark_changed(self, partition: Partition) -> None:
        write_text(self.change_mark(partition), uuid.uuid4().hex)

    def change_mark(self, partition: Partition) -> Path:
        """A file that changes with anything stored for a dataset or study: one stat to watch."""
        return self.home.stored(partition.owner) / "changed"

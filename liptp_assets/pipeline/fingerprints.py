"""What a stage's output depends on, and whether the stored one is still current."""

from typing import Any

from liptp_assets.pipeline.digests import digest
from liptp_assets.pipeline.partition import SEPARATOR, Partition
from liptp_assets.pipeline.stage import Stage, sources
from liptp_assets.pipeline.store import Record, Store
from liptp_assets.pipeline.subject import Subject

MISSING = "missing"


def upstream_versions(
    subject: Subject, store: Store, stage: Stage, partition: Partition
) -> dict[str, str]:
    """The version of each stored output that the stage would load now."""
    versions = {}
    for need in stage.needs:
        for source in sources(subject, store, partition, need):
            record = store.record(need.name, source)
            if record is None:
                version = MISSING
            elif record.digests and stage.parts:
                parts = [part.format(condition=partition.leaf) for part in stage.parts]
                version = digest([record.digests.get(part) for part in parts])
            else:
                version = record.data_version
            versions[f"{need.name} {source.key}"] = version
    return versions


def expected_record(
    subject: Subject, store: Store, stage: Stage, partition: Partition
) -> dict[str, Any]:
    """The fields that the stage's `Record` would have if it ran now."""
    code = stage.code_version
    files = subject.file_hashes(stage.files)
    upstream = upstream_versions(subject, store, stage, partition)
    settings = stage.setting_values(subject.settings)
    saved_settings = stage.setting_values(subject.saved_settings)
    return {
        "fingerprint": digest(code, settings, files, upstream),
        "fingerprint_without_overrides": digest(code, saved_settings, files, upstream),
        "code_version": code,
        "settings": settings,
        "files": files,
        "upstream": upstream,
    }


def is_current(
    subject: Subject, store: Store, stage: Stage, partition: Partition, keeps_overrides: bool
) -> bool:
    record = store.record(stage.name, partition)
    if record is None:
        return False
    stored = record.fingerprint_without_overrides if keeps_overrides else record.fingerprint
    expected = expected_record(subject, store, stage, partition)["fingerprint"]
    return stored == expected and stage.is_intact(store, partition, record)


def ancestors(
    subject: Subject, store: Store, stage: Stage, partition: Partition
) -> list[tuple[Stage, Partition]]:
    """All that the stage is made from within its own dataset or study, earliest first."""
    found: dict[tuple[Stage, Partition], None] = {}

    def visit(later: Stage, later_partition: Partition) -> None:
        for need in later.needs:
            for source in sources(subject, store, later_partition, need):
                if source.owner == partition.owner and (need, source) not in found:
                    visit(need, source)
                    found[need, source] = None

    visit(stage, partition)
    return list(found)


def first_unfit_ancestor(
    subject: Subject, store: Store, stage: Stage, partition: Partition
) -> tuple[Stage, Partition] | None:
    """An input that is missing, or was made from other data than is stored now.

    Going on from it would mix two states of a dataset.
    """
    for ancestor, source in ancestors(subject, store, stage, partition):
        record = store.record(ancestor.name, source)
        if record is None or record.code_version != ancestor.code_version:
            return ancestor, source
        # A study's datasets move on by themselves, and the study follows afterwards.
        is_study = source.level == "study"
        if not is_study and record.upstream != upstream_versions(subject, store, ancestor, source):
            return ancestor, source
    return None


def is_made_from_stored(store: Store, record: Record) -> bool:
    """Whether the direct inputs of a dataset's or condition's output are still the stored ones."""
    for source, version in record.upstream.items():
        name, key = source.split(" ", 1)
        stored = store.record(name, Partition("condition" if SEPARATOR in key else "dataset", key))
        if stored is None or stored.data_version != version:
            return False
    return True

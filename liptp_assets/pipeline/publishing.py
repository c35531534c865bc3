"""From the store to ``results/``: a whole dataset or study at once, with its provenance."""

import shutil
from pathlib import Path
from typing import Any

import pandas as pd

from liptp_assets.errors import InputError
from liptp_assets.pipeline.atomic import read_json, replacing_folder, write_json
from liptp_assets.pipeline.fingerprints import ancestors
from liptp_assets.pipeline.home import FORMAT_VERSION
from liptp_assets.pipeline.index import refresh_index
from liptp_assets.pipeline.partition import Partition
from liptp_assets.pipeline.published_tables import list_written, published_tables, result_file
from liptp_assets.pipeline.stage import Inputs, Stage
from liptp_assets.pipeline.store import FILES, Record, Store
from liptp_assets.pipeline.tsv import write_tsv

PROVENANCE = "provenance.json"


def publish(inputs: Inputs) -> pd.DataFrame:
    """Replace the owner's folder under ``results/`` by all that its stages publish."""
    store, owner = inputs.store, inputs.partition
    made = ancestors(inputs.subject, store, inputs.stage, owner)
    target = store.home.results / owner.path
    try:
        with replacing_folder(target, _scratch(store, owner)) as draft:
            for stage, partition in made:
                folder = draft / partition.leaf if partition.level == "condition" else draft
                _write_results(store, stage, partition, folder)
            written = list_written(draft)
            write_json(draft / PROVENANCE, _provenance(inputs, made, written))
            _carry_over_users_files(target, draft)
    except PermissionError as error:
        mend = "Close any result file that is open in another program, and run again"
        raise PermissionError(str(InputError.at(target, "cannot be replaced", mend))) from error
    _discard_leftovers(store, owner, [*made, (inputs.stage, owner)])
    refresh_index(store.home)
    return written


def is_published(store: Store, owner: Partition, record: Record) -> bool:
    folder = store.home.results / owner.path
    provenance = _read_provenance(folder)
    is_same = provenance.get("fingerprint") == record.fingerprint
    return is_same and all((folder / name).is_file() for name in provenance["result_files"])


def withdraw(store: Store, owner: Partition) -> None:
    target = store.home.results / owner.path
    with replacing_folder(target, _scratch(store, owner)) as draft:
        _carry_over_users_files(target, draft)
    if not any(target.iterdir()):
        target.rmdir()


def _scratch(store: Store, owner: Partition) -> Path:
    """Out of sight if it can be, but a rename has to stay on one disk."""
    if store.home.results.stat().st_dev == store.home.store.stat().st_dev:
        return store.home.stored(owner) / ".scratch" / "published"
    return store.home.results / ".scratch" / owner.path


def _carry_over_users_files(published: Path, draft: Path) -> None:
    """Keep what people have saved among the results."""
    ours = {*_read_provenance(published).get("result_files", []), PROVENANCE}
    for path in published.rglob("*"):
        name = path.relative_to(published)
        if path.is_file() and name.as_posix() not in ours and not (draft / name).exists():
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(path, draft / name)


def _read_provenance(folder: Path) -> dict[str, Any]:
    try:
        return read_json(folder / PROVENANCE) or {}
    except ValueError:  # Someone has edited it; publishing again mends that.
        return {}


def _write_results(store: Store, stage: Stage, partition: Partition, folder: Path) -> None:
    shutil.copytree(store.folder(stage.name, partition) / FILES, folder, dirs_exist_ok=True)
    if stage.published:
        for table, rows in published_tables(stage, stage.load(store, partition)):
            write_tsv(rows, folder / result_file(stage, table))


def _provenance(
    inputs: Inputs, made: list[tuple[Stage, Partition]], written: pd.DataFrame
) -> dict[str, Any]:
    stages = []
    files: dict[str, str] = {}
    for stage, partition in made:
        record = inputs.store.record(stage.name, partition)
        assert record is not None
        files |= record.files
        stages.append(
            {
                "asset": stage.name,
                "partition": partition.key,
                "fingerprint": record.fingerprint,
                "code_version": record.code_version,
                "settings": record.settings,
                "made_from": record.upstream,
                "dagster_run": record.dagster_run,
                "versions": record.versions,
                "dropped_rows": record.plain_values.get("dropped_rows", {}),
                "notes": record.plain_values.get("notes", []),
            }
        )
    return {
        "format_version": FORMAT_VERSION,
        inputs.partition.level: inputs.subject.name,
        "fingerprint": inputs.record.fingerprint,
        "dagster_run": inputs.record.dagster_run,
        "versions": inputs.record.versions,
        "input_sha256": files,
        "settings": inputs.record.settings,
        "conditions": {p.leaf: inputs.store.home.name_of(p) for _, p in made if p != p.owner},
        "result_files": written["file"].tolist(),
        "assets": stages,
    }


def _discard_leftovers(store: Store, owner: Partition, kept: list[tuple[Stage, Partition]]) -> None:
    """Outputs of conditions that have left, and of stages that no longer apply."""
    stored = store.home.stored(owner)
    current = {store.folder(stage.name, partition) for stage, partition in kept}
    for folder in list(stored.glob("conditions/*")):
        if folder not in {each.parent for each in current}:
            store.discard(folder)
    for record in [*stored.glob("*/record.json"), *stored.glob("conditions/*/*/record.json")]:
        if record.parent not in current:
            store.discard(record.parent)

"""Writing such that a reader, or a crash, meets the old content or the new but never a part."""

import ctypes
import json
import os
import shutil
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

_AT_WORKING_FOLDER = -100
_RENAME_EXCHANGE = 2


def write_text(path: Path, text: str) -> None:
    with replacing_file(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="\n", errors="backslashreplace")


def write_json(path: Path, content: Any) -> None:
    write_text(path, json.dumps(content, indent=2, ensure_ascii=False) + "\n")


def read_json(path: Path) -> Any:
    """The file's content, or None if it is not there."""
    try:
        return json.loads(path.read_text(encoding="utf-8"))
    except FileNotFoundError:
        return None


@contextmanager
def replacing_file(path: Path) -> Iterator[Path]:
    """A hidden sibling to write, which becomes ``path`` if the block ends well."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex[:12]}.tmp")
    try:
        yield draft
        _flush(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def replacing_folder(target: Path, scratch: Path) -> Iterator[Path]:
    """An empty folder to fill, which takes the place of ``target`` if the block ends well.

    ``scratch`` is on the target's file system and serves this target alone, one writer at a time.
    """
    draft, retired = scratch / "draft", scratch / "retired"
    if retired.exists() and not target.exists():  # A crash came between the two renames below.
        retired.rename(target)
    shutil.rmtree(scratch, ignore_errors=True)
    draft.mkdir(parents=True)
    try:
        yield draft
        for path in draft.rglob("*"):
            if path.is_file():
                _flush(path)
        target.parent.mkdir(parents=True, exist_ok=True)
        if not target.exists():
            draft.rename(target)
        elif not _exchange(draft, target):
            target.rename(retired)
            draft.rename(target)
    finally:
        if retired.exists() and not target.exists():
            retired.rename(target)
        shutil.rmtree(scratch, ignore_errors=True)


def _flush(path: Path) -> None:
    """Without this, a power cut can leave a renamed file empty."""
    if os.access(path, os.W_OK):
        with path.open("rb+") as file:
            os.fsync(file.fileno())


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step where the system can, so that neither is ever absent."""
    if sys.platform != "linux":
        return False
    rename = getattr(ctypes.CDLL(None), "renameat2", None)
    here = _AT_WORKING_FOLDER
    return rename is not None and not rename(
        here, bytes(first), here, bytes(second), _RENAME_EXCHANGE
    )

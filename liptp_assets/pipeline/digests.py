"""Hashes of values, of users' files and of our own code."""

import functools
import hashlib
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from liptp_assets.pipeline.atomic import read_json, write_json

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^\s*from liptp_assets\.?([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_PAGE_PARTS = {".html", ".css", ".js", ".j2"}
NOT_HASHED = "not hashed yet"


def digest(*parts: Any) -> str:
    """A short hash of tables, arrays and JSON-like values."""
    hasher = hashlib.sha256()
    for part in parts:
        if isinstance(part, pd.DataFrame):
            hasher.update(repr(list(part.columns)).encode())
            part = pd.util.hash_pandas_object(part, index=False, categorize=False).to_numpy()
        if isinstance(part, np.ndarray):
            hasher.update(repr(part.shape).encode())
            hasher.update(part.tobytes())
        else:
            hasher.update(json.dumps(part, sort_keys=True).encode())
    return hasher.hexdigest()[:20]


def file_state(path: Path) -> list[int]:
    """What changes with a file's content, short of reading it; empty if it is not there."""
    try:
        status = path.stat()
    except FileNotFoundError:
        return []
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def hash_files(
    folder: Path, paths: Iterable[Path], cache_path: Path, max_bytes: int | None = None
) -> dict[str, str]:
    """SHA-256 by name within the folder. A file is read only if it has changed since last time.

    Changed files over ``max_bytes`` are `NOT_HASHED`, which differs from every earlier hash.
    """
    cached = read_json(cache_path) or {}
    cache, hashes = dict(cached), {}
    for path in paths:
        name, state = path.relative_to(folder).as_posix(), file_state(path)
        if cache.get(name, {}).get("state") != state:
            if max_bytes is not None and state and state[0] > max_bytes:
                hashes[name] = NOT_HASHED
                continue
            with path.open("rb") as file:
                sha256 = hashlib.file_digest(file, "sha256").hexdigest()
            cache[name] = {"state": state, "sha256": sha256}
        hashes[name] = cache[name]["sha256"]
    if cache != cached:
        write_json(cache_path, cache)
    return hashes


@functools.cache
def code_version(own_module: str, called_modules: tuple[str, ...]) -> str:
    """A hash of one module, and of others with all of ours that they import.

    It follows from the source, so nobody has to remember to raise a number.
    """
    reached: set[Path] = set()
    waiting = [path for module in called_modules for path in _files_of(module)]
    while waiting:
        path = waiting.pop()
        if path not in reached:
            reached.add(path)
            waiting += _source_and_imports(path)[1]
    paths = sorted(reached | set(_files_of(own_module)), key=Path.as_posix)
    return digest([_source_and_imports(path)[0] for path in paths])[:12]


def _files_of(module: str) -> list[Path]:
    base = _PACKAGE.joinpath(*module.removeprefix("liptp_assets.").split("."))
    return [path for path in (base.with_suffix(".py"), base / "__init__.py") if path.is_file()]


@functools.cache
def _source_and_imports(path: Path) -> tuple[str, list[Path]]:
    source = path.read_bytes().replace(b"\r\n", b"\n")
    used: list[Path] = []
    if path.suffix == ".py":
        for module, names in _IMPORT.findall(source):
            used += _files_of(module.decode()) if module else []
            for name in re.findall(r"\b[a-z_]+\b", names.decode()):
                used += _files_of(f"{module.decode()}.{name}".lstrip("."))
        if b"jinja2" in source:
            used += [part for part in path.parent.rglob("*") if part.suffix in _PAGE_PARTS]
    return hashlib.sha256(source).hexdigest(), used

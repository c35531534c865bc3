"""A dataset or a study as it stands now: its settings and its files."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from liptp_assets.errors import InputError
from liptp_assets.home.digests import digest, file_state, hash_files
from liptp_assets.home.layout import Home
from liptp_assets.home.partition import Partition
from liptp_assets.readers.folder.survey import survey_folder
from liptp_assets.readers.settings_file import load_settings
from liptp_assets.schemas.folder import FolderContents
from liptp_assets.settings import Settings
from liptp_assets.settings.section import Section


class Subject:
    """Raises `InputError` if the settings or the folder are at fault.

    ``max_hashed_bytes`` is for callers in a hurry: a larger file that has been touched is taken
    to have changed, unread.
    """

    def __init__(self, home: Home, owner: Partition, max_hashed_bytes: int | None = None) -> None:
        self.home, self.owner, self._max_hashed_bytes = home, owner, max_hashed_bytes
        if not (entry := home.entry(owner)):
            raise InputError(f"{home.root} knows no {owner.level} {owner.key!r}. Run it first.")
        self.name: str = entry["name"]
        self.folder = home.folder_of(owner)
        if owner.level == "dataset" and self.folder is None:
            mend = "Put it back, or run the dataset from its new place"
            raise InputError.at(home.root / entry["folder"], "is gone", mend)
        self.settings = load_settings(self.folder, home.root)
        self._saved = digest(self.settings.model_dump(mode="json", exclude={"frozen"}))
        self._states: dict[Path, list[int]] = {}
        self._hashes: dict[str, dict[str, str]] = {}
        self.overrides: Mapping[str, Any] = {}
        if (standing := entry.get("overrides")) and standing["over"] == self._saved:
            self.override(standing["values"])
        elif standing:
            drop_overrides(home, owner)
        if owner.level == "dataset":
            home.update_entry(owner, study=home.enter("study", self.settings.study).key)

    def override(self, values: Mapping[str, Any]) -> None:
        """Put values over `liptp.toml` for all that runs from now on, so that no result mixes two.

        They stand until they are dropped, or the saved settings change.
        """
        self.settings, self.overrides = load_settings(self.folder, self.home.root, values), values
        self.home.update_entry(self.owner, overrides={"values": values, "over": self._saved})

    @cached_property
    def contents(self) -> FolderContents:
        assert self.folder is not None, "only a dataset has files"
        return survey_folder(self.folder, self.settings)

    def paths(self, role: str) -> list[Path]:
        """The files of a role, which is a field of `FolderContents` or ``all``."""
        roles = self.contents.by_role
        return sorted(set().union(*roles.values())) if role == "all" else list(roles[role])

    def file_hashes(self, role: str) -> dict[str, str]:
        if role not in self._hashes:
            paths, cache = self.paths(role), self.home.stored(self.owner) / "file_hashes.json"
            self._states = {path: file_state(path) for path in paths} | self._states
            folder = self.contents.folder
            self._hashes[role] = hash_files(folder, paths, cache, self._max_hashed_bytes)
        return self._hashes[role]

    def require_unchanged(self, names: Iterable[str]) -> None:
        """Refuse files that are no longer those that were hashed."""
        for path in (self.contents.folder / name for name in names):
            if file_state(path) != self._states[path]:
                mend = "Run again once the copy has finished"
                raise InputError.at(path, "changed while it was being read", mend)

    def setting_values(self, paths: Iterable[str]) -> dict[str, Any]:
        """The values of top-level settings, whole sections and dotted keys."""
        values = self.settings.model_dump(mode="json")
        split = {path: path.partition(".") for path in paths}
        return {path: values[a][b] if b else values[a] for path, (a, _, b) in split.items()}

    def settings_with_only(self, paths: Iterable[str]) -> Settings:
        """Settings that lack all else, so that to read an undeclared one is an error."""
        return _with_only(self.settings, set(paths))


def drop_overrides(home: Home, owner: Partition) -> None:
    if home.entry(owner).get("overrides"):
        home.update_entry(owner, overrides=None)


def _with_only(section: Section, paths: set[str]) -> Any:
    kept = section.model_copy()
    for name in type(section).model_fields.keys() - paths:
        inner = {path.partition(".")[2] for path in paths if path.startswith(f"{name}.")}
        whole = vars(kept).pop(name)
        if inner:
            vars(kept)[name] = _with_only(whole, inner)
    return kept

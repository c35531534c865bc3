"""A dataset or a study as it stands now: its settings and its files."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from liptp_assets.errors import InputError
from liptp_assets.pipeline.digests import hash_files
from liptp_assets.pipeline.home import Home
from liptp_assets.pipeline.partition import Partition
from liptp_assets.readers.folder import survey_folder
from liptp_assets.readers.settings_file import load_settings
from liptp_assets.schemas.folder import FolderContents


class Subject:
    """Raises `InputError` if the settings or the folder are at fault.

    ``max_hashed_bytes`` is for callers in a hurry: a larger file that has been touched is taken
    to have changed, unread.
    """

    def __init__(
        self,
        home: Home,
        owner: Partition,
        overrides: Mapping[str, Any] | None = None,
        max_hashed_bytes: int | None = None,
    ) -> None:
        self.home, self.owner, self._max_hashed_bytes = home, owner, max_hashed_bytes
        if not home.entry(owner):
            raise InputError(f"{home.root} knows no {owner.level} {owner.key!r}. Run it first.")
        self.name = home.name_of(owner)
        self.folder = home.folder_of(owner)
        if owner.level == "dataset" and self.folder is None:
            mend = "Put it back, or run the dataset from its new place"
            raise InputError.at(home.root / home.entry(owner)["folder"], "is gone", mend)
        self.saved_settings = load_settings(self.folder, home.root)
        self.settings = (
            load_settings(self.folder, home.root, overrides) if overrides else self.saved_settings
        )
        if owner.level == "dataset":
            home.update_entry(owner, study=home.enter("study", self.saved_settings.study).key)

    @cached_property
    def contents(self) -> FolderContents:
        assert self.folder is not None, "only a dataset has files"
        return survey_folder(self.folder, self.settings)

    def paths(self, roles: Iterable[str]) -> list[Path]:
        """The files that have these roles, which are fields of `FolderContents`."""
        return sorted({path for role in roles for path in getattr(self.contents, role)})

    def file_hashes(self, roles: Iterable[str]) -> dict[str, str]:
        if not (paths := self.paths(roles)):
            return {}
        cache = self.home.stored(self.owner) / "file_hashes.json"
        return hash_files(self.contents.folder, paths, cache, self._max_hashed_bytes)

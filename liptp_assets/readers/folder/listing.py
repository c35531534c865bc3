"""The files of a dataset folder. Cheap to import, since the sensor lists every folder each tick."""

import os
import re
from pathlib import Path

from liptp_assets.errors import InputError
from liptp_assets.readers.files.text import note_code_pages
from liptp_assets.readers.settings_file import find_settings_files
from liptp_assets.schemas.folder import FolderContents

STRUCTURES_FOLDER = "structures"
_TRYPSIN_ONLY = re.compile(
    r"(?<![A-Za-z])(?:TrP|Trp(?=Raw|_?[Rr]eport)|(?:TC|tc)(?![a-zA-Z]))|(?<=[a-z])(?:TrP|TC)(?![a-z])"
    r"|(?i:tryp(?:sin|tic)?[\W_]*(?:only|control|ctrl)|only[\W_]*trypsin|(?<![a-z])no[\W_]*PK)"
)
_TRYPSIN = re.compile(r"(?!.*(?:lip|pk|half|semi|fully)).*tryp(?:sin|tic)|^trp$", re.IGNORECASE)
_TEMPORARY_STARTS = (".", "~")
_TEMPORARY_ENDINGS = (
    *(".tmp", ".temp", ".part", ".partial", ".filepart", ".crdownload", ".download"),
    *(".lock", ".swp", "~", ":zone.identifier"),
)
_SYSTEM_FILES = ("thumbs.db", "desktop.ini")


def list_files(folder: Path) -> list[Path]:
    """The files of a folder and of its subfolders of structures and trypsin-only data, sorted.

    No file is opened.
    """
    return split_folder(folder)[0]


def split_folder(folder: Path) -> tuple[list[Path], list[Path]]:
    """What `list_files` gives, and the other subfolders. Hidden and temporary ones are left out."""
    files, subfolders = _scan(folder)
    for subfolder in [path for path in subfolders if _is_read(path.name)]:
        subfolders.remove(subfolder)
        files += _scan(subfolder)[0]
    return sorted(files), sorted(subfolders)


def is_named_trypsin_only(name: str) -> bool:
    """Whether a file or subfolder is called as the control without proteinase K usually is."""
    return bool(_TRYPSIN_ONLY.search(name) or _TRYPSIN.match(name))


def _is_read(subfolder: str) -> bool:
    return subfolder.lower() == STRUCTURES_FOLDER or is_named_trypsin_only(subfolder)


def _scan(folder: Path) -> tuple[list[Path], list[Path]]:
    try:
        with os.scandir(folder) as scan:
            entries = [entry for entry in scan if not _is_temporary(entry.name.lower())]
        files = [Path(entry.path) for entry in entries if entry.is_file()]
        return files, [Path(entry.path) for entry in entries if entry.is_dir()]
    except OSError as error:
        problem = f"this is no folder that can be read ({error.strerror})"
        raise InputError.at(folder, problem, "Give the folder that holds the dataset") from None


def _is_temporary(name: str) -> bool:
    is_marked = name.startswith(_TEMPORARY_STARTS) or name.endswith(_TEMPORARY_ENDINGS)
    return is_marked or name in _SYSTEM_FILES


def note_side_files(contents: FolderContents, home: Path | None) -> list[str]:
    """Remarks on the files that are no part of the measurements, which carry their own."""
    tables = [*contents.pair_results, *contents.gene_maps, *contents.protein_annotations]
    try:
        settings = find_settings_files(contents.folder, home)
        return note_code_pages([*settings, *tables, *contents.domains])
    except InputError:  # Its reader tells that.
        return []

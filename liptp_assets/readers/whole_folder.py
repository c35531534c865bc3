"""A dataset folder's measurements in one call, for notebooks."""

from pathlib import Path

from liptp_assets.errors import InputError
from liptp_assets.readers.dataset import read_measurements
from liptp_assets.readers.folder import survey_folder
from liptp_assets.readers.settings_file import load_settings
from liptp_assets.schemas.measurements import Measurements
from liptp_assets.settings import Settings


def read_folder(folder: Path | str, settings: Settings | None = None) -> Measurements:
    """Read as `liptp run` does. Without ``settings``, those of the folder's `liptp.toml` apply."""
    settings = settings or load_settings(Path(folder))
    contents = survey_folder(Path(folder), settings)
    if not contents.exports:
        raise InputError.at(folder, "holds no table of intensities", "Add the export")
    return read_measurements(contents, settings)

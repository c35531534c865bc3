"""``liptp.toml``, of the lab and of a dataset."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from liptp_assets.errors import InputError
from liptp_assets.readers.text import explaining_read_errors, read_text
from liptp_assets.settings import Layer, Settings, merge_layers

SETTINGS_NAMES = ("liptp.toml", "liptp.toml.txt")
"""Notepad adds the second ending unseen."""
MAX_SETTINGS_BYTES = 10**6


def load_settings(
    folder: Path | None, home: Path | None = None, overrides: Mapping[str, Any] | None = None
) -> Settings:
    """The home folder's settings, then the dataset folder's, then the overrides; later ones win."""
    paths = [find_settings_file(place) for place in (home, folder) if place]
    layers: list[Layer] = [(str(path), _read_toml(path)) for path in paths if path]
    return merge_layers([*layers, ("overrides", overrides or {})])


def find_settings_file(folder: Path) -> Path | None:
    if not folder.is_dir():
        return None
    with explaining_read_errors(folder):
        paths = sorted(path for path in folder.iterdir() if path.name.lower() in SETTINGS_NAMES)
    if len(paths) > 1:
        problem = f"both {paths[0].name} and {paths[1].name} hold settings"
        raise InputError.at(folder, problem, "Keep one of them")
    return paths[0] if paths else None


def _read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, MAX_SETTINGS_BYTES).replace("\xa0", " ")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1] if number else text.rstrip().split("\n")[-1]
        problem = f"`{line.strip()[:100]}` is not valid TOML: {error}"
        mend = (
            'Write each setting once, as name = "text" with straight quotes and / in paths, '
            "name = 0.5 with a decimal point, or name = true in lower case"
        )
        raise InputError.at(path, problem, mend) from None

"""Which file is what, and the dataset that they make."""

import importlib
from typing import Any

_MOVED = {"list_files": "listing", "note_side_files": "listing", "survey_folder": "survey"}


def __getattr__(name: str) -> Any:
    if name not in _MOVED:
        raise AttributeError(name)
    return getattr(importlib.import_module(f"{__name__}.{_MOVED[name]}"), name)

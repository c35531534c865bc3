"""`liptp history`."""

import json
from collections.abc import Sequence
from pathlib import Path

from liptp_assets.errors import InputError
from liptp_assets.home.history import History, size_of
from liptp_assets.home.layout import Home
from liptp_assets.home.partition import Level, Partition
from liptp_assets.home.provenance import read_provenance
from liptp_assets.names import hashed_name, safe_name


def describe_history(
    chosen_home: Path | None, name: str, is_study: bool, unwanted: Sequence[int]
) -> str:
    home = Home.find(chosen_home)
    owner = _find(home, name, ["study"] if is_study else ["dataset", "study"])
    history, published = History(home, owner), read_provenance(home.results / owner.path)
    with home.lock(owner):
        history.keep_published()
        numbers = [version.number for version in history.versions()]
        current = published.get("history", {}).get("number", numbers[-1]) if published else None
        for number in unwanted:
            if number not in numbers or number == current:
                problem = "is the current one" if number == current else "is not there"
                raise InputError.at(f"Version {number} of {name}", problem, "Name another")
        for number in set(unwanted):
            history.delete(number)
    lines = [f"History of the {owner.level} {name}"]
    for version in reversed(history.versions()):
        lines += ["", version.summary() + " It is the current one." * (version.number == current)]
        details = [f"Published {version.published} by liptp {version.liptp}"]
        details += [f"Override: {key} = {json.dumps(v)}" for key, v in version.overrides.items()]
        details += [*version.details(), f"Kept in {history.folder(version.number)}"]
        lines += [f"  {line}" for line in details]
    space = f"It takes {megabytes(history.root)}, and all history {megabytes(home.history)}."
    return "\n".join([*lines, "", f"{space} `--delete N` deletes a version."])


def megabytes(folder: Path) -> str:
    return f"{size_of(folder) / 1e6:,.1f} MB"


def _find(home: Home, name: str, levels: Sequence[Level]) -> Partition:
    """Also one that has been removed, whose history stays."""
    errors = []
    for level in levels:
        try:
            return home.find_partition(level, name)
        except InputError as error:
            errors.append(error)
        for owner in (Partition(level, key) for key in (hashed_name(name), safe_name(name))):
            if History(home, owner).versions():
                return owner
    raise errors[0]

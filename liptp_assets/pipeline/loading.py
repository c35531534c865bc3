"""Finding what is stored by the names that users know."""

from pathlib import Path
from typing import Any

from liptp_assets.errors import InputError
from liptp_assets.pipeline.graph import STAGES
from liptp_assets.pipeline.home import Home, dataset_name
from liptp_assets.pipeline.partition import Level, Partition
from liptp_assets.pipeline.store import Store


def load_asset(
    asset: str, name: str, condition: str | None = None, home: Path | str | None = None
) -> Any:
    """The stored value of an asset, as the function behind it returned it.

    ``name`` is that of a dataset or, for a study's assets, of the study. ``condition`` is needed
    for a condition's assets if the dataset has several.
    """
    if asset not in STAGES:
        raise InputError(f"There is no asset {asset!r}. There are {', '.join(STAGES)}.")
    found = Home.find(home)
    partition = find_partition(found, STAGES[asset].level, name, condition)
    output = STAGES[asset].load(Store(found), partition)
    if output is None:
        raise InputError.at(found.root, f"holds no {asset} of {partition.key}", "Run it first")
    return output


def find_partition(home: Home, level: Level, name: str, condition: str | None = None) -> Partition:
    home.check_format()
    top: Level = "study" if level == "study" else "dataset"
    owner = home.look_up(top, name) or home.look_up(top, dataset_name(Path(name)))
    if owner is None:
        known = ", ".join(home.name_of(each) for each in home.owners(top)) or "none"
        mend = "Run it first, or name the right folder with --home"
        raise InputError.at(home.root, f"has no {top} {name!r} (it has: {known})", mend)
    if level != "condition":
        return owner
    conditions = {home.name_of(each): each for each in home.related(owner, "condition")}
    if condition is None and len(conditions) == 1:
        return conditions.popitem()[1]
    if not conditions:
        raise InputError(f"{name} has no thermal results.")
    if condition not in conditions:
        raise InputError(f"Name the condition of {name}, one of: {', '.join(conditions)}.")
    return conditions[condition]

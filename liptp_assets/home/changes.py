"""What differs between two published results: why, and in which calls."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from liptp_assets.home.partition import SEPARATOR
from liptp_assets.home.provenance import dotted
from liptp_assets.settings.report import ReportSettings

Provenance = Mapping[str, Any]

_CALLED_IN = (
    ("*/protein_scores.tsv",),
    ("pair_z_scores.tsv", "lip_proteins.tsv"),
    ("combined_z_scores.tsv",),
)
"""The main tables of a thermal dataset, of any other, and of a study."""
_NO_CALL = ("", "unchanged")


def find_causes(before: Provenance, now: Provenance) -> list[str]:
    """The files, settings, datasets and versions that differ."""
    causes = [f"the file {name} {how}" for name, how in _differences(_files(before), _files(now))]
    earlier, later = _settings(before), _settings(now)
    for name in sorted(earlier.keys() & later.keys()):
        if earlier[name] != later[name]:
            values = f"from {json.dumps(earlier[name])} to {json.dumps(later[name])}"
            source = " (an override from the Launchpad)" * (name in now.get("overrides", ()))
            causes.append(f"the setting {name} went {values}{source}")
    causes += [
        f"the dataset {name} {how}" for name, how in _differences(_members(before), _members(now))
    ]
    for package, version in now["versions"].items():
        if (old := before.get("versions", {}).get(package, version)) != version:
            causes.append(f"{package} went from version {old} to {version}")
    old_code, new_code = _code(before), _code(now)
    if raised := [
        name for name in new_code if old_code.get(name, new_code[name]) != new_code[name]
    ]:
        names = "every asset" if len(raised) == len(old_code) else ", ".join(raised)
        causes.append(f"liptp {now['versions']['liptp']} has new code for {names}")
    return causes or ["it was computed again, from the same files, settings and versions"]


def _differences(before: Mapping[str, Any], now: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for name in sorted({*before, *now}):
        if before.get(name) != now.get(name):
            yield name, "was added" if name not in before else "changed" if name in now else "left"


def _files(provenance: Provenance) -> dict[str, str]:
    return dict(provenance.get("input_sha256", {}))


def _settings(provenance: Provenance) -> dict[str, Any]:
    parts = [*provenance.get("assets", ()), provenance]
    return {name: v for part in parts for name, v in dotted(part.get("settings", {})).items()}


def _code(provenance: Provenance) -> dict[str, str]:
    return {each["asset"]: each["code_version"] for each in provenance.get("assets", ())}


def _members(provenance: Provenance) -> dict[str, dict[str, str]]:
    """Per dataset of a study, the versions of what was merged from it."""
    members: dict[str, dict[str, str]] = {}
    assets = provenance["assets"] if "study" in provenance else []
    own = {each["asset"] for each in assets} | {"study_members"}
    for source, version in (item for each in assets for item in each["made_from"].items()):
        asset, key = source.split(" ", 1)
        if asset not in own and "/" not in asset:
            members.setdefault(key.partition(SEPARATOR)[0], {})[source] = version
    return members


def compare_calls(
    old_folder: Path, before: Provenance, new_folder: Path, now: Provenance
) -> dict[str, dict[str, list[str]]]:
    """Per condition or pair, the proteins that gained a call, lost it, or have another."""
    earlier, later = _read_calls(old_folder, before), _read_calls(new_folder, now)
    changes = {}
    for name in sorted({*earlier, *later}):
        old, new = earlier.get(name, {}), later.get(name, {})
        changes[name] = {
            "gained": sorted(new.keys() - old.keys()),
            "lost": sorted(old.keys() - new.keys()),
            "changed": sorted(
                protein for protein in old.keys() & new if old[protein] != new[protein]
            ),
        }
    return changes


def _read_calls(folder: Path, provenance: Provenance) -> dict[str, dict[str, str]]:
    limit = _settings(provenance).get("report.max_q_value", ReportSettings().max_q_value)
    found = ([path for name in names for path in folder.glob(name)] for names in _CALLED_IN)
    calls: dict[str, dict[str, str]] = {}
    for path in next(filter(None, found), []):
        table = pd.read_csv(path, sep="\t", dtype=str, keep_default_na=False)
        if path.parent != folder:
            names = provenance.get("conditions", {}).get(path.parent.name, path.parent.name)
        elif "test" in table:
            names = table["test"] + " against " + table["reference"]
            names += " (LiP)" * path.name.startswith("lip")
        else:
            names = table.get("kind", path.stem)
        table = table.assign(name=names, call=_name_calls(table, limit))
        for name, called in table[~table["call"].isin(_NO_CALL)].groupby("name"):
            calls[str(name)] = dict(zip(called["protein"], called["call"], strict=True))
    return calls


def _name_calls(table: pd.DataFrame, max_q_value: float) -> Any:
    """The table's own calls. Without any, a call is a small q-value, named by its direction."""
    if "call" in table:
        return table["call"]
    numbers = table.reindex(columns=["q_value", "delta_tm_c", "z"]).apply(pd.to_numeric)
    shift, z = numbers["delta_tm_c"], numbers["z"]
    signs = [shift > 0, shift < 0, z > 0, z < 0]
    direction = np.select(signs, ["stabilised", "destabilised", "up", "down"], "called")
    return np.where(numbers["q_value"] <= max_q_value, direction, "")

"""The runs of an export with their design, checked before anything is computed."""

import difflib
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from liptp_assets.errors import IncompleteDatasetError, InputError
from liptp_assets.readers.design.annotation import Annotation
from liptp_assets.readers.design.run_names import (
    bare_name,
    bare_names,
    match_runs,
    natural_key,
    with_nearest,
)
from liptp_assets.readers.exports.design_cells import (
    MIN_TEMPERATURES,
    MIN_TOP_TEMPERATURE_C,
    split_temperature,
)
from liptp_assets.readers.exports.export import Export
from liptp_assets.readers.files.layout import listed, quoted
from liptp_assets.readers.files.problems import Problems
from liptp_assets.schemas.folder import FolderContents
from liptp_assets.schemas.measurements import RUNS
from liptp_assets.settings import Settings

_CELL = ["condition", "temperature_c", "replicate"]
_CONTROL_NAMES = (
    re.compile(r"control|ctrl|ctl|kontrolle", re.IGNORECASE),
    re.compile(
        r"(?:.*[\W_])?(?:control|ctrl|vehicle|untreated|mock)(?:[\W_].*)?"
        r"|dmso|buffer|water|h2o|none"
        r"|(?:.*[ _])?0(?:[.,]0+)? ?(?:[mnuµμ]?m|%)(?:[ _].*)?|(?:.* )?0(?:[.,]0+)?",
        re.IGNORECASE,
    ),
)
"""A name of the first kind wins, since DMSO may be a treatment beside a control."""


@dataclass(frozen=True)
class Design:
    """`RUNS` in their final order, and the column of the export that each one is."""

    runs: pd.DataFrame
    columns: np.ndarray
    control: str | None
    notes: tuple[str, ...]

    @property
    def is_thermal(self) -> bool:
        return bool(self.runs["temperature_c"].nunique() > 1)


def make_design(
    export: Export,
    annotation: Annotation | None,
    contents: FolderContents,
    settings: Settings,
    problems: Problems,
) -> Design:
    """The design as far as it can be understood. Whatever is wrong with it goes to ``problems``."""
    source = annotation.path if annotation else export.path
    runs = export.runs.assign(place=str(export.path))
    runs["has_values"] = ~np.isnan(export.intensities).all(axis=0)
    left_out = settings.qc.exclude_runs
    runs["is_excluded"] = runs["run"].isin(match_runs(list(runs["run"]), left_out))
    notes: list[str] = []
    known = list(runs["run"])
    if annotation:
        runs, names = _annotate(runs, annotation, export.path, left_out, problems, notes)
        known += names
        notes += annotation.notes
    with problems.collect():
        _refuse_unknown_exclusions(left_out, known, contents)
    if "condition" not in runs:
        problem = "no column `condition` has any values"
        problems.append(InputError.at(source, problem, "Give each run's condition"))
        runs = runs[:0].assign(condition="")
    runs = _complete(runs, is_abundance=bool(contents.comparisons), notes=notes)
    runs = _without_gaps(runs, source, problems)
    runs["run"] = bare_names(list(runs["run"]))
    in_use = runs[~runs["is_excluded"]]
    with problems.collect():
        _refuse_shared_cells(in_use, source)
    control = None
    if runs["temperature_c"].nunique() > 1 or not contents.comparisons:
        with problems.collect():
            _require_gradients(in_use, source)
        if runs["temperature_c"].notna().any():
            with problems.collect():
                control = _find_control(set(in_use["condition"]), settings.control, source)
    else:
        runs["temperature_c"] = np.nan
    if control and not settings.control:
        notes.append(f"`{control}` was taken for the control because of its name.")
    if len(empty := in_use.loc[~in_use["has_values"], "run"]):
        notes.append(f"These runs have no values: {listed(empty)}.")
    runs = runs.sort_values([*_CELL, "run"])
    return Design(RUNS.conform(runs), runs.index.to_numpy(), control, tuple(notes))


def _annotate(
    runs: pd.DataFrame,
    annotation: Annotation,
    export_path: Path,
    left_out: Collection[str],
    problems: Problems,
    notes: list[str],
) -> tuple[pd.DataFrame, list[str]]:
    """The runs that the annotation has, with its columns; and all the names in it."""
    column, matches = annotation.match(list(runs["run"]))
    rows = annotation.design.assign(name=annotation.run_names[column])
    rows = rows.drop_duplicates([name for name in rows if name != "place"])
    for place in rows.loc[rows["name"] == "", "place"][:3]:
        problems.append(InputError.at(place, f"`{column}` is empty", "Name the run"))
    rows = rows[rows["name"] != ""]
    for name, place in rows.loc[rows.duplicated("name"), ["name", "place"]].to_numpy()[:3]:
        problem = f"run {quoted(name)} has been given other values above"
        problems.append(InputError.at(place, problem, "Keep one row per run"))
    rows = rows.drop_duplicates("name").set_index("name")

    names = list(rows.index)
    excluded_names = set(match_runs(names, left_out))
    absent = set(names) - set(matches.values()) - excluded_names
    unlisted = set(runs.loc[~runs["is_excluded"], "run"]) - set(matches)
    mend = "or name them in [qc] exclude_runs"
    if unlisted:
        problem = f"runs of {export_path.name} are absent from the annotation: "
        problem += with_nearest(unlisted, absent or names)
        problems.append(InputError.at(annotation.path, problem, f"Add or correct them, {mend}"))
    if absent:
        problem = f"annotated runs are absent from {export_path.name}: "
        problem += with_nearest(absent, unlisted or list(runs["run"]))
        problems.append(InputError.at(annotation.path, problem, f"Remove or correct them, {mend}"))
    if matches and all(name.isdecimal() and run[0] == "[" for run, name in matches.items()):
        notes.append(f"`{column}` was matched to the numbers in front of the report's runs.")

    runs = runs[runs["run"].isin(matches)]
    own = rows.loc[[matches[run] for run in runs["run"]]]
    runs = runs.assign(is_excluded=runs["is_excluded"] | own.index.isin(excluded_names))
    if "condition" in own:  # The export's replicates count within its own conditions.
        runs = runs.drop(columns="replicate", errors="ignore")
    return runs.assign(**{name: own[name].array for name in own}), names


def _refuse_unknown_exclusions(
    left_out: Collection[str], known: Collection[str], contents: FolderContents
) -> None:
    unknown = [
        name
        for name in left_out
        if not any(match_runs([run], [name]) for run in known)
        and not any(path.name.startswith(bare_name(name)) for path in contents.qc_files)
    ]
    if unknown:
        problem = f"there are no such runs: {with_nearest(unknown, known)}"
        place = "[qc] exclude_runs"
        raise InputError.at(contents.folder / "liptp.toml", problem, "Correct the names", place)


def _complete(runs: pd.DataFrame, is_abundance: bool, notes: list[str]) -> pd.DataFrame:
    """Give every design column a value where the input has no such column."""
    runs = runs.copy()
    given = runs.get("temperature_c")
    runs["temperature_c"] = np.nan if given is None else given
    parts = [part for text in runs["condition"] if (part := split_temperature(text))]
    endings = [temperature for _, temperature in parts]
    is_gradient = len(parts) == len(runs) and len(set(endings)) >= MIN_TEMPERATURES
    if is_gradient and (not is_abundance if given is None else endings == list(given)):
        notes.append("The conditions' names end in a temperature, which was split off.")
        runs["condition"], runs["temperature_c"] = zip(*parts, strict=True)
    if "replicate" not in runs:
        ordered = runs.loc[
            sorted(runs.index, key=lambda row: natural_key(bare_name(runs["run"][row])))
        ]
        numbers = ordered.groupby(_CELL[:2], dropna=False).cumcount() + 1
        runs["replicate"] = numbers.astype("str")
        if (numbers > 1).any():
            notes.append(
                "No replicates are given, so they were numbered in the order of run names."
            )
    perturbations = runs.get("perturbation", runs["condition"])
    return runs.assign(perturbation=perturbations.mask(perturbations == "", runs["condition"]))


def _without_gaps(runs: pd.DataFrame, source: Path, problems: Problems) -> pd.DataFrame:
    """The runs whose design is whole."""
    gaps = {
        "condition": runs["condition"] == "",
        "temperature": runs["temperature_c"].isna() & (runs["temperature_c"].nunique() > 1),
        "replicate": runs["replicate"] == "",
    }
    for role, is_gap in gaps.items():
        if len(faulty := runs[is_gap & ~runs["is_excluded"]]):
            problem = f"no {role} is given for the runs {listed(faulty['run'], 5)}"
            problems.append(
                InputError.at(min(faulty["place"], key=natural_key), problem, "Fill it in")
            )
    whole = runs[~np.logical_or.reduce(list(gaps.values()))].copy()
    counts = whole.groupby("condition")["perturbation"].nunique()
    if len(split := counts.index[counts > 1]):
        problem = f"the runs of {listed(split)} belong to different perturbations"
        problems.append(InputError.at(source, problem, "Give each condition one perturbation"))
    return whole


def _refuse_shared_cells(runs: pd.DataFrame, source: Path) -> None:
    shared = runs[runs.duplicated(_CELL, keep=False)].sort_values([*_CELL, "run"])
    if len(shared):
        cells = shared.groupby(_CELL, dropna=False, sort=False)["run"].agg(list)
        (condition, temperature, replicate), names = next(iter(cells.items()))
        degrees = "" if np.isnan(temperature) else f" at {temperature:g} °C"
        more = f", and {len(cells) - 1} more cells have several runs" if len(cells) > 1 else ""
        problem = f"{listed(names)} are all replicate {replicate} of `{condition}`{degrees}{more}"
        raise InputError.at(source, problem, "Give each run a replicate of its own")


def _require_gradients(runs: pd.DataFrame, source: Path) -> None:
    if runs.empty:
        return
    if runs["temperature_c"].isna().all():
        raise no_design(source)
    measured = runs["temperature_c"].where(runs["has_values"]).groupby(runs["condition"])
    counts = measured.nunique()
    if len(few := counts[counts < MIN_TEMPERATURES]):
        found = ", ".join(f"{quoted(name)} has {count}" for name, count in few.items())
        problem = f"too few temperatures with values: {found}"
        mend = f"A melting curve needs at least {MIN_TEMPERATURES}; add runs or drop the condition"
        raise InputError.at(source, problem, mend)
    if (top := runs["temperature_c"].max()) < MIN_TOP_TEMPERATURE_C:
        problem = f"the temperatures end at {top:g}, so they seem to be the numbers of the steps"
        raise InputError.at(source, problem, "Give degrees Celsius in a column `temperature`")
    if measured.min().max() >= measured.max().min():
        problem = "the conditions' temperature ranges do not overlap"
        raise InputError.at(source, problem, "Check the temperatures")


def no_design(source: Path) -> InputError:
    problem = "there is no column `temperature`, and the folder has no comparisons.csv"
    mend = (
        "For thermal profiling add the temperatures, here or in an annotation; for abundance "
        "data add comparisons.csv with the columns `reference` and `test`"
    )
    return IncompleteDatasetError.at(source, problem, mend)


def _find_control(conditions: set[str], chosen: str | None, source: Path) -> str:
    names = sorted(conditions)
    nearest: list[str] = []
    if chosen:
        alike = [name for name in names if name.casefold() == chosen.strip().casefold()]
        found = [chosen] if chosen in names else alike
        nearest = difflib.get_close_matches(chosen, names, n=1)
        problem = f"the control `{chosen}` is not among the conditions in use, {listed(names)}"
    else:
        kinds = ([name for name in names if kind.fullmatch(name)] for kind in _CONTROL_NAMES)
        found = next(filter(None, kinds), [])
        problem = f"none of the conditions {listed(names)} looks like a control"
        if len(found) > 1:
            problem = f"the conditions {listed(found)} all look like a control"
    if len(found) != 1:  # A guessed example would be pasted, and might turn every sign.
        mend = f'Name it in liptp.toml, as in control = "{nearest[0] if nearest else "its name"}"'
        raise InputError.at(source, problem, mend)
    if len(names) == 1:
        problem = f"the control `{found[0]}` is the only condition in use"
        raise InputError.at(source, problem, "Add the runs of a treatment")
    return found[0]

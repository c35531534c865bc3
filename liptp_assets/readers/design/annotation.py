"""The table that gives each run's condition, temperature and replicate."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from liptp_assets.errors import InputError
from liptp_assets.readers import column_names as names
from liptp_assets.readers.design.run_names import match_run_numbers, match_runs
from liptp_assets.readers.exports.design_cells import parse_design_cells, parse_temperature
from liptp_assets.readers.files.layout import Layout, column_key, read_layout
from liptp_assets.readers.files.tables import Field, read_table
from liptp_assets.settings.input import ColumnMap

_RUN = (*names.RUN, "experiment", "name", "label", "id")
_TMT_LABEL = re.compile(r"[xX]?1[23]\d[LHNC]?")


@dataclass(frozen=True)
class Annotation:
    """A row per run.

    Attributes
    ----------
    columns
        The file's column of each role.
    run_names
        Every column that may name the run, the likeliest first.
    design
        What `parse_design_cells` gives, and each row's `place`.
    """

    path: Path
    columns: dict[str, str]
    run_names: pd.DataFrame
    design: pd.DataFrame
    notes: tuple[str, ...]

    def match(self, runs: Collection[str]) -> tuple[str, dict[str, str]]:
        """The column that names these runs, and their names in it."""
        options = [(name, match_runs(runs, set(cells))) for name, cells in self.run_names.items()]
        if named := self.columns.get("run"):
            if not any(matches for _, matches in options):
                return named, match_run_numbers(runs, set(self.run_names[named]))
            # A slip in this column must not hand the design to, say, the order of injection.
            if 2 * len(options[0][1]) > len(runs):
                return named, options[0][1]
        column, matches = max(options, key=lambda option: len(option[1]))
        return str(column), matches


def annotation_column_names(columns: ColumnMap) -> list[str]:
    """The names by which the header of an annotation is known."""
    mapped = columns.model_dump(exclude_none=True).values()
    design = [name for aliases in names.DESIGN.values() for name in aliases]
    return [*mapped, *_RUN, *names.VARIABLES, *design]


def find_roles(layout: Layout, columns: ColumnMap) -> dict[str, str]:
    """The columns of run and design that a table has."""
    found = {
        role: layout.find(getattr(columns, role, None) or "", *aliases)
        for role, aliases in {"run": _RUN, **names.DESIGN}.items()
    }
    variables = [name for alias in names.VARIABLES if (name := layout.find(alias))]

    def n_temperatures(name: str) -> int:
        cells = set(layout.sample_of(name))
        return sum(parse_temperature(cell) is not None for cell in cells)

    variables.sort(key=n_temperatures)
    is_from_spectronaut = len(variables) > 1 and found["condition"] == layout.find("R.Condition")
    if variables and (is_from_spectronaut or not found["condition"]):
        found["condition"] = variables.pop(0)
    if variables and not found["temperature"] and n_temperatures(variables[-1]):
        found["temperature"] = variables[-1]
    return {role: name for role, name in found.items() if name}


def find_tmt_labels(layout: Layout) -> list[str]:
    """The columns under which TPP's configuration sheet has temperatures."""
    labels = [name for name in layout.names if _TMT_LABEL.fullmatch(name)]
    return labels if len(labels) > 1 else []


def read_annotation(path: Path, columns: ColumnMap, exports: Sequence[Path] = ()) -> Annotation:
    """Read an annotation, or TPP's configuration sheet for these exports."""
    layout = read_layout(path, annotation_column_names(columns))
    roles = find_roles(layout, columns)
    if not set(roles) & {"condition", "concentration", "temperature"}:
        raise layout.lacks(["`condition`"])
    single = [name for name in layout.names if name and layout.names.count(name) == 1]
    table = read_table(layout, [Field(name) for name in sorted({*roles.values(), *single})])
    table = table[[name for name in layout.names if name in table]]
    cells = pd.DataFrame({role: table[name] for role, name in roles.items()})
    cells["place"] = [f"{path}, {layout.place(line)}" for line in table.index]
    if (labels := find_tmt_labels(layout)) and "run" in roles:
        cells = _unfold_tmt_labels(table, cells, labels, exports)
        run_names = cells[["run"]].set_axis([roles["run"]], axis=1)
    else:
        others = [name for name in table if name not in roles.values()]
        run_names = table[[roles["run"], *others] if "run" in roles else others]
    if run_names.columns.empty:
        raise layout.lacks(["`run`"])
    notes: list[str] = []
    design = parse_design_cells(cells, notes).assign(place=cells["place"])
    return Annotation(path, roles, run_names, design, tuple(notes))


def _unfold_tmt_labels(
    table: pd.DataFrame, cells: pd.DataFrame, labels: Sequence[str], exports: Sequence[Path]
) -> pd.DataFrame:
    """TPP's sheet has a row per experiment, with a temperature under each TMT label."""
    is_compared = table[[name for name in table if column_key(name).startswith("comparison")]] != ""
    if "replicate" not in cells and (is_compared.sum(axis=1) == 1).all():
        cells = cells.assign(replicate=(is_compared.to_numpy().argmax(axis=1) + 1).astype(str))
    paths = next((table[name] for name in table if column_key(name) == "path"), [""] * len(table))
    stems = [
        _table_stem(experiment, path, place, exports)
        for experiment, path, place in zip(cells["run"], paths, cells["place"], strict=True)
    ]
    parts = [
        cells.assign(
            run=[f"{stem}_{label.lstrip('xX')}" for stem in stems], temperature=table[label]
        )
        for label in labels
    ]
    unfolded = pd.concat(parts, ignore_index=True)
    return unfolded[~unfolded["temperature"].isin(["", "-"])]


def _table_stem(experiment: str, path: str, place: str, exports: Sequence[Path]) -> str:
    """What the runs of an experiment start with: its file's stem, or in one table its own name."""
    stems = {file.name: file.name.removesuffix(".gz").rpartition(".")[0] for file in exports}
    if len(stems) < 2:
        return experiment
    file_name = re.split(r"[\\/]", path)[-1]
    if stem := stems.get(file_name) or stems.get(f"{file_name}.gz"):
        return stem
    words = r"[\W_]*".join(map(re.escape, column_key(experiment)))
    pattern = re.compile(rf"(?<![^\W_]){words}(?![^\W_])", re.IGNORECASE)
    found = [stem for stem in stems.values() if pattern.search(stem)]
    if len(found) != 1:
        problem = f"{len(found) or 'no'} tables are named after experiment `{experiment}`"
        raise InputError.at(place, problem, "Give its file name in a column `Path`")
    return found[0]

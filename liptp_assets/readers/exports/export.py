"""An export of any format as one value per peptide and run, before any design is known."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from liptp_assets.errors import InputError
from liptp_assets.readers.exports import formats
from liptp_assets.readers.exports.design_cells import design_name, parse_design_cells
from liptp_assets.readers.exports.peptides import describe_peptides, name_entries
from liptp_assets.readers.exports.plan import ExportPlan, plan_export
from liptp_assets.readers.exports.rollup import (
    Codes,
    Combination,
    combine_distinct,
    number_repeats,
    sum_rows,
)
from liptp_assets.readers.exports.rows import ExportRows, read_rows
from liptp_assets.readers.exports.scale import are_relative, to_linear
from liptp_assets.readers.files.layout import column_key, listed
from liptp_assets.readers.files.numbers import MISSING_WORDS
from liptp_assets.readers.identifiers import is_decoy
from liptp_assets.schemas.measurements import PRECURSORS, Floats
from liptp_assets.settings.input import InputSettings

MAX_CELLS = 300_000_000
"""Of precursors or peptides times runs."""
_ELUTION = ("mz", "retention_time_min", "peak_width_s")


@dataclass(frozen=True)
class Export:
    """What an export says by itself.

    Attributes
    ----------
    runs
        `run`, and whichever of `condition`, `temperature_c`, `replicate` and `perturbation` the
        export has.
    peptides
        See `export_peptides.describe_peptides`.
    intensities
        Shape (peptides, runs), linear scale, NaN where missing.
    """

    plans: tuple[ExportPlan, ...]
    runs: pd.DataFrame
    peptides: pd.DataFrame
    intensities: Floats
    precursors: pd.DataFrame
    is_raw_spectronaut: bool
    has_replicate_labels: bool
    dropped_rows: dict[str, int]
    notes: tuple[str, ...]

    @property
    def path(self) -> Path:
        return self.plans[0].layout.path

    @property
    def is_protein_level(self) -> bool:
        return self.plans[0].level == "protein"


def read_export(parts: Sequence[Path | ExportPlan], settings: InputSettings) -> Export:
    """Read the files of one export. This needs no annotation, FASTA or design."""
    plans = [p if isinstance(p, ExportPlan) else plan_export(p, settings.columns) for p in parts]
    plan = _common_plan(plans)
    has_labels = plan.format is not formats.AUTHORS
    rows = read_rows(plans, settings, merge=has_labels)
    dropped = Counter(rows.dropped)
    entries, notes = name_entries(rows.entries, plan)
    entries, values = _drop_unnamed(entries, rows, plan, dropped)
    peptides = describe_peptides(entries)
    runs, run_of_row = _identify_runs(rows.runs, plan, notes)
    columns = run_of_row[values["run"].to_numpy()]
    owners = entries["peptide_index"].to_numpy()[values["entry"].to_numpy()]
    intensities, scale_notes = to_linear(values["intensity"].to_numpy(), settings, plan.layout.path)
    if np.isnan(intensities).all():
        problem = f"no row has a usable value in {_quantity_name(plan)}"
        raise InputError.at(plan.layout.path, problem, _explain_drops(dropped))
    if not has_labels:
        runs, columns = _deal_to_replicates(runs, owners, columns, intensities)
        notes.append(
            "The table names no replicates, so the values of each temperature were dealt to "
            "replicates in an arbitrary, fixed order."
        )
    if len(entries) * len(runs) > MAX_CELLS:
        problem = f"{len(entries):,} entries in {len(runs):,} runs exceed {MAX_CELLS:,} cells"
        raise InputError.at(plan.layout.path, problem, "Check which column names the run")

    units, unit_of_entry = _precursors_of(entries)
    unit_of_row = unit_of_entry[values["entry"].to_numpy()]
    if has_labels and len(runs) < len(rows.runs):
        _refuse_rival_spellings(rows.runs, values["run"].to_numpy(), columns, unit_of_row)
    if plan.level == "precursor":
        how: Combination = "mean" if _tells_precursors_apart(plan) else "sum"
        shape = (len(units), len(runs))
        matrix, n_several = combine_distinct(unit_of_row, columns, intensities, shape, how)
        matrix = sum_rows(matrix, units["peptide_index"].to_numpy())
        n_averaged = n_several if how == "mean" else 0
    else:
        shape = (len(peptides), len(runs))
        matrix, n_averaged = combine_distinct(owners, columns, intensities, shape, "mean")
    _refuse_hidden_column(plan, n_averaged, matrix)
    elution = values.drop(columns="run").assign(intensity=intensities, unit=unit_of_row)
    return Export(
        tuple(plans),
        runs,
        peptides,
        matrix,
        _elution_table(units, elution, columns, len(runs)),
        is_raw_spectronaut=plan.is_spectronaut and not are_relative(intensities),
        has_replicate_labels=has_labels,
        dropped_rows={reason: count for reason, count in sorted(dropped.items()) if count},
        notes=(*_quantity_notes(plan, n_averaged), *scale_notes, *notes),
    )


def _common_plan(plans: Sequence[ExportPlan]) -> ExportPlan:
    first = plans[0]
    for plan in plans[1:]:
        if len({(p.format.name, p.level, column_key(p.quantity)) for p in (first, plan)}) > 1:
            problem = f"the format or the quantity differs from that of {first.layout.path.name}"
            raise InputError.at(plan.layout.path, problem, "Export all parts in the same way")
    return first


def _drop_unnamed(
    entries: pd.DataFrame, rows: ExportRows, plan: ExportPlan, dropped: Counter[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Entries and values without decoys and nameless rows. Entries gain `peptide_index`."""
    is_unnamed = (entries["peptide"] == "").to_numpy()
    decoys = [name for name in entries["protein"].unique() if is_decoy(name)]
    is_false = entries["protein"].isin(decoys).to_numpy() & ~is_unnamed
    what = "protein" if plan.level == "protein" else "peptide"
    dropped[f"no {what} is named"] += int(rows.n_rows[is_unnamed].sum())
    dropped["decoy"] += int(rows.n_rows[is_false].sum())
    is_kept, values = ~(is_unnamed | is_false), rows.values
    if not is_kept.all():
        values = values[is_kept[values["entry"].to_numpy()]]
        values = values.assign(entry=(np.cumsum(is_kept) - 1)[values["entry"].to_numpy()])
        entries = entries[is_kept].reset_index(drop=True)
    return entries.assign(peptide_index=pd.factorize(entries["peptide"], sort=True)[0]), values


def _explain_drops(dropped: Counter[str]) -> str:
    counts = "; ".join(f"{reason}: {count:,}" for reason, count in dropped.items() if count)
    return f"Export it again with quantities{f' (rows dropped, {counts})' if counts else ''}"


def _identify_runs(
    cells: pd.DataFrame, plan: ExportPlan, notes: list[str]
) -> tuple[pd.DataFrame, Codes]:
    """The runs sorted by name, and the run of each combination of cells."""
    for role in ("dataset", "channel"):
        if role in cells and cells[role].nunique() > 1:
            problem = f"column `{plan.texts[role]}` holds {listed(sorted(set(cells[role])))}"
            raise InputError.at(plan.layout.path, problem, f"Give each {role} its own dataset")
    for role in ("run",) if "run" in cells else ("condition", "temperature", "replicate"):
        blanks = MISSING_WORDS if role == "temperature" else [""]
        is_blank = cells[role].str.lower().isin(blanks) if role in cells else np.zeros(0, bool)
        if is_blank.any() and (role == "run" or not is_blank.all()):
            place = cells.loc[is_blank, "place"].iloc[0]
            raise InputError.at(place, f"the {role} is empty", "Fill it in, or remove the row")
    runs = parse_design_cells(cells, notes)
    if "run" not in cells:
        runs["run"] = design_name(runs)
    elif cells["run"].nunique() < len(runs.assign(run=cells["run"]).drop_duplicates()):
        runs["run"] = cells["run"] + "_" + design_name(runs)  # The channels of a TMT run.
    else:
        runs["run"] = cells["run"]
    codes, _ = pd.factorize(runs["run"], sort=True)
    return runs.drop_duplicates("run").sort_values("run", ignore_index=True), codes


def _refuse_rival_spellings(
    cells: pd.DataFrame, spellings: Codes, runs: Codes, units: Codes
) -> None:
    """Replicates `1` and `01` may be one run, but not if both have a value for one peptide."""
    claims = pd.DataFrame({"run": runs, "unit": units, "spelling": spellings}).drop_duplicates()
    rivals = claims[claims.duplicated(["run", "unit"], keep=False)].sort_values(["run", "unit"])
    if len(rivals):
        both = cells.iloc[rivals["spelling"][:2]]
        names = listed(", ".join(row) for row in both.drop(columns="place").to_numpy())
        problem = f"{names} seem to be one run, but both have values for the same entries"
        raise InputError.at(both["place"].iloc[1], problem, "Name them apart, or remove one")


def _deal_to_replicates(
    runs: pd.DataFrame, owners: Codes, columns: Codes, intensities: Floats
) -> tuple[pd.DataFrame, Codes]:
    repeats = number_repeats(owners.astype(np.int64) * len(runs) + columns, intensities)
    n_replicates = int(repeats.max()) + 1
    used, columns = np.unique(columns * n_replicates + repeats, return_inverse=True)
    runs = runs.iloc[used // n_replicates].reset_index(drop=True)
    runs["replicate"] = (used % n_replicates + 1).astype(str)
    return runs.assign(run=design_name(runs)), columns


def _precursors_of(entries: pd.DataFrame) -> tuple[pd.DataFrame, Codes]:
    """The precursors sorted by peptide, and the precursor of each entry."""
    roles = [role for role in ("precursor", "modified_peptide", "charge") if role in entries]
    codes = entries.groupby(["peptide_index", *roles], sort=True).ngroup().to_numpy()
    return entries.iloc[np.unique(codes, return_index=True)[1]], codes


def _tells_precursors_apart(plan: ExportPlan) -> bool:
    """If not, or if the quantity is a fragment's, each different value is one more summand."""
    is_fragment = plan.is_spectronaut and plan.quantity[:2].lower() in ("f.", "f_")
    has_ids = "precursor" in plan.texts or {"modified_peptide", "charge"} <= set(plan.texts)
    return has_ids and not is_fragment


def _refuse_hidden_column(plan: ExportPlan, n_averaged: int, matrix: Floats) -> None:
    """Many differing values in a typed table mean that a column was not recognised."""
    is_common = n_averaged > 0.2 * np.count_nonzero(~np.isnan(matrix))
    if plan.format.is_vendor or not is_common:
        return
    if not plan.has_run_names and "replicate" not in plan.texts:
        role = "replicate"
    elif not plan.has_run_names and "temperature" not in plan.texts:
        role = "temperature"
    elif plan.level == "protein":
        role = "peptide"
    else:
        return
    problem = (
        f"rows differ in their intensity but in nothing else that was read: no column `{role}`"
    )
    mend = "Add the column, or give its name under [input.columns] in liptp.toml"
    raise InputError.at(plan.layout.path, problem, mend)


def _elution_table(
    units: pd.DataFrame, values: pd.DataFrame, columns: Codes, n_runs: int
) -> pd.DataFrame:
    if "charge" not in units and not any(role in values for role in _ELUTION):
        return PRECURSORS.empty()
    rows, shape = values["unit"].to_numpy(), (len(units), n_runs)
    is_found = ~np.isnan(values["intensity"].to_numpy())
    is_seen = np.zeros(shape, dtype=bool)
    is_seen[rows[is_found], columns[is_found]] = True
    unit, run = np.nonzero(is_seen)
    charges = units["charge"] if "charge" in units else pd.Series("", index=units.index)
    table = {
        "run_index": run,
        "peptide_index": units["peptide_index"].to_numpy()[unit],
        "charge": pd.to_numeric(charges, errors="coerce").to_numpy(float)[unit],
    }
    for role in _ELUTION:
        table[role] = np.full(len(unit), np.nan)
        if role in values:
            numbers = np.where(is_found, values[role], np.nan)
            table[role] = combine_distinct(rows, columns, numbers, shape, "mean")[0][unit, run]
    return PRECURSORS.conform(pd.DataFrame(table, copy=False))


def _quantity_name(plan: ExportPlan) -> str:
    return f"`{plan.quantity}`" if plan.format.quantities else plan.quantity


def _quantity_notes(plan: ExportPlan, n_averaged: int) -> list[str]:
    treatment = {
        "protein": "one value per protein",
        "peptide": "one value per peptide",
        "precursor": "summed over the precursors of each peptide",
    }[plan.level]
    notes = [f"Intensities are from {_quantity_name(plan)} of the {plan.format.name}, {treatment}."]
    if n_averaged:
        notes.append(f"In {n_averaged:,} cases a {plan.level} had differing values in one run; "
                     "they were averaged.")  # fmt: skip
    return notes

"""Which of an export's columns will be read, and as what, decided from its head."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from liptp_assets.errors import InputError
from liptp_assets.readers.exports import formats
from liptp_assets.readers.exports.formats import Format
from liptp_assets.readers.files.layout import ROW_NAMES, Layout, column_key, read_layout
from liptp_assets.readers.files.numbers import looks_like_number
from liptp_assets.readers.identifiers import are_sequences
from liptp_assets.settings.input import ColumnMap

Level = Literal["protein", "peptide", "precursor"]

RUN_ROLES = (
    *("run", "condition", "concentration", "temperature", "replicate", "perturbation"),
    *("dataset", "channel"),
)
_PRECURSOR_ROLES = ("precursor", "modified_peptide", "charge")
_PEPTIDE_ROLES = ("peptide", "trypticity", "is_proteotypic", "other_proteins", *_PRECURSOR_ROLES)
_DIGEST_KEY = column_key(formats.DIGEST_TYPE)
_PRECURSOR_QUANTITY = re.compile(r"eg|fg|f[\W_]|precursor|ms1", re.IGNORECASE)
_MAP_MEND = "Add the column, or give its name under [input.columns] in liptp.toml"


@dataclass(frozen=True)
class ExportPlan:
    """How to read one export.

    Attributes
    ----------
    quantity
        The name of the intensities, for the user.
    level
        What an intensity belongs to.
    texts, numbers
        The column of each role. In a long table, `intensity` is among the numbers.
    runs
        In a wide table, each run's own columns.
    """

    layout: Layout
    format: Format
    quantity: str
    level: Level
    texts: dict[str, str]
    numbers: dict[str, str]
    runs: dict[str, dict[str, str]] = field(default_factory=dict)

    @property
    def has_run_names(self) -> bool:
        return bool(self.runs) or "run" in self.texts

    @property
    def q_values(self) -> list[str]:
        return [name for alias in self.format.q_values if (name := self.layout.find(alias))]

    @property
    def is_spectronaut(self) -> bool:
        return self.format in (formats.SPECTRONAUT, formats.SPECTRONAUT_PIVOT)

    @property
    def has_joined_ids(self) -> bool:
        """Whether one column holds `protein.peptide`, as in MS-EmpiRe's tables."""
        return self.texts.get("peptide", "") == self.texts.get("protein")

    def keeping_runs(self, runs: Collection[str]) -> "ExportPlan":
        return replace(self, runs={run: self.runs[run] for run in self.runs if run in runs})


def export_column_names(columns: ColumnMap) -> list[str]:
    """The names by which the header of an export is known."""
    mapped = columns.model_dump(exclude_none=True).values()
    return [*mapped, *(name for known in formats.FORMATS for name in known.column_names)]


def find_format(layout: Layout, columns: ColumnMap) -> Format | None:
    """The format that a table has or nearly has. `WIDE` is a guess for an annotation to confirm."""
    roles = set(_find_texts(layout, formats.TIDY, columns))
    has_ids = bool(roles & {"protein", "peptide"})
    has_values = bool(layout.find(columns.intensity or "", *formats.TIDY.quantities))
    is_melted = has_values and bool(roles & {"run", "condition"})
    vendor_format = formats.find_vendor_format(layout)
    if vendor_format and (vendor_format.shape == "long" or not is_melted):
        return vendor_format
    n_design = bool(roles & {"run", "condition", "concentration"}) + len(
        roles & {"temperature", "replicate"}
    )
    if has_ids + has_values + n_design >= 3 and (has_ids or has_values):
        return formats.TIDY
    texts = _find_texts(layout, formats.WIDE, columns)
    if {"protein", "peptide"} & set(texts) and len(_plain_runs(layout, texts.values())) > 1:
        return formats.WIDE
    return None


def plan_export(source: Path | Layout, columns: ColumnMap) -> ExportPlan:
    """Plan the reading of an export, or say what it lacks."""
    header = export_column_names(columns)
    layout = source if isinstance(source, Layout) else read_layout(source, header)
    known = find_format(layout, columns) or formats.TIDY
    texts = _find_texts(layout, known, columns)
    found = {role: layout.find(*aliases) for role, aliases in known.numbers.items()}
    numbers = {role: name for role, name in found.items() if name}
    quantities = (columns.intensity,) if columns.intensity else known.quantities
    if known.shape == "long":
        runs: dict[str, dict[str, str]] = {}
        quantity = layout.find(*quantities) or ""
        numbers |= {"intensity": quantity}
    elif known.shape == "plain":
        quantity, runs = "the run columns", _plain_runs(layout, texts.values())
    else:
        quantity, runs = _affixed_runs(layout, known, quantities)
    texts = _settle_ids(layout, known, texts)
    level = _level(known, quantity, texts, is_summed=bool(columns.precursor))
    plan = ExportPlan(layout, known, quantity, level, texts, numbers, runs)
    if missing := _missing_columns(plan, quantities, is_chosen=bool(columns.intensity)):
        error = layout.lacks(missing, _MAP_MEND)
        raise InputError(str(error).replace("there is no", f"this {known.name} has no", 1))
    return _without_unused(plan)


def _find_texts(layout: Layout, known: Format, columns: ColumnMap) -> dict[str, str]:
    aliases = dict(known.texts)
    for role, name in columns.model_dump(exclude_none=True, exclude={"intensity"}).items():
        if known.shape == "long" or role not in RUN_ROLES:
            aliases[role] = (name, *aliases.get(role, ()))
    digests = [name for name in layout.names if column_key(name).startswith(_DIGEST_KEY)]
    aliases["trypticity"] = (*aliases.get("trypticity", ()), *digests)
    found = {role: layout.find(*spellings) for role, spellings in aliases.items()}
    return {role: name for role, name in found.items() if name}


def _settle_ids(layout: Layout, known: Format, texts: dict[str, str]) -> dict[str, str]:
    """Some columns name a peptide in one lab and a protein in another."""
    key = column_key(texts.get("protein", ""))
    if known is formats.AUTHORS and not are_sequences(layout.sample_of(texts["peptide"])):
        return {"protein" if role == "peptide" else role: name for role, name in texts.items()}
    if key in (ROW_NAMES, "uniqueid") and "peptide" not in texts:
        ids = layout.sample_of(texts["protein"])
        if are_sequences(ids):
            return {"peptide" if role == "protein" else role: name for role, name in texts.items()}
        proteins = {text.partition(".")[0] for text in ids}
        # Versioned accessions have a dot too, but few different endings.
        endings = {text.partition(".")[2] for text in ids}
        is_joined = len(proteins) < len(set(ids)) or 2 * len(endings) > len(ids)
        if key == ROW_NAMES and "" not in endings and is_joined:
            return {**texts, "peptide": texts["protein"]}
    return texts


def _level(known: Format, quantity: str, texts: dict[str, str], is_summed: bool) -> Level:
    key = column_key(quantity)
    is_long_or_pivot = known in (formats.SPECTRONAUT, formats.SPECTRONAUT_PIVOT, formats.DIANN)
    if is_long_or_pivot:
        if key.startswith(("pg", "genes")):
            return "protein"
        if not key or key.startswith("pep"):
            return "peptide"
        if _PRECURSOR_QUANTITY.match(quantity):
            return "precursor"
    if "peptide" not in texts:
        return "protein"
    if is_long_or_pivot:  # A column of the user's own may repeat a peptide's value.
        return "precursor" if is_summed else "peptide"
    return "precursor" if set(texts) & set(_PRECURSOR_ROLES) else "peptide"


def _missing_columns(plan: ExportPlan, quantities: tuple[str, ...], is_chosen: bool) -> list[str]:
    known, roles = plan.format, set(plan.texts)
    needed = ["protein" if plan.level == "protein" else "peptide"]
    if known.shape == "long" and not roles & {"run", "condition", "concentration"}:
        needed.append("run" if known.is_vendor else "condition")
    elif known.shape == "long" and known.is_vendor:
        needed.append("run")
    missing = [f"`{known.texts[role][0]}`" for role in needed if role not in roles]
    # Peptides without their quantity are a slip, not a wish for a protein-level analysis.
    is_slip = known.shape == "long" and plan.level == "protein" and "peptide" in roles
    if not plan.quantity or (is_slip and not is_chosen):
        others = f" (nor `{'`, `'.join(quantities[1:4])}`)" if quantities[1:] else ""
        missing.append(f"`{quantities[0]}`{others}{'' if known.shape == 'long' else ' per run'}")
    return missing


def _without_unused(plan: ExportPlan) -> ExportPlan:
    if plan.level == "protein":
        texts = {role: name for role, name in plan.texts.items() if role not in _PEPTIDE_ROLES}
        numbers = {role: name for role, name in plan.numbers.items() if role == "intensity"}
        runs = {run: {"intensity": own["intensity"]} for run, own in plan.runs.items()}
        return replace(plan, texts=texts, numbers=numbers, runs=runs)
    roles = {*plan.numbers, *(role for own in plan.runs.values() for role in own)}
    if plan.level == "peptide" and not {*roles, *plan.texts} & {"charge", *plan.format.numbers}:
        texts = {role: name for role, name in plan.texts.items() if role not in _PRECURSOR_ROLES}
        return replace(plan, texts=texts)
    return plan


def _plain_runs(layout: Layout, taken: Collection[str]) -> dict[str, dict[str, str]]:
    def is_numeric(name: str) -> bool:
        cells = layout.sample_of(name)[:20]
        return 2 * sum(map(looks_like_number, cells)) >= len(cells)

    return {
        name: {"intensity": name}
        for name in layout.names
        if name and name not in taken and not name.startswith("Unnamed: ") and is_numeric(name)
    }


def _affixed_runs(
    layout: Layout, known: Format, quantities: tuple[str, ...]
) -> tuple[str, dict[str, dict[str, str]]]:
    for quantity in quantities:
        if intensities := _columns_by_run(layout, known, quantity):
            runs = {run: {"intensity": name} for run, name in intensities.items()}
            for role, (alias, *_) in {**known.numbers, "is_imputed": (formats.IS_IMPUTED,)}.items():
                own = _columns_by_run(layout, known, alias)
                if own.keys() == runs.keys():
                    runs = {run: {**runs[run], role: own[run]} for run in runs}
            return quantity, dict(zip(_run_names(layout, known, runs), runs.values(), strict=True))
    return "", {}


def _columns_by_run(layout: Layout, known: Format, affix: str) -> dict[str, str]:
    spelled = r"[\W_]*".join(map(re.escape, column_key(affix)))
    if known.shape == "prefixed":
        pattern = rf"{spelled}[\W_]+(.+)"
    else:
        other_kinds = "".join(f"(?<![\\W_]{kind})" for kind in ("maxlfq", "max_lfq", "unique"))
        pattern = rf"(.+?){other_kinds}(?<![\W_]razor)(?<![\W_]total)[\W_]+{spelled}[\W_]*"
    matches = [re.fullmatch(pattern, name, re.IGNORECASE) for name in layout.names]
    return {match[1]: match[0] for match in matches if match and match[1].lower() != "combined"}


def _run_names(layout: Layout, known: Format, runs: Collection[str]) -> list[str]:
    if known is formats.TPP:  # A table per experiment has just the TMT labels in its header.
        stem = layout.path.name.removesuffix(".gz").rpartition(".")[0]
        parts = [run.partition("_") for run in runs]
        return [f"{experiment or stem}_{label}" for label, _, experiment in parts]
    if known is formats.SPECTRONAUT_PIVOT:  # R and snake_case mangle the `[3] ` in front.
        matches = [re.fullmatch(r"[xX]?[\W_]*([1-9]\d{0,3})[\W_]+(.+)", run) for run in runs]
        numbered = {match[1]: f"[{match[1]}] {match[2]}" for match in matches if match}
        if len(numbered) == len(runs):
            return list(numbered.values())
    return list(runs)

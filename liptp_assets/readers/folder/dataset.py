"""A surveyed folder as the tables that the analyses take."""

import difflib
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from liptp_assets.errors import InputError
from liptp_assets.readers.design.annotation import Annotation, read_annotation
from liptp_assets.readers.design.comparisons import read_comparisons
from liptp_assets.readers.design.runs import Design, make_design
from liptp_assets.readers.exports.export import Export, read_export
from liptp_assets.readers.exports.plan import ExportPlan, plan_export
from liptp_assets.readers.fasta import read_proteome
from liptp_assets.readers.files.layout import listed
from liptp_assets.readers.files.problems import Problems
from liptp_assets.readers.files.text import ends_in_line, note_code_pages
from liptp_assets.readers.folder.normalisation import normalise_runs
from liptp_assets.readers.folder.peptide_flags import flag_peptides
from liptp_assets.readers.folder.survey import survey_folder
from liptp_assets.readers.settings_file import load_settings
from liptp_assets.schemas.folder import FolderContents
from liptp_assets.schemas.measurements import PROTEOME, Measurements
from liptp_assets.settings import Settings
from liptp_assets.zscores.validation import (
    validate_design,
)


@dataclass
class Reading:
    """How far the reading of a dataset got. Without problems there are measurements."""

    annotation: Annotation | None = None
    export: Export | None = None
    comparisons: pd.DataFrame | None = None
    design: Design | None = None
    measurements: Measurements | None = None


def read_folder(folder: Path | str, settings: Settings | None = None) -> Measurements:
    """Read as `liptp run` does. Without ``settings``, those of the folder's `liptp.toml` apply."""
    settings = settings or load_settings(Path(folder))
    contents = survey_folder(Path(folder), settings)
    if not contents.exports:
        raise InputError.at(folder, "holds no table of intensities", "Add the export")
    return read_measurements(contents, settings)


def read_measurements(contents: FolderContents, settings: Settings) -> Measurements:
    """Read a folder's export with its annotation and FASTA, and validate the design.

    Raises
    ------
    InputError
        With a line for each problem that was found.
    """
    problems = Problems()
    reading = read_dataset(contents, settings, problems)
    problems.raise_all()
    if reading.measurements is None:
        problem = "there is no export, or nothing gives the conditions of its runs"
        raise InputError.at(contents.folder, problem, "Add the export and an annotation")
    return reading.measurements


def read_dataset(contents: FolderContents, settings: Settings, problems: Problems) -> Reading:
    """Read all that can be read, and add what is wrong to ``problems``."""
    reading, proteome = Reading(), PROTEOME.empty()
    notes: list[str] = []
    with problems.collect():
        for path in contents.annotations:
            reading.annotation = read_annotation(path, settings.input.columns, contents.exports)
    with problems.collect():
        proteome = read_proteome(contents.fastas)
    with problems.collect():
        reading.comparisons = next(map(read_comparisons, contents.comparisons), None)
    with problems.collect():
        if contents.exports:
            reading.export = _read_export(contents, reading.annotation, settings, notes)
    if not (export := reading.export):
        return reading
    peptides = None
    with problems.collect():
        level = export.is_protein_level
        peptides, flag_notes = flag_peptides(export.peptides, proteome, level, contents.fastas)
        notes += flag_notes
    if reading.annotation or (not contents.annotations and "condition" in export.runs):
        reading.design = make_design(export, reading.annotation, contents, settings, problems)
    if peptides is None or reading.design is None or reading.design.runs.empty:
        return reading

    measurements = _assemble(export, reading.design, peptides, proteome)
    notes += note_code_pages([*contents.exports, *contents.annotations, *contents.comparisons])
    notes += [
        f"The last line of {plan.layout.path.name} is not ended. Check that the file is whole."
        for plan in export.plans
        if plan.format.is_vendor and plan.layout.kind == "text" and ends_in_line(plan.layout.path)
    ]
    if contents.comparisons and measurements.is_thermal:
        notes.append(f"{contents.comparisons[0].name} is not used, since the data are thermal.")
    elif (comparisons := reading.comparisons) is not None:
        with problems.collect():
            validate_design(
                measurements, comparisons, settings, contents.comparisons[0], export.path
            )
    measurements = replace(measurements, notes=(*measurements.notes, *notes))
    reading.measurements = (
        normalise_runs(measurements) if settings.input.normalise else measurements
    )
    return reading


def _read_export(
    contents: FolderContents, annotation: Annotation | None, settings: Settings, notes: list[str]
) -> Export:
    plans = [plan_export(path, settings.input.columns) for path in contents.exports]
    if annotation and plans[0].format.shape == "plain":
        plans = [_without_other_numbers(plan, annotation, notes) for plan in plans]
    chosen = settings.input
    if contents.comparisons and chosen.zero_is_missing is None and chosen.scale in (None, "linear"):
        chosen = chosen.model_copy(update={"zero_is_missing": True})
    return read_export(plans, chosen)


def _without_other_numbers(
    plan: ExportPlan, annotation: Annotation, notes: list[str]
) -> ExportPlan:
    """In a wide table, a column of numbers is a run if it is annotated, or is named like one."""
    runs = list(annotation.match(plan.runs)[1])
    patterns = {re.sub(r"\d+", "0", run) for run in runs}
    others = [
        name
        for name in plan.runs
        if runs
        and re.sub(r"\d+", "0", name) not in patterns
        and not difflib.get_close_matches(name, runs, n=1, cutoff=0.7)
    ]
    if others:
        notes.append(
            f"These columns are not annotated as runs, and are not used: {listed(others)}."
        )
    return plan.keeping_runs(set(plan.runs) - set(others))


def _assemble(
    export: Export, design: Design, peptides: pd.DataFrame, proteome: pd.DataFrame
) -> Measurements:
    run_of_column = np.full(len(export.runs), -1)
    run_of_column[design.columns] = np.arange(len(design.columns))
    precursors = export.precursors.assign(run_index=run_of_column[export.precursors["run_index"]])
    precursors = precursors[precursors["run_index"] >= 0]
    return Measurements(
        runs=design.runs,
        peptides=peptides,
        intensities=export.intensities.take(design.columns, axis=1),
        control=design.control,
        is_protein_level=export.is_protein_level,
        is_raw_spectronaut=export.is_raw_spectronaut,
        has_replicate_labels=export.has_replicate_labels,
        proteome=proteome,
        precursors=precursors.sort_values("run_index", kind="stable", ignore_index=True),
        dropped_rows=export.dropped_rows,
        notes=(*export.notes, *design.notes),
    )

"""Which of a folder's files make up the dataset, and whether any is lacking."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from liptp_assets.errors import IncompleteDatasetError, InputError
from liptp_assets.readers.design.annotation import (
    annotation_column_names,
    find_roles,
    find_tmt_labels,
)
from liptp_assets.readers.design.run_names import match_runs, with_nearest
from liptp_assets.readers.design.runs import no_design
from liptp_assets.readers.exports import formats
from liptp_assets.readers.exports.design_cells import UNSET_CONDITION, split_temperature
from liptp_assets.readers.exports.plan import ExportPlan, export_column_names
from liptp_assets.readers.files.layout import listed, read_layout
from liptp_assets.readers.files.problems import Problems
from liptp_assets.readers.folder.listing import split_folder
from liptp_assets.readers.folder.roles import Finding, as_export, identify
from liptp_assets.readers.settings_file import SETTINGS_NAMES
from liptp_assets.readers.structures import is_structure_file
from liptp_assets.schemas.folder import FolderContents
from liptp_assets.settings import Settings
from liptp_assets.settings.input import InputSettings

_ONLY_ONE = {
    "exports": 'Remove all but one, or name it in liptp.toml: [input] export = "{}"',
    "annotations": 'Remove all but one, or name it in liptp.toml: [input] annotation = "{}"',
    "comparisons": "Join them, or remove all but one",
    "pair_results": "Join them, or give each dataset a folder of its own",
    "gene_maps": "Join them, or remove all but one",
}


def survey_folder(folder: Path, settings: Settings) -> FolderContents:
    """Tell each file's role from its name and head.

    Raises
    ------
    IncompleteDatasetError
        If nothing is wrong but that a needed file is not there.
    InputError
        For all else, with a line per problem.
    """
    contents, problems = survey(folder, settings)
    problems.raise_all()
    return contents


def survey(folder: Path, settings: Settings) -> tuple[FolderContents, Problems]:
    """The folder's contents as far as they are clear, and all that is wrong with them."""
    files, subfolders = split_folder(folder)
    problems = Problems()
    findings = _Findings(Finding(path, doubt="a subfolder") for path in subfolders)
    for path in files:
        if path.name.lower() not in SETTINGS_NAMES:
            with problems.collect():
                findings.append(_identify(folder, path, settings.input))
    _honour_names(findings, folder, files, settings.input, problems)
    findings.set_side_tables_aside("annotations")
    findings.settle("annotations")
    _confirm_wide_tables(findings)
    for role in ("exports", "fastas", "comparisons", "pair_results", "gene_maps"):
        findings.settle(role)
    if not settings.input.export:
        findings.set_side_tables_aside("exports")
    _drop_what_is_not_needed(findings, is_export_named=bool(settings.input.export))

    for role, mend in _ONLY_ONE.items():
        rivals = findings.of(role)
        problems += [finding.fault for finding in rivals if finding.fault]
        is_set = role == "exports" and (settings.input.export or _are_parts(rivals))
        if len(rivals) > 1 and not is_set:
            names = [finding.path.name for finding in rivals]
            problem = f"{listed(names)} could each be the {role.replace('_', ' ').rstrip('s')}"
            problems.append(InputError.at(folder, problem, mend.format(names[0])))
    if not problems:
        problems += _find_gaps(findings, folder, settings.input)

    faulty = {role for role in _ONLY_ONE if problems and len(findings.of(role)) > 1}
    by_role = {
        role: tuple(f.path for f in findings.of(role) if not f.fault and role not in faulty)
        for role in FolderContents(folder).by_role
    }
    ignored = sorted((finding.path, finding.doubt) for finding in findings.of(""))
    return FolderContents(folder, **by_role, ignored=tuple(ignored)), problems


class _Findings(list[Finding]):
    def of(self, role: str) -> list[Finding]:
        return [finding for finding in self if finding.role == role]

    def ignore(self, role: str, why: str, when: Callable[[Finding], object] = bool) -> None:
        self[:] = [
            replace(f, role="", doubt=why or f.doubt) if f.role == role and when(f) else f
            for f in self
        ]

    def settle(self, role: str) -> None:
        """Doubtful files give way to certain ones, and unreadable ones to readable ones."""
        if any(not finding.doubt for finding in self.of(role)):
            self.ignore(role, "", lambda finding: finding.doubt)
        elif any(finding.layout for finding in self.of(role)):
            self.ignore(role, "", lambda finding: not finding.layout)

    def set_side_tables_aside(self, role: str) -> None:
        """They serve where there is nothing better, and those of proteins come last."""

        def rank(finding: Finding) -> int:
            if not formats.SIDE_TABLES.search(finding.path.name):
                return 0
            return 2 if finding.plan and finding.plan.level == "protein" else 1

        best = min(map(rank, self.of(role)), default=0)
        self.ignore(role, "a side table of the search", lambda finding: rank(finding) > best)


def _identify(folder: Path, path: Path, settings: InputSettings) -> Finding:
    if path.parent != folder:
        return Finding(path, "structures" if is_structure_file(path) else "", "not a structure")
    if path.name in settings.export:
        layout = read_layout(path, export_column_names(settings.columns))
        return as_export(layout, settings.columns)
    if path.name == settings.annotation:
        layout = read_layout(path, annotation_column_names(settings.columns))
        return Finding(path, "annotations", layout=layout)
    return identify(path, settings.columns)


def _honour_names(
    findings: _Findings,
    folder: Path,
    files: list[Path],
    settings: InputSettings,
    problems: Problems,
) -> None:
    present = [path.name for path in files]
    annotation = (settings.annotation,) if settings.annotation else ()
    for key, names in (("export", settings.export), ("annotation", annotation)):
        if names:
            others = [f for f in findings if f.path.name not in names]
            findings.ignore(f"{key}s", f"`[input] {key}` names another", others.__contains__)
        if absent := set(names) - set(present):
            problem = (
                f"`[input] {key}` names a file that is not here: {with_nearest(absent, present)}"
            )
            problems.append(
                IncompleteDatasetError.at(folder, problem, "Add it or correct the name")
            )


def _confirm_wide_tables(findings: _Findings) -> None:
    """Any table of proteins and numbers could be a wide export. The annotation's runs tell."""
    layouts = [finding.layout for finding in findings.of("annotations") if finding.layout]
    cells = {cell for layout in layouts for row in layout.sample for cell in row}
    n_rows = min((len(layout.sample) for layout in layouts), default=0)
    for index, finding in enumerate(findings):
        runs = finding.plan.runs if finding.plan and finding.doubt else {}
        if runs and len(match_runs(runs, cells)) >= max(2, min(len(runs), n_rows) / 2):
            findings[index] = replace(finding, doubt="")


def _drop_what_is_not_needed(findings: _Findings, is_export_named: bool) -> None:
    if findings.of("pair_results") or findings.of("qc_files"):
        has_design = findings.of("comparisons") or any(
            not f.doubt for f in findings.of("annotations")
        )
        findings.ignore("exports", "", lambda f: f.doubt and not has_design and _is_guess(f))
    if any(not finding.fault for finding in findings.of("exports")):
        findings.ignore("pair_results", "", lambda finding: finding.fault)
    plans = [finding.plan for finding in findings.of("exports") if finding.plan]
    if not is_export_named and (best := _best_of_one_search(plans)):
        why = f"the same search as {best.layout.path.name}"
        findings.ignore("exports", why, lambda finding: finding.plan is not best)
    if plans and not any(plan.has_run_names for plan in plans):
        findings.ignore("annotations", "the table has its own design, and no run names")
    if findings.of("pair_results") and not findings.of("exports"):
        for role in ("annotations", "comparisons"):
            findings.ignore(role, "pair results need none")
    elif not findings.of("exports"):
        findings.ignore(
            "annotations", "", lambda finding: finding.fault and findings.of("qc_files")
        )


def _is_guess(finding: Finding) -> bool:
    return not finding.layout or not formats.find_vendor_format(finding.layout)


def _best_of_one_search(plans: list[ExportPlan]) -> ExportPlan | None:
    """FragPipe and DIA-NN write several tables of one search."""
    kinds = {plan.format.name for plan in plans}
    if kinds == {formats.FRAGPIPE.name} and len({frozenset(plan.runs) for plan in plans}) == 1:
        by_level = sorted(plans, key=lambda p: ("peptide", "precursor", "protein").index(p.level))
        peptide_tables = [plan for plan in by_level if plan.level == "peptide"]
        return by_level[0] if len(peptide_tables) <= 1 else None
    if kinds == {formats.DIANN.name} and len({plan.layout.path.stem for plan in plans}) == 1:
        return min(plans, key=lambda plan: plan.layout.kind != "parquet")
    return None


def _are_parts(exports: list[Finding]) -> bool:
    """TPP has a table per experiment, and the authors' scripts one per trypticity."""
    kinds = {finding.plan.format.name if finding.plan else "" for finding in exports}
    stems = {re.sub(r"_[FH]T\.", ".", finding.path.name) for finding in exports}
    return kinds == {formats.TPP.name} or (kinds == {formats.AUTHORS.name} and len(stems) == 1)


def _find_gaps(findings: _Findings, folder: Path, settings: InputSettings) -> list[InputError]:
    def lacks(what: str, mend: str) -> InputError:
        return IncompleteDatasetError.at(folder, f"there is no {what}", mend)

    plans = [finding.plan for finding in findings.of("exports") if finding.plan]
    if not plans:
        is_expected = findings.of("annotations") or findings.of("comparisons")
        if findings.of("pair_results") or (findings.of("qc_files") and not is_expected):
            return []
        ignored = "; ".join(f"{f.path.name}: {f.doubt}" for f in findings.of("")[:8])
        what = f"export or other table of intensities{f' (ignored, {ignored})' if ignored else ''}"
        return [lacks(what, "Add it; name the columns of an unknown format in [input.columns]")]
    if results := findings.of("pair_results"):
        problem = f"{plans[0].layout.path.name} has intensities and {results[0].path.name} results"
        return [InputError.at(folder, problem, "Give each a folder of its own")]

    plan, has_comparisons = plans[0], bool(findings.of("comparisons"))
    annotation = next((finding.layout for finding in findings.of("annotations")), None)
    layouts = [plan.layout, *([annotation] if annotation else [])]
    gaps = [
        InputError.at(
            folder, f"no table has the column `{name}`", f"Correct [input.columns] {role}"
        )
        for role, name in settings.columns.model_dump(exclude_none=True).items()
        if role != "intensity" and not any(layout.find(name) for layout in layouts)
    ]
    roles, conditions = set(), set()
    found = (plan.texts, find_roles(annotation, settings.columns) if annotation else {})
    for layout, columns in zip(layouts, found, strict=False):
        roles |= set(columns)
        for role in set(columns) & {"condition", "concentration"}:
            conditions |= set(layout.sample_of(columns[role])) - {UNSET_CONDITION}
    is_gradient = "temperature" in roles or any(map(split_temperature, conditions))
    is_gradient |= bool(annotation and find_tmt_labels(annotation))
    has_design = bool(conditions) and (is_gradient or has_comparisons)
    if not annotation and not has_design and (plan.format.is_vendor or plan.runs):
        mend = (
            "Add a table with the columns run, condition, temperature and replicate; for abundance "
            "data one with run and condition, and comparisons.csv"
        )
        gaps.append(lacks(f"annotation of the runs in {plan.layout.path.name}", mend))
    elif not is_gradient and not has_comparisons:
        gaps.append(no_design(layouts[-1].path))
    if not findings.of("fastas") and _needs_fasta(plan, is_gradient and not has_comparisons):
        gaps.append(lacks("FASTA, which peptide data needs", "Add the FASTA of the search"))
    return gaps


def _needs_fasta(plan: ExportPlan, is_thermal: bool) -> bool:
    """A tidy table may stand alone, if it names its peptides' proteins."""
    is_enough = "protein" in plan.texts and (plan.format is formats.TIDY or not is_thermal)
    return plan.level != "protein" and not is_enough

"""The parts of a condition's report that rest on annotations, domains and structures."""

import numpy as np

from liptp_assets.analyses.calls import is_significant
from liptp_assets.reports import charts, palette
from liptp_assets.reports.blocks import Axis, Block, Chart, Listing, Section, list_columns
from liptp_assets.schemas.analyses import ConditionInputs
from liptp_assets.schemas.annotations import (
    DOMAIN_SHIFTS,
    FEATURE_TESTS,
    FLATNESS_BY_PLDDT,
    SET_ENRICHMENT,
    STRUCTURE_CHAINS,
    AnnotationTests,
    StructureAnalysis,
)
from liptp_assets.settings.report import ReportSettings

MAX_SETS_DRAWN = 12
MAX_POINTS_DRAWN = 4000


def describe_annotations(inputs: ConditionInputs) -> list[Section]:
    """A section for each kind of file that the dataset has."""
    sections = []
    tests, domains, structures = inputs.annotations, inputs.domains, inputs.structures
    if tests and (len(tests.sets) or len(tests.features)):
        sections.append(_describe_tests(tests, inputs.settings.report))
    if domains and len(domains.domains):
        ranked = domains.domains.sort_values("p_value", kind="stable")
        names = [name for name in DOMAIN_SHIFTS.names if name != "z"]
        listing = Listing("Shifts per domain", list_columns(DOMAIN_SHIFTS, ranked, names))
        sections.append(Section("Domains", [listing], DOMAIN_SHIFTS.description))
    if structures and len(structures.chains):
        sections.append(_describe_structures(structures))
    return sections


def _describe_tests(tests: AnnotationTests, settings: ReportSettings) -> Section:
    blocks: list[Block] = []
    if len(tests.sets):
        enriched = tests.sets[is_significant(tests.sets, settings)].head(MAX_SETS_DRAWN)
        rows = enriched.to_dict("records")
        chart = charts.bars(
            "Most clearly enriched sets",
            [row["description"] or row["set"] for row in rows],
            {"fold enrichment": (enriched["fold_enrichment"], palette.VERMILLION)},
            "Stabilised members over the expected number",
            [f"{r['n_stabilised']:,} of {r['n_tested']:,}, q = {r['q_value']:.2g}" for r in rows],
            empty=f"No set is enriched at q ≤ {settings.max_q_value:g}.",
            span=12,
        )
        blocks += [chart, Listing("All sets", list_columns(SET_ENRICHMENT, tests.sets))]
    if len(tests.features):
        caption = "An AUC above 0.5 means that stabilised proteins tend to have higher values."
        columns = list_columns(FEATURE_TESTS, tests.features)
        blocks.append(Listing("Numeric features", columns, caption))
    return Section("Annotations", blocks, "The stabilised proteins against all that were tested.")


def _describe_structures(structures: StructureAnalysis) -> Section:
    no_plddt = "No measured peptide lies wholly in a structure that has pLDDT values."
    blocks: list[Block] = [
        _flatness(structures, no_plddt),
        Listing(
            "Flatness by band of pLDDT",
            list_columns(FLATNESS_BY_PLDDT, structures.flatness_by_plddt),
            empty=no_plddt,
            span=6,
        ),
        Listing("Chains", list_columns(STRUCTURE_CHAINS, structures.chains)),
    ]
    lead = "Copies with the residue scores as B-factors stand in a folder beside this report."
    return Section("Structures", blocks, lead)


def _flatness(structures: StructureAnalysis, empty: str) -> Chart:
    peptides = structures.flatness
    every = max(int(np.ceil(len(peptides) / MAX_POINTS_DRAWN)), 1)
    drawn = peptides.iloc[::every]
    caption = "A disordered stretch has nothing to unfold, so its profile tends to be flat."
    if structures.spearman_rho is not None:
        caption += f" Spearman's rho is {structures.spearman_rho:.2f}."
    if every > 1:
        caption += f" One peptide in {every} is drawn."
    points = {"x": drawn["plddt"], "y": drawn["log2_range"], "tips": drawn["peptide"]}
    return charts.scatter(
        "Profile flatness against pLDDT",
        [{"type": "points", **points, "colour": palette.BLUE, "size": 2.2, "opacity": 0.5}],
        Axis("Mean pLDDT of the peptide (0 to 100)"),
        Axis("Range of log2 intensity", starts_at_zero=True),
        caption=caption,
        empty=empty,
    )

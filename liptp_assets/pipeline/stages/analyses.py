"""Proteome-wide analyses of one condition."""

from liptp_assets.analyses.domains import estimate_domain_shifts
from liptp_assets.analyses.enrichment import compare_annotations
from liptp_assets.analyses.structures import analyse_structures
from liptp_assets.pipeline.stage import Inputs, stage
from liptp_assets.pipeline.stages.reading import COMPARISON, PROTEOME, comparison, measurements
from liptp_assets.pipeline.stages.scores import FLOOR, peptide_positions
from liptp_assets.pipeline.stages.shifts import melting_shifts, result_tables
from liptp_assets.readers.protein_annotations import read_domains, read_protein_annotations
from liptp_assets.readers.structures import read_structures
from liptp_assets.reports.structure_files import write_structure_files
from liptp_assets.schemas import annotations, zscores
from liptp_assets.zscores.gradient_ends import compare_gradient_ends


@stage(
    "analyse_condition",
    "analyses",
    kinds=("numpy",),
    needs=(measurements, peptide_positions),
    parts=(COMPARISON,),
    settings=(*FLOOR, "zscores"),
    tables={
        "proteins": zscores.GRADIENT_END_PROTEINS,
        "peptides": zscores.GRADIENT_END_PEPTIDES,
        "temperatures": zscores.GRADIENT_END_TEMPERATURES,
    },
    published=("proteins", "peptides", "temperatures"),
)
def gradient_end_tests(inputs: Inputs) -> zscores.GradientEndTests:
    """What differs at the lowest temperatures (native state) and the highest (aggregation)."""
    positions = inputs[peptide_positions]
    return compare_gradient_ends(comparison(inputs), inputs.condition, positions, inputs.settings)


@stage(
    "analyse_condition",
    "analyses",
    kinds=("scipy",),
    needs=(result_tables,),
    files=("protein_annotations",),
    settings=("report",),
    tables={"sets": annotations.SET_ENRICHMENT, "features": annotations.FEATURE_TESTS},
    published=("sets", "features"),
    applies=lambda subject: bool(subject.contents.protein_annotations),
)
def annotation_tests(inputs: Inputs) -> annotations.AnnotationTests:
    """Which sets of proteins, and which numeric features, go with being stabilised."""
    annotated = read_protein_annotations(inputs.subject.contents.protein_annotations)
    return compare_annotations(annotated, inputs[result_tables], inputs.settings.report)


@stage(
    "analyse_condition",
    "analyses",
    needs=(result_tables, melting_shifts),
    files=("domains",),
    tables={"domains": annotations.DOMAIN_SHIFTS},
    published=("domains",),
    applies=lambda subject: bool(subject.contents.domains),
)
def domain_shifts(inputs: Inputs) -> annotations.DomainShifts:
    """The melting shift of each domain in your table of domains."""
    domains = read_domains(inputs.subject.contents.domains)
    return estimate_domain_shifts(domains, inputs[result_tables], inputs[melting_shifts])


@stage(
    "analyse_condition",
    "analyses",
    needs=(measurements, result_tables),
    parts=(COMPARISON, PROTEOME),
    files=("structures",),
    settings=FLOOR,
    tables={
        "chains": annotations.STRUCTURE_CHAINS,
        "flatness": annotations.PEPTIDE_FLATNESS,
        "flatness_by_plddt": annotations.FLATNESS_BY_PLDDT,
    },
    published=("chains", "flatness", "flatness_by_plddt"),
    applies=lambda subject: bool(subject.contents.structures),
)
def scored_structures(inputs: Inputs) -> annotations.StructureAnalysis:
    """Copies of your structures with scores as B-factors, and profile flatness against pLDDT."""
    paths, results = inputs.subject.contents.structures, inputs[result_tables]
    measured, settings = comparison(inputs), inputs.settings.thermal
    analysis = analyse_structures(read_structures(paths), measured, results, settings)
    folder = inputs.files_folder / "structures"
    write_structure_files(folder, read_structures(paths), analysis, results)
    return analysis

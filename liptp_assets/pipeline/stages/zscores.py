"""Z scores, from pairs of conditions up to a study."""

from liptp_assets.pipeline.stage import Inputs, stage
from liptp_assets.pipeline.stages.reading import has_export, measurements
from liptp_assets.pipeline.stages.shifts import melting_shifts
from liptp_assets.pipeline.subject import Subject
from liptp_assets.readers.z_score_inputs import read_comparisons, read_gene_map, read_pair_results
from liptp_assets.schemas import zscores
from liptp_assets.schemas.measurements import EXCLUDED
from liptp_assets.zscores.datasets import merge_pairs
from liptp_assets.zscores.pairs import score_intensities, score_melting_shifts, score_pair_results
from liptp_assets.zscores.studies import merge_datasets, merge_perturbations


def _has_pairs(subject: Subject) -> bool:
    return has_export(subject) or bool(subject.contents.pair_results)


@stage(
    "finish_dataset",
    "z_scores",
    kinds=("numpy",),
    needs=(measurements, melting_shifts),
    files=("comparisons", "pair_results"),
    settings=("perturbation", "zscores", "input.scale"),
    tables={
        "proteins": zscores.PAIR_Z_SCORES,
        "peptides": zscores.PAIR_PEPTIDE_Z_SCORES,
        "excluded": EXCLUDED,
    },
    published=("proteins", "peptides", "excluded"),
    applies=_has_pairs,
)
def pair_z_scores(inputs: Inputs) -> zscores.PairZScores:
    """A Z score per protein and pair: by MS-EmpiRe, from melting shifts, or from your own tests."""
    contents, settings = inputs.subject.contents, inputs.settings
    measured, perturbation = inputs.optional(measurements), settings.perturbation
    perturbation = perturbation or inputs.subject.name
    if measured is None:
        return score_pair_results(read_pair_results(*contents.pair_results), perturbation, settings)
    if measured.is_thermal:
        shifts = inputs.by_name(melting_shifts)
        proteins = {condition: each.proteins for condition, each in shifts.items()}
        return score_melting_shifts(measured, proteins, settings)
    pairs = read_comparisons(*contents.comparisons)
    return score_intensities(measured, pairs, perturbation, settings, inputs.map_shards)


@stage(
    "finish_dataset",
    "z_scores",
    needs=(pair_z_scores,),
    files=("gene_maps",),
    tables={"proteins": zscores.DATASET_Z_SCORES},
    published=("proteins",),
    applies=_has_pairs,
)
def dataset_z_scores(inputs: Inputs) -> zscores.DatasetZScores:
    """The pairs of each perturbation merged, allowing for the conditions that they share."""
    gene_maps = inputs.subject.contents.gene_maps
    return merge_pairs(inputs[pair_z_scores], read_gene_map(*gene_maps) if gene_maps else None)


@stage(
    "merge_study",
    "z_scores",
    needs=(dataset_z_scores,),
    tables={"proteins": zscores.PERTURBATION_Z_SCORES},
    published=("proteins",),
)
def perturbation_z_scores(inputs: Inputs) -> zscores.PerturbationZScores:
    """The datasets of each perturbation merged."""
    return merge_datasets(inputs.by_name(dataset_z_scores))


@stage(
    "merge_study",
    "z_scores",
    needs=(perturbation_z_scores,),
    tables={"proteins": zscores.COMBINED_Z_SCORES},
    published=("proteins",),
)
def combined_z_scores(inputs: Inputs) -> zscores.CombinedZScores:
    """All perturbations merged: the survival score, or how generally a protein is stabilised."""
    return merge_perturbations(inputs[perturbation_z_scores])

"""Melting shifts, error rates, and the result tables that join them to the published score."""

from liptp_assets.pipeline.stage import Inputs, stage
from liptp_assets.pipeline.stages import scores
from liptp_assets.pipeline.stages.reading import COMPARISON, PROTEOME, comparison, measurements
from liptp_assets.schemas import results, shifts
from liptp_assets.schemas.measurements import EXCLUDED
from liptp_assets.thermal.results import assemble_results
from liptp_assets.thermal.score_error_rates import estimate_score_error_rates
from liptp_assets.thermal.shifts import estimate_melting_shifts


@stage(
    "analyse_condition",
    "shifts_and_error_rates",
    kinds=("numpy",),
    needs=(measurements, scores.peptide_positions),
    parts=(COMPARISON,),
    settings=(*scores.FLOOR, "shifts.min_change_share", "report.max_q_value"),
    tables={
        "proteins": shifts.PROTEIN_SHIFTS,
        "peptides": shifts.PEPTIDE_SHIFTS,
        "regions": shifts.REGION_SHIFTS,
    },
    published=("regions",),
)
def melting_shifts(inputs: Inputs) -> shifts.MeltingShifts:
    """How many degrees each peptide and protein moves, with an interval, a p and a q-value."""
    positions = inputs[scores.peptide_positions]
    return estimate_melting_shifts(comparison(inputs), inputs.condition, positions, inputs.settings)


@stage(
    "analyse_condition",
    "shifts_and_error_rates",
    kinds=("pytorch",),
    needs=(
        measurements,
        scores.peptide_positions,
        scores.profile_clusters,
        scores.peptide_scores,
        scores.protein_scores,
    ),
    parts=(COMPARISON,),
    settings=(*scores.ALL_STEPS, "shifts.relabelled_peptides", "shifts.seed"),
    tables={"rates": shifts.SCORE_ERROR_RATES},
    published=("rates",),
)
def score_error_rates(inputs: Inputs) -> shifts.ScoreErrorRates:
    """The published score's false discovery rate, from relabellings that cancel the treatment."""
    return estimate_score_error_rates(
        comparison(inputs),
        inputs.condition,
        inputs[scores.peptide_positions],
        inputs[scores.profile_clusters],
        inputs[scores.peptide_scores],
        inputs[scores.protein_scores],
        inputs.settings,
    )


@stage(
    "analyse_condition",
    "shifts_and_error_rates",
    needs=(
        measurements,
        scores.scaled_intensities,
        scores.curve_areas,
        scores.peptide_scores,
        scores.peptide_positions,
        scores.residue_scores,
        scores.protein_scores,
        melting_shifts,
    ),
    parts=(COMPARISON, PROTEOME),
    tables={
        "proteins": results.PROTEIN_RESULTS,
        "peptides": results.PEPTIDE_RESULTS,
        "residues": results.RESIDUE_RESULTS,
        "excluded": EXCLUDED,
    },
    published=("proteins", "peptides", "residues", "excluded"),
)
def result_tables(inputs: Inputs) -> results.ConditionResults:
    """The published scores beside the melting shifts, and every peptide that was left out."""
    return assemble_results(
        comparison(inputs),
        inputs[scores.peptide_positions],
        inputs[scores.peptide_scores],
        inputs[scores.residue_scores],
        inputs[scores.protein_scores],
        inputs[melting_shifts],
        [inputs[scores.scaled_intensities].excluded, inputs[scores.curve_areas].excluded],
    )

"""The seven steps of the published score."""

import pandas as pd

from liptp_assets.pipeline.stage import Inputs, stage
from liptp_assets.pipeline.stages.reading import COMPARISON, PROTEOME, comparison, measurements
from liptp_assets.schemas import scores
from liptp_assets.schemas.curves import GP_MODELS, SCALED_PEPTIDES, Posteriors, ScaledIntensities
from liptp_assets.thermal.areas import find_curve_areas
from liptp_assets.thermal.gp import fit_gaussian_processes
from liptp_assets.thermal.peptide_scores import score_peptides
from liptp_assets.thermal.positions import locate_peptides
from liptp_assets.thermal.protein_scores import score_proteins
from liptp_assets.thermal.residue_scores import score_residues
from liptp_assets.thermal.scaling import scale_intensities
from liptp_assets.thermal.shapes import cluster_profiles


def _thermal(*keys: str) -> tuple[str, ...]:
    return tuple(f"thermal.{key}" for key in keys)


FLOOR = _thermal("quantity_floor", "keep_quantity_at_floor")
_SCALING = _thermal("max_missing_share", "max_missing_runs", "scale_per_replicate")
_ENGINE = _thermal("engine", "device", "min_noise_variance", "grid_points")
_ADAM = _thermal("adam_learning_rate", "adam_max_steps", "adam_tolerance")
_WELL_FITTED = _thermal("min_goodness_of_fit", "min_weight")
_AREAS = _thermal("band_sd", "binding_window_c", "aggregation_window_c")
_SHAPES = _thermal("n_clusters", "fuzziness", "seed", "flat_range", "monotonous_divisor")
_QUANTILE = _thermal("quantile", "quantile_method")


@stage(
    "analyse_condition",
    "published_score",
    needs=(measurements,),
    parts=(COMPARISON,),
    settings=FLOOR + _SCALING,
    tables={"peptides": SCALED_PEPTIDES},
)
def scaled_intensities(inputs: Inputs) -> ScaledIntensities:
    """Step 1. The peptides that pass the filters, scaled from 0 to 1 within each condition."""
    return scale_intensities(inputs[measurements], inputs.condition, inputs.settings.thermal)


@stage(
    "analyse_condition",
    "published_score",
    kinds=("pytorch",),
    needs=(scaled_intensities,),
    settings=_ENGINE + _ADAM,
    tables={"models": GP_MODELS},
)
def gp_posteriors(inputs: Inputs) -> Posteriors:
    """Step 2. Three Gaussian processes per peptide: control, treated, and both pooled."""
    scaled = inputs[scaled_intensities]
    return fit_gaussian_processes(scaled, inputs.settings.thermal, inputs.map_shards)


@stage(
    "analyse_condition",
    "published_score",
    kinds=("numpy",),
    needs=(gp_posteriors,),
    settings=_WELL_FITTED + _AREAS,
    tables={"regions": scores.CURVE_AREAS, "peptides": scores.WELL_FITTED_PEPTIDES},
)
def curve_areas(inputs: Inputs) -> scores.CurveAreas:
    """Step 3. Where the two curves part, classed as stabilisation, aggregation or binding."""
    return find_curve_areas(inputs[gp_posteriors], inputs.settings.thermal)


@stage(
    "analyse_condition",
    "published_score",
    kinds=("numpy",),
    needs=(gp_posteriors,),
    settings=_WELL_FITTED + _SHAPES,
    tables={"peptides": scores.PEPTIDE_SHAPES, "clusters": scores.CLUSTERS},
)
def profile_clusters(inputs: Inputs) -> scores.ProfileClusters:
    """Step 4. Fuzzy clusters of the curves, which give each one its shape."""
    return cluster_profiles(inputs[gp_posteriors], inputs.settings.thermal)


@stage(
    "analyse_condition",
    "published_score",
    needs=(gp_posteriors, curve_areas, profile_clusters),
    tables={"scores": scores.PEPTIDE_SCORES},
)
def peptide_scores(inputs: Inputs) -> scores.PeptideScores:
    """Step 5. The areas, signed by shape, so that a positive score means stabilised."""
    return score_peptides(inputs[gp_posteriors], inputs[curve_areas], inputs[profile_clusters])


@stage(
    "analyse_condition",
    "published_score",
    needs=(measurements,),
    parts=(COMPARISON, PROTEOME),
    tables={"positions": scores.PEPTIDE_POSITIONS},
)
def peptide_positions(inputs: Inputs) -> scores.PeptidePositions:
    """Step 6. Where each peptide lies in its protein, if it occurs just once in the FASTA."""
    return locate_peptides(comparison(inputs))


@stage(
    "analyse_condition",
    "published_score",
    needs=(peptide_scores, peptide_positions),
    settings=_QUANTILE,
    tables={"table": scores.RESIDUE_SCORES},
)
def residue_scores(inputs: Inputs) -> pd.DataFrame:
    """Step 7. Per residue, a weighted quantile of the scores of the peptides that cover it."""
    return score_residues(
        inputs[peptide_scores], inputs[peptide_positions], inputs.settings.thermal
    )


@stage(
    "analyse_condition",
    "published_score",
    needs=(measurements, peptide_scores, peptide_positions, residue_scores),
    parts=(COMPARISON,),
    settings=_QUANTILE,
    tables={"table": scores.PROTEIN_SCORES},
)
def protein_scores(inputs: Inputs) -> pd.DataFrame:
    """Step 7. Per protein, a weighted quantile of its residues' scores."""
    return score_proteins(
        inputs[peptide_scores],
        inputs[peptide_positions],
        inputs[residue_scores],
        inputs.settings.thermal,
        inputs[measurements].is_protein_level,
    )


ALL_STEPS = FLOOR + _SCALING + _ENGINE + _ADAM + _WELL_FITTED + _AREAS + _SHAPES + _QUANTILE
"""The settings of a stage that goes through all seven steps by itself."""

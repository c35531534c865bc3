"""The published score, from the areas between two curves to residues and proteins."""

from dataclasses import dataclass, field

import pandas as pd

from liptp_assets.schemas.measurements import PEPTIDE, PROTEIN, Floats
from liptp_assets.schemas.table import Column, Table

SHAPES = ("flat", "decreasing", "increasing", "valley", "peak")
REGION_CLASSES = ("stabilisation", "aggregation", "binding")

_SHAPE_WORDS = "`decreasing`, `increasing`, `valley`, `peak` or `flat`"
SHAPE = Column("shape", "text", f"Shape of the treated curve: {_SHAPE_WORDS}.")
CONTROL_SHAPE = Column("control_shape", "text", f"Shape of the control curve: {_SHAPE_WORDS}.")
WEIGHT = Column(
    "weight",
    "number",
    "A peptide's goodness of fit, summed over both conditions. A residue has the median of its "
    "peptides, a protein that of its residues.",
)
SCORES = (
    Column(
        "stabilisation_score",
        "number",
        "Area between the curves where they part inside the gradient. Positive is stabilised.",
    ),
    Column(
        "aggregation_score",
        "number",
        "Area between the curves where they stay apart at the top of the gradient. Positive "
        "if the treated curve ends higher (decreasing, valley) or lower (increasing, peak), as "
        "with more aggregation.",
    ),
    Column(
        "binding_score",
        "number",
        "Absolute area between the curves where they differ from the start of the gradient.",
    ),
)
SCORE_NAMES = tuple(column.name for column in SCORES)
START = Column("start", "integer", "First residue in the protein, counted from 1.")
END = Column("end", "integer", "Last residue in the protein, counted from 1 and included.")
POSITION = Column("position", "integer", "Residue number in the FASTA sequence, counted from 1.")
PROTEIN_LENGTH = Column("protein_length", "integer", "Residues in the FASTA sequence.")

WELL_FITTED_PEPTIDES = Table(
    "well_fitted_peptides",
    "One row per peptide whose curves fit well enough to be scored.",
    (PEPTIDE, WEIGHT),
    key=("peptide",),
)
CURVE_AREAS = Table(
    "curve_areas",
    "One row per region: a stretch of the gradient where the predictive bands do not overlap.",
    (
        PEPTIDE,
        Column("region_class", "text", "`stabilisation`, `aggregation` or `binding`."),
        Column("start_c", "number", "The region's first grid point, in degrees Celsius."),
        Column("end_c", "number", "The region's last grid point, in degrees Celsius."),
        Column("apex_c", "number", "Where the curves differ most, in degrees Celsius."),
        Column("area", "number", "Treated minus control mean, summed over the grid points."),
    ),
)
PEPTIDE_SHAPES = Table(
    "profile_clusters",
    "One row per well-fitted peptide, with the cluster and the shape of both its curves.",
    (
        PEPTIDE,
        Column("control_cluster", "integer", "Cluster of the control curve."),
        Column("cluster", "integer", "Cluster of the treated curve."),
        CONTROL_SHAPE,
        SHAPE,
    ),
    key=("peptide",),
)
CLUSTERS = Table(
    "clusters",
    "One row per cluster of curves.",
    (
        Column("cluster", "integer", "Number from 1, in the order of falling drop."),
        Column("shape", "text", f"Shape of the median profile: {_SHAPE_WORDS}."),
        Column("n_curves", "integer", "Control and treated curves in the cluster."),
    ),
    key=("cluster",),
)
PEPTIDE_SCORES = Table(
    "peptide_scores",
    "One row per peptide that has the published scores.",
    (PEPTIDE, SHAPE, CONTROL_SHAPE, *SCORES, WEIGHT),
    key=("peptide",),
)
PEPTIDE_POSITIONS = Table(
    "peptide_positions",
    "One row per peptide that occurs exactly once in the FASTA.",
    (PEPTIDE, PROTEIN, START, END, PROTEIN_LENGTH),
    key=("peptide",),
)
UNPLACED_PEPTIDES = Table(
    "unplaced_peptides",
    "One row per peptide of a dataset without a FASTA, with the protein that the input names.",
    (PEPTIDE, PROTEIN),
    key=("peptide",),
)
RESIDUE_SCORES = Table(
    "residue_scores",
    "One row per residue that a scored peptide covers.",
    (PROTEIN, POSITION, *SCORES, WEIGHT),
    key=("protein", "position"),
)
PROTEIN_SCORES = Table(
    "protein_scores",
    "One row per protein that has the published scores.",
    (
        PROTEIN,
        *SCORES,
        WEIGHT,
        Column("n_peptides", "integer", "Scored peptides; empty for protein-level data."),
        PROTEIN_LENGTH,
        Column("coverage", "number", "Share of the residues that a scored peptide covers."),
        Column("share_stabilised", "number", "Share of covered residues with stabilisation > 0."),
        Column("share_aggregating", "number", "Share of covered residues with aggregation not 0."),
        Column("share_binding", "number", "Share of covered residues with binding > 0."),
    ),
    key=("protein",),
)


@dataclass(frozen=True)
class CurveAreas:
    """Where the treated curve parts from the control's.

    ``peptides`` is `WELL_FITTED_PEPTIDES`, ``regions`` is `CURVE_AREAS` and ``excluded`` is
    `EXCLUDED`, with an empty protein since posteriors do not name it. All are sorted by peptide.
    """

    peptides: pd.DataFrame
    regions: pd.DataFrame
    excluded: pd.DataFrame


@dataclass(frozen=True)
class ProfileClusters:
    """The shapes of the well-fitted peptides' curves.

    ``peptides`` is `PEPTIDE_SHAPES`. ``median_profiles`` has a row per row of ``clusters``
    (`CLUSTERS`) and a column per point of ``grid_c``, a part of the posteriors' grid.
    """

    peptides: pd.DataFrame
    clusters: pd.DataFrame
    grid_c: Floats
    median_profiles: Floats


@dataclass(frozen=True)
class PeptideScores:
    """``scores`` is `PEPTIDE_SCORES`; ``excluded`` is `EXCLUDED`, with an empty protein."""

    scores: pd.DataFrame
    excluded: pd.DataFrame


@dataclass(frozen=True)
class PeptidePositions:
    """``positions`` is `PEPTIDE_POSITIONS` and ``excluded`` is `EXCLUDED`.

    Peptide data without a FASTA has all its peptides in ``unplaced`` (`UNPLACED_PEPTIDES`).
    """

    positions: pd.DataFrame
    excluded: pd.DataFrame
    unplaced: pd.DataFrame = field(default_factory=UNPLACED_PEPTIDES.empty)
    notes: tuple[str, ...] = ()

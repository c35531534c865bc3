"""The result tables of one condition: the published scores beside the melting shifts."""

from dataclasses import dataclass

import pandas as pd

from liptp_assets.schemas.measurements import GENE, PEPTIDE, PROTEIN, TRYPTICITY
from liptp_assets.schemas.scores import END, PEPTIDE_SCORES, PROTEIN_SCORES, RESIDUE_SCORES, START
from liptp_assets.schemas.shifts import PEPTIDE_SHIFT_COLUMNS, PROTEIN_SHIFT_COLUMNS
from liptp_assets.schemas.table import Table

PEPTIDE_RESULTS = Table(
    "peptide_scores",
    "One row per peptide, with its published scores and its melting shift. Either may be empty.",
    (
        PEPTIDE,
        PROTEIN,
        GENE,
        TRYPTICITY,
        START,
        END,
        *PEPTIDE_SCORES.columns[1:],
        *PEPTIDE_SHIFT_COLUMNS,
    ),
    key=("peptide",),
)
RESIDUE_RESULTS = Table(
    "residue_scores",
    RESIDUE_SCORES.description,
    (PROTEIN, GENE, *RESIDUE_SCORES.columns[1:]),
    key=RESIDUE_SCORES.key,
)
PROTEIN_RESULTS = Table(
    "protein_scores",
    "One row per protein, with its published scores and its melting shift. Either may be empty.",
    (PROTEIN, GENE, *PROTEIN_SCORES.columns[1:], *PROTEIN_SHIFT_COLUMNS),
    key=("protein",),
)


@dataclass(frozen=True)
class ConditionResults:
    """`PEPTIDE_RESULTS`, `RESIDUE_RESULTS`, `PROTEIN_RESULTS` and every stage's `EXCLUDED`.

    Peptides are sorted by protein, start and peptide; the others by their first columns.
    """

    peptides: pd.DataFrame
    residues: pd.DataFrame
    proteins: pd.DataFrame
    excluded: pd.DataFrame

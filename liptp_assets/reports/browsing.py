"""Every protein and peptide of a condition as one can look them up, those left out included."""

import numpy as np
import pandas as pd

from liptp_assets.analyses.calls import name_calls
from liptp_assets.analyses.funnel import SCORE_STAGES
from liptp_assets.schemas.analyses import ConditionInputs
from liptp_assets.schemas.measurements import PROTEOME, Floats, Measurements
from liptp_assets.schemas.results import PEPTIDE_RESULTS, PROTEIN_RESULTS
from liptp_assets.schemas.scores import SCORE_NAMES
from liptp_assets.schemas.table import Column, Table
from liptp_assets.thermal.results import identify_peptides

LEFT_OUT = "left out"
"""The call of a protein, or group of proteins, none of whose peptides passed the filters."""

_CALL = Column("call", "text", "What the shift and its q-value say.")
_WHY_UNSCORED = Column("left_out", "text", "Why it has no part in its protein's published score.")
SHOWN_PEPTIDES = Table(
    "shown_peptides",
    "One row per measured peptide.",
    (*PEPTIDE_RESULTS.columns, _CALL, _WHY_UNSCORED),
)
SHOWN_PROTEINS = Table(
    "shown_proteins",
    "One row per protein with a result or a measured peptide.",
    (_CALL, *PROTEIN_RESULTS.columns, *(c for c in PROTEOME.columns if c.name == "description")),
)


def list_peptides(inputs: ConditionInputs, pair: Measurements) -> pd.DataFrame:
    """The columns of `SHOWN_PEPTIDES`, with ``measured_row`` and ``fitted_row`` (-1 if none).

    ``pair`` is the condition's measurements against the control.
    """
    identity = ["peptide", "protein", "trypticity", "start", "end"]
    measured = identify_peptides(pair.peptides, inputs.positions)[[*identity, "gene"]]
    results = inputs.results.peptides.drop(columns=[*identity[1:], "gene"])
    peptides = measured.merge(results, on="peptide", how="left", validate="one_to_one")

    excluded = inputs.results.excluded
    reasons = excluded[excluded["stage"].isin(SCORE_STAGES)].drop_duplicates("peptide")
    reasons = reasons.set_index("peptide")["reason"].reindex(peptides["peptide"])
    return peptides.assign(
        call=name_calls(peptides, inputs.settings.report),
        left_out=reasons.array,
        measured_row=np.arange(len(peptides)),
        fitted_row=pd.Index(inputs.scaled.peptides["peptide"]).get_indexer(peptides["peptide"]),
    ).sort_values(["protein", "start", "end", "peptide"], ignore_index=True)


def list_proteins(inputs: ConditionInputs, peptides: pd.DataFrame) -> pd.DataFrame:
    """The columns of `SHOWN_PROTEINS`, the smallest p-value first, else the largest shift."""
    results = inputs.results.proteins
    others = peptides[["protein", "gene"]].drop_duplicates("protein")
    others = others[pd.Index(results["protein"]).get_indexer(others["protein"]) < 0]
    proteins = pd.concat([results, others], ignore_index=True)
    entries = inputs.measurements.proteome.set_index("protein").reindex(proteins["protein"])
    proteins = proteins.assign(
        call=name_calls(proteins, inputs.settings.report).where(
            proteins.index < len(results), LEFT_OUT
        ),
        description=entries["description"].array,
        protein_length=entries["sequence"].str.len().to_numpy(float, na_value=np.nan),
        size=-proteins["delta_tm_c"].abs(),
    )
    return proteins.sort_values(["p_value", "size", "protein"], ignore_index=True)


def shown_points(inputs: ConditionInputs, pair: Measurements, peptides: pd.DataFrame) -> Floats:
    """A row per listed peptide: its scaled intensities, or without a fit those over its largest."""
    fitted_rows = peptides["fitted_row"].to_numpy()
    has_fit = fitted_rows >= 0
    points = np.empty((len(peptides), len(pair.runs)))
    points[has_fit] = inputs.scaled.values[fitted_rows[has_fit]]
    measured = pair.intensities[peptides["measured_row"].to_numpy()[~has_fit]]
    measured = np.where(np.isfinite(measured), measured.clip(min=0), np.nan)
    largest = np.fmax.reduce(measured, axis=1, keepdims=True)
    points[~has_fit] = measured / np.where(largest > 0, largest, 1.0)
    return points


def find_stretches(residues: pd.DataFrame) -> pd.DataFrame:
    """Neighbouring residues with equal scores as one row, with ``start`` and ``end``."""
    position = residues["position"].to_numpy(np.int64)
    proteins = residues["protein"].array
    goes_on = (np.diff(position) == 1) & np.asarray(proteins[1:] == proteins[:-1], dtype=bool)
    for name in SCORE_NAMES:
        goes_on &= np.diff(residues[name].to_numpy(float)) == 0
    first = np.flatnonzero(np.append(True, ~goes_on)[: len(residues)])
    last = np.append(first[1:], len(residues))[: len(first)] - 1
    stretches = residues[["protein", *SCORE_NAMES]].iloc[first]
    return stretches.assign(start=position[first], end=position[last])

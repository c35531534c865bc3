"""Which kind of experiment a dataset is."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

from liptp_assets.schemas.measurements import Measurements

Kind = Literal["lip", "tpp", "abundance"]

MIN_HALF_TRYPTIC_SHARE = 0.15
"""Proteinase K leaves a quarter of the peptides or more half tryptic, trypsin alone a tenth or
fewer."""
_NAMES = {"lip": "LiP", "tpp": "TPP", "abundance": "abundance"}


@dataclass(frozen=True)
class Assay:
    """The kind of experiment, and how it is known."""

    kind: Kind
    reason: str

    def __str__(self) -> str:
        return f"The assay is {_NAMES[self.kind]}: {self.reason}."


def find_assay(measurements: Measurements, chosen: Kind | None = None) -> Assay:
    """The `chosen` assay, or else LiP where the peptides show a second protease.

    Other data is TPP if it has a gradient of temperatures, and abundance if it has none.
    """
    if chosen:
        return Assay(chosen, "`assay` is set")
    otherwise: Kind = "tpp" if measurements.is_thermal else "abundance"
    if measurements.is_protein_level:
        return Assay(otherwise, "the values are those of proteins")
    share = half_tryptic_share(measurements.peptides)
    kind = "lip" if share >= MIN_HALF_TRYPTIC_SHARE else otherwise
    return Assay(kind, f"about {share:.0%} of the peptides are half tryptic (`assay` overrules)")


def half_tryptic_share(peptides: pd.DataFrame) -> float:
    """The share of peptides with an end that trypsin did not make.

    Without digest types only the C-terminus tells, and it shows half of such ends.
    """
    known = peptides.loc[peptides["trypticity"] != "", "trypticity"]
    if len(known):
        return float((known != "FT").mean())
    if peptides.empty:
        return 0.0
    return min(1.0, 2 * float((~peptides["peptide"].str.endswith(("K", "R"))).mean()))

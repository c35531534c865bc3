"""Which peptides count toward which protein."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from liptp_assets.schemas.measurements import Floats
from liptp_assets.schemas.scores import PeptidePositions
from liptp_assets.thermal.groups import Indices
from liptp_assets.thermal.shifts.pooling import Offsets, average_peptides, pool_peptides


class Proteins(NamedTuple):
    """``of_peptide`` is each peptide's protein, or -1. ``members`` are the peptides that have one,
    and ``of_member`` their proteins."""

    names: pd.Index
    of_peptide: Indices
    members: Indices
    of_member: Indices

    def pool(self, peptides: Offsets) -> Offsets:
        return pool_peptides(peptides.take(self.members), self.of_member, len(self.names))

    def average(self, values: NDArray[Any], peptides: Offsets) -> Floats:
        rows = self.members
        return average_peptides(values[rows], peptides.take(rows), self.of_member, len(self.names))


def group_peptides(
    peptides: pd.DataFrame, is_protein_level: bool, positions: PeptidePositions
) -> Proteins:
    """With a FASTA, a peptide counts only if it has one place in it, as in the published score."""
    is_member = peptides["start"].notna() | is_protein_level
    if not positions.unplaced.empty:
        is_member = peptides["protein"] != ""
    index, names = pd.factorize(peptides["protein"].where(is_member), sort=True)
    return Proteins(names, index, np.flatnonzero(index >= 0), index[index >= 0])

"""Proteins as numbers, and as genes."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from liptp_assets.thermal.results import find_genes
from liptp_assets.zscores.validation import validate_gene_map


def index_proteins(
    peptides: pd.DataFrame, proteome: pd.DataFrame
) -> tuple[NDArray[np.intp], pd.DataFrame]:
    """Each peptide's protein as a code, and per code its ``protein`` and ``gene``."""
    codes, proteins = pd.factorize(peptides["protein"], sort=True)
    genes = find_genes(peptides, proteome).reindex(proteins, fill_value="")
    return codes, pd.DataFrame({"protein": proteins, "gene": genes.array})


def map_to_genes(proteins: pd.Series, gene_map: pd.DataFrame) -> pd.Series:
    """The gene of each protein, or NaN.

    A group such as ``A;B`` that the map does not list has a gene if all its members have that one.
    """
    gene_of = validate_gene_map(gene_map)
    members = proteins.str.split(";").explode().str.strip().map(gene_of).astype("str")
    by_group = members.groupby(level=0)
    agreed = by_group.first().where(by_group.nunique(dropna=False) == 1)
    return proteins.map(gene_of).astype("str").fillna(agreed)

"""Proteins as numbers, and as genes."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from liptp_assets.thermal.results import find_genes


def index_proteins(
    peptides: pd.DataFrame, proteome: pd.DataFrame
) -> tuple[NDArray[np.intp], pd.DataFrame]:
    """Each peptide's protein as a code, and per code its ``protein`` and ``gene``."""
    codes, proteins = pd.factorize(peptides["protein"], sort=True)
    genes = find_genes(peptides, proteome).reindex(proteins, fill_value="")
    return codes, pd.DataFrame({"protein": proteins, "gene": genes.array})


def list_genes(gene_map: pd.DataFrame) -> pd.DataFrame:
    """The distinct rows of ``protein`` and ``gene`` that name a gene."""
    return gene_map.loc[gene_map["gene"].fillna("") != "", ["protein", "gene"]].drop_duplicates()


def map_to_genes(proteins: pd.Series, gene_map: pd.DataFrame) -> pd.Series:
    """The gene of each protein, or NaN.

    A group such as ``A;B`` that the map does not list has a gene if all its members have that one.
    """
    gene_of = list_genes(gene_map).set_index("protein")["gene"]
    members = proteins.str.split(";").explode().str.strip().map(gene_of).astype("str")
    by_group = members.groupby(level=0)
    agreed = by_group.first().where(by_group.nunique(dropna=False) == 1)
    return proteins.map(gene_of).astype("str").fillna(agreed)

"""Proteins as numbers, and as genes."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from liptp_assets.errors import InputError


def find_genes(peptides: pd.DataFrame, proteome: pd.DataFrame) -> pd.Series:
    named = pd.concat([proteome[["protein", "gene"]], peptides[["protein", "gene"]]])
    return named[named["gene"] != ""].drop_duplicates("protein").set_index("protein")["gene"]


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
    known = gene_map.loc[gene_map["gene"].fillna("") != "", ["protein", "gene"]].drop_duplicates()
    if (is_repeated := known.duplicated("protein")).any():
        protein = known.loc[is_repeated, "protein"].min()
        genes = " and ".join(sorted(known.loc[known["protein"] == protein, "gene"]))
        mend = "Give each protein one gene"
        raise InputError.at("gene map", f"it has the genes {genes}", mend, f"protein {protein}")
    gene_of = known.set_index("protein")["gene"]
    members = proteins.str.split(";").explode().str.strip().map(gene_of).astype("str")
    by_group = members.groupby(level=0)
    agreed = by_group.first().where(by_group.nunique(dropna=False) == 1)
    return proteins.map(gene_of).astype("str").fillna(agreed)

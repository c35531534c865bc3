"""Where trypsin cuts: after K or R, unless P follows."""

import numpy as np
import pandas as pd

NEITHER, SEMI, FULL = 0, 1, 2


def strip_modifications(sequences: pd.Series) -> pd.Series:
    return sequences.str.replace(r"[^A-Z]+", "", regex=True)


def count_internal_sites(residues: pd.Series) -> np.ndarray:
    """The missed cleavages of each stripped sequence."""
    before_end = residues.str.replace(r"[KR]P|.$", "", regex=True)
    return (
        before_end.str.len() - before_end.str.replace(r"[KR]+", "", regex=True).str.len()
    ).to_numpy()


def classify_ends(residues: pd.Series, before: pd.Series, after: pd.Series) -> np.ndarray:
    """`FULL`, `SEMI` or `NEITHER`. A protein's end counts only beside a site or the other end."""
    starts_at_site = (before.isin(["K", "R"]) & ~residues.str.startswith("P")).to_numpy()
    ends_at_site = (residues.str.endswith(("K", "R")) & (after != "P")).to_numpy()
    starts_protein, ends_protein = (before == "-").to_numpy(), (after == "-").to_numpy()
    is_full = (starts_at_site | starts_protein) & (ends_at_site | ends_protein)
    is_semi = (starts_at_site | ends_at_site) & ~starts_protein & ~ends_protein
    return np.select([is_full, is_semi], [FULL, SEMI], NEITHER)

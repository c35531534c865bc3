"""Small inputs for the Z score tests."""

import numpy as np
import pandas as pd

from liptp_assets.api.zscores import merge_pairs, score_pair_results
from liptp_assets.schemas.measurements import PEPTIDES, RUNS, Measurements
from liptp_assets.settings import Settings

EXACT = Settings()
PUBLISHED = Settings.model_validate({"zscores": {"convention": "published"}})


def pairs(*names):
    """``pairs("ab", "ac")`` compares b and c with a."""
    return pd.DataFrame(map(tuple, names), columns=["reference", "test"], dtype="str")


def noise(n_peptides, n_runs, seed=0):
    """Linear intensities in which nothing changes."""
    rng = np.random.default_rng(seed)
    return np.exp2(rng.normal(20, 2, (n_peptides, 1)) + rng.normal(0, 0.3, (n_peptides, n_runs)))


def measurements(conditions, intensities=None, **fields):
    """A run per condition named, and three peptides per protein."""
    if intensities is None:
        intensities = noise(150, len(conditions))
    runs = pd.DataFrame({"condition": list(conditions), "temperature_c": np.nan})
    runs["replicate"] = runs.groupby("condition").cumcount().astype(str)
    runs["run"] = runs["condition"] + runs["replicate"]
    peptides = pd.DataFrame(
        [(f"pep{row:05d}", f"P{row // 3:05d}", "", "") for row in range(len(intensities))],
        columns=["peptide", "protein", "gene", "trypticity"],
    ).assign(is_proteotypic=True, is_contaminant=False, is_irt=False, is_foreign=False)
    runs = RUNS.conform(runs.assign(perturbation=runs["condition"], is_excluded=False))
    return Measurements(runs, PEPTIDES.conform(peptides), intensities, **fields)


def results(z_by_pair, **columns):
    """Pair results from ``{"ab": {protein: z}}``."""
    rows = [
        (*pair, protein, z, np.nan, z)
        for pair, z_by_protein in z_by_pair.items()
        for protein, z in z_by_protein.items()
    ]
    names = ["reference", "test", "protein", "effect", "p_value", "statistic"]
    return pd.DataFrame(rows, columns=names).assign(**columns)


def dataset(z_by_pair, perturbation="starved", settings=EXACT, gene_map=None):
    return merge_pairs(score_pair_results(results(z_by_pair), perturbation, settings), gene_map)


def z_of(scores):
    return scores.proteins.set_index("protein")["z"].to_dict()

"""How well each protein is measured. Better-measured ones are called more often, whatever else."""

import numpy as np
import pandas as pd

from liptp_assets.schemas.measurements import Floats, Measurements
from liptp_assets.schemas.results import ConditionResults

MEASUREDNESS = ["n_measured_peptides", "cold_intensity", "replicate_scatter"]
_DEGREE = 3  # The chance of a call bends at both ends.
_PROTEINS_PER_TERM = 10  # The usual least for a regression.
_RIDGE = 0.1  # Keeps a logistic fit finite when calls are few or wholly explained.
_NEWTON_STEPS = 12  # With the ridge it converges quadratically, in fewer.


def add_measuredness(results: ConditionResults, pair: Measurements) -> pd.DataFrame:
    """The protein results with `MEASUREDNESS`, none of which depends on what the treatment does."""
    rows = pd.Index(pair.peptides["peptide"]).get_indexer(results.peptides["peptide"])
    values, runs = pair.intensities[rows[rows >= 0]], pair.runs
    cold = values[:, (runs["temperature_c"] == runs["temperature_c"].min()).to_numpy()]
    steps = [
        np.abs(np.diff(values[:, replicates]))
        for replicates in runs.groupby(["condition", "temperature_c"]).indices.values()
    ]
    peptides = pd.DataFrame({"cold": pd.DataFrame(cold).mean(axis=1)})
    largest = np.fmax.reduce(values, axis=1)
    peptides["scatter"] = pd.DataFrame(np.hstack(steps)).mean(axis=1) / largest
    proteins = peptides.groupby(results.peptides["protein"].array[rows >= 0]).agg(
        n_measured_peptides=("cold", "size"),
        cold_intensity=("cold", "median"),
        replicate_scatter=("scatter", "median"),
    )
    return results.proteins.join(proteins, on="protein")


def smooth_terms(proteins: pd.DataFrame) -> Floats:
    """A constant and polynomials in the ranks of whichever of `MEASUREDNESS` the table has."""
    known = proteins.filter(MEASUREDNESS).astype(float)
    ranks = (2 * known.rank(pct=True) - 1).fillna(0).to_numpy()
    ranks = ranks[:, (known.max() > known.min()).to_numpy()]
    degree = min(_DEGREE, len(proteins) // (_PROTEINS_PER_TERM * max(ranks.shape[1], 1)))
    powers = (ranks**power for power in range(1, degree + 1))
    return np.column_stack([np.ones(len(proteins)), *powers])


def chance_of_call(is_called: np.ndarray, proteins: pd.DataFrame) -> Floats:
    """Each protein's chance of being called, by logistic regression on how well it is measured."""
    from scipy.special import expit

    terms = smooth_terms(proteins)
    if terms.shape[1] == 1 or is_called.all() or not is_called.any():
        return np.full(len(proteins), is_called.mean() if len(proteins) else 0.0)
    penalty = np.diag([0.0] + [_RIDGE] * (terms.shape[1] - 1))
    weights = np.zeros(terms.shape[1])
    for _ in range(_NEWTON_STEPS):
        chance = expit(terms @ weights)
        curvature = (terms.T * (chance * (1 - chance))) @ terms + penalty
        weights += np.linalg.solve(curvature, terms.T @ (is_called - chance) - penalty @ weights)
    return expit(terms @ weights)

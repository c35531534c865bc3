"""Rules of thumb on whether an experiment can be trusted. They warn, and change no result."""

import numpy as np
import pandas as pd

from liptp_assets.analyses.calls import is_tested
from liptp_assets.analyses.correlation import correlate_rows
from liptp_assets.schemas.analyses import CHECKS, ConditionInputs
from liptp_assets.schemas.curves import ScaledIntensities
from liptp_assets.schemas.qc import RunQuality

MIN_REPLICATE_CORRELATION = 0.7
MIN_WELL_FITTED_SHARE = 0.5

Verdict = tuple[bool, str]


def check_experiment(inputs: ConditionInputs) -> pd.DataFrame:
    """`CHECKS`. One that the data cannot answer has no row."""
    verdicts = {
        "replicates": _check_replicates(inputs),
        "agreement": _check_agreement(inputs.scaled),
        "fits": _check_fits(inputs),
        "runs": _check_runs(inputs.quality, inputs.scaled.runs["run"]),
    }
    rows = [(name, *verdict) for name, verdict in verdicts.items() if verdict]
    return CHECKS.conform(pd.DataFrame(rows, columns=CHECKS.names))


def count_replicates(scaled: ScaledIntensities) -> int:
    """Of the condition or the control, whichever has fewer."""
    return int(scaled.runs.groupby("condition")["replicate"].nunique().min())


def _check_replicates(inputs: ConditionInputs) -> Verdict:
    n_replicates = count_replicates(inputs.scaled)
    if is_tested(inputs.results.proteins).any():
        return True, "Replicates give the shifts an error rate."
    if n_replicates < 2:
        return False, "With one replicate the shifts have no error rate, and fits follow the noise."
    return False, "No protein's shift could be tested."


def _check_agreement(scaled: ScaledIntensities) -> Verdict | None:
    """The median correlation of a peptide's two profiles, for the worst pair of replicates."""
    medians = []
    for _, runs in scaled.runs.reset_index(names="column").groupby("condition"):
        columns = runs.groupby(["replicate", "temperature_c"])["column"].first().unstack()
        profiles = [
            np.where(row >= 0, scaled.values[:, row], np.nan)
            for row in columns.fillna(-1).to_numpy(np.intp)
        ]
        for index, first in enumerate(profiles):
            for second in profiles[:index]:
                medians.append(pd.Series(correlate_rows(first, second)).dropna().median())
    worst = pd.Series(medians, dtype=float).min()
    if np.isnan(worst):
        return None
    is_passed = worst >= MIN_REPLICATE_CORRELATION
    word = "agree" if is_passed else "disagree"
    return is_passed, f"The replicates' profiles {word} (median r = {worst:.2f})."


def _check_fits(inputs: ConditionInputs) -> Verdict | None:
    n_fitted = len(inputs.scaled.peptides)
    if n_fitted == 0:
        return False, "No profile passed the filters."
    if count_replicates(inputs.scaled) < 2:  # A curve through every point "fits well".
        return None
    share = len(inputs.areas.peptides) / n_fitted
    return share >= MIN_WELL_FITTED_SHARE, f"{share:.0%} of {n_fitted:,} profiles fit well."


def _check_runs(quality: RunQuality, runs: pd.Series) -> Verdict | None:
    n_flagged = runs.isin(quality.flags["run"]).sum()
    if n_flagged:
        return False, f"Run quality flags {n_flagged} of {len(runs)} runs."
    if runs.isin(quality.metrics["run"]).any():
        return True, f"Run quality flags none of the {len(runs)} runs."
    return None

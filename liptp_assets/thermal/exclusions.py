"""How a stage says which peptides it left out, and why."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from liptp_assets.schemas.measurements import EXCLUDED


def exclude(
    peptides: pd.DataFrame, stage: str, faults: Mapping[str, ArrayLike]
) -> tuple[NDArray[np.bool_], pd.DataFrame]:
    """Which rows have no fault, and the others as `EXCLUDED`, each with its first fault.

    ``faults`` maps a reason to a flag per row of ``peptides``.
    """
    flags = [np.asarray(flag, dtype=bool) for flag in faults.values()]
    first_fault = np.select(flags, list(np.arange(len(flags))), default=-1)
    is_kept = first_fault < 0
    left_out = peptides[~is_kept].reindex(columns=["peptide", "protein"], fill_value="")
    reasons = pd.array(list(faults), dtype="str").take(first_fault[~is_kept])
    return is_kept, join_exclusions(left_out.assign(stage=stage, reason=reasons))


def join_exclusions(*tables: pd.DataFrame) -> pd.DataFrame:
    """One `EXCLUDED` table, sorted by peptide."""
    return EXCLUDED.conform(pd.concat(tables).sort_values("peptide", kind="stable"))

"""Shifts as the columns of a result table, for peptides, proteins or any groups of peptides."""

import numpy as np
import pandas as pd

from liptp_assets.schemas.shifts import GROUP_SHIFTS, MeltingShifts
from liptp_assets.statistics import benjamini_hochberg
from liptp_assets.thermal.groups import Indices
from liptp_assets.thermal.shifts.inference import ErrorModel, Estimates, estimate_shifts
from liptp_assets.thermal.shifts.pooling import Offsets, pool_peptides

NO_REPLICATES = "no two labelled replicates in a condition, so the error is unknown"
NO_PEPTIDES = "no peptide has enough values and a transition"


def estimate_group_shifts(shifts: MeltingShifts, members: pd.DataFrame) -> pd.DataFrame:
    """The shift of any named groups of peptides, such as domains, estimated as a protein's is.

    ``members`` has the columns ``group`` and ``peptide``. A peptide may be in several groups, but
    a group must lie within one protein. Peptides without a shift are passed over. The result is
    `GROUP_SHIFTS`, sorted by group, with q-values over these groups.
    """
    members = members[["group", "peptide"]].drop_duplicates().sort_values(["group", "peptide"])
    group, names = pd.factorize(members["group"], sort=True)
    rows = pd.Index(shifts.peptides["peptide"]).get_indexer(members["peptide"])
    peptides = Offsets(shifts.curve_offsets_c, shifts.curve_precisions).take(rows[rows >= 0])
    model = ErrorModel(**shifts.error_model) if shifts.error_model else None
    table = describe_groups(peptides, group[rows >= 0], len(names), model)
    return GROUP_SHIFTS.conform(table.assign(group=names))


def describe_groups(
    peptides: Offsets, group: Indices, n_groups: int, model: ErrorModel | None
) -> pd.DataFrame:
    """`describe_shifts` of the pooled peptides, with their count."""
    estimates = estimate_shifts(pool_peptides(peptides, group, n_groups), model)
    counts = np.bincount(group[peptides.precisions.any(axis=1)], minlength=n_groups)
    return describe_shifts(estimates, model).assign(n_shift_peptides=counts)


def describe_shifts(estimates: Estimates, model: ErrorModel | None) -> pd.DataFrame:
    """The columns `SHIFT` and the note."""
    if model is not None:
        estimates = estimates.with_error(model.common_variance, model.common_df)
    low_c, high_c = estimates.interval()
    p_value, z = estimates.test()
    notes = pd.array(["", NO_REPLICATES, NO_PEPTIDES], dtype="str")
    return pd.DataFrame(
        {
            "delta_tm_c": estimates.value,
            "delta_tm_low_c": low_c,
            "delta_tm_high_c": high_c,
            "p_value": p_value,
            "q_value": benjamini_hochberg(p_value),
            "z": z,
            "note": notes.take(np.isnan(p_value).astype(int) + np.isnan(estimates.value)),
        }
    )

"""What a reader of the shifts must know about the experiment as a whole."""

import pandas as pd

from liptp_assets.thermal.shifts.design import Design
from liptp_assets.thermal.shifts.proteome import MIN_PROTEOME_PROTEINS

# Under either limit, intervals cover less than 90% in simulations.
_TRUSTED_TEMPERATURES = 7
_TRUSTED_ENCLOSED_SHARE = 2 / 3


def remark(
    peptides: pd.DataFrame, design: Design, has_errors: bool, has_typical: bool
) -> tuple[str, ...]:
    has_shifts = bool(peptides["delta_tm_c"].notna().any())
    return (
        *_judge_design(has_shifts, design, has_errors, has_typical),
        *_judge_gradient(peptides, design),
    )


def _judge_gradient(peptides: pd.DataFrame, design: Design) -> list[str]:
    """A gradient that misses part of the transitions gives errors that all replicates share."""
    tested = peptides.dropna(subset="p_value")
    if tested.empty:
        return []
    n_temperatures = (design.is_treated @ design.in_cell > 0).sum()
    n_temperatures = min(n_temperatures, design.in_cell.shape[1] - n_temperatures)
    enclosed_share = tested[["control_tm_c", "treated_tm_c"]].notna().any(axis=1).mean()
    if n_temperatures < _TRUSTED_TEMPERATURES:
        fault = f"A condition has only {n_temperatures} temperatures"
    elif enclosed_share < _TRUSTED_ENCLOSED_SHARE:
        fault = f"The gradient encloses only {enclosed_share:.0%} of the transitions"
    else:
        return []
    return [
        f"{fault}, so melting shifts may be biased, with intervals that are too narrow and "
        "p-values that are too small."
    ]


def _judge_design(
    has_shifts: bool,
    design: Design,
    has_errors: bool,
    has_typical: bool,
) -> list[str]:
    if not has_shifts:
        return ["No curve has both enough values and a transition, so there are no melting shifts."]
    if not design.is_labelled:
        return [
            "No replicate labels join the runs into melting curves, so melting shifts have no "
            "interval, p-value or q-value. Give the runs of each gradient one replicate label."
        ]
    if not has_errors:
        return [
            "There is one replicate per condition, so melting shifts have no interval, p-value or "
            "q-value. Their error can only be measured between replicates."
        ]
    if not has_typical:
        return [
            f"Fewer than {MIN_PROTEOME_PROTEINS} proteins have a melting shift, so there is no "
            "typical shift to test against, and intervals rest on few replicates and are wide."
        ]
    return []

"""What "stabilised" means, for every analysis and report."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from liptp_assets.settings.report import ReportSettings


def is_tested(results: pd.DataFrame) -> NDArray[np.bool_]:
    """Rows that could be called at all. With one replicate there is no q-value, so none can."""
    return (results["q_value"].notna() & results["delta_tm_c"].notna()).to_numpy(dtype=bool)


def is_significant(results: pd.DataFrame, settings: ReportSettings) -> NDArray[np.bool_]:
    """Rows whose ``q_value`` is at most the limit; never one without a q-value."""
    return results["q_value"].to_numpy(dtype=float) <= settings.max_q_value


def is_stabilised(results: pd.DataFrame, settings: ReportSettings) -> NDArray[np.bool_]:
    """Rows (proteins, peptides or domains) with a significant shift to higher temperature."""
    return is_significant(results, settings) & (results["delta_tm_c"].to_numpy(dtype=float) > 0)


def is_destabilised(results: pd.DataFrame, settings: ReportSettings) -> NDArray[np.bool_]:
    """Rows with a significant shift to lower temperature."""
    return is_significant(results, settings) & (results["delta_tm_c"].to_numpy(dtype=float) < 0)

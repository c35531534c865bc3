"""The end of step 2: which peptides fit well enough to go on, and with what weight."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from liptp_assets.schemas.curves import Posteriors
from liptp_assets.schemas.scores import WELL_FITTED_PEPTIDES
from liptp_assets.settings.thermal import ThermalSettings
from liptp_assets.thermal.exclusions import exclude


def select_well_fitted(
    posteriors: Posteriors, settings: ThermalSettings
) -> tuple[NDArray[np.intp], pd.DataFrame, pd.DataFrame]:
    """The peptides that pass the fit filter in both conditions, sorted by peptide.

    Returns
    -------
    Their rows within a block of the posteriors, their `WELL_FITTED_PEPTIDES` table, and the
    others as `EXCLUDED`.
    """
    goodness = posteriors.models["goodness_of_fit"].to_numpy(float)
    control, treated = goodness[posteriors.rows("control")], goodness[posteriors.rows("treated")]
    peptides = posteriors.models.iloc[posteriors.rows("control")][["peptide"]]
    peptides = peptides.reset_index(drop=True)
    least = settings.min_goodness_of_fit
    is_kept, excluded = exclude(
        peptides,
        "curve_areas",
        {
            "the fit failed": ~(np.isfinite(control) & np.isfinite(treated)),
            f"goodness of fit not above {least:g}": np.minimum(control, treated) <= least,
        },
    )
    kept = peptides[is_kept].sort_values("peptide")
    rows = kept.index.to_numpy(np.intp)
    weight = np.maximum(control[rows] + treated[rows], settings.min_weight)
    return rows, WELL_FITTED_PEPTIDES.conform(kept.assign(weight=weight)), excluded

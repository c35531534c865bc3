"""Step 1, first half: quantities that are too weak, and peptides that say nothing of a protein."""

from dataclasses import replace

import numpy as np
import pandas as pd

from liptp_assets.schemas.measurements import PRECURSORS, Measurements
from liptp_assets.settings.thermal import ThermalSettings
from liptp_assets.thermal.exclusions import exclude

STAGE = "scaled_intensities"


def filter_peptides(
    measurements: Measurements, settings: ThermalSettings
) -> tuple[Measurements, pd.DataFrame]:
    """Apply the quantity floor and the filters on what a peptide is.

    Returns
    -------
    The remaining measurements, with NaN under the floor and without precursors, and the peptides
    left out (`EXCLUDED`). Peptides with many missing values remain.
    """
    intensities = measurements.intensities
    is_usable = np.isfinite(intensities)
    has_value = is_usable.any(axis=1)
    if measurements.is_raw_spectronaut:
        clears = np.greater_equal if settings.keep_quantity_at_floor else np.greater
        is_usable &= clears(intensities, settings.quantity_floor)

    peptides = measurements.peptides
    is_kept, excluded = exclude(
        peptides,
        STAGE,
        {
            "iRT peptide": peptides["is_irt"],
            "contaminant": peptides["is_contaminant"],
            "not from the organism's proteome": peptides["is_foreign"],
            "not proteotypic": ~peptides["is_proteotypic"],
            "neither fully nor half tryptic": peptides["trypticity"] == "other",
            "no values": ~has_value,
            "all quantities under the floor": ~is_usable.any(axis=1),
        },
    )
    remaining = replace(
        measurements,
        peptides=peptides[is_kept].reset_index(drop=True),
        intensities=np.where(is_usable, intensities, np.nan)[is_kept],
        precursors=PRECURSORS.empty(),
    )
    return remaining, excluded

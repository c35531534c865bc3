"""LiP at one temperature from a user's comparisons, which are checked as a file's are."""

import pandas as pd

from liptp_assets.lip import changes
from liptp_assets.readers.design.pair_checks import validate_pairs
from liptp_assets.schemas.lip import LipTests
from liptp_assets.schemas.measurements import Measurements
from liptp_assets.settings import Settings


def compare_lip(
    measurements: Measurements,
    comparisons: pd.DataFrame,
    settings: Settings,
    trypsin_only: Measurements | None = None,
) -> LipTests:
    """Test every peptide and protein of LiP at one temperature, in each pair of conditions.

    ``comparisons`` has the columns ``reference`` and ``test``. With ``trypsin_only``, each
    protein's change in abundance is taken out of its peptides, and its error is added to theirs.
    Raises `InputError` for a repeated, reversed or cyclic pair, or a single replicate.
    """
    validate_pairs(comparisons)
    return changes.compare_lip(measurements, comparisons, settings, trypsin_only)

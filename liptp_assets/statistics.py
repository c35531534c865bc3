"""Statistics that several analyses share."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def benjamini_hochberg(p_values: ArrayLike) -> NDArray[np.float64]:
    """Adjust a vector of p values for the false discovery rate.

    NaN stays NaN and does not count as a test.
    """
    p = np.asarray(p_values, dtype=np.float64)
    if ((p < 0) | (p > 1)).any():
        raise ValueError("p values must lie between 0 and 1")
    tested = np.flatnonzero(~np.isnan(p))
    descending = tested[np.argsort(-p[tested])]
    ranks = np.arange(len(tested), 0, -1)
    q = np.full(p.shape, np.nan)
    q[descending] = np.minimum.accumulate(p[descending] * (len(tested) / ranks))
    return q

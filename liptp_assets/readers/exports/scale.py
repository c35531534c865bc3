"""Whether intensities are linear, and what a zero means."""

from pathlib import Path

import numpy as np

from liptp_assets.errors import InputError
from liptp_assets.schemas.measurements import Floats
from liptp_assets.settings.input import InputSettings
from liptp_assets.zscores.validation import look_like_logarithms

MAX_RELATIVE_MEDIAN = 2.5
MAX_LOGARITHM = 100


def are_relative(values: Floats) -> bool:
    """Whether these are ratios or scaled values, which lie around or under 1."""
    is_small = values < MAX_RELATIVE_MEDIAN
    return bool(2 * np.count_nonzero(is_small & (values > 0)) > np.count_nonzero(values > 0))


def to_linear(values: Floats, settings: InputSettings, path: Path) -> tuple[Floats, list[str]]:
    """Linear intensities with NaN for a zero that means missing, and notes on what was done."""
    notes = []
    is_zero = values == 0
    zero_is_missing = settings.zero_is_missing
    if zero_is_missing is None:
        zero_is_missing = not are_relative(np.abs(values))
    if is_zero.any():
        meaning = "count as missing" if zero_is_missing else "count as measured"
        notes.append(f"Intensities of 0 {meaning} (see `[input] zero_is_missing`).")
        values = np.where(is_zero & zero_is_missing, np.nan, values)
    if settings.scale in ("log2", "log10"):
        notes.append(f"The values were turned from {settings.scale} to the linear scale.")
        if (np.abs(values) > MAX_LOGARITHM).any():
            problem = f"values up to {np.nanmax(np.abs(values)):g} are no logarithms"
            raise InputError.at(path, problem, "Remove [input] scale from liptp.toml")
        return np.power(2.0 if settings.scale == "log2" else 10.0, values), notes
    if settings.scale is None and look_like_logarithms(values):
        problem = f"the intensities, none above {np.nanmax(values):.3g}, look like logarithms"
        mend = 'Set [input] scale = "log2" or "log10" in liptp.toml, or "linear" if they are not'
        raise InputError.at(path, problem, mend)
    return values, notes

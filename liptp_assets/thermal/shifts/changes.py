"""Tests of the native level, of the plateau, and of any change at all."""

from typing import NamedTuple

import numpy as np

from liptp_assets.schemas.measurements import Floats
from liptp_assets.statistics import combine_p_values
from liptp_assets.thermal.groups import Indices, largest_per_group
from liptp_assets.thermal.shifts.bands import Band
from liptp_assets.thermal.shifts.estimates import Estimates
from liptp_assets.thermal.shifts.inference import LEVEL, estimate_differences, fit_error_model
from liptp_assets.thermal.shifts.pooling import Offsets
from liptp_assets.thermal.shifts.proteome import CommonError

_MODEL_ROWS = 1500  # Enough for six parameters.
_EXPLAINED_SD = 0.3  # The template is least sure at its ends, where one condition alone shapes it.


class Changes(NamedTuple):
    """Per row. The changes are log2 ratios; ``level_p`` is for the level in any band."""

    native_change: Floats
    native_p: Floats
    plateau_change: Floats
    plateau_p: Floats
    level_p: Floats


def compare_levels(bands: list[Band], n_proteins: int, is_labelled: bool) -> list[Estimates]:
    """The difference between the conditions in each band. The middle bands share an error model."""

    def compare(alike: list[Band]) -> list[Estimates]:
        stacked = Offsets(*map(np.concatenate, zip(*(each.levels for each in alike), strict=True)))
        model = fit_error_model(stacked, n_proteins, _MODEL_ROWS, LEVEL) if is_labelled else None
        return [estimate_differences(each.levels, model) for each in alike]

    return [*compare(bands[:1]), *compare(bands[1:-1]), *compare(bands[-1:])]


def find_changes(
    bands: list[Band],
    differences: list[Estimates],
    expected_sign: Floats,
    common: CommonError,
    is_relative: bool,
) -> Changes:
    """Test the cold and the hot band for what the shift leaves unexplained, and all for anything.

    ``expected_sign`` is that of the difference which the shift makes at the foot of a transition.
    Unless levels are relative to the cold band already, a plateau must differ both by itself and
    relative to the native level: abundance changes only the first, and binding only the second.
    """
    differences = [
        each.with_error(common.variance * band.slope**2, common.df)
        for band, each in zip(bands, differences, strict=True)
    ]
    at_foot = np.where(bands[0].explained * expected_sign > 0, bands[0].explained, 0)
    native = _beyond(differences[0], at_foot)
    plateau = _beyond(differences[-1], bands[-1].explained)
    plateau_p = plateau.p_value()
    if not is_relative:
        cold, variance = np.nan_to_num(native.value), np.nan_to_num(native.variance)
        relative = _beyond(plateau, cold, 0).with_error(variance)
        plateau, plateau_p = relative, np.maximum(plateau_p, relative.p_value())
    level_p = np.stack([each.p_value() for each in differences], axis=1)
    return Changes(
        native.value / np.log(2),
        native.p_value(),
        plateau.value / np.log(2),
        plateau_p,
        combine_p_values(level_p),
    )


def _beyond(difference: Estimates, explained: Floats, sd: float = _EXPLAINED_SD) -> Estimates:
    """What remains of a difference. An explanation can shrink it, but not make one or turn it."""
    taken = explained.clip(np.minimum(difference.value, 0), np.maximum(difference.value, 0))
    return difference.minus(taken).with_error(np.square(sd * taken))


def pool_changes(
    peptides: Changes, direction: Floats, protein: Indices, n_proteins: int
) -> Changes:
    """A protein has changed if any peptide has, and by as much as its clearest peptide.

    Melting and aggregation move rising peptides the other way, so their plateau's sign is turned.
    """

    def combined(p_values: Floats) -> Floats:
        return combine_p_values(p_values, protein, n_proteins)

    def clearest(values: Floats, p_values: Floats) -> Floats:
        # Without replicates, the largest change stands in for the clearest.
        clarity = np.where(np.isnan(p_values), np.arctan(np.abs(values)) - 4, -np.log(p_values))
        return values[largest_per_group(protein, np.nan_to_num(clarity, nan=-5))]

    as_if_falling = np.where(direction > 0, -1, 1) * peptides.plateau_change
    return Changes(
        clearest(peptides.native_change, peptides.native_p),
        combined(peptides.native_p),
        clearest(as_if_falling, peptides.plateau_p),
        combined(peptides.plateau_p),
        combined(peptides.level_p),
    )

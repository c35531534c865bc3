"""The global search: roughly where each model's likelihood has its highest peaks."""

import math

import torch
from torch import Tensor

from liptp_assets.thermal.gp.grid import find_ridge, vertex
from liptp_assets.thermal.gp.likelihood import Replicates, profile
from liptp_assets.thermal.gp.space import SearchSpace

SMOOTHNESS_STEP = 0.2  # Both steps are narrower than a peak of the likelihood.
SIGNAL_STEP = 0.8
RIVAL_DEVIANCE = 1.5
"""A peak that looks this close to the best one may prove higher, and is climbed too."""
BLOCK = 1024
"""Models that are factorised at all length scales at once."""


def find_starts(data: Replicates, space: SearchSpace) -> tuple[Tensor, Tensor]:
    """At least one start per model: the models' indices, in order, and points (2, starts)."""
    low, high = space.bounds(data.means)
    smoothness = _steps(low[0], space.smoothness(space.span_c), SMOOTHNESS_STEP)
    signals = _steps(low[1], float(high[1]), SIGNAL_STEP)
    length_scales = space.length_scale(smoothness)
    place, deviance, count = find_ridge(data, length_scales, space.ratio(signals), space.min_noise)
    ratios = space.ratio(signals[0] + place * SIGNAL_STEP) / count

    # With uneven counts the grid is near enough for the ratio, but not to compare length scales.
    uneven = (data.counts != count).any(0).nonzero()[:, 0]
    for start in range(0, len(uneven), BLOCK):
        block = uneven[start : start + BLOCK]
        deviance[:, block], _, _ = profile(
            data.take(block), length_scales[:, None], ratios[:, block], space.min_noise
        )

    models, around, offset = _peaks(deviance)
    before, at, after = space.signal(ratios[around, models])
    signal = at + offset.abs() * (torch.where(offset < 0, before, after) - at)
    points = torch.stack([smoothness[around[1]] + offset * SMOOTHNESS_STEP, signal])
    return models, points.clamp(low, high)


def _steps(low: Tensor, high: float, step: float) -> Tensor:
    count = math.ceil((high - float(low)) / step) + 1
    return low + step * torch.arange(count, dtype=low.dtype, device=low.device)


def _peaks(deviance: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Of each peak: its model, its row with the two beside it, and how far it lies off its row."""
    deviance = deviance.nan_to_num(nan=1e30)
    walled = torch.nn.functional.pad(deviance, (0, 0, 1, 1), value=math.inf)
    is_peak = (deviance < walled[:-2]) & (deviance <= walled[2:])
    is_peak &= deviance <= deviance.amin(0) + RIVAL_DEVIANCE
    models, row = is_peak.T.nonzero().unbind(1)
    last = len(deviance) - 1
    around = torch.stack([row - 1, row, row + 1]).clamp_(0, last)
    before, at, after = deviance[around, models]
    offset, _ = vertex(before, at, after, (row > 0) & (row < last))
    return models, around, offset

"""The global search: where the likelihood of each model has its peaks."""

import math

import torch
from torch import Tensor

from liptp_assets.thermal.gp.likelihood import (
    Replicates,
    correlate,
    profile,
    profile_noise,
)
from liptp_assets.thermal.gp.space import SearchSpace

SMOOTHNESS_STEP = 0.25
SIGNAL_STEP = 0.8
RIVAL_DEVIANCE = 2.0
"""A peak that looks this close to the best one may prove higher, and is climbed too."""
BLOCK = 1024


def find_starts(data: Replicates, space: SearchSpace) -> tuple[Tensor, Tensor]:
    """At least one start per model: the models' indices, in order, and points (2, starts)."""
    low, high = space.bounds(data.means)
    smoothness = _steps(low[0], low.new_tensor(space.smoothness(space.span_c)), SMOOTHNESS_STEP)
    signals = _steps(low[1], high[1], SIGNAL_STEP)
    length_scale = space.length_scale(smoothness)[:, None]
    grid = _Grid(data, length_scale, space.ratio(signals))
    ridge, deviance = [], []
    for start in range(0, len(data.centre), BLOCK):
        block = data.take(slice(start, start + BLOCK))
        place, scale = grid.best_ratios(block, space.min_noise)
        ratio = space.ratio(signals[0] + place * SIGNAL_STEP) / scale
        ridge.append(space.signal(ratio))
        deviance.append(profile(block, length_scale, ratio, space.min_noise)[0])
    models, points = _peaks(smoothness, torch.cat(ridge, dim=1), torch.cat(deviance, dim=1))
    return models, points.clamp(low, high)


def _steps(low: Tensor, high: Tensor, step: float) -> Tensor:
    count = max(math.ceil(float(high - low) / step) + 1, 3)
    return low + step * torch.arange(count, dtype=low.dtype, device=low.device)


class _Grid:
    """The likelihood on a grid, as if every temperature had the model's average count."""

    def __init__(self, data: Replicates, length_scale: Tensor, ratios: Tensor) -> None:
        self.temperatures_c = data.temperatures_c
        squared_distances = (data.temperatures_c[:, None] - data.temperatures_c).square()
        correlation = correlate(squared_distances, length_scale[:, :, None])
        values, vectors = torch.linalg.eigh(correlation - 0)
        self.log_determinant = (
            torch.log1p(values.clamp(min=0)[:, None] * ratios[:, None]).mean(2, keepdim=True)
        ).float()
        weights = 1 / (1 + values.clamp(min=0)[:, None] * ratios[:, None])
        ones = vectors.sum(1)[:, None]
        self.rotation = vectors.mT.float().contiguous()
        self.weights = weights.float()
        self.mean_weights = (weights * ones / (weights * ones**2).sum(2, True).sqrt()).float()

    def best_ratios(self, data: Replicates, min_noise: float) -> tuple[Tensor, Tensor]:
        is_seen = data.counts >= 1
        n_seen = is_seen.sum(0).clamp(min=1)
        count = data.n_values.clamp(min=1) / n_seen
        means = _fill_gaps(data, is_seen) * count.sqrt()
        rotated = self.rotation @ means.float()
        misfit = self.weights @ rotated.square()
        misfit -= (self.mean_weights @ rotated).square_()
        misfit += data.within_squares.float()
        deviance, _ = profile_noise(misfit, data.n_values.float(), min_noise)
        deviance.addcmul_(self.log_determinant, n_seen.float())
        best = deviance.min(dim=1, keepdim=True).indices
        around = torch.cat([best - 1, best, best + 1], dim=1).clamp_(0, deviance.shape[1] - 1)
        offset = _vertex(*deviance.gather(1, around).unbind(1))
        is_inner = (best[:, 0] > 0) & (best[:, 0] < deviance.shape[1] - 1)
        return best[:, 0] + offset.double() * is_inner, count


def _fill_gaps(data: Replicates, is_seen: Tensor) -> Tensor:
    """Give a temperature without values the mean of the others, weighted by nearness."""
    distances = (data.temperatures_c[:, None] - data.temperatures_c).abs()
    nearness = (distances + torch.eye(len(distances), device=distances.device)) ** -4
    seen = is_seen.double()
    guess = (nearness @ (data.means * seen)) / (nearness @ seen).clamp_(min=1e-300)
    return torch.where(is_seen, data.means, guess)


def _vertex(before: Tensor, at: Tensor, after: Tensor) -> Tensor:
    """Where the parabola through three even points is lowest, in steps from the middle one."""
    return 0.5 * (before - after) / (before - 2 * at + after).clamp_(min=1e-9)


def _peaks(smoothness: Tensor, ridge: Tensor, deviance: Tensor) -> tuple[Tensor, Tensor]:
    deviance = deviance.nan_to_num(nan=1e30)
    wall = torch.full_like(deviance[:1], math.inf)
    padded = torch.cat([wall, deviance, wall])
    is_peak = (deviance < padded[:-2]) & (deviance <= padded[2:])
    is_peak &= deviance <= deviance.amin(0) + RIVAL_DEVIANCE
    models, best = is_peak.T.nonzero().unbind(1)
    last = len(smoothness) - 1
    around = torch.stack([best - 1, best, best + 1]).clamp_(0, last)
    offset = _vertex(*deviance[around, models]) * ((best > 0) & (best < last))
    before, at, after = ridge[around, models]
    signal = at + offset.abs() * (torch.where(offset < 0, before, after) - at)
    return models, torch.stack([smoothness[best] + offset * SMOOTHNESS_STEP, signal])

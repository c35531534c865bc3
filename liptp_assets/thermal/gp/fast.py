"""The `fast` engine: each model at its own optimum, one shard at a time."""

import torch
from torch import Tensor

from liptp_assets.schemas.measurements import Floats
from liptp_assets.settings.thermal import ThermalSettings
from liptp_assets.thermal.gp.devices import find_device, unthreaded_operations
from liptp_assets.thermal.gp.likelihood import Replicates, profile
from liptp_assets.thermal.gp.newton import minimise
from liptp_assets.thermal.gp.posterior import find_posteriors
from liptp_assets.thermal.gp.shards import Fits, Profiles
from liptp_assets.thermal.gp.space import SearchSpace
from liptp_assets.thermal.gp.starts import find_starts

BLOCK = 4096
"""Climbs per factorisation: enough to outweigh the cost of calling torch, and still in cache."""


def fit_shard(profiles: Profiles, grid_c: Floats, settings: ThermalSettings) -> Fits:
    """Find the hyperparameters, and give the posteriors there."""
    with unthreaded_operations(), torch.inference_mode():
        data = Replicates.of(profiles, find_device(settings.device))
        return _evaluate(data, _optimise(data, settings.min_noise_variance), grid_c)


def evaluate_shard(
    shard: tuple[Profiles, Floats], grid_c: Floats, settings: ThermalSettings
) -> Fits:
    """The posteriors at the given `OPTIMUM`, a row per model."""
    profiles, optimum = shard
    with unthreaded_operations(), torch.inference_mode():
        data = Replicates.of(profiles, find_device(settings.device))
        return _evaluate(data, data.means.new_tensor(optimum.T).contiguous(), grid_c)


def _optimise(data: Replicates, min_noise: float) -> Tensor:
    """`OPTIMUM`, of shape (5, models)."""
    space = SearchSpace.of(data.temperatures_c, min_noise)
    models, starts = find_starts(data, space)

    def deviance(climbs: Tensor, smoothness: Tensor, signal: Tensor) -> Tensor:
        blocks = zip(
            models[climbs].split(BLOCK),
            space.length_scale(smoothness).split(BLOCK, dim=-1),
            space.ratio(signal).split(BLOCK, dim=-1),
            strict=True,
        )
        parts = [profile(data.take(some), scale, ratio, min_noise) for some, scale, ratio in blocks]
        return torch.cat([part for part, _, _ in parts], dim=-1)

    points, deviances, is_converged = minimise(deviance, starts, *space.bounds(starts))
    best = _lowest_of_each(models, deviances.nan_to_num(nan=torch.inf))
    length_scale, ratio = space.length_scale(points[0, best]), space.ratio(points[1, best])
    _, mean, noise = profile(data, length_scale, ratio, min_noise)
    return torch.stack([mean, ratio * noise, length_scale, noise, is_converged[best].double()])


def _lowest_of_each(groups: Tensor, values: Tensor) -> Tensor:
    """The index of each group's lowest value, the first of equal ones. The groups are sorted."""

    def minima(labels: Tensor, numbers: Tensor) -> Tensor:
        per_group = numbers.new_empty(int(labels[-1]) + 1)
        return per_group.scatter_reduce_(0, labels, numbers, "amin", include_self=False)

    candidates = (values == minima(groups, values)[groups]).nonzero()[:, 0]
    return minima(groups[candidates], candidates)


def _evaluate(data: Replicates, optimum: Tensor, grid_c: Floats) -> Fits:
    is_empty = data.n_values == 0
    hyperparameters = optimum[:-1].masked_fill(is_empty, torch.nan)
    is_converged = optimum[-1:].masked_fill(is_empty, 0)
    statistics, *curves = find_posteriors(data, hyperparameters, optimum.new_tensor(grid_c))
    numbers = torch.cat([hyperparameters, is_converged, statistics]).T
    return Fits(*(tensor.cpu().numpy() for tensor in (numbers, *curves)))

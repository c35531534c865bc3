"""Curves and statistics of models whose hyperparameters are known."""

import math

import torch
from torch import Tensor

from liptp_assets.thermal.gp.likelihood import Replicates, add_up, correlate, whiten

BLOCK_VALUES = 100_000
"""Correlations with the grid that are held at once, so that they stay in the CPU's cache."""


def find_posteriors(
    data: Replicates, hyperparameters: Tensor, grid_c: Tensor
) -> tuple[Tensor, Tensor, Tensor]:
    """From `HYPERPARAMETERS` (4, models) to `STATISTICS` (3, models), mean curves and latent SDs.

    The curves are (models, grid points).
    """
    mean, output_scale, length_scale, noise = hyperparameters
    size = len(data.temperatures_c)
    precision = data.counts * (output_scale / noise)
    deviations = data.means + (data.centre - mean)

    identity = torch.eye(size, dtype=mean.dtype, device=mean.device)
    vectors = torch.cat([identity[:, :, None].expand(-1, -1, len(mean)), deviations[:, None]], 1)
    log_determinant, rows = whiten(data.temperatures_c, length_scale, precision, vectors)
    products = torch.zeros_like(rows[0])
    for row in rows:
        products.addcmul_(row, row[-1])
    weights, distance = products[:-1], products[-1]

    constant = data.n_values * torch.log(2 * math.pi * noise) + data.within_squares / noise
    log_likelihood = -0.5 * (constant + log_determinant + distance / output_scale)
    residuals = weights / precision
    between_squares = add_up(data.counts * residuals.square())

    # The predictive covariance of the observations is a ratio of two marginal ones, of which one
    # has twice the output scale.
    doubled, solved = whiten(data.temperatures_c, length_scale, 2 * precision, residuals[:, None])
    surprise = between_squares / noise + add_up(torch.cat(solved).square_()) / (2 * output_scale)
    log_density = -0.5 * (constant + doubled - log_determinant + surprise / 2)

    statistics = [
        log_likelihood,
        data.within_squares + between_squares,
        log_density / data.n_values,
    ]
    maps = torch.stack([*(row[:-1] for row in rows), weights])
    change, explained = _project(data.temperatures_c, length_scale, maps, grid_c)
    mean_curves = change.add_(mean[:, None])
    latent_sd = explained.neg_().add_(1).clamp_(min=0).mul_(output_scale[:, None]).sqrt_()
    return torch.stack(statistics), mean_curves, latent_sd


def _project(
    temperatures_c: Tensor, length_scale: Tensor, maps: Tensor, grid_c: Tensor
) -> tuple[Tensor, Tensor]:
    squared_distances = (temperatures_c[:, None] - grid_c).square_()
    change = grid_c.new_empty(len(length_scale), len(grid_c))
    explained = torch.empty_like(change)
    block = max(BLOCK_VALUES // squared_distances.numel(), 2)
    for start in range(0, len(length_scale), block):
        models = slice(start, start + block)
        correlation = correlate(squared_distances, length_scale[models, None, None])
        projected = torch.bmm(maps[:, :, models].permute(2, 0, 1).contiguous(), correlation)
        change[models] = projected[:, -1]
        torch.sum(projected[:, :-1].square_(), dim=1, out=explained[models])
    return change, explained

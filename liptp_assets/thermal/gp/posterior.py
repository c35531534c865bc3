"""Curves and statistics of models whose hyperparameters are known."""

import math

import torch
from torch import Tensor

from liptp_assets.thermal.gp.likelihood import Replicates, add_up, correlate, decay_rate, whiten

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
    log_determinant, rows = whiten(data.squared_distances, length_scale, precision, vectors)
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
    doubled, solved = whiten(
        data.squared_distances, length_scale, 2 * precision, residuals[:, None]
    )
    surprise = between_squares / noise + add_up(torch.cat(solved).square_()) / (2 * output_scale)
    log_density = -0.5 * (constant + doubled - log_determinant + surprise / 2)

    statistics = [
        log_likelihood,
        data.within_squares + between_squares,
        log_density / data.n_values,
    ]
    maps = [*(row[:-1] for row in rows), weights]
    change, explained = _project(data.temperatures_c, length_scale, maps, grid_c)
    mean_curves = change.add_(mean[:, None])
    prior = output_scale[:, None]
    variance = torch.addcmul(prior, explained, prior, value=-1, out=explained)
    return torch.stack(statistics), mean_curves, variance.clamp_(min=0).sqrt_()


def _project(
    temperatures_c: Tensor, length_scale: Tensor, maps: list[Tensor], grid_c: Tensor
) -> tuple[Tensor, Tensor]:
    """Apply each model's maps to its correlations between the temperatures and the grid.

    The last map gives the change from the prior mean. The squares of the others add up to the
    share of the prior variance that the observations explain.
    """
    # Rounding follows a matrix's alignment in memory, so every row is filled up to 64 bytes.
    padded_c = torch.nn.functional.pad(grid_c, (0, -len(grid_c) % 8))
    squared_distances = (temperatures_c[:, None] - padded_c).square_()
    change = grid_c.new_empty(len(length_scale), len(padded_c))
    explained = torch.empty_like(change)
    size = max(BLOCK_VALUES // squared_distances.numel(), 1)
    matrices = torch.stack([matrix_row.T for matrix_row in maps], dim=1)
    per_model = (matrices, decay_rate(length_scale)[:, None, None], change, explained)
    for matrix, rate, changed, share in zip(*(each.split(size) for each in per_model), strict=True):
        projected = torch.bmm(matrix, correlate(squared_distances, rate))
        changed.copy_(projected[:, -1])
        torch.sum(projected.square_()[:, :-1], dim=1, out=share)
    return change[:, : len(grid_c)], explained[:, : len(grid_c)]

"""The likelihood on a grid of length scales and ratios, by matrix products.

If a model has the same count at every temperature, one eigendecomposition per length scale serves
all ratios and all models. For any other model this gives an estimate, from its average count.
"""

import torch
from torch import Tensor

from liptp_assets.thermal.gp.likelihood import Replicates, correlate, decay_rate, profile_noise

BLOCK = 1024
"""Models per matrix product. A last block is filled up, since rounding may follow the size."""


def find_ridge(
    data: Replicates, length_scales: Tensor, strengths: Tensor, min_noise: float
) -> tuple[Tensor, Tensor, Tensor]:
    """For every length scale and model, the best of ``strengths``: the ratio times the count.

    Returns its place among them, which may lie between two, and the deviance there, both
    (length scales, models); and each model's average count. Single precision is enough to choose.
    """
    is_seen = data.counts >= 1
    n_seen = is_seen.sum(0).clamp(min=1)
    count = data.n_values.clamp(min=1) / n_seen
    means = _fill_gaps(data, is_seen) * count.sqrt()
    n_models = len(count)
    columns = torch.vstack([means, data.within_squares, data.n_values, n_seen]).float()
    columns = torch.nn.functional.pad(columns, (0, -n_models % BLOCK))

    correlation = correlate(data.squared_distances, decay_rate(length_scales)[:, None, None])
    eigenvalues, eigenvectors = torch.linalg.eigh(correlation)
    variances = 1 + eigenvalues.clamp(min=0)[:, None] * strengths[:, None]
    ones = eigenvectors.sum(1, keepdim=True)
    to_mean = ones / variances / (ones**2 / variances).sum(2, keepdim=True).sqrt()
    log_variance = variances.log().mean(2, keepdim=True)
    rotation, weights, to_mean, log_variance = (
        tensor.float().contiguous()
        for tensor in (eigenvectors.mT, 1 / variances, to_mean, log_variance)
    )

    ridges = []
    for block in columns.split(BLOCK, dim=1):
        within_squares, n_values, n_temperatures = block[-3:]
        rotated = rotation @ block[:-3]
        of_mean = to_mean @ rotated
        misfit = (weights @ rotated.square_()).addcmul_(of_mean, of_mean, value=-1)
        deviance, _ = profile_noise(misfit.add_(within_squares), n_values, min_noise)
        ridges.append(_lowest(deviance.addcmul_(log_variance, n_temperatures)))
    place, deviance = torch.cat(ridges, dim=2)[..., :n_models].double()
    return place, deviance, count


def vertex(before: Tensor, at: Tensor, after: Tensor, is_inner: Tensor) -> tuple[Tensor, Tensor]:
    """The parabola through three even points: its lowest place, in steps from ``at``, and value."""
    offset = 0.5 * (before - after) / (before - 2 * at + after).clamp_(min=1e-9) * is_inner
    return offset, at - 0.25 * (before - after) * offset


def _lowest(deviance: Tensor) -> Tensor:
    """The place and value of the minimum along the middle axis."""
    last = deviance.shape[1] - 1
    places = torch.arange(last + 1, dtype=deviance.dtype, device=deviance.device)[:, None]
    # Several times faster than argmin, which is not vectorised.
    is_above = (deviance - deviance.amin(1, keepdim=True)).sign_()
    best = torch.add(places, is_above, alpha=last, out=is_above).amin(1).long()
    around = torch.stack([best - 1, best, best + 1], dim=1).clamp_(0, last)
    before, at, after = deviance.gather(1, around).unbind(1)
    offset, lowest = vertex(before, at, after, (best > 0) & (best < last))
    return torch.stack([best + offset, lowest])


def _fill_gaps(data: Replicates, is_seen: Tensor) -> Tensor:
    """Give a temperature without values the mean of the others, mostly of the nearest."""
    nearness = (data.squared_distances + 1e-6) ** -2
    seen = is_seen.double()
    total, weight = torch.zeros_like(seen), torch.full_like(seen, 1e-300)
    for near, mean, has_value in zip(nearness[:, :, None], data.means * seen, seen, strict=True):
        total.addcmul_(near, mean)
        weight.addcmul_(near, has_value)
    return torch.where(is_seen, data.means, total / weight)

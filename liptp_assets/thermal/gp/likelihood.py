"""The marginal likelihood of many small models at once.

Replicates reduce exactly to a count and a mean per temperature and one sum of squares within
temperatures. With the *ratio* of output scale to noise, the means have the covariance

    output_scale * (correlation + diag(1 / (ratio * counts))).

Models lie along the last axis of every tensor, so each step of a Cholesky factorisation is one
vector operation over all of them. At this size that is many times faster than LAPACK, and it
costs the same whether or not the models share their counts.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np
import torch
from torch import Tensor

from liptp_assets.thermal.gp.shards import Profiles

NO_COUNT = 1e-30
"""The count of a temperature without a value: it has no weight, and can be divided by."""
MIN_EXPONENT = -46.0
"""Correlations stop at 1e-20, since numbers that underflow are slow to compute with."""


@dataclass(frozen=True)
class Replicates:
    """All that the likelihood needs to know of the observations.

    ``counts`` and ``means`` are (temperatures, models); the means are measured from ``centre``.
    """

    temperatures_c: Tensor
    counts: Tensor
    means: Tensor
    centre: Tensor
    within_squares: Tensor
    n_values: Tensor

    @classmethod
    def of(cls, profiles: Profiles, device: torch.device) -> "Replicates":
        temperatures_c, levels = np.unique(profiles.temperatures_c, return_inverse=True)
        level = torch.tensor(levels, device=device)
        values = torch.tensor(np.ascontiguousarray(profiles.values.T, float), device=device)
        is_present = values.isfinite().double()
        values = values.nan_to_num_(0.0, 0.0, 0.0)
        counts = values.new_zeros(len(temperatures_c), values.shape[1])
        sums = torch.zeros_like(counts)
        for run, row in enumerate(levels):
            counts[row] += is_present[run]
            sums[row] += values[run]
        n_values = add_up(counts)
        means = sums / counts.clamp_(min=NO_COUNT)
        within_squares = add_up((values - means[level]).square_().mul_(is_present))
        centre = add_up(sums) / n_values.clamp(min=1)
        unique_c = torch.tensor(temperatures_c, device=device)
        return cls(unique_c, counts, means - centre, centre, within_squares, n_values)

    @property
    def squared_distances(self) -> Tensor:
        return (self.temperatures_c[:, None] - self.temperatures_c).square_()

    def take(self, models: Tensor) -> "Replicates":
        per_model = (self.counts, self.means, self.centre, self.within_squares, self.n_values)
        return Replicates(self.temperatures_c, *(tensor[..., models] for tensor in per_model))


def add_up(terms: Tensor) -> Tensor:
    """Sum over the first axis in order. `Tensor.sum` rounds by a model's place in the batch."""
    return reduce(torch.add, terms.unbind())


def decay_rate(length_scale: Tensor) -> Tensor:
    return -0.5 / length_scale.square()


def correlate(squared_distances: Tensor, rate: Tensor) -> Tensor:
    """The squared-exponential kernel, at a `decay_rate`."""
    return (squared_distances * rate).clamp_(min=MIN_EXPONENT).exp_()


def whiten(
    squared_distances: Tensor, length_scale: Tensor, precision: Tensor, vectors: Tensor
) -> tuple[Tensor, list[Tensor]]:
    """Factorise ``correlation + diag(1 / precision)`` as ``L L'`` and solve ``L x = vectors``.

    ``precision`` is (temperatures, *batch). ``length_scale`` broadcasts to the batch, and
    ``vectors`` to (temperatures, vectors, *batch).

    Returns the log determinant of ``I + correlation * precision``, and the rows of ``x``.
    """
    size, n_vectors, batch = len(precision), vectors.shape[1], precision.shape[1:]
    squared_distances = squared_distances.view(size, size, *[1] * len(batch))
    rate = decay_rate(length_scale)
    rows: list[Tensor] = []  # Of [L' x], to the right of the diagonal.
    factors = []
    for i, own_precision in enumerate(precision.unbind()):
        width = size - i + n_vectors
        row = precision.new_empty(width, *batch)
        pivot = torch.reciprocal(own_precision, out=row[0]).add_(1)
        row[1:-n_vectors] = correlate(squared_distances[i, i + 1 :], rate)
        row[-n_vectors:] = vectors[i]
        for above in rows:
            tail = above[-width:]
            row.addcmul_(tail, tail[0], value=-1)
        rows.append(row[1:].mul_(pivot.rsqrt()))
        factors.append(pivot.mul_(own_precision))
    return _log_product(factors), [row[-n_vectors:] for row in rows]


def _log_product(factors: list[Tensor]) -> Tensor:
    """With few logarithms, which are slow, but enough that no product overflows."""
    groups = (factors[start : start + 12] for start in range(0, len(factors), 12))
    return reduce(torch.add, (reduce(torch.mul, group).log() for group in groups))


def profile(
    data: Replicates, length_scale: Tensor, ratio: Tensor, min_noise: float
) -> tuple[Tensor, Tensor, Tensor]:
    """The deviance at the best mean and noise, which have closed forms, and those two.

    The deviance is -2 log likelihood but for a constant. ``ratio`` is (..., models), and so are
    the results; ``length_scale`` broadcasts to it.
    """
    shape = (len(data.counts), *[1] * (ratio.dim() - 1), -1)
    means = data.means.view(shape)
    vectors = torch.stack([means, torch.ones_like(means)], dim=1)
    precision = data.counts.view(shape) * ratio
    log_determinant, rows = whiten(data.squared_distances, length_scale, precision, vectors)
    squares, product = torch.zeros_like(rows[0]), torch.zeros_like(ratio)
    for row in rows:
        squares.addcmul_(row, row)
        product.addcmul_(row[0], row[1])
    mean = product / squares[1]
    misfit = (squares[0] - mean * product).div_(ratio).add_(data.within_squares)
    deviance, noise = profile_noise(misfit, data.n_values, min_noise)
    return deviance.add_(log_determinant), mean.add_(data.centre), noise


def profile_noise(misfit: Tensor, n_values: Tensor, min_noise: float) -> tuple[Tensor, Tensor]:
    """The deviance but for its determinant, at the best noise for this sum of squares."""
    noise = (misfit / n_values.clamp(min=1)).clamp_(min=min_noise)
    return noise.log().mul_(n_values).addcdiv_(misfit, noise), noise

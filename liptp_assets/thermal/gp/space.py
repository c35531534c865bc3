"""The two coordinates in which the fast engine searches.

Both are logarithms for large values. Towards zero, where the likelihood levels off and a search in
logarithms would crawl, they become linear in what the likelihood still depends on.
"""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

RATIO_OFFSET = 0.1  # Under this ratio, a curve is lost in its noise.
MIN_RATIO = 1e-6  # As good as 0, which the likelihood cannot divide by.
MAX_RATIO = 1e8  # Beyond it, a factorisation loses half of its digits.
MAX_OUTPUT_SCALE = 100.0
"""Far above what values from 0 to 1 call for."""


@dataclass(frozen=True)
class SearchSpace:
    """*Smoothness* stands for the length scale, and *signal* for output scale over noise."""

    spacing_c: float
    span_c: float
    min_noise: float

    @classmethod
    def of(cls, temperatures_c: Tensor, min_noise: float) -> "SearchSpace":
        if len(temperatures_c) < 2:
            return cls(1.0, 1.0, min_noise)
        span_c = float(temperatures_c[-1] - temperatures_c[0])
        return cls(max(float(temperatures_c.diff().min()), span_c / 1000), span_c, min_noise)

    def smoothness(self, length_scale: float) -> float:
        """Half of -log(1 - the correlation of the two nearest temperatures)."""
        return -0.5 * math.log(-math.expm1(-0.5 * (self.spacing_c / length_scale) ** 2))

    def length_scale(self, smoothness: Tensor) -> Tensor:
        return (-2 * torch.log1p(-torch.exp(-2 * smoothness))).rsqrt_().mul_(self.spacing_c)

    def signal(self, ratio: Tensor) -> Tensor:
        return torch.log1p(ratio / RATIO_OFFSET)

    def ratio(self, signal: Tensor) -> Tensor:
        return torch.expm1(signal).mul_(RATIO_OFFSET)

    def bounds(self, like: Tensor) -> tuple[Tensor, Tensor]:
        """The lowest and the highest (smoothness, signal), each of shape (2, 1)."""
        max_ratio = min(max(MAX_OUTPUT_SCALE / self.min_noise, 1.0), MAX_RATIO)
        smoothness = [self.smoothness(self.spacing_c / 4), self.smoothness(10 * self.span_c)]
        signal = self.signal(like.new_tensor([MIN_RATIO, max_ratio]))
        box = torch.stack([like.new_tensor(smoothness), signal])
        return box[:, :1], box[:, 1:]

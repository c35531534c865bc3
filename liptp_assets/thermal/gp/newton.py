"""Safeguarded Newton steps for many functions of two variables at once."""

from collections.abc import Callable

import torch
from torch import Tensor

Objective = Callable[[Tensor, Tensor, Tensor], Tensor]
"""From the indices of some functions and two broadcast coordinates to their values."""

MAX_STEPS = 40  # Only bounds the time; a longer climb is marked as not converged.
DIFFERENCE = 1e-3  # Second differences of smaller steps drown in rounding.
FIRST_RADIUS = 0.5
"""How far the local quadratic is trusted. It grows after a step that gains, else it shrinks."""
SMALL_STEP = 0.01  # The quadratic is then exact to about 1e-6.
SMALL_GAIN = 1e-5  # In the deviance; no result shows it.


def minimise(
    objective: Objective, starts: Tensor, low: Tensor, high: Tensor
) -> tuple[Tensor, Tensor, Tensor]:
    """Descend from ``starts`` (2, functions) within the bounds.

    Returns the points reached, the values there, and whether each met the stopping rule.
    """
    points = starts.clone()
    values = torch.empty_like(starts[0])
    is_converged = torch.zeros_like(values, dtype=torch.bool)

    active = torch.arange(len(values), device=starts.device)
    point, local = starts, _expand(objective, active, starts)
    radius = torch.full_like(values, FIRST_RADIUS)
    for _ in range(MAX_STEPS):
        step, gain = _step(local, point <= low, point >= high, radius)
        trial = (point + step).clamp(low, high)
        length = step.abs().amax(0)
        # So short a Newton step lands on the minimum, and needs no evaluation to confirm it.
        is_last = (length < (radius / 2).clamp(max=SMALL_STEP)) & (trial == point + step).all(0)
        is_done = is_last | (gain < SMALL_GAIN)
        points[:, active] = torch.where(is_last, trial, point)
        values[active] = local[0] - gain * is_last
        is_converged[active] = is_done

        going = (~is_done & gain.isfinite()).nonzero()[:, 0]
        if not len(going):
            break
        active, point, local, trial, radius, length = (
            tensor[..., going] for tensor in (active, point, local, trial, radius, length)
        )
        at_trial = _expand(objective, active, trial)
        is_better = at_trial[0] < local[0]
        point = torch.where(is_better, trial, point)
        local = torch.where(is_better, at_trial, local)
        radius = torch.where(is_better, radius.maximum(2 * length), length / 4)
    return points, values, is_converged


def _expand(objective: Objective, functions: Tensor, points: Tensor) -> Tensor:
    """The value, the two slopes and the curvatures xx, yy, xy, by forward differences.

    The six points lie on three values of x, which is the costlier coordinate.
    """
    x = points[0] + DIFFERENCE * points.new_tensor([0, 1, 2]).view(3, 1)
    y = points[1] + DIFFERENCE * points.new_tensor([[0, 0, 0], [1, 2, 1]]).view(2, 3, 1)
    (f00, f10, f20), (f01, f12, f21) = objective(functions, x, y)
    xx = f20 - 2 * f10 + f00
    xy = ((f21 - f20) - (f01 - f00)) / 2
    yy = (f12 - f10) - 2 * (f01 - f00 + xy)
    slopes = torch.stack([f10 - f00 - xx / 2, f01 - f00 - yy / 2]) / DIFFERENCE
    return torch.cat([f00[None], slopes, torch.stack([xx, yy, xy]) / DIFFERENCE**2])


def _step(local: Tensor, is_low: Tensor, is_high: Tensor, radius: Tensor) -> tuple[Tensor, Tensor]:
    """The step to the lowest point of the local quadratic, and the gain that it promises.

    Along each principal axis it goes no further than ``radius``. A coordinate that is pressed
    against its bound stays there.
    """
    slopes = local[1:3]
    is_free = ~((is_low & (slopes > 0)) | (is_high & (slopes < 0)))
    slopes = slopes * is_free
    xx, yy = local[3:5]
    xy = local[5] * is_free.all(0)

    # One Jacobi rotation gives the principal axes.
    tangent = 2 * xy / (xx - yy + torch.copysign(((xx - yy) ** 2 + 4 * xy**2).sqrt(), xx - yy))
    tangent = torch.where(xy == 0, 0.0, tangent)
    cosine = (1 + tangent**2).rsqrt()
    sine = tangent * cosine
    curvatures = torch.stack([xx + tangent * xy, yy - tangent * xy])
    along = _rotate(slopes, cosine, sine)
    moves = -along / curvatures.maximum(along.abs() / radius).clamp_(min=1e-12)
    gains = -moves * (along + curvatures * moves / 2)
    return _rotate(moves, cosine, -sine), gains[0] + gains[1]


def _rotate(vectors: Tensor, cosine: Tensor, sine: Tensor) -> Tensor:
    x, y = vectors
    return torch.stack([cosine * x + sine * y, cosine * y - sine * x])

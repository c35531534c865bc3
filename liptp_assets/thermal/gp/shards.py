"""What is sent to a worker and what comes back: plain arrays."""

from typing import NamedTuple

from liptp_assets.schemas.measurements import Floats

HYPERPARAMETERS = ("mean", "output_scale", "length_scale", "noise")
STATISTICS = ("log_marginal_likelihood", "residual_sum_of_squares", "goodness_of_fit")


class Profiles(NamedTuple):
    """The observations of models that share their runs: (runs,) and (models, runs), with NaN."""

    temperatures_c: Floats
    values: Floats

    def split(self, size: int) -> list["Profiles"]:
        starts = range(0, len(self.values), size)
        return [self._replace(values=self.values[start : start + size]) for start in starts]


class Fits(NamedTuple):
    """A row per model. ``numbers`` holds `HYPERPARAMETERS`, ``is_converged`` and `STATISTICS`."""

    numbers: Floats
    mean_curves: Floats
    latent_sd: Floats

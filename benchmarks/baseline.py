"""The yardstick of speed: one GPyTorch model per peptide and condition, by Adam, as published."""

import math
import time
from functools import cache

import gpytorch
import numpy as np
import torch

from liptp_assets.schemas.curves import ScaledIntensities
from liptp_assets.settings.thermal import ThermalSettings
from liptp_assets.simulate.thermal import simulate_thermal
from liptp_assets.simulate.thermal_design import ThermalSimulation
from liptp_assets.thermal.scaling import scale_intensities

PEPTIDES = 10


class PublishedModel(gpytorch.models.ExactGP):
    """Constant mean and scaled squared-exponential kernel, with GPyTorch's defaults."""

    def __init__(self, temperatures_c: np.ndarray, values: np.ndarray) -> None:
        is_present = ~np.isnan(values)
        observed = torch.tensor(temperatures_c[is_present]), torch.tensor(values[is_present])
        super().__init__(*observed, gpytorch.likelihoods.GaussianLikelihood())
        self.mean = gpytorch.means.ConstantMean()
        self.kernel = gpytorch.kernels.ScaleKernel(gpytorch.kernels.RBFKernel())
        self.double()

    def forward(self, x: torch.Tensor) -> gpytorch.distributions.MultivariateNormal:
        return gpytorch.distributions.MultivariateNormal(self.mean(x), self.kernel(x))


def published_models(scaled: ScaledIntensities, n_peptides: int) -> list[PublishedModel]:
    """The control, then the treated, then the joint models of the first peptides."""
    temperatures_c = scaled.runs["temperature_c"].to_numpy()
    return [
        PublishedModel(temperatures_c[runs], values[runs])
        for runs in (~scaled.is_treated, scaled.is_treated, slice(None))
        for values in scaled.values[:n_peptides]
    ]


def train(models: list[PublishedModel], settings: ThermalSettings) -> None:
    """Adam on the models' mean loss, until that settles."""
    together = gpytorch.models.IndependentModelList(*models)
    likelihood = gpytorch.mlls.SumMarginalLogLikelihood(together.likelihood, together)
    optimiser = torch.optim.Adam(together.parameters(), lr=settings.adam_learning_rate)
    last_loss = math.inf
    for _ in range(settings.adam_max_steps):
        optimiser.zero_grad()
        loss = -likelihood(together(*together.train_inputs), together.train_targets)
        loss.backward()
        optimiser.step()
        if abs(loss.item() - last_loss) <= settings.adam_tolerance:
            break
        last_loss = loss.item()


@torch.no_grad()
def predict(model: PublishedModel, grid_c: np.ndarray) -> dict[str, np.ndarray]:
    """The curve, its two SDs and the goodness of fit."""
    model.eval()
    curve = model(torch.tensor(grid_c))
    with gpytorch.settings.debug(False):  # It warns of predictions at the observed temperatures.
        at_runs = model(*model.train_inputs)
    density = model.likelihood(at_runs).log_prob(model.train_targets)
    return {
        "mean_curve": curve.mean.numpy(),
        "latent_sd": curve.stddev.numpy(),
        "predictive_sd": model.likelihood(curve).stddev.numpy(),
        "residual_sum_of_squares": (at_runs.mean - model.train_targets).square().sum().numpy(),
        "goodness_of_fit": (density / len(model.train_targets)).numpy(),
    }


def simulate_scaled(n_peptides: int) -> ScaledIntensities:
    """A simulated experiment of 40 runs, after the default filters and scaling."""
    measurements = simulate_thermal(ThermalSimulation(n_peptides=n_peptides)).measurements
    return scale_intensities(measurements, measurements.treatments[0], ThermalSettings())


@cache
def baseline_seconds_per_peptide() -> float:
    """Wall time of three fits with posteriors, without imports. Measured once per process."""
    settings = ThermalSettings()
    scaled = simulate_scaled(10 * PEPTIDES)
    temperatures_c = scaled.runs["temperature_c"]
    grid_c = np.linspace(temperatures_c.min(), temperatures_c.max(), settings.grid_points)
    train(
        published_models(scaled, 1), ThermalSettings(adam_max_steps=2)
    )  # Loads what torch defers.

    start = time.perf_counter()
    models = published_models(scaled, PEPTIDES)
    train(models, settings)
    for model in models:
        predict(model, grid_c)
    return (time.perf_counter() - start) / PEPTIDES

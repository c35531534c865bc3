"""Posteriors at given hyperparameters."""

import math

import numpy as np
import pandas as pd
import pytest
import torch

from benchmarks.baseline import predict, published_models
from liptp_assets.schemas.curves import MODELS
from liptp_assets.settings.thermal import ThermalSettings
from liptp_assets.thermal.gp import fit_gaussian_processes, posteriors_at
from liptp_assets_tests.thermal.gp.examples import (
    DESIGNS,
    assert_identical,
    melting_profiles,
    scaled_from,
)

SETTINGS = ThermalSettings()


def unit_hyperparameters():
    values = {"mean": 0.0, "output_scale": 1.0, "length_scale": 10.0, "noise": 1.0}
    return pd.DataFrame({"peptide": "PEPTIDE0", "model": MODELS, **values})


def test_one_observation_worked_by_hand():
    scaled = scaled_from([1.0, np.nan, 0.0, 0.0], (40, 50), (40, 50))
    posteriors = posteriors_at(scaled, unit_hyperparameters(), SETTINGS)

    # y = 1 has prior variance 2. Its posterior is 1/2 with variance 1/2, or 3/2 with the noise.
    control = posteriors.models.iloc[0]
    assert control["log_marginal_likelihood"] == pytest.approx(-math.log(4 * math.pi) / 2 - 1 / 4)
    assert control["residual_sum_of_squares"] == pytest.approx(1 / 4)
    assert control["goodness_of_fit"] == pytest.approx(-math.log(3 * math.pi) / 2 - 1 / 12)
    assert posteriors.grid_c[[0, 1, -1]] == pytest.approx([40, 40.1, 50])
    assert posteriors.mean_curves[0, [0, -1]] == pytest.approx([1 / 2, math.exp(-1 / 2) / 2])
    assert posteriors.latent_sd[0, [0, -1]] ** 2 == pytest.approx([1 / 2, 1 - math.exp(-1) / 2])


# GPyTorch warns of any variance under 1e-10, which a flat profile has.
@pytest.mark.filterwarnings("ignore:Negative variance")
@pytest.mark.parametrize("design", DESIGNS)
def test_everything_equals_gpytorch_at_equal_hyperparameters(design):
    scaled = melting_profiles(4, *DESIGNS[design], missing=0.2)
    posteriors = fit_gaussian_processes(scaled, SETTINGS)
    predictive_sd = np.concatenate([posteriors.predictive_sd(model) for model in MODELS])
    for row, model in enumerate(published_models(scaled, 4)):
        found = posteriors.models.iloc[row]
        given = torch.tensor(
            found[["mean", "output_scale", "length_scale", "noise"]].tolist(), dtype=torch.float64
        )
        model.mean.constant, model.kernel.outputscale = given[:2]
        model.kernel.base_kernel.lengthscale, model.likelihood.noise = given[2:]
        marginal = model.likelihood(model(*model.train_inputs))
        expected = {
            "log_marginal_likelihood": marginal.log_prob(model.train_targets).item(),
            **predict(model, posteriors.grid_c),
        }
        found = {
            **found,
            "mean_curve": posteriors.mean_curves[row],
            "latent_sd": posteriors.latent_sd[row],
            "predictive_sd": predictive_sd[row],
        }
        for name, value in expected.items():
            np.testing.assert_allclose(found[name], value, rtol=0, atol=1e-6, err_msg=name)


def test_a_fit_is_rebuilt_from_its_table_in_any_order():
    scaled = melting_profiles(30, missing=0.1)
    fitted = fit_gaussian_processes(scaled, SETTINGS)
    shuffled = fitted.models.sample(frac=1, random_state=0)
    assert_identical(posteriors_at(scaled, shuffled, SETTINGS), fitted)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (unit_hyperparameters()[:2], "joint model of 'PEPTIDE0'"),
        (unit_hyperparameters().assign(noise=0.0), "positive"),
        (pd.concat([unit_hyperparameters()] * 2), "not unique"),
    ],
)
def test_unusable_hyperparameters_are_refused(table, message):
    with pytest.raises(ValueError, match=message):
        posteriors_at(scaled_from([1, 0, 1, 0], (40, 50), (40, 50)), table, SETTINGS)

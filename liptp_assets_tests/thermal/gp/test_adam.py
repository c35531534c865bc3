"""The batched `gpytorch` engine against one GPyTorch model at a time."""

import numpy as np

from benchmarks.baseline import published_models, train
from liptp_assets.settings.thermal import ThermalSettings
from liptp_assets.thermal.gp import fit_gaussian_processes
from liptp_assets_tests.thermal.gp.examples import DESIGNS, melting_profiles


def test_batches_with_missing_values_take_the_steps_of_single_models():
    scaled = melting_profiles(2, *DESIGNS["differing gradients"], missing=0.2)
    settings = ThermalSettings(engine="gpytorch", adam_max_steps=25)
    singles = published_models(scaled, 2)
    train(singles, settings)
    expected = [
        [
            model.mean.constant.item(),
            model.kernel.outputscale.item(),
            model.kernel.base_kernel.lengthscale.item(),
            model.likelihood.noise.item(),
        ]
        for model in singles
    ]
    models = fit_gaussian_processes(scaled, settings).models
    found = models[["mean", "output_scale", "length_scale", "noise"]]
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-6)
    assert not models["is_converged"].any()


def test_meeting_the_stopping_rule_is_convergence():
    settings = ThermalSettings(engine="gpytorch", adam_tolerance=1.0)
    assert fit_gaussian_processes(melting_profiles(2), settings).models["is_converged"].all()

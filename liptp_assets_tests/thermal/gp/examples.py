"""Small simulated inputs for the Gaussian process and compute tests."""

import numpy as np
import pandas as pd

from liptp_assets.schemas.curves import ScaledIntensities
from liptp_assets.schemas.measurements import EXCLUDED

GRADIENT_C = (37.0, 40.5, 44.4, 49.3, 54.1, 59.0, 63.9, 68.2, 72.5, 76.0)
DESIGNS = {
    "usual": (GRADIENT_C * 2, GRADIENT_C * 2),
    "one replicate": (GRADIENT_C, GRADIENT_C),
    "uneven replicates": (GRADIENT_C * 3, GRADIENT_C + GRADIENT_C[::2]),
    "differing gradients": ((25, 37, 37.5, 42, 50, 58, 59, 90) * 2, (30, 37.2, 44, 52, 66) * 3),
    "many temperatures": (tuple(range(35, 85, 2)),) * 2,
}
"""The temperatures of the control's runs, and of the treated ones."""


def scaled_from(values, control_c, treated_c, peptides=None):
    """The columns of ``values`` are the control's runs, then the treated ones."""
    values = np.asarray(values, dtype=float).reshape(-1, len(control_c) + len(treated_c))
    if peptides is None:
        peptides = [f"PEPTIDE{number}" for number in range(len(values))]
    runs = pd.DataFrame(
        {
            "condition": ["Control"] * len(control_c) + ["TMAO"] * len(treated_c),
            "temperature_c": np.concatenate([control_c, treated_c]).astype(float),
        }
    )
    peptides = pd.DataFrame({"peptide": pd.Series(peptides, dtype="str")})
    return ScaledIntensities("Control", "TMAO", peptides, runs, values, EXCLUDED.empty())


def melting_profiles(n_peptides, control_c=GRADIENT_C * 2, treated_c=None, missing=0.0, seed=0):
    """Falling, peaked and flat profiles with noise from slight to heavy."""
    treated_c = control_c if treated_c is None else treated_c
    random = np.random.default_rng(seed)

    def draw(low, high):
        return random.uniform(low, high, (n_peptides, 1))

    past_melting_c = np.concatenate([control_c, np.subtract(treated_c, 2)]) - draw(45, 65)
    melted = 1 / (1 + np.exp(-past_melting_c / draw(1, 5)))
    shapes = np.stack([1 - melted, 4 * melted * (1 - melted), 0 * melted + 0.5])
    values = shapes[random.choice(3, n_peptides, p=[0.5, 0.3, 0.2]), np.arange(n_peptides)]
    values += 10 ** draw(-2.3, -0.6) * random.normal(size=values.shape)
    values[random.random(values.shape) < missing] = np.nan
    return scaled_from(values, control_c, treated_c)


def assert_identical(found, expected):
    pd.testing.assert_frame_equal(found.models, expected.models, check_exact=True)
    np.testing.assert_array_equal(found.mean_curves, expected.mean_curves)
    np.testing.assert_array_equal(found.latent_sd, expected.latent_sd)

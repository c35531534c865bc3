import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from threadpoolctl import threadpool_limits

from liptp_assets.settings.thermal import ThermalSettings
from liptp_assets.thermal.shapes import cluster_profiles, name_shapes
from liptp_assets_tests.thermal.score_inputs import GRID_C, make_posteriors

RISE = expit(GRID_C - 50)
HILL = np.exp(-(((GRID_C - 50) / 4) ** 2))
IDEAL = {"decreasing": 1 - RISE, "increasing": RISE, "valley": 1 - HILL, "peak": HILL}
IDEAL["flat"] = 0.5 + 0.1 * RISE


def noisy_curves(counts):
    rng = np.random.default_rng(0)
    return {
        f"{shape} {number}": IDEAL[shape] + rng.normal(0, 0.03, (2, len(GRID_C)))
        for shape, count in counts.items()
        for number in range(count)
    }


def test_the_rule_on_profiles_worked_by_hand():
    profiles = [[1, 0.5, 0], [0, 1, 0.61], [0, 1, 0.6], [1, 0, 0.4], [0.29, 0.1, 0], [0.3, 0, 0.3]]
    shapes = name_shapes(np.array(profiles), ThermalSettings())  # 1 / 1.65 is 0.606.
    assert shapes.tolist() == ["decreasing", "increasing", "peak", "valley", "flat", "valley"]


@pytest.mark.parametrize(
    "counts",
    [
        dict.fromkeys(IDEAL, 60),
        dict.fromkeys(IDEAL, 1),
        {"decreasing": 1},
        {"decreasing": 300},
        {"decreasing": 2500, "increasing": 20, "flat": 20},
    ],
)
def test_planted_shapes_are_found_at_any_size_and_mix(counts):
    clusters = cluster_profiles(make_posteriors(noisy_curves(counts)), ThermalSettings())
    planted = clusters.peptides["peptide"].str.split().str[0].tolist()
    assert clusters.peptides["shape"].tolist() == planted
    assert clusters.peptides["control_shape"].tolist() == planted
    assert clusters.clusters["n_curves"].sum() == 2 * len(planted)
    assert clusters.median_profiles.shape == (len(clusters.clusters), 5)
    assert clusters.grid_c.tolist() == [40, 45, 50, 55, 60]


def test_identical_curves_make_fewer_clusters():
    curves = {str(number): (RISE, HILL) for number in range(40)}
    clusters = cluster_profiles(make_posteriors(curves), ThermalSettings())
    assert clusters.clusters.to_numpy().tolist() == [[1, "peak", 40], [2, "increasing", 40]]
    np.testing.assert_array_equal(clusters.median_profiles, [HILL[::5], RISE[::5]])


def test_neither_row_order_nor_threads_matter():
    curves = noisy_curves(dict.fromkeys(IDEAL, 450))
    with threadpool_limits(1):
        first = cluster_profiles(make_posteriors(curves), ThermalSettings())
    with threadpool_limits(2):
        second = cluster_profiles(
            make_posteriors(dict(reversed(curves.items()))), ThermalSettings()
        )
    pd.testing.assert_frame_equal(first.peptides, second.peptides)
    np.testing.assert_array_equal(first.median_profiles, second.median_profiles)

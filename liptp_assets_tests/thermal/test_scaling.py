from dataclasses import replace

import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from liptp_assets.settings.thermal import ThermalSettings
from liptp_assets.thermal.filters import filter_peptides
from liptp_assets.thermal.scaling import scale_intensities
from liptp_assets_tests.thermal.score_inputs import make_measurements, reasons

FALLING = [900, 500, 100, 1000, 800, 200]


def scale(measurements, **settings):
    return scale_intensities(measurements, "TMAO", ThermalSettings(**settings))


def test_each_condition_is_scaled_by_itself():
    assert_allclose(
        scale(make_measurements({"A": FALLING})).values, [[1, 0.5, 0, 1, 0.75, 0]], atol=1e-12
    )


def test_replicates_are_scaled_together_or_apart():
    measured = make_measurements({"A": [10, 6, 2, 6, 4, 2] * 2}, replicates=2)
    assert_allclose(scale(measured).values[0, :6], [1, 0.5, 0, 0.5, 0.25, 0], atol=1e-12)
    assert_allclose(
        scale(measured, scale_per_replicate=True).values[0, :6], [1, 0.5, 0] * 2, atol=1e-12
    )
    unlabelled = replace(measured, has_replicate_labels=False)
    assert_allclose(
        scale(unlabelled, scale_per_replicate=True).values, scale(measured).values, atol=1e-12
    )


@pytest.mark.parametrize(
    ("is_raw", "keeps_floor", "expected"),
    [(True, True, [nan, 100, 101]), (True, False, [nan, nan, 101]), (False, False, [99, 100, 101])],
)
def test_only_raw_spectronaut_quantities_have_a_floor(is_raw, keeps_floor, expected):
    measured = make_measurements({"A": [99, 100, 101] * 2}, is_raw_spectronaut=is_raw)
    kept, _ = filter_peptides(measured, ThermalSettings(keep_quantity_at_floor=keeps_floor))
    assert_array_equal(kept.intensities[0, :3], expected)
    assert measured.intensities[0, 0] == 99


def test_every_peptide_is_kept_or_left_out_for_one_reason():
    profiles = dict.fromkeys("ABCDEF", FALLING) | {
        "G": [1, 2, 3, 4, 5, 6],
        "H": [nan, 500, 100, 1000, nan, 200],
        "I": [300, 300, 300 + 1e-13, 1000, 800, 200],
        "J": [np.inf, *FALLING[1:]],
    }
    names = np.array(list(profiles))
    scaled = scale(
        make_measurements(
            profiles,
            is_raw_spectronaut=True,
            is_irt=names == "B",
            is_contaminant=names == "C",
            is_foreign=np.isin(names, ["B", "C", "D"]),
            is_proteotypic=names != "E",
            trypticity=np.where(names == "F", "other", "HT"),
        )
    )
    assert scaled.peptides["peptide"].tolist() == ["A", "J"]
    assert_allclose(scaled.values[1, :3], [nan, 1, 0], atol=1e-12)
    assert reasons(scaled.excluded) == {
        "B": "iRT peptide",
        "C": "contaminant",
        "D": "not from the organism's proteome",
        "E": "not proteotypic",
        "F": "neither fully nor half tryptic",
        "G": "all quantities under the floor",
        "H": "missing in more than 1 of 6 runs",
        "I": "constant within a condition",
    }


@pytest.mark.parametrize(
    ("settings", "most"),
    [({}, 20), ({"max_missing_share": 0.29}, 29), ({"max_missing_runs": 0}, 0)],
)
def test_the_limit_on_missing_runs_is_inclusive(settings, most):
    values = np.arange(1.0, 101)
    profiles = {
        name: np.where(values > n, values, nan) for name, n in [("A", most), ("B", most + 1)]
    }
    scaled = scale(make_measurements(profiles, temperatures=range(50)), **settings)
    assert scaled.peptides["peptide"].tolist() == ["A"]


def test_a_peptide_of_one_condition_is_left_out_and_nothing_may_remain():
    scaled = scale(make_measurements({"A": [1, 2, 3, nan, nan, nan]}), max_missing_share=1)
    assert reasons(scaled.excluded) == {"A": "no values in one condition"}
    assert scaled.values.shape == (0, 6)


def test_excluded_runs_neither_scale_nor_count_as_missing():
    measured = make_measurements({"A": [1e9, 4, 2, 1, nan, 3, 2, 1]}, temperatures=range(4))
    runs = measured.runs.assign(is_excluded=measured.runs["temperature_c"] == 0)
    scaled = scale(replace(measured, runs=runs), max_missing_runs=0)
    assert_allclose(scaled.values, [[1, 1 / 3, 0, 1, 0.5, 0]], atol=1e-12)

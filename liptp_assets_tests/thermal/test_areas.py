import numpy as np
import pytest

from liptp_assets.settings.thermal import ThermalSettings
from liptp_assets.thermal.areas import find_curve_areas
from liptp_assets_tests.thermal.score_inputs import make_posteriors, offset, reasons


def regions_of(difference, **settings):
    posteriors = make_posteriors({"A": (offset(), difference)})
    regions = find_curve_areas(posteriors, ThermalSettings(**settings)).regions
    return regions.drop(columns="peptide").round(9).to_numpy().tolist()


def test_a_region_is_a_run_of_points_where_the_predictive_bands_part():
    assert regions_of(offset(t45=0.19, t46=0.3, t47=0.5, t48=0.21, t49=0.1, t50=-0.4)) == [
        ["stabilisation", 46, 48, 47, 1.01],
        ["stabilisation", 50, 50, 50, -0.4],
    ]


@pytest.mark.parametrize(
    ("difference", "region_class"),
    [
        (offset(t42=0.3, t43=0.3), "binding"),
        (offset(t43=0.3), "stabilisation"),
        (offset() + 0.3, "binding"),
        (offset(t57=0.3, t58=0.3, t59=0.07, t60=0.07), "aggregation"),
        (offset(t57=0.3, t58=0.3, t59=0.07, t60=0.05), "stabilisation"),
        (offset(t57=0.3, t58=0.07, t59=0.07, t60=0.07), "stabilisation"),
    ],
)
def test_the_ends_of_the_gradient_decide_the_class(difference, region_class):
    assert [region[0] for region in regions_of(difference)] == [region_class]


def test_windows_and_bands_are_settings():
    assert regions_of(offset(t43=0.3), binding_window_c=3)[0][0] == "binding"
    assert regions_of(offset(t43=0.3), band_sd=3.1) == []


def test_a_region_does_not_run_on_into_the_next_peptide():
    curves = {"A": (offset(), offset(t45=0.3)), "B": (offset(), offset(t46=0.4))}
    regions = find_curve_areas(make_posteriors(curves), ThermalSettings()).regions
    assert regions[["peptide", "area"]].to_numpy().tolist() == [["A", 0.3], ["B", 0.4]]


def test_both_fits_must_be_good_and_their_sum_is_the_weight():
    goodness = [0.6, 0.5, 2, np.nan] + [0.9, 2, 0.4, 2] + [-9] * 4
    posteriors = make_posteriors(dict.fromkeys("ABCD", (offset(), offset(t50=1))), goodness)
    areas = find_curve_areas(posteriors, ThermalSettings())
    assert areas.peptides.to_numpy().tolist() == [["A", 1.5]]
    assert areas.regions["peptide"].tolist() == ["A"]
    poor = "goodness of fit not above 0.5"
    assert reasons(areas.excluded) == {"B": poor, "C": poor, "D": "the fit failed"}


def test_a_weight_stays_positive_when_poor_fits_are_let_through():
    posteriors = make_posteriors({"A": (offset(), offset())}, goodness=-1.0)
    areas = find_curve_areas(posteriors, ThermalSettings(min_goodness_of_fit=-5))
    assert areas.peptides["weight"].tolist() == [1e-4]

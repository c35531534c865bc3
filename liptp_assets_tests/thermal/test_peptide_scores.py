import pandas as pd
import pytest

from liptp_assets.schemas.scores import SCORE_NAMES, ProfileClusters
from liptp_assets.settings.thermal import ThermalSettings
from liptp_assets.thermal.areas import find_curve_areas
from liptp_assets.thermal.peptide_scores import score_peptides
from liptp_assets_tests.thermal.score_inputs import GRID_C, make_posteriors, offset, reasons

VALLEY = abs(GRID_C - 50) / 10
TREATED = {"decreasing": -GRID_C, "increasing": GRID_C, "valley": VALLEY, "peak": 1 - VALLEY}


def score(shape, difference, control_shape=None):
    treated = TREATED.get(shape, offset())
    posteriors = make_posteriors({"A": (treated - difference, treated)})
    shapes = pd.DataFrame(
        {"peptide": ["A"], "shape": shape, "control_shape": control_shape or shape}
    )
    clusters = ProfileClusters(shapes, None, None, None)
    return score_peptides(posteriors, find_curve_areas(posteriors, ThermalSettings()), clusters)


@pytest.mark.parametrize(
    ("shape", "difference", "expected"),
    [
        ("decreasing", offset(), [0, 0, 0]),
        ("decreasing", offset(t55=0.5), [0.5, 0, 0]),
        ("increasing", offset(t55=0.5), [-0.5, 0, 0]),
        ("decreasing", offset(t45=0.5, t50=-0.3, t51=-0.3), [-0.6, 0, 0]),
        ("valley", offset(t49=0.5), [0.5, 0, 0]),
        ("valley", offset(t50=-0.5), [0.5, 0, 0]),
        ("peak", offset(t45=-0.5), [0.5, 0, 0]),
        ("peak", offset(t49=0.3, t50=0.3, t51=0.4), [1.0, 0, 0]),
        ("valley", offset(t58=0.3, t59=0.3, t60=0.3), [0, 0.9, 0]),
        ("peak", offset(t58=0.3, t59=0.3, t60=0.3), [0, -0.9, 0]),
        ("decreasing", offset(t40=0.3, t42=-0.4, t50=0.25), [0.25, 0, 0.4]),
    ],
)
def test_scores_worked_by_hand(shape, difference, expected):
    scores = score(shape, difference).scores
    assert scores.loc[0, list(SCORE_NAMES)].tolist() == pytest.approx(expected)
    assert scores.loc[0, "weight"] == 2


@pytest.mark.parametrize(
    ("shape", "control_shape", "expected"),
    [
        ("flat", "decreasing", {"A": "the treated curve is flat"}),
        ("increasing", "decreasing", {"A": "the two curves have opposite shapes"}),
        ("valley", "peak", {"A": "the two curves have opposite shapes"}),
        ("decreasing", "flat", {}),
        ("decreasing", "peak", {}),
    ],
)
def test_shapes_that_give_no_direction_are_left_out(shape, control_shape, expected):
    scored = score(shape, offset(t50=0.5), control_shape)
    assert reasons(scored.excluded) == expected
    assert len(scored.scores) == 1 - len(expected)

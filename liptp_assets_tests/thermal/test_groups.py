import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from liptp_assets.thermal.groups import expand_ranges, largest_per_group, weighted_quantiles

ROWS = st.lists(st.tuples(st.integers(0, 3), st.integers(-3, 3), st.integers(1, 5)), min_size=1)


@given(ROWS, st.sampled_from([0, 0.25, 0.5, 0.75, 1]))
def test_quantiles_equal_numpy_group_by_group(rows, quantile):
    labels, values, weights = np.array(rows, dtype=float).T
    group = np.unique(labels, return_inverse=True)[1]
    step = weighted_quantiles(group, values, weights / 10, quantile, "step")
    interpolated = weighted_quantiles(group, values, weights / 10, quantile, "interpolated")
    for label in range(group.max() + 1):
        own, weight = values[group == label], weights[group == label]
        assert step[label] == np.quantile(own, quantile, weights=weight, method="inverted_cdf")
        distinct = np.unique(own)
        shares = [weight[own <= value].sum() / weight.sum() for value in distinct]
        assert interpolated[label] == pytest.approx(np.interp(quantile, shares, distinct))


@pytest.mark.parametrize("method", ["step", "interpolated"])
@pytest.mark.parametrize("weight", [0.1, 0.7, 1e-4, 1.1])
def test_a_share_that_just_reaches_the_quantile_is_not_lost_to_rounding(method, weight):
    values = np.array([0.0] * 9 + [8.0] * 3)
    assert weighted_quantiles(np.zeros(12, int), values, np.full(12, weight), 0.75, method) == [0]


def test_ranges_and_largest_values():
    owner, value = expand_ranges(np.array([5, 0, 2]), np.array([2, 0, 1]))
    assert (owner.tolist(), value.tolist()) == ([0, 0, 2], [5, 6, 2])
    assert largest_per_group(np.array([4, 1, 4, 1]), np.array([2.0, 1, 2, 3])).tolist() == [3, 0]

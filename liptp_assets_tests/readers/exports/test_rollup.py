import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from liptp_assets.readers.exports.rollup import (
    add_up,
    combine_columns,
    combine_distinct,
    number_repeats,
)


@pytest.mark.parametrize("far", [3, 10**12])
def test_repeats_count_once_and_differing_values_are_combined(far):
    cells, values = np.array([0, 0, 0, far, far]), np.array([2.0, 2.0, 8.0, np.nan, 3.0])
    found = combine_distinct(cells, values, "mean")
    assert [part.tolist() for part in found] == [[0, far], [5, 3], [0]]
    assert combine_distinct(cells, values, "sum")[1].tolist() == [10, 3]


def test_what_has_no_value_stays_missing():
    totals = add_up(np.array([0, 0, 3]), np.array([1.0, 1.0, 0.0]), (2, 2))
    np.testing.assert_array_equal(totals, [[2, np.nan], [np.nan, 0]])
    matrix, groups = np.array([[1, np.nan, 3], [np.nan, 4, 5]]), np.array([0, 1, 0])
    np.testing.assert_array_equal(combine_columns(matrix, groups, "sum"), [[4, np.nan], [5, 4]])
    np.testing.assert_array_equal(combine_columns(matrix, groups, "mean"), [[2, np.nan], [5, 4]])


@given(st.lists(st.tuples(st.integers(0, 2), st.floats(0, 1e9)), min_size=1), st.randoms())
def test_the_order_of_rows_changes_no_bit(rows, random):
    def results(rows):
        cells, values = map(np.array, zip(*rows, strict=True))
        means = combine_distinct(cells, values, "mean")[1]
        numbers = number_repeats(cells, values)
        return means.tobytes(), sorted(zip(cells, numbers, values, strict=True))

    assert results(rows) == results(random.sample(rows, len(rows)))


def test_repeats_are_not_numbered_by_size():
    values = np.random.default_rng(0).random(4000)
    numbers = number_repeats(np.arange(4000) // 2, values)
    assert abs(values[numbers == 0].mean() - values[numbers == 1].mean()) < 0.03

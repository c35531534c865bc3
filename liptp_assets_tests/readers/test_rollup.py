import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from liptp_assets.readers.exports.rollup import combine_distinct, number_repeats, sum_rows


def test_repeats_count_once_and_differing_values_are_combined():
    rows, columns = np.array([0, 0, 0, 1, 1]), np.array([0, 0, 0, 1, 1])
    values = np.array([2.0, 2.0, 8.0, np.nan, 3.0])
    means, n_several = combine_distinct(rows, columns, values, (2, 2), "mean")
    np.testing.assert_array_equal(means, [[5, np.nan], [np.nan, 3]])
    assert n_several == 1
    assert combine_distinct(rows, columns, values, (2, 2), "sum")[0][0, 0] == 10


def test_a_group_without_values_stays_missing():
    matrix = np.array([[1, np.nan], [2, np.nan], [np.nan, 4]])
    np.testing.assert_array_equal(sum_rows(matrix, np.array([0, 0, 1])), [[3, np.nan], [np.nan, 4]])


@given(st.lists(st.tuples(st.integers(0, 2), st.floats(0, 1e9)), min_size=1), st.randoms())
def test_the_order_of_rows_changes_no_bit(rows, random):
    def results(rows):
        cells, values = map(np.array, zip(*rows, strict=True))
        means, _ = combine_distinct(cells, cells * 0, values, (3, 1), "mean")
        numbers = number_repeats(cells, values)
        return means.tobytes(), sorted(zip(cells, numbers, values, strict=True))

    assert results(rows) == results(random.sample(rows, len(rows)))


def test_repeats_are_not_numbered_by_size():
    values = np.random.default_rng(0).random(4000)
    numbers = number_repeats(np.arange(4000) // 2, values)
    assert abs(values[numbers == 0].mean() - values[numbers == 1].mean()) < 0.03

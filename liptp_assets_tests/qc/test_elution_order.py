import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from liptp_assets.qc.elution_order import compare_orders, compare_series

TEN = list("ABCDEFGHIJ")
ORDERS = {
    "x1": pd.Series(TEN),
    "x2": pd.Series(["B", "A", *TEN[2:]]),
    "y1": pd.Series(["early1", "early2", *TEN[::-1], "late"]),
    "few": pd.Series(TEN[:9]),
}


def values(readings):
    return {code: reading.value for code, reading in readings.items()}


def test_between_series_by_hand():
    compared = compare_series(ORDERS, {"X": ["x1", "x2"], "Y": ["y1"]})
    # Reversing ten peptides moves them by 5 ranks on average; exchanging two, by 0.2.
    assert values(compared["X", "Y"]) == pytest.approx(
        {"C-5A": 50, "C-5B": 25, "C-6A": -2 / 10, "C-6B": -1 / 10}
    )
    assert values(compared["Y", "X"]) == pytest.approx(
        {"C-5A": 50, "C-5B": 25, "C-6A": 2 / 13, "C-6B": 1 / 13}
    )
    assert compared["X", "X"]["C-6A"].value == 0
    assert "two different series" in compared["X", "X"]["C-5A"].note


def test_without_replicates_or_shared_peptides():
    compared = compare_series(ORDERS, {"X": ["x1"], "Y": ["y1"], "Z": ["few"]})
    assert compared["X", "Y"]["C-5A"].value == 50
    assert np.isnan(compared["X", "Y"]["C-5B"].value)
    assert np.isnan(list(values(compared["X", "Z"]).values())).all()
    assert "10 peptides in common" in compared["X", "Z"]["C-5A"].note


@given(st.permutations(range(40)), st.permutations(range(40)), st.integers(0, 15))
def test_both_directions_agree_with_the_definition(first, second, n_dropped):
    def by_definition(u, v):
        shared_u, shared_v = [p for p in u if p in v], [p for p in v if p in u]
        moves = [abs(shared_u.index(p) - shared_v.index(p)) for p in shared_u]
        leads = [u.index(shared_u[k]) - v.index(shared_v[k]) for k in range(len(shared_u) // 10)]
        return 100 * np.mean(moves) / len(moves), max(leads) / len(u)

    first, second = first[n_dropped:], second[5:]
    expected = [
        [*by_definition(u, v), by_definition(u[::-1], v[::-1])[1]]
        for u, v in ((first, second), (second, first))
    ]
    np.testing.assert_allclose(
        compare_orders(np.array(first), np.array(second)), expected, atol=1e-12
    )

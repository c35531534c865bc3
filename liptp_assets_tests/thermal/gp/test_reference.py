"""Both engines against the output of the authors' recipe."""

import pytest

from benchmarks.gp_accuracy import against_authors_curves, against_expected_models


@pytest.mark.parametrize("compare", [against_expected_models, against_authors_curves])
def test_agrees_with_the_published_recipe(shared_data, compare):
    figures = compare(shared_data)
    assert figures
    assert [figure for figure in figures if not figure.is_met] == []

import numpy as np
import pytest

from liptp_assets.api.zscores import score_intensities, score_pair_results
from liptp_assets.errors import InputError
from liptp_assets.readers.design.pair_checks import validate_design, validate_pairs
from liptp_assets.settings import Settings
from liptp_assets_tests.zscores.builders import EXACT, measurements, noise, pairs, results


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ([], "no pair"),
        (["aa"], "'a' is paired with itself"),
        (["ab", "ac", "ab"], r"pair \(a, b\): the pair is repeated"),
        (["ab", "ba"], r"pair \(b, a\): .* reversed"),
        (["xa", "ab", "bc", "ca"], "cycle, a -> b -> c -> a"),
    ],
)
def test_bad_pairs(names, message):
    with pytest.raises(InputError, match=f"^comparisons.csv.*{message}"):
        validate_pairs(pairs(*names), "comparisons.csv")


@pytest.mark.parametrize(
    ("conditions", "intensities", "message"),
    [
        ("aaBB", noise(99, 4), "unknown condition 'b'.*has: B, a"),
        ("aab", noise(99, 3), "'b' has a single replicate"),
        ("aabb", noise(99, 4) * [1, 1, 1, np.nan], "'b' has a single replicate"),
        ("aabb", noise(99, 4) * [0, 0, 1, 1], "'a' has no run in use"),
        ("aabb", noise(79, 4), "too few peptides: 79"),
        ("aabb", noise(99, 4) * (np.arange(396).reshape(99, 4) % 16 > 0), "too few peptides: 74"),
        ("aabb", noise(99, 3)[:, [0, 1, 2, 2]] * [1, 1, 1, 3], "of 'b' are identical"),
        ("aabb", np.log2(noise(99, 4)), "logarithms"),
        ("aabb", np.log10(noise(99, 4)), "logarithms"),
        ("aabb", np.log(noise(99, 4) / 1e6), "negative.*logarithms"),
        ("aabb", np.hstack([noise(200, 3), np.log2(noise(200, 1))]), "run b1: .*logarithms"),
        ("aabb", noise(99, 4) * [1, 1, 1, np.inf], "infinite"),
    ],
)
def test_intensities_that_cannot_be_tested(conditions, intensities, message):
    with pytest.raises(InputError, match=message):
        score_intensities(measurements(conditions, intensities), pairs("ab"), "p", EXACT)


def test_an_excluded_run_is_no_replicate():
    data = measurements("aabb")
    data.runs.loc[0, "is_excluded"] = True
    with pytest.raises(InputError, match=r"^export.tsv, pair \(a, b\).*'a' has a single replicate"):
        validate_design(data, pairs("ab"), EXACT, intensities_source="export.tsv")


def test_linear_ratios_and_declared_linear_values_are_tested():
    ratios = np.random.default_rng(0).lognormal(0, 0.3, (80, 4))
    declared = Settings.model_validate({"input": {"scale": "linear"}})
    for intensities, settings in [(ratios, EXACT), (ratios * 10, declared)]:
        found = score_intensities(measurements("aabb", intensities), pairs("ab"), "p", settings)
        assert len(found.peptides) == 80


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"p_value": [0.5, 1.2]}, "protein Q: p = 1.2 lies outside"),
        ({"p_value": -3}, "p = -3 lies outside"),
        ({"protein": "P"}, "protein P: the protein is repeated"),
        ({"reference": ["a", "b"], "test": ["b", "a"]}, "reversed"),
        ({"test_replicates": [3, 4]}, "'b': it has both 3 and 4"),
        ({"reference_replicates": 0}, "0 is no replicate count"),
    ],
)
def test_bad_pair_results(columns, message):
    with pytest.raises(InputError, match=message):
        score_pair_results(results({"ab": {"P": 1, "Q": 2}}, **columns), "p", EXACT)

from pathlib import PurePosixPath, PureWindowsPath

import pytest
from hypothesis import given
from hypothesis import strategies as st

from liptp_assets.names import distinct_names, fold, safe_name


@pytest.mark.parametrize("name", ["TMAO", "TMAO_0.5M", "my data", "Glycerol (10%)", "海藻糖", "20"])
def test_ordinary_names_stay_as_they_are(name):
    assert safe_name(name) == name


@pytest.mark.parametrize(
    "name",
    ["", ".", "..", "../x", "a/b", "a\\b", "a|b", "a...b", "a@b", "NUL", "x.", "a\nb", "é" * 200],
)
def test_awkward_names_get_a_hash(name):
    assert "~" in safe_name(name)


@given(st.sets(st.text(max_size=80) | st.text("aA./ |", max_size=3), max_size=12))
def test_names_neither_escape_nor_collide(texts):
    names = distinct_names(texts).values()
    assert len({fold(name) for name in names}) == len(texts)
    for name in names:
        assert PurePosixPath(name).parts == PureWindowsPath(name).parts == (name,)
        assert ".." not in name
        assert not set(name) & set('<>:"|?*[],@')
        assert len(name.encode()) < 100


def test_a_reserved_name_is_avoided():
    assert distinct_names(["Report.html"], ["report.html"])["Report.html"].startswith(
        "Report_html~"
    )

import csv

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from liptp_assets.pipeline.tsv import write_tsv


def written(folder, **columns):
    write_tsv(pd.DataFrame(columns), folder / "table.tsv")
    with (folder / "table.tsv").open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file, delimiter="\t"))


def test_formulas_stay_text_and_negative_numbers_stay_numbers(tmp_path):
    names = ["=1+1", "+A", "-B", "@SUM(1)", " =2", "NA", "a=b"]
    rows = written(tmp_path, name=names, value=[-1.5, -0.0, np.nan, 1, 1, 1, 1])
    assert [row[0] for row in rows[1:]] == ["'=1+1", "'+A", "'-B", "'@SUM(1)", "' =2", "NA", "a=b"]
    assert [row[1] for row in rows[:4]] == ["value", "-1.5", "0", ""]


@given(st.text('ab"\t\n,é', max_size=6), st.floats(allow_nan=False))
def test_text_and_all_digits_survive(tmp_path_factory, text, number):
    _, row = written(tmp_path_factory.mktemp("tsv"), name=["x" + text], value=[number])
    assert (row[0], float(row[1])) == ("x" + text, number)


def test_an_empty_table_has_its_header(tmp_path):
    assert written(tmp_path, name=pd.array([], dtype="str")) == [["name"]]

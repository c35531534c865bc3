"""The inputs of abundance studies."""

import numpy as np
import pytest

from liptp_assets.errors import InputError
from liptp_assets.readers.design.comparisons import read_comparisons
from liptp_assets.readers.folder.dataset import read_folder
from liptp_assets.readers.pair_results import read_gene_map, read_pair_results
from liptp_assets_tests.readers.small_dataset import write, write_abundance

HEADER = "reference,test,protein,log2FC,p\n"


def test_a_wide_table_with_other_columns_and_zeros(tmp_path):
    def change(table):
        table.loc[0, "5_1"] = 0
        table.loc[1, "protein"] = "B;A"
        return {"peptides.csv": table.assign(length=9, is_true="false")}

    measurements = read_folder(write_abundance(tmp_path, change))
    assert measurements.runs["condition"].tolist() == ["5", "5", "NA", "NA"]
    assert measurements.control is None and not measurements.is_thermal
    assert np.argwhere(np.isnan(measurements.intensities)).tolist() == [[0, 0]]
    assert measurements.peptides["protein"][1] == "B;A"
    assert any("are not used: `length`" in note for note in measurements.notes)


@pytest.mark.parametrize(
    ("labels", "is_joined"), [("012", True), (["pepA", "pepB", "pepC"], False)]
)
def test_peptides_labelled_within_proteins_stay_apart(tmp_path, labels, is_joined):
    def change(table):
        table["peptide"] = list(labels) * 30
        if is_joined:
            table["id"] = table.pop("protein") + "." + table.pop("peptide")
        return {"peptides.csv": table}

    peptides = read_folder(write_abundance(tmp_path, change)).peptides
    assert (len(peptides), peptides["protein"].nunique()) == (90, 30)
    assert peptides.loc[0, ["peptide", "protein"]].tolist() == [f"P0.{labels[0]}", "P0"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: {"peptides.csv": t.assign(NA_3=1000.0)}, "absent from the annotation: `NA_3`"),
        (lambda t: {"peptides.csv": t.drop(columns="NA_2")}, "absent from peptides.csv: `NA_2`"),
        (lambda t: {"peptides.csv": t[:50]}, "too few peptides"),
        (lambda t: {"comparisons.csv": "reference,test\n5,6\n"}, "unknown condition '6'"),
    ],
)
def test_a_faulty_study_is_named(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        read_folder(write_abundance(tmp_path, change))


@pytest.mark.parametrize(
    "data",
    [b"reference,test\n5,NA", "Pairs\r\n\r\nTest ; Reference\r\nNA ; 5\r\n".encode("utf-16")],
)
def test_comparisons_stay_text(tmp_path, data):
    table = read_comparisons(write(tmp_path, {"a.csv": data}) / "a.csv")
    assert table.to_dict("records") == [{"reference": "5", "test": "NA"}]


def test_pair_results_take_the_raw_p(tmp_path):
    text = "reference;test;protein;p.adj;log2FC;p;T\n5;24;B;0,9;-1,5;0;-9\n5;24;A;0,5;2;NA;\n"
    table = read_pair_results(write(tmp_path, {"a.csv": text}) / "a.csv")
    assert table["protein"].tolist() == ["A", "B"]
    numbers = table[["effect", "p_value", "statistic"]]
    np.testing.assert_array_equal(numbers, [[2, np.nan, np.nan], [-1.5, 0, -9]])


def test_a_gene_called_na(tmp_path):
    table = read_gene_map(write(tmp_path, {"a.csv": "Protein,Gene\nB,\nA,NA\nA,NA\n"}) / "a.csv")
    assert table.to_numpy().tolist() == [["A", "NA"], ["B", ""]]


@pytest.mark.parametrize(
    ("reader", "text", "message"),
    [
        (read_comparisons, "reference,test\na,\n", "line 2: `test` is empty"),
        (read_comparisons, "reference,test\na,b\na,b\n", "repeated"),
        (read_pair_results, HEADER.replace(",p\n", ",p.adj\n") + "a,b,P,1,0.1\n", "`p_value`"),
        (read_pair_results, HEADER + "a,b,P,1,\n", "no row has both"),
        (read_pair_results, HEADER + "a,b,P,1,2\n", "outside 0 to 1"),
        (read_pair_results, f"dataset,{HEADER}x,a,b,P,1,1\ny,a,c,P,1,1\n", "holds `x`, `y`"),
        (read_gene_map, "protein,gene\nP,a\nP,b\n", "genes a and b"),
    ],
)
def test_a_faulty_table_is_named(tmp_path, reader, text, message):
    with pytest.raises(InputError, match=message):
        reader(write(tmp_path, {"a.csv": text}) / "a.csv")

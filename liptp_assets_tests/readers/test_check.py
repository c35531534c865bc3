from liptp_assets.readers.folder.check import check_folder
from liptp_assets_tests.readers.small_dataset import (
    annotation,
    export,
    write,
    write_abundance,
    write_lip,
)


def test_a_good_folder_is_described_and_left_alone(tmp_path):
    table = export().replace({1000.25: 50, 1010.25: "Filtered"})
    table.loc[table["PEP.StrippedSequence"] == "GGHHIMN", "PEP.IsProteotypic"] = "False"
    folder = write_lip(tmp_path, {"export.tsv": table, "notes.docx": ""})
    before = sorted(folder.rglob("*"))
    check = check_folder(folder)
    assert check.problems == ()
    assert sorted(folder.rglob("*")) == before
    assert check.sections["Design"][:2] == (
        "2 conditions x 4 temperatures x 2 replicates, 16 runs",
        "control: Control",
    )
    assert check.sections["Filters"] == (
        "1 row: no quantity",
        "1 value: under the quantity floor of 100",
        "TMAO against Control keeps 2 peptides",
        "  1 peptide: not proteotypic",
    )
    for words in ("intensity: PEP.Quantity", "ignored, not a kind", "No problems found."):
        assert words in check.describe()


def test_all_problems_come_at_once(tmp_path):
    files = {
        "annotation.csv": annotation().replace({"Control": "Salt", "run_7": "rn_7"}),
        "proteome.fasta": ">a\nMKWW\n",
        "liptp.toml": "stdy = 'a'",
        "domains.csv": "protein,domain,start,end\nP1,a,9,1\n",
        "empty.csv": "",
    }
    check = check_folder(write_lip(tmp_path, files))
    expected = ["unknown setting", "is empty", "wrong organism", "absent from the annotation"]
    expected += ["absent from export.tsv", "looks like a control", "ends before it starts"]
    assert len(check.problems) == len(expected)
    for problem, words in zip(check.problems, expected, strict=True):
        assert words in problem and problem in check.describe()


def test_an_export_alone_is_still_described(tmp_path):
    check = check_folder(write(tmp_path, {"export.tsv": export()}))
    assert check.sections["Contents"][0].startswith(
        "3 peptides of 2 proteins in 16 runs: 48 values"
    )
    assert len(check.problems) == 1 and "no annotation" in check.problems[0]


def test_pairs_are_described(tmp_path):
    check = check_folder(write_abundance(tmp_path))
    assert check.sections["Design"][-1] == "pair: NA against the reference 5"


def test_a_folder_that_is_not_there(tmp_path):
    assert "no folder that can be read" in check_folder(tmp_path / "gone").describe()

"""Files as labs leave them: whole output folders, tables reshaped in R, sheets typed by hand."""

import numpy as np
import pandas as pd
import pytest

from liptp_assets.errors import InputError
from liptp_assets.readers.exports import rows as export_rows
from liptp_assets.readers.exports.design_cells import condition_key
from liptp_assets.readers.folder.dataset import read_folder
from liptp_assets.readers.pair_results import read_gene_map, read_pair_results
from liptp_assets_tests.readers.exports.test_formats import (
    PROTEINS,
    SEQUENCES,
    diann,
    fragpipe,
    maxquant,
    pivot,
    precursors,
    read_with,
)
from liptp_assets_tests.readers.small_dataset import (
    DIGEST,
    INTENSITIES,
    annotation,
    assert_is_the_dataset,
    export,
    tidy,
    wide,
    write,
    write_lip,
)

A = annotation()
PAIRS = "reference,test,protein,log2FC,p\n"


def matrix(**columns):
    return wide(lambda _, run: run).assign(**columns)


def ions(voltage, share):
    table = fragpipe().assign(**{"Modified Sequence": SEQUENCES, "Charge": 2})
    table[table.filter(like="Intensity").columns] *= share
    return table.assign(**{"Compensation Voltage": voltage})


PRECURSOR_MATRIX = matrix(**{"Protein.Group": PROTEINS, "Stripped.Sequence": SEQUENCES})
PROTEIN_MATRIX = matrix(**{"Protein.Group": ["A", "B", "C"]})
LONG_SIDE_TABLE = tidy().merge(A).assign(intensity=5000.0)
ORDINARY = {
    "DIA-NN's folder": {
        "report.tsv": diann(),
        "report.parquet": diann(),
        "report-first-pass.tsv": diann()[:20],
        "report.pr_matrix.tsv": PRECURSOR_MATRIX,
        "report.pg_matrix.tsv": PROTEIN_MATRIX,
    },
    "DIA-NN's matrices": {"a.pr_matrix.tsv": PRECURSOR_MATRIX, "a.pg_matrix.tsv": PROTEIN_MATRIX},
    "FragPipe's folder": {
        "combined_peptide.tsv": fragpipe(),
        "combined_ion.tsv": ions(0, 0.5),
        "MSstats.csv": LONG_SIDE_TABLE,
        "experiment_annotation.tsv": A[["run"]].assign(condition="run", replicate=1),
    },
    "FragPipe through R": {"a.tsv": fragpipe().assign(**{"Mapped Proteins": "NA"})},
    "FAIMS": {"combined_ion.tsv": pd.concat([ions(-45, 0.25), ions(-65, 0.75)])},
    "MaxQuant's folder": {"peptides.txt": maxquant(), "evidence.txt": LONG_SIDE_TABLE},
    "Spectronaut's folder": {
        "a_Report.tsv": export(),
        "a_ConditionSetup.tsv": A[["run", "replicate"]].assign(Condition="Not Defined"),
    },
    "raw MS2": {"a.tsv": precursors("FG.MS2RawQuantity").drop(columns="PEP.Quantity")},
    "a peptide's value under a name of one's own": {
        "a.tsv": precursors("FG.Quantity").rename(columns={"PEP.Quantity": "levelled"}),
        "liptp.toml": '[input.columns]\nintensity = "levelled"',
    },
    "a precursor's value under a name of one's own": {
        "a.tsv": precursors("levelled"),
        "liptp.toml": '[input.columns]\nintensity = "levelled"\nprecursor = "FG.Charge"',
    },
    "melted FragPipe table": {
        "a.csv": tidy().merge(A).assign(**{"Protein ID": "P", "Entry Name": "X"})
    },
    "melted TPP table": {"a.csv": tidy().rename(columns={"intensity": "rel_fc"})},
    "tidy with Spectronaut's names": {
        "annotation.csv": None,
        "a.csv": tidy().rename(columns={"protein": "PG.ProteinGroups"}),
    },
    "wide with Spectronaut's names": {"a.csv": matrix(**{"PEP.StrippedSequence": SEQUENCES})},
    "peptides as row names": {"a.csv": matrix().set_axis(SEQUENCES).to_csv()},
    "row names without a header cell": {
        "a.txt": matrix().set_axis(SEQUENCES).to_csv(sep="\t").lstrip("\t")
    },
}
TYPED = {
    "runs as row names": A.set_index("run").rename_axis(None).to_csv(),
    "headers": A.set_axis(["run", "Conditions", "Temp. [oC]", "Replicate No."], axis=1),
    "T": A.set_axis(["run", "Sample group", "T (°C)", "Bio rep"], axis=1),
    "biological replicates": A.replace({"replicate": {"1": "BR1", "2": "bio rep 2"}}),
}


@pytest.mark.parametrize("way", ORDINARY)
def test_ordinary_folders(tmp_path, way):
    assert_is_the_dataset(read_with(tmp_path, ORDINARY[way]))


@pytest.mark.parametrize("way", TYPED)
def test_typed_annotations_keep_their_replicates(tmp_path, way):
    measurements = read_folder(write_lip(tmp_path, {"annotation.csv": TYPED[way]}))
    assert_is_the_dataset(measurements)
    assert not any("No replicates" in note for note in measurements.notes)


def test_the_digest_type_of_other_enzymes_is_believed(tmp_path):
    table = export().replace("Specific-N", "Specific,Specific")
    table = table.rename(columns={DIGEST: "PEP.DigestType - [Trypsin/P, LysC]"})
    assert set(read_with(tmp_path, {"a.tsv": table}).peptides["trypticity"]) == {"FT"}


def test_imputed_cells_of_a_pivot_report_go(tmp_path):
    flags = wide(lambda number, run: f"[{number}] {run}.raw.EG.IsImputed") > 3145
    measurements = read_with(tmp_path, {"a.tsv": pd.concat([pivot(), flags], axis=1)})
    np.testing.assert_array_equal(measurements.intensities, np.where(flags, np.nan, INTENSITIES))
    assert measurements.dropped_rows == {"imputed by the search engine": 1}


def test_a_replicate_typed_with_other_spacing_stays_in_its_condition(tmp_path):
    table = A.assign(condition=["Control"] * 8 + ["TMAO 0.5 M", "TMAO_0,50M"] * 4)
    measurements = read_folder(write_lip(tmp_path, {"annotation.csv": table}))
    assert measurements.treatments == ["TMAO 0.5 M"]
    np.testing.assert_array_equal(measurements.intensities, INTENSITIES)


def test_different_conditions_have_different_keys():
    names = ["1 M", "1 mM", "10 M", "1.5 M", "15 M", "1,000 M", "1_5 M", "1.05 M", "M+", "M-"]
    assert len(set(map(condition_key, names))) == len(names)


def test_what_r_writes_for_no_gene_does_not_join_proteins(tmp_path):
    path = write(tmp_path, {"a.csv": "protein,gene\nA,NA\nB,NA\nC,NA\nD,#N/A\nE,nan\n"}) / "a.csv"
    assert read_gene_map(path)["gene"].tolist() == ["", "", "", "", "nan"]
    peptides = read_with(tmp_path / "a", {"a.tsv": export().assign(**{"PG.Genes": "NaN"})}).peptides
    assert peptides["gene"].tolist() == ["one", "NA", "one"]


def test_pair_results_tell_a_slip_from_a_condition(tmp_path):
    texts = {"slip.csv": "a,Co,P1,1,1\nA,Co,P2,1,1\n", "two.csv": "a,Co,P1,1,1\na,CO,P1,1,1\n"}
    write(tmp_path, {name: PAIRS + text for name, text in texts.items()})
    assert read_pair_results(tmp_path / "two.csv")["test"].tolist() == ["CO", "Co"]
    with pytest.raises(InputError, match="`A`, `a` are spelled nearly alike"):
        read_pair_results(tmp_path / "slip.csv")


def sorted_as_text():
    """A pivot report whose second run is `[2] run_10`."""
    places = {run: place for place, run in enumerate(sorted(A["run"]), 1)}
    table = wide(lambda _, run: f"[{places[run]}] {run}.raw.PEP.Quantity")
    return table.assign(**{"PEP.StrippedSequence": SEQUENCES})


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (
            {"annotation.csv": A.assign(temperature=["T1", "T2", "T3", "T4"] * 4, replicate=A.run)},
            "end at 4, so they seem to be the numbers of the steps",
        ),
        (
            {"annotation.csv": A.assign(run=range(1, 17)), "export.tsv": sorted_as_text()},
            r"absent from the annotation: .*`\[2\] run_10.raw`",
        ),
        (
            {
                "annotation.csv": A.assign(run=[*range(1, 16), 61], order=range(16, 0, -1)),
                "export.tsv": export().replace("run_", "", regex=True),
            },
            r"`16` \(nearest: `61`\)",
        ),
        ({"annotation.csv": A.replace("Control", "no osmolyte")}, 'control = "its name"'),
    ],
    ids=["steps", "rival numbers", "rival column", "no guessed control"],
)
def test_what_would_give_a_wrong_design_is_refused(tmp_path, files, message):
    with pytest.raises(InputError, match=message):
        read_folder(write_lip(tmp_path, files))


def test_a_table_that_excel_cut_off_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(export_rows, "EXCEL_ROWS", len(export()) + 1)
    with pytest.raises(InputError, match="where Excel cuts off"):
        read_folder(write_lip(tmp_path))
    whole = "\n" + export().to_csv(sep="\t", index=False)
    assert_is_the_dataset(read_folder(write_lip(tmp_path, {"export.tsv": whole})))

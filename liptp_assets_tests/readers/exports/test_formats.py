"""One dataset, written in every format, is read the same."""

import re

import numpy as np
import pandas as pd
import pytest

from liptp_assets.errors import InputError
from liptp_assets.readers.exports import rows as export_rows
from liptp_assets.readers.files import text
from liptp_assets.readers.folder.dataset import read_folder
from liptp_assets_tests.readers.small_dataset import (
    DIGEST,
    FASTA,
    INTENSITIES,
    PEPTIDES,
    TEMPERATURES,
    annotation,
    assert_is_the_dataset,
    export,
    tidy,
    wide,
    write,
    write_lip,
)

SEQUENCES, PROTEINS, _ = map(list, zip(*PEPTIDES, strict=True))


def as_r_writes(name):
    return re.sub(r"[^\w.]", ".", name if name[0].isalpha() else f"X{name}")


def snake_case(name):
    return re.sub(r"[\W_]+", "_", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name)).strip("_").lower()


def precursors(quantity):
    """Two precursors of each peptide, with a quarter and three quarters of its intensity."""
    table = export()
    parts = [
        table.assign(**{"FG.Charge": charge, quantity: table["PEP.Quantity"] * share})
        for charge, share in ((2, 0.25), (3, 0.75))
    ]
    table = pd.concat(parts, ignore_index=True)
    return table.assign(**{"EG.ModifiedSequence": "_" + table["PEP.StrippedSequence"] + "_"})


def fragments(table):
    return pd.concat([table.assign(**{"F.PeakArea": area}) for area in (7, 8, 9)])


def pivot():
    table = wide(lambda number, run: f"[{number}] {run}.raw.PEP.Quantity")
    ids = [f"_{sequence[:2]}[Oxidation (M)]{sequence[2:]}_.2" for sequence in SEQUENCES]
    return table.assign(**{"PG.ProteinGroups": PROTEINS, "EG.PrecursorId": ids})


def diann():
    names = {"R.FileName": "Run", "PG.ProteinAccessions": "Protein.Group"}
    names |= {"PEP.StrippedSequence": "Stripped.Sequence", "FG.Quantity": "Precursor.Quantity"}
    table = precursors("FG.Quantity")
    ids = table["PEP.StrippedSequence"] + table["FG.Charge"].astype(str)
    good = table[list(names)].rename(columns=names).assign(**{"Precursor.Id": ids, "Q.Value": 0.01})
    return pd.concat([good, good[:1].assign(**{"Precursor.Id": "AAGDELFK4", "Q.Value": 0.02})])


def fragpipe():
    kinds = [
        wide(lambda _, run, kind=kind: f"{run} {kind}") * factor
        for kind, factor in (("Spectral Count", 0), ("Intensity", 1), ("MaxLFQ Intensity", 2))
    ]
    names = {"Protein": [f"sp|{protein}|X_SIM" for protein in PROTEINS], "Protein ID": PROTEINS}
    return pd.concat(kinds, axis=1).assign(**{"Peptide Sequence": SEQUENCES}, **names)


def maxquant():
    table = wide(lambda _, run: f"Intensity {run}").assign(Intensity=1, Sequence=SEQUENCES)
    table = table.assign(**{"Leading razor protein": PROTEINS, "Reverse": ""})
    return pd.concat([table, table[:1].assign(Sequence="KFLEDGAA", Reverse="+")])


def with_design(**columns):
    design = annotation().set_index("run").loc[export()["R.FileName"]].reset_index()
    return export().assign(**{name: make(design) for name, make in columns.items()})


OTHER_NAMES = {"R.FileName": "Injection", "PEP.StrippedSequence": "Analyte", "PEP.Quantity": "Area"}
WRITTEN = {
    "long": {},
    "csv": {"export.csv": export()},
    "xls that is text": {"export.xls": export().to_csv(sep="\t", index=False)},
    "gzip": {"export.tsv.gz": export()},
    "xlsx": {"export.xlsx": export()},
    "parquet": {"export.parquet": export().rename(columns=lambda name: name.replace(".", "_"))},
    "R's headers": {"export.csv": export().rename(columns=as_r_writes).replace("True", "TRUE")},
    "snake_case": {"export.csv": export().rename(columns=snake_case)},
    "decimal commas": {"export.csv": export().to_csv(sep=";", decimal=",").encode("utf-16")},
    "derived flags": {"export.csv": export().drop(columns=[DIGEST, "PEP.IsProteotypic"])},
    "derived proteins": {"export.csv": export().drop(columns="PG.ProteinAccessions")},
    "repeated PEP.Quantity": {"export.csv": fragments(precursors("FG.Quantity"))},
    "MS2": {"export.csv": export().rename(columns={"PEP.Quantity": "PEP.MS2Quantity"})},
    **{
        name: {"export.csv": fragments(precursors(name)).drop(columns=["PEP.Quantity", *others])}
        for name, others in (("FG.Quantity", []), ("EG.TotalQuantity (Settings)", ["FG.Charge"]))
    },
    "pivot": {"export.csv": pivot()},
    "pivot through R": {"export.csv": pivot().rename(columns=as_r_writes)},
    "pivot in snake_case": {"export.csv": pivot().rename(columns=snake_case)},
    "design in the export": {
        "annotation.csv": None,
        "export.csv": with_design(
            **{"R.Condition": lambda design: design["condition"]},
            Temp=lambda design: design["temperature"],
        ),
    },
    "temperature in the condition": {
        "annotation.csv": None,
        "export.csv": with_design(
            **{"R.Condition": lambda d: d["condition"] + "_" + d["temperature"].astype(str) + "C"}
        ),
    },
    "DIA-NN": {"report.tsv": diann()},
    "DIA-NN 2": {"report.parquet": diann().astype({"Q.Value": "float32"})},
    "FragPipe": {
        "combined_peptide.tsv": fragpipe(),
        "combined_protein.tsv": fragpipe().drop(columns="Peptide Sequence")[:2],
    },
    "MaxQuant": {"peptides.txt": maxquant()},
    "tidy": {"annotation.csv": None, "data.csv": tidy()},
    "wide": {"data.csv": wide(lambda _, run: run).assign(protein=PROTEINS, peptide=SEQUENCES)},
    "column map": {
        "data.csv": export()[list(OTHER_NAMES)].rename(columns=OTHER_NAMES),
        "liptp.toml": '[input.columns]\nrun = "Injection"\npeptide = "Analyte"\nintensity = "Area"',
    },
    "parts": {
        "a.tsv": export()[:24],
        "b.tsv": export()[24:],
        "liptp.toml": '[input]\nexport = ["a.tsv", "b.tsv"]',
    },
    "logarithms": {
        "export.csv": export().assign(**{"PEP.Quantity": np.log2(export()["PEP.Quantity"])}),
        "liptp.toml": '[input]\nscale = "log2"',
    },
}


AVERAGED = {"liptp.toml": '[input]\nrepeated_rows = "mean"'}


def read_with(tmp_path, files):
    return read_folder(write_lip(tmp_path, {"export.tsv": None, **files} if files else {}))


@pytest.mark.parametrize("way", [way for way in WRITTEN if way != "logarithms"])
def test_every_format_gives_the_same_measurements(tmp_path, way):
    assert_is_the_dataset(read_with(tmp_path, WRITTEN[way]))


def test_declared_logarithms_are_undone(tmp_path):
    np.testing.assert_allclose(read_with(tmp_path, WRITTEN["logarithms"]).intensities, INTENSITIES)


def test_the_notes_name_the_quantity_and_the_dropped_rows_are_counted(tmp_path):
    measurements = read_with(tmp_path, WRITTEN["DIA-NN"])
    assert "`Precursor.Quantity` of the DIA-NN report, summed" in measurements.notes[0]
    assert measurements.dropped_rows == {"Q.Value above 0.01": 1}
    assert not measurements.is_raw_spectronaut


def test_words_for_missing_decoys_and_differing_repeats(tmp_path):
    table = export().astype({"PEP.Quantity": object}).assign(**{"EG.IsDecoy": "False"})
    table.loc[[0, 1, 2], "PEP.Quantity"] = ["Filtered", "NaN", 0]
    again = table.loc[[3, 3, 4]].assign(**{"PEP.Quantity": [10.25, 10.25, 5.0]})
    again["EG.IsDecoy"] = ["FALSE", "FALSE", "TRUE"]
    measurements = read_with(tmp_path, {"export.tsv": pd.concat([table, again]), **AVERAGED})
    assert np.isnan(measurements.intensities[:, 0]).all()
    assert measurements.intensities[:, 1].tolist() == [510.25, 2010.5, 3010.75]
    assert measurements.dropped_rows == {"decoy": 1, "no quantity": 2}
    assert measurements.is_raw_spectronaut


def test_neither_row_order_nor_batches_change_a_bit(tmp_path, monkeypatch):
    table = precursors("FG.Quantity").drop(columns="PEP.Quantity")
    table = pd.concat([table.assign(**{"FG.Charge": table["FG.Charge"] + k}) for k in (0, 0, 2)])
    noise = np.random.default_rng(0).lognormal(8, 3, (2, len(table)))
    table = fragments(table.assign(**{"FG.Quantity": noise[0], "EG.ApexRT": noise[1]}))
    first = read_with(tmp_path / "a", {"export.tsv": table, **AVERAGED})
    monkeypatch.setattr(text, "BLOCK_BYTES", 5000)
    monkeypatch.setattr(export_rows, "MIN_ROWS_TO_COMPACT", 0)
    second = read_with(
        tmp_path / "b", {"export.tsv": table.sample(frac=1, random_state=0), **AVERAGED}
    )
    assert first.intensities.tobytes() == second.intensities.tobytes()
    pd.testing.assert_frame_equal(first.precursors, second.precursors, check_exact=True)
    pd.testing.assert_frame_equal(first.peptides, second.peptides)


def test_precursors_keep_how_they_eluted(tmp_path):
    elution = {"EG.ApexRT": 12.5, "EG.FWHM": 0.1, "FG.PrecMz": 400.5}
    table = fragments(precursors("FG.Quantity").assign(**elution))
    found = read_with(tmp_path, {"export.tsv": table}).precursors
    assert len(found) == 96
    assert found[:3].to_numpy().tolist() == [
        [0, 0, 2, 400.5, 12.5, 6],
        [0, 0, 3, 400.5, 12.5, 6],
        [0, 1, 2, 400.5, 12.5, 6],
    ]


def test_flags_spare_real_proteins(tmp_path):
    others = {
        "CONTAMINANTK": ("CON__P02768", "proteome"),
        "ENZYMEK": ("P06873", "proteome"),
        "FILEDK": ("P99999", "MaxQuant_contaminants"),
        "FREIGNK": ("Q11111", "other_organism"),
        "LGGNEQVTR": ("standard", "proteome"),
        "REALAK": ("REV3L", "proteome"),
        "REALCK": ("CONT1", "proteome"),
        "REALDK": ("IRT1;CON__P1", "proteome"),
    }
    names = ["PG.ProteinAccessions", "PG.FastaFiles"]
    extra = pd.DataFrame(others.values(), columns=names).assign(
        **{"PEP.StrippedSequence": list(others)}
    )
    table = pd.concat([export().assign(**{names[1]: "proteome"}), extra]).ffill()
    fasta = f"{FASTA}>REV3L\nREALAK\n>CONT1\nREALCK\n>IRT1\nREALDK\n"
    peptides = read_with(tmp_path, {"export.tsv": table, "proteome.fasta": fasta}).peptides
    peptides = peptides.set_index("peptide")
    assert list(peptides.index[peptides["is_contaminant"]]) == ["CONTAMINANTK", "ENZYMEK", "FILEDK"]
    assert list(peptides.index[peptides["is_irt"]]) == ["LGGNEQVTR"]
    assert list(peptides.index[peptides["is_foreign"]]) == list(others)[:5]
    assert peptides.loc["GGHHIMN", "gene"] == "NA"


def test_ends_and_a_lost_methionine_count_as_tryptic(tmp_path):
    expected = {"AAAK": "FT", "MAAAK": "FT", "PCCR": "FT", "DDEE": "FT", "CCRD": "other"}
    expected |= {"AAKPCCR": "HT", "GGGK": "HT", "WWWK": "FT"}
    rows = tidy().query("peptide == 'GGHHIMN'")
    table = pd.concat([rows.assign(peptide=peptide, protein="A") for peptide in expected])
    fasta = ">A\nMAAAKPCCRDDEE\n>B\nSGGGKWWWK\n>B-2\nKWWWK\n"
    peptides = read_folder(write(tmp_path, {"a.csv": table, "a.fasta": fasta})).peptides
    assert dict(zip(peptides["peptide"], peptides["trypticity"], strict=True)) == expected
    assert peptides.loc[~peptides["is_proteotypic"], "peptide"].tolist() == ["WWWK"]


@pytest.mark.parametrize("layout", ["by path", "by name", "one table"])
def test_tpp_tables_with_their_configuration_sheet(tmp_path, layout):
    labels = ["126", "127L", "127H", "128L"]
    experiments = ["Vehicle_1", "Vehicle_2", "Drug_1", "Drug_2"]
    sheet = pd.DataFrame({"Experiment": experiments})
    sheet["Condition"] = ["Vehicle", "Vehicle", "Treatment", "Treatment"]
    sheet = sheet.assign(ComparisonVT1=["x", "", "", "x"], ComparisonVT2=["", "x", "x", ""])
    sheet[labels] = TEMPERATURES[::-1]
    tables = {
        name: pd.DataFrame([[0, 0.2, 0.6 + index / 100, 1]] * 2, ["NA", "##decoy"], labels)
        .add_prefix("rel_fc_")
        .rename_axis("gene_name")
        for index, name in enumerate(experiments)
    }
    if layout == "one table":
        parts = [table.add_suffix(f"_{name}") for name, table in tables.items()]
        files = {"results.txt": pd.concat(parts, axis=1).reset_index()}
    else:
        names = [
            f"{i}.txt" if layout == "by path" else f"{e}_merged.txt" for i, e in enumerate(tables)
        ]
        files = {name: t.reset_index() for name, t in zip(names, tables.values(), strict=True)}
        sheet["Path"] = [f"D:\\tpp\\{name}" if layout == "by path" else "" for name in names]
    measurements = read_folder(write(tmp_path, {"config.xlsx": sheet, **files}))
    assert (measurements.control, measurements.is_protein_level) == ("Vehicle", True)
    assert measurements.peptides["protein"].tolist() == ["NA"]
    treated = [1, 1, 0.63, 0.62, 0.2, 0.2, 0, 0]
    np.testing.assert_allclose(
        measurements.intensities[0], [*treated, 1, 1, 0.6, 0.61, *treated[4:]], atol=1e-12
    )


def test_the_authors_tables_keep_equal_replicates_and_zeros(tmp_path):
    table = tidy().rename(columns={"peptide": "uniqueID", "temperature": "x"})
    table = table[["uniqueID", "condition", "x"]].assign(y=(49.3 - table["x"]) / 12.3)
    is_half = table["uniqueID"] == "GGHHIMN"
    files = {"TMAO_FT.csv": table[~is_half], "TMAO_HT.csv": table[is_half], "a.fasta": FASTA}
    measurements = read_folder(write(tmp_path, files))
    assert not measurements.has_replicate_labels
    assert measurements.peptides["protein"].tolist() == PROTEINS
    expected = (49.3 - annotation()["temperature"]) / 12.3
    np.testing.assert_array_equal(measurements.intensities, [expected] * 3)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (export().drop(columns="PEP.Quantity"), "Spectronaut report has no column `PEP.Quantity`"),
        (export().rename(columns={"PEP.Quantity": "PG.Quantity"}), "no column `PEP.Quantity`"),
        (export().drop(columns="R.FileName"), "no column `R.FileName`"),
        (export().drop(columns="PEP.StrippedSequence"), "no column `PEP.StrippedSequence`"),
        (export().assign(**{"PEP.Quantity": "Filtered"}), "no row has a usable value"),
        (export().replace(1010.25, -999), "line 5, column `PEP.Quantity`: the intensity -999 is"),
        (export().to_csv(sep="\t", index=False).rstrip()[:-20], "line 49: .* cut short"),
        (diann().assign(Channel=lambda t: t.index % 2), "channels `0`, `1` of `run_1`"),
        (tidy().drop(columns="intensity"), "tidy table has no column `intensity`"),
        (tidy().drop(columns="replicate"), "no column `replicate`"),
        (tidy().rename(columns={"peptide": "analyte"}), "no column `peptide`"),
        (tidy().assign(dataset=lambda t: t["replicate"]), "`dataset` holds `1`, `2`"),
        (tidy().replace("2", "01"), "line 5: `Control, 1, 37.0`, `Control, 01, 37.0` seem to be"),
        (tidy().replace(40.5, np.nan), "line 8: the temperature is empty"),
        (pd.concat([tidy()] * 4).assign(intensity=np.linspace(18, 25, 192)), "like logarithms"),
        ("", "export.tsv: the file is empty"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_faulty_export_is_named(tmp_path, table, message):
    with pytest.raises(InputError, match=message):
        read_with(tmp_path, {"export.tsv": table})


def test_an_unended_last_line_gets_a_note(tmp_path):
    table = export().to_csv(sep="\t", index=False).rstrip()
    assert "Check that the file is whole" in read_with(tmp_path, {"export.tsv": table}).notes[-1]

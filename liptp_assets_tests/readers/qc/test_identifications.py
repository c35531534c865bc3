"""Scores, decoys and the ways to name a spectrum, in mzIdentML and pepXML."""

import numpy as np
import pytest

from liptp_assets.errors import InputError
from liptp_assets.readers.qc.pepxml import read_pepxml
from liptp_assets_tests.readers.qc.xml_files import (
    IDENTIFIED,
    PEPTIDES,
    THERMO,
    by_metric,
    dda_spectra,
    result,
    write_mzid,
    write_mzml,
)

TITLE = "MS:1000796"


def sciex(scan):
    return f"sample=1 period=1 cycle={(scan + 1) // 2} experiment={2 - scan % 2}"


def waters(scan):
    return f"function={2 - scan % 2} process=0 scan={(scan + 1) // 2}"


NAMINGS = {
    "native": (THERMO, lambda s: (THERMO(s), {})),
    "short": (THERMO, lambda s: (f"scan={s}", {})),
    "Agilent": ("scanId={}".format, lambda s: (f"scanId={s}", {})),
    "Comet": (THERMO, lambda s: (s, {})),
    "Comet on SCIEX": (sciex, lambda s: (s, {})),
    "bare position": (THERMO, lambda s: (s - 1, {})),
    "scan number": (THERMO, lambda s: (f"index={s + 7}", {"MS:1003057": s})),
    "scan numbers": (THERMO, lambda s: (f"query={s + 7}", {"MS:1001115": f"{s}-{s + 2}"})),
    "position": (THERMO, lambda s: (f"index={s - 1}", {})),
    "position in a peak list": (THERMO, lambda s: (f"index={s // 2 - 1}", {})),
    "DTA title": (THERMO, lambda s: (f"index={99 + s}", {TITLE: f"a.b.{s:05}.{s:05}.2"})),
    "Distiller title": (THERMO, lambda s: (f"query={s}", {TITLE: f"7: Scan {s} (rt=1.2)"})),
    "Discoverer title": (THERMO, lambda s: (f"query={s}", {TITLE: f'ID: "2"; scans: "{s}"'})),
    "title of fields": (THERMO, lambda s: (f"query={s}", {TITLE: f"scan={s} rt=1.2"})),
    "title that is an id": (waters, lambda s: (f"query={s}", {TITLE: waters(s)})),
    "combined": (THERMO, lambda s: (f"scan={s},scan={s + 2}", {TITLE: "rt=1 mz=2"})),
    "SCIEX": (sciex, lambda s: (sciex(s), {})),
    "SCIEX title": (sciex, lambda s: (f"query={s}", {TITLE: f'Locus:1.1.1.{s // 2}.2 File:"a"'})),
    "Waters": (waters, lambda s: (waters(s), {"MS:1001115": s // 2})),
    "Waters title": (waters, lambda s: (f"query={s}", {TITLE: f'a.1.1.2 NativeID:"{waters(s)}"'})),
    "mixed ids": (lambda s: THERMO(s) + " demux=0" * (1 - s % 2), lambda s: (f"scan={s}", {})),
    "mzData": ("spectrum={}".format, lambda s: (f"spectrum={s}", {})),
}


@pytest.mark.parametrize("naming", NAMINGS)
def test_a_spectrum_is_found_by_any_name_and_counted_without(naming, assess, tmp_path):
    in_spectra, in_search = NAMINGS[naming]
    named = enumerate(map(in_search, IDENTIFIED))
    write_mzid(tmp_path / "run.mzid", [result(name, i, about=about) for i, (name, about) in named])
    alone, _ = by_metric(assess(tmp_path))
    assert alone[["P-2A", "P-2C", "MS1-5C"]].tolist() == pytest.approx([4, 4, 2], abs=0.01)

    write_mzml(tmp_path / "run.mzML", dda_spectra(in_spectra))
    quality = assess(tmp_path)
    values, _ = by_metric(quality)
    assert values[["P-2A", "C-2A", "MS1-3B"]].tolist() == pytest.approx([4, 24 / 60, 1000])
    assert not quality.notes


def test_a_position_that_leads_to_other_precursors_is_not_believed(assess, tmp_path):
    write_mzml(tmp_path / "run.mzML", dda_spectra())
    write_mzid(tmp_path / "run.mzid", [result(f"index={2 * i + 1}", i) for i in range(4)])
    quality = assess(tmp_path)
    values, notes = by_metric(quality)
    assert values["P-2A"] == 4
    needing_scans = ["C-2A", "C-3A", "MS2-3", "MS2-4D"]
    assert set(notes[needing_scans]) == {"no identification is matched to a scan"}
    assert "4 of 4 spectra, such as `index=1`, match no scan" in quality.notes[0]


@pytest.mark.parametrize(
    ("names", "n_spectra"),
    [
        ([(f"function={i} process=0 scan=5", {"MS:1001115": 5}) for i in (2, 3)], 2),
        ([(f"index={i}", {TITLE: f"run{i}.5.5.2"}) for i in (0, 1)], 2),
        ([(f"index={i}", {TITLE: f"run.5.5.{2 + i}"}) for i in (0, 1)], 2),
        ([(f"index={i}", {TITLE: f"Locus:1.1.1.{i}.2"}) for i in (7, 8)], 2),
        ([(f"index={i}", {"MS:1001115": 5}) for i in (0, 1)], 1),  # One scan, tried at two charges.
    ],
)
def test_two_identifiers_stay_two_spectra(names, n_spectra, assess, tmp_path):
    for second_charge, expected in ((2, 2), (3, n_spectra)):
        results = [
            result(name, i, about=about, chargeState=second_charge if i else 2)
            for i, (name, about) in enumerate(names)
        ]
        write_mzid(tmp_path / "run.mzid", results)
        values, _ = by_metric(assess(tmp_path))
        assert (values["identified_spectra"], values["identified_peptides"]) == (expected, 2)


def test_a_search_of_several_runs(assess, tmp_path):
    sources = ["run", "run", "run2", "other"]
    results = [result(f"scan={18 + 12 * (i % 2)}", i, source=s) for i, s in enumerate(sources)]
    path = write_mzid(tmp_path / "run.mzid", results)
    values, notes = by_metric(assess(tmp_path))
    assert values["identified_spectra"] == 2
    assert notes["identified_spectra"] == "2 of 4 matches left out: 2 of other runs"
    path.rename(tmp_path / "all.mzid")
    quality = assess(tmp_path)
    assert by_metric(quality)[0]["identified_spectra"] == 4
    assert "holds the matches of 3 spectra files" in quality.notes[0]


@pytest.mark.parametrize(
    ("term", "passing", "failing"),
    [
        ("MS:1002052", 1e-12, 1e-11),  # MS-GF+
        ("MS:1002353", 0.01, 0.02),  # Any E-value
        ("MS:1002045", 0, 5),  # ProteinProspector
        ("MS:1002928", 0.001, 5),  # TopPIC
        ("MS:1001330", 0.001, 5),  # X!Tandem
        ("MS:1002054", 0.01, 0.02),  # MS-GF+'s q-value
        ("MS:1003115", 0, 0.9),  # OpenMS
        ("MS:1001491", 0, 0.9),  # Percolator
        ("MS:1002356", 0, 0.9),  # Combined FDR score
        ("q-value", 0, 0.9),
        ("MS:1001493", 0.05, 0.06),  # Percolator's PEP
        ("MS:1001568", 0.95, 0.94),  # Scaffold's probability
        ("MS:1002252", 2, 1.9),  # Comet's XCorr
    ],
)
def test_each_match_is_judged_by_its_own_score(term, passing, failing, assess, tmp_path):
    results = [
        result("scan=1", 0, {"MS:1001328": 1e-6, "lnEValue": 5}),
        result("scan=2", 1, {"MS:1001328": "NaN", term: passing}, passThreshold="false"),
        result("scan=3", 2, {term: failing}),
    ]
    write_mzid(tmp_path / "run.mzid", results)
    values, notes = by_metric(assess(tmp_path))
    assert values["IS-2"] == pytest.approx(np.mean(list(PEPTIDES.values())[:2]), abs=0.01)
    assert notes["identified_spectra"] == "1 of 3 matches left out: 1 short of the score threshold"


def test_every_match_that_is_left_out_is_counted(assess, tmp_path):
    proteins = [("REV_1", 'isDecoy="false"'), ("P2", 'isDecoy="1"'), ("DECOY_3", ""), ("P4", "")]
    results = [
        *(result(f"scan={i}", i) for i in range(4)),
        result("scan=0", 0),
        result("scan=0", 3, {"MS:1002257": 1e-3}),
        result("scan=5", 3, chargeState=0),
        result("scan=9", 3).replace('"E3"', '"E9"'),
        result("scan=6", 3, {"MS:1002257": 1e-6, "MS:1002217": ""}),
        result("scan=7", 3, {"MS:1001171": 50}, passThreshold="false"),
        result("scan=8", 3, {"MS:1001171": 50}),
    ]
    write_mzid(tmp_path / "run.mzid", results, proteins)
    quality = assess(tmp_path)
    values, notes = by_metric(quality)
    assert values["identified_spectra"] == 3
    assert notes["identified_spectra"] == (
        "8 of 11 matches left out: 1 without a positive charge, "
        "1 of a peptide or protein that the file does not list, 1 as repeats of another, "
        "1 behind a better one of their spectrum, 1 short of the score threshold, 3 as decoys"
    )
    assert "such as `REV_1`" in quality.notes[0]
    assert "no score that liptp knows" in quality.notes[1]


def test_a_missing_theoretical_mass_is_computed(assess, tmp_path):
    # AAGDLEFK is C38H59N9O13, of 849.42323 Da.
    match = result("scan=1", 0, calculatedMassToCharge=None, experimentalMassToCharge=425.71889)
    write_mzid(tmp_path / "run.mzid", [match])
    assert by_metric(assess(tmp_path))[0]["MS1-5C"] == pytest.approx(0, abs=0.05)


def write_pepxml(path, scores, native=lambda scan: ""):
    queries = ""
    for (peptide, mz), scan, score in zip(PEPTIDES.items(), IDENTIFIED, scores, strict=True):
        mass_da, protein = 2 * (mz - 1.00727649), "shuffled-P1" if scan == 54 else "P1"
        queries += (
            f'<spectrum_query spectrum="run.{scan:05}.{scan:05}.2" start_scan="{scan}" '
            f'{native(scan)} assumed_charge="2" precursor_neutral_mass="{mass_da * (1 + 3e-6)}">'
            f'<search_result><search_hit hit_rank="1" peptide="{peptide}" protein="{protein}" '
            f'peptide_prev_aa="K" peptide_next_aa="A" calc_neutral_pep_mass="{mass_da}">'
            f"{score}</search_hit></search_result></spectrum_query>"
        )
    path.write_text(
        '<msms_pipeline_analysis xmlns="http://regis-web.systemsbiology.net/pepXML">'
        '<msms_run_summary><search_summary><parameter name="decoy_prefix" value="shuffled-"/>'
        f'<parameter name="a" value="1"/></search_summary>{queries}'
        '<spectrum_query spectrum="run.2.2.2" start_scan="2" assumed_charge="2"><search_result/>'
        "</spectrum_query></msms_run_summary></msms_pipeline_analysis>",
        encoding="utf-8",
    )
    return path


EXPECT = '<search_score name="hyperscore" value="20"/><search_score name="expect" value="{}"/>'
PROPHET = (
    '<analysis_result analysis="peptideprophet"><peptideprophet_result probability="{}" '
    'all_ntt_prob="(0,0,1)"/></analysis_result>'
)


@pytest.mark.parametrize(
    ("name", "ids", "native"),
    [
        ("run.pepXML", THERMO, lambda scan: ""),
        ("run.pep.xml", THERMO, lambda scan: 'spectrumNativeID="one title for all"'),
        ("run.comet.pep.xml", sciex, lambda scan: ""),
        ("interact-run.pep.xml", waters, lambda scan: f'spectrumNativeID="{waters(scan)}"'),
    ],
)
def test_pepxml(name, ids, native, assess, tmp_path):
    scores = [EXPECT.format(1e-5), PROPHET.format(0.99), PROPHET.format(0.2), EXPECT.format(1e-5)]
    write_pepxml(tmp_path / name, scores, native)
    write_mzml(tmp_path / "run.mzML", dda_spectra(ids))
    values, notes = by_metric(assess(tmp_path))
    assert values[["P-2A", "MS1-5C", "MS1-3B"]].tolist() == pytest.approx([2, 3, 1000], abs=1e-3)
    assert notes["identified_spectra"].endswith("1 short of the score threshold, 1 as decoys")


def test_pepxml_modifications_proteins_and_faults(tmp_path):
    more = (
        '<alternative_protein protein="rev_P2"/><modification_info mod_nterm_mass="43.0184">'
        '<mod_aminoacid_mass position="4" mass="166.9984"/></modification_info>'
    )
    path = write_pepxml(tmp_path / "run.pepXML", ["", more, "", ""])
    rows = read_pepxml(path).search.matches.iloc[1:3]
    assert rows[["sequence", "before", "is_decoy"]].to_numpy().tolist() == [
        ["V[+42.01]TNS[+79.97]LEGR", "K", is_decoy] for is_decoy in (False, True)
    ]
    path.write_text(path.read_text().replace('start_scan="30"', 'start_scan="x"'))
    with pytest.raises(InputError, match=r"run.pepXML: <spectrum_query> number 2 is faulty"):
        read_pepxml(path)

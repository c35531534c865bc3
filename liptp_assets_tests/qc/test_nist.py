"""Every metric on a run that is small enough to work by hand."""

import numpy as np
import pandas as pd
import pytest

from liptp_assets.qc.assessment import summarise_run
from liptp_assets.qc.cleavage import FULL, NEITHER, SEMI, classify_ends, count_internal_sites
from liptp_assets.qc.smaqc import merge_peptides
from liptp_assets.schemas.qc import MATCHES, PEAKS, PROTON_DA, SCANS, RunTables, Search
from liptp_assets.schemas.qc_metrics import BETWEEN_RUN_CODES, DIA_CODES, EXPORT_CODES, METRICS
from liptp_assets.settings.qc import QcSettings

# Scan 101 + i is at i minutes. Every fourth is an MS1 scan, and 112 is an MS3 scan.
SCAN_NUMBERS = np.arange(101, 125)
MS1_BASE = [10, 101, 1010, 100, 0, 50]  # A rise, exactly tenfold, a fall, and to and from 0.
MS1_TOTAL = [1000, 20000, 1000, 20000, 3000, 4000]

# scan, charge, peptide, E-value; apex, FWHM in scans, height, sampled intensity, mass error in Da
PSMS = [
    (102, 2, "K.AAAK.A", 1e-20, 106, 2, 100, 100, 0.001),
    (103, 2, "K.CCKCR.A", 1e-15, 105, 3, 200, 100, 0.002),
    (106, 3, "K.CCKCR.A", 1e-14, 105, 3, 300, 100, 0.003),
    (110, 1, "A.DDDK.A", 1e-13, 109, 0, 400, 100, 0.004),
    (112, 2, "K.EM*MK.A", 1e-18, 113, 6, 500, 100, 0.005 + 1.00335483),
    (114, 3, "K.FFFK.P", 1e-13, 113, 1, 600, 100, -0.006),
    (118, 4, "K.FFFK.P", 1e-16, 113, 8, 700, 0, 0.007),
    (119, 3, "K.FFFK.P", 1e-12, 117, 2, 800, 100, 0.008),
    (122, 2, "K.EMM*K.A", 1e-17, 119, 10, 900, 100, 0.009),
]
MASS_DA = 1000.0
# Widths of the peptides' best PSMs, in s: 120, 240, 0, 360, 480, 600, at positions 0, 0.05, 0.4,
# 0.5, 0.8, 1. S has 9 scans, so a = 106 and b = 118.
EXPECTED = {
    "ms1_spectra": 6,
    "ms2_spectra": 17,
    "identified_spectra": 9,
    "identified_peptides": 6,
    "C-1A": 1 / 9,
    "C-1B": 1 / 9,
    "C-2A": 12,
    "C-2B": 5 / 12,
    "C-2B.peptides": 4 / 12,
    "C-3A": 300,
    "C-3A.interp": 270,
    "C-3A.q1": 150,
    "C-3A.q3": 450,
    "C-3B": 300,
    "C-3B.mid": 360,
    "C-4A": 180,
    "C-4B": 600,
    "C-4C": 360,
    "C-4A.swapped": 600,
    "C-4B.swapped": 180,
    "DS-1A": 4,
    "DS-1B": 1,
    "DS-1A.frac1": 4 / 6,
    "DS-1B.frac2": 1 / 6,
    "DS-1B.frac3": 1 / 6,
    "DS-1A.ion": 7,
    "DS-1A.smaqc": 1,
    "DS-1B.smaqc": 2,
    "DS-2A": 3,
    "DS-2B": 10,
    "DS-2B.smaqc": 9,
    "DS-3A": 4.5,
    "DS-3A.decile": 4,
    "DS-3A.smaqc": 4,
    "DS-3B": 2.5,
    "DS-3B.smaqc": 1.5,
    "IS-1A": 1,
    "IS-1B": 1,
    "IS-1A.tic": 2,
    "IS-1B.tic": 1,
    "IS-2": (1000.001 / 2 + 1000.002 / 2) / 2 + PROTON_DA,
    "IS-2.smaqc": (1000 / 2 + 1000 / 3) / 2 + PROTON_DA,
    "IS-3A": 1 / 4,
    "IS-3B": 3 / 4,
    "IS-3C": 1 / 4,
    "IS-3B.ion": 2 / 4,
    "MS1-1": 11,
    "MS1-2A": 111,
    "MS1-2B": 11.5,
    "MS1-3A": 900 / 200,
    "MS1-3B": 500,
    "MS1-5A": 0.004,
    "MS1-5B": 0.005,
    "MS1-5C": 4,
    "MS1-5D": 5,
    "MS2-1": 12,
    "MS2-2": 112,
    "MS2-2.smaqc": 108,
    "MS2-3": 224,
    "MS2-4A": 0,
    "MS2-4B": 2 / 3,
    "MS2-4C": 1,
    "MS2-4D": 1,
    "MS2-4A.smaqc": 0,
    "MS2-4B.smaqc": 1,
    "MS1-2B.shortest": 11.5,  # Five of S lie closest from 110 to 119.
    "P-1A": 15,
    "P-1B": -15,
    "P-2A": 5,
    "P-2B": 5,
    "P-2C": 4,
    "P-2C.smaqc": 3,
    "P-3": 2 / 4,
    "P-4A": 4 / 6,
    "P-4B": 1 / 6,
    "Keratin-2A": 2,
    "Keratin-2C": 1,
    "Trypsin-2A": 0,
    "Phos-2A": 2,
}


def search_of(rows):
    """From rows of scan, charge, flanked peptide, E-value and protein."""
    frame = pd.DataFrame(rows, columns=["scan", "charge", "flanked", "score", "protein"])
    flanked = frame["flanked"].astype("str").str
    frame = frame.assign(
        sequence=flanked[2:-2],
        before=flanked[0],
        after=flanked[-1],
        is_decoy=frame["protein"] == "decoy",
        mh_da=MASS_DA + PROTON_DA,
        listed_mh_da=np.nan,
        spectrum=frame["scan"],
        score_kind="spec_e_value",
        observed_mz=np.nan,
    )
    return Search(MATCHES.conform(frame), phosphate_symbols=("*",))


@pytest.fixture(scope="module")
def tables():
    scans = pd.DataFrame({"scan": SCAN_NUMBERS, "time_min": SCAN_NUMBERS - 101, "level": 2})
    scans = scans.assign(
        total_intensity=1,
        base_intensity=1,
        signal_to_noise=SCAN_NUMBERS,
        n_peaks=2 * SCAN_NUMBERS,
        injection_time_ms=SCAN_NUMBERS - 100,
    )
    scans.loc[::4, ["level", "base_intensity", "total_intensity"]] = np.transpose(
        [[1] * 6, MS1_BASE, MS1_TOTAL]
    )
    scans.loc[scans["scan"] == 112, "level"] = 3
    peaks = [
        (scan, (MASS_DA + error_da) / charge + PROTON_DA, *peak)
        for scan, charge, _, _, *peak, error_da in PSMS
    ] + [(scan, 500, scan, 2, height, 1) for scan, height in ((104, 1), (107, 2), (108, 3))]
    matches = [(*psm[:4], "K2C1_HUMAN" if "CCK" in psm[2] else "P1") for psm in PSMS] + [
        (102, 2, "K.WORSEK.A", 1e-19, "P1"),
        (102, 2, "K.AAAK.A", 1e-20, "decoy"),
        (104, 2, "K.FAILSK.A", 1.1e-12, "P1"),
        (107, 2, "K.DECOYK.A", 1e-30, "decoy"),
    ]
    peak_table = PEAKS.conform(pd.DataFrame(sorted(peaks), columns=PEAKS.names))
    return RunTables(SCANS.conform(scans), peak_table, search_of(matches))


@pytest.fixture(scope="module")
def readings(tables):
    return summarise_run(tables, QcSettings()).readings


def test_metrics_worked_by_hand(readings):
    assert {code: readings[code].value for code in EXPECTED} == pytest.approx(EXPECTED, rel=1e-8)


def test_every_declared_metric_is_computed_and_every_core_one_worked_by_hand(readings):
    assert {*readings, *EXPORT_CODES, *DIA_CODES, *BETWEEN_RUN_CODES} == set(METRICS)
    core = {code for code in readings if code.startswith(("C-", "DS-", "IS-")) and "." not in code}
    assert core <= set(EXPECTED)


def test_what_is_skipped_is_counted(readings):
    assert readings["DS-3A"].note.startswith("1 of 9 left out")
    assert np.isnan(readings["DS-1B.ion"].value)
    assert readings["DS-1B.ion"].note == "none was sampled exactly 3 times"


def test_settings_move_the_filter(tables):
    def identified(**settings):
        return summarise_run(tables, QcSettings(**settings)).readings["identified_spectra"].value

    assert identified(keep_decoys=True) == 10
    assert identified(max_spec_e_value=1e-17) == 3


def test_psms_that_a_table_lacks_are_left_out_and_counted(tables):
    short = RunTables(tables.scans.iloc[:-3], tables.peaks.iloc[1:], tables.search)
    readings = summarise_run(short, QcSettings()).readings
    assert readings["C-2A"] == (12, "1 of 9 PSMs left out: not in the scan table")
    assert readings["MS1-3B"] == (550, "1 of 9 left out: no precursor peak")
    assert readings["IS-3B"] == (3 / 4, "")


@pytest.mark.parametrize("n_matches", [None, 0, 1])
@pytest.mark.parametrize("n_peaks", [None, 0, 1])
@pytest.mark.parametrize("n_scans", [None, 2])
@pytest.mark.filterwarnings("error")
def test_a_metric_without_input_is_empty_with_a_reason(tables, n_scans, n_peaks, n_matches):
    degenerate = RunTables(
        None if n_scans is None else tables.scans.iloc[:n_scans],
        None if n_peaks is None else tables.peaks.iloc[:n_peaks],
        None if n_matches is None else search_of([(*PSMS[0][:4], "P1")][:n_matches]),
    )
    readings = summarise_run(degenerate, QcSettings()).readings
    assert all(note for value, note in readings.values() if np.isnan(value))
    assert np.isnan([readings[code].value for code in ("C-2B", "C-3A", "DS-1A", "IS-1A")]).all()


def test_a_tie_goes_to_the_earlier_row():
    search = search_of([(1, 2, "K.FIRSTK.A", 1e-20, "P"), (1, 2, "K.AK.A", 1e-20, "P")])
    summary = summarise_run(RunTables(search=search), QcSettings())
    assert summary.elution_order.tolist() == ["FIRSTK"]


def test_tryptic_classes():
    classes = {
        "K.AAK.A": FULL,
        "K.PAK.A": SEMI,
        "R.AAR.P": SEMI,
        "A.AAA.A": NEITHER,
        "-.AAK.A": FULL,
        "K.AAA.-": FULL,
        "-.AAA.-": FULL,
        "-.AAA.A": NEITHER,
        "A.AAK.-": NEITHER,
    }
    flanked = pd.Series(list(classes)).str
    assert classify_ends(flanked[2:-2], flanked[0], flanked[-1]).tolist() == [*classes.values()]


def test_internal_sites():
    sequences = pd.Series(["AAK", "AKAR", "AKPR", "KKK", "AKKPA", "AKP", "AKA", "K", "RPKPK"])
    assert count_internal_sites(sequences).tolist() == [0, 1, 0, 2, 1, 0, 1, 0, 0]


def test_peptides_merge_with_the_founder_only():
    sequences = ["S*SSK", "SS*SK", "SSS*K", "SS#SK", "SSSK", "SSSK*"]
    assert merge_peptides(sequences).tolist() == [0, 0, 2, 3, 4, 2]

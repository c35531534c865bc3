import numpy as np
import pytest

from liptp_assets.qc.peak_picking import (
    PeakPicker,
    Precursor,
    SurveySpectrum,
    find_peaks,
    is_low_resolution,
)


@pytest.mark.parametrize(
    ("trace", "start", "expected"),
    [
        ([0, 2, 6, 8, 6, 2, 0], 1, (3, 1.5, 4.5)),
        ([0, 4, 8, 4, 1, 1, 40, 80, 40, 0], 1, (2, 1, 3)),  # Not the higher peak beyond a valley.
        ([0, 4, 6, 0, 8, 4, 0], 1, (4, 1, 5)),  # One poor scan is bridged.
        ([8, 6, 2], 2, (0, 0, 1.5)),  # Cut off by the start of the run.
        ([5], 0, (0, 0, 0)),
    ],
)
def test_peaks_by_hand(trace, start, expected):
    found = find_peaks(np.array([trace], dtype=float), np.array([start]))
    assert [each[0] for each in found] == pytest.approx(expected)


def pick(precursor_mz, tolerance_ppm=None):
    """A triangle at m/z 500 with its apex at scan 296, fragmented almost 5 min earlier."""
    picker = PeakPicker(tolerance_ppm)
    for scan in range(0, 1000, 2):
        height = max(0, 110 - abs(scan - 296))
        picker.add_survey(SurveySpectrum(scan, scan / 20, np.r_[900, 500.0], np.r_[1e3, height]))
        if scan == 200:
            picker.add_precursor(Precursor(201, 201 / 20, precursor_mz))
    return picker.finish().iloc[0]


def test_a_streamed_peak():
    peak = pick(500.004)
    assert peak[["apex_scan", "height", "sampled_intensity"]].tolist() == [296, 110, 15]


def test_the_tolerance_decides_what_is_traced():
    assert pick(500.006)["height"] == 0
    assert np.isnan(pick(500.006)["width_scans"])
    assert pick(500.006, tolerance_ppm=20)["height"] == 110


def test_a_run_without_ms1_has_no_peaks():
    picker = PeakPicker()
    picker.add_precursor(Precursor(1, 0.0, 500.0))
    assert picker.finish().empty


@pytest.mark.parametrize(
    ("step", "wander", "is_low"), [(7, 0.001, False), (7, 0.1, True), (0.08, 0, True)]
)
def test_resolution_is_told_from_the_spectra(step, wander, is_low):
    rng, mz = np.random.default_rng(0), 400 + step * np.arange(50)
    spectra = [SurveySpectrum(i, i, mz + rng.normal(0, wander, 50), mz) for i in range(9)]
    assert is_low_resolution(spectra) == is_low

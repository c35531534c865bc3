"""mzML and mzXML, streamed into what MASIC's tables would hold, and how they were acquired."""

from array import array
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from liptp_assets.errors import InputError
from liptp_assets.qc.acquisition import SurveyKinds, recognise_acquisition
from liptp_assets.qc.peak_picking import PeakPicker, Precursor, SurveySpectrum
from liptp_assets.qc.precursor_tracing import PrecursorTracer
from liptp_assets.readers.qc.consistency import TIME_DISORDER_MIN
from liptp_assets.readers.qc.spectrum import Spectrum
from liptp_assets.readers.qc.spectrum_ids import normal_id, scan_in_id
from liptp_assets.readers.qc.xml_stream import explaining_values
from liptp_assets.schemas.qc import PEAKS, REFERENCE_LEVEL, SCAN_METHODS, SCANS, Acquisition

_COLUMNS = [*SCANS.names, *SCAN_METHODS.names[1:]]


@dataclass(frozen=True)
class Wanted:
    """What to take from the spectra beyond their table.

    Attributes
    ----------
    fragment_peaks
        Decode the fragment spectra too. Only identified ones are of interest.
    precursor_peaks
        Pick the chromatographic peak of each fragmented precursor.
    probes
        `PROBES` to look for in the survey scans.
    """

    fragment_peaks: bool = True
    precursor_peaks: bool = False
    mz_tolerance_ppm: float | None = None
    probes: pd.DataFrame | None = None


@dataclass(frozen=True)
class Spectra:
    """A run's spectra.

    Attributes
    ----------
    scans
        `SCANS`. Unless every id holds a scan number, they are numbered by time, from 1.
    peaks, traces
        `PEAKS` and `TRACES`, where they were wanted and the acquisition allows them.
    scan_by_id
        Empty if the ids hold the scan numbers.
    file_order
        The scans in the order of the file.
    """

    scans: pd.DataFrame
    acquisition: Acquisition
    peaks: pd.DataFrame | None
    traces: pd.DataFrame | None
    scan_by_id: dict[str, int]
    file_order: np.ndarray


class _UnusableNumbersError(Exception):
    """Not every id holds a scan number, or the numbers do not follow the time."""


def read_spectra(path: Path, wanted: Wanted = Wanted()) -> Spectra:
    """Read mzML or mzXML, told apart by the file's name."""
    try:
        return _Collector(path, wanted, has_numbers=True).read()
    except _UnusableNumbersError:  # Nearly always at the first spectrum.
        return _Collector(path, wanted, has_numbers=False).read()


def _stream(path: Path) -> Iterator[Spectrum]:
    from liptp_assets.readers.qc.mzml import read_mzml
    from liptp_assets.readers.qc.mzxml import read_mzxml

    return read_mzxml(path) if ".mzxml" in path.name.lower() else read_mzml(path)


class _Collector:
    def __init__(self, path: Path, wanted: Wanted, has_numbers: bool) -> None:
        self._path, self._wanted, self._has_numbers = path, wanted, has_numbers
        self._numbers = array("d")
        self._ids: list[str] = []
        self._kinds = SurveyKinds()
        self._pickers: dict[object, PeakPicker] = {}
        self._tracer = None if wanted.probes is None else PrecursorTracer(wanted.probes)
        self._traits: Counter[str] = Counter()
        self._latest_min = -np.inf

    def read(self) -> Spectra:
        for position, spectrum in enumerate(_stream(self._path), start=1):
            scan = scan_in_id(spectrum.id) if self._has_numbers else position
            if scan is None:
                raise _UnusableNumbersError
            if not self._has_numbers:
                self._ids.append(normal_id(spectrum.id))
            with explaining_values(self._path, "spectrum", spectrum.id):
                self._add(scan, spectrum)
        return self._finish()

    def _add(self, scan: int, spectrum: Spectrum) -> None:
        level = REFERENCE_LEVEL if spectrum.is_reference else spectrum.level
        total, base = spectrum.total_intensity, spectrum.base_intensity
        signal_to_noise = n_peaks = np.nan
        if level == 1 or self._wanted.fragment_peaks or np.isnan(total):
            intensity = spectrum.read_intensity()
            positive = intensity[intensity > 0]
            highest = positive.max(initial=0)
            total = positive.sum() if np.isnan(total) else total
            base = highest if np.isnan(base) else base
            if not (spectrum.is_profile or spectrum.has_mobility):
                signal_to_noise = highest / np.median(positive) if len(positive) else 0
                n_peaks = len(intensity)
        self._count_traits(spectrum, level)
        kind, precursor_mz = -1, np.nan
        if level == 1:
            kind = self._kinds.number(spectrum.channel, spectrum.analyser, spectrum.scan_ranges)
            survey = SurveySpectrum(scan, spectrum.time_min, spectrum.read_mz(), intensity)
            self._add_survey(survey, spectrum, kind)
        elif level == 2 and len(spectrum.precursor_mz) == 1:
            (precursor_mz,) = spectrum.precursor_mz
            if picker := self._picker(spectrum):
                picker.add_precursor(Precursor(scan, spectrum.time_min, precursor_mz))
        self._numbers.extend((scan, spectrum.time_min, level, total, base, signal_to_noise))
        self._numbers.extend((n_peaks, spectrum.injection_time_ms, kind, precursor_mz))
        self._numbers.extend((spectrum.window_mz, spectrum.window_width_mz))

    def _count_traits(self, spectrum: Spectrum, level: int) -> None:
        self._latest_min = max(self._latest_min, spectrum.time_min)
        self._traits["disorder"] += spectrum.time_min < self._latest_min - TIME_DISORDER_MIN
        self._traits["profile"] += spectrum.is_profile
        self._traits["mobility"] += spectrum.has_mobility
        self._traits["several precursors"] += level == 2 and len(spectrum.precursor_mz) > 1

    def _add_survey(self, survey: SurveySpectrum, spectrum: Spectrum, kind: int) -> None:
        if len(survey.mz) != len(survey.intensity):
            raise ValueError("its m/z values and intensities differ in number")
        if self._tracer:
            self._tracer.add_survey(survey, spectrum.is_profile and not spectrum.has_mobility)
        if self._kinds.is_traced(kind) and (picker := self._picker(spectrum)):
            picker.add_survey(survey)

    def _picker(self, spectrum: Spectrum) -> PeakPicker | None:
        """One per channel, since a precursor is only seen at its own compensation voltage."""
        if not self._wanted.precursor_peaks or self._traits["disorder"] or self._traits["mobility"]:
            return None
        channel = self._kinds.channel_of(spectrum.channel)
        if channel not in self._pickers:
            self._pickers[channel] = PeakPicker(self._wanted.mz_tolerance_ppm)
        return self._pickers[channel]

    def _finish(self) -> Spectra:
        table = pd.DataFrame(np.frombuffer(self._numbers).reshape(-1, len(_COLUMNS)), copy=False)
        table.columns = pd.Index(_COLUMNS)
        self._check(table)
        read_as = table["scan"].to_numpy(np.int64)
        if not self._has_numbers and self._traits["disorder"]:
            table["scan"] = table["time_min"].rank(method="first")
        file_order = table["scan"].to_numpy(np.int64)
        if not table["scan"].is_monotonic_increasing:
            table = table.sort_values("scan")
        if (table["time_min"].cummax() - table["time_min"] > TIME_DISORDER_MIN).any():
            raise _UnusableNumbersError
        scans = SCANS.conform(table)
        acquisition = recognise_acquisition(
            scans, SCAN_METHODS.conform(table), self._kinds, self._traits
        )
        peaks = traces = None
        if self._wanted.precursor_peaks and "peaks" not in acquisition.reasons:
            picked = [PEAKS.empty(), *(picker.finish() for picker in self._pickers.values())]
            peaks = pd.concat(picked).sort_values("scan", kind="stable", ignore_index=True)
        if self._tracer and acquisition.is_dia:
            surveys = scans.assign(kind=acquisition.methods["survey_kind"])
            traces = self._tracer.finish(surveys.set_axis(read_as[table.index]))
        scan_by_id = dict(zip(self._ids, file_order.tolist(), strict=False))
        return Spectra(scans, acquisition, peaks, traces, scan_by_id, file_order)

    def _check(self, table: pd.DataFrame) -> None:
        if table.empty:
            raise InputError.at(self._path, "the file holds no mass spectrum", "Convert it again")
        names = table["scan"].astype(int) if self._has_numbers else pd.Series(self._ids)
        if len(repeated := names[names.duplicated()]):
            problem = f"scan {str(repeated.iloc[0])[:100]} stands twice, as if runs were mixed"
            raise InputError.at(self._path, problem, "Convert each run into a file of its own")

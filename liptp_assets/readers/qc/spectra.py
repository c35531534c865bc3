"""mzML and mzXML, streamed into what MASIC's tables would hold."""

import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from liptp_assets.errors import InputError
from liptp_assets.qc.peak_picking import PeakPicker, Precursor, SurveySpectrum
from liptp_assets.readers.qc.binary_arrays import decode_array, decode_described
from liptp_assets.readers.qc.consistency import TIME_DISORDER_MIN
from liptp_assets.readers.qc.xml_stream import (
    Element,
    explaining_values,
    local_name,
    stream_elements,
)
from liptp_assets.schemas.qc import SCANS

_LEVEL, _TIME, _TOTAL, _BASE = "MS:1000511", "MS:1000016", "MS:1000285", "MS:1000505"
_INJECTION_TIME, _PRECURSOR_MZ, _ISOLATED_MZ = "MS:1000927", "MS:1000744", "MS:1000827"
_MZ_ARRAY, _INTENSITY_ARRAY, _MS1_SPECTRUM = "MS:1000514", "MS:1000515", "MS:1000579"
_SECONDS = {
    **dict.fromkeys(["UO:0000028", "millisecond"], 0.001),
    **dict.fromkeys(["UO:0000010", "MS:1000039", "second"], 1.0),
    **dict.fromkeys(["UO:0000031", "MS:1000038", "minute"], 60.0),
    **dict.fromkeys(["UO:0000032", "hour"], 3600.0),
}
_SCAN_ID = re.compile(r"(?:controllerType=0 controllerNumber=1 )?scan(?:Id)?=(\d{1,9})")
_DURATION = re.compile(r"PT?(?:([\d.]+)H)?(?:([\d.]+)M)?(?:([\d.eE+-]+)S)?")


class _Spectrum(NamedTuple):
    scan: int
    time_min: float
    level: int
    total_intensity: float
    base_intensity: float
    injection_time_ms: float
    precursor_mz: float
    mz: np.ndarray | None
    intensity: np.ndarray
    unnumbered_id: str = ""


@dataclass(frozen=True)
class Spectra:
    """`SCANS`; `PEAKS` if asked for; and the scans of the spectra whose id holds no number."""

    scans: pd.DataFrame
    peaks: pd.DataFrame | None
    scan_by_id: dict[str, int]


def scan_in_id(spectrum_id: str) -> int | None:
    return int(match[1]) if (match := _SCAN_ID.fullmatch(spectrum_id.strip())) else None


def read_spectra(path: Path, picker: PeakPicker | None = None) -> Spectra:
    """Read mzML or mzXML, told apart by the file's name, and feed the picker if there is one."""
    read = _read_mzxml if ".mzxml" in path.name.lower() else _read_mzml
    numbers = array("d")
    scan_by_id = {}
    for spectrum in read(path):
        positive = spectrum.intensity[spectrum.intensity > 0]
        highest = positive.max(initial=0)
        numbers.extend(
            (
                spectrum.scan,
                spectrum.time_min,
                spectrum.level,
                positive.sum() if np.isnan(spectrum.total_intensity) else spectrum.total_intensity,
                highest if np.isnan(spectrum.base_intensity) else spectrum.base_intensity,
                highest / np.median(positive) if len(positive) else 0,
                len(spectrum.intensity),
                spectrum.injection_time_ms,
            )
        )
        if spectrum.unnumbered_id:
            scan_by_id[spectrum.unnumbered_id] = spectrum.scan
        if picker and spectrum.mz is not None:
            picker.add_survey(SurveySpectrum(*spectrum[:2], spectrum.mz, spectrum.intensity))
        elif picker and spectrum.level == 2 and spectrum.precursor_mz > 0:
            picker.add_precursor(Precursor(*spectrum[:2], spectrum.precursor_mz))
    scans = _scan_table(path, np.frombuffer(numbers).reshape(-1, len(SCANS.names)))
    if picker and (scans["time_min"].cummax() - scans["time_min"] > TIME_DISORDER_MIN).any():
        problem = "the spectra are not in order of time, so peaks cannot be traced"
        raise InputError.at(path, problem, "Convert it with msconvert's filter sortByScanTime")
    peaks = picker.finish() if picker else None
    return Spectra(SCANS.conform(scans.sort_values("scan")), peaks, scan_by_id)


def _scan_table(path: Path, rows: np.ndarray) -> pd.DataFrame:
    scans = pd.DataFrame(rows, columns=SCANS.names)
    if scans.empty:
        raise InputError.at(path, "the file holds no mass spectrum", "Convert it again")
    if len(repeated := scans["scan"][scans["scan"].duplicated()]):
        problem = f"scan {repeated.iloc[0]:.0f} stands twice, as if runs were mixed"
        raise InputError.at(path, problem, "Convert each run into a file of its own")
    return scans


def _finite(text: str) -> float:
    if not np.isfinite(number := float(text)):
        raise ValueError(f"{text!r} is not a finite number")
    return number


def _read_mzml(path: Path) -> Iterator[_Spectrum]:
    groups: dict[str, dict[str, Element]] = {}
    tags = ["spectrum", "referenceableParamGroup", "chromatogram", "offset"]
    position = 0
    for element in stream_elements(path, "mzML", tags):
        with explaining_values(path, element):
            if local_name(element) == "referenceableParamGroup":
                terms = _terms(element, {})
                groups[element.attrib["id"]] = {key: dict(t.attrib) for key, t in terms.items()}
            elif local_name(element) == "spectrum":
                position += 1
                if spectrum := _mzml_spectrum(element, groups, position):
                    yield spectrum


def _terms(element: Element, groups: dict[str, dict[str, Element]]) -> dict[str, Element]:
    """The first parameter of each accession under the element, or in a group that it names."""
    terms = {term.get("accession", ""): term for term in [*element.iter("{*}cvParam")][::-1]}
    for reference in element.iter("{*}referenceableParamGroupRef") if groups else ():
        terms = groups[reference.get("ref")] | terms
    return terms


def _seconds(term: Element, default: float | None = None) -> float:
    factor = _SECONDS.get(term.get("unitAccession")) or _SECONDS.get(term.get("unitName"), default)
    if factor is None:
        raise ValueError("its time has no known unit")
    return _finite(term.get("value", "")) * factor


def _mzml_spectrum(
    element: Element, groups: dict[str, dict[str, Element]], position: int
) -> _Spectrum | None:
    terms = _terms(element, groups)
    if _LEVEL not in terms and _MS1_SPECTRUM not in terms:
        return None  # Such as a UV spectrum.
    if _TIME not in terms:
        raise KeyError("scan start time")

    def number(accession: str, default: float = np.nan) -> float:
        return _finite(terms[accession].get("value", "")) if accession in terms else default

    level = int(number(_LEVEL, 1))
    arrays = {}
    for described in element.iter("{*}binaryDataArray"):
        accessions = _terms(described, groups)
        for kind in (_INTENSITY_ARRAY, _MZ_ARRAY) if level == 1 else (_INTENSITY_ARRAY,):
            if kind in accessions:
                length = int(described.get("arrayLength") or element.attrib["defaultArrayLength"])
                arrays[kind] = decode_described(described.findtext("{*}binary"), accessions, length)
    intensity = arrays.get(_INTENSITY_ARRAY, np.empty(0))
    mz = arrays.get(_MZ_ARRAY, np.empty(0)) if level == 1 else None
    if mz is not None and len(mz) != len(intensity):
        raise ValueError("its m/z values and intensities differ in number")
    scan = scan_in_id(element.attrib["id"])
    return _Spectrum(
        scan=position if scan is None else scan,
        time_min=_seconds(terms[_TIME]) / 60,
        level=level,
        total_intensity=number(_TOTAL),
        base_intensity=number(_BASE),
        injection_time_ms=(
            1000 * _seconds(terms[_INJECTION_TIME], 0.001) if _INJECTION_TIME in terms else np.nan
        ),
        precursor_mz=number(_PRECURSOR_MZ, number(_ISOLATED_MZ)),
        mz=mz,
        intensity=intensity,
        unnumbered_id=element.attrib["id"] if scan is None else "",
    )


def _read_mzxml(path: Path) -> Iterator[_Spectrum]:
    # A scan may hold its fragment scans, so it is read when its peaks end, and not when it does.
    for element in stream_elements(path, "mzXML", ["peaks", "scan", "offset"]):
        if local_name(element) == "peaks":
            with explaining_values(path, element.getparent()):
                yield _mzxml_spectrum(element.getparent(), element)


def _mzxml_spectrum(scan: Element, peaks: Element) -> _Spectrum:
    if peaks.get("contentType", peaks.get("pairOrder", "m/z-int")) != "m/z-int":
        raise ValueError("its peaks are not pairs of m/z and intensity")
    duration = _DURATION.fullmatch(scan.attrib["retentionTime"].strip())
    if not duration:
        raise ValueError("its retentionTime is not a duration such as PT12.3S")
    hours, minutes, seconds = (_finite(part or "0") for part in duration.groups())
    pairs = decode_array(
        peaks.text,
        ">f8" if peaks.get("precision") == "64" else ">f4",
        peaks.get("compressionType") == "zlib",
        2 * int(scan.attrib["peaksCount"]),
    )
    level = int(scan.attrib["msLevel"])
    return _Spectrum(
        scan=int(scan.attrib["num"]),
        time_min=60 * hours + minutes + seconds / 60,
        level=level,
        total_intensity=float(scan.get("totIonCurrent", "nan")),
        base_intensity=float(scan.get("basePeakIntensity", "nan")),
        injection_time_ms=np.nan,
        precursor_mz=float(scan.findtext("{*}precursorMz") or "nan"),
        mz=pairs[::2].copy() if level == 1 else None,
        intensity=pairs[1::2].copy(),
    )

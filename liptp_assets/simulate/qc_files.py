"""A simulated run as MASIC and MS-GF+ tables, or as mzML and mzIdentML.

The XML holds what liptp reads, and not all that the standards' schemas require.
"""

import base64
import zlib
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from liptp_assets.schemas.measurements import Floats
from liptp_assets.schemas.qc import PROTON_DA
from liptp_assets.simulate.qc_acquisition import CYCLE_S, DETECTION_LIMIT, SimulatedRun
from liptp_assets.simulate.tables import write_table

_BACKGROUND_MZ = np.linspace(300.123, 1500.123, 500)
_FRAGMENT_MZ = np.linspace(150, 1200, 60)


def write_masic_tables(folder: Path, run: SimulatedRun) -> list[Path]:
    scans, fragments = run.scans, run.fragments
    is_survey = scans["level"] == 1
    total, base = scans["sampled_intensity"] / 2, scans["sampled_intensity"] / 20
    surveys = map(run.intensities_at, scans["time_s"][is_survey])
    sums, maxima = np.transpose([(each.sum(), each.max()) for each in surveys])
    total[is_survey], base[is_survey] = sums + 500 * DETECTION_LIMIT, maxima + 50 * DETECTION_LIMIT

    def scan_at(time_s: pd.Series) -> Floats:
        return np.interp(time_s, scans["time_s"], scans["scan"])

    apex_s, half_s = fragments["apex_s"], fragments["width_s"] / 2
    tables = {
        "ScanStats": {
            "ScanNumber": scans["scan"],
            "ScanTime": (scans["time_s"] / 60).round(4),
            "ScanType": scans["level"],
            "TotalIonIntensity": total.round(),
            "BasePeakIntensity": base.round(),
            "BasePeakSignalToNoiseRatio": np.sqrt(base / 10).round(2),
            "IonCountRaw": (10 * total ** (1 / 4)).astype(int),
        },
        "ScanStatsEx": {
            "ScanNumber": scans["scan"],
            "Ion Injection Time (ms)": (1e8 / total).clip(upper=100).round(3),
        },
        "SICstats": {
            "FragScanNumber": fragments["scan"],
            "MZ": fragments["mz"].round(5),
            "OptimalPeakApexScanNumber": scan_at(CYCLE_S * (apex_s / CYCLE_S).round()).astype(int),
            "FWHMInScans": (scan_at(apex_s + half_s) - scan_at(apex_s - half_s))
            .round()
            .astype(int),
            "PeakMaxIntensity": fragments["height"].round(),
            "ParentIonIntensity": fragments["sampled_intensity"].round(),
            "CustomSICPeak": 0,
        },
        "msgfplus_syn": {
            "Scan": fragments["scan"],
            "Charge": fragments["charge"],
            "MH": fragments["mh_da"],
            "Peptide": "K." + fragments["sequence"] + ".A",
            "Protein": fragments["protein"],
            "MSGFDB_SpecEValue": fragments["e_value"].map("{:.4E}".format),
        },
    }
    paths = [folder / f"{run.name}_{ending}.txt" for ending in tables]
    for path, columns in zip(paths, tables.values(), strict=True):
        write_table(pd.DataFrame(columns), path, separator="\t")
    return paths


def write_xml_files(folder: Path, run: SimulatedRun) -> list[Path]:
    paths = [folder / f"{run.name}.mzML", folder / f"{run.name}.mzid"]
    write_mzml(paths[0], _spectra(run))
    _write_lines(paths[1], _mzidentml_lines(run))
    return paths


def _write_lines(path: Path, lines: Iterable[str]) -> None:
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write('<?xml version="1.0" encoding="utf-8"?>\n<!-- Simulated, not measured. -->\n')
        file.writelines(f"{line}\n" for line in lines)


def _term(accession: str, value: object = "", unit: str = "") -> str:
    unit = unit and f' unitAccession="{unit}"'
    return f'<cvParam accession="{accession}" value="{value}"{unit}/>'


def _array(accession: str, values: Floats) -> str:
    encoded = base64.b64encode(zlib.compress(values.astype("<f8").tobytes(), 1)).decode()
    terms = "".join(map(_term, ["MS:1000523", "MS:1000574", accession]))
    return f"<binaryDataArray>{terms}<binary>{encoded}</binary></binaryDataArray>"


def write_mzml(path: Path, spectra: Iterable[str]) -> None:
    """Of lines from `spectrum_line`."""
    start = '<mzML xmlns="http://psi.hupo.org/ms/mzml"><run id="simulated"><spectrumList>'
    _write_lines(path, chain([start], spectra, ["</spectrumList></run></mzML>"]))


def spectrum_line(
    scan: int,
    time_s: float,
    mz: Floats,
    intensity: Floats,
    injection_time_ms: float | None = None,
    precursor_mz: float | None = None,
    window_width_mz: float | None = None,
) -> str:
    """An MS1 spectrum, or with a precursor an MS2 spectrum."""
    times = _term("MS:1000016", time_s, "UO:0000010")
    if injection_time_ms:
        times += _term("MS:1000927", f"{injection_time_ms:.3f}", "UO:0000028")
    precursor = ""
    if window_width_mz:
        offsets = "".join(_term(side, window_width_mz / 2) for side in ("MS:1000828", "MS:1000829"))
        precursor = (
            f"<isolationWindow>{_term('MS:1000827', precursor_mz)}{offsets}</isolationWindow>"
        )
    if precursor_mz:
        ion = f"<selectedIon>{_term('MS:1000744', precursor_mz)}</selectedIon>"
        precursor = f"<precursor>{precursor}{ion}</precursor>"
    order = np.argsort(mz)
    return (
        f'<spectrum id="scan={scan}" defaultArrayLength="{len(mz)}">'
        f"{_term('MS:1000511', 2 if precursor else 1)}<scan>{times}</scan>{precursor}"
        f"{_array('MS:1000514', mz[order])}{_array('MS:1000515', intensity[order])}</spectrum>"
    )


def _spectra(run: SimulatedRun) -> Iterator[str]:
    peptide_mz = run.peptides["mz"].to_numpy()
    background = np.full(len(_BACKGROUND_MZ), DETECTION_LIMIT)
    for time_s, level, peptide, sampled, scan, _ in run.scans.itertuples(index=False):
        if level == 1:
            eluting = run.intensities_at(time_s)
            mz = np.append(peptide_mz[eluting > 0], _BACKGROUND_MZ)
            yield spectrum_line(scan, time_s, mz, np.append(eluting[eluting > 0], background))
        else:
            intensity = sampled / (10 + np.arange(len(_FRAGMENT_MZ)))
            yield spectrum_line(scan, time_s, _FRAGMENT_MZ, intensity, None, peptide_mz[peptide])


def _mzidentml_lines(run: SimulatedRun) -> Iterator[str]:
    yield '<MzIdentML xmlns="http://psidev.info/psi/pi/mzIdentML/1.1"><SequenceCollection>'
    for protein in run.peptides["protein"].unique():
        yield f'<DBSequence id="{protein}" accession="{protein}"/>'
    for index, sequence in run.peptides["sequence"].items():
        yield f'<Peptide id="P{index}"><PeptideSequence>{sequence}</PeptideSequence></Peptide>'
    for index, protein in run.peptides["protein"].items():
        yield (
            f'<PeptideEvidence id="E{index}" peptide_ref="P{index}" dBSequence_ref="{protein}" '
            'pre="K" post="A" isDecoy="false"/>'
        )
    yield "</SequenceCollection><SpectrumIdentificationList>"
    for match in run.fragments.itertuples():
        mz = (match.mh_da - PROTON_DA) / match.charge + PROTON_DA
        yield (
            f'<SpectrumIdentificationResult spectrumID="scan={match.scan}" spectraData_ref="run">'
            f'<SpectrumIdentificationItem chargeState="{match.charge}" '
            f'calculatedMassToCharge="{mz}" peptide_ref="P{match.peptide}" rank="1">'
            f'<PeptideEvidenceRef peptideEvidence_ref="E{match.peptide}"/>'
            f"{_term('MS:1002052', f'{match.e_value:.4E}')}"
            "</SpectrumIdentificationItem></SpectrumIdentificationResult>"
        )
    yield "</SpectrumIdentificationList></MzIdentML>"

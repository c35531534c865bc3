"""Small mzML and mzIdentML files, laid out as converters and search engines write them."""

import base64
import zlib
from xml.sax.saxutils import quoteattr

import numpy as np

PEPTIDES = {"AAGDLEFK": 425.7163, "VTNSLEGR": 538.2327, "GYDIQATK": 648.2296, "LNEPVFSR": 781.2587}
IDENTIFIED = (18, 30, 42, 54)
"""The scans of `dda_spectra` at which the peptides were fragmented."""
E_VALUE = {"MS:1002257": 1e-6}
THERMO = "controllerType=0 controllerNumber=1 scan={}".format


def terms(values):
    return "".join(
        f'<cvParam cvRef="MS" accession="{name}" name="as of old" value={quoteattr(str(value))}/>'
        if name.startswith("MS:")
        else f'<userParam name="{name}" value="{value}"/>'
        for name, value in dict(values).items()
    )


def zlib_packed(values):
    return zlib.compress(np.asarray(values, "<f8").tobytes()), ["MS:1000574"]


def spectrum(
    spectrum_id, time_s, peaks, selected=(), width=None, extra=(), ranges=(), pack=zlib_packed
):
    """``peaks`` gives intensities by m/z; ``extra`` are terms of the scan."""
    arrays = ""
    for kind, values in (("MS:1000514", list(peaks)), ("MS:1000515", list(peaks.values()))):
        data, compressions = pack(values)
        described = terms(dict.fromkeys(["MS:1000523", *compressions, kind], ""))
        encoded = base64.b64encode(data).decode()
        arrays += f"<binaryDataArray>{described}<binary>{encoded}</binary></binaryDataArray>"
    offsets = {"MS:1000828": width / 2, "MS:1000829": width / 2} if width else {}
    precursors = "".join(
        f"<precursor><isolationWindow>{terms({'MS:1000827': mz} | offsets)}</isolationWindow>"
        f"<selectedIonList><selectedIon>{terms({'MS:1000744': mz})}</selectedIon>"
        "</selectedIonList></precursor>"
        for mz in selected
    )
    windows = "".join(
        f"<scanWindow>{terms({'MS:1000501': low, 'MS:1000500': high})}</scanWindow>"
        for low, high in ranges
    )
    return (
        f'<spectrum id="{spectrum_id}" defaultArrayLength="{len(peaks)}">'
        f"{terms({'MS:1000511': 2 if selected else 1})}<scanList><scan>{terms(extra)}"
        f'<cvParam accession="MS:1000016" value="{time_s}" unitAccession="UO:0000010"/>'
        f"<scanWindowList>{windows}</scanWindowList></scan></scanList>"
        f"<precursorList>{precursors}</precursorList>"
        f"<binaryDataArrayList>{arrays}</binaryDataArrayList></spectrum>"
    )


def survey_peaks(time_s, scale=1):
    """Each peptide is 10 s wide, with its apex a second before it is fragmented."""
    return {300.0: 100.0 * scale} | {
        mz: scale * 1000 * 0.5 ** ((time_s - scan + 1) / 5) ** 2
        for mz, scan in zip(PEPTIDES.values(), IDENTIFIED, strict=True)
    }


def dda_spectra(name=THERMO, survey=(), fragment=()):
    """Scan i is at i seconds. The odd ones are MS1 scans."""
    precursors = dict(zip(IDENTIFIED, PEPTIDES.values(), strict=True))
    return [
        spectrum(name(scan), scan, survey_peaks(scan), **dict(survey))
        if scan % 2
        else spectrum(
            name(scan),
            scan,
            {200: 1, 300: 2, 400: 8},
            **{"selected": [precursors.get(scan, 900 + 7 * scan)], "width": 2} | dict(fragment),
        )
        for scan in range(1, 71)
    ]


def write_mzml(path, spectra):
    body = "\n".join(spectra)
    path.write_text(
        '<indexedmzML xmlns="http://psi.hupo.org/ms/mzml"><mzML><run id="r"><spectrumList>\n'
        f"{body}\n</spectrumList></run></mzML></indexedmzML>",
        encoding="utf-8",
    )
    return path


def result(spectrum_id, peptide, scores=E_VALUE, about=(), source="run", **attributes):
    """One match to the peptide of this index. ``about`` are terms of its spectrum."""
    mz = list(PEPTIDES.values())[peptide]
    usual = {"rank": 1, "chargeState": 2, "passThreshold": "true", "calculatedMassToCharge": mz}
    usual["experimentalMassToCharge"] = mz * (1 + 2e-6)
    item = " ".join(f'{k}="{v}"' for k, v in (usual | attributes).items() if v is not None)
    return (
        f'<SpectrumIdentificationResult spectrumID="{spectrum_id}" spectraData_ref="{source}">'
        f'<SpectrumIdentificationItem {item} peptide_ref="P{peptide}">'
        f'<PeptideEvidenceRef peptideEvidence_ref="E{peptide}"/>{terms(scores)}'
        f"</SpectrumIdentificationItem>{terms(about)}</SpectrumIdentificationResult>"
    )


def write_mzid(path, results, proteins=(("P1", 'isDecoy="false"'),) * 4):
    sequences = "".join(
        f'<DBSequence id="D{i}" accession="{protein}"/>'
        f'<Peptide id="P{i}"><PeptideSequence>{peptide}</PeptideSequence></Peptide>'
        f'<PeptideEvidence id="E{i}" peptide_ref="P{i}" dBSequence_ref="D{i}" pre="K" post="A" '
        f"{mark}/>"
        for i, (peptide, (protein, mark)) in enumerate(zip(PEPTIDES, proteins, strict=True))
    )
    sources = "".join(
        f'<SpectraData id="{name}" location="C:\\data\\{name}.mzML"/>'
        for name in ("run", "run2", "other")
    )
    path.write_text(
        '<MzIdentML xmlns="http://psidev.info/psi/pi/mzIdentML/1.2">'
        f"<SequenceCollection>{sequences}</SequenceCollection><Inputs>{sources}</Inputs>"
        f"<SpectrumIdentificationList>{''.join(results)}</SpectrumIdentificationList></MzIdentML>",
        encoding="utf-8",
    )
    return path


def by_metric(quality):
    """The values and the notes of the one run."""
    metrics = quality.metrics.set_index("metric")
    return metrics["value"], metrics["note"]

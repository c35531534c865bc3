"""mzIdentML 1.1 and 1.2, streamed."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from liptp_assets.errors import InputError
from liptp_assets.readers.qc.checked_table import MAX_CHARGE, MAX_SCAN
from liptp_assets.readers.qc.spectra import scan_in_id
from liptp_assets.readers.qc.synopsis import DECOY_PREFIX, PHOSPHATE_DA
from liptp_assets.readers.qc.xml_stream import (
    Element,
    explaining_values,
    local_name,
    stream_elements,
)
from liptp_assets.schemas.qc import MATCHES, PROTON_DA, ScoreKind, Search

_SCORES: dict[str, ScoreKind] = {
    "MS:1002052": "spec_e_value",  # MS-GF+
    "MS:1001330": "log_e_value",  # X!Tandem
    "MS:1002257": "log_e_value",  # Comet
    "MS:1001172": "log_e_value",  # Mascot
    "MS:1001328": "log_e_value",  # OMSSA
    "MS:1001192": "log_e_value",  # Any engine
    "MS:1002354": "q_value",  # Any engine
    "MS:1001491": "q_value",  # Percolator
    "MS:1001155": "xcorr",  # SEQUEST
}
"""In order of preference."""
_SCAN_TERMS, _TITLE = ("MS:1001115", "MS:1000797"), "MS:1000796"
_SCAN_IN_TITLE = re.compile(r"\bscans?[=:] ?(\d+)|\.(\d+)\.\d+\.\d*(?:\.dta|\s|$)", re.IGNORECASE)
_READ_COLUMNS = [name for name in MATCHES.names if name != "listed_mh_da"]
_PHOSPHATE_SYMBOLS = (f"[{PHOSPHATE_DA:+.2f}]", "[unimod:21]")


class _Evidence(NamedTuple):
    peptide: str
    before: str
    after: str
    protein: str
    is_decoy: bool


_NO_EVIDENCE = _Evidence("", "", "", "", False)


def read_mzidentml(path: Path, scan_by_id: Mapping[str, int] | None = None) -> Search:
    """A search. ``scan_by_id`` numbers the spectra of an mzML file whose ids hold no scan."""
    reader = _Reader(path, scan_by_id or {})
    handlers = {
        "DBSequence": reader.add_protein,
        "Peptide": reader.add_peptide,
        "PeptideEvidence": reader.add_evidence,
        "SpectrumIdentificationResult": reader.add_result,
        "ProteinAmbiguityGroup": lambda _: None,
    }
    for element in stream_elements(path, "mzid", handlers):
        with explaining_values(path, element):
            handlers[local_name(element)](element)
    return reader.finish()


def _values(element: Element) -> dict[str, str]:
    return {term.get("accession"): term.get("value") for term in element.iterchildren("{*}cvParam")}


def _is_true(text: str | None) -> bool:
    return text in ("true", "1")


def _symbol(modification: Element) -> str:
    """The same in every file, so that runs can be compared. Capitals would be read as residues."""
    if mass := modification.get("monoisotopicMassDelta") or modification.get("avgMassDelta"):
        return f"[{float(mass):+.2f}]"
    return f"[{' '.join(map(str, _values(modification))).lower()}]"


class _Reader:
    def __init__(self, path: Path, scan_by_id: Mapping[str, int]) -> None:
        self._path = path
        self._scan_by_id = scan_by_id
        self._proteins: dict[str, str] = {}
        self._sequences: dict[str, str] = {}
        self._evidence: dict[str, _Evidence] = {}
        self._spectra_file: str | None = None
        self._score_term: str | None = None
        self._columns: dict[str, list[object]] = {name: [] for name in _READ_COLUMNS}

    def add_protein(self, element: Element) -> None:
        self._proteins[element.attrib["id"]] = element.get("accession", "")

    def add_peptide(self, element: Element) -> None:
        residues = list((element.findtext("{*}PeptideSequence") or "").strip().upper())
        if not residues:
            raise KeyError("PeptideSequence")
        sites = [
            (min(max(int(each.get("location", 0)), 1), len(residues)), _symbol(each))
            for each in element.iterchildren("{*}Modification")
        ]
        for site, symbol in sorted(sites):
            residues[site - 1] += symbol
        self._sequences[element.attrib["id"]] = "".join(residues)

    def add_evidence(self, element: Element) -> None:
        self._evidence[element.attrib["id"]] = _Evidence(
            element.attrib["peptide_ref"],
            element.get("pre", "").strip("?"),
            element.get("post", "").strip("?"),
            self._proteins.get(element.get("dBSequence_ref"), ""),
            _is_true(element.get("isDecoy")),
        )

    def add_result(self, element: Element) -> None:
        self._spectra_file = self._spectra_file or element.get("spectraData_ref")
        if element.get("spectraData_ref") != self._spectra_file:
            problem = "the identifications are of several runs, mixed in one file"
            place = f"line {element.sourceline}"
            raise InputError.at(self._path, problem, "Export one mzIdentML file per run", place)
        scan = self._scan(element)
        for item in element.iterchildren("{*}SpectrumIdentificationItem"):
            charge = int(item.attrib["chargeState"])
            if not (0 < charge <= MAX_CHARGE and 0 <= scan <= MAX_SCAN):
                raise ValueError(f"scan {scan} with charge {charge} cannot be")
            mz = float(item.get("calculatedMassToCharge", "nan"))
            mh_da = charge * (mz - PROTON_DA) + PROTON_DA if mz > 2 * PROTON_DA else np.nan
            score = self._score(item)
            references = item.iterchildren("{*}PeptideEvidenceRef")
            evidence = [self._evidence[each.get("peptideEvidence_ref")] for each in references]
            for peptide, *context in evidence or [_NO_EVIDENCE]:
                sequence = self._sequences[item.get("peptide_ref", peptide)]
                row = (scan, charge, sequence, *context, score, mh_da)
                for column, value in zip(self._columns.values(), row, strict=True):
                    column.append(value)

    def _scan(self, result: Element) -> int:
        spectrum_id, values = result.attrib["spectrumID"], _values(result)
        if spectrum_id in self._scan_by_id:
            return self._scan_by_id[spectrum_id]
        if (scan := scan_in_id(spectrum_id)) is not None:
            return scan
        for term in _SCAN_TERMS:
            if number := re.match(r"\s*\d+", values.get(term) or ""):
                return int(number[0])
        if number := _SCAN_IN_TITLE.search(values.get(_TITLE) or ""):
            return int(number[1] or number[2])
        problem = f"the spectrum `{spectrum_id[:100]}` has no scan number"
        mend = "Search the mzML file itself, and put it beside the result"
        raise InputError.at(self._path, problem, mend, f"line {result.sourceline}")

    def _score(self, item: Element) -> float:
        """By the best kind of score that the first match has; NaN for a match without it."""
        values = _values(item)
        if self._score_term is None:
            self._score_term = next((term for term in _SCORES if term in values), "")
        if not self._score_term:
            is_best = int(item.get("rank", 1)) <= 1
            return 0 if is_best and _is_true(item.get("passThreshold")) else 1
        return float(values.get(self._score_term) or "nan")

    def finish(self) -> Search:
        matches = MATCHES.conform(pd.DataFrame(self._columns).assign(listed_mh_da=np.nan))
        kind = _SCORES.get(self._score_term or "", "rank")
        if kind == "log_e_value":
            matches["score"] = np.log10(matches["score"].clip(lower=np.finfo(np.float64).tiny))
        matches["is_decoy"] |= matches["protein"].str.contains(DECOY_PREFIX)
        return Search(matches, kind, _PHOSPHATE_SYMBOLS)

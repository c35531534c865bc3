"""mzIdentML 1.1 to 1.3, streamed in one pass.

pyteomics needs a pass for each kind of element, which takes several times as long.
"""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from liptp_assets.readers.qc.identifications import (
    Evidence,
    Identifications,
    Match,
    MatchCollector,
    mass_symbol,
    with_symbols,
)
from liptp_assets.readers.qc.scores import choose_score
from liptp_assets.readers.qc.spectrum_ids import Reference
from liptp_assets.readers.qc.synopsis import DECOY_PREFIX
from liptp_assets.readers.qc.vocabulary import term_names
from liptp_assets.readers.qc.xml_stream import (
    Element,
    explaining_values,
    local_name,
    stream_elements,
)
from liptp_assets.schemas.qc import PROTON_DA

_SCAN_TERM = re.compile(r"scan number(?:\(s\))?|(?:peak list|MGF) (?:raw )?scans")
_DECOY_PEPTIDE = "MS:1002217"


class _Peptide(NamedTuple):
    sequence: str
    residues: str
    added_da: float
    is_decoy: bool


_NO_PEPTIDE = _Peptide("", "", np.nan, False)


def read_mzidentml(path: Path) -> Identifications:
    reader = _Reader()
    handlers = {
        "DBSequence": reader.add_protein,
        "Peptide": reader.add_peptide,
        "PeptideEvidence": reader.add_evidence,
        "SpectraData": reader.add_source,
        "SpectrumIdentificationResult": reader.add_result,
        "ProteinAmbiguityGroup": lambda _: None,
    }
    for element in stream_elements(path, "mzid", handlers):
        name = local_name(element)
        with explaining_values(path, name, line=element.sourceline):
            handlers[name](element)
    return reader.finish(path)


def _values(element: Element) -> dict[str, str]:
    """By accession, or by name for a term outside the vocabularies."""
    return {
        term.get("accession") or term.get("name", ""): term.get("value", "")
        for term in element.iterchildren("{*}cvParam", "{*}userParam")
    }


def _is_true(text: str | None) -> bool:
    return (text or "").strip().lower() in ("true", "1")


def _is_called_decoy(values: dict[str, str]) -> bool:
    """By the vocabulary's term, which is true by standing there, or as OpenMS says it."""
    is_termed = _DECOY_PEPTIDE in values and _is_true(values[_DECOY_PEPTIDE] or "true")
    return is_termed or values.get("target_decoy") == "decoy"


def _symbol(modification: Element) -> str:
    """Capitals would be read as residues."""
    if mass := modification.get("monoisotopicMassDelta") or modification.get("avgMassDelta"):
        return mass_symbol(float(mass))
    return f"[{' '.join(_values(modification)).lower()}]"


def _computed_mh_da(peptide: _Peptide) -> float:
    from pyteomics.mass import fast_mass, std_aa_mass

    if not set(peptide.residues) <= std_aa_mass.keys():
        return np.nan
    return fast_mass(peptide.residues) + peptide.added_da + PROTON_DA


class _Reader:
    def __init__(self) -> None:
        self._proteins: dict[str, str] = {}
        self._peptides: dict[str, _Peptide] = {"": _NO_PEPTIDE}
        self._evidence: dict[str, tuple[str, Evidence]] = {}
        self._sources: dict[str, str] = {}
        self._named_like_decoys: set[str] = set()
        self._matches = MatchCollector()

    def add_protein(self, element: Element) -> None:
        self._proteins[element.attrib["id"]] = element.get("accession", "")

    def add_source(self, element: Element) -> None:
        self._sources[element.attrib["id"]] = element.get("location") or element.get("name", "")

    def add_peptide(self, element: Element) -> None:
        residues = (element.findtext("{*}PeptideSequence") or "").strip().upper()
        for each in element.iterchildren("{*}SubstitutionModification"):
            if 0 < (site := int(each.get("location", 0))) <= len(residues):
                residues = (
                    residues[: site - 1] + each.attrib["replacementResidue"] + residues[site:]
                )
        modifications = list(element.iterchildren("{*}Modification"))
        sites = [(int(each.get("location") or 0), _symbol(each)) for each in modifications]
        self._peptides[element.attrib["id"]] = _Peptide(
            with_symbols(residues, sites),
            residues,
            sum(float(each.get("monoisotopicMassDelta") or "nan") for each in modifications),
            _is_called_decoy(_values(element)),
        )

    def add_evidence(self, element: Element) -> None:
        """The name only decides where the file says nothing."""
        protein = self._proteins.get(element.get("dBSequence_ref"), "")
        is_named, mark = bool(re.match(DECOY_PREFIX, protein)), element.get("isDecoy")
        is_decoy = is_named if mark is None else _is_true(mark)
        if is_named and not is_decoy:
            self._named_like_decoys.add(protein)
        before, after = (element.get(side, "").strip("?") for side in ("pre", "post"))
        evidence = Evidence(before, after, protein, is_decoy)
        self._evidence[element.attrib["id"]] = element.attrib["peptide_ref"], evidence

    def add_result(self, element: Element) -> None:
        named = {term_names().get(term, term): value for term, value in _values(element).items()}
        scans = (value for name, value in named.items() if _SCAN_TERM.fullmatch(name))
        source = element.get("spectraData_ref", "")
        reference = Reference(
            source=self._sources.get(source) or source,
            id=element.attrib["spectrumID"],
            scan=next(scans, ""),
            title=named.get("spectrum title", ""),
        )
        spectrum = self._matches.number(reference)
        for item in element.iterchildren("{*}SpectrumIdentificationItem"):
            self._add_item(item, spectrum)

    def _add_item(self, item: Element, spectrum: int) -> None:
        references = item.iterchildren("{*}PeptideEvidenceRef")
        try:
            links = [self._evidence[each.get("peptideEvidence_ref")] for each in references]
            peptide = self._peptides[item.get("peptide_ref") or (links[0][0] if links else "")]
        except KeyError:
            self._matches.leave_out("of a peptide or protein that the file does not list")
            return
        evidence, values = [each for _, each in links], _values(item)
        if peptide.is_decoy or _is_called_decoy(values):
            evidence = [each._replace(is_decoy=True) for each in evidence or [Evidence()]]
        is_accepted = int(item.get("rank") or 1) <= 1 and _is_true(item.get("passThreshold"))
        kind, score = choose_score(values.items(), is_accepted)
        charge = int(item.attrib["chargeState"])
        mz = float(item.get("calculatedMassToCharge") or 0)
        mh_da = charge * (mz - PROTON_DA) + PROTON_DA if mz > 0 else _computed_mh_da(peptide)
        observed_mz = float(item.get("experimentalMassToCharge") or "nan")
        match = Match(spectrum, charge, peptide.sequence, kind, score, mh_da, observed_mz)
        self._matches.add(match, evidence)

    def finish(self, path: Path) -> Identifications:
        named = self._named_like_decoys
        note = (
            f"`{path.name}` marks {len(named):,} protein(s) as targets that are named like decoys, "
            f"such as `{min(named, default='')[:100]}`. They count as targets."
        )
        return self._matches.finish([note] if named else [])

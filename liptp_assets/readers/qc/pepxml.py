"""pepXML, through pyteomics. Importing this is slow."""

import re
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np
from pyteomics import mass, pepxml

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
from liptp_assets.readers.qc.xml_stream import Record, explaining_values, stream_records
from liptp_assets.schemas.qc import PROTON_DA

_NAME = re.compile(r"(.*?)\.(\d+\.\d+)\.\d+(?:_\w+)?")
"""The run, the first and last scan, and the charge."""
_N_TERMINUS_DA, _C_TERMINUS_DA = 1.00783, 17.00274


def read_pepxml(path: Path) -> Identifications:
    decoy, matches = _decoy_pattern(path), MatchCollector()
    for query in stream_records(path, "pepXML", pepxml.PepXML, "spectrum_query"):
        with explaining_values(path, "spectrum_query", query.get("spectrum", "")):
            spectrum = matches.number(_reference(query))
            for result in query.get("search_result", [query]):
                for hit in result.get("search_hit", []):
                    evidence = [_evidence(protein, hit, decoy) for protein in hit["proteins"]]
                    matches.add(_match(spectrum, query, hit), evidence)
    return matches.finish()


def _decoy_pattern(path: Path) -> re.Pattern[str]:
    """The format has no mark for a decoy, but Comet and MSFragger state their prefix."""
    with closing(stream_records(path, "pepXML", pepxml.PepXML, "search_summary")) as summaries:
        prefix = dict(_named(next(summaries, {}).get("parameter"))).get("decoy_prefix")
    # Comet states its default even where the database came with other decoys.
    stated = f"|^{re.escape(prefix)}" if prefix and isinstance(prefix, str) else ""
    return re.compile(DECOY_PREFIX + stated)


def _named(values: Record | list[Record] | None) -> Iterator[tuple[str, str | float]]:
    """pyteomics gives names and values as one mapping, unless they have further attributes."""
    for each in values if isinstance(values, list) else [values or {}]:
        yield from [(each["name"], each.get("value", ""))] if "name" in each else each.items()


def _reference(query: Record) -> Reference:
    """A spectrum has a query for each charge that was tried. A scan of 0 stands for none."""
    name, scan = query["spectrum"], query.get("start_scan") or ""
    parts = _NAME.fullmatch(name) if scan else None
    own_id = f"{parts[2]} {scan}" if parts else f"{name} {scan or query.get('index')}"
    # Its native id is only a title, which need not be unique, if a peak list was searched.
    title = f'{native} NativeID:"{native}"' if (native := query.get("spectrumNativeID")) else name
    return Reference(parts[1] if parts else "", own_id, str(scan), title)


def _evidence(protein: Record, hit: Record, decoy: re.Pattern[str]) -> Evidence:
    before, after = (
        protein.get(side, hit["proteins"][0].get(side, "")).strip("?")
        for side in ("peptide_prev_aa", "peptide_next_aa")
    )
    return Evidence(before, after, protein["protein"], bool(decoy.match(protein["protein"])))


def _match(spectrum: int, query: Record, hit: Record) -> Match:
    scores = list(_named(hit.get("search_score")))
    # iProphet refines PeptideProphet's result, and stands after it.
    for analysis in reversed(hit.get("analysis_result", [])):
        name = analysis.get("analysis")
        scores.append(
            (f"{name} probability", analysis.get(f"{name}_result", {}).get("probability", ""))
        )
    kind, score = choose_score(scores, hit["hit_rank"] <= 1 and not hit.get("is_rejected"))
    residues, charge = hit["peptide"].upper(), query["assumed_charge"] or 0
    sites = [(each["position"], _symbol(residues, each)) for each in hit["modifications"]]
    # MSFragger also gives the mass before its own calibration, which is the instrument's.
    observed_da = query.get("uncalibrated_precursor_neutral_mass")
    observed_da = float(observed_da or query.get("precursor_neutral_mass") or "nan")
    return Match(
        spectrum,
        charge,
        with_symbols(residues, sites),
        kind,
        score,
        mh_da=float(hit.get("calc_neutral_pep_mass") or "nan") + PROTON_DA,
        observed_mz=observed_da / charge + PROTON_DA if charge else np.nan,
    )


def _symbol(residues: str, modification: Record) -> str:
    """The format gives the mass of the residue or the end with its modification."""
    site = modification["position"]
    bare_da = _N_TERMINUS_DA if site < 1 else _C_TERMINUS_DA
    if 1 <= site <= len(residues):
        bare_da = mass.std_aa_mass.get(residues[site - 1], 0)
    return mass_symbol(modification["mass"] - bare_da)

"""Search results as PNNL's tables: MS-GF+ and SEQUEST ``_syn`` or ``_fht``, X!Tandem ``_xt``."""

from pathlib import Path

import numpy as np
import pandas as pd

from liptp_assets.readers.files.layout import read_layout
from liptp_assets.readers.files.tables import Field
from liptp_assets.readers.qc.checked_table import MAX_CHARGE, CheckedTable
from liptp_assets.schemas.qc import MATCHES, PROTON_DA, ScoreKind, Search

DECOY_PREFIX = r"(?i)^(?:XXX|REV|Reversed|DECOY)_"
PHOSPHATE_DA = 79.96633

_RESULT_ID = Field("result_id", "number", ("ResultID",), is_required=False)
_OBSERVED_MZ = Field("observed_mz", "number", ("PrecursorMZ",), is_required=False)
_SEQUENCE_ID = Field("sequence_id", "number", ("Unique_Seq_ID",))
_DIALECTS: dict[ScoreKind, dict[str, tuple[str, ...]]] = {
    "spec_e_value": {
        "score": ("MSGFDB_SpecEValue", "SpecEValue", "MSGFDB_SpecProb"),
        "scan": ("Scan",),
        "charge": ("Charge",),
        "mh_da": ("MH",),
        "flanked": ("Peptide",),
        "protein": ("Protein",),
    },
    "log_e_value": {
        "score": ("Peptide_Expectation_Value_Log(e)",),
        "scan": ("Scan",),
        "charge": ("Charge",),
        "mh_da": ("Peptide_MH",),
        "flanked": ("Peptide_Sequence",),
    },
    "xcorr": {
        "score": ("XCorr",),
        "scan": ("ScanNum",),
        "charge": ("ChargeState",),
        "mh_da": ("MH",),
        "flanked": ("Peptide",),
        "protein": ("Reference",),
    },
}
"""The columns of MS-GF+, X!Tandem and SEQUEST, which are told apart by their score."""
KNOWN_COLUMNS = {name for each in _DIALECTS.values() for names in each.values() for name in names}
_FLANKED = r"[A-Z_-]\..*\.[A-Z_-]"


def read_synopsis(
    path: Path,
    sequence_list: Path | None = None,
    result_map: Path | None = None,
    modifications: Path | None = None,
) -> Search:
    """A search, with its SeqInfo, ResultToSeqMap and ModSummary tables if it has them."""
    layout = read_layout(path, KNOWN_COLUMNS)
    kind = next((kind for kind, its in _DIALECTS.items() if layout.find(*its["score"])), None)
    if kind is None:
        raise layout.lacks([" or ".join(f"`{its['score'][0]}`" for its in _DIALECTS.values())])
    fields = [
        Field(ours, "text" if ours in ("flanked", "protein") else "number", theirs)
        for ours, theirs in _DIALECTS[kind].items()
    ]
    table = CheckedTable(layout, [*fields, _RESULT_ID, _OBSERVED_MZ], may_be_empty=True)
    table.require_whole("scan")
    table.require_whole("charge", 1, MAX_CHARGE)
    table.require_numbers("mh_da", lowest=2 * PROTON_DA)
    table.require_numbers("score", lowest=0 if kind == "spec_e_value" else -np.inf)

    rows = table.rows
    # A spreadsheet guards a leading "-" with an apostrophe.
    flanked = rows["flanked"].str.removeprefix("'")
    has_flanks = flanked.str.fullmatch(_FLANKED)
    sequence = flanked.str.slice(2, -2).where(has_flanks, flanked)
    is_peptide = sequence.str.contains("[A-Z]") & ~sequence.str.contains(r"^#NAME|[A-Z]\.|\.[A-Z]")
    table.refuse(~is_peptide, "flanked", "this is not a peptide such as K.TDM*ESK.T")
    protein = rows["protein"] if "protein" in rows else pd.Series("", rows.index, dtype="str")
    listed_mh_da: pd.Series | float = np.nan
    if sequence_list and result_map and "result_id" in rows:
        listed_mh_da = rows["result_id"].map(_listed_masses(sequence_list, result_map))
    matches = rows.assign(
        spectrum=rows["scan"],
        sequence=sequence,
        score_kind=kind,
        observed_mz=rows["observed_mz"].where(lambda mz: mz > 0)
        if "observed_mz" in rows
        else np.nan,
        before=flanked.str.slice(0, 1).str.replace("_", "-").where(has_flanks, ""),
        after=flanked.str.slice(-1).str.replace("_", "-").where(has_flanks, ""),
        protein=protein,
        is_decoy=protein.str.contains(DECOY_PREFIX),
        listed_mh_da=listed_mh_da,
    )
    symbols = _phosphate_symbols(modifications) if modifications else None
    return Search(MATCHES.conform(matches), symbols)


def _listed_masses(sequence_list: Path, result_map: Path) -> pd.Series:
    """(M+H)+ by result."""
    mass = Field("mass_da", "number", ("Monoisotopic_Mass",))
    sequences = CheckedTable(sequence_list, [_SEQUENCE_ID, mass], may_be_empty=True)
    sequences.require_numbers("sequence_id", "mass_da")
    result_id = Field("result_id", "number", _RESULT_ID.aliases)
    results = CheckedTable(result_map, [result_id, _SEQUENCE_ID], may_be_empty=True)
    results.require_numbers("result_id", "sequence_id")
    masses = sequences.rows.drop_duplicates("sequence_id").set_index("sequence_id")["mass_da"]
    ids = results.rows.drop_duplicates("result_id").set_index("result_id")["sequence_id"]
    return (ids.map(masses) + PROTON_DA).round(5)


def _phosphate_symbols(path: Path) -> tuple[str, ...]:
    fields = [
        Field("symbol", "text", ("Modification_Symbol",)),
        Field("mass_da", "number", ("Modification_Mass",)),
    ]
    rows = CheckedTable(path, fields, may_be_empty=True).rows
    is_phosphate = (rows["mass_da"] - PHOSPHATE_DA).abs() < 0.005
    return tuple(filter(None, rows["symbol"][is_phosphate]))

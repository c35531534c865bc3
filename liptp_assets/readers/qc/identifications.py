"""What mzIdentML and pepXML both give: matches, and what is said of their spectra."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from liptp_assets.readers.qc.checked_table import MAX_CHARGE
from liptp_assets.readers.qc.spectrum_ids import Reference
from liptp_assets.readers.qc.synopsis import PHOSPHATE_DA
from liptp_assets.schemas.qc import MATCHES, NO_SCAN, ScoreKind, Search

_PHOSPHATE_SYMBOLS = (f"[{PHOSPHATE_DA:+.2f}]", "[unimod:21]")


class Match(NamedTuple):
    spectrum: int
    charge: int
    sequence: str
    score_kind: ScoreKind
    score: float
    mh_da: float
    observed_mz: float


class Evidence(NamedTuple):
    before: str = ""
    after: str = ""
    protein: str = ""
    is_decoy: bool = False


@dataclass(frozen=True)
class Identifications:
    """A search without scans. Its column ``spectrum`` points into ``references``."""

    search: Search
    references: list[Reference]
    notes: tuple[str, ...] = ()


class MatchCollector:
    def __init__(self) -> None:
        self._references: list[Reference] = []
        self._numbers: dict[tuple[str, str], int] = {}
        self._columns: dict[str, list[object]] = {
            name: [] for name in (*Match._fields, *Evidence._fields)
        }
        self._unusable: Counter[str] = Counter()
        self._n_added = 0

    def number(self, reference: Reference) -> int:
        """Equal for equal identifiers only."""
        number = self._numbers.setdefault((reference.source, reference.id), len(self._references))
        if number == len(self._references):
            self._references.append(reference)
        return number

    def add(self, match: Match, evidence: Sequence[Evidence]) -> None:
        if not 0 < match.charge <= MAX_CHARGE:
            self.leave_out("without a positive charge")
        elif not match.sequence:
            self.leave_out("without a sequence")
        else:
            self._n_added += 1
            for each in evidence or [Evidence()]:
                for column, value in zip(self._columns.values(), (*match, *each), strict=True):
                    column.append(value)

    def leave_out(self, reason: str) -> None:
        self._unusable[reason] += 1

    def finish(self, notes: Iterable[str] = ()) -> Identifications:
        table = pd.DataFrame(self._columns).assign(scan=NO_SCAN, listed_mh_da=np.nan)
        matches = MATCHES.conform(table)
        for name in ("mh_da", "observed_mz"):  # Some write 0 for none.
            matches[name] = matches[name].where(matches[name].between(10, 1e9))
        n_distinct = (~matches.duplicated(["spectrum", "charge", "sequence"])).sum()
        self._unusable["as repeats of another"] = int(self._n_added - n_distinct)
        search = Search(matches, _PHOSPHATE_SYMBOLS, dict(self._unusable))
        return Identifications(search, self._references, tuple(notes))


def mass_symbol(mass_da: float) -> str:
    """The same in every file, so that runs can be compared."""
    return f"[{mass_da:+.2f}]"


def with_symbols(residues: str, sites: Iterable[tuple[int, str]]) -> str:
    """Sites count from 1. The symbol of either end stands after the residue there."""
    parts = list(residues)
    for site, symbol in sorted((min(max(at, 1), len(parts)), it) for at, it in sites if parts):
        parts[site - 1] += symbol
    return "".join(parts)

"""Which scan of a run each identified spectrum is.

An id of the run's own, or a stated scan number, is believed. A title or a position is only a hint,
since a peak list may be filtered and numbered anew: it must lead to the right precursors. Of a
search of several runs, the matches of the run's own spectra file are taken.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pandas as pd

from liptp_assets.readers.qc.identifications import Identifications
from liptp_assets.readers.qc.spectra import Spectra
from liptp_assets.readers.qc.spectrum_ids import Reference, file_name, normal_id
from liptp_assets.schemas.measurements import Floats
from liptp_assets.schemas.qc import NO_SCAN, PROTON_DA, Search

_NEAR_MZ = 2.1
"""A search may have moved a precursor to its monoisotopic peak."""
_FITTING_SHARE = 0.75
"""Of precursors. A wrong numbering fits a few percent."""
_FRAGMENT_SHARE = 0.99
"""Without precursors, only the MS level can tell, and most scans are fragment scans anyway."""
_SOURCE_ENDING = re.compile(r"(?i)(?:_(?:un)?calibrated|_dta)?(?:\.(?:[a-z]\w{0,4}))*$")


def link_to_scans(
    found: Identifications,
    path: Path,
    run: str,
    scans: pd.DataFrame | None,
    spectra: Spectra | None,
) -> tuple[Search, list[str]]:
    """The search with its scans, and notes.

    ``scans`` is `SCANS` with ``precursor_mz`` and ``window_width_mz``, where they are known.
    """
    search, references, notes = found.search, found.references, list(found.notes)
    sources = {each.source for each in references if not each.is_whole_file}
    own = {source for source in sources if _is_of_run(source, run)}
    if len(sources) > 1 and not own:
        notes.append(
            f"`{path.name}` holds the matches of {len(sources):,} spectra files, none called "
            f"`{run}`. They are counted together and matched to no scan; export one file per run."
        )
        return search, notes
    if len(sources) > len(own) > 0:
        search = _of_own_spectra(search, np.array([each.source in own for each in references]))

    matches = search.matches
    first = matches.drop_duplicates("spectrum")
    linker = _Linker([references[row] for row in first["spectrum"]], first, scans, spectra)
    believed = linker.believed()
    links = pd.DataFrame({"scan": linker.complete(believed)}, index=first["spectrum"])
    links["spectrum"] = _number_spectra(believed, first["charge"].to_numpy())
    if scans is not None and (n_lost := int(links["scan"].isna().sum())):
        example = references[links.index[links["scan"].isna()][0]].id[:100]
        notes.append(
            f"`{path.name}`: {n_lost:,} of {len(links):,} spectra, such as `{example}`, match no "
            "scan of the run, and are left out of the metrics that need one. Search the mzML "
            "file itself, and check that both files are of one run."
        )
    linked = matches.assign(
        scan=matches["spectrum"].map(links["scan"]).fillna(NO_SCAN).astype("int64"),
        spectrum=matches["spectrum"].map(links["spectrum"]).astype("int64"),
    )
    return replace(search, matches=linked), notes


def _number_spectra(scans: Floats, charges: np.ndarray) -> np.ndarray:
    """Each identifier is a spectrum of its own, unless the file states one scan for two charges.

    A peak list repeats a scan for each charge that it may have, and SMAQC counts that scan once.
    """
    links = pd.DataFrame({"scan": scans, "charge": charges})
    repeat = links.groupby(["scan", "charge"], dropna=False).cumcount()
    links["repeat"] = repeat.where(links["scan"].notna(), links.index)
    return links.groupby(["scan", "repeat"], dropna=False, sort=False).ngroup().to_numpy()


def _is_of_run(source: str, run: str) -> bool:
    name = unquote(file_name(source)).casefold()
    run = run.casefold()
    return name.startswith(run) and bool(_SOURCE_ENDING.fullmatch(name, len(run)))


def _of_own_spectra(search: Search, is_own: np.ndarray) -> Search:
    is_kept = is_own[search.matches["spectrum"]]
    others = search.matches[~is_kept].drop_duplicates(["spectrum", "charge", "sequence"])
    unusable = {**search.unusable, "of other runs": len(others)}
    return replace(
        search, matches=search.matches[is_kept].reset_index(drop=True), unusable=unusable
    )


class _Linker:
    """Each way of numbering gives a scan per reference, NaN where it has none."""

    def __init__(
        self,
        references: Sequence[Reference],
        matches: pd.DataFrame,
        scans: pd.DataFrame | None,
        spectra: Spectra | None,
    ) -> None:
        self._references, self._spectra = references, spectra
        self._scans = None if scans is None else scans.set_index("scan")
        self._scan_by_id = spectra.scan_by_id if spectra else {}
        self._charges = matches["charge"].to_numpy()
        theoretical = (matches["mh_da"] - PROTON_DA) / matches["charge"] + PROTON_DA
        self._mz = matches["observed_mz"].fillna(theoretical).to_numpy()

    def complete(self, numbers: Floats) -> Floats:
        """Fill the gaps by the kind of hint that fits best, if any fits."""
        if (is_open := np.isnan(numbers)).any():
            hints = [np.where(is_open, hint, np.nan) for hint in self._hints()]
            fits = [(self._fit(hint) * np.isfinite(hint).sum(), hint) for hint in hints]
            fit, hint = max(fits, key=lambda pair: pair[0])
            numbers = np.where(is_open & (fit > 0), hint, numbers)
        return numbers

    def believed(self) -> Floats:
        if self._scan_by_id:
            by_id = self._by_id([each.id for each in self._references])
            native = self._by_id([each.native_id for each in self._references])
            return np.where(np.isnan(native), by_id, native)
        stated = [None if each.is_compound else each.stated_scan for each in self._references]
        return self._unless_crowded(np.array(stated, dtype=float))

    def _hints(self) -> Iterator[Floats]:
        """The likelier first."""
        references = self._references
        titled = [each.titled_scan for each in references]
        if len({each[0] for each in titled if each}) > 1:  # A peak list merged from several runs.
            titled = [None] * len(references)
        counts = [[each and each[1] for each in titled], [each.bare_number for each in references]]
        if self._scan_by_id:
            yield self._by_id([each.sciex_id for each in references])
            counts.append([each.stated_scan for each in references])
        for count in counts:
            numbers = self._unless_crowded(np.array(count, dtype=float))
            # Where the instrument has no scan numbers, search engines count the spectra from 1.
            yield self._at(numbers - 1) if self._scan_by_id else numbers
        if self._spectra and self._scans is not None and self._has_precursors:
            positions = np.array([each.position for each in references], dtype=float)
            yield self._at(positions)
            yield self._at(positions, only_fragments=True)

    def _by_id(self, ids: Sequence[str]) -> Floats:
        return np.array([self._scan_by_id.get(normal_id(each)) for each in ids], dtype=float)

    def _at(self, positions: Floats, only_fragments: bool = False) -> Floats:
        assert self._spectra and self._scans is not None
        order = self._spectra.file_order
        if only_fragments:
            order = order[self._scans["level"].reindex(order) == 2]
        return (
            pd.Series(order, np.arange(len(order), dtype=float)).reindex(positions).to_numpy(float)
        )

    def _unless_crowded(self, numbers: Floats) -> Floats:
        """A number that most spectra share is a placeholder."""
        is_known = ~np.isnan(numbers)
        n_distinct = len(set(zip(numbers[is_known], self._charges[is_known], strict=True)))
        is_constant = is_known.sum() > 3 and len(set(numbers[is_known])) == 1
        is_crowded = is_constant or 3 * n_distinct < is_known.sum()
        return np.full(len(numbers), np.nan) if is_crowded else numbers

    @property
    def _has_precursors(self) -> bool:
        return self._scans is not None and bool(self._scans["precursor_mz"].notna().any())

    def _fit(self, numbers: Floats) -> float:
        """The share of these scans that fit their matches; 0 if that is too few."""
        is_known = ~np.isnan(numbers)
        if self._scans is None or not is_known.any():
            return float(is_known.any())
        scans = self._scans.reindex(numbers[is_known].astype(np.int64))
        is_there = scans["level"].notna().to_numpy()
        if not is_there.any():
            return 0
        distance = np.abs(scans["precursor_mz"] - self._mz[is_known])
        is_far = distance > _NEAR_MZ + scans["window_width_mz"].fillna(0) / 2
        share = np.mean(((scans["level"] >= 2) & ~is_far)[is_there])
        least = _FITTING_SHARE if distance.notna().any() else _FRAGMENT_SHARE
        return float(share * is_there.mean()) if share >= least else 0

"""The sets that the NIST metrics of one run are defined on. Each is computed when first needed."""

from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from liptp_assets.qc.cleavage import classify_ends, count_internal_sites, strip_modifications
from liptp_assets.qc.readings import Reading, UndefinedError
from liptp_assets.schemas.measurements import Floats
from liptp_assets.schemas.qc import ISOTOPE_SPACING_DA, PROTON_DA, RunTables, Search
from liptp_assets.settings.qc import QcSettings

_SIDES = ("before", "after")


class RunTerms:
    """Asking for a term whose input is missing or empty raises `UndefinedError`.

    Look-ups give NaN for a scan that a table lacks.
    """

    def __init__(self, tables: RunTables, settings: QcSettings) -> None:
        self._tables = tables
        self._settings = settings

    @property
    def scans(self) -> pd.DataFrame:
        if self._tables.scans is None:
            raise UndefinedError("needs ScanStats, mzML or mzXML")
        return self._tables.scans

    @property
    def peaks(self) -> pd.DataFrame:
        if self._tables.peaks is None:
            raise UndefinedError("needs SICstats, or mzML or mzXML with identifications")
        return self._tables.peaks

    @property
    def search(self) -> Search:
        if self._tables.search is None:
            raise UndefinedError("needs identifications")
        return self._tables.search

    @cached_property
    def survey_scans(self) -> pd.DataFrame:
        survey = self.scans[self.scans["level"] == 1]
        if survey.empty:
            raise UndefinedError("no MS1 scan")
        return survey

    @cached_property
    def _numbered_peptides(self) -> tuple[np.ndarray, pd.Index]:
        return pd.factorize(self.search.matches["sequence"])

    @property
    def sequences(self) -> pd.Series:
        """The distinct peptides in the file's order, which the column ``peptide`` points into."""
        return pd.Series(self._numbered_peptides[1])

    @cached_property
    def matches(self) -> pd.DataFrame:
        """All rows without their text; with ``peptide``, ``ion`` and a ``cost`` to keep low."""
        matches = self.search.matches.drop(columns=["sequence", "protein", *_SIDES])
        peptide = self._numbered_peptides[0]
        sign = -1 if self.search.score_kind == "xcorr" else 1
        return matches.assign(
            peptide=peptide, ion=pair_up(peptide, matches["charge"]), cost=sign * matches["score"]
        )

    @cached_property
    def best_matches(self) -> pd.DataFrame:
        """A: the best row of each scan and charge, best first and then in the file's order."""
        matches = self.matches
        match = pair_up(matches["scan"], matches["ion"])
        is_decoy = ~np.isin(match, match[~matches["is_decoy"]])
        order = np.argsort(matches["cost"].to_numpy(), kind="stable")
        is_repeat = pd.Index(pair_up(matches["scan"], matches["charge"])[order]).duplicated()
        return matches.assign(is_decoy=is_decoy).iloc[order[~is_repeat]]

    @cached_property
    def accepted(self) -> pd.DataFrame:
        """P, in the order of A. It may be empty."""
        settings, best = self._settings, self.best_matches
        max_cost = {
            "spec_e_value": settings.max_spec_e_value,
            "log_e_value": settings.max_log_e_value,
            "q_value": settings.max_q_value,
            "xcorr": -settings.min_xcorr,
            "rank": 0,
        }[self.search.score_kind]
        return best[(best["cost"] <= max_cost) & (settings.keep_decoys | ~best["is_decoy"])]

    @property
    def psms(self) -> pd.DataFrame:
        """P, for the metrics that an empty P leaves undefined."""
        if self.accepted.empty:
            raise UndefinedError("no identification passes the score threshold")
        return self.accepted

    @cached_property
    def best_per_peptide(self) -> pd.DataFrame:
        return self.psms.drop_duplicates("peptide")

    @cached_property
    def best_per_ion(self) -> pd.DataFrame:
        return self.psms.drop_duplicates("ion")

    @cached_property
    def identified_scans(self) -> np.ndarray:
        """S, without the scans that the scan table lacks."""
        scans = self.scans["scan"][self.scans["scan"].isin(self.psms["scan"])].to_numpy()
        if not len(scans):
            raise UndefinedError("no identified scan is in the scan table")
        return scans

    @cached_property
    def middle(self) -> tuple[int, int]:
        """a and b, between which the middle half of the identifications lies."""
        scans = self.identified_scans
        return int(scans[len(scans) // 4]), int(scans[3 * len(scans) // 4])

    def noting_lost_scans(self, reading: Reading) -> Reading:
        """For a reading that rests on S."""
        if not (n_lost := np.isnan(self.of_scans(self.psms["scan"], "time_min")).sum()):
            return reading
        note = f"{n_lost} of {len(self.psms)} PSMs left out: not in the scan table"
        return Reading(reading.value, "; ".join(filter(None, [note, reading.note])))

    def of_scans(self, scans: ArrayLike, column: str) -> Floats:
        return _take(self.scans[column], self._scan_rows.get_indexer(np.asarray(scans, float)))

    def of_peaks(self, rows: pd.DataFrame, column: str) -> Floats:
        peaks = self._peak_per_scan
        return _take(peaks[column], peaks.index.get_indexer(rows["scan"]))

    @cached_property
    def _scan_rows(self) -> pd.Index:
        return pd.Index(self.scans["scan"], dtype=float)

    @cached_property
    def _peak_per_scan(self) -> pd.DataFrame:
        return self.peaks.drop_duplicates("scan").set_index("scan")

    def widths_s(self, rows: pd.DataFrame) -> Floats:
        apex = self.of_peaks(rows, "apex_scan")
        half = np.ceil(self.of_peaks(rows, "width_scans") / 2)
        return 60 * (
            self.of_scans(apex + half, "time_min") - self.of_scans(apex - half, "time_min")
        )

    @cached_property
    def peptide_widths_s(self) -> Floats:
        """W, with NaN where a width is skipped."""
        return self.widths_s(self.best_per_peptide)

    @cached_property
    def apex_delays_min(self) -> Floats:
        apex_time = self.of_scans(self.of_peaks(self.psms, "apex_scan"), "time_min")
        # Times have few decimals: without rounding, exactly 4 min could come out as 3.999...
        return np.round(apex_time - self.of_scans(self.psms["scan"], "time_min"), 9)

    @cached_property
    def height_ratios(self) -> Floats:
        """r, ordered by peak height, scan and charge; NaN where it is skipped."""
        psms = self.psms
        height, sampled = self.of_peaks(psms, "height"), self.of_peaks(psms, "sampled_intensity")
        ratios = height / np.where(sampled > 0, sampled, np.nan)
        return ratios[np.lexsort((psms["charge"], psms["scan"], height))]

    @cached_property
    def mass_errors_da(self) -> Floats:
        """D, after allowing for the choice of another isotope."""
        psms = self.psms
        observed = psms["charge"].to_numpy() * (self.of_peaks(psms, "mz") - PROTON_DA)
        error = observed - (psms["mh_da"].to_numpy() - PROTON_DA)
        return error - ISOTOPE_SPACING_DA * np.rint(error / ISOTOPE_SPACING_DA)

    @property
    def mass_errors_ppm(self) -> Floats:
        return 1e6 * self.mass_errors_da / (self.psms["mh_da"].to_numpy() - PROTON_DA)

    @cached_property
    def _residues(self) -> pd.Series:
        """Of `sequences`."""
        return strip_modifications(self.sequences)

    @cached_property
    def cleavage(self) -> np.ndarray:
        """The tryptic class of each PSM."""
        before, after = (self.search.matches[side].iloc[self.psms.index] for side in _SIDES)
        if (before == "").all():
            raise UndefinedError("the identifications lack the flanking residues")
        residues = self._residues.iloc[self.psms["peptide"]].set_axis(self.psms.index)
        return classify_ends(residues, before, after)

    @cached_property
    def internal_sites(self) -> np.ndarray:
        """Of each PSM."""
        return count_internal_sites(self._residues)[self.psms["peptide"]]


def pair_up(first: ArrayLike, second: ArrayLike) -> np.ndarray:
    """One number per distinct pair of whole numbers from 0."""
    return np.asarray(first) * (np.max(np.asarray(second), initial=0) + 1) + np.asarray(second)


def _take(column: pd.Series, rows: np.ndarray) -> Floats:
    """Row -1 gives NaN."""
    return np.append(column.to_numpy(np.float64), np.nan)[rows]

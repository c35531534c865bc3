"""The sets that the NIST metrics of one run are defined on. Each is computed when first needed."""

from functools import cached_property
from typing import get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from liptp_assets.qc.cleavage import classify_ends, count_internal_sites, strip_modifications
from liptp_assets.qc.readings import Reading, UndefinedError
from liptp_assets.schemas.measurements import Floats
from liptp_assets.schemas.qc import (
    ISOTOPE_SPACING_DA,
    NO_SCAN,
    PROTON_DA,
    RunTables,
    ScoreKind,
    Search,
)
from liptp_assets.settings.qc import QcSettings

_SIDES = ("before", "after")
_KINDS = get_args(ScoreKind)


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
            self.require("peaks")
            raise UndefinedError("needs SICstats, or mzML or mzXML with identifications")
        return self._tables.peaks

    @property
    def search(self) -> Search:
        if self._tables.search is None:
            self.require("sampling")
            raise UndefinedError("needs identifications")
        return self._tables.search

    def require(self, subject: str) -> None:
        """Raise if the acquisition rules out the metrics on this; see `Acquisition.reasons`."""
        if (acquisition := self._tables.acquisition) and subject in acquisition.reasons:
            raise UndefinedError(acquisition.reasons[subject])

    @cached_property
    def survey_scans(self) -> pd.DataFrame:
        """With their ``kind``. The spectra of one ion mobility frame count as one scan."""
        survey = self.scans[self.scans["level"] == 1].assign(kind=0)
        if acquisition := self._tables.acquisition:
            kinds = survey["scan"].map(acquisition.methods.set_index("scan")["survey_kind"])
            survey = survey.assign(kind=kinds.fillna(0))[kinds != -1]
            if acquisition.has_mobility:
                how = dict.fromkeys(survey.columns, "first")
                how |= {"total_intensity": "sum", "base_intensity": "max"}
                frames = survey.groupby(["kind", "time_min"], sort=False).agg(how)
                survey = frames.reset_index(drop=True)
        if survey.empty:
            raise UndefinedError("no MS1 scan")
        return survey

    @cached_property
    def survey_series(self) -> list[pd.DataFrame]:
        """The survey scans of each kind. Only within a kind can one be compared with the next."""
        survey = self.survey_scans
        return [survey[survey["kind"] == kind] for kind in survey["kind"].unique()]

    @property
    def survey_note(self) -> str:
        return self._tables.acquisition.survey_note if self._tables.acquisition else ""

    @cached_property
    def _numbered_peptides(self) -> tuple[np.ndarray, pd.Index]:
        return pd.factorize(self.search.matches["sequence"])

    @property
    def sequences(self) -> pd.Series:
        """The distinct peptides in the file's order, which the column ``peptide`` points into."""
        return pd.Series(self._numbered_peptides[1])

    @cached_property
    def matches(self) -> pd.DataFrame:
        """All rows without their text; with ``peptide``, ``ion``, ``passes`` and a ``cost``.

        A low cost is better. Between kinds of score, passing comes first and then the better kind.
        """
        matches = self.search.matches.drop(columns=["sequence", "protein", "score_kind", *_SIDES])
        peptide, settings = self._numbered_peptides[0], self._settings
        codes, names = pd.factorize(self.search.matches["score_kind"])
        kind = np.array([_KINDS.index(name) for name in names], dtype=int)[codes]
        limits = {
            "spec_e_value": (1, settings.max_spec_e_value),
            "log_e_value": (1, settings.max_log_e_value),
            "q_value": (1, settings.max_q_value),
            "error_probability": (1, settings.max_error_probability),
            "probability": (-1, round(1 - settings.max_error_probability, 12)),
            "xcorr": (-1, settings.min_xcorr),
            "rank": (1, 0),
        }
        sign, limit = np.array([limits[name] for name in _KINDS])[kind].T
        cost = sign * matches["score"].to_numpy()
        passes = cost <= sign * limit
        if len(names) > 1:
            cost = np.unique(np.column_stack([~passes, kind, cost]), axis=0, return_inverse=True)[1]
        ion = pair_up(peptide, matches["charge"])
        return matches.assign(peptide=peptide, ion=ion, kind=kind, passes=passes, cost=cost)

    @cached_property
    def _match_numbers(self) -> np.ndarray:
        """Equal for the rows that list one match for several proteins."""
        return pair_up(self.matches["spectrum"], self.matches["ion"])

    @cached_property
    def best_matches(self) -> pd.DataFrame:
        """A: the best row of each spectrum and charge, best first and then in the file's order."""
        matches, match = self.matches, self._match_numbers
        is_decoy = ~np.isin(match, match[~matches["is_decoy"]])
        order = np.argsort(matches["cost"].to_numpy(), kind="stable")
        is_repeat = pd.Index(pair_up(matches["spectrum"], matches["charge"])[order]).duplicated()
        return matches.assign(is_decoy=is_decoy).iloc[order[~is_repeat]]

    def scores_of(self, rows: pd.DataFrame, kind: ScoreKind) -> Floats:
        """NaN for the rows that have a score of another kind."""
        return np.where(rows["kind"] == _KINDS.index(kind), rows["score"], np.nan)

    @cached_property
    def accepted(self) -> pd.DataFrame:
        """P, in the order of A. It may be empty."""
        best = self.best_matches
        return best[best["passes"] & (self._settings.keep_decoys | ~best["is_decoy"])]

    def describe_left_out(self) -> str:
        """How many of the search's matches are not in P, and why."""
        best, n_read = self.best_matches, len(pd.unique(self._match_numbers))
        n_passing = int(best["passes"].sum())
        counts = {
            **self.search.unusable,
            "behind a better one of their spectrum": n_read - len(best),
            "short of the score threshold": len(best) - n_passing,
            "as decoys": n_passing - len(self.accepted),
        }
        if not (n_left_out := sum(counts.values())):
            return ""
        reasons = ", ".join(f"{count} {reason}" for reason, count in counts.items() if count)
        return f"{n_left_out} of {n_left_out + len(self.accepted)} matches left out: {reasons}"

    @property
    def psms(self) -> pd.DataFrame:
        """P, for the metrics that an empty P leaves undefined."""
        if self.accepted.empty:
            raise UndefinedError("no identification passes the score threshold")
        return self.accepted

    def require_scans(self) -> None:
        """Raise if there are PSMs, and none is known to be of a scan."""
        if self._is_unmatched:
            raise UndefinedError("no identification is matched to a scan")

    @cached_property
    def _is_unmatched(self) -> bool:
        return bool(len(self.accepted) and (self.accepted["scan"] == NO_SCAN).all())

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
            self.require_scans()
            raise UndefinedError("no identified scan is in the scan table")
        return scans

    @cached_property
    def middle(self) -> tuple[int, int]:
        """a and b, between which the middle half of the identifications lies."""
        scans = self.identified_scans
        return int(scans[len(scans) // 4]), int(scans[3 * len(scans) // 4])

    def noting_lost_scans(self, reading: Reading) -> Reading:
        """For a reading that rests on S."""
        if not (n_lost := self._n_lost):
            return reading
        note = f"{n_lost} of {len(self.psms)} PSMs left out: not in the scan table"
        return Reading(reading.value, "; ".join(filter(None, [note, reading.note])))

    @cached_property
    def _n_lost(self) -> int:
        return int(np.isnan(self.of_scans(self.psms["scan"], "time_min")).sum())

    def of_scans(self, scans: ArrayLike, column: str) -> Floats:
        return _take(self.scans[column], self._scan_rows.get_indexer(np.asarray(scans, float)))

    def of_peaks(self, rows: pd.DataFrame, column: str) -> Floats:
        peaks = self._peak_per_scan
        self.require_scans()
        return _take(peaks[column], peaks.index.get_indexer(rows["scan"]))

    def observed_mz(self, rows: pd.DataFrame) -> Floats:
        """As the search gives it, or else that of the scan's precursor."""
        observed = rows["observed_mz"].to_numpy()
        if np.isnan(observed).all():
            return self.of_peaks(rows, "mz")
        return observed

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
        observed = psms["charge"].to_numpy() * (self.observed_mz(psms) - PROTON_DA)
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

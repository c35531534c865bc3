"""The quality of every run of a dataset, from its QC files and its export."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pandas as pd

from liptp_assets.qc.assessment import RunSummary, combine_runs, summarise_run
from liptp_assets.qc.peak_picking import PeakPicker
from liptp_assets.readers.qc import consistency
from liptp_assets.readers.qc.masic import read_injection_times, read_scan_stats, read_sic_stats
from liptp_assets.readers.qc.mzidentml import read_mzidentml
from liptp_assets.readers.qc.run_files import SEARCH_ROLES, SPECTRA_ROLES, RunFiles, group_runs
from liptp_assets.readers.qc.spectra import Spectra, read_spectra
from liptp_assets.readers.qc.synopsis import read_synopsis
from liptp_assets.readers.qc.xml_stream import XML_ROOTS, check_whole
from liptp_assets.readers.run_names import match_runs
from liptp_assets.schemas.measurements import Measurements
from liptp_assets.schemas.qc import RunQuality, RunTables, Search
from liptp_assets.settings.qc import QcSettings
from liptp_assets.sharding import MapShards


def assess_runs(
    qc_files: Sequence[Path],
    measurements: Measurements | None,
    settings: QcSettings,
    map_shards: MapShards | None = None,
) -> RunQuality:
    """The metrics of every run, those between series of runs, and the alarms.

    Parameters
    ----------
    qc_files
        MASIC tables, search results, mzML or mzXML, of any number of runs. There may be none.
    measurements
        The dataset's export, if it has one.
    map_shards
        Where the runs are read and summarised, one shard each. By default here, one by one.
    """
    runs = group_runs(qc_files)
    for files in runs:  # A bad copy of the last run should not wait for all the others.
        for role, path in _xml_files(files):
            if path.suffix.lower() != ".gz":  # Its end is only reached by unpacking it all.
                check_whole(path, role)
    work = partial(_summarise, settings=settings)
    summaries = list(map_shards(work, runs) if map_shards and len(runs) > 1 else map(work, runs))
    by_run = {files.run: summary for files, summary in zip(runs, summaries, strict=True)}
    exported = set(measurements.runs["run"]) if measurements else set()
    unpaired = [files for files in runs if not (files.signal and files.search)]
    for files in unpaired if len(unpaired) < len(runs) else ():
        if files.run not in exported:
            lacking = "identifications" if files.signal else "ScanStats, mzML or mzXML"
            gap = f"Unlike other runs, it has no {lacking} with the same prefix."
            by_run[files.run] = replace(by_run[files.run], gaps=(*by_run[files.run].gaps, gap))
    excluded = _as_run_names(settings.exclude_runs, exported, by_run)
    return combine_runs(
        by_run, measurements, settings.model_copy(update={"exclude_runs": excluded})
    )


def check_run(files: RunFiles, settings: QcSettings) -> None:
    """Raise what is wrong with a run's files. Of spectra, only the two ends are looked at."""
    for role, path in _xml_files(files):
        check_whole(path, role)
    # Without its spectra, an mzIdentML file may have no scan numbers.
    slow = (*SPECTRA_ROLES, "mzid") if files.path(*SPECTRA_ROLES) else ()
    quick = tuple((role, path) for role, path in files.files if role not in slow)
    read_run(replace(files, files=quick), settings)


def _xml_files(files: RunFiles) -> list[tuple[str, Path]]:
    in_use = filter(None, [files.first(*SPECTRA_ROLES), files.first(*SEARCH_ROLES)])
    return [(role, path) for role, path in in_use if role in XML_ROOTS]


def _as_run_names(given: Sequence[str], *sources: Collection[str]) -> tuple[str, ...]:
    """Users also write ``run.raw`` for ``run``. A name that fits no run stays as it is."""
    matches = [match for runs in sources for match in match_runs(runs, given).items()]
    unmatched = set(given) - {name for _, name in matches}
    return tuple(sorted({run for run, _ in matches} | unmatched))


def _summarise(files: RunFiles, settings: QcSettings) -> RunSummary:
    run = read_run(files, settings)
    notes = tuple(
        f"`{path.name}` was not used, since `{chosen.name}` is of the same run."
        for roles in (SEARCH_ROLES, SPECTRA_ROLES)
        if (chosen := files.path(*roles))
        for role, path in files.files
        if role in roles and path != chosen
    )
    summary = summarise_run(run.tables, settings)
    names = tuple(sorted(path.name for path in run.paths))
    return replace(summary, files=names, gaps=run.gaps, notes=(*notes, *run.notes, *summary.notes))


@dataclass(frozen=True)
class ReadRun:
    """A run's tables, the files that they came from, and remarks on scans and rows they lack."""

    tables: RunTables
    paths: tuple[Path, ...]
    gaps: tuple[str, ...]
    notes: tuple[str, ...]


def read_run(files: RunFiles, settings: QcSettings) -> ReadRun:
    """Read one run. MASIC's tables go before what we extract from the spectra."""
    scan_stats, sic_stats = files.path("ScanStats"), files.path("SICstats")
    extended, spectra_path = files.path("ScanStatsEx"), files.path(*SPECTRA_ROLES)
    notes: list[str] = []
    scans = read_scan_stats(scan_stats, notes) if scan_stats else None
    peaks = read_sic_stats(sic_stats, notes) if sic_stats else None
    spectra = None
    if spectra_path:
        needs_peaks = files.search and not sic_stats
        picker = PeakPicker(settings.mz_tolerance_ppm) if needs_peaks else None
        spectra = read_spectra(spectra_path, picker)
        peaks = spectra.peaks if needs_peaks else peaks
        if scan_stats and scans is not None:
            consistency.check_same_scans(scans, scan_stats, spectra.scans, spectra_path)
            scans = _with_injection_times(
                scans, spectra.scans.set_index("scan")["injection_time_ms"]
            )
        else:
            scans = spectra.scans
    scans_path, peaks_path = scan_stats or spectra_path, sic_stats or spectra_path
    search, search_paths = _read_search(files, spectra)

    gaps: list[str] = []
    matches = search.matches if search else None
    if scans_path and scans is not None:
        if extended:
            times = read_injection_times(extended)
            gaps += consistency.describe_gap(scans["scan"], scans_path, times.index, extended)
            scans = _with_injection_times(scans, times)
        for table, path in ((peaks, sic_stats), (matches, files.search)):
            if table is not None and path:
                consistency.check_fragment_scans(table["scan"], path, scans, scans_path)
                gaps += consistency.describe_gap(table["scan"], path, scans["scan"], scans_path)
    if files.search and matches is not None and peaks_path and peaks is not None:
        consistency.check_precursors(matches, files.search, peaks, peaks_path)
        gaps += consistency.describe_gap(matches["scan"], files.search, peaks["scan"], peaks_path)
    paths = filter(None, [scan_stats, extended, sic_stats, spectra_path, *search_paths])
    tables = RunTables(scans, peaks, search)
    return ReadRun(tables, tuple(paths), tuple(dict.fromkeys(gaps)), tuple(notes))


def _with_injection_times(scans: pd.DataFrame, times_ms: pd.Series) -> pd.DataFrame:
    known = scans["scan"].map(times_ms).fillna(scans["injection_time_ms"])
    return scans.assign(injection_time_ms=known)


def _read_search(files: RunFiles, spectra: Spectra | None) -> tuple[Search | None, list[Path]]:
    if not (found := files.first(*SEARCH_ROLES)):
        return None, []
    role, path = found
    if role == "mzid":
        return read_mzidentml(path, spectra.scan_by_id if spectra else None), [path]
    sides = [files.beside(path, role) for role in ("SeqInfo", "ResultToSeqMap", "ModSummary")]
    return read_synopsis(path, *sides), [path, *filter(None, sides)]

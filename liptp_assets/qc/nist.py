"""The NIST metrics of one run (Rudnick et al. 2010), by their default and alternative formulas."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from liptp_assets.qc.cleavage import FULL, SEMI
from liptp_assets.qc.readings import (
    Reading,
    UndefinedError,
    interquartile_range,
    mean,
    median,
    quantile,
    ranks_within,
    ratio,
    summarise,
)
from liptp_assets.qc.run_terms import RunTerms, pair_up
from liptp_assets.schemas.measurements import Floats

Formula = Callable[[RunTerms], Reading]

WIDTH = "peak width"
RATIO = "ratio of peak height to sampled signal"
PEAK = "precursor peak"
WIDTH_WINDOWS = {"C-4A": (0.0, 0.1), "C-4B": (0.9, 1.0), "C-4C": (0.45, 0.55)}
CHARGE_RATIOS = {"IS-3A": 1, "IS-3B": 3, "IS-3C": 4}
FAR_FROM_APEX_MIN = 4  # The paper's definition of C-1.
KERATIN = r"(?i)(?:^|[|_ ])(?:K[12]C[0-9A-Z]+|K22[EO]|KRT\d+\w?|KRH\w+)(?:_|$)|keratin"
TRYPSIN = r"(?i)(?:^|[|_ ])(?:TRYP|TRY[1-3])_|trypsin|TrypArt|P00760|P00761"


def _far_from_apex(run: RunTerms, sign: int) -> Reading:
    delays = sign * run.apex_delays_min
    return summarise(delays, lambda known: float(np.mean(known >= FAR_FROM_APEX_MIN)), "apex time")


def _middle_duration(run: RunTerms) -> Reading:
    start, end = run.of_scans(run.middle, "time_min")
    return run.noting_lost_scans(Reading(end - start))


def _is_in_middle(run: RunTerms, scans: ArrayLike) -> np.ndarray:
    first, last = run.middle
    return (np.asarray(scans) >= first) & (np.asarray(scans) <= last)


def _per_minute(run: RunTerms, count: int) -> Reading:
    return run.noting_lost_scans(ratio(count, _middle_duration(run).value, "C-2A is 0"))


def _peptide_rate(run: RunTerms) -> Reading:
    return _per_minute(run, run.psms["peptide"][_is_in_middle(run, run.psms["scan"])].nunique())


def _width_in_window(run: RunTerms, window: tuple[float, float]) -> Reading:
    widths, scans = run.peptide_widths_s, run.identified_scans
    if len(scans) == 1:
        raise UndefinedError("only one scan is identified")
    position = (run.best_per_peptide["scan"].to_numpy() - scans[0]) / (scans[-1] - scans[0])
    return median_width_in(window, position, widths)


def median_width_in(window: tuple[float, float], positions: Floats, widths: Floats) -> Reading:
    is_inside = (positions >= window[0]) & (positions <= window[1])
    return median(widths[is_inside], f"{WIDTH} in this part of the run")


def _interpolated_width(run: RunTerms) -> Reading:
    apex = run.of_peaks(run.best_per_peptide, "apex_scan")
    half = run.of_peaks(run.best_per_peptide, "width_scans") / 2
    start, end = np.interp([apex - half, apex + half], run.scans["scan"], run.scans["time_min"])
    return median(np.where(np.isnan(run.peptide_widths_s), np.nan, 60 * (end - start)), WIDTH)


def _sampling_counts(run: RunTerms, groups: ArrayLike) -> np.ndarray:
    """At index k, how many groups of PSMs were found in exactly k scans."""
    run.require("sampling")
    is_repeat = pd.Index(pair_up(groups, run.psms["spectrum"])).duplicated()
    n_scans = np.bincount(np.asarray(groups)[~is_repeat])
    return np.bincount(n_scans[n_scans > 0], minlength=4)


def _sampling_ratio(run: RunTerms, groups: ArrayLike, times: int) -> Reading:
    counts = _sampling_counts(run, groups)
    return ratio(counts[times], counts[times + 1], f"none was sampled exactly {times + 1} times")


def _sampling_share(run: RunTerms, times: int) -> Reading:
    counts = _sampling_counts(run, run.psms["peptide"])
    return Reading(counts[times] / counts.sum())


def middle_scan_count(run: RunTerms, lowest: int, highest: float) -> Reading:
    levels = run.scans["level"].to_numpy()[_is_in_middle(run, run.scans["scan"])]
    return run.noting_lost_scans(Reading(np.sum((levels >= lowest) & (levels <= highest))))


def _spray_jumps(run: RunTerms, column: str, is_rise: bool) -> Reading:
    signals = [scans[column].to_numpy() for scans in run.survey_series]
    earlier = np.concatenate([signal[:-1] for signal in signals])
    later = np.concatenate([signal[1:] for signal in signals])
    if np.isnan(earlier + later).all():
        raise UndefinedError("no two MS1 scans with an intensity")
    low, high = (earlier, later) if is_rise else (later, earlier)
    return Reading(int(np.sum((low > 0) & (high > 10 * low))), run.survey_note)


def charge_ratio(charges: ArrayLike, charge: int) -> Reading:
    found = np.asarray(charges)
    return ratio(np.sum(found == charge), np.sum(found == 2), "nothing identified at charge 2+")


def _injection_times(run: RunTerms, scans: ArrayLike) -> Floats:
    if run.scans["injection_time_ms"].isna().all():
        raise UndefinedError("needs injection times, from ScanStatsEx or mzML")
    return run.of_scans(scans, "injection_time_ms")


def _survey_injection_time(run: RunTerms, level: float) -> Reading:
    return quantile(_injection_times(run, run.survey_scans["scan"]), level, "injection time")


def _survey_median(
    run: RunTerms, column: str, first: int, last: int, divisor: float = 1
) -> Reading:
    survey = run.survey_scans
    scans = survey["scan"].to_numpy()
    values = survey[column].to_numpy()[(scans >= first) & (scans <= last)]
    if column == "signal_to_noise" and np.isnan(values).all():
        run.require("centroids")
    value, note = median(values, "such value of an MS1 scan among the identifications")
    return run.noting_lost_scans(Reading(value / divisor, note))


def _early_survey_median(run: RunTerms, column: str, divisor: float = 1) -> Reading:
    return _survey_median(run, column, run.identified_scans[0], run.middle[1], divisor)


def _densest_ion_current(run: RunTerms) -> Reading:
    scans = run.identified_scans
    times, steps = run.of_scans(scans, "time_min"), (len(scans) - 1) // 2
    start = int(np.argmin(times[steps:] - times[: len(times) - steps]))
    return _survey_median(run, "total_intensity", scans[start], scans[start + steps], 1000)


def fragment_median(run: RunTerms, scans: ArrayLike, column: str, what: str) -> Reading:
    """Of something that only centroided spectra have."""
    values = run.of_scans(scans, column)
    if np.isnan(values).all():
        run.require_scans()
        run.require("centroids")
    return median(values, what)


def _fragment_injection_time(run: RunTerms) -> Reading:
    times = _injection_times(run, run.psms["scan"])
    run.require_scans()
    return median(times, "injection time")


def _dynamic_range(heights: Floats) -> float:
    ordered, last = np.sort(heights), len(heights) - 1
    high, low = 95 * len(heights) // 100, -(-5 * len(heights) // 100)
    return ratio(ordered[high], ordered[min(low, last)], "the weakest peaks have height 0").value


def identified_share(run: RunTerms, peaks: pd.DataFrame, quarter: int) -> Reading:
    """The share of one quarter of the precursors, by peak height, that has a PSM."""
    scans = peaks["scan"].to_numpy()[np.argsort(peaks["height"].to_numpy(), kind="stable")]
    quarters = np.minimum(4 * np.arange(1, len(scans) + 1) // max(len(scans), 1), 3)
    run.require_scans()
    is_identified = np.isin(scans[quarters == quarter], run.accepted["scan"])
    return mean(is_identified, "precursor in this quarter")


def _log_score(run: RunTerms, only_spectral: bool = False) -> Reading:
    """Spectral and other E-values lie orders of magnitude apart, so they are never mixed."""
    best = run.best_matches.drop_duplicates("spectrum")
    scores = np.log10(np.maximum(run.scores_of(best, "spec_e_value"), np.finfo(np.float64).tiny))
    if len(best) and np.isnan(scores).all():
        if only_spectral:
            raise UndefinedError("defined for MS-GF+ only")
        scores = run.scores_of(best, "log_e_value")
    return median(scores, "E-value")


def _identification_score(run: RunTerms) -> Reading:
    value, note = _log_score(run, only_spectral=True)
    return Reading(-value, note)


def _count_class(run: RunTerms, groups: ArrayLike, cleavage: int = FULL) -> int:
    """How many groups of PSMs have this as their best tryptic class."""
    numbers = np.asarray(groups)
    at_least, better = numbers[run.cleavage >= cleavage], numbers[run.cleavage > cleavage]
    return len(pd.unique(at_least)) - len(pd.unique(better))


def peptide_formulas(
    peptides: Callable[[RunTerms], np.ndarray], suffix: str = ""
) -> dict[str, Formula]:
    """The metrics that depend on which PSMs count as the same peptide."""

    def missed_cleavages(run: RunTerms) -> Reading:
        return mean(run.internal_sites[np.unique(peptides(run), return_index=True)[1]], "peptide")

    formulas: dict[str, Formula] = {
        "DS-1A": lambda run: _sampling_ratio(run, peptides(run), 1),
        "DS-1B": lambda run: _sampling_ratio(run, peptides(run), 2),
        "P-2B": lambda run: Reading(_count_class(run, pair_up(peptides(run), run.psms["charge"]))),
        "P-2C": lambda run: Reading(_count_class(run, peptides(run))),
        "P-3": lambda run: ratio(
            _count_class(run, peptides(run), SEMI),
            _count_class(run, peptides(run)),
            "no fully tryptic peptide",
        ),
        "P-4A": lambda run: Reading(
            _count_class(run, peptides(run)) / len(pd.unique(peptides(run)))
        ),
        "P-4B": missed_cleavages,
    }
    return {code + suffix: formula for code, formula in formulas.items()}


def _from_proteins(run: RunTerms, pattern: str) -> pd.DataFrame:
    """The PSMs whose peptide is listed for a protein of such a name."""
    psms, proteins = run.psms, run.search.matches["protein"]
    if (proteins == "").all():
        raise UndefinedError("the identifications lack proteins")
    numbers, names = pd.factorize(proteins)
    is_listed = names.str.contains(pattern)[numbers] & ~run.matches["is_decoy"]
    return psms[psms["peptide"].isin(run.matches["peptide"][is_listed])]


def _phosphorylated(run: RunTerms) -> pd.DataFrame:
    if run.search.phosphate_symbols is None:
        raise UndefinedError("needs ModSummary, mzIdentML or pepXML")
    has_phosphate = np.zeros(len(run.sequences), dtype=bool)
    for symbol in run.search.phosphate_symbols:
        has_phosphate |= run.sequences.str.contains(symbol, regex=False).to_numpy()
    return run.psms[has_phosphate[run.psms["peptide"]]]


def _marker_formulas(name: str, select: Callable[[RunTerms], pd.DataFrame]) -> dict[str, Formula]:
    return {
        f"{name}-2A": lambda run: Reading(select(run)["spectrum"].nunique()),
        f"{name}-2C": lambda run: Reading(select(run)["peptide"].nunique()),
    }


def _charge_formulas(code: str, charge: int) -> dict[str, Formula]:
    return {
        code: lambda run: charge_ratio(run.psms["charge"], charge),
        f"{code}.ion": lambda run: charge_ratio(run.best_per_ion["charge"], charge),
    }


def lower_half_median(ordered: Floats) -> float:
    return median(ordered[: len(ordered) // 2], "second PSM with a peak").value


def _middle_decile_median(ordered: Floats) -> float:
    return median(ordered[ranks_within(len(ordered), 0.45, 0.55)], "PSM in the middle decile").value


def _identified_share_of_all(run: RunTerms, quarter: int) -> Reading:
    return identified_share(run, run.peaks, quarter)


FORMULAS: dict[str, Formula] = {
    "ms1_spectra": lambda run: Reading(np.sum(run.scans["level"] == 1), run.survey_note),
    "ms2_spectra": lambda run: Reading(np.sum(run.scans["level"] == 2)),
    "identified_spectra": lambda run: Reading(
        run.accepted["spectrum"].nunique(), run.describe_left_out()
    ),
    "identified_peptides": lambda run: Reading(run.accepted["peptide"].nunique()),
    "C-1A": partial(_far_from_apex, sign=1),
    "C-1B": partial(_far_from_apex, sign=-1),
    "C-2A": _middle_duration,
    "C-2B": lambda run: _per_minute(run, _is_in_middle(run, run.identified_scans).sum()),
    "C-2B.peptides": _peptide_rate,
    "C-3A": lambda run: median(run.peptide_widths_s, WIDTH),
    "C-3A.q1": lambda run: quantile(run.peptide_widths_s, 0.25, WIDTH),
    "C-3A.q3": lambda run: quantile(run.peptide_widths_s, 0.75, WIDTH),
    "C-3A.interp": _interpolated_width,
    "C-3B": lambda run: interquartile_range(run.peptide_widths_s, WIDTH),
    "C-3B.mid": lambda run: median(
        run.peptide_widths_s[_is_in_middle(run, run.best_per_peptide["scan"])], WIDTH
    ),
    **{code: partial(_width_in_window, window=window) for code, window in WIDTH_WINDOWS.items()},
    "DS-1A.ion": lambda run: _sampling_ratio(run, run.psms["ion"], 1),
    "DS-1B.ion": lambda run: _sampling_ratio(run, run.psms["ion"], 2),
    "DS-1A.frac1": partial(_sampling_share, times=1),
    "DS-1B.frac2": partial(_sampling_share, times=2),
    "DS-1B.frac3": partial(_sampling_share, times=3),
    "DS-2A": partial(middle_scan_count, lowest=1, highest=1),
    "DS-2B": partial(middle_scan_count, lowest=2, highest=np.inf),
    "DS-3A": lambda run: median(run.height_ratios, RATIO),
    "DS-3A.decile": lambda run: summarise(run.height_ratios, _middle_decile_median, RATIO),
    "DS-3B": lambda run: summarise(run.height_ratios, lower_half_median, RATIO),
    "IS-1A": partial(_spray_jumps, column="base_intensity", is_rise=True),
    "IS-1B": partial(_spray_jumps, column="base_intensity", is_rise=False),
    "IS-1A.tic": partial(_spray_jumps, column="total_intensity", is_rise=True),
    "IS-1B.tic": partial(_spray_jumps, column="total_intensity", is_rise=False),
    "IS-2": lambda run: median(run.observed_mz(run.best_per_ion), "precursor m/z"),
    **{
        code: formula
        for item in CHARGE_RATIOS.items()
        for code, formula in _charge_formulas(*item).items()
    },
    "MS1-1": partial(_survey_injection_time, level=0.5),
    "MS1-1.q1": partial(_survey_injection_time, level=0.25),
    "MS1-1.q3": partial(_survey_injection_time, level=0.75),
    "MS1-2A": partial(_early_survey_median, column="signal_to_noise"),
    "MS1-2B": partial(_early_survey_median, column="total_intensity", divisor=1000),
    "MS1-2B.shortest": _densest_ion_current,
    "MS1-3A": lambda run: summarise(run.of_peaks(run.psms, "height"), _dynamic_range, PEAK),
    "MS1-3B": lambda run: median(run.of_peaks(run.psms, "height"), PEAK),
    "MS1-5A": lambda run: median(run.mass_errors_da, "mass error"),
    "MS1-5B": lambda run: mean(np.abs(run.mass_errors_da), "mass error"),
    "MS1-5C": lambda run: median(run.mass_errors_ppm, "mass error"),
    "MS1-5C.q1": lambda run: quantile(run.mass_errors_ppm, 0.25, "mass error"),
    "MS1-5C.q3": lambda run: quantile(run.mass_errors_ppm, 0.75, "mass error"),
    "MS1-5D": lambda run: interquartile_range(run.mass_errors_ppm, "mass error"),
    "MS2-1": _fragment_injection_time,
    "MS2-2": lambda run: fragment_median(run, run.psms["scan"], "signal_to_noise", "S/N"),
    "MS2-3": lambda run: fragment_median(run, run.psms["scan"], "n_peaks", "peak count"),
    **{
        f"MS2-4{letter}": partial(_identified_share_of_all, quarter=quarter)
        for quarter, letter in enumerate("ABCD")
    },
    "P-1A": _identification_score,
    "P-1B": _log_score,
    "P-2A": lambda run: Reading(_count_class(run, run.psms["spectrum"])),
    **peptide_formulas(lambda run: run.psms["peptide"].to_numpy()),
    **_marker_formulas("Keratin", partial(_from_proteins, pattern=KERATIN)),
    **_marker_formulas("Trypsin", partial(_from_proteins, pattern=TRYPSIN)),
    **_marker_formulas("Phos", _phosphorylated),
}
FORMULAS |= {
    f"{code}.swapped": FORMULAS[other]
    for pair in (("C-4A", "C-4B"), ("IS-1A", "IS-1B"))
    for code, other in (pair, pair[::-1])
}

"""Cheap checks of a design and its data, which raise `InputError` before anything is computed."""

import difflib
import graphlib
import itertools
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from liptp_assets.errors import InputError
from liptp_assets.schemas.measurements import Floats, Measurements
from liptp_assets.settings import Settings
from liptp_assets.thermal.exclusions import exclude

Source = Path | str

STAGE = "pair_z_scores"
MIN_REPLICATES = 2
MIN_PEPTIDES = 80
"""With fewer, the step between MS-EmpiRe's intensity windows would be 0."""
_MAX_LOGARITHM = 64
_COMPARISONS = "comparisons"
_INTENSITIES = "intensities"


def list_pairs(table: pd.DataFrame) -> list[tuple[str, str]]:
    return list(zip(table["reference"], table["test"], strict=True))


def name_pair(reference: str, test: str) -> str:
    return f"pair ({reference}, {test})"


def validate_pairs(comparisons: pd.DataFrame, source: Source = _COMPARISONS) -> None:
    """Refuse no pairs, a condition paired with itself, and a repeated, reversed or cyclic pair."""
    if comparisons.empty:
        raise InputError.at(source, "there is no pair", "List a `reference` and a `test` condition")
    seen: set[tuple[str, str]] = set()
    order: graphlib.TopologicalSorter[str] = graphlib.TopologicalSorter()
    for reference, test in list_pairs(comparisons):
        place = name_pair(reference, test)
        if reference == test:
            problem = f"condition {test!r} is paired with itself"
            raise InputError.at(source, problem, "Name two different conditions", place)
        if (reference, test) in seen:
            raise InputError.at(source, "the pair is repeated", "List it once", place)
        if (test, reference) in seen:
            problem = f"this is {name_pair(test, reference)} repeated in reversed order"
            raise InputError.at(source, problem, "Keep one of the two", place)
        seen.add((reference, test))
        order.add(test, reference)
    try:
        order.prepare()
    except graphlib.CycleError as error:
        problem = f"the pairs form a cycle, {' -> '.join(error.args[1])}"
        mend = "Turn or remove one, so that all pairs follow one order of the conditions"
        raise InputError.at(source, problem, mend) from None


def validate_design(
    measurements: Measurements,
    comparisons: pd.DataFrame,
    settings: Settings,
    source: Source = _COMPARISONS,
    intensities_source: Source = _INTENSITIES,
) -> None:
    """Refuse what `validate_pairs` does, and pairs that MS-EmpiRe cannot test.

    These are pairs with an unknown condition, a single replicate, replicates that are copies, too
    few peptides, or intensities that are already logarithms.
    """
    validate_pairs(comparisons, source)
    known = sorted(set(measurements.runs["condition"]))
    is_usable, _ = screen_peptides(measurements.peptides)
    intensities = {}
    for reference, test in list_pairs(comparisons):
        place = name_pair(reference, test)
        for condition in (reference, test):
            if condition not in known:
                nearest = difflib.get_close_matches(condition, known, n=1)
                guess = f"Did you mean {nearest[0]!r}? " if nearest else ""
                mend = f"{guess}The annotation has: {', '.join(known)}"
                raise InputError.at(source, f"unknown condition {condition!r}", mend, place)
            if condition not in intensities:
                runs = find_runs(measurements, condition)
                values = measurements.intensities[:, runs]
                _validate_scale(values, settings, intensities_source, condition)
                names = measurements.runs["run"].iloc[runs]
                _validate_one_scale(values, names, settings, intensities_source)
                intensities[condition] = values[is_usable]
        sides = {condition: intensities[condition] for condition in (reference, test)}
        if obstacle := find_obstacle(sides):
            raise InputError.at(intensities_source, *obstacle, place)


def validate_pair_results(results: pd.DataFrame, source: Source = "pair results") -> None:
    """Refuse what `validate_pairs` does, and results that no test can have given."""
    validate_pairs(results[["reference", "test"]].drop_duplicates(), source)
    is_named = results["protein"].fillna("") != ""
    faults = [
        (
            (results["p_value"] < 0) | (results["p_value"] > 1),
            "p = {p_value} lies outside 0 to 1",
            "Give raw p values, not their logarithms",
        ),
        (
            results.duplicated(["reference", "test", "protein"]) & is_named,
            "the protein is repeated within the pair, or the whole pair is",
            "Give one row per pair and protein; a gene map can join the proteins of a gene",
        ),
    ]
    for is_faulty, problem, mend in faults:
        if is_faulty.any():
            row = results[is_faulty].iloc[0]
            place = f"{name_pair(row['reference'], row['test'])}, protein {row['protein']}"
            raise InputError.at(source, problem.format(p_value=row["p_value"]), mend, place)
    count_replicates(results, source)


def validate_gene_map(gene_map: pd.DataFrame, source: Source = "gene map") -> pd.Series:
    """Refuse a protein with two genes. Gives the gene by protein, for those that have one."""
    known = gene_map.loc[gene_map["gene"].fillna("") != "", ["protein", "gene"]].drop_duplicates()
    if (is_repeated := known.duplicated("protein")).any():
        protein = known.loc[is_repeated, "protein"].min()
        genes = " and ".join(sorted(known.loc[known["protein"] == protein, "gene"]))
        mend = "Give each protein one gene"
        raise InputError.at(source, f"it has the genes {genes}", mend, f"protein {protein}")
    return known.set_index("protein")["gene"]


def count_replicates(results: pd.DataFrame, source: Source = "pair results") -> dict[str, float]:
    """The replicate count of each condition for which pair results give one."""
    counts: dict[str, float] = {}
    for side in ("reference", "test"):
        given = results.reindex(columns=[side, f"{side}_replicates"]).dropna().drop_duplicates()
        for condition, count in given.itertuples(index=False):
            place = f"condition {condition!r}"
            mend = "Give the design's number of replicates, the same in every row"
            if not 1 <= count < np.inf:
                raise InputError.at(source, f"{count:g} is no replicate count", mend, place)
            if counts.setdefault(condition, count) != count:
                problem = f"it has both {counts[condition]:g} and {count:g} replicates"
                raise InputError.at(source, problem, mend, place)
    return counts


def find_runs(measurements: Measurements, condition: str) -> NDArray[np.intp]:
    """The positions of a condition's runs that are in use and hold a value."""
    runs = measurements.runs
    chosen = np.flatnonzero((runs["condition"] == condition) & ~runs["is_excluded"])
    return chosen[(np.abs(measurements.intensities[:, chosen]) > 0).any(axis=0)]


def screen_peptides(peptides: pd.DataFrame) -> tuple[NDArray[np.bool_], pd.DataFrame]:
    """Which peptides tell of a protein of the sample, and the others as `EXCLUDED`."""
    faults = {
        "iRT peptide": peptides["is_irt"].to_numpy(bool),
        "contaminant": peptides["is_contaminant"].to_numpy(bool),
        "no protein is named": (peptides["protein"] == "").to_numpy(bool),
    }
    return exclude(peptides, STAGE, faults)


def find_testable(*sides: Floats) -> NDArray[np.bool_]:
    """Whether each peptide was seen often enough on every side."""
    return np.min([(side > 0).sum(axis=1) for side in sides], axis=0) >= MIN_REPLICATES


def find_obstacle(sides: dict[str, Floats]) -> tuple[str, str] | None:
    """Why MS-EmpiRe cannot compare these two conditions' intensities, and the mend."""
    for condition, intensities in sides.items():
        if intensities.shape[1] < MIN_REPLICATES:
            count = "a single replicate" if intensities.shape[1] else "no run in use with a value"
            mend = f"MS-EmpiRe needs at least {MIN_REPLICATES} replicates of each condition"
            return f"condition {condition!r} has {count}", mend
    is_testable = find_testable(*sides.values())
    if is_testable.sum() < MIN_PEPTIDES:
        problem = f"too few peptides: {is_testable.sum()} are seen twice or more in both conditions"
        return problem, f"MS-EmpiRe needs at least {MIN_PEPTIDES} to learn the noise from"
    for condition, intensities in sides.items():
        if _has_copied_runs(intensities[is_testable]):
            problem = f"two replicates of {condition!r} are identical but for a factor"
            return problem, "MS-EmpiRe learns the noise from replicates that were measured apart"
    return None


def warn_of_two_replicates(reference: Floats, test: Floats) -> list[str]:
    """MS-EmpiRe underrates the noise unless one side has a third replicate."""
    if max(reference.shape[1], test.shape[1]) > MIN_REPLICATES:
        return []
    return [
        "With two replicates on both sides MS-EmpiRe's p and q values are too small: in "
        "simulations without any change, up to 15% of proteins had p under 0.05."
    ]


def _has_copied_runs(intensities: Floats) -> bool:
    logs = np.log2(np.where(intensities > 0, intensities, np.nan).T, order="C")
    for first, second in itertools.combinations(logs, 2):
        differences = first - second
        differences = differences[~np.isnan(differences)]
        if len(differences) >= MIN_PEPTIDES // 4 and np.ptp(differences) < 1e-9:
            return True
    return False


def look_like_logarithms(intensities: Floats) -> bool:
    """Linear intensities span orders of magnitude, and linear ratios lie around or under 1."""
    if (intensities > _MAX_LOGARITHM).any() or (intensities > 0).sum() < 2 * MIN_PEPTIDES:
        return False
    low, median, high = np.quantile(intensities[intensities > 0], [0.05, 0.5, 0.95])
    return bool(median > 2.5 and high < 5 * low)


def _validate_scale(values: Floats, settings: Settings, source: Source, condition: str) -> None:
    place = f"condition {condition!r}"
    mend = 'Give linear intensities, or set [input] scale = "log2" or "log10"'
    if np.isinf(values).any():
        raise InputError.at(source, "an intensity is infinite", "Leave its cell empty", place)
    if (values < 0).any():
        problem = "some intensities are negative, so they look like logarithms"
        raise InputError.at(source, problem, mend, place)
    if settings.input.scale is None and look_like_logarithms(values):
        problem = f"the intensities, none above {np.nanmax(values):.3g}, look like logarithms"
        raise InputError.at(source, problem, f'{mend}, or "linear" if they are not', place)


def _validate_one_scale(
    values: Floats, runs: pd.Series, settings: Settings, source: Source
) -> None:
    """Normalisation would hide a run of logarithms, such as one pasted in from another table."""
    if settings.input.scale is None and (values > _MAX_LOGARITHM**2).any():
        for run, own in zip(runs, values.T, strict=True):
            if look_like_logarithms(own):
                problem = "its intensities look like logarithms, unlike those of its replicates"
                mend = 'Give all runs on one scale, or set [input] scale = "linear" if they are'
                raise InputError.at(source, problem, mend, f"run {run}")

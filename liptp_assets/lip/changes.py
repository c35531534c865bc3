"""Which peptides and proteins differ in structure between two conditions."""

from dataclasses import replace

import numpy as np
import pandas as pd

from liptp_assets.assay import find_assay
from liptp_assets.errors import InputError
from liptp_assets.lip.moderation import (
    Differences,
    chance_of_stray,
    compare_means,
    count_seen,
    level_runs,
)
from liptp_assets.lip.presence import compare_presence
from liptp_assets.lip.trypsin_only import compare_abundance, match_conditions
from liptp_assets.schemas.lip import LIP_PEPTIDES, LIP_PROTEINS, LipTests
from liptp_assets.schemas.measurements import Floats, Measurements
from liptp_assets.settings import Settings
from liptp_assets.statistics import benjamini_hochberg, combine_p_values
from liptp_assets.thermal.exclusions import exclude, join_exclusions
from liptp_assets.thermal.filters import filter_peptides
from liptp_assets.thermal.groups import expand_ranges
from liptp_assets.thermal.positions import locate_peptides
from liptp_assets.thermal.results import find_genes, identify_peptides
from liptp_assets.zscores.design import find_runs, list_pairs, name_pair

STAGE = "lip_tests"
RISING, FALLING = ("higher", "appeared"), ("lower", "vanished")
_PROTEIN_KEY = ["reference", "test", "protein"]
_MOST_SMALL_CALLS = 0.1  # Binding changes a few sites; so many small calls have another cause.
_MIN_HALF_TRYPTIC_CALLS = 3  # One or two could be misidentified peptides.


def compare_lip(
    measurements: Measurements,
    comparisons: pd.DataFrame,
    settings: Settings,
    trypsin_only: Measurements | None = None,
) -> LipTests:
    """Test each pair of ``comparisons``, less the changes in abundance of ``trypsin_only``."""
    pairs = sorted(list_pairs(comparisons))
    conditions = sorted({condition for pair in pairs for condition in pair})
    lip, unusable = _prepare(measurements, measurements.proteome, settings)
    notes = ["Without a trypsin-only control, a change in abundance also counts as a change."]
    if trypsin_only is not None:
        control, _ = _prepare(trypsin_only, measurements.proteome, settings)
        twin = match_conditions(conditions, sorted(set(control.runs["condition"])))
        notes = ["Changes in abundance are taken out by the trypsin-only control."]
        notes += [f"Its {twin[name]} is taken for {name}." for name in twin if twin[name] != name]

    tables, excluded = [], [unusable]
    for pair in pairs:
        sides = [_log_values(lip, name, "LiP export") for name in pair]
        abundance = None
        if trypsin_only is not None:
            reference, test = (_log_values(control, twin[n], "trypsin-only export") for n in pair)
            proteins = control.peptides["protein"], lip.peptides["protein"]
            abundance = compare_abundance(reference, test, *proteins)
        table = lip.peptides.join(_test_peptides(*level_runs(*sides), abundance, settings))
        counts = table[["n_reference", "n_test"]]
        reason = f"seen at most once on either side of {name_pair(*pair)}"
        is_kept, left_out = exclude(table, STAGE, {reason: counts.max(axis=1) < 2})
        table = table[is_kept].assign(reference=pair[0], test=pair[1])
        tables.append(table.sort_values(["p_value", "peptide"]))
        excluded.append(left_out)

    peptides = LIP_PEPTIDES.conform(pd.concat(tables))
    proteins = _test_proteins(peptides, measurements.proteome)
    notes += _warn(peptides, proteins)
    is_corrected = trypsin_only is not None
    return LipTests(peptides, proteins, join_exclusions(*excluded), is_corrected, tuple(notes))


def compare_if_lip(
    measurements: Measurements,
    comparisons: pd.DataFrame,
    settings: Settings,
    trypsin_only: Measurements | None = None,
) -> LipTests | None:
    """`compare_lip`, or None for another assay. The first note says how the assay is known.

    Unless `assay` is set, few half-tryptic peptides are enough where they are what changes.
    """
    assay = find_assay(measurements, settings.assay)
    if measurements.is_thermal or measurements.is_protein_level:
        return None
    if assay.kind != "lip" and settings.assay:
        return None
    if assay.kind != "lip" and trypsin_only is not None:
        assay = replace(assay, kind="lip", reason="there is a trypsin-only control")
    n_half_tryptic = (measurements.peptides["trypticity"] == "HT").sum()
    if assay.kind != "lip" and n_half_tryptic < _MIN_HALF_TRYPTIC_CALLS:
        return None
    try:
        tests = compare_lip(measurements, comparisons, settings, trypsin_only)
    except InputError:
        if settings.assay or trypsin_only is not None:
            raise
        return None  # A guess at the assay must not stop what runs as abundance data.
    if assay.kind != "lip":
        if not _shows_proteolysis(tests.peptides):
            return None
        reason = "half-tryptic peptides change against tryptic ones (`assay` overrules)"
        assay = replace(assay, kind="lip", reason=reason)
    return replace(tests, notes=(str(assay), *tests.notes))


def spread_over_residues(peptides: pd.DataFrame) -> pd.DataFrame:
    """``lip_effect`` per ``protein`` and ``position``, from one pair's rows of `LIP_PEPTIDES`.

    It is the size of the largest called effect on the residue, or 0. It has no sign, since a site
    that opens lowers its tryptic peptide and raises the half-tryptic ones.
    """
    placed = peptides.dropna(subset=["start", "p_value"])
    size = placed["effect"].abs().where(placed["call"] != "unchanged", 0.0).to_numpy()
    start = placed["start"].to_numpy(np.intp)
    row, position = expand_ranges(start, placed["end"].to_numpy(np.intp) - start + 1)
    covered = placed[["protein"]].iloc[row].assign(position=position, lip_effect=size[row])
    return covered.groupby(["protein", "position"], as_index=False).max()


def _prepare(
    measured: Measurements, proteome: pd.DataFrame, settings: Settings
) -> tuple[Measurements, pd.DataFrame]:
    """The usable peptides with their place in the FASTA, and the others as `EXCLUDED`."""
    usable, unusable = filter_peptides(replace(measured, proteome=proteome), settings.thermal)
    peptides = identify_peptides(usable.peptides, locate_peptides(usable))
    peptides["gene"] = (
        find_genes(peptides, proteome).reindex(peptides["protein"], fill_value="").array
    )
    is_named, unnamed = exclude(peptides, STAGE, {"no protein is named": peptides["protein"] == ""})
    peptides = peptides[is_named].reset_index(drop=True)
    usable = replace(usable, peptides=peptides, intensities=usable.intensities[is_named])
    return usable, join_exclusions(unusable.assign(stage=STAGE), unnamed)


def _warn(peptides: pd.DataFrame, proteins: pd.DataFrame) -> list[str]:
    notes = []
    if n_untested := proteins.loc[proteins["p_value"].isna(), "protein"].nunique():
        notes.append(f"Proteins without a test, as the control lacks them: {n_untested:,}.")
    is_small_call = peptides["call"].isin(["higher", "lower"]) & (peptides["effect"].abs() < 1)
    if is_small_call.mean() > _MOST_SMALL_CALLS:
        notes.append(
            f"{is_small_call.mean():.0%} of the peptides are called at less than twofold. If the "
            "replicates are digests of one sample, these may be differences between two samples."
        )
    return notes


def _log_values(measured: Measurements, condition: str, source: str) -> Floats:
    values = measured.intensities[:, find_runs(measured, condition)]
    if values.shape[1] < 2:
        problem = f"condition {condition!r} has fewer than two runs with usable peptides"
        raise InputError.at(source, problem, "Give at least two replicates of each condition")
    return np.log2(np.where(values > 0, values, np.nan))


def _test_peptides(
    reference: Floats, test: Floats, abundance: Differences | None, settings: Settings
) -> pd.DataFrame:
    from scipy.special import stdtr, stdtrit

    found = compare_means(reference, test)
    found = found if abundance is None else found.minus(abundance)
    sd = np.sqrt(found.variance)
    margin = stdtrit(found.df, 0.975) * sd
    bound, presence_p = compare_presence(reference, test, abundance)
    is_one_sided = np.isfinite(presence_p)
    p_values = 2 * stdtr(found.df, -np.abs(found.effect) / sd)
    p_values = np.maximum(p_values, chance_of_stray(reference, test, found.effect))
    p_values = np.where(is_one_sided, presence_p, p_values)
    q_values = benjamini_hochberg(p_values)
    n_reference, n_test = count_seen(reference), count_seen(test)
    notes = {
        "the trypsin-only control does not measure its protein": np.isnan(p_values),
        "seen in the test condition only": n_reference == 0,
        "seen in the reference only": n_test == 0,
    }
    return pd.DataFrame(
        {
            "effect": np.where(is_one_sided, bound, found.effect),
            "effect_low": found.effect - margin,
            "effect_high": found.effect + margin,
            "p_value": p_values,
            "q_value": q_values,
            "call": _call(found.effect, q_values, n_reference, n_test, settings.report.max_q_value),
            "n_reference": n_reference,
            "n_test": n_test,
            "abundance_effect": np.nan if abundance is None else abundance.effect,
            "note": np.select(list(notes.values()), list(notes), default=""),
        }
    )


def _call(
    effect: Floats, q_values: Floats, n_reference: Floats, n_test: Floats, max_q_value: float
) -> np.ndarray:
    calls = {
        "": np.isnan(q_values),
        "unchanged": q_values > max_q_value,
        "appeared": n_reference == 0,
        "vanished": n_test == 0,
        "higher": effect > 0,
    }
    return np.select(list(calls.values()), list(calls), default="lower")


def _test_proteins(peptides: pd.DataFrame, proteome: pd.DataFrame) -> pd.DataFrame:
    """Whether any peptide of a protein has changed, in either direction."""
    groups = peptides.assign(
        is_higher=peptides["call"].isin(RISING), is_lower=peptides["call"].isin(FALLING)
    ).groupby(_PROTEIN_KEY, as_index=False)
    proteins = groups.agg(
        gene=("gene", "first"),
        n_peptides=("p_value", "count"),
        n_higher=("is_higher", "sum"),
        n_lower=("is_lower", "sum"),
        abundance_effect=("abundance_effect", "first"),
    )
    proteins["p_value"] = combine_p_values(
        peptides["p_value"].to_numpy(), groups.ngroup().to_numpy(), len(proteins)
    )
    by_pair = proteins.groupby(["reference", "test"])["p_value"]
    proteins["q_value"] = by_pair.transform(benjamini_hochberg)
    lengths = proteome.set_index("protein")["sequence"].str.len()
    proteins["protein_length"] = proteins["protein"].map(lengths)
    return LIP_PROTEINS.conform(proteins.sort_values(["reference", "test", "p_value", "protein"]))


def _shows_proteolysis(peptides: pd.DataFrame) -> bool:
    """Whether most calls lie in proteins whose half-tryptic peptides oppose a tryptic one.

    A change in abundance moves all of a protein's peptides the same way.
    """
    called = peptides[peptides["call"].isin(RISING + FALLING)]
    rises, is_half = called["call"].isin(RISING), called["trypticity"] == "HT"
    ways = pd.DataFrame({"is_half": is_half, "rises": rises})
    is_varied = ways.groupby([called[name] for name in _PROTEIN_KEY]).transform("nunique") == 2
    is_opposed = is_varied.all(axis=1)
    return bool((is_opposed & is_half).sum() >= _MIN_HALF_TRYPTIC_CALLS and is_opposed.mean() > 0.5)

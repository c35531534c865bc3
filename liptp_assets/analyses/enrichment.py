"""What the stabilised proteins have in common: sets they belong to, and numeric features."""

import numpy as np
import pandas as pd

from liptp_assets.analyses.calls import is_stabilised, is_tested
from liptp_assets.analyses.protein_names import describe_matches, match_proteins
from liptp_assets.schemas.annotations import (
    FEATURE_TESTS,
    SET_ENRICHMENT,
    AnnotationTests,
    ProteinAnnotations,
)
from liptp_assets.schemas.results import ConditionResults
from liptp_assets.settings.report import ReportSettings
from liptp_assets.statistics import benjamini_hochberg

MIN_SET_SIZE = 3
"""Smaller sets can hardly reach significance, and would only cost the others their power."""


def compare_annotations(
    annotations: ProteinAnnotations, results: ConditionResults, settings: ReportSettings
) -> AnnotationTests:
    """Test each set and feature between the stabilised and the other detected proteins.

    The background is every protein whose shift has a q-value, since no other could be called.
    """
    names = pd.concat([annotations.sets, annotations.features], ignore_index=True)["protein"]
    matched = match_proteins(names, results.proteins)
    notes = [*annotations.notes, describe_matches(names, matched, "annotation tables")]

    tested = results.proteins[is_tested(results.proteins)]
    tested = tested[["protein", "delta_tm_c"]].assign(is_stabilised=is_stabilised(tested, settings))
    if tested.empty:
        notes.append("No shift has a q-value, so no annotation was tested.")
    elif not tested["is_stabilised"].any():
        notes.append("No protein is stabilised, so nothing can be enriched.")
    n_members = len(annotations.sets)
    members = annotations.sets.assign(protein=matched.array[:n_members])
    features = annotations.features.assign(protein=matched.array[n_members:])
    return AnnotationTests(_enrich(members, tested), _compare(features, tested), tuple(notes))


def _enrich(members: pd.DataFrame, tested: pd.DataFrame) -> pd.DataFrame:
    from scipy.stats import hypergeom

    key = ["collection", "set"]
    members = members.drop_duplicates([*key, "protein"]).merge(tested, validate="many_to_one")
    sets = members.groupby(key, as_index=False).agg(
        description=("description", "first"),
        n_tested=("protein", "size"),
        n_stabilised=("is_stabilised", "sum"),
        median_delta_tm_c=("delta_tm_c", "median"),
    )
    sets = sets[sets["n_tested"] >= MIN_SET_SIZE]
    if sets.empty:
        return SET_ENRICHMENT.empty()
    n_stabilised = int(tested["is_stabilised"].sum())
    sets["n_expected"] = sets["n_tested"] * n_stabilised / len(tested)
    sets["fold_enrichment"] = sets["n_stabilised"] / sets["n_expected"]
    tail = hypergeom.sf(sets["n_stabilised"] - 1, len(tested), n_stabilised, sets["n_tested"])
    sets["p_value"] = tail.clip(0, 1)
    sets["q_value"] = sets.groupby("collection")["p_value"].transform(benjamini_hochberg)
    return SET_ENRICHMENT.conform(sets.sort_values(["p_value", *key]))


def _compare(features: pd.DataFrame, tested: pd.DataFrame) -> pd.DataFrame:
    from scipy.stats import mannwhitneyu

    values = features.groupby(["feature", "protein"], as_index=False)["value"].mean()
    rows = []
    for feature, proteins in values.merge(tested, validate="many_to_one").groupby("feature"):
        stabilised = proteins.loc[proteins["is_stabilised"], "value"]
        other = proteins.loc[~proteins["is_stabilised"], "value"]
        auc = p_value = np.nan
        if len(stabilised) and len(other) and proteins["value"].nunique() > 1:
            wins, p_value = mannwhitneyu(stabilised, other)
            auc = wins / (len(stabilised) * len(other))
        rows.append(
            {
                "feature": feature,
                "n_stabilised": len(stabilised),
                "n_other": len(other),
                "median_stabilised": stabilised.median(),
                "median_other": other.median(),
                "auc": auc,
                "spearman_rho": proteins[["value", "delta_tm_c"]].corr("spearman").iat[0, 1],
                "p_value": p_value,
            }
        )
    tests = pd.DataFrame(rows, columns=FEATURE_TESTS.names)
    tests["q_value"] = benjamini_hochberg(tests["p_value"])
    return FEATURE_TESTS.conform(tests.sort_values(["p_value", "feature"]))

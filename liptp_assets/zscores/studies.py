"""Equations 3 and 4: from a study's datasets to perturbations, and to one score per protein."""

import itertools
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from liptp_assets.errors import InputError
from liptp_assets.schemas.zscores import (
    COMBINED_Z_SCORES,
    PERTURBATION_LOADINGS,
    PERTURBATION_Z_SCORES,
    CombinedZScores,
    DatasetZScores,
    PerturbationZScores,
)
from liptp_assets.settings.zscores import Convention
from liptp_assets.statistics import benjamini_hochberg
from liptp_assets.zscores.equations import clip, two_sided_p
from liptp_assets.zscores.independence import find_copies, warn_of_shared_samples


def merge_datasets(datasets: Mapping[str, DatasetZScores]) -> PerturbationZScores:
    """Equation 3: per kind, perturbation and protein, over the datasets that have the protein.

    Data that stand in the study twice count once. Mixed conventions raise `InputError`.
    """
    datasets = {name: dataset for name, dataset in datasets.items() if len(dataset.pairs)}
    if not datasets:
        return PerturbationZScores(
            "exact", PERTURBATION_Z_SCORES.empty(), PERTURBATION_LOADINGS.empty()
        )
    convention = _common_convention(datasets)
    datasets, notes = _drop_copies(datasets)
    notes += warn_of_shared_samples(datasets) + _warn_of_other_names(datasets)
    if len({dataset.kind for dataset in datasets.values()}) > 1:
        notes.append("Thermal and abundance datasets are merged apart; see the column `kind`.")

    key = list(PERTURBATION_Z_SCORES.key)
    scores = pd.concat(
        dataset.proteins.assign(kind=dataset.kind, protein=dataset.proteins["merged_as"])
        for dataset in datasets.values()
    )
    merged = _sum_z(scores[scores["protein"] != ""], key, "n_datasets")
    merged["z"] = clip(merged["z"] / np.sqrt(merged["n_datasets"]), convention)
    loadings = pd.concat(
        dataset.loadings.assign(kind=dataset.kind, dataset=name)
        for name, dataset in datasets.items()
    ).merge(merged[[*key, "n_datasets"]], on=key, validate="many_to_one")
    loadings["loading"] /= np.sqrt(loadings["n_datasets"])
    return PerturbationZScores(
        convention,
        PERTURBATION_Z_SCORES.conform(merged),
        PERTURBATION_LOADINGS.conform(loadings),
        tuple(notes),
    )


def merge_perturbations(perturbation_z: PerturbationZScores) -> CombinedZScores:
    """Equation 4: per kind and protein, over the perturbations that have the protein.

    The sum is divided by its SD under the null. That is the root of the count, unless
    perturbations share a condition of one dataset, as osmolytes share their control.
    """
    key = list(COMBINED_Z_SCORES.key)
    loadings = perturbation_z.loadings.groupby([*key, "dataset", "condition"])["loading"].sum()
    variance = (loadings**2).groupby(key).sum().rename("variance")
    merged = _sum_z(perturbation_z.proteins, key, "n_perturbations").join(variance, on=key)
    merged["z"] = clip(merged["z"] / np.sqrt(merged["variance"]), perturbation_z.convention)
    merged["p_value"] = two_sided_p(merged["z"])
    merged["q_value"] = merged.groupby("kind")["p_value"].transform(benjamini_hochberg)
    ranked = merged.sort_values(["kind", "z", "protein"], ascending=[True, False, True])
    return CombinedZScores(COMBINED_Z_SCORES.conform(ranked), perturbation_z.notes)


def _sum_z(scores: pd.DataFrame, key: list[str], count: str) -> pd.DataFrame:
    groups = scores.assign(gene=scores["gene"].where(scores["gene"] != "")).groupby(key)
    summed = groups.agg(gene=("gene", "first"), z=("z", "sum"), **{count: ("z", "size")})
    return summed.fillna({"gene": ""}).reset_index()


def _common_convention(datasets: Mapping[str, DatasetZScores]) -> Convention:
    users: dict[Convention, list[str]] = {}
    for name, dataset in sorted(datasets.items()):
        users.setdefault(dataset.convention, []).append(name)
    if len(users) > 1:
        uses = " and ".join(f"`{key}` ({', '.join(names)})" for key, names in users.items())
        problem = f"the datasets of one study mix the conventions {uses}"
        mend = "Give them all the same one, or put them into different studies"
        raise InputError.at("liptp.toml", problem, mend, "[zscores] convention")
    return next(iter(users))


def _drop_copies(
    datasets: Mapping[str, DatasetZScores],
) -> tuple[dict[str, DatasetZScores], list[str]]:
    kept = dict(sorted(datasets.items()))
    notes = []
    for (name, perturbation), original in sorted(find_copies(datasets).items()):
        notes.append(
            f"Perturbation {perturbation} of dataset {name} is a copy of results in dataset "
            f"{original}, and is counted once, there."
        )
        dataset = kept[name]
        proteins, loadings, pairs = (
            table[table["perturbation"] != perturbation]
            for table in (dataset.proteins, dataset.loadings, dataset.pairs)
        )
        conditions = dataset.samples["condition"]
        samples = dataset.samples[conditions.isin([*pairs["reference"], *pairs["test"]])]
        kept[name] = replace(
            dataset, proteins=proteins, loadings=loadings, pairs=pairs, samples=samples
        )
    return {name: dataset for name, dataset in kept.items() if len(dataset.pairs)}, notes


def _warn_of_other_names(datasets: Mapping[str, DatasetZScores]) -> list[str]:
    """Remarks on names that were probably meant to match, and so leave data unmerged."""
    notes = []
    for name, dataset in datasets.items():
        others = [
            other.proteins["merged_as"]
            for other in datasets.values()
            if other is not dataset and other.kind == dataset.kind and len(other.proteins)
        ]
        names = dataset.proteins["merged_as"]
        if others and len(names) and not names[names != ""].isin(pd.concat(others)).any():
            notes.append(
                f"Dataset {name} has no protein in common with the others. If it names them "
                "otherwise, give the datasets a gene map."
            )
    perturbations = {name for data in datasets.values() for name in data.pairs["perturbation"]}
    for one, other in itertools.combinations(sorted(perturbations), 2):
        if one.casefold() == other.casefold():
            notes.append(f"Perturbations {one} and {other} differ only in case, and count as two.")
    return notes

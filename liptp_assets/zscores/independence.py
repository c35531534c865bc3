"""Merging takes datasets as independent. This finds those of one kind that are not."""

import itertools
from collections.abc import Mapping

from liptp_assets.schemas.zscores import DatasetZScores
from liptp_assets.zscores.fingerprints import find_shared_conditions


def find_copies(datasets: Mapping[str, DatasetZScores]) -> dict[tuple[str, str], str]:
    """For each dataset and perturbation whose pairs all stand in another dataset too, that other.

    The dataset with more pairs counts as the original, then the first by name.
    """
    origin: dict[str, str] = {}
    copies = {}
    for name in sorted(datasets, key=lambda name: (-len(datasets[name].pairs), name)):
        earlier = dict(origin)
        for perturbation, pairs in datasets[name].pairs.groupby("perturbation"):
            prints = pairs["fingerprint"].tolist()
            if all(fingerprint in earlier for fingerprint in prints):
                copies[name, str(perturbation)] = earlier[prints[0]]
            else:
                origin |= {key: name for key in prints if key and key not in origin}
    return copies


def warn_of_shared_samples(datasets: Mapping[str, DatasetZScores]) -> list[str]:
    """A remark for each two datasets that share samples, or may."""
    consequence = "Merging takes them as independent, so the merged Z scores may be too large."
    notes = []
    for (name, one), (other_name, other) in itertools.combinations(sorted(datasets.items()), 2):
        both = f"Datasets {name} and {other_name}"
        has_only_names = one.samples.empty or other.samples.empty
        if shared := _shared_conditions(one, other):
            notes.append(f"{both} share samples of {', '.join(shared)}. {consequence}")
        elif has_only_names and (alike := _conditions(one) & _conditions(other)):
            names = ", ".join(sorted(alike))
            notes.append(f"{both} may share samples, as both have {names}. {consequence}")
    return notes


def _shared_conditions(one: DatasetZScores, other: DatasetZScores) -> list[str]:
    fingerprints = one.pairs["fingerprint"]
    repeated = one.pairs[fingerprints.isin(other.pairs["fingerprint"]) & (fingerprints != "")]
    by_runs = find_shared_conditions(one.samples, other.samples)
    return sorted({*by_runs, *repeated["reference"], *repeated["test"]})


def _conditions(dataset: DatasetZScores) -> set[str]:
    return {*dataset.pairs["reference"], *dataset.pairs["test"]}

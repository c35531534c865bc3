"""Protein abundance, from a control that was digested with trypsin alone."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from liptp_assets.errors import InputError
from liptp_assets.lip.moderation import (
    Differences,
    compare_means,
    count_seen,
    level_runs,
    mean_seen,
)
from liptp_assets.schemas.measurements import Floats

_DIGEST = r"(trypsin(only)?|tryptic|trp|tc|lip|pk)"
_POLISHING_STEPS = 4  # Only proteins without a complete peptide need more than one.


def match_conditions(conditions: Collection[str], controls: Collection[str]) -> dict[str, str]:
    """The trypsin-only condition of each LiP condition: `Osmo` finds `Osmo_TrP` and `OsmoT`."""

    def plain(name: str) -> str:
        return re.sub(r"[\s_]|(?<=\w)-(?=\w)", "", name.casefold()).replace("ctrl", "control")

    def bare(name: str) -> str:
        return re.sub(f"^{_DIGEST}|{_DIGEST}$", "", plain(name))

    matched: dict[str, str] = {}
    for condition in conditions:
        ways = (
            [name for name in controls if name == condition],
            [name for name in controls if plain(name) == plain(condition)],
            [name for name in controls if bare(name) in (plain(condition), bare(condition))],
            [name for name in controls if plain(name) == f"{bare(condition)}t"],
        )
        found = next(filter(None, ways), [])
        if len(found) != 1 or found[0] in matched.values():
            problem = f"none of its conditions ({', '.join(controls)}) is clearly {condition!r}"
            mend = "Give its runs the conditions of the LiP runs, in the annotation"
            raise InputError.at("trypsin-only export", problem, mend)
        matched[condition] = found[0]
    return matched


def compare_abundance(
    reference: Floats, test: Floats, proteins: pd.Series, wanted: pd.Series
) -> Differences:
    """The change of each of the ``wanted`` proteins, from log2 values of peptides of ``proteins``.

    A protein's level in a run is the median over its most complete peptides, each less its own
    mean. Its error comes from the replicates of that level, so it holds what peptides share.
    """
    reference, test = level_runs(reference, test)
    n_seen = pd.Series(np.minimum(count_seen(reference), count_seen(test)))
    most_seen = n_seen.groupby(proteins.to_numpy()).transform("max")
    is_used = ((n_seen > 0) & (n_seen == most_seen)).to_numpy()
    codes, names = pd.factorize(proteins[is_used])
    values = np.hstack([reference, test])[is_used]

    levels = np.zeros((len(names), values.shape[1]))
    for _ in range(_POLISHING_STEPS):
        centred = values - mean_seen(values - levels[codes])[:, None]
        levels = pd.DataFrame(centred).groupby(codes).median().to_numpy()
    signal = np.bincount(codes, np.exp2(mean_seen(values) / 2), len(names)).astype(float)
    found = compare_means(levels[:, : reference.shape[1]], levels[:, reference.shape[1] :], signal)
    rows = names.get_indexer(wanted)
    return Differences(*(np.append(part, np.nan)[rows] for part in vars(found).values()))

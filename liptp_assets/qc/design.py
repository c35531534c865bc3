"""Which runs should resemble each other."""

from dataclasses import dataclass
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from liptp_assets.settings.qc import QcSettings

Links = NDArray[np.bool_]
"""Square: whether the run of the column is such a peer of the run of the row."""


def find_series(run: str, settings: QcSettings) -> list[str]:
    """The series whose names or patterns fit a run, sorted. A `[` stands for itself."""
    return [
        name
        for name, given in sorted(settings.series.items())
        if any(
            fnmatchcase(run, pattern.replace("[", "[[]"))
            for pattern in ([given] if isinstance(given, str) else given)
        )
    ]


def equal_pairs(values: pd.Series) -> Links:
    codes = pd.factorize(values, use_na_sentinel=False)[0]
    return codes[:, None] == codes


@dataclass(frozen=True)
class Peers:
    """The peers of every run. A run that is not in use has peers, but is no one's peer.

    Attributes
    ----------
    others
        All other runs in use.
    replicates
        Of the same condition and temperature.
    below, above
        Of the same condition, at the next temperature that has a run in use.
    counterparts
        Of other conditions, at the same temperature.
    condition
        Of the same condition, in use or not.
    batch
        With the same replicate label, in any condition, in use or not.
    """

    others: Links
    replicates: Links
    below: Links
    above: Links
    counterparts: Links
    condition: Links
    batch: Links

    @property
    def neighbours(self) -> Links:
        return self.below | self.above

    def nearest(self, links: Links) -> Links:
        """Of some peers, those of the run's own replicate if there are any, or else all."""
        own = links & self.batch
        return np.where(own.any(axis=1, keepdims=True), own, links)


def find_peers(runs: pd.DataFrame, is_in_use: np.ndarray) -> Peers:
    """From the condition, temperature and replicate of `RUNS`."""
    is_other = is_in_use & ~np.eye(len(runs), dtype=bool)
    condition, temperature = equal_pairs(runs["condition"]), equal_pairs(runs["temperature_c"])
    heat_c = runs["temperature_c"].to_numpy()
    rise_c = heat_c - heat_c[:, None]

    def next_step(distance_c: np.ndarray) -> Links:
        is_candidate = condition & is_other & (distance_c > 0)
        least = distance_c.min(axis=1, keepdims=True, where=is_candidate, initial=np.inf)
        return is_candidate & (distance_c == least)

    return Peers(
        others=is_other,
        replicates=condition & temperature & is_other,
        below=next_step(-rise_c),
        above=next_step(rise_c),
        counterparts=~condition & temperature & is_other,
        condition=condition,
        batch=equal_pairs(runs["replicate"]),
    )


def median_over(values: np.ndarray, links: Links) -> np.ndarray:
    """Per row, the median of the linked values that are not NaN; NaN if there are none."""
    ordered = np.sort(np.where(links, values, np.nan), axis=1)
    counts, rows = (~np.isnan(ordered)).sum(axis=1), np.arange(len(ordered))
    return (ordered[rows, np.maximum(counts - 1, 0) // 2] + ordered[rows, counts // 2]) / 2


def describe_place(run: pd.Series) -> str:
    """Such as "TMAO at 54.1 °C"."""
    heat = "" if np.isnan(run["temperature_c"]) else f" at {run['temperature_c']:g} °C"
    return f"{run['condition']}{heat}"

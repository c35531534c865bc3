"""A metric's value with its note, and the summaries that most metrics are made of."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from liptp_assets.schemas.measurements import Floats

Subject = TypeVar("Subject")


class Reading(NamedTuple):
    value: float
    note: str = ""


Readings = dict[str, Reading]
"""By metric code."""


class UndefinedError(Exception):
    """A metric has no value. The message is the reason that the user reads."""


def evaluate(formulas: Mapping[str, Callable[[Subject], Reading]], subject: Subject) -> Readings:
    """Every formula's reading; one that is undefined is NaN with the reason, never 0."""
    readings = {}
    for code, formula in formulas.items():
        try:
            readings[code] = formula(subject)
            if not np.isfinite(readings[code].value):
                raise UndefinedError("the input holds an infinite number")
        except UndefinedError as reason:
            readings[code] = Reading(np.nan, str(reason))
    return readings


def summarise(values: ArrayLike, summary: Callable[[Floats], float], what: str) -> Reading:
    """A summary of the values that are not NaN. The note counts the others."""
    numbers = np.asarray(values, dtype=np.float64)
    known = numbers[~np.isnan(numbers)]
    if not len(known):
        raise UndefinedError(f"no {what}")
    n_left_out = len(numbers) - len(known)
    note = f"{n_left_out} of {len(numbers)} left out: no {what}" if n_left_out else ""
    return Reading(float(summary(known)), note)


def median(values: ArrayLike, what: str) -> Reading:
    return summarise(values, np.median, what)


def mean(values: ArrayLike, what: str) -> Reading:
    return summarise(values, np.mean, what)


def quantile(values: ArrayLike, level: float, what: str) -> Reading:
    return summarise(values, lambda known: np.quantile(known, level), what)


def interquartile_range(values: ArrayLike, what: str) -> Reading:
    return summarise(values, lambda known: np.ptp(np.quantile(known, [0.25, 0.75])), what)


def ratio(dividend: float, divisor: float, reason_if_zero: str) -> Reading:
    if divisor == 0:
        raise UndefinedError(reason_if_zero)
    return Reading(dividend / divisor)


def ranks_within(n_rows: int, low: float, high: float) -> np.ndarray:
    """Whether each row's rank i / m, counted from 1, lies in the range."""
    share = np.arange(1, n_rows + 1) / n_rows
    return (share >= low) & (share <= high)

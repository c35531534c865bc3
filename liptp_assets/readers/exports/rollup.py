"""Rows to a matrix with one value per cell, to the same bits in whatever order they come."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from liptp_assets.schemas.measurements import Floats

Codes = NDArray[np.integer]
Combination = Literal["mean", "sum"]


def combine_distinct(
    rows: Codes, columns: Codes, values: Floats, shape: tuple[int, int], how: Combination
) -> tuple[Floats, int]:
    """The mean or sum of each cell's different values, and how many cells had more than one.

    A value that repeats in a cell counts once; NaN does not count.
    """
    is_present = ~np.isnan(values)
    cells = rows[is_present].astype(np.int64) * shape[1] + columns[is_present]
    values = values[is_present] + 0.0  # Turns -0 into 0.
    matrix = np.full(shape[0] * shape[1], np.nan)
    matrix[cells] = values
    is_disputed = np.zeros(len(matrix), dtype=bool)
    is_disputed[cells[matrix[cells] != values]] = True
    if is_disputed.any():
        cells, values = cells[is_disputed[cells]], values[is_disputed[cells]]
        order = np.lexsort((values, cells))
        cells, values = cells[order], values[order]
        is_new = _starts_group(cells) | _starts_group(values)
        cells, values = cells[is_new], values[is_new]
        starts = np.flatnonzero(_starts_group(cells))
        totals = np.add.reduceat(values, starts)
        counts = np.diff(starts, append=len(values))
        matrix[cells[starts]] = totals / counts if how == "mean" else totals
    return matrix.reshape(shape), int(is_disputed.sum())


def sum_rows(matrix: Floats, groups: Codes) -> Floats:
    """The sum of each group of adjacent rows; NaN where the group has no value."""
    starts = np.flatnonzero(_starts_group(groups))
    is_present = ~np.isnan(matrix)
    totals = np.add.reduceat(np.where(is_present, matrix, 0), starts)
    return np.where(np.logical_or.reduceat(is_present, starts), totals, np.nan)


def number_repeats(cells: Codes, values: Floats) -> Codes:
    """Number the values of each cell from 0, in an order unrelated to their size and place."""
    mixed = values.view(np.uint64) ^ (cells.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15))
    for _ in range(2):
        mixed = (mixed ^ (mixed >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
    order = np.lexsort((mixed, cells))
    places = np.arange(len(cells))
    numbers = np.empty_like(places)
    numbers[order] = places - np.maximum.accumulate(places * _starts_group(cells[order]))
    return numbers


def _starts_group(values: Codes | Floats) -> NDArray[np.bool_]:
    starts = np.ones(len(values), dtype=bool)
    starts[1:] = values[1:] != values[:-1]
    return starts

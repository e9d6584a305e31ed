"""Reduces many points to as many as can be drawn, or evaluated on a grid, in a moment."""

import numpy as np
from numpy.typing import NDArray

from gwfast._arrays import Floats

Rows = NDArray[np.intp]
_FINEST_GRID = 4096
_SAMPLE = 50_000


def choose_rows(weights: Floats, most: int) -> Rows:
    """Return up to `most` rows: those that stand out by weight, and a fair sample of the rest."""
    if weights.size <= most:
        return np.arange(weights.size)
    luck = np.random.default_rng(0).exponential(size=weights.size)
    return np.sort(np.argpartition(-(weights / weights.max()) / luck, most)[:most])


def merge_neighbours(table: Floats, weights: Floats, most: int) -> tuple[Floats, Floats]:
    """Return at most `most` rows and their weights, relative to the heaviest given.

    The rows in each cell of a grid become one at their weighted mean, so a smooth F changes only
    to second order in the cell's size. The columns must share one unit.
    """
    table, weights = table[weights > 0], weights[weights > 0] / weights.max()
    if weights.size <= most:
        return table, weights
    low, groups = table.min(axis=0), _neighbourhoods(table, most)
    totals = np.bincount(groups, weights)
    sums = [np.bincount(groups, weights * column) for column in (table - low).T]
    return low + np.column_stack(sums) / totals[:, None], totals.astype(float)


def pick_neighbours(table: Floats, weights: Floats, most: int, kept: Rows) -> tuple[Floats, Floats]:
    """As `merge_neighbours`, but for a max: the heaviest row of each cell stands for the rest."""
    rows = np.flatnonzero(weights > 0)
    if rows.size > most:
        rows = rows[np.argsort(-weights[rows], kind="stable")]
        firsts = np.unique(_neighbourhoods(table[rows], most), return_index=True)[1]
        rows = np.union1d(rows[firsts], kept[:most])
    return table[rows], weights[rows] / weights.max()


def _neighbourhoods(table: Floats, most: int) -> Rows:
    """Return each row's cell, in the finest grid that has at most `most` occupied."""
    scaled = (table - table.min(axis=0)) / (np.ptp(table, axis=0).max() or 1.0)
    divisions = float(_FINEST_GRID)
    for rows in (scaled[:: 1 + len(table) // _SAMPLE], scaled):  # the sample saves most sorts
        while (groups := _cells_of(rows, divisions)).max() >= most:
            divisions /= 1.2
    return groups


def _cells_of(scaled: Floats, divisions: float) -> Rows:
    """Number the occupied cells from 0. Keys wrap around, which keeps them apart in any d."""
    keys = np.zeros(len(scaled), np.uint64)
    for column in scaled.T:
        keys = keys * np.uint64(1_000_003) + (column * divisions).astype(np.uint64)
    return np.unique(keys, return_inverse=True)[1]

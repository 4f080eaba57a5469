"""Elimination order and the pattern of the triangular factor, for any structurally symmetric matrix."""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from ..arrays import Ints
from ..runtime.compiled import kernel


class Pattern(NamedTuple):
    """The places of the entries in the strictly lower part of a factor, by columns, with rows ascending.

    The rows of column k are `row[start[k] : start[k + 1]]`. Values are stored in that order, followed by the diagonal.
    """

    start: Ints
    row: Ints

    @property
    def size(self) -> int:
        """The number of rows, and of columns."""
        return len(self.start) - 1

    def slots(self, a: Ints, b: Ints) -> Ints:
        """Return where each entry (a, b) is stored, or its mirror if it is above the diagonal."""
        slots = np.empty(len(a), np.int64)
        start, row, a, b = (np.ascontiguousarray(indices, np.int64) for indices in (self.start, self.row, a, b))
        _find_slots(start, row, a, b, slots)
        return slots


def unsigned(indices: Ints) -> Ints:
    """Return indices as unsigned integers, which spares compiled code a test for negative ones at every use."""
    return cast(Ints, indices.astype(np.uint32))


def elimination_rank(size: int, a: Ints, b: Ints) -> Ints:
    """Return the place of each vertex in a minimum-degree order of the graph whose edges join `a` to `b`."""
    if size == 0:
        return np.zeros(0, np.int64)
    # scipy gives the order only with a factorisation, so the graph becomes a diagonally dominant matrix.
    vertices = np.arange(size)
    values = np.r_[np.full(2 * len(a), -1.0), 1.0 + np.bincount(np.r_[a, b], minlength=size)]
    matrix = csc_array((values, (np.r_[a, b, vertices], np.r_[b, a, vertices])), shape=(size, size))
    factor = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    return np.asarray(factor.perm_c, np.int64)


def analyse(size: int, a: Ints, b: Ints) -> Pattern:
    """Return the pattern of the factor of a matrix with entries (a, b), eliminated in the order of its rows."""
    entry_row = np.maximum(a, b)
    entry_column = np.minimum(a, b)[np.argsort(entry_row)]
    row_start = np.r_[0, np.cumsum(np.bincount(entry_row, minlength=size))]

    def walk(cursor: Ints, row: Ints) -> None:
        parent = np.full(size, -1, np.int64)
        visited_by = np.full(size, -1, np.int64)
        _walk_elimination_tree(row_start, entry_column, parent, visited_by, cursor, row)

    # The first walk counts the entries of each column, and the second writes their rows.
    counts = np.zeros(size, np.int64)
    walk(cursor=counts, row=np.empty(0, np.int64))
    start = np.r_[0, np.cumsum(counts)]
    row = np.empty(start[-1], np.int64)
    walk(cursor=start[:-1].copy(), row=row)
    return Pattern(start, row)


@kernel
def _find_slots(start: Ints, row: Ints, a: Ints, b: Ints, slots: Ints) -> None:
    """Fill `slots` as `Pattern.slots` describes, by a binary search in each entry's column."""
    for k in range(len(a)):
        column = min(a[k], b[k])
        wanted_row = max(a[k], b[k])
        low = start[column]
        high = start[column + 1]
        while low < high:
            middle = (low + high) >> 1
            if row[middle] < wanted_row:
                low = middle + 1
            else:
                high = middle
        slots[k] = low if wanted_row != column else len(row) + column


@kernel
def _walk_elimination_tree(
    row_start: Ints, entry_column: Ints, parent: Ints, visited_by: Ints, cursor: Ints, row: Ints
) -> None:
    """Visit every entry of the factor, row by row.

    Row i of the factor holds the paths in the elimination tree from the entries of row i of the matrix up to i. Each
    entry advances the cursor of its column, and is written to `row` unless that is empty.
    """
    for i in range(len(parent)):
        visited_by[i] = i
        for entry in range(row_start[i], row_start[i + 1]):
            k = entry_column[entry]
            while visited_by[k] != i:
                visited_by[k] = i
                if parent[k] < 0:
                    parent[k] = i
                if len(row):
                    row[cursor[k]] = i
                cursor[k] += 1
                k = parent[k]

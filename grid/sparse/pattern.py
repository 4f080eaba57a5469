"""Elimination order and the pattern of the triangular factor, for any structurally symmetric matrix."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from ..arrays import Ints
from ..runtime.compiled import kernel


class Pattern(NamedTuple):
    """The strictly lower part of a factor by columns, with rows ascending.

    Values are stored in that order, followed by the diagonal.
    """

    start: Ints
    row: Ints

    @property
    def size(self) -> int:
        return len(self.start) - 1

    def slots(self, a: Ints, b: Ints) -> Ints:
        """Where entry (a, b), or its mirror, is stored."""
        found = np.empty(len(a), np.int64)
        start, row, a, b = (np.ascontiguousarray(each, np.int64) for each in (self.start, self.row, a, b))
        _find(start, row, a, b, found)
        return found


def elimination_rank(size: int, a: Ints, b: Ints) -> Ints:
    """The place of each vertex in a minimum-degree order of the graph whose edges join `a` to `b`."""
    if size == 0:
        return np.zeros(0, np.int64)
    every = np.arange(size)
    values = np.r_[np.full(2 * len(a), -1.0), 1.0 + np.bincount(np.r_[a, b], minlength=size)]
    matrix = csc_array((values, (np.r_[a, b, every], np.r_[b, a, every])), shape=(size, size))
    factor = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    return np.asarray(factor.perm_c, np.int64)


def analyse(size: int, a: Ints, b: Ints) -> Pattern:
    """The pattern of the factor when the vertices are eliminated in the order of their numbers."""
    high, low = np.maximum(a, b), np.minimum(a, b)
    low = low[np.argsort(high)]
    first = np.r_[0, np.cumsum(np.bincount(high, minlength=size))]
    counts = np.zeros(size, np.int64)
    _walk(first, low, np.full(size, -1, np.int64), np.full(size, -1, np.int64), counts, counts[:0])
    start = np.r_[0, np.cumsum(counts)]
    row = np.empty(start[-1], np.int64)
    _walk(first, low, np.full(size, -1, np.int64), np.full(size, -1, np.int64), start[:-1].copy(), row)
    return Pattern(start, row)


@kernel
def _find(start: Ints, row: Ints, a: Ints, b: Ints, found: Ints) -> None:
    for k in range(len(a)):
        column, wanted = min(a[k], b[k]), max(a[k], b[k])
        low, high = start[column], start[column + 1]
        while low < high:
            middle = (low + high) >> 1
            low, high = (middle + 1, high) if row[middle] < wanted else (low, middle)
        found[k] = low if wanted != column else len(row) + column


@kernel
def _walk(first: Ints, low: Ints, parent: Ints, seen: Ints, cursor: Ints, row: Ints) -> None:
    """Row i of the factor holds the paths in the elimination tree from the entries of row i up to i.

    Each one advances the cursor of its column, and is written to `row` unless that is empty.
    """
    for i in range(len(parent)):
        seen[i] = i
        for entry in range(first[i], first[i + 1]):
            k = low[entry]
            while seen[k] != i:
                seen[k] = i
                if parent[k] < 0:
                    parent[k] = i
                if len(row):
                    row[cursor[k]] = i
                cursor[k] += 1
                k = parent[k]

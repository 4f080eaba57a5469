"""Array types, and the few array operations that every part needs."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def ints(values: Iterable[int]) -> Ints:
    return np.fromiter(values, np.int64)


def bools(values: Iterable[bool]) -> Bools:
    return np.fromiter(values, np.bool_)


def floats(values: Iterable[float | None], missing: float = np.nan) -> Floats:
    return np.fromiter((missing if value is None else value for value in values), np.float64)


def components(size: int, a: Ints, b: Ints) -> Ints:
    """Label the connected parts of the graph whose edges join `a` to `b`, in the order of their first members."""
    if not len(a):
        return np.arange(size, dtype=np.int64)
    graph = coo_array((np.ones(len(a)), (a, b)), shape=(size, size))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def sum_at(index: Ints, values: Floats | Complexes, size: int) -> Complexes:
    """Add up the values that share an index."""
    total = np.zeros(size, np.complex128)
    np.add.at(total, index, values.astype(np.complex128))
    return total


def best_in_group(group: Ints, score: Floats, size: int) -> Ints:
    """For each group, the position of its highest score (the first of equals), or -1 if it is empty."""
    order = np.lexsort((-score, group))
    groups, first = np.unique(group[order], return_index=True)
    best = np.full(size, -1, np.int64)
    best[groups] = order[first]
    return best


def runs(first: Ints, count: Ints) -> tuple[Ints, Ints]:
    """Pairs (k, j) for every k, with j over the `count[k]` numbers from `first[k]`."""
    owner = np.repeat(np.arange(len(count)), count)
    return owner, first[owner] + np.arange(len(owner)) - (np.cumsum(count) - count)[owner]


def matches(wanted: Ints, present: Ints) -> tuple[Ints, Ints]:
    """All pairs (i, j) for which wanted[i] == present[j]."""
    order = np.argsort(present, kind="stable")
    first, last = np.searchsorted(present[order], wanted), np.searchsorted(present[order], wanted, side="right")
    which, position = runs(first, last - first)
    return which, order[position]

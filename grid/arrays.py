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
    """Return the values as an array, with `missing` in place of None."""
    return np.fromiter((missing if value is None else value for value in values), np.float64)


def first_true(flags: Bools) -> int | None:
    """Return the index of the first true flag, or None if there is none."""
    return int(flags.argmax()) if flags.any() else None


def components(size: int, a: Ints, b: Ints) -> Ints:
    """Return the connected component of each of `size` vertices, in the graph whose edges join `a` to `b`.

    Components are numbered in the order of their first vertices.
    """
    if not len(a):
        return np.arange(size, dtype=np.int64)
    graph = coo_array((np.ones(len(a)), (a, b)), shape=(size, size))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def sum_at(index: Ints, values: Floats | Complexes, size: int) -> Complexes:
    """Return `size` complex totals, each the sum of the values that have its index."""
    total = np.zeros(size, np.complex128)
    np.add.at(total, index, values.astype(np.complex128))
    return total


def best_in_group(group: Ints, score: Floats, size: int) -> Ints:
    """Return the index of the highest score in each of `size` groups, or -1 for a group that is empty.

    `group` and `score` have one entry for each member. Of equal scores, the first wins.
    """
    order = np.lexsort((-score, group))
    groups, first = np.unique(group[order], return_index=True)
    best = np.full(size, -1, np.int64)
    best[groups] = order[first]
    return best


def expand_ranges(first: Ints, count: Ints) -> tuple[Ints, Ints]:
    """Expand ranges into pairs (k, j), where j runs over the `count[k]` numbers that start at `first[k]`."""
    owner = np.repeat(np.arange(len(count)), count)
    start_of_run = np.cumsum(count) - count
    return owner, first[owner] + np.arange(len(owner)) - start_of_run[owner]


def matching_pairs(wanted: Ints, present: Ints) -> tuple[Ints, Ints]:
    """Return all pairs (i, j) for which wanted[i] == present[j], as an array of i and an array of j."""
    order = np.argsort(present, kind="stable")
    first = np.searchsorted(present[order], wanted)
    last = np.searchsorted(present[order], wanted, side="right")
    wanted_index, sorted_index = expand_ranges(first, last - first)
    return wanted_index, order[sorted_index]

"""The connected parts of a graph, by compiled code, for a switching that must fit into a paced step."""

from __future__ import annotations

import numpy as np

from ..arrays import Bools, Ints
from ..runtime.compiled import equation, kernel


def joined_parts(size: int, a: Ints, b: Ints, present: Bools | None = None) -> Ints:
    """As `arrays.components`, which needs no compiler, over the edges that are `present`."""
    label = np.arange(size)
    _label(a, b, np.ones(len(a), np.bool_) if present is None else present, label)
    return label


@equation
def root(parent: Ints, k: int) -> int:
    while parent[k] != k:
        parent[k] = parent[parent[k]]
        k = parent[k]
    return k


@kernel
def _label(a: Ints, b: Ints, present: Bools, parent: Ints) -> None:
    """Union-find in which a parent comes before its children, so that one pass turns the parents into labels."""
    for edge in range(len(a)):
        if present[edge]:
            one, other = root(parent, a[edge]), root(parent, b[edge])
            parent[max(one, other)] = min(one, other)
    count = 0
    for k in range(len(parent)):
        if parent[k] == k:
            parent[k], count = count, count + 1
        else:
            parent[k] = parent[parent[k]]

"""The connected components of a graph, in compiled code, so that a switching fits into a paced step."""

from __future__ import annotations

import numpy as np

from ..arrays import Bools, Ints
from ..runtime.compiled import equation, kernel


def joined_parts(size: int, a: Ints, b: Ints, present: Bools | None = None) -> Ints:
    """Return the connected component of each vertex, over those edges from `a` to `b` that are `present`.

    The labels are the same as those of `arrays.components`, which needs no compiler.
    """
    if present is None:
        present = np.ones(len(a), np.bool_)
    label = np.arange(size)
    _label_components(a, b, present, label)
    return label


@equation
def root(parent: Ints, k: int) -> int:
    """Return the root of vertex `k` in a union-find forest, and shorten the path to it."""
    while parent[k] != k:
        parent[k] = parent[parent[k]]
        k = parent[k]
    return k


@kernel
def _label_components(a: Ints, b: Ints, present: Bools, parent: Ints) -> None:
    """Turn `parent`, in which each vertex starts as its own, into the component of each vertex.

    This is union-find in which a parent comes before its children, so that one pass turns the parents into labels.
    """
    for edge in range(len(a)):
        if present[edge]:
            root_a = root(parent, a[edge])
            root_b = root(parent, b[edge])
            parent[max(root_a, root_b)] = min(root_a, root_b)
    count = 0
    for k in range(len(parent)):
        if parent[k] == k:
            parent[k] = count
            count += 1
        else:
            parent[k] = parent[parent[k]]

"""The cheapest sets of assumed errors, on a linear model.

Each candidate has some rows of a matrix M and a vector m. Assuming a set T changes J by m_T' M_TT^-1 m_T: down for a
row that it lets go, whose part of M is negative, and up for one that it imposes.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from itertools import combinations
from typing import TypeVar

import numpy as np

from ...grid.arrays import Floats, components, ints

BEAM, MOST_AT_ONCE = 12, 8
# Two explanations cannot be told apart if their J differs by less: a likelihood ratio of about 100.
TIE = 9.0
# An assumed error may be 1 / sqrt(SLACK) sigmas, which keeps rows that always go together from being singular.
SLACK = 1e-9

Chosen = frozenset[int]
Item = TypeVar("Item", bound=Hashable)


def cheapest(
    matrix: Floats, vector: Floats, width: int, price: float, margin: float, seeds: Sequence[Chosen] = ()
) -> list[tuple[float, Chosen]]:
    """Those within `margin` of the best, by the change in J plus `price` for each member, the cheapest first.

    Candidate k has `width` rows from k * width. The search adds one at a time to the best sets so far, and to `seeds`,
    whose members may gain nothing one by one. A set is left out if a part of it does as well.
    """
    count = len(vector) // width
    own = np.arange(len(vector)).reshape(count, width)
    blocks = matrix[own[:, :, None], own[:, None, :]]
    costs: dict[Chosen, float] = {frozenset(): 0.0}
    parents: list[Chosen] = [frozenset()]
    for size in range(1, min(MOST_AT_ONCE, count) + 1):
        best, found = min(costs.values()), dict[Chosen, float]()
        for parent in {*parents, *(seed for seed in seeds if len(seed) == size - 1)}:
            rows = own[sorted(parent)].ravel()
            across = matrix[rows]
            solved = np.linalg.solve(across[:, rows], np.column_stack((across, vector[rows])))
            left = (vector - solved[:, -1] @ across).reshape(count, width, 1)
            shape = (len(rows), count, width)
            rest = blocks - np.einsum("rci,rcj->cij", across.reshape(shape), solved[:, :-1].reshape(shape))
            rest[sorted(parent)] = np.eye(width)
            change = vector[rows] @ solved[:, -1] + (left * np.linalg.solve(rest, left)).sum((1, 2)) + price * size
            change[sorted(parent)] = np.inf
            near = np.flatnonzero(change <= min(change.min(), best) + margin)
            for k in {*np.argsort(change)[: min(BEAM, count - size + 1)].tolist(), *near.tolist()}:
                found[parent | {k}] = float(change[k])
        costs |= found
        parents = sorted(found, key=found.__getitem__)[:BEAM]
        if not found[parents[0]] < best and all(len(seed) < size for seed in seeds):
            break
    best = min(costs.values())
    close = sorted((cost, sorted(chosen)) for chosen, cost in costs.items() if cost <= best + margin)
    kept: list[tuple[float, Chosen]] = []
    for cost, members in close:
        if not any(other < set(members) for _, other in kept):
            kept.append((cost, frozenset(members)))
    return kept


def sort_out(explanations: Iterable[Iterable[Item]]) -> list[list[Item]]:
    """Sets that each hold an error whichever explanation is right. What all of them blame stands alone.

    The rest are parted into alternatives, which are never blamed together; or else they stay in one set.
    """
    blames = [dict.fromkeys(each) for each in explanations]
    items = list({item: None for blamed in blames for item in blamed})
    certain = [[item] for item in items if all(item in blamed for blamed in blames)]
    items = [item for item in items if [item] not in certain]
    if not items:
        return certain
    pairs = combinations(range(len(items)), 2)
    apart = [(a, b) for a, b in pairs if not any(items[a] in blamed and items[b] in blamed for blamed in blames)]
    label = components(len(items), ints(a for a, _ in apart), ints(b for _, b in apart))
    sets = [[items[k] for k in np.flatnonzero(label == each)] for each in range(int(label.max()) + 1)]
    if all(any(item in blamed for item in members) for members in sets for blamed in blames):
        return certain + sets
    return certain + [items] * (len(items) > 1)

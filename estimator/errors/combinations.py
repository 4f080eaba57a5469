"""Combinatorial identification: the cheapest sets of assumed errors, on a linear model.

Each candidate error has some rows of a matrix M and of a vector m. Assuming the set T changes J by m_T' M_TT^-1 m_T.
J falls for a row that the set releases, whose part of M is negative, and rises for a row that it imposes.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from itertools import combinations
from typing import NamedTuple, TypeVar

import numpy as np

from ...grid.arrays import Floats, Ints, components, ints

# The search extends so many of the best sets of each size.
BEAM_WIDTH = 12
MAX_SET_SIZE = 8
# Two hypotheses cannot be told apart if their J differs by less than this: a likelihood ratio of about 100.
TIE_MARGIN = 9.0
# An assumed error may be 1 / sqrt(REGULARISATION) sigmas, which keeps rows that always go together from being singular.
REGULARISATION = 1e-9

Members = frozenset[int]
Item = TypeVar("Item", bound=Hashable)


class ErrorSet(NamedTuple):
    """Candidates that are assumed to be wrong together. `cost` is the change in J plus a penalty for each of them."""

    cost: float
    members: Members


def cheapest_sets(
    matrix: Floats, vector: Floats, *, width: int, penalty: float, margin: float, seeds: Sequence[Members] = ()
) -> list[ErrorSet]:
    """Return the sets whose cost is within `margin` of the best, the cheapest first.

    Candidate k has the `width` rows from k * width. The search adds one candidate at a time to the best sets so far,
    and to the `seeds`, whose members may gain nothing one by one. A set is left out if a part of it does as well.
    """
    count = len(vector) // width
    candidate_rows = np.arange(len(vector)).reshape(count, width)
    diagonal_blocks = matrix[candidate_rows[:, :, None], candidate_rows[:, None, :]]
    costs: dict[Members, float] = {frozenset(): 0.0}
    parents: list[Members] = [frozenset()]
    for size in range(1, min(MAX_SET_SIZE, count) + 1):
        best = min(costs.values())
        extended: dict[Members, float] = {}
        for parent in {*parents, *(seed for seed in seeds if len(seed) == size - 1)}:
            members = sorted(parent)
            cost = _change_with_each_added(matrix, vector, candidate_rows, diagonal_blocks, members) + penalty * size
            cost[members] = np.inf
            in_beam = np.argsort(cost)[: min(BEAM_WIDTH, count - size + 1)]
            in_margin = np.flatnonzero(cost <= min(cost.min(), best) + margin)
            for candidate in {*in_beam.tolist(), *in_margin.tolist()}:
                extended[parent | {candidate}] = float(cost[candidate])
        costs |= extended
        parents = sorted(extended, key=extended.__getitem__)[:BEAM_WIDTH]
        has_improved = extended[parents[0]] < best
        if not has_improved and all(len(seed) < size for seed in seeds):
            break
    return _minimal_sets_near_best(costs, margin)


def _change_with_each_added(
    matrix: Floats, vector: Floats, candidate_rows: Ints, diagonal_blocks: Floats, members: list[int]
) -> Floats:
    """Return the change in J if each candidate in turn joins `members`, by the Schur complement of their rows."""
    count, width = candidate_rows.shape
    rows = candidate_rows[members].ravel()
    coupling = matrix[rows]
    solved = np.linalg.solve(coupling[:, rows], np.column_stack((coupling, vector[rows])))
    reduced_vector = (vector - solved[:, -1] @ coupling).reshape(count, width, 1)
    shape = (len(rows), count, width)
    reduced_blocks = diagonal_blocks - np.einsum("rci,rcj->cij", coupling.reshape(shape), solved[:, :-1].reshape(shape))
    reduced_blocks[members] = np.eye(width)
    added = (reduced_vector * np.linalg.solve(reduced_blocks, reduced_vector)).sum((1, 2))
    return np.asarray(vector[rows] @ solved[:, -1] + added, np.float64)


def _minimal_sets_near_best(costs: dict[Members, float], margin: float) -> list[ErrorSet]:
    best = min(costs.values())
    near_best = sorted((cost, sorted(members)) for members, cost in costs.items() if cost <= best + margin)
    minimal: list[ErrorSet] = []
    for cost, members in near_best:
        if not any(cheaper.members < set(members) for cheaper in minimal):
            minimal.append(ErrorSet(cost, frozenset(members)))
    return minimal


def suspect_sets(hypotheses: Iterable[Iterable[Item]]) -> list[list[Item]]:
    """Return sets that each hold an error whichever hypothesis is right, given the items that each one blames.

    An item that all of them blame stands alone. The rest are parted into sets of alternatives, which are never blamed
    together. If that cannot be done, they stay in one set.
    """
    blamed_by = [dict.fromkeys(hypothesis) for hypothesis in hypotheses]
    items = list({item: None for blamed in blamed_by for item in blamed})
    certain = [[item] for item in items if all(item in blamed for blamed in blamed_by)]
    uncertain = [item for item in items if [item] not in certain]
    if not uncertain:
        return certain
    alternatives = [
        (a, b)
        for a, b in combinations(range(len(uncertain)), 2)
        if not any(uncertain[a] in blamed and uncertain[b] in blamed for blamed in blamed_by)
    ]
    labels = components(len(uncertain), ints(a for a, _ in alternatives), ints(b for _, b in alternatives))
    sets = [[uncertain[k] for k in np.flatnonzero(labels == label)] for label in range(int(labels.max()) + 1)]
    if all(any(item in blamed for item in members) for members in sets for blamed in blamed_by):
        return certain + sets
    if len(uncertain) > 1:
        return [*certain, uncertain]
    return certain

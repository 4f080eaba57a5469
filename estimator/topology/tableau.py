"""Hachtel's tableau of a zone, with each row in its own sigmas and each state in those of its a-priori term:

    [ -I  H' ] [ dx     ]   [ 0        ]
    [  H  R  ] [ lambda ] = [ z - h(x) ]

R is 1 for a meter or an operational constraint, and next to nothing for a structural one. The a-priori values are the
present state, so they decide only what no meter does.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import SuperLU, splu

from ...grid.arrays import Bools, Floats
from ..errors.combinations import SLACK
from ..solver.kernels import LONGEST_STEP
from .zone import Zone

STRUCTURAL_VARIANCE = 1e-4
MAX_ITERATIONS, TOLERANCE_PU = 12, 3e-3
# While the state is sought, every breaker only draws its two sides together, as loosely as this.
LOOSE_PU = 0.1


class Multipliers(NamedTuple):
    """For the meters and then the breakers, with four rows each, as `combinations.cheapest` takes them.

    The first two are the rows as reported: `vector` is minus their Lagrange multipliers, and `matrix` minus the
    covariance of those. A breaker's last two are its constraints in the other position.
    """

    matrix: Floats
    vector: Floats
    objective: float
    freedom: float


def free_state(zone: Zone, meters: Bools) -> Floats:
    """The state that these meters give without any reported position, and so is right whichever of them is wrong."""
    weight, x = 1 / zone.sigma, zone.start.copy()
    weight[: len(meters)] *= meters
    weight[zone.if_open], weight[zone.if_closed] = 0, 1 / LOOSE_PU
    for _ in range(MAX_ITERATIONS):
        factors, right = _factorise(zone, x, weight)
        step = factors.solve(right)[: zone.states] * zone.prior
        size = np.abs(step[: 2 * zone.vertices]).max()
        x += step * LONGEST_STEP / max(size, LONGEST_STEP)
        if not size > TOLERANCE_PU:
            break
    return x


def multipliers(zone: Zone, x: Floats, meters: Bools) -> Multipliers:
    """Of the generalised estimate on the reported positions, linear about x."""
    count, states, closed = len(meters), zone.states, zone.closed[:, None]
    reported, other = np.where(closed, zone.if_closed, zone.if_open), np.where(closed, zone.if_open, zone.if_closed)
    weight = 1 / zone.sigma
    weight[: len(meters)] *= meters
    weight[other] = 0
    factors, right = _factorise(zone, x, weight)

    # Each row of the result borders the tableau: with a free error on a row that it has, or with one that it lacks.
    places = 4 * np.arange(count + len(reported))[:, None] + np.arange(2)
    present, added = np.r_[places[:count, 0], places[count:].ravel()], (places[count:] + 2).ravel()
    borders = np.zeros((len(right), len(present) + len(added)))
    borders[states + np.r_[:count, reported.ravel()], np.arange(len(present))] = 1
    residual, rows, columns, values = zone.evaluate(x)
    border = np.full(zone.size, -1)
    border[other.ravel()] = len(present) + np.arange(len(added))
    mine = border[rows] >= 0
    np.add.at(borders, (columns[mine], border[rows[mine]]), (values * zone.prior[columns] / zone.sigma[rows])[mine])
    solution, chosen, sparse = factors.solve(right), np.r_[present, added], csc_array(borders).T
    inner = -np.asarray(sparse @ factors.solve(borders), np.float64)
    matrix, vector = np.eye(places.size * 2), np.zeros(places.size * 2)
    matrix[np.ix_(chosen, chosen)] = (inner + inner.T) / 2 + np.diag(np.where(np.isin(chosen, added), 1, -SLACK))
    vector[added] = (residual / zone.sigma)[other.ravel()]
    vector[chosen] -= solution @ borders
    return Multipliers(matrix, vector, float(right @ solution), float(-np.diag(inner)[:count] @ meters))


def _factorise(zone: Zone, x: Floats, weight: Floats) -> tuple[SuperLU[np.float64], Floats]:
    residual, rows, columns, values = zone.evaluate(x)
    used, states, every = weight[rows] > 0, zone.states, np.arange(zone.states + zone.size)
    rows, columns, values = states + rows[used], columns[used], (values * weight[rows] * zone.prior[columns])[used]
    diagonal = np.where(every < states, -1.0, 1.0)
    diagonal[states + len(zone.meters) :][: 2 * len(zone.sections)] = STRUCTURAL_VARIANCE
    places = np.concatenate((rows, columns, every)), np.concatenate((columns, rows, every))
    tableau = csc_array((np.concatenate((values, values, diagonal)), places), shape=(len(every),) * 2)
    return splu(tableau), np.concatenate((np.zeros(states), residual * weight))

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
from ..errors.combinations import REGULARISATION
from ..solver.kernels import LONGEST_STEP
from .zone import Zone

STRUCTURAL_VARIANCE = 1e-4
MAX_ITERATIONS = 12
TOLERANCE_PU = 3e-3
# While the state is sought, every breaker only draws its two sides together, with this standard deviation.
LOOSE_BREAKER_SIGMA_PU = 0.1
ROWS_PER_CANDIDATE = 4


class Multipliers(NamedTuple):
    """The Lagrange multipliers of a zone, in the form that `combinations.cheapest_sets` takes.

    The meters and then the breakers have four rows each. The first two are the rows as reported: `vector` is minus
    their multipliers, and `matrix` is minus the covariance of those. A breaker's last two are its constraints in the
    other position.
    """

    matrix: Floats
    vector: Floats
    objective: float
    degrees_of_freedom: float


def status_free_state(zone: Zone, meters: Bools) -> Floats:
    """Return the state that these meters give without any reported status, and so is right whichever is wrong."""
    weight = _weights(zone, meters)
    weight[zone.rows_if_open] = 0
    weight[zone.rows_if_closed] = 1 / LOOSE_BREAKER_SIGMA_PU
    x = zone.start.copy()
    for _ in range(MAX_ITERATIONS):
        factors, right_side = _factorise(zone, x, weight)
        step = factors.solve(right_side)[: zone.state_count] * zone.prior_sigma
        voltage_step = np.abs(step[: 2 * zone.vertex_count]).max()
        x += step * LONGEST_STEP / max(voltage_step, LONGEST_STEP)
        if not voltage_step > TOLERANCE_PU:
            break
    return x


def multipliers(zone: Zone, x: Floats, meters: Bools) -> Multipliers:
    """Return the multipliers of the generalised estimate on the reported statuses, linearised at x."""
    meter_count = len(meters)
    is_closed = zone.closed[:, None]
    reported_rows = np.where(is_closed, zone.rows_if_closed, zone.rows_if_open).ravel()
    other_rows = np.where(is_closed, zone.rows_if_open, zone.rows_if_closed).ravel()
    weight = _weights(zone, meters)
    weight[other_rows] = 0
    factors, right_side = _factorise(zone, x, weight)

    # Each row of the result borders the tableau: it releases a row that the tableau has, or imposes one that it lacks.
    candidate_count = meter_count + len(zone.breakers)
    first_two = ROWS_PER_CANDIDATE * np.arange(candidate_count)[:, None] + np.arange(2)
    released = np.r_[first_two[:meter_count, 0], first_two[meter_count:].ravel()]
    imposed = (first_two[meter_count:] + 2).ravel()
    filled = np.r_[released, imposed]
    borders = np.zeros((len(right_side), len(filled)))
    borders[zone.state_count + np.r_[:meter_count, reported_rows], np.arange(len(released))] = 1
    residual, rows, columns, derivatives = zone.evaluate(x)
    border_of_row = np.full(zone.row_count, -1)
    border_of_row[other_rows] = len(released) + np.arange(len(imposed))
    is_imposed = border_of_row[rows] >= 0
    scaled = derivatives * zone.prior_sigma[columns] / zone.sigma[rows]
    np.add.at(borders, (columns[is_imposed], border_of_row[rows[is_imposed]]), scaled[is_imposed])

    solution = factors.solve(right_side)
    schur = -np.asarray(csc_array(borders).T @ factors.solve(borders), np.float64)
    variance = np.where(np.isin(filled, imposed), 1, -REGULARISATION)
    matrix = np.eye(ROWS_PER_CANDIDATE * candidate_count)
    matrix[np.ix_(filled, filled)] = (schur + schur.T) / 2 + np.diag(variance)
    vector = np.zeros(ROWS_PER_CANDIDATE * candidate_count)
    vector[imposed] = (residual / zone.sigma)[other_rows]
    vector[filled] -= solution @ borders
    return Multipliers(
        matrix,
        vector,
        objective=float(right_side @ solution),
        degrees_of_freedom=float(-np.diag(schur)[:meter_count] @ meters),
    )


def _weights(zone: Zone, meters: Bools) -> Floats:
    """Return one over the sigma of each row, and zero for the meters that are not marked."""
    weight = 1 / zone.sigma
    weight[: len(meters)] *= meters
    return weight


def _factorise(zone: Zone, x: Floats, weight: Floats) -> tuple[SuperLU[np.float64], Floats]:
    """Return the factors of the tableau at x, and its right-hand side."""
    residual, rows, columns, derivatives = zone.evaluate(x)
    state_count = zone.state_count
    is_used = weight[rows] > 0
    scaled = (derivatives * weight[rows] * zone.prior_sigma[columns])[is_used]
    rows = state_count + rows[is_used]
    columns = columns[is_used]
    unknowns = np.arange(state_count + zone.row_count)
    diagonal = np.where(unknowns < state_count, -1.0, 1.0)
    first_structural = state_count + len(zone.meters)
    diagonal[first_structural : first_structural + 2 * len(zone.sections)] = STRUCTURAL_VARIANCE
    places = np.concatenate((rows, columns, unknowns)), np.concatenate((columns, rows, unknowns))
    tableau = csc_array((np.concatenate((scaled, scaled, diagonal)), places), shape=(len(unknowns), len(unknowns)))
    return splu(tableau), np.concatenate((np.zeros(state_count), residual * weight))

"""Compiled weighted least squares on the 2 x 2 blocks of the state that `rows` describes.

H is the Jacobian, W the diagonal matrix of weights, G = H^T W H the gain matrix, r = z - h(x) the residual, and
J = r^T W r the objective. A constraint is a row that must hold exactly, such as a zero injection.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ...grid.arrays import Bools, Complexes, Floats, Ints
from ...grid.runtime.compiled import equation, kernel
from ...grid.sparse import block_ldl
from ...grid.sparse.pattern import Pattern
from .rows import Rows, fill_jacobian, fill_residuals

# No voltage changes by more than this in one step, in per unit.
LONGEST_STEP = 0.3
# A step of more than this size means that the iteration has diverged.
DIVERGED_STEP = 1e3
# A step that is not below this share of the one before calls for a new gain matrix.
SLOWEST_RATIO = 0.3
# Once the steps are below SHORT_STEP, noisy readings relax the tolerance by up to this many times its own size.
NOISE_ALLOWANCE = 9.0
SHORT_STEP = 1e-3
# The Lagrange multipliers are updated once the steps are this short.
UPDATE_MULTIPLIERS_BELOW = 0.02
# A residual with less than this share of its reading's variance is all rounding.
CRITICAL_SHARE = 1e-5


class Scratch(NamedTuple):
    """Work arrays, since a kernel cannot allocate.

    `scale` makes the parts of a step alike in size. It is negative for the states that `LONGEST_STEP` guards.
    """

    step: Floats
    phasor: Complexes
    jacobian: Floats
    scale: Floats


@kernel
def linearise(
    rows: Rows,
    pattern: Pattern,
    scratch: Scratch,
    x: Floats,
    knee: Floats,
    derivatives: Bools,
    weight: Floats,
    pivot_floor: float,
    jacobian: Floats,
    gain: Floats,
) -> None:
    """Fill `jacobian` with H at x, and `gain`, which must start at zero, with the factors of G.

    H keeps only the `derivatives` that are marked. A state whose pivot is under `pivot_floor` times its diagonal is
    held still. Each pair of a row's entries is stored with the higher block first.
    """
    fill_jacobian(rows, x, knee, scratch.phasor, jacobian)
    column = rows.column
    pair = 0
    for r in range(len(weight)):
        for a in range(rows.start[r], rows.start[r + 1]):
            jacobian[a, 0], jacobian[a, 1] = jacobian[a, 0] * derivatives[a, 0], jacobian[a, 1] * derivatives[a, 1]
            u, v = weight[r] * jacobian[a, 0], weight[r] * jacobian[a, 1]
            for b in range(rows.start[r], a + 1):
                slot = rows.slot[pair]
                pair += 1
                s, t = jacobian[b, 0], jacobian[b, 1]
                above, below = (u * t, v * s) if column[a] >= column[b] else (v * s, u * t)
                # Two entries on one block add their product and its transpose.
                transposed = 1.0 if column[a] == column[b] and a != b else 0.0
                gain[slot, 0] += (1.0 + transposed) * u * s
                gain[slot, 1] += above + transposed * below
                gain[slot, 2] += below + transposed * above
                gain[slot, 3] += (1.0 + transposed) * v * t
    least_pivot = scratch.step
    for k in range(len(x)):
        least_pivot[k, 0] = pivot_floor * gain[len(pattern.row) + k, 0]
        least_pivot[k, 1] = pivot_floor * gain[len(pattern.row) + k, 3]
    block_ldl.factorise(pattern, gain, least_pivot)


@equation
def _solve_for_step(
    rows: Rows, pattern: Pattern, jacobian: Floats, gain: Floats, weight: Floats, residual: Floats, step: Floats
) -> float:
    """Fill `step` with G^-1 H^T W r, and return J."""
    objective = 0.0
    for k in range(len(step)):
        step[k, 0] = step[k, 1] = 0.0
    for r in range(len(weight)):
        weighted = weight[r] * residual[r]
        objective += weighted * residual[r]
        for e in range(rows.start[r], rows.start[r + 1]):
            step[rows.column[e], 0] += weighted * jacobian[e, 0]
            step[rows.column[e], 1] += weighted * jacobian[e, 1]
    block_ldl.solve(pattern, gain, step)
    return objective


@equation
def _subtract_step(rows: Rows, jacobian: Floats, step: Floats, residual: Floats, first: int, end: int) -> None:
    """Subtract H times the step from the residuals of the rows from `first` up to `end`."""
    for r in range(max(first, 0), end):
        explained = 0.0
        for e in range(rows.start[r], rows.start[r + 1]):
            explained += jacobian[e, 0] * step[rows.column[e], 0] + jacobian[e, 1] * step[rows.column[e], 1]
        residual[r] -= explained


@kernel
def project(
    rows: Rows, pattern: Pattern, jacobian: Floats, gain: Floats, weight: Floats, residual: Floats, step: Floats
) -> None:
    """Fill `step` with G^-1 H^T W r, and subtract what that step explains from the residual."""
    _solve_for_step(rows, pattern, jacobian, gain, weight, residual, step)
    _subtract_step(rows, jacobian, step, residual, 0, len(residual))


@equation
def _apply_step(x: Floats, step: Floats, scale: Floats) -> float:
    """Move x by the step, or by a share of it if a voltage would change too much. Return the whole step's size."""
    size = voltage_change = total = 0.0
    for k in range(len(x)):
        for side in range(2):
            length = abs(step[k, side]) * scale[k, side]
            size = max(size, abs(length))
            voltage_change = max(voltage_change, -length)
            total += length
    if not abs(total) < math.inf:
        return math.inf
    share = LONGEST_STEP / max(voltage_change, LONGEST_STEP)
    for k in range(len(x)):
        x[k, 0] += share * step[k, 0]
        x[k, 1] += share * step[k, 1]
    return size


@kernel
def iterate(
    rows: Rows,
    pattern: Pattern,
    scratch: Scratch,
    jacobian: Floats,
    gain: Floats,
    weight: Floats,
    knee: Floats,
    linearised_at: Floats,
    x: Floats,
    z: Floats,
    residual: Floats,
    first_constraint: int,
    max_steps: int,
    tolerance: float,
    renew_jacobian: bool,
) -> tuple[float, float, float]:
    """Take Gauss-Newton steps on x with one gain matrix, for as long as that serves.

    Return the size of the last step, the error that is estimated to remain, and the distance of x from
    `linearised_at`. With `renew_jacobian`, the steps after the first take a new Jacobian and keep only the gain, so
    that they end at the exact solution.

    The rows from `first_constraint` on are held exactly, by the method of multipliers: the z of each moves against
    what is left of its violation, and ends as its Lagrange multiplier over its weight.
    """
    size = remaining = math.inf
    for iteration in range(max_steps):
        fill_residuals(rows, x, z, knee, scratch.phasor, residual)
        if renew_jacobian and iteration:
            jacobian = scratch.jacobian
            fill_jacobian(rows, x, knee, scratch.phasor, jacobian)
        objective = _solve_for_step(rows, pattern, jacobian, gain, weight, residual, scratch.step)
        previous_size = size
        size = _apply_step(x, scratch.step, scratch.scale)
        _subtract_step(rows, jacobian, scratch.step, residual, first_constraint, len(z))
        if size < UPDATE_MULTIPLIERS_BELOW:
            for r in range(first_constraint, len(z)):
                z[r] = residual[r] if weight[r] > 0.0 else z[r]
        # Steps that shrink by a ratio of up to a half add up to at most twice the next one.
        ratio = size / max(previous_size, 1e-300) if iteration else 0.5
        remaining = size * min(max(2.0 * ratio, 0.05), 1.0)
        if size < SHORT_STEP:
            remaining /= 1.0 + NOISE_ALLOWANCE * min(math.sqrt(objective / len(z)), 1.0)
        is_shrinking = iteration == 0 or ratio < SLOWEST_RATIO
        if remaining < tolerance or not is_shrinking or size > DIVERGED_STEP:
            break
    _subtract_step(rows, jacobian, scratch.step, residual, 0, first_constraint)
    distance = 0.0
    for k in range(len(x)):
        for side in range(2):
            distance = max(distance, abs((x[k, side] - linearised_at[k, side]) * scratch.scale[k, side]))
    return size, remaining, distance


@kernel
def variances(rows: Rows, pattern: Pattern, jacobian: Floats, gain: Floats, inverse: Floats, variance: Floats) -> None:
    """Fill `inverse` with the sparse inverse of G, and `variance` with that of each estimate, diag(H G^-1 H^T)."""
    block_ldl.invert(pattern, gain, inverse)
    column = rows.column
    pair = 0
    for r in range(len(variance)):
        total = 0.0
        for a in range(rows.start[r], rows.start[r + 1]):
            u, v = jacobian[a, 0], jacobian[a, 1]
            for b in range(rows.start[r], a + 1):
                p = rows.slot[pair]
                pair += 1
                s, t = jacobian[b, 0], jacobian[b, 1]
                above, below = (u * t, v * s) if column[a] >= column[b] else (v * s, u * t)
                term = u * s * inverse[p, 0] + above * inverse[p, 1] + below * inverse[p, 2] + v * t * inverse[p, 3]
                total += term if a == b else 2.0 * term
        variance[r] = total


@kernel
def residual_scales(sigma: Floats, weight: Floats, variance: Floats, relevant: Bools, scale: Floats) -> None:
    """Fill `scale` with one over each residual's standard deviation, or zero where the residual says nothing.

    The variance of a residual is that of the meter less that of its estimate. For a row that is left out of the fit,
    it is their sum.
    """
    for r in range(len(sigma)):
        meter_variance = sigma[r] * sigma[r]
        total = meter_variance - variance[r] if weight[r] > 0.0 else meter_variance + variance[r]
        scale[r] = 1.0 / math.sqrt(total) if relevant[r] and total > CRITICAL_SHARE * meter_variance else 0.0


@kernel
def fit_statistics(
    residual: Floats, z: Floats, weight: Floats, scale: Floats, first_constraint: int
) -> tuple[float, float]:
    """Return J and the largest normalised residual. A constraint adds to J only by what is left of its violation."""
    objective = largest = 0.0
    for r in range(len(residual)):
        if weight[r] > 0.0:
            objective += weight[r] * (residual[r] - (z[r] if r >= first_constraint else 0.0)) ** 2
            largest = max(largest, abs(residual[r]) * scale[r])
    return objective, largest


@kernel
def are_positive(x: Floats, blocks: Ints) -> bool:
    """Return whether the first state of each of these blocks is above zero."""
    positive = True
    for block in blocks:
        positive &= x[block, 0] > 0.0
    return positive

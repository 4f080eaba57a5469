"""Compiled weighted least squares on 2 x 2 blocks.

A block of the state is (V, angle) at an AC node, (Vd, unused) at a DC node, (Id, Vdo) at a converter,
(frequency, unused) for an island, and (change, unused) for a tap that is estimated.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ...grid.arrays import Bools, Complexes, Floats, Ints
from ...grid.bridge import quantity
from ...grid.runtime.compiled import equation, kernel
from ...grid.sparse import block_ldl
from ...grid.sparse.pattern import Pattern

LINEAR, ANGLE, ACTIVE, REACTIVE, AMMETER, REAL, IMAGINARY = range(7)
DEGREES = 180 / math.pi
LONGEST_STEP = 0.3
# Steps that shrink more slowly than this call for a new Jacobian.
SLOWEST_RATIO = 0.3
# Readings with noise need a solution so many times less exact than readings without.
NOISY_TIMES = 9.0
# The multipliers move once the steps are this short.
TIGHTEN_BELOW = 0.02
# A residual with less than this share of its reading's variance is all rounding.
CRITICAL_SHARE = 1e-5


class Rows(NamedTuple):
    """The measurement functions. Row r has the entries from `start[r]`, each a block `column` and a `coefficient`.

    Those before `split[r]` make I = sum(coefficient * V), and the row is P or Q at the first of them, or |I| or a part
    of I. A LINEAR row is the sum over the blocks' first states, and an ANGLE row one block's second. The rest come in
    fours (converter, cathode, anode, AC node), and each adds that converter's quantity `which[r]` times a coefficient.

    `slot` is where each pair of a row's entries goes in the gain matrix. `bridge` holds K, Rc, R and role by block.
    Positions are unsigned, which spares the compiled code a test for negative ones. A `twin` is the Q of the same
    current as the P in the row before it.
    """

    form: Ints
    which: Ints
    start: Ints
    split: Ints
    column: Ints
    coefficient: Complexes
    slot: Ints
    bridge: Floats
    exact_q: bool
    twin: Bools


class Scratch(NamedTuple):
    """`scale` makes a step's parts alike in size, and is negative for those that `LONGEST_STEP` guards."""

    step: Floats
    phasor: Complexes
    jacobian: Floats
    scale: Floats


@equation
def soften(current: float, knee: float) -> float:
    """|I|, made a parabola under the knee: a magnitude has no derivative at zero."""
    return current if current >= knee else (current * current + knee * knee) / (2.0 * knee)


@equation
def _converter(rows: Rows, r: int, e: int, x: Floats) -> tuple[float, float, float, float, float]:
    column = rows.column
    c, vc, (k_kv, rc, ohm, role) = column[e], x[column[e + 1], 0] - x[column[e + 2], 0], rows.bridge[column[e]]
    return quantity(rows.which[r], x[column[e + 3], 0], vc, x[c, 0], x[c, 1], k_kv, rc, ohm, role, rows.exact_q)


@equation
def _current(rows: Rows, r: int, phasor: Complexes) -> complex:
    current = 0j
    for e in range(rows.start[r], rows.split[r]):
        current += rows.coefficient[e] * phasor[rows.column[e]]
    return current


@equation
def _residuals(rows: Rows, x: Floats, z: Floats, knee: Floats, phasor: Complexes, residual: Floats) -> None:
    """z - h(x). An angle's is taken the short way round."""
    for k in range(len(x)):
        phasor[k] = complex(x[k, 0] * math.cos(x[k, 1]), x[k, 0] * math.sin(x[k, 1]))
    power = 0j
    for r in range(len(rows.form)):
        form, first, value = rows.form[r], rows.start[r], 0.0
        if rows.twin[r]:
            value = power.imag
        elif form == ACTIVE or form == REACTIVE:  # noqa: SIM109
            power = phasor[rows.column[first]] * _current(rows, r, phasor).conjugate()
            value = power.real if form == ACTIVE else power.imag
        elif form == LINEAR:
            for e in range(first, rows.split[r]):
                value += rows.coefficient[e].real * x[rows.column[e], 0]
        elif form == ANGLE:
            value = z[r] - (z[r] - DEGREES * x[rows.column[first], 1] + 180.0) % 360.0 + 180.0
        else:
            i = _current(rows, r, phasor)
            size = math.sqrt(i.real**2 + i.imag**2)
            value = soften(size, knee[r]) if form == AMMETER else i.real if form == REAL else i.imag
        if rows.split[r] < rows.start[r + 1]:
            for e in range(rows.split[r], rows.start[r + 1], 4):
                value += rows.coefficient[e].real * _converter(rows, r, e, x)[0]
        residual[r] = z[r] - value


@equation
def _differentiate(rows: Rows, x: Floats, knee: Floats, unit: Complexes, jacobian: Floats) -> None:
    column, coefficient = rows.column, rows.coefficient
    for k in range(len(x)):
        unit[k] = complex(math.cos(x[k, 1]), math.sin(x[k, 1]))
    for r in range(len(rows.form)):
        form, first, split = rows.form[r], rows.start[r], rows.split[r]
        if form <= ANGLE:
            for e in range(first, split):
                jacobian[e, 0], jacobian[e, 1] = (coefficient[e].real, 0.0) if form == LINEAR else (0.0, DEGREES)
        elif first < split and not rows.twin[r]:
            current, twin = 0j, rows.start[r + 1] if r + 1 < len(rows.form) and rows.twin[r + 1] else first
            for e in range(first, split):
                current += coefficient[e] * unit[column[e]] * x[column[e], 0]
            # Every form is Re(conj(along) I) to first order in I.
            direction = unit[column[first]] * (1.0 if form == ACTIVE else -1j)
            along = direction * x[column[first], 0] if form < AMMETER else 1.0 + 0j if form == REAL else 1j
            if form == AMMETER:
                along = current * (1.0 / max(math.sqrt(current.real**2 + current.imag**2), knee[r]))
            for e in range(first, split):
                term = along.conjugate() * coefficient[e] * unit[column[e]]
                jacobian[twin - first + e, 0], jacobian[twin - first + e, 1] = -term.imag, -term.real * x[column[e], 0]
                jacobian[e, 0], jacobian[e, 1] = term.real, -term.imag * x[column[e], 0]
            if form < AMMETER:
                own = direction.conjugate() * current
                jacobian[first, 0] += own.real
                jacobian[first, 1] += own.imag * x[column[first], 0]
                if twin != first:
                    jacobian[twin, 0] -= own.imag
                    jacobian[twin, 1] += own.real * x[column[first], 0]
        for e in range(split, rows.start[r + 1], 4):
            factor, (_, by_vm, by_vc, by_current, by_vdo) = coefficient[e].real, _converter(rows, r, e, x)
            jacobian[e, 0], jacobian[e, 1] = factor * by_current, factor * by_vdo
            jacobian[e + 1, 0], jacobian[e + 2, 0], jacobian[e + 3, 0] = factor * by_vc, -factor * by_vc, factor * by_vm
            jacobian[e + 1, 1] = jacobian[e + 2, 1] = jacobian[e + 3, 1] = 0.0


@kernel
def linearise(
    rows: Rows,
    pattern: Pattern,
    scratch: Scratch,
    x: Floats,
    knee: Floats,
    keep: Bools,
    weight: Floats,
    floor: float,
    jacobian: Floats,
    gain: Floats,
) -> None:
    """H at x, with only the derivatives that `keep` marks, and the factors of G = H^T W H, which must start at zero.

    A pivot under `floor` times its diagonal holds its state still. A row's entries are paired higher block first.
    """
    _differentiate(rows, x, knee, scratch.phasor, jacobian)
    column, pair = rows.column, 0
    for r in range(len(weight)):
        for a in range(rows.start[r], rows.start[r + 1]):
            jacobian[a, 0], jacobian[a, 1] = jacobian[a, 0] * keep[a, 0], jacobian[a, 1] * keep[a, 1]
            u, v = weight[r] * jacobian[a, 0], weight[r] * jacobian[a, 1]
            for b in range(rows.start[r], a + 1):
                p, s, t = rows.slot[pair], jacobian[b, 0], jacobian[b, 1]
                pair += 1
                above, below = (u * t, v * s) if column[a] >= column[b] else (v * s, u * t)
                twice = 1.0 if column[a] == column[b] and a != b else 0.0
                gain[p, 0] += (1.0 + twice) * u * s
                gain[p, 1] += above + twice * below
                gain[p, 2] += below + twice * above
                gain[p, 3] += (1.0 + twice) * v * t
    for k in range(len(x)):
        scratch.step[k, 0], scratch.step[k, 1] = (
            floor * gain[len(pattern.row) + k, 0],
            floor * gain[len(pattern.row) + k, 3],
        )
    block_ldl.factorise(pattern, gain, scratch.step)


@equation
def _step(
    rows: Rows, pattern: Pattern, jacobian: Floats, gain: Floats, weight: Floats, residual: Floats, step: Floats
) -> float:
    """G^-1 H^T W r. Returns r^T W r."""
    objective = 0.0
    for k in range(len(step)):
        step[k, 0] = step[k, 1] = 0.0
    for r in range(len(weight)):
        pull = weight[r] * residual[r]
        objective += pull * residual[r]
        for e in range(rows.start[r], rows.start[r + 1]):
            step[rows.column[e], 0] += pull * jacobian[e, 0]
            step[rows.column[e], 1] += pull * jacobian[e, 1]
    block_ldl.solve(pattern, gain, step)
    return objective


@equation
def _take_out(rows: Rows, jacobian: Floats, step: Floats, residual: Floats, first: int, end: int) -> None:
    for r in range(max(first, 0), end):
        explained = 0.0
        for e in range(rows.start[r], rows.start[r + 1]):
            explained += jacobian[e, 0] * step[rows.column[e], 0] + jacobian[e, 1] * step[rows.column[e], 1]
        residual[r] -= explained


@kernel
def project(
    rows: Rows, pattern: Pattern, jacobian: Floats, gain: Floats, weight: Floats, residual: Floats, step: Floats
) -> None:
    """Find the step, and take what it explains out of the residual."""
    _step(rows, pattern, jacobian, gain, weight, residual, step)
    _take_out(rows, jacobian, step, residual, 0, len(residual))


@equation
def _move(x: Floats, step: Floats, scale: Floats) -> float:
    """Move x, less far if a voltage would change too much. Returns the whole step's size."""
    size = risk = total = 0.0
    for k in range(len(x)):
        for side in range(2):
            length = abs(step[k, side]) * scale[k, side]
            size, risk, total = max(size, abs(length)), max(risk, -length), total + length
    if not abs(total) < math.inf:
        return math.inf
    share = LONGEST_STEP / max(risk, LONGEST_STEP)
    for k in range(len(x)):
        x[k, 0] += share * step[k, 0]
        x[k, 1] += share * step[k, 1]
    return size


@kernel
def descend(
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
    first_equation: int,
    most: int,
    tolerance: float,
    renew: bool,
) -> tuple[float, float, float]:
    """Step x with this one Jacobian, for as long as that serves.

    With `renew`, steps after the first take a new Jacobian and keep only the gain, so they end at the exact solution.

    Returns the last step's size, the error that is left, and how far x is from where the Jacobian was taken.

    The rows from `first_equation` are held exactly, by the method of multipliers: each one's z moves against what is
    left of it, and ends as its Lagrange multiplier over its weight.
    """
    size = left = math.inf
    for iteration in range(most):
        _residuals(rows, x, z, knee, scratch.phasor, residual)
        if renew and iteration:
            jacobian = scratch.jacobian
            _differentiate(rows, x, knee, scratch.phasor, jacobian)
        objective = _step(rows, pattern, jacobian, gain, weight, residual, scratch.step)
        before, size = size, _move(x, scratch.step, scratch.scale)
        _take_out(rows, jacobian, scratch.step, residual, first_equation, len(z))
        if size < TIGHTEN_BELOW:
            for r in range(first_equation, len(z)):
                z[r] = residual[r] if weight[r] > 0.0 else z[r]
        ratio = size / max(before, 1e-300) if iteration else 0.5
        left = size * min(max(2.0 * ratio, 0.05), 1.0)
        if size < 1e-3:
            left /= 1.0 + NOISY_TIMES * min(math.sqrt(objective / len(z)), 1.0)
        if left < tolerance or not (iteration == 0 or ratio < SLOWEST_RATIO) or size > 1e3:
            break
    _take_out(rows, jacobian, scratch.step, residual, 0, first_equation)
    away = 0.0
    for k in range(len(x)):
        for side in range(2):
            away = max(away, abs((x[k, side] - linearised_at[k, side]) * scratch.scale[k, side]))
    return size, left, away


@kernel
def variances(rows: Rows, pattern: Pattern, jacobian: Floats, gain: Floats, inverse: Floats, variance: Floats) -> None:
    """The sparse inverse of the gain, and from it the variance of each estimated measurement, diag(H G^-1 H^T)."""
    block_ldl.invert(pattern, gain, inverse)
    column, pair = rows.column, 0
    for r in range(len(variance)):
        total = 0.0
        for a in range(rows.start[r], rows.start[r + 1]):
            u, v = jacobian[a, 0], jacobian[a, 1]
            for b in range(rows.start[r], a + 1):
                p, s, t = rows.slot[pair], jacobian[b, 0], jacobian[b, 1]
                pair += 1
                above, below = (u * t, v * s) if column[a] >= column[b] else (v * s, u * t)
                term = u * s * inverse[p, 0] + above * inverse[p, 1] + below * inverse[p, 2] + v * t * inverse[p, 3]
                total += term if a == b else 2.0 * term
        variance[r] = total


@kernel
def residual_scales(sigma: Floats, weight: Floats, variance: Floats, relevant: Bools, scale: Floats) -> None:
    """One over each residual's deviation, or zero where it says nothing. A row left out differs by both variances."""
    for r in range(len(sigma)):
        own = sigma[r] * sigma[r]
        total = own - variance[r] if weight[r] > 0.0 else own + variance[r]
        scale[r] = 1.0 / math.sqrt(total) if relevant[r] and total > CRITICAL_SHARE * own else 0.0


@kernel
def judge(residual: Floats, z: Floats, weight: Floats, scale: Floats, first_equation: int) -> tuple[float, float]:
    """J, and the largest normalised residual. An equation adds to J only by what is left of it."""
    objective = worst = 0.0
    for r in range(len(residual)):
        if weight[r] > 0.0:
            objective += weight[r] * (residual[r] - (z[r] if r >= first_equation else 0.0)) ** 2
            worst = max(worst, abs(residual[r]) * scale[r])
    return objective, worst


@kernel
def are_positive(x: Floats, blocks: Ints) -> bool:
    """The first state of each of these blocks."""
    positive = True
    for block in blocks:
        positive &= x[block, 0] > 0.0
    return positive

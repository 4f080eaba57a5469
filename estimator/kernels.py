"""Compiled weighted least squares on 2 x 2 blocks.

A block of the state is (V, angle) at an AC node, (Vd, unused) at a DC node, (Id, Vdo) at a converter, and
(frequency, unused) for an island.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..grid.arrays import Bools, Complexes, Floats, Ints
from ..grid.bridge import quantity
from ..grid.compiled import equation, kernel
from ..grid.sparse import block_ldl
from ..grid.sparse.pattern import Pattern

LINEAR, ACTIVE, REACTIVE, AMMETER = range(4)
TOLERANCE = 1e-5
LONGEST_STEP = 0.3


class Rows(NamedTuple):
    """The measurement functions. Row r has the entries from `start[r]`, each a block `column` and a `coefficient`.

    Those before `split[r]` make I = sum(coefficient * V), and the row is P, Q or |I| at the first of them; or, if it
    is LINEAR, the sum over the blocks' first states. The rest come in fours (converter, cathode, anode, AC node),
    and each adds that converter's quantity `which[r]` times its coefficient.

    `slot` is where each pair of a row's entries goes in the gain matrix. `bridge` holds K, Rc, R and role by block.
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


class Work(NamedTuple):
    """What a solution leaves behind: h(x), its Jacobian by entry, and the factors of the gain matrix."""

    h: Floats
    jacobian: Floats
    gain: Floats
    floor: Floats
    step: Floats
    unit: Complexes


@equation
def soften(current: float, knee: float) -> float:
    """|I|, made a parabola under the knee: a magnitude has no derivative at zero."""
    return current if current >= knee else (current * current + knee * knee) / (2.0 * knee)


@equation
def _evaluate(rows: Rows, x: Floats, knee: Floats, pinned: Bools, work: Work) -> None:
    column, coefficient, jacobian, unit = rows.column, rows.coefficient, work.jacobian, work.unit
    for k in range(len(x)):
        unit[k] = complex(math.cos(x[k, 1]), math.sin(x[k, 1]))
    for r in range(len(rows.form)):
        form, first, split, value = rows.form[r], rows.start[r], rows.split[r], 0.0
        if form == LINEAR:
            for e in range(first, split):
                value += coefficient[e].real * x[column[e], 0]
                jacobian[e, 0], jacobian[e, 1] = coefficient[e].real, 0.0
        else:
            current = 0j
            for e in range(first, split):
                current += coefficient[e] * unit[column[e]] * x[column[e], 0]
            # Every form is Re(conj(along) I) to first order in I.
            if form == AMMETER:
                size = math.sqrt(current.real**2 + current.imag**2)
                value, along = soften(size, knee[r]), current * (1.0 / max(size, knee[r]))
            else:
                direction = unit[column[first]] * (1.0 if form == ACTIVE else -1j)
                along = direction * x[column[first], 0]
            for e in range(first, split):
                term = along.conjugate() * coefficient[e] * unit[column[e]]
                jacobian[e, 0], jacobian[e, 1] = term.real, -term.imag * x[column[e], 0]
            if form != AMMETER:
                own = direction.conjugate() * current
                value = own.real * x[column[first], 0]
                jacobian[first, 0] += own.real
                jacobian[first, 1] += own.imag * x[column[first], 0]
        for e in range(split, rows.start[r + 1], 4):
            c, factor = column[e], coefficient[e].real
            vc, (k_kv, rc, ohm, role) = x[column[e + 1], 0] - x[column[e + 2], 0], rows.bridge[c]
            found, by_vm, by_vc, by_current, by_vdo = quantity(
                rows.which[r], x[column[e + 3], 0], vc, x[c, 0], x[c, 1], k_kv, rc, ohm, role, rows.exact_q
            )
            value += factor * found
            jacobian[e, 0], jacobian[e, 1] = factor * by_current, factor * by_vdo
            jacobian[e + 1, 0], jacobian[e + 2, 0], jacobian[e + 3, 0] = factor * by_vc, -factor * by_vc, factor * by_vm
            jacobian[e + 1, 1] = jacobian[e + 2, 1] = jacobian[e + 3, 1] = 0.0
        work.h[r] = value
    for e in range(len(column)):
        for side in range(2):
            if pinned[column[e], side]:
                jacobian[e, side] = 0.0


@equation
def _factorise(rows: Rows, pattern: Pattern, weight: Floats, floor: float, work: Work) -> None:
    """G = H^T W H. The entries of a row are paired with the higher block first."""
    gain, jacobian, column, pair = work.gain, work.jacobian, rows.column, 0
    for p in range(len(gain)):
        gain[p, 0] = gain[p, 1] = gain[p, 2] = gain[p, 3] = 0.0
    for r in range(len(weight)):
        for a in range(rows.start[r], rows.start[r + 1]):
            u, v = weight[r] * jacobian[a, 0], weight[r] * jacobian[a, 1]
            for b in range(rows.start[r], a + 1):
                p, s, t = rows.slot[pair], jacobian[b, 0], jacobian[b, 1]
                pair += 1
                if column[a] >= column[b]:
                    gain[p, 0] += u * s
                    gain[p, 1] += u * t
                    gain[p, 2] += v * s
                    gain[p, 3] += v * t
                if column[a] <= column[b] and a != b:
                    gain[p, 0] += u * s
                    gain[p, 1] += v * s
                    gain[p, 2] += u * t
                    gain[p, 3] += v * t
    for k in range(len(work.floor)):
        work.floor[k, 0], work.floor[k, 1] = (
            floor * gain[len(pattern.row) + k, 0],
            floor * gain[len(pattern.row) + k, 3],
        )
    block_ldl.factorise(pattern, gain, work.floor)


@kernel
def linearise(
    rows: Rows, pattern: Pattern, x: Floats, knee: Floats, pinned: Bools, weight: Floats, floor: float, work: Work
) -> None:
    """Evaluate h and H at x, and factorise the gain. A pivot under `floor` times its diagonal holds its state still."""
    _evaluate(rows, x, knee, pinned, work)
    _factorise(rows, pattern, weight, floor, work)


@kernel
def project(rows: Rows, pattern: Pattern, weight: Floats, residual: Floats, work: Work) -> None:
    """Put the step G^-1 H^T W r in `work.step`, and take what it explains out of the residual r."""
    step, jacobian, column = work.step, work.jacobian, rows.column
    for k in range(len(step)):
        step[k, 0] = step[k, 1] = 0.0
    for r in range(len(weight)):
        pull = weight[r] * residual[r]
        for e in range(rows.start[r], rows.start[r + 1]):
            step[column[e], 0] += pull * jacobian[e, 0]
            step[column[e], 1] += pull * jacobian[e, 1]
    block_ldl.solve(pattern, work.gain, step)
    for r in range(len(weight)):
        for e in range(rows.start[r], rows.start[r + 1]):
            residual[r] -= jacobian[e, 0] * step[column[e], 0] + jacobian[e, 1] * step[column[e], 1]


@kernel
def take_step(x: Floats, step: Floats, scale: Floats, guarded: Bools) -> float:
    """Move x, less far if a guarded state (a voltage) would change too much. Returns the whole step's size."""
    size = risk = 0.0
    for k in range(len(x)):
        for side in range(2):
            length = abs(step[k, side]) * scale[k, side]
            if not length < math.inf:
                return math.inf
            size = max(size, length)
            if guarded[k, side]:
                risk = max(risk, length)
    share = LONGEST_STEP / max(risk, LONGEST_STEP)
    for k in range(len(x)):
        x[k, 0] += share * step[k, 0]
        x[k, 1] += share * step[k, 1]
    return size


@kernel
def variances(rows: Rows, pattern: Pattern, work: Work, inverse: Floats, variance: Floats) -> None:
    """The sparse inverse of the gain, and from it the variance of each estimated measurement, diag(H G^-1 H^T)."""
    block_ldl.invert(pattern, work.gain, inverse)
    jacobian, column, pair = work.jacobian, rows.column, 0
    for r in range(len(variance)):
        total = 0.0
        for a in range(rows.start[r], rows.start[r + 1]):
            for b in range(rows.start[r], a + 1):
                p, (i, j) = rows.slot[pair], (a, b) if column[a] >= column[b] else (b, a)
                pair += 1
                term = jacobian[i, 0] * (inverse[p, 0] * jacobian[j, 0] + inverse[p, 1] * jacobian[j, 1])
                term += jacobian[i, 1] * (inverse[p, 2] * jacobian[j, 0] + inverse[p, 3] * jacobian[j, 1])
                total += term if a == b else 2.0 * term
        variance[r] = total

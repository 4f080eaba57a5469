"""The measurement functions h(x) and their Jacobian H, as equations that the kernels compile in.

The state x has two numbers in each block: (V, angle) at an AC node, (Vd, unused) at a DC node, (Id, Vdo) at a
converter, (frequency, unused) for an island, and (change, unused) for a tap that is estimated.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ...grid.arrays import Bools, Complexes, Floats, Ints
from ...grid.bridge import quantity
from ...grid.runtime.compiled import equation

# The forms of a row. The order matters: the forms from AMMETER on are currents, and those after it current phasors.
LINEAR, ANGLE, ACTIVE, REACTIVE, AMMETER, REAL, IMAGINARY = range(7)
DEGREES_PER_RADIAN = 180 / math.pi


class Rows(NamedTuple):
    """The measurement functions in sparse form.

    Row r has the entries from `start[r]` on, and each entry has a block `column` and a `coefficient`. The entries
    before `converter_start[r]` make the current I = sum(coefficient * V). By its `form`, the row is then P or Q at the
    node of the first entry, or |I|, or one part of I. A LINEAR row is instead the sum over the blocks' first states,
    and an ANGLE row is one block's second state.

    The remaining entries come in fours: the converter, its cathode, its anode and its AC node. Each four adds that
    converter's `converter_quantity[r]`, times a coefficient. `bridge` holds K, Rc, R and the role of each converter,
    by block.

    `slot` says where each pair of a row's entries goes in the gain matrix. A row that `shares_current` is the Q of the
    same current as the P in the row before it. Positions are unsigned, which spares the compiled code a test for
    negative ones.
    """

    form: Ints
    converter_quantity: Ints
    start: Ints
    converter_start: Ints
    column: Ints
    coefficient: Complexes
    slot: Ints
    bridge: Floats
    exact_q: bool
    shares_current: Bools


@equation
def smoothed_magnitude(current: float, knee: float) -> float:
    """Return |I|, made a parabola under the knee, because a magnitude has no derivative at zero."""
    return current if current >= knee else (current * current + knee * knee) / (2.0 * knee)


@equation
def _converter_term(rows: Rows, r: int, e: int, x: Floats) -> tuple[float, float, float, float, float]:
    """Return the converter quantity of the four entries from e, and its derivatives by V, Vc, Id and Vdo."""
    column = rows.column
    block = column[e]
    vm = x[column[e + 3], 0]
    vc = x[column[e + 1], 0] - x[column[e + 2], 0]
    k_kv, rc_ohm, r_ohm, role = rows.bridge[block]
    wanted = rows.converter_quantity[r]
    return quantity(wanted, vm, vc, x[block, 0], x[block, 1], k_kv, rc_ohm, r_ohm, role, rows.exact_q)


@equation
def _current(rows: Rows, r: int, voltage: Complexes) -> complex:
    """Return I = sum(coefficient * V) of row r."""
    current = 0j
    for e in range(rows.start[r], rows.converter_start[r]):
        current += rows.coefficient[e] * voltage[rows.column[e]]
    return current


@equation
def fill_residuals(rows: Rows, x: Floats, z: Floats, knee: Floats, voltage: Complexes, residual: Floats) -> None:
    """Fill `residual` with z - h(x), taking that of an angle the short way round. `voltage` is scratch space."""
    for k in range(len(x)):
        voltage[k] = complex(x[k, 0] * math.cos(x[k, 1]), x[k, 0] * math.sin(x[k, 1]))
    power = 0j
    for r in range(len(rows.form)):
        form = rows.form[r]
        first = rows.start[r]
        value = 0.0
        if rows.shares_current[r]:
            value = power.imag
        elif form == ACTIVE or form == REACTIVE:  # noqa: SIM109
            power = voltage[rows.column[first]] * _current(rows, r, voltage).conjugate()
            value = power.real if form == ACTIVE else power.imag
        elif form == LINEAR:
            for e in range(first, rows.converter_start[r]):
                value += rows.coefficient[e].real * x[rows.column[e], 0]
        elif form == ANGLE:
            value = z[r] - (z[r] - DEGREES_PER_RADIAN * x[rows.column[first], 1] + 180.0) % 360.0 + 180.0
        else:
            current = _current(rows, r, voltage)
            magnitude = math.sqrt(current.real**2 + current.imag**2)
            if form == AMMETER:
                value = smoothed_magnitude(magnitude, knee[r])
            elif form == REAL:
                value = current.real
            else:
                value = current.imag
        if rows.converter_start[r] < rows.start[r + 1]:
            for e in range(rows.converter_start[r], rows.start[r + 1], 4):
                value += rows.coefficient[e].real * _converter_term(rows, r, e, x)[0]
        residual[r] = z[r] - value


@equation
def fill_jacobian(rows: Rows, x: Floats, knee: Floats, unit: Complexes, jacobian: Floats) -> None:
    """Fill `jacobian` with each entry's derivatives by the two states of its block.

    `unit` is scratch space for exp(j angle). To first order in I, every form of current or power is Re(conj(along) I).
    A power also depends on the voltage of its own node, which adds a term to its first entry.
    """
    column = rows.column
    coefficient = rows.coefficient
    for k in range(len(x)):
        unit[k] = complex(math.cos(x[k, 1]), math.sin(x[k, 1]))
    for r in range(len(rows.form)):
        form = rows.form[r]
        first = rows.start[r]
        end = rows.converter_start[r]
        if form <= ANGLE:
            for e in range(first, end):
                jacobian[e, 0] = coefficient[e].real if form == LINEAR else 0.0
                jacobian[e, 1] = 0.0 if form == LINEAR else DEGREES_PER_RADIAN
        elif first < end and not rows.shares_current[r]:
            # The Q row that shares this current is filled too. If there is none, its values are overwritten at once.
            q_first = rows.start[r + 1] if r + 1 < len(rows.form) and rows.shares_current[r + 1] else first
            current = 0j
            for e in range(first, end):
                current += coefficient[e] * unit[column[e]] * x[column[e], 0]
            direction = unit[column[first]] * (1.0 if form == ACTIVE else -1j)
            if form < AMMETER:
                along = direction * x[column[first], 0]
            elif form == AMMETER:
                along = current * (1.0 / max(math.sqrt(current.real**2 + current.imag**2), knee[r]))
            elif form == REAL:
                along = 1.0 + 0j
            else:
                along = 1j
            for e in range(first, end):
                term = along.conjugate() * coefficient[e] * unit[column[e]]
                vm = x[column[e], 0]
                jacobian[q_first - first + e, 0] = -term.imag
                jacobian[q_first - first + e, 1] = -term.real * vm
                jacobian[e, 0] = term.real
                jacobian[e, 1] = -term.imag * vm
            if form < AMMETER:
                local = direction.conjugate() * current
                jacobian[first, 0] += local.real
                jacobian[first, 1] += local.imag * x[column[first], 0]
                if q_first != first:
                    jacobian[q_first, 0] -= local.imag
                    jacobian[q_first, 1] += local.real * x[column[first], 0]
        for e in range(end, rows.start[r + 1], 4):
            factor = coefficient[e].real
            _, by_vm, by_vc, by_current, by_vdo = _converter_term(rows, r, e, x)
            jacobian[e, 0] = factor * by_current
            jacobian[e, 1] = factor * by_vdo
            jacobian[e + 1, 0] = factor * by_vc
            jacobian[e + 2, 0] = -factor * by_vc
            jacobian[e + 3, 0] = factor * by_vm
            jacobian[e + 1, 1] = jacobian[e + 2, 1] = jacobian[e + 3, 1] = 0.0

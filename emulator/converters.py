"""Average-value converters and their controls, in kV, kA and radians.

Every converter has a PI current controller on its firing angle alpha, between two limits. The upper limit of an
inverter is the angle that gives its extinction angle, behind a lag. A converter without an order is told the current
that the others imply for it, off by a margin, so it rests on its limit and sets the voltage until they fall short.

The states are the branch currents of the DC circuit, and then four for each converter: the integrator, the upper
limit, and the DC voltage through a fast and a slow filter.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..grid.arrays import Bools, Complexes, Floats, Ints
from ..grid.bridge import reactive
from ..grid.compiled import equation
from .dc_circuit import DcCircuit, balance, refactor
from .devices.base import limit

EXTINCTION_LAG_S = 0.02
RETURN_S = 0.05
FAST_FILTER_S = 0.04
SLOW_FILTER_S = 0.5
RECTIFIER_ALPHA_MAX = math.radians(150)
# The current order falls from whole to LOW_VOLTAGE_ORDER as the DC voltage falls between these shares of normal.
FULL_ORDER_ABOVE, LEAST_ORDER_BELOW, LOW_VOLTAGE_ORDER = 0.75, 0.3, 0.35
# Under this AC voltage the bridges fade into a by-pass; a current source would leave a faulted bus with no solution.
BYPASS_BELOW_PU = 0.3


class Converters(NamedTuple):
    """`order` is in MW or kA, and NaN without one. `share` maps the orders to the current of every converter."""

    node: Ints
    running: Bools
    role: Floats
    k_kv: Floats
    rc_ohm: Floats
    tap: Floats
    by_power: Bools
    order: Floats
    share: Floats
    margin: Floats
    current_max: Floats
    vd_normal: Floats
    alpha_min: Floats
    cos_gamma: Floats
    kp: Floats
    ki: Floats
    target: Floats
    error: Floats
    alpha: Floats
    vdo: Floats
    vc: Floats
    power: Complexes
    exact_q: bool
    base_mva: float


@equation
def fire(c: Converters, x: Floats) -> None:
    """Set each firing angle from the states."""
    count = len(c.node)
    integral = len(x) - 4 * count
    for k in range(count):
        c.target[k] = 0.0
        if c.running[k] and not math.isnan(c.order[k]):
            fast, slow = x[integral + 2 * count + k], x[integral + 3 * count + k]
            wanted = c.order[k] / max(slow, 0.5 * c.vd_normal[k]) if c.by_power[k] else c.order[k]
            health = limit(
                (fast / c.vd_normal[k] - LEAST_ORDER_BELOW) / (FULL_ORDER_ABOVE - LEAST_ORDER_BELOW), 0.0, 1.0
            )
            c.target[k] = min(wanted, c.current_max[k]) * (LOW_VOLTAGE_ORDER + (1.0 - LOW_VOLTAGE_ORDER) * health)
    for k in range(count):
        target = c.role[k] * c.margin[k]
        for other in range(count):
            target += c.share[k, other] * c.target[other]
        c.error[k] = x[k] - target
        c.alpha[k] = limit(x[integral + k] + c.kp[k] * c.error[k], c.alpha_min[k], x[integral + count + k])


@equation
def draw_converters(c: Converters, x: Floats, voltage: Complexes, current: Complexes) -> None:
    for k in range(len(c.node)):
        v, direct = voltage[c.node[k]], max(x[k], 0.0)
        vm = max(math.sqrt(v.real**2 + v.imag**2), 1e-9)
        vdo = c.vdo[k] = c.k_kv[k] * vm / c.tap[k] * min(vm / BYPASS_BELOW_PU, 1.0)
        vc = c.vc[k] = max(vdo * math.cos(c.alpha[k]) - c.rc_ohm[k] * direct, -vdo)
        c.power[k] = complex(vc * direct, reactive(vc, direct, vdo, c.rc_ohm[k], c.exact_q)[0])
        current[c.node[k]] -= c.power[k].conjugate() * v * (1.0 / (c.base_mva * vm * vm))


@equation
def converter_rates(c: Converters, circuit: DcCircuit, x: Floats, dx: Floats) -> None:
    count, branches = len(c.node), len(circuit.ohm)
    for k in range(branches):
        dx[k] = circuit.per_henry[k] * ((c.vc[k] if k < count else 0.0) - circuit.ohm[k] * x[k])
    balance(circuit, dx[:branches])
    for k in range(count):
        integral, upper, fast, slow = (
            branches + k,
            branches + count + k,
            branches + 2 * count + k,
            branches + 3 * count + k,
        )
        held = x[integral] >= x[upper] if c.error[k] > 0.0 else x[integral] <= c.alpha_min[k]
        dx[integral] = 0.0 if held or not c.running[k] else c.ki[k] * c.error[k]
        if c.running[k] and c.role[k] * c.error[k] < 0.0 and c.margin[k] > 0.0:
            # The margin alone would wind the integrator back over seconds, with the link at low voltage all along.
            rest = c.alpha_min[k] if c.role[k] > 0.0 else x[upper]
            dx[integral] += min(abs(c.error[k]) / c.margin[k], 1.0) * (rest - x[integral]) / RETURN_S
        highest = RECTIFIER_ALPHA_MAX
        if c.role[k] < 0.0:
            cosine = 2.0 * c.rc_ohm[k] * max(x[k], 0.0) / c.vdo[k] - c.cos_gamma[k]
            highest = max(math.acos(min(cosine, 1.0)), c.alpha_min[k])
        dx[upper] = (highest - x[upper]) / EXTINCTION_LAG_S
        vd = c.role[k] * _across(circuit, k)
        dx[fast] = ((vd if c.running[k] else 0.0) - x[fast]) / FAST_FILTER_S
        dx[slow] = ((vd if x[fast] > FULL_ORDER_ABOVE * c.vd_normal[k] else x[slow]) - x[slow]) / SLOW_FILTER_S


@equation
def commutate(c: Converters, circuit: DcCircuit, x: Floats, changed: bool) -> None:
    """Between steps: a valve stops when its current would reverse, and starts when its voltage is forward."""
    count, branches = len(c.node), len(circuit.ohm)
    for k in range(count):
        x[branches + k] = min(x[branches + k], x[branches + count + k])
        conducts = c.running[k] and (x[k] > -1e-7 if circuit.conducting[k] else c.vc[k] > _across(circuit, k))
        changed |= conducts != circuit.conducting[k]
        circuit.conducting[k] = conducts
    if changed:
        refactor(circuit)
    balance(circuit, x[:branches])


@equation
def _across(circuit: DcCircuit, k: int) -> float:
    return float(circuit.potential[circuit.to_node[k]].real - circuit.potential[circuit.from_node[k]].real)

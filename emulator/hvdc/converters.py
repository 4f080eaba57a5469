"""Average-value converters and their controls, in kV, kA and radians.

Every converter has a PI current controller on its firing angle alpha, between two limits. The upper limit of an
inverter is the angle that gives its extinction angle, behind a lag, or a constant one. Each converter is told the
current that the orders imply for it. For one that `sets_voltage` this is off by a margin, so it rests on its limit
until the others fall short.

After the states of the DC circuit come five rows, each with one state for every converter.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ...grid.arrays import Bools, Complexes, Floats, Ints
from ...grid.bridge import reactive
from ...grid.runtime.compiled import equation
from ..devices.blocks import limit
from .circuit import DcCircuit, circuit_rates, keep_flux, refactor

# The integrator, the upper limit, the DC voltage through a fast and a slow filter, and the balancing of the margin.
ROWS = ("integral", "upper_limit", "fast_voltage", "slow_voltage", "balance")
INTEGRAL, UPPER, FAST, SLOW, BALANCE = range(len(ROWS))

DEFAULT_LAG_S = 0.02
RETURN_S = 0.05
# Under this share of its normal voltage a link is recovering, and its voltage is built up with this time constant.
RECOVERING_BELOW, RECOVERY_S = 0.9, 0.1
FAST_FILTER_S = 0.04
SLOW_FILTER_S = 0.5
BALANCE_S = 0.5
RECTIFIER_ALPHA_MAX = math.radians(150)
# The margin leaves a lightly loaded converter the rest of its current.
MARGIN_OF_OWN = 0.3
# Under this AC voltage the bridges fade into a by-pass; a current source would leave a faulted bus with no solution.
BYPASS_BELOW_PU = 0.3
# A commutation failure shorts the DC side for at least this long, and the inverter returns with more gamma.
FAILURE_S, FAILURE_ADVANCE = 0.04, math.radians(20)


class Converters(NamedTuple):
    """`order` is in MW or kA, and `ramped` is on its way there. `share` maps the orders to every converter's current.

    `forced` is a firing angle from outside the controls, or NaN. `failing_s` is above zero in a commutation failure.
    """

    node: Ints
    running: Bools
    bypassed: Bools
    pole: Ints
    role: Floats
    k_kv: Floats
    rc_ohm: Floats
    tap: Floats
    ordered: Bools
    sets_voltage: Bools
    by_power: Bools
    order: Floats
    ramp: Floats
    ramped: Floats
    share: Floats
    margin: Floats
    current_max: Floats
    least_share: Floats
    vd_normal: Floats
    vdcol: Floats
    alpha_min: Floats
    gamma: Floats
    beta_limit: Floats
    gamma_lag_s: Floats
    current_error: Floats
    cos_failure: Floats
    kp: Floats
    ki: Floats
    forced: Floats
    failing_s: Floats
    target: Floats
    shortfall: Floats
    own_margin: Floats
    error: Floats
    wanted: Floats
    alpha: Floats
    vdo: Floats
    vc: Floats
    power: Complexes
    exact_q: bool
    base_mva: float


@equation
def _at(c: Converters, x: Floats, row: int, k: int) -> int:
    return len(x) + (row - len(ROWS)) * len(c.node) + k


@equation
def _current_orders(c: Converters, x: Floats) -> None:
    """A power order is divided by the filtered voltage, and every order falls with the voltage."""
    for k in range(len(c.node)):
        c.target[k] = 0.0
        if c.running[k] and c.ordered[k]:
            fast, slow, (least_below, full_above, least) = x[_at(c, x, FAST, k)], x[_at(c, x, SLOW, k)], c.vdcol[k]
            wanted = c.ramped[k] / max(slow, 0.5 * c.vd_normal[k]) if c.by_power[k] else c.ramped[k]
            health = limit((fast / c.vd_normal[k] - least_below) / (full_above - least_below), 0.0, 1.0)
            c.target[k] = min(wanted, c.current_max[k]) * (least + (1.0 - least) * health)


@equation
def _balance_orders(c: Converters) -> None:
    """Cut the orders that would overload a converter which takes the rest, or that would leave it without current."""
    count = len(c.node)
    for k in range(count):
        if c.running[k] and not c.ordered[k]:
            feeding = taking = 0.0
            for other in range(count):
                feeding += max(c.share[k, other] * c.target[other], 0.0)
                taking -= min(c.share[k, other] * c.target[other], 0.0)
            fed = min(1.0, (c.current_max[k] + taking) / max(feeding, 1e-12))
            taken = min(1.0, (1.0 - c.least_share[k]) * feeding / max(taking, 1e-12))
            for other in range(count):
                if abs(c.share[k, other]) > 0.01:
                    c.target[other] *= fed if c.share[k, other] > 0.0 else taken


@equation
def fire(c: Converters, x: Floats) -> None:
    """Set the angle that each current controller wants, from the states."""
    _current_orders(c, x)
    _balance_orders(c)
    for k in range(len(c.node)):
        implied = 0.0
        for other in range(len(c.node)):
            implied += c.share[k, other] * c.target[other]
        c.shortfall[k] = implied - x[k]
        c.own_margin[k] = min(c.margin[k], MARGIN_OF_OWN * max(implied, 0.0)) if c.sets_voltage[k] else 0.0
        c.error[k] = -c.shortfall[k] - c.role[k] * c.own_margin[k] * (1.0 - x[_at(c, x, BALANCE, k)])
        c.wanted[k] = x[_at(c, x, INTEGRAL, k)] + c.kp[k] * c.error[k]


@equation
def _highest(c: Converters, k: int, direct: float) -> float:
    """The upper limit that alpha is heading for. With current-error control, gamma grows as the current falls short."""
    if c.role[k] > 0.0:
        return RECTIFIER_ALPHA_MAX
    more = c.current_error[k] * limit(c.shortfall[k] / c.own_margin[k], 0.0, 1.0) if c.own_margin[k] > 0.0 else 0.0
    if c.failing_s[k] > 0.0:
        more += FAILURE_ADVANCE
    elif not math.isnan(c.beta_limit[k]):
        return float(c.beta_limit[k] - more)
    cosine = 2.0 * c.rc_ohm[k] * direct / c.vdo[k] - math.cos(c.gamma[k] + more)
    return max(math.acos(min(cosine, 1.0)), float(c.alpha_min[k]))


@equation
def draw_converters(c: Converters, x: Floats, voltage: Complexes, current: Complexes) -> None:
    for k in range(len(c.node)):
        v, direct = voltage[c.node[k]], max(x[k], 0.0)
        vm = max(math.sqrt(v.real**2 + v.imag**2), 1e-9)
        vdo = c.vdo[k] = c.k_kv[k] * vm / c.tap[k] * min(vm / BYPASS_BELOW_PU, 1.0)
        upper = x[_at(c, x, UPPER, k)] if c.gamma_lag_s[k] else _highest(c, k, direct)
        wanted = c.wanted[k] if c.running[k] else 0.5 * math.pi
        c.alpha[k] = limit(wanted, c.alpha_min[k], upper) if math.isnan(c.forced[k]) else c.forced[k]
        if c.failing_s[k] > 0.0 or not c.running[k]:
            c.vc[k] = c.power[k] = 0.0
            continue
        vc = c.vc[k] = max(vdo * math.cos(c.alpha[k]) - c.rc_ohm[k] * direct, -vdo)
        c.power[k] = complex(vc * direct, reactive(vc, direct, vdo, c.rc_ohm[k], c.exact_q)[0])
        current[c.node[k]] -= c.power[k].conjugate() * v * (1.0 / (c.base_mva * vm * vm))


@equation
def converter_rates(c: Converters, circuit: DcCircuit, x: Floats, dx: Floats) -> None:
    circuit_rates(circuit, c.vc, x, dx)
    for k in range(len(c.node)):
        integral, upper, fast, slow = (
            _at(c, x, INTEGRAL, k),
            _at(c, x, UPPER, k),
            _at(c, x, FAST, k),
            _at(c, x, SLOW, k),
        )
        # Between the limits this is ki times the error. On a limit, the integrator follows the angle.
        dx[integral] = (c.alpha[k] - x[integral]) * c.ki[k] / c.kp[k]
        if c.running[k] and math.isnan(c.forced[k]):
            # The margin alone would wind the integrators back over seconds, with the link at low voltage all along.
            if c.role[k] * c.error[k] < 0.0 < c.own_margin[k]:
                dx[integral] += min(abs(c.error[k]) / c.own_margin[k], 1.0) * _to_rest(c, x, k) / RETURN_S
            elif not c.sets_voltage[k] and x[fast] < RECOVERING_BELOW * c.vd_normal[k]:
                dx[integral] -= c.role[k] * _recovery(c, x, k)
        dx[upper] = (_highest(c, k, max(x[k], 0.0)) - x[upper]) / (c.gamma_lag_s[k] or DEFAULT_LAG_S)
        vd = c.role[k] * _across(circuit, k)
        dx[fast] = ((vd if c.running[k] else 0.0) - x[fast]) / FAST_FILTER_S
        dx[slow] = ((vd if x[fast] > c.vdcol[k, 1] * c.vd_normal[k] else x[slow]) - x[slow]) / SLOW_FILTER_S
        dx[_at(c, x, BALANCE, k)] = _imbalance(c, k) / BALANCE_S


@equation
def _to_rest(c: Converters, x: Floats, k: int) -> float:
    """From the integrator to the limit at which the converter gives its highest voltage."""
    return float((c.alpha_min[k] if c.role[k] > 0.0 else x[_at(c, x, UPPER, k)]) - x[_at(c, x, INTEGRAL, k)])


@equation
def _recovery(c: Converters, x: Floats, k: int) -> float:
    """How fast those that hold the currents of a pole raise its voltage together, while a voltage setter is in control.

    It ends when one of them has no room left, so that it leaves no error in a steady state.
    """
    taken, room = 0.0, math.pi
    for other in range(len(c.node)):
        if c.running[other] and c.pole[other] == c.pole[k]:
            if not c.sets_voltage[other]:
                room = min(room, -c.role[other] * _to_rest(c, x, other) if math.isnan(c.forced[other]) else 0.0)
            elif c.own_margin[other] > 0.0:
                taken = max(taken, -2.0 * c.role[other] * c.shortfall[other] / c.own_margin[other] - 1.0)
    return min(taken, 1.0) * max(room, 0.0) / RECOVERY_S


@equation
def _imbalance(c: Converters, k: int) -> float:
    """Of voltage-setting converters in parallel, one that has fallen back by its margin gets that margin back."""
    if c.own_margin[k] == 0.0:
        return 0.0
    total = peers = 0.0
    for other in range(len(c.node)):
        if c.own_margin[other] > 0.0 and c.pole[other] == c.pole[k] and c.role[other] == c.role[k]:
            total += c.shortfall[other]
            peers += 1.0
    return float(c.role[k] * (total / peers - c.shortfall[k]) / c.own_margin[k])


@equation
def follow_ramps(c: Converters, seconds: float) -> None:
    for k in range(len(c.node)):
        c.ramped[k] += limit(c.order[k] - c.ramped[k], -c.ramp[k] * seconds, c.ramp[k] * seconds) if seconds else 0.0


@equation
def commutate(c: Converters, circuit: DcCircuit, x: Floats, seconds: float) -> bool:
    """Between steps, `seconds` apart, or with none after a change. True if an inverter has begun or ceased to fail.

    A valve stops when its current would reverse, and starts when its voltage is forward.
    """
    changed, news = seconds == 0.0, False
    for k in range(len(c.node)):
        forward = x[k] > -1e-7 if circuit.conducting[k] else c.vc[k] > _across(circuit, k)
        conducts = (c.running[k] or c.bypassed[k]) and forward
        changed |= conducts != circuit.conducting[k]
        circuit.conducting[k] = conducts
        cos_gamma = 2.0 * c.rc_ohm[k] * x[k] / c.vdo[k] - math.cos(c.alpha[k])
        inverts = c.running[k] and c.role[k] < 0.0 and x[k] > 1e-3
        if c.failing_s[k] > 0.0:
            c.failing_s[k] = max(c.failing_s[k] - seconds, 1e-9)
            if c.failing_s[k] == 1e-9 and not (inverts and cos_gamma > math.cos(c.gamma[k])):
                c.failing_s[k], news = 0.0, True
        elif inverts and cos_gamma > c.cos_failure[k] and seconds:
            c.failing_s[k], news = FAILURE_S, True
    if changed:
        refactor(circuit)
    keep_flux(circuit, x[: len(circuit.ohm)])
    return news


@equation
def _across(circuit: DcCircuit, k: int) -> float:
    return float(circuit.potential[circuit.to_node[k]].real - circuit.potential[circuit.from_node[k]].real)

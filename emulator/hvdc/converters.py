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
from .circuit import DcCircuit, circuit_rates, conserve_flux, refactor

# The integrator, the upper limit, the DC voltage through a fast and a slow filter, and the balancing of the margin.
ROWS = ("integral", "upper_limit", "fast_voltage", "slow_voltage", "balance")
INTEGRAL, UPPER, FAST, SLOW, BALANCE = range(len(ROWS))

DEFAULT_LAG_S = 0.02
# The time in which a voltage setter's integrator returns to its limit, once the others hold the current again.
RETURN_S = 0.05
# Under this share of its normal voltage a link is recovering, and its voltage is built up with this time constant.
RECOVERING_BELOW = 0.9
RECOVERY_S = 0.1
FAST_FILTER_S = 0.04
SLOW_FILTER_S = 0.5
BALANCE_S = 0.5
RECTIFIER_ALPHA_MAX = math.radians(150)
# The margin leaves a lightly loaded converter the rest of its current.
MAX_MARGIN_SHARE = 0.3
# Under this AC voltage the bridges fade into a by-pass; a current source would leave a faulted bus with no solution.
BYPASS_BELOW_PU = 0.3
# A commutation failure shorts the DC side for at least this long, and the inverter returns with more gamma.
FAILURE_S = 0.04
FAILURE_ADVANCE = math.radians(20)
# What is left of `failing_s` once that time is over, until the inverter can commutate again.
_FAILURE_WAITING_S = 1e-9


class Converters(NamedTuple):
    """The arrays of all converters, as the kernels take them."""

    node: Ints
    running: Bools
    bypassed: Bools
    pole: Ints
    role: Floats  # 1 for a rectifier, and -1 for an inverter
    k_kv: Floats  # the ideal no-load DC voltage at 1 pu and a tap of 1
    rc_ohm: Floats  # the commutation resistance
    tap: Floats

    # The orders.
    has_order: Bools  # a converter without one takes the rest of its pole's current
    sets_voltage: Bools
    by_power: Bools
    order: Floats  # in MW or kA
    ramp_per_s: Floats
    ramped: Floats  # the order on its way to `order`
    order_shares: Floats  # maps the orders to every converter's current
    margin: Floats  # the current margin of its pole
    current_max: Floats
    min_current_share: Floats
    vd_normal: Floats
    # The voltage-dependent current order limit, in shares of `vd_normal` and of the order.
    vdcol_least_below: Floats
    vdcol_full_above: Floats
    vdcol_least_order: Floats

    # The settings of the firing control.
    alpha_min: Floats
    gamma: Floats
    beta_limit: Floats  # the constant upper limit of alpha, or NaN for an inverter that holds gamma
    gamma_lag_s: Floats
    current_error: Floats  # the gamma that current-error control adds at a full margin
    cos_failure: Floats  # the cosine of the gamma under which commutation fails
    kp: Floats
    ki: Floats
    forced_alpha: Floats  # a firing angle from outside the controls, or NaN

    # What the kernels work out.
    failing_s: Floats  # above zero in a commutation failure
    order_ka: Floats  # the current order after all its limits
    shortfall: Floats  # the current that the orders imply, less the actual one
    active_margin: Floats  # zero unless the converter sets the voltage
    error: Floats
    alpha_order: Floats  # the current controller's output, before the limits
    alpha: Floats
    vdo: Floats  # the ideal no-load DC voltage
    vc: Floats  # the DC voltage of the bridges
    power: Complexes  # drawn from the AC side, in MVA

    exact_q: bool
    base_mva: float


@equation
def _state_index(c: Converters, x: Floats, row: int, k: int) -> int:
    """Return the place in `x` of converter k's state in one of `ROWS`."""
    return len(x) + (row - len(ROWS)) * len(c.node) + k


@equation
def _current_orders(c: Converters, x: Floats) -> None:
    """Set `order_ka`. A power order is divided by the filtered voltage, and every order falls with the voltage."""
    for k in range(len(c.node)):
        c.order_ka[k] = 0.0
        if c.running[k] and c.has_order[k]:
            fast, slow = x[_state_index(c, x, FAST, k)], x[_state_index(c, x, SLOW, k)]
            least_below, full_above, least = c.vdcol_least_below[k], c.vdcol_full_above[k], c.vdcol_least_order[k]
            wanted = c.ramped[k] / max(slow, 0.5 * c.vd_normal[k]) if c.by_power[k] else c.ramped[k]
            vdcol_share = limit((fast / c.vd_normal[k] - least_below) / (full_above - least_below), 0.0, 1.0)
            c.order_ka[k] = min(wanted, c.current_max[k]) * (least + (1.0 - least) * vdcol_share)


@equation
def _balance_orders(c: Converters) -> None:
    """Cut the current orders that would overload a pole's voltage-setting converter, or leave it without current."""
    count = len(c.node)
    for k in range(count):
        if c.running[k] and not c.has_order[k]:
            feeding = taking = 0.0
            for other in range(count):
                feeding += max(c.order_shares[k, other] * c.order_ka[other], 0.0)
                taking -= min(c.order_shares[k, other] * c.order_ka[other], 0.0)
            fed = min(1.0, (c.current_max[k] + taking) / max(feeding, 1e-12))
            taken = min(1.0, (1.0 - c.min_current_share[k]) * feeding / max(taking, 1e-12))
            for other in range(count):
                if abs(c.order_shares[k, other]) > 0.01:
                    c.order_ka[other] *= fed if c.order_shares[k, other] > 0.0 else taken


@equation
def update_firing_orders(c: Converters, x: Floats) -> None:
    """Set the angle that each current controller wants, from the states."""
    _current_orders(c, x)
    _balance_orders(c)
    for k in range(len(c.node)):
        implied = 0.0
        for other in range(len(c.node)):
            implied += c.order_shares[k, other] * c.order_ka[other]
        c.shortfall[k] = implied - x[k]
        c.active_margin[k] = min(c.margin[k], MAX_MARGIN_SHARE * max(implied, 0.0)) if c.sets_voltage[k] else 0.0
        c.error[k] = -c.shortfall[k] - c.role[k] * c.active_margin[k] * (1.0 - x[_state_index(c, x, BALANCE, k)])
        c.alpha_order[k] = x[_state_index(c, x, INTEGRAL, k)] + c.kp[k] * c.error[k]


@equation
def _alpha_ceiling(c: Converters, k: int, dc_ka: float) -> float:
    """Return the upper limit that alpha is heading for.

    With current-error control, gamma grows as the current falls short.
    """
    if c.role[k] > 0.0:
        return RECTIFIER_ALPHA_MAX
    extra_gamma = (
        c.current_error[k] * limit(c.shortfall[k] / c.active_margin[k], 0.0, 1.0) if c.active_margin[k] > 0.0 else 0.0
    )
    if c.failing_s[k] > 0.0:
        extra_gamma += FAILURE_ADVANCE
    elif not math.isnan(c.beta_limit[k]):
        return float(c.beta_limit[k] - extra_gamma)
    cosine = 2.0 * c.rc_ohm[k] * dc_ka / c.vdo[k] - math.cos(c.gamma[k] + extra_gamma)
    return max(math.acos(min(cosine, 1.0)), float(c.alpha_min[k]))


@equation
def draw_converters(c: Converters, x: Floats, voltage: Complexes, current: Complexes) -> None:
    """Set each converter's firing angle and DC voltage at these AC voltages, and take its current from its node."""
    for k in range(len(c.node)):
        v, dc_ka = voltage[c.node[k]], max(x[k], 0.0)
        vm = max(math.sqrt(v.real**2 + v.imag**2), 1e-9)
        vdo = c.vdo[k] = c.k_kv[k] * vm / c.tap[k] * min(vm / BYPASS_BELOW_PU, 1.0)
        upper = x[_state_index(c, x, UPPER, k)] if c.gamma_lag_s[k] else _alpha_ceiling(c, k, dc_ka)
        wanted = c.alpha_order[k] if c.running[k] else 0.5 * math.pi
        c.alpha[k] = limit(wanted, c.alpha_min[k], upper) if math.isnan(c.forced_alpha[k]) else c.forced_alpha[k]
        if c.failing_s[k] > 0.0 or not c.running[k]:
            c.vc[k] = c.power[k] = 0.0
            continue
        vc = c.vc[k] = max(vdo * math.cos(c.alpha[k]) - c.rc_ohm[k] * dc_ka, -vdo)
        c.power[k] = complex(vc * dc_ka, reactive(vc, dc_ka, vdo, c.rc_ohm[k], c.exact_q)[0])
        current[c.node[k]] -= c.power[k].conjugate() * v * (1.0 / (c.base_mva * vm * vm))


@equation
def converter_rates(c: Converters, circuit: DcCircuit, x: Floats, dx: Floats) -> None:
    """Set the rates of the DC circuit and of the converters' controls."""
    circuit_rates(circuit, c.vc, x, dx)
    for k in range(len(c.node)):
        integral = _state_index(c, x, INTEGRAL, k)
        upper = _state_index(c, x, UPPER, k)
        fast = _state_index(c, x, FAST, k)
        slow = _state_index(c, x, SLOW, k)
        # Between the limits this is ki times the error. On a limit, the integrator follows the angle.
        dx[integral] = (c.alpha[k] - x[integral]) * c.ki[k] / c.kp[k]
        if c.running[k] and math.isnan(c.forced_alpha[k]):
            # The margin alone would wind the integrators back over seconds, with the link at low voltage all along.
            if c.role[k] * c.error[k] < 0.0 < c.active_margin[k]:
                dx[integral] += min(abs(c.error[k]) / c.active_margin[k], 1.0) * _distance_to_limit(c, x, k) / RETURN_S
            elif not c.sets_voltage[k] and x[fast] < RECOVERING_BELOW * c.vd_normal[k]:
                dx[integral] -= c.role[k] * _recovery_rate(c, x, k)
        dx[upper] = (_alpha_ceiling(c, k, max(x[k], 0.0)) - x[upper]) / (c.gamma_lag_s[k] or DEFAULT_LAG_S)
        vd = c.role[k] * _dc_voltage(circuit, k)
        dx[fast] = ((vd if c.running[k] else 0.0) - x[fast]) / FAST_FILTER_S
        dx[slow] = ((vd if x[fast] > c.vdcol_full_above[k] * c.vd_normal[k] else x[slow]) - x[slow]) / SLOW_FILTER_S
        dx[_state_index(c, x, BALANCE, k)] = _margin_imbalance(c, k) / BALANCE_S


@equation
def _distance_to_limit(c: Converters, x: Floats, k: int) -> float:
    """Return the angle from the integrator to the limit at which the converter gives its highest voltage."""
    return float(
        (c.alpha_min[k] if c.role[k] > 0.0 else x[_state_index(c, x, UPPER, k)]) - x[_state_index(c, x, INTEGRAL, k)]
    )


@equation
def _recovery_rate(c: Converters, x: Floats, k: int) -> float:
    """Return how fast the converters that hold a pole's currents raise its voltage, while a voltage setter is in
    control.

    The recovery ends when one of them has no room left, so that it leaves no error in a steady state.
    """
    taken = 0.0
    room = math.pi
    for other in range(len(c.node)):
        if c.running[other] and c.pole[other] == c.pole[k]:
            if not c.sets_voltage[other]:
                room = min(
                    room, -c.role[other] * _distance_to_limit(c, x, other) if math.isnan(c.forced_alpha[other]) else 0.0
                )
            elif c.active_margin[other] > 0.0:
                taken = max(taken, -2.0 * c.role[other] * c.shortfall[other] / c.active_margin[other] - 1.0)
    return min(taken, 1.0) * max(room, 0.0) / RECOVERY_S


@equation
def _margin_imbalance(c: Converters, k: int) -> float:
    """Return how far converter k has fallen behind the voltage setters in parallel with it, in margins.

    One that has fallen back by its margin gets that margin back.
    """
    if c.active_margin[k] == 0.0:
        return 0.0
    total = peers = 0.0
    for other in range(len(c.node)):
        if c.active_margin[other] > 0.0 and c.pole[other] == c.pole[k] and c.role[other] == c.role[k]:
            total += c.shortfall[other]
            peers += 1.0
    return float(c.role[k] * (total / peers - c.shortfall[k]) / c.active_margin[k])


@equation
def follow_ramps(c: Converters, seconds: float) -> None:
    """Move each `ramped` order towards its `order`, for this long."""
    for k in range(len(c.node)):
        c.ramped[k] += (
            limit(c.order[k] - c.ramped[k], -c.ramp_per_s[k] * seconds, c.ramp_per_s[k] * seconds) if seconds else 0.0
        )


@equation
def commutate(c: Converters, circuit: DcCircuit, x: Floats, seconds: float) -> bool:
    """Start and stop the valves, and return whether an inverter has begun or ceased to fail commutation.

    Call it between steps that are `seconds` apart, or with 0 after a change. A valve stops when its current would
    reverse, and starts when its voltage is forward.
    """
    changed = seconds == 0.0
    failure_changed = False
    for k in range(len(c.node)):
        forward = x[k] > -1e-7 if circuit.conducting[k] else c.vc[k] > _dc_voltage(circuit, k)
        conducts = (c.running[k] or c.bypassed[k]) and forward
        changed |= conducts != circuit.conducting[k]
        circuit.conducting[k] = conducts
        cos_gamma = 2.0 * c.rc_ohm[k] * x[k] / c.vdo[k] - math.cos(c.alpha[k])
        inverts = c.running[k] and c.role[k] < 0.0 and x[k] > 1e-3
        if c.failing_s[k] > 0.0:
            c.failing_s[k] = max(c.failing_s[k] - seconds, _FAILURE_WAITING_S)
            if c.failing_s[k] == _FAILURE_WAITING_S and not (inverts and cos_gamma > math.cos(c.gamma[k])):
                c.failing_s[k] = 0.0
                failure_changed = True
        elif inverts and cos_gamma > c.cos_failure[k] and seconds:
            c.failing_s[k] = FAILURE_S
            failure_changed = True
    if changed:
        refactor(circuit)
    conserve_flux(circuit, x[: len(circuit.ohm)])
    return failure_changed


@equation
def _dc_voltage(circuit: DcCircuit, k: int) -> float:
    """Return the voltage across converter k's DC terminals, from anode to cathode."""
    return float(circuit.potential[circuit.to_node[k]].real - circuit.potential[circuit.from_node[k]].real)

"""The DC system's start from the power flow: the converters' settings, the circuit, and the states at rest."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Bools, Floats, bools, floats
from ...grid.dc import BYPASS_OHM
from ...grid.state import GridState
from ...grid.telemetry.metering import DEFAULT_OVERLOAD
from ...grid.topology import Topology
from ..devices.base import State
from .circuit import DcCircuit, branches_of, build_circuit
from .converters import DEFAULT_LAG_S, FAST_FILTER_S, RECTIFIER_ALPHA_MAX, SLOW_FILTER_S, Converters
from .loops import loop_henry

INVERTER_ALPHA_MIN = math.radians(100)
DEFAULT_MARGIN_PCT = 10.0
# Alpha or gamma, where the case states none.
TYPICAL_ANGLE_DEG = 17.0
# A converter that takes the rest keeps this share of its pole's current, or less if it starts with little.
MIN_CURRENT_SHARE = 0.1
# Where the case gives no gains: the current loop's bandwidth, and ki / kp as at Foz (Oliveira, 1996, table 1).
TYPICAL_BANDWIDTH_RAD_S = (40.0, 100.0)
TYPICAL_RESET_PER_S = 25.0
# An inverter at constant gamma is a negative resistance of Rc, which the gain must outweigh, also in parallel.
TYPICAL_GAIN_OVER_RC = 2.5
# A shorter lag on the inverter's limit is taken as none.
MIN_GAMMA_LAG_S = 1e-3


class DcStart(NamedTuple):
    """The DC system at rest. `loop_henry` is the inductance that each converter drives."""

    converters: Converters
    circuit: DcCircuit
    states: list[State]
    loop_henry: Floats


def order_shares(topology: Topology, running: Bools, has_order: Bools) -> Floats:
    """Return each converter's current for a unit order at each. Those without one are voltage sources behind Rc."""
    dc = topology.dc
    terminals = dc.incidence()
    siemens = (running & ~has_order) / np.maximum(dc.rc_ohm, 1e-3)
    matrix = dc.conductance(running) + terminals @ (siemens[:, None] * terminals.T)
    voltage = np.linalg.lstsq(matrix, terminals * (running & has_order), rcond=1e-13)[0]
    return np.asarray(np.diag(has_order * 1.0) - siemens[:, None] * (terminals.T @ voltage), np.float64)


def start_dc(solved: GridState, sets_voltage: Bools) -> DcStart:
    """Return the DC system at rest at a solved state.

    A converter that starts blocked is given the operating point that it would have at 1 pu.
    """
    topology = solved.topology
    grid = topology.grid
    dc = topology.dc
    start = solved.dc
    records = grid.network.converters
    running = topology.running
    count = len(running)
    has_order = ~np.isnan(dc.order)
    is_rectifier = dc.mode_sign > 0

    # The voltages and the currents.
    vdo = dc.no_load_kv / start.tap * np.where(running, np.abs(solved.voltage[topology.converter_node]), 1)
    terminal_kv = dc.mode_sign * (start.node_kv[dc.cathode] - start.node_kv[dc.anode])
    vd = np.where(running, np.maximum(terminal_kv, 1e-3 * vdo), 0.9 * vdo)
    planned_ka = order_shares(topology, np.ones(count, np.bool_), has_order) @ np.nan_to_num(start.order_ka)
    current_ka = np.maximum(np.where(running, start.current_ka, planned_ka), 0)
    order = np.where(has_order, np.where(dc.by_power, start.order_mw, start.order_ka), current_ka)

    # The ratings, and the circuit whose typical inductances follow from them.
    given_rating_ka = floats(record.rated_a for record in records) / 1e3
    rated_ka = np.fmax(given_rating_ka, current_ka)
    pole_ka = floats(rated_ka[dc.pole == pole].max() for pole in dc.pole)
    overload = 1 + floats(record.overload_pct for record in records) / 100
    margin_pct = floats(record.margin_pct or DEFAULT_MARGIN_PCT for record in records)
    pole_margin = floats(margin_pct[has_order & (dc.pole == pole)].max(initial=1) / 100 for pole in dc.pole)
    circuit = build_circuit(grid, rated_ohm=np.where(pole_ka > 1e-3, vd / np.maximum(pole_ka, 1e-3), 0))
    henry = loop_henry(circuit, branches_of(grid))

    # The angles. `angle` and `min_angle` are alpha at a rectifier, and gamma at an inverter.
    def alpha_for(gamma: Floats) -> Floats:
        return np.arccos(np.clip(2 * dc.rc_ohm * start.current_ka / vdo - np.cos(gamma), -1, 1))

    nominal_angle = np.radians(floats(record.angle_deg or TYPICAL_ANGLE_DEG for record in records))
    angle = np.where(running, start.angle_rad, nominal_angle)
    min_angle = np.where(sets_voltage, angle, np.minimum(dc.angle_min_rad, angle))
    alpha = np.where(is_rectifier, angle, alpha_for(angle))
    alpha_max = np.where(is_rectifier, RECTIFIER_ALPHA_MAX, alpha_for(min_angle))
    failure_gamma = np.minimum(np.radians(floats(record.fails_below_deg for record in records)), min_angle / 2)

    # The current controllers' gains.
    given_kp = floats(record.kp_rad_per_ka for record in records)
    given_ki = floats(record.ki_rad_per_ka_s for record in records)
    typical_gain_ohm = np.clip(TYPICAL_GAIN_OVER_RC * dc.rc_ohm, *np.outer(TYPICAL_BANDWIDTH_RAD_S, henry))
    kp = np.where(np.isnan(given_kp), typical_gain_ohm / (vdo * np.maximum(np.sin(alpha), 0.25)), given_kp)

    converters = Converters(
        node=topology.converter_node.copy(),
        running=running.copy(),
        bypassed=dc.bypassed(running),
        pole=dc.pole.copy(),
        role=dc.mode_sign,
        k_kv=dc.no_load_kv,
        rc_ohm=dc.rc_ohm,
        tap=start.tap.copy(),
        has_order=has_order,
        sets_voltage=sets_voltage,
        by_power=dc.by_power.copy(),
        order=order,
        ramp_per_s=floats((record.ramp_per_s for record in records), np.inf) / np.where(dc.by_power, 1, 1e3),
        ramped=order.copy(),
        order_shares=np.zeros((count, count)),
        margin=pole_margin * pole_ka,
        current_max=np.where(np.isnan(given_rating_ka), DEFAULT_OVERLOAD * pole_ka, rated_ka) * overload,
        min_current_share=np.minimum(MIN_CURRENT_SHARE, 0.25 * current_ka / np.maximum(pole_ka, 1e-9)),
        vd_normal=vd,
        vdcol_least_below=floats(record.vdcol.least_below_pct for record in records) / 100,
        vdcol_full_above=floats(record.vdcol.full_above_pct for record in records) / 100,
        vdcol_least_order=floats(record.vdcol.order_pct for record in records) / 100,
        alpha_min=np.where(is_rectifier, min_angle, np.minimum(INVERTER_ALPHA_MIN, alpha - 0.1)),
        gamma=min_angle,
        beta_limit=np.where(bools(record.inverter_holds == "beta" for record in records), alpha_max, np.nan),
        gamma_lag_s=floats(record.gamma_lag_s if record.gamma_lag_s > MIN_GAMMA_LAG_S else 0.0 for record in records),
        current_error=np.radians(floats(record.current_error_deg for record in records)),
        cos_failure=np.cos(failure_gamma) + 1e-9,
        kp=kp,
        ki=np.where(np.isnan(given_ki), TYPICAL_RESET_PER_S * kp, given_ki),
        forced_alpha=np.full(count, np.nan),
        failing_s=np.zeros(count),
        order_ka=np.zeros(count),
        shortfall=np.zeros(count),
        active_margin=np.zeros(count),
        error=np.zeros(count),
        alpha_order=alpha.copy(),
        alpha=alpha,
        vdo=vdo,
        vc=dc.mode_sign * vd + dc.r_ohm * start.current_ka,
        power=np.zeros(count, np.complex128),
        exact_q=dc.exact_q,
        base_mva=grid.base_mva,
    )
    circuit.conducting[:count] = running | converters.bypassed
    states = _circuit_states(solved, converters.bypassed) + _control_states(converters, alpha_max)
    return DcStart(converters, circuit, states, henry)


def _circuit_states(solved: GridState, bypassed: Bools) -> list[State]:
    """Return the branch currents, and then the voltage at the middle of each line."""
    dc = solved.topology.dc
    start = solved.dc
    bypass_ka = (start.node_kv[dc.anode] - start.node_kv[dc.cathode]) * (1 / BYPASS_OHM)
    converter_ka = np.where(bypassed, bypass_ka, start.current_ka)
    line_ka = start.line_ka[: len(dc.lines)]
    fault_ka = 0 * line_ka
    middle_kv = (start.node_kv[dc.line_from] + start.node_kv[dc.line_to]) / 2 * dc.closed
    return [State(value) for value in np.r_[converter_ka, line_ka, line_ka, fault_ka, start.electrode_ka, middle_kv]]


def _control_states(converters: Converters, alpha_max: Floats) -> list[State]:
    """Return the states of the controls, in the order of `ROWS`."""
    blocked_alpha = np.maximum(math.pi / 2, converters.alpha_min)
    integral = [State(alpha) for alpha in np.where(converters.running, converters.alpha, blocked_alpha)]
    upper_limit = [
        State(alpha, decay=1 / (lag_s or DEFAULT_LAG_S))
        for alpha, lag_s in zip(alpha_max, converters.gamma_lag_s, strict=True)
    ]
    fast_voltage = [State(kv, decay=1 / FAST_FILTER_S) for kv in converters.vd_normal * converters.running]
    slow_voltage = [State(kv, decay=1 / SLOW_FILTER_S) for kv in converters.vd_normal]
    balance = [State(0.0, low=0.0, high=1.0)] * len(alpha_max)
    return integral + upper_limit + fast_voltage + slow_voltage + balance

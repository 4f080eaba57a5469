"""The points that a case gets, and what each one reads in a given state."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from itertools import compress

import numpy as np

from ..arrays import Floats, sum_at
from ..controllers import Controllers
from ..feeder.circuit import FeederState
from ..feeder.metering import Metering, feeder_values
from ..feeder.model import Feeder
from ..model import Grid
from ..state import GridState
from .kinds import SETTINGS, Kind
from .points import RESET_ONLY, TWO_STATES, Point, Points, Range
from .ranges import around, shift_range, shunt_range, tap_range
from .substations import substations

V_SET_RANGE = (0.85, 1.15)
DEFAULT_OVERLOAD = 1.5


def make_points(grid: Grid | Feeder, *, pmus_everywhere: bool = False, ieds: bool = False) -> Points:
    """Every point of a grid, RTU by RTU in the order of the case. `ieds` adds the relays' points."""
    points = Metering(grid).points if isinstance(grid, Feeder) else _grid_points(grid, pmus_everywhere, ieds)
    points.mark_bound_to(grid)
    return points


def _grid_points(grid: Grid, pmus_everywhere: bool, ieds: bool) -> Points:
    of_bus, of_node = substations(grid)
    stations = [*(station.id for station in grid.network.substations), *of_bus, *of_node]
    order = {rtu: k for k, rtu in enumerate(dict.fromkeys(stations))}
    made = [
        *_ac(grid, of_bus),
        *_dc(grid, of_bus, of_node),
        *_controls(grid, of_bus),
        *_statuses(grid, of_bus, of_node),
    ]
    made += _controller_signals(grid, of_bus)
    made += _phasors(grid, made, {bus.id for bus in grid.network.buses if bus.pmu or pmus_everywhere})
    if ieds:
        made += _relay_trips(grid, of_bus)
    points = Points(sorted(made, key=lambda point: order[point.rtu]))
    if len(points.position) < len(points):
        name = Counter(point.name for point in points).most_common(1)[0][0]
        raise grid.origin.error((), f"two points would both be called {name!r}; rename one of their elements")
    return points


def true_values(points: Points, state: GridState | FeederState) -> Floats:
    """What perfect meters read, in each point's own unit. NaN where there is nothing to read."""
    if isinstance(state, FeederState):
        return feeder_values(points, state)
    topology, dc = state.topology, state.dc
    grid, base = topology.grid, topology.grid.base_mva
    given = np.concatenate((state.generation, state.injection, -state.load))
    injection = sum_at(grid.terminal_bus[grid.injectors], given, len(grid.buses)) * base
    flow = state.end_power * base
    amperes = state.end_current * base_amperes(grid)[grid.end_bus]
    readings = {
        Kind.V: np.abs(state.voltage)[topology.section_node],
        Kind.FREQUENCY: state.frequency_hz[topology.section_node],
        Kind.P_INJ: injection.real,
        Kind.Q_INJ: injection.imag,
        Kind.P_FLOW: flow.real,
        Kind.Q_FLOW: flow.imag,
        Kind.I_FLOW: np.abs(amperes),
        Kind.I_REAL: amperes.real,
        Kind.I_IMAG: amperes.imag,
        Kind.STATUS: np.concatenate((topology.closed[: grid.deblocks.start], topology.running, topology.dc.closed)),
        **dict.fromkeys(SETTINGS, state.settings),
        Kind.DC_LINE_CURRENT: dc.line_ka * 1e3,
        Kind.DC_ELECTRODE_CURRENT: dc.electrode_ka * 1e3,
        Kind.DC_VOLTAGE: dc.node_kv,
        Kind.CONVERTER_CURRENT: dc.current_ka * grid.dc.into_pole * 1e3,
        Kind.CONVERTER_P: dc.p_mw,
        Kind.CONVERTER_Q: dc.q_mvar,
        Kind.CONVERTER_ANGLE: np.degrees(dc.angle_rad),
        Kind.CONVERTER_TAP: dc.tap,
        Kind.P_SET: state.p_set * base,
        Kind.V_SET: state.v_set,
        Kind.P_ORDER: dc.order_mw,
        Kind.I_ORDER: dc.order_ka * 1e3,
    }
    if len(points.of(Kind.V_ANGLE)):
        readings[Kind.V_ANGLE] = np.where(topology.live, np.angle(state.voltage, deg=True), np.nan)[
            topology.section_node
        ]
    if controls := state.controls:
        readings |= {
            Kind.AUTO: controls.automatic,
            Kind.TRIP: controls.tripped,
            Kind.SPEED: controls.speed_hz,
            Kind.FIELD: controls.field_pu,
            Kind.TURBINE: controls.turbine_mw,
            Kind.STABILISER: controls.stabiliser_pu,
            Kind.FIRING: controls.firing_deg,
        }
    values = np.full(len(points), np.nan)
    for kind, (rows, elements) in points.by_kind.items():
        if kind in readings:
            values[rows] = readings[Kind(kind)][elements]
    return values


def base_amperes(grid: Grid) -> Floats:
    return 1e3 * grid.base_mva / (math.sqrt(3) * grid.base_kv)


def power_sigma_mw(grid: Grid) -> float:
    """As the case states it, or else 2 % of the mean load, to one digit."""
    loads = np.abs(grid.load_power[grid.load_power != 0]) * grid.base_mva
    return grid.network.accuracy.power_mw or float(f"{0.02 * (loads.mean() if len(loads) else grid.base_mva):.0e}")


def _ac(grid: Grid, rtu: list[str]) -> Iterator[Point]:
    accuracy, power, records = grid.network.accuracy, power_sigma_mw(grid), grid.network.buses
    for k, bus in compress(enumerate(grid.buses), ~grid.internal):
        yield Point(f"v:{bus}", Kind.V, k, bus, "", "", rtu[k], accuracy.v_pu, records[k].base_kv)
        yield Point(f"p_inj:{bus}", Kind.P_INJ, k, bus, "", "", rtu[k], power)
        yield Point(f"q_inj:{bus}", Kind.Q_INJ, k, bus, "", "", rtu[k], power)
    for name, section in grid.yards.busbars.items():
        k = int(grid.yards.section_bus[section])
        yield Point(f"v:{name}", Kind.V, section, grid.buses[k], "", name, rtu[k], accuracy.v_pu, records[k].base_kv)
    # Frequency is metered at each station's highest voltage, and at each generator's bus.
    rising = np.argsort(np.nan_to_num(grid.base_kv), kind="stable")
    clocks = {(rtu[k], grid.nominal_hz[k]): k for k in rising[~grid.internal[rising]].tolist()}
    for k in sorted({*clocks.values(), *grid.generators.bus.tolist()}):
        yield Point(
            f"frequency:{grid.buses[k]}", Kind.FREQUENCY, k, grid.buses[k], "", "", rtu[k], accuracy.frequency_hz
        )
    amperes = (base_amperes(grid) * power / grid.base_mva).tolist()
    ends = np.arange(len(grid.ends)).reshape(2, -1).T.ravel()
    for end in ends[~grid.internal[grid.end_bus[ends]]].tolist():
        k, name, place = grid.end_bus[end], grid.ends[end], _place(grid, end)
        yield Point(f"p_flow:{name}", Kind.P_FLOW, end, *place, rtu[k], power)
        yield Point(f"q_flow:{name}", Kind.Q_FLOW, end, *place, rtu[k], power)
        if records[k].base_kv:
            yield Point(f"i_flow:{name}", Kind.I_FLOW, end, *place, rtu[k], float(f"{amperes[k]:.3g}"))


def _phasors(grid: Grid, made: list[Point], buses: set[str]) -> list[Point]:
    """A PMU adds the angle to each voltmeter of its bus, and the two parts of the current to each ammeter."""
    added = {Kind.V: (Kind.V_ANGLE,), Kind.I_FLOW: (Kind.I_REAL, Kind.I_IMAG)}
    sigma = {Kind.V_ANGLE: grid.network.accuracy.angle_deg}
    return [
        p._replace(name=f"{kind}:{p.name.partition(':')[2]}", kind=kind, sigma=sigma.get(kind, p.sigma), base_kv=None)
        for p in (made if buses else ())
        if p.bus in buses
        for kind in added.get(p.kind, ())
    ]


def _dc(grid: Grid, rtu: list[str], node_rtu: list[str]) -> Iterator[Point]:
    dc, accuracy = grid.dc, grid.network.accuracy
    if not dc.nodes:
        return
    power = accuracy.converter_power_mw or power_sigma_mw(grid) / 2
    amperes = accuracy.dc_current_a or float(f"{4e3 * power / dc.base_kv.max():.2g}")
    for k, node in enumerate(dc.nodes):
        sigma = accuracy.dc_voltage_kv or float(f"{dc.base_kv[k] / 300:.2g}")
        yield Point(f"dc_voltage:{node}", Kind.DC_VOLTAGE, k, node, "", "", node_rtu[k], sigma)
    for k, at in enumerate(dc.electrode_node):
        kind = Kind.DC_ELECTRODE_CURRENT
        yield Point(f"{kind}:{dc.nodes[at]}", kind, k, dc.nodes[at], "", "", node_rtu[at], amperes)
    ends = zip(np.r_[dc.line_from, dc.line_to], np.r_[dc.line_to, dc.line_from], dc.line_circuit * 2, strict=True)
    for k, (near, far, circuit) in enumerate(ends):
        a, b, kind = dc.nodes[near], dc.nodes[far], Kind.DC_LINE_CURRENT
        yield Point(f"{kind}:{a}-{b}:{circuit}", kind, k, a, b, circuit, node_rtu[near], amperes)
    for k, (record, bus) in enumerate(zip(grid.network.converters, grid.converters.bus, strict=True)):
        for kind, sigma, accepts in (
            (Kind.CONVERTER_CURRENT, amperes, None),
            (Kind.CONVERTER_P, power, None),
            (Kind.CONVERTER_Q, power, None),
            (Kind.CONVERTER_ANGLE, accuracy.converter_angle_deg, None),
            (Kind.CONVERTER_TAP, accuracy.converter_tap_pu, tap_range(record)),
        ):
            yield Point(f"{kind}:{record.id}", kind, k, record.bus, "", record.id, rtu[bus], sigma, None, accepts)


def _controls(grid: Grid, rtu: list[str]) -> Iterator[Point]:
    network = grid.network
    for k, transformer in enumerate(network.transformers, start=len(network.lines)):
        at = rtu[grid.from_bus[k]]
        yield Point(grid.setting_name(k), Kind.TAP, k, *_place(grid, k), at, 0.0, None, tap_range(transformer))
        if accepts := shift_range(transformer):
            setting = len(grid.branches) + k
            yield Point(grid.setting_name(setting), Kind.SHIFT, setting, *_place(grid, k), at, accepts=accepts)
    for k, (name, shunt, bus) in enumerate(zip(grid.shunts.names, network.shunts, grid.shunts.bus, strict=True)):
        if accepts := shunt_range(shunt):
            setting = len(grid.ends) + k
            yield Point(grid.setting_name(setting), Kind.SHUNT, setting, shunt.bus, "", name, rtu[bus], accepts=accepts)
    for k, (name, unit, bus) in enumerate(
        zip(grid.generators.names, network.generators, grid.generators.bus, strict=True)
    ):
        low = min(unit.p_mw, unit.p_min_mw or 0.0, 0.0)  # it is synchronised at no load
        high = unit.p_max_mw if unit.p_max_mw is not None else unit.rating_mva or max(2 * unit.p_mw, grid.base_mva)
        own = (k, unit.bus, "", name, rtu[bus], 0.0)
        yield Point(f"p_set:{name}", Kind.P_SET, *own, None, Range(low, max(high, unit.p_mw)))
        yield Point(f"v_set:{name}", Kind.V_SET, *own, network.buses[bus].base_kv, around(V_SET_RANGE, unit.vm_pu or 1))
    for k, (record, bus) in enumerate(zip(network.converters, grid.converters.bus, strict=True)):
        if not np.isnan(order := grid.dc.order[k]):
            kv = grid.dc.base_kv[grid.dc.pole_node[k]]
            ka = order / kv if grid.dc.by_power[k] else order
            most = record.rated_a / 1e3 * (1 + record.overload_pct / 100) if record.rated_a else DEFAULT_OVERLOAD * ka
            for kind, per_ka in ((Kind.P_ORDER, kv), (Kind.I_ORDER, 1e3)):
                accepts = Range(0, float(max(most, ka) * per_ka))
                yield Point(f"{kind}:{record.id}", kind, k, record.bus, "", record.id, rtu[bus], accepts=accepts)


def _controller_signals(grid: Grid, rtu: list[str]) -> Iterator[Point]:
    network = grid.network
    for k, (name, unit, bus) in enumerate(
        zip(grid.generators.names, network.generators, grid.generators.bus, strict=True)
    ):
        for kind, accepts in (
            (Kind.SPEED, None),
            (Kind.FIELD, Range(-10, 10)),
            (Kind.TURBINE, Range(-1e6, 1e6)),
            (Kind.STABILISER, Range(-0.5, 0.5)),
        ):
            yield Point(f"{kind}:{name}", kind, k, unit.bus, "", name, rtu[bus], accepts=accepts)
    for k, (record, bus) in enumerate(zip(network.converters, grid.converters.bus, strict=True)):
        yield Point(f"firing:{record.id}", Kind.FIRING, k, record.bus, "", record.id, rtu[bus], accepts=Range(0, 180))
    for k, (_, _, label, at) in enumerate(Controllers.of(grid)):
        yield Point(f"auto:{label}", Kind.AUTO, k, grid.buses[at], "", label, rtu[at], accepts=TWO_STATES)


def _relay_trips(grid: Grid, rtu: list[str]) -> Iterator[Point]:
    for k, relay in enumerate(Controllers.of(grid).relays):
        bus = grid.buses[relay.bus]
        yield Point(f"trip:{relay.name}", Kind.TRIP, k, bus, "", relay.name, rtu[relay.bus], accepts=RESET_ONLY)


def _statuses(grid: Grid, rtu: list[str], node_rtu: list[str]) -> Iterator[Point]:
    dc, first = grid.dc, grid.dc_switches.start
    for k, (name, bus) in enumerate(zip(grid.switches[:first], grid.switch_bus.tolist(), strict=False)):
        end = grid.yards.bay_of_breaker.get(k, len(grid.ends))
        near, far, circuit = _place(grid, end) if end < len(grid.ends) else (grid.buses[bus], "", name)
        yield Point(f"status:{name}", Kind.STATUS, k, near, far, circuit, rtu[bus], accepts=TWO_STATES)
    for k, (name, node) in enumerate(zip(grid.switches[first:], dc.line_from, strict=True), first):
        yield Point(f"status:{name}", Kind.STATUS, k, dc.nodes[node], "", name, node_rtu[node], accepts=TWO_STATES)


def _place(grid: Grid, end: int) -> tuple[str, str, str]:
    return grid.buses[grid.end_bus[end]], grid.buses[grid.far_bus[end]], grid.circuit[end % len(grid.branches)]

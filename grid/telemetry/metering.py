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
from ..feeder.metering import Metering
from ..feeder.model import Feeder
from ..feeder.readings import feeder_values
from ..model import Grid
from ..state import GridState
from .kinds import SETTINGS, Kind
from .points import RESET_ONLY, TWO_STATES, Point, Points, Range
from .ranges import range_holding, shift_range, shunt_range, tap_range
from .substations import substations

V_SET_RANGE = (0.85, 1.15)
# A converter without a rating may be ordered to this multiple of its stored current.
DEFAULT_OVERLOAD = 1.5
# The default sigma of a power meter is this share of the mean load.
_POWER_SIGMA_SHARE = 0.02
# The default sigma of a DC voltmeter is the base voltage over this number.
_DC_BASE_IN_SIGMAS = 300
# What a generator's controller signals accept while the user drives them. Its speed can only be read.
_MACHINE_SIGNALS = {
    Kind.SPEED: None,
    Kind.FIELD: Range(-10, 10),
    Kind.TURBINE: Range(-1e6, 1e6),
    Kind.STABILISER: Range(-0.5, 0.5),
}
_FIRING_RANGE = Range(0, 180)
_PHASORS_OF_METER = {Kind.V: (Kind.V_ANGLE,), Kind.I_FLOW: (Kind.I_REAL, Kind.I_IMAG)}

# The `bus`, `to_bus`, `circuit` and `rtu` of a point.
_Place = tuple[str, str, str, str]


def make_points(grid: Grid | Feeder, *, pmus_everywhere: bool = False, ieds: bool = False) -> Points:
    """Return every point of a grid, RTU by RTU in the order of the case. `ieds` adds the relays' points."""
    points = Metering(grid).points if isinstance(grid, Feeder) else _grid_points(grid, pmus_everywhere, ieds)
    points.mark_bound_to(grid)
    return points


def _grid_points(grid: Grid, pmus_everywhere: bool, ieds: bool) -> Points:
    maker = _PointMaker(grid)
    made = [
        *maker.bus_meters(),
        *maker.frequency_meters(),
        *maker.branch_meters(),
        *maker.dc_meters(),
        *maker.settings(),
        *maker.generator_set_points(),
        *maker.converter_orders(),
        *maker.statuses(),
        *maker.controller_signals(),
    ]
    made += _phasors(grid, made, {bus.id for bus in grid.network.buses if bus.pmu or pmus_everywhere})
    if ieds:
        made += maker.relay_trips()
    rtus = [*(station.id for station in grid.network.substations), *maker.bus_rtu, *maker.dc_node_rtu]
    rtu_rank = {rtu: rank for rank, rtu in enumerate(dict.fromkeys(rtus))}
    points = Points(sorted(made, key=lambda point: rtu_rank[point.rtu]))
    if len(points.position) < len(points):
        name = Counter(point.name for point in points).most_common(1)[0][0]
        raise grid.origin.error((), f"two points would both be called {name!r}; rename one of their elements")
    return points


def true_values(points: Points, state: GridState | FeederState) -> Floats:
    """Return what perfect meters read, in each point's own unit, and NaN where there is nothing to read."""
    if isinstance(state, FeederState):
        return feeder_values(points, state)
    topology = state.topology
    grid = topology.grid
    dc = state.dc
    base_mva = grid.base_mva
    injector_power = np.concatenate((state.generation, state.injection, -state.load))
    injection = sum_at(grid.terminal_bus[grid.injector_terminals], injector_power, len(grid.buses)) * base_mva
    flow = state.end_power * base_mva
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
        Kind.STATUS: np.concatenate(
            (topology.closed[: grid.deblock_switches.start], topology.running, topology.dc.closed)
        ),
        **dict.fromkeys(SETTINGS, state.settings),
        Kind.DC_LINE_CURRENT: dc.line_ka * 1e3,
        Kind.DC_ELECTRODE_CURRENT: dc.electrode_ka * 1e3,
        Kind.DC_VOLTAGE: dc.node_kv,
        Kind.CONVERTER_CURRENT: dc.current_ka * grid.dc.into_pole * 1e3,
        Kind.CONVERTER_P: dc.p_mw,
        Kind.CONVERTER_Q: dc.q_mvar,
        Kind.CONVERTER_ANGLE: np.degrees(dc.angle_rad),
        Kind.CONVERTER_TAP: dc.tap,
        Kind.P_SET: state.p_set * base_mva,
        Kind.V_SET: state.v_set,
        Kind.P_ORDER: dc.order_mw,
        Kind.I_ORDER: dc.order_ka * 1e3,
    }
    if len(points.of(Kind.V_ANGLE)):
        node_angle_deg = np.where(topology.live, np.angle(state.voltage, deg=True), np.nan)
        readings[Kind.V_ANGLE] = node_angle_deg[topology.section_node]
    controls = state.controls
    if controls:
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
    """Return the base current of each bus, or NaN where it has no base voltage."""
    return 1e3 * grid.base_mva / (math.sqrt(3) * grid.base_kv)


def power_sigma_mw(grid: Grid) -> float:
    """Return the sigma of a power meter: as the case states it, or else 2 % of the mean load, to one digit."""
    loads_mva = np.abs(grid.load_power[grid.load_power != 0]) * grid.base_mva
    typical_mva = loads_mva.mean() if len(loads_mva) else grid.base_mva
    return grid.network.accuracy.power_mw or _rounded(_POWER_SIGMA_SHARE * typical_mva, digits=1)


def _rounded(value: float, digits: int) -> float:
    """Return the value to so many significant digits."""
    return float(f"{value:.{digits}g}")


def _phasors(grid: Grid, meters: list[Point], pmu_buses: set[str]) -> list[Point]:
    """Return the points of the PMUs: an angle for each voltmeter of their buses, and two parts for each ammeter."""
    phasors = []
    for meter in meters:
        if meter.bus in pmu_buses:
            for kind in _PHASORS_OF_METER.get(meter.kind, ()):
                sigma = grid.network.accuracy.angle_deg if kind is Kind.V_ANGLE else meter.sigma
                name = f"{kind}:{meter.name.partition(':')[2]}"
                phasors.append(meter._replace(name=name, kind=kind, sigma=sigma, base_kv=None))
    return phasors


class _PointMaker:
    """Makes each group of a balanced grid's points, in the order that the wire maps rely on.

    `binding` finds an element again from the name that is given here, so the two must change together.
    """

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._network = grid.network
        self._accuracy = grid.network.accuracy
        self._power_sigma_mw = power_sigma_mw(grid)
        self.bus_rtu, self.dc_node_rtu = substations(grid)

    def bus_meters(self) -> Iterator[Point]:
        """Yield V, P and Q of each bus, and V of each further busbar."""
        grid = self._grid
        v_sigma = self._accuracy.v_pu
        for bus, name in compress(enumerate(grid.buses), ~grid.internal):
            place = self._at_bus(bus)
            yield Point(f"v:{name}", Kind.V, bus, *place, sigma=v_sigma, base_kv=self._network.buses[bus].base_kv)
            yield Point(f"p_inj:{name}", Kind.P_INJ, bus, *place, sigma=self._power_sigma_mw)
            yield Point(f"q_inj:{name}", Kind.Q_INJ, bus, *place, sigma=self._power_sigma_mw)
        for name, section in grid.yards.busbars.items():
            bus = int(grid.yards.section_bus[section])
            base_kv = self._network.buses[bus].base_kv
            yield Point(f"v:{name}", Kind.V, section, *self._at_bus(bus, name), sigma=v_sigma, base_kv=base_kv)

    def frequency_meters(self) -> Iterator[Point]:
        """Yield a frequency at each substation's highest voltage of each nominal frequency, and at each generator."""
        grid = self._grid
        by_rising_kv = np.argsort(np.nan_to_num(grid.base_kv), kind="stable")
        by_rising_kv = by_rising_kv[~grid.internal[by_rising_kv]]
        highest = {(self.bus_rtu[bus], grid.nominal_hz[bus]): bus for bus in by_rising_kv.tolist()}
        sigma = self._accuracy.frequency_hz
        for bus in sorted({*highest.values(), *grid.generators.bus.tolist()}):
            yield Point(f"frequency:{grid.buses[bus]}", Kind.FREQUENCY, bus, *self._at_bus(bus), sigma=sigma)

    def branch_meters(self) -> Iterator[Point]:
        """Yield P and Q at both ends of each branch, and the current where the bus has a base voltage."""
        grid = self._grid
        power_sigma = self._power_sigma_mw
        current_sigma_a = (base_amperes(grid) * power_sigma / grid.base_mva).tolist()
        ends_by_branch = np.arange(len(grid.ends)).reshape(2, -1).T.ravel()
        for end in ends_by_branch[~grid.internal[grid.end_bus[ends_by_branch]]].tolist():
            bus = grid.end_bus[end]
            name = grid.ends[end]
            place = self._at_end(end, rtu_bus=bus)
            yield Point(f"p_flow:{name}", Kind.P_FLOW, end, *place, sigma=power_sigma)
            yield Point(f"q_flow:{name}", Kind.Q_FLOW, end, *place, sigma=power_sigma)
            if self._network.buses[bus].base_kv:
                yield Point(f"i_flow:{name}", Kind.I_FLOW, end, *place, sigma=_rounded(current_sigma_a[bus], digits=3))

    def dc_meters(self) -> Iterator[Point]:
        """Yield the meters of the DC nodes, electrodes, lines and converters."""
        dc = self._grid.dc
        if not dc.nodes:
            return
        accuracy = self._accuracy
        power_sigma = accuracy.converter_power_mw or self._power_sigma_mw / 2
        # The default is the current that carries four sigmas of power at the highest DC voltage.
        current_sigma = accuracy.dc_current_a or _rounded(4e3 * power_sigma / dc.base_kv.max(), digits=2)
        for node, name in enumerate(dc.nodes):
            sigma = accuracy.dc_voltage_kv or _rounded(dc.base_kv[node] / _DC_BASE_IN_SIGMAS, digits=2)
            yield Point(f"dc_voltage:{name}", Kind.DC_VOLTAGE, node, *self._at_dc_node(node), sigma=sigma)
        kind = Kind.DC_ELECTRODE_CURRENT
        for electrode, node in enumerate(dc.electrode_node):
            yield Point(f"{kind}:{dc.nodes[node]}", kind, electrode, *self._at_dc_node(node), sigma=current_sigma)
        kind = Kind.DC_LINE_CURRENT
        ends = zip(np.r_[dc.line_from, dc.line_to], np.r_[dc.line_to, dc.line_from], dc.line_circuit * 2, strict=True)
        for end, (near, far, circuit) in enumerate(ends):
            place = dc.nodes[near], dc.nodes[far], circuit, self.dc_node_rtu[near]
            yield Point(f"{kind}:{dc.nodes[near]}-{dc.nodes[far]}:{circuit}", kind, end, *place, sigma=current_sigma)
        converter_sigmas = {
            Kind.CONVERTER_CURRENT: current_sigma,
            Kind.CONVERTER_P: power_sigma,
            Kind.CONVERTER_Q: power_sigma,
            Kind.CONVERTER_ANGLE: accuracy.converter_angle_deg,
            Kind.CONVERTER_TAP: accuracy.converter_tap_pu,
        }
        for converter, record in enumerate(self._network.converters):
            place = self._at_converter(converter)
            for kind, sigma in converter_sigmas.items():
                accepts = tap_range(record) if kind is Kind.CONVERTER_TAP else None
                yield Point(f"{kind}:{record.id}", kind, converter, *place, sigma=sigma, accepts=accepts)

    def settings(self) -> Iterator[Point]:
        """Yield each transformer's tap, and the positions of the phase shifters and the switched shunts."""
        grid = self._grid
        for branch, transformer in enumerate(self._network.transformers, start=len(self._network.lines)):
            place = self._at_end(branch, rtu_bus=grid.from_bus[branch])
            yield Point(grid.setting_name(branch), Kind.TAP, branch, *place, accepts=tap_range(transformer))
            accepts = shift_range(transformer)
            if accepts:
                setting = len(grid.branches) + branch
                yield Point(grid.setting_name(setting), Kind.SHIFT, setting, *place, accepts=accepts)
        for shunt, record in enumerate(self._network.shunts):
            accepts = shunt_range(record)
            if accepts:
                setting = len(grid.ends) + shunt
                place = self._at_bus(grid.shunts.bus[shunt], grid.shunts.names[shunt])
                yield Point(grid.setting_name(setting), Kind.SHUNT, setting, *place, accepts=accepts)

    def generator_set_points(self) -> Iterator[Point]:
        grid = self._grid
        for generator, record in enumerate(self._network.generators):
            name = grid.generators.names[generator]
            bus = grid.generators.bus[generator]
            place = self._at_bus(bus, name)
            # The range includes zero, because a generator is synchronised at no load.
            low_mw = min(record.p_mw, record.p_min_mw or 0.0, 0.0)
            high_mw = record.p_max_mw
            if high_mw is None:
                high_mw = record.rating_mva or max(2 * record.p_mw, grid.base_mva)
            p_range = Range(low_mw, max(high_mw, record.p_mw))
            yield Point(f"p_set:{name}", Kind.P_SET, generator, *place, accepts=p_range)
            v_range = range_holding(V_SET_RANGE, record.vm_pu or 1)
            base_kv = self._network.buses[bus].base_kv
            yield Point(f"v_set:{name}", Kind.V_SET, generator, *place, base_kv=base_kv, accepts=v_range)

    def converter_orders(self) -> Iterator[Point]:
        """Yield a power order and a current order for each converter that has an order in the case."""
        dc = self._grid.dc
        for converter, record in enumerate(self._network.converters):
            order = dc.order[converter]
            if np.isnan(order):
                continue
            base_kv = dc.base_kv[dc.pole_node[converter]]
            order_ka = order / base_kv if dc.by_power[converter] else order
            if record.rated_a:
                limit_ka = record.rated_a / 1e3 * (1 + record.overload_pct / 100)
            else:
                limit_ka = DEFAULT_OVERLOAD * order_ka
            for kind, units_per_ka in ((Kind.P_ORDER, base_kv), (Kind.I_ORDER, 1e3)):
                accepts = Range(0, float(max(limit_ka, order_ka) * units_per_ka))
                yield Point(f"{kind}:{record.id}", kind, converter, *self._at_converter(converter), accepts=accepts)

    def statuses(self) -> Iterator[Point]:
        """Yield the status of each switch. A breaker in the bay of a branch has the place of that branch end."""
        grid = self._grid
        first_dc_line = grid.dc_switches.start
        for switch, (name, bus) in enumerate(zip(grid.switches, grid.switch_bus.tolist(), strict=True)):
            bay = grid.yards.bay_of_breaker.get(switch)
            if switch >= first_dc_line:
                place = self._at_dc_node(grid.dc.line_from[switch - first_dc_line], name)
            elif bay is not None and bay < len(grid.ends):
                place = self._at_end(bay, rtu_bus=bus)
            else:
                place = self._at_bus(bus, name)
            yield Point(f"status:{name}", Kind.STATUS, switch, *place, accepts=TWO_STATES)

    def controller_signals(self) -> Iterator[Point]:
        """Yield the signals of the machines' and converters' controllers, and a switch for each controller."""
        grid = self._grid
        for generator, name in enumerate(grid.generators.names):
            place = self._at_bus(grid.generators.bus[generator], name)
            for kind, accepts in _MACHINE_SIGNALS.items():
                yield Point(f"{kind}:{name}", kind, generator, *place, accepts=accepts)
        for converter, record in enumerate(self._network.converters):
            place = self._at_converter(converter)
            yield Point(f"firing:{record.id}", Kind.FIRING, converter, *place, accepts=_FIRING_RANGE)
        for number, controller in enumerate(Controllers.of(grid)):
            place = self._at_bus(controller.bus, controller.label)
            yield Point(f"auto:{controller.label}", Kind.AUTO, number, *place, accepts=TWO_STATES)

    def relay_trips(self) -> Iterator[Point]:
        for number, relay in enumerate(Controllers.of(self._grid).relays):
            place = self._at_bus(relay.bus, relay.name)
            yield Point(f"trip:{relay.name}", Kind.TRIP, number, *place, accepts=RESET_ONLY)

    def _at_bus(self, bus: int, equipment: str = "") -> _Place:
        return self._grid.buses[bus], "", equipment, self.bus_rtu[bus]

    def _at_dc_node(self, node: int, equipment: str = "") -> _Place:
        return self._grid.dc.nodes[node], "", equipment, self.dc_node_rtu[node]

    def _at_converter(self, converter: int) -> _Place:
        return self._at_bus(self._grid.converters.bus[converter], self._network.converters[converter].id)

    def _at_end(self, end: int, rtu_bus: int) -> _Place:
        grid = self._grid
        circuit = grid.circuit[end % len(grid.branches)]
        return grid.buses[grid.end_bus[end]], grid.buses[grid.far_bus[end]], circuit, self.bus_rtu[rtu_bus]

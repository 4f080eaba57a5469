"""A feeder's points: those that its RTUs report, and those that a scan file may add at any node or branch end."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from ..errors import InputError, located
from ..names import comparable_name
from ..telemetry.kinds import AT_ENDS, AT_NODES, Kind
from ..telemetry.points import TWO_STATES, Point, Points, Range
from ..telemetry.ranges import range_holding
from .model import Feeder
from .records import PHASES, Generator, Meter

# The default standard deviation of a power meter on the feeder is this share of the load on one phase.
FEEDER_METER_SIGMA_SHARE = 0.002
# That of a customer's meter is this share of the customer's own power, but no less than the minimum.
CUSTOMER_METER_SIGMA_SHARE = 0.005
MIN_CUSTOMER_SIGMA_MW = 1e-6
# Smart meters report through head ends, each of which is an RTU with up to so many points.
POINTS_PER_HEAD_END = 2000
SOURCE_RANGE_PU = (0.85, 1.15)
_KINDS_OF_READING = {"v": (Kind.V,), "i": (Kind.I_FLOW,), "pq": (Kind.P_FLOW, Kind.Q_FLOW)}
# A scan file written for a balanced grid calls a lone circuit by one of these names.
_FIRST_CIRCUIT = ("1", "1.0")


class Metering:
    """Makes the points of a feeder.

    Depending on its kind, the `element` of a point is a node, an end, a leg, a generator, a source or a setting.
    """

    def __init__(self, feeder: Feeder) -> None:
        self._feeder = feeder
        power_sigma_kw = feeder.network.accuracy.power_kw
        if power_sigma_kw:
            self._power_sigma_mw = power_sigma_kw / 1e3
        else:
            phase_load_mva = np.abs(feeder.legs.assumed[~feeder.legs.is_generator]).sum() / 3 or 1.0
            self._power_sigma_mw = _rounded(FEEDER_METER_SIGMA_SHARE * phase_load_mva, digits=1)

    @cached_property
    def points(self) -> Points:
        """The case's own points, RTU by RTU.

        Each metered branch, metered bus and device has an RTU, and the head ends of the smart meters come last.
        """
        all_points = [
            *self._meter_points(),
            *self._device_points(),
            *self._source_points(),
            *self._generator_points(),
            *self._smart_meter_points(),
        ]
        # Two meters may read the same thing. The first of them gives the point, and the last its place in the list.
        by_name = {point.name: point for point in reversed(all_points)}
        distinct = list(reversed(by_name.values()))
        rtu_order = {rtu: k for k, rtu in enumerate(dict.fromkeys(point.rtu for point in distinct))}
        return Points(sorted(distinct, key=lambda point: rtu_order[point.rtu]))

    def named(self, name: str) -> Point | None:
        """Return the point at any node or branch end that would have this name, or None if none would."""
        feeder = self._feeder
        kind, _, location_and_phase = name.partition(":")
        location, _, phase = location_and_phase.rpartition(".")
        if not phase.isdecimal():
            return None
        if kind in AT_NODES and location in feeder.buses.position:
            return self.at(Kind(kind), location, to_bus="", circuit="", phase=int(phase))
        branch_name, _, bus = location.partition("@")
        if kind in AT_ENDS and branch_name in feeder.branches.position:
            branch = feeder.branches.position[branch_name]
            end = self._find_end([branch], bus or feeder.buses[feeder.buses_of(branch)[0]], int(phase))
            return self._end_point(Kind(kind), end)
        return None

    def at(self, kind: Kind, bus: str, to_bus: str, circuit: str, phase: int | None) -> Point | None:
        """Return the point that a row of a scan file describes by its location.

        A lone phase or circuit need not be named. The result is None for a kind that only the case's own points have.
        """
        if kind in AT_NODES:
            return self._node_point(kind, self._find_node(kind, self._bus_name(bus), phase))
        if kind in AT_ENDS:
            bus = self._bus_name(bus)
            return self._end_point(kind, self._find_end(self._find_branches(kind, bus, to_bus, circuit), bus, phase))
        return None

    @cached_property
    def _bus_by_lower_case(self) -> dict[str, str]:
        return {bus.lower(): bus for bus in self._feeder.buses}

    def _bus_name(self, name: str) -> str:
        """Return the case's own spelling of a bus that a scan file names."""
        if name in self._feeder.buses.position:
            return name
        return self._bus_by_lower_case.get(name.lower()) or self._bus_by_lower_case.get(comparable_name(name), name)

    def _find_node(self, kind: Kind, bus: str, phase: int | None) -> int:
        feeder = self._feeder
        bus_position = feeder.buses.find(bus)
        if phase is None:
            present = np.flatnonzero(feeder.phase_nodes[bus_position] >= 0)
            if len(present) == 1:
                phase = int(present[0]) + 1
        if phase not in PHASES:
            raise InputError(f"{kind} at bus {bus} needs its `phase`: 1, 2 or 3")
        if kind is Kind.V_LINE:
            feeder.find_node(bus_position, phase % 3 + 1)  # raises an error if the bus lacks the next phase
        return feeder.find_node(bus_position, phase)

    def _find_branches(self, kind: Kind, bus: str, to_bus: str, circuit: str) -> list[int]:
        """Return the branches at a bus that fit `to_bus` and `circuit`, of which one may be empty."""
        feeder = self._feeder
        bus_position = feeder.buses.find(bus)
        if to_bus:
            candidates = feeder.branches_between(bus_position, feeder.buses.find(self._bus_name(to_bus)))
        elif circuit:
            candidates = feeder.branches_at[bus_position]
        else:
            raise InputError(f"{kind} needs `to_bus`, or its branch as `circuit`")
        named = [branch for branch in candidates if feeder.branches[branch].lower() == circuit.lower()]
        if circuit and not named and not (to_bus and circuit in _FIRST_CIRCUIT):
            listed = ", ".join(feeder.branches[branch] for branch in candidates)
            raise InputError(f"{kind} at bus {bus} needs one of the circuits {listed}")
        if not candidates:
            raise InputError(f"no branch joins bus {bus} to {to_bus}")
        return named or candidates

    def _find_end(self, branches: list[int], bus: str, phase: int | None) -> int:
        """Return the only end that these branches have at this bus and phase."""
        feeder = self._feeder
        ends = [end for branch in branches for end in feeder.ends_at(branch, bus)]
        matching = [end for end in ends if phase in (None, feeder.node_phase[feeder.end_node[end]])]
        if len(matching) == 1:
            return matching[0]
        names = ", ".join(dict.fromkeys(feeder.branches[feeder.elements.of_end[end]] for end in matching or ends))
        if not matching:
            raise InputError(f"{names} has no phase {phase} at bus {bus}")
        if phase:
            raise InputError(f"a flow at bus {bus} needs one of the circuits {names}")
        raise InputError(f"a flow at bus {bus} needs its `phase`")

    def _node_point(self, kind: Kind, node: int, rtu: str = "") -> Point:
        feeder = self._feeder
        bus = feeder.buses[feeder.node_bus[node]]
        phase = int(feeder.node_phase[node])
        sigma = self._power_sigma_mw
        base_kv = None
        if kind in (Kind.V, Kind.V_LINE):
            sigma = feeder.network.accuracy.v_pu
            base_kv = float(feeder.node_kv[node])
            if kind is Kind.V_LINE:
                base_kv *= 3**0.5
            base_kv = _rounded(base_kv, digits=9)
        name = f"{kind}:{bus}.{phase}"
        return Point(name, kind, node, bus, to_bus="", circuit="", rtu=rtu, sigma=sigma, base_kv=base_kv, phase=phase)

    def _end_point(self, kind: Kind, end: int, rtu: str = "") -> Point:
        feeder = self._feeder
        branch = int(feeder.elements.of_end[end])
        node = feeder.end_node[end]
        phase = int(feeder.node_phase[node])
        branch_buses = feeder.buses_of(branch)
        bus = feeder.end_bus[end]
        to_bus = next((other for other in branch_buses if other != bus), bus)
        location = feeder.branches[branch]
        if bus != branch_buses[0]:
            location += f"@{feeder.buses[bus]}"
        sigma = self._power_sigma_mw
        if kind is Kind.I_FLOW:
            sigma = _rounded(self._power_sigma_mw * 1e3 / feeder.node_kv[node], digits=3)
        return Point(
            name=f"{kind}:{location}.{phase}",
            kind=kind,
            element=end,
            bus=feeder.buses[bus],
            to_bus=feeder.buses[to_bus],
            circuit=feeder.branches[branch],
            rtu=rtu,
            sigma=sigma,
            phase=phase,
        )

    def _meter_points(self) -> Iterator[Point]:
        """Yield the points of the case's meters, or of the default meters if it lists none."""
        feeder = self._feeder
        for k, meter in enumerate(feeder.network.meters or self._default_meters()):
            with located(feeder.origin, "meters", k):
                rtu = meter.bus or ""
                ends = []
                if meter.branch is not None:
                    branch = feeder.find_branch(meter.branch)
                    rtu = feeder.branches[branch]
                    ends = feeder.ends_at(branch, meter.bus)
                nodes = feeder.end_node[ends] if ends else feeder.phase_nodes[feeder.buses.find(meter.bus or "")]
            for kind in (kind for reading in meter.reads for kind in _KINDS_OF_READING[reading]):
                if kind is not Kind.V:
                    yield from (self._end_point(kind, end, rtu) for end in ends)
                    continue
                for node in nodes[nodes >= 0].tolist():
                    yield self._node_point(kind, node, rtu)
                    if feeder.is_three_wire[feeder.node_bus[node]] and feeder.next_phase[node] >= 0:
                        yield self._node_point(Kind.V_LINE, node, rtu)

    def _default_meters(self) -> Iterator[Meter]:
        """Yield the meters of a case that lists none.

        They are where each source's power leaves its bus or its transformer, at breakers and reclosers, and on the
        regulated side of each regulator.
        """
        feeder = self._feeder
        for source_bus in dict.fromkeys(feeder.end_bus[feeder.source_ends].tolist()):
            yield Meter(bus=feeder.buses[source_bus])
            for branch in feeder.branches_at[source_bus]:
                branch_buses = feeder.buses_of(branch)
                if branch in feeder.elements.transformers:
                    yield from (Meter(branch=feeder.branches[branch], bus=feeder.buses[bus]) for bus in branch_buses)
                elif len(branch_buses) > 1:
                    yield Meter(branch=feeder.branches[branch], bus=feeder.buses[source_bus])
        for switch in feeder.network.switches:
            if switch.has_rtu and switch.kind in ("breaker", "recloser"):
                yield Meter(branch=switch.id)
        for relay in feeder.controls.regulators:
            if relay.record.monitored:
                yield Meter(branch=relay.record.transformer, bus=feeder.buses[relay.regulated_side_bus], reads=("v",))

    def _device_points(self) -> Iterator[Point]:
        """Yield the points of each monitored switch, capacitor and regulator, which has an RTU of its own name."""
        feeder = self._feeder
        controls = feeder.controls
        for setting in np.flatnonzero(feeder.monitored).tolist():
            name = feeder.setting_name(setting)
            device = name.partition(":")[2]
            buses = feeder.buses_of(feeder.setting_element[setting])
            point = partial(
                Point,
                element=setting,
                bus=feeder.buses[buses[0]],
                to_bus=feeder.buses[buses[-1]] if len(buses) > 1 else "",
                circuit=device,
                rtu=device,
                accepts=TWO_STATES,
            )
            if setting >= feeder.taps.start:
                yield point(name, Kind.TAP, accepts=controls.regulators[setting - feeder.taps.start].accepts)
                yield point(f"auto:tap:{device}", Kind.AUTO)
                continue
            yield point(name, Kind.STATUS)
            if setting < feeder.breakers.stop and np.isfinite(feeder.indicator_a[setting]):
                yield point(f"fault:{device}", Kind.FAULT)
            if setting in controls.banks:
                yield point(f"auto:shunt:{device}", Kind.AUTO)
            elif controls.automatic[setting]:
                yield point(f"auto:reclose:{device}", Kind.AUTO)

    def _source_points(self) -> Iterator[Point]:
        feeder = self._feeder
        for k, source in enumerate(feeder.network.sources):
            yield Point(
                name=f"v_set:{source.id}",
                kind=Kind.V_SET,
                element=k,
                bus=source.bus,
                to_bus="",
                circuit=source.id,
                rtu=source.id,
                base_kv=feeder.network.buses[feeder.buses.position[source.bus]].base_kv,
                accepts=range_holding(SOURCE_RANGE_PU, source.vm_pu),
            )

    def _generator_points(self) -> Iterator[Point]:
        """Yield the output and the set-points of each monitored generator. One that holds a voltage takes no Q."""
        for k, unit in enumerate(self._feeder.network.generators):
            if not unit.monitored:
                continue
            yield from self._leg_points(len(self._feeder.legs.loads) + k, (Kind.P_GEN, Kind.Q_GEN), rtu=unit.id)
            set_point = partial(Point, element=k, bus=unit.bus, to_bus="", circuit=unit.id, rtu=unit.id)
            p_mw = unit.p_kw / 1e3
            yield set_point(f"p_set:{unit.id}", Kind.P_SET, accepts=Range(min(p_mw, 0), max(p_mw, 0)))
            if unit.vm_pu is None:
                yield set_point(f"q_set:{unit.id}", Kind.Q_SET, accepts=_q_range_mvar(unit))

    def _smart_meter_points(self) -> Iterator[Point]:
        points = (
            point
            for customer, load in enumerate(self._feeder.network.loads)
            if load.smart_meter
            for point in self._leg_points(customer, (Kind.P_LOAD, Kind.Q_LOAD), rtu="")
        )
        for count, point in enumerate(points):
            yield point._replace(rtu=f"smart-meters-{count // POINTS_PER_HEAD_END + 1}")

    def _leg_points(self, customer: int, kinds: tuple[Kind, ...], rtu: str) -> Iterator[Point]:
        """Yield a point of each of these kinds for each leg of a customer."""
        legs = self._feeder.legs
        record = legs.customers[customer]
        for leg, (node, return_node) in enumerate(record.legs, int(legs.first[customer])):
            sigma = _rounded(max(CUSTOMER_METER_SIGMA_SHARE * abs(legs.assumed[leg]), MIN_CUSTOMER_SIGMA_MW), digits=2)
            phase = node or return_node
            for kind in kinds:
                name = f"{kind}:{record.id}.{phase}"
                yield Point(
                    name, kind, leg, record.bus, to_bus="", circuit=record.id, rtu=rtu, sigma=sigma, phase=phase
                )


def _q_range_mvar(unit: Generator) -> Range:
    """Return the range of a generator's Q set-point, which always includes the case's own value.

    A limit that the case does not give is half of the generator's P.
    """
    default_mvar = abs(unit.p_kw / 1e3) / 2
    low_mvar = -default_mvar if unit.q_min_kvar is None else unit.q_min_kvar / 1e3
    high_mvar = default_mvar if unit.q_max_kvar is None else unit.q_max_kvar / 1e3
    q_mvar = unit.q_kvar / 1e3
    return Range(min(low_mvar, q_mvar), max(high_mvar, q_mvar))


def _rounded(value: float, digits: int) -> float:
    """Round to so many significant digits, so that point lists show short numbers."""
    return float(f"{value:.{digits}g}")

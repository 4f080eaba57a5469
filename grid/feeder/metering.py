"""The points that a feeder gets, those that a scan file may add anywhere, and what each reads in a given state."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..arrays import Floats, floats, sum_at
from ..errors import InputError, located
from ..names import as_typed
from ..telemetry.kinds import AT_ENDS, AT_NODES, Kind
from ..telemetry.points import TWO_STATES, Point, Points, Range
from ..telemetry.ranges import around
from .circuit import FeederState
from .model import Feeder
from .records import PHASES, Meter

# The default deviations of a meter of power: a share of one phase's load on the feeder, and of a customer's own.
OF_FEEDER, OF_CUSTOMER = 0.002, 0.005
# Smart meters report through head ends, each with so many points.
POINTS_OF_A_HEAD_END = 2000
SOURCE_RANGE = (0.85, 1.15)
_READS = {"v": (Kind.V,), "i": (Kind.I_FLOW,), "pq": (Kind.P_FLOW, Kind.Q_FLOW)}


class Metering:
    """The element of a point is a node, an end, a leg, a generator or a setting, by its kind."""

    def __init__(self, feeder: Feeder) -> None:
        self._feeder, accuracy = feeder, feeder.network.accuracy
        per_phase = np.abs(feeder.legs.assumed[~feeder.legs.is_generator]).sum() / 3 or 1.0
        self._power_mw = accuracy.power_kw / 1e3 if accuracy.power_kw else float(f"{OF_FEEDER * per_phase:.0e}")

    @cached_property
    def points(self) -> Points:
        """RTU by RTU: one for each device, metered branch and metered bus, and then the head ends of smart meters."""
        made = {point.name: point for point in reversed([*self._metered(), *self._devices(), *self._customers()])}
        listed = [*made.values()][::-1]
        order = {rtu: k for k, rtu in enumerate(dict.fromkeys(point.rtu for point in listed))}
        return Points(sorted(listed, key=lambda point: order[point.rtu]))

    def named(self, name: str) -> Point | None:
        """A reading at any node or end, by the name that it would have."""
        kind, _, rest = name.partition(":")
        place, _, phase = rest.rpartition(".")
        feeder, (branch, _, bus) = self._feeder, place.partition("@")
        if kind in AT_NODES and place in feeder.buses.position and phase.isdecimal():
            return self.at(Kind(kind), place, "", "", int(phase))
        if kind in AT_ENDS and branch in feeder.branches.position and phase.isdecimal():
            k = feeder.branches.position[branch]
            return self._at_end(Kind(kind), self._end_of([k], bus or feeder.buses[feeder.buses_of(k)[0]], int(phase)))
        return None

    def at(self, kind: Kind, bus: str, to_bus: str, circuit: str, phase: int | None) -> Point | None:
        """None for a kind that only the case's own points have. A lone phase or circuit need not be named."""
        feeder = self._feeder
        if kind not in (*AT_NODES, *AT_ENDS):
            return None
        near = feeder.buses.find(bus := self._bus(bus))
        if kind in AT_NODES:
            if phase is None and len(present := np.flatnonzero(feeder.phase_nodes[near] >= 0)) == 1:
                phase = int(present[0]) + 1
            if phase not in PHASES:
                raise InputError(f"{kind} at bus {bus} needs its `phase`: 1, 2 or 3")
            if kind is Kind.V_LINE:
                feeder.find_node(near, phase % 3 + 1)
            return self._at_node(kind, feeder.find_node(near, phase))
        if not to_bus and not circuit:
            raise InputError(f"{kind} needs `to_bus`, or its branch as `circuit`")
        there = feeder.between(near, feeder.buses.find(self._bus(to_bus))) if to_bus else feeder.branches_at[near]
        named = [k for k in there if feeder.branches[k].lower() == circuit.lower()]
        if circuit and not named and not (circuit in ("1", "1.0") and to_bus):
            raise InputError(
                f"{kind} at bus {bus} needs one of the circuits " + ", ".join(feeder.branches[k] for k in there)
            )
        if not there:
            raise InputError(f"no branch joins bus {bus} to {to_bus}")
        return self._at_end(kind, self._end_of(named or there, bus, phase))

    @cached_property
    def _buses(self) -> dict[str, str]:
        return {bus.lower(): bus for bus in self._feeder.buses}

    def _bus(self, name: str) -> str:
        """The case's own spelling of a bus that a scan file names."""
        if name in self._feeder.buses.position:
            return name
        return self._buses.get(name.lower()) or self._buses.get(as_typed(name), name)

    def _end_of(self, branches: list[int], bus: str, phase: int | None) -> int:
        feeder = self._feeder
        ends = [end for k in branches for end in feeder.ends_at(k, bus)]
        found = [end for end in ends if phase in (None, feeder.node_phase[feeder.end_node[end]])]
        names = ", ".join(dict.fromkeys(feeder.branches[feeder.elements.of_end[end]] for end in found or ends))
        if not found:
            raise InputError(f"{names} has no phase {phase} at bus {bus}")
        if len(found) > 1:
            raise InputError(
                f"a flow at bus {bus} needs " + (f"one of the circuits {names}" if phase else "its `phase`")
            )
        return found[0]

    def _at_node(self, kind: Kind, node: int, rtu: str = "") -> Point:
        feeder = self._feeder
        is_voltage, kv = kind in (Kind.V, Kind.V_LINE), float(feeder.node_kv[node])
        sigma = feeder.network.accuracy.v_pu if is_voltage else self._power_mw
        base_kv = float(f"{kv * 3 ** (0.5 * (kind is Kind.V_LINE)):.9g}") if is_voltage else None
        bus, phase = feeder.buses[feeder.node_bus[node]], int(feeder.node_phase[node])
        return Point(f"{kind}:{bus}.{phase}", kind, node, bus, "", "", rtu, sigma, base_kv, None, phase)

    def _at_end(self, kind: Kind, end: int, rtu: str = "") -> Point:
        feeder = self._feeder
        k, node = int(feeder.elements.of_end[end]), feeder.end_node[end]
        own, near, phase = feeder.buses_of(k), feeder.end_bus[end], int(feeder.node_phase[node])
        bus, far = feeder.buses[near], feeder.buses[next((other for other in own if other != near), near)]
        name = f"{kind}:{feeder.branches[k]}{'' if near == own[0] else '@' + bus}.{phase}"
        sigma = float(f"{self._power_mw * 1e3 / feeder.node_kv[node]:.3g}") if kind is Kind.I_FLOW else self._power_mw
        return Point(name, kind, end, bus, far, feeder.branches[k], rtu, sigma, None, None, phase)

    def _metered(self) -> Iterator[Point]:
        feeder = self._feeder
        for k, meter in enumerate(feeder.network.meters or self._usual_meters()):
            with located(feeder.origin, "meters", k):
                branch = None if meter.branch is None else feeder.find_branch(meter.branch)
                ends = [] if branch is None else feeder.ends_at(branch, meter.bus)
                nodes = feeder.end_node[ends] if ends else feeder.phase_nodes[feeder.buses.find(meter.bus or "")]
            rtu = meter.bus or "" if branch is None else feeder.branches[branch]
            for kind in (kind for word in meter.reads for kind in _READS[word]):
                if kind is not Kind.V:
                    yield from (self._at_end(kind, end, rtu) for end in ends)
                    continue
                for node in nodes[nodes >= 0].tolist():
                    yield self._at_node(kind, node, rtu)
                    if feeder.is_three_wire[feeder.node_bus[node]] and feeder.next_phase[node] >= 0:
                        yield self._at_node(Kind.V_LINE, node, rtu)

    def _usual_meters(self) -> Iterator[Meter]:
        """Where each source's power leaves its bus, or its transformer; at breakers and reclosers; after regulators."""
        feeder, network = self._feeder, self._feeder.network
        for bus in dict.fromkeys(feeder.end_bus[feeder.source_ends].tolist()):
            yield Meter(bus=feeder.buses[bus])
            for k in feeder.branches_at[bus]:
                own = feeder.buses_of(k)
                for at in own if k in feeder.elements.transformers else [bus] * (len(own) > 1):
                    yield Meter(branch=feeder.branches[k], bus=feeder.buses[at])
        yield from (Meter(branch=x.id) for x in network.switches if x.has_rtu and x.kind in ("breaker", "recloser"))
        for relay in (each for each in feeder.controls.regulators if each.record.monitored):
            yield Meter(branch=relay.record.transformer, bus=feeder.buses[relay.far], reads=("v",))

    def _devices(self) -> Iterator[Point]:
        feeder, controls = self._feeder, self._feeder.controls
        for k in np.flatnonzero(feeder.monitored).tolist():
            name, buses = feeder.setting_name(k), feeder.buses_of(feeder.setting_element[k])
            device = name.partition(":")[2]
            own = (k, feeder.buses[buses[0]], feeder.buses[buses[-1]] if len(buses) > 1 else "", device, device)
            if k >= feeder.taps.start:
                yield Point(name, Kind.TAP, *own, accepts=controls.regulators[k - feeder.taps.start].accepts)
            else:
                yield Point(name, Kind.STATUS, *own, accepts=TWO_STATES)
            if k < feeder.breakers.stop and np.isfinite(feeder.indicator_a[k]):
                yield Point(f"fault:{device}", Kind.FAULT, *own, accepts=TWO_STATES)
            if k >= feeder.taps.start or k in controls.banks or controls.automatic[k]:
                what = "tap" if k >= feeder.taps.start else "shunt" if k in controls.banks else "reclose"
                yield Point(f"auto:{what}:{device}", Kind.AUTO, *own, accepts=TWO_STATES)
        for k, source in enumerate(feeder.network.sources):
            kv, accepts = (
                feeder.network.buses[feeder.buses.position[source.bus]].base_kv,
                around(SOURCE_RANGE, source.vm_pu),
            )
            yield Point(f"v_set:{source.id}", Kind.V_SET, k, source.bus, "", source.id, source.id, 0.0, kv, accepts)

    def _customers(self) -> Iterator[Point]:
        network, legs = self._feeder.network, self._feeder.legs
        for k, unit in enumerate(network.generators):
            if unit.monitored:
                yield from (p._replace(rtu=unit.id) for p in self._of_legs(len(legs.loads) + k, Kind.P_GEN, Kind.Q_GEN))
                own, mw = (k, unit.bus, "", unit.id, unit.id), unit.p_kw / 1e3
                yield Point(f"p_set:{unit.id}", Kind.P_SET, *own, accepts=Range(min(mw, 0), max(mw, 0)))
                low, high = floats((unit.q_min_kvar, unit.q_max_kvar)) / 1e3
                low, high = np.nan_to_num(low, nan=-abs(mw) / 2), np.nan_to_num(high, nan=abs(mw) / 2)
                if unit.vm_pu is None:
                    accepts = Range(float(min(low, unit.q_kvar / 1e3)), float(max(high, unit.q_kvar / 1e3)))
                    yield Point(f"q_set:{unit.id}", Kind.Q_SET, *own, accepts=accepts)
        metered = (k for k, load in enumerate(network.loads) if load.smart_meter)
        for count, point in enumerate(p for k in metered for p in self._of_legs(k, Kind.P_LOAD, Kind.Q_LOAD)):
            yield point._replace(rtu=f"smart-meters-{count // POINTS_OF_A_HEAD_END + 1}")

    def _of_legs(self, customer: int, *kinds: Kind) -> Iterator[Point]:
        legs = self._feeder.legs
        record = legs.customers[customer]
        for leg, ends in enumerate(record.legs, int(legs.first[customer])):
            sigma, phase = float(f"{max(OF_CUSTOMER * abs(legs.assumed[leg]), 1e-6):.1e}"), ends[0] or ends[1]
            for kind in kinds:
                yield Point(f"{kind}:{record.id}.{phase}", kind, leg, record.bus, "", record.id, "", sigma, phase=phase)


def feeder_values(points: Points, state: FeederState) -> Floats:
    """What perfect meters read, in each point's own unit. Without a plant's `devices`, all is as the case has it."""
    feeder, voltage = state.topology.feeder, state.voltage
    devices = state.devices or feeder.devices_at_rest(state.leg_power)
    values = np.full(len(points), np.nan)
    for kind in points.kinds:
        rows = points.of(kind)
        at = points.element[rows]
        match kind:
            case Kind.V:
                values[rows] = np.abs(voltage[at])
            case Kind.V_LINE:
                values[rows] = np.abs(voltage[at] - voltage[feeder.next_phase[at]]) / 3**0.5
            case Kind.I_FLOW:
                values[rows] = state.end_amperes[at]
            case Kind.P_FLOW | Kind.Q_FLOW:
                values[rows] = state.end_power[at].real if kind is Kind.P_FLOW else state.end_power[at].imag
            case Kind.P_INJ | Kind.Q_INJ:
                own = slice(feeder.source_ends[0])
                given = sum_at(feeder.end_node[own], state.end_power[own], len(voltage))[at]
                values[rows] = given.real if kind is Kind.P_INJ else given.imag
            case Kind.P_LOAD | Kind.Q_LOAD:
                values[rows] = devices.smart_meters[at].real if kind is Kind.P_LOAD else devices.smart_meters[at].imag
            case Kind.P_GEN | Kind.Q_GEN:
                values[rows] = -(state.leg_power[at].real if kind is Kind.P_GEN else state.leg_power[at].imag)
            case Kind.P_SET | Kind.Q_SET:
                values[rows] = devices.set_points[at].real if kind is Kind.P_SET else devices.set_points[at].imag
            case Kind.V_SET:
                values[rows] = devices.source_pu[at]
            case Kind.STATUS | Kind.TAP:
                values[rows] = state.settings[at]
            case Kind.AUTO | Kind.FAULT:
                values[rows] = (devices.automatic if kind is Kind.AUTO else devices.fault_passed)[at]
    return values

"""Regulator and capacitor controls: what each measures in a state, and what it would do about that."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from ..arrays import Complexes, Floats, bools, floats
from ..errors import InputError, located
from ..telemetry.points import Range
from .connectivity import Connectivity
from .nodes import NodeModel
from .primitives import winding_legs
from .records import Capacitor, CapacitorControl, Regulator

# The secondary voltage of a regulator's voltage transformer at the rated voltage, unless the case gives its ratio.
NOMINAL_RELAY_V = 120.0
HOURS_PER_DAY = 24


class MeasuredState(Protocol):
    """The parts of a `FeederState` that a control measures."""

    @property
    def topology(self) -> Connectivity: ...

    @property
    def voltage(self) -> Complexes: ...

    @property
    def end_current(self) -> Complexes: ...

    @property
    def end_power(self) -> Complexes: ...

    @property
    def end_amperes(self) -> Floats: ...


class TapRelay(NamedTuple):
    """The voltage-regulating relay of a tap changer, with its line-drop compensator.

    It measures `relay_volts_per_pu` times the voltage across `nodes`, plus `line_drop_v_per_pu` times the current into
    `end`, both in per unit. The regulated winding is at bus `regulated_side_bus`, and the transformer is normally fed
    from `source_side_bus`. Raising the tap by one per unit then raises the relay's voltage by `volts_per_tap_pu`.
    `accepts` is the range of the tap.
    """

    record: Regulator
    nodes: tuple[int, int]
    relay_volts_per_pu: float
    end: int
    line_drop_v_per_pu: complex
    volts_per_tap_pu: float
    source_side_bus: int
    regulated_side_bus: int
    accepts: Range

    def measured_voltage_v(self, state: MeasuredState) -> float:
        """Return the compensated voltage that the relay measures, in secondary volts."""
        node, return_node = self.nodes
        voltage_pu = state.voltage[node] - state.voltage[return_node]
        return float(abs(self.relay_volts_per_pu * voltage_pu + self.line_drop_v_per_pu * state.end_current[self.end]))

    def can_act(self, topology: Connectivity) -> bool:
        """Return whether it may move the tap.

        A dead regulator holds its tap. So does one that is fed from its regulated side, since it would run away.
        """
        return bool(topology.live[self.nodes[0]]) and not topology.feeds(self.regulated_side_bus, self.source_side_bus)

    def steps_to_band_centre(self, state: MeasuredState) -> int:
        """Return the signed steps to the centre of the band, ignoring the tap's limits. Inside the band they are 0."""
        record = self.record
        error_v = record.v_set_v - self.measured_voltage_v(state)
        if abs(error_v) <= record.band_v / 2 or not self.can_act(state.topology):
            return 0
        steps = round(abs(error_v) / self.volts_per_tap_pu / record.tap_step_pu)
        return int(max(steps, 1) * np.sign(error_v))

    def steps_within_limits(self, state: MeasuredState, tap_pu: float) -> int:
        """Return as many of `steps_to_band_centre` as the tap's limits allow from this tap."""
        steps = self.steps_to_band_centre(state)
        if steps == 0:
            return 0
        step_pu = self.record.tap_step_pu
        return round((self.accepts.snap(tap_pu + steps * step_pu) - tap_pu) / step_pu)


class CapacitorRelay(NamedTuple):
    """The controller of a switched capacitor bank.

    It measures the voltage of `node`, the reactive power into all of `ends`, and the current into the first of them.
    """

    record: CapacitorControl
    node: int
    ends: list[int]

    def wants_closed(self, state: MeasuredState, hour: float | None) -> bool | None:
        """Return True if the bank should be closed, False if it should be open, and None if either will do."""
        record = self.record
        vm_pu = float(abs(state.voltage[self.node]))
        if vm_pu == 0:
            return None
        v_min_pu = record.v_min_pu or 0.0
        if not v_min_pu <= vm_pu <= (record.v_max_pu or np.inf):
            return vm_pu < v_min_pu
        if record.by == "hour":
            if hour is None:
                return None
            return (hour - record.close_at) % HOURS_PER_DAY < (record.open_at - record.close_at) % HOURS_PER_DAY
        if record.by == "v_pu":
            should_close = vm_pu < record.close_at
            should_open = vm_pu > record.open_at
        else:
            if record.by == "q_kvar":
                measured = 1e3 * state.end_power[self.ends].imag.sum()
            else:
                measured = state.end_amperes[self.ends[0]]
            should_close = measured > record.close_at
            should_open = measured < record.open_at
        if should_close:
            return True
        if should_open:
            return False
        return None


class Controls:
    """The automatic controls of a feeder.

    For each regulator, `regulators` has its relay, `tap_element` its transformer, and `taps` the tap that the case
    stores. `banks` has the capacitors' relays, keyed by their setting. `automatic` has a flag for each setting, which
    says whether its control is on at the start. The control of a switch is its auto-reclosing.
    """

    def __init__(self, model: NodeModel) -> None:
        network = model.network
        self.tap_element: list[int] = []
        self.regulators: list[TapRelay] = []
        for k, regulator in enumerate(network.regulators):
            with located(model.origin, "regulators", k):
                element = model.branches.find(regulator.transformer)
                if element not in model.elements.transformers or element in self.tap_element:
                    raise InputError(f"{regulator.transformer} is not a transformer, or has another regulator above")
                self.tap_element.append(element)
                self.regulators.append(_tap_relay(model, regulator, element))
        self.taps: Floats = floats(relay.accepts.anchor for relay in self.regulators)

        self.banks: dict[int, CapacitorRelay] = {}
        for k, bank in enumerate(network.capacitors):
            if bank.control:
                with located(model.origin, "capacitors", k, "control"):
                    self.banks[len(network.switches) + k] = _capacitor_relay(model, bank, bank.control)

        recloses = (bool(switch.protection and switch.protection.reclose_s) for switch in network.switches)
        switches_itself = (bool(bank.control and bank.control.automatic) for bank in network.capacitors)
        regulates = (regulator.automatic for regulator in network.regulators)
        self.automatic = bools((*recloses, *switches_itself, *regulates))


def _tap_relay(model: NodeModel, record: Regulator, element: int) -> TapRelay:
    """Build the relay of a regulator, whose transformer is `element`."""
    transformer = model.network.transformers[element - model.elements.transformers.start]
    if record.winding > len(transformer.windings) or record.leg > len(transformer.windings[0].legs):
        raise InputError(f"{record.transformer} has no leg {record.leg} of a winding {record.winding}")
    winding_buses = [model.buses.position[winding.bus] for winding in transformer.windings]
    base_kv = [model.network.buses[bus].base_kv for bus in winding_buses]
    regulated = record.winding - 1
    winding = transformer.windings[regulated]
    regulated_bus = winding_buses[regulated]

    phase, return_phase = winding_legs(transformer, base_kv)[regulated][record.leg - 1]
    if not phase:  # the leg is written from earth to its phase
        phase, return_phase = return_phase, phase
    measured_bus = regulated_bus if record.bus is None else model.buses.find(record.bus)
    node = model.find_node(measured_bus, phase)
    return_node = model.find_node(measured_bus, return_phase)
    winding_node = model.find_node(regulated_bus, phase)
    end = next(end for end in model.elements.ends(element) if model.end_node[end] == winding_node)

    # The winding's rated voltage, referred to the voltage level of the bus that is measured.
    rated_kv = winding.leg_kv(base_kv[regulated]) * model.node_kv[node] / model.node_kv[winding_node]
    relay_v_per_kv = 1e3 / record.pt_ratio if record.pt_ratio else NOMINAL_RELAY_V / rated_kv
    line_drop = 0j
    if record.bus is None:
        line_drop = complex(record.r_v, record.x_v) * 1e3 / model.node_kv[node] / record.ct_a
    return TapRelay(
        record=record,
        nodes=(node, return_node),
        relay_volts_per_pu=float(relay_v_per_kv * model.node_kv[node]),
        end=end,
        line_drop_v_per_pu=line_drop,
        volts_per_tap_pu=relay_v_per_kv * rated_kv,
        source_side_bus=winding_buses[1] if regulated == 0 else winding_buses[0],
        regulated_side_bus=regulated_bus,
        accepts=Range(record.tap_min_pu, record.tap_max_pu, step=record.tap_step_pu, anchor=winding.tap_pu),
    )


def _capacitor_relay(model: NodeModel, bank: Capacitor, record: CapacitorControl) -> CapacitorRelay:
    if record.branch is None:
        bus = model.buses.find(record.bus or bank.bus)
        return CapacitorRelay(record, model.find_node(bus, record.phase or bank.phases[0]), ends=[])
    ends = model.ends_at(model.find_branch(record.branch), record.bus)
    phase = record.phase or model.node_phase[model.end_node[ends[0]]]
    node = model.find_node(model.end_bus[ends[0]], phase)
    measured_phase_first = sorted(ends, key=lambda end: bool(model.end_node[end] != node))
    return CapacitorRelay(record, node, ends=measured_phase_first)

"""A feeder as a quasi-static plant. It reads no clock, and repeats bit for bit from the same seed and actions."""

from __future__ import annotations

import copy
from dataclasses import replace

import numpy as np

from ...grid.arrays import Complexes
from ...grid.errors import NoSolutionError
from ...grid.feeder.circuit import Circuit, FeederState
from ...grid.feeder.flow import solve_feeder, solve_with_voltage_control
from ...grid.feeder.model import DeviceState, Feeder, Topology
from ...grid.telemetry.kinds import Kind
from ...grid.telemetry.points import Command
from ..actions import Action, Clearing, Connection, LoadChange, LoadRamp, PhaseFault, StuckBreaker, Switching
from ..base import DEFAULT_STEP_S, BasePlant
from .demand import Demand, SmartMeters
from .faults import fault_admittances
from .protection import Switchgear
from .voltage_controls import VoltageControls

# The interval at which the voltage controls, the smart meters and the drift of the loads advance.
TICK_S = 1.0


class FeederPlant(BasePlant):
    """A feeder in time, as a series of power flows.

    It starts at the case's power flow, and is solved anew at every event and at the end of every advance. Events and
    trips are timed to `step_s`. Voltage controls, smart meters and the drift of the loads advance once a second.
    """

    def __init__(
        self, feeder: Feeder, *, step_s: float = DEFAULT_STEP_S, load_drift_pct: float = 0.0, seed: int = 0
    ) -> None:
        super().__init__(feeder, step_s)
        flow = solve_feeder(feeder)
        self.grid: Feeder = feeder
        self._state = flow.state
        self.notes = (*feeder.network.caveats, *flow.notes)
        self._settings = flow.state.settings.copy()
        self._automatic = feeder.controls.automatic.copy()
        self._demand = Demand(feeder, load_drift_pct, seed)
        self._voltage_controls = VoltageControls(feeder, self._automatic)
        self._switchgear = Switchgear(feeder, self._timeline, self._automatic, operate=self._change_setting)
        self._smart_meters = SmartMeters(
            feeder.network.smart_meter_s, flow.state.leg_power, feeder.normal_topology.leg_live
        )
        self._source_pu = feeder.initial_devices(flow.state.leg_power).source_pu
        self._emf = feeder.emf
        self._faults: list[PhaseFault] = []
        self._stuck_switches: set[int] = set()
        # This is None whenever the network has changed since it was last factored.
        self._circuit: Circuit | None = None
        self._power: Complexes = feeder.legs.rated
        self._is_collapsed = False
        self._has_ever_collapsed = False
        self._tick_s = step_s * max(1, round(TICK_S / step_s))
        self._timeline.after(self._tick_s, self._tick)
        self._solve()

    @property
    def stable(self) -> bool:
        """Whether the voltage has not collapsed so far."""
        return not self._has_ever_collapsed

    @property
    def collapsed(self) -> bool:
        """Whether the loads ask for more than the feeder can carry. They are then solved as impedances."""
        return self._is_collapsed

    @property
    def not_served_mw(self) -> float:
        """The power that the dead loads ask for, not counting those that are already dead in the case."""
        is_lost = self.grid.normal_topology.leg_live & ~self._state.topology.leg_live & ~self.grid.legs.is_generator
        return float(self._power.real[is_lost].clip(0).sum())

    def advance(self, steps: int) -> None:
        """Advance by so many steps, jumping from one scheduled job to the next."""
        timeline = self._timeline
        last_step = self.steps + steps
        if timeline.next_stop(last_step + 1) <= timeline.steps:
            self._do_due()
        while timeline.steps < last_step:
            timeline.steps = timeline.next_stop(last_step)
            self._do_due()

    def state(self) -> FeederState:
        """Return the present state, which later steps leave unchanged."""
        devices = DeviceState(
            automatic=self._automatic.copy(),
            fault_passed=self._switchgear.fault_passed.copy(),
            smart_meter_mva=self._smart_meters.reported,
            set_point_mva=self._demand.set_point_mva.copy(),
            source_pu=self._source_pu.copy(),
        )
        return replace(self._state, devices=devices)

    def copy(self) -> FeederPlant:
        """Return a plant that goes on exactly as this one would."""
        shared = (self.grid, self.__dict__.get("points"))
        return copy.deepcopy(self, {id(part): part for part in shared})

    def _do_due(self) -> None:
        """Run the jobs that are due and solve, until none is left. A solution can make more due, such as a fuse's."""
        timeline = self._timeline
        while True:
            timeline.do_due()
            self._solve()
            if timeline.next_stop(timeline.steps + 1) > timeline.steps:
                return

    def _solve(self) -> None:
        """Solve the network if it or the demand has changed, and update the protection."""
        power = self._demand.power(self.t)
        if self._circuit is None:
            self._power = power
            topology = self._present_topology()
            self._extinguish_arcs(topology)
            self._circuit = self._build_circuit(topology)
            self._solve_circuit(self._circuit, start=None)
        elif not np.array_equal(power, self._power):
            self._power = power
            self._solve_circuit(self._circuit, start=self._state.v)
        self._switchgear.update(self._state)

    def _solve_circuit(self, circuit: Circuit, start: Complexes | None) -> None:
        """Find the new state. Having no solution counts as a collapse only if there is no fault to explain it."""
        solution = solve_with_voltage_control(circuit, self._power.copy(), start, emf=self._emf)
        self._state = solution or self._state_with_impedance_loads(circuit.topology)
        is_collapsed = solution is None and not self._faults
        if is_collapsed and not self._is_collapsed:
            self._timeline.report_message("the feeder cannot carry its load, and the voltage has collapsed")
            self._has_ever_collapsed = True
        self._is_collapsed = is_collapsed

    def _present_topology(self) -> Topology:
        closed = self._settings[self.grid.breakers] > 0.5
        if np.array_equal(closed, self._state.topology.closed):
            return self._state.topology
        return Topology(self.grid, closed)

    def _build_circuit(self, topology: Topology) -> Circuit:
        return Circuit(topology, self._settings, self._power, fault_admittances(self.grid, self._faults))

    def _state_with_impedance_loads(self, topology: Topology) -> FeederState:
        """Return the state with the loads as impedances. The circuit is factored anew, so that they are up to date."""
        state = self._build_circuit(topology).state_with_impedances(self._emf)
        if not np.isfinite(state.v).all():
            raise NoSolutionError(f"the feeder has no solution at {self.t:g} s")
        return state

    def _extinguish_arcs(self, topology: Topology) -> None:
        """Remove the temporary faults whose conductors are all dead."""
        for fault in list(self._faults):
            if fault.temporary and not topology.live[list(fault.nodes)].any():
                self._faults.remove(fault)
                self._timeline.report_message("the arc goes out")

    def _tick(self) -> None:
        """Advance the demand, the smart meters and the voltage controls, and schedule the next tick."""
        self._timeline.after(self._tick_s, self._tick)
        self._demand.tick(self.t, self._tick_s)
        self._smart_meters.tick(self.t, self._state.leg_power, self._state.topology.leg_live)
        for setting, value in self._voltage_controls.due_moves(self.t, self._state):
            if self._change_setting(setting, value):
                self._timeline.report_message(self._describe_move(setting, value))

    def _describe_move(self, setting: int, value: float) -> str:
        device = self.grid.setting_name(setting).partition(":")[2]
        if setting >= self.grid.taps.start:
            return f"regulator {device} steps to {value:.5g}"
        return f"capacitor {device} closes" if value else f"capacitor {device} opens"

    def _change_setting(self, setting: int, value: float) -> bool:
        """Move a switch, a capacitor or a tap, unless it is stuck. Return whether it has moved."""
        if setting in self._stuck_switches or self._settings[setting] == value:
            return False
        self._settings[setting] = value
        self._circuit = None
        if setting < self.grid.taps.start:
            self._timeline.report_change(f"status:{self.grid.switches[setting]}", bool(value))
        return True

    def _set_source_voltage(self, source: int, vm_pu: float) -> None:
        feeder = self.grid
        is_of_source = feeder.elements.of_end[feeder.source_ends] == feeder.elements.sources[source]
        self._source_pu[source] = vm_pu
        self._emf = np.where(is_of_source, vm_pu * np.exp(1j * np.angle(feeder.emf)), self._emf)
        self._circuit = None

    def _command(self, command: Command) -> None:
        point, value = command
        element = point.element
        match point.kind:
            case Kind.STATUS if element in self._stuck_switches and value != self._settings[element]:
                self._timeline.refuse(
                    point.name, f"{self.grid.switches[element]} has failed to {point.command_word(value)}"
                )
            case Kind.STATUS if element < self.grid.breakers.stop:
                self._switchgear.command(element, bool(value))
            case Kind.STATUS | Kind.TAP:
                self._change_setting(element, value)
            case Kind.AUTO:
                self._automatic[element] = bool(value)
            case Kind.FAULT if value:
                self._timeline.refuse(point.name, f"{point.name} can only be reset")
            case Kind.FAULT:
                self._switchgear.fault_passed[element] = False
            case Kind.V_SET:
                self._set_source_voltage(element, value)
            case Kind.P_SET:
                self._demand.set_point_mva.real[element] = value
            case Kind.Q_SET:
                self._demand.set_point_mva.imag[element] = value

    def _do(self, action: Action) -> None:
        match action:
            case Switching(switches, closed):
                for switch in switches:
                    self._change_setting(switch, closed)
                    if switch < self.grid.breakers.stop:
                        self._switchgear.cancel_pending(switch)
            case Connection(customer, connected):
                self._demand.connected[customer] = connected
            case StuckBreaker(switch, failed):
                if failed:
                    self._stuck_switches.add(switch)
                else:
                    self._stuck_switches.discard(switch)
            case PhaseFault():
                self._faults.append(action)
                self._circuit = None
            case Clearing(cleared):
                self._faults = [fault for fault in self._faults if fault != cleared]
                self._circuit = None
            case LoadChange():
                self._demand.apply_change(action)
            case LoadRamp():
                self._demand.start_ramp(self.t, action)
            case _:
                super()._do(action)

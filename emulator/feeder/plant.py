"""A feeder as a quasi-static plant. It reads no clock, and repeats bit for bit from the same seed and actions."""

from __future__ import annotations

import copy
from dataclasses import replace

import numpy as np

from ...grid.arrays import Complexes
from ...grid.errors import NoSolutionError
from ...grid.feeder.circuit import Circuit, FeederState
from ...grid.feeder.flow import hold_voltages, solve_feeder
from ...grid.feeder.model import Devices, Feeder
from ...grid.feeder.topology import Topology
from ...grid.telemetry.kinds import Kind
from ...grid.telemetry.points import Command
from ..actions import Action, BreakerFailure, Clearing, Connection, LoadChange, LoadRamp, PhaseFault, Switching
from ..base import DEFAULT_STEP_S, BasePlant
from .demand import Demand, SmartMeters
from .faults import admittances_of
from .protection import Switchgear
from .steppers import Steppers

TICK_S = 1.0


class FeederPlant(BasePlant):
    """It starts at the case's power flow, and is solved anew at every event and whenever it is looked at.

    `step_s` is what events and trips are timed to. Controls, smart meters and the drift go by the second.
    """

    def __init__(
        self, feeder: Feeder, *, step_s: float = DEFAULT_STEP_S, load_drift_pct: float = 0.0, seed: int = 0
    ) -> None:
        super().__init__(feeder, step_s)
        flow, timeline = solve_feeder(feeder), self._timeline
        self.grid: Feeder = feeder
        self._state, self.notes = flow.state, (*feeder.network.caveats, *flow.notes)
        self._settings, self._automatic = flow.state.settings.copy(), feeder.controls.automatic.copy()
        self._demand, self._steppers = Demand(feeder, load_drift_pct, seed), Steppers(feeder, self._automatic)
        self._switchgear = Switchgear(feeder, timeline, self._automatic, self._move)
        self._smart = SmartMeters(feeder.network.smart_meter_s, flow.state.leg_power, feeder.normal.leg_live)
        self._source_pu, self._emf = feeder.devices_at_rest(flow.state.leg_power).source_pu, feeder.emf
        self._faults: list[PhaseFault] = []
        self._stuck: set[int] = set()
        self._circuit: Circuit | None = None
        self._power: Complexes = feeder.legs.rated
        self._collapsed = self._has_collapsed = False
        self._tick_s = step_s * max(1, round(TICK_S / step_s))
        timeline.after(self._tick_s, self._tick)
        self._solve()

    @property
    def stable(self) -> bool:
        """Whether the voltage has not collapsed so far."""
        return not self._has_collapsed

    @property
    def collapsed(self) -> bool:
        """Whether the loads ask for more than the feeder can carry. They are then solved as impedances."""
        return self._collapsed

    @property
    def not_served_mw(self) -> float:
        """What the dead loads ask for, less those that are dead as the case has it."""
        lost = self.grid.normal.leg_live & ~self._state.topology.leg_live & ~self.grid.legs.is_generator
        return float(self._power.real[lost].clip(0).sum())

    def advance(self, steps: int) -> None:
        timeline, end = self._timeline, self.steps + steps
        if timeline.next_stop(end + 1) <= timeline.steps:
            self._do_due()
        while timeline.steps < end:
            timeline.steps = timeline.next_stop(end)
            self._do_due()

    def state(self) -> FeederState:
        passed, set_points = self._switchgear.fault_passed.copy(), self._demand.set_points.copy()
        devices = Devices(self._automatic.copy(), passed, self._smart.reported, set_points, self._source_pu.copy())
        return replace(self._state, devices=devices)

    def copy(self) -> FeederPlant:
        """A plant that goes on exactly as this one would."""
        return copy.deepcopy(self, {id(part): part for part in (self.grid, self.__dict__.get("points"))})

    def _do_due(self) -> None:
        """A solution can make more due at once, such as a fuse that blows."""
        timeline = self._timeline
        while True:
            timeline.do_due()
            self._solve()
            if timeline.next_stop(timeline.steps + 1) > timeline.steps:
                return

    def _solve(self) -> None:
        feeder, state, power = self.grid, self._state, self._demand.power(self.t)
        if self._circuit is None or not np.array_equal(power, self._power):
            self._power, start = power, None if self._circuit is None else state.v
            if self._circuit is None:
                closed, topology = self._settings[feeder.breakers] > 0.5, state.topology
                if not np.array_equal(closed, topology.closed):
                    topology = Topology(feeder, closed)
                self._put_out_arcs(topology)
                self._circuit = self._factored(topology)
            found = hold_voltages(self._circuit, power.copy(), start, emf=self._emf)
            self._state = found or self._collapsed_state(self._circuit.topology)
            if found is None and not self._faults and not self._collapsed:
                self._timeline.say("the feeder cannot carry its load, and the voltage has collapsed")
            self._collapsed = found is None and not self._faults
            self._has_collapsed |= self._collapsed
        self._switchgear.look(self._state)

    def _factored(self, topology: Topology) -> Circuit:
        return Circuit(topology, self._settings, self._power, admittances_of(self.grid, self._faults))

    def _collapsed_state(self, topology: Topology) -> FeederState:
        """The circuit is factored anew, so that its impedances are those of the present loads."""
        state = self._factored(topology).state_with_impedances(self._emf)
        if not np.isfinite(state.v).all():
            raise NoSolutionError(f"the feeder has no solution at {self.t:g} s")
        return state

    def _put_out_arcs(self, topology: Topology) -> None:
        for fault in [each for each in self._faults if each.temporary and not topology.live[list(each.nodes)].any()]:
            self._faults.remove(fault)
            self._timeline.say("the arc goes out")

    def _tick(self) -> None:
        self._timeline.after(self._tick_s, self._tick)
        self._demand.tick(self.t, self._tick_s)
        self._smart.tick(self.t, self._state.leg_power, self._state.topology.leg_live)
        for k, value in self._steppers.moves(self.t, self._state):
            name = self.grid.setting_name(k).partition(":")[2]
            if self._move(k, value):
                done = f"steps to {value:.5g}" if k >= self.grid.taps.start else "closes" if value else "opens"
                self._timeline.say(f"{'regulator' if k >= self.grid.taps.start else 'capacitor'} {name} {done}")

    def _move(self, k: int, value: float) -> bool:
        """Whether the setting has changed."""
        if k in self._stuck or self._settings[k] == value:
            return False
        self._settings[k], self._circuit = value, None
        if k < self.grid.taps.start:
            self._timeline.report_change(f"status:{self.grid.switches[k]}", bool(value))
        return True

    def _command(self, command: Command) -> None:
        point, value = command
        k, set_points = point.element, self._demand.set_points
        match point.kind:
            case Kind.STATUS if k in self._stuck and value != self._settings[k]:
                self._timeline.refuse(point.name, f"{self.grid.switches[k]} has failed to {point.meaning(value)}")
            case Kind.STATUS if k < self.grid.breakers.stop:
                self._switchgear.command(k, bool(value))
            case Kind.STATUS | Kind.TAP:
                self._move(k, value)
            case Kind.AUTO:
                self._automatic[k] = bool(value)
            case Kind.FAULT if value:
                self._timeline.refuse(point.name, f"{point.name} can only be reset")
            case Kind.FAULT:
                self._switchgear.fault_passed[k] = False
            case Kind.V_SET:
                own = self.grid.elements.of_end[self.grid.source_ends] == self.grid.elements.sources[k]
                self._source_pu[k], self._circuit = value, None
                self._emf = np.where(own, value * np.exp(1j * np.angle(self.grid.emf)), self._emf)
            case Kind.P_SET | Kind.Q_SET:
                (set_points.real if point.kind is Kind.P_SET else set_points.imag)[k] = value

    def _do(self, action: Action) -> None:
        match action:
            case Switching(switches, closed):
                for k in switches:
                    self._move(k, closed)
                    if k < self.grid.breakers.stop:
                        self._switchgear.overrule(k)
            case Connection(customer, connected):
                self._demand.connected[customer] = connected
            case BreakerFailure(k, failed):
                (self._stuck.add if failed else self._stuck.discard)(k)
            case PhaseFault():
                self._faults, self._circuit = [*self._faults, action], None
            case Clearing(fault):
                self._faults, self._circuit = [each for each in self._faults if each != fault], None
            case LoadChange():
                self._demand.change(action)
            case LoadRamp():
                self._demand.start_ramp(self.t, action)
            case _:
                super()._do(action)

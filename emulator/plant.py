"""The plant: a grid in time. It reads no clock, and repeats bit for bit from the same seed and actions."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import partial

import numpy as np

from ..grid.arrays import Floats
from ..grid.cases import require_balanced
from ..grid.errors import InputError
from ..grid.model import Grid
from ..grid.powerflow import PowerFlow, operating_point
from ..grid.state import GridState
from ..grid.telemetry.kinds import BINARY, MANUAL_OUTPUTS, Kind
from ..grid.telemetry.metering import true_values
from ..grid.telemetry.points import Command, Point, Points
from .actions import AcFault, Action, Clearing, DcLineFault, LoadChange, LoadRamp, Removal, StuckBreaker, Switching
from .base import DEFAULT_STEP_S, BasePlant
from .controls import Controls
from .core import Core
from .devices.selection import invalid_models, notes_on_models
from .equilibrium import Equilibrium, ramp_loads
from .hvdc.line_protection import LineProtection
from .machines import Fleet
from .slow import TICK_S
from .slow.demand import Demand
from .small_signal.linear import LinearInput, LinearModel, linearise
from .stability_flags import StabilityFlags

# A quasi-static plant is simulated in time for this long after a fault, and whenever it has no equilibrium.
TIME_SIMULATION_S = 10.0


def refused_models(grid: Grid, flow: PowerFlow) -> list[InputError]:
    """Return the reasons why a plant would not start. Some errors show only when a model is started at the solution."""
    refused = invalid_models(grid)
    if not refused and flow.converged and any(generator.dynamics for generator in grid.network.generators):
        try:
            Fleet(flow, DEFAULT_STEP_S)
        except InputError as error:
            return [error]
    return refused


class Plant(BasePlant):
    """A balanced grid in time. It starts at rest, at `start` or else at its grid's power flow.

    `load_drift_pct` is the deviation of each load's drift. A `quasi_static` plant goes from one equilibrium of the
    same equations to the next, and leaves the swings out.
    """

    def __init__(
        self,
        grid: Grid,
        *,
        step_s: float = DEFAULT_STEP_S,
        load_drift_pct: float = 0.0,
        seed: int = 0,
        quasi_static: bool = False,
        start: PowerFlow | None = None,
        load_curves: bool = True,
    ) -> None:
        super().__init__(require_balanced(grid, "Plant", "FeederPlant"), step_s)
        model_notes = notes_on_models(grid)
        if any(converter.l_h is None or converter.kp_rad_per_ka is None for converter in grid.network.converters):
            model_notes.append("The DC system lacks inductances or control gains: typical values stand in.")
        flow = start or operating_point(grid)
        timeline = self._timeline
        core = Core(flow, timeline)
        self.grid: Grid = grid
        self.quasi_static = quasi_static
        self.notes = (*grid.network.caveats, *flow.notes, *model_notes, *core.fleet.notes)
        self._core = core
        self._controls = Controls(core, timeline)
        self._line_protection = LineProtection(core, timeline)
        self._demand = Demand(core, timeline, load_drift_pct=load_drift_pct, seed=seed, follow_curves=load_curves)
        self._stability = StabilityFlags(core, timeline)
        self._served_at_start = core.topology.live[core.topology.load_node]
        self._equilibrium: Equilibrium | None = None
        self._had_equilibrium = True
        self._simulate_until_s = 0.0
        self._tick_s = step_s * max(1, round(TICK_S / step_s))
        self._demand.tick(self._tick_s)
        timeline.after(self._tick_s, self._tick)
        self._jump_to_equilibrium(0)  # which loads its compiled code before any clock runs

    @property
    def stable(self) -> bool:
        """Whether, so far, no machine has lost step or tripped on its speed, and the voltage has not collapsed."""
        return not self._stability.cause

    @property
    def instability(self) -> str:
        """The reason why the plant first ceased to be `stable`, or an empty text."""
        return self._stability.cause

    @property
    def collapsed(self) -> bool:
        """Whether the voltage is in a collapse now. The plant runs on."""
        return self._stability.collapsed

    @property
    def not_served_mw(self) -> float:
        """The power that dead or shed loads would take at their starting voltage, less those dead from the start."""
        topology = self._core.topology
        loads = self._core.loads
        count = len(self._served_at_start)
        lost_conductance = (
            self._controls.relays.shed_pu + loads.admittance[:count].real * ~topology.live[topology.load_node]
        )
        lost_pu = (lost_conductance * loads.scale[:count] * loads.v0[:count] ** 2).clip(0)
        return float(lost_pu @ self._served_at_start) * self.grid.base_mva

    @property
    def rotor_angles_rad(self) -> Floats:
        """The angle of each generator from the centre of inertia of its island."""
        return self._core.rotor_angles_rad()

    @property
    def core(self) -> Core:
        """The plant's arrays, for the other parts of gridloop. They are not public, and may change."""
        return self._core

    def advance(self, steps: int) -> None:
        timeline = self._timeline
        end = self.steps + steps
        self._do_due()
        while timeline.steps < end:
            steps = timeline.next_stop(end) - timeline.steps
            timeline.steps += self._jump_to_equilibrium(steps) or self._core.advance(steps)
            self._stability.check()
            self._controls.relays.act_on_trips()
            self._do_due()

    def state(self) -> GridState:
        return self._core.state(self._controls.state())

    def copy(self) -> Plant:
        """Return a plant that goes on exactly as this one would."""
        core = self._core
        shared = (self.grid, self.grid.dc, core.topology, core.controllers, self.__dict__.get("points"))
        memo = {id(part): part for part in (*shared, *core.fleet.constants)}
        # The equilibrium's factors cannot be copied, so the copy makes its own.
        return copy.deepcopy(self, memo | {id(self._equilibrium): None})

    def linearise(
        self, inputs: Sequence[str] = (), outputs: Sequence[str] = (), *, machines: bool = True
    ) -> LinearModel:
        """Return a linear model about the present state, from points that take commands to any points.

        An input that a controller drives, such as `field:1`, opens that controller's loop. Without `machines`, each
        stands still behind its subtransient reactance.
        """
        input_points = [self.points[self.points.find(name)] for name in inputs]
        output_points = Points(self.points[self.points.find(name)] for name in outputs)
        twin = self.copy()
        twin._core.hvdc.converters.ramp_per_s[:] = np.inf
        linear_inputs = {}
        for point in input_points:
            if point.accepts is None or point.kind in BINARY:
                raise InputError(f"{point.name} is not a set-point")
            if point.kind in MANUAL_OUTPUTS:
                controller = twin._controls.controller_of(point.kind, point.element)
                twin.apply(Command(point._replace(kind=Kind.AUTO, element=controller), 0))
            value = twin.read(point.name)
            twin._set_input(point, value)
            linear_inputs[point.name] = LinearInput(value, partial(twin._set_input, point))
        return linearise(
            twin._core,
            inputs=linear_inputs,
            outputs=outputs,
            read_outputs=lambda: true_values(output_points, twin.state()),
            machines=machines,
        )

    def current_gains(self, converter: str) -> tuple[float, float]:
        """Return a converter's kp and ki, as the case has them or else typical, in rad/kA and rad/(kA s)."""
        k = self.grid.dc.converters.find(converter)
        converters = self._core.hvdc.converters
        return float(converters.kp[k]), float(converters.ki[k])

    def load_margin_pct(self) -> float:
        """Return how far all loads can grow from here, at constant power, before the plant has no equilibrium.

        Governors and exciters act, within their limits. Slow controls and relays do not.
        """
        return max(ramp_loads(self.copy()._core))

    def _command(self, command: Command) -> None:
        self._controls.command(command)

    def _set_input(self, point: Point, value: float) -> None:
        self._controls.command(Command(point, value))
        self._core.refresh()

    def _jump_to_equilibrium(self, steps: int) -> int:
        """Go to the equilibrium up to so many steps ahead, if the plant is quasi-static now and there is one.

        Return how many have passed.
        """
        if not self.quasi_static or self.t < self._simulate_until_s:
            return 0
        self._equilibrium = self._equilibrium or Equilibrium(self._core)
        if not self._core.is_faulted:
            passed = self._equilibrium.pass_time(steps, self.step_s)
            if passed is not None:
                self._had_equilibrium = True
                return passed
            if self._had_equilibrium:
                self._timeline.report_message("no equilibrium is near, so the plant is simulated in time")
            self._had_equilibrium = False
        self._simulate_until_s = self.t + TIME_SIMULATION_S
        return 0

    def _tick(self) -> None:
        """Run the slow controls, and schedule their next turn."""
        self._timeline.after(self._tick_s, self._tick)
        self._demand.tick(self._tick_s)
        self._controls.tick(self._tick_s)
        self._stability.tick()

    def _do_due(self) -> None:
        self._timeline.do_due()
        if self._core.refresh():
            self._line_protection.schedule_detection()

    def _do(self, action: Action) -> None:
        core = self._core
        breakers = self._controls.breakers
        if isinstance(action, AcFault | DcLineFault | Clearing):
            self._simulate_until_s = self.t + TIME_SIMULATION_S
        match action:
            case Switching(switches, closed):
                for switch in switches:
                    breakers.move(switch, closed)
            case Removal(terminals):
                core.remove(terminals)
            case StuckBreaker(breaker, failed):
                if failed:
                    breakers.failed.add(breaker)
                else:
                    breakers.failed.discard(breaker)
            case AcFault():
                core.add_fault(action)
            case DcLineFault():
                self._line_protection.apply_fault(action)
                core.mark_changed()
            case Clearing(DcLineFault() as fault):
                self._line_protection.clear(fault)
            case Clearing(AcFault() as fault):
                core.clear_fault(fault)
            case LoadChange(k, scale, added_mva):
                added = added_mva.conjugate() / self.grid.base_mva / core.loads.v0[k] ** 2
                core.change_load(k, core.loads.admittance[k] * (scale - 1) + added)
            case LoadRamp():
                self._demand.start_ramp(action)
            case _:
                super()._do(action)

"""The plant: a grid in time. It reads no clock, and repeats bit for bit from the same seed and actions."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import partial

import numpy as np

from ..grid.arrays import Floats
from ..grid.cases import balanced
from ..grid.errors import InputError
from ..grid.model import Grid
from ..grid.powerflow import PowerFlow, operating_point
from ..grid.state import GridState
from ..grid.telemetry.kinds import BINARY, MANUAL_OUTPUTS, Kind
from ..grid.telemetry.metering import true_values
from ..grid.telemetry.points import Command, Point, Points
from .actions import (
    Action,
    BreakerFailure,
    Clearing,
    DcFault,
    Fault,
    LoadChange,
    LoadRamp,
    Removal,
    Switching,
)
from .base import DEFAULT_STEP_S, BasePlant
from .controls import Controls
from .core import Core
from .devices.selection import invalid_models, notes_on_models
from .equilibrium import Equilibrium, ramp_loads
from .hvdc.line_protection import LineProtection
from .machines import Fleet
from .slow import TICK_S
from .slow.demand import Demand
from .small_signal.linear import LinearModel, linearise
from .stability_flags import StabilityFlags

# A quasi-static plant is simulated in time for this long after a fault, and whenever it has no equilibrium.
IN_TIME_S = 10.0


def refused_models(grid: Grid, flow: PowerFlow) -> list[InputError]:
    """Why a plant would not start. Some faults show only when a model is started at the solution."""
    refused = invalid_models(grid)
    if not refused and flow.converged and any(generator.dynamics for generator in grid.network.generators):
        try:
            Fleet(flow, DEFAULT_STEP_S)
        except InputError as error:
            return [error]
    return refused


class Plant(BasePlant):
    """Starts at rest, at `start` or else at its grid's power flow.

    `load_drift_pct` is the deviation of each load's drift.
    A `quasi_static` plant goes from one equilibrium of the same equations to the next, and leaves the swings out.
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
        super().__init__(balanced(grid, "Plant", "FeederPlant"), step_s)
        typical = notes_on_models(grid)
        if any(c.l_h is None or c.kp_rad_per_ka is None for c in grid.network.converters):
            typical.append("The DC system lacks inductances or control gains: typical values stand in.")
        flow = start or operating_point(grid)
        self.grid: Grid = grid
        self.quasi_static, timeline = quasi_static, self._timeline
        self._core = core = Core(flow, timeline)
        self.notes = (*grid.network.caveats, *flow.notes, *typical, *core.fleet.notes)
        self._controls, self._line_protection = Controls(core, timeline), LineProtection(core, timeline)
        self._demand, self._health = (
            Demand(core, timeline, load_drift_pct, seed, load_curves),
            StabilityFlags(core, timeline),
        )
        self._equilibrium: Equilibrium | None = None
        self._was_served = core.topology.live[core.topology.load_node]
        self._in_time_until, self._had_equilibrium = 0.0, True
        self._tick_s = step_s * max(1, round(TICK_S / step_s))
        self._demand.tick(self._tick_s)
        timeline.after(self._tick_s, self._tick)
        self._jump(0)  # which loads its compiled code before any clock runs

    @property
    def stable(self) -> bool:
        """Whether, so far, no machine has lost step or tripped on its speed, and the voltage has not collapsed."""
        return not self._health.cause

    @property
    def instability(self) -> str:
        """How it first ceased to be `stable`."""
        return self._health.cause

    @property
    def collapsed(self) -> bool:
        """Whether the voltage is in a collapse now. The plant runs on."""
        return self._health.collapsed

    @property
    def not_served_mw(self) -> float:
        """What the loads that are dead or shed would take at their starting voltage, less those dead from the start."""
        topology, loads, own = self._core.topology, self._core.loads, slice(len(self._was_served))
        lost = self._controls.relays.shed_pu + loads.admittance[own].real * ~topology.live[topology.load_node]
        return float((lost * loads.scale[own] * loads.v0[own] ** 2).clip(0) @ self._was_served) * self.grid.base_mva

    @property
    def rotor_angles_rad(self) -> Floats:
        """Each generator's angle from the centre of inertia of its island."""
        return self._core.rotor_angles_rad()

    @property
    def core(self) -> Core:
        """For the other parts of gridloop. It is not public, and may change."""
        return self._core

    def advance(self, steps: int) -> None:
        timeline, end = self._timeline, self.steps + steps
        self._do_due()
        while timeline.steps < end:
            steps = timeline.next_stop(end) - timeline.steps
            timeline.steps += self._jump(steps) or self._core.advance(steps)
            self._health.look()
            self._controls.relays.act()
            self._do_due()

    def state(self) -> GridState:
        return self._core.state(self._controls.state())

    def copy(self) -> Plant:
        """A plant that goes on exactly as this one would."""
        shared = (self.grid, self.grid.dc, self._core.topology, self._core.controllers, self.__dict__.get("points"))
        kept = {id(part): part for part in (*shared, *self._core.fleet.constants)}
        return copy.deepcopy(self, kept | {id(self._equilibrium): None})

    def linearise(
        self, inputs: Sequence[str] = (), outputs: Sequence[str] = (), *, machines: bool = True
    ) -> LinearModel:
        """About the present state, from points that take commands to any points.

        An input that a controller drives, such as `field:1`, opens that controller's loop. Without `machines`, each
        stands still behind its subtransient reactance.
        """
        driven = [self.points[self.points.find(name)] for name in inputs]
        seen, twin = Points(self.points[self.points.find(name)] for name in outputs), self.copy()
        twin._core.hvdc.converters.ramp[:] = np.inf
        setters = {}
        for point in driven:
            if point.accepts is None or point.kind in BINARY:
                raise InputError(f"{point.name} is not a set-point")
            if point.kind in MANUAL_OUTPUTS:
                twin.apply(
                    Command(
                        point._replace(kind=Kind.AUTO, element=twin._controls.controller_of(point.kind, point.element)),
                        0,
                    )
                )
            setters[point.name] = twin.read(point.name), partial(twin._set, point)
            twin._set(point, setters[point.name][0])
        return linearise(twin._core, setters, outputs, lambda: true_values(seen, twin.state()), machines)

    def current_gains(self, converter: str) -> tuple[float, float]:
        """Its kp and ki, as the case has them or else typical, in rad/kA and rad/(kA s)."""
        k, converters = self.grid.dc.converters.find(converter), self._core.hvdc.converters
        return float(converters.kp[k]), float(converters.ki[k])

    def load_margin_pct(self) -> float:
        """How far all loads can grow from here, at constant power, before the plant has no equilibrium.

        Governors and exciters act, within their limits. Slow controls and relays do not.
        """
        return max(ramp_loads(self.copy()._core))

    def _command(self, command: Command) -> None:
        self._controls.command(command)

    def _set(self, point: Point, value: float) -> None:
        self._controls.command(Command(point, value))
        self._core.refresh()

    def _jump(self, steps: int) -> int:
        """Go to the equilibrium up to so many steps ahead, if the plant is quasi-static now and there is one.

        Return how many have passed.
        """
        if not self.quasi_static or self.t < self._in_time_until:
            return 0
        self._equilibrium = self._equilibrium or Equilibrium(self._core)
        if not self._core.is_faulted:
            passed = self._equilibrium.pass_time(steps, self.step_s)
            had, self._had_equilibrium = self._had_equilibrium, passed is not None
            if passed is not None:
                return passed
            if had:
                self._timeline.say("no equilibrium is near, so the plant is simulated in time")
        self._in_time_until = self.t + IN_TIME_S
        return 0

    def _tick(self) -> None:
        self._timeline.after(self._tick_s, self._tick)
        self._demand.tick(self._tick_s)
        self._controls.tick(self._tick_s)
        self._health.tick()

    def _do_due(self) -> None:
        self._timeline.do_due()
        if self._core.refresh():
            self._line_protection.look()

    def _do(self, action: Action) -> None:
        core, breakers = self._core, self._controls.breakers
        if isinstance(action, Fault | DcFault | Clearing):
            self._in_time_until = self.t + IN_TIME_S
        match action:
            case Switching(switches, closed):
                for switch in switches:
                    breakers.move(switch, closed)
            case Removal(terminals):
                core.remove(terminals)
            case BreakerFailure(breaker, failed):
                (breakers.failed.add if failed else breakers.failed.discard)(breaker)
            case Fault():
                core.add_fault(action)
            case DcFault():
                self._line_protection.strike(action)
                core.touch()
            case Clearing(DcFault() as fault):
                self._line_protection.clear(fault)
            case Clearing(Fault() as fault):
                core.clear_fault(fault)
            case LoadChange(k, scale, added_mva):
                added = added_mva.conjugate() / self.grid.base_mva / core.loads.v0[k] ** 2
                core.change_load(k, core.loads.admittance[k] * (scale - 1) + added)
            case LoadRamp():
                self._demand.start_ramp(action)
            case _:
                super()._do(action)

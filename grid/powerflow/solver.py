"""The power flow around the Newton iteration: references, starts, and the rounds of limits and controls."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import overload

import numpy as np

from ..admittance import Admittances
from ..arrays import Bools, Complexes, Floats, floats, sum_at
from ..errors import some
from ..feeder.flow import FeederFlow, solve_feeder
from ..feeder.model import Feeder
from ..model import Grid
from ..outcome import Outcome
from ..state import GridState
from ..topology import Topology
from .controls import Controls
from .dc import DcEquations
from .dc_modes import DcModes, NoDcSolutionError
from .newton import DivergedError, Iterate, Newton
from .notes import topology_notes
from .regulation import Limits, Regulation
from .start import linear_start

MAX_LIMIT_ROUNDS = 60
MAX_CONTROL_ROUNDS = 40
# A solution with a voltage under this is taken only if no other start finds a better one.
DOUBTFUL_PU = 0.6
# The same for a fall of the lowest voltage in an outage.
DOUBTFUL_FALL_PU = 0.1

_ALL_DEAD = "no bus is live, as no generator is connected to one"


@dataclass(frozen=True)
class PowerFlow(Outcome[GridState]):
    """A solution, or the reason why there is none. `va` holds the node angles in radians, not wrapped."""

    solution: GridState | None
    va: Floats
    iterations: int
    failure: str | None = None
    notes: tuple[str, ...] = ()


@overload
def solve_power_flow(
    grid: Grid,
    *,
    q_limits: bool = True,
    fixed_controls: bool = False,
    flat_start: bool = False,
    closed: Bools | None = None,
) -> PowerFlow: ...
@overload
def solve_power_flow(
    grid: Feeder, *, q_limits: bool = True, fixed_controls: bool = False, flat_start: bool = False
) -> FeederFlow: ...
def solve_power_flow(
    grid: Grid | Feeder,
    *,
    q_limits: bool = True,
    fixed_controls: bool = False,
    flat_start: bool = False,
    closed: Bools | None = None,
) -> PowerFlow | FeederFlow:
    """Solve every live island. `flat_start` passes over the stored voltages; `closed` replaces the switch positions.

    A feeder stores no voltages, so its start is always flat.
    """
    if isinstance(grid, Feeder):
        return solve_feeder(grid, q_limits=q_limits, fixed_controls=fixed_controls)
    topology = Topology(grid, grid.closed if closed is None else closed)
    if not len(topology.generator_node):
        return PowerFlow(None, np.zeros(0), 0, "the case has no generator")
    # A generator behind its open breaker is a live island of its own, with nothing to solve.
    if not topology.live[np.r_[topology.bus_node, topology.end_node, topology.load_node]].any():
        return PowerFlow(None, np.zeros(0), 0, _ALL_DEAD)
    starts = (False,) if flat_start or not grid.stored_va[~grid.slack].any() else (True, False)
    return _best((_Solver(topology, q_limits, fixed_controls).run(stored) for stored in starts), DOUBTFUL_PU)


def solve_from(
    before: PowerFlow, topology: Topology, q_limits: bool, fixed_controls: bool, starts: Sequence[bool]
) -> PowerFlow:
    """After equipment is lost. Taps and shunts start as `before`; so do the voltages, in each start that is true."""
    if not topology.live[topology.bus_node].any():
        return PowerFlow(None, np.zeros(0), 0, _ALL_DEAD)
    attempts = (_Solver(topology, q_limits, fixed_controls, before).run(warm) for warm in starts)
    return _best(attempts, _lowest_voltage(before) - DOUBTFUL_FALL_PU)


def _best(attempts: Iterator[PowerFlow], doubtful_pu: float) -> PowerFlow:
    flows: list[PowerFlow] = []
    with np.errstate(all="ignore"):
        for flow in attempts:
            flows.append(flow)
            if _lowest_voltage(flow) > doubtful_pu:
                break
    return replace(max(flows[::-1], key=_lowest_voltage), iterations=sum(flow.iterations for flow in flows))


def operating_point(grid: Grid) -> PowerFlow:
    """Where the plant starts. It has no reactive limits in time, so it can do without them here if it must."""
    flow = solve_power_flow(grid)
    if flow.converged or not (free := solve_power_flow(grid, q_limits=False)).converged:
        return flow
    return replace(free, notes=(f"Reactive limits are left off, as the power flow fails: {flow.failure}.", *free.notes))


def _lowest_voltage(flow: PowerFlow) -> float:
    return float(np.abs(flow.solution.voltage[flow.solution.topology.live]).min()) if flow.solution else 0.0


@dataclass(frozen=True)
class _Point:
    """A solution, with the limits and settings under which it is one."""

    newton: Newton
    x: Iterate
    limits: Limits
    settings: Floats


class _Solver:
    def __init__(
        self, topology: Topology, q_limits: bool, fixed_controls: bool, before: PowerFlow | None = None
    ) -> None:
        self.topology, self.grid, self.before = topology, topology.grid, before
        self.settings = before.state.settings if before else self.grid.settings
        self.q_limits, self.fixed_controls = q_limits, fixed_controls
        self.notes = list(topology_notes(topology))
        self.iterations = 0
        self.load: Complexes = self.grid.load_parts * topology.live[topology.load_node]
        self.demand = np.array([sum_at(topology.load_node, part, topology.size) for part in self.load])
        self.reference: Bools = topology.reference_bus >= 0
        bus = np.where(self.reference, topology.reference_bus, topology.node_bus)
        self.stored_vm, self.stored_va = floats(b.vm_pu for b in self.grid.network.buses)[bus], self.grid.stored_va[bus]
        if before:
            old, was = before.state.topology, np.zeros(topology.size, np.int64)
            was[topology.terminal_node], was[topology.section_node] = old.terminal_node, old.section_node
            self.stored_vm = np.where(old.live[was], np.abs(before.state.voltage)[was], self.stored_vm)
            self.stored_va = before.va[was]
        self.regulation = Regulation(topology, self.reference, self.stored_vm)
        self.dc = DcEquations(topology)
        self.modes = DcModes(self.dc, fixed_controls, before.state.dc.tap if before else None)

    def run(self, from_stored: bool) -> PowerFlow:
        try:
            point = self._settle(self._go_remote(self._first(from_stored)))
            if not self.fixed_controls:
                point = self._control(point)
            self.modes.check(point.x.vm, point.x.dc)
        except (DivergedError, NoDcSolutionError) as error:
            return PowerFlow(None, np.zeros(0), self.iterations, str(error), tuple(self.notes))
        return PowerFlow(self._state(point), point.x.va, self.iterations, None, (*self.notes, *self.modes.notes()))

    def _newton(self, limits: Limits, settings: Floats, shared: bool = False) -> Newton:
        admittances, groups = Admittances(self.grid, settings), self.regulation.groups(limits)
        return Newton(self.topology, self.reference, admittances, self.dc, groups, self.demand, shared)

    def _solve(
        self, x: Iterate, limits: Limits, settings: Floats, q: Floats | None = None, shared: bool = False
    ) -> _Point:
        newton = self._newton(limits, settings, shared)
        try:
            return _Point(newton, newton.solve(newton.fit(x, q)), limits, settings)
        finally:
            self.iterations += newton.iterations

    def _again(self, point: _Point, limits: Limits | None = None, settings: Floats | None = None) -> _Point:
        settings = point.settings if settings is None else settings
        return self._solve(point.x, limits or point.limits, settings, self._plant_q(point))

    def _plant_q(self, point: _Point) -> Floats:
        return self.regulation.plant_q(point.limits, point.newton.groups, point.x.vm, point.x.q)

    def _first(self, from_stored: bool) -> _Point:
        """With every plant holding its own node, which is the easier problem."""
        topology, regulation, settings = self.topology, self.regulation, self.settings
        side = regulation.first_limits(from_stored, self.before.state if self.before else None) * self.q_limits
        limits = Limits(side, np.ones(regulation.count, np.bool_))
        newton = self._newton(limits, settings)
        vm, stiff = self.stored_vm * topology.live, newton.groups.active & (newton.groups.slope == 0)
        vm[newton.groups.node[stiff]] = newton.groups.v_set[stiff]
        x = Iterate(self.stored_va, vm, np.zeros(0), self.dc.start(), np.zeros(0))
        if not from_stored:
            x = linear_start(newton, x, self.reference)
        if (dc := self.modes.update(x.vm)) is not None:
            x = replace(x, dc=dc)
        if not from_stored:
            with contextlib.suppress(DivergedError):
                x = self._solve(x, limits, settings, shared=True).x
        return self._solve(x, limits, settings)

    def _go_remote(self, point: _Point) -> _Point:
        """Hand the plants their remote nodes. One that has too little hold on its node goes to its limit, or stays."""
        regulation = self.regulation
        limits = Limits(point.limits.side.copy(), np.zeros(regulation.count, np.bool_))
        while (trying := regulation.remote & ~limits.local & (limits.side == 0)).any():
            try:
                point = self._again(point, limits)
                break
            except DivergedError:
                change, excess = self._look_ahead(point, limits)
                worst = trying & (change >= 0.3 * change[trying].max())
                limits.side[worst] = np.sign(excess[worst])
                limits.local |= worst & (excess == 0)
        else:
            point = self._again(point, limits)
        if buses := [self.grid.buses[k] for k in self.topology.node_bus[regulation.node[limits.local]]]:
            self.notes.append(f"Plants that cannot reach their remote set-points hold their own buses: {some(buses)}.")
        return point

    def _look_ahead(self, point: _Point, limits: Limits) -> tuple[Floats, Floats]:
        """By one linear step under these limits: how much each plant's Q would change, and how far past its own."""
        newton, q = self._newton(limits, point.settings), self._plant_q(point)
        x = newton.fit(point.x, q)
        at = (limits, newton.groups, x.vm, x.q if (step := newton.step(x)) is None else x.moved(step).q)
        return np.abs(self.regulation.plant_q(*at) - q), self.regulation.excess(*at) * self.q_limits

    def _settle(self, point: _Point) -> _Point:
        """Until no converter changes its mode, and no plant meets or leaves a limit."""
        self.modes.changes = 0
        for _ in range(MAX_LIMIT_ROUNDS):
            if (dc := self.modes.update(point.x.vm)) is not None:
                try:
                    point = self._again(replace(point, x=replace(point.x, dc=dc)))
                except DivergedError:
                    if (dc := self.modes.update(point.x.vm, one_limit=True)) is None:
                        raise
                    point = self._again(replace(point, x=replace(point.x, dc=dc)))
            elif not self.q_limits or (switched := self._switch(point)) is None:
                return point
            else:
                point = switched
        raise DivergedError("the generators and converters at their limits keep changing")

    def _switch(self, point: _Point) -> _Point | None:
        """All plants change at once. If that has no solution, the half that is furthest out does, and so on."""
        at = (point.limits, point.newton.groups, point.x.vm, point.x.q)
        excess, release = self.regulation.excess(*at), self.regulation.releasable(*at)
        over = np.argsort(-np.abs(excess), kind="stable")[: np.count_nonzero(excess)]
        if not len(over) and not release.any():
            return None
        while True:
            limits = deepcopy(point.limits)
            limits.side[over], limits.side[release] = np.sign(excess[over]), 0
            limits.releases += release
            try:
                return self._again(point, limits)
            except DivergedError as error:
                # Plants that fight each other have no solution until they are at their limits.
                if release.any() and (ahead := self._look_ahead(point, limits)[1]).any():
                    limits.side += np.sign(ahead) * (np.abs(ahead) >= 0.3 * np.abs(ahead).max())
                    with contextlib.suppress(DivergedError):
                        return self._again(point, limits)
                if len(over) > (0 if release.any() else 1):
                    over = over[: len(over) // 2]
                elif (stuck := release & self.regulation.remote).any():
                    point.limits.releases[stuck], release = np.inf, release & ~stuck
                else:
                    raise DivergedError(f"with reactive limits, {error}") from None

    def _control(self, point: _Point) -> _Point:
        controls = Controls(self.topology)
        for _ in range(MAX_CONTROL_ROUNDS):
            if (settings := controls.moved(point.newton, point.x, point.settings)) is None:
                break
            kept = deepcopy((self.dc, self.modes), {id(self.grid): self.grid, id(self.grid.dc): self.grid.dc})
            try:
                point = self._settle(self._again(point, Limits(point.limits.side, point.limits.local), settings))
            except (DivergedError, NoDcSolutionError):
                self.dc, self.modes = kept
                point = self._again(point)
                controls.longest_move /= 4
                if controls.longest_move < 0.01:
                    break
        if names := controls.out_of_band(point.newton, point.x):
            self.notes.append(f"Controls that end outside their bands: {some(names)}.")
        return point

    def _state(self, point: _Point) -> GridState:
        topology, x = self.topology, point.x
        slack_p = point.newton.power_mismatch(x).real
        generation, injection = self.regulation.outputs(self._plant_q(point), x.vm, slack_p)
        return GridState(
            topology=topology,
            voltage=x.voltage,
            frequency_hz=np.where(topology.live, self.grid.nominal_hz[topology.node_bus], np.nan),
            end_current=point.newton.admittances.currents(topology, x.voltage),
            generation=generation,
            injection=injection,
            load=(self.load * x.vm[topology.load_node] ** np.arange(3)[:, None]).sum(0),
            settings=point.settings,
            p_set=generation.real,
            v_set=x.vm[topology.generator_node],
            dc=self.dc.state(x.vm, x.dc),
        )

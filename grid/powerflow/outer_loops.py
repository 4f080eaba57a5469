"""One attempt at a power flow: its start, and the rounds of limits and controls around the Newton iteration."""

from __future__ import annotations

import contextlib
from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np

from ..admittance import Admittances
from ..arrays import Bools, Complexes, Floats, floats, sum_at
from ..errors import list_some
from ..state import GridState
from ..topology import Topology
from .controls import Controls
from .dc import DcEquations
from .dc_modes import DcModes, NoDcSolutionError
from .newton import DivergedError, Iterate, Newton
from .notes import topology_notes
from .regulation import Limits, Regulation
from .result import PowerFlow, failed_flow
from .start import linear_start

MAX_LIMIT_ROUNDS = 60
MAX_CONTROL_ROUNDS = 40
# After a divergence, the plants whose predicted change or excess is at least this share of the largest are blamed.
BLAMED_SHARE = 0.3
# After a divergence, the controls' longest move is divided by this. They stop once it is under the least.
MOVE_REDUCTION = 4
LEAST_LONGEST_MOVE = 0.01


@dataclass(frozen=True)
class _Solution:
    """A solution `x` of the equations `newton`, with the limits and settings under which it is one."""

    newton: Newton
    x: Iterate
    limits: Limits
    settings: Floats


class OuterLoops:
    """Solves the power flow of one topology from one start. An object serves for a single `run`.

    The stored voltages, taps and shunts are those of the power flow `before`, if one is given, and otherwise the
    case's.
    """

    def __init__(
        self, topology: Topology, *, q_limits: bool, fixed_controls: bool, before: PowerFlow | None = None
    ) -> None:
        self._topology = topology
        self._grid = topology.grid
        self._q_limits = q_limits
        self._fixed_controls = fixed_controls
        self._state_before = before.state if before else None
        self._initial_settings = before.state.settings if before else self._grid.settings
        self._notes = list(topology_notes(topology))
        self._iterations = 0
        # Row n is the part in proportion to V^n: of each load that is live, and of the total at each node.
        self._load_parts: Complexes = self._grid.load_parts * topology.live[topology.load_node]
        self._demand = np.array([sum_at(topology.load_node, part, topology.node_count) for part in self._load_parts])
        self._reference: Bools = topology.reference_bus >= 0
        self._stored_vm, self._stored_va = self._stored_voltages(before)
        self._regulation = Regulation(topology, self._reference, self._stored_vm)
        self._dc = DcEquations(topology)
        self._modes = DcModes(self._dc, fixed_controls, taps=before.state.dc.tap if before else None)

    def run(self, from_stored: bool) -> PowerFlow:
        """Solve from the stored voltages, or else from a start that needs none."""
        try:
            solution = self._solve_with_local_control(from_stored)
            solution = self._apply_remote_control(solution)
            solution = self._settle_limits(solution)
            if not self._fixed_controls:
                solution = self._settle_controls(solution)
            self._modes.check_currents(solution.x.vm, solution.x.dc)
        except (DivergedError, NoDcSolutionError) as error:
            return failed_flow(str(error), iterations=self._iterations, notes=tuple(self._notes))
        return PowerFlow(
            solution=self._grid_state(solution),
            va=solution.x.va,
            iterations=self._iterations,
            notes=(*self._notes, *self._modes.notes()),
        )

    def _stored_voltages(self, before: PowerFlow | None) -> tuple[Floats, Floats]:
        """Return the stored magnitude and angle of each node. One that was dead `before` has the case's magnitude."""
        topology = self._topology
        bus = np.where(self._reference, topology.reference_bus, topology.node_bus)
        case_vm = floats(record.vm_pu for record in self._grid.network.buses)[bus]
        if before is None:
            return case_vm, self._grid.stored_va_rad[bus]
        old_topology = before.state.topology
        old_node = np.zeros(topology.node_count, np.int64)
        old_node[topology.terminal_node] = old_topology.terminal_node
        old_node[topology.section_node] = old_topology.section_node
        vm = np.where(old_topology.live[old_node], np.abs(before.state.voltage)[old_node], case_vm)
        return vm, before.va[old_node]

    def _equations(self, limits: Limits, settings: Floats, loads_balance: bool = False) -> Newton:
        return Newton(
            self._topology,
            reference=self._reference,
            admittances=Admittances(self._grid, settings),
            dc=self._dc,
            groups=self._regulation.groups(limits),
            demand=self._demand,
            loads_balance=loads_balance,
        )

    def _solve(
        self, x: Iterate, limits: Limits, settings: Floats, plant_q: Floats | None = None, loads_balance: bool = False
    ) -> _Solution:
        """Run the Newton iteration from `x`, and count its steps even if it diverges."""
        newton = self._equations(limits, settings, loads_balance)
        try:
            return _Solution(newton, newton.solve(newton.adapt(x, plant_q)), limits, settings)
        finally:
            self._iterations += newton.iterations

    def _solve_again(
        self,
        last: _Solution,
        *,
        limits: Limits | None = None,
        settings: Floats | None = None,
        dc: Floats | None = None,
    ) -> _Solution:
        """Solve from the last solution, with other limits, other settings or another start for the DC unknowns."""
        return self._solve(
            x=last.x if dc is None else replace(last.x, dc=dc),
            limits=last.limits if limits is None else limits,
            settings=last.settings if settings is None else settings,
            plant_q=self._plant_q(last),
        )

    def _plant_q(self, solution: _Solution) -> Floats:
        return self._regulation.plant_q(solution.limits, solution.newton.groups, solution.x.vm, solution.x.group_q)

    def _solve_with_local_control(self, from_stored: bool) -> _Solution:
        """Find a first solution, with every plant holding its own node, which is the easier problem."""
        regulation = self._regulation
        settings = self._initial_settings
        if self._q_limits:
            at_limit = regulation.initial_limits(from_stored, self._state_before)
        else:
            at_limit = np.zeros(regulation.plant_count)
        limits = Limits(at_limit, local=np.ones(regulation.plant_count, np.bool_))
        newton = self._equations(limits, settings)
        groups = newton.groups
        is_stiff = groups.active & (groups.slope == 0)
        vm = self._stored_vm * self._topology.live
        vm[groups.node[is_stiff]] = groups.v_set[is_stiff]
        x = Iterate(va=self._stored_va, vm=vm, group_q=np.zeros(0), dc=self._dc.start(), shortfall=np.zeros(0))
        if not from_stored:
            x = linear_start(newton, x, self._reference)
        dc = self._modes.update(x.vm)
        if dc is not None:
            x = replace(x, dc=dc)
        if not from_stored:
            with contextlib.suppress(DivergedError):
                x = self._solve(x, limits, settings, loads_balance=True).x
        return self._solve(x, limits, settings)

    def _apply_remote_control(self, solution: _Solution) -> _Solution:
        """Let the plants hold their remote nodes.

        One that has too little effect on its remote node goes to its limit, or else keeps holding its own.
        """
        regulation = self._regulation
        limits = Limits(solution.limits.at_limit.copy(), local=np.zeros(regulation.plant_count, np.bool_))
        while True:
            holding_remote = regulation.is_remote & ~limits.local & (limits.at_limit == 0)
            try:
                solution = self._solve_again(solution, limits=limits)
                break
            except DivergedError:
                if not holding_remote.any():
                    raise
                change, excess = self._predict_q(solution, limits)
                blamed = holding_remote & (change >= BLAMED_SHARE * change[holding_remote].max())
                limits.at_limit[blamed] = np.sign(excess[blamed])
                limits.local |= blamed & (excess == 0)
        buses = [self._grid.buses[bus] for bus in self._topology.node_bus[regulation.node[limits.local]]]
        if buses:
            self._notes.append(
                f"Plants that cannot reach their remote set-points hold their own buses: {list_some(buses)}."
            )
        return solution

    def _predict_q(self, solution: _Solution, limits: Limits) -> tuple[Floats, Floats]:
        """Predict, by one linear step under other limits, the size of each plant's change in Q and its excess."""
        newton = self._equations(limits, solution.settings)
        q_before = self._plant_q(solution)
        x = newton.adapt(solution.x, q_before)
        step = newton.step(x)
        group_q = x.group_q if step is None else x.moved(step).group_q
        change = np.abs(self._regulation.plant_q(limits, newton.groups, x.vm, group_q) - q_before)
        if not self._q_limits:
            return change, np.zeros(len(change))
        return change, self._regulation.excess(limits, newton.groups, x.vm, group_q)

    def _settle_limits(self, solution: _Solution) -> _Solution:
        """Solve again until no converter changes its mode, and no plant meets or leaves a limit."""
        self._modes.changes = 0
        for _ in range(MAX_LIMIT_ROUNDS):
            changed = self._switch_dc_modes(solution)
            if changed is None and self._q_limits:
                changed = self._switch_q_limits(solution)
            if changed is None:
                return solution
            solution = changed
        raise DivergedError("the generators and converters at their limits keep changing")

    def _switch_dc_modes(self, solution: _Solution) -> _Solution | None:
        """Return the solution after the converters have changed their modes, or None if none changes."""
        dc = self._modes.update(solution.x.vm)
        if dc is None:
            return None
        try:
            return self._solve_again(solution, dc=dc)
        except DivergedError:
            dc = self._modes.update(solution.x.vm, one_limit=True)
            if dc is None:
                raise
            return self._solve_again(solution, dc=dc)

    def _switch_q_limits(self, solution: _Solution) -> _Solution | None:
        """Return the solution after plants have met or left their limits, or None if none does.

        All plants change at once. If that has no solution, the half that is furthest out does, and so on.
        """
        groups = solution.newton.groups
        excess = self._regulation.excess(solution.limits, groups, solution.x.vm, solution.x.group_q)
        released = self._regulation.releasable(solution.limits, groups, solution.x.vm, solution.x.group_q)
        violating = np.argsort(-np.abs(excess), kind="stable")[: np.count_nonzero(excess)]
        if not len(violating) and not released.any():
            return None
        while True:
            limits = deepcopy(solution.limits)
            limits.at_limit[violating] = np.sign(excess[violating])
            limits.at_limit[released] = 0
            limits.releases += released
            try:
                return self._solve_again(solution, limits=limits)
            except DivergedError as error:
                if released.any():
                    limited = self._limit_opposing_plants(solution, limits)
                    if limited is not None:
                        return limited
                # At least one plant must change, by meeting a limit or by leaving one.
                fewest_violating = 0 if released.any() else 1
                released_remote = released & self._regulation.is_remote
                if len(violating) > fewest_violating:
                    violating = violating[: len(violating) // 2]
                elif released_remote.any():
                    # These cannot hold their remote nodes, so they stay at their limits for good.
                    solution.limits.releases[released_remote] = np.inf
                    released = released & ~released_remote
                else:
                    raise DivergedError(f"with reactive limits, {error}") from None

    def _limit_opposing_plants(self, solution: _Solution, limits: Limits) -> _Solution | None:
        """Add to `limits` the plants that a linear step takes furthest past theirs, and return any solution with them.

        Plants that fight each other have no solution until they are at their limits.
        """
        _, excess = self._predict_q(solution, limits)
        if not excess.any():
            return None
        blamed = np.abs(excess) >= BLAMED_SHARE * np.abs(excess).max()
        limits.at_limit += np.sign(excess) * blamed
        try:
            return self._solve_again(solution, limits=limits)
        except DivergedError:
            return None

    def _settle_controls(self, solution: _Solution) -> _Solution:
        """Move the taps, phase shifters and switched shunts, and solve again, until none moves."""
        controls = Controls(self._topology)
        for _ in range(MAX_CONTROL_ROUNDS):
            settings = controls.next_settings(solution.newton, solution.x, solution.settings)
            if settings is None:
                break
            not_copied = {id(self._grid): self._grid, id(self._grid.dc): self._grid.dc}
            saved_dc, saved_modes = deepcopy((self._dc, self._modes), not_copied)
            # The count of releases starts again at each new set of settings.
            limits = Limits(solution.limits.at_limit, solution.limits.local)
            try:
                solution = self._settle_limits(self._solve_again(solution, limits=limits, settings=settings))
            except (DivergedError, NoDcSolutionError):
                self._dc = saved_dc
                self._modes = saved_modes
                solution = self._solve_again(solution)
                controls.longest_move /= MOVE_REDUCTION
                if controls.longest_move < LEAST_LONGEST_MOVE:
                    break
        out_of_band = controls.out_of_band(solution.newton, solution.x)
        if out_of_band:
            self._notes.append(f"Controls that end outside their bands: {list_some(out_of_band)}.")
        return solution

    def _grid_state(self, solution: _Solution) -> GridState:
        topology = self._topology
        x = solution.x
        slack_p = solution.newton.power_mismatch(x).real
        generation, injection = self._regulation.outputs(self._plant_q(solution), x.vm, slack_p)
        return GridState(
            topology=topology,
            voltage=x.voltage,
            frequency_hz=np.where(topology.live, self._grid.nominal_hz[topology.node_bus], np.nan),
            end_current=solution.newton.admittances.currents(topology, x.voltage),
            generation=generation,
            injection=injection,
            load=(self._load_parts * x.vm[topology.load_node] ** np.arange(3)[:, None]).sum(0),
            settings=solution.settings,
            p_set=generation.real,
            v_set=x.vm[topology.generator_node],
            dc=self._dc.state(x.vm, x.dc),
        )

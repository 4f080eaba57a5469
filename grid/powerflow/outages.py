"""Solves many power flows from one solution, each with something lost.

The compiled iteration takes the loss of branches and generators. What it does not cover or cannot solve goes to the
general solver, and so does a case in which a tap or a shunt would move.
"""

from __future__ import annotations

from collections.abc import Sequence
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np

from .. import bridge
from ..admittance import Admittances
from ..arrays import Bools, Complexes, Floats, Ints, floats, sum_at
from ..model import Grid
from ..sparse import block_lu
from ..sparse.pattern import analyse
from ..topology import Topology
from . import outage_kernel
from .controls import Controls
from .dc import DcEquations
from .dc_modes import DcModes, NoDcSolutionError
from .outage_arrays import Sources, build_base_case, build_workspace, reference_candidates
from .outage_kernel import DIVERGED, DIVERGED_AT_LIMITS, NOT_COVERED, SOLVED
from .regulation import Regulation
from .result import PowerFlow
from .solver import DOUBTFUL_PU, solve_from

# The converters' power is linear in the kernel, and is worked out again if their voltages move by more than this.
CONVERTER_TOLERANCE_PU = 1e-7
MAX_DC_ROUNDS = 12
# Lost branches are weakened by this ratio at each step. A failure takes its square root, up to the gentlest ratio.
FIRST_WEAKENING_RATIO = 0.25
GENTLEST_WEAKENING_RATIO = 0.8
# Once no more than this share of their admittance remains, the next step removes them.
NEGLIGIBLE_SHARE = 1e-4
# The `warm_starts` of the general solver, by how the kernel ended. It is spared an attempt that would be of no use.
_WARM_STARTS = {
    SOLVED: (True, False),
    NOT_COVERED: (True, False),
    DIVERGED: (False,),
    DIVERGED_AT_LIMITS: (True,),
}


class PostOutageState(NamedTuple):
    """The steady state after an outage.

    Attributes:
        failure: Why there is no solution, or None. Without one, the voltages and the flows are NaN.
        splits: Whether the grid falls into more islands than it had.
        vm_pu: By bus, its voltage, or NaN if it is dead.
        island: By bus, a label that the buses of one island share.
        end_mva: By branch end, the apparent power.
        served: By load, whether its node is live.
    """

    failure: str | None
    splits: bool
    vm_pu: Floats
    island: Ints
    end_mva: Floats
    served: Bools


class OutageSolver:
    """Solves outages of a base case. `flow` is its power flow, which was solved with the options that are given."""

    def __init__(self, flow: PowerFlow, q_limits: bool, fixed_controls: bool) -> None:
        state = flow.state
        topology = state.topology
        grid = topology.grid
        self._flow = flow
        self._q_limits = q_limits
        self._fixed_controls = fixed_controls
        self._topology = topology
        self._grid = grid
        self._base_vm = np.abs(state.voltage)
        self._admittances = Admittances(grid, state.settings)
        self._counted_buses = topology.live[topology.bus_node] & ~grid.internal
        self._base_island_count = self._count_islands(topology.island[topology.bus_node])
        case_vm = floats(bus.vm_pu for bus in grid.network.buses)[topology.node_bus]
        self._regulation = Regulation(
            topology, reference=topology.reference_bus >= 0, stored_vm=np.where(topology.live, self._base_vm, case_vm)
        )
        self._build_kernel_arrays()
        self._dc = DcEquations(topology)
        self._modes = DcModes(self._dc, fixed_controls, state.dc.tap)
        self._base_converter_power = self._linearise_converters(self._dc, self._modes, self._base_vm)
        self._controls = None if fixed_controls else Controls(topology)
        if self._controls:
            self._base_control_direction = np.sign(self._controls.error(self._admittances, state.voltage))
        # How the kernel last ended, and the sign of its Jacobian then.
        self._kernel_status = SOLVED
        self._jacobian_sign = True
        # The sign in the base case, and so on the upper half of the PV curve.
        self._base_jacobian_sign: bool | None = None

    def prepare(self) -> None:
        """Solve with nothing lost, which also loads the compiled code."""
        self._run_kernel(self._sources, lost=np.zeros(0, np.int64))
        self._base_jacobian_sign = self._jacobian_sign

    def solve(
        self, terminals: Sequence[int] = (), switches: Sequence[int] = (), grid: Grid | None = None
    ) -> PostOutageState:
        """Return the state with these terminals taken out and these switches open.

        `grid`, if it is given, is the base case's grid with other set-points.
        """
        if self._base_jacobian_sign is None:
            self.prepare()
        self._kernel_status = NOT_COVERED
        if not switches and grid is None:
            result = self._solve_by_kernel(terminals)
            if result is not None:
                return result
        closed = self._topology.closed.copy()
        closed[list(switches)] = False
        return self._solve_in_general(Topology(grid or self._grid, closed, out=terminals))

    def _build_kernel_arrays(self) -> None:
        topology = self._topology
        regulation = self._regulation
        # The Jacobian has a block for each branch, and for each plant that holds a remote node.
        pattern = analyse(
            topology.node_count,
            np.r_[topology.from_node, regulation.node],
            np.r_[topology.to_node, regulation.remote_node],
        )
        self._base = build_base_case(self._flow, self._admittances, pattern, self._counted_buses)
        self._work = build_workspace(self._base, regulation.plant_count)
        self._demand = np.array(
            [sum_at(topology.load_node, part, topology.node_count) for part in self._grid.load_parts]
        )
        self._candidate_generators, candidate_is_simple = reference_candidates(topology)
        plants = regulation.plants(self._flow.state, self._q_limits)
        assert plants is not None
        self._sources = Sources(
            net_injection=regulation.unregulated_power() - self._demand,
            plants=plants,
            remote_slot=block_lu.slots(pattern, regulation.node, regulation.remote_node),
            candidate_node=topology.generator_node[self._candidate_generators],
            candidate_is_simple=candidate_is_simple,
        )

    def _count_islands(self, bus_island: Ints) -> int:
        return len(np.unique(bus_island[self._counted_buses]))

    def _unsolved(self, failure: str | None, bus_island: Ints, served: Bools) -> PostOutageState:
        return PostOutageState(
            failure=failure,
            splits=self._count_islands(bus_island) > self._base_island_count,
            vm_pu=np.full(len(self._grid.buses), np.nan),
            island=bus_island,
            end_mva=np.full(len(self._grid.ends), np.nan),
            served=served,
        )

    def _solve_in_general(self, topology: Topology) -> PostOutageState:
        flow = solve_from(
            self._flow,
            topology,
            q_limits=self._q_limits,
            fixed_controls=self._fixed_controls,
            warm_starts=_WARM_STARTS[self._kernel_status],
        )
        bus_island = topology.island[topology.bus_node]
        served = topology.live[topology.load_node]
        if flow.solution is None:
            return self._unsolved(flow.failure, bus_island, served)
        return PostOutageState(
            failure=None,
            splits=self._count_islands(bus_island) > self._base_island_count,
            vm_pu=np.abs(flow.solution.bus_voltage),
            island=bus_island,
            end_mva=np.abs(flow.solution.end_power) * self._grid.base_mva,
            served=served,
        )

    def _solve_by_kernel(self, terminals: Sequence[int]) -> PostOutageState | None:
        """Return the state without these terminals, or None where the general solver must take over."""
        topology = self._topology
        work = self._work
        branch_count = len(self._grid.branches)
        of_generators = self._grid.generators.terminals
        branches = [terminal for terminal in terminals if terminal < branch_count]
        generators = [k - of_generators.start for k in terminals if of_generators.start <= k < of_generators.stop]
        has_both_ends = all(branch + branch_count in terminals for branch in branches)
        if not has_both_ends or 2 * len(branches) + len(generators) != len(terminals):
            return None
        sources = self._sources_without(generators) if generators else self._sources
        if sources is None:
            return None
        lost = np.array(branches, np.int64)
        island_count = self._run_kernel(sources, lost)
        if island_count is None:
            if self._kernel_status != DIVERGED or generators or not self._has_same_live_nodes_and_references():
                return None
            island_count = self._weaken_gradually(lost)
            if island_count is None:
                return self._voltage_collapse() if self._kernel_status == DIVERGED else None
        vm = np.where(work.live, work.vm, np.nan)
        is_normal_solution = self._jacobian_sign == self._base_jacobian_sign and np.fmin.reduce(vm) > DOUBTFUL_PU
        if not is_normal_solution or self._controls_would_move(branches):
            return None
        return PostOutageState(
            failure=None,
            splits=island_count > self._base_island_count,
            vm_pu=vm[topology.bus_node],
            island=work.island[topology.bus_node],
            end_mva=work.end_flow * self._grid.base_mva,
            served=work.live[topology.load_node],
        )

    def _has_same_live_nodes_and_references(self) -> bool:
        work = self._work
        return np.array_equal(work.live, self._topology.live) and np.array_equal(work.reference, self._base.reference)

    def _call_kernel(self, sources: Sources, lost: Ints, remaining: float, resume: bool) -> int:
        """Call the kernel once, record how it ended, and return its count of islands."""
        self._kernel_status, island_count, self._jacobian_sign = outage_kernel.solve(
            self._base, sources, self._work, lost, remaining, self._q_limits, resume
        )
        return island_count

    def _run_kernel(self, sources: Sources, lost: Ints) -> int | None:
        """Solve without the lost branches, and return the number of islands, or None if there is no solution.

        If converters run, the kernel and the DC equations are solved in turn until the converters' voltages settle.
        """
        if not self._dc.running_count:
            island_count = self._call_kernel(sources, lost, remaining=0.0, resume=False)
            return island_count if self._kernel_status == SOLVED else None
        dc = self._dc
        modes = self._modes
        linearised_at = self._base_vm
        converter_power = self._base_converter_power
        for dc_round in range(MAX_DC_ROUNDS):
            with_converters = sources._replace(net_injection=sources.net_injection - converter_power)
            island_count = self._call_kernel(with_converters, lost, remaining=0.0, resume=dc_round > 0)
            if self._kernel_status != SOLVED:
                # There may be a solution with the converters in another mode.
                self._kernel_status = NOT_COVERED
                return None
            if np.abs(self._work.vm - linearised_at)[dc.ac_node].max() < CONVERTER_TOLERANCE_PU:
                return island_count
            if dc_round == 0:
                # The modes of the base case must stay as they are for the next outage.
                not_copied = (self._grid, dc.dc, *self._grid.network.converters)
                dc, modes = deepcopy((dc, modes), {id(shared): shared for shared in not_copied})
            linearised_at = self._work.vm.copy()
            try:
                converter_power = self._linearise_converters(dc, modes, linearised_at)
            except NoDcSolutionError:
                return None
        return None

    def _weaken_gradually(self, lost: Ints) -> int | None:
        """Follow the solution as the lost branches weaken, and return the number of islands once they are gone.

        Their share falls more slowly after each failure. If the solution is lost on the way, return None and leave
        the last one that was found in the workspace.
        """
        remaining = 1.0
        ratio = FIRST_WEAKENING_RATIO
        last_solution: list[Any] | None = None
        while ratio < GENTLEST_WEAKENING_RATIO:
            trial = remaining * ratio if remaining > NEGLIGIBLE_SHARE else 0.0
            island_count = self._call_kernel(self._sources, lost, remaining=trial, resume=last_solution is not None)
            if self._kernel_status == SOLVED:
                if trial == 0:
                    return island_count
                remaining = trial
                last_solution = [array.copy() for array in self._work]
                continue
            ratio **= 0.5
            if last_solution is not None:
                for array, saved in zip(self._work, last_solution, strict=True):
                    array[:] = saved
        if last_solution is None:
            self._kernel_status = NOT_COVERED
        return None

    def _voltage_collapse(self) -> PostOutageState:
        """Return the failure of `_weaken_gradually`, naming the bus whose voltage had fallen most on the way."""
        work = self._work
        bus_node = self._topology.bus_node
        vm_change = np.where(self._counted_buses, (work.vm - self._base_vm)[bus_node], np.inf)
        weakest = self._grid.buses[int(vm_change.argmin())]
        failure = f"the solution is lost as the branch is weakened, with the voltage falling most at bus {weakest}"
        return self._unsolved(failure, work.island[bus_node], served=work.live[self._topology.load_node])

    def _linearise_converters(self, dc: DcEquations, modes: DcModes, vm: Floats) -> Complexes:
        """Return the power that the converters draw, laid out as `Sources.net_injection`.

        It is exact at the voltages `vm`, and linear in the voltage of each converter's own node.
        """
        power = np.zeros((3, len(vm)), np.complex128)
        count = dc.running_count
        if not count:
            return power
        y = modes.update(vm)
        if y is None:
            y = dc.solve_alone(vm)
        if y is None:
            raise NoDcSolutionError
        modes.check_currents(vm, y)
        jacobian = dc.mismatch(vm, y).jacobian
        y_by_vm = -np.linalg.lstsq(jacobian[:, count:], jacobian[:, :count])[0]
        all_by_vm = np.vstack([np.eye(count), y_by_vm])
        p = dc.quantity(vm, y, bridge.ACTIVE)
        q = dc.quantity(vm, y, bridge.REACTIVE)
        at_same_node = dc.ac_node[:, None] == dc.ac_node
        slope = ((p.jacobian + 1j * q.jacobian) @ all_by_vm * at_same_node).sum(1)
        power[1] = sum_at(dc.ac_node, slope, len(vm))
        power[0] = sum_at(dc.ac_node, p.value + 1j * q.value, len(vm)) - power[1] * vm
        return power / self._grid.base_mva

    def _controls_would_move(self, lost_branches: list[int]) -> bool:
        """Return whether a control is outside its band on a side where it was not in the base case."""
        if not self._controls:
            return False
        error = self._controls.error(self._admittances, self._work.voltage, lost_branches)
        return bool(((error != 0) & (np.sign(error) != self._base_control_direction)).any())

    def _sources_without(self, generators: list[int]) -> Sources | None:
        """Return the sources less these generators, or None if their loss changes a set-point or a reference."""
        plants = self._regulation.plants(self._flow.state, self._q_limits, lost_sources=generators)
        if plants is None or self._base.reference[self._topology.generator_node[generators]].any():
            return None
        remains = (self._candidate_generators[:, None] != generators).all(1)
        return self._sources._replace(
            plants=plants,
            net_injection=self._regulation.unregulated_power(generators) - self._demand,
            candidate_node=self._sources.candidate_node[remains],
            candidate_is_simple=self._sources.candidate_is_simple[remains],
        )

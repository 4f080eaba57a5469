"""Many power flows from one solution, each with something lost.

The compiled iteration takes the loss of branches and generators. What it does not cover or cannot solve goes to the
general solver, and so does a case in which a tap or a shunt would move.
"""

from __future__ import annotations

from collections.abc import Sequence
from copy import deepcopy
from typing import Any, NamedTuple, cast

import numpy as np

from .. import bridge
from ..admittance import Admittances
from ..arrays import Bools, Complexes, Floats, Ints, bools, floats, sum_at
from ..model import Grid
from ..sparse import block_lu
from ..sparse.pattern import Pattern, analyse
from ..topology import Topology
from . import outage_kernel as compiled
from .controls import Controls
from .dc import DcEquations
from .dc_modes import DcModes, NoDcSolutionError
from .outage_kernel import Mesh, Sources, Work
from .regulation import Regulation
from .solver import DOUBTFUL_PU, PowerFlow, solve_from

TOLERANCE_PU = 1e-8
# The converters' power is linear in the kernel, and is worked out again if their voltages move by more than this.
CONVERTER_PU, MAX_DC_ROUNDS = 1e-7, 12
# Whether the general solver starts from the last solution. It is spared the attempt that has just been made.
_STARTS = {compiled.DIVERGED: (False,), compiled.DIVERGED_AT_LIMITS: (True,)}


class Aftermath(NamedTuple):
    """By bus: `vm_pu`, which is NaN where it is dead, and its `island`. `served` is by load."""

    failure: str | None
    splits: bool
    vm_pu: Floats
    island: Ints
    end_mva: Floats
    served: Bools


class Outages:
    """`flow` was solved with these options."""

    def __init__(self, flow: PowerFlow, q_limits: bool, fixed_controls: bool) -> None:
        self._flow, self._q_limits, self._fixed_controls = flow, q_limits, fixed_controls
        state = flow.state
        self._topology = topology = state.topology
        self._grid, self._vm = topology.grid, np.abs(state.voltage)
        self._admittances = Admittances(self._grid, state.settings)
        self._counted = topology.live[topology.bus_node] & ~self._grid.internal
        self._islands = len(np.unique(topology.island[topology.bus_node[self._counted]]))
        stored_vm = floats(bus.vm_pu for bus in self._grid.network.buses)[topology.node_bus]
        self._regulation = Regulation(
            topology, topology.reference_bus >= 0, np.where(topology.live, self._vm, stored_vm)
        )
        self._mesh = self._build_mesh()
        self._sources = self._build_sources()
        self._work = self._build_work()
        self._dc = DcEquations(topology)
        self._modes = DcModes(self._dc, fixed_controls, state.dc.tap)
        self._converters = self._linearised(self._dc, self._modes, self._vm)
        self._controls = None if fixed_controls else Controls(topology) or None
        if self._controls:
            self._out_of_band_before = np.sign(self._controls.error(self._admittances, state.voltage))
        # How the kernel last ended, and the sign of its Jacobian then and on the upper half of the PV curve.
        self._outcome, self._sign = compiled.SOLVED, True
        self._upper_sign: bool | None = None

    def prepare(self) -> None:
        """Solve with nothing lost, which also loads the compiled code."""
        self._run(self._sources, np.zeros(0, np.int64))
        self._upper_sign = self._sign

    def solve(self, terminals: Sequence[int] = (), switches: Sequence[int] = (), grid: Grid | None = None) -> Aftermath:
        """With these terminals taken out and these switches open. `grid` is the same one with other set-points."""
        if self._upper_sign is None:
            self.prepare()
        self._outcome = compiled.NOT_COVERED
        if not switches and grid is None and (quick := self._by_kernel(terminals)):
            return quick
        closed = self._topology.closed.copy()
        closed[list(switches)] = False
        topology = Topology(grid or self._grid, closed, terminals)
        flow = solve_from(
            self._flow, topology, self._q_limits, self._fixed_controls, _STARTS.get(self._outcome, (True, False))
        )
        island = topology.island[topology.bus_node]
        splits, served = len(np.unique(island[self._counted])) > self._islands, topology.live[topology.load_node]
        if (state := flow.solution) is None:
            nothing = np.full(len(self._grid.buses), np.nan), np.full(len(self._grid.ends), np.nan)
            return Aftermath(flow.failure, splits, nothing[0], island, nothing[1], served)
        mva = np.abs(state.end_power) * self._grid.base_mva
        return Aftermath(None, splits, np.abs(state.bus_voltage), island, mva, served)

    def _by_kernel(self, terminals: Sequence[int]) -> Aftermath | None:
        """None where the general solver must take over."""
        grid, topology, w, count = self._grid, self._topology, self._work, len(self._grid.branches)
        branches, first = [t for t in terminals if t < count], grid.generators.terminals.start
        units = [t - first for t in terminals if first <= t < grid.generators.terminals.stop]
        if 2 * len(branches) + len(units) != len(terminals) or any(b + count not in terminals for b in branches):
            return None
        sources = self._without(units) if units else self._sources
        if sources is None:
            return None
        if (islands := self._run(sources, out := np.array(branches, np.int64))) is None:
            whole = np.array_equal(w.live, topology.live) and np.array_equal(w.reference, self._mesh.reference)
            if self._outcome != compiled.DIVERGED or units or not whole:
                return None
            if (islands := self._by_weakening(out)) is None:
                return self._collapse() if self._outcome == compiled.DIVERGED else None
        vm = np.where(w.live, w.vm, np.nan)
        if self._sign != self._upper_sign or not np.fmin.reduce(vm) > DOUBTFUL_PU or self._controls_move(branches):
            return None
        buses = topology.bus_node
        return Aftermath(
            None,
            islands > self._islands,
            vm[buses],
            w.island[buses],
            w.end_mva * grid.base_mva,
            w.live[topology.load_node],
        )

    def _run(self, sources: Sources, out: Ints) -> int | None:
        """The number of islands, if there is a solution."""
        w, dc, modes, at, converters = self._work, self._dc, self._modes, self._vm, self._converters
        for rounds in range(MAX_DC_ROUNDS):
            given = sources._replace(net=sources.net - converters) if dc.count else sources
            self._outcome, islands, self._sign = compiled.solve(
                self._mesh, given, w, out, 0.0, self._q_limits, rounds > 0
            )
            if self._outcome != compiled.SOLVED:
                if dc.count:
                    self._outcome = compiled.NOT_COVERED  # the converters might have given way
                break
            if not dc.count or np.abs(w.vm - at)[dc.ac_node].max() < CONVERTER_PU:
                return islands
            if not rounds:
                shared = (self._grid, dc.dc, *self._grid.network.converters)
                dc, modes = deepcopy((dc, modes), {id(kept): kept for kept in shared})
            try:
                converters = self._linearised(dc, modes, at := w.vm.copy())
            except NoDcSolutionError:
                break
        return None

    def _by_weakening(self, out: Ints) -> int | None:
        """Follow the solution as the branches weaken. Their share falls more slowly after each failure."""
        left, ratio, fresh, kept = 1.0, 0.25, True, list[Any]()
        while ratio < 0.8:
            trying = left * ratio * (left > 1e-4)
            self._outcome, islands, self._sign = compiled.solve(
                self._mesh, self._sources, self._work, out, trying, self._q_limits, not fresh
            )
            if self._outcome == compiled.SOLVED and not trying:
                return islands
            if self._outcome == compiled.SOLVED:
                left, fresh, kept = trying, False, [array.copy() for array in self._work]
                continue
            ratio **= 0.5
            for array, before in zip(self._work, kept, strict=False):
                array[:] = before
        if fresh:
            self._outcome = compiled.NOT_COVERED
        return None

    def _collapse(self) -> Aftermath:
        """Where the last solution on the way was weakest."""
        w, buses, nothing = self._work, self._topology.bus_node, np.full(len(self._grid.ends), np.nan)
        weakest = self._grid.buses[int(np.where(self._counted, (w.vm - self._vm)[buses], np.inf).argmin())]
        failure = f"the solution is lost as the branch is weakened, with the voltage falling most at bus {weakest}"
        splits = len(np.unique(w.island[buses[self._counted]])) > self._islands
        return Aftermath(
            failure, splits, np.full(len(buses), np.nan), w.island[buses], nothing, w.live[self._topology.load_node]
        )

    def _linearised(self, dc: DcEquations, modes: DcModes, vm: Floats) -> Complexes:
        """What the converters take, in the form of `net`: linear in each one's own voltage."""
        taken = np.zeros((3, len(vm)), np.complex128)
        if not dc.count:
            return taken
        if (y := modes.update(vm)) is None and (y := dc.solve_alone(vm)) is None:
            raise NoDcSolutionError
        modes.check(vm, y)
        jacobian = dc.mismatch(vm, y).jacobian
        moves = np.vstack([np.eye(dc.count), -np.linalg.lstsq(jacobian[:, dc.count :], jacobian[:, : dc.count])[0]])
        p, q = (dc.of_each(vm, y, which) for which in (bridge.ACTIVE, bridge.REACTIVE))
        slope = ((p.jacobian + 1j * q.jacobian) @ moves * (dc.ac_node[:, None] == dc.ac_node)).sum(1)
        taken[1] = sum_at(dc.ac_node, slope, len(vm))
        taken[0] = sum_at(dc.ac_node, p.value + 1j * q.value, len(vm)) - taken[1] * vm
        return taken / self._grid.base_mva

    def _controls_move(self, branches: list[int]) -> bool:
        """Whether one is out of its band that was not so before."""
        if not self._controls:
            return False
        error = self._controls.error(self._admittances, self._work.voltage, branches)
        return bool(((error != 0) & (np.sign(error) != self._out_of_band_before)).any())

    def _without(self, units: list[int]) -> Sources | None:
        plants = self._regulation.plants(self._flow.state, self._q_limits, units)
        if plants is None or self._mesh.reference[self._topology.generator_node[units]].any():
            return None
        kept = (self._ranked[:, None] != units).all(1)
        sources = self._sources
        return sources._replace(
            plants=plants,
            net=self._regulation.unregulated(units) - self._demand,
            candidate=sources.candidate[kept],
            plain=sources.plain[kept],
        )

    def _build_mesh(self) -> Mesh:
        topology, admittances, size = self._topology, self._admittances, self._topology.size
        plant, far = self._regulation.node, self._regulation.wanted
        self._pattern = pattern = analyse(size, np.r_[topology.from_node, plant], np.r_[topology.to_node, far])
        matrix = admittances.matrix(topology)
        matrix.sort_indices()
        first, column = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
        row = np.repeat(np.arange(size), np.diff(first))
        near, other = topology.end_node, np.r_[topology.to_node, topology.from_node]
        own_at, across_at = (np.searchsorted(row * size + column, near * size + to) for to in (near, other))
        fragile, counted = np.zeros((2, size), np.bool_)
        paired = self._grid.other_end != np.arange(len(self._grid.other_end))
        fragile[np.r_[topology.converter_node[topology.running], topology.injection_node[paired]]] = True
        counted[topology.bus_node[self._counted]] = True
        # Unsigned positions spare the compiled code a test for negative ones.
        start, below, first, column, slot, near = (
            cast(Ints, each.astype(np.uint32))
            for each in (*pattern, first, column, block_lu.slots(pattern, row, column), near)
        )
        return Mesh(
            Pattern(start, below), first, column, slot, matrix.data, near, admittances.own,
            admittances.across, own_at, across_at, topology.reference_bus >= 0, fragile & topology.live, counted,
            TOLERANCE_PU + 1e-13 * np.abs(matrix.diagonal()), self._vm, np.exp(1j * self._flow.va),
        )  # fmt: skip

    def _build_sources(self) -> Sources:
        topology, grid, regulation = self._topology, self._grid, self._regulation
        self._demand = np.array([sum_at(topology.load_node, part, topology.size) for part in grid.load_parts])
        node, at_slack = topology.generator_node, grid.slack[grid.generators.bus]
        self._ranked = ranked = np.lexsort((-floats(g.p_mw for g in grid.network.generators), ~at_slack))
        plain = bools(g.vm_pu is not None for g in grid.network.generators) & ~at_slack
        # Where other buses' sources share the node, becoming the reference changes whose set-point counts.
        plain &= ~np.isin(node, topology.injection_node) & (grid.generators.bus == topology.node_bus[node])
        plants = regulation.plants(self._flow.state, self._q_limits)
        assert plants is not None
        return Sources(
            plants=plants,
            net=regulation.unregulated() - self._demand,
            far_slot=block_lu.slots(self._pattern, regulation.node, regulation.wanted),
            candidate=node[ranked],
            plain=plain[ranked],
        )

    def _build_work(self) -> Work:
        mesh, size, plants, branches = self._mesh, len(self._vm), self._regulation.count, len(self._grid.branches)
        groups = size + plants
        shapes: dict[str, tuple[int | tuple[int, int], type]] = {
            "y": (len(mesh.y), np.complex128),
            "blocks": ((2 * len(mesh.pattern.row) + size, 4), np.float64),
            "in_use": (branches, np.bool_),
            "end_mva": (2 * branches, np.float64),
            "island": (size, np.int64),
            "reference live seen": (size, np.bool_),
            "vm": (size, np.float64),
            "unit voltage power": (size, np.complex128),
            "step": ((size, 2), np.float64),
            "target group releases": (plants, np.int64),
            "weight side": (plants, np.float64),
            "group_q group_set group_share group_off group_vm": (groups, np.float64),
            "group_active": (groups, np.bool_),
        }
        return Work(**{name: np.zeros(*shape) for names, shape in shapes.items() for name in names.split()})

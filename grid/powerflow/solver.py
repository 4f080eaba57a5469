"""The power flow around the Newton iteration: references, starts, reactive limits, and each generator's share."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..admittance import Admittances
from ..arrays import Bools, Complexes, Floats, best_in_group, floats, sum_at
from ..errors import NoSolutionError
from ..model import Grid
from ..state import GridState
from ..topology import Topology
from .dc import DcEquations
from .newton import Iterate, Newton

MAX_LIMIT_ROUNDS = 60
MAX_RELEASES = 3


@dataclass(frozen=True)
class PowerFlow:
    """A solution, or the reason why there is none. `va` holds the node angles in radians, not wrapped."""

    solution: GridState | None
    va: Floats
    iterations: int
    failure: str | None = None
    notes: tuple[str, ...] = ()

    @property
    def converged(self) -> bool:
        return self.solution is not None

    @property
    def state(self) -> GridState:
        if self.solution is None:
            raise NoSolutionError(f"the power flow has no solution: {self.failure}")
        return self.solution


def solve_power_flow(
    grid: Grid, *, q_limits: bool = True, fixed_controls: bool = False, closed: Bools | None = None
) -> PowerFlow:
    """Solve every live island. `closed` replaces the switch positions of the case."""
    with np.errstate(all="ignore"):
        return _Solver(Topology(grid, grid.closed if closed is None else closed), fixed_controls).run(q_limits)


class _Solver:
    def __init__(self, topology: Topology, fixed_controls: bool) -> None:
        self.topology, self.grid = topology, topology.grid
        grid, records = self.grid, self.grid.network.generators
        self.node = topology.generator_node
        self.scheduled = (floats(g.p_mw for g in records) + 1j * floats(g.q_mvar for g in records)) / grid.base_mva
        self.q_min = floats((g.q_min_mvar for g in records), -np.inf) / grid.base_mva
        self.q_max = floats((g.q_max_mvar for g in records), np.inf) / grid.base_mva
        self.load: Complexes = np.where(topology.live[topology.load_node], grid.load_power, 0)
        self.demand = sum_at(topology.load_node, self.load, topology.size)
        self.notes: list[str] = []
        self.reference = self._references()

        v_set = floats(g.vm_pu for g in records)
        self.stored_vm = floats(b.vm_pu for b in grid.network.buses)[topology.node_bus]
        self.v_set = self.stored_vm.copy()
        self.v_set[self.node[np.isfinite(v_set)]] = v_set[np.isfinite(v_set)]
        regulated = np.isin(self.node, self.node[np.isfinite(v_set)])
        self.regulating: Bools = np.isfinite(v_set) | (self.reference[self.node] & ~regulated)
        self.held = self._total(np.ones(len(records))) > 0

        self.admittances = Admittances(grid, grid.tap)
        self.newton = Newton(topology, self.admittances.matrix(topology), DcEquations(topology, fixed_controls))
        self.fixed = sum_at(self.node, self.scheduled - 1j * self.scheduled.imag * self.regulating, topology.size)

    def run(self, q_limits: bool) -> PowerFlow:
        if not len(self.node):
            return PowerFlow(None, np.zeros(0), 0, "the case has no generator")
        free_va = self.topology.live & ~self.reference
        for from_stored in (True, False):
            x = self._start(from_stored, free_va)
            failure = self.newton.solve(x, self.fixed - self.demand, free_va, self.topology.live & ~self.held)
            if failure is None:
                break
        if failure is None and q_limits:
            failure = self._enforce_limits(x, free_va)
        if failure is None:
            state = self._state(x)
            if (failure := self.newton.dc.beyond_limits(state.dc)) is None:
                return PowerFlow(state, x.va, x.iterations, None, tuple(self.notes))
        return PowerFlow(None, x.va, x.iterations, failure, tuple(self.notes))

    def _total(self, values: Floats) -> Floats:
        """The sum over the regulating generators of each node."""
        return np.bincount(self.node[self.regulating], values[self.regulating], self.topology.size).astype(np.float64)

    def _references(self) -> Bools:
        """The generators' nodes at slack buses; in an island with none, that of the largest generator."""
        topology, grid = self.topology, self.grid
        island = topology.island[self.node]
        reference = np.zeros(topology.size, np.bool_)
        reference[self.node[grid.slack[grid.generators.bus]]] = True
        largest = best_in_group(island, self.scheduled.real, topology.islands)
        for k in largest[np.setdiff1d(island, topology.island[reference])]:
            reference[self.node[k]] = True
            if np.any(topology.island[topology.end_node] == island[k]):
                self.notes.append(f"Generator {grid.generators.names[k]} balances an island that has no slack bus.")
        return reference

    def _start(self, from_stored: bool, free_va: Bools) -> Iterate:
        """Stored voltages come first. Without stored angles, and as a second try, a linear flow gives the angles."""
        topology = self.topology
        vm = np.where(self.held, self.v_set, self.stored_vm if from_stored else 1.0) * topology.live
        x = Iterate(self.grid.stored_va[topology.node_bus], vm, self.newton.dc.start())
        if not from_stored or not x.va[free_va].any():
            self.newton.guess_angles(x, self.fixed - self.demand, free_va)
        return x

    def _enforce_limits(self, x: Iterate, free_va: Bools) -> str | None:
        """Hold a node at its reactive limit, and release it if its voltage comes out on the wrong side."""
        least, most = self._total(self.q_min), self._total(self.q_max)
        side, releases = np.zeros(self.topology.size), np.zeros(self.topology.size)
        for _ in range(MAX_LIMIT_ROUNDS):
            q = (self.newton.drawn(x) + self.demand - self.fixed).imag
            holding = self.held & ~self.reference & (side == 0)
            over, under = holding & (q > most + 1e-8), holding & (q < least - 1e-8)
            release = (side * (x.vm - self.v_set) > 1e-8) & (releases < MAX_RELEASES)
            if not (over | under | release).any():
                return None
            side[over], side[under], side[release] = 1, -1, 0
            releases += release
            x.vm[release] = self.v_set[release]
            injected = self.fixed - self.demand + 1j * np.select([side > 0, side < 0], [most, least])
            if failure := self.newton.solve(x, injected, free_va, self.topology.live & (~self.held | (side != 0))):
                return f"with reactive limits, {failure}"
        return "the generators at their reactive limits keep changing"

    def _generation(self, x: Iterate) -> Complexes:
        """Generators at one node share the slack power equally, and Q at the same fraction of their ranges."""
        extra = (self.newton.drawn(x) + self.demand - self.fixed)[self.node]
        count = np.maximum(self._total(np.ones(len(self.node)))[self.node], 1)
        far = (
            np.abs(extra.imag)
            + self._total(np.nan_to_num(np.abs([self.q_min, self.q_max]), posinf=0).sum(0))[self.node]
        )
        least = np.maximum(self.q_min, -far)
        span = np.minimum(self.q_max, far) - least + 1e-12
        q = least + (extra.imag - self._total(least)[self.node]) * span / self._total(span)[self.node]
        p = self.scheduled.real + np.where(self.reference[self.node], extra.real / count, 0)
        return np.where(self.regulating, p + 1j * q, self.scheduled)

    def _state(self, x: Iterate) -> GridState:
        topology, generation = self.topology, self._generation(x)
        return GridState(
            topology=topology,
            voltage=x.voltage,
            frequency_hz=np.where(topology.live, self.grid.nominal_hz[topology.node_bus], np.nan),
            end_current=self.admittances.currents(topology, x.voltage),
            generation=generation,
            load=self.load,
            tap=self.grid.tap,
            p_set=generation.real,
            v_set=x.vm[self.node],
            dc=self.newton.dc.state(x.vm, x.dc),
        )

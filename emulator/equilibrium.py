"""The quasi-static state: where the plant's own equations come to rest, with each island at a frequency of its own."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from ..grid.arrays import Bools, Floats, Ints, best_in_group
from .core import Core
from .hvdc.converters import follow_ramps
from .integrator import wait
from .machines import GOVERNOR
from .small_signal.jacobian import Equations, Matrix

MAX_ITERATIONS = 30
TOLERANCE = 1e-8
# A step from far away can land on an equilibrium that the plant would never reach.
LONGEST_STEP, FURTHEST_RAD = 0.2, 1.2
# Integrators that hold the same thing share the work as if for this many seconds.
HORIZON_S = 1e7
RESOLUTION_PCT, MOST_GROWTH_PCT = 0.01, 1000.0
STAND_IN_DROOP = 0.05


class _Frame(NamedTuple):
    """What follows from the states that can move. On a small grid, building it takes longer than the factors do."""

    states: Matrix[np.float64]
    basis: Matrix[np.float64]
    transposed: Matrix[np.float64]
    horizon: Matrix[np.float64]


class Equilibrium:
    """Newton's method. The factors are kept from call to call for as long as they serve.

    If each equilibrium is `near` the last, it gives up as soon as a full step is longer than the one before.
    """

    def __init__(self, core: Core, near: bool = False) -> None:
        self._core, self._equations, self._near = core, Equations(core), near
        self._factors: tuple[SuperLU[np.float64], _Frame, Bools] | None = None
        self._relative: tuple[Ints, Matrix[np.float64]] | None = None
        self._frame: _Frame | None = None

    def pass_time(self, steps: int, step_s: float) -> int | None:
        """Move loads and orders on, and settle. Return the steps that have passed: fewer if a relay trips sooner.

        If there is no equilibrium, nothing has moved.
        """
        core, converters = self._core, self._core.hvdc.converters
        scale, ramped = core.loads.scale.copy(), converters.ramped.copy()

        def settles_after(seconds: float) -> bool:
            core.loads.scale[:], converters.ramped[:] = scale + seconds * core.loads.slope, ramped
            follow_ramps(converters, seconds)
            return self.settle()

        settled = settles_after(steps * step_s)
        if settled and (sooner := self._steps_to_trip(step_s)) < steps:
            steps = int(sooner)
            settled = settles_after(steps * step_s)
        if settled:
            self._wait(steps * step_s)
        else:
            core.loads.scale[:], converters.ramped[:] = scale, ramped
        core.advance(0)
        return steps if settled else None

    def _wait(self, seconds: float) -> None:
        core = self._core
        wait(seconds, core.x, core.network.voltage, core.machines, core.watch, core.elements)

    def _steps_to_trip(self, step_s: float) -> float:
        """For the first of the elements that are picked up now, from how far one step takes each."""
        e = self._core.elements
        if not len(e.kind):
            return np.inf
        progress, tripped = e.progress.copy(), e.tripped.copy()
        self._wait(step_s)
        gained = e.progress - progress
        e.progress[:], e.tripped[:] = progress, tripped
        return float(np.ceil((1 - 1e-9 - progress[gained > 0]) / gained[gained > 0]).min(initial=np.inf))

    def settle(self) -> bool:
        core = self._core
        if self._equations.network is not core.network:
            self._equations, self._factors, self._relative = Equations(core), None, None
        start, count = self._equations.unknowns(), len(core.machines.node)
        with np.errstate(all="ignore"):
            z = self._solve(start)
        if (
            z is not None
            and np.abs(z - start)[:count].max() < FURTHEST_RAD
            and (np.abs(core.slip) <= core.watch.slip_limit).all()
        ):
            return True
        self._equations.residual(start)
        self._factors = None
        return False

    def _solve(self, z: Floats) -> Floats | None:
        equations, s, m = self._equations, self._core.integrator, self._core.machines
        # Angles count from each island's heaviest machine, and are at rest when they all turn as it does.
        leader = best_in_group(m.island, self._core.fleet.mass, self._core.topology.islands)[m.island]
        last = last_full = np.inf
        limited: Bools | None = None
        for _ in range(MAX_ITERATIONS):
            residual = equations.residual(z)
            residual[: len(leader)] -= residual[leader]
            pinned = equations.pinned(z, residual)
            residual[: equations.states][pinned] = 0
            if full := self._factors is None or not np.array_equal(pinned, self._factors[2]):
                if not np.isfinite(residual).all() or not self._factorise(z, pinned, leader):
                    return None
                last = np.inf
            assert self._factors is not None
            factors, frame, _ = self._factors
            step = np.asarray(frame.basis @ factors.solve(-np.asarray(frame.transposed @ residual)), np.float64)
            size = float(np.abs(step / np.maximum(np.abs(z), 1)).max())
            if size < TOLERANCE:
                return z if np.abs(residual[: equations.states]).max() < 1e-3 else None
            if full and self._near:
                if size > last_full and limited is not None and np.array_equal(pinned, limited):
                    return None
                last_full, limited = size, pinned
            if not size < 0.3 * last:
                self._factors = None
                if size > last:
                    continue
            longest = max(np.abs(step[equations.states :]).max(), np.abs(step[: len(leader)]).max())
            z, last = z + step / max(1.0, longest / LONGEST_STEP), size
            z[: equations.states] = np.clip(z[: equations.states], s.low, s.high)
        return None

    def _factorise(self, z: Floats, pinned: Bools, leader: Ints) -> bool:
        equations, size = self._equations, len(z)
        if self._relative is None or not np.array_equal(leader, self._relative[0]):
            entries = np.ones(len(leader)), (np.arange(len(leader)), leader)
            self._relative = leader, sparse.csr_array(sparse.eye_array(size) - sparse.csr_array(entries, (size, size)))
        jacobian = self._relative[1] @ equations.jacobian(z)
        states = equations.basis(jacobian, pinned)[0]
        if self._frame is None or self._frame.states is not states:
            basis = sparse.csr_array(sparse.block_diag((states, sparse.eye_array(2 * equations.nodes))))
            horizon = sparse.diags_array((np.arange(size) < equations.states) / HORIZON_S)
            self._frame = _Frame(states, basis, sparse.csr_array(basis.T), sparse.csr_array(horizon))
        _, basis, transposed, lasting = self._frame
        try:
            self._factors = splu((transposed @ (jacobian - lasting) @ basis).tocsc()), self._frame, pinned
        except RuntimeError:
            return False
        return True


def ramp_loads(core: Core, step_pct: float = 4.0) -> Iterator[float]:
    """Let all loads grow together, at constant power, and give the growth in per cent at each equilibrium.

    The steps shorten towards the last one, where the core is left. In an island that has no governor, the machines
    that give power share the growth as if they had `STAND_IN_DROOP`.
    """
    loads, count = core.loads, len(core.grid.loads.names)
    vm = np.abs(core.network.voltage[loads.node[:count]])
    loads.v0[:count] = np.where(vm > 0, vm, 1)
    loads.admittance[:count], loads.shares[:count] = loads.power[:count].conj() / loads.v0[:count] ** 2, 0
    loads.scale[:count] = 1
    core.touch(rewired=True)
    core.refresh()
    m = core.machines
    governed = m.devices[m.devices[:, 2] == GOVERNOR, 1]
    governed = np.r_[governed[~m.by_hand[governed, GOVERNOR]], np.flatnonzero(np.isinf(m.inertia))]
    m.damping[~np.isin(m.island, m.island[governed]) & (core.p_set > 1e-3)] += 1 / STAND_IN_DROOP
    # As constant impedances at low voltage, loads would never run out of equilibria.
    loads.v0[:count] /= 10
    equilibrium, reached = Equilibrium(core, near=True), 0.0
    yield reached
    while step_pct >= RESOLUTION_PCT and reached < MOST_GROWTH_PCT:
        loads.scale[:count] = 100 + reached + step_pct
        if equilibrium.settle():
            yield (reached := reached + step_pct)
        else:
            step_pct /= 2

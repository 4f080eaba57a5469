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
from .integrator import pass_relay_time
from .machines import GENERATOR, GOVERNOR, SLOT
from .small_signal.jacobian import Equations, Matrix

MAX_ITERATIONS = 30
TOLERANCE = 1e-8
# A step from far away can land on an equilibrium that the plant would never reach.
MAX_NEWTON_STEP = 0.2
MAX_ANGLE_CHANGE_RAD = 1.2
# Old factors are kept for as long as each step is under this share of the one before.
MAX_CONTRACTION = 0.3
# A state that still moves faster than this, when the steps have died out, is not at rest.
MAX_RATE_AT_REST = 1e-3
# Integrators that hold the same thing share the work as if for this many seconds.
HORIZON_S = 1e7
RESOLUTION_PCT = 0.01
MAX_LOAD_GROWTH_PCT = 1000.0
STAND_IN_DROOP = 0.05


class _Reduction(NamedTuple):
    """The matrices that reduce the equations to the states that can move.

    They are kept, since on a small grid building them takes longer than the factors do.
    """

    state_basis: Matrix[np.float64]
    basis: Matrix[np.float64]
    transposed: Matrix[np.float64]
    horizon: Matrix[np.float64]


class _Factors(NamedTuple):
    """The factors of a reduced Jacobian, and the states that were on their limits when it was made."""

    lu: SuperLU[np.float64]
    reduction: _Reduction
    pinned: Bools


class _RelativeAngles(NamedTuple):
    """The matrix that takes from each angle's rate that of its `reference` machine."""

    reference: Ints
    matrix: Matrix[np.float64]


class Equilibrium:
    """Finds the core's equilibrium by Newton's method. The factors are kept from call to call while they serve.

    If each equilibrium is `near` the last, it gives up as soon as a full step is longer than the one before.
    """

    def __init__(self, core: Core, near: bool = False) -> None:
        self._core = core
        self._equations = Equations(core)
        self._near = near
        self._factors: _Factors | None = None
        self._relative_angles: _RelativeAngles | None = None
        self._reduction: _Reduction | None = None

    def pass_time(self, steps: int, step_s: float) -> int | None:
        """Move loads and orders on, and settle. Return the steps that have passed: fewer if a relay trips sooner.

        If there is no equilibrium, return None. Nothing has then moved.
        """
        core = self._core
        converters = core.hvdc.converters
        scale_before = core.loads.scale.copy()
        ramped_before = converters.ramped.copy()

        def settles_after(seconds: float) -> bool:
            core.loads.scale[:] = scale_before + seconds * core.loads.slope
            converters.ramped[:] = ramped_before
            follow_ramps(converters, seconds)
            return self.settle()

        settled = settles_after(steps * step_s)
        if settled:
            steps_to_trip = self._steps_to_trip(step_s)
            if steps_to_trip < steps:
                steps = int(steps_to_trip)
                settled = settles_after(steps * step_s)
        if settled:
            self._pass_relay_time(steps * step_s)
        else:
            core.loads.scale[:] = scale_before
            converters.ramped[:] = ramped_before
        core.advance(0)
        return steps if settled else None

    def _pass_relay_time(self, seconds: float) -> None:
        core = self._core
        pass_relay_time(seconds, core.x, core.network.voltage, core.machines, core.step_checks, core.elements)

    def _steps_to_trip(self, step_s: float) -> float:
        """Return the steps until the first picked-up relay element trips, from how far one step takes each."""
        elements = self._core.elements
        if not len(elements.kind):
            return np.inf
        progress = elements.progress.copy()
        tripped = elements.tripped.copy()
        self._pass_relay_time(step_s)
        gained = elements.progress - progress
        elements.progress[:] = progress
        elements.tripped[:] = tripped
        timing = gained > 0
        return float(np.ceil((1 - 1e-9 - progress[timing]) / gained[timing]).min(initial=np.inf))

    def settle(self) -> bool:
        """Move the core to the equilibrium near it, and return True. If there is none, leave the core where it was."""
        core = self._core
        if self._equations.network is not core.network:
            self._equations = Equations(core)
            self._factors = None
            self._relative_angles = None
        start = self._equations.unknowns()
        with np.errstate(all="ignore"):
            z = self._solve(start)
        if z is not None:
            angle_change = np.abs(z - start)[: len(core.machines.node)]
            if angle_change.max() < MAX_ANGLE_CHANGE_RAD and (np.abs(core.slip) <= core.step_checks.slip_limit).all():
                return True
        self._equations.residual(start)
        self._factors = None
        return False

    def _solve(self, z: Floats) -> Floats | None:
        """Return the unknowns at the equilibrium, starting from `z`, or None if Newton's method fails."""
        core = self._core
        equations = self._equations
        state_count = equations.state_count
        # Angles count from each island's heaviest machine, and are at rest when they all turn as it does.
        island = core.machines.island
        reference = best_in_group(island, core.fleet.mass, core.topology.island_count)[island]
        last_size = np.inf
        # A full step is one with fresh factors.
        last_full_size = np.inf
        last_full_pinned: Bools | None = None
        for _ in range(MAX_ITERATIONS):
            residual = equations.residual(z)
            residual[: len(reference)] -= residual[reference]
            pinned = equations.pinned(z, residual)
            residual[:state_count][pinned] = 0
            is_full = self._factors is None or not np.array_equal(pinned, self._factors.pinned)
            if is_full:
                if not np.isfinite(residual).all() or not self._factorise(z, pinned, reference):
                    return None
                last_size = np.inf
            assert self._factors is not None
            reduction = self._factors.reduction
            reduced_step = self._factors.lu.solve(-np.asarray(reduction.transposed @ residual))
            step = np.asarray(reduction.basis @ reduced_step, np.float64)
            size = float(np.abs(step / np.maximum(np.abs(z), 1)).max())
            if size < TOLERANCE:
                return z if np.abs(residual[:state_count]).max() < MAX_RATE_AT_REST else None
            if is_full and self._near:
                if size > last_full_size and last_full_pinned is not None and np.array_equal(pinned, last_full_pinned):
                    return None
                last_full_size = size
                last_full_pinned = pinned
            if not size < MAX_CONTRACTION * last_size:
                self._factors = None
                if size > last_size:
                    continue
            voltage_or_angle_step = max(np.abs(step[state_count:]).max(), np.abs(step[: len(reference)]).max())
            z = z + step / max(1.0, voltage_or_angle_step / MAX_NEWTON_STEP)
            z[:state_count] = np.clip(z[:state_count], core.integrator.low, core.integrator.high)
            last_size = size
        return None

    def _factorise(self, z: Floats, pinned: Bools, reference: Ints) -> bool:
        """Make new factors at `z`. Return False if the Jacobian is singular."""
        equations = self._equations
        size = len(z)
        if self._relative_angles is None or not np.array_equal(reference, self._relative_angles.reference):
            entries = np.ones(len(reference)), (np.arange(len(reference)), reference)
            matrix = sparse.csr_array(sparse.eye_array(size) - sparse.csr_array(entries, (size, size)))
            self._relative_angles = _RelativeAngles(reference, matrix)
        jacobian = self._relative_angles.matrix @ equations.jacobian(z)
        state_basis, _ = equations.basis(jacobian, pinned)
        if self._reduction is None or self._reduction.state_basis is not state_basis:
            basis = sparse.csr_array(sparse.block_diag((state_basis, sparse.eye_array(2 * equations.node_count))))
            horizon = sparse.diags_array((np.arange(size) < equations.state_count) / HORIZON_S)
            self._reduction = _Reduction(state_basis, basis, sparse.csr_array(basis.T), sparse.csr_array(horizon))
        reduction = self._reduction
        try:
            lu = splu((reduction.transposed @ (jacobian - reduction.horizon) @ reduction.basis).tocsc())
        except RuntimeError:
            return False
        self._factors = _Factors(lu, reduction, pinned)
        return True


def ramp_loads(core: Core, step_pct: float = 4.0) -> Iterator[float]:
    """Let all loads grow together, at constant power, and yield the growth in per cent at each equilibrium.

    The steps shorten towards the last one, where the core is left. In an island that has no governor, the machines
    that give power share the growth as if they had `STAND_IN_DROOP`.
    """
    loads = core.loads
    count = len(core.grid.loads.names)
    vm_pu = np.abs(core.network.voltage[loads.node[:count]])
    loads.v0[:count] = np.where(vm_pu > 0, vm_pu, 1)
    loads.admittance[:count] = loads.power[:count].conj() / loads.v0[:count] ** 2
    loads.shares[:count] = 0
    loads.scale[:count] = 1
    core.mark_changed(in_matrix=True)
    core.refresh()
    _add_stand_in_droop(core)
    # As constant impedances at low voltage, loads would never run out of equilibria. A tenth of `v0` puts that
    # threshold out of reach, and a scale of 100 then gives the same power, so that the scale is in per cent.
    loads.v0[:count] /= 10
    equilibrium = Equilibrium(core, near=True)
    growth_pct = 0.0
    yield growth_pct
    while step_pct >= RESOLUTION_PCT and growth_pct < MAX_LOAD_GROWTH_PCT:
        loads.scale[:count] = 100 + growth_pct + step_pct
        if equilibrium.settle():
            growth_pct += step_pct
            yield growth_pct
        else:
            step_pct /= 2


def _add_stand_in_droop(core: Core) -> None:
    """Give a droop to the machines that give power in an island with no governor and no infinite bus."""
    machines = core.machines
    with_governor = machines.devices[machines.devices[:, SLOT] == GOVERNOR, GENERATOR]
    governed = with_governor[~machines.manual[with_governor, GOVERNOR]]
    holding_frequency = np.r_[governed, np.flatnonzero(np.isinf(machines.inertia))]
    in_ungoverned_island = ~np.isin(machines.island, machines.island[holding_frequency])
    machines.damping[in_ungoverned_island & (core.p_set > 1e-3)] += 1 / STAND_IN_DROOP

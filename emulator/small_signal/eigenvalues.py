"""The plant's equations about one state, kept sparse, and the eigenvalues that can be had from them in that form."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, cast

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, SuperLU, eigs, splu

from ...grid.arrays import Bools, Complexes, Floats
from ..core import Core
from .jacobian import Equations, Matrix

# Each shift finds so many eigenvalues. Where that covers too little of the plane, it is asked for twice as many.
PER_SHIFT = 16
# These shifts, in 1/s to the right of the band, find a mode that grows too fast for those on the axis to see.
FAR_RIGHT = (1.5, 6.0)
# The damping ratios between which the edge of the searched wedge lies.
MIN_WEDGE = 0.02
MAX_WEDGE = 0.7


def in_band(values: Complexes, min_hz: float, max_hz: float) -> Bools:
    """Return which eigenvalues oscillate in this band. Of a conjugate pair, only the upper one does."""
    return np.asarray((values.imag >= 2 * math.pi * max(min_hz, 1e-6)) & (values.imag <= 2 * math.pi * max_hz))


def damping(values: Complexes) -> Floats:
    """Return the damping ratio of each eigenvalue."""
    return np.asarray(-values.real / np.abs(values), np.float64)


class Pencil:
    """The plant linearised as a sparse matrix pencil, E dz/dt = J z.

    Here z is the `states` that can move and then the voltages, and E is 1 for the states alone. `jacobian` is that
    of all the unknowns, and `basis` leads from `states` to all the plant's. Without `machines`, every AC state is
    held.
    """

    def __init__(self, core: Core, machines: bool = True) -> None:
        self.equations = Equations(core)
        self.z = self.equations.unknowns()
        residual = self.equations.residual(self.z)
        fixed = self.equations.pinned(self.z, residual * (np.abs(residual) > 1e-7))
        if not machines:
            fixed[: core.integrator.dc_begin] = True
        self.jacobian = self.equations.jacobian(self.z)
        self.basis, state_of_column = self.equations.basis(self.jacobian, fixed)
        unnamed_dc_currents = [""] * len(core.hvdc.circuit.ohm)
        names = [*core.fleet.state_names, *unnamed_dc_currents, *core.hvdc.state_names]
        loop_numbers = np.cumsum(state_of_column < 0)
        self.states = tuple(
            names[state] if state >= 0 else f"dc:loop{loop}"
            for state, loop in zip(state_of_column, loop_numbers, strict=True)
        )

    @cached_property
    def network(self) -> SuperLU[np.float64]:
        """The factors of the Jacobian's block for the voltages."""
        size = self.equations.state_count
        return splu(sparse.csc_array(self.jacobian[size:, size:]))

    def dense(self) -> tuple[Floats, Floats]:
        """Return the state matrix, and a matrix whose columns say how all the unknowns move with each state."""
        size = self.equations.state_count
        basis = self.basis
        moves = np.vstack([basis.toarray(), -self.network.solve((self.jacobian[size:, :size] @ basis).toarray())])
        return np.asarray(basis.T @ (self.jacobian[:size] @ moves), np.float64), moves

    def eigenvalues(self) -> Complexes:
        """Return all the eigenvalues, by the dense method."""
        return np.asarray(linalg.eigvals(self.dense()[0]), np.complex128) if self.states else np.zeros(0, np.complex128)

    def least_damped(self, min_hz: float, max_hz: float, ratio: float) -> Complexes:
        """Return eigenvalues near this band: every one with damping under `ratio`, and the least damped in any case.

        Shift-and-invert Arnoldi gives those nearest to a shift, so a disc about it holds no other. The shifts climb
        the imaginary axis, so that their discs cover the wedge in which such a mode would lie.
        """
        low = 2 * math.pi * min_hz
        high = 2 * math.pi * max_hz
        found = [self._nearest(complex(right, (low + high) / 2), count=4, restarts=6)[0] for right in FAR_RIGHT]
        discs: list[tuple[complex, float]] = []
        # The wedge is at first the criterion's, and widens until it has a mode in it.
        wedge = max(ratio, MIN_WEDGE)
        while True:
            self._cover_wedge(low, high, wedge, discs, found)
            values = _distinct(found)
            least = damping(values[in_band(values, min_hz, max_hz)]).min(initial=1.0)
            if least <= wedge or wedge >= MAX_WEDGE:
                return values
            wedge = min(least, 2 * wedge, MAX_WEDGE)

    def vectors(self, value: complex) -> tuple[Complexes, Complexes]:
        """Return the left and right eigenvectors w and v over all the unknowns, by inverse iteration.

        They have w J = value w E, J v = value E v and w E v = 1.
        """
        factors = self._shifted_factors(value + 1e-7 * (1 + abs(value)))
        count = len(self.states)
        left = right = self._start_vector(self._reduced.shape[0])
        for _ in range(3):
            left = cast(Any, factors).solve(self._mass * left, "T")
            right = factors.solve(self._mass * right)
            left = left / np.abs(left[:count]).max()
            right = right / np.abs(right[:count]).max()
        return left / (left[:count] @ right[:count]), right

    def gradient(self, value: complex) -> Complexes:
        """Return how an eigenvalue changes with each unknown.

        It changes as w J v does, which is w times the change of J along v.
        """
        left, right = (np.asarray(self._full_basis @ vector, np.complex128) for vector in self.vectors(value))
        perturbation = 1e-4 / np.abs(right).max()
        total = np.zeros(len(self.z), np.complex128)
        for unit, part in ((1, right.real), (1j, right.imag)):
            above, below = (self.equations.jacobian(self.z + sign * perturbation * part) for sign in (1, -1))
            total += unit * ((above - below).T @ left) / (2 * perturbation)
        self.equations.residual(self.z)
        return total

    @cached_property
    def _full_basis(self) -> Matrix[np.float64]:
        """The basis of the states, with every voltage added."""
        return sparse.csr_array(sparse.block_diag((self.basis, sparse.eye_array(2 * self.equations.node_count))))

    @cached_property
    def _reduced(self) -> Matrix[np.float64]:
        """The pencil's J."""
        return sparse.csr_array(self._full_basis.T @ self.jacobian @ self._full_basis)

    @cached_property
    def _mass(self) -> Floats:
        """The diagonal of the pencil's E."""
        return (np.arange(self._reduced.shape[0]) < len(self.states)).astype(np.float64)

    def _shifted_factors(self, shift: complex) -> SuperLU[np.complex128]:
        matrix = sparse.csc_array(self._reduced - sparse.diags_array(shift * self._mass), dtype=np.complex128)
        return splu(matrix, relax=1, panel_size=1)

    def _start_vector(self, size: int) -> Complexes:
        return np.random.default_rng(0).standard_normal(2 * size).view(np.complex128)

    def _cover_wedge(
        self, low: float, high: float, ratio: float, discs: list[tuple[complex, float]], found: list[Complexes]
    ) -> None:
        """Add shifts to `discs`, and their eigenvalues to `found`, until the discs cover the wedge.

        The wedge is that of damping under `ratio`, from `low` to `high` in rad/s.
        """
        slope = ratio / math.sqrt(1 - ratio**2)
        reached = low
        stride = 0.2 * low
        count = PER_SHIFT
        while reached < high:
            further = _covered_up_to(discs, slope, reached)
            if further > reached * (1 + 1e-3):
                stride = further - reached
                reached = further
                count = max(count // 2, PER_SHIFT)
                continue
            shift = complex(-0.5 * slope * reached, reached + 0.4 * stride)
            values, radius = self._nearest(shift, count, restarts=300)
            found.append(values)
            discs.append((shift, radius))
            count *= 2
            stride /= 2

    def _nearest(self, shift: complex, count: int, restarts: int) -> tuple[Complexes, float]:
        """Return the `count` eigenvalues nearest to a shift, and the radius within which there is no other."""
        size = len(self.states)
        factors = self._shifted_factors(shift)
        if 3 * count >= size:
            return self.eigenvalues(), math.inf
        padded = np.zeros(len(self._mass), np.complex128)

        def apply(x: Complexes) -> Complexes:
            padded[:size] = x.ravel()
            return np.asarray(factors.solve(padded)[:size], np.complex128)

        operator = LinearOperator((size, size), apply, dtype=np.complex128)
        try:
            inverse = eigs(
                operator,
                count,
                ncv=3 * count,
                v0=self._start_vector(size),
                tol=1e-9,
                maxiter=restarts,
                return_eigenvectors=False,
            )
        except ArpackNoConvergence as partial:
            return np.asarray(shift + 1 / partial.eigenvalues, np.complex128), 0.0
        return np.asarray(shift + 1 / inverse, np.complex128), float(1 / np.abs(inverse).min())


def _covered_up_to(discs: list[tuple[complex, float]], slope: float, start: float) -> float:
    """Return how far up from `start` one disc covers the wedge, from its left edge to half its width on the right."""
    best = start
    for centre, radius in discs:
        ends = []
        for edge in (complex(-slope, 1), complex(slope / 2, 1)):
            along = (centre * edge.conjugate()).real / abs(edge) ** 2
            half = math.sqrt(max(radius**2 - abs(along * edge - centre) ** 2, 0)) / abs(edge)
            ends.append(along + half if along - half <= start else start)
        best = max(best, min(ends))
    return best


def _distinct(found: list[Complexes]) -> Complexes:
    """Return the eigenvalues without the repeats of different shifts. One that a single shift finds twice is double."""
    values = np.zeros(0, np.complex128)
    for of_one_shift in found:
        matched = np.zeros(len(values), np.bool_)
        new = []
        for value in of_one_shift:
            distance = np.where(matched, np.inf, np.abs(values - value))
            if distance.min(initial=np.inf) < 1e-6 * (1 + abs(value)):
                matched[distance.argmin()] = True
            else:
                new.append(value)
        values = np.r_[values, new]
    return values

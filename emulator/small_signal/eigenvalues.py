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


def in_band(values: Complexes, min_hz: float, max_hz: float) -> Bools:
    return np.asarray((values.imag >= 2 * math.pi * max(min_hz, 1e-6)) & (values.imag <= 2 * math.pi * max_hz))


def damping(values: Complexes) -> Floats:
    return np.asarray(-values.real / np.abs(values), np.float64)


class Pencil:
    """E dz/dt = J z, where z is the `states` that can move and then the voltages, and E is 1 for the states alone.

    `jacobian` is that of all the unknowns, and `basis` leads from `states` to all the plant's.
    """

    def __init__(self, core: Core, machines: bool = True) -> None:
        self.equations = equations = Equations(core)
        self.z = z = equations.unknowns()
        residual = equations.residual(z)
        fixed = equations.pinned(z, residual * (np.abs(residual) > 1e-7))
        fixed[: core.integrator.dc_begin] |= not machines
        self.jacobian = equations.jacobian(z)
        self.basis, states = equations.basis(self.jacobian, fixed)
        names, loop = (
            [*core.fleet.state_names, *[""] * len(core.hvdc.circuit.ohm), *core.hvdc.state_names],
            np.cumsum(states < 0),
        )
        self.states = tuple(names[k] if k >= 0 else f"dc:loop{loop[i]}" for i, k in enumerate(states))

    @cached_property
    def network(self) -> SuperLU[np.float64]:
        size = self.equations.states
        return splu(sparse.csc_array(self.jacobian[size:, size:]))

    def dense(self) -> tuple[Floats, Floats]:
        """The state matrix; and in each column, how all the unknowns move with one state."""
        size, basis = self.equations.states, self.basis
        moves = np.vstack([basis.toarray(), -self.network.solve((self.jacobian[size:, :size] @ basis).toarray())])
        return np.asarray(basis.T @ (self.jacobian[:size] @ moves), np.float64), moves

    def eigenvalues(self) -> Complexes:
        """All of them, by the dense method."""
        return np.asarray(linalg.eigvals(self.dense()[0]), np.complex128) if self.states else np.zeros(0, np.complex128)

    def least_damped(self, min_hz: float, max_hz: float, ratio: float) -> Complexes:
        """Eigenvalues near this band: every one whose damping is under `ratio`, and the least damped in any case.

        Shift-and-invert Arnoldi gives those nearest to a shift, so a disc about it holds no other. The shifts climb
        the imaginary axis, so that their discs cover the wedge in which such a mode would lie.
        """
        low, high = 2 * math.pi * min_hz, 2 * math.pi * max_hz
        found = [self._nearest(complex(right, (low + high) / 2), 4, 6)[0] for right in FAR_RIGHT]
        discs: list[tuple[complex, float]] = []
        # The wedge is at first the criterion's, and widens until it has a mode in it.
        wedge = max(ratio, 0.02)
        while True:
            self._cover(low, high, wedge, discs, found)
            values = _distinct(found)
            least = damping(values[in_band(values, min_hz, max_hz)]).min(initial=1.0)
            if least <= wedge or wedge >= 0.7:
                return values
            wedge = min(least, 2 * wedge, 0.7)

    def vectors(self, value: complex) -> tuple[Complexes, Complexes]:
        """By inverse iteration, w and v over all the unknowns, with w J = value w E, J v = value E v and w E v = 1."""
        factors, count = self._shifted(value + 1e-7 * (1 + abs(value))), len(self.states)
        left = right = self._start(self._reduced.shape[0])
        for _ in range(3):
            left, right = cast(Any, factors).solve(self._mass * left, "T"), factors.solve(self._mass * right)
            left, right = left / np.abs(left[:count]).max(), right / np.abs(right[:count]).max()
        return left / (left[:count] @ right[:count]), right

    def gradient(self, value: complex) -> Complexes:
        """How an eigenvalue changes with each unknown: that of w J v, which is w times the change of J along v."""
        left, right = (np.asarray(self._whole @ vector, np.complex128) for vector in self.vectors(value))
        nudge, total = 1e-4 / np.abs(right).max(), np.zeros(len(self.z), np.complex128)
        for unit, part in ((1, right.real), (1j, right.imag)):
            above, below = (self.equations.jacobian(self.z + sign * nudge * part) for sign in (1, -1))
            total += unit * ((above - below).T @ left) / (2 * nudge)
        self.equations.residual(self.z)
        return total

    @cached_property
    def _whole(self) -> Matrix[np.float64]:
        return sparse.csr_array(sparse.block_diag((self.basis, sparse.eye_array(2 * self.equations.nodes))))

    @cached_property
    def _reduced(self) -> Matrix[np.float64]:
        return sparse.csr_array(self._whole.T @ self.jacobian @ self._whole)

    @cached_property
    def _mass(self) -> Floats:
        return (np.arange(self._reduced.shape[0]) < len(self.states)).astype(np.float64)

    def _shifted(self, shift: complex) -> SuperLU[np.complex128]:
        matrix = sparse.csc_array(self._reduced - sparse.diags_array(shift * self._mass), dtype=np.complex128)
        return splu(matrix, relax=1, panel_size=1)

    def _start(self, size: int) -> Complexes:
        return np.random.default_rng(0).standard_normal(2 * size).view(np.complex128)

    def _cover(
        self, low: float, high: float, ratio: float, discs: list[tuple[complex, float]], found: list[Complexes]
    ) -> None:
        slope, reached, count = ratio / math.sqrt(1 - ratio**2), low, PER_SHIFT
        stride = 0.2 * low
        while reached < high:
            if (further := _reach(discs, slope, reached)) > reached * (1 + 1e-3):
                stride, reached, count = further - reached, further, max(count // 2, PER_SHIFT)
                continue
            shift = complex(-0.5 * slope * reached, reached + 0.4 * stride)
            values, radius = self._nearest(shift, count, 300)
            found.append(values)
            discs.append((shift, radius))
            count, stride = 2 * count, stride / 2

    def _nearest(self, shift: complex, count: int, restarts: int) -> tuple[Complexes, float]:
        """And the radius within which there is no other."""
        size, factors = len(self.states), self._shifted(shift)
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
                v0=self._start(size),
                tol=1e-9,
                maxiter=restarts,
                return_eigenvectors=False,
            )
        except ArpackNoConvergence as partial:
            return np.asarray(shift + 1 / partial.eigenvalues, np.complex128), 0.0
        return np.asarray(shift + 1 / inverse, np.complex128), float(1 / np.abs(inverse).min())


def _reach(discs: list[tuple[complex, float]], slope: float, start: float) -> float:
    """How far up from `start` one disc covers the wedge, from its left edge to as far right as half its width."""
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
    """Several shifts find the same eigenvalue. One that a single shift finds twice is double."""
    values = np.zeros(0, np.complex128)
    for more in found:
        taken = np.zeros(len(values), np.bool_)
        new = []
        for value in more:
            distance = np.where(taken, np.inf, np.abs(values - value))
            if distance.min(initial=np.inf) < 1e-6 * (1 + abs(value)):
                taken[distance.argmin()] = True
            else:
                new.append(value)
        values = np.r_[values, new]
    return values

"""The plant's own equations, differentiated: dx/dt = f(x, V) and 0 = g(x, V).

The differences are taken for all machines and all nodes at once, since each feels only its own. So their number does
not grow with the grid. Voltages and currents are split into all real parts, and then all imaginary ones.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import null_space

from ...grid.arrays import Bools, Complexes, Floats, Ints
from .. import integrator
from ..core import Core

NUDGE = 1e-6
Matrix = sparse.csr_array
_Entries = tuple[Ints, Ints, Floats]


class Equations:
    """They hold until the core's network is rebuilt. The unknowns and the residual are x, and then the voltages."""

    def __init__(self, core: Core) -> None:
        self.core, self.network, m = core, core.network, core.machines
        self.states, self.nodes = len(core.x), core.topology.size
        start, row, lower, upper, diagonal = core.network.matrix
        column, own = np.repeat(np.arange(self.nodes), np.diff(start)), np.arange(self.nodes)
        places = (np.r_[row, column, own], np.r_[column, row, own])
        self._admittance = sparse.csr_array((np.r_[lower, upper, diagonal], places), shape=(self.nodes,) * 2)
        machines = np.arange(len(m.node))
        self._last_basis: tuple[bytes, tuple[Matrix[np.float64], Ints]] | None = None
        self._owner = np.r_[machines, machines, np.repeat(m.devices[:, 1], m.devices[:, 6] - m.devices[:, 5])]

    @cached_property
    def _of_network(self) -> Matrix[np.float64]:
        real, imaginary = self._admittance.real, self._admittance.imag
        parts = sparse.csr_array((self.states,) * 2), sparse.block_array([[real, -imaginary], [imaginary, real]])
        return sparse.csr_array(sparse.block_diag(parts))

    def unknowns(self) -> Floats:
        return np.concatenate((self.core.x, self.network.voltage.real, self.network.voltage.imag))

    def residual(self, z: Floats) -> Floats:
        """It leaves the core at `z`."""
        rate = self._evaluate(z)[0]
        current = np.asarray(self.network.source - self._admittance @ self.network.voltage, np.complex128)
        return np.concatenate((rate, current.real, current.imag))

    def jacobian(self, z: Floats) -> Matrix[np.float64]:
        """For a state that rests on a limit, the slopes are those just inside it."""
        s, inside = self.core.integrator, z.copy()
        inside[: self.states] = np.clip(z[: self.states], s.low + 2 * NUDGE, s.high - 2 * NUDGE)
        row, column, value = (np.concatenate(part) for part in zip(*self._entries(inside), strict=True))
        self._evaluate(z)
        local = sparse.csr_array((value, (row, column)), shape=(len(z),) * 2)
        matrix = local - self._of_network
        matrix.eliminate_zeros()
        return matrix

    def pinned(self, z: Floats, residual: Floats) -> Bools:
        """The states that press against a limit."""
        s, x, rate = self.core.integrator, z[: self.states], residual[: self.states]
        return ((x >= s.high) & (rate > 0)) | ((x <= s.low) & (rate < 0))

    def basis(self, jacobian: Matrix[np.float64], fixed: Bools) -> tuple[Matrix[np.float64], Ints]:
        """Orthonormal columns that span the states which can move; and the state that each is, or -1 for a DC loop.

        A state cannot if it is `fixed`, or if nothing that moves drives it. DC currents move only round their loops.
        It gives the same matrix for as long as nothing changes in that.
        """
        hvdc, first = self.core.hvdc, self.core.integrator.dc_begin
        drives, moving = abs(jacobian), np.concatenate((~fixed, np.ones(2 * self.nodes, np.bool_)))
        while (idle := moving[: self.states] & ((drives @ moving.astype(np.float64))[: self.states] == 0)).any():
            moving[: self.states] &= ~idle
        moving[first : first + len(hvdc.circuit.ohm)] = False
        key = moving.tobytes() + hvdc.circuit.conducting.tobytes()
        if self._last_basis is None or self._last_basis[0] != key:
            self._last_basis = key, self._spanning(np.flatnonzero(moving[: self.states]))
        return self._last_basis[1]

    def _spanning(self, single: Ints) -> tuple[Matrix[np.float64], Ints]:
        hvdc, first = self.core.hvdc, self.core.integrator.dc_begin
        branches = np.flatnonzero(hvdc.circuit.conducting)
        loops = null_space(hvdc.incidence(branches)) if len(branches) else np.zeros((0, 0))
        r, c = np.nonzero(np.abs(loops) > 1e-13)
        entries = (
            np.r_[np.ones(len(single)), loops[r, c]],
            (np.r_[single, first + branches[r]], np.r_[: len(single), len(single) + c]),
        )
        return sparse.csr_array(entries, shape=(self.states, len(single) + loops.shape[1])), np.r_[
            single, np.full(loops.shape[1], -1)
        ]

    def _evaluate(self, z: Floats) -> tuple[Floats, Complexes, Complexes]:
        core, rate, voltage = self.core, np.empty(self.states), self.network.voltage
        core.x[:], voltage.real, voltage.imag = z[: self.states], z[self.states : -self.nodes], z[-self.nodes :]
        integrator.evaluate(core.x, rate, core.integrator.dc_begin, *core.parts)
        return rate, self.network.source, core.machines.current

    def _slopes(self, z: Floats, chosen: Ints, nudge: float = NUDGE) -> tuple[Floats, Complexes, Complexes]:
        """Of the rates, the nodes' currents and the machines' currents, as these unknowns move together."""
        change = np.zeros(len(z))
        change[chosen] = nudge
        above = [values.copy() for values in self._evaluate(z + change)]
        rate, node, machine = ((a - b) / (2 * nudge) for a, b in zip(above, self._evaluate(z - change), strict=True))
        return np.asarray(rate, np.float64), np.asarray(node, np.complex128), np.asarray(machine, np.complex128)

    def _currents(self, nodes: Ints, columns: Ints, slopes: Complexes) -> _Entries:
        rows = self.states + np.concatenate((nodes, self.nodes + nodes))
        return rows, np.concatenate((columns, columns)), np.concatenate((slopes.real, slopes.imag))

    def _entries(self, z: Floats) -> Iterator[_Entries]:
        core, owner, node = self.core, self._owner, self.core.machines.node
        of_machines, of_dc, nodes = np.arange(len(owner)), np.arange(len(owner), self.states), np.arange(self.nodes)
        order = np.argsort(owner, kind="stable")
        place = np.empty(len(owner), np.int64)
        place[order] = of_machines - np.searchsorted(owner[order], owner[order])
        for k in range(int(place.max()) + 1):
            chosen, column = np.flatnonzero(place == k), np.full(len(node), -1)
            column[owner[chosen]] = chosen
            rate, _, current = self._slopes(z, chosen)
            rows = np.flatnonzero(column[owner] >= 0)
            yield rows, column[owner[rows]], rate[rows]
            yield self._currents(node[owner[chosen]], chosen, current[owner[chosen]])
        fed = np.unique(core.hvdc.converters.node)
        for first in (self.states, self.states + self.nodes):
            rate, current, _ = self._slopes(z, first + nodes)
            yield of_machines, first + node[owner], rate[of_machines]
            yield self._currents(nodes, first + nodes, current)
            for column_of_one in first + fed:
                yield of_dc, np.full(len(of_dc), column_of_one), self._slopes(z, np.array([column_of_one]))[0][of_dc]
        for state in of_dc:
            rate, current, _ = self._slopes(z, np.array([state]), NUDGE * max(1.0, abs(z[state])))
            yield of_dc, np.full(len(of_dc), state), rate[of_dc]
            yield self._currents(fed, np.full(len(fed), state), current[fed])

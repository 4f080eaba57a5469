"""The plant's own equations, differentiated: dx/dt = f(x, V) and 0 = g(x, V).

The differences are taken for all machines and all nodes at once, since each feels only its own. So their number does
not grow with the grid. Voltages and currents are split into all real parts, and then all imaginary ones.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import null_space

from ...grid.arrays import Bools, Complexes, Floats, Ints
from .. import integrator
from ..core import Core
from ..machines import GENERATOR, STATES_BEGIN, STATES_END

PERTURBATION = 1e-6
Matrix = sparse.csr_array
# The rows, the columns and the values of some entries of a matrix.
_Entries = tuple[Ints, Ints, Floats]


class _Response(NamedTuple):
    """The rates of the states and the currents into the nodes and from the machines, or the slopes of these."""

    rate: Floats
    node_current: Complexes
    machine_current: Complexes


class Equations:
    """Gives the plant's residual and Jacobian. It holds until the core's network is rebuilt.

    The unknowns `z` and the residual are x, and then the voltages.
    """

    def __init__(self, core: Core) -> None:
        self.core = core
        self.network = core.network
        self.state_count = len(core.x)
        self.node_count = core.topology.node_count

        start, row, lower, upper, diagonal = core.network.matrix
        nodes = np.arange(self.node_count)
        column = np.repeat(nodes, np.diff(start))
        places = (np.r_[row, column, nodes], np.r_[column, row, nodes])
        self._admittance = sparse.csr_array((np.r_[lower, upper, diagonal], places), shape=(self.node_count,) * 2)

        generators = np.arange(len(core.machines.node))
        devices = core.machines.devices
        of_device_states = np.repeat(devices[:, GENERATOR], devices[:, STATES_END] - devices[:, STATES_BEGIN])
        # The generator that each AC state belongs to.
        self._owner = np.r_[generators, generators, of_device_states]
        self._last_basis: tuple[bytes, tuple[Matrix[np.float64], Ints]] | None = None

    @cached_property
    def _network_block(self) -> Matrix[np.float64]:
        """The nodal matrix in real form, at its place in the Jacobian."""
        conductance = self._admittance.real
        susceptance = self._admittance.imag
        real_form = sparse.block_array([[conductance, -susceptance], [susceptance, conductance]])
        return sparse.csr_array(sparse.block_diag((sparse.csr_array((self.state_count,) * 2), real_form)))

    def unknowns(self) -> Floats:
        return np.concatenate((self.core.x, self.network.voltage.real, self.network.voltage.imag))

    def residual(self, z: Floats) -> Floats:
        """Return the rates and then the mismatch of the nodes' currents at `z`, and leave the core there."""
        rate = self._evaluate(z).rate
        mismatch = np.asarray(self.network.source - self._admittance @ self.network.voltage, np.complex128)
        return np.concatenate((rate, mismatch.real, mismatch.imag))

    def jacobian(self, z: Floats) -> Matrix[np.float64]:
        """Return the residual's Jacobian. For a state that rests on a limit, the slopes are those just inside it."""
        limits = self.core.integrator
        inside = z.copy()
        inside[: self.state_count] = np.clip(
            z[: self.state_count], limits.low + 2 * PERTURBATION, limits.high - 2 * PERTURBATION
        )
        entries = [*self._by_machine_states(inside), *self._by_voltages(inside), *self._by_dc_states(inside)]
        row, column, value = (np.concatenate(part) for part in zip(*entries, strict=True))
        self._evaluate(z)
        matrix = sparse.csr_array((value, (row, column)), shape=(len(z),) * 2) - self._network_block
        matrix.eliminate_zeros()
        return matrix

    def pinned(self, z: Floats, residual: Floats) -> Bools:
        """Return which states press against a limit."""
        limits = self.core.integrator
        x = z[: self.state_count]
        rate = residual[: self.state_count]
        return ((x >= limits.high) & (rate > 0)) | ((x <= limits.low) & (rate < 0))

    def basis(self, jacobian: Matrix[np.float64], fixed: Bools) -> tuple[Matrix[np.float64], Ints]:
        """Return orthonormal columns that span the states which can move, and each one's state or -1 for a DC loop.

        A state cannot move if it is `fixed`, or if nothing that moves drives it. DC currents move only round their
        loops. The same matrix is returned for as long as nothing changes in that.
        """
        circuit = self.core.hvdc.circuit
        dc_begin = self.core.integrator.dc_begin
        count = self.state_count
        coupling = abs(jacobian)
        moving = np.concatenate((~fixed, np.ones(2 * self.node_count, np.bool_)))
        while True:
            undriven = moving[:count] & ((coupling @ moving.astype(np.float64))[:count] == 0)
            if not undriven.any():
                break
            moving[:count] &= ~undriven
        moving[dc_begin : dc_begin + len(circuit.ohm)] = False
        key = moving.tobytes() + circuit.conducting.tobytes()
        if self._last_basis is None or self._last_basis[0] != key:
            self._last_basis = (key, self._build_basis(np.flatnonzero(moving[:count])))
        return self._last_basis[1]

    def _build_basis(self, free_states: Ints) -> tuple[Matrix[np.float64], Ints]:
        """Return a column for each of these states and then one for each DC loop, and the state that each is."""
        hvdc = self.core.hvdc
        branches = np.flatnonzero(hvdc.circuit.conducting)
        loops = null_space(hvdc.incidence(branches)) if len(branches) else np.zeros((0, 0))
        free_count = len(free_states)
        loop_count = loops.shape[1]
        branch, loop = np.nonzero(np.abs(loops) > 1e-13)
        values = np.r_[np.ones(free_count), loops[branch, loop]]
        rows = np.r_[free_states, self.core.integrator.dc_begin + branches[branch]]
        columns = np.r_[np.arange(free_count), free_count + loop]
        basis = sparse.csr_array((values, (rows, columns)), shape=(self.state_count, free_count + loop_count))
        return basis, np.r_[free_states, np.full(loop_count, -1)]

    def _evaluate(self, z: Floats) -> _Response:
        """Move the core to `z` and evaluate it. The currents are the core's own arrays, which the next call changes."""
        core = self.core
        core.x[:] = z[: self.state_count]
        self.network.voltage.real = z[self.state_count : -self.node_count]
        self.network.voltage.imag = z[-self.node_count :]
        rate = np.empty(self.state_count)
        integrator.evaluate(core.x, rate, core.integrator.dc_begin, *core.arrays)
        return _Response(rate, self.network.source, core.machines.current)

    def _slopes(self, z: Floats, chosen: Ints, perturbation: float = PERTURBATION) -> _Response:
        """Return central differences, as the `chosen` unknowns move together."""
        change = np.zeros(len(z))
        change[chosen] = perturbation
        above = [values.copy() for values in self._evaluate(z + change)]
        below = self._evaluate(z - change)
        rate, node, machine = ((high - low) / (2 * perturbation) for high, low in zip(above, below, strict=True))
        return _Response(
            np.asarray(rate, np.float64), np.asarray(node, np.complex128), np.asarray(machine, np.complex128)
        )

    def _current_entries(self, nodes: Ints, columns: Ints, slopes: Complexes) -> _Entries:
        rows = self.state_count + np.concatenate((nodes, self.node_count + nodes))
        return rows, np.concatenate((columns, columns)), np.concatenate((slopes.real, slopes.imag))

    def _by_machine_states(self, z: Floats) -> Iterator[_Entries]:
        """Yield the columns of the AC states: the first of every machine at once, then the second, and so on."""
        owner = self._owner
        node = self.core.machines.node
        order = np.argsort(owner, kind="stable")
        place_in_machine = np.empty(len(owner), np.int64)
        place_in_machine[order] = np.arange(len(owner)) - np.searchsorted(owner[order], owner[order])
        for place in range(int(place_in_machine.max()) + 1):
            chosen = np.flatnonzero(place_in_machine == place)
            column_of_machine = np.full(len(node), -1)
            column_of_machine[owner[chosen]] = chosen
            slopes = self._slopes(z, chosen)
            rows = np.flatnonzero(column_of_machine[owner] >= 0)
            yield rows, column_of_machine[owner[rows]], slopes.rate[rows]
            yield self._current_entries(node[owner[chosen]], chosen, slopes.machine_current[owner[chosen]])

    def _by_voltages(self, z: Floats) -> Iterator[_Entries]:
        """Yield the columns of the voltages. The DC states feel every converter's node, so those move one by one."""
        ac_states = np.arange(len(self._owner))
        dc_states = np.arange(len(self._owner), self.state_count)
        nodes = np.arange(self.node_count)
        converter_nodes = np.unique(self.core.hvdc.converters.node)
        for first_column in (self.state_count, self.state_count + self.node_count):
            slopes = self._slopes(z, first_column + nodes)
            yield ac_states, first_column + self.core.machines.node[self._owner], slopes.rate[ac_states]
            yield self._current_entries(nodes, first_column + nodes, slopes.node_current)
            for column in first_column + converter_nodes:
                yield dc_states, np.full(len(dc_states), column), self._slopes(z, np.array([column])).rate[dc_states]

    def _by_dc_states(self, z: Floats) -> Iterator[_Entries]:
        """Yield the columns of the DC states, one by one."""
        dc_states = np.arange(len(self._owner), self.state_count)
        nodes = np.unique(self.core.hvdc.converters.node)
        for state in dc_states:
            slopes = self._slopes(z, np.array([state]), PERTURBATION * max(1.0, abs(z[state])))
            yield dc_states, np.full(len(dc_states), state), slopes.rate[dc_states]
            yield self._current_entries(nodes, np.full(len(nodes), state), slopes.node_current[nodes])

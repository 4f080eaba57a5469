"""The Newton iteration, for one choice of which nodes hold their voltage."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..arrays import Bools, Complexes, Floats, sum_at
from ..topology import Topology
from .dc import DcEquations

MAX_ITERATIONS = 30
TOLERANCE_PU = 1e-9


@dataclass
class Iterate:
    va: Floats
    vm: Floats
    dc: Floats
    iterations: int = 0

    @property
    def voltage(self) -> Complexes:
        return np.asarray(self.vm * np.exp(1j * self.va), np.complex128)


class Newton:
    def __init__(self, topology: Topology, admittance: sparse.csr_array[np.complex128], dc: DcEquations) -> None:
        self.topology, self.admittance, self.dc = topology, admittance, dc
        self._base = topology.grid.base_mva
        count = len(dc.ac_node)
        self._at_node = sparse.csr_array((np.ones(count), (dc.ac_node, np.arange(count))), shape=(topology.size, count))
        # Rounding alone leaves this much mismatch next to a very small impedance.
        self._tolerance = TOLERANCE_PU + 1e-14 * np.abs(admittance.diagonal())

    def drawn(self, x: Iterate) -> Complexes:
        """The power that branches, shunts and converters take from each node."""
        p, q = self.dc.demand(x.vm, x.dc)
        converters = sum_at(self.dc.ac_node, p.value + 1j * q.value, self.topology.size) / self._base
        return np.asarray(x.voltage * np.asarray(self.admittance @ x.voltage).conj() + converters, np.complex128)

    def solve(self, x: Iterate, injected: Complexes, free_va: Bools, free_vm: Bools) -> str | None:
        """Move `x` to the solution. On failure, say where the mismatch was largest at the closest approach."""
        size = self.topology.size
        free = np.flatnonzero(np.r_[free_va, free_vm, np.ones(len(x.dc), np.bool_)])
        tolerance = np.r_[self._tolerance, self._tolerance, np.full(len(x.dc), 1e-8)][free]
        closest, closest_at = np.inf, 0
        for _ in range(MAX_ITERATIONS):
            power = self.drawn(x) - injected
            mismatch = np.r_[power.real, power.imag, self.dc.mismatch(x.vm, x.dc).value][free]
            if np.all(np.abs(mismatch) <= tolerance):
                return None
            worst = int(np.abs(mismatch).argmax())
            if not np.isfinite(mismatch[worst]):
                break
            if abs(mismatch[worst]) < closest:
                closest, closest_at = abs(mismatch[worst]), int(free[worst])
            step = np.zeros(2 * size + len(x.dc))
            try:
                step[free] = splu(self._jacobian(x)[free][:, free].tocsc()).solve(-mismatch)
            except RuntimeError:
                break
            # A full step from far away can land on a low-voltage solution.
            step *= 1 / max(1.0, np.abs(step[size : 2 * size]).max() / 0.25)
            x.va, x.vm, x.dc = x.va + step[:size], x.vm + step[size : 2 * size], x.dc + step[2 * size :]
            x.iterations += 1
        return self._describe(closest_at, closest)

    def guess_angles(self, x: Iterate, injected: Complexes, free_va: Bools) -> None:
        """Set the angles from a lossless linear flow, in which the loads share each island's surplus."""
        topology, grid = self.topology, self.topology.grid
        count = len(grid.branches)
        entries = (np.repeat([1.0, -1.0], count), (np.tile(np.arange(count), 2), topology.end_node))
        incidence = sparse.csr_array(entries, shape=(count, topology.size))
        susceptance = 1 / np.abs(grid.impedance)
        laplacian = (incidence.T @ sparse.diags_array(susceptance) @ incidence).tocsr()
        power = (
            injected.real
            - sum_at(self.dc.ac_node, self.dc.demand(x.vm, x.dc)[0].value, topology.size).real / self._base
        )
        demand = np.maximum(-power, 1e-9)
        power = (
            power
            - demand * (np.bincount(topology.island, power) / np.bincount(topology.island, demand))[topology.island]
        )
        power = power + incidence.T @ (susceptance * grid.shift) - laplacian @ np.where(free_va, 0.0, x.va)
        free = np.flatnonzero(free_va)
        if len(free):
            x.va[free] = splu(laplacian[free][:, free].tocsc()).solve(power[free])

    def _jacobian(self, x: Iterate) -> sparse.csr_array[np.float64]:
        voltage, unit = sparse.diags_array(x.voltage), sparse.diags_array(np.exp(1j * x.va))
        current = sparse.diags_array(np.asarray(self.admittance @ x.voltage))
        by_va = 1j * voltage @ (current - self.admittance @ voltage).conj()
        by_vm = voltage @ (self.admittance @ unit).conj() + current.conj() @ unit
        count = len(self.dc.ac_node)
        p, q = (
            self._at_node @ sparse.csr_array(s.jacobian[:, count:] / self._base) for s in self.dc.demand(x.vm, x.dc)
        )
        dc = self.dc.mismatch(x.vm, x.dc).jacobian
        blocks = [
            [by_va.real, by_vm.real, p],
            [by_va.imag, by_vm.imag, q],
            [None, sparse.csr_array(dc[:, :count]) @ self._at_node.T, sparse.csr_array(dc[:, count:])],
        ]
        return sparse.csr_array(sparse.block_array(blocks))

    def _describe(self, equation: int, mismatch: float) -> str:
        size = self.topology.size
        if equation >= 2 * size:
            return f"the largest mismatch is at {self.dc.place(equation - 2 * size)}"
        bus = self.topology.grid.buses[self.topology.node_bus[equation % size]]
        return f"the largest mismatch is {mismatch * self._base:.4g} {'MW' if equation < size else 'Mvar'} at bus {bus}"

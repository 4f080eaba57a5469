"""Branch admittances, and the currents that they carry."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from .arrays import Complexes, Floats, sum_at
from .model import Grid
from .topology import Topology


class Admittances:
    """For each branch end, I = own * V_near + across * V_far. The from ends come first."""

    def __init__(self, grid: Grid, tap: Floats) -> None:
        self.grid = grid
        self._ratio = tap * np.exp(1j * grid.shift)
        series = 1 / grid.impedance
        own = series + 0.5j * grid.charging
        self.own: Complexes = np.r_[own / tap**2, own]
        self.across: Complexes = np.r_[-series / self._ratio.conj(), -series / self._ratio]

    def add_fault(self, branch: int, position: float, admittance: complex) -> None:
        """Put a shunt at a fraction of the way along a branch: two pi sections, with the node between eliminated."""
        share = np.clip([position, 1 - position], 1e-4, 1 - 1e-4)
        series = 1 / (self.grid.impedance[branch] * share)
        own = series + 0.5j * self.grid.charging[branch] * share
        middle = own.sum() + admittance
        ratio, ends = self._ratio[branch], [branch, branch + len(self._ratio)]
        self.own[ends] = (own - series**2 / middle) / [abs(ratio) ** 2, 1]
        self.across[ends] = -series.prod() / middle / np.array([ratio.conjugate(), ratio])

    def diagonal(self, topology: Topology) -> Complexes:
        """The self admittance of each node, from its branches and shunts."""
        nodes = np.r_[topology.end_node, topology.shunt_node]
        return sum_at(nodes, np.r_[self.own, self.grid.shunt_admittance], topology.size)

    def matrix(self, topology: Topology) -> csr_array[np.complex128]:
        nodes = np.arange(topology.size)
        rows, columns = np.r_[nodes, topology.end_node], np.r_[nodes, topology.to_node, topology.from_node]
        return csr_array((np.r_[self.diagonal(topology), self.across], (rows, columns)), shape=(len(nodes), len(nodes)))

    def currents(self, topology: Topology, voltage: Complexes) -> Complexes:
        """The current that enters each branch end."""
        far = np.concatenate((topology.to_node, topology.from_node))
        return self.own * voltage[topology.end_node] + self.across * voltage[far]

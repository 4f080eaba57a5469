"""Branch admittances, and the currents that they carry."""

from __future__ import annotations

from copy import copy

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import splu

from .arrays import Bools, Complexes, Floats, sum_at
from .model import Grid
from .records.network import Correction
from .topology import Topology


class Admittances:
    """For each branch end, I = own * V_near + across * V_far. The from ends come first."""

    def __init__(self, grid: Grid, settings: Floats) -> None:
        self.grid = grid
        tap, shift_deg, shunt_mvar = np.split(settings, len(grid.branches) * np.arange(1, 3))
        self.tap: Floats = tap
        self.shift_rad: Floats = np.radians(shift_deg)
        self.shunt: Complexes = grid.shunt_conductance + 1j * shunt_mvar / grid.base_mva
        self._ratio = tap * np.exp(1j * self.shift_rad)
        self.impedance = grid.impedance.copy()
        for k, record in grid.corrected:
            self.impedance[k] *= _factor(record.correction_by_tap, tap[k])
            self.impedance[k] *= _factor(record.correction_by_shift, shift_deg[k])
        series = 1 / self.impedance
        own = series + 0.5j * grid.charging
        self.own: Complexes = np.r_[own / tap**2, own] + grid.end_admittance
        self.across: Complexes = np.r_[-series / self._ratio.conj(), -series / self._ratio]

    def copy(self) -> Admittances:
        """To put faults into."""
        twin = copy(self)
        twin.own, twin.across = self.own.copy(), self.across.copy()
        return twin

    def add_fault(self, branch: int, position: float, admittance: complex) -> None:
        """Put a shunt at a fraction of the way along a branch: two pi sections, with the node between eliminated."""
        share = np.clip([position, 1 - position], 1e-4, 1 - 1e-4)
        series = 1 / (self.impedance[branch] * share)
        own = series + 0.5j * self.grid.charging[branch] * share
        middle = own.sum() + admittance
        ratio, ends = self._ratio[branch], [branch, branch + len(self._ratio)]
        self.own[ends] = (own - series**2 / middle) / [abs(ratio) ** 2, 1] + self.grid.end_admittance[ends]
        self.across[ends] = -series.prod() / middle / np.array([ratio.conjugate(), ratio])

    def diagonal(self, topology: Topology) -> Complexes:
        """The self admittance of each node, from its branches and shunts."""
        nodes = np.r_[topology.end_node, topology.shunt_node]
        return sum_at(nodes, np.r_[self.own, self.shunt], topology.size)

    def matrix(self, topology: Topology) -> csr_array[np.complex128]:
        nodes = np.arange(topology.size)
        rows, columns = np.r_[nodes, topology.end_node], np.r_[nodes, topology.to_node, topology.from_node]
        return csr_array((np.r_[self.diagonal(topology), self.across], (rows, columns)), shape=(len(nodes), len(nodes)))

    def linear(self, topology: Topology, across: Floats, given: Floats, known: Bools, values: Floats) -> Floats:
        """The potentials at which the branches, each carrying (from - to - `across`) / |Z|, take what is `given`."""
        count, weight = len(topology.from_node), 1 / np.abs(self.impedance)
        entries = (np.repeat([1.0, -1.0], count), (np.tile(np.arange(count), 2), topology.end_node))
        incidence = csr_array(entries, shape=(count, topology.size))
        laplacian = (incidence.T @ diags_array(weight) @ incidence).tocsr()
        free, values = np.flatnonzero(topology.live & ~known), np.where(known, values, 0.0)
        given = given + incidence.T @ (weight * across) - laplacian @ values
        if len(free):
            values[free] = splu(laplacian[free][:, free].tocsc()).solve(given[free])
        return values

    def currents(self, topology: Topology, voltage: Complexes) -> Complexes:
        """The current that enters each branch end."""
        far = np.concatenate((topology.to_node, topology.from_node))
        return self.own * voltage[topology.end_node] + self.across * voltage[far]


def _factor(points: tuple[Correction, ...], at: float) -> complex:
    """Linear between the points, and level beyond them."""
    if not points:
        return 1.0
    return complex(np.interp(at, [p.at for p in points], [complex(p.factor, p.factor_imaginary) for p in points]))

"""Branch and shunt admittances, and the currents that they carry."""

from __future__ import annotations

from copy import copy

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import splu

from .arrays import Bools, Complexes, Floats, sum_at
from .model import Grid
from .records.network import Correction
from .topology import Topology

# A fault lies at least this fraction of the branch from either end, so that neither section has zero impedance.
SHORTEST_SECTION = 1e-4


class Admittances:
    """The admittances of every branch and shunt, in per unit, at given taps, phase shifts and shunt settings.

    The current that enters a branch end is I = own * V_near + across * V_far.

    Attributes:
        tap, shift_rad: By branch, the ideal ratio at its from end.
        impedance: By branch, the series impedance after any correction for the tap or the shift.
        self_admittance, transfer_admittance: By branch end, the self admittance and the transfer admittance. The from
        ends come first. shunt: By shunt, its admittance to earth.
    """

    def __init__(self, grid: Grid, settings: Floats) -> None:
        """Compute the admittances for `settings`, which are laid out as `Grid.settings`."""
        self.grid = grid
        branch_count = len(grid.branches)
        tap, shift_deg, shunt_mvar = np.split(settings, [branch_count, 2 * branch_count])
        self.tap: Floats = tap
        self.shift_rad: Floats = np.radians(shift_deg)
        self.shunt: Complexes = grid.shunt_conductance + 1j * shunt_mvar / grid.base_mva
        self._ratio = tap * np.exp(1j * self.shift_rad)
        self.impedance = grid.impedance.copy()
        for branch, transformer in grid.corrected_transformers:
            self.impedance[branch] *= _correction_factor(transformer.correction_by_tap, tap[branch])
            self.impedance[branch] *= _correction_factor(transformer.correction_by_shift, shift_deg[branch])
        series = 1 / self.impedance
        self_admittance = series + 0.5j * grid.charging
        self.self_admittance: Complexes = np.r_[self_admittance / tap**2, self_admittance] + grid.end_admittance
        self.transfer_admittance: Complexes = np.r_[-series / self._ratio.conj(), -series / self._ratio]

    def copy(self) -> Admittances:
        """Return a copy to which faults can be added without changing this one."""
        duplicate = copy(self)
        duplicate.self_admittance = self.self_admittance.copy()
        duplicate.transfer_admittance = self.transfer_admittance.copy()
        return duplicate

    def add_fault(self, branch: int, position: float, admittance: complex) -> None:
        """Put a shunt admittance at the fraction `position` of the way along a branch.

        The branch becomes two pi sections, and the node between them is eliminated.
        """
        lengths = np.clip([position, 1 - position], SHORTEST_SECTION, 1 - SHORTEST_SECTION)
        series = 1 / (self.impedance[branch] * lengths)
        self_admittance = series + 0.5j * self.grid.charging[branch] * lengths
        at_fault = self_admittance.sum() + admittance
        ratio = self._ratio[branch]
        ends = [branch, branch + len(self._ratio)]
        reduced = self_admittance - series**2 / at_fault
        self.self_admittance[ends] = reduced / [abs(ratio) ** 2, 1] + self.grid.end_admittance[ends]
        self.transfer_admittance[ends] = -series.prod() / at_fault / np.array([ratio.conjugate(), ratio])

    def diagonal(self, topology: Topology) -> Complexes:
        """Return the self admittance of each node, from its branches and shunts."""
        nodes = np.r_[topology.end_node, topology.shunt_node]
        return sum_at(nodes, np.r_[self.self_admittance, self.shunt], topology.node_count)

    def matrix(self, topology: Topology) -> csr_array[np.complex128]:
        """Return the nodal admittance matrix."""
        nodes = np.arange(topology.node_count)
        rows = np.r_[nodes, topology.end_node]
        columns = np.r_[nodes, topology.to_node, topology.from_node]
        values = np.r_[self.diagonal(topology), self.transfer_admittance]
        return csr_array((values, (rows, columns)), shape=(topology.node_count, topology.node_count))

    def linear_potentials(
        self, topology: Topology, across: Floats, given: Floats, known: Bools, values: Floats
    ) -> Floats:
        """Solve a linear network for the potential of each node, as a DC power flow does for the angles.

        Each branch carries (from potential - to potential - `across`) / |Z|, and each node injects what is `given`.
        The `known` nodes keep their `values`. Other nodes that are dead get zero.
        """
        branch_count = len(topology.from_node)
        weight = 1 / np.abs(self.impedance)
        signs = np.repeat([1.0, -1.0], branch_count)
        branch_of_end = np.tile(np.arange(branch_count), 2)
        incidence = csr_array((signs, (branch_of_end, topology.end_node)), shape=(branch_count, topology.node_count))
        laplacian = (incidence.T @ diags_array(weight) @ incidence).tocsr()
        free = np.flatnonzero(topology.live & ~known)
        potentials = np.where(known, values, 0.0)
        right_side = given + incidence.T @ (weight * across) - laplacian @ potentials
        if len(free):
            potentials[free] = splu(laplacian[free][:, free].tocsc()).solve(right_side[free])
        return potentials

    def currents(self, topology: Topology, voltage: Complexes) -> Complexes:
        """Return the current that enters each branch end, given the voltage of each node."""
        far_node = np.concatenate((topology.to_node, topology.from_node))
        return self.self_admittance * voltage[topology.end_node] + self.transfer_admittance * voltage[far_node]


def _correction_factor(points: tuple[Correction, ...], position: float) -> complex:
    """Return the impedance correction at a tap or shift. It is linear between the points, and level beyond them."""
    if not points:
        return 1.0
    positions = [point.at for point in points]
    factors = [complex(point.factor, point.factor_imaginary) for point in points]
    return complex(np.interp(position, positions, factors))

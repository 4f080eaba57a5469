"""A linear estimate from the phasor measurements, from which Gauss-Newton starts where angles are measured.

Voltage phasors, current phasors and zero injections are all linear in the complex node voltages V, so their least
squares solution needs no start of its own. Each equation here has the form Re(sum(coefficient * V)) = value. What the
phasors leave open is settled by weak equations that draw each node towards its neighbours.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

from ...grid.arrays import Complexes, Floats, Ints, matching_pairs
from ...grid.telemetry.kinds import Kind
from ..observability import Observability
from .readings import Readings
from .rows import ACTIVE, IMAGINARY, REACTIVE, REAL

# The deviation from 1 pu that is assumed for the voltage at a PMU, which counts only if it has no voltmeter.
NOMINAL_VOLTAGE_SIGMA_PU = 0.1
# The deviation of any voltage from the flat start. It only keeps the equations from being singular.
FLAT_START_SIGMA_PU = 10.0


def phasor_start(observability: Observability, readings: Readings, flat_start: Floats) -> Floats:
    """Return `flat_start` with the linear estimate at the observable nodes of each island that has a measured angle.

    The angles of `flat_start` must already be turned to the measured ones.
    """
    model = observability.model
    island = model.topology.island
    has_angle = np.isin(island, model.row_island[observability.angle_rows])
    nodes = np.flatnonzero(observability.observable & has_angle)
    blocks = model.node_blocks[nodes]
    flat_voltage = np.exp(1j * flat_start[model.node_blocks, 1])

    equations = _LinearEquations(nodes, model.topology.node_count)
    _add_voltage_phasors(equations, observability, readings)
    _add_currents(equations, observability, readings)
    _add_weak_equations(equations, observability, flat_voltage)
    voltage = equations.solve()

    start = flat_start.copy()
    start[blocks, 0] = np.abs(voltage)
    start[blocks, 1] += np.angle(voltage / flat_voltage[nodes])
    return start


class _LinearEquations:
    """Collects weighted equations Re(sum(coefficient * V)) = value in the voltages of `nodes`, and solves them."""

    def __init__(self, nodes: Ints, node_count: int) -> None:
        self.nodes = nodes
        self._column = np.full(node_count, -1)
        self._column[nodes] = np.arange(len(nodes))
        self._terms: list[tuple[Ints, Ints, Complexes]] = []
        self._values: list[Floats] = []
        self._count = 0

    def add(self, values: Floats, sigma: Floats | float, *terms: tuple[Ints, Ints, Complexes]) -> None:
        """Add an equation for each of `values`. A term is three arrays: the equation, the node and the coefficient."""
        weight = np.ones(len(values)) / sigma
        for equation, node, coefficient in terms:
            self._terms.append((self._count + equation, self._column[node], coefficient * weight[equation]))
        self._values.append(values * weight)
        self._count += len(values)

    def solve(self) -> Complexes:
        """Return the least squares voltages, or NaN if the weights leave the equations singular."""
        row, column, coefficient = (np.concatenate(part) for part in zip(*self._terms, strict=True))
        # The unknowns are the real and the imaginary part of each voltage in turn.
        entries = np.r_[coefficient.real, -coefficient.imag]
        places = np.r_[row, row], np.r_[2 * column, 2 * column + 1]
        matrix = csr_array((entries, places), shape=(self._count, 2 * len(self.nodes)))
        try:
            parts = splu((matrix.T @ matrix).tocsc()).solve(matrix.T @ np.concatenate(self._values))
        except RuntimeError:
            return np.full(len(self.nodes), np.nan, np.complex128)
        return np.asarray(parts[0::2] + 1j * parts[1::2], np.complex128)


def _add_voltage_phasors(equations: _LinearEquations, observability: Observability, readings: Readings) -> None:
    """Add that V has no part across its measured angle, and that its part along that angle is its magnitude."""
    model = observability.model
    node_of_section = model.topology.section_node
    rows = observability.angle_rows
    nodes = node_of_section[model.points.element[rows]]
    along = np.exp(-1j * np.radians(readings.z[rows]))
    numbers = np.arange(len(rows))
    equations.add(np.zeros(len(rows)), np.radians(readings.sigma[rows]), (numbers, nodes, -1j * along))
    equations.add(np.ones(len(rows)), NOMINAL_VOLTAGE_SIGMA_PU, (numbers, nodes, along))

    voltmeters = model.points.of(Kind.V)
    voltmeters = voltmeters[observability.active[voltmeters]]
    angle, voltmeter = matching_pairs(nodes, node_of_section[model.points.element[voltmeters]])
    rows = voltmeters[voltmeter]
    equations.add(readings.z[rows], readings.sigma[rows], (np.arange(len(rows)), nodes[angle], along[angle]))


def _add_currents(equations: _LinearEquations, observability: Observability, readings: Readings) -> None:
    """Add the current phasors, and that no current enters a node which has no generator, load or converter."""
    model = observability.model
    has_converter = model.rows.converter_start < model.rows.start[1:]
    is_zero_injection = np.isin(model.form, (ACTIVE, REACTIVE)) & ~has_converter
    is_zero_injection[: model.first_constraint] = False
    is_phasor = np.isin(model.form, (REAL, IMAGINARY))
    rows = np.flatnonzero(observability.active & (is_zero_injection | is_phasor))

    # The entries of free taps, and of the nodes of other islands, are left out.
    node_of_block = np.full(model.pattern.size, -1)
    node_of_block[model.node_blocks[equations.nodes]] = equations.nodes
    entry_node = node_of_block[model.rows.column]
    entries = np.flatnonzero(np.isin(model.entry_row, rows) & (entry_node >= 0))
    entry_row = model.entry_row[entries]
    is_imaginary = np.isin(model.form[entry_row], (IMAGINARY, REACTIVE))
    coefficient = model.rows.coefficient[entries] * np.where(is_imaginary, -1j, 1)
    terms = np.searchsorted(rows, entry_row), entry_node[entries], coefficient
    equations.add(readings.z[rows], readings.sigma[rows], terms)


def _add_weak_equations(equations: _LinearEquations, observability: Observability, flat_voltage: Complexes) -> None:
    """Add that the ends of a branch depart alike from the flat start, the more so the lower its impedance."""
    topology = observability.model.topology
    nodes = equations.nodes
    branches = np.flatnonzero(np.isin(topology.from_node, nodes) & np.isin(topology.to_node, nodes))
    from_node = topology.from_node[branches]
    to_node = topology.to_node[branches]
    branch_sigma = np.sqrt(np.abs(observability.model.admittances.impedance[branches]))
    numbers = np.arange(len(branches))
    for part, flat_value in ((1, 1.0), (-1j, 0.0)):
        coefficient = part / flat_voltage
        ends = (numbers, from_node, coefficient[from_node]), (numbers, to_node, -coefficient[to_node])
        equations.add(np.zeros(len(branches)), branch_sigma, *ends)
        at_nodes = np.arange(len(nodes)), nodes, coefficient[nodes]
        equations.add(np.full(len(nodes), flat_value), FLAT_START_SIGMA_PU, at_nodes)

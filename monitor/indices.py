"""Control indices, which say which generators should produce more and which less to relieve each kind of insecurity.

Each function returns one number for each generator, whose sign is the direction. `coherency`, `participation` and
`damping_sensitivity` are the indices of T. M. L. de Assis, D.Sc. thesis, COPPE/UFRJ, 2007, chapter 4.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..emulator.devices.base import P_REF
from ..emulator.equilibrium import Equilibrium
from ..emulator.plant import Plant
from ..emulator.small_signal.eigenvalues import Pencil
from ..grid.admittance import Admittances
from ..grid.arrays import Bools, Floats, Ints, best_in_group
from ..grid.state import GridState
from ..grid.topology import Topology
from .assessments.contingencies import Outage
from .assessments.modal import ModalResult
from .assessments.n1 import OutageResult, StaticResult, Violation
from .assessments.results import Result
from .assessments.transient import TransientResult, start_contingency
from .assessments.voltage import VoltageResult

COHERENCY_S = 0.05
# The change of output, as a share of the machine's rating, by which the sensitivity of a mode is measured.
PERTURBATION = 1e-3
# Only so many of the worst outages, or overloads, contribute to an index.
MAX_CONTRIBUTORS = 5


def control_indices(plant: Plant, result: Result, moving: Bools) -> Floats:
    """Return the control indices for the worst findings of a result, among the generators that are `moving`."""
    island = plant.core.machines.island
    indices = list[Floats]()
    if isinstance(result, TransientResult):
        swings = [swing for swing in result.swings if not swing.stable] or result.swings[:1]
        indices = [coherency(plant, swing.outage) for swing in swings[:MAX_CONTRIBUTORS]]
    elif isinstance(result, VoltageResult):
        state = result.last
        weak_island = state.topology.island[state.topology.bus_node[result.weakest[0]]]
        indices = [centred(participation(state), moving, island) * (island == weak_island)]
    elif isinstance(result, ModalResult):
        indices = [damping_sensitivity(plant, value, moving) for value in np.r_[result.growing, result.eigenvalues][:1]]
    elif isinstance(result, StaticResult):
        state = plant.core.state()
        worst = [item for item in result.deciding if not item.secure][:MAX_CONTRIBUTORS]
        indices = [centred(_outage_relief(state, item), moving, island) for item in worst]
    return normalised(sum((normalised(item * moving) for item in indices), np.zeros(len(moving))))


def normalised(values: Floats) -> Floats:
    """Scale the positive values to add up to 1, and the negative ones to add up to -1."""
    values = np.where(np.abs(values) > 1e-9 * np.abs(values).max(initial=0), values, 0.0)
    totals = np.where(values > 0, values[values > 0].sum(), -values[values < 0].sum())
    return np.asarray(values / np.where(values != 0, totals, 1), np.float64)


def centred(values: Floats, moving: Bools, island: Ints) -> Floats:
    """Subtract from each value the mean of the moving generators in the same island."""
    mean = np.bincount(island, values * moving) / np.maximum(np.bincount(island, moving), 1)
    return np.asarray((values - mean[island]) * moving, np.float64)


def coherency(plant: Plant, outage: Outage) -> Floats:
    """Return the transient index -M (w - w_coi) / t, shortly after the contingency has begun.

    Generators that run ahead of the centre of inertia should produce less.
    """
    copy, judged = start_contingency(plant, outage)
    copy.run_for(COHERENCY_S)
    core = copy.core
    index = np.zeros(len(plant.grid.generators.names))
    relative_speed = core.slip - core.island_mean(core.slip)[core.machines.island]
    index[judged] = -(core.fleet.mass * relative_speed)[judged] / COHERENCY_S
    return index


def participation(state: GridState) -> Floats:
    """Return the active participation factors in the zero mode of the P-angle Jacobian, with the voltages eliminated.

    The mode's right eigenvector is uniform, so the factors are the left one. The largest in each island is 1.
    """
    topology = state.topology
    voltage = state.voltage
    matrix = Admittances(topology.grid, state.settings).matrix(topology)
    voltages = sparse.diags_array(voltage)
    coupling = voltages @ (matrix @ voltages).conj()
    injections = sparse.diags_array(np.asarray(voltage * (matrix @ voltage).conj(), np.complex128))
    by_angle = 1j * (injections - coupling)
    by_magnitude = injections + coupling
    jacobian = sparse.block_array(
        [[by_angle.real, by_magnitude.real], [by_angle.imag, by_magnitude.imag]], format="csr"
    )
    node = topology.generator_node
    free = np.tile(topology.live, 2)
    island = topology.island[node]
    references = node[np.unique(island, return_index=True)[1]]
    free[np.r_[references, topology.node_count + node]] = False
    left_vector = np.zeros(len(free))
    left_vector[references] = 1
    if free.any():
        left_vector[free] = splu(sparse.csc_array(jacobian[free][:, free].T)).solve(-(jacobian.T @ left_vector)[free])
    factors = left_vector[node]
    return np.asarray(
        factors / factors[best_in_group(island, np.abs(factors), topology.island_count)[island]], np.float64
    )


def damping_sensitivity(plant: Plant, eigenvalue: complex, moving: Bools) -> Floats:
    """Return the sensitivity of a mode's damping ratio to each generator's output, per MW.

    The other machines make room in proportion to their ratings. For a mode that does not oscillate, it is the
    sensitivity of the rate of decay.
    """
    core = plant.copy().core
    pencil = Pencil(core)
    equilibrium = Equilibrium(core)
    machines = core.machines
    gradient = pencil.gradient(eigenvalue)
    order = machines.signals[:, P_REF].copy()
    sensitivity = np.zeros(len(order))
    magnitude = abs(eigenvalue)
    for k in np.flatnonzero(moving).tolist():
        sharing = (machines.island == machines.island[k]) & ((order > 0.01) | moving)
        sharing[k] = False
        step = PERTURBATION * machines.rating[k]
        if not sharing.any():
            continue
        machines.signals[:, P_REF] = order - sharing * step / machines.rating[sharing].sum()
        machines.signals[k, P_REF] += PERTURBATION
        pencil.equations.residual(pencil.z)
        if equilibrium.settle():
            change = complex(gradient @ (pencil.equations.unknowns() - pencil.z))
            if abs(eigenvalue.imag) > 1e-6:
                damping_change = (change / eigenvalue).imag * eigenvalue.imag / magnitude
            else:
                damping_change = -change.real
            sensitivity[k] = damping_change / (step * plant.grid.base_mva)
    return sensitivity


def unloading(state: GridState, branch: int, out: Sequence[int] = ()) -> Floats:
    """Return how much a MW of each generator lowers a branch's flow, by a linear flow with these terminals `out`."""
    grid = state.topology.grid
    topology = Topology(grid, state.topology.closed, out)
    admittances = Admittances(grid, state.settings)
    no_phase_shift = np.zeros(len(grid.branches))
    is_reference = np.zeros(topology.node_count, np.bool_)
    is_reference[np.unique(topology.island, return_index=True)[1]] = True
    from_node = topology.from_node[branch]
    to_node = topology.to_node[branch]
    injections = np.zeros(topology.node_count)
    injections[from_node] = 1
    injections[to_node] = -1
    # By reciprocity, the angle that this pair of injections gives a node is that node's shift factor on the branch.
    shift_factors = admittances.linear_potentials(
        topology, no_phase_shift, injections, is_reference, np.zeros(topology.node_count)
    )
    return shift_factors[topology.generator_node] * (
        -1.0 if _post_outage_flow(state, branch, out, shift_factors) > 0 else 1.0
    )


def _post_outage_flow(state: GridState, branch: int, out: Sequence[int], shift_factors: Floats) -> float:
    """Return a value in proportion to the branch's flow, when each lost terminal leaves its power at its node."""
    topology = state.topology
    end_p = state.end_power.real
    grid = topology.grid
    flow = end_p[branch] * abs(topology.grid.impedance[branch])
    terminal_p = np.r_[end_p, -state.generation.real]
    return float(
        flow
        + sum(
            terminal_p[terminal] * shift_factors[topology.terminal_node[terminal]]
            for terminal in out
            if terminal < grid.generators.terminals.stop
        )
    )


def overloads(state: GridState, violations: Sequence[Violation], out: Sequence[int] = ()) -> Floats:
    """Return the indices that relieve the worst overloads among these violations."""
    grid = state.topology.grid
    branches = [grid.find_branch(violation.element) for violation in violations if violation.kind == "overload"][
        :MAX_CONTRIBUTORS
    ]
    return sum((normalised(unloading(state, k, out)) for k in branches), np.zeros(len(state.generation)))


def _outage_relief(state: GridState, result: OutageResult) -> Floats:
    """Return the indices that unload what an outage overloads, or else the element that it loses."""
    grid = state.topology.grid
    terminals = result.outage.terminals
    index = overloads(state, result.violations, terminals)
    if index.any():
        return index
    for terminal in terminals:
        if terminal < len(grid.branches):
            index += normalised(unloading(state, terminal))
        elif grid.generators.terminals.start <= terminal < grid.generators.terminals.stop:
            index[terminal - grid.generators.terminals.start] -= 1
    return index

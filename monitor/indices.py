"""Control indices: for each kind of trouble, which generators should give more and which less.

Each function returns one number a generator, whose sign is the direction. `coherency`, `participation` and
`damping_sensitivity` are those of T. M. L. de Assis, D.Sc. thesis, COPPE/UFRJ, 2007, chapter 4.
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
from .assessments.transient import TransientResult, disturbed
from .assessments.voltage import VoltageResult

COHERENCY_S = 0.05
# Of a machine's rating, for the sensitivity of a mode.
NUDGE = 1e-3
# So many of the worst outages, or overloads, have a say.
WORST = 5


def control_indices(plant: Plant, result: Result, moving: Bools) -> Floats:
    """For the worst of what this result has found, among the generators that are `moving`."""
    island, found = plant.core.machines.island, list[Floats]()
    if isinstance(result, TransientResult):
        swings = [swing for swing in result.swings if not swing.stable] or result.swings[:1]
        found = [coherency(plant, swing.outage) for swing in swings[:WORST]]
    elif isinstance(result, VoltageResult):
        state = result.last
        weak = state.topology.island[state.topology.bus_node[result.weakest[0]]]
        found = [centred(participation(state), moving, island) * (island == weak)]
    elif isinstance(result, ModalResult):
        found = [damping_sensitivity(plant, value, moving) for value in np.r_[result.growing, result.eigenvalues][:1]]
    elif isinstance(result, StaticResult):
        state, worst = plant.core.state(), [each for each in result.deciding if not each.secure][:WORST]
        found = [centred(_relief(state, each), moving, island) for each in worst]
    return normalised(sum((normalised(each * moving) for each in found), np.zeros(len(moving))))


def normalised(values: Floats) -> Floats:
    """The positive ones add up to 1, and the negative ones to -1."""
    values = np.where(np.abs(values) > 1e-9 * np.abs(values).max(initial=0), values, 0.0)
    totals = np.where(values > 0, values[values > 0].sum(), -values[values < 0].sum())
    return np.asarray(values / np.where(values != 0, totals, 1), np.float64)


def centred(values: Floats, moving: Bools, island: Ints) -> Floats:
    """Less the mean of those that move in the same island."""
    mean = np.bincount(island, values * moving) / np.maximum(np.bincount(island, moving), 1)
    return np.asarray((values - mean[island]) * moving, np.float64)


def coherency(plant: Plant, outage: Outage) -> Floats:
    """-M (w - w_coi) / t, shortly after the contingency has begun. Those that run ahead should give less."""
    twin, judged = disturbed(plant, outage)
    twin.run_for(COHERENCY_S)
    core, index = twin.core, np.zeros(len(plant.grid.generators.names))
    ahead = core.slip - core.centre(core.slip)[core.machines.island]
    index[judged] = -(core.fleet.mass * ahead)[judged] / COHERENCY_S
    return index


def participation(state: GridState) -> Floats:
    """The active participation factors, in the zero mode of the P-angle Jacobian with the voltages eliminated.

    Its right eigenvector is uniform, so they are the left one. The largest in each island is 1.
    """
    topology, voltage = state.topology, state.voltage
    matrix, across = Admittances(topology.grid, state.settings).matrix(topology), sparse.diags_array(voltage)
    coupling = across @ (matrix @ across).conj()
    own = sparse.diags_array(np.asarray(voltage * (matrix @ voltage).conj(), np.complex128))
    by_angle, by_magnitude = 1j * (own - coupling), own + coupling
    jacobian = sparse.block_array(
        [[by_angle.real, by_magnitude.real], [by_angle.imag, by_magnitude.imag]], format="csr"
    )
    node, free = topology.generator_node, np.tile(topology.live, 2)
    island = topology.island[node]
    references = node[np.unique(island, return_index=True)[1]]
    free[np.r_[references, topology.size + node]] = False
    left = np.zeros(len(free))
    left[references] = 1
    if free.any():
        left[free] = splu(sparse.csc_array(jacobian[free][:, free].T)).solve(-(jacobian.T @ left)[free])
    factors = left[node]
    return np.asarray(factors / factors[best_in_group(island, np.abs(factors), topology.islands)[island]], np.float64)


def damping_sensitivity(plant: Plant, eigenvalue: complex, moving: Bools) -> Floats:
    """Of the mode's damping ratio to each output, per MW, while the other machines make room by their ratings.

    Of a mode that does not oscillate, it is that of the rate of decay.
    """
    core = plant.copy().core
    pencil, equilibrium, m = Pencil(core), Equilibrium(core), core.machines
    gradient, order = pencil.gradient(eigenvalue), m.signals[:, P_REF].copy()
    sensitivity, size = np.zeros(len(order)), abs(eigenvalue)
    for k in np.flatnonzero(moving).tolist():
        sharing = (m.island == m.island[k]) & ((order > 0.01) | moving)
        sharing[k], step = False, NUDGE * m.rating[k]
        if not sharing.any():
            continue
        m.signals[:, P_REF] = order - sharing * step / m.rating[sharing].sum()
        m.signals[k, P_REF] += NUDGE
        pencil.equations.residual(pencil.z)
        if equilibrium.settle():
            change = complex(gradient @ (pencil.equations.unknowns() - pencil.z))
            turned = (
                (change / eigenvalue).imag * eigenvalue.imag / size if abs(eigenvalue.imag) > 1e-6 else -change.real
            )
            sensitivity[k] = turned / (step * plant.grid.base_mva)
    return sensitivity


def unloading(state: GridState, branch: int, out: Sequence[int] = ()) -> Floats:
    """How much each generator's MW lowers the flow of a branch, by a linear flow with these terminals `out`."""
    grid = state.topology.grid
    topology, admittances = Topology(grid, state.topology.closed, out), Admittances(grid, state.settings)
    nothing, known = np.zeros(len(grid.branches)), np.zeros(topology.size, np.bool_)
    known[np.unique(topology.island, return_index=True)[1]] = True
    a, b, given = topology.from_node[branch], topology.to_node[branch], np.zeros(topology.size)
    given[a], given[b] = 1, -1
    # By reciprocity, the angle that a pair of injections gives a node is that node's hold on the branch.
    hold = admittances.linear(topology, nothing, given, known, np.zeros(topology.size))
    return hold[topology.generator_node] * (-1.0 if _sent(state, branch, out, hold) > 0 else 1.0)


def _sent(state: GridState, branch: int, out: Sequence[int], hold: Floats) -> float:
    """In proportion to the branch's flow, as each lost terminal leaves its power at its node."""
    topology = state.topology
    taken = state.end_power.real
    grid, flow = topology.grid, taken[branch] * abs(topology.grid.impedance[branch])
    moved = np.r_[taken, -state.generation.real]
    return float(
        flow + sum(moved[t] * hold[topology.terminal_node[t]] for t in out if t < grid.generators.terminals.stop)
    )


def overloads(state: GridState, violations: Sequence[Violation], out: Sequence[int] = ()) -> Floats:
    """What unloads the worst of those that are overloads."""
    grid = state.topology.grid
    branches = [grid.find_branch(each.element) for each in violations if each.kind == "overload"][:WORST]
    return sum((normalised(unloading(state, k, out)) for k in branches), np.zeros(len(state.generation)))


def _relief(state: GridState, result: OutageResult) -> Floats:
    """Unload what is overloaded, or else what is lost."""
    grid, terminals = state.topology.grid, result.outage.terminals
    index = overloads(state, result.violations, terminals)
    for t in () if index.any() else terminals:
        if t < len(grid.branches):
            index += normalised(unloading(state, t))
        elif grid.generators.terminals.start <= t < grid.generators.terminals.stop:
            index[t - grid.generators.terminals.start] -= 1
    return index

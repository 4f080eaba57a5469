"""The two estimators that turn powers into currents, and so have a constant gain: on branch currents, or on voltages.

Each iteration takes the readings and the loads as currents at the last voltages, solves the linear least squares, and
sweeps for the new voltages. What a change of voltage does to a power is left out of the gain, which is why the answer
is near the least squares' and not at it.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import block_array, coo_array, csr_array, diags_array, eye_array
from scipy.sparse.linalg import splu

from ...grid.arrays import Complexes, Floats, Ints
from ...grid.feeder.circuit import FeederState
from .fit import Fit
from .priors import source_covariance
from .sweep import Allocation
from .wls import TOLERANCE_PU

MOST_ROUNDS = 100
# A current around a loop, which no balance of a node fixes, is held at the last sweep's by this weight. The balances
# have this variance, since those of a system without earth are not independent.
LOOP_WEIGHT, BALANCE_VARIANCE = 1e-6, 1e-16


def branch_current(fit: Fit, start: Allocation) -> FeederState | None:
    """Only Kirchhoff's current law joins the unknowns, so phases couple through delta loads and windings alone.

    It cannot use a voltmeter, and takes the sources' voltages from `start`.
    """
    topology = fit.layout.topology
    feeder, elements = topology.feeder, topology.feeder.elements
    setting = feeder.element_setting[elements.of_end[elements.coil_end]]
    turns = elements.coil_turns[0] + elements.coil_turns[1] / np.r_[fit.settings, 1].clip(0.1)[setting]
    conducts = topology.end_place[elements.coil_end] >= 0
    shape = len(feeder.end_node), int(elements.coil.max()) + 1
    return _estimate(fit, start, _sparse(turns * conducts, elements.coil_end, elements.coil, shape), None)


def admittance_matrix(fit: Fit, start: Allocation) -> FeederState | None:
    """The unknowns are the node voltages, and the gain is made of the admittances."""
    topology = fit.layout.topology
    feeder, (end, entry, column), count = topology.feeder, topology.entries(), len(topology.nodes)
    currents = _sparse(feeder.admittances(fit.settings)[entry], end, column, (len(feeder.end_node), count))
    voltages = _sparse(np.ones(count), topology.nodes, np.arange(count), (len(topology.place), count))
    return _estimate(fit, start, currents, voltages)


def _estimate(fit: Fit, start: Allocation, currents: csr_array, voltages: csr_array | None) -> FeederState | None:
    """`currents` and `voltages` give those of the ends and of the nodes from the unknowns."""
    layout, state = fit.layout, start.state
    topology, rows, circuit = layout.topology, layout.rows, layout.circuit(fit.settings)
    feeder, count = topology.feeder, len(topology.nodes)
    chosen = np.flatnonzero(fit.readings.used[rows.general] & ((voltages is not None) | ~rows.is_voltage))
    z, variance = fit.readings.z[rows.general[chosen]], fit.readings.variance[rows.general[chosen]]
    balance = (
        _sparse(
            np.ones(len(feeder.end_node)),
            topology.end_place,
            np.arange(len(feeder.end_node)),
            (count, len(feeder.end_node)),
        )
        @ currents
    )
    sums = rows.on_ends @ currents
    if voltages is not None:
        balance, sums = balance + diags_array(topology.leak), sums + rows.on_nodes @ voltages
    slopes = (diags_array(rows.linear(state)[1]) @ sums).tocsr()[chosen]
    of_legs, of_sources, effects = _errors(fit, start, voltages is not None)
    unknowns, errors = 2 * currents.shape[1], effects.shape[1]
    m = block_array([[balance.real, -balance.imag], [balance.imag, balance.real]])
    b, g = block_array([[effects.real], [effects.imag]]), block_array([[slopes.real, -slopes.imag]])
    tableau = block_array(
        [
            [eye_array(unknowns) * (LOOP_WEIGHT if voltages is None else 0), None, m.T, g.T],
            [None, eye_array(errors), b.T, None],
            [m, b, -BALANCE_VARIANCE * eye_array(2 * count), None],
            [g, None, None, diags_array(-variance, shape=(len(z), len(z)))],
        ],
        format="csc",
    )
    try:
        factors = splu(tableau)
    except RuntimeError:
        return None
    error = np.zeros(errors)
    if voltages is not None:  # the sources' prior is about their stated voltage, as in the default
        error[of_legs.shape[1] :] = np.linalg.solve(of_sources, np.abs(start.emf / feeder.emf) - 1)
    for _ in range(MOST_ROUNDS):
        step = factors.solve(np.r_[np.zeros(unknowns), -error, np.zeros(2 * count), z - rows.linear(state)[0][chosen]])
        error += step[unknowns : unknowns + errors]
        emf = start.emf if voltages is None else feeder.emf * (1 + of_sources @ error[of_legs.shape[1] :])
        moved = circuit.solve(start.power + of_legs @ error[: of_legs.shape[1]], state.v, emf, fit.demand.fixed)
        if moved is None or np.abs(moved.v - state.v).max() < TOLERANCE_PU:
            return moved
        state = moved
    return None


def _errors(fit: Fit, start: Allocation, with_sources: bool) -> tuple[csr_array, Floats, csr_array]:
    """Independent errors of variance 1: what they add to the legs' power, the sources' voltage and each balance."""
    topology, (pp, pq, qq) = fit.layout.topology, fit.demand.spread.T
    feeder, legs, count = topology.feeder, np.arange(len(pp)), len(topology.nodes)
    shares = np.r_[(pp + 1j * pq) / np.sqrt(pp), 1j * np.sqrt(np.maximum(qq - pq**2 / pp, 0))]
    of_legs = _sparse(shares, np.r_[legs, legs], np.arange(len(shares)), (len(legs), len(shares)))
    a, b = topology.leg_place.T
    over_u = topology.leg_live / np.where(topology.leg_live, start.state.v[a] - start.state.v[b], 1).conj()
    effects = _sparse(np.r_[over_u, -over_u], np.r_[a, b], np.r_[legs, legs], (count, len(legs))) @ of_legs.conj()
    of_sources = np.asarray(np.linalg.cholesky(source_covariance(fit.layout)), np.float64)
    if with_sources:
        places = topology.end_place[feeder.source_ends]
        at = _sparse(np.ones(len(places)), places, np.arange(len(places)), (count, len(places)))
        effects = block_array([[effects, at @ csr_array(-feeder.source_admittance * feeder.emf @ of_sources)]])
    return of_legs, of_sources, effects.tocsr()


def _sparse(values: Floats | Complexes, rows: Ints, columns: Ints, shape: tuple[int, int]) -> csr_array:
    """Without the rows of earth."""
    kept = rows >= 0
    return coo_array((values[kept].astype(np.complex128), (rows[kept], columns[kept])), shape).tocsr()

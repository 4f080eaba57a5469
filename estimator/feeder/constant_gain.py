"""The branch-current and admittance-matrix estimators, which turn powers into currents and so have a constant gain.

Each iteration takes the readings and the loads as currents at the last voltages, solves the linear least squares, and
sweeps for the new voltages. The gain leaves out what a change of voltage does to a power, which is why the answer is
near the weighted least squares solution and not at it.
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

MAX_ITERATIONS = 100
# A current around a loop, which no balance of a node fixes, is held at that of the last sweep by this weight.
LOOP_WEIGHT = 1e-6
# The balances have this variance, since those of a system without earth are not independent.
BALANCE_VARIANCE = 1e-16


def branch_current(fit: Fit, start: Allocation) -> FeederState | None:
    """Estimate the state with the branch currents as the unknowns. Return None if it does not converge.

    Only Kirchhoff's current law joins the unknowns, so phases couple through delta loads and windings alone. The method
    cannot use a voltmeter, and takes the sources' voltages from `start`.
    """
    topology = fit.layout.topology
    feeder = topology.feeder
    elements = topology.feeder.elements
    setting = feeder.element_setting[elements.of_end[elements.coil_end]]
    turns = elements.coil_turns[0] + elements.coil_turns[1] / np.r_[fit.settings, 1].clip(0.1)[setting]
    conducts = topology.end_place[elements.coil_end] >= 0
    shape = len(feeder.end_node), int(elements.coil.max()) + 1
    return _estimate(fit, start, _sparse(turns * conducts, elements.coil_end, elements.coil, shape), None)


def admittance_matrix(fit: Fit, start: Allocation) -> FeederState | None:
    """Estimate the state with the node voltages as the unknowns, and a gain made of the admittances."""
    topology = fit.layout.topology
    feeder = topology.feeder
    end, entry, column = topology.entries()
    count = len(topology.nodes)
    currents = _sparse(feeder.admittances(fit.settings)[entry], end, column, (len(feeder.end_node), count))
    voltages = _sparse(np.ones(count), topology.nodes, np.arange(count), (len(topology.place), count))
    return _estimate(fit, start, currents, voltages)


def _estimate(fit: Fit, start: Allocation, currents: csr_array, voltages: csr_array | None) -> FeederState | None:
    """Iterate with a constant gain. `currents` and `voltages` map the unknowns to end currents and node voltages."""
    layout = fit.layout
    state = start.state
    topology = layout.topology
    rows = layout.rows
    circuit = layout.circuit(fit.settings)
    feeder = topology.feeder
    node_count = len(topology.nodes)
    chosen = np.flatnonzero(fit.readings.used[rows.general] & ((voltages is not None) | ~rows.is_voltage))
    z = fit.readings.z[rows.general[chosen]]
    variance = fit.readings.variance[rows.general[chosen]]
    end_count = len(feeder.end_node)
    incidence = _sparse(np.ones(end_count), topology.end_place, np.arange(end_count), (node_count, end_count))
    balance = incidence @ currents
    measured = rows.on_ends @ currents
    if voltages is not None:
        balance = balance + diags_array(topology.leak)
        measured = measured + rows.on_nodes @ voltages
    slopes = (diags_array(rows.linear(state)[1]) @ measured).tocsr()[chosen]
    leg_effects, source_effects, balance_effects = _unit_errors(fit, start, voltages is not None)
    unknown_count = 2 * currents.shape[1]
    error_count = balance_effects.shape[1]
    # Hachtel's tableau. Its unknowns are the state, the errors, and the multipliers of the balances and the readings.
    balance_by_state = block_array([[balance.real, -balance.imag], [balance.imag, balance.real]])
    balance_by_error = block_array([[balance_effects.real], [balance_effects.imag]])
    jacobian = block_array([[slopes.real, -slopes.imag]])
    tableau = block_array(
        [
            [eye_array(unknown_count) * (LOOP_WEIGHT if voltages is None else 0), None, balance_by_state.T, jacobian.T],
            [None, eye_array(error_count), balance_by_error.T, None],
            [balance_by_state, balance_by_error, -BALANCE_VARIANCE * eye_array(2 * node_count), None],
            [jacobian, None, None, diags_array(-variance, shape=(len(z), len(z)))],
        ],
        format="csc",
    )
    try:
        factors = splu(tableau)
    except RuntimeError:
        return None
    error = np.zeros(error_count)
    if voltages is not None:  # the sources' prior is about their stated voltage, as in the default
        error[leg_effects.shape[1] :] = np.linalg.solve(source_effects, np.abs(start.emf / feeder.emf) - 1)
    for _ in range(MAX_ITERATIONS):
        step = factors.solve(
            np.r_[np.zeros(unknown_count), -error, np.zeros(2 * node_count), z - rows.linear(state)[0][chosen]]
        )
        error += step[unknown_count : unknown_count + error_count]
        emf = start.emf if voltages is None else feeder.emf * (1 + source_effects @ error[leg_effects.shape[1] :])
        new_state = circuit.solve(
            start.power + leg_effects @ error[: leg_effects.shape[1]], state.v, emf, fit.demand.fixed
        )
        if new_state is None or np.abs(new_state.v - state.v).max() < TOLERANCE_PU:
            return new_state
        state = new_state
    return None


def _unit_errors(fit: Fit, start: Allocation, with_sources: bool) -> tuple[csr_array, Floats, csr_array]:
    """Factor the prior errors into independent ones of variance 1.

    Return what each adds to the legs' power, to the sources' voltage, and to each node's balance of currents.
    """
    topology = fit.layout.topology
    pp, pq, qq = fit.demand.covariance.T
    feeder = topology.feeder
    legs = np.arange(len(pp))
    node_count = len(topology.nodes)
    shares = np.r_[(pp + 1j * pq) / np.sqrt(pp), 1j * np.sqrt(np.maximum(qq - pq**2 / pp, 0))]
    leg_effects = _sparse(shares, np.r_[legs, legs], np.arange(len(shares)), (len(legs), len(shares)))
    a, b = topology.leg_place.T
    over_u = topology.leg_live / np.where(topology.leg_live, start.state.v[a] - start.state.v[b], 1).conj()
    balance_effects = (
        _sparse(np.r_[over_u, -over_u], np.r_[a, b], np.r_[legs, legs], (node_count, len(legs))) @ leg_effects.conj()
    )
    source_effects = np.asarray(np.linalg.cholesky(source_covariance(fit.layout)), np.float64)
    if with_sources:
        places = topology.end_place[feeder.source_ends]
        incidence = _sparse(np.ones(len(places)), places, np.arange(len(places)), (node_count, len(places)))
        balance_effects = block_array(
            [[balance_effects, incidence @ csr_array(-feeder.source_admittance * feeder.emf @ source_effects)]]
        )
    return leg_effects, source_effects, balance_effects.tocsr()


def _sparse(values: Floats | Complexes, rows: Ints, columns: Ints, shape: tuple[int, int]) -> csr_array:
    """Build a complex sparse matrix, without the entries in the row of earth, which is -1."""
    kept = rows >= 0
    return coo_array((values[kept].astype(np.complex128), (rows[kept], columns[kept])), shape).tocsr()

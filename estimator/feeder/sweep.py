"""The sweep estimator, which alternates power flows with scaling the pseudo-measurements until the meters agree."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...grid.arrays import Bools, Complexes, Floats
from ...grid.feeder.circuit import FeederState
from .fit import Fit
from .priors import source_covariance
from .wls import TOLERANCE_PU
from .zones import zones_of

MAX_ITERATIONS = 60
# The number of zones keeps their factors times the nodes under `MAX_WORK`, but stays within these counts.
MAX_WORK = 3_000_000
MIN_ZONES = 8
MAX_ZONES = 300
# The factors' deviations are so wide that they matter only where the meters leave something open.
SCALE_SIGMA = 1.0
Q_SIGMA = 0.05


class Allocation(NamedTuple):
    """A power flow, with the powers of the legs and the voltages of the sources that give it."""

    state: FeederState
    power: Complexes
    emf: Complexes


def sweep(fit: Fit) -> Allocation | None:
    """Estimate the state by load allocation and power flow sweeps. Return None if that does not converge.

    Each phase of each zone gets a factor on its loads, and another on its Q. A leg under a meter of injection has
    factors of its own. The sources follow the voltmeters nearest to them. The switches, the taps and the readings to
    use are taken from `fit`.
    """
    layout = fit.layout
    demand = fit.demand
    topology = layout.topology
    rows = layout.rows
    circuit = layout.circuit(fit.settings)
    feeder = topology.feeder
    used = fit.readings.used[rows.general]
    state = circuit.solve(demand.mean, None, None, demand.fixed)
    if state is None:
        return None
    max_zones = int(np.clip(MAX_WORK // (6 * len(topology.nodes)), MIN_ZONES, MAX_ZONES))
    zones = zones_of(topology, state.v, np.unique(rows.bus[used & ~rows.is_voltage & ~rows.is_injection]), max_zones)
    has_own_factor = rows.legs_at_injections @ used > 0
    has_own_factor &= np.cumsum(has_own_factor) <= 3 * max_zones
    scaled = np.where(feeder.legs.is_generator & ~has_own_factor, 0, demand.participation[:, :2].T)
    # A leg's own reading gives way as far as it is uncertain, since it may be the user's pseudo-measurement.
    p, q = (np.sqrt(demand.covariance[:, ::2]) * demand.is_read / (feeder.network.accuracy.load_pct / 100)).T
    scaled += np.array([p * np.sign(demand.mean.real) + 1j * q * np.sign(demand.mean.imag), 3j * q])
    legs = np.flatnonzero((zones.zone >= 0) & scaled.any(0))
    groups, of_leg = np.unique(
        np.where(has_own_factor[legs], -1 - legs, 3 * zones.zone[legs] + zones.phase[legs]), return_inverse=True
    )
    chosen = np.flatnonzero(used & (~rows.is_voltage | _nearest_voltmeters(fit)))
    z = fit.readings.z[rows.general[chosen]]
    sigma = np.sqrt(fit.readings.variance[rows.general[chosen]])

    weights = np.diag(np.r_[np.repeat([1 / SCALE_SIGMA, 1 / Q_SIGMA], len(groups)), np.zeros(len(feeder.emf))])
    weights[2 * len(groups) :, 2 * len(groups) :] = np.linalg.inv(np.linalg.cholesky(source_covariance(layout)))
    factors = np.zeros(len(weights))

    def readings_at(changed_power: Complexes, changed_emf: Complexes) -> Floats:
        other = circuit.solve(changed_power, state.v if state else None, changed_emf, demand.fixed)
        return rows.linear(other)[0][chosen] if other else np.full(len(chosen), np.nan)

    def with_factors(factors: Floats) -> tuple[Complexes, Complexes]:
        power = demand.mean.copy()
        power[legs] += (scaled[:, legs] * factors[: 2 * len(groups)].reshape(2, -1)[:, of_leg]).sum(0)
        return power, feeder.emf * (1 + factors[2 * len(groups) :])

    jacobian = None
    last_step = np.inf
    step = np.inf
    for _ in range(MAX_ITERATIONS):
        h = rows.linear(state)[0][chosen]
        # The Jacobian comes from finite differences, and is kept while the steps shrink fast enough.
        if jacobian is None or step > last_step / 2:
            perturbations = 1e-2 * np.eye(len(factors)) * np.where(np.arange(len(factors)) < 2 * len(groups), 1, 1e-2)
            jacobian = np.array(
                [
                    (readings_at(*with_factors(factors + perturbation)) - h) / perturbation.sum()
                    for perturbation in perturbations
                ]
            ).T
            if not np.isfinite(jacobian).all():
                return None
            pseudo_inverse = np.linalg.pinv(np.r_[jacobian / sigma[:, None], weights], 1e-13)
        factors += pseudo_inverse @ np.r_[(z - h) / sigma, -weights @ factors]
        power, emf = with_factors(factors)
        before = state
        new_state = circuit.solve(power, state.v, emf, demand.fixed)
        if new_state is None:
            return None
        state = new_state
        last_step = step
        step = np.abs(new_state.v - before.v).max()
        if step < TOLERANCE_PU:
            return Allocation(state, power, emf)
    return None


def _nearest_voltmeters(fit: Fit) -> Bools:
    """Select the voltage rows that have no other voltmeter on their path to the source."""
    rows = fit.layout.rows
    parent = fit.layout.topology.parent
    is_voltmeter = rows.is_voltage & (rows.general < len(rows.points)) & fit.readings.used[rows.general]
    metered, has_meter_upstream = np.zeros((2, len(parent) + 1), np.bool_)
    metered[rows.bus[is_voltmeter]] = True
    for bus in fit.layout.topology.tree[::-1].tolist():
        has_meter_upstream[bus] = has_meter_upstream[parent[bus]] or metered[parent[bus]]
    return np.asarray(is_voltmeter & ~has_meter_upstream[rows.bus])

"""The estimator that is a power flow: it sweeps, and scales the pseudo-measurements to the meters, until both agree."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...grid.arrays import Bools, Complexes, Floats
from ...grid.feeder.circuit import FeederState
from .fit import Fit
from .priors import source_covariance
from .wls import TOLERANCE_PU
from .zones import zones_of

MOST_ROUNDS = 60
# The zones are so many that their factors times the nodes stay under this, but within these counts.
MOST_WORK, MOST_ZONES = 3_000_000, (8, 300)
# The factors' deviations are so wide that they matter only where the meters leave something open.
SCALE, TILT = 1.0, 0.05


class Allocation(NamedTuple):
    state: FeederState
    power: Complexes
    emf: Complexes


def sweep(fit: Fit) -> Allocation | None:
    """Each phase of each zone gets a factor, and a tilt of its Q. Sources follow the voltmeters nearest to them.

    It takes from `fit` the switches, the taps and the readings to use. A leg under a meter of injection has its own.
    """
    layout, demand = fit.layout, fit.demand
    topology, rows, circuit = layout.topology, layout.rows, layout.circuit(fit.settings)
    feeder, used = topology.feeder, fit.readings.used[rows.general]
    if (state := circuit.solve(demand.mean, None, None, demand.fixed)) is None:
        return None
    most = int(np.clip(MOST_WORK // (6 * len(topology.nodes)), *MOST_ZONES))
    zones = zones_of(topology, state.v, np.unique(rows.bus[used & ~rows.is_voltage & ~rows.is_injection]), most)
    alone = rows.legs_at_injections @ used > 0
    alone &= np.cumsum(alone) <= 3 * most
    scaled = np.where(feeder.legs.is_generator & ~alone, 0, demand.lean[:, :2].T)
    # A leg's own reading gives way as far as it is uncertain, since it may be the user's pseudo-measurement.
    p, q = (np.sqrt(demand.spread[:, ::2]) * demand.is_read / (feeder.network.accuracy.load_pct / 100)).T
    scaled += np.array([p * np.sign(demand.mean.real) + 1j * q * np.sign(demand.mean.imag), 3j * q])
    legs = np.flatnonzero((zones.zone >= 0) & scaled.any(0))
    groups, of_leg = np.unique(
        np.where(alone[legs], -1 - legs, 3 * zones.zone[legs] + zones.phase[legs]), return_inverse=True
    )
    chosen = np.flatnonzero(used & (~rows.is_voltage | _nearest_voltmeters(fit)))
    z, sigma = fit.readings.z[rows.general[chosen]], np.sqrt(fit.readings.variance[rows.general[chosen]])

    weights = np.diag(np.r_[np.repeat([1 / SCALE, 1 / TILT], len(groups)), np.zeros(len(feeder.emf))])
    weights[2 * len(groups) :, 2 * len(groups) :] = np.linalg.inv(np.linalg.cholesky(source_covariance(layout)))
    factors = np.zeros(len(weights))

    def effect(changed_power: Complexes, changed_emf: Complexes) -> Floats:
        other = circuit.solve(changed_power, state.v if state else None, changed_emf, demand.fixed)
        return rows.linear(other)[0][chosen] if other else np.full(len(chosen), np.nan)

    def with_factors(factors: Floats) -> tuple[Complexes, Complexes]:
        power = demand.mean.copy()
        power[legs] += (scaled[:, legs] * factors[: 2 * len(groups)].reshape(2, -1)[:, of_leg]).sum(0)
        return power, feeder.emf * (1 + factors[2 * len(groups) :])

    slopes, last, size = None, np.inf, np.inf
    for _ in range(MOST_ROUNDS):
        h = rows.linear(state)[0][chosen]
        if slopes is None or size > last / 2:
            nudges = 1e-2 * np.eye(len(factors)) * np.where(np.arange(len(factors)) < 2 * len(groups), 1, 1e-2)
            slopes = np.array([(effect(*with_factors(factors + nudge)) - h) / nudge.sum() for nudge in nudges]).T
            if not np.isfinite(slopes).all():
                return None
            solution = np.linalg.pinv(np.r_[slopes / sigma[:, None], weights], 1e-13)
        factors += solution @ np.r_[(z - h) / sigma, -weights @ factors]
        (power, emf), before = with_factors(factors), state
        if (moved := circuit.solve(power, state.v, emf, demand.fixed)) is None:
            return None
        state, last, size = moved, size, np.abs(moved.v - before.v).max()
        if size < TOLERANCE_PU:
            return Allocation(state, power, emf)
    return None


def _nearest_voltmeters(fit: Fit) -> Bools:
    """The rows of voltage that have no other on their way to the source."""
    rows, parent = fit.layout.rows, fit.layout.topology.parent
    reads = rows.is_voltage & (rows.general < len(rows.points)) & fit.readings.used[rows.general]
    metered, shadowed = np.zeros((2, len(parent) + 1), np.bool_)
    metered[rows.bus[reads]] = True
    for bus in fit.layout.topology.tree[::-1].tolist():
        shadowed[bus] = shadowed[parent[bus]] or metered[parent[bus]]
    return np.asarray(reads & ~shadowed[rows.bus])

"""The least-squares solution for one assumption about the switches, the taps and the readings, and its statistics."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Bools, Complexes, Floats, Ints
from ...grid.feeder.circuit import FeederState
from ...grid.runtime.compiled import kernel
from .kernels import Iterate, Weights
from .layout import Layout
from .load_allocation import Demand
from .readings import Readings
from .variances import Variances


class Assumption(NamedTuple):
    """What one fit takes as given.

    The `free` settings are estimated, starting from their `settings`. Readings that are not `used` are left out. The
    loads of the `suspect_zones` get wider deviations.
    """

    settings: Floats
    free: Bools
    used: Bools
    regulator_count: int
    suspect_zones: frozenset[int] = frozenset()

    def with_fixed(self, positions: dict[int, float]) -> Assumption:
        """Return the assumption with these settings fixed, and without the bands of the regulators among them.

        The regulators are the last settings, and their bands are the last readings.
        """
        settings = self.settings.copy()
        free = self.free.copy()
        used = self.used.copy()
        settings[list(positions)] = list(positions.values())
        free[list(positions)] = False
        used[[k - len(free) for k in positions if k >= len(free) - self.regulator_count]] = False
        return self._replace(settings=settings, free=free, used=used)


class Fit:
    """One solution of the weighted least squares.

    If it has not converged, it holds the first step alone, whose residuals still point at a gross error. `level` is the
    common level of all loads, by which their deviations were scaled.
    """

    def __init__(
        self, layout: Layout, assumption: Assumption, readings: Readings, demand: Demand, level: float, iterate: Iterate
    ) -> None:
        self.layout = layout
        self.assumption = assumption
        self.readings = readings
        self.demand = demand
        self.level = level
        self.iterate = iterate
        self.settings = assumption.settings.copy()
        self.converged = False
        self.prior_mean = np.zeros(len(iterate.x))

    def compute_statistics(self, weights: Weights, variances: Variances) -> None:
        """Compute J and the normalised residuals, once the iteration has ended.

        `leg_costs` are the terms of J by leg, and `parameter_costs` those by entry of the parameters' weight matrix W.
        """
        rows = self.layout.rows
        layout = self.layout
        self.weights = weights
        self.variances = variances
        self.leg_costs = np.empty(len(self.demand.mean))
        self.parameter_costs = np.empty(len(weights.prior))
        self._normalised = np.zeros(len(rows.scale))
        row_groups = rows.null, rows.general, layout.row_variable, rows.direct, rows.slot
        state = (self.iterate.x, self.prior_mean, self.iterate.error)
        outputs = (self.leg_costs, self.parameter_costs, self._normalised)
        total, self.degrees_of_freedom, self.max_residual = _statistics(
            row_groups, self.readings, self.demand, weights, variances, *state, *outputs
        )
        self.objective = total if total < np.inf else np.inf  # NaN becomes infinity

    @cached_property
    def fitted(self) -> Floats:
        """The estimate of each reading in the first row, and its variance in the second."""
        rows = self.layout.rows
        used = self.readings.used[self.layout.rows.general]
        result = np.full((2, len(rows.scale)), np.nan)
        variance = self.weights.variance
        multiplier = self.iterate.x[self.layout.row_variable]
        diagonal = self.variances.diagonal[self.layout.row_variable]
        result[:, rows.null] = 0
        result[0, rows.general] = np.where(used, self.readings.z[rows.general] + variance * multiplier, self.iterate.h)
        result[1, rows.general] = variance * (1 + variance * diagonal)
        result[0, rows.direct] = self.iterate.drawn.view(np.float64)[rows.slot]
        result[1, rows.direct] = self.variances.legs[:, 2:].ravel()[rows.slot]
        result[1] = np.abs(result[1])
        return result

    @cached_property
    def normalised(self) -> Floats:
        """The normalised residual of each reading.

        For one that is left out, it is the distance from what the others give.
        """
        z, variance, used = self.readings
        if used.all():
            return self._normalised
        residuals = np.where(used, self._normalised, (z - self.fitted[0]) / np.sqrt(variance + self.fitted[1]))
        return np.where(np.isfinite(residuals), residuals, 0)

    @cached_property
    def setting_sigma(self) -> Floats:
        """The standard deviation of each setting, which is zero unless it is estimated."""
        return np.asarray(np.sqrt(np.abs(self.variances.diagonal[self.layout.setting_variable])) * self.assumption.free)

    @property
    def power(self) -> Complexes:
        """The estimated power of each leg, as `Draw` takes it."""
        leg_parameters = self.layout.structure.leg_parameters
        return np.asarray(
            self.demand.mean
            + self.iterate.error
            + (self.demand.participation * self.iterate.x[leg_parameters] * (leg_parameters >= 0)).sum(1)
        )

    @property
    def emf(self) -> Complexes:
        """The estimated voltage of each phase of the sources."""
        return self.layout.topology.feeder.emf * (1 + self.iterate.x[self.layout.emf_variable])

    @property
    def v(self) -> Complexes:
        """The estimated voltages, by the place of each live node in the topology."""
        return np.asarray(self.iterate.pairs[:, 0][self.layout.node_block])

    @cached_property
    def state(self) -> FeederState:
        return FeederState.at(self.layout.topology, self.settings, self.v, self.emf, self.iterate.drawn)


@kernel
def _statistics(
    row_groups: tuple[Ints, Ints, Ints, Ints, Ints],
    readings: Readings,
    demand: Demand,
    weights: Weights,
    variances: Variances,
    x: Floats,
    prior_mean: Floats,
    error: Complexes,
    leg_costs: Floats,
    parameter_costs: Floats,
    normalised: Floats,
) -> tuple[float, int, float]:
    """Return J, its degrees of freedom and the largest normalised residual, and fill in the last three arguments.

    J = e' S^-1 e + (p - p0)' W (p - p0) + sum (z - h)^2 / sigma^2, with the symbols of the `kernels` module.
    """
    null, general, row_variable, direct, slot = row_groups
    z, variance, used = readings
    total = 0.0
    degrees_of_freedom = 0
    max_residual = 0.0
    for leg in range(len(error)):
        pp = weights.covariance[leg, 0]
        pq = weights.covariance[leg, 1]
        qq = weights.covariance[leg, 2]
        p = error[leg].real
        q = error[leg].imag
        leg_costs[leg] = (qq * p * p - 2 * pq * p * q + pp * q * q) / (pp * qq - pq * pq)
        total += leg_costs[leg]
        degrees_of_freedom -= int(demand.is_read[leg, 0]) + int(demand.is_read[leg, 1])
    for k in range(len(weights.prior)):
        i = weights.prior_at[k, 0]
        j = weights.prior_at[k, 1]
        parameter_costs[k] = weights.prior[k] * (x[i] - prior_mean[i]) * (x[j] - prior_mean[j])
        total += parameter_costs[k]
    for k in null:
        if used[k]:
            normalised[k] = z[k] / variance[k] ** 0.5
            total += normalised[k] ** 2
            degrees_of_freedom += 1
    for row in range(len(general)):
        if used[general[row]]:
            multiplier = x[row_variable[row]]
            normalised[general[row]] = -multiplier / abs(variances.diagonal[row_variable[row]]) ** 0.5
            total += multiplier**2 * weights.variance[row]
            degrees_of_freedom += 1
    for k in range(len(direct)):
        leg = slot[k] >> 1
        part = slot[k] & 1
        if demand.counted[k]:
            residual = z[direct[k]] - (demand.mean[leg].imag if part else demand.mean[leg].real)
            total += residual**2 / demand.variance[k]
            degrees_of_freedom += 1
            prior_variance = weights.covariance[leg, 2 * part]
            residual_variance = (
                demand.variance[k]
                - demand.covariance[leg, 2 * part]
                + prior_variance**2 * abs(variances.legs[leg, part])
            )
            if residual_variance > 1e-12 * prior_variance:  # one that nothing checks has a residual of mere rounding
                leg_error = error[leg].imag if part else error[leg].real
                normalised[direct[k]] = (residual - leg_error) / residual_variance**0.5
    for k in range(len(normalised)):
        if not abs(normalised[k]) < 1e300:  # infinite or NaN
            normalised[k] = 0.0
        max_residual = max(max_residual, abs(normalised[k]))
    return total, degrees_of_freedom, max_residual

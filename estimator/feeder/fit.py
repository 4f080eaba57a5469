"""The least squares for one assumption about the switches, the taps and the readings, and what follows from them."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Bools, Complexes, Floats, Ints
from ...grid.feeder.circuit import FeederState
from ...grid.runtime.compiled import kernel
from .demand import Demand
from .kernels import Iterate, Weights
from .layout import Layout
from .readings import Readings
from .variances import Variances


class Assumption(NamedTuple):
    """`free` settings are estimated, from their `settings` on. Readings that are not `used` are left out."""

    settings: Floats
    free: Bools
    used: Bools
    regulators: int
    doubted: frozenset[int] = frozenset()

    def holding(self, positions: dict[int, float]) -> Assumption:
        """With these settings fixed. The regulators are the last settings, and their bands the last readings."""
        settings, free, used = self.settings.copy(), self.free.copy(), self.used.copy()
        settings[list(positions)], free[list(positions)] = list(positions.values()), False
        used[[k - len(free) for k in positions if k >= len(free) - self.regulators]] = False
        return self._replace(settings=settings, free=free, used=used)


class Fit:
    """If it has not converged, it holds the first step alone, whose residuals still point at a gross error.

    `normalised` is by reading, and for one that is left out it is how far that is from what the others give.
    """

    def __init__(
        self, layout: Layout, assumed: Assumption, readings: Readings, demand: Demand, level: float, at: Iterate
    ) -> None:
        self.layout, self.assumed, self.readings = layout, assumed, readings
        self.demand, self.level, self.at, self.settings = demand, level, at, assumed.settings.copy()
        self.converged = False
        self.centre = np.zeros(len(at.x))

    def judge(self, weights: Weights, variances: Variances) -> None:
        """Once the iteration has ended. `parameter_costs` are by entry of W."""
        rows, layout = self.layout.rows, self.layout
        self.weights, self.variances = weights, variances
        self.leg_costs, self.parameter_costs = np.empty(len(self.demand.mean)), np.empty(len(weights.prior))
        self._normalised = np.zeros(len(rows.scale))
        sorts = rows.null, rows.general, layout.row_variable, rows.direct, rows.slot
        state, found = (self.at.x, self.centre, self.at.error), (self.leg_costs, self.parameter_costs, self._normalised)
        total, self.freedom, self.worst = _judge(sorts, self.readings, self.demand, weights, variances, *state, *found)
        self.objective = total if total < np.inf else np.inf

    @cached_property
    def fitted(self) -> Floats:
        """Two rows: the estimate of each reading, and its variance."""
        rows, used = self.layout.rows, self.readings.used[self.layout.rows.general]
        both, variance = np.full((2, len(rows.scale)), np.nan), self.weights.variance
        multiplier, own = self.at.x[self.layout.row_variable], self.variances.own[self.layout.row_variable]
        both[:, rows.null] = 0
        both[0, rows.general] = np.where(used, self.readings.z[rows.general] + variance * multiplier, self.at.h)
        both[1, rows.general] = variance * (1 + variance * own)
        both[:, rows.direct] = self.at.drawn.view(np.float64)[rows.slot], self.variances.legs[:, 2:].ravel()[rows.slot]
        both[1] = np.abs(both[1])
        return both

    @cached_property
    def normalised(self) -> Floats:
        z, variance, used = self.readings
        if used.all():
            return self._normalised
        found = np.where(used, self._normalised, (z - self.fitted[0]) / np.sqrt(variance + self.fitted[1]))
        return np.where(np.isfinite(found), found, 0)

    @cached_property
    def setting_sigma(self) -> Floats:
        return np.asarray(np.sqrt(np.abs(self.variances.own[self.layout.setting_variable])) * self.assumed.free)

    @property
    def power(self) -> Complexes:
        """Of each leg, as a `Draw` takes it."""
        hooks = self.layout.structure.hooks
        return np.asarray(
            self.demand.mean + self.at.error + (self.demand.lean * self.at.x[hooks] * (hooks >= 0)).sum(1)
        )

    @property
    def emf(self) -> Complexes:
        return self.layout.topology.feeder.emf * (1 + self.at.x[self.layout.emf_variable])

    @property
    def v(self) -> Complexes:
        """By place."""
        return np.asarray(self.at.pairs[:, 0][self.layout.node_block])

    @cached_property
    def state(self) -> FeederState:
        return FeederState.at(self.layout.topology, self.settings, self.v, self.emf, self.at.drawn)


@kernel
def _judge(
    sorts: tuple[Ints, Ints, Ints, Ints, Ints],
    readings: Readings,
    demand: Demand,
    weights: Weights,
    variances: Variances,
    x: Floats,
    centre: Floats,
    error: Complexes,
    leg_costs: Floats,
    parameter_costs: Floats,
    normalised: Floats,
) -> tuple[float, int, float]:
    """J, its degrees of freedom, and the largest normalised residual."""
    (null, general, row_variable, direct, slot), (z, variance, used) = sorts, readings
    total, freedom, worst = 0.0, 0, 0.0
    for leg in range(len(error)):
        pp, pq, qq = weights.spread[leg, 0], weights.spread[leg, 1], weights.spread[leg, 2]
        p, q = error[leg].real, error[leg].imag
        leg_costs[leg] = (qq * p * p - 2 * pq * p * q + pp * q * q) / (pp * qq - pq * pq)
        total += leg_costs[leg]
        freedom -= int(demand.is_read[leg, 0]) + int(demand.is_read[leg, 1])
    for k in range(len(weights.prior)):
        i, j = weights.prior_at[k, 0], weights.prior_at[k, 1]
        parameter_costs[k] = weights.prior[k] * (x[i] - centre[i]) * (x[j] - centre[j])
        total += parameter_costs[k]
    for k in null:
        if used[k]:
            normalised[k] = z[k] / variance[k] ** 0.5
            total, freedom = total + normalised[k] ** 2, freedom + 1
    for row in range(len(general)):
        if used[general[row]]:
            multiplier = x[row_variable[row]]
            normalised[general[row]] = -multiplier / abs(variances.own[row_variable[row]]) ** 0.5
            total, freedom = total + multiplier**2 * weights.variance[row], freedom + 1
    for k in range(len(direct)):
        leg, part = slot[k] >> 1, slot[k] & 1
        if demand.counted[k]:
            apart = z[direct[k]] - (demand.mean[leg].imag if part else demand.mean[leg].real)
            total, freedom = total + apart**2 / demand.variance[k], freedom + 1
            spread = weights.spread[leg, 2 * part]
            checked = demand.variance[k] - demand.spread[leg, 2 * part] + spread**2 * abs(variances.legs[leg, part])
            if checked > 1e-12 * spread:  # one that nothing checks has a residual of mere rounding
                normalised[direct[k]] = (apart - (error[leg].imag if part else error[leg].real)) / checked**0.5
    for k in range(len(normalised)):
        normalised[k] = normalised[k] if abs(normalised[k]) < 1e300 else 0.0
        worst = max(worst, abs(normalised[k]))
    return total, freedom, worst

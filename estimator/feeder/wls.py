"""Weighted least squares on the node voltages, for one assumption about the switches, the taps and the readings."""

from __future__ import annotations

from collections import OrderedDict
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Bools, Complexes, Floats
from ...grid.feeder.circuit import FeederState
from ...grid.scans import Scan
from . import kernels
from .demand import LEAST_SIGMA_PU, Demand, Readings, allocate, parameter_weights
from .kernels import LEFT_OUT_VARIANCE, Factors, Given, Iterate, Weights
from .layout import LEVEL, Layout

TOLERANCE_PU, MOST_STEPS, SETTLED_AFTER = 1e-6, 25, 6
# The factors are kept while each step is under this share of the one before, while the voltages are this near to
# theirs, and while the variances are within this ratio.
SLOW, NEAR_PU, SAME_VARIANCE = 0.25, 0.01, 1.1
# The level of all loads, by which their deviations go, is one of the powers of this ratio.
LEVEL_RATIO, LEVELS = 1.25, (0.1, 10.0)
# Factors are kept for the assumptions last used, up to about this many blocks in all.
CACHED_BLOCKS = 20_000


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


class Variances(NamedTuple):
    own: Floats
    across: Floats
    legs: Floats


class Gain:
    """The factored tableau, with the weights and the voltages that it was built for."""

    def __init__(self, layout: Layout, weights: Weights) -> None:
        pattern = layout.structure.pattern
        self.weights, self.voltage = weights, np.zeros(0, np.complex128)
        columns = np.zeros((len(weights.spread), 2), np.complex128)
        self.factors = Factors(np.empty(16 * (len(pattern.row) + pattern.size)), columns)
        self.variances: Variances | None = None

    def suits(self, spread: Floats, variance: Floats) -> bool:
        ratios = (spread[:, 0] / self.weights.spread[:, 0], spread[:, 2] / self.weights.spread[:, 2])
        same = all(r.min(initial=1) > 1 / SAME_VARIANCE and r.max(initial=1) < SAME_VARIANCE for r in ratios)
        return same and np.array_equal(variance, self.weights.variance)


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
        self.weights: Weights
        self.variances: Variances

    @cached_property
    def leg_costs(self) -> Floats:
        (pp, pq, qq), p, q = self.weights.spread.T, self.at.error.real, self.at.error.imag
        return np.asarray((qq * p * p - 2 * pq * p * q + pp * q * q) / (pp * qq - pq * pq))

    @cached_property
    def parameter_costs(self) -> Floats:
        """By entry of W."""
        off = (self.at.x - self.centre)[self.weights.prior_at]
        return np.asarray(self.weights.prior * off[:, 0] * off[:, 1])

    @cached_property
    def objective(self) -> float:
        rows, (z, variance, used), demand = self.layout.rows, self.readings, self.demand
        multiplier, null = self.at.x[self.layout.row_variable], rows.null[used[rows.null]]
        apart = (z[rows.direct] - demand.mean.view(np.float64)[rows.slot])[demand.counted]
        total = (multiplier**2 * self.weights.variance).sum() + (z[null] ** 2 / variance[null]).sum()
        total += (apart**2 / demand.variance[demand.counted]).sum() + self.leg_costs.sum() + self.parameter_costs.sum()
        return float(total) if np.isfinite(total) else np.inf

    @cached_property
    def freedom(self) -> int:
        rows, used = self.layout.rows, self.readings.used
        return int(
            used[rows.general].sum() + used[rows.null].sum() + self.demand.counted.sum() - self.demand.fixed.sum()
        )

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
        rows, (z, variance, used), demand = self.layout.rows, self.readings, self.demand
        found = np.zeros(len(z))
        found[rows.null] = z[rows.null] / np.sqrt(variance[rows.null])
        own = self.layout.row_variable
        found[rows.general] = -self.at.x[own] / np.sqrt(np.abs(self.variances.own[own]))
        if len(rows.direct):
            spread, slope = (a.ravel()[rows.slot] for a in (self.weights.spread[:, ::2], self.variances.legs[:, :2]))
            residual = (
                z[rows.direct] - demand.mean.view(np.float64)[rows.slot] - self.at.error.view(np.float64)[rows.slot]
            )
            others = np.bincount(rows.slot, demand.counted)[rows.slot] > 1
            # One that nothing checks has a residual and a variance of mere rounding.
            checked = np.where(others, np.abs(demand.variance - spread), 0) + spread**2 * np.abs(slope)
            found[rows.direct] = np.where(checked > 1e-12 * spread, residual / np.sqrt(checked), 0) * demand.counted
        if not used.all():
            wide = variance.copy()
            wide[rows.direct] = demand.variance
            found[~used] = ((z - self.fitted[0]) / np.sqrt(wide + self.fitted[1]))[~used]
        return np.where(np.isfinite(found), found, 0)

    @cached_property
    def worst(self) -> float:
        return float(np.abs(self.normalised * self.readings.used).max(initial=0))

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

    @cached_property
    def v(self) -> Complexes:
        """By place."""
        return np.asarray(self.at.pairs[self.layout.node_block, 0])

    @cached_property
    def state(self) -> FeederState:
        return FeederState.at(self.layout.topology, self.settings, self.v, self.emf, self.at.drawn)


class Solver:
    """With `tracking`, a fit starts from the last good one, and keeps its factors while they serve."""

    def __init__(self, layout: Layout, tracking: bool) -> None:
        self.layout, self._tracking = layout, tracking
        self._last: Fit | None = None
        self._gains: OrderedDict[object, Gain] = OrderedDict()
        self._work, self._room = np.empty(4 * layout.size + 4), np.empty(0)
        self._admittances: tuple[bytes, Complexes, Complexes] = b"", np.zeros(0, complex), np.zeros(0, complex)
        relays = layout.topology.feeder.controls.regulators
        self._bands = np.array(
            [(r.record.v_set_v / r.volts, r.record.band_v / r.volts / 12**0.5) for r in relays]
        ).reshape(-1, 2)

    def fit(self, scan: Scan, assumed: Assumption) -> Fit:
        scale = self.layout.rows.scale
        z, sigma = np.concatenate((scan.values, self._bands[:, 0])), np.concatenate((scan.sigma, self._bands[:, 1]))
        readings = Readings(z * scale, np.maximum(sigma * np.abs(scale), LEAST_SIGMA_PU) ** 2, assumed.used)
        last = self._last
        found = self._solve(scan.t, assumed, readings, last.level if last else 1.0, last)
        if last and not found.converged:
            found = self._solve(scan.t, assumed, readings, 1.0, None)
        level = float(np.clip(1 + found.at.x[self.layout.last_variable + LEVEL], *LEVELS))
        if found.converged and not 1 / LEVEL_RATIO < level / found.level < LEVEL_RATIO:
            again = self._solve(
                scan.t, assumed, readings, LEVEL_RATIO ** round(np.log(level) / np.log(LEVEL_RATIO)), found
            )
            found = again if again.converged else found
        return found

    def remember(self, fit: Fit) -> None:
        self._last = fit if self._tracking and fit.converged else self._last

    def _solve(self, t: float, assumed: Assumption, readings: Readings, level: float, start: Fit | None) -> Fit:
        demand = allocate(self.layout, t, readings, level, assumed.doubted)
        gain = self._gain(assumed, readings, demand, level)
        fit = self._begin(assumed, readings, demand, level, start)
        fit.converged = self._iterate(fit, gain, MOST_STEPS)
        if not fit.converged:
            fit, gain.voltage = self._begin(assumed, readings, demand, level, None), gain.voltage[:0]
            self._iterate(fit, gain, 1)
            gain.voltage = gain.voltage[:0]
        if gain.variances is None:
            size, legs = self.layout.size, len(demand.mean)
            gain.variances = Variances(np.empty(4 * size), np.empty(size), np.empty((legs, 4)))
            self._room = self._room if len(self._room) else np.empty_like(gain.factors.values)
            kernels.variances(
                self.layout.structure, gain.weights, demand.lean, gain.factors, self._room, *gain.variances
            )
        fit.weights, fit.variances = gain.weights, gain.variances
        return fit

    def _gain(self, assumed: Assumption, readings: Readings, demand: Demand, level: float) -> Gain:
        layout, general = self.layout, self.layout.rows.general
        variance = np.where(readings.used[general], readings.variance[general].clip(0, 1), LEFT_OUT_VARIANCE)
        key = (
            (assumed.settings * ~assumed.free).tobytes(),
            assumed.free.tobytes(),
            readings.used.tobytes(),
            assumed.doubted,
            level,
        )
        gain = self._gains.pop(key, None)
        if gain is None or not gain.suits(demand.spread, variance):
            prior = (
                (gain.weights.prior_at, gain.weights.prior)
                if gain
                else parameter_weights(layout, level, assumed.doubted)
            )
            free = np.where(assumed.free, layout.setting_variable, -1)
            gain = Gain(layout, Weights(demand.spread, *prior, variance, free))
        elif not self._tracking:
            gain.weights, gain.voltage = gain.weights._replace(spread=demand.spread), gain.voltage[:0]
        self._gains[key] = gain
        while len(self._gains) > np.clip(CACHED_BLOCKS // layout.size, 2, 16):
            self._gains.popitem(last=False)
        return gain

    def _begin(self, assumed: Assumption, readings: Readings, demand: Demand, level: float, start: Fit | None) -> Fit:
        """From a power flow, unless `start` has the same taps: across a stiff regulator, any other start is far off."""
        layout, legs, feeder = self.layout, len(demand.mean), self.layout.topology.feeder
        x = start.at.x.copy() if start else np.zeros(4 * layout.size + 4)
        error = start.at.error * (start.demand.fixed == demand.fixed).all(1) if start else np.zeros(legs, np.complex128)
        results = np.zeros(legs, np.int64), np.zeros(legs, np.complex128), np.zeros(len(layout.row_variable))
        fit = Fit(
            layout, assumed, readings, demand, level, Iterate(x, x.view(np.complex128).reshape(-1, 2), error, *results)
        )
        fit.at.pairs[layout.node_block, 1] = x[layout.row_variable] = 0
        if start:
            fit.settings[assumed.free] = start.settings[assumed.free]
        own = layout.setting_variable[feeder.banks.start :]
        x[own], fit.centre[own] = fit.settings[feeder.banks.start :], assumed.settings[feeder.banks.start :]
        fit.centre[layout.setting_variable[feeder.banks][assumed.free[feeder.banks]]] = 0.5
        if start is None or not np.array_equal(fit.settings[feeder.taps], start.settings[feeder.taps]):
            self._balance(fit)
        return fit

    def _balance(self, fit: Fit) -> None:
        circuit, block = self.layout.circuit(fit.settings), self.layout.node_block
        state = circuit.solve(fit.power, None, fit.emf, fit.demand.fixed) or circuit.solve(0 * fit.demand.mean)
        fit.at.pairs[block, 0] = state.v if state else np.nan

    def _iterate(self, fit: Fit, gain: Gain, most: int) -> bool:
        layout, at, demand, free = self.layout, fit.at, fit.demand, np.flatnonzero(fit.assumed.free)
        feeder, work = layout.topology.feeder, (self._work, self._work.view(np.complex128).reshape(-1, 2))
        voltage = at.pairs[layout.node_block, 0]
        refactor, last = not len(gain.voltage) or not np.abs(voltage - gain.voltage).max() < NEAR_PU, np.inf
        taps = free[free >= feeder.taps.start]
        for count in range(most):
            given = Given(
                *self._at(fit.settings),
                demand.mean,
                demand.lean,
                demand.fixed,
                fit.centre,
                fit.readings.z[layout.rows.general],
            )
            if refactor := refactor or (count == 0 and len(taps) > 0):
                gain.voltage, gain.variances = at.pairs[layout.node_block, 0], None
            size = kernels.step(
                layout.structure,
                feeder.legs.shapes,
                gain.weights,
                given,
                at,
                gain.factors,
                *work,
                refactor,
                count >= SETTLED_AFTER,
            )
            if not size < 10:
                return False
            before, fit.settings[free] = fit.settings[taps], at.x[layout.setting_variable[free]]
            if size < TOLERANCE_PU:
                return True
            refactor, last = size > min(SLOW * last, 5 * NEAR_PU), size
            if np.abs(fit.settings[taps] - before).max(initial=0) > 10 * TOLERANCE_PU and count + 1 < most:
                if not (np.abs(fit.settings[taps] - 1) < 0.5).all():
                    return False
                self._balance(fit)
                refactor = True
        return False

    def _at(self, settings: Floats) -> tuple[Complexes, Complexes]:
        if (key := settings.tobytes()) != self._admittances[0]:
            feeder = self.layout.topology.feeder
            slopes = np.empty(len(feeder.elements.varying), np.complex128)
            self._admittances = key, feeder.admittances(settings, slopes), slopes
        return self._admittances[1:]

"""Weighted least squares on the node voltages: where the iteration starts, and how long its factors are kept."""

from __future__ import annotations

from collections import OrderedDict

import numpy as np

from ...grid.arrays import Complexes, Floats
from ...grid.scans import Scan
from . import kernels
from .demand import LEAST_SIGMA_PU, Demand, Readings, allocate, parameter_weights
from .fit import Assumption, Fit, Variances
from .kernels import LEFT_OUT_VARIANCE, Factors, Given, Iterate, Weights
from .layout import LEVEL, Layout

TOLERANCE_PU, START_PU, MOST_STEPS, SETTLED_AFTER = 1e-6, 1e-2, 25, 6
# Only a fit that is slow to converge needs the curvature of its magnitudes.
BENDS_AFTER = 3
# Steps creep on where residuals are large, or where ammeters leave the direction of Q open. After so many, and again
# after twice as many, the tolerance is ten times as wide.
CREEPS_AFTER = 6
# The factors are kept while each step is under this share of the one before, while the voltages are this near to
# theirs, and while the variances are within this ratio.
SLOW, NEAR_PU, SAME_VARIANCE = 0.25, 0.01, 1.1
# Redundant rows cancel the loads' variance down to their own, and rounding would swamp one that is smaller than this.
LEAST_ROW_SIGMA_PU = 1e-5
# The level of all loads, by which their deviations go, is one of the powers of this ratio.
LEVEL_RATIO, LEVELS = 1.25, (0.1, 10.0)
# Factors are kept for the assumptions last used, up to about this many blocks in all.
CACHED_BLOCKS = 20_000


class Gain:
    """The factored tableau, with the weights and the voltages that it was built for."""

    def __init__(self, layout: Layout, weights: Weights) -> None:
        pattern = layout.structure.pattern
        self.weights, self.voltage = weights, np.zeros(0, np.complex128)
        columns = np.zeros((len(weights.spread), 2), np.complex128)
        self.factors = Factors(np.empty(16 * (len(pattern.row) + pattern.size + 1)), columns)
        self.variances: Variances | None = None

    def suits(self, spread: Floats, variance: Floats) -> bool:
        if np.array_equal(spread, self.weights.spread):
            return np.array_equal(variance, self.weights.variance)
        ratios = (spread[:, 0] / self.weights.spread[:, 0], spread[:, 2] / self.weights.spread[:, 2])
        same = all(r.min(initial=1) > 1 / SAME_VARIANCE and r.max(initial=1) < SAME_VARIANCE for r in ratios)
        return same and np.array_equal(variance, self.weights.variance)


class Solver:
    """With `tracking`, a fit starts from the last good one, and keeps its factors while they serve."""

    def __init__(self, layout: Layout, tracking: bool) -> None:
        self.layout, self._tracking = layout, tracking
        self._last: Fit | None = None
        self._gains: OrderedDict[object, Gain] = OrderedDict()
        self._work, self._room = np.empty(4 * layout.size + 4), np.empty(0)
        self._admittances: tuple[bytes | None, Complexes, Complexes] = None, np.zeros(0, complex), np.zeros(0, complex)
        self._least_sigma = np.full(len(layout.rows.scale), LEAST_ROW_SIGMA_PU)
        self._least_sigma[layout.rows.direct] = LEAST_SIGMA_PU
        self._magnitudes = layout.rows.general[layout.rows.kind == kernels.MAGNITUDE]
        relays = layout.topology.feeder.controls.regulators
        self._bands = np.array(
            [(r.record.v_set_v / r.volts, r.record.band_v / r.volts / 12**0.5) for r in relays]
        ).reshape(-1, 2)

    def fit(self, scan: Scan, assumed: Assumption) -> Fit:
        scale = self.layout.rows.scale
        z, sigma = np.concatenate((scan.values, self._bands[:, 0])), np.concatenate((scan.sigma, self._bands[:, 1]))
        readings = Readings(z * scale, np.maximum(sigma * np.abs(scale), self._least_sigma) ** 2, assumed.used)
        lost = self._magnitudes[np.abs(readings.z[self._magnitudes]) < np.sqrt(readings.variance[self._magnitudes])]
        readings.z[lost] = [kernels.soft(abs(readings.z[k]), readings.variance[k] ** 0.5) for k in lost.tolist()]
        last = self._last
        found = self._solve(scan.t, assumed, readings, last.level if last else 1.0, last)
        if last and not (found.converged and found.objective < 3 * found.freedom + 30):
            # Ammeters allow a second minimum, with Q the other way round, which the last state may lead into.
            afresh = self._solve(scan.t, assumed, readings, last.level, None)
            found = min(found, afresh, key=lambda fit: (not fit.converged, fit.objective))
        level = min(max(1 + float(found.at.x[self.layout.last_variable + LEVEL]), LEVELS[0]), LEVELS[1])
        if found.converged and not 1 / LEVEL_RATIO < level / found.level < LEVEL_RATIO:
            again = self._solve(
                scan.t, assumed, readings, LEVEL_RATIO ** round(np.log(level) / np.log(LEVEL_RATIO)), found
            )
            found = again if again.converged else found
        return found

    def first_step(self, fit: Fit) -> Fit:
        """From the pseudo-measurements. A converged fit can hide an error, as when it turns a current round to suit a
        wattmeter that is wired backwards, and this cannot."""
        first = self._begin(fit.assumed, fit.readings, fit.demand, fit.level, None)
        gain = self._gain(fit.assumed, fit.readings, fit.demand, fit.level)
        gain.voltage = gain.voltage[:0]
        self._iterate(first, gain, 1)
        gain.voltage = gain.voltage[:0]
        return self._judged(first, gain)

    def remember(self, fit: Fit) -> None:
        self._last = fit if self._tracking and fit.converged else self._last

    def _solve(self, t: float, assumed: Assumption, readings: Readings, level: float, start: Fit | None) -> Fit:
        demand = allocate(self.layout, t, readings, level, assumed.doubted)
        gain = self._gain(assumed, readings, demand, level)
        fit = self._begin(assumed, readings, demand, level, start)
        fit.converged = self._iterate(fit, gain, MOST_STEPS)
        return self._judged(fit, gain) if fit.converged else self.first_step(fit)

    def _judged(self, fit: Fit, gain: Gain) -> Fit:
        demand = fit.demand
        if gain.variances is None:
            size, legs = self.layout.size, len(demand.mean)
            gain.variances = Variances(np.empty(4 * size), np.empty(size), np.empty((legs, 4)))
            self._room = self._room if len(self._room) else np.empty_like(gain.factors.values)
            kernels.variances(
                self.layout.structure, gain.weights, demand.lean, gain.factors, self._room, *gain.variances
            )
        fit.judge(gain.weights, gain.variances)
        return fit

    def _gain(self, assumed: Assumption, readings: Readings, demand: Demand, level: float) -> Gain:
        layout, general = self.layout, self.layout.rows.general
        variance = np.where(readings.used[general], np.minimum(readings.variance[general], 1), LEFT_OUT_VARIANCE)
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
        while len(self._gains) > min(max(CACHED_BLOCKS // layout.size, 2), 16):
            self._gains.popitem(last=False)
        return gain

    def _begin(self, assumed: Assumption, readings: Readings, demand: Demand, level: float, start: Fit | None) -> Fit:
        """From a power flow, unless `start` has the same taps: across a stiff regulator, any other start is far off."""
        layout, legs, feeder = self.layout, len(demand.mean), self.layout.topology.feeder
        x = start.at.x.copy() if start else np.zeros(4 * layout.size + 4)
        is_alike = start and np.array_equal(start.demand.is_read, demand.is_read)
        error = start.at.error.copy() if start and is_alike else np.zeros(legs, np.complex128)
        results = (
            np.zeros(legs, np.int64),
            *np.zeros((2, legs), np.complex128),
            *np.zeros((2, len(layout.row_variable))),
        )
        fit = Fit(
            layout, assumed, readings, demand, level, Iterate(x, x.view(np.complex128).reshape(-1, 2), error, *results)
        )
        if start:
            fit.settings[assumed.free] = start.settings[assumed.free]
        own = layout.setting_variable[feeder.banks.start :]
        x[own], fit.centre[own] = fit.settings[feeder.banks.start :], assumed.settings[feeder.banks.start :]
        fit.centre[layout.setting_variable[feeder.banks][assumed.free[feeder.banks]]] = 0.5
        if start is None or not np.array_equal(fit.settings[feeder.taps], start.settings[feeder.taps]):
            self._balance(fit, START_PU)
        return fit

    def _balance(self, fit: Fit, tolerance_pu: float) -> None:
        circuit, block = self.layout.circuit(fit.settings), self.layout.node_block
        state = circuit.solve(fit.power, None, fit.emf, fit.demand.fixed, None, tolerance_pu)
        fit.at.pairs[block, 0] = state.v if state else circuit.with_impedances(fit.emf)

    def _iterate(self, fit: Fit, gain: Gain, most: int) -> bool:
        layout, at, demand, free = self.layout, fit.at, fit.demand, np.flatnonzero(fit.assumed.free)
        feeder, work = layout.topology.feeder, (self._work, self._work.view(np.complex128).reshape(-1, 2))
        voltage = at.pairs[layout.node_block, 0]
        refactor, last = not len(gain.voltage) or not np.abs(voltage - gain.voltage).max() < NEAR_PU, 0.0
        taps, z = free[free >= feeder.taps.start], fit.readings.z[layout.rows.general]
        refactor |= len(taps) > 0
        for count in range(most):
            given = Given(*self._at(fit.settings), demand.mean, demand.lean, demand.fixed, fit.centre, z)
            if refactor and count >= BENDS_AFTER:
                at.pull[:] = at.x[layout.row_variable]
            if refactor or not count:  # fresh factors need no multipliers, and large ones would only add rounding
                at.pairs[layout.node_block, 1] = at.x[layout.row_variable] = 0
            if refactor:
                gain.voltage, gain.variances = at.pairs[layout.node_block, 0], None
            model = layout.structure, feeder.legs.shapes, gain.weights, given
            size = kernels.step(*model, at, gain.factors, *work, refactor, count >= SETTLED_AFTER)
            if not size < 10:
                return False
            before, fit.settings[free] = fit.settings[taps], at.x[layout.setting_variable[free]]
            has_tapped = len(taps) > 0 and np.abs(fit.settings[taps] - before).max() > 10 * TOLERANCE_PU
            left = size * min(max(size / max(last, 1e-30), 0.03), 1)  # about what the next step would be
            if left < TOLERANCE_PU * 10 ** min(count // CREEPS_AFTER, 2) and not has_tapped:
                return True
            refactor, last = size > min(SLOW * last if count else 1, 5 * NEAR_PU), size
            if has_tapped and count + 1 < most:
                if not (np.abs(fit.settings[taps] - 1) < 0.5).all():
                    return False
                self._balance(fit, TOLERANCE_PU / 10)
                refactor = True
        return False

    def _at(self, settings: Floats) -> tuple[Complexes, Complexes]:
        if (key := settings.tobytes()) != self._admittances[0]:
            feeder = self.layout.topology.feeder
            slopes = np.empty(len(feeder.elements.varying), np.complex128)
            self._admittances = key, feeder.admittances(settings, slopes), slopes
        return self._admittances[1:]

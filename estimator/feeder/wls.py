"""Weighted least squares on the node voltages: where the iteration starts, and when it ends."""

from __future__ import annotations

import numpy as np

from ...grid.arrays import Complexes, Floats, Ints
from ...grid.telemetry.scans import Scan
from . import kernels
from .demand import Demand, allocate
from .fit import Assumption, Fit
from .gains import NEAR_PU, Gain, Gains
from .kernels import Given, Iterate
from .layout import LEVEL, Layout
from .readings import Converter, Readings
from .start import START_PU, FlatStart, balanced

TOLERANCE_PU, MOST_STEPS, SETTLED_AFTER = 1e-6, 25, 6
# Only a fit that is slow to converge needs the curvature of its magnitudes.
BENDS_AFTER = 3
# Steps creep on where residuals are large, or where ammeters leave the direction of Q open. After so many, and again
# after twice as many, the tolerance is ten times as wide.
CREEPS_AFTER = 6
# The factors are kept while each step is under this share of the one before.
SLOW = 0.25
# The level of all loads, by which their deviations go, is one of the powers of this ratio.
LEVEL_RATIO, LEVELS = 1.25, (0.1, 10.0)


class Solver:
    """With `tracking`, a fit starts from the last good one, and keeps its factors while they serve."""

    def __init__(self, layout: Layout, tracking: bool) -> None:
        self.layout, self._tracking = layout, tracking
        self._last: Fit | None = None
        self._flat: FlatStart | None = None
        self._gains, work = Gains(layout, tracking), np.empty(4 * layout.size + 4)
        self._work = work, work.view(np.complex128).reshape(-1, 2)
        self._admittances: tuple[bytes | None, Complexes, Complexes] = None, np.zeros(0, complex), np.zeros(0, complex)
        self._converter = Converter(layout.rows)

    def fit(self, scan: Scan, assumed: Assumption) -> Fit:
        readings = self._converter.readings(scan, assumed.used)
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
        gain = self._gains.serving(first)
        gain.voltage = None
        self._iterate(first, gain, 1)
        gain.voltage = None
        return self._judged(first, gain)

    def remember(self, fit: Fit) -> None:
        self._last = fit if self._tracking and fit.converged else self._last

    def _solve(self, t: float, assumed: Assumption, readings: Readings, level: float, start: Fit | None) -> Fit:
        demand = allocate(self.layout, t, readings, level, assumed.doubted)
        fit = self._begin(assumed, readings, demand, level, start)
        gain = self._gains.serving(fit)
        fit.converged = self._iterate(fit, gain, MOST_STEPS)
        return self._judged(fit, gain) if fit.converged else self.first_step(fit)

    def _judged(self, fit: Fit, gain: Gain) -> Fit:
        fit.judge(gain.weights, self._gains.variances(gain, fit.demand))
        return fit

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
        if start is None:
            circuit = layout.circuit(fit.settings)
            if self._flat is None or self._flat.circuit is not circuit:
                self._flat = FlatStart(circuit)
            fit.at.pairs[:, 0][layout.node_block] = self._flat.voltages(demand.mean, demand.fixed)
        elif not np.array_equal(fit.settings[feeder.taps], start.settings[feeder.taps]):
            self._balance(fit, START_PU)
        return fit

    def _balance(self, fit: Fit, tolerance_pu: float) -> None:
        v = balanced(self.layout.circuit(fit.settings), fit.power, fit.emf, fit.demand.fixed, tolerance_pu)
        fit.at.pairs[:, 0][self.layout.node_block] = v

    def _iterate(self, fit: Fit, gain: Gain, most: int) -> bool:
        layout, at, demand, free = self.layout, fit.at, fit.demand, fit.assumed.free.nonzero()[0]
        feeder, voltage = layout.topology.feeder, at.pairs[:, 0]
        taps, z = free[free >= feeder.taps.start], fit.readings.z[layout.rows.general]
        refactor, last = len(taps) > 0 or not gain.is_near(voltage[layout.node_block]), 0.0
        for count in range(most):
            given = Given(*self._at(fit.settings), demand.mean, demand.lean, demand.fixed, fit.centre, z)
            if refactor and count >= BENDS_AFTER:
                at.pull[:] = at.x[layout.row_variable]
            if refactor or not count:  # fresh factors need no multipliers, and large ones would only add rounding
                at.pairs[:, 1][layout.node_block] = at.x[layout.row_variable] = 0
            if refactor:
                gain.voltage, gain.variances = voltage[layout.node_block], None
            model = layout.structure, feeder.legs.shapes, gain.weights, given
            size = kernels.step(*model, at, gain.factors, *self._work, refactor, count >= SETTLED_AFTER)
            if not size < 10:
                return False
            has_tapped = len(free) > 0 and self._move_settings(fit, free, taps)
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

    def _move_settings(self, fit: Fit, free: Ints, taps: Ints) -> bool:
        """Returns whether a tap has moved."""
        before, fit.settings[free] = fit.settings[taps], fit.at.x[self.layout.setting_variable[free]]
        return bool(np.abs(fit.settings[taps] - before).max(initial=0) > 10 * TOLERANCE_PU)

    def _at(self, settings: Floats) -> tuple[Complexes, Complexes]:
        if (key := settings.tobytes()) != self._admittances[0]:
            feeder = self.layout.topology.feeder
            slopes = np.empty(len(feeder.elements.varying), np.complex128)
            self._admittances = key, feeder.admittances(settings, slopes), slopes
        return self._admittances[1:]

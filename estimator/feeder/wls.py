"""Solves the weighted least squares on the node voltages: chooses the start, iterates, and tests for convergence."""

from __future__ import annotations

import numpy as np

from ...grid.arrays import Complexes, Floats, Ints
from ...grid.telemetry.scans import Scan
from . import kernels
from .fit import Assumption, Fit
from .gains import NEAR_PU, Gain, GainCache
from .kernels import Iterate, StepInputs
from .layout import LEVEL, Layout
from .load_allocation import Demand, allocate
from .readings import ReadingConverter, Readings
from .start import START_PU, FlatStart, power_flow_voltages

TOLERANCE_PU = 1e-6
MAX_STEPS = 25
# A step of this size means divergence.
DIVERGED_STEP_PU = 10
# After so many steps, each load keeps to the present piece of its voltage characteristic.
FREEZE_PIECES_AFTER = 6
# Only a fit that is slow to converge needs the curvature of its magnitudes.
CURVATURE_AFTER = 3
# Steps creep on where residuals are large, or where ammeters leave the direction of Q open. After so many, and again
# after twice as many, the tolerance is ten times as wide.
RELAX_AFTER = 6
# The factors are kept while each step is under this share of the one before.
MAX_STEP_RATIO = 0.25
# The level of all loads, which scales their deviations, is a power of this ratio between these bounds.
LEVEL_RATIO = 1.25
MIN_LEVEL = 0.1
MAX_LEVEL = 10.0


class Solver:
    """Fits scans at one topology.

    With `tracking`, a fit starts from the last good one, and reuses its factors while they are near enough.
    """

    def __init__(self, layout: Layout, tracking: bool) -> None:
        self.layout = layout
        self._tracking = tracking
        self._last: Fit | None = None
        self._flat: FlatStart | None = None
        self._gains = GainCache(layout, tracking)
        work = np.empty(4 * layout.size + 4)
        self._work = work, work.view(np.complex128).reshape(-1, 2)
        self._admittances: tuple[bytes | None, Complexes, Complexes] = None, np.zeros(0, complex), np.zeros(0, complex)
        self._converter = ReadingConverter(layout.rows)

    def fit(self, scan: Scan, assumption: Assumption) -> Fit:
        """Fit a scan. It is fitted again if the level of all loads turns out far from the one that was assumed."""
        readings = self._converter.readings(scan, assumption.used)
        last = self._last
        best = self._solve(scan.t, assumption, readings, last.level if last else 1.0, last)
        if last and not (best.converged and best.objective < 3 * best.degrees_of_freedom + 30):
            # Ammeters allow a second minimum, with Q the other way round, which the last state may lead into.
            afresh = self._solve(scan.t, assumption, readings, last.level, None)
            best = min(best, afresh, key=lambda fit: (not fit.converged, fit.objective))
        level = min(max(1 + float(best.iterate.x[self.layout.last_variable + LEVEL]), MIN_LEVEL), MAX_LEVEL)
        if best.converged and not 1 / LEVEL_RATIO < level / best.level < LEVEL_RATIO:
            rounded_level = LEVEL_RATIO ** round(np.log(level) / np.log(LEVEL_RATIO))
            rescaled = self._solve(scan.t, assumption, readings, rounded_level, best)
            if rescaled.converged:
                best = rescaled
        return best

    def first_step(self, fit: Fit) -> Fit:
        """Return the fit after only one step from the pseudo-measurements.

        A converged fit can hide an error, as when it reverses a current to suit a wattmeter that is wired backwards.
        One linear step cannot.
        """
        first = self._initial_fit(fit.assumption, fit.readings, fit.demand, fit.level, None)
        gain = self._gains.for_fit(first)
        gain.voltage = None
        self._iterate(first, gain, 1)
        gain.voltage = None
        return self._with_statistics(first, gain)

    def remember(self, fit: Fit) -> None:
        """Keep a fit as the start for later scans."""
        if self._tracking and fit.converged:
            self._last = fit

    def _solve(self, t: float, assumption: Assumption, readings: Readings, level: float, start: Fit | None) -> Fit:
        """Iterate from `start`, or from a flat start. If that does not converge, return its first step."""
        demand = allocate(self.layout, t, readings, level, assumption.suspect_zones)
        fit = self._initial_fit(assumption, readings, demand, level, start)
        gain = self._gains.for_fit(fit)
        fit.converged = self._iterate(fit, gain, MAX_STEPS)
        return self._with_statistics(fit, gain) if fit.converged else self.first_step(fit)

    def _with_statistics(self, fit: Fit, gain: Gain) -> Fit:
        fit.compute_statistics(gain.weights, self._gains.variances(gain, fit.demand))
        return fit

    def _initial_fit(
        self, assumption: Assumption, readings: Readings, demand: Demand, level: float, start: Fit | None
    ) -> Fit:
        """Return a fit at its starting point.

        The voltages come from a power flow, unless `start` has the same taps. Across a stiff regulator, any other start
        is far off.
        """
        layout = self.layout
        leg_count = len(demand.mean)
        feeder = self.layout.topology.feeder
        x = start.iterate.x.copy() if start else np.zeros(4 * layout.size + 4)
        has_same_meters = start and np.array_equal(start.demand.is_read, demand.is_read)
        error = start.iterate.error.copy() if start and has_same_meters else np.zeros(leg_count, np.complex128)
        iterate = Iterate(
            x=x,
            pairs=x.view(np.complex128).reshape(-1, 2),
            error=error,
            piece=np.zeros(leg_count, np.int64),
            drawn=np.zeros(leg_count, np.complex128),
            moved=np.zeros(leg_count, np.complex128),
            h=np.zeros(len(layout.row_variable)),
            curvature=np.zeros(len(layout.row_variable)),
        )
        fit = Fit(layout, assumption, readings, demand, level, iterate)
        if start:
            fit.settings[assumption.free] = start.settings[assumption.free]
        variables = layout.setting_variable[feeder.banks.start :]
        x[variables] = fit.settings[feeder.banks.start :]
        fit.prior_mean[variables] = assumption.settings[feeder.banks.start :]
        fit.prior_mean[layout.setting_variable[feeder.banks][assumption.free[feeder.banks]]] = 0.5
        if start is None:
            circuit = layout.circuit(fit.settings)
            if self._flat is None or self._flat.circuit is not circuit:
                self._flat = FlatStart(circuit)
            fit.iterate.pairs[:, 0][layout.node_block] = self._flat.voltages(demand.mean, demand.fixed)
        elif not np.array_equal(fit.settings[feeder.taps], start.settings[feeder.taps]):
            self._restart_from_power_flow(fit, START_PU)
        return fit

    def _restart_from_power_flow(self, fit: Fit, tolerance_pu: float) -> None:
        """Replace a fit's voltages by those of a power flow at its loads and settings."""
        v = power_flow_voltages(self.layout.circuit(fit.settings), fit.power, fit.emf, fit.demand.fixed, tolerance_pu)
        fit.iterate.pairs[:, 0][self.layout.node_block] = v

    def _iterate(self, fit: Fit, gain: Gain, max_steps: int) -> bool:
        """Take Gauss-Newton steps, and return whether they have converged."""
        layout = self.layout
        iterate = fit.iterate
        demand = fit.demand
        free = fit.assumption.free.nonzero()[0]
        feeder = layout.topology.feeder
        voltage = iterate.pairs[:, 0]
        taps = free[free >= feeder.taps.start]
        z = fit.readings.z[layout.rows.general]
        refactor = len(taps) > 0 or not gain.is_near(voltage[layout.node_block])
        last_size = 0.0
        for count in range(max_steps):
            inputs = StepInputs(
                *self._admittances_at(fit.settings), demand.mean, demand.participation, demand.fixed, fit.prior_mean, z
            )
            if refactor and count >= CURVATURE_AFTER:
                iterate.curvature[:] = iterate.x[layout.row_variable]
            if refactor or not count:  # fresh factors need no multipliers, and large ones would only add rounding
                iterate.pairs[:, 1][layout.node_block] = iterate.x[layout.row_variable] = 0
            if refactor:
                gain.voltage = voltage[layout.node_block]
                gain.variances = None
            model = layout.structure, feeder.legs.voltage_models, gain.weights, inputs
            size = kernels.step(*model, iterate, gain.factors, *self._work, refactor, count >= FREEZE_PIECES_AFTER)
            if not size < DIVERGED_STEP_PU:  # true of NaN too
                return False
            tap_moved = len(free) > 0 and self._move_settings(fit, free, taps)
            next_size = size * min(max(size / max(last_size, 1e-30), 0.03), 1)  # about what the next step would be
            if next_size < TOLERANCE_PU * 10 ** min(count // RELAX_AFTER, 2) and not tap_moved:
                return True
            refactor = size > min(MAX_STEP_RATIO * last_size if count else 1, 5 * NEAR_PU)
            last_size = size
            if tap_moved and count + 1 < max_steps:
                if not (np.abs(fit.settings[taps] - 1) < 0.5).all():
                    return False
                self._restart_from_power_flow(fit, TOLERANCE_PU / 10)
                refactor = True
        return False

    def _move_settings(self, fit: Fit, free: Ints, taps: Ints) -> bool:
        """Copy the estimated settings from the unknowns into the fit, and return whether a tap has moved."""
        before = fit.settings[taps]
        fit.settings[free] = fit.iterate.x[self.layout.setting_variable[free]]
        return bool(np.abs(fit.settings[taps] - before).max(initial=0) > 10 * TOLERANCE_PU)

    def _admittances_at(self, settings: Floats) -> tuple[Complexes, Complexes]:
        """Return the elements' admittances at these settings, and their derivatives by the settings."""
        key = settings.tobytes()
        if key != self._admittances[0]:
            feeder = self.layout.topology.feeder
            slopes = np.empty(len(feeder.elements.varying), np.complex128)
            self._admittances = key, feeder.admittances(settings, slopes), slopes
        return self._admittances[1:]

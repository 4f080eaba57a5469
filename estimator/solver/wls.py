"""Weighted least squares by Gauss-Newton, with the normalised residual of every reading."""

from __future__ import annotations

import math
from functools import cached_property, lru_cache

import numpy as np

from ...grid.arrays import Bools, Floats, sum_at
from ...grid.telemetry.scans import Scan
from ..observability import Observability
from ..options import Method
from . import kernels
from .anderson import Anderson
from .gain import Gain
from .kernels import DIVERGED_STEP
from .model import MeasurementModel
from .phasor_start import phasor_start
from .readings import Readings, to_readings
from .rows import AMMETER

MAX_ITERATIONS = 25
MAX_DECOUPLED_ITERATIONS = 100
MAX_STEPS_ON_ONE_GAIN = 8
# The quick start takes so many steps on the gain of the flat start, and then may factorise so many new gains.
QUICK_START_STEPS = 5
QUICK_START_GAINS = 4
TOLERANCE = 1e-7
# The tolerance of the first stage, which only has to settle which way the currents flow.
ROUGH_TOLERANCE = 1e-2
# A gain matrix serves while no state is further than this from where it was taken.
GAIN_REACH = 0.015
# So many sets of available rows keep their observability analysis.
CACHED_ANALYSES = 32


class Solver:
    """A measurement model, with what is worth keeping from scan to scan.

    `last_good_fit` is where the next fit on this model starts. The estimator sets it.
    """

    def __init__(self, model: MeasurementModel) -> None:
        self.model = model
        self.last_good_fit: Fit | None = None
        self._readings: Readings | None = None
        self._last_analysis: tuple[Bools, Observability] | None = None
        self._flat_gain: Gain | None = None
        self._analyse = lru_cache(CACHED_ANALYSES)(lambda rows: Observability(model, np.frombuffer(rows, np.bool_)))

    def read(self, scan: Scan) -> Readings:
        """Return the readings of a scan, which share what has not changed with those of the scan before."""
        self._readings = to_readings(self.model, scan, self._readings)
        return self._readings

    def observability(self, available: Bools) -> Observability:
        """Return the observability analysis of the `available` rows. That array must not be changed afterwards."""
        if self._last_analysis is None or self._last_analysis[0] is not available:
            self._last_analysis = available, self._analyse(available.tobytes())
        return self._last_analysis[1]

    def flat_gain(self, observability: Observability, sigma: Floats) -> Gain:
        """Return the gain at the flat start, which depends on no reading.

        It leaves out the ammeters, and the current phasors, which turn with the angles.
        """
        gain = self._flat_gain
        if gain is None or gain.observability is not observability or gain.sigma is not sigma:
            active = observability.active & (self.model.form < AMMETER)
            gain = self._flat_gain = Gain(observability, sigma, self.model.flat_start, active)
        return gain


class Fit:
    """The state `x` that best fits the available readings, with its residuals and their statistics.

    It tries in turn the state of the fit `start`, a linear estimate if there are phasors, and a flat start. If
    Gauss-Newton does not converge, the residuals are those of one linear step from the start. An error large enough
    to prevent convergence still stands out there.

    `objective` is J, the weighted sum of the squared residuals, and `largest_residual` is the largest normalised one.
    """

    def __init__(self, solver: Solver, readings: Readings, start: Fit | None) -> None:
        self.model = model = solver.model
        self.readings = readings
        self.observability = observability = solver.observability(readings.available)
        self.degrees_of_freedom = observability.degrees_of_freedom
        self.residual: Floats = np.empty(model.size)
        self.gain: Gain
        self.x: Floats
        self._z: Floats
        self._solver = solver
        # Free taps change the coefficients at every step, and the sequential methods alternate between parts.
        self._can_reuse_gain = model.method is Method.JOINT and not len(model.free_taps)

        self.converged = start is not None and self._solve_from_fit(start)
        if not self.converged and len(observability.angle_rows) and model.method is not Method.DECOUPLED:
            self.converged = self._solve_from_phasors()
        if not self.converged:
            self.converged = self._solve_from_flat()
        # The solver keeps its last good fit, and that cycle would hold a dropped model until a full collection.
        del self._solver

        self._method_residual = self.residual
        self._method_z = self._z
        if self.converged and model.method is Method.DECOUPLED:
            self._take_residuals_of_full_step()
        self.objective, self.largest_residual = kernels.fit_statistics(
            self.residual, self._z, self.gain.weight, self.gain.residual_scale, model.first_constraint
        )

    @cached_property
    def normalised(self) -> Floats:
        """The normalised residuals, with their signs, and zero for rows that are not active.

        That of a constraint is its normalised Lagrange multiplier.
        """
        return np.asarray(np.nan_to_num(self.residual * self.gain.residual_scale) * self.gain.active, np.float64)

    @property
    def fitted(self) -> Floats:
        """The estimate h(x) of each row."""
        return np.asarray(self._method_z - self._method_residual, np.float64)

    def _solve_from_fit(self, start: Fit) -> bool:
        """Start from an earlier fit, if it solved for the same states, and return whether that converged."""
        has_same_rows = start.observability is self.observability
        if not start.converged or not (
            has_same_rows or (start.observability.pinned == self.observability.pinned).all()
        ):
            return False
        self._start_at(start.x)
        if not has_same_rows:
            # A long first step makes the later ones seem to shrink faster than they go on to.
            return self._converge(tolerance=TOLERANCE / 10)
        return self._converge(start.gain if start.gain.sigma is self.readings.sigma else None)

    def _solve_from_phasors(self) -> bool:
        self._start_at(self.model.flat_start)
        self.x = phasor_start(self.observability, self.readings, self.x)
        return self._converge_stepwise(ROUGH_TOLERANCE, self._rows_without_ammeters()) and self._converge()

    def _solve_from_flat(self) -> bool:
        """Start flat, and return whether that converged. Ammeters wait until the currents' directions are settled."""
        model = self.model
        self._start_at(model.flat_start)
        if model.method is Method.DECOUPLED:
            if self._converge():
                return True
            self._step_once_from(model.flat_start)
            return False

        # The shared gain of the flat start lacks the current phasors, without which it may be singular.
        if self._can_reuse_gain and not len(self.observability.angle_rows):
            flat_gain = self._solver.flat_gain(self.observability, self.readings.sigma)
            remaining, _ = self._iterate(flat_gain, QUICK_START_STEPS, ROUGH_TOLERANCE / 4)
            if remaining < 5 * ROUGH_TOLERANCE and self._converge(max_gains=QUICK_START_GAINS):
                return True
            self._start_at(model.flat_start)

        # On a stiff grid the angles must be found first, from P and the phasors alone.
        without_ammeters = self._rows_without_ammeters()
        angle_rows = without_ammeters & (model.is_p_angle_row | (model.form > AMMETER))
        self._iterate(self._new_gain(angle_rows, self.observability.derivatives & model.is_angle_derivative))
        if not self._converge_stepwise(ROUGH_TOLERANCE, without_ammeters):
            self._step_once_from(model.flat_start, without_ammeters)
            return False
        rough_state = self.x.copy()
        if self._converge():
            return True
        self._step_once_from(rough_state)
        return False

    def _rows_without_ammeters(self) -> Bools:
        return np.asarray(self.observability.active & (self.model.form != AMMETER))

    def _start_at(self, x: Floats) -> None:
        """Set the state to a copy of x, with each island turned to its measured angles if it has any."""
        self.x = x.copy()
        self._z = self.readings.z.copy()
        self._last_step = math.inf
        rows = self.observability.angle_rows
        if len(rows):
            model = self.model
            island = model.topology.island
            node = model.topology.section_node[model.points.element[rows]]
            offsets = np.exp(1j * (np.radians(self._z[rows]) - self.x[model.node_blocks[node], 1]))
            self.x[model.node_blocks, 1] += np.angle(sum_at(island[node], offsets, model.topology.island_count))[island]

    def _step_once_from(self, x: Floats, active: Bools | None = None) -> None:
        """Leave the residuals of one linear step from x, for a fit that has not converged."""
        self._start_at(x)
        self._iterate(self._new_gain(active))

    def _take_residuals_of_full_step(self) -> None:
        """Replace the residuals of the decoupled method, which carry what its matrices leave out, for the tests."""
        self.gain = self._new_gain(derivatives=~self.observability.pinned[self.model.rows.column])
        self.residual = np.empty_like(self._z)
        self._z = self._z.copy()
        self.gain.iterate(self.x.copy(), self._z, self.residual)

    def _new_gain(self, active: Bools | None = None, derivatives: Bools | None = None) -> Gain:
        self.model.follow_taps(self.x)
        return Gain(self.observability, self.readings.sigma, self.x, active, derivatives)

    def _iterate(
        self,
        gain: Gain,
        max_steps: int = 1,
        tolerance: float = 0.0,
        part: Bools | None = None,
        renew_jacobian: bool = False,
    ) -> tuple[float, float]:
        """Step the state with this gain. Return the error that remains, and the distance from the gain's own state."""
        self.model.follow_taps(self.x)
        self.gain = gain
        self._last_step, remaining, distance = gain.iterate(
            self.x, self._z, self.residual, max_steps, tolerance, part=part, renew_jacobian=renew_jacobian
        )
        return remaining, distance

    def _converge(
        self, gain: Gain | None = None, max_gains: int = MAX_ITERATIONS, tolerance: float = TOLERANCE
    ) -> bool:
        """Iterate on all active rows, with `gain` for as long as it serves, and return whether that converged."""
        if not self._can_reuse_gain:
            return self._converge_stepwise(TOLERANCE)
        for _ in range(max_gains):
            gain = gain or self._new_gain()
            remaining, distance = self._iterate(gain, MAX_STEPS_ON_ONE_GAIN, tolerance, renew_jacobian=True)
            if remaining < tolerance and distance < GAIN_REACH:
                return self._has_positive_voltages()
            if self._last_step > DIVERGED_STEP:
                break
            gain = None
        return False

    def _converge_stepwise(self, tolerance: float, active: Bools | None = None) -> bool:
        """Iterate one step at a time, and return whether that converged.

        The sequential methods take one part at a time, the DC part first (Prais, IV.4).
        """
        model = self.model
        if model.method is Method.DECOUPLED:
            return self._converge_decoupled(tolerance)
        dc_rows = model.is_dc_row
        ac_rows = ~dc_rows
        if model.method is Method.SEPARATE and active is not None:
            # The first DC solution is without taps, whose model needs the AC voltages.
            self._converge_part(dc_rows, active & ~model.is_converter_tap_row, tolerance)
        for _ in range(MAX_ITERATIONS):
            if model.method is Method.SEPARATE:
                errors = [self._converge_part(part, active, tolerance) for part in (ac_rows, dc_rows)]
            else:
                gain = self._new_gain(active)
                parts = (None,) if model.method is Method.JOINT else (dc_rows, ac_rows)
                errors = [self._iterate(gain, part=part)[0] for part in parts]
            if max(errors) < tolerance:
                return self._has_positive_voltages()
            if not max(errors) < DIVERGED_STEP:
                break
        return False

    def _converge_part(self, part: Bools, active: Bools | None, tolerance: float) -> float:
        """Iterate on the AC or the DC rows alone, and return the error that remained after the first step."""
        errors = [self._iterate(self._new_gain(active), part=part)[0]]
        while tolerance <= errors[-1] < DIVERGED_STEP and len(errors) < MAX_ITERATIONS:
            errors.append(self._iterate(self._new_gain(active), part=part)[0])
        return errors[0]

    def _converge_decoupled(self, tolerance: float) -> bool:
        """Step the DC part, the P-angle half and the Q-V half in turn, and return whether that converged."""
        model = self.model
        ac_rows = ~model.is_dc_row
        parts = (model.is_dc_row, ac_rows & model.is_p_angle_row, ac_rows & ~model.is_p_angle_row)
        gain = self._solver.flat_gain(self.observability, self.readings.sigma)
        multipliers = self._z[model.first_constraint :]
        state_count = self.x.size
        anderson = Anderson()
        for _ in range(MAX_DECOUPLED_ITERATIONS):
            before = np.concatenate((self.x.ravel(), multipliers))
            gain = self._decoupled_gain(gain)
            errors = [self._iterate(gain, part=part)[0] for part in parts if part.any()]
            if max(errors) < tolerance:
                return self._has_positive_voltages()
            if not max(errors) < DIVERGED_STEP:
                break
            after = np.concatenate((self.x.ravel(), multipliers))
            mixed = anderson.accelerate(after, (after - before)[:state_count] * model.scratch.scale.ravel())
            self.x[:] = mixed[:state_count].reshape(-1, 2)
            multipliers[:] = mixed[state_count:]
        return False

    def _decoupled_gain(self, gain: Gain) -> Gain:
        """Return `gain`, or a new one if the converters have moved. The AC matrices stay those of the flat start."""
        model = self.model
        x = self.x.copy()
        x[model.node_blocks] = model.flat_start[model.node_blocks]
        x[model.tap_blocks] = 0.0
        distance = np.abs((x - gain.x) * model.scratch.scale)[model.converter_blocks].max(initial=0)
        return Gain(self.observability, self.readings.sigma, x) if distance > GAIN_REACH else gain

    def _has_positive_voltages(self) -> bool:
        return kernels.are_positive(self.x, self.observability.observable_blocks)

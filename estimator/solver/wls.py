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
from .model import MeasurementModel
from .phasor_start import phasor_start
from .readings import Readings, to_readings

MAX_ITERATIONS, MAX_DECOUPLED_ITERATIONS = 25, 100
TOLERANCE, ROUGH = 1e-7, 1e-2
# A Jacobian serves while no state is further than this from where it was taken.
NEAR = 0.015


class Solver:
    """A model, with what is worth keeping from scan to scan."""

    def __init__(self, model: MeasurementModel) -> None:
        self.model = model
        self.last: Fit | None = None
        self._readings: Readings | None = None
        self._seen: tuple[Bools, Observability] | None = None
        self._flat: Gain | None = None
        self._analyse = lru_cache(32)(lambda rows: Observability(model, np.frombuffer(rows, np.bool_)))

    def read(self, scan: Scan) -> Readings:
        self._readings = to_readings(self.model, scan, self._readings)
        return self._readings

    def observability(self, available: Bools) -> Observability:
        """`available` must not be changed afterwards."""
        if self._seen is None or self._seen[0] is not available:
            self._seen = available, self._analyse(available.tobytes())
        return self._seen[1]

    def flat_gain(self, seen: Observability, sigma: Floats) -> Gain:
        """It depends on no reading. Ammeters are left out, and phasors of currents, which turn with the angles."""
        if self._flat is None or self._flat.seen is not seen or self._flat.sigma is not sigma:
            self._flat = Gain(seen, sigma, self.model.flat_start, seen.active & (self.model.form < kernels.AMMETER))
        return self._flat


class Fit:
    """The state `x` that best fits the rows that are `available`.

    If Gauss-Newton does not converge, the residuals are those of one linear step from the start. An error large
    enough to do that still stands out there.
    """

    def __init__(self, solver: Solver, readings: Readings, start: Fit | None) -> None:
        self.model, self.readings, self._solver = solver.model, readings, solver
        self.seen = seen = solver.observability(readings.available)
        self.residual: Floats = np.empty(self.model.size)
        self.gain: Gain
        self.x: Floats
        self._z: Floats
        self._plain = solver.model.method is Method.JOINT and not len(self.model.free_taps)
        self.converged = False
        if start is not None and start.converged and (start.seen is seen or (start.seen.pinned == seen.pinned).all()):
            self._begin(start.x)
            kept = start.gain if start.seen is seen and start.gain.sigma is readings.sigma else None
            # A long first step makes the later ones seem to shrink faster than they go on to.
            self.converged = self._finish(kept, tolerance=TOLERANCE if start.seen is seen else TOLERANCE / 10)
        if not self.converged and len(seen.angle_rows) and self.model.method is not Method.DECOUPLED:
            self.converged = self._from_phasors()
        if not self.converged:
            self._from_flat()
        self._own_residual, self._own_z = self.residual, self._z
        if self.converged and self.model.method is Method.DECOUPLED:
            # Its residuals carry what its matrices leave out, so the tests take those of one full linear step from it.
            self.gain, self.residual, self._z = (
                self._gain(keep=~seen.pinned[self.model.rows.column]),
                np.empty_like(self._z),
                self._z.copy(),
            )
            self.gain.descend(self.x.copy(), self._z, self.residual, 1, 0.0, None, False)
        gain = self.gain
        self.objective, self.worst = kernels.judge(
            self.residual, self._z, gain.weight, gain.residual_scale, self.model.first_equation
        )
        self.freedom = seen.freedom
        del self._solver  # which keeps its last fit: a cycle would hold a dropped model until a full collection

    @cached_property
    def normalised(self) -> Floats:
        """Signed, and zero for rows that are not active. An equation's is its normalised Lagrange multiplier."""
        return np.asarray(np.nan_to_num(self.residual * self.gain.residual_scale) * self.gain.active, np.float64)

    @property
    def fitted(self) -> Floats:
        """h(x)."""
        return np.asarray(self._own_z - self._own_residual, np.float64)

    def _begin(self, x: Floats) -> None:
        """Where angles are measured, each island is first turned to them."""
        self.x, self._z, self._size = x.copy(), self.readings.z.copy(), math.inf
        if len(rows := self.seen.angle_rows):
            model, island = self.model, self.model.topology.island
            node = model.topology.section_node[model.points.element[rows]]
            apart = np.exp(1j * (np.radians(self._z[rows]) - self.x[model.ac[node], 1]))
            self.x[model.ac, 1] += np.angle(sum_at(island[node], apart, model.topology.islands))[island]

    def _descend(
        self, gain: Gain, most: int, tolerance: float, part: Bools | None = None, renew: bool = False
    ) -> tuple[float, float]:
        self.model.follow_taps(self.x)
        self.gain = gain
        self._size, left, away = gain.descend(self.x, self._z, self.residual, most, tolerance, part, renew)
        return left, away

    def _gain(self, active: Bools | None = None, keep: Bools | None = None) -> Gain:
        self.model.follow_taps(self.x)
        return Gain(self.seen, self.readings.sigma, self.x, active, keep)

    def _from_phasors(self) -> bool:
        self._begin(self.model.flat_start)
        self.x = phasor_start(self.seen, self.readings, self.x)
        return self._by_parts(ROUGH, self.seen.active & (self.model.form != kernels.AMMETER)) and self._finish(None)

    def _from_flat(self) -> None:
        """Ammeters wait until it is settled which way the currents flow."""
        model, seen = self.model, self.seen
        self._begin(model.flat_start)
        # The shared gain of the flat start lacks the current phasors, without which it may be singular.
        if self._plain and not len(seen.angle_rows):
            flat = self._solver.flat_gain(seen, self.readings.sigma)
            if self._descend(flat, 5, ROUGH / 4)[0] < 5 * ROUGH and self._finish(None, 4):
                self.converged = True
                return
            self._begin(model.flat_start)
        elif self.model.method is Method.DECOUPLED:
            self.converged = self._finish(None)
            if not self.converged:
                self._begin(model.flat_start)
                self._descend(self._gain(), 1, 0.0)
            return
        # On a stiff grid the angles must be found first, from P and the phasors alone.
        without, angles = seen.active & (model.form != kernels.AMMETER), seen.keep & model.is_angle
        self._descend(self._gain(without & (model.by_angle | (model.form > kernels.AMMETER)), angles), 1, 0.0)
        if self._by_parts(ROUGH, without):
            rough = self.x.copy()
            self.converged = self._finish(None)
            if not self.converged:
                self._begin(rough)
                self._descend(self._gain(), 1, 0.0)
        else:
            self._begin(model.flat_start)
            self._descend(self._gain(without), 1, 0.0)

    def _finish(self, gain: Gain | None, most: int = MAX_ITERATIONS, tolerance: float = TOLERANCE) -> bool:
        if not self._plain:
            return self._by_parts(TOLERANCE)
        for _ in range(most):
            left, away = self._descend(gain or self._gain(), 8, tolerance, renew=True)
            if left < tolerance and away < NEAR:
                return self._upright()
            if self._size > 1e3:
                break
            gain = None
        return False

    def _by_parts(self, tolerance: float, active: Bools | None = None) -> bool:
        """One step at a time, and for the sequential methods one part at a time, the DC part first (Prais, IV.4)."""
        model, method, gain = self.model, self.model.method, None
        on_dc, on_ac = model.on_dc, ~model.on_dc
        if method is Method.SEPARATE and active is not None:
            # The first DC solution is without taps, whose model needs the AC voltages.
            self._converge(on_dc, active & ~model.is_tap, tolerance)
        accelerator = Anderson()
        for _ in range(MAX_DECOUPLED_ITERATIONS if method is Method.DECOUPLED else MAX_ITERATIONS):
            before = np.concatenate((self.x.ravel(), self._z[model.first_equation :]))
            if method is Method.SEPARATE:
                sizes = [self._converge(part, active, tolerance) for part in (on_ac, on_dc)]
            elif method is Method.DECOUPLED:
                gain, halves = self._decoupled_gain(gain), (on_ac & model.by_angle, on_ac & ~model.by_angle)
                sizes = [self._descend(gain, 1, 0.0, part)[0] for part in (on_dc, *halves) if part.any()]
            else:
                gain, parts = self._gain(active), (None,) if method is Method.JOINT else (on_dc, on_ac)
                sizes = [self._descend(gain, 1, 0.0, part)[0] for part in parts]
            if max(sizes) < tolerance:
                return self._upright()
            if not max(sizes) < 1e3:
                break
            if method is Method.DECOUPLED:
                after = np.concatenate((self.x.ravel(), self._z[model.first_equation :]))
                after = accelerator.next(after, (after - before)[: self.x.size] * model.scratch.scale.ravel())
                self.x[:], self._z[model.first_equation :] = after[: self.x.size].reshape(-1, 2), after[self.x.size :]
        return False

    def _converge(self, part: Bools, active: Bools | None, tolerance: float) -> float:
        """Returns the size of the first step."""
        sizes = [self._descend(self._gain(active), 1, 0.0, part)[0]]
        while tolerance <= sizes[-1] < 1e3 and len(sizes) < MAX_ITERATIONS:
            sizes.append(self._descend(self._gain(active), 1, 0.0, part)[0])
        return sizes[0]

    def _decoupled_gain(self, gain: Gain | None) -> Gain:
        """The AC matrices are those of the flat start. The DC one follows its state."""
        model, at = self.model, self.x.copy()
        at[model.ac], at[model.tap_blocks] = model.flat_start[model.ac], 0.0
        gain = gain or self._solver.flat_gain(self.seen, self.readings.sigma)
        moved = np.abs((at - gain.x) * model.scratch.scale)[model.converters].max(initial=0) > NEAR
        return Gain(self.seen, self.readings.sigma, at) if moved else gain

    def _upright(self) -> bool:
        return kernels.are_positive(self.x, self.seen.known_blocks)

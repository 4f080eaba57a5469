"""Joint AC/DC weighted least squares by Gauss-Newton, with the normalised residual of every reading."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..grid.arrays import Bools, Floats
from ..grid.points import Kind
from ..grid.scans import Scan
from . import kernels
from .model import MeasurementModel
from .observability import Observability, analyse

MAX_ITERATIONS = 25
KNEE_SIGMAS = 5.0
# The equations that always hold are weighted as meters this much better than the best real one of their kind.
EQUATION_SIGMA = 0.1
# A reading is critical, and its error cannot show, if less than this share of its variance reaches its residual.
CRITICAL_SHARE = 1e-5


@dataclass(frozen=True)
class Readings:
    """A scan as the rows of a model expect it."""

    z: Floats
    sigma: Floats
    available: Bools


def to_readings(model: MeasurementModel, scan: Scan) -> Readings:
    points, count = scan.points, len(scan.points)
    z, sigma, available = np.zeros(model.size), np.ones(model.size), model.in_use.copy()
    available[:count] &= scan.usable
    z[:count] = np.where(scan.usable, np.clip(scan.values, -1e12, 1e12), 0.0)
    sigma[:count] = np.where(scan.sigma > 0, scan.sigma, 1.0)
    for leader, members in model.merged.items():
        z[leader], sigma[leader] = z[members].sum(), np.linalg.norm(sigma[members])
        available[leader] = scan.usable[members].all()

    # As in Prais, the control angle enters by its cosine, in which the converter's equation is smooth.
    angles = points.of(Kind.CONVERTER_ANGLE)
    angle, spread = np.radians(z[angles]), np.radians(sigma[angles])
    z[angles], sigma[angles] = np.cos(angle), spread * np.hypot(np.sin(angle), spread)
    ammeters = points.of(Kind.I_FLOW)
    current, knee = z[ammeters], KNEE_SIGMAS * sigma[ammeters]
    z[ammeters] = np.where(np.abs(current) >= knee, current, (current**2 + knee**2) / (2 * knee))

    power = sigma[:count][points.mask(Kind.P_FLOW, Kind.Q_FLOW, Kind.P_INJ, Kind.Q_INJ)]
    sigma[count:] = EQUATION_SIGMA * (power.min() if len(power) else 0.01 * model.grid.base_mva)
    sigma[model.dc_equations] = EQUATION_SIGMA * sigma[:count][
        points.mask(Kind.DC_LINE_CURRENT, Kind.CONVERTER_CURRENT)
    ].min(initial=10.0)
    return Readings(z, sigma, available)


class Fit:
    """The state that best fits the `active` rows.

    If Gauss-Newton does not converge, the residuals are those of one linear step from the start. An error large
    enough to do that still stands out there.
    """

    def __init__(self, solver: Solver, readings: Readings, available: Bools, start: Fit | None) -> None:
        self.model, self.readings = solver.model, readings
        self.seen = solver.observability(available.tobytes())
        self.active: Bools = available & self.seen.relevant
        self._weight = self.active / readings.sigma**2
        self._knee, self._work = KNEE_SIGMAS * readings.sigma, self.model.new_work()
        self.iterations = 0
        warm = start is not None and start.converged and np.array_equal(start.seen.pinned, self.seen.pinned)
        self.converged: bool = warm and start is not None and self._iterate(start.x, self._weight, kernels.TOLERANCE)
        if not self.converged:
            self._from_flat()
        self.objective = float(self._weight @ self.residual**2)
        self.freedom = int(self.active.sum() - (~self.seen.pinned).sum())

    def _from_flat(self) -> None:
        """The angles are found first, from P alone. Ammeters wait until it is settled which way the currents flow."""
        model = self.model
        flat, weight = model.flat_start.copy(), self._weight * (model.form != kernels.AMMETER)
        but_angles = np.ones_like(self.seen.pinned)
        but_angles[model.ac, 1] = self.seen.pinned[model.ac, 1]
        self._step_from(flat, weight * (model.form == kernels.ACTIVE), but_angles)
        if self._iterate(flat, weight, 1e-2):
            rough = self.x
            self.converged = self._iterate(rough, self._weight, kernels.TOLERANCE)
            if not self.converged:
                self._step_from(rough.copy(), self._weight)
        else:
            self._weight, self.active = weight, weight > 0
            self._step_from(model.flat_start.copy(), weight)

    def _iterate(self, start: Floats, weight: Floats, tolerance: float) -> bool:
        self.x: Floats = start.copy()
        for _ in range(MAX_ITERATIONS):
            self.iterations += 1
            size = self._step_from(self.x, weight)
            if size < tolerance:
                return bool((self.x[self.model.ac[self.seen.known], 0] > 0).all())
            if size > 1e3:
                break
        return False

    def _step_from(self, x: Floats, weight: Floats, pinned: Bools | None = None) -> float:
        model, work, pinned = self.model, self._work, self.seen.pinned if pinned is None else pinned
        kernels.linearise(model.rows, model.pattern, x, self._knee, pinned, weight, 0.0, work)
        self.residual: Floats = self.readings.z - work.h
        kernels.project(model.rows, model.pattern, weight, self.residual, work)
        return kernels.take_step(x, work.step, model.scale, model.guarded)

    @cached_property
    def _variances(self) -> tuple[Floats, Floats]:
        inverse, variance = np.empty_like(self._work.gain), np.empty(self.model.size)
        kernels.variances(self.model.rows, self.model.pattern, self._work, inverse, variance)
        return inverse[len(self.model.pattern.row) :, ::3], variance

    @property
    def state_sigma(self) -> Floats:
        return np.sqrt(np.abs(self._variances[0]))

    @cached_property
    def residual_sigma(self) -> Floats:
        """Infinite where the residual says nothing. A row that was left out differs from the fit by both variances."""
        own = self.readings.sigma**2
        variance = own + np.where(self.active, -1, 1) * self._variances[1]
        return np.sqrt(np.where((variance > CRITICAL_SHARE * own) & self.seen.relevant, variance, np.inf))

    @cached_property
    def normalised(self) -> Floats:
        """Signed, and zero for rows that are not active."""
        return np.asarray(np.nan_to_num(self.residual / self.residual_sigma) * self.active, np.float64)

    def correlations(self, row: int) -> Floats:
        """Of every active row's residual with this row's."""
        column = np.zeros(self.model.size)
        column[row] = self.readings.sigma[row] ** 2
        kernels.project(self.model.rows, self.model.pattern, self._weight, column, self._work)
        return np.asarray(column / (self.residual_sigma * self.residual_sigma[row]) * self.active, np.float64)


class Solver:
    """A model, with what is worth keeping from scan to scan."""

    def __init__(self, model: MeasurementModel) -> None:
        self.model = model
        self.last: Fit | None = None

        @lru_cache(maxsize=32)
        def observability(available: bytes) -> Observability:
            return analyse(model, np.frombuffer(available, np.bool_))

        self.observability = observability

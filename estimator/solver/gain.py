"""The measurement model made linear at one state: its Jacobian, the factors of its gain matrix, and its variances."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...grid.arrays import Bools, Floats
from ..observability import Observability
from . import kernels
from .readings import KNEE_SIGMAS

# With less of its variance than this in its residual, a reading could be 150 sigmas off and not show.
UNCHECKED_SHARE = 1e-3


class Gain:
    """It does not change, so the fits of many scans can share it. `active` and `keep` narrow those of `seen`."""

    def __init__(
        self, seen: Observability, sigma: Floats, x: Floats, active: Bools | None = None, keep: Bools | None = None
    ) -> None:
        self.model = model = seen.model
        self.seen, self.sigma, self.x = seen, sigma, x.copy()
        self.active: Bools = seen.active if active is None else active
        self.weight, self.knee = self.active / (sigma * sigma), KNEE_SIGMAS * sigma
        self.jacobian, self.factors = model.new_matrices()
        arrays = (x, self.knee, seen.keep if keep is None else keep, self.weight, 0.0, self.jacobian, self.factors)
        kernels.linearise(model.rows, model.pattern, model.scratch, *arrays)

    def descend(
        self,
        x: Floats,
        z: Floats,
        residual: Floats,
        most: int,
        tolerance: float,
        part: Bools | None,
        renew: bool,
    ) -> tuple[float, float, float]:
        """As `kernels.descend`, with the rows of `part` alone."""
        model, weight = self.model, self.weight if part is None else self.weight * part
        return kernels.descend(
            model.rows, model.pattern, model.scratch, self.jacobian, self.factors, weight, self.knee, self.x,
            x, z, residual, model.first_equation, most, tolerance, renew,
        )  # fmt: skip

    @cached_property
    def _variances(self) -> tuple[Floats, Floats]:
        model, inverse, variance = self.model, np.empty_like(self.factors), np.empty(self.model.size)
        kernels.variances(model.rows, model.pattern, self.jacobian, self.factors, inverse, variance)
        return np.sqrt(np.abs(inverse[len(model.pattern.row) :, ::3])), variance

    @property
    def state_sigma(self) -> Floats:
        return self._variances[0]

    @property
    def row_sigma(self) -> Floats:
        """Of each row's estimate."""
        return np.sqrt(np.abs(self._variances[1]))

    @cached_property
    def residual_scale(self) -> Floats:
        """One over each residual's deviation, or zero where the residual says nothing."""
        scale = np.empty(self.model.size)
        kernels.residual_scales(self.sigma, self.weight, self._variances[1], self.seen.relevant, scale)
        return scale

    @cached_property
    def critical(self) -> tuple[str, ...]:
        points = self.model.points
        rows = (self.active & (self.weight * self._variances[1] > 1 - UNCHECKED_SHARE))[: len(points)].nonzero()[0]
        return tuple(points[k].name for k in rows.tolist())

    def correlations(self, row: int) -> Floats:
        """Of every active row's residual with this row's."""
        model, column, scale = self.model, np.zeros(self.model.size), self.residual_scale
        column[row] = self.sigma[row] ** 2
        kernels.project(model.rows, model.pattern, self.jacobian, self.factors, self.weight, column, model.scratch.step)
        return np.asarray(column * scale * scale[row] * self.active, np.float64)

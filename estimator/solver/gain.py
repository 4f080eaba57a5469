"""The measurement model linearised at one state: its Jacobian, the factors of its gain matrix, and its variances."""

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
    """The Jacobian and the factorised gain matrix at the state `x`.

    It does not change, so the fits of many scans can share it. `active` and `derivatives`, if given, narrow the rows
    and the derivatives that `observability` allows.
    """

    def __init__(
        self,
        observability: Observability,
        sigma: Floats,
        x: Floats,
        active: Bools | None = None,
        derivatives: Bools | None = None,
    ) -> None:
        self.model = model = observability.model
        self.observability = observability
        self.sigma = sigma
        self.x = x.copy()
        self.active: Bools = observability.active if active is None else active
        self.weight = self.active / (sigma * sigma)
        self.knee = KNEE_SIGMAS * sigma
        self.jacobian, self.factors = model.new_matrices()
        kernels.linearise(
            rows=model.rows,
            pattern=model.pattern,
            scratch=model.scratch,
            x=x,
            knee=self.knee,
            derivatives=observability.derivatives if derivatives is None else derivatives,
            weight=self.weight,
            pivot_floor=0.0,
            jacobian=self.jacobian,
            gain=self.factors,
        )

    def iterate(
        self,
        x: Floats,
        z: Floats,
        residual: Floats,
        max_steps: int = 1,
        tolerance: float = 0.0,
        part: Bools | None = None,
        renew_jacobian: bool = False,
    ) -> tuple[float, float, float]:
        """Run `kernels.iterate` with this gain matrix, on the rows of `part` alone if that is given."""
        model = self.model
        return kernels.iterate(
            rows=model.rows,
            pattern=model.pattern,
            scratch=model.scratch,
            jacobian=self.jacobian,
            gain=self.factors,
            weight=self.weight if part is None else self.weight * part,
            knee=self.knee,
            linearised_at=self.x,
            x=x,
            z=z,
            residual=residual,
            first_constraint=model.first_constraint,
            max_steps=max_steps,
            tolerance=tolerance,
            renew_jacobian=renew_jacobian,
        )

    @cached_property
    def _state_sigma_and_row_variance(self) -> tuple[Floats, Floats]:
        model = self.model
        inverse = np.empty_like(self.factors)
        row_variance = np.empty(model.size)
        kernels.variances(model.rows, model.pattern, self.jacobian, self.factors, inverse, row_variance)
        # The diagonal blocks come last, and the first and the fourth number of each are on the diagonal.
        state_variance = inverse[len(model.pattern.row) :, ::3]
        return np.sqrt(np.abs(state_variance)), row_variance

    @property
    def state_sigma(self) -> Floats:
        """The standard deviation of each state."""
        return self._state_sigma_and_row_variance[0]

    @property
    def _row_variance(self) -> Floats:
        return self._state_sigma_and_row_variance[1]

    @property
    def row_sigma(self) -> Floats:
        """The standard deviation of each row's estimate."""
        return np.sqrt(np.abs(self._row_variance))

    @cached_property
    def residual_scale(self) -> Floats:
        """One over each residual's standard deviation, or zero where the residual says nothing."""
        scale = np.empty(self.model.size)
        kernels.residual_scales(self.sigma, self.weight, self._row_variance, self.observability.relevant, scale)
        return scale

    @cached_property
    def critical(self) -> tuple[str, ...]:
        """The names of the critical measurements, whose errors would not show in any residual."""
        points = self.model.points
        is_critical = self.active & (self.weight * self._row_variance > 1 - UNCHECKED_SHARE)
        return tuple(points[row].name for row in is_critical[: len(points)].nonzero()[0].tolist())

    def correlations(self, row: int) -> Floats:
        """Return the correlation of every active row's residual with the residual of this row."""
        model = self.model
        scale = self.residual_scale
        covariance = np.zeros(model.size)
        covariance[row] = self.sigma[row] ** 2
        kernels.project(
            rows=model.rows,
            pattern=model.pattern,
            jacobian=self.jacobian,
            gain=self.factors,
            weight=self.weight,
            residual=covariance,
            step=model.scratch.step,
        )
        return np.asarray(covariance * scale * scale[row] * self.active, np.float64)

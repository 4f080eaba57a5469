"""Finding gross errors by their normalised residuals, one at a time."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, ndtri

from ..grid.scans import Scan
from .wls import Fit, Solver, to_readings

# The chance that a clean scan fails the residual test, however many meters it has, and the J test.
RESIDUAL_FALSE_ALARM = 1e-3
OBJECTIVE_FALSE_ALARM = 1e-4
# Two explanations cannot be told apart if their J differs by less: a likelihood ratio of about 100.
TIE = 9.0
# So many rejected flows on one branch mean that the branch is not as modelled, as during a fault on it.
TOO_MANY_ON_A_BRANCH = 4


@dataclass(frozen=True)
class Screening:
    """The last fit, and the errors taken out before it. Each is one row, or several that the data cannot tell apart."""

    first: Fit
    fit: Fit
    errors: list[list[int]]
    consistent: bool

    @property
    def price(self) -> float:
        """What one more assumed error must gain in J."""
        return threshold(self.first) ** 2

    @property
    def cost(self) -> float:
        if not self.fit.converged:
            return math.inf
        return self.fit.objective - self.fit.freedom + self.price * len(self.errors)


def threshold(fit: Fit) -> float:
    return float(-ndtri(RESIDUAL_FALSE_ALARM / (2 * max(int(fit.active.sum()), 10))))


def screen(solver: Solver, scan: Scan, most_errors: int) -> Screening:
    readings = to_readings(solver.model, scan)
    available, errors = readings.available.copy(), list[list[int]]()
    first = fit = Fit(solver, readings, available, solver.last)
    limit = threshold(first)
    while np.abs(fit.normalised).max() > limit:
        if len(errors) >= most_errors or not (suspects := _suspects(fit)):
            return Screening(first, fit, errors, False)
        errors.append(suspects)
        available[suspects] = False
        fit = Fit(solver, readings, available, fit if fit.converged else solver.last)

    # An error can push a sound neighbour over the limit first; such a meter agrees with the final state.
    agrees = (
        (np.abs(fit.residual) < limit * fit.residual_sigma) & np.isfinite(fit.residual_sigma) if errors else available
    )
    if fit.converged and (innocent := [rows for rows in errors if agrees[rows].all()]):
        available[np.concatenate(innocent)] = True
        again = Fit(solver, readings, available, fit)
        if again.converged and np.abs(again.normalised).max() <= limit:
            fit, errors = again, [rows for rows in errors if rows not in innocent]

    passes = fit.freedom < 1 or fit.objective <= chdtri(fit.freedom, OBJECTIVE_FALSE_ALARM)
    return Screening(first, fit, errors, fit.converged and passes and not _branch_is_wrong(fit, errors))


def _suspects(fit: Fit) -> list[int]:
    """The meter with the largest residual, and those whose removal would explain it as well.

    None, if only an equation that always holds can be at fault: then the network is not as modelled.
    """
    meters = len(fit.model.points)
    worst = int(np.abs(fit.normalised).argmax())
    rho = fit.correlations(worst)
    apart = 1 - np.minimum(rho**2, 1)
    left = (fit.normalised[worst] - rho * fit.normalised) ** 2
    rivals = (apart < 1e-4) | ((apart < 0.5) & (left < TIE * apart))
    rivals[worst] = True
    return [int(row) for row in np.flatnonzero(rivals[:meters])]


def _branch_is_wrong(fit: Fit, errors: list[list[int]]) -> bool:
    ends = fit.model.row_end[[rows[0] for rows in errors]]
    return bool(
        np.bincount(ends[ends >= 0] % max(len(fit.model.grid.branches), 1)).max(initial=0) >= TOO_MANY_ON_A_BRANCH
    )

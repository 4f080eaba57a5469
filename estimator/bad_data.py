"""Finding gross errors by their normalised residuals, one at a time."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, ndtri

from ..grid.points import Kind
from ..grid.scans import Scan
from .model import MeasurementModel
from .wls import Fit, Solver, to_readings

# The chance that a clean scan fails the residual test, however many meters it has, and the J test.
RESIDUAL_FALSE_ALARM = 1e-3
OBJECTIVE_FALSE_ALARM = 1e-4
# Two explanations cannot be told apart if their J differs by less: a likelihood ratio of about 100.
TIE = 9.0
AGREE_SIGMAS = 3.0
# So many rejected meters on one branch, or at a bus whose voltmeter is among them, may well be right: the network
# there is not as modelled, as during a fault. The same goes for the ammeters at both ends of a branch.
TOO_MANY_ON_A_BRANCH, TOO_MANY_AT_A_BUS = 4, 3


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

    passes = fit.freedom < 1 or fit.objective <= float(chdtri(fit.freedom, OBJECTIVE_FALSE_ALARM))
    return Screening(
        first,
        fit,
        errors,
        fit.converged and passes and not (_crowded(fit.model, errors) or _corroborated(fit, errors) or _opposed(fit)),
    )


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


def _crowded(model: MeasurementModel, errors: list[list[int]]) -> bool:
    rows = [rows[0] for rows in errors]
    on_branch = Counter(model.row_end[row] % len(model.grid.branches) for row in rows if model.row_end[row] >= 0)
    at_bus = Counter(model.row_bus[row] for row in rows)
    ammeters = {model.row_end[row] for row in rows if model.points[row].kind is Kind.I_FLOW}
    if any(end + len(model.grid.branches) in ammeters for end in ammeters):
        return True
    return max(on_branch.values(), default=0) >= TOO_MANY_ON_A_BRANCH or any(
        at_bus[model.row_bus[row]] >= TOO_MANY_AT_A_BUS for row in rows if model.points[row].kind is Kind.V
    )


def _corroborated(fit: Fit, errors: list[list[int]]) -> bool:
    """Whether a rejected injection and a rejected flow at its bus are off by the same amount.

    Faulty meters would not agree. Power does leave that way, into something that the model lacks.
    """
    model, rows = fit.model, [row for rows in errors for row in rows]
    for a, b in itertools.product(rows, rows):
        pair = (model.points[a].kind, model.points[b].kind)
        if model.row_bus[a] == model.row_bus[b] and pair in ((Kind.P_INJ, Kind.P_FLOW), (Kind.Q_INJ, Kind.Q_FLOW)):
            spread = math.hypot(fit.residual_sigma[a], fit.residual_sigma[b])
            if abs(fit.residual[a] - fit.residual[b]) < AGREE_SIGMAS * spread < math.inf:
                return True
    return False


def _opposed(fit: Fit) -> bool:
    """Whether a branch has over 90 degrees across it. A bolted fault along it fits the meters as 180 degrees do."""
    topology, angle = fit.model.topology, fit.x[fit.model.ac, 1]
    across = angle[topology.from_node] - angle[topology.to_node] - fit.model.admittances.shift_rad
    return bool((np.cos(across) < 0)[fit.seen.known[topology.from_node] & fit.seen.known[topology.to_node]].any())

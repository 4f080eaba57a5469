"""Finding gross errors by their normalised residuals: one at a time, and then those that interact."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtri

from ...grid.arrays import Bools
from ...grid.telemetry.scans import Scan
from ..options import Detection
from ..solver.readings import Readings
from ..solver.wls import Fit, Solver
from .combinations import MOST_AT_ONCE, SLACK, TIE, cheapest, sort_out
from .plausibility import is_plausible

# The chance that a clean scan fails the residual test, however many meters it has, and the J test.
RESIDUAL_FALSE_ALARM = 1e-3
OBJECTIVE_FALSE_ALARM = 1e-4
# Prais's limits: J three deviations over its mean, and an error of four sigmas.
J_DEVIATIONS, B_HAT_LIMIT = 3.0, 4.0
MOST_CANDIDATES = 30


class Screening(NamedTuple):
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
    return limits(fit.seen.count, fit.freedom)[0]


@lru_cache(1024)
def limits(meters: int, freedom: int) -> tuple[float, float]:
    """The largest normalised residual, and the largest J, that noise alone is taken to reach."""
    objective = float(chdtri(freedom, OBJECTIVE_FALSE_ALARM)) if freedom > 0 else math.inf
    return float(-ndtri(RESIDUAL_FALSE_ALARM / (2 * max(meters, 10)))), objective


def detects(fit: Fit, detection: Detection) -> bool:
    """Whether the reading with the largest normalised residual is a gross error."""
    if detection is Detection.RESIDUAL or not fit.converged or not fit.worst:
        return fit.worst > threshold(fit)
    if detection is Detection.OBJECTIVE:
        return fit.objective > fit.freedom + J_DEVIATIONS * math.sqrt(2 * fit.freedom)
    row = int(np.abs(fit.normalised).argmax())
    return (
        row < len(fit.model.points) and abs(estimated_error(fit, row)) > B_HAT_LIMIT * fit.gain.sigma[row]
    ) or fit.worst > threshold(fit)


def estimated_error(fit: Fit, row: int) -> float:
    """Of a reading that is in the fit: its residual times sigma^2 over the residual's variance (Prais, III.20)."""
    return float(fit.residual[row] * (fit.gain.sigma[row] * fit.gain.residual_scale[row]) ** 2)


def without(fit: Fit, solver: Solver, rows: Sequence[int], readings: Readings | None = None) -> Fit:
    return Fit(solver, _less(readings or fit.readings, rows), fit if fit.converged else solver.last)


def screen(
    solver: Solver, first: Fit, most_errors: int, detection: Detection, is_late: Callable[[], bool] = bool
) -> Screening:
    fit, errors = first, list[list[int]]()
    while detects(fit, detection):
        if len(errors) >= most_errors or is_late() or not (suspects := _suspects(fit)):
            return Screening(first, fit, errors, False)
        errors.append(suspects)
        fit = without(fit, solver, suspects)
    if len(errors) > 1 and fit.converged:
        fit, errors = _acquit(solver, first, fit, errors, detection)
        fit, errors = _regroup(solver, first, fit, errors, detection)
    return Screening(first, fit, errors, _passes(fit, errors))


def holds_still(solver: Solver, scan: Scan, before: Screening, detection: Detection) -> Screening | None:
    """Of a later scan with the same readings left out, if that passes. Those that agree again are put back."""
    readings, errors, fit = solver.read(scan), before.errors, before.fit if before.fit.model is solver.model else None
    for _ in range(2):
        fit = Fit(solver, _less(readings, [row for rows in errors for row in rows]), fit)
        agrees = _agreeing(fit, threshold(fit)) | ~readings.available
        if not fit.converged or detects(fit, detection) or not _passes(fit, errors):
            break
        if len(guilty := [rows for rows in errors if not agrees[rows].all()]) == len(errors):
            return Screening(fit, fit, errors, True)
        errors = guilty
    return None


def recovered(solver: Solver, screening: Screening) -> Fit:
    """The fit with each named reading put back at the value that the others give it, so the plan stays whole."""
    fit, alone = screening.fit, [rows[0] for rows in screening.errors if len(rows) == 1]
    alone = [row for row in alone if fit.seen.relevant[row]]
    z, available = fit.readings.z.copy(), fit.readings.available.copy()
    z[alone], available[alone] = fit.fitted[alone], True
    again = Fit(solver, Readings(z, fit.readings.sigma, available), fit)
    return again if again.converged else fit


def _less(readings: Readings, rows: Sequence[int]) -> Readings:
    available = readings.available.copy()
    available[list(rows)] = False
    return readings._replace(available=available)


def _passes(fit: Fit, errors: list[list[int]]) -> bool:
    return fit.converged and fit.objective <= limits(fit.seen.count, fit.freedom)[1] and is_plausible(fit, errors)


def _agreeing(fit: Fit, limit: float) -> Bools:
    scale = fit.gain.residual_scale
    return np.asarray((np.abs(fit.residual) * scale < limit) & (scale > 0))


def _suspects(fit: Fit) -> list[int]:
    """The meter with the largest residual, and those whose removal would explain it as well.

    None, if only an equation that always holds can be at fault: then the network is not as modelled.
    """
    meters = len(fit.model.points)
    worst = int(np.abs(fit.normalised).argmax())
    rho = fit.gain.correlations(worst)
    apart = 1 - np.minimum(rho**2, 1)
    left = (fit.normalised[worst] - rho * fit.normalised) ** 2
    rivals = (apart < 1e-4) | ((apart < 0.5) & (left < TIE * apart))
    rivals[worst] = True
    return [int(row) for row in np.flatnonzero(rivals[:meters])]


def _acquit(
    solver: Solver, first: Fit, fit: Fit, errors: list[list[int]], detection: Detection
) -> tuple[Fit, list[list[int]]]:
    """An error can push a sound neighbour over the limit first; such a meter agrees with the final state."""
    agrees = _agreeing(fit, threshold(first))
    guilty = [rows for rows in errors if not agrees[rows].all()]
    if len(guilty) < len(errors):
        again = without(fit, solver, [row for rows in guilty for row in rows], first.readings)
        if again.converged and not detects(again, detection):
            return again, guilty
    return fit, errors


def _regroup(
    solver: Solver, first: Fit, fit: Fit, errors: list[list[int]], detection: Detection
) -> tuple[Fit, list[list[int]]]:
    """Errors that agree with each other put the largest residual on a sound meter, so whole sets are compared."""
    if not first.converged or not 1 < len(errors) <= MOST_AT_ONCE:
        return fit, errors
    removed, size = [row for rows in errors for row in rows], np.abs(first.normalised[: len(first.model.points)])
    rho = {row: first.gain.correlations(row) for row in removed}
    akin = np.abs(list(rho.values())).max(0)[: len(size)] * (size > 0)
    pool = list(dict.fromkeys([*removed, *(k for k in np.argsort(-akin)[:MOST_CANDIDATES].tolist() if akin[k] > 0.1)]))
    matrix = np.array([(rho[row] if row in rho else first.gain.correlations(row))[pool] for row in pool])
    seed = frozenset(pool.index(rows[0]) for rows in errors[:-1])
    sets = cheapest(-matrix - SLACK * np.eye(len(pool)), first.normalised[pool], 1, threshold(first) ** 2, TIE, [seed])
    better = sort_out([pool[k] for k in sorted(chosen)] for _, chosen in sets)
    blamed = [row for rows in better for row in rows]
    if len(sets[0][1]) > len(errors) or set(blamed) <= set(removed):
        return fit, errors
    again = without(fit, solver, blamed, first.readings)
    return (again, better) if again.converged and not detects(again, detection) else (fit, errors)

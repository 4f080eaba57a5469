"""Bad-data detection and identification by normalised residuals: one error at a time, then those that interact."""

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
from .combinations import MAX_SET_SIZE, REGULARISATION, TIE_MARGIN, cheapest_sets, suspect_sets
from .plausibility import is_plausible

# The chance that a clean scan fails the residual test, however many meters it has.
RESIDUAL_FALSE_ALARM = 1e-3
# The chance that a clean scan fails the chi-squared test of J.
OBJECTIVE_FALSE_ALARM = 1e-4
# Prais's limits: J three standard deviations over its mean, and an error of four sigmas.
J_DEVIATIONS = 3.0
B_HAT_LIMIT = 4.0
# Two residuals with the correlation rho always go together if 1 - rho^2 is under the first of these, and check each
# other if it is over the second.
INSEPARABLE_SHARE = 1e-4
INDEPENDENT_SHARE = 0.5
# The search among sets takes up to so many meters, whose residuals have at least this correlation with a rejected one.
MAX_CANDIDATES = 30
CANDIDATE_CORRELATION = 0.1

# The rows of the meters that one error may be in: one row, or several that the data cannot tell apart.
SuspectSet = list[int]


class Identification(NamedTuple):
    """The outcome of bad-data identification on one topology.

    `first_fit` has all the readings, and `final_fit` is without those in `errors`. The outcome is `consistent` if the
    final fit passes every test.
    """

    first_fit: Fit
    final_fit: Fit
    errors: list[SuspectSet]
    consistent: bool

    @property
    def error_penalty(self) -> float:
        """What one more assumed error must gain in J."""
        return residual_threshold(self.first_fit) ** 2

    @property
    def cost(self) -> float:
        """J beyond its expected value, plus the penalty for each error."""
        fit = self.final_fit
        if not fit.converged:
            return math.inf
        return fit.objective - fit.degrees_of_freedom + self.error_penalty * len(self.errors)


def never_late() -> bool:
    """Stand for the deadline of a search that has none."""
    return False


def residual_threshold(fit: Fit) -> float:
    """Return the largest normalised residual that noise alone is taken to reach in this fit."""
    return detection_thresholds(fit.observability.active_count, fit.degrees_of_freedom)[0]


@lru_cache(1024)
def detection_thresholds(meters: int, freedom: int) -> tuple[float, float]:
    """Return the largest normalised residual, and the largest J, that noise alone is taken to reach."""
    objective = float(chdtri(freedom, OBJECTIVE_FALSE_ALARM)) if freedom > 0 else math.inf
    return float(-ndtri(RESIDUAL_FALSE_ALARM / (2 * max(meters, 10)))), objective


def rows_in(errors: list[SuspectSet]) -> list[int]:
    """Return the rows of all these suspect sets."""
    return [row for suspects in errors for row in suspects]


def identify_bad_data(
    solver: Solver, first_fit: Fit, max_errors: int, detection: Detection, is_late: Callable[[], bool] = never_late
) -> Identification:
    """Reject readings by their largest normalised residual until the fit passes, or `max_errors` are rejected."""
    fit = first_fit
    errors: list[SuspectSet] = []
    while _has_gross_error(fit, detection):
        suspects = [] if len(errors) >= max_errors or is_late() else _suspects(fit)
        if not suspects:
            return Identification(first_fit, fit, errors, consistent=False)
        errors.append(suspects)
        fit = refit_without(fit, solver, suspects)
    if len(errors) > 1 and fit.converged:
        fit, errors = _restore_sound_meters(solver, first_fit, fit, errors, detection)
        fit, errors = _compare_whole_sets(solver, first_fit, fit, errors, detection)
    return Identification(first_fit, fit, errors, _passes(fit, errors))


def refit_without(fit: Fit, solver: Solver, rows: Sequence[int], readings: Readings | None = None) -> Fit:
    """Return the fit of `readings`, or else of the fit's own, with these rows left out."""
    start = fit if fit.converged else solver.last_good_fit
    return Fit(solver, _without_rows(readings or fit.readings, rows), start)


def recheck(solver: Solver, scan: Scan, earlier: Identification, detection: Detection) -> Identification | None:
    """Return the identification of a later scan with the same readings left out, or None if that does not pass.

    Meters that agree with the state again are put back.
    """
    readings = solver.read(scan)
    errors = earlier.errors
    fit = earlier.final_fit if earlier.final_fit.model is solver.model else None
    for _ in range(2):
        fit = Fit(solver, _without_rows(readings, rows_in(errors)), start=fit)
        agrees = _agrees_with_state(fit, residual_threshold(fit)) | ~readings.available
        if not fit.converged or _has_gross_error(fit, detection) or not _passes(fit, errors):
            break
        still_bad = [suspects for suspects in errors if not agrees[suspects].all()]
        if len(still_bad) == len(errors):
            return Identification(fit, fit, errors, consistent=True)
        errors = still_bad
    return None


def refit_with_recovered_values(solver: Solver, identification: Identification) -> Fit:
    """Return the fit with each identified reading put back at the value that the others give it.

    The metering plan then stays whole. If that fit does not converge, the result is the one without those readings.
    """
    fit = identification.final_fit
    identified = [suspects[0] for suspects in identification.errors if len(suspects) == 1]
    rows = [row for row in identified if fit.observability.relevant[row]]
    z = fit.readings.z.copy()
    z[rows] = fit.fitted[rows]
    available = fit.readings.available.copy()
    available[rows] = True
    refit = Fit(solver, Readings(z, fit.readings.sigma, available), start=fit)
    return refit if refit.converged else fit


def _has_gross_error(fit: Fit, detection: Detection) -> bool:
    """Return whether the reading with the largest normalised residual is a gross error."""
    if detection is Detection.RESIDUAL or not fit.converged or not fit.largest_residual:
        return fit.largest_residual > residual_threshold(fit)
    if detection is Detection.OBJECTIVE:
        return fit.objective > fit.degrees_of_freedom + J_DEVIATIONS * math.sqrt(2 * fit.degrees_of_freedom)
    row = int(np.abs(fit.normalised).argmax())
    if row < len(fit.model.points) and abs(_estimated_error(fit, row)) > B_HAT_LIMIT * fit.gain.sigma[row]:
        return True
    return fit.largest_residual > residual_threshold(fit)


def _estimated_error(fit: Fit, row: int) -> float:
    """Return the error of a reading in the fit: its residual times sigma^2 over that one's variance (Prais, III.20)."""
    return float(fit.residual[row] * (fit.gain.sigma[row] * fit.gain.residual_scale[row]) ** 2)


def _without_rows(readings: Readings, rows: Sequence[int]) -> Readings:
    available = readings.available.copy()
    available[list(rows)] = False
    return readings._replace(available=available)


def _passes(fit: Fit, errors: list[SuspectSet]) -> bool:
    """Return whether the fit has converged, passes the chi-squared test, and is plausible with these errors."""
    _, objective_limit = detection_thresholds(fit.observability.active_count, fit.degrees_of_freedom)
    return fit.converged and fit.objective <= objective_limit and is_plausible(fit, errors)


def _agrees_with_state(fit: Fit, threshold: float) -> Bools:
    """Return which readings, in the fit or left out of it, have a normalised residual under the threshold."""
    scale = fit.gain.residual_scale
    return np.asarray((np.abs(fit.residual) * scale < threshold) & (scale > 0))


def _suspects(fit: Fit) -> SuspectSet:
    """Return the meter with the largest residual, and those whose removal would explain that residual as well.

    The set is empty if only a constraint can be at fault: then the network is not as modelled.
    """
    worst = int(np.abs(fit.normalised).argmax())
    correlation = fit.gain.correlations(worst)
    independent_share = 1 - np.minimum(correlation**2, 1)
    unexplained = (fit.normalised[worst] - correlation * fit.normalised) ** 2
    explains_as_well = (independent_share < INDEPENDENT_SHARE) & (unexplained < TIE_MARGIN * independent_share)
    is_suspect = (independent_share < INSEPARABLE_SHARE) | explains_as_well
    is_suspect[worst] = True
    return [int(row) for row in np.flatnonzero(is_suspect[: len(fit.model.points)])]


def _restore_sound_meters(
    solver: Solver, first_fit: Fit, fit: Fit, errors: list[SuspectSet], detection: Detection
) -> tuple[Fit, list[SuspectSet]]:
    """Put back the rejected meters that agree with the final state, and return the fit and the errors that remain.

    An error can push a sound neighbour over the threshold before it is found itself.
    """
    agrees = _agrees_with_state(fit, residual_threshold(first_fit))
    still_bad = [suspects for suspects in errors if not agrees[suspects].all()]
    if len(still_bad) < len(errors):
        refit = refit_without(fit, solver, rows_in(still_bad), first_fit.readings)
        if refit.converged and not _has_gross_error(refit, detection):
            return refit, still_bad
    return fit, errors


def _compare_whole_sets(
    solver: Solver, first_fit: Fit, fit: Fit, errors: list[SuspectSet], detection: Detection
) -> tuple[Fit, list[SuspectSet]]:
    """Return the fit and the errors of a cheaper set of meters, if there is one, and otherwise those given.

    Conforming errors, which agree with each other, put the largest residual on a sound meter.
    """
    if not first_fit.converged or not 1 < len(errors) <= MAX_SET_SIZE:
        return fit, errors
    rejected = rows_in(errors)
    point_count = len(first_fit.model.points)
    correlations = {row: first_fit.gain.correlations(row) for row in rejected}
    has_residual = np.abs(first_fit.normalised[:point_count]) > 0
    closeness = np.abs(list(correlations.values())).max(0)[:point_count] * has_residual
    closest = np.argsort(-closeness)[:MAX_CANDIDATES].tolist()
    candidates = list(dict.fromkeys([*rejected, *(row for row in closest if closeness[row] > CANDIDATE_CORRELATION)]))
    correlations |= {row: first_fit.gain.correlations(row) for row in candidates if row not in correlations}
    matrix = np.array([correlations[row][candidates] for row in candidates])

    sets = cheapest_sets(
        -matrix - REGULARISATION * np.eye(len(candidates)),
        first_fit.normalised[candidates],
        width=1,
        penalty=residual_threshold(first_fit) ** 2,
        margin=TIE_MARGIN,
        seeds=[frozenset(candidates.index(suspects[0]) for suspects in errors[:-1])],
    )
    cheaper = suspect_sets([candidates[k] for k in sorted(error_set.members)] for error_set in sets)
    if len(sets[0].members) > len(errors) or set(rows_in(cheaper)) <= set(rejected):
        return fit, errors
    refit = refit_without(fit, solver, rows_in(cheaper), first_fit.readings)
    if refit.converged and not _has_gross_error(refit, detection):
        return refit, cheaper
    return fit, errors

"""Searches for the cheapest hypothesis of what is wrong with a scan. A wrong position costs as much as a bad meter."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Bools, Ints
from ...grid.model import Grid
from ...grid.telemetry.kinds import Kind
from ...grid.telemetry.scans import Scan
from ..options import Detection
from ..positions import PositionCorrection, Positions
from ..solver.wls import Fit, Solver
from ..topology.anomaly import ZoneSelector, dead_island_border
from ..topology.identify import ZoneHypothesis, zone_hypotheses
from ..topology.zone import Zone
from .bad_data import (
    INDEPENDENT_SHARE,
    INSEPARABLE_SHARE,
    Identification,
    identify_bad_data,
    refit_without,
    residual_threshold,
)
from .combinations import TIE_MARGIN
from .suspect_positions import loaded_ends, overrules_its_meters, suspect_positions

# A hypothesis may reject BASE_ERRORS meters and one more for each POINTS_PER_ERROR points, up to MAX_ERRORS.
BASE_ERRORS = 20
POINTS_PER_ERROR = 100
MAX_ERRORS = 60
MAX_ZONES = 6
# A zone is drawn again, larger, until it has been drawn so many times.
MAX_ZONE_ATTEMPTS = 3
# So many different circuits of one zone are tried on the whole grid.
MAX_CIRCUITS = 6
MAX_SINGLE_CORRECTIONS = 3
# Among a zone's hypotheses of about equal cost, this favours the breakers that have moved since the last good scan.
UNMOVED_BREAKER_COST = 0.2

Corrections = tuple[PositionCorrection, ...]


class Hypothesis(NamedTuple):
    """One account of a scan: corrections to the reported positions, and the bad data that remain with them."""

    positions: Positions
    corrections: Corrections
    solver: Solver
    identification: Identification

    @property
    def has_findings(self) -> bool:
        return bool(self.corrections or self.identification.errors)

    @property
    def cost(self) -> float:
        """J beyond its expected value, plus the same penalty for each bad meter and each correction."""
        return self.identification.cost + self.identification.error_penalty * len(self.corrections)


class SearchTimeoutError(Exception):
    """The search was not over in time, and so has found nothing."""


class HypothesisSearch:
    """Searches for what is wrong with one scan that has not passed the tests `as_reported`.

    `trusted` are the positions of the last good estimate. `zone_buses` marks the buses that the search has modelled at
    the level of their sections.
    """

    def __init__(
        self,
        scan: Scan,
        as_reported: Hypothesis,
        *,
        trusted: Positions,
        solver_for: Callable[[Positions], Solver],
        zone_selector: ZoneSelector,
        detection: Detection,
        is_late: Callable[[], bool],
    ) -> None:
        self._scan = scan
        self._as_reported = as_reported
        self._trusted = trusted
        self._solver_for = solver_for
        self._zone_selector = zone_selector
        self._detection = detection
        self._is_late = is_late
        self._max_errors = min(BASE_ERRORS + len(scan.points) // POINTS_PER_ERROR, MAX_ERRORS)
        self._tried: dict[Corrections, Hypothesis] = {(): as_reported}
        # Each pair has corrections that were not tried, and tried ones that give the same circuit.
        self._equivalents: list[tuple[Corrections, Corrections]] = []
        self.zone_buses: Bools = np.zeros(len(as_reported.solver.model.grid.buses), np.bool_)

    def run(self) -> list[Hypothesis]:
        """Return the cheapest hypothesis and then those about as cheap, or the uncorrected one if none is accepted."""
        self._try_zone_hypotheses(self._search_zones())
        if not self._accepted():
            self._try((), self._max_errors)
        self._try_suspect_positions()
        accepted = self._accepted()
        if not accepted:
            return [self._tried[()]]
        best, *others = accepted
        return [best, *(other for other in others if other.cost < best.cost + TIE_MARGIN)]

    def _accepted(self) -> list[Hypothesis]:
        """Return the hypotheses so far that pass every test, the cheapest first."""
        tried = dict(self._tried)
        for corrections, equivalent in self._equivalents:
            tried.setdefault(corrections, tried[equivalent]._replace(corrections=corrections))
        return sorted(filter(_is_acceptable, tried.values()), key=_cost)

    def _try(self, corrections: Corrections, max_errors: int) -> Hypothesis:
        """Return the hypothesis with these corrections, and with up to `max_errors` meters rejected."""
        earlier = self._tried.get(corrections)
        if earlier and (earlier.identification.consistent or len(earlier.identification.errors) >= max_errors):
            return earlier
        self._check_deadline()
        if earlier:
            positions = earlier.positions
            solver = earlier.solver
            first_fit = earlier.identification.first_fit
        else:
            positions = self._as_reported.positions.corrected(corrections, self._trusted)
            solver = self._solver_for(positions)
            first_fit = Fit(solver, solver.read(self._scan), solver.last_good_fit)
        identification = identify_bad_data(solver, first_fit, max_errors, self._detection, self._is_late)
        if not identification.consistent:
            self._check_deadline()
        self._tried[corrections] = Hypothesis(positions, corrections, solver, identification)
        return self._tried[corrections]

    def _check_deadline(self) -> None:
        if self._is_late():
            raise SearchTimeoutError

    def _try_zone_hypotheses(self, zones: list[list[ZoneHypothesis]]) -> None:
        """Try the best hypotheses of all zones together, and then each zone's others with the best of the rest."""
        leaders = [hypotheses[0] for hypotheses in zones]
        best = self._try(_corrections_of(leaders), self._max_errors)
        error_budget = self._max_errors
        if best.identification.consistent:
            error_budget = len(best.identification.errors) + len(best.corrections)
        for zone, hypotheses in enumerate(zones):
            by_circuit: dict[bytes, Corrections] = {}
            for hypothesis in hypotheses:
                corrections = _corrections_of([*leaders[:zone], hypothesis, *leaders[zone + 1 :]])
                if hypothesis.circuit in by_circuit:
                    self._equivalents.append((corrections, by_circuit[hypothesis.circuit]))
                elif len(by_circuit) < MAX_CIRCUITS:
                    by_circuit[hypothesis.circuit] = corrections
                    self._try(corrections, max(error_budget - len(corrections), 0))

    def _search_zones(self) -> list[list[ZoneHypothesis]]:
        """Return the hypotheses of each zone in which a breaker may be wrong, the best first.

        Each anomaly is cleared up before the next is sought, because errors spread their residuals.
        """
        zones: list[list[ZoneHypothesis]] = []
        left_out: list[int] = []
        current = self._as_reported
        fit = current.identification.first_fit
        usable = self._scan.usable
        for _ in range(MAX_ZONES):
            residual = np.abs(fit.normalised)
            row = int(residual.argmax())
            if residual[row] <= residual_threshold(fit):
                break
            self._check_deadline()
            hypotheses = self._hypotheses_for_row(fit, row, usable)
            if any(hypothesis.breakers for hypothesis in hypotheses):
                zones.append(hypotheses)
                current = self._try(_corrections_of(zone[0] for zone in zones), max_errors=0)
            if hypotheses and hypotheses[0].has_findings:
                left_out += hypotheses[0].meters
            elif (hypotheses and row < len(usable)) or fit.model.is_dc_row[row]:
                left_out.append(row)
            else:
                break
            usable[[meter for meter in left_out if meter < len(usable)]] = False
            fit = current.identification.first_fit
            if left_out:
                fit = refit_without(fit, current.solver, left_out)
        return zones

    def _hypotheses_for_row(self, fit: Fit, row: int, usable: Bools) -> list[ZoneHypothesis]:
        """Return the hypotheses that may explain the residual of this row, the best first."""
        if _is_plainly_a_bad_meter(fit, row):
            return [ZoneHypothesis(meters=(row,))]
        if fit.model.row_bus[row] < 0:
            return []
        is_unmoved = fit.model.topology.closed == self._trusted.closed

        def rank(hypothesis: ZoneHypothesis) -> float:
            return round(hypothesis.cost, 1) + UNMOVED_BREAKER_COST * int(is_unmoved[list(hypothesis.breakers)].sum())

        return sorted(self._examine_zone(fit, row, usable), key=rank)

    def _examine_zone(self, fit: Fit, row: int, usable: Bools) -> list[ZoneHypothesis]:
        """Return the hypotheses of a zone around this row, and enlarge the zone if need be.

        A zone in which all agrees may be too small for the loop in which the readings disagree. And a branch that seems
        open at one end may be open at the other, which must then be in the zone too.
        """
        model = fit.model
        grid = model.grid
        border = dead_island_border(model, row)[:MAX_CIRCUITS]
        needed_buses = grid.switch_bus[border]
        wide = False
        hypotheses: list[ZoneHypothesis] = []
        for _ in range(MAX_ZONE_ATTEMPTS):
            inside = self._zone_selector.select(model, np.abs(fit.normalised), row, needed_buses, wide=wide)
            zone = Zone(fit, self._scan.values, usable, inside)
            self.zone_buses |= inside
            hypotheses = zone_hypotheses(zone, penalty=residual_threshold(fit) ** 2)
            blamed = [breaker for hypothesis in hypotheses for breaker in hypothesis.breakers]
            opened_buses = [grid.switch_bus[breaker] for breaker in blamed if model.topology.closed[breaker]]
            far_buses = _idle_far_buses(self._scan, grid, opened_buses)
            has_row = row >= len(usable) or row in zone.meters[~zone.absurd]
            finds_nothing_wrong = bool(hypotheses) and not hypotheses[0].has_findings
            if not inside[far_buses].all():
                needed_buses = np.r_[needed_buses, opened_buses, far_buses].astype(np.int64)
            elif finds_nothing_wrong and has_row and not wide and not len(border):
                wide = True
            else:
                break
        if len(border) and not any(hypothesis.breakers for hypothesis in hypotheses):
            # The zone's equations let a part that takes no power keep its voltage with no supply.
            closings = [ZoneHypothesis(breakers=(breaker,), circuit=b"%d" % breaker) for breaker in border.tolist()]
            return [*closings, ZoneHypothesis(circuit=b"as reported")]
        return hypotheses

    def _try_suspect_positions(self) -> None:
        """Add corrections to the best hypothesis one at a time. The candidates are few, so each is simply tried."""
        best = min(self._accepted() or self._tried.values(), key=_cost)
        for _ in range(MAX_SINGLE_CORRECTIONS):
            base = best
            identification = base.identification
            if identification.consistent and not identification.errors:
                break
            error_budget = len(identification.errors) - 1 if identification.consistent else self._max_errors
            for correction in suspect_positions(self._scan, base.positions, self._trusted, identification):
                if correction in base.corrections:
                    continue
                corrections = (*base.corrections, correction)
                trial = self._try(corrections, max_errors=0)
                if error_budget > 0 and _is_clearly_better(trial.identification.first_fit, identification.first_fit):
                    trial = self._try(corrections, error_budget)
                if trial.identification.consistent:
                    error_budget = min(error_budget, len(trial.identification.errors))
                best = min(best, trial, key=_cost)
            if best is base:
                break


def _cost(hypothesis: Hypothesis) -> float:
    return hypothesis.cost


def _is_acceptable(hypothesis: Hypothesis) -> bool:
    identification = hypothesis.identification
    if not identification.consistent:
        return False
    return not any(overrules_its_meters(correction, identification) for correction in hypothesis.corrections)


def _is_plainly_a_bad_meter(fit: Fit, row: int) -> bool:
    """Return whether this meter alone is off, so that no zone is needed.

    A like meter on its branch must bear the model out, or for a DC meter the other DC meters must.
    """
    model = fit.model
    if not fit.converged or row >= len(model.points) or not (model.row_end[row] >= 0 or model.is_dc_row[row]):
        return False
    correlation = fit.gain.correlations(row)
    independent_share = np.maximum(1 - correlation**2, 1e-9)
    residual_without_it = fit.normalised - correlation * fit.normalised[row]
    agrees = residual_without_it**2 < residual_threshold(fit) ** 2 * independent_share
    if model.is_dc_row[row]:
        is_near = is_alike = model.is_dc_row
    else:
        branch = np.where(model.row_end >= 0, model.row_end % len(model.grid.branches), -1)
        is_near = (branch == branch[row]) | (model.row_bus == model.row_bus[row])
        is_alike = (branch == branch[row]) & (model.form == model.form[row])
    neighbours_agree = (agrees | (independent_share < INSEPARABLE_SHARE))[is_near].all()
    return bool(neighbours_agree and (is_alike & fit.gain.active & (independent_share > INDEPENDENT_SHARE)).any())


def _idle_far_buses(scan: Scan, grid: Grid, buses: list[int]) -> Ints:
    """Return the buses across those branches of these buses that no meter shows to carry active power."""
    is_idle = np.isin(grid.end_bus, buses)
    is_idle[loaded_ends(scan, scan.points.of(Kind.P_FLOW))] = False
    return grid.far_bus[is_idle]


def _corrections_of(hypotheses: Iterable[ZoneHypothesis]) -> Corrections:
    """Return the corrections of these hypotheses together. A breaker that is reversed twice stays as reported."""
    reversed_breakers: set[int] = set()
    for hypothesis in hypotheses:
        reversed_breakers ^= set(hypothesis.breakers)
    return tuple(PositionCorrection(Kind.STATUS, breaker) for breaker in sorted(reversed_breakers))


def _is_clearly_better(corrected: Fit, uncorrected: Fit) -> bool:
    """Return whether a correction helps enough to be worth a search for further errors."""
    if corrected.converged and not uncorrected.converged:
        return True
    return corrected.objective < uncorrected.objective - TIE_MARGIN

"""Scan in, estimate out: choosing the cheapest explanation of the readings, and naming what it blames."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..grid.model import Grid
from ..grid.points import SETTINGS, Kind, Points
from ..grid.scans import Scan
from ..grid.topology import Topology
from .bad_data import TIE, Screening, screen
from .estimate import Estimate, Status
from .model import MeasurementModel
from .positions import Doubt, Positions, doubts, impossible, overrules_its_meters, reported
from .state import disputed, state_of, withhold
from .wls import Fit, Solver

MAX_ERRORS = 60
MAX_CORRECTIONS = 3
# A bus whose standard deviation is above either of these counts as unobservable.
LOOSEST_PU, LOOSEST_DEG = 0.05, 10.0
# Models are kept for the topologies last used, up to about this many points in all.
CACHED_POINTS = 200_000


@dataclass(frozen=True)
class _Explanation:
    """The readings, screened on the reported positions with these corrections."""

    positions: Positions
    corrections: tuple[Doubt, ...]
    solver: Solver
    screening: Screening

    @property
    def cost(self) -> float:
        return self.screening.cost + self.screening.price * len(self.corrections)


class Estimator:
    """With `tracking`, each scan starts from the last good estimate; without, each stands alone."""

    def __init__(self, grid: Grid, *, tracking: bool = True) -> None:
        self.grid, self._tracking = grid, tracking
        self.last_good: Estimate | None = None
        self._trusted = Positions(grid.closed, grid.settings)
        self._points: Points | None = None

    def prepare(self, scan: Scan) -> None:
        """Build the model for scans like this one and load the compiled code, so that the first estimate is quick."""
        self._adopt(scan.points)
        with np.errstate(all="ignore"):
            self._try(scan, reported(self.grid, scan), (), 0)

    def estimate(self, scan: Scan) -> Estimate:
        self._adopt(scan.points)
        with np.errstate(all="ignore"):
            best, rivals = self._explain(scan)
            estimate = self._describe(scan, best, rivals)
        if estimate.status is Status.GOOD and self._tracking:
            self.last_good, self._trusted, best.solver.last = estimate, best.positions, best.screening.fit
        return estimate

    def _adopt(self, points: Points) -> None:
        if points is not self._points:
            self._points = points
            self._solver = lru_cache(min(max(CACHED_POINTS // len(points), 3), 64))(self._build)

    def _build(self, closed: bytes, settings: bytes) -> Solver:
        assert self._points is not None
        return Solver(
            MeasurementModel(
                Topology(self.grid, np.frombuffer(closed, np.bool_)), np.frombuffer(settings), self._points
            )
        )

    def _try(self, scan: Scan, positions: Positions, corrections: tuple[Doubt, ...], most_errors: int) -> _Explanation:
        solver = self._solver(positions.closed.tobytes(), positions.settings.tobytes())
        return _Explanation(positions, corrections, solver, screen(solver, scan, most_errors))

    def _explain(self, scan: Scan) -> tuple[_Explanation, list[_Explanation]]:
        """The cheapest explanation, and those about as cheap. A wrong position costs as much as a bad meter."""
        most = min(20 + len(scan.points) // 100, MAX_ERRORS)
        best = as_reported = self._try(scan, reported(self.grid, scan), (), most)
        tried = [best]
        for _ in range(MAX_CORRECTIONS):
            base, screening = best, best.screening
            if screening.consistent and not screening.errors:
                break
            room = len(screening.errors) - 1 if screening.consistent else most
            for doubt in doubts(scan, base.positions, self._trusted, screening):
                if doubt in base.corrections:
                    continue
                trial = self._try(scan, base.positions.corrected(doubt, self._trusted), (*base.corrections, doubt), 0)
                if room > 0 and not trial.screening.consistent and _helps(trial.screening.first, screening.first):
                    trial = self._try(scan, trial.positions, trial.corrections, room)
                if overrules_its_meters(doubt, trial.screening):
                    continue
                tried.append(trial)
                if trial.screening.consistent:
                    room = min(room, len(trial.screening.errors))
            best = min(tried, key=lambda explanation: explanation.cost)
            if best is base:
                break
        sound = sorted((other for other in tried if other.screening.consistent), key=lambda other: other.cost)
        if not sound:
            return as_reported, []
        return sound[0], [other for other in sound[1:] if other.cost < sound[0].cost + TIE]

    def _describe(self, scan: Scan, best: _Explanation, rivals: list[_Explanation]) -> Estimate:
        screening, grid = best.screening, self.grid
        fit = screening.fit if screening.consistent or not screening.first.converged else screening.first
        estimate = state_of(scan, fit, self.last_good)
        if not screening.consistent:
            row = int(np.abs(screening.first.normalised).argmax())
            bus = fit.model.row_bus[row]
            where = f"bus {grid.buses[bus]}" if bus >= 0 else "the DC network"
            return replace(estimate, status=Status.SUSPECT if fit.converged else Status.DIVERGED, where=where)

        estimate = withhold(estimate, (estimate.vm_sigma_pu > LOOSEST_PU) | (estimate.va_sigma_deg > LOOSEST_DEG))
        for rival in rivals:
            estimate = withhold(estimate, disputed(estimate, state_of(scan, rival.screening.fit, self.last_good)))
        blamed = self._blame(scan, best)
        others = [self._blame(scan, rival) for rival in rivals]
        certain = [names for names in blamed if all(names in other for other in others)]
        contested = [name for each in (blamed, *others) for names in each if names not in certain for name in names]
        alone = [names[0] for names in certain if len(names) == 1]
        switches = {self._name(scan, doubt) for doubt in best.corrections if doubt[0] is Kind.STATUS}
        idle = [self._name(scan, doubt) for doubt in impossible(scan, fit.model.topology)]
        return replace(
            estimate,
            status=Status.UNOBSERVABLE if estimate.unobservable and np.isnan(estimate.vm_pu).all() else Status.GOOD,
            bad_data=tuple(name for name in alone if name not in switches),
            wrong_status=(*(name for name in alone if name in switches), *idle),
            ambiguous=tuple(names for names in (*certain, tuple(sorted(set(contested)))) if len(names) > 1),
        )

    def _blame(self, scan: Scan, explanation: _Explanation) -> list[tuple[str, ...]]:
        merged = explanation.solver.model.merged
        meters = (
            tuple(sorted(scan.points[k].name for row in rows for k in merged.get(row, [row])))
            for rows in explanation.screening.errors
        )
        return [*((self._name(scan, doubt),) for doubt in explanation.corrections), *meters]

    def _name(self, scan: Scan, doubt: Doubt) -> str:
        kind, k = doubt
        rows = scan.points.of(kind) if kind is Kind.STATUS else np.flatnonzero(scan.points.mask(*SETTINGS))
        for row in rows[scan.points.element[rows] == k].tolist():
            return scan.points[int(row)].name
        return f"{kind}:{self.grid.switches[k]}"


def _helps(corrected: Fit, before: Fit) -> bool:
    """Whether a correction is worth a search for further errors."""
    return corrected.converged > before.converged or corrected.objective < before.objective - TIE

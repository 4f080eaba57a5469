"""Choosing the cheapest explanation of a scan. A wrong position costs as much as a bad meter."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Bools, Ints
from ...grid.model import Grid
from ...grid.telemetry.kinds import Kind
from ...grid.telemetry.scans import Scan
from ..options import Detection
from ..positions import Doubt, Positions, doubts, loaded_ends, overrules_its_meters
from ..solver.wls import Fit, Solver
from ..topology.anomaly import Zoning, dead_border
from ..topology.identify import Verdict, explain
from ..topology.zone import Zone
from .bad_data import Screening, screen, threshold, without
from .combinations import TIE

MAX_ERRORS = 60
MAX_ZONES, MAX_NETWORKS, MAX_OTHER_CORRECTIONS = 6, 6, 3

Corrections = tuple[Doubt, ...]


class Explanation(NamedTuple):
    """The readings, screened on the reported positions with these corrections."""

    positions: Positions
    corrections: Corrections
    solver: Solver
    screening: Screening

    @property
    def has_findings(self) -> bool:
        return bool(self.corrections or self.screening.errors)

    @property
    def cost(self) -> float:
        return self.screening.cost + self.screening.price * len(self.corrections)


class LateError(Exception):
    """The inquiry was not over in time, and so has found nothing."""


class Inquiry:
    """Into one scan that has not passed as it was `reported`. `zone` has the buses that were taken to sections."""

    def __init__(
        self,
        scan: Scan,
        reported: Explanation,
        trusted: Positions,
        solver_for: Callable[[Positions], Solver],
        zoning: Zoning,
        detection: Detection,
        is_late: Callable[[], bool] = bool,
    ) -> None:
        self._scan, self._reported, self._trusted, self._is_late = scan, reported, trusted, is_late
        self._solver_for, self._zoning, self._detection = solver_for, zoning, detection
        self._most = min(20 + len(scan.points) // 100, MAX_ERRORS)
        self._tried: dict[Corrections, Explanation] = {(): reported}
        self._twins: list[tuple[Corrections, Corrections]] = []
        self.zone: Bools = np.zeros(len(reported.solver.model.grid.buses), np.bool_)

    def conclude(self) -> tuple[Explanation, list[Explanation]]:
        """The cheapest explanation, and those about as cheap."""
        zones = self._search_zones()
        best = self._try(_flips(verdicts[0] for verdicts in zones), self._most)
        room = len(best.screening.errors) + len(best.corrections) if best.screening.consistent else self._most
        for k, verdicts in enumerate(zones):
            networks: dict[bytes, Corrections] = {}
            for verdict in verdicts:
                corrections = _flips(verdict if other == k else each[0] for other, each in enumerate(zones))
                if verdict.network in networks:
                    self._twins.append((corrections, networks[verdict.network]))
                elif len(networks) < MAX_NETWORKS:
                    networks[verdict.network] = corrections
                    self._try(corrections, max(room - len(corrections), 0))
        if not self._sound():
            self._try((), self._most)
        self._doubt_the_rest()
        sound = self._sound()
        if not sound:
            return self._tried[()], []
        return sound[0], [other for other in sound[1:] if other.cost < sound[0].cost + TIE]

    def _sound(self) -> list[Explanation]:
        """The cheapest first."""
        tried = dict(self._tried)
        for corrections, twin in self._twins:
            tried.setdefault(corrections, tried[twin]._replace(corrections=corrections))
        sound = [
            each
            for each in tried.values()
            if each.screening.consistent and not any(overrules_its_meters(d, each.screening) for d in each.corrections)
        ]
        return sorted(sound, key=lambda each: each.cost)

    def _try(self, corrections: Corrections, most_errors: int) -> Explanation:
        known = self._tried.get(corrections)
        if known and (known.screening.consistent or len(known.screening.errors) >= most_errors):
            return known
        self._mind_the_time()
        positions = known.positions if known else self._reported.positions.corrected(corrections, self._trusted)
        solver = known.solver if known else self._solver_for(positions)
        first = known.screening.first if known else Fit(solver, solver.read(self._scan), solver.last)
        screening = screen(solver, first, most_errors, self._detection, self._is_late)
        if not screening.consistent:
            self._mind_the_time()
        self._tried[corrections] = Explanation(positions, corrections, solver, screening)
        return self._tried[corrections]

    def _mind_the_time(self) -> None:
        if self._is_late():
            raise LateError

    def _search_zones(self) -> list[list[Verdict]]:
        """Those in which a breaker may be wrong. Each is cleared up before the next is sought, as errors spread."""
        scan, current, zones, left_out = self._scan, self._reported, list[list[Verdict]](), list[int]()
        fit, usable = current.screening.first, scan.usable
        for _ in range(MAX_ZONES):
            size, limit = np.abs(fit.normalised), threshold(fit)
            row = int(size.argmax())
            if size[row] <= limit:
                break
            self._mind_the_time()
            if _plainly_a_meter(fit, row):
                verdicts = [Verdict((), (row,), 0.0, b"")]
            else:
                verdicts = self._examine(fit, row, usable) if fit.model.row_bus[row] >= 0 else []
            verdicts.sort(
                key=lambda v: (
                    round(v.cost, 1) + 0.2 * (fit.model.topology.closed == self._trusted.closed)[list(v.breakers)].sum()
                )
            )
            if any(verdict.breakers for verdict in verdicts):
                zones.append(verdicts)
                current = self._try(_flips(each[0] for each in zones), 0)
            if verdicts and (verdicts[0].breakers or verdicts[0].meters):
                left_out += verdicts[0].meters
            elif (verdicts and row < len(scan.points)) or fit.model.on_dc[row]:
                left_out.append(row)
            else:
                break
            usable[[row for row in left_out if row < len(usable)]] = False
            fit = without(current.screening.first, current.solver, left_out) if left_out else current.screening.first
        return zones

    def _examine(self, fit: Fit, row: int, usable: Bools) -> list[Verdict]:
        """A zone in which all agrees may be too small for the loop in which they disagree. And a branch that seems
        open at one end may be so at the other, which must then be in the zone too."""
        model, grid, border = fit.model, fit.model.grid, dead_border(fit.model, row)[:MAX_NETWORKS]
        needed, wide, verdicts = grid.switch_bus[border], False, list[Verdict]()
        for _ in range(3):
            inside = self._zoning.around(model, np.abs(fit.normalised), row, needed, wide)
            zone = Zone(fit, self._scan.values, usable, inside)
            self.zone |= inside
            verdicts = explain(zone, threshold(fit) ** 2)
            opened = [grid.switch_bus[k] for verdict in verdicts for k in verdict.breakers if model.topology.closed[k]]
            facing = _idle_far_buses(self._scan, grid, opened)
            seen = row >= len(usable) or row in zone.meters[~zone.absurd]
            if not inside[facing].all():
                needed = np.r_[needed, opened, facing].astype(np.int64)
            elif verdicts and not (verdicts[0].breakers or verdicts[0].meters or wide or len(border)) and seen:
                wide = True
            else:
                break
        if len(border) and not any(verdict.breakers for verdict in verdicts):
            # The zone's equations let a part that takes no power keep its voltage with no supply.
            return [*(Verdict((k,), (), 0.0, b"%d" % k) for k in border.tolist()), Verdict((), (), 0.0, b"as reported")]
        return verdicts

    def _doubt_the_rest(self) -> None:
        """These are few, and are simply tried."""
        best = min(self._sound() or self._tried.values(), key=lambda each: each.cost)
        for _ in range(MAX_OTHER_CORRECTIONS):
            base, screening = best, best.screening
            if screening.consistent and not screening.errors:
                break
            room = len(screening.errors) - 1 if screening.consistent else self._most
            for doubt in doubts(self._scan, base.positions, self._trusted, screening):
                if doubt not in base.corrections:
                    trial = self._try(corrections := (*base.corrections, doubt), 0)
                    if room > 0 and _helps(trial.screening.first, screening.first):
                        trial = self._try(corrections, room)
                    room = min(room, len(trial.screening.errors)) if trial.screening.consistent else room
                    best = min(best, trial, key=lambda each: each.cost)
            if best is base:
                break


def _plainly_a_meter(fit: Fit, row: int) -> bool:
    """Whether it alone is off, while a like meter on its branch, or the rest of its converter's, bear the model out."""
    model = fit.model
    if not fit.converged or row >= len(model.points) or not (model.row_end[row] >= 0 or model.on_dc[row]):
        return False
    rho = fit.gain.correlations(row)
    apart = np.maximum(1 - rho**2, 1e-9)
    agrees = (fit.normalised - rho * fit.normalised[row]) ** 2 < threshold(fit) ** 2 * apart
    branch = np.where(model.row_end >= 0, model.row_end % len(model.grid.branches), -1)
    if model.on_dc[row]:
        near = like = model.on_dc
    else:
        near = (branch == branch[row]) | (model.row_bus == model.row_bus[row])
        like = (branch == branch[row]) & (model.form == model.form[row])
    return bool((agrees | (apart < 1e-4))[near].all() and (like & fit.gain.active & (apart > 0.5)).any())


def _idle_far_buses(scan: Scan, grid: Grid, buses: list[int]) -> Ints:
    """Across those branches of these buses that no meter shows to carry active power."""
    idle = np.isin(grid.end_bus, buses)
    idle[loaded_ends(scan, scan.points.of(Kind.P_FLOW))] = False
    return grid.far_bus[idle]


def _flips(verdicts: Iterable[Verdict]) -> Corrections:
    odd: set[int] = set()
    for verdict in verdicts:
        odd ^= set(verdict.breakers)
    return tuple((Kind.STATUS, k) for k in sorted(odd))


def _helps(corrected: Fit, before: Fit) -> bool:
    """Whether a correction is worth a search for further errors."""
    return corrected.converged > before.converged or corrected.objective < before.objective - TIE

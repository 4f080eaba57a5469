"""Scan in, estimate out: choosing the cheapest explanation of the readings, and putting it into names."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..grid.arrays import Bools, Floats
from ..grid.model import Grid
from ..grid.points import Kind, Points
from ..grid.scans import Scan
from ..grid.topology import Topology
from .bad_data import AGREE_SIGMAS, TIE, Screening, screen
from .estimate import Estimate, Status
from .model import MeasurementModel
from .positions import Doubt, Positions, doubts, impossible, overrules_its_meters, reported
from .wls import KNEE_SIGMAS, Fit, Solver

MAX_ERRORS = 60
MAX_CORRECTIONS = 3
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
        self._trusted = Positions(grid.closed, grid.tap)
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

    def _build(self, closed: bytes, tap: bytes) -> Solver:
        assert self._points is not None
        return Solver(
            MeasurementModel(Topology(self.grid, np.frombuffer(closed, np.bool_)), np.frombuffer(tap), self._points)
        )

    def _try(self, scan: Scan, positions: Positions, corrections: tuple[Doubt, ...], most_errors: int) -> _Explanation:
        solver = self._solver(positions.closed.tobytes(), positions.tap.tobytes())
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
        estimate = self._state(scan, fit)
        if not screening.consistent:
            row = int(np.abs(screening.first.normalised).argmax())
            bus = fit.model.row_bus[row]
            where = f"bus {grid.buses[bus]}" if bus >= 0 else "the DC network"
            return replace(estimate, status=Status.SUSPECT if fit.converged else Status.DIVERGED, where=where)

        for rival in rivals:
            estimate = _agreed(estimate, self._state(scan, rival.screening.fit))
        blamed = self._blame(scan, best)
        others = [self._blame(scan, rival) for rival in rivals]
        certain = [names for names in blamed if all(names in other for other in others)]
        disputed = [name for each in (blamed, *others) for names in each if names not in certain for name in names]
        alone = [names[0] for names in certain if len(names) == 1]
        switches = {self._name(scan, doubt) for doubt in best.corrections if doubt[0] is Kind.STATUS}
        idle = [self._name(scan, doubt) for doubt in impossible(scan, fit.model.topology)]
        return replace(
            estimate,
            status=Status.GOOD if fit.seen.known.any() or not fit.model.topology.live.any() else Status.UNOBSERVABLE,
            bad_data=tuple(name for name in alone if name not in switches),
            wrong_status=(*(name for name in alone if name in switches), *idle),
            ambiguous=tuple(names for names in (*certain, tuple(sorted(set(disputed)))) if len(names) > 1),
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
        rows = scan.points.of(kind)
        for row in rows[scan.points.element[rows] == k].tolist():
            return scan.points[int(row)].name
        return f"{kind}:{(self.grid.switches if kind is Kind.STATUS else self.grid.ends)[k]}"

    def _state(self, scan: Scan, fit: Fit) -> Estimate:
        grid, model, topology = self.grid, fit.model, fit.model.topology
        node, known = topology.bus_node, fit.seen.known & fit.converged
        state, sigma = (np.where(known[:, None], values[model.ac], np.nan) for values in (fit.x, fit.state_sigma))
        voltage = np.where(topology.live, state[:, 0] * np.exp(1j * state[:, 1]), 0)
        # Each island's angles count from its slack bus. If that cannot be seen, they carry on from the last estimate.
        at = topology.node_bus[fit.seen.reference]
        datum = grid.stored_va[at]
        if self.last_good is not None:
            before = np.radians(self.last_good.va_deg[at])
            datum = np.where(grid.slack[at] | np.isnan(before), datum, before)
        island = model.islands[topology.island[node]]
        critical = fit.active & np.isinf(fit.residual_sigma) & fit.converged
        return Estimate(
            t=scan.t,
            status=Status.GOOD,
            grid=grid,
            points=scan.points,
            vm_pu=state[node, 0],
            va_deg=np.degrees(np.angle(voltage * np.exp(1j * datum[topology.island])))[node] + 0 * state[node, 0],
            vm_sigma_pu=sigma[node, 0],
            va_sigma_deg=np.degrees(sigma[node, 1]),
            frequency_hz=np.where(fit.seen.pinned[island, 0] | (not fit.converged), np.nan, fit.x[island, 0]),
            island=topology.island[node],
            end_mva=np.abs(voltage[topology.end_node] * model.admittances.currents(topology, voltage)) * grid.base_mva,
            values=_point_values(fit),
            objective=fit.objective if fit.converged else np.nan,
            freedom=fit.freedom,
            unobservable=_chosen(grid.buses, (topology.live & ~fit.seen.known)[node]),
            dead=_chosen(grid.buses, ~topology.live[node]),
            critical=tuple(scan.points[k].name for k in np.flatnonzero(critical[: len(scan.points)])),
        )


def _helps(corrected: Fit, before: Fit) -> bool:
    """Whether a correction is worth a search for further errors."""
    return corrected.converged > before.converged or corrected.objective < before.objective - TIE


def _agreed(estimate: Estimate, rival: Estimate) -> Estimate:
    """Withdraw the buses on which two equally good explanations differ, and whatever is measured at them."""
    grid = estimate.grid
    close = np.abs(estimate.vm_pu - rival.vm_pu) <= AGREE_SIGMAS * estimate.vm_sigma_pu
    # A bus that the rival cuts off from its island has no angle in common with the rest.
    same = close & (np.bincount(estimate.island)[estimate.island] <= 2 * np.bincount(rival.island)[rival.island])
    same |= np.isin(grid.buses, list(set(estimate.dead) & set(rival.dead)))
    if same.all():
        return estimate
    unknown = _chosen(grid.buses, ~same)
    blank = np.where(same, 1.0, np.nan)
    return replace(
        estimate,
        vm_pu=estimate.vm_pu * blank,
        va_deg=estimate.va_deg * blank,
        vm_sigma_pu=estimate.vm_sigma_pu * blank,
        va_sigma_deg=estimate.va_sigma_deg * blank,
        frequency_hz=estimate.frequency_hz * blank,
        end_mva=estimate.end_mva * blank[grid.end_bus],
        values=np.where(np.isin([point.bus for point in estimate.points], unknown), np.nan, estimate.values),
        unobservable=unknown,
        dead=tuple(bus for bus in estimate.dead if bus not in unknown),
    )


def _chosen(names: tuple[str, ...], mask: Bools) -> tuple[str, ...]:
    return tuple(names[k] for k in np.flatnonzero(mask))


def _point_values(fit: Fit) -> Floats:
    model, points = fit.model, fit.model.points
    shown = model.in_use & fit.seen.relevant & fit.converged
    shown[list(model.merged)] = False
    values = np.where(shown, fit.readings.z - fit.residual, np.nan)[: len(points)]
    angles, ammeters = points.of(Kind.CONVERTER_ANGLE), points.of(Kind.I_FLOW)
    values[angles] = np.degrees(np.arccos(np.clip(values[angles], -1, 1)))
    soft, knee = values[ammeters], KNEE_SIGMAS * fit.readings.sigma[ammeters]
    values[ammeters] = np.where(soft >= knee, soft, np.sqrt(np.maximum(2 * knee * soft - knee**2, 0)))
    statuses = points.of(Kind.STATUS)
    values[statuses] = model.topology.closed[points.element[statuses]]
    return values

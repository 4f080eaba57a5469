"""Scan in, estimate out."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cache, cached_property, lru_cache

import numpy as np
from threadpoolctl import ThreadpoolController

from ..grid.arrays import Ints, ints
from ..grid.cases import balanced
from ..grid.errors import InputError
from ..grid.model import Grid
from ..grid.points import Kind, Points
from ..grid.scans import Scan
from ..grid.topology import Topology
from .bad_data import recovered, screen
from .estimate import Estimate, Status
from .explanation import Explanation, Inquiry, LateError
from .findings import name_findings
from .haste import Haste, Standing
from .model import MeasurementModel
from .options import Detection, Method, choose
from .positions import PositionReader, Positions
from .pseudo import PseudoMeters
from .state import chosen, disputed, state_of, withhold
from .topology.anomaly import Zoning
from .wls import Fit, Solver

# Models are kept for the topologies last used, up to about this many points in all.
CACHED_POINTS = 200_000
_thread_pools = cache(ThreadpoolController)


class Estimator:
    """With `tracking`, each scan starts from the last good estimate; without, each stands alone.

    `method` is joint, ia, is or decoupled, and `detection` is residual, j or b-hat. With `recover`, a bad reading is
    given its recovered value and not left out. `taps` names the transformers whose taps are estimated, or is "all".
    With `pseudo`, pseudo-measurements fill what is unobservable.
    """

    def __init__(
        self,
        grid: Grid,
        *,
        tracking: bool = True,
        method: str = "joint",
        detection: str = "residual",
        recover: bool = False,
        taps: Iterable[str] = (),
        pseudo: bool = False,
    ) -> None:
        self.grid = balanced(grid, "Estimator", "FeederEstimator")
        self._tracking, self._recover, self._pseudo = tracking, recover, pseudo
        self._method, self._detection = choose(Method, method, "method"), choose(Detection, detection, "detection")
        self._free_taps = _transformers(grid, [taps] if isinstance(taps, str) else taps)
        self.last_good: Estimate | None = None
        self._trusted = Positions(grid.closed, grid.settings)
        self._points: Points | None = None
        self._recent: tuple[Positions, Solver] | None = None
        self._standing: Standing | None = None

    def prepare(self, scan: Scan) -> None:
        """Build the model for scans like this one and load the compiled code, so that the first estimate is quick."""
        with np.errstate(all="ignore"):
            reported = self._as_reported(scan)
            state_of(scan, reported.screening.fit, None)
            reported.screening.fit.gain.correlations(0)
        _ = self._zoning, _thread_pools()

    def estimate(self, scan: Scan) -> Estimate:
        return self.estimate_in_haste(scan, Haste(False, bool))

    def estimate_in_haste(self, scan: Scan, haste: Haste) -> Estimate:
        """For the paced loop. It is not public."""
        with np.errstate(all="ignore"):
            estimate, found = self._explain(scan, haste)
            if self._pseudo and estimate.status in (Status.GOOD, Status.UNOBSERVABLE):
                estimate = self._fill(scan, estimate, found[0].positions)
        if estimate.status is Status.GOOD and self._tracking:
            best = found[0]
            self.last_good, self._trusted, best.solver.last = estimate, best.positions, best.screening.fit
            self._standing = Standing(self._reported(scan)[0], found) if best.has_findings else None
        return estimate

    def _explain(self, scan: Scan, haste: Haste) -> tuple[Estimate, list[Explanation]]:
        if haste.recall and (recalled := self._recall(scan)):
            return recalled
        reported = self._as_reported(scan)
        if reported.screening.consistent:
            estimate = state_of(scan, reported.screening.fit, self.last_good)
            has_more = self.grid.dc.converters or len(self._free_taps)
            return name_findings(estimate, scan, [reported]) if has_more else estimate, [reported]
        inquiry = Inquiry(scan, reported, self._trusted, self._solver, self._zoning, self._detection, haste.is_late)
        try:
            # The matrices are small, and threads that wait for a busy core would take a hundred times as long.
            with _thread_pools().limit(limits=1):
                best, rivals = inquiry.conclude()
        except LateError:
            recalled = None if haste.recall else self._recall(scan)
            return recalled or (replace(self._describe(scan, reported, []), cut_short=True), [reported])
        return replace(self._describe(scan, best, rivals), zone=chosen(self.grid.buses, inquiry.zone)), [best, *rivals]

    def _recall(self, scan: Scan) -> tuple[Estimate, list[Explanation]] | None:
        positions, solver = self._reported(scan)
        found = self._standing.recall(scan, positions, solver, self._detection) if self._standing else []
        if not (found and self.last_good):
            return None
        return replace(self._describe(scan, found[0], found[1:]), zone=self.last_good.zone), found

    @cached_property
    def _zoning(self) -> Zoning:
        return Zoning(self.grid)

    def _as_reported(self, scan: Scan) -> Explanation:
        positions, solver = self._reported(scan)
        first = Fit(solver, solver.read(scan), solver.last)
        return Explanation(positions, (), solver, screen(solver, first, 0, self._detection))

    def _reported(self, scan: Scan) -> tuple[Positions, Solver]:
        if scan.points is not self._points:
            self._standing = None
            self._points, self._reader, self._recent = scan.points, PositionReader(self.grid, scan.points), None
            self._pseudo_meters = PseudoMeters(self.grid, scan.points) if self._pseudo else None
            self._built = lru_cache(min(max(CACHED_POINTS // len(scan.points), 3), 64))(self._build)
        positions = self._reader.read(scan)
        if self._recent is None or self._recent[0] is not positions:
            self._recent = positions, self._solver(positions)
        return self._recent

    def _solver(self, positions: Positions, with_pseudo: bool = False) -> Solver:
        return self._built(positions.closed.tobytes(), positions.settings.tobytes(), with_pseudo)

    def _build(self, closed: bytes, settings: bytes, with_pseudo: bool) -> Solver:
        points = self._pseudo_meters.points if self._pseudo_meters and with_pseudo else self._points
        assert points is not None
        topology = Topology(self.grid, np.frombuffer(closed, np.bool_))
        return Solver(MeasurementModel(topology, np.frombuffer(settings), points, self._free_taps, self._method))

    def _describe(self, scan: Scan, best: Explanation, rivals: list[Explanation]) -> Estimate:
        screening = best.screening
        if not screening.consistent:
            fit = screening.first if screening.first.converged else screening.fit
            bus = fit.model.row_bus[int(np.abs(screening.first.normalised).argmax())]
            where = f"bus {self.grid.buses[bus]}" if bus >= 0 else "the DC network"
            status = Status.SUSPECT if fit.converged else Status.DIVERGED
            return replace(state_of(scan, fit, self.last_good, withhold_loose=False), status=status, where=where)
        estimate = state_of(scan, recovered(best.solver, screening) if self._recover else screening.fit, self.last_good)
        for fit in {rival.screening.fit for rival in rivals} - {screening.fit}:
            estimate = withhold(estimate, disputed(estimate, state_of(scan, fit, self.last_good, withhold_loose=False)))
        return name_findings(estimate, scan, [best, *rivals])

    def _fill(self, scan: Scan, estimate: Estimate, positions: Positions) -> Estimate:
        """What the meters alone have found stays as it is."""
        assert self._pseudo_meters is not None
        if self._tracking:
            self._pseudo_meters.learn(estimate)
        best = estimate
        for filled in self._pseudo_meters.filled(scan, estimate) if estimate.unobservable else ():
            solver = self._solver(positions, with_pseudo=True)
            fit = Fit(solver, solver.read(filled), None)
            found = state_of(scan, fit, self.last_good)
            if fit.converged and len(found.unobservable) < len(best.unobservable):
                used = np.flatnonzero(fit.seen.active[len(scan.points) : len(filled.points)]) + len(scan.points)
                best = replace(
                    found,
                    **{
                        key: getattr(estimate, key)
                        for key in ("bad_data", "wrong_status", "ambiguous", "errors", "zone")
                    },
                    detail=replace(found.detail, measured=estimate.detail.fit),
                    pseudo=tuple(filled.points[row].name.removeprefix("pseudo:") for row in used.tolist()),
                    assumed=tuple(
                        sorted(set(estimate.unobservable) - set(found.unobservable), key=self.grid.buses.find)
                    ),
                )
            if not best.unobservable:
                break
        return best


def _transformers(grid: Grid, names: Iterable[str]) -> Ints:
    first, found = len(grid.network.lines), set[int]()
    for name in names:
        if name.lower() == "all":
            return np.arange(first, len(grid.branches))
        if (k := grid.find_branch(name.removeprefix(f"{Kind.TAP}:"))) < first:
            raise InputError(f"{name} is a line, and has no tap")
        found.add(k)
    return ints(sorted(found))

"""Scan in, estimate out."""

from __future__ import annotations

from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from ..grid.arrays import Ints, ints
from ..grid.cases import balanced
from ..grid.errors import InputError
from ..grid.model import Grid
from ..grid.telemetry.binding import ScanBinder
from ..grid.telemetry.kinds import Kind
from ..grid.telemetry.points import Points
from ..grid.telemetry.scans import Scan
from ..grid.topology import Topology
from .errors.bad_data import recovered, screen
from .errors.carried_over import NO_DEADLINE, SearchLimits, Standing
from .errors.findings import name_findings
from .errors.hypotheses import Explanation, Inquiry, LateError
from .estimate import Estimate, Status
from .options import Detection, Method, choose
from .positions import PositionReader, Positions
from .pseudo import PseudoMeters
from .solver.model import MeasurementModel
from .solver.wls import Fit, Solver
from .state import chosen, disputed, state_of, withhold
from .topology.anomaly import Zoning

# Models are kept for the topologies last used, up to about this many points in all.
CACHED_POINTS = 200_000
# So many can fill the zones that one search examines, and hide a wrong status behind them.
MANY_BAD_METERS = 4
_thread_pools = cache(ThreadpoolController)


class _Found(NamedTuple):
    """The explanations that are about as cheap as the best, which is the first."""

    explanations: list[Explanation]
    zone: tuple[str, ...] = ()
    cut_short: bool = False

    @property
    def is_sound(self) -> bool:
        return self.explanations[0].screening.consistent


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
        self._binder = ScanBinder(self.grid)
        self._points: Points | None = None
        self._recent: tuple[Positions, Solver] | None = None
        self._pseudo_meters: PseudoMeters | None = None
        self._standing: Standing | None = None

    def __copy__(self) -> Estimator:
        """For a snapshot. It shares the models, but not what the pseudo-measurements have learnt."""
        twin = object.__new__(Estimator)
        twin.__dict__.update(self.__dict__, _pseudo_meters=copy(self._pseudo_meters))
        return twin

    def prepare(self, scan: Scan) -> None:
        """Build the model for scans like this one and load the compiled code, so that the first estimate is quick."""
        scan = self._binder.bind(scan)
        with np.errstate(all="ignore"):
            reported = self._as_reported(scan)
            state_of(scan, reported.screening.fit, None)
            reported.screening.fit.gain.correlations(0)
        _ = self._zoning, _thread_pools()

    def estimate(self, scan: Scan) -> Estimate:
        return self.estimate_in_haste(scan, NO_DEADLINE)

    def estimate_in_haste(self, scan: Scan, haste: SearchLimits) -> Estimate:
        """For the paced loop. It is not public."""
        scan = self._binder.bind(scan)
        with np.errstate(all="ignore"):
            found = self._explain(scan, haste)
            best, *rivals = found.explanations
            estimate = self._describe(scan, best, rivals)
            if found.zone or found.cut_short:
                estimate = replace(estimate, zone=found.zone, cut_short=found.cut_short)
            if self._pseudo and estimate.status in (Status.GOOD, Status.UNOBSERVABLE):
                estimate = self._fill(scan, estimate, best.positions)
        if estimate.status is Status.GOOD and self._tracking:
            self.last_good, self._trusted, best.solver.last = estimate, best.positions, best.screening.fit
            self._standing = Standing(self._reported(scan)[0], found.explanations) if best.has_findings else None
        return estimate

    def _explain(self, scan: Scan, haste: SearchLimits) -> _Found:
        if (standing := self._standing) is None or scan.points is not self._points:
            return self._search(scan, haste)
        if haste.recall:
            return self._recall(scan, standing) or self._search_beside(scan, standing, haste)
        found = self._search(scan, haste)
        if found.cut_short:
            return self._recall(scan, standing) or found
        if not found.is_sound and len(standing.bad_meters) >= MANY_BAD_METERS:
            return self._search_beside(scan, standing, haste, found)
        return found

    def _search(self, scan: Scan, haste: SearchLimits) -> _Found:
        reported = self._as_reported(scan)
        if reported.screening.consistent:
            return _Found([reported])
        inquiry = Inquiry(scan, reported, self._trusted, self._solver, self._zoning, self._detection, haste.is_late)
        try:
            # The matrices are small, and threads that wait for a busy core would take a hundred times as long.
            with _thread_pools().limit(limits=1):
                best, rivals = inquiry.conclude()
        except LateError:
            return _Found([reported], cut_short=True)
        return _Found([best, *rivals], chosen(self.grid.buses, inquiry.zone))

    def _recall(self, scan: Scan, standing: Standing) -> _Found | None:
        recalled = standing.recall(scan, self._reported(scan)[0], self._solver, self._detection)
        return _Found(recalled, self.last_good.zone if self.last_good else ()) if recalled else None

    def _search_beside(
        self, scan: Scan, standing: Standing, haste: SearchLimits, otherwise: _Found | None = None
    ) -> _Found:
        """For what is new, with the meters left out that are known to be bad."""
        new = self._search(standing.without_bad_meters(scan), haste)
        if not new.is_sound or not standing.bad_meters:
            return new
        both = self._recall(scan, standing.joined(self._reported(scan)[0], new.explanations))
        return both._replace(zone=new.zone) if both else otherwise or self._search(scan, haste)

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
        shown = recovered(best.solver, screening) if self._recover and screening.errors else screening.fit
        estimate = state_of(scan, shown, self.last_good)
        if not (best.has_findings or rivals or self.grid.dc.converters or len(self._free_taps)):
            return estimate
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

"""The state estimator of a balanced AC/DC grid: it takes a scan and returns an estimate."""

from __future__ import annotations

from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from ..grid.arrays import Ints, ints
from ..grid.cases import require_balanced
from ..grid.errors import InputError
from ..grid.model import Grid
from ..grid.telemetry.binding import ScanBinder
from ..grid.telemetry.kinds import Kind
from ..grid.telemetry.points import Points
from ..grid.telemetry.scans import Scan
from ..grid.topology import Topology
from .errors.bad_data import Identification, identify_bad_data, refit_with_recovered_values
from .errors.carried_over import NO_DEADLINE, CarriedFindings, SearchLimits
from .errors.findings import name_findings
from .errors.hypotheses import Hypothesis, HypothesisSearch, SearchTimeoutError
from .estimate import Estimate, Status
from .options import Detection, Method, choose
from .positions import PositionReader, Positions
from .pseudo import NAME_PREFIX, PseudoMeasurements
from .solver.model import MeasurementModel
from .solver.wls import Fit, Solver
from .state import disputed_buses, estimate_from_fit, names_where, withhold
from .topology.anomaly import ZoneSelector

# Models are kept for the topologies last used, up to about this many points in all, within the two limits below.
CACHED_POINTS = 200_000
MIN_CACHED_MODELS = 3
MAX_CACHED_MODELS = 64
# So many bad meters can fill the zones that one search examines, and hide a wrong status behind them.
MANY_BAD_METERS = 4
_thread_pools = cache(ThreadpoolController)


class _SearchResult(NamedTuple):
    """The best hypothesis and then those about as cheap, with the buses that were modelled by their sections."""

    hypotheses: list[Hypothesis]
    zone: tuple[str, ...] = ()
    cut_short: bool = False

    @property
    def is_consistent(self) -> bool:
        return self.hypotheses[0].identification.consistent


class Estimator:
    """Estimates the state of a balanced grid from each scan, and identifies bad data and wrong statuses.

    With `tracking`, each scan starts from the last good estimate; without it, each stands alone. `method` is joint, ia,
    is or decoupled, and `detection` is residual, j or b-hat. With `recover`, a bad reading is given its recovered value
    and is not left out. `taps` names the transformers whose taps are estimated, or is "all". With `pseudo`,
    pseudo-measurements fill in what is unobservable.

    The points of a scan are bound to `grid` by name, so they may come from the same case in another order.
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
        self.grid = require_balanced(grid, "Estimator", "FeederEstimator")
        self.last_good: Estimate | None = None
        self._tracking = tracking
        self._method = choose(Method, method, "method")
        self._detection = choose(Detection, detection, "detection")
        self._recover = recover
        self._free_taps = _find_transformers(grid, [taps] if isinstance(taps, str) else taps)
        self._uses_pseudo = pseudo
        self._binder = ScanBinder(self.grid)
        self._trusted = Positions(grid.closed, grid.settings)
        self._points: Points | None = None
        self._last_reported: tuple[Positions, Solver] | None = None
        self._pseudo_measurements: PseudoMeasurements | None = None
        self._carried: CarriedFindings | None = None

    def __copy__(self) -> Estimator:
        """Return a copy for a snapshot. It shares the models, but not what the pseudo-measurements have learnt."""
        duplicate = object.__new__(Estimator)
        duplicate.__dict__.update(self.__dict__, _pseudo_measurements=copy(self._pseudo_measurements))
        return duplicate

    def prepare(self, scan: Scan) -> None:
        """Build the model for scans like this one and load the compiled code, so that the first estimate is quick."""
        scan = self._binder.bind(scan)
        with np.errstate(all="ignore"):
            fit = self._as_reported(scan).identification.final_fit
            estimate_from_fit(scan, fit, last_good=None)
            fit.gain.correlations(0)
        _ = self._zone_selector
        _thread_pools()

    def estimate(self, scan: Scan) -> Estimate:
        """Return the estimate of one scan. Its arrays by point are in the scan's order."""
        return self.estimate_with_limits(scan, NO_DEADLINE)

    def estimate_with_limits(self, scan: Scan, limits: SearchLimits) -> Estimate:
        """Return the estimate of one scan, with limits on the search for errors. Only paced runs call it."""
        scan = self._binder.bind(scan)
        with np.errstate(all="ignore"):
            result = self._find_hypotheses(scan, limits)
            best, *rivals = result.hypotheses
            estimate = self._make_estimate(scan, best, rivals)
            if result.zone or result.cut_short:
                estimate = replace(estimate, zone=result.zone, cut_short=result.cut_short)
            if self._uses_pseudo and estimate.status in (Status.GOOD, Status.UNOBSERVABLE):
                estimate = self._with_pseudo_measurements(scan, estimate, best.positions)
        if estimate.status is Status.GOOD and self._tracking:
            self.last_good = estimate
            self._trusted = best.positions
            best.solver.last_good_fit = best.identification.final_fit
            self._carried = None
            if best.has_findings:
                self._carried = CarriedFindings(self._reported_positions(scan), result.hypotheses)
        return estimate

    def _find_hypotheses(self, scan: Scan, limits: SearchLimits) -> _SearchResult:
        """Return the hypotheses of a search, or the last good scan's if they still hold and time is short."""
        carried = self._carried
        if carried is None or scan.points is not self._points:
            return self._search(scan, limits)
        if limits.reuse_findings:
            return self._confirm(scan, carried) or self._search_for_new_errors(scan, carried, limits)
        result = self._search(scan, limits)
        if result.cut_short:
            return self._confirm(scan, carried) or result
        if not result.is_consistent and len(carried.bad_meters) >= MANY_BAD_METERS:
            return self._search_for_new_errors(scan, carried, limits, fallback=result)
        return result

    def _search(self, scan: Scan, limits: SearchLimits) -> _SearchResult:
        as_reported = self._as_reported(scan)
        if as_reported.identification.consistent:
            return _SearchResult([as_reported])
        search = HypothesisSearch(
            scan,
            as_reported,
            trusted=self._trusted,
            solver_for=self._solver_for,
            zone_selector=self._zone_selector,
            detection=self._detection,
            is_late=limits.is_late,
        )
        try:
            # The matrices are small, and threads that wait for a busy core would take a hundred times as long.
            with _thread_pools().limit(limits=1):
                hypotheses = search.run()
        except SearchTimeoutError:
            return _SearchResult([as_reported], cut_short=True)
        return _SearchResult(hypotheses, zone=names_where(self.grid.buses, search.zone_buses))

    def _confirm(self, scan: Scan, carried: CarriedFindings) -> _SearchResult | None:
        """Return the carried hypotheses for this scan, or None if they no longer hold."""
        hypotheses = carried.apply_to(scan, self._reported_positions(scan), self._solver_for, self._detection)
        if not hypotheses:
            return None
        return _SearchResult(hypotheses, zone=self.last_good.zone if self.last_good else ())

    def _search_for_new_errors(
        self, scan: Scan, carried: CarriedFindings, limits: SearchLimits, fallback: _SearchResult | None = None
    ) -> _SearchResult:
        """Search with the meters left out that are known to be bad, and then confirm old and new errors together."""
        new = self._search(carried.without_bad_meters(scan), limits)
        if not new.is_consistent or not carried.bad_meters:
            return new
        together = self._confirm(scan, carried.joined(self._reported_positions(scan), new.hypotheses))
        if together:
            return together._replace(zone=new.zone)
        return fallback or self._search(scan, limits)

    @cached_property
    def _zone_selector(self) -> ZoneSelector:
        return ZoneSelector(self.grid)

    def _as_reported(self, scan: Scan) -> Hypothesis:
        """Return the hypothesis that nothing in the scan is wrong."""
        positions, solver = self._reported_positions_and_solver(scan)
        fit = Fit(solver, solver.read(scan), solver.last_good_fit)
        return Hypothesis(
            positions, (), solver, identify_bad_data(solver, fit, max_errors=0, detection=self._detection)
        )

    def _reported_positions(self, scan: Scan) -> Positions:
        return self._reported_positions_and_solver(scan)[0]

    def _reported_positions_and_solver(self, scan: Scan) -> tuple[Positions, Solver]:
        if scan.points is not self._points:
            self._use_points(scan.points)
        positions = self._position_reader.read(scan)
        if self._last_reported is None or self._last_reported[0] is not positions:
            self._last_reported = positions, self._solver_for(positions)
        return self._last_reported

    def _use_points(self, points: Points) -> None:
        """Drop all that was built or found for another list of points."""
        self._points = points
        self._position_reader = PositionReader(self.grid, points)
        self._last_reported = None
        self._carried = None
        self._pseudo_measurements = PseudoMeasurements(self.grid, points) if self._uses_pseudo else None
        model_count = min(max(CACHED_POINTS // len(points), MIN_CACHED_MODELS), MAX_CACHED_MODELS)
        self._cached_solver = lru_cache(model_count)(self._build_solver)

    def _solver_for(self, positions: Positions, with_pseudo: bool = False) -> Solver:
        return self._cached_solver(positions.closed.tobytes(), positions.settings.tobytes(), with_pseudo)

    def _build_solver(self, closed: bytes, settings: bytes, with_pseudo: bool) -> Solver:
        points = self._pseudo_measurements.points if self._pseudo_measurements and with_pseudo else self._points
        assert points is not None
        topology = Topology(self.grid, np.frombuffer(closed, np.bool_))
        return Solver(MeasurementModel(topology, np.frombuffer(settings), points, self._free_taps, self._method))

    def _make_estimate(self, scan: Scan, best: Hypothesis, rivals: list[Hypothesis]) -> Estimate:
        """Return the estimate of the best hypothesis with its findings, less the buses that a rival disputes."""
        identification = best.identification
        if not identification.consistent:
            return self._failed_estimate(scan, identification)
        fit = identification.final_fit
        if self._recover and identification.errors:
            fit = refit_with_recovered_values(best.solver, identification)
        estimate = estimate_from_fit(scan, fit, self.last_good)
        if not (best.has_findings or rivals or self.grid.dc.converters or len(self._free_taps)):
            return estimate
        for rival_fit in {rival.identification.final_fit for rival in rivals} - {identification.final_fit}:
            rival_estimate = estimate_from_fit(scan, rival_fit, self.last_good, withhold_imprecise=False)
            estimate = withhold(estimate, disputed_buses(estimate, rival_estimate))
        return name_findings(estimate, scan, [best, *rivals])

    def _failed_estimate(self, scan: Scan, identification: Identification) -> Estimate:
        """Return the suspect or diverged estimate of a scan that no hypothesis explains."""
        first_fit = identification.first_fit
        fit = first_fit if first_fit.converged else identification.final_fit
        bus = fit.model.row_bus[int(np.abs(first_fit.normalised).argmax())]
        return replace(
            estimate_from_fit(scan, fit, self.last_good, withhold_imprecise=False),
            status=Status.SUSPECT if fit.converged else Status.DIVERGED,
            where=f"bus {self.grid.buses[bus]}" if bus >= 0 else "the DC network",
        )

    def _with_pseudo_measurements(self, scan: Scan, metered: Estimate, positions: Positions) -> Estimate:
        """Return the estimate with its unobservable buses filled in. The findings stay those of the meters alone."""
        assert self._pseudo_measurements is not None
        if self._tracking:
            self._pseudo_measurements.learn(metered)
        if not metered.unobservable:
            return metered
        best = metered
        for augmented in self._pseudo_measurements.augmented_scans(scan, metered):
            solver = self._solver_for(positions, with_pseudo=True)
            fit = Fit(solver, solver.read(augmented), start=None)
            filled = estimate_from_fit(scan, fit, self.last_good)
            if fit.converged and len(filled.unobservable) < len(best.unobservable):
                best = _with_findings_of(metered, filled)
            if not best.unobservable:
                break
        return best


def _with_findings_of(metered: Estimate, filled: Estimate) -> Estimate:
    """Return `filled` with the findings of `metered`, the pseudo-measurements that it used, and the buses it gained."""
    fit = filled.detail.fit
    points = fit.model.points
    first_pseudo = len(metered.points)
    used_rows = first_pseudo + np.flatnonzero(fit.observability.active[first_pseudo : len(points)])
    gained = set(metered.unobservable) - set(filled.unobservable)
    return replace(
        filled,
        bad_data=metered.bad_data,
        wrong_status=metered.wrong_status,
        ambiguous=metered.ambiguous,
        errors=metered.errors,
        zone=metered.zone,
        detail=replace(filled.detail, metered_fit=metered.detail.fit),
        pseudo=tuple(points[row].name.removeprefix(NAME_PREFIX) for row in used_rows.tolist()),
        assumed=tuple(sorted(gained, key=metered.grid.buses.find)),
    )


def _find_transformers(grid: Grid, names: Iterable[str]) -> Ints:
    """Return the branches of these transformers, or of every transformer if a name is "all"."""
    first_transformer = len(grid.network.lines)
    branches: set[int] = set()
    for name in names:
        if name.lower() == "all":
            return np.arange(first_transformer, len(grid.branches))
        branch = grid.find_branch(name.removeprefix(f"{Kind.TAP}:"))
        if branch < first_transformer:
            raise InputError(f"{name} is a line, and has no tap")
        branches.add(branch)
    return ints(sorted(branches))

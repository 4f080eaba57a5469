"""The state estimator of an unbalanced feeder: it takes a scan and returns an estimate."""

from __future__ import annotations

from dataclasses import replace
from enum import StrEnum
from functools import lru_cache, partial

import numpy as np

from ...grid.arrays import Bools
from ...grid.feeder.circuit import FeederState
from ...grid.feeder.model import Feeder, Topology
from ...grid.telemetry.binding import ScanBinder
from ...grid.telemetry.points import Points
from ...grid.telemetry.scans import Scan
from ..estimate import Status
from ..options import choose
from .constant_gain import admittance_matrix, branch_current
from .estimate import FeederEstimate
from .findings import disputed_nodes, name_findings, round_positions
from .fit import Fit
from .hypothesis import Evidence, Hypothesis
from .hypothesis_search import HypothesisSearch, SearchState
from .layout import Layout
from .positions import PositionReader
from .sweep import sweep
from .voltages import estimate_from_fit
from .wls import Solver

# Solvers are kept for the topologies last used, up to about this many nodes in all, within the two limits below.
CACHED_NODES = 100_000
MIN_CACHED_SOLVERS = 2
MAX_CACHED_SOLVERS = 64
# A method whose voltages are this far from those of the least squares has failed.
MAX_DEPARTURE_PU = 0.05


class FeederMethod(StrEnum):
    """The method that gives a feeder's voltages."""

    WLS = "wls"
    SWEEP = "sweep"
    BRANCH_CURRENT = "branch-current"
    ADMITTANCE = "admittance"


_SYNONYMS = {"joint": "wls", "bc": "branch-current", "amb": "admittance", "admittance-matrix": "admittance"}


class FeederEstimator:
    """Estimates the state of a feeder from each scan, identifies bad data, and infers unreported positions.

    With `tracking`, each scan starts from the last good estimate; without it, each stands alone. `method` is wls,
    sweep, branch-current or admittance. Whichever of them gives the voltages, wls identifies the bad data and infers
    the positions.

    The points of a scan are bound to `feeder` by name, so they may come from the same case in another order.
    """

    def __init__(self, feeder: Feeder, *, tracking: bool = True, method: str = "wls") -> None:
        self.grid = feeder
        self.last_good: FeederEstimate | None = None
        self._tracking = tracking
        self._method = choose(FeederMethod, method, "method for a feeder", _SYNONYMS)
        self._binder = ScanBinder(feeder)
        self._points: Points | None = None
        self._memory = SearchState()

    def prepare(self, scan: Scan) -> None:
        """Build the model for scans like this one and load the compiled code, so that the first estimate is quick."""
        scan = self._binder.bind(scan)
        with np.errstate(all="ignore"):
            _ = Hypothesis(self._evidence(scan), frozenset()).fit.state

    def estimate(self, scan: Scan) -> FeederEstimate:
        """Return the estimate of one scan. Its arrays by point are in the scan's order."""
        scan = self._binder.bind(scan)
        with np.errstate(all="ignore"):
            inquiry = HypothesisSearch(self._evidence(scan), self._memory)
            best = inquiry.best_hypothesis()
            if self._tracking:
                self._memory = inquiry.memory
            estimate = self._make_estimate(scan, best, inquiry.memory)
        if self._tracking and estimate.status is Status.GOOD:
            self.last_good = estimate
            best.solver.remember(best.fit)
        return estimate

    def _make_estimate(self, scan: Scan, best: Hypothesis, memory: SearchState) -> FeederEstimate:
        """Return the estimate of the best hypothesis, with its findings if it is good."""
        evidence = best.evidence
        no_nodes = np.zeros(self.grid.phase_node_count, np.bool_)
        all_nodes = ~no_nodes
        if evidence.reported.fault_at or not best.consistent:
            status = Status.SUSPECT if best.fit.converged or evidence.reported.fault_at else Status.DIVERGED
            withheld = no_nodes if best.fit.converged else all_nodes
            return replace(
                estimate_from_fit(best, best.fit, status, withheld), unobservable=(), where=_worst_place(best)
            )
        if not (evidence.usable & (scan.sigma > 0)).any():
            return estimate_from_fit(best, best.fit, Status.UNOBSERVABLE, all_nodes)

        fit, inferences = round_positions(best)
        method_state = None
        if self._method is not FeederMethod.WLS:
            method_state = self._solve_by_method(fit)
            if method_state is None or not _is_near_fit(method_state, fit):
                return replace(
                    estimate_from_fit(best, fit, Status.DIVERGED, no_nodes), where=f"the {self._method} iteration"
                )
        estimate = estimate_from_fit(best, fit, Status.GOOD, disputed_nodes(best, memory), method_state)
        return name_findings(estimate, best, memory, inferences)

    def _evidence(self, scan: Scan) -> Evidence:
        if scan.points is not self._points:
            self._use_points(scan.points)
        usable = scan.usable
        return Evidence(self.grid, scan, usable, self._position_reader.read(scan, usable), self._solver_for)

    def _use_points(self, points: Points) -> None:
        """Drop all that was built or found for another list of points."""
        self._position_reader = PositionReader(self.grid, points)
        self._points = points
        self._memory = SearchState()
        solver_count = min(max(CACHED_NODES // len(self.grid.node_bus), MIN_CACHED_SOLVERS), MAX_CACHED_SOLVERS)
        self._cached_solver = lru_cache(solver_count)(partial(_build_solver, self.grid, points, self._tracking))

    def _solver_for(self, closed: Bools) -> Solver:
        return self._cached_solver(closed.tobytes())

    def _solve_by_method(self, fit: Fit) -> FeederState | None:
        """Return the state that a method other than wls gives, or None if it fails. All start from a sweep."""
        allocated = sweep(fit)
        if allocated is None:
            return None
        if self._method is FeederMethod.SWEEP:
            return allocated.state
        if self._method is FeederMethod.BRANCH_CURRENT:
            return branch_current(fit, allocated)
        return admittance_matrix(fit, allocated)


def _build_solver(feeder: Feeder, points: Points, tracking: bool, closed: bytes) -> Solver:
    is_normal = closed == feeder.closed.tobytes()
    topology = feeder.normal_topology if is_normal else Topology(feeder, np.frombuffer(closed, np.bool_))
    return Solver(Layout(topology, points), tracking)


def _is_near_fit(state: FeederState, fit: Fit) -> bool:
    """Return whether a method has found the voltages of the least squares.

    Sweeps find the upper of the two solutions for given powers, and an overloaded feeder may be at the lower.
    """
    return bool(np.abs(np.abs(state.v) - np.abs(fit.v)).max() < MAX_DEPARTURE_PU)


def _worst_place(best: Hypothesis) -> str:
    """Return, in words, the switch that carries fault current, or else the bus where the readings disagree most."""
    if best.evidence.reported.fault_at:
        return f"{best.evidence.reported.fault_at}, which carries fault current"
    fit = best.fit
    worst_row = int(np.abs(fit.normalised * fit.readings.used).argmax())
    return f"bus {best.evidence.feeder.buses[fit.layout.rows.reading_bus[worst_row]]}"

"""Scan in, estimate out, for a feeder."""

from __future__ import annotations

from dataclasses import replace
from enum import StrEnum
from functools import lru_cache, partial

import numpy as np

from ...grid.arrays import Bools
from ...grid.feeder.circuit import FeederState
from ...grid.feeder.model import Feeder
from ...grid.feeder.topology import Topology
from ...grid.telemetry.binding import ScanBinder
from ...grid.telemetry.points import Points
from ...grid.telemetry.scans import Scan
from ..estimate import Status
from ..options import choose
from .currents import admittance_matrix, branch_current
from .estimate import FeederEstimate
from .explanation import Evidence, Explanation
from .findings import disputed, name_findings, settled
from .fit import Fit
from .inquiry import Inquiry, Memory
from .layout import Layout
from .positions import PositionReader
from .sweep import sweep
from .voltages import voltages_of
from .wls import Solver

# Solvers are kept for the topologies last used, up to about this many nodes in all.
CACHED_NODES = 100_000
# A method whose voltages are this far from those of the least squares has failed.
ASTRAY_PU = 0.05


class FeederMethod(StrEnum):
    WLS = "wls"
    SWEEP = "sweep"
    BRANCH_CURRENT = "branch-current"
    ADMITTANCE = "admittance"


_OTHER_NAMES = {"joint": "wls", "bc": "branch-current", "amb": "admittance", "admittance-matrix": "admittance"}


class FeederEstimator:
    """With `tracking`, each scan starts from the last good estimate; without, each stands alone.

    `method` is wls, sweep, branch-current or admittance. Whichever gives the voltages, the first screens the readings
    and infers the positions.
    """

    def __init__(self, feeder: Feeder, *, tracking: bool = True, method: str = "wls") -> None:
        self.grid, self._tracking = feeder, tracking
        self._method = choose(FeederMethod, method, "method for a feeder", _OTHER_NAMES)
        self.last_good: FeederEstimate | None = None
        self._binder = ScanBinder(feeder)
        self._points: Points | None = None
        self._memory = Memory()

    def prepare(self, scan: Scan) -> None:
        """Build the model for scans like this one and load the compiled code, so that the first estimate is quick."""
        scan = self._binder.bind(scan)
        with np.errstate(all="ignore"):
            Explanation(self._evidence(scan), frozenset()).fit.state  # noqa: B018

    def estimate(self, scan: Scan) -> FeederEstimate:
        estimate = self._estimate(self._binder.bind(scan))
        unbound = estimate.points.unbound
        if len(unbound):
            with np.errstate(all="ignore"):
                estimate.values[unbound] = np.nan
                estimate.sigmas[unbound] = np.nan
        return estimate

    def _estimate(self, scan: Scan) -> FeederEstimate:
        with np.errstate(all="ignore"):
            evidence = self._evidence(scan)
            inquiry = Inquiry(evidence, self._memory)
            best, nowhere = inquiry.conclude(), np.zeros(self.grid.shown, np.bool_)
            self._memory = inquiry.memory if self._tracking else self._memory
            if evidence.reported.fault_at or not best.consistent:
                status = Status.SUSPECT if best.fit.converged or evidence.reported.fault_at else Status.DIVERGED
                return replace(
                    voltages_of(best, best.fit, status, nowhere | (not best.fit.converged)),
                    unobservable=(),
                    where=_where(best),
                )
            if not (evidence.usable & (scan.sigma > 0)).any():
                return voltages_of(best, best.fit, Status.UNOBSERVABLE, ~nowhere)
            (fit, told), solved = settled(best), None
            if self._method is not FeederMethod.WLS and (solved := _unless_astray(self._by_method(fit), fit)) is None:
                return replace(voltages_of(best, fit, Status.DIVERGED, nowhere), where=f"the {self._method} iteration")
            estimate = voltages_of(best, fit, Status.GOOD, disputed(best, inquiry.memory), solved)
            estimate = name_findings(estimate, best, inquiry.memory, told)
        if self._tracking:
            self.last_good = estimate
            best.solver.remember(best.fit)
        return estimate

    def _evidence(self, scan: Scan) -> Evidence:
        if scan.points is not self._points:
            self._points, self._reader, self._memory = scan.points, PositionReader(self.grid, scan.points), Memory()
            most = int(np.clip(CACHED_NODES // len(self.grid.node_bus), 2, 64))
            self._solvers = lru_cache(most)(partial(_solver, self.grid, scan.points, self._tracking))
        usable = scan.usable
        return Evidence(self.grid, scan, usable, self._reader.read(scan, usable), self._solver)

    def _solver(self, closed: Bools) -> Solver:
        return self._solvers(closed.tobytes())

    def _by_method(self, fit: Fit) -> FeederState | None:
        if (allocated := sweep(fit)) is None or self._method is FeederMethod.SWEEP:
            return allocated.state if allocated else None
        return (branch_current if self._method is FeederMethod.BRANCH_CURRENT else admittance_matrix)(fit, allocated)


def _solver(feeder: Feeder, points: Points, tracking: bool, closed: bytes) -> Solver:
    is_usual = closed == feeder.closed.tobytes()
    return Solver(
        Layout(feeder.normal if is_usual else Topology(feeder, np.frombuffer(closed, np.bool_)), points), tracking
    )


def _unless_astray(solved: FeederState | None, fit: Fit) -> FeederState | None:
    """Sweeps find the upper of the two solutions for given powers, and an overloaded feeder may be at the lower."""
    return solved if solved and np.abs(np.abs(solved.v) - np.abs(fit.v)).max() < ASTRAY_PU else None


def _where(best: Explanation) -> str:
    feeder, fit = best.evidence.feeder, best.fit
    if best.evidence.reported.fault_at:
        return f"{best.evidence.reported.fault_at}, which carries fault current"
    worst = int(np.abs(fit.normalised * fit.readings.used).argmax())
    return f"bus {feeder.buses[fit.layout.rows.reading_bus[worst]]}"

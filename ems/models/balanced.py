"""The control centre's model of a balanced AC/DC grid."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...estimator.errors.carried_over import SearchLimits
from ...estimator.estimate import Estimate
from ...estimator.estimator import Estimator
from ...grid.formats.scan_csv import read_scans
from ...grid.model import Grid
from ...grid.telemetry.kinds import Kind
from ...grid.telemetry.metering import make_points
from ...grid.telemetry.points import Points
from ...grid.telemetry.scans import Scan
from ...monitor.alarms import AlarmKey, Alarms, Finding
from ...monitor.limits import LimitMonitor, MonitoredState
from ...monitor.live.operating_point import OperatingPoint
from ..monitor_input import operating_point_of
from .interface import CentreModel


class BalancedCentreModel(CentreModel[Estimator, Estimate]):
    """A positive-sequence network, with the AC/DC estimator and the security assessments."""

    grid: Grid
    has_assessments = True
    kernel_folder = "estimator"
    small_case = "nine-bus"

    def __init__(self, grid: Grid) -> None:
        self.grid = grid

    def new_estimator(self, *, tracking: bool = True, **settings: Any) -> Estimator:
        return Estimator(self.grid, tracking=tracking, **settings)

    def estimate_within(self, estimator: Estimator, scan: Scan, limits: SearchLimits) -> Estimate:
        return estimator.estimate_with_limits(scan, limits)

    def new_limit_monitor(self, alarms: Alarms) -> Callable[[Estimate], list[Finding]]:
        monitor = LimitMonitor(self.grid, alarms)

        def check_limits(estimate: Estimate) -> list[Finding]:
            state = MonitoredState(
                t=estimate.t,
                vm_pu=estimate.vm_pu,
                frequency_hz=estimate.frequency_hz,
                island=estimate.island,
                end_mva=estimate.end_mva,
                dead=estimate.dead,
            )
            return monitor.update(state)

        return check_limits

    def operating_point(self, scan: Scan, estimate: Estimate) -> OperatingPoint | None:
        return operating_point_of(scan, estimate)

    def observability_findings(self, estimate: Estimate) -> dict[AlarmKey, str]:
        findings = {("unobservable", bus): f"bus {bus} is unobservable" for bus in estimate.unobservable}
        for bus in estimate.assumed:
            findings["unobservable", bus] = f"bus {bus} is unobservable, and rests on pseudo-measurements"
        return findings

    def switch_devices(self, points: Points) -> dict[str, str]:
        return {points[row].name: "breaker" for row in points.of(Kind.STATUS).tolist()}

    def alarmed_branch(self, name: str) -> str:
        return self.grid.ends[self.grid.find_branch(name)]

    def alarmed_bus(self, name: str) -> str:
        self.grid.buses.find(name)
        return name

    def can_suspect_without_point(self, element: str) -> bool:
        return False

    def read_scan_file(self, path: Path) -> list[Scan]:
        """Read a file that may have phasors at any bus. The DC points that it lacks are added, to be estimated."""
        known = make_points(self.grid, pmus_everywhere=True)
        dc_points = [point for point in known if point.kind.startswith(("dc_", "converter_"))]
        return read_scans(path, known, dc_points)

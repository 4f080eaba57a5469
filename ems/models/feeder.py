"""The control centre's model of a three-phase feeder."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...estimator.errors.carried_over import SearchLimits
from ...estimator.feeder.estimate import FeederEstimate
from ...estimator.feeder.estimator import FeederEstimator
from ...grid.errors import InputError
from ...grid.feeder.model import Feeder
from ...grid.formats.scan_csv import read_scans
from ...grid.telemetry.kinds import Kind
from ...grid.telemetry.metering import make_points
from ...grid.telemetry.points import Points
from ...grid.telemetry.scans import Scan
from ...monitor.alarms import AlarmKey, Alarms, Finding
from ...monitor.feeder_limits import FeederMonitor
from .interface import CentreModel

# The settings that only a balanced grid's estimator has, with their defaults.
_BALANCED_ONLY = {"detection": "residual", "recover": False, "taps": ()}


class FeederCentreModel(CentreModel[FeederEstimator, FeederEstimate]):
    """A three-phase network, with the feeder estimators. Alarms on buses are raised for each switched section."""

    grid: Feeder
    has_assessments = False
    kernel_folder = "estimator.feeder"
    small_case = "feeder"

    def __init__(self, feeder: Feeder) -> None:
        self.grid = feeder

    def new_estimator(self, *, tracking: bool = True, **settings: Any) -> FeederEstimator:
        """Return an estimator. It always has its pseudo-measurements, and always estimates unreported taps."""
        for key, default in _BALANCED_ONLY.items():
            if settings.get(key, default) != default:
                raise InputError(f"a feeder's estimator takes a method, but no `{key}`")
        return FeederEstimator(self.grid, tracking=tracking, method=settings.get("method", "wls"))

    def estimate_within(self, estimator: FeederEstimator, scan: Scan, limits: SearchLimits) -> FeederEstimate:
        """Estimate a scan. A feeder's search for errors is never cut short."""
        return estimator.estimate(scan)

    def new_limit_monitor(self, alarms: Alarms) -> Callable[[FeederEstimate], list[Finding]]:
        monitor = FeederMonitor(self.grid, alarms)
        return lambda estimate: monitor.update(estimate.t, estimate.state, estimate.withheld)

    def operating_point(self, scan: Scan, estimate: FeederEstimate) -> None:
        return None

    def observability_findings(self, estimate: FeederEstimate) -> dict[AlarmKey, str]:
        feeder = self.grid
        findings = {}
        for section in sorted({feeder.section[feeder.buses.position[bus]] for bus in estimate.unobservable}):
            name = feeder.buses[section]
            findings["unobservable", name] = f"it is not known whether section {name} is live"
        for point, value, is_known in estimate.inferred:
            name = point.removeprefix("status:")
            switch = feeder.switches.position.get(name, len(feeder.switches))
            is_unreported_switch = switch < feeder.breakers.stop and not feeder.monitored[switch]
            if is_known and is_unreported_switch and value != feeder.settings[switch]:
                device = feeder.network.switches[switch].kind
                position = "closed" if value else "open"
                findings["inferred", point] = f"{device} {name} is {position}, as the readings show"
        return findings

    def switch_devices(self, points: Points) -> dict[str, str]:
        """Return the switches that report their status. Capacitors are left out, since they move by themselves."""
        devices = {f"status:{switch.id}": switch.kind for switch in self.grid.network.switches}
        statuses = [points[row] for row in points.of(Kind.STATUS).tolist()]
        return {
            point.name: devices.get(point.name, "breaker")
            for point in statuses
            if point.element < self.grid.breakers.stop
        }

    def alarmed_branch(self, name: str) -> str:
        return self.grid.branches[self.grid.find_branch(name)]

    def alarmed_bus(self, name: str) -> str:
        return self.grid.buses[int(self.grid.section[self.grid.buses.find(name)])]

    def can_suspect_without_point(self, element: str) -> bool:
        return element.removeprefix("status:") in self.grid.switches

    def read_scan_file(self, path: Path) -> list[Scan]:
        """Read a file that may have readings at any node or branch end."""
        return read_scans(path, make_points(self.grid), feeder=self.grid)

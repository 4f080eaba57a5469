"""What the control centre needs of a case, whichever kind it is."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Any, Generic, TypeVar

from ...estimator.errors.carried_over import SearchLimits
from ...estimator.estimate import Estimate
from ...estimator.estimator import Estimator
from ...estimator.feeder.estimate import FeederEstimate
from ...estimator.feeder.estimator import FeederEstimator
from ...grid.cases import Model
from ...grid.telemetry.points import Points
from ...grid.telemetry.scans import Scan
from ...monitor.alarms import AlarmKey, Alarms, Finding
from ...monitor.live.operating_point import OperatingPoint

AnyEstimator = Estimator | FeederEstimator
AnyEstimate = Estimate | FeederEstimate
EstimatorT = TypeVar("EstimatorT", bound=AnyEstimator)
EstimateT = TypeVar("EstimateT", bound=AnyEstimate)


class CentreModel(ABC, Generic[EstimatorT, EstimateT]):
    """The control centre's own model of the network, with the estimator and the limit monitor that go with it."""

    grid: Model
    # Whether there are security assessments of this kind of case. Without them, the limit alarms alone set its state.
    has_assessments: bool
    # The folder of the estimator's kernels, as `is_compiled` takes it, and a small bundled case that compiles them.
    kernel_folder: str
    small_case: str

    @abstractmethod
    def new_estimator(self, *, tracking: bool = True, **settings: Any) -> EstimatorT:
        """Return an estimator with these keys of a scenario's `estimator`."""

    @abstractmethod
    def estimate_within(self, estimator: EstimatorT, scan: Scan, limits: SearchLimits) -> EstimateT:
        """Estimate a scan, and end the search for its errors at the `limits` if this kind of estimator can."""

    @abstractmethod
    def new_limit_monitor(self, alarms: Alarms) -> Callable[[EstimateT], list[Finding]]:
        """Return a function that checks a good estimate against the limits, and gives the alarms raised or cleared."""

    @abstractmethod
    def operating_point(self, scan: Scan, estimate: EstimateT) -> OperatingPoint | None:
        """Return what the assessments start from, or None if this estimate will not do."""

    @abstractmethod
    def observability_findings(self, estimate: EstimateT) -> dict[AlarmKey, str]:
        """Return the text of each finding on what the estimate cannot see, or has had to infer."""

    @abstractmethod
    def switch_devices(self, points: Points) -> dict[str, str]:
        """Return the status points that should not change without a command, each with the word for its device."""

    @abstractmethod
    def alarmed_branch(self, name: str) -> str:
        """Return the name under which alarms on this branch are raised."""

    @abstractmethod
    def alarmed_bus(self, name: str) -> str:
        """Return the name under which alarms on this bus are raised."""

    @abstractmethod
    def can_suspect_without_point(self, element: str) -> bool:
        """Whether an ambiguous finding can name this element though no point reports it."""

    @abstractmethod
    def read_scan_file(self, path: Path) -> list[Scan]:
        """Read a file of scans, which may have meters wherever this kind of case can have them."""

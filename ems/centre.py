"""The control centre: estimator and monitor. It knows the grid's model and the scans, and nothing else."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated

from ..estimator.errors.carried_over import SearchLimits
from ..estimator.estimate import Status
from ..grid.cases import Model
from ..grid.records.schema import AnyCase, Name, Record
from ..grid.telemetry.binding import bind_points
from ..grid.telemetry.points import Points
from ..grid.telemetry.scans import Quality, Scan
from ..monitor.alarms import AMBIGUOUS_SEPARATOR, SHELVED_S, Alarm, AlarmKey, Alarms, Finding, Rule
from ..monitor.live.assessor import AssessmentReport
from ..monitor.live.scheduler import AssessmentRequest, AssessmentScheduler, SecurityStatus
from .alarm_actions import AlarmAction
from .findings import (
    BLAMING_KINDS,
    ESTIMATOR_RULES,
    RULES,
    ambiguity_text,
    findings_in,
)
from .models import centre_model_of
from .models.interface import AnyEstimate, AnyEstimator
from .uncommanded_switching import UncommandedSwitching

# A meter that was found bad is cleared only by readings this close, so that an error near the limit does not flicker.
CLEARS_BELOW_SIGMAS = 2.5


class EstimatorSettings(Record):
    """The keys of a scenario's `estimator`, as `Estimator` takes them."""

    method: Annotated[Name, AnyCase] = "joint"
    detection: Annotated[Name, AnyCase] = "residual"
    recover: bool = False
    taps: tuple[Name, ...] = ()
    pseudo: bool = False


@dataclass(frozen=True)
class ScanResult:
    """What the control centre has concluded from one scan.

    `changed` holds the findings that this scan raised or cleared. `last_good` is stale unless it is `estimate`.
    `alarm_changes` has the alarms whose state has changed since the last scan, and `reports` the assessments that have
    come in.
    """

    scan: Scan
    estimate: AnyEstimate
    last_good: AnyEstimate | None
    changed: tuple[Finding, ...]
    active: tuple[Finding, ...]
    alarm_changes: tuple[Alarm, ...]
    reports: tuple[AssessmentReport, ...]
    security: SecurityStatus


class ControlCentre:
    """Turns scans into estimates, and estimates into findings, alarms and requests for assessments. It does no I/O.

    `grid` is its own model, to which it binds the `points` on the wire by name. A point that the model lacks is left
    out. `periods` names the assessments that run. The keys that `rules` sets replace those of `RULES`.
    """

    def __init__(
        self,
        grid: Model,
        points: Points,
        settings: EstimatorSettings,
        periods: dict[str, float],
        rules: Mapping[str, Rule],
    ) -> None:
        self.model = centre_model_of(grid)
        self._points = bind_points(grid, points)
        self.estimator: AnyEstimator = self.model.new_estimator(**dict(settings))
        changed_rules = {
            kind: RULES[kind].model_copy(update=rule.model_dump(exclude_unset=True)) for kind, rule in rules.items()
        }
        self.alarms = Alarms(RULES | changed_rules)
        self.scheduler = AssessmentScheduler(periods, self.alarms, limits_suffice=not self.model.has_assessments)
        self.uncommanded: UncommandedSwitching | None = None
        self.unaddressed_rtus: Collection[str] = ()  # nothing is expected of these
        self._check_limits = self.model.new_limit_monitor(self.alarms)

    def alarm_on_uncommanded_switching(self) -> UncommandedSwitching:
        """Turn that alarm on, and return what is to be told of each command."""
        if self.uncommanded is None:
            devices = self.model.switch_devices(self._points)
            self.uncommanded = UncommandedSwitching(self._points, devices, self.alarms)
        return self.uncommanded

    def prepare(self, scan: Scan) -> None:
        """Build the estimator's first model ahead of time."""
        self.estimator.prepare(self._bound(scan))

    def estimate(self, scan: Scan, limits: SearchLimits | None = None) -> AnyEstimate:
        """Estimate the state from a scan. With `limits`, the search for its errors may be cut short."""
        if limits is None:
            return self.estimator.estimate(self._bound(scan))
        estimate: AnyEstimate = self.model.estimate_within(self.estimator, self._bound(scan), limits)
        return estimate

    def due_assessments(self, scan: Scan, estimate: AnyEstimate) -> list[AssessmentRequest]:
        """Return the assessments that are to start on this estimate."""
        return self.scheduler.requests(scan.t, lambda: self.model.operating_point(self._bound(scan), estimate))

    def handle_alarms(self, t: float, action: AlarmAction) -> int:
        """Apply an operator's action, and return how many alarms it changed."""
        return self.alarms.handle(t, action.do, action.finding, action.element, action.for_s or SHELVED_S)

    def conclude(self, scan: Scan, estimate: AnyEstimate, reports: Sequence[AssessmentReport] = ()) -> ScanResult:
        """Update the findings and alarms with a scan's estimate, and with the assessments that have reported.

        Only a good estimate moves the limit alarms, or clears a finding about a meter.
        """
        silent_rtus = [rtu for rtu in scan.silent_rtus if rtu not in self.unaddressed_rtus]
        present = self._merge_ambiguous(findings_in(self.model, estimate, silent_rtus))
        changed = self.alarms.update(scan.t, ESTIMATOR_RULES, present, partial(_cannot_clear, scan, estimate))
        if estimate.status is Status.GOOD:
            changed += self._check_limits(estimate)
        if self.uncommanded:
            changed += self.uncommanded.update(scan)
        for report in reports:
            self.scheduler.receive(scan.t, report)
        changed += self.scheduler.update(scan.t)
        return ScanResult(
            scan=scan,
            estimate=estimate,
            last_good=self.estimator.last_good,
            changed=tuple(changed),
            active=tuple(self.alarms.active.values()),
            alarm_changes=tuple(self.alarms.take_state_changes()),
            reports=tuple(reports),
            security=self.scheduler.status_at(scan.t),
        )

    def _bound(self, scan: Scan) -> Scan:
        return scan if scan.points is self._points else replace(scan, points=self._points)

    def _merge_ambiguous(self, present: dict[AlarmKey, str]) -> dict[AlarmKey, str]:
        """Give each ambiguous set the key of a standing finding that it overlaps, since noise changes its members."""
        merged = {}
        for key, text in present.items():
            standing = (*self.alarms.active, *self.alarms.pending) if key[0] == "ambiguous" else ()
            same = next((other for other in standing if _blamed_points(other) & _blamed_points(key)), key)
            merged[same] = text if same == key else ambiguity_text(same[1])
        return merged


def _blamed_points(key: AlarmKey) -> set[str]:
    kind, element = key
    return set(element.split(AMBIGUOUS_SEPARATOR)) if kind in BLAMING_KINDS else set()


def _cannot_clear(scan: Scan, estimate: AnyEstimate, key: AlarmKey) -> bool:
    """Whether a finding that this estimate does not repeat must stand, because the scan is no evidence against it."""
    if estimate.status is not Status.GOOD:
        return key[0] not in ("silent_rtu", "inconsistent", "diverged")
    rows = [scan.points.position[name] for name in _blamed_points(key) if name in scan.points.position]
    if not rows:
        return False
    is_unreported = scan.quality[rows] >= Quality.STALE.value
    return bool(is_unreported.any() or (abs(estimate.residuals[rows]) > CLEARS_BELOW_SIGMAS).any())

"""The control centre: estimator and monitor. It knows the grid's model and the scans, and nothing else."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated

from ..estimator.estimate import Estimate, Status
from ..estimator.feeder.estimate import FeederEstimate
from ..grid.cases import Model
from ..grid.feeder.model import Feeder
from ..grid.records.schema import AnyCase, Name, Record
from ..grid.telemetry.scans import Quality, Scan
from ..monitor.alarms import AMBIGUOUS_SEPARATOR, SHELVED_S, Alarm, Alarms, Finding, Key, Rule
from ..monitor.feeder_limits import FeederMonitor
from ..monitor.limits import LimitMonitor, MonitoredState
from ..monitor.live.assessor import AssessmentReport
from ..monitor.live.scheduler import AssessmentRequest, AssessmentScheduler, SecurityStatus
from . import uncommanded_switching
from .alarm_actions import AlarmAction
from .findings import (
    BLAMING_KINDS,
    ESTIMATOR_RULES,
    RULES,
    ambiguity_text,
    findings_in,
)
from .models.kinds import AnyEstimate, estimator_for
from .monitor_input import operating_point_of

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
    """`changed` holds the findings that this scan raised or cleared. `last_good` is stale unless it is `estimate`.

    `news` has the alarms whose state has changed since the last scan, and `reports` the assessments that have come in.
    """

    scan: Scan
    estimate: AnyEstimate
    last_good: AnyEstimate | None
    changed: tuple[Finding, ...]
    active: tuple[Finding, ...]
    news: tuple[Alarm, ...]
    reports: tuple[AssessmentReport, ...]
    security: SecurityStatus


class ControlCentre:
    """`periods` names the assessments that run. The keys that `rules` sets replace those of `RULES`."""

    def __init__(
        self, grid: Model, settings: EstimatorSettings, periods: dict[str, float], rules: Mapping[str, Rule]
    ) -> None:
        self.estimator = estimator_for(grid, **dict(settings))
        own = {kind: RULES[kind].model_copy(update=rule.model_dump(exclude_unset=True)) for kind, rule in rules.items()}
        self.alarms = Alarms(RULES | own)
        self.switches: uncommanded_switching.UncommandedSwitching | None = None
        self.unwatched: Collection[str] = ()  # RTUs of which nothing is expected
        self._monitor = (
            FeederMonitor(grid, self.alarms) if isinstance(grid, Feeder) else LimitMonitor(grid, self.alarms)
        )
        self.board = AssessmentScheduler(periods, self.alarms, limits_suffice=isinstance(grid, Feeder))

    def requests(self, scan: Scan, estimate: AnyEstimate) -> list[AssessmentRequest]:
        """The assessments that are to start on this estimate."""
        return self.board.requests(
            scan.t, lambda: operating_point_of(scan, estimate) if isinstance(estimate, Estimate) else None
        )

    def handle(self, t: float, event: AlarmAction) -> int:
        return self.alarms.handle(t, event.do, event.finding, event.element, event.for_s or SHELVED_S)

    def assess(self, scan: Scan, estimate: AnyEstimate, reports: Sequence[AssessmentReport] = ()) -> ScanResult:
        """Only a good estimate moves the alarms, or clears a finding about a meter."""
        good = estimate.status is Status.GOOD
        missing = scan.quality >= Quality.STALE.value
        silent = [rtu for rtu in scan.silent_rtus if rtu not in self.unwatched]

        def undecided(key: Key) -> bool:
            kind, element = key
            if good and kind in BLAMING_KINDS:
                rows = [
                    scan.points.position[name]
                    for name in element.split(AMBIGUOUS_SEPARATOR)
                    if name in scan.points.position
                ]
                return bool(missing[rows].any() or (abs(estimate.residuals[rows]) > CLEARS_BELOW_SIGMAS).any())
            return not good and kind not in ("silent_rtu", "inconsistent", "diverged")

        changed = self.alarms.update(scan.t, ESTIMATOR_RULES, self._continued(findings_in(estimate, silent)), undecided)
        if good and isinstance(estimate, FeederEstimate) and isinstance(self._monitor, FeederMonitor):
            changed += self._monitor.update(scan.t, estimate.state, estimate.withheld)
        elif good and isinstance(self._monitor, LimitMonitor):
            changed += self._monitor.update(
                MonitoredState(*(getattr(estimate, name) for name in MonitoredState._fields))
            )
        if self.switches:
            changed += self.switches.update(scan)
        for report in reports:
            self.board.receive(scan.t, report)
        changed += self.board.update(scan.t)
        found = tuple(changed), tuple(self.alarms.active.values()), tuple(self.alarms.take_news()), tuple(reports)
        return ScanResult(scan, estimate, self.estimator.last_good, *found, self.board.picture(scan.t))

    def _continued(self, present: dict[Key, str]) -> dict[Key, str]:
        """Noise changes the edges of an ambiguous set, which is then still the finding that it overlaps."""

        def members(key: Key) -> set[str]:
            return set(key[1].split(AMBIGUOUS_SEPARATOR)) if key[0] in BLAMING_KINDS else set()

        def same(key: Key) -> Key:
            known = (*self.alarms.active, *self.alarms.pending) if key[0] == "ambiguous" else ()
            return next((other for other in known if members(other) & members(key)), key)

        return {(kept := same(key)): text if kept == key else ambiguity_text(kept[1]) for key, text in present.items()}

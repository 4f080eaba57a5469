"""Schedules the live assessments, keeps their newest reports, and derives the security state of the system."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, Field

from ...grid.model import Grid
from ...grid.records.schema import AnyCase, Record, one_or_more
from ..alarms import Alarms, Finding, Rule
from ..assessments.modal import ModalResult
from ..assessments.n1 import StaticResult
from ..assessments.study import CHECKS
from ..assessments.transient import TransientResult
from ..assessments.voltage import VoltageResult
from ..limits import LIMIT_RULES
from ..transfer.program import is_installed
from .assessor import AssessmentReport
from .operating_point import OperatingPoint

# The alarm that each assessment raises, on the element `SECURITY_ELEMENT`.
ALARM_KINDS = {"n-1": "n1_insecure", "transient": "transient_insecure", "voltage": "low_margin", "modes": "low_damping"}
SECURITY_RULES = {
    ALARM_KINDS[result.name]: Rule(dead_band=result.dead_band)
    for result in (StaticResult, TransientResult, VoltageResult, ModalResult)
}
SECURITY_ELEMENT = "grid"
EMERGENCY_KINDS = frozenset(LIMIT_RULES) - {"de_energised", "unbalance"}
# A report is stale once it is older than so many of its periods plus the grace time.
STALE_PERIODS = 3
GRACE_S = 10.0

Job = Literal["n-1", "transient", "voltage", "modes", "transfer", "redispatch"]
Period = Annotated[float, Field(ge=0.01, le=1e6)]


class MonitorSettings(Record):
    """The keys of a scenario's `monitor`. Times are the plant's.

    A check starts every `every_s`, if its last run has ended by then. Redispatch and transfer pause for their own time
    after each report.
    """

    assess: Annotated[tuple[Annotated[Job, AnyCase], ...], BeforeValidator(one_or_more)] | None = None
    every_s: Period = 5.0
    redispatch_every_s: Period = 10.0
    transfer_every_s: Period = 60.0

    def periods(self, grid: Grid) -> dict[str, float]:
        """Return the period of each job that is to run.

        By default the checks and the redispatch run, and `transfer` too if the case names its areas and the `opf` extra
        is installed.
        """
        transfer = grid.network.security.transfer
        names: list[str] = [*CHECKS, "redispatch"]
        if self.assess is not None:
            names = list(self.assess)
        elif (transfer.from_area or transfer.to_area) and is_installed():
            names.append("transfer")
        own_periods = {"redispatch": self.redispatch_every_s, "transfer": self.transfer_every_s}
        return {name: own_periods.get(name, self.every_s) for name in names}


class SystemState(StrEnum):
    """The security state of the power system."""

    NORMAL = "normal"
    ALERT = "alert"
    EMERGENCY = "emergency"
    UNKNOWN = "unknown"


class AssessmentRequest(NamedTuple):
    """A job for an `Assessor`. `failing` names the checks whose alarms are active."""

    name: str
    snapshot: OperatingPoint
    failing: tuple[str, ...]


@dataclass(frozen=True)
class SecurityStatus:
    """The security of the system at time `t`.

    `reports` has the newest report of each assessment, and `stale` names those that are too old to trust.
    """

    t: float
    state: SystemState
    reports: dict[str, AssessmentReport]
    stale: frozenset[str]

    def age_s(self, name: str) -> float:
        return round(self.t - self.reports[name].t, 6)

    @property
    def redispatch(self) -> list[dict[str, Any]]:
        """The commands of the current redispatch suggestion, if there is one."""
        return list(self.reports["redispatch"].detail.get("commands", ())) if "redispatch" in self.reports else []

    def to_json(self) -> dict[str, Any]:
        reports = [
            report.to_json() | {"age_s": self.age_s(name), "stale": name in self.stale}
            for name, report in self.reports.items()
        ]
        return {"t": self.t, "state": self.state, "assessments": reports, "redispatch": self.redispatch}


class AssessmentScheduler:
    """Decides which assessments are due, and raises the security alarms from their reports.

    It runs nothing itself: it hands out requests, and takes their reports whenever they come. Where `limits_suffice`,
    as on a feeder, the state is normal without any assessment.
    """

    def __init__(self, periods: dict[str, float], alarms: Alarms, limits_suffice: bool = False) -> None:
        self._periods = periods
        self._alarms = alarms
        self._limits_suffice = limits_suffice
        self.checks = tuple(name for name in CHECKS if name in periods)
        self._reports: dict[str, AssessmentReport] = {}
        self._requested_t = dict.fromkeys(periods, -math.inf)
        self._latency_s = dict.fromkeys(periods, 0.0)
        self.busy: set[str] = set()
        self._obsolete: set[str] = set()

    def requests(self, t: float, get_operating_point: Callable[[], OperatingPoint | None]) -> list[AssessmentRequest]:
        """Return a request for each job that is due and not running.

        `get_operating_point` returns None if the estimate is not good enough to assess.
        """
        failing = self._failing_checks()
        due = [
            name
            for name, period in self._periods.items()
            if name not in self.busy and t >= self._requested_t[name] + period - 1e-6
            if name != "redispatch" or self._needs_redispatch()
        ]
        if not due:
            return []
        snapshot = get_operating_point()
        if snapshot is None:
            return []
        self.busy.update(due)
        self._requested_t.update(dict.fromkeys(due, t))
        return [AssessmentRequest(name, snapshot, failing) for name in due]

    def reset_after_rewind(self, still_out: set[str]) -> None:
        """Reset the schedule after the run has gone back in time.

        The jobs that are `still_out` describe a future that is gone, so their reports will be dropped.
        """
        self._requested_t.update(dict.fromkeys(self.busy, -math.inf))
        self.busy = set(still_out)
        self._obsolete = set(still_out)

    def drop_obsolete(self, reports: list[AssessmentReport]) -> list[AssessmentReport]:
        """Return the reports without those that `reset_after_rewind` has made obsolete."""
        obsolete = self._obsolete.intersection(report.name for report in reports)
        self._obsolete -= obsolete
        self.busy -= obsolete
        return [report for report in reports if report.name not in obsolete]

    def receive(self, t: float, report: AssessmentReport) -> None:
        self.busy.discard(report.name)
        self._reports[report.name] = report
        self._latency_s[report.name] = t - report.t
        if report.name not in CHECKS:
            self._requested_t[report.name] = t

    def update(self, t: float) -> list[Finding]:
        """Return the security alarms just raised or cleared. Without a verdict, an alarm stays as it is."""
        present = {}
        cleared = set()
        for name in self.checks:
            report = self._reports.get(name)
            key = (ALARM_KINDS[name], SECURITY_ELEMENT)
            if report is None or report.margin is None:
                continue
            if report.margin < 0:
                present[key] = report.text
            elif report.margin >= self._alarms.rules[ALARM_KINDS[name]].dead_band:
                cleared.add(key)
        return self._alarms.update(t, SECURITY_RULES, present, lambda key: key not in cleared)

    def status_at(self, t: float) -> SecurityStatus:
        """Return the security status at time `t`."""
        if not self._needs_redispatch():
            self._reports.pop("redispatch", None)
        reports = {name: self._reports[name] for name in self._periods if name in self._reports}
        periods_s = {name: max(self._periods[name], self._latency_s[name]) for name in reports}
        stale = frozenset(
            name for name, report in reports.items() if t - report.t > STALE_PERIODS * periods_s[name] + GRACE_S
        )
        verdicts = [name in reports and name not in stale and reports[name].secure for name in self.checks]
        has_limit_alert = self._limits_suffice and any(kind in LIMIT_RULES for kind, _ in self._alarms.active)
        if any(kind in EMERGENCY_KINDS for kind, _ in self._alarms.active):
            state = SystemState.EMERGENCY
        elif self._failing_checks() or has_limit_alert:
            state = SystemState.ALERT
        elif (verdicts or self._limits_suffice) and all(verdicts):
            state = SystemState.NORMAL
        else:
            state = SystemState.UNKNOWN
        return SecurityStatus(t, state, reports, stale)

    def _failing_checks(self) -> tuple[str, ...]:
        return tuple(name for name in self.checks if (ALARM_KINDS[name], SECURITY_ELEMENT) in self._alarms.active)

    def _needs_redispatch(self) -> bool:
        return bool(self._failing_checks()) or any(kind == "overload" for kind, _ in self._alarms.active)

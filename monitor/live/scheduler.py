"""The live picture of security: which assessments are due, what they last said, and the state of the system."""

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

# The alarm that each assessment raises, on the element `ELEMENT`.
KINDS = {"n-1": "n1_insecure", "transient": "transient_insecure", "voltage": "low_margin", "modes": "low_damping"}
SECURITY_RULES = {
    KINDS[result.name]: Rule(dead_band=result.dead_band)
    for result in (StaticResult, TransientResult, VoltageResult, ModalResult)
}
ELEMENT = "grid"
EMERGENCY_KINDS = frozenset(LIMIT_RULES) - {"de_energised", "unbalance"}
# A result is stale once it is this much older than three of its rounds.
GRACE_S = 10.0

Job = Literal["n-1", "transient", "voltage", "modes", "transfer", "redispatch"]
Period = Annotated[float, Field(ge=0.01, le=1e6)]


class MonitorSettings(Record):
    """The keys of a scenario's `monitor`. Times are the plant's.

    Checks start `every_s` if they have ended by then. The other two rest for their own time after each report.
    """

    assess: Annotated[tuple[Annotated[Job, AnyCase], ...], BeforeValidator(one_or_more)] | None = None
    every_s: Period = 5.0
    redispatch_every_s: Period = 10.0
    transfer_every_s: Period = 60.0

    def periods(self, grid: Grid) -> dict[str, float]:
        """By default all run, and `transfer` too if the case names its areas and the extra is there."""
        stated = grid.network.security.transfer
        usual = (*CHECKS, "redispatch", *["transfer"] * bool((stated.from_area or stated.to_area) and is_installed()))
        own = {"redispatch": self.redispatch_every_s, "transfer": self.transfer_every_s}
        return {name: own.get(name, self.every_s) for name in (usual if self.assess is None else self.assess)}


class SystemState(StrEnum):
    NORMAL = "normal"
    ALERT = "alert"
    EMERGENCY = "emergency"
    UNKNOWN = "unknown"


class AssessmentRequest(NamedTuple):
    name: str
    snapshot: OperatingPoint
    failing: tuple[str, ...]


@dataclass(frozen=True)
class SecurityStatus:
    """At time `t`. `reports` has the newest of each assessment, and `stale` names those that are too old to trust."""

    t: float
    state: SystemState
    reports: dict[str, AssessmentReport]
    stale: frozenset[str]

    def age_s(self, name: str) -> float:
        return round(self.t - self.reports[name].t, 6)

    @property
    def redispatch(self) -> list[dict[str, Any]]:
        """The commands of the suggestion that stands, if there is one."""
        return list(self.reports["redispatch"].detail.get("commands", ())) if "redispatch" in self.reports else []

    def to_json(self) -> dict[str, Any]:
        reports = [
            report.to_json() | {"age_s": self.age_s(name), "stale": name in self.stale}
            for name, report in self.reports.items()
        ]
        return {"t": self.t, "state": self.state, "assessments": reports, "redispatch": self.redispatch}


class AssessmentScheduler:
    """It runs nothing itself: it hands out requests, and takes their reports whenever they come.

    Where `limits_suffice`, as on a feeder, the state is normal without any assessment.
    """

    def __init__(self, periods: dict[str, float], alarms: Alarms, limits_suffice: bool = False) -> None:
        self._periods, self._alarms, self._limits_suffice = periods, alarms, limits_suffice
        self.checks = tuple(name for name in CHECKS if name in periods)
        self._reports: dict[str, AssessmentReport] = {}
        self._asked_t, self._took_s = dict.fromkeys(periods, -math.inf), dict.fromkeys(periods, 0.0)
        self.busy: set[str] = set()
        self._void: set[str] = set()

    def requests(self, t: float, take: Callable[[], OperatingPoint | None]) -> list[AssessmentRequest]:
        """Those that are due and idle. `take` gives the snapshot, unless the estimate will not do."""
        failing = self._failing()
        due = [
            name
            for name, period in self._periods.items()
            if name not in self.busy and t >= self._asked_t[name] + period - 1e-6
            if name != "redispatch" or self._in_trouble()
        ]
        if not due or (snapshot := take()) is None:
            return []
        self.busy.update(due)
        self._asked_t.update(dict.fromkeys(due, t))
        return [AssessmentRequest(name, snapshot, failing) for name in due]

    def start_over(self, still_out: set[str]) -> None:
        """After going back in time. What is `still_out` is about a future that is gone."""
        self._asked_t.update(dict.fromkeys(self.busy, -math.inf))
        self.busy, self._void = set(still_out), set(still_out)

    def wanted(self, reports: list[AssessmentReport]) -> list[AssessmentReport]:
        void = self._void.intersection(report.name for report in reports)
        self._void -= void
        self.busy -= void
        return [report for report in reports if report.name not in void]

    def receive(self, t: float, report: AssessmentReport) -> None:
        self.busy.discard(report.name)
        self._reports[report.name], self._took_s[report.name] = report, t - report.t
        if report.name not in CHECKS:
            self._asked_t[report.name] = t

    def update(self, t: float) -> list[Finding]:
        """Returns the alarms just raised or cleared. Without a verdict, an alarm stays as it is."""
        present, cleared = {}, set()
        for name in self.checks:
            report, key = self._reports.get(name), (KINDS[name], ELEMENT)
            if report and report.margin is not None and report.margin < 0:
                present[key] = report.text
            elif report and report.margin is not None and report.margin >= self._alarms.rules[key[0]].dead_band:
                cleared.add(key)
        return self._alarms.update(t, SECURITY_RULES, present, lambda key: key not in cleared)

    def picture(self, t: float) -> SecurityStatus:
        if not self._in_trouble():
            self._reports.pop("redispatch", None)
        reports = {name: self._reports[name] for name in self._periods if name in self._reports}
        rounds = {name: max(self._periods[name], self._took_s[name]) for name in reports}
        stale = frozenset(name for name, report in reports.items() if t - report.t > 3 * rounds[name] + GRACE_S)
        verdicts = [name in reports and name not in stale and reports[name].secure for name in self.checks]
        if any(kind in EMERGENCY_KINDS for kind, _ in self._alarms.active):
            state = SystemState.EMERGENCY
        elif self._failing() or any(self._limits_suffice and kind in LIMIT_RULES for kind, _ in self._alarms.active):
            state = SystemState.ALERT
        else:
            state = SystemState.NORMAL if (verdicts or self._limits_suffice) and all(verdicts) else SystemState.UNKNOWN
        return SecurityStatus(t, state, reports, stale)

    def _failing(self) -> tuple[str, ...]:
        return tuple(name for name in self.checks if (KINDS[name], ELEMENT) in self._alarms.active)

    def _in_trouble(self) -> bool:
        return bool(self._failing()) or any(kind == "overload" for kind, _ in self._alarms.active)

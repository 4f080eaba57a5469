"""The log of a run: who did or noticed what, and when."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, NamedTuple

from ...ems.centre import ScanResult
from ...ems.findings import ESTIMATOR_RULES
from ...estimator.estimate import Status
from ...monitor.alarms import Alarm, AlarmState
from ...monitor.live.scheduler import SystemState

Source = Literal["scenario", "plant", "wire", "estimator", "monitor", "device"]


class Entry(NamedTuple):
    t: float
    source: Source
    text: str


class RunLog:
    def __init__(self, on_entry: Callable[[Entry], None]) -> None:
        self._on_entry = on_entry
        self._status, self._state = Status.GOOD, SystemState.UNKNOWN
        self._said: dict[str, str] = {}

    def write(self, t: float, source: Source, text: str) -> None:
        self._on_entry(Entry(t, source, text))

    def observe(self, centre: ScanResult) -> None:
        estimate, t = centre.estimate, centre.scan.t
        if estimate.status is not self._status:
            self._status = estimate.status
            why = {Status.GOOD: " again", Status.SUSPECT: f": the readings disagree, most at {estimate.where}"}
            verb = "has" if estimate.status is Status.DIVERGED else "is"
            self.write(t, "estimator", f"the estimate {verb} {estimate.status}{why.get(estimate.status, '')}")
        for alarm in centre.news:
            self._tell(t, alarm)
        security = centre.security
        for report in centre.reports:
            if report.margin is None:
                self._once(t, report.name, report.text.partition(":")[0], f"{report.name}: {report.text}")
            elif report.name == "redispatch" and report.name in security.reports:
                gist = repr((report.detail["clears"], [each["point"] for each in report.detail["commands"]]))
                self._once(t, report.name, gist, f"suggestion: {report.text}")
            else:
                self._said.pop(report.name, None)
        if security.state is not self._state and security.reports:
            self._state = security.state
            self._said.pop("redispatch", None)
            self.write(t, "monitor", f"the system's state is {security.state}")

    def _once(self, t: float, name: str, gist: str, text: str) -> None:
        if self._said.get(name) != gist:
            self._said[name] = gist
            self.write(t, "monitor", text)

    def _tell(self, t: float, alarm: Alarm) -> None:
        """A shelved alarm comes and goes in silence."""
        finding, shelved = alarm.finding, alarm.state in (AlarmState.SHELVED, AlarmState.SHELVED_CLEAR)
        source: Source = "estimator" if finding.kind in ESTIMATOR_RULES else "monitor"
        if alarm.state is AlarmState.NEW:
            self.write(t, source, finding.text if source == "estimator" else f"alarm: {finding.text}")
        elif alarm.event not in ("raise", "clear") or not shelved:
            self.write(t, source, f"{alarm.event.removesuffix('e')}ed: {finding.kind} {finding.element}")

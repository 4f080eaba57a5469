"""The log of a run: who did or noticed what, and when."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, NamedTuple

from ...ems.centre import ScanResult
from ...ems.findings import ESTIMATOR_RULES
from ...ems.models.interface import AnyEstimate
from ...estimator.estimate import Status
from ...monitor.alarms import Alarm, AlarmState
from ...monitor.live.scheduler import SystemState

Source = Literal["scenario", "plant", "wire", "estimator", "monitor", "device"]


class Entry(NamedTuple):
    """One line of a run's log."""

    t: float
    source: Source
    text: str


class RunLog:
    """Passes each entry to `on_entry`, and makes entries of what changes in the control centre's results."""

    def __init__(self, on_entry: Callable[[Entry], None]) -> None:
        self._on_entry = on_entry
        self._status = Status.GOOD
        self._state = SystemState.UNKNOWN
        self._last_gist: dict[str, str] = {}  # by assessment, so that a report which says the same is not logged again

    def write(self, t: float, source: Source, text: str) -> None:
        self._on_entry(Entry(t, source, text))

    def observe(self, result: ScanResult) -> None:
        """Log what has changed at this scan: the estimate's status, alarms, assessments and the system's state."""
        t = result.scan.t
        if result.estimate.status is not self._status:
            self._status = result.estimate.status
            self.write(t, "estimator", _status_text(result.estimate))
        for alarm in result.alarm_changes:
            self._log_alarm(t, alarm)
        security = result.security
        for report in result.reports:
            if report.margin is None:
                cause = report.text.partition(":")[0]
                self._log_once(t, report.name, gist=cause, text=f"{report.name}: {report.text}")
            elif report.name == "redispatch" and report.name in security.reports:
                moved_points = [command["point"] for command in report.detail["commands"]]
                gist = repr((report.detail["clears"], moved_points))
                self._log_once(t, report.name, gist=gist, text=f"suggestion: {report.text}")
            else:
                self._last_gist.pop(report.name, None)
        if security.state is not self._state and security.reports:
            self._state = security.state
            self._last_gist.pop("redispatch", None)
            self.write(t, "monitor", f"the system's state is {security.state}")

    def _log_once(self, t: float, assessment: str, gist: str, text: str) -> None:
        if self._last_gist.get(assessment) != gist:
            self._last_gist[assessment] = gist
            self.write(t, "monitor", text)

    def _log_alarm(self, t: float, alarm: Alarm) -> None:
        """Log a change of an alarm, unless it is a shelved one that comes or goes."""
        finding = alarm.finding
        is_shelved = alarm.state in (AlarmState.SHELVED, AlarmState.SHELVED_CLEAR)
        source: Source = "estimator" if finding.kind in ESTIMATOR_RULES else "monitor"
        if alarm.state is AlarmState.NEW:
            self.write(t, source, finding.text if source == "estimator" else f"alarm: {finding.text}")
        elif alarm.event not in ("raise", "clear") or not is_shelved:
            past_tense = f"{alarm.event.removesuffix('e')}ed"
            self.write(t, source, f"{past_tense}: {finding.kind} {finding.element}")


def _status_text(estimate: AnyEstimate) -> str:
    match estimate.status:
        case Status.GOOD:
            return "the estimate is good again"
        case Status.SUSPECT:
            return f"the estimate is suspect: the readings disagree, most at {estimate.where}"
        case Status.DIVERGED:
            return "the estimate has diverged"
        case _:
            return f"the estimate is {estimate.status}"

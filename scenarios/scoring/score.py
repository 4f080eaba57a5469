"""The running score of a run."""

from __future__ import annotations

import hashlib
import math
from collections import Counter, deque
from collections.abc import Iterable

import numpy as np

from ...ems import uncommanded_switching
from ...ems.centre import ScanResult
from ...estimator.estimate import Status
from ...grid.errors import located
from ...monitor.alarms import Alarm, Finding
from ...monitor.live.scheduler import SECURITY_RULES, SecurityStatus, SystemState
from ..definition.scenario import Scenario
from ..expectations.checker import ExpectationChecker
from ..expectations.moment import Moment, Taken
from .drill_measures import DrillMeasures
from .fault_detection import DetectionScore
from .summary import SecurityRecord

MAX_FINDINGS = 10_000


class Digest:
    """A SHA-256 hash, in a form that a snapshot can copy."""

    def __init__(self) -> None:
        self.hash = hashlib.sha256()

    def __deepcopy__(self, _: object) -> Digest:
        copied = Digest()
        copied.hash = self.hash.copy()
        return copied


class Score:
    """Gathers all that the summary of a run needs, scan by scan.

    `checkers` has a checker for each expectation. The digest covers every truth, scan and estimate. Of findings and
    commands it keeps the newest `MAX_FINDINGS`.
    """

    def __init__(self, scenario: Scenario, has_centre: bool) -> None:
        self.checkers = []
        for place, expectation in scenario.plan.expectations_by_place.items():
            with located(scenario.origin, *place, expectation.mode):
                self.checkers.append(ExpectationChecker(expectation, scenario.centre_grid, scenario.points, has_centre))
        self.findings: deque[Finding] = deque(maxlen=MAX_FINDINGS)
        self._security_alarms: deque[Finding] = deque(maxlen=MAX_FINDINGS)
        self._state_changes: deque[tuple[float, SystemState]] = deque(maxlen=MAX_FINDINGS)
        self._security_status = SecurityStatus(0.0, SystemState.UNKNOWN, {}, frozenset())
        self._report_counts = Counter[str]()
        self.statuses = Counter[Status]()
        self.commands = Counter[str]()
        self.cut_short = 0
        self.vm_error_pu = 0.0
        self.va_error_deg = 0.0
        self._squared_vm_errors = 0.0
        self._vm_error_count = 0
        self.detection = DetectionScore(scenario.points)
        self.digest = Digest()
        self.drill_measures = DrillMeasures(scenario.grid, scenario.points)
        self.command_history = deque[Taken](maxlen=MAX_FINDINGS)

    @property
    def rms_vm_error_pu(self) -> float:
        return math.sqrt(self._squared_vm_errors / max(self._vm_error_count, 1))

    def security(self) -> SecurityRecord:
        return SecurityRecord(
            self._security_status, tuple(self._state_changes), tuple(self._security_alarms), self._report_counts.copy()
        )

    def observe(self, now: Moment, centre: ScanResult | None) -> None:
        if now.true:
            self.digest.hash.update(now.true.values.tobytes())
        self.digest.hash.update(now.scan.values.tobytes() + now.scan.quality.tobytes())
        if centre:
            self._observe_centre(now, centre)
        self.check_expectations(now, centre.alarm_changes if centre else ())

    def check_expectations(self, now: Moment, alarm_changes: Iterable[Alarm] = ()) -> None:
        """Give a scan its measures, and show it to each checker. A dropped scan gets only this."""
        now.measures = self.drill_measures.observe(now.t, now.true, alarm_changes)
        for checker in self.checkers:
            checker.observe(now)

    def _observe_centre(self, now: Moment, centre: ScanResult) -> None:
        estimate = centre.estimate
        self.statuses[estimate.status] += 1
        self.cut_short += estimate.cut_short
        for finding in centre.changed:
            if finding.cleared_t is not None or finding.kind == uncommanded_switching.KIND:
                continue
            if finding.kind in SECURITY_RULES:
                self._security_alarms.append(finding)
            else:
                self.findings.append(finding)
        if centre.security.state is not self._security_status.state:
            self._state_changes.append((now.t, centre.security.state))
        self._security_status = centre.security
        self._report_counts.update(report.name for report in centre.reports)
        if now.true:
            self.detection.observe(now.t, centre.changed, centre.active)
        if now.observation and not math.isnan(now.errors.get("vm_pu", math.nan)):
            errors = estimate.vm_pu - np.abs(now.observation.true_voltage)
            errors = errors[np.isfinite(errors)]
            self._squared_vm_errors += float(errors @ errors)
            self._vm_error_count += len(errors)
            self.vm_error_pu = max(self.vm_error_pu, now.errors["vm_pu"])
            self.va_error_deg = float(np.fmax(self.va_error_deg, now.errors["va_deg"]))
        diagnosis = repr((estimate.status, estimate.bad_data, estimate.wrong_status, estimate.ambiguous))
        self.digest.hash.update(estimate.vm_pu.tobytes() + estimate.va_deg.tobytes() + diagnosis.encode())

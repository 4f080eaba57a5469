"""The running score of a loop."""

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
    """SHA-256, in a form that a snapshot can copy."""

    def __init__(self) -> None:
        self.hash = hashlib.sha256()

    def __deepcopy__(self, _: object) -> Digest:
        twin = Digest()
        twin.hash = self.hash.copy()
        return twin


class Score:
    """It keeps the newest `MAX_FINDINGS` findings and commands. The digest covers every truth, scan and estimate."""

    def __init__(self, scenario: Scenario, has_centre: bool) -> None:
        self.judges = []
        for place, expectation in scenario.plan.judged.items():
            with located(scenario.origin, *place, expectation.mode):
                self.judges.append(ExpectationChecker(expectation, scenario.centre_grid, scenario.points, has_centre))
        self.findings: deque[Finding] = deque(maxlen=MAX_FINDINGS)
        self._alarms: deque[Finding] = deque(maxlen=MAX_FINDINGS)
        self._states: deque[tuple[float, SystemState]] = deque(maxlen=MAX_FINDINGS)
        self._picture, self._rounds = SecurityStatus(0.0, SystemState.UNKNOWN, {}, frozenset()), Counter[str]()
        self.statuses, self.commands = Counter[Status](), Counter[str]()
        self.cut_short = 0
        self.vm_error_pu = self.va_error_deg = 0.0
        self._squares, self._errors = 0.0, 0
        self.detection, self.digest = DetectionScore(scenario.points), Digest()
        self.tally, self.taken = DrillMeasures(scenario.grid, scenario.points), deque[Taken](maxlen=MAX_FINDINGS)

    @property
    def rms_vm_error_pu(self) -> float:
        return math.sqrt(self._squares / max(self._errors, 1))

    def security(self) -> SecurityRecord:
        return SecurityRecord(self._picture, tuple(self._states), tuple(self._alarms), self._rounds.copy())

    def observe(self, now: Moment, centre: ScanResult | None) -> None:
        if now.true:
            self.digest.hash.update(now.true.values.tobytes())
        self.digest.hash.update(now.scan.values.tobytes() + now.scan.quality.tobytes())
        if centre:
            self._observe_centre(now, centre)
        self.judge(now, centre.news if centre else ())

    def judge(self, now: Moment, news: Iterable[Alarm] = ()) -> None:
        now.measures = self.tally.observe(now.t, now.true, news)
        for judge in self.judges:
            judge.observe(now)

    def _observe_centre(self, now: Moment, centre: ScanResult) -> None:
        estimate = centre.estimate
        self.statuses[estimate.status] += 1
        self.cut_short += estimate.cut_short
        for finding in (
            each for each in centre.changed if each.cleared_t is None and each.kind != uncommanded_switching.KIND
        ):
            (self._alarms if finding.kind in SECURITY_RULES else self.findings).append(finding)
        if centre.security.state is not self._picture.state:
            self._states.append((now.t, centre.security.state))
        self._picture = centre.security
        self._rounds.update(report.name for report in centre.reports)
        if now.true:
            self.detection.observe(now.t, centre.changed, centre.active)
        if now.observation and not math.isnan(now.errors.get("vm_pu", math.nan)):
            errors = estimate.vm_pu - np.abs(now.observation.true_voltage)
            errors = errors[np.isfinite(errors)]
            self._squares, self._errors = self._squares + float(errors @ errors), self._errors + len(errors)
            self.vm_error_pu = max(self.vm_error_pu, now.errors["vm_pu"])
            self.va_error_deg = float(np.fmax(self.va_error_deg, now.errors["va_deg"]))
        found = repr((estimate.status, estimate.bad_data, estimate.wrong_status, estimate.ambiguous))
        self.digest.hash.update(estimate.vm_pu.tobytes() + estimate.va_deg.tobytes() + found.encode())

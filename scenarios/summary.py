"""The running score of a loop, and the summary that it ends in."""

from __future__ import annotations

import hashlib
import math
from collections import Counter, deque
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..emulator.pacer import Timing
from ..estimator.estimate import Status
from ..grid.errors import InputError
from ..monitor.alarms import Finding
from ..monitor.board import SECURITY_RULES, Picture, SystemState
from .detection import Detections, DetectionScore
from .expectations import Judge, Verdict
from .observation import Observation
from .scenario import Scenario

MAX_FINDINGS = 10_000


@dataclass(frozen=True)
class SecurityRecord:
    """The last picture, each change of the system's state, the assessments' alarms, and how often each has reported."""

    last: Picture
    states: tuple[tuple[float, SystemState], ...]
    alarms: tuple[Finding, ...]
    rounds: Counter[str]

    def to_json(self) -> dict[str, Any]:
        return self.last.to_json() | {
            "states": [{"t": t, "state": state} for t, state in self.states],
            "alarms": [asdict(finding) for finding in self.alarms],
            "rounds": dict(self.rounds),
        }


@dataclass(frozen=True)
class Summary:
    """`dropped` counts the plant's scans that got no estimate. The errors are the largest of any good estimate."""

    scenario: str
    seed: int
    lockstep: bool
    interrupted: bool
    stable: bool
    collapsed: bool
    sim_s: float
    step_s: float
    timing: Timing
    digest: str
    verdicts: tuple[Verdict, ...]
    findings: tuple[Finding, ...]
    statuses: Counter[Status]
    dropped: int
    dropped_messages: int
    vm_error_pu: float
    va_error_deg: float
    rms_vm_error_pu: float
    detections: Detections
    security: SecurityRecord

    @property
    def passed(self) -> bool:
        return all(verdict.passed is not False for verdict in self.verdicts)

    def to_json(self) -> dict[str, Any]:
        timing, statuses = self.timing, self.statuses
        lateness = {"p50": timing.p50_s, "p99": timing.p99_s, "max": timing.max_s}
        return {
            "scenario": self.scenario,
            "seed": self.seed,
            "passed": self.passed,
            "interrupted": self.interrupted,
            "plant": {"stable": self.stable, "collapsed": self.collapsed},
            "sim_s": self.sim_s,
            "wall_s": round(timing.wall_s, 6),
            "digest": self.digest,
            "expectations": [asdict(verdict) for verdict in self.verdicts if verdict.passed is not None],
            "not_reached": [verdict.name for verdict in self.verdicts if verdict.passed is None],
            "findings": [asdict(finding) for finding in self.findings],
            "timing": {
                "step_ms": round(self.step_s * 1e3, 9),
                "steps": timing.steps,
                "overruns": timing.overruns,
                "lateness_ms": {name: round(value * 1e3, 3) for name, value in lateness.items()},
            },
            "estimator": {
                "scans": statuses.total(),
                "converged": statuses[Status.GOOD] + statuses[Status.SUSPECT],
                "good": statuses[Status.GOOD],
                "dropped": self.dropped,
                "max_vm_error_pu": self.vm_error_pu,
                "max_va_error_deg": self.va_error_deg,
                "rms_vm_error_pu": self.rms_vm_error_pu,
                **self.detections.to_json(),
            },
            "security": self.security.to_json(),
            "mqtt_messages_dropped": self.dropped_messages,
        }


class Score:
    """It keeps the newest `MAX_FINDINGS` findings. The digest covers every truth, scan and estimate."""

    def __init__(self, scenario: Scenario) -> None:
        self.judges = []
        for k, expectation in enumerate(scenario.plan.expectations):
            try:
                self.judges.append(Judge(expectation, scenario.grid, scenario.points))
            except InputError as error:
                raise scenario.origin.error(("expectations", k, expectation.mode), error.cause) from None
        self.findings: deque[Finding] = deque(maxlen=MAX_FINDINGS)
        self._alarms: deque[Finding] = deque(maxlen=MAX_FINDINGS)
        self._states: deque[tuple[float, SystemState]] = deque(maxlen=MAX_FINDINGS)
        self._picture, self._rounds = Picture(0.0, SystemState.UNKNOWN, {}, frozenset()), Counter[str]()
        self.statuses: Counter[Status] = Counter()
        self.vm_error_pu = self.va_error_deg = 0.0
        self._squares, self._errors = 0.0, 0
        self.detection, self.digest = DetectionScore(scenario.points), hashlib.sha256()

    @property
    def rms_vm_error_pu(self) -> float:
        return math.sqrt(self._squares / max(self._errors, 1))

    def security(self) -> SecurityRecord:
        return SecurityRecord(self._picture, tuple(self._states), tuple(self._alarms), self._rounds.copy())

    def observe(self, seen: Observation) -> None:
        estimate, scan = seen.estimate, seen.centre.scan
        self.statuses[estimate.status] += 1
        for finding in (each for each in seen.centre.changed if each.cleared_t is None):
            (self._alarms if finding.kind in SECURITY_RULES else self.findings).append(finding)
        if seen.centre.security.state is not self._picture.state:
            self._states.append((seen.t, seen.centre.security.state))
        self._picture = seen.centre.security
        self._rounds.update(report.name for report in seen.centre.reports)
        self.detection.observe(seen.t, seen.centre.changed, seen.centre.active)
        if estimate.status is Status.GOOD and not math.isnan(seen.vm_error_pu):
            errors = (estimate.vm_pu - np.abs(seen.truth.bus_voltage))[np.isfinite(estimate.vm_pu)]
            self._squares, self._errors = self._squares + float(errors @ errors), self._errors + len(errors)
            self.vm_error_pu = max(self.vm_error_pu, seen.vm_error_pu)
            self.va_error_deg = float(np.fmax(self.va_error_deg, seen.va_error_deg))
        for array in (seen.truth.values, scan.values, scan.quality, estimate.vm_pu, estimate.va_deg):
            self.digest.update(array.tobytes())
        self.digest.update(
            repr((estimate.status, estimate.bad_data, estimate.wrong_status, estimate.ambiguous)).encode()
        )
        for judge in self.judges:
            judge.observe(seen)

"""The summary of a run."""

from __future__ import annotations

from collections import Counter
from dataclasses import asdict, dataclass
from typing import Any

from ...emulator.realtime.pacer import Timing
from ...estimator.estimate import Status
from ...monitor.alarms import Finding
from ...monitor.live.scheduler import SecurityStatus, SystemState
from ..definition.options import Part
from ..expectations.verdicts import Verdict
from .drill_measures import Performance
from .fault_detection import Detections


@dataclass(frozen=True)
class SecurityRecord:
    """What the monitor found in a run.

    It has the last status, each change of the system's state, the assessments' alarms, and how often each assessment
    has reported.
    """

    last: SecurityStatus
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
    """The outcome of a run.

    `dropped` counts the plant's scans that got no estimate, and `cut_short` those left suspect for want of time. The
    errors are the largest of any good estimate. `points` has the worth of each objective of a drill.
    """

    scenario: str
    part: Part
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
    cut_short: int
    dropped_messages: int
    vm_error_pu: float
    va_error_deg: float
    rms_vm_error_pu: float
    detections: Detections
    security: SecurityRecord
    commands: Counter[str]
    performance: Performance
    points: tuple[float, ...]

    @property
    def score_pct(self) -> float | None:
        """The share of the objectives' `points` that was earned, or None if there are no objectives."""
        if not self.points:
            return None
        # The objectives' verdicts are the last ones.
        pairs = zip(reversed(self.points), reversed(self.verdicts), strict=False)
        earned = sum(points for points, verdict in pairs if verdict.passed)
        return round(100 * earned / sum(self.points), 1)

    @property
    def unfinished(self) -> bool:
        """Whether an objective was not reached."""
        return any(verdict.passed is None for verdict in self.verdicts[len(self.verdicts) - len(self.points) :])

    @property
    def passed(self) -> bool:
        """Whether no expectation has failed. One that was not reached is no failure."""
        return all(verdict.passed is not False for verdict in self.verdicts)

    def to_json(self) -> dict[str, Any]:
        timing = self.timing
        statuses = self.statuses
        lateness = {"p50": timing.p50_s, "p99": timing.p99_s, "max": timing.max_s}
        drill = {"passed": self.passed and not self.unfinished, "score_pct": self.score_pct}
        errors = {
            "max_vm_error_pu": self.vm_error_pu,
            "max_va_error_deg": self.va_error_deg,
            "rms_vm_error_pu": self.rms_vm_error_pu,
        }
        return {
            "scenario": self.scenario,
            "part": self.part,
            "seed": self.seed,
            "lockstep": self.lockstep,
            "passed": self.passed,
            "interrupted": self.interrupted,
            "plant": None if self.part == "ems" else {"stable": self.stable, "collapsed": self.collapsed},
            "sim_s": self.sim_s,
            "wall_s": round(timing.wall_s, 6),
            "digest": self.digest,
            "expectations": [verdict.to_json() for verdict in self.verdicts if verdict.passed is not None],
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
                "cut_short": self.cut_short,
                **{key: value if self.part == "whole" else None for key, value in errors.items()},
                **self.detections.to_json(),
            },
            "security": self.security.to_json(),
            "commands": {"taken": self.commands["taken"], "refused": self.commands["refused"]},
            "drill": drill | self.performance.to_json() if self.points else None,
            "mqtt_messages_dropped": self.dropped_messages,
        }

"""The estimator's findings, set against the faults that were put on meters and statuses."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from ...ems.findings import BLAMING_KINDS
from ...emulator.instruments import MeterFault
from ...grid.telemetry.points import Points
from ...monitor.alarms import AMBIGUOUS_SEPARATOR, Finding
from ..plants.time_tolerances import ROUNDING_S

# A finding may come this long after a fault has ended, and still be about it.
GRACE_S = 1.0
MAX_FAULTS_KEPT = 10_000


@dataclass
class InjectedFault:
    """A fault that was put on a meter or a status.

    `delay_s` is the time until a finding first named the point, alone or in a set. It is None if none has.
    """

    point: str
    t: float
    end_s: float
    delay_s: float | None = None
    named_alone: bool = False


@dataclass(frozen=True)
class Detections:
    """How well the estimator has found the injected faults, up to `until_s`.

    A fault is missed if it has lasted for `GRACE_S`, or has ended, with no finding.
    """

    faults: tuple[InjectedFault, ...]
    false_alarms: tuple[Finding, ...]
    until_s: float

    @property
    def delays_s(self) -> list[float]:
        return [fault.delay_s for fault in self.faults if fault.delay_s is not None]

    @property
    def missed(self) -> list[InjectedFault]:
        undetected = [fault for fault in self.faults if fault.delay_s is None]
        return [fault for fault in undetected if min(fault.t + GRACE_S, fault.end_s) <= self.until_s]

    def to_json(self) -> dict[str, Any]:
        delays = self.delays_s
        return {
            "injected": len(self.faults),
            "detected": len(delays),
            "named_alone": sum(fault.named_alone for fault in self.faults),
            "delay_s": {"mean": sum(delays) / len(delays), "max": max(delays)} if delays else None,
            "misses": [{"t": fault.t, "element": fault.point} for fault in self.missed],
            "false_alarms": [
                {"t": finding.t, "kind": finding.kind, "element": finding.element} for finding in self.false_alarms
            ],
        }


class DetectionScore:
    """Matches each finding that blames a point with the faults that were injected."""

    def __init__(self, points: Points) -> None:
        self._points = points
        self._faults: deque[InjectedFault] = deque(maxlen=MAX_FAULTS_KEPT)
        self._false_alarms: deque[Finding] = deque(maxlen=MAX_FAULTS_KEPT)

    def expect(self, faults: Iterable[MeterFault]) -> None:
        """Note that these faults have been injected."""
        for fault in faults:
            self._faults.append(InjectedFault(self._points[fault.point].name, fault.start_s, fault.end_s))

    def observe(self, t: float, changed: Iterable[Finding], active: Iterable[Finding]) -> None:
        """Take in the findings of one scan. A new one that blames no injected fault is a false alarm."""
        present = [fault for fault in self._faults if fault.t - ROUNDING_S <= t <= fault.end_s + GRACE_S]
        for finding in active:
            if finding.kind not in BLAMING_KINDS:
                continue
            members = finding.element.split(AMBIGUOUS_SEPARATOR)
            blamed = [fault for fault in present if fault.point in members]
            for fault in blamed:
                if fault.delay_s is None:
                    fault.delay_s = round(t - fault.t, 9)
                fault.named_alone |= len(members) == 1
            if not blamed and any(finding is raised for raised in changed):
                self._false_alarms.append(finding)

    def until(self, t: float) -> Detections:
        """Return a copy of the score, with the faults that have begun by `t`."""
        begun = tuple(replace(fault) for fault in self._faults if fault.t <= t)
        return Detections(begun, tuple(self._false_alarms), until_s=t)

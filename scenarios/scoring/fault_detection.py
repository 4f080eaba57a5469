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

# A finding may come this long after a fault has ended, and still be about it.
GRACE_S = 1.0
MOST_KEPT = 10_000


@dataclass
class Injected:
    """`delay_s` is until a finding first held the point, alone or in a set; None if none has."""

    point: str
    t: float
    end_s: float
    delay_s: float | None = None
    named_alone: bool = False


@dataclass(frozen=True)
class Detections:
    """A fault is missed if it has lasted for `GRACE_S`, or has ended, with no finding."""

    faults: tuple[Injected, ...]
    false_alarms: tuple[Finding, ...]
    until_s: float

    @property
    def delays_s(self) -> list[float]:
        return [fault.delay_s for fault in self.faults if fault.delay_s is not None]

    @property
    def missed(self) -> list[Injected]:
        return [f for f in self.faults if f.delay_s is None and min(f.t + GRACE_S, f.end_s) <= self.until_s]

    def to_json(self) -> dict[str, Any]:
        delays = self.delays_s
        return {
            "injected": len(self.faults),
            "detected": len(delays),
            "named_alone": sum(fault.named_alone for fault in self.faults),
            "delay_s": {"mean": sum(delays) / len(delays), "max": max(delays)} if delays else None,
            "misses": [{"t": fault.t, "element": fault.point} for fault in self.missed],
            "false_alarms": [{"t": each.t, "kind": each.kind, "element": each.element} for each in self.false_alarms],
        }


class DetectionScore:
    def __init__(self, points: Points) -> None:
        self._points = points
        self._faults: deque[Injected] = deque(maxlen=MOST_KEPT)
        self._false_alarms: deque[Finding] = deque(maxlen=MOST_KEPT)

    def expect(self, faults: Iterable[MeterFault]) -> None:
        self._faults.extend(Injected(self._points[f.point].name, f.start_s, f.end_s) for f in faults)

    def observe(self, t: float, changed: Iterable[Finding], active: Iterable[Finding]) -> None:
        present = [fault for fault in self._faults if fault.t - 1e-9 <= t <= fault.end_s + GRACE_S]
        for finding in (each for each in active if each.kind in BLAMING_KINDS):
            members = finding.element.split(AMBIGUOUS_SEPARATOR)
            about = [fault for fault in present if fault.point in members]
            for fault in about:
                fault.delay_s = round(t - fault.t, 9) if fault.delay_s is None else fault.delay_s
                fault.named_alone |= len(members) == 1
            if not about and any(finding is each for each in changed):
                self._false_alarms.append(finding)

    def until(self, t: float) -> Detections:
        return Detections(tuple(replace(f) for f in self._faults if f.t <= t), tuple(self._false_alarms), t)

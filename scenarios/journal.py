"""The log of a run: who did or noticed what, and when."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, NamedTuple

from ..estimator.estimate import Status
from ..monitor.limits import ALARM_KINDS
from .observation import Observation

Source = Literal["scenario", "plant", "wire", "estimator", "monitor"]


class Entry(NamedTuple):
    t: float
    source: Source
    text: str


class Journal:
    def __init__(self, on_entry: Callable[[Entry], None] | None) -> None:
        self._on_entry = on_entry
        self._status = Status.GOOD

    def write(self, t: float, source: Source, text: str) -> None:
        if self._on_entry:
            self._on_entry(Entry(t, source, text))

    def observe(self, seen: Observation) -> None:
        estimate = seen.estimate
        if estimate.status is not self._status:
            self._status = estimate.status
            why = {Status.GOOD: " again", Status.SUSPECT: f": the readings disagree, most at {estimate.where}"}
            verb = "has" if estimate.status is Status.DIVERGED else "is"
            self.write(seen.t, "estimator", f"the estimate {verb} {estimate.status}{why.get(estimate.status, '')}")
        for finding in seen.centre.changed:
            raised = finding.cleared_t is None
            if finding.kind in ALARM_KINDS:
                self.write(
                    seen.t,
                    "monitor",
                    f"alarm: {finding.text}" if raised else f"cleared: {finding.kind} {finding.element}",
                )
            else:
                self.write(
                    seen.t, "estimator", finding.text if raised else f"cleared: {finding.kind} {finding.element}"
                )

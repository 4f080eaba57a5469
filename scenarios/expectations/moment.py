"""One scan, as expectations and tests see it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

from ...ems.centre import ScanResult
from ...estimator.estimate import Status
from ...grid.arrays import Floats
from ...grid.telemetry.scans import Scan
from ...monitor.alarms import Finding
from ...monitor.live.scheduler import SystemState
from ..plants.truth import Truth
from .bus_join import SAME_BUSES, BusJoin
from .observation import Observation


class Taken(NamedTuple):
    """A command that reached an RTU after the scan of `t`, in the point's own unit. `refused` gives the reason."""

    t: float
    point: str
    value: float
    source: str
    refused: str | None = None


class Moment:
    """One scan: its truth, its readings, and what the control centre made of them.

    Values are in each point's own unit, and NaN where there is none. `commands` were taken since the last scan.

    `scan` is what reached the control centre, or what the RTUs hold if the plant runs alone. Then `status` is None. A
    scan that never reached the centre of a paced run is `dropped`, and has only the truth and the commands. `switched`
    has the time at which each status last changed since the scan before. `measures` has those of `conditions.Measure`
    that this run can tell.
    """

    def __init__(
        self,
        scan: Scan,
        true: Truth | None,
        centre: ScanResult | None,
        commands: tuple[Taken, ...] = (),
        switched: Mapping[str, float] | None = None,
        dropped: bool = False,
        bus_join: BusJoin = SAME_BUSES,
    ) -> None:
        self.measures: Mapping[Any, float] = {}
        self.switched = switched or {}
        self.dropped = dropped
        self.t = scan.t
        self.scan = scan
        self.true = true
        self.commands = commands
        self.status: Status | None = centre.estimate.status if centre else None
        self.state: SystemState | None = centre.security.state if centre else None
        self.findings: tuple[Finding, ...] = centre.active if centre else ()
        self._good_estimate = centre.estimate if centre and self.status is Status.GOOD else None
        self.observation = Observation(true, centre, bus_join) if true and centre else None

    def truth(self, point: str) -> float:
        row = self.scan.points.find(point)
        return float(self.true.values[row]) if self.true else math.nan

    def reading(self, point: str) -> float:
        return self.scan.value(point)

    def estimate(self, point: str) -> float:
        """Return the estimate of a point, which is NaN unless this scan's estimate is good."""
        row = self.scan.points.find(point)
        return math.nan if self._estimated_values is None else float(self._estimated_values[row])

    @cached_property
    def errors(self) -> dict[str, float]:
        """The largest errors of voltage and angle at any bus. It is empty unless the estimate is good."""
        observation = self.observation
        if not (observation and self._good_estimate):
            return {}
        return {"vm_pu": observation.vm_error_pu, "va_deg": observation.va_error_deg}

    def release_estimate(self) -> None:
        """Let go of the estimator's matrices, so that many moments can be kept."""
        _ = self._estimated_values, self.errors  # both are cached, and outlive the estimate
        self._good_estimate = None
        self.observation = None

    @cached_property
    def _estimated_values(self) -> Floats | None:
        return self._good_estimate.values.copy() if self._good_estimate else None

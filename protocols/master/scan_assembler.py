"""What one RTU says about one scan, and putting the reports of all RTUs back together."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Floats
from ...grid.telemetry.kinds import SETTINGS, Kind
from ...grid.telemetry.points import Points
from ...grid.telemetry.scans import Qualities, Quality, Scan

MAX_OPEN_SCANS = 32
LATE_WITHIN_SCANS = 1000
HELD_UP_PATIENCE = 10


class RtuReport(NamedTuple):
    """The values are in wire units, in the order of the RTU's points."""

    rtu: str
    seq: int
    t: float
    values: Floats
    quality: Qualities


@dataclass
class _OpenScan:
    t: float
    reports: dict[str, RtuReport] = field(default_factory=dict)
    idle_ticks: int = 0


class ScanAssembler:
    """Only readings of one instant go into a scan. It is complete when every RTU that is not known to be silent is in.

    Closing a scan drops any older one that is still open. The switches and taps of a silent RTU keep their last
    positions, marked stale; its other points are missing.

    With `late_scans`, a report that comes up to so many scans too late stands in for its RTU in the next scan, once.
    """

    def __init__(self, points: Points) -> None:
        self._points = points
        self._open: dict[int, _OpenScan] = {}
        self._expected = set(points.rtus)
        self.closed, self.late_scans = -1, 0
        self._may_restart = False
        self._late: dict[str, RtuReport] = {}
        self._used: dict[str, int] = {}
        self._is_position = points.mask(Kind.STATUS, *SETTINGS)
        self.positions = np.full(len(points), np.nan)

    def add(self, report: RtuReport) -> bool:
        """Whether the report's scan is now complete."""
        if report.seq < self.closed - (0 if self._may_restart else LATE_WITHIN_SCANS):
            self.closed, self._may_restart, self._open, self._late, self._used = -1, False, {}, {}, {}
        if report.seq >= self.closed or not self.late_scans:  # one that is whole scans late is not worth waiting for
            self._expected.add(report.rtu)
        if report.seq <= self.closed:
            if self.closed - report.seq < self.late_scans and report.seq > self._used.get(report.rtu, -1):
                self._late[report.rtu], self._used[report.rtu] = report, report.seq
            return False
        scan = self._open.get(report.seq) or self._open.setdefault(report.seq, _OpenScan(report.t))
        scan.reports[report.rtu], scan.idle_ticks = report, 0
        if len(self._open) > MAX_OPEN_SCANS:
            del self._open[next(iter(self._open))]
        return len(scan.reports) >= len(self._expected)

    def give_up_on(self, rtu: str) -> None:
        """Wait for this RTU no longer, until it is heard again."""
        if not any(rtu in scan.reports for scan in self._open.values()):
            self._expected.discard(rtu)

    def silence(self, t: float) -> Scan:
        """A scan for a time in which nothing has come. The RTUs may have restarted, and count from zero again."""
        self._may_restart = True
        return self._scan(t, {})

    def tick(self, patience: int) -> int | None:
        """A scan to which nothing has been added for `patience` ticks: the oldest that lacks few, or else the newest.

        When many RTUs are missing at once on sound links, it is more likely that the broker has had no turn on a busy
        machine, so the scan waits longer.
        """
        nearly_whole, others, few = list[int](), list[int](), max(len(self._expected) // 8, 2)
        for seq, scan in self._open.items():
            scan.idle_ticks += 1
            lacks_many = len(self._expected) - len(scan.reports) > few
            if scan.idle_ticks >= patience * (HELD_UP_PATIENCE if lacks_many and not self.late_scans else 1):
                (others if lacks_many else nearly_whole).append(seq)
        return min(nearly_whole, default=max(others, default=None))

    def close(self, seq: int, t: float = np.nan) -> Scan:
        """`t` serves if no RTU has reported."""
        scan = self._open.get(seq, _OpenScan(t))
        self._open = {other: kept for other, kept in self._open.items() if other > seq}
        self.closed, self._may_restart = seq, False
        self._expected = set(scan.reports).union(*(kept.reports for kept in self._open.values()))
        self._used |= dict.fromkeys(scan.reports, seq)
        reports, self._late = self._late | scan.reports, {}
        return self._scan(scan.t, reports)

    def _scan(self, t: float, reports: dict[str, RtuReport]) -> Scan:
        points = self._points
        wire = np.full(len(points), np.nan, np.float32)  # what Modbus carries, so that both protocols give one scan
        quality = np.full(len(points), Quality.MISSING.value, np.uint8)
        if reports:
            rows = np.concatenate([points.rtus[rtu] for rtu in reports])
            quality[rows] = np.concatenate([report.quality for report in reports.values()])
            with np.errstate(over="ignore"):
                wire[rows] = np.concatenate([report.values for report in reports.values()])
        values = wire / points.wire_scale
        held = (quality != Quality.GOOD.value) & ~np.isnan(self.positions)
        values[held], quality[held] = self.positions[held], Quality.STALE.value
        np.copyto(self.positions, values, where=self._is_position & (quality == Quality.GOOD.value))
        return Scan(t, points, values, points.sigma, quality)

"""Cutting scans by their number, for protocols in which every RTU reports all its points under one scan number."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Floats, ints
from ...grid.telemetry.scans import Qualities, Scan
from .point_table import PointTable, Rows

MAX_OPEN_SCANS = 32
# A report whose number is further behind than this is from an RTU that has restarted.
RESTART_GAP_SCANS = 1000
# A scan that lacks many RTUs on sound links waits so many times as long.
LONG_WAIT_FACTOR = 10


class RtuReport(NamedTuple):
    """One RTU's part of the scan `seq`. The values are in wire units, in the order of the RTU's points."""

    rtu: str
    seq: int
    t: float
    values: Floats
    quality: Qualities


@dataclass
class _OpenScan:
    """The reports that have come for one scan number, and the ticks since the last of them."""

    t: float
    reports: dict[str, RtuReport] = field(default_factory=dict)
    idle_ticks: int = 0


class ScanAssembler:
    """Holds reports back until those of one instant are complete, and then writes them to the point table together.

    A scan is complete when every RTU that is not known to be silent is in. Closing a scan drops any older one that is
    still open, and marks the RTUs that it lacks as missing. With `late_scans`, a report that comes up to so many scans
    too late stands in for its RTU in the next scan, once.

    Under the wall clock, `on_scan` takes each scan as it becomes complete. In lockstep the caller closes them.
    """

    def __init__(self, table: PointTable) -> None:
        self._table = table
        self._open: dict[int, _OpenScan] = {}
        self._may_restart = False
        self._late_reports: dict[str, RtuReport] = {}
        self._last_used_seq: dict[str, int] = {}
        self._expected = set(table.points.rtus)
        self._rows: Rows = slice(None)
        self.last_closed_seq = -1
        self.late_scans = 0
        self.on_scan: Callable[[int, Scan], None] | None = None

    def restrict_to(self, rtus: Collection[str]) -> None:
        """Expect numbered reports from these RTUs alone, and leave the others' points in the table as they are."""
        points = self._table.points
        self._expected = set(rtus)
        if len(rtus) < len(points.rtus):
            self._rows = ints(row for rtu in rtus for row in points.rtus[rtu].tolist())

    def receive(self, report: RtuReport) -> None:
        """Add a report, and hand its scan to `on_scan` if that is now complete."""
        if self.add(report) and self.on_scan:
            self.on_scan(report.seq, self.close(report.seq))

    def receive_poll(self, reports: Mapping[str, RtuReport | None]) -> None:
        """Add the result of a poll, in which None is an RTU that gave no report, and hand on the complete scans."""
        for rtu, report in reports.items():
            if report is None:
                self._give_up_on(rtu)
        is_complete = {report.seq: self.add(report) for report in reports.values() if report}
        for seq in sorted(is_complete):
            if is_complete[seq] and self.on_scan:
                self.on_scan(seq, self.close(seq))

    def add(self, report: RtuReport) -> bool:
        """Add a report, and return whether its scan is now complete."""
        if report.seq < self.last_closed_seq - (0 if self._may_restart else RESTART_GAP_SCANS):
            self._restart()
        # An RTU that is whole scans late is not worth waiting for, if its late reports are used anyway.
        if report.seq >= self.last_closed_seq or not self.late_scans:
            self._expected.add(report.rtu)
        if report.seq <= self.last_closed_seq:
            self._keep_if_usable(report)
            return False
        scan = self._open.get(report.seq)
        if scan is None:
            scan = self._open[report.seq] = _OpenScan(report.t)
        scan.reports[report.rtu] = report
        scan.idle_ticks = 0
        if len(self._open) > MAX_OPEN_SCANS:
            del self._open[next(iter(self._open))]
        return len(scan.reports) >= len(self._expected)

    def tick(self, patience_ticks: int) -> int | None:
        """Count a tick, and return the number of a scan that has waited long enough for its missing RTUs, if any.

        That is the oldest that lacks few, or else the newest. When many RTUs are missing at once on sound links, it is
        more likely that the broker has had no turn on a busy machine, so the scan waits longer.
        """
        lacking_few: list[int] = []
        lacking_many: list[int] = []
        few = max(len(self._expected) // 8, 2)
        long_wait_ticks = patience_ticks if self.late_scans else LONG_WAIT_FACTOR * patience_ticks
        for seq, scan in self._open.items():
            scan.idle_ticks += 1
            if len(self._expected) - len(scan.reports) <= few:
                if scan.idle_ticks >= patience_ticks:
                    lacking_few.append(seq)
            elif scan.idle_ticks >= long_wait_ticks:
                lacking_many.append(seq)
        return min(lacking_few) if lacking_few else max(lacking_many, default=None)

    def close(self, seq: int, t: float = np.nan) -> Scan:
        """Cut the scan `seq` with the reports that it has. Its time is that of the first, or `t` if there is none."""
        scan = self._open.get(seq, _OpenScan(t))
        self._open = {later: kept for later, kept in self._open.items() if later > seq}
        self.last_closed_seq = seq
        self._may_restart = False
        self._expected = set(scan.reports).union(*(kept.reports for kept in self._open.values()))
        self._last_used_seq |= dict.fromkeys(scan.reports, seq)
        reports = self._late_reports | scan.reports
        self._late_reports = {}
        return self._cut(scan.t, reports)

    def silence(self, t: float) -> Scan:
        """Cut a scan for a time in which no report has come. The RTUs may have restarted, and count from zero again."""
        self._may_restart = True
        return self._cut(t, {})

    def _restart(self) -> None:
        self.last_closed_seq = -1
        self._may_restart = False
        self._open = {}
        self._late_reports = {}
        self._last_used_seq = {}

    def _keep_if_usable(self, late: RtuReport) -> None:
        is_recent = self.last_closed_seq - late.seq < self.late_scans
        if is_recent and late.seq > self._last_used_seq.get(late.rtu, -1):
            self._late_reports[late.rtu] = late
            self._last_used_seq[late.rtu] = late.seq

    def _give_up_on(self, rtu: str) -> None:
        """Wait for this RTU no longer, until it is heard again."""
        if not any(rtu in scan.reports for scan in self._open.values()):
            self._expected.discard(rtu)

    def _cut(self, t: float, reports: dict[str, RtuReport]) -> Scan:
        table = self._table
        table.mark_missing(self._rows)
        if reports:
            rtus, _, times, values, quality = zip(*reports.values(), strict=True)
            rows = np.concatenate([table.points.rtus[rtu] for rtu in rtus])
            source_t = np.repeat(times, list(map(len, values)))
            table.store(rows, np.concatenate(values), np.concatenate(quality), source_t)
        return table.cut_scan(t)

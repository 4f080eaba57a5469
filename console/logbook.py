"""The event log, kept once for what a control centre can know and once with all that happened."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from itertools import islice

import numpy as np

from ..grid.telemetry.kinds import BINARY, SETTINGS, Kind
from ..grid.telemetry.points import Points
from ..grid.telemetry.scans import Scan
from ..scenarios.scoring.run_log import Entry

MOST_LINES = 10_000
CENTRES_OWN = ("estimator", "monitor")
Line = tuple[float, str, str]


class Log:
    """Lines are numbered from the start of the run, so that a page can ask for those that it lacks."""

    def __init__(self) -> None:
        self.lines: deque[Line] = deque(maxlen=MOST_LINES)
        self.count = 0

    def add(self, line: Line) -> None:
        self.lines.append(line)
        self.count += 1

    def after(self, count: int) -> list[Line]:
        return list(islice(reversed(self.lines), max(self.count - count, 0)))[::-1]


class Logbook:
    def __init__(self, points: Points) -> None:
        self.centre, self.whole = Log(), Log()
        self._points, self._rows = points, np.flatnonzero(points.mask(*BINARY, *SETTINGS))
        self._last = np.full(len(self._rows), np.nan)

    def write(self, t: float, source: str, text: str) -> None:
        for log in (self.centre, self.whole):
            log.add((t, source, text))

    def take(self, entry: Entry) -> None:
        if entry.source in CENTRES_OWN:
            self.centre.add(entry)
        self.whole.add(entry)

    def observe(self, scan: Scan) -> None:
        """Log each switch, controller, tap and shunt that reports another position."""
        now = np.where(scan.usable[self._rows], scan.values[self._rows], self._last)
        for k in np.flatnonzero(np.abs(now - self._last) > 1e-5).tolist():
            point, value = self._points[self._rows[k]], float(now[k])
            self.write(scan.t, "field", f"{point.name} reports {reported(point.kind, point.name, value, point.unit)}")
        self._last = now

    def keep(self) -> Callable[[], None]:
        last, kept = self._last, [(log, log.lines.copy(), log.count) for log in (self.centre, self.whole)]

        def restore() -> None:
            self._last = last
            for log, lines, count in kept:
                log.lines, log.count = lines.copy(), count

        return restore


def reported(kind: Kind, name: str, value: float, unit: str) -> str:
    if kind is Kind.AUTO:
        return "on" if value else "off"
    if kind is Kind.FAULT:
        return "a fault" if value else "no fault"
    if kind is Kind.STATUS:
        return (("blocked", "deblocked") if name.startswith("status:deblock:") else ("open", "closed"))[bool(value)]
    return f"{value:.5g} {unit}"

"""The event log, which is kept twice: once with what a control centre can know, and once with all that happened."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from itertools import islice

import numpy as np

from ..grid.telemetry.kinds import BINARY, KINDS, SETTINGS, Kind
from ..grid.telemetry.points import Points
from ..grid.telemetry.scans import Scan
from ..scenarios.scoring.run_log import Entry

MAX_LINES = 10_000
# The sources in the run's log that are part of the control centre.
CENTRE_SOURCES = ("estimator", "monitor")
# A position that moves by no more than this has not changed.
POSITION_DEADBAND = 1e-5
# A time, a source and a text.
LogLine = tuple[float, str, str]


class Log:
    """The latest lines of a log. They are counted from the start of the run, so a page can ask for those it lacks."""

    def __init__(self) -> None:
        self.lines: deque[LogLine] = deque(maxlen=MAX_LINES)
        self.count = 0

    def add(self, line: LogLine) -> None:
        self.lines.append(line)
        self.count += 1

    def after(self, count: int) -> list[LogLine]:
        """Return the lines that came after the first `count`, as far as they are still held."""
        newest_first = list(islice(reversed(self.lines), max(self.count - count, 0)))
        return newest_first[::-1]


class Logbook:
    """Holds the two logs: `centre_log` for the trainee, and `full_log` for the instructor and the debrief."""

    def __init__(self, points: Points) -> None:
        self.centre_log = Log()
        self.full_log = Log()
        self._points = points
        self._position_rows = np.flatnonzero(points.mask(*BINARY, *SETTINGS))
        self._last_positions = np.full(len(self._position_rows), np.nan)

    def write(self, t: float, source: str, text: str) -> None:
        """Add a line to both logs."""
        for log in (self.centre_log, self.full_log):
            log.add((t, source, text))

    def add_run_entry(self, entry: Entry) -> None:
        """Add an entry of the run's own log. The trainee sees it only if it comes from the control centre."""
        if entry.source in CENTRE_SOURCES:
            self.centre_log.add(entry)
        self.full_log.add(entry)

    def log_changes(self, scan: Scan) -> None:
        """Log each switch, controller, tap and shunt that reports another position."""
        rows = self._position_rows
        positions = np.where(scan.usable[rows], scan.values[rows], self._last_positions)
        for k in np.flatnonzero(np.abs(positions - self._last_positions) > POSITION_DEADBAND).tolist():
            point = self._points[rows[k]]
            position = value_in_words(point.kind, point.name, float(positions[k]), point.unit)
            self.write(scan.t, "field", f"{point.name} reports {position}")
        self._last_positions = positions

    def checkpoint(self) -> Callable[[], None]:
        """Save both logs and the last positions. Return a function that restores them."""
        positions = self._last_positions
        saved_logs = [(log, log.lines.copy(), log.count) for log in (self.centre_log, self.full_log)]

        def restore() -> None:
            self._last_positions = positions
            for log, lines, count in saved_logs:
                log.lines = lines.copy()
                log.count = count

        return restore


def value_in_words(kind: Kind, name: str, value: float, unit: str) -> str:
    """Return a point's value as an operator says it, such as "closed" or "230 kV"."""
    if kind is Kind.STATUS and name.startswith("status:deblock:"):
        return "deblocked" if value else "blocked"
    if kind in BINARY:
        return KINDS[kind].states[bool(value)]
    return f"{value:.5g} {unit}"

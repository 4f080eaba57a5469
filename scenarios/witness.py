"""The one place that sees both the truth and the estimate: it scores, logs and records a run."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

from ..grid.scans import Scan
from .centre import Assessment
from .journal import Entry, Journal
from .moment import Moment, Taken
from .observation import Observation, Truth
from .recording.writer import Recorder
from .scenario import Scenario
from .score import Score

MAX_COMMANDS_A_SCAN = 10_000


class Witness:
    def __init__(self, scenario: Scenario, has_centre: bool, on_entry: Callable[[Entry], None] | None) -> None:
        self.score, self.journal, self._on_entry = Score(scenario, has_centre), Journal(self._write), on_entry
        self.recorder: Recorder | None = None
        self.listeners: list[Callable[[Moment], None]] = []
        self.on_command: Callable[[Taken], None] | None = None
        self.now: Moment | None = None
        self.centre: Assessment | None = None
        self.latest: Observation | None = None
        self._commands: deque[Taken] = deque(maxlen=MAX_COMMANDS_A_SCAN)

    def command(self, taken: Taken) -> None:
        self.score.commands["refused" if taken.refused else "taken"] += 1
        if not taken.refused:
            self._commands.append(taken)
        if self.recorder:
            self.recorder.command(taken)
        if self.on_command:
            self.on_command(taken)

    def observe(self, seq: int, scan: Scan, truth: Truth | None, centre: Assessment | None) -> None:
        """A command belongs to the first scan that was taken after it."""
        due = []
        while self._commands and self._commands[0].t < scan.t - 1e-9:
            due.append(self._commands.popleft())
        now = self.now = Moment(scan, truth, centre, tuple(due))
        self.centre, self.latest = centre, now.observation
        self.score.observe(now, centre)
        if centre:
            self.journal.observe(centre)
        if self.recorder:
            self.recorder.observed(seq, scan, centre)
        for listener in self.listeners:
            listener(now)

    def _write(self, entry: Entry) -> None:
        if self.recorder:
            self.recorder.entry(entry)
        if self._on_entry:
            self._on_entry(entry)

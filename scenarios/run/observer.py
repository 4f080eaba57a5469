"""The one place that sees both the truth and the estimate: it scores, logs and records a run."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import numpy as np

from ...ems.centre import ScanResult
from ...grid.telemetry.scans import Quality, Scan
from ...protocols.outstation.sequence_of_events import SoeRecord
from ..definition.scenario import Scenario
from ..expectations.moment import Moment, Taken
from ..expectations.observation import Observation
from ..plants.truth import Truth
from ..recording.writer import Recorder
from ..scoring.run_log import Entry, RunLog
from ..scoring.score import Score

MAX_COMMANDS_A_SCAN, MAX_AWAITED_SCANS = 10_000, 64


class Observer:
    def __init__(self, scenario: Scenario, has_centre: bool, on_entry: Callable[[Entry], None] | None) -> None:
        self.score, self.log = Score(scenario, has_centre), RunLog(self._write)
        self.readers: list[Callable[[Entry], None]] = [on_entry] if on_entry else []
        self._bus_join = scenario.bus_join
        self.recorder: Recorder | None = None
        self.listeners: list[Callable[[Moment], None]] = []
        self.on_command: Callable[[Taken], None] | None = None
        self.first: Moment | None = None  # at t = 0, which is not judged
        self.now: Moment | None = None
        self.centre: ScanResult | None = None
        self.latest: Observation | None = None
        self._commands: deque[Taken] = deque(maxlen=MAX_COMMANDS_A_SCAN)
        self._published: deque[tuple[Truth, Mapping[str, float]]] = deque()
        points, count = scenario.points, len(scenario.points)
        self._nothing = Scan(
            0.0, points, np.full(count, np.nan), points.sigma, np.full(count, Quality.MISSING, np.uint8)
        )

    def command(self, taken: Taken) -> None:
        self.score.commands["refused" if taken.refused else "taken"] += 1
        self.score.taken.append(taken)
        if not taken.refused:
            self._commands.append(taken)
        if self.recorder:
            self.recorder.command(taken)
        if self.on_command:
            self.on_command(taken)

    def published(self, truth: Truth, scan: Scan, switched: Mapping[str, float], changes: Iterable[SoeRecord]) -> None:
        """The truth of each scan is judged, also if the control centre never gets that scan."""
        if self.first is None:
            self.first = Moment(scan, truth, None)
            for judge in self.score.judges:
                judge.begin_at(self.first)
        else:
            self._published.append((truth, switched))
        if len(self._published) > MAX_AWAITED_SCANS:
            self.give_up_before(self._published[1][0].t)
        if self.recorder:
            self.recorder.published(truth, changes)

    def give_up_before(self, t: float) -> None:
        while self._published and self._published[0][0].t < t - 1e-9:
            truth, switched = self._published.popleft()
            now = Moment(replace(self._nothing, t=truth.t), truth, None, self._due(truth.t), switched, dropped=True)
            for listener in (self.score.judge, *self.listeners):
                listener(now)

    @property
    def has_unseen_commands(self) -> bool:
        return bool(self._commands)

    def observe(self, seq: int, scan: Scan, truth: Truth | None, centre: ScanResult | None) -> None:
        self.give_up_before(scan.t)
        switched = self._published.popleft()[1] if self._published and self._published[0][0] is truth else {}
        now = self.now = Moment(scan, truth, centre, self._due(scan.t), switched, bus_join=self._bus_join)
        self.centre, self.latest = centre, now.observation
        self.score.observe(now, centre)
        if centre:
            self.log.observe(centre)
        if self.recorder:
            self.recorder.observed(seq, scan, centre)
        for listener in self.listeners:
            listener(now)

    def checkpoint(self) -> Callable[[], None]:
        """The last scan, and the recording's length. The loop keeps the score and the journal."""
        seen, commands = (self.now, self.centre, self.latest), self._commands.copy()
        cut_back = self.recorder.checkpoint() if self.recorder else None

        def restore() -> None:
            (self.now, self.centre, self.latest), self._commands = seen, commands.copy()
            self._published.clear()
            if cut_back:
                cut_back()

        return restore

    def _due(self, t: float) -> tuple[Taken, ...]:
        """A command belongs to the first scan that was taken after it."""
        due = []
        while self._commands and self._commands[0].t < t - 1e-9:
            due.append(self._commands.popleft())
        return tuple(due)

    def _write(self, entry: Entry) -> None:
        if self.recorder:
            self.recorder.entry(entry)
        for reader in self.readers:
            reader(entry)

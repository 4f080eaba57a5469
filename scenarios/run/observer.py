"""The one place that sees both the truth and the estimate: it scores, logs and records a run."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...ems.centre import ScanResult
from ...grid.telemetry.scans import Quality, Scan
from ...protocols.outstation.sequence_of_events import SoeRecord
from ..definition.scenario import Scenario
from ..expectations.moment import Moment, Taken
from ..expectations.observation import Observation
from ..plants.time_tolerances import ROUNDING_S
from ..plants.truth import Truth
from ..recording.writer import Recorder
from ..scoring.run_log import Entry, RunLog
from ..scoring.score import Score

MAX_COMMANDS_PER_SCAN = 10_000
MAX_SCANS_IN_TRANSIT = 64


class _ScanInTransit(NamedTuple):
    """A scan that the RTUs have published and the centre has not concluded, with the times of its status changes."""

    truth: Truth
    change_times: Mapping[str, float]


class Observer:
    """Joins the truth of each scan with the control centre's result, for the score, the log and the recording.

    The field side calls `observe_truth` when it publishes a scan, and the control side calls `observe` when it has
    concluded that scan. `listeners` are called with each scan, and `log_listeners` with each entry of the log. `now`,
    `last_result` and `latest` are of the last scan that was concluded.
    """

    def __init__(self, scenario: Scenario, has_centre: bool, on_entry: Callable[[Entry], None] | None) -> None:
        self.score = Score(scenario, has_centre)
        self.log = RunLog(self._on_entry)
        self.log_listeners: list[Callable[[Entry], None]] = [on_entry] if on_entry else []
        self.recorder: Recorder | None = None
        self.listeners: list[Callable[[Moment], None]] = []
        self.on_command: Callable[[Taken], None] | None = None
        self.first: Moment | None = None  # at t = 0, which is not checked against the expectations
        self.now: Moment | None = None
        self.last_result: ScanResult | None = None
        self.latest: Observation | None = None
        self._bus_join = scenario.bus_join
        self._pending_commands: deque[Taken] = deque(maxlen=MAX_COMMANDS_PER_SCAN)
        self._in_transit: deque[_ScanInTransit] = deque()
        points = scenario.points
        self._empty_scan = Scan(
            t=0.0,
            points=points,
            values=np.full(len(points), np.nan),
            sigma=points.sigma,
            quality=np.full(len(points), Quality.MISSING, np.uint8),
        )

    @property
    def has_pending_commands(self) -> bool:
        """Whether the RTUs have taken a command that no scan has shown to the expectations yet."""
        return bool(self._pending_commands)

    def observe_command(self, taken: Taken) -> None:
        """Count and record a command that an RTU has taken or refused."""
        self.score.commands["refused" if taken.refused else "taken"] += 1
        self.score.command_history.append(taken)
        if not taken.refused:
            self._pending_commands.append(taken)
        if self.recorder:
            self.recorder.record_command(taken)
        if self.on_command:
            self.on_command(taken)

    def observe_truth(
        self, truth: Truth, scan: Scan, change_times: Mapping[str, float], soe_records: Iterable[SoeRecord]
    ) -> None:
        """Hold the truth of a published scan until the control centre concludes that scan, or is found to lack it."""
        if self.first is None:
            self.first = Moment(scan, truth, centre=None)
            for checker in self.score.checkers:
                checker.begin_at(self.first)
        else:
            self._in_transit.append(_ScanInTransit(truth, change_times))
        if len(self._in_transit) > MAX_SCANS_IN_TRANSIT:
            self.drop_scans_before(self._in_transit[1].truth.t)
        if self.recorder:
            self.recorder.record_truth(truth, soe_records)

    def drop_scans_before(self, t: float) -> None:
        """Stop waiting for the centre to conclude the scans before `t`, and check their truth alone."""
        while self._in_transit and self._in_transit[0].truth.t < t - ROUNDING_S:
            truth, change_times = self._in_transit.popleft()
            now = Moment(
                replace(self._empty_scan, t=truth.t),
                truth,
                centre=None,
                commands=self._take_commands_before(truth.t),
                switched=change_times,
                dropped=True,
            )
            self.score.check_expectations(now)
            for listener in tuple(self.listeners):
                listener(now)

    def observe(self, seq: int, scan: Scan, truth: Truth | None, centre: ScanResult | None) -> None:
        """Score, log and record a scan. A half that runs alone has no truth, or no result of the centre."""
        self.drop_scans_before(scan.t)
        change_times: Mapping[str, float] = {}
        if self._in_transit and self._in_transit[0].truth is truth:
            change_times = self._in_transit.popleft().change_times
        commands = self._take_commands_before(scan.t)
        now = Moment(scan, truth, centre, commands=commands, switched=change_times, bus_join=self._bus_join)
        self.now = now
        self.last_result = centre
        self.latest = now.observation
        self.score.observe(now, centre)
        if centre:
            self.log.observe(centre)
        if self.recorder:
            self.recorder.record_scan(seq, scan, centre)
        for listener in self.listeners:
            listener(now)

    def checkpoint(self) -> Callable[[], None]:
        """Save the last scan and the recording's length, and return a function that restores them.

        `RunParts` saves the score and the log.
        """
        last_scan = (self.now, self.last_result, self.latest)
        pending_commands = self._pending_commands.copy()
        truncate_recording = self.recorder.checkpoint() if self.recorder else None

        def restore() -> None:
            self.now, self.last_result, self.latest = last_scan
            self._pending_commands = pending_commands.copy()
            self._in_transit.clear()
            if truncate_recording:
                truncate_recording()

        return restore

    def _take_commands_before(self, t: float) -> tuple[Taken, ...]:
        """Return the commands that belong to the scan of `t`. Each belongs to the first scan taken after it."""
        commands = []
        while self._pending_commands and self._pending_commands[0].t < t - ROUNDING_S:
            commands.append(self._pending_commands.popleft())
        return tuple(commands)

    def _on_entry(self, entry: Entry) -> None:
        if self.recorder:
            self.recorder.record_entry(entry)
        for reader in self.log_listeners:
            reader(entry)

"""The plant's own time: what is due when, and what has happened."""

from __future__ import annotations

import heapq
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from ..grid.telemetry.points import PointChange

MAX_EVENTS = 10_000


class PlantMessage(NamedTuple):
    """Something that the plant did by itself."""

    t: float
    text: str


class Refusal(NamedTuple):
    """A command to `point` was taken by its RTU, and then not carried out."""

    t: float
    point: str
    text: str


PlantEvent = PlantMessage | PointChange | Refusal


class Timeline:
    """Counts the plant's steps, runs jobs when they are due, and collects what has happened.

    A job is a bound method or a `partial` of one, so that it follows a plant into its copy. Each kind of event is
    kept up to `MAX_EVENTS`, and then the oldest is dropped.
    """

    def __init__(self, step_s: float) -> None:
        self.step_s = step_s
        self.steps = 0
        self._jobs: list[tuple[int, int, Callable[[], object]]] = []
        self._jobs_given = 0
        self._messages: deque[PlantMessage] = deque(maxlen=MAX_EVENTS)
        self.changes: deque[PointChange] = deque(maxlen=MAX_EVENTS)
        self.refusals: deque[Refusal] = deque(maxlen=MAX_EVENTS)

    @property
    def t(self) -> float:
        return round(self.steps * self.step_s, 9)

    def at(self, t: float, job: Callable[[], object]) -> None:
        """Schedule a job for the step nearest to `t`. Jobs of one step are done in the order given."""
        self._jobs_given += 1
        heapq.heappush(self._jobs, (round(t / self.step_s), self._jobs_given, job))

    def after(self, seconds: float, job: Callable[[], object]) -> None:
        self.at(self.t + seconds, job)

    def next_stop(self, end: int) -> int:
        """Return the step of the next job, or `end` if that comes first."""
        return min(end, self._jobs[0][0]) if self._jobs else end

    def do_due(self) -> None:
        while self._jobs and self._jobs[0][0] <= self.steps:
            _, _, job = heapq.heappop(self._jobs)
            job()

    def report_message(self, text: str) -> None:
        """Record a message on something that the plant has done by itself."""
        self._messages.append(PlantMessage(self.t, text))

    def report_change(self, point: str, value: float) -> None:
        """Stamp a point's new value with the time of this step."""
        self.changes.append(PointChange(self.t, point, float(value)))

    def refuse(self, point: str, text: str) -> None:
        """Record that a command to this point is not carried out, and why."""
        self.report_message(text)
        self.refusals.append(Refusal(self.t, point, text))

    def take_messages(self) -> list[PlantMessage]:
        taken = list(self._messages)
        self._messages.clear()
        return taken

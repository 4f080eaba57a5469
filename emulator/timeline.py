"""The plant's own time: what is due when, and what has happened."""

from __future__ import annotations

import heapq
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from ..grid.telemetry.points import PointChange

MAX_HAPPENINGS = 10_000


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
    """A job is a bound method or a `partial` of one, so that it follows a plant into its copy."""

    def __init__(self, step_s: float) -> None:
        self.step_s, self.steps = step_s, 0
        self._jobs: list[tuple[int, int, Callable[[], object]]] = []
        self._count = 0
        self._happenings: deque[PlantMessage] = deque(maxlen=MAX_HAPPENINGS)
        self.changes: deque[PointChange] = deque(maxlen=MAX_HAPPENINGS)
        self.refusals: deque[Refusal] = deque(maxlen=MAX_HAPPENINGS)

    @property
    def t(self) -> float:
        return round(self.steps * self.step_s, 9)

    def at(self, t: float, job: Callable[[], object]) -> None:
        """At the nearest step. Jobs of one step are done in the order in which they were given."""
        self._count += 1
        heapq.heappush(self._jobs, (round(t / self.step_s), self._count, job))

    def after(self, seconds: float, job: Callable[[], object]) -> None:
        self.at(self.t + seconds, job)

    def next_stop(self, end: int) -> int:
        return min(end, self._jobs[0][0]) if self._jobs else end

    def do_due(self) -> None:
        while self._jobs and self._jobs[0][0] <= self.steps:
            heapq.heappop(self._jobs)[2]()

    def say(self, text: str) -> None:
        self._happenings.append(PlantMessage(self.t, text))

    def report_change(self, point: str, value: float) -> None:
        """Stamp a point's new value with the time of this step."""
        self.changes.append(PointChange(self.t, point, float(value)))

    def refuse(self, point: str, text: str) -> None:
        self.say(text)
        self.refusals.append(Refusal(self.t, point, text))

    def take_messages(self) -> list[PlantMessage]:
        taken = list(self._happenings)
        self._happenings.clear()
        return taken

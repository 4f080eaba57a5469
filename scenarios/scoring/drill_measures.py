"""How well the grid was run: load that was not served, time outside limits, and how long each alarm waited."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

from ...ems import uncommanded_switching
from ...grid.cases import Model
from ...grid.telemetry.points import Points
from ...monitor.alarms import Alarm, AlarmState, Key, Priority
from ..expectations.conditions import Measure
from ..plants import plant_model_of
from ..plants.truth import Truth

MOST_KEPT = 10_000


@dataclass
class AlarmEpisode:
    """An alarm, from one raising to its clearing. Shelving it counts as acknowledging it."""

    kind: str
    element: str
    text: str
    priority: Priority
    raised_t: float
    acknowledged_t: float | None = None
    cleared_t: float | None = None


@dataclass(frozen=True)
class Performance:
    not_served_mwh: float = 0.0
    outside_limits_s: float = 0.0
    episodes: tuple[AlarmEpisode, ...] = ()

    def to_json(self) -> dict[str, Any]:
        return {
            "not_served_mwh": round(self.not_served_mwh, 6),
            "outside_limits_s": round(self.outside_limits_s, 6),
            "acknowledge_s": _waits([(each.raised_t, each.acknowledged_t) for each in self.episodes]),
            "correct_s": _waits(
                [(each.raised_t, each.cleared_t) for each in self.episodes if each.kind != uncommanded_switching.KIND]
            ),
            "alarms": [asdict(each) for each in self.episodes],
        }


def _waits(spans: list[tuple[float, float | None]]) -> dict[str, Any]:
    """Of the alarms whose wait has ended. The others are `open`."""
    ended = [round(end - start, 6) for start, end in spans if end is not None]
    mean = round(sum(ended) / len(ended), 6) if ended else None
    return {"mean": mean, "max": max(ended, default=None), "ended": len(ended), "open": len(spans) - len(ended)}


class DrillMeasures:
    """Each scan stands for the time since the one before. `handled` has what operators did to alarms."""

    def __init__(self, grid: Model, points: Points) -> None:
        self._breaks_a_limit = plant_model_of(grid).new_limit_test(points)
        self._t = self._not_served_mwh = self._outside_s = 0.0
        self._episodes: deque[AlarmEpisode] = deque(maxlen=MOST_KEPT)
        self._unseen: dict[Key, deque[AlarmEpisode]] = {}
        self._active: dict[Key, AlarmEpisode] = {}
        self.handled: deque[Alarm] = deque(maxlen=MOST_KEPT)

    def observe(self, t: float, truth: Truth | None, news: Iterable[Alarm] = ()) -> dict[Measure, float]:
        for alarm in news:
            self._follow(alarm)
        waiting = (own[0].raised_t for own in self._unseen.values() if own[0].priority != "low")
        measures: dict[Measure, float] = {"unacknowledged_s": round(t - next(waiting, t), 6)}  # the oldest is first
        if truth:
            passed, self._t = t - self._t, t
            self._not_served_mwh += truth.not_served_mw * passed / 3600
            if self._breaks_a_limit(truth):
                self._outside_s += passed
            measures["not_served_mw"], measures["not_served_mwh"] = truth.not_served_mw, self._not_served_mwh
            measures["outside_limits_s"] = round(self._outside_s, 6)
        return measures

    def result(self) -> Performance:
        return Performance(self._not_served_mwh, self._outside_s, tuple(self._episodes))

    def _follow(self, alarm: Alarm) -> None:
        finding = alarm.finding
        key = finding.kind, finding.element
        if alarm.state is AlarmState.NEW:  # it is raised, or back from the shelf
            if key not in self._active:
                self._active[key] = AlarmEpisode(*key, finding.text, alarm.priority, alarm.t)
                self._episodes.append(self._active[key])
                self._unseen.setdefault(key, deque(maxlen=MOST_KEPT)).append(self._active[key])
        elif alarm.event == "clear" and key in self._active:
            self._active.pop(key).cleared_t = alarm.t
        elif alarm.event in ("acknowledge", "shelve"):
            for episode in self._unseen.pop(key, ()):
                episode.acknowledged_t = alarm.t
        if alarm.event not in ("raise", "clear"):
            self.handled.append(alarm)

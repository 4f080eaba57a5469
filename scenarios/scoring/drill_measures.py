"""How well the grid was run: load that was not served, time outside limits, and how long each alarm waited."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

from ...ems import uncommanded_switching
from ...grid.cases import Model
from ...grid.telemetry.points import Points
from ...monitor.alarms import Alarm, AlarmKey, AlarmState, Priority
from ..expectations.conditions import Measure
from ..plants import plant_model_of
from ..plants.truth import Truth

MAX_ALARMS_KEPT = 10_000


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
    """How well the grid was run, over the whole of a drill."""

    not_served_mwh: float = 0.0
    outside_limits_s: float = 0.0
    episodes: tuple[AlarmEpisode, ...] = ()

    def to_json(self) -> dict[str, Any]:
        return {
            "not_served_mwh": round(self.not_served_mwh, 6),
            "outside_limits_s": round(self.outside_limits_s, 6),
            "acknowledge_s": _wait_statistics(
                [(episode.raised_t, episode.acknowledged_t) for episode in self.episodes]
            ),
            "correct_s": _wait_statistics(
                [
                    (episode.raised_t, episode.cleared_t)
                    for episode in self.episodes
                    if episode.kind != uncommanded_switching.KIND
                ]
            ),
            "alarms": [asdict(episode) for episode in self.episodes],
        }


def _wait_statistics(spans: list[tuple[float, float | None]]) -> dict[str, Any]:
    """Return the mean and the longest of the waits that have ended. The others are counted as `open`."""
    ended = [round(end - start, 6) for start, end in spans if end is not None]
    mean = round(sum(ended) / len(ended), 6) if ended else None
    return {"mean": mean, "max": max(ended, default=None), "ended": len(ended), "open": len(spans) - len(ended)}


class DrillMeasures:
    """Adds up the load not served and the time outside limits, and follows each alarm.

    Each scan stands for the time since the one before. `handled_alarms` has what operators did to alarms.
    """

    def __init__(self, grid: Model, points: Points) -> None:
        self._breaks_a_limit = plant_model_of(grid).new_limit_test(points)
        self._t = 0.0
        self._not_served_mwh = 0.0
        self._outside_limits_s = 0.0
        self._episodes: deque[AlarmEpisode] = deque(maxlen=MAX_ALARMS_KEPT)
        self._unacknowledged: dict[AlarmKey, deque[AlarmEpisode]] = {}
        self._active: dict[AlarmKey, AlarmEpisode] = {}
        self.handled_alarms: deque[Alarm] = deque(maxlen=MAX_ALARMS_KEPT)

    def observe(self, t: float, truth: Truth | None, alarm_changes: Iterable[Alarm] = ()) -> dict[Measure, float]:
        """Take in one scan, and return the measures so far. With no truth, there is only that of the alarms."""
        for alarm in alarm_changes:
            self._follow_alarm(alarm)
        measures: dict[Measure, float] = {"unacknowledged_s": self._longest_unacknowledged_s(t)}
        if truth:
            elapsed_s = t - self._t
            self._t = t
            self._not_served_mwh += truth.not_served_mw * elapsed_s / 3600
            if self._breaks_a_limit(truth):
                self._outside_limits_s += elapsed_s
            measures["not_served_mw"] = truth.not_served_mw
            measures["not_served_mwh"] = self._not_served_mwh
            measures["outside_limits_s"] = round(self._outside_limits_s, 6)
        return measures

    def result(self) -> Performance:
        return Performance(self._not_served_mwh, self._outside_limits_s, tuple(self._episodes))

    def _longest_unacknowledged_s(self, t: float) -> float:
        """Return how long the oldest unacknowledged alarm has waited. Those of low priority do not count."""
        for episodes in self._unacknowledged.values():  # the oldest is first
            if episodes[0].priority != "low":
                return round(t - episodes[0].raised_t, 6)
        return 0.0

    def _follow_alarm(self, alarm: Alarm) -> None:
        finding = alarm.finding
        key = finding.kind, finding.element
        if alarm.state is AlarmState.NEW:  # it is raised, or back from the shelf
            if key not in self._active:
                self._active[key] = AlarmEpisode(*key, finding.text, alarm.priority, alarm.t)
                self._episodes.append(self._active[key])
                self._unacknowledged.setdefault(key, deque(maxlen=MAX_ALARMS_KEPT)).append(self._active[key])
        elif alarm.event == "clear" and key in self._active:
            self._active.pop(key).cleared_t = alarm.t
        elif alarm.event in ("acknowledge", "shelve"):
            for episode in self._unacknowledged.pop(key, ()):
                episode.acknowledged_t = alarm.t
        if alarm.event not in ("raise", "clear"):
            self.handled_alarms.append(alarm)

"""What is told after a drill."""

from __future__ import annotations

from typing import Any

from ..grid.telemetry.points import Command
from ..scenarios import Rig, events
from ..scenarios.schedule.event_queue import describe
from .control_room import DESKS
from .logbook import Line, Log
from .plain_words import in_plain_words

MOST_LINES = 2000


def debrief(rig: Rig, log: Log) -> dict[str, Any]:
    """A scenario with no objectives is scored on its expectations, with a point for each."""
    summary, plan = rig.summary(), rig.scenario.plan
    points = summary.points or (1.0,) * len(summary.verdicts)
    verdicts = summary.verdicts[len(summary.verdicts) - len(points) :]
    earned = sum(worth for worth, verdict in zip(points, verdicts, strict=True) if verdict.passed)
    told = sorted(filter(_is_told, log.lines), key=lambda line: line[0])
    return {
        "t": summary.sim_s,
        "cut_short": not rig.ended and rig.duration_s is not None,
        "score_pct": round(100 * earned / sum(points), 1) if points else None,
        "passed": None if summary.passed and any(each.passed is None for each in verdicts) else summary.passed,
        "objectives": [
            {"name": verdict.name, "points": worth, "passed": verdict.passed}
            | {"detail": in_plain_words(verdict.detail, rig.scenario.points), "expected": verdict.expected}
            for worth, verdict in zip(points, verdicts, strict=True)
        ],
        **summary.performance.to_json(),
        "timeline": told[:MOST_LINES],
        "left_out": max(len(told) - MOST_LINES, 0),
        "response": [(event.at_s, _step(rig, event), event.note) for event in plan.response],
    }


def _is_told(line: Line) -> bool:
    """What a desk has sent is in the log already, without the RTU's word of it."""
    _, source, text = line
    return source != "device" and not (source == "wire" and any(f" from {desk}" in text for desk in DESKS.values()))


def _step(rig: Rig, event: events.Event) -> str:
    if isinstance(event, events.Send):
        points = rig.scenario.points
        return f"send {describe(Command(points[points.find(event.point)], event.value))}"
    if isinstance(event, events.HandleAlarm):
        return f"{event.do} {' '.join(filter(None, (event.finding, event.element))) or 'every alarm'}"
    return "follow the monitor's suggestion"

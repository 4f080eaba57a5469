"""The debrief of a drill: its score, the operator's performance, a timeline, and the scenario's own response."""

from __future__ import annotations

from typing import Any

from ..grid.telemetry.points import Command
from ..scenarios import Rig, events
from ..scenarios.schedule.event_queue import describe_command
from .control_room import COMMAND_SOURCES
from .logbook import Log, LogLine
from .plain_words import in_plain_words

MAX_TIMELINE_LINES = 2000


def debrief(rig: Rig, log: Log) -> dict[str, Any]:
    """Return the debrief as JSON. A scenario with no objectives is scored on its expectations, with a point each."""
    summary = rig.summary()
    weights = summary.points or (1.0,) * len(summary.verdicts)
    verdicts = summary.verdicts[len(summary.verdicts) - len(weights) :]
    earned = sum(weight for weight, verdict in zip(weights, verdicts, strict=True) if verdict.passed)
    is_undecided = summary.passed and any(verdict.passed is None for verdict in verdicts)
    timeline = sorted(filter(_belongs_in_timeline, log.lines), key=lambda line: line[0])
    return {
        "t": summary.sim_s,
        "cut_short": not rig.ended and rig.duration_s is not None,
        "score_pct": round(100 * earned / sum(weights), 1) if weights else None,
        "passed": None if is_undecided else summary.passed,
        "objectives": [
            {
                "name": verdict.name,
                "points": weight,
                "passed": verdict.passed,
                "detail": in_plain_words(verdict.detail, rig.scenario.points),
                "expected": verdict.expected,
            }
            for weight, verdict in zip(weights, verdicts, strict=True)
        ],
        **summary.performance.to_json(),
        "timeline": timeline[:MAX_TIMELINE_LINES],
        "left_out": max(len(timeline) - MAX_TIMELINE_LINES, 0),
        "response": [(event.at_s, _describe_response(rig, event), event.note) for event in rig.scenario.plan.response],
    }


def _belongs_in_timeline(line: LogLine) -> bool:
    """Leave out the output of devices under test, and the RTU's record of a command that the console has logged."""
    _, source, text = line
    if source == "wire":
        return not any(f" from {sender}" in text for sender in COMMAND_SOURCES.values())
    return source != "device"


def _describe_response(rig: Rig, event: events.Event) -> str:
    """Return one step of the scenario's `response` in words."""
    if isinstance(event, events.Send):
        points = rig.scenario.points
        return f"send {describe_command(Command(points[points.find(event.point)], event.value))}"
    if isinstance(event, events.HandleAlarm):
        alarm = " ".join(filter(None, (event.finding, event.element)))
        return f"{event.do} {alarm or 'every alarm'}"
    return "follow the monitor's suggestion"

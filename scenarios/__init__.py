"""Scenario files, the rig that runs them through the whole loop, and the testbed for your own tests.

Each name is imported when it is first used, so that the pytest plugin costs nothing in runs that do not use it.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import events
    from .campaign import Campaign, Outcome
    from .conditions import Condition, Signal, command, estimate, finding, reading, truth
    from .controllers import View
    from .journal import Entry
    from .moment import Moment, Taken
    from .observation import Observation
    from .options import Options
    from .recording.reader import RecordedPoint, Recording
    from .rig import Rig
    from .scenario import Plan, Scenario, load_scenario
    from .steering import Snapshot, Steering
    from .summary import Summary
    from .testbed import ExpectationError, Testbed
    from .trials import Trial
    from .verdicts import Verdict

__all__ = [
    "Campaign",
    "Condition",
    "Entry",
    "ExpectationError",
    "Moment",
    "Observation",
    "Options",
    "Outcome",
    "Plan",
    "RecordedPoint",
    "Recording",
    "Rig",
    "Scenario",
    "Signal",
    "Snapshot",
    "Steering",
    "Summary",
    "Taken",
    "Testbed",
    "Trial",
    "Verdict",
    "View",
    "command",
    "estimate",
    "events",
    "finding",
    "load_scenario",
    "reading",
    "truth",
]

_HOMES = {
    "campaign": ("Campaign", "Outcome"),
    "conditions": ("Condition", "Signal", "command", "estimate", "finding", "reading", "truth"),
    "controllers": ("View",),
    "journal": ("Entry",),
    "moment": ("Moment", "Taken"),
    "observation": ("Observation",),
    "options": ("Options",),
    "recording.reader": ("RecordedPoint", "Recording"),
    "rig": ("Rig",),
    "scenario": ("Plan", "Scenario", "load_scenario"),
    "steering": ("Snapshot", "Steering"),
    "summary": ("Summary",),
    "testbed": ("ExpectationError", "Testbed"),
    "trials": ("Trial",),
    "verdicts": ("Verdict",),
}


def __getattr__(name: str) -> Any:
    if name == "events":
        return import_module(".events", __name__)
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f".{home}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

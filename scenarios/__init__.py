"""Scenario files, the rig that runs them through the whole loop, and the testbed for your own tests.

Each name is imported when it is first used, so that the pytest plugin costs nothing in runs that do not use it.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import events
    from .campaign.campaign import Campaign, Outcome
    from .campaign.trial import Trial
    from .definition.options import Options
    from .definition.scenario import Plan, Scenario, load_scenario
    from .expectations.conditions import Condition, Signal, command, estimate, finding, reading, truth
    from .expectations.moment import Moment, Taken
    from .expectations.observation import Observation
    from .expectations.verdicts import Verdict
    from .recording.reader import RecordedPoint, Recording
    from .run.rig import Rig
    from .run.steering import Snapshot, Steering
    from .scoring.run_log import Entry
    from .scoring.summary import Summary
    from .testbed.testbed import ExpectationError, Testbed
    from .under_test.controllers import View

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

_NAMES_BY_MODULE = {
    "campaign": ("Campaign", "Outcome", "Trial"),
    "definition.options": ("Options",),
    "definition.scenario": ("Plan", "Scenario", "load_scenario"),
    "expectations.conditions": ("Condition", "Signal", "command", "estimate", "finding", "reading", "truth"),
    "expectations.moment": ("Moment", "Taken"),
    "expectations.observation": ("Observation",),
    "expectations.verdicts": ("Verdict",),
    "recording.reader": ("RecordedPoint", "Recording"),
    "run.rig": ("Rig",),
    "run.steering": ("Snapshot", "Steering"),
    "scoring.run_log": ("Entry",),
    "scoring.summary": ("Summary",),
    "testbed": ("ExpectationError", "Testbed"),
    "under_test.controllers": ("View",),
}


def __getattr__(name: str) -> Any:
    if name == "events":
        return import_module(".events", __name__)
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

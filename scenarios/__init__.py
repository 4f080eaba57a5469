"""Scenario files, the rig that runs them through the whole loop, and the testbed for your own tests.

Each name is imported when it is first used, so that the pytest plugin costs nothing in runs that do not use it.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import events
    from .campaign import Campaign
    from .conditions import command, estimate, finding, reading, truth
    from .controllers import View
    from .moment import Moment
    from .observation import Observation
    from .options import Options
    from .recording.reader import Recording
    from .rig import Rig
    from .scenario import Scenario, load_scenario
    from .summary import Summary
    from .testbed import ExpectationError, Testbed

__all__ = [
    "Campaign",
    "ExpectationError",
    "Moment",
    "Observation",
    "Options",
    "Recording",
    "Rig",
    "Scenario",
    "Summary",
    "Testbed",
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
    "campaign": ("Campaign",),
    "conditions": ("command", "estimate", "finding", "reading", "truth"),
    "controllers": ("View",),
    "moment": ("Moment",),
    "observation": ("Observation",),
    "options": ("Options",),
    "recording.reader": ("Recording",),
    "rig": ("Rig",),
    "scenario": ("Scenario", "load_scenario"),
    "summary": ("Summary",),
    "testbed": ("ExpectationError", "Testbed"),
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

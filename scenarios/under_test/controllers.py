"""A Python callable as the device under test."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

from ...grid.errors import InputError
from ...grid.telemetry.points import Command
from ...monitor.alarms import Finding
from ..expectations.moment import Moment


class View:
    """What a controller has at one scan: all that crossed the wire, and never the truth.

    Values are in each point's own unit, and NaN where the quality is not good.
    """

    def __init__(self, now: Moment) -> None:
        self._now = now
        self._commands: list[Command] = []

    @property
    def t(self) -> float:
        return self._now.t

    @property
    def findings(self) -> tuple[Finding, ...]:
        """The findings and alarms that are active."""
        return self._now.findings

    def reading(self, point: str) -> float:
        return self._now.reading(point)

    def estimate(self, point: str) -> float:
        return self._now.estimate(point)

    def command(self, point: str, value: float) -> None:
        """Send a command to the RTU when the controller returns. A value that is out of range raises InputError."""
        points = self._now.scan.points
        target = points[points.find(point)]
        self._commands.append(Command(target, target.accept(value)))


Controller = Callable[[View], object]


def as_controller(given: Any) -> Controller:
    """Return a controller for a function, an object or a class, which is made with no arguments.

    What would be called without ever running, such as a coroutine function, is refused.
    """
    controller: Controller = given() if isinstance(given, type) else given
    if not callable(controller):
        raise InputError(f"a controller is a function of one view, or a class with `__call__`; not {given!r:.80}")
    never_runs = inspect.iscoroutinefunction, inspect.isgeneratorfunction, inspect.isasyncgenfunction
    if any(test(function) for test in never_runs for function in (controller, type(controller).__call__)):
        raise InputError(
            "a controller is called at each scan and returns, so it can be neither `async` nor a generator"
        )
    return controller

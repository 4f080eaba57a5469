"""A Python callable as the device under test."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from ..grid.points import Command
from ..monitor.alarms import Finding
from .moment import Moment
from .script import Sending


class View:
    """What a controller has at one scan: all that crossed the wire, and never the truth.

    Values are in each point's own unit, and NaN where the quality is not good.
    """

    def __init__(self, now: Moment) -> None:
        self._now, self._commands = now, list[Command]()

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
        """It goes to the RTU when the controller returns. A value that is out of range raises InputError."""
        points = self._now.scan.points
        found = points[points.find(point)]
        self._commands.append(Command(found, found.accept(value)))


Controller = Callable[[View], object]


def call_controllers(controllers: Iterable[Controller], now: Moment) -> list[Sending]:
    sendings = []
    for controller in controllers:
        controller(view := View(now))
        name = getattr(controller, "__name__", type(controller).__name__)
        sendings += [Sending(now.t, command, None, f"controller {name[:80]}") for command in view._commands]
    return sendings

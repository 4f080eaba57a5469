"""What is true or false at one scan."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from ...ems.findings import RULES, element_named
from ...estimator.estimate import Status
from ...grid.cases import Model
from ...grid.errors import InputError, unknown
from ...grid.records.schema import AnyCase, Name, Number, Record, exactly_one
from ...grid.telemetry.points import Points
from ...monitor.alarms import AMBIGUOUS_SEPARATOR
from ...monitor.live.scheduler import SystemState
from .moment import Moment

SOURCES = ("truth", "reading", "estimate")
_NAMES = {
    "truth": "the true {}",
    "reading": "the reading of {}",
    "estimate": "the estimate of {}",
    "error": "the error in {}",
    "measure": "{}",
    "command": "a command to {}",
}


class Check(NamedTuple):
    """`holds` is None if this scan cannot tell. `value` is the signal.

    A command or a switching has its own time, `at_s`, and a command its `place` among those of the scan.
    """

    holds: bool | None
    said: str
    value: float = math.nan
    at_s: float | None = None
    place: int = 0


class Condition(Record):
    """`truth`, `reading`, `estimate`, `error` and `measure` must lie from `min` to `max`; a `command` may."""

    finding: Annotated[Name, AnyCase] | None = None
    element: Name | None = None
    status: Annotated[Status, AnyCase] | None = None
    state: Annotated[SystemState, AnyCase] | None = None
    stable: bool | None = None
    collapsed: bool | None = None
    truth: Name | None = None
    reading: Name | None = None
    estimate: Name | None = None
    command: Name | None = None
    error: Annotated[Literal["vm_pu", "va_deg"], AnyCase] | None = None
    measure: Annotated[Measure, AnyCase] | None = None
    min: Number | None = None
    max: Number | None = None

    @property
    def subject(self) -> str:
        return exactly_one(self, "finding", "status", "state", "stable", "collapsed", *_NAMES)

    @property
    def needs_centre(self) -> bool:
        return self.subject in ("finding", "status", "state", "estimate", "error") or self.measure == "unacknowledged_s"

    @property
    def signal(self) -> str:
        """The name of what `check` gives the value of."""
        subject = self.subject
        return _NAMES[subject].format(getattr(self, subject)) if subject in _NAMES else f"whether {self}"

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if self.subject != "command" and (self.subject in _NAMES) != (self.min is not None or self.max is not None):
            raise ValueError("`min` or `max` goes with truth, reading, estimate, error, measure and command alone")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("`min` is above `max`")
        if self.element is not None and self.finding is None:
            raise ValueError("`element` goes with `finding`")
        if self.finding is not None and self.finding not in RULES:
            raise ValueError(unknown("finding", self.finding, RULES))
        return self

    def __str__(self) -> str:
        low, high = (None if bound is None else f"{bound:.7g}" for bound in (self.min, self.max))
        span = low if low == high else f"from {low} to {high}" if low and high else None
        span = span or (f"at least {low}" if low else f"at most {high}" if high else None)
        return {
            "finding": f"{self.finding} is found" + f" on {self.element}" * bool(self.element),
            "status": f"the estimate is {self.status}",
            "state": f"the system's state is {self.state}",
            "stable": f"the plant is {'stable' if self.stable else 'unstable'}",
            "collapsed": f"there is {'a' if self.collapsed else 'no'} collapse",
            "command": f"{self.command} gets a command" + f" of {span}" * bool(span),
        }.get(self.subject) or f"{self.signal} is {span}"

    def __bool__(self) -> bool:
        raise TypeError("a condition is true or false only at a scan: give it to `always`, `eventually` or the like")

    def resolved(self, grid: Model, points: Points) -> Self:
        """With its names checked, since a mistyped one would make `never` pass for ever."""
        for point in filter(None, (self.truth, self.reading, self.estimate, self.command)):
            if points[points.find(point)].accepts is None and self.command:
                raise InputError(f"{point} takes no commands")
        return self.model_copy(update={"element": element_named(grid, points, self.finding, self.element)})

    def check(self, now: Moment) -> Check:
        subject = self.subject
        if now.dropped and subject not in ("truth", "stable", "collapsed", "command", "measure"):
            return Check(None, "")
        if subject not in _NAMES:
            holds, said = self._state(now)
            return Check(holds, said, float(holds))
        low, high = -math.inf if self.min is None else self.min, math.inf if self.max is None else self.max
        if subject == "command":
            own = [(k, taken) for k, taken in enumerate(now.commands) if taken.point == self.command]
            for k, taken in own:
                if low - 1e-6 * abs(low) <= taken.value <= high + 1e-6 * abs(high):
                    said = f"{self.command} got {taken.value:.7g} over {taken.source}"
                    return Check(True, said, taken.value, taken.t, k)
            return Check(False, f"{self.command} got no such command", own[-1][1].value if own else math.nan)
        if self.error and not now.errors:
            return Check(None, "")
        if self.error or self.measure:
            value = now.errors[self.error] if self.error else now.measures.get(self.measure, math.nan)
        else:
            value = getattr(now, subject)(getattr(self, subject))
        digits = 5 if float(f"{value:.5g}") not in (low, high) else 9
        said = f"{self.signal} " + ("had no value" if math.isnan(value) else f"was {value:.{digits}g}")
        return Check(low <= value <= high, said, value, now.switched.get(self.truth or ""))

    def _state(self, now: Moment) -> tuple[bool, str]:
        if self.finding is not None:
            for found in now.findings:
                members = found.element.split(AMBIGUOUS_SEPARATOR) if found.kind == "ambiguous" else [found.element]
                if found.kind == self.finding and self.element in (None, *members):
                    return True, found.text
            return False, f"no {self.finding} finding" + (f" on {self.element}" if self.element else "")
        if self.status is not None:
            return now.status is self.status, f"the estimate was {now.status}"
        if self.state is not None:
            return now.state is self.state, f"the system's state was {now.state}"
        assert now.true is not None
        if self.stable is not None:
            return now.true.stable == self.stable, f"the plant was {'stable' if now.true.stable else 'unstable'}"
        return now.true.collapsed == self.collapsed, f"there was {'a' if now.true.collapsed else 'no'} collapse"


class Predicate(Condition):
    """A Python function in a condition's place. A file cannot hold one."""

    test: Callable[[Any], object]

    @property
    def subject(self) -> str:
        return "test"

    def __str__(self) -> str:
        return f"{getattr(self.test, '__name__', 'the function')} holds".replace("<lambda>", "the function")

    def _state(self, now: Moment) -> tuple[bool, str]:
        if not isinstance(result := self.test(now), bool | np.bool_):
            raise InputError(f"a function in a condition's place returns True or False, not {result!r:.80}")
        holds = bool(result)
        return holds, str(self).replace(" holds", " held" if holds else " did not hold")


@dataclass(frozen=True)
class Signal:
    """A point over time, of which conditions are made. Bounds are in the point's own unit, and belong to the range."""

    source: str
    point: str

    def between(self, low: float | None, high: float | None) -> Condition:
        stated = {self.source: self.point, "min": low, "max": high}
        return Condition.model_validate({key: value for key, value in stated.items() if value is not None})

    def at_least(self, low: float) -> Condition:
        return self.between(low, None)

    def at_most(self, high: float) -> Condition:
        return self.between(None, high)

    def near(self, value: float, within: float) -> Condition:
        return self.between(value - within, value + within)

    def equals(self, value: float) -> Condition:
        """For statuses and other exact points."""
        return self.between(value, value)


def truth(point: str) -> Signal:
    """What the plant really does."""
    return Signal("truth", point)


def reading(point: str) -> Signal:
    """What came over the wire, with its noise and faults."""
    return Signal("reading", point)


def estimate(point: str) -> Signal:
    return Signal("estimate", point)


def command(point: str, value: float | None = None) -> Condition:
    """An RTU has taken a command to this point since the last scan; with a value, that one."""
    return Signal("command", point).between(value, value)


def finding(kind: str, element: str | None = None) -> Condition:
    """This finding or alarm is active."""
    return Condition.model_validate({"finding": kind} | ({} if element is None else {"element": element}))


Measure = Literal["not_served_mw", "not_served_mwh", "outside_limits_s", "unacknowledged_s"]

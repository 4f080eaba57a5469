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
from ...grid.errors import InputError, unknown_name_message
from ...grid.records.schema import AnyCase, Name, Number, Record, exactly_one
from ...grid.telemetry.points import Points
from ...monitor.alarms import AMBIGUOUS_SEPARATOR
from ...monitor.live.scheduler import SystemState
from .moment import Moment

SOURCES = ("truth", "reading", "estimate")
# The running measures of how well the grid is being run.
Measure = Literal["not_served_mw", "not_served_mwh", "outside_limits_s", "unacknowledged_s"]
# A command has crossed the wire as a float32, so it may miss a bound by this share.
_COMMAND_TOLERANCE = 1e-6
# The subjects of a condition that are numbers, each with its name in a verdict.
_SIGNAL_NAMES = {
    "truth": "the true {}",
    "reading": "the reading of {}",
    "estimate": "the estimate of {}",
    "error": "the error in {}",
    "measure": "{}",
    "command": "a command to {}",
}


class Check(NamedTuple):
    """The result of a condition at one scan.

    `holds` is None if this scan cannot tell. `text` says what was seen, and `value` is the signal. A command or a
    switching has its own time, `at_s`, and a command has its index among those of the scan.
    """

    holds: bool | None
    text: str
    value: float = math.nan
    at_s: float | None = None
    command_index: int = 0


class Condition(Record):
    """A statement about one subject, which is true or false at each scan.

    `truth`, `reading`, `estimate`, `error` and `measure` must lie from `min` to `max`; a `command` may.
    """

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
        """The one key that says what the condition is about."""
        return exactly_one(self, "finding", "status", "state", "stable", "collapsed", *_SIGNAL_NAMES)

    @property
    def needs_centre(self) -> bool:
        return self.subject in ("finding", "status", "state", "estimate", "error") or self.measure == "unacknowledged_s"

    @property
    def signal(self) -> str:
        """The name of what `check` gives the value of."""
        subject = self.subject
        if subject in _SIGNAL_NAMES:
            return _SIGNAL_NAMES[subject].format(getattr(self, subject))
        return f"whether {self}"

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        has_range = self.min is not None or self.max is not None
        needs_range = self.subject in _SIGNAL_NAMES
        if self.subject != "command" and has_range != needs_range:
            raise ValueError("`min` or `max` goes with truth, reading, estimate, error, measure and command alone")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("`min` is above `max`")
        if self.element is not None and self.finding is None:
            raise ValueError("`element` goes with `finding`")
        if self.finding is not None and self.finding not in RULES:
            raise ValueError(unknown_name_message("finding", self.finding, RULES))
        return self

    def __str__(self) -> str:
        span = self._range_text()
        match self.subject:
            case "finding":
                return f"{self.finding} is found{self._on_element()}"
            case "status":
                return f"the estimate is {self.status}"
            case "state":
                return f"the system's state is {self.state}"
            case "stable":
                return f"the plant is {'stable' if self.stable else 'unstable'}"
            case "collapsed":
                return f"there is {'a' if self.collapsed else 'no'} collapse"
            case "command":
                return f"{self.command} gets a command of {span}" if span else f"{self.command} gets a command"
            case _:
                return f"{self.signal} is {span}"

    def __bool__(self) -> bool:
        raise TypeError("a condition is true or false only at a scan: give it to `always`, `eventually` or the like")

    def resolved(self, grid: Model, points: Points) -> Self:
        """Return the condition with its names checked, since a mistyped one would make `never` pass for ever."""
        name = self.truth or self.reading or self.estimate or self.command
        if name:
            point = points[points.find(name)]
            if self.command and point.accepts is None:
                raise InputError(f"{name} takes no commands")
        return self.model_copy(update={"element": element_named(grid, points, self.finding, self.element)})

    def check(self, now: Moment) -> Check:
        """Return whether the condition holds at this scan, and what was seen."""
        subject = self.subject
        if now.dropped and subject not in ("truth", "stable", "collapsed", "command", "measure"):
            return Check(None, "")
        if subject not in _SIGNAL_NAMES:
            holds, text = self._check_state(now)
            return Check(holds, text, float(holds))
        low = -math.inf if self.min is None else self.min
        high = math.inf if self.max is None else self.max
        if subject == "command":
            return self._check_command(now, low, high)
        if self.error:
            if not now.errors:
                return Check(None, "")
            value = now.errors[self.error]
        elif self.measure:
            value = now.measures.get(self.measure, math.nan)
        else:
            value = getattr(now, subject)(getattr(self, subject))
        if math.isnan(value):
            text = f"{self.signal} had no value"
        elif float(f"{value:.5g}") in (low, high):  # five digits would not show on which side of the bound it is
            text = f"{self.signal} was {value:.9g}"
        else:
            text = f"{self.signal} was {value:.5g}"
        return Check(low <= value <= high, text, value, at_s=now.switched.get(self.truth or ""))

    def _range_text(self) -> str:
        if self.min is None:
            return "" if self.max is None else f"at most {self.max:.7g}"
        low = f"{self.min:.7g}"
        if self.max is None:
            return f"at least {low}"
        high = f"{self.max:.7g}"
        return low if low == high else f"from {low} to {high}"

    def _on_element(self) -> str:
        return f" on {self.element}" if self.element else ""

    def _check_command(self, now: Moment, low: float, high: float) -> Check:
        last_value = math.nan
        for index, taken in enumerate(now.commands):
            if taken.point != self.command:
                continue
            if low - _COMMAND_TOLERANCE * abs(low) <= taken.value <= high + _COMMAND_TOLERANCE * abs(high):
                text = f"{self.command} got {taken.value:.7g} over {taken.source}"
                return Check(True, text, taken.value, at_s=taken.t, command_index=index)
            last_value = taken.value
        return Check(False, f"{self.command} got no such command", last_value)

    def _check_state(self, now: Moment) -> tuple[bool, str]:
        """Return whether a condition that is not about a number holds, and what was seen."""
        if self.finding is not None:
            for active in now.findings:
                members = active.element.split(AMBIGUOUS_SEPARATOR) if active.kind == "ambiguous" else [active.element]
                if active.kind == self.finding and self.element in (None, *members):
                    return True, active.text
            return False, f"no {self.finding} finding{self._on_element()}"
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

    def _check_state(self, now: Moment) -> tuple[bool, str]:
        result = self.test(now)
        if not isinstance(result, bool | np.bool_):
            raise InputError(f"a function in a condition's place returns True or False, not {result!r:.80}")
        holds = bool(result)
        return holds, str(self).replace(" holds", " held" if holds else " did not hold")


@dataclass(frozen=True)
class Signal:
    """A point over time, of which conditions are made. Bounds are in the point's own unit, and belong to the range."""

    source: str
    point: str

    def between(self, low: float | None, high: float | None) -> Condition:
        keys = {self.source: self.point, "min": low, "max": high}
        return Condition.model_validate({key: value for key, value in keys.items() if value is not None})

    def at_least(self, low: float) -> Condition:
        return self.between(low, None)

    def at_most(self, high: float) -> Condition:
        return self.between(None, high)

    def near(self, value: float, within: float) -> Condition:
        return self.between(value - within, value + within)

    def equals(self, value: float) -> Condition:
        """Return the condition that it has just this value, which suits statuses and other exact points."""
        return self.between(value, value)


def truth(point: str) -> Signal:
    """Return the signal of what the plant really does at this point."""
    return Signal("truth", point)


def reading(point: str) -> Signal:
    """Return the signal that came over the wire for this point, with its noise and faults."""
    return Signal("reading", point)


def estimate(point: str) -> Signal:
    """Return the signal of this point's estimate, which has a value only while the estimate is good."""
    return Signal("estimate", point)


def command(point: str, value: float | None = None) -> Condition:
    """Return the condition that an RTU has taken a command to this point since the last scan, of `value` if given."""
    return Signal("command", point).between(value, value)


def finding(kind: str, element: str | None = None) -> Condition:
    """Return the condition that this finding or alarm is active."""
    return Condition.model_validate({"finding": kind} | ({} if element is None else {"element": element}))

"""What a scenario expects. The fields here are its keys."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import Field, model_validator

from ...grid.records.schema import Name, NotNegative, Number, Positive, Record, exactly_one
from .conditions import SOURCES, Condition, Signal

MODES = ("always", "eventually", "never", "settles", "overshoot", "order")


class Overshoot(Record):
    """How far a signal passes its `target`, or else its last value, as a share of its way there."""

    truth: Name | None = None
    reading: Name | None = None
    estimate: Name | None = None
    max_pct: NotNegative
    target: Number | None = None

    @property
    def condition(self) -> Condition:
        """The condition that the signal has any value at all."""
        source = exactly_one(self, *SOURCES)
        return Signal(source, getattr(self, source)).at_least(-1e12)

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        exactly_one(self, *SOURCES)
        return self


class Expectation(Record):
    """What must be true of the scans in a window of time.

    The window opens at `from_s`, or when `after` first holds from then on. It closes at `to_s`, or `within_s` after it
    opened. For `settles`, `within_s` is the time that it may take.
    """

    name: Name
    always: Condition | None = None
    eventually: Condition | None = None
    never: Condition | None = None
    settles: Condition | None = None
    overshoot: Overshoot | None = None
    order: Annotated[tuple[Condition, ...], Field(min_length=2, max_length=100)] | None = None
    after: Condition | None = None
    within_s: Positive | None = None
    from_s: NotNegative = 0.0
    to_s: Positive | None = None

    @property
    def mode(self) -> str:
        return exactly_one(self, *MODES)

    @property
    def checked_conditions(self) -> tuple[Condition, ...]:
        """The conditions that are checked in the window. Only an `order` has more than one."""
        if self.order:
            return self.order
        if self.overshoot:
            return (self.overshoot.condition,)
        return (getattr(self, self.mode),)

    @property
    def last_stated_s(self) -> float:
        """The latest time that it names, and so how long a scenario that holds it must last."""
        return max(self.to_s or 0, self.from_s + (self.within_s or 0))

    @property
    def conditions(self) -> tuple[Condition, ...]:
        """All its conditions, including that of `after`."""
        return self.checked_conditions if self.after is None else (*self.checked_conditions, self.after)

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        exactly_one(self, *MODES)
        if self.to_s is not None and self.to_s < self.from_s:
            raise ValueError("`to_s` is before `from_s`")
        if self.settles is not None and self.within_s is None:
            raise ValueError("`settles` needs `within_s`, the time that it may take")
        return self

    def __str__(self) -> str:
        window = self._window_text()
        until = "" if self.to_s is None else f" until {self.to_s:g} s"
        first = self.checked_conditions[0]
        if self.overshoot:
            return f"{window}{until}: {first.signal} overshoots by at most {self.overshoot.max_pct:g} %"
        match self.mode:
            case "settles":
                return f"{window}, and from then on{until}: {first}"
            case "order":
                return f"{window}{until}, in this order: {'; '.join(map(str, self.checked_conditions))}"
            case "eventually":
                when = ", at some time" if self.within_s is None else ""
                return f"{window}{until}{when}: {first}"
            case _:
                return f"{window}{until}, {self.mode}: {first}"

    def _window_text(self) -> str:
        start = f"{self.from_s:g} s" if self.after is None else f"when {self.after}"
        if self.within_s is None:
            return f"from {start}"
        if self.mode in ("always", "never", "overshoot"):
            return f"for {self.within_s:g} s from {start}"
        return f"within {self.within_s:g} s of {start}"


class Objective(Expectation):
    """An expectation that a drill's trainee is told by name, and that is worth `points` of the score."""

    points: Positive = 1.0

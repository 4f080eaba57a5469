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
        """One that only asks for the signal to have a value."""
        source = exactly_one(self, *SOURCES)
        return Signal(source, getattr(self, source)).at_least(-1e12)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        _ = self.condition
        return self


class Expectation(Record):
    """It is about the scans of a window, which opens at `from_s`, or when `after` first holds from then on.

    The window closes at `to_s`, or `within_s` after it opened. For `settles`, `within_s` is the time that it may take.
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
    def judged(self) -> tuple[Condition, ...]:
        return self.order or (self.overshoot.condition if self.overshoot else getattr(self, self.mode),)

    @property
    def last_stated_s(self) -> float:
        """A scenario that holds it must last this long."""
        return max(self.to_s or 0, self.from_s + (self.within_s or 0))

    @property
    def conditions(self) -> tuple[Condition, ...]:
        return self.judged if self.after is None else (*self.judged, self.after)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if self.mode and self.to_s is not None and self.to_s < self.from_s:
            raise ValueError("`to_s` is before `from_s`")
        if self.settles is not None and self.within_s is None:
            raise ValueError("`settles` needs `within_s`, the time that it may take")
        return self

    def __str__(self) -> str:
        first, limit = self.judged[0], self.overshoot.max_pct if self.overshoot else 0
        how, what = {
            "always": (", always", first),
            "eventually": (", at some time" * (self.within_s is None), first),
            "never": (", never", first),
            "settles": (", and from then on", first),
            "overshoot": ("", f"{first.signal} overshoots by at most {limit:g} %"),
            "order": (", in this order", "; ".join(map(str, self.judged))),
        }[self.mode]
        start = f"{self.from_s:g} s" if self.after is None else f"when {self.after}"
        if self.within_s is None:
            window = f"from {start}"
        elif self.mode in ("always", "never", "overshoot"):
            window = f"for {self.within_s:g} s from {start}"
        else:
            window = f"within {self.within_s:g} s of {start}"
        until = "" if self.to_s is None else f" until {self.to_s:g} s"
        return f"{window}{how + until if self.mode == 'settles' else until + how}: {what}"


class Objective(Expectation):
    """An expectation that a drill's trainee is told by name, and that is worth `points` of the score."""

    points: Positive = 1.0

"""What a scenario expects, and the verdict on it. There is no clock here: time is that of the scans."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import model_validator

from ..estimator.estimate import Status
from ..grid.errors import unknown
from ..grid.model import Grid
from ..grid.points import Points
from ..grid.schema import AnyCase, Name, NotNegative, Number, Positive, Record, exactly_one
from ..monitor.alarms import AMBIGUOUS_SEPARATOR
from ..monitor.board import SystemState
from .centre import RULES, element_named
from .observation import Observation


class Condition(Record):
    """True or false at each scan. `truth`, `estimate` and `error` are numbers that must lie from `min` to `max`."""

    finding: Annotated[Name, AnyCase] | None = None
    element: Name | None = None
    status: Annotated[Status, AnyCase] | None = None
    state: Annotated[SystemState, AnyCase] | None = None
    stable: bool | None = None
    collapsed: bool | None = None
    truth: Name | None = None
    estimate: Name | None = None
    error: Annotated[Literal["vm_pu", "va_deg"], AnyCase] | None = None
    min: Number | None = None
    max: Number | None = None

    @model_validator(mode="after")
    def _whole(self) -> Self:
        subject = exactly_one(self, "finding", "status", "state", "stable", "collapsed", "truth", "estimate", "error")
        if (subject in ("truth", "estimate", "error")) != (self.min is not None or self.max is not None):
            raise ValueError("`min` or `max` goes with truth, estimate and error, and with nothing else")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("`min` is above `max`")
        if self.element is not None and self.finding is None:
            raise ValueError("`element` goes with `finding`")
        if self.finding is not None and self.finding not in RULES:
            raise ValueError(unknown("finding", self.finding, RULES))
        return self

    def resolved(self, grid: Grid, points: Points) -> Condition:
        """With its names checked, since a mistyped one would make `never` pass for ever."""
        for point in filter(None, (self.truth, self.estimate)):
            points.find(point)
        return self.model_copy(update={"element": element_named(grid, points, self.finding, self.element)})

    def check(self, seen: Observation) -> tuple[bool | None, str]:
        """Whether it holds, and what was seen. None for the error of an estimate that does not claim to be good."""
        if self.finding is not None:
            for found in seen.centre.active:
                members = found.element.split(AMBIGUOUS_SEPARATOR) if found.kind == "ambiguous" else [found.element]
                if found.kind == self.finding and self.element in (None, *members):
                    return True, found.text
            return False, f"no {self.finding} finding" + (f" on {self.element}" if self.element else "")
        if self.status is not None:
            return seen.estimate.status is self.status, f"the estimate was {seen.estimate.status}"
        if self.state is not None:
            return seen.centre.security.state is self.state, f"the system's state was {seen.centre.security.state}"
        if self.stable is not None:
            return seen.truth.stable == self.stable, f"the plant was {'stable' if seen.truth.stable else 'unstable'}"
        if self.collapsed is not None:
            return seen.truth.collapsed == self.collapsed, f"there was {'a' if seen.truth.collapsed else 'no'} collapse"
        good = seen.estimate.status is Status.GOOD
        if self.truth is not None:
            what, value = f"the true {self.truth}", seen.true_value(self.truth)
        elif self.estimate is not None:
            what, value = f"the estimate of {self.estimate}", seen.estimate.value(self.estimate) if good else math.nan
        elif good:
            what, value = f"the error in {self.error}", seen.vm_error_pu if self.error == "vm_pu" else seen.va_error_deg
        else:
            return None, ""
        low, high = -math.inf if self.min is None else self.min, math.inf if self.max is None else self.max
        return low <= value <= high, f"{what} " + ("had no value" if math.isnan(value) else f"was {value:.5g}")


class Expectation(Record):
    """A condition over the scans from `from_s` to `to_s`."""

    name: Name
    always: Condition | None = None
    eventually: Condition | None = None
    never: Condition | None = None
    from_s: NotNegative = 0.0
    to_s: Positive | None = None

    @property
    def mode(self) -> str:
        return exactly_one(self, "always", "eventually", "never")

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if self.mode and self.to_s is not None and self.to_s < self.from_s:
            raise ValueError("`to_s` is before `from_s`")
        return self


@dataclass(frozen=True)
class Verdict:
    """`passed` is None if the run was cut short before it could tell."""

    name: str
    passed: bool | None
    detail: str


class Judge:
    def __init__(self, expectation: Expectation, grid: Grid, points: Points) -> None:
        self._expectation, self._mode = expectation, expectation.mode
        self._condition: Condition = getattr(expectation, self._mode).resolved(grid, points)
        self._last = ""
        self.settled: Verdict | None = None

    def observe(self, seen: Observation) -> None:
        expectation = self._expectation
        if self.settled or not expectation.from_s - 1e-6 <= seen.t <= (expectation.to_s or math.inf) + 1e-6:
            return
        holds, said = self._condition.check(seen)
        if holds is not None:
            self._last = f"at {seen.t:g} s, {said}"
            if holds != (self._mode == "always"):
                self.settled = Verdict(expectation.name, self._mode == "eventually", self._last)

    def verdict(self, end_s: float, cut_short: bool) -> Verdict:
        expectation, waiting = self._expectation, self._mode == "eventually"
        if self.settled:
            return self.settled
        if end_s < (expectation.to_s or expectation.from_s) - 1e-6 and cut_short:
            return Verdict(expectation.name, None, f"the run ended at {end_s:g} s")
        if waiting and cut_short and expectation.to_s is None:
            return Verdict(expectation.name, None, f"the run ended at {end_s:g} s")
        if not self._last:
            return Verdict(expectation.name, False, "no scan in its time could show it")
        return Verdict(expectation.name, not waiting, f"it never held; {self._last}" if waiting else "")

"""Following an expectation from scan to scan. There is no clock here: time is that of the scans."""

from __future__ import annotations

import math

from ...grid.cases import Model
from ...grid.telemetry.points import Points
from .conditions import Check
from .moment import Moment
from .records import Expectation, Objective
from .verdicts import Trace, Verdict

_SAME_S = 1e-6
RISEN = 0.9  # of the way to its target, or a signal has made no step


def _told(t: float, check: Check) -> str:
    return f"at {t if check.at_s is None else check.at_s:g} s, {check.said}"


class ExpectationChecker:
    """`settled` is the verdict, as soon as no later scan could change it."""

    def __init__(self, expectation: Expectation, grid: Model, points: Points, has_centre: bool = True) -> None:
        self.expectation, self._mode = expectation, expectation.mode
        self._conditions = [condition.resolved(grid, points) for condition in expectation.judged]
        self._after = None if expectation.after is None else expectation.after.resolved(grid, points)
        self._start = expectation.from_s if self._after is None else None
        self._traces, self._after_trace = [Trace() for _ in self._conditions], Trace()
        self._last, self._reached = "", 0
        self._initial = self._final = self._in_range_since = math.nan
        self._low, self._high = (math.inf, 0.0), (-math.inf, 0.0)
        self.settled: Verdict | None = None
        if not has_centre and any(condition.needs_centre for condition in expectation.conditions):
            self.settled = self._verdict(None, "the plant alone cannot tell")

    @property
    def end_s(self) -> float:
        """When the window closes, as far as is known."""
        stated, within_s = self.expectation.to_s or math.inf, self.expectation.within_s
        if self._start is None or within_s is None or self._mode == "settles":
            return stated
        return min(stated, self._start + within_s)

    @property
    def needed_s(self) -> float:
        """How far a run must go for a verdict, as far as is known."""
        return self._due_s if self.end_s == math.inf else self.end_s

    def begin_at(self, before: Moment) -> None:
        """A scan from before the window, which only says where a step starts from."""
        if self._mode == "overshoot" and not before.dropped:
            self._initial = self._conditions[0].check(before).value

    def observe(self, now: Moment) -> None:
        if self.settled:
            return
        if self._start is None or now.t <= self._start + _SAME_S:
            self.begin_at(now)
        if self._after is not None and self._start is None and now.t >= self.expectation.from_s - _SAME_S:
            trigger = self._after.check(now)
            self._after_trace.add(now.t, trigger.value)
            self._start = now.t if trigger.holds and now.t <= self.end_s + _SAME_S else None
        if self._start is not None and self._start - _SAME_S <= now.t <= self.end_s + _SAME_S:
            checks = [condition.check(now) for condition in self._conditions]
            for trace, check in zip(self._traces, checks, strict=True):
                trace.add(now.t, check.value)
            if self._mode == "order":
                self._follow_order(now.t, checks)
            elif checks[0].holds is not None and not self._is_too_early(now.t):
                self._follow(now.t, checks[0])
        if not self.settled and now.t >= self.end_s - _SAME_S:
            self.settled = self._at_the_end(now.t)

    def verdict(self, end_s: float, cut_short: bool) -> Verdict:
        """Of a run that has come to `end_s`. If that is `cut_short`, what was still open has not been reached."""
        if self.settled:
            return self.settled
        if cut_short and isinstance(self.expectation, Objective):  # points are not earned by stopping
            return self._verdict(None, f"the run ended at {end_s:g} s")
        waiting = self._mode in ("eventually", "order", "overshoot") and self.end_s == math.inf
        due = math.inf if waiting or self._start is None else self.needed_s
        if cut_short and end_s < min(due, self.end_s) - _SAME_S:
            return self._verdict(None, f"the run ended at {end_s:g} s")
        return self._at_the_end(end_s)

    @property
    def _due_s(self) -> float:
        """From when the condition must hold."""
        return (self._start or 0.0) + (self._mode == "settles") * (self.expectation.within_s or 0.0)

    def _is_too_early(self, t: float) -> bool:
        """The commands that show at the window's first scan were sent before it, and cannot break a `never`."""
        is_command = self._mode == "never" and self._conditions[0].command is not None
        return is_command and self._after is None and t <= self.expectation.from_s + _SAME_S

    def _follow(self, t: float, check: Check) -> None:
        if self._mode == "overshoot":
            if check.holds:
                self._initial = check.value if math.isnan(self._initial) else self._initial
                self._final, self._last = check.value, f"at {t:g} s, {check.said}"
                self._low, self._high = min(self._low, (check.value, t)), max(self._high, (check.value, t))
            return
        if self._mode == "never" and math.isnan(check.value) and self._conditions[0].command is None:
            return  # a signal that has no value shows nothing
        self._in_range_since = min(t, self._in_range_since) if check.holds else math.nan
        if t >= self._due_s - _SAME_S:
            self._last = _told(t, check)
            if check.holds == (self._mode in ("eventually", "never")):
                self.settled = self._verdict(self._mode == "eventually", self._last, t)

    def _follow_order(self, t: float, checks: list[Check]) -> None:
        """Each must first hold no earlier than the one before. Within a scan, commands and switchings have an order."""
        last = -math.inf, 0
        while self._reached < len(checks) and (check := checks[self._reached]).holds:
            if check.at_s is not None and (check.at_s, check.place) < last:
                first = self._conditions[self._reached - 1]
                self.settled = self._verdict(False, f"{_told(t, check)} before {first}", t)
                return
            last, self._reached = last if check.at_s is None else (check.at_s, check.place), self._reached + 1
        if self._reached == len(checks):
            self.settled = self._verdict(True, _told(t, checks[-1]), t)
        elif checks[self._reached].holds is not None:
            self._last = _told(t, checks[self._reached])
            if early := next((check for check in checks[self._reached :] if check.holds), None):
                self.settled = self._verdict(False, f"{_told(t, early)} before {self._conditions[self._reached]}", t)

    def _at_the_end(self, t: float) -> Verdict:
        if self._start is None and self._after is not None:
            detail = f"it never came about that {self._after}"
            expected = str(self.expectation)
            return Verdict(
                self.expectation.name, False, detail, expected, t, self._after.signal, self._after_trace.samples
            )
        if not self._last:
            return self._verdict(False, "no scan in its time could show it", t)
        if self._mode == "overshoot":
            return self._overshoot(t)
        if self._mode == "order":
            return self._verdict(False, f"it never came about that {self._conditions[self._reached]}; {self._last}", t)
        if self._mode == "eventually":
            return self._verdict(False, f"it never held; {self._last}", t)
        return self._verdict(True, f"it has held since {self._in_range_since:g} s" * (self._mode == "settles"), t)

    def _overshoot(self, t: float) -> Verdict:
        stated = self.expectation.overshoot
        assert stated is not None
        final = self._final if stated.target is None else stated.target
        if abs(way := final - self._initial) <= 1e-9 * max(abs(final), 1):
            return self._verdict(False, f"there was no step: it started and ended at {final:.5g}", t)
        peak, peak_t = self._high if way > 0 else self._low
        pct = max(100 * (peak - final) / way, 0.0)
        detail = f"on its way from {self._initial:.5g} to {final:.5g} it reached {peak:.5g} at {peak_t:g} s"
        if (peak - self._initial) / way < RISEN:
            return self._verdict(False, f"{detail}, and no further", peak_t)
        return self._verdict(pct <= stated.max_pct, f"{detail}, an overshoot of {pct:.3g} %", peak_t)

    def _verdict(self, passed: bool | None, detail: str, t: float | None = None) -> Verdict:
        k = min(self._reached, len(self._conditions) - 1)
        shown = (self._conditions[k].signal, self._traces[k].samples) if passed is False else ("", ())
        return Verdict(self.expectation.name, passed, detail, str(self.expectation), t, *shown)

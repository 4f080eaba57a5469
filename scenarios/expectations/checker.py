"""Checking an expectation from scan to scan. There is no clock here: time is that of the scans."""

from __future__ import annotations

import math
from dataclasses import replace

from ...grid.cases import Model
from ...grid.telemetry.points import Points
from ..plants.time_tolerances import ON_SCAN_S
from .conditions import Check
from .moment import Moment
from .records import Expectation, Objective
from .verdicts import Trace, Verdict

# A step response must cover this share of the way to its target before its overshoot means anything.
MIN_RISE = 0.9
# A signal that moves by less than this share of its value has made no step.
MIN_RELATIVE_STEP = 1e-9


def _with_time(t: float, check: Check) -> str:
    """Return what a check saw, with the time of its command or switching, or else that of its scan."""
    return f"at {t if check.at_s is None else check.at_s:g} s, {check.text}"


class ExpectationChecker:
    """Follows one expectation through the scans of a run.

    `final_verdict` is its verdict, as soon as no later scan could change that.
    """

    def __init__(self, expectation: Expectation, grid: Model, points: Points, has_centre: bool = True) -> None:
        self.expectation = expectation
        self._mode = expectation.mode
        self._conditions = [condition.resolved(grid, points) for condition in expectation.checked_conditions]
        self._trigger = None if expectation.after is None else expectation.after.resolved(grid, points)
        self._start_s = expectation.from_s if self._trigger is None else None  # None until the trigger has held
        self._traces = [Trace() for _ in self._conditions]
        self._trigger_trace = Trace()
        self._last_seen = ""  # the text of the last check that could tell
        self._steps_reached = 0  # of an `order`
        self._holds_since_s = math.nan
        # For an `overshoot`. Each extreme is a value with its time.
        self._initial = math.nan
        self._final = math.nan
        self._lowest = (math.inf, 0.0)
        self._highest = (-math.inf, 0.0)
        self.final_verdict: Verdict | None = None
        if not has_centre and any(condition.needs_centre for condition in expectation.conditions):
            self.final_verdict = self._verdict(None, "the plant alone cannot tell")

    @property
    def end_s(self) -> float:
        """The time at which the window closes, as far as is known."""
        to_s = self.expectation.to_s or math.inf
        within_s = self.expectation.within_s
        if self._start_s is None or within_s is None or self._mode == "settles":
            return to_s
        return min(to_s, self._start_s + within_s)

    @property
    def needed_s(self) -> float:
        """The time that a run must reach for a verdict, as far as is known."""
        return self._due_s if self.end_s == math.inf else self.end_s

    def begin_at(self, before: Moment) -> None:
        """Take the value from which a step starts, from a scan before the window."""
        if self._mode == "overshoot" and not before.dropped:
            self._initial = self._conditions[0].check(before).value

    def observe(self, now: Moment) -> None:
        """Check one scan, and settle the verdict if this scan decides it."""
        if self.final_verdict:
            return
        if self._start_s is None or now.t <= self._start_s + ON_SCAN_S:
            self.begin_at(now)
        if self._trigger is not None and self._start_s is None and now.t >= self.expectation.from_s - ON_SCAN_S:
            trigger = self._trigger.check(now)
            self._trigger_trace.add(now.t, trigger.value)
            if trigger.holds and now.t <= self.end_s + ON_SCAN_S:
                self._start_s = now.t
        if self._start_s is not None and self._start_s - ON_SCAN_S <= now.t <= self.end_s + ON_SCAN_S:
            self._observe_in_window(now)
        if not self.final_verdict and now.t >= self.end_s - ON_SCAN_S:
            self.final_verdict = self._verdict_at_end(now.t)

    def verdict(self, end_s: float, cut_short: bool) -> Verdict:
        """Return the verdict on a run that has come to `end_s`.

        If the run was `cut_short`, what was still open has not been reached.
        """
        if self.final_verdict:
            return self.final_verdict
        if cut_short and self._needs_more_than(end_s):
            return self._verdict(None, f"the run ended at {end_s:g} s")
        return self._verdict_at_end(end_s)

    def _needs_more_than(self, end_s: float) -> bool:
        if isinstance(self.expectation, Objective):  # points are not earned by stopping
            return True
        if self._start_s is None or self._mode in ("eventually", "order", "overshoot"):
            return end_s < self.end_s - ON_SCAN_S
        return end_s < self.needed_s - ON_SCAN_S

    @property
    def _due_s(self) -> float:
        """The time from which the condition must hold."""
        start_s = self._start_s or 0.0
        if self._mode == "settles":
            return start_s + (self.expectation.within_s or 0.0)
        return start_s

    def _observe_in_window(self, now: Moment) -> None:
        checks = [condition.check(now) for condition in self._conditions]
        for trace, check in zip(self._traces, checks, strict=True):
            trace.add(now.t, check.value)
        if self._mode == "order":
            self._follow_order(now.t, checks)
        elif self._mode == "overshoot":
            self._follow_overshoot(now.t, checks[0])
        elif checks[0].holds is not None and not self._shows_earlier_commands(now.t):
            self._follow_condition(now.t, checks[0])

    def _shows_earlier_commands(self, t: float) -> bool:
        """Whether this is the first scan of a `never` on commands. Those that it shows came before the window."""
        is_command = self._mode == "never" and self._conditions[0].command is not None
        return is_command and self._trigger is None and t <= self.expectation.from_s + ON_SCAN_S

    def _follow_condition(self, t: float, check: Check) -> None:
        """Follow an `always`, `never`, `eventually` or `settles`."""
        if self._mode == "never" and math.isnan(check.value) and self._conditions[0].command is None:
            return  # a signal that has no value shows nothing
        if not check.holds:
            self._holds_since_s = math.nan
        elif math.isnan(self._holds_since_s):
            self._holds_since_s = t
        if t < self._due_s - ON_SCAN_S:
            return
        self._last_seen = _with_time(t, check)
        is_decided = check.holds if self._mode in ("eventually", "never") else not check.holds
        if is_decided:
            self.final_verdict = self._verdict(self._mode == "eventually", self._last_seen, t)

    def _follow_overshoot(self, t: float, check: Check) -> None:
        if not check.holds:  # the signal has no value
            return
        if math.isnan(self._initial):
            self._initial = check.value
        self._final = check.value
        self._last_seen = f"at {t:g} s, {check.text}"
        self._lowest = min(self._lowest, (check.value, t))
        self._highest = max(self._highest, (check.value, t))

    def _follow_order(self, t: float, checks: list[Check]) -> None:
        """Follow an `order`, in which each step must first hold no earlier than the one before.

        Within one scan, commands and switchings are ordered by their own times.
        """
        previous_stamp = (-math.inf, 0)
        for check in checks[self._steps_reached :]:
            if not check.holds:
                break
            if check.at_s is not None:
                stamp = (check.at_s, check.command_index)
                if stamp < previous_stamp:
                    previous_step = self._conditions[self._steps_reached - 1]
                    self.final_verdict = self._verdict(False, f"{_with_time(t, check)} before {previous_step}", t)
                    return
                previous_stamp = stamp
            self._steps_reached += 1
        remaining = checks[self._steps_reached :]
        if not remaining:
            self.final_verdict = self._verdict(True, _with_time(t, checks[-1]), t)
        elif remaining[0].holds is not None:
            self._last_seen = _with_time(t, remaining[0])
            too_early = [check for check in remaining if check.holds]
            if too_early:
                awaited_step = self._conditions[self._steps_reached]
                self.final_verdict = self._verdict(False, f"{_with_time(t, too_early[0])} before {awaited_step}", t)

    def _verdict_at_end(self, t: float) -> Verdict:
        """Return the verdict on a window that has closed with no scan that decided it."""
        if self._start_s is None and self._trigger is not None:
            return Verdict(
                name=self.expectation.name,
                passed=False,
                detail=f"it never came about that {self._trigger}",
                expected=str(self.expectation),
                t=t,
                signal=self._trigger.signal,
                trace=self._trigger_trace.samples,
            )
        if not self._last_seen:
            return self._verdict(False, "no scan in its time could show it", t)
        if self._mode == "overshoot":
            return self._overshoot_verdict(t)
        if self._mode == "order":
            awaited_step = self._conditions[self._steps_reached]
            return self._verdict(False, f"it never came about that {awaited_step}; {self._last_seen}", t)
        if self._mode == "eventually":
            return self._verdict(False, f"it never held; {self._last_seen}", t)
        if self._mode == "settles":
            return self._verdict(True, f"it has held since {self._holds_since_s:g} s", t)
        return self._verdict(True, "", t)

    def _overshoot_verdict(self, t: float) -> Verdict:
        limit = self.expectation.overshoot
        assert limit is not None
        final = self._final if limit.target is None else limit.target
        step = final - self._initial
        if abs(step) <= MIN_RELATIVE_STEP * max(abs(final), 1):
            return self._verdict(False, f"there was no step: it started and ended at {final:.5g}", t)
        peak, peak_t = self._highest if step > 0 else self._lowest
        overshoot_pct = max(100 * (peak - final) / step, 0.0)
        detail = f"on its way from {self._initial:.5g} to {final:.5g} it reached {peak:.5g} at {peak_t:g} s"
        if (peak - self._initial) / step < MIN_RISE:
            return self._verdict(False, f"{detail}, and no further", peak_t)
        return self._verdict(overshoot_pct <= limit.max_pct, f"{detail}, an overshoot of {overshoot_pct:.3g} %", peak_t)

    def _verdict(self, passed: bool | None, detail: str, t: float | None = None) -> Verdict:
        """Return a verdict. A failure gets the trace of the condition that was being followed."""
        verdict = Verdict(self.expectation.name, passed, detail, expected=str(self.expectation), t=t)
        if passed is not False:
            return verdict
        step = min(self._steps_reached, len(self._conditions) - 1)
        return replace(verdict, signal=self._conditions[step].signal, trace=self._traces[step].samples)

"""The loop for a test: no `await`, free ports, lockstep, and assertions over time."""

from __future__ import annotations

import contextlib
import copy
import math
import warnings
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Any, Self, TypeVar

from ...grid.errors import InputError, RigError, list_some
from ...monitor.alarms import Alarm
from ..definition.scenario import Plan, Scenario
from ..definition.writer import plan_text
from ..events import Event, Send
from ..expectations.checker import ExpectationChecker
from ..expectations.conditions import Condition, Signal
from ..expectations.moment import Moment, Taken
from ..expectations.records import Expectation, Objective
from ..expectations.verdicts import Verdict
from ..plants.time_tolerances import ON_SCAN_S
from ..run.clocks.clock import never_done
from ..run.rig import Rig
from ..run.save_as_scenario import plan_to_repeat
from ..scoring.run_log import Entry
from ..scoring.summary import Summary
from .arguments import MAX_NAME_LENGTH, expectation_of, scenario_and_options, validated
from .asyncio_thread import AsyncioThread

Result = TypeVar("Result")
# A condition, its keys as in a scenario file, or a function of one scan.
When = Condition | Mapping[str, Any] | Callable[[Moment], object]
# The history holds as many scans as have this many values, and at least a few.
MAX_HISTORY_VALUES = 8_000_000
MIN_HISTORY_SCANS = 10
MAX_LOG_ENTRIES = 100_000
# An assertion waits for its `after` as long as its own window lasts, and at least this long.
MIN_TRIGGER_WAIT_S = 60.0


class ExpectationError(AssertionError):
    """An expectation has failed. The text says what was expected, when that broke, and what the signal did."""

    def __init__(self, *verdicts: Verdict) -> None:
        explanations = []
        for verdict in verdicts:
            has_name = verdict.name != verdict.expected[:MAX_NAME_LENGTH]
            explanations.append(f"{verdict.name}\n{verdict.explain()}" if has_name else verdict.explain())
        super().__init__("\n" + "\n\n".join(explanations))
        self.verdicts = verdicts


class Testbed:
    """Runs the loop for a test, as in `with Testbed("nine-bus") as bed:`.

    The keywords are those of `Options`, and the keys of a scenario file.

    The loop runs in a thread, so its RTUs answer while the test does something else. In lockstep, which is the default,
    time passes only in `advance`, `run` and the assertions. Leaving the block calls `verify`.
    If the block fails, what was done in it is written to `save_failure` as a scenario.
    """

    __test__ = False

    def __init__(self, scenario: str | Path | Scenario, *, save_failure: str | Path | None = None, **keys: Any) -> None:
        self.scenario, self.options = scenario_and_options(scenario, keys)
        self.log: deque[Entry] = deque(maxlen=MAX_LOG_ENTRIES)
        self.commands: deque[Taken] = deque(maxlen=MAX_LOG_ENTRIES)
        history_scans = max(MAX_HISTORY_VALUES // len(self.scenario.points), MIN_HISTORY_SCANS)
        self.history: deque[Moment] = deque(maxlen=history_scans)
        self._failure_path = save_failure
        self._injected: list[Event] = []
        self._reported: set[ExpectationChecker] = set()  # those whose verdict the test has been given
        self._used_commands: list[Taken] = []  # those of the last scan that have met an assertion
        self._thread: AsyncioThread | None = None
        self._has_failed = False

    def __enter__(self) -> Self:
        self._thread = AsyncioThread()
        self._stack = contextlib.AsyncExitStack()
        try:
            self._thread.wait(self._start)
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        __tracebackhide__ = True
        try:
            if error is None:
                self.verify()
        except Exception as failure:
            error = failure
            raise
        finally:
            # hypothesis raises UnsatisfiedAssumption to discard an example, which is no failure.
            if isinstance(error, Exception) and type(error).__name__ != "UnsatisfiedAssumption":
                self.save_on_failure(error)
            self.close()

    def close(self) -> None:
        """End the loop, with no check of the expectations."""
        if thread := self._thread:
            self._thread = None
            thread.close(self._stack.aclose)

    @property
    def t(self) -> float:
        return self._rig.t

    @property
    def modbus_port(self) -> int:
        return self._rig.modbus_ports[0]

    @property
    def mqtt_port(self) -> int:
        return self._rig.broker.port

    @property
    def now(self) -> Moment:
        """The last scan. Until the first has reached the control centre, there is no estimate in it."""
        return self._rig.parts.observer.now or self._first

    @property
    def alarms(self) -> list[Alarm]:
        """The operator's list, the most urgent first."""
        return self._call(lambda: self._rig.alarms)

    def truth(self, point: str) -> float:
        return self.now.truth(point)

    def reading(self, point: str) -> float:
        return self.now.reading(point)

    def estimate(self, point: str) -> float:
        return self._call(lambda: self.now.estimate(point))

    def inject(self, *events: Event | Mapping[str, Any]) -> None:
        """Add events, each to happen `at_s` seconds from now. A mapping has the keys of a scenario file."""
        for event in validated(Plan, case="-", events=events).events:
            self._injected.append(self._call(partial(self._rig.inject, event)))

    def command(self, point: str, value: float, via: str | None = None) -> None:
        """Have the control centre send a command over the wire, in the point's own unit. A refusal raises RigError."""
        event = validated(Send, point=point, value=value, via=via)

        async def send() -> list[str]:
            self._injected.append(self._rig.inject(event))
            return await self._rig.parts.send_due(self.t)

        failures = self._running.wait(send)
        if failures:
            raise RigError(failures[0])

    def advance(self, seconds: float) -> None:
        """Run up to the first scan at or after this much of the plant's time."""
        if not 0 <= seconds < math.inf:
            raise InputError(f"the time to advance by must be 0 or more, not {seconds:g}")
        if self.t + seconds > (self._rig.duration_s or math.inf) + ON_SCAN_S:
            raise InputError(f"the scenario ends at {self._rig.duration_s:g} s; give it a longer `duration_s`")
        self._until(self.t + seconds)

    def run(self) -> Summary:
        """Run to the scenario's end, and then `verify`."""
        __tracebackhide__ = True
        if self._rig.duration_s is None:
            raise InputError("the scenario has no end: give it a `duration_s`, or use `advance`")
        self._until(math.inf)
        self.verify()
        return self.summary()

    def summary(self) -> Summary:
        return self._call(self._rig.summary)

    def expect(self, name: str, **keys: Any) -> None:
        """Add an expectation with the keys of a scenario file, which is checked while the test goes on.

        Its times are the run's own. It starts now, unless `from_s` says otherwise.
        """
        self._add_checker(name, keys)

    def verify(self) -> None:
        """Raise if an expectation, a controller or a device has failed.

        Time runs on until the windows of those from `expect` close. The scenario's own that stay open give a warning.
        """
        __tracebackhide__ = True
        checkers = self._rig.parts.observer.score.checkers
        scenario_count = len(self.scenario.plan.expectations_by_place)  # the scenario's own come first
        added = checkers[scenario_count:]
        if not self._has_failed:
            self._call(self._rig.check)
            if self._must_see_last_commands():
                self._until(self.t + self.scenario.step_s)
            for checker in added:
                if checker not in self._reported:
                    self._until_settled(checker, checker.needed_s)
        cut_short = self._rig.ended
        verdicts = list(self.summary().verdicts[:scenario_count])
        verdicts += [_failed_if_open(checker.verdict(self.t, cut_short)) for checker in added]
        if not_reached := [verdict.name for verdict in verdicts if verdict.passed is None]:
            warnings.warn(
                f"at {self.t:g} s, these expectations were not reached: {list_some(not_reached)}", stacklevel=2
            )
        pairs = zip(checkers, verdicts, strict=True)
        self._raise_failures({checker: verdict for checker, verdict in pairs if checker not in self._reported})

    def always(self, condition: When, *, for_s: float, after: When | None = None, from_s: float | None = None) -> None:
        """Assert that a condition holds at every scan for `for_s`.

        This and the other assertions advance the time until they can tell. They start now, or at `from_s`, which may be
        in the past. With `after`, they start when that first holds.
        """
        __tracebackhide__ = True
        self._assert({"always": condition, "within_s": for_s, "after": after, "from_s": from_s})

    def never(self, condition: When, *, for_s: float, after: When | None = None, from_s: float | None = None) -> None:
        """Assert that a condition holds at no scan for `for_s`."""
        __tracebackhide__ = True
        self._assert({"never": condition, "within_s": for_s, "after": after, "from_s": from_s})

    def eventually(
        self, condition: When, *, within_s: float, after: When | None = None, from_s: float | None = None
    ) -> float:
        """Assert that a condition holds at some scan within `within_s`, and return the time of that scan."""
        __tracebackhide__ = True
        return self._assert({"eventually": condition, "within_s": within_s, "after": after, "from_s": from_s})

    def settles(self, condition: When, *, within_s: float, for_s: float, from_s: float | None = None) -> None:
        """Assert that a condition holds from `within_s` on, for `for_s` more."""
        __tracebackhide__ = True
        start = self.t if from_s is None else from_s
        self._assert({"settles": condition, "within_s": within_s, "from_s": from_s, "to_s": start + within_s + for_s})

    def overshoot(
        self, signal: Signal, *, max_pct: float, for_s: float, target: float | None = None, from_s: float | None = None
    ) -> None:
        """Assert that a signal passes its target by at most `max_pct` of its way there.

        The target is `target`, or else the signal's value after `for_s`.
        """
        __tracebackhide__ = True
        limit = {signal.source: signal.point, "max_pct": max_pct, "target": target}
        self._assert({"overshoot": limit, "within_s": for_s, "from_s": from_s})

    def order(self, *conditions: When, within_s: float, from_s: float | None = None) -> None:
        """Assert that each condition comes to hold, and none before the one that precedes it."""
        __tracebackhide__ = True
        self._assert({"order": conditions, "within_s": within_s, "from_s": from_s})

    def save(self, path: str | Path) -> None:
        """Write a scenario file with the events that were injected and the expectations so far.

        It has neither the device under test, nor an expectation that rests on a Python function.
        """
        path = Path(path)
        checked = [checker.expectation for checker in self._rig.parts.observer.score.checkers]
        plan = plan_to_repeat(
            self._rig,
            folder=path.parent,
            timed_events=(*self.scenario.plan.events, *self._injected),
            expectations=checked,
            min_duration_s=max((event.at_s for event in self.scenario.plan.response), default=0.0),
        )
        expectations = tuple(expectation for expectation in checked if not isinstance(expectation, Objective))
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(plan_text(plan.model_copy(update={"expectations": expectations})), encoding="utf-8")

    def save_on_failure(self, error: BaseException) -> None:
        """Save the scenario if `save_failure` was given, and add a note of that to the error.

        hypothesis runs its smallest failure last, so that is the one which stays in the file.
        """
        if self._failure_path:
            self.save(self._failure_path)
            error.add_note(f"The scenario is saved in {self._failure_path}")

    async def _start(self) -> None:
        rig = Rig(self.scenario, self.options, self.log.append)
        rig.duration_s = self.scenario.plan.duration_s  # unlike a plain lockstep run, a test has no end by default
        self._rig = rig
        observer = rig.parts.observer
        observer.on_command = self.commands.append
        observer.listeners.append(self._add_to_history)
        await self._stack.enter_async_context(rig)
        if not rig.parts.field_side:
            await rig.until(math.inf, lambda: observer.now)
        first = observer.first or observer.now
        assert first is not None
        self._first = first

    def _add_to_history(self, now: Moment) -> None:
        now.release_estimate()
        self.history.append(now)

    def _must_see_last_commands(self) -> bool:
        """Whether an open expectation is about commands, and one has been taken since the last scan."""
        observer = self._rig.parts.observer
        open_expectations = [checker.expectation for checker in observer.score.checkers if not checker.final_verdict]
        conditions = [condition for expectation in open_expectations for condition in expectation.conditions]
        return observer.has_pending_commands and any(condition.command for condition in conditions)

    def _add_checker(self, name: str | None, keys: Mapping[str, Any]) -> ExpectationChecker:
        """Start checking an expectation, first on the scans of its window that have already passed."""
        expectation = expectation_of(name, keys, self.t)
        has_centre = self.options.part != "plant"
        checker = ExpectationChecker(expectation, self.scenario.centre_grid, self.scenario.points, has_centre)
        if checker.final_verdict:
            raise InputError(f"{checker.final_verdict.detail} whether {expectation}")
        from_s = expectation.from_s
        starts_now = keys.get("from_s") is None

        def catch_up() -> None:
            if len(self.history) == self.history.maxlen and self.history[0].t > from_s + ON_SCAN_S:
                raise InputError(f"the scans before {self.history[0].t:g} s are no longer kept")
            before = (now for now in reversed(self.history) if now.t <= from_s + ON_SCAN_S)
            checker.begin_at(next(before, self._first))
            newest_first = list(takewhile(lambda now: now.t >= from_s - ON_SCAN_S, reversed(self.history)))
            for now in reversed(newest_first):
                checker.observe(self._without_used_commands(now) if starts_now else now)
            self._rig.parts.observer.score.checkers.append(checker)

        self._call(catch_up)
        return checker

    def _without_used_commands(self, now: Moment) -> Moment:
        """Return a scan less the commands that have met an assertion, so that they cannot meet the next one too."""
        rest = copy.copy(now)
        rest.commands = tuple(taken for taken in now.commands if not any(taken is used for used in self._used_commands))
        return rest

    def _mark_used_commands(self, expectation: Expectation) -> None:
        """Note which commands of the last scan have met this assertion."""
        last_commands = self.now.commands
        self._used_commands = [used for used in self._used_commands if any(used is taken for taken in last_commands)]
        if expectation.mode not in ("eventually", "order"):
            return
        for condition in expectation.checked_conditions:
            if condition.command:
                now = self._without_used_commands(self.now)
                check = condition.check(now)
                if check.holds:
                    self._used_commands.append(now.commands[check.command_index])

    def _assert(self, keys: Mapping[str, Any]) -> float:
        """Advance the time until an expectation is decided. Raise if it has failed, or else return when it was met."""
        __tracebackhide__ = True
        checker = self._add_checker(None, keys)
        expectation = checker.expectation
        if checker.end_s == math.inf:  # its window has not opened yet
            give_up_t = max(expectation.from_s, self.t) + max(expectation.within_s or 0.0, MIN_TRIGGER_WAIT_S)
            self._until(give_up_t, lambda: checker.final_verdict or checker.end_s < math.inf)
        if checker.end_s < math.inf:
            self._until_settled(checker, checker.end_s)
        verdict = checker.verdict(self.t, cut_short=self._rig.ended)
        self._raise_failures({checker: _failed_if_open(verdict)})
        self._reported.add(checker)
        self._mark_used_commands(expectation)
        return self.t if verdict.t is None else verdict.t

    def _raise_failures(self, verdicts: dict[ExpectationChecker, Verdict]) -> None:
        __tracebackhide__ = True
        if failed := {checker: verdict for checker, verdict in verdicts.items() if verdict.passed is False}:
            self._reported.update(failed)
            raise ExpectationError(*failed.values())

    @property
    def _running(self) -> AsyncioThread:
        if self._thread is None:
            raise InputError("the testbed is not running; use it in a `with` block, or through the fixture")
        return self._thread

    def _call(self, function: Callable[[], Result]) -> Result:
        return self._running.call(function)

    def _until_settled(self, checker: ExpectationChecker, latest_t: float) -> None:
        __tracebackhide__ = True
        self._until(latest_t, lambda: checker.final_verdict)

    def _until(self, t: float, done: Callable[[], object] = never_done) -> None:
        __tracebackhide__ = True
        try:
            self._running.wait(lambda: self._rig.until(t, done))
        except BaseException:
            self._has_failed = True
            raise


def _failed_if_open(verdict: Verdict) -> Verdict:
    """Return the verdict, as a failure if it is open: what a test asks for must be shown before the run ends."""
    return replace(verdict, passed=False) if verdict.passed is None else verdict

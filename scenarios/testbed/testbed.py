"""The loop for a test: no `await`, free ports, lockstep, and assertions over time."""

from __future__ import annotations

import contextlib
import copy
import math
import warnings
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Any, Self, TypeVar

from pydantic import ValidationError

from ...grid.errors import InputError, RigError, first_complaint, some, unknown
from ...monitor.alarms import Alarm
from ..definition.options import Options
from ..definition.scenario import Plan, Scenario, load_scenario
from ..definition.writer import moved_to, plan_text
from ..events import Event, Send
from ..expectations.checker import ExpectationChecker
from ..expectations.conditions import Condition, Predicate, Signal
from ..expectations.moment import Moment, Taken
from ..expectations.records import Expectation, Objective
from ..expectations.verdicts import Verdict
from ..run.rig import Rig
from ..scoring.run_log import Entry
from ..scoring.summary import Summary
from .asyncio_thread import AsyncioThread

Result = TypeVar("Result")
# A condition, its keys as in a scenario file, or a function of one scan.
When = Condition | Mapping[str, Any] | Callable[[Moment], object]
MOST_KEPT_VALUES, MOST_KEPT_ENTRIES = 8_000_000, 100_000


class ExpectationError(AssertionError):
    """Its text says what was expected, when that broke, and what the signal did."""

    def __init__(self, *verdicts: Verdict) -> None:
        named = ("" if verdict.name == verdict.expected[:200] else f"{verdict.name}\n" for verdict in verdicts)
        super().__init__("\n" + "\n\n".join(a + b.explain() for a, b in zip(named, verdicts, strict=True)))
        self.verdicts = verdicts


class Testbed:
    """`with Testbed("nine-bus") as bed:`. The keywords are those of `Options`, and the keys of a scenario file.

    The loop runs in a thread, so its RTUs answer while the test does something else. In lockstep, which is the default,
    time passes only in `advance`, `run` and the assertions. Leaving the block calls `verify`.
    If the block fails, what was done in it is written to `save_failure` as a scenario.
    """

    __test__ = False

    def __init__(self, scenario: str | Path | Scenario, *, save_failure: str | Path | None = None, **keys: Any) -> None:
        own = {field.name for field in fields(Options)}
        for key in keys.keys() - own - Plan.model_fields.keys():
            raise InputError(unknown("setting", key, (*own, *Plan.model_fields)))
        settings = {
            key: keys.pop(key)
            for key in list(keys)
            if key not in own or (key in Plan.model_fields and isinstance(keys[key], dict))
        }
        self.scenario = (
            scenario.changed(**settings) if isinstance(scenario, Scenario) else load_scenario(scenario, **settings)
        )
        self.options = Options(**{"lockstep": True, "modbus_port": 0, "mqtt_port": 0} | keys)
        self.log: deque[Entry] = deque(maxlen=MOST_KEPT_ENTRIES)
        self.commands: deque[Taken] = deque(maxlen=MOST_KEPT_ENTRIES)
        self.history: deque[Moment] = deque(maxlen=max(MOST_KEPT_VALUES // len(self.scenario.points), 10))
        self._save_failure, self._injected = save_failure, list[Event]()
        self._reported: set[ExpectationChecker] = set()
        self._counted: list[Taken] = []
        self._thread: AsyncioThread | None = None
        self._has_failed = False

    def __enter__(self) -> Self:
        self._thread, self._stack = AsyncioThread(), contextlib.AsyncExitStack()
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
            if isinstance(error, Exception) and type(error).__name__ != "UnsatisfiedAssumption":
                self.keep_failure(error)
            self.close()

    def close(self) -> None:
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
        """Each happens `at_s` seconds from now. A mapping has the keys of a scenario file."""
        for event in _checked(Plan, case="-", events=events).events:
            self._injected.append(self._call(partial(self._rig.inject, event)))

    def command(self, point: str, value: float, via: str | None = None) -> None:
        """The control centre sends it over the wire, in the point's own unit. A refusal raises RigError."""
        event = _checked(Send, point=point, value=value, via=via)

        async def send() -> list[str]:
            self._injected.append(self._rig.inject(event))
            return await self._rig.parts.send_due(self.t)

        for failure in self._running.wait(send):
            raise RigError(failure)

    def advance(self, seconds: float) -> None:
        """Up to the first scan at or after this much of the plant's time."""
        self._check_left(seconds)
        self._until(self.t + seconds)

    def run(self) -> Summary:
        """To the scenario's end, and then `verify`."""
        __tracebackhide__ = True
        if self._rig.duration_s is None:
            raise InputError("the scenario has no end: give it a `duration_s`, or use `advance`")
        self._until(math.inf)
        self.verify()
        return self.summary()

    def summary(self) -> Summary:
        return self._call(self._rig.summary)

    def expect(self, name: str, **keys: Any) -> None:
        """An expectation with the keys of a scenario file, which is followed while the test goes on.

        Its times are the run's own. It starts now, unless `from_s` says otherwise.
        """
        self._watch(name, keys)

    def verify(self) -> None:
        """Raise if an expectation, a controller or a device has failed.

        Time runs on until the windows of those from `expect` close. The scenario's own that stay open give a warning.
        """
        __tracebackhide__ = True
        observer, stated = self._rig.parts.observer, len(self.scenario.plan.judged)
        judges = observer.score.judges
        if not self._has_failed:
            self._call(self._rig.check)
            watching = any(each.command for j in judges if not j.settled for each in j.expectation.conditions)
            if watching and observer.has_unseen_commands:
                self._until(self.t + self.scenario.step_s)
            for judge in (judge for judge in judges[stated:] if judge not in self._reported):
                self._until(judge.needed_s, partial(getattr, judge, "settled"))
        cut_short = self._rig.ended
        verdicts = [
            *self.summary().verdicts[:stated],
            *(_decided(j.verdict(self.t, cut_short)) for j in judges[stated:]),
        ]
        if open_ := [verdict.name for verdict in verdicts if verdict.passed is None]:
            warnings.warn(f"at {self.t:g} s, these expectations were not reached: {some(open_)}", stacklevel=2)
        self._raise({j: v for j, v in zip(judges, verdicts, strict=True) if j not in self._reported})

    def always(self, condition: When, *, for_s: float, after: When | None = None, from_s: float | None = None) -> None:
        """This and the other assertions advance the time until they can tell.

        They start now, or at `from_s`, which may be in the past. With `after`, they start when that first holds.
        """
        __tracebackhide__ = True
        self._assert({"always": condition, "within_s": for_s, "after": after, "from_s": from_s})

    def never(self, condition: When, *, for_s: float, after: When | None = None, from_s: float | None = None) -> None:
        __tracebackhide__ = True
        self._assert({"never": condition, "within_s": for_s, "after": after, "from_s": from_s})

    def eventually(
        self, condition: When, *, within_s: float, after: When | None = None, from_s: float | None = None
    ) -> float:
        """Returns the time at which it held."""
        __tracebackhide__ = True
        return self._assert({"eventually": condition, "within_s": within_s, "after": after, "from_s": from_s})

    def settles(self, condition: When, *, within_s: float, for_s: float, from_s: float | None = None) -> None:
        """It holds from `within_s` on, for `for_s` more."""
        __tracebackhide__ = True
        start = self.t if from_s is None else from_s
        self._assert({"settles": condition, "within_s": within_s, "from_s": from_s, "to_s": start + within_s + for_s})

    def overshoot(
        self, signal: Signal, *, max_pct: float, for_s: float, target: float | None = None, from_s: float | None = None
    ) -> None:
        """It passes `target`, or else its value after `for_s`, by no more than this share of its way there."""
        __tracebackhide__ = True
        stated = {signal.source: signal.point, "max_pct": max_pct, "target": target}
        self._assert({"overshoot": stated, "within_s": for_s, "from_s": from_s})

    def order(self, *conditions: When, within_s: float, from_s: float | None = None) -> None:
        """Each comes to hold, and none before the one that precedes it."""
        __tracebackhide__ = True
        self._assert({"order": conditions, "within_s": within_s, "from_s": from_s})

    def save(self, path: str | Path) -> None:
        """As a scenario file, with the events that were injected and the expectations so far.

        It has neither the device under test, nor an expectation that rests on a Python function.
        """
        path, stated = Path(path), self.scenario.plan.events
        judged = [judge.expectation for judge in self._rig.parts.observer.score.judges]
        expectations = tuple(each for each in judged if not isinstance(each, Objective))
        events = (*stated, *self._injected)
        ends = (each.last_stated_s for each in judged)
        times = (event.at_s for event in (*events, *self.scenario.plan.response))
        duration_s = round(max(self.t, self.scenario.step_s, *times, *ends), 9)
        update = {"events": events, "expectations": expectations, "duration_s": duration_s, "name": ""}
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(plan_text(moved_to(self.scenario, path.parent).model_copy(update=update)), encoding="utf-8")

    def keep_failure(self, error: BaseException) -> None:
        """hypothesis runs its smallest failure last, so that is the one which stays in the file."""
        if self._save_failure:
            self.save(self._save_failure)
            error.add_note(f"The scenario is saved in {self._save_failure}")

    async def _start(self) -> None:
        self._rig = rig = Rig(self.scenario, self.options, self.log.append)
        rig.duration_s, observer = self.scenario.plan.duration_s, rig.parts.observer
        observer.on_command = self.commands.append
        observer.listeners.append(self._keep)
        await self._stack.enter_async_context(rig)
        if not rig.parts.field_side:
            await rig.until(math.inf, lambda: observer.now)
        first = observer.first or observer.now
        assert first is not None
        self._first = first

    def _keep(self, now: Moment) -> None:
        now.lighten()
        self.history.append(now)

    def _watch(self, name: str | None, keys: Mapping[str, Any]) -> ExpectationChecker:
        stated = {key: value for key, value in keys.items() if value is not None}
        for key in stated.keys() & {"always", "never", "eventually", "settles", "after", "order"}:
            stated[key] = tuple(map(_condition, stated[key])) if key == "order" else _condition(stated[key])
        expectation = _checked(Expectation, **{"name": name or "-", "from_s": self.t} | stated)
        expectation = expectation.model_copy(update={"name": name or str(expectation)[:200].strip()})
        judge = ExpectationChecker(
            expectation, self.scenario.centre_grid, self.scenario.points, self.options.part != "plant"
        )
        if judge.settled:
            raise InputError(f"{judge.settled.detail} whether {expectation}")

        def catch_up() -> None:
            if len(self.history) == self.history.maxlen and self.history[0].t > expectation.from_s + 1e-6:
                raise InputError(f"the scans before {self.history[0].t:g} s are no longer kept")
            before = (now for now in reversed(self.history) if now.t <= expectation.from_s + 1e-6)
            judge.begin_at(next(before, self._first))
            for now in list(takewhile(lambda now: now.t >= expectation.from_s - 1e-6, reversed(self.history)))[::-1]:
                judge.observe(now if "from_s" in stated else self._without_counted(now))
            self._rig.parts.observer.score.judges.append(judge)

        self._call(catch_up)
        return judge

    def _without_counted(self, now: Moment) -> Moment:
        """A command that has met one assertion is not there for the next."""
        rest = copy.copy(now)
        rest.commands = tuple(taken for taken in now.commands if not any(taken is each for each in self._counted))
        return rest

    def _assert(self, keys: Mapping[str, Any]) -> float:
        """With `after`, the wait for that is as long as the window itself, and at least a minute."""
        __tracebackhide__ = True
        judge = self._watch(None, keys)
        patience_s = max(judge.expectation.from_s, self.t) + max(judge.expectation.within_s or 0.0, 60.0)
        if judge.end_s == math.inf:
            self._until(patience_s, lambda: judge.settled or judge.end_s < math.inf)
        if judge.end_s < math.inf:
            self._until(judge.end_s, lambda: judge.settled)
        verdict = judge.verdict(self.t, cut_short=self._rig.ended)
        self._raise({judge: _decided(verdict)})
        self._reported.add(judge)
        self._counted = [taken for taken in self._counted if any(taken is each for each in self.now.commands)]
        for condition in judge.expectation.judged if judge.expectation.mode in ("eventually", "order") else ():
            if condition.command and (check := condition.check(now := self._without_counted(self.now))).holds:
                self._counted.append(now.commands[check.place])
        return self.t if verdict.t is None else verdict.t

    def _raise(self, verdicts: dict[ExpectationChecker, Verdict]) -> None:
        __tracebackhide__ = True
        if failed := {judge: verdict for judge, verdict in verdicts.items() if verdict.passed is False}:
            self._reported.update(failed)
            raise ExpectationError(*failed.values())

    def _check_left(self, seconds: float) -> None:
        if not 0 <= seconds < math.inf:
            raise InputError(f"the time to advance by must be 0 or more, not {seconds:g}")
        if self.t + seconds > (self._rig.duration_s or math.inf) + 1e-6:
            raise InputError(f"the scenario ends at {self._rig.duration_s:g} s; give it a longer `duration_s`")

    @property
    def _running(self) -> AsyncioThread:
        if self._thread is None:
            raise InputError("the testbed is not running; use it in a `with` block, or through the fixture")
        return self._thread

    def _call(self, function: Callable[[], Result]) -> Result:
        return self._running.call(function)

    def _until(self, t: float, done: Callable[[], object] = bool) -> None:
        __tracebackhide__ = True
        try:
            self._running.wait(lambda: self._rig.until(t, done))
        except BaseException:
            self._has_failed = True
            raise


def _decided(verdict: Verdict) -> Verdict:
    """What a test asks for, and the run ends before, has not been shown."""
    return replace(verdict, passed=False) if verdict.passed is None else verdict


def _condition(when: Any) -> Any:
    if isinstance(when, Signal):
        raise InputError(f"{when.source}({when.point!r}) needs a range, such as `.at_least(0)` or `.equals(1)`")
    if isinstance(when, bool) or type(when).__name__ == "bool":
        raise InputError("a condition is not a value of now: write `truth(point).at_least(x)`, or a function of a scan")
    return Predicate(test=when) if callable(when) else when


def _checked(model: Callable[..., Result], **keys: Any) -> Result:
    try:
        return model(**keys)
    except ValidationError as error:
        raise InputError(first_complaint(error.errors())) from None

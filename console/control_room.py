"""The control room of a run: what its two desks may see and do. There is no HTTP here."""

from __future__ import annotations

import asyncio
import math
import time
from collections.abc import Callable
from enum import StrEnum
from typing import Any

from ..grid.errors import InputError
from ..grid.feeder.model import Feeder
from ..scenarios import Moment, Rig, Summary, events
from .controls import Controls
from .display_model import DisplayModel
from .feeder.display_model import FeederAtlas
from .feeder.node_values import Surveyor
from .frames import MOST_ALARMS, Frame, History, frame_of
from .logbook import Logbook
from .security import panel

# Frames take at most this share of the wall clock. Scans in between are not shown.
FRAMING_SHARE = 0.1
# A page asks this often, or less often if that would be over so many bytes a second.
POLL_S, BYTES_PER_S = 0.15, 1_500_000
# A page is taken to be open for this long after it last asked, which outlasts a reload.
OPEN_FOR_S = 5.0


class Role(StrEnum):
    TRAINEE = "trainee"
    INSTRUCTOR = "instructor"


# What the RTUs and the log know each role by.
DESKS = {Role.TRAINEE: "the operator", Role.INSTRUCTOR: "the instructor"}


class ControlRoom:
    """It is made before the rig starts. `epoch` rises when the run goes back, and `version` with each frame."""

    def __init__(self, rig: Rig, is_drill: bool) -> None:
        if rig.loop.control is None:
            raise InputError("the plant alone has no control centre, and so no console")
        self.rig, self.is_drill, self._centre = rig, is_drill, rig.loop.control
        scenario, witness = rig.scenario, rig.loop.witness
        self.roles = tuple(Role) if rig.loop.side else (Role.TRAINEE,)
        grid, points = scenario.grid, scenario.points
        self.atlas = FeederAtlas(grid, points) if isinstance(grid, Feeder) else DisplayModel(grid, points)
        self._surveyor = Surveyor(grid) if isinstance(grid, Feeder) else None
        self.history, self.logbook = History(), Logbook(points)
        self.controls = {role: Controls(scenario, self._centre, self.logbook, DESKS[role]) for role in self.roles}
        self.epoch = self.version = 0
        self.waiting = self.finished = False
        self._frame_due, self._scanned_at, self._asked_at = 0.0, time.monotonic(), -math.inf
        self._unframed: Moment | None = None
        witness.listeners.append(self._observe)
        witness.readers.append(self.logbook.take)
        self._centre.acquisition.on_refusal = self._on_refusal
        self._centre.watch_switches()

    @property
    def phase(self) -> str:
        paused = Role.INSTRUCTOR in self.roles and self.rig.steering.paused
        return "ended" if self.finished else "briefing" if self.waiting else "paused" if paused else "running"

    async def prepare(self, wait: bool) -> None:
        """A drill gets a snapshot of its first scan. With `wait` it stands there until someone begins it."""
        rig = self.rig
        if Role.INSTRUCTOR in self.roles:
            rig.steering.keepers.append(self._keep)
        if self.is_drill:
            await rig.until(math.inf, lambda: self.history.latest)
            if wait and not rig.stopped:
                await self.pause()
                self.waiting = True
            if not rig.stopped:
                await rig.steering.snapshot("Start")

    async def run(self, stay: bool, on_end: Callable[[Summary], None]) -> Summary:
        """A drill's debrief is served while a page is open, or with `stay` until the rig is stopped."""
        rig = self.rig
        while True:
            await rig.until(math.inf, lambda: self.finished)
            if rig.stopped or not self.is_drill:
                return rig.summary()
            await self.finish()
            told = False
            while self.finished:
                if rig.stopped or not (stay or time.monotonic() < self._asked_at + OPEN_FOR_S):
                    return rig.summary()
                if not told:
                    told = True
                    on_end(rig.summary())
                await asyncio.sleep(0.1)
                rig.check()

    async def pause(self) -> None:
        await self.rig.steering.pause()
        self._frame()

    async def resume(self) -> None:
        if self.finished:
            raise InputError("the drill has ended; go back to a snapshot to go on")
        self.waiting, self._scanned_at = False, time.monotonic()
        await self.rig.steering.resume()

    async def finish(self) -> None:
        await self.pause()
        self.waiting, self.finished = False, True

    def check_not_ended(self) -> None:
        if self.finished:
            raise InputError("the drill has ended")

    def check_running(self) -> None:
        """No operator acts while the clock stands."""
        self.check_not_ended()
        if self.phase != "running":
            raise InputError("the drill has not begun" if self.waiting else "the run is paused")

    def handle_alarms(self, event: events.HandleAlarm) -> int:
        return self._centre.centre.handle(self._t, event)

    def view(self, role: Role, at: float | None) -> tuple[dict[str, Any], Frame | None]:
        """All that changes, as this role may know it; or as it was `at` a time."""
        rig, self._asked_at, phase = self.rig, time.monotonic(), self.phase
        frame = self.history.latest if at is None else self.history.at(at)
        alarms = rig.alarms if at is None or frame is None else frame.alarms
        speed = rig.steering.speed if Role.INSTRUCTOR in self.roles else rig.options.speed
        overdue_s = max(2.0, 5 / (rig.scenario.plan.scans_per_s * speed))
        size = 13 * len(rig.scenario.points) + (frame.network.nbytes if frame and self._surveyor else 0)
        view = {
            "epoch": self.epoch,
            "version": self.version if at is None else -1,
            "phase": phase,
            "t": frame.t if frame else 0.0,
            "now": self._t,
            "speed": None if rig.options.lockstep else speed,
            "stalled": phase == "running" and self._asked_at - self._scanned_at > overdue_s,
            "poll_s": max(POLL_S, size / BYTES_PER_S),
            "estimate": frame and {"status": frame.status, "good_t": frame.good_t},
            "security": frame and panel(frame.security, rig.assessments),
            "alarms": [alarm.to_json() for alarm in alarms[:MOST_ALARMS]],
            "alarm_count": len(alarms),
            "control": self.controls[role].to_json(),
        }
        return view | ({"instructor": self._for_instructor()} if role is Role.INSTRUCTOR else {}), frame

    @property
    def _t(self) -> float:
        now = self.rig.loop.witness.now
        return now.t if now else 0.0

    def _for_instructor(self) -> dict[str, Any]:
        rig, witness, t = self.rig, self.rig.loop.witness, self.rig.t
        stated = list(enumerate(rig.loop.script.stated))
        lasting = [(k, e, said) for k, (e, said) in stated if isinstance(e, events.Lasting) and e.at_s <= t]
        judged = zip(rig.scenario.plan.judged.values(), witness.score.judges, strict=False)
        return {
            "stable": rig.truth.stable,
            "collapsed": rig.truth.collapsed,
            "measures": witness.now.measures if witness.now else {},
            "errors": witness.now.errors if witness.now else {},
            "snapshots": [{"number": s.number, "name": s.name, "t": s.t} for s in rig.steering.snapshots],
            "faults": [
                {"number": k, "t": event.at_s, "for_s": event.for_s, "text": said}
                for k, event, said in lasting
                if event.for_s is None or t < event.at_s + event.for_s
            ][:100],
            "coming": sorted((event.at_s, said) for _, (event, said) in stated if event.at_s > t)[:20],
            "objectives": [(each.name, judge.settled and judge.settled.passed) for each, judge in judged][:100],
        }

    def _observe(self, now: Moment) -> None:
        if now.dropped:
            return
        self._scanned_at, self._unframed = time.monotonic(), now
        self.logbook.observe(now.scan)
        for controls in self.controls.values():
            controls.observe(now.scan)
        if self._scanned_at >= self._frame_due:
            self._frame()

    def _frame(self) -> None:
        now, centre, self._unframed = self._unframed, self.rig.loop.witness.centre, None
        if now and centre:
            started, spent = time.monotonic(), time.thread_time()
            self.history.add(frame_of(centre, now.true, self.rig.alarms, self.history.latest, self._surveyor))
            self.version += 1
            self._frame_due = started + (time.thread_time() - spent) / FRAMING_SHARE

    def _on_refusal(self, point: str, reason: str) -> None:
        self.logbook.centre.add((self._t, "field", reason))
        for controls in self.controls.values():
            controls.refuse(point, reason)

    def _keep(self) -> Callable[[], None]:
        self._frame()
        frame, restore_log, waiting = self.history.latest, self.logbook.keep(), self.waiting

        def restore() -> None:
            self.history.cut_back_to(frame)
            restore_log()
            self.epoch, self.version, self._unframed = self.epoch + 1, self.version + 1, None
            self.waiting, self.finished = waiting, False
            for controls in self.controls.values():
                controls.forget(self._t)

        return restore

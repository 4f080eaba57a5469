"""The control room of a run: what the trainee and the instructor may see and do. There is no HTTP here."""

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
from .controls import OperatorControls
from .display_model import DisplayModel
from .feeder.display_model import FeederDisplayModel
from .feeder.node_values import NodeValuePacker
from .frames import BYTES_PER_POINT, MAX_ALARMS, Frame, History, make_frame
from .logbook import Logbook
from .security import security_panel

# Making frames takes at most this share of the wall clock. The scans in between are not shown.
FRAME_TIME_SHARE = 0.1
# A page polls at this period, or less often if that would take more than MAX_BYTES_PER_S.
POLL_S = 0.15
MAX_BYTES_PER_S = 1_500_000
# A page counts as open for this long after its last poll, which outlasts a reload.
PAGE_OPEN_S = 5.0
# The run counts as stalled when no scan has come for this many periods, and for at least this long.
STALLED_AFTER_SCANS = 5
STALLED_AFTER_S = 2.0
# The lengths of the lists on the instructor's page.
MAX_FAULTS = 100
MAX_COMING_EVENTS = 20
MAX_OBJECTIVES = 100


class Role(StrEnum):
    """Who is at a page. The trainee sees what a control centre can know, and the instructor also sees the truth."""

    TRAINEE = "trainee"
    INSTRUCTOR = "instructor"


# The name by which the RTUs and the log know each role.
COMMAND_SOURCES = {Role.TRAINEE: "the operator", Role.INSTRUCTOR: "the instructor"}


class ControlRoom:
    """Follows a run's scans, and holds the frames, the log and each role's controls. It is made before the rig starts.

    `epoch` rises when the run goes back to a snapshot, and `version` rises with each frame. A drill is `waiting` until
    someone begins it, and `finished` once it has ended.
    """

    def __init__(self, rig: Rig, is_drill: bool) -> None:
        if rig.parts.control_side is None:
            raise InputError("the plant alone has no control centre, and so no console")
        self.rig = rig
        self.is_drill = is_drill
        self._centre = rig.parts.control_side
        self.roles = tuple(Role) if rig.parts.field_side else (Role.TRAINEE,)
        grid = rig.scenario.grid
        points = rig.scenario.points
        self.display_model: DisplayModel | FeederDisplayModel
        self._node_packer: NodeValuePacker | None = None
        if isinstance(grid, Feeder):
            self.display_model = FeederDisplayModel(grid, points)
            self._node_packer = NodeValuePacker(grid)
        else:
            self.display_model = DisplayModel(grid, points)
        self.history = History()
        self.logbook = Logbook(points)
        self.controls = {
            role: OperatorControls(rig.scenario, self._centre, self.logbook, COMMAND_SOURCES[role])
            for role in self.roles
        }
        self.epoch = 0
        self.version = 0
        self.waiting = False
        self.finished = False
        # These three are times on the monotonic wall clock.
        self._next_frame_at = 0.0
        self._last_scan_at = time.monotonic()
        self._last_poll_at = -math.inf
        # The latest scan, while no frame has been made of it.
        self._pending_moment: Moment | None = None
        rig.parts.observer.listeners.append(self._on_scan)
        rig.parts.observer.log_listeners.append(self.logbook.add_run_entry)
        self._centre.front_end.on_refusal = self._on_refusal
        self._centre.watch_switches()

    @property
    def phase(self) -> str:
        """The stage of the run: "briefing", "running", "paused" or "ended"."""
        if self.finished:
            return "ended"
        if self.waiting:
            return "briefing"
        if Role.INSTRUCTOR in self.roles and self.rig.steering.paused:
            return "paused"
        return "running"

    async def prepare(self, wait: bool) -> None:
        """Take a snapshot of a drill's first scan. With `wait`, the drill stands there until someone begins it."""
        rig = self.rig
        if Role.INSTRUCTOR in self.roles:
            rig.steering.checkpointers.append(self._checkpoint)
        if self.is_drill:
            await rig.until(math.inf, lambda: self.history.latest)
            if wait and not rig.stopped:
                await self.pause()
                self.waiting = True
            if not rig.stopped:
                await rig.steering.snapshot("Start")

    async def run(self, stay: bool, on_end: Callable[[Summary], None]) -> Summary:
        """Run to the end, and return the summary.

        A drill's debrief is then served while a page is open, or with `stay` until the rig is stopped. If the
        instructor goes back to a snapshot meanwhile, the drill goes on from there.
        """
        rig = self.rig
        while True:
            await rig.until(math.inf, lambda: self.finished)
            if rig.stopped or not self.is_drill:
                return rig.summary()
            await self.finish()
            end_reported = False
            while self.finished:
                is_page_open = time.monotonic() < self._last_poll_at + PAGE_OPEN_S
                if rig.stopped or not (stay or is_page_open):
                    return rig.summary()
                if not end_reported:
                    end_reported = True
                    on_end(rig.summary())
                await asyncio.sleep(0.1)
                rig.check()

    async def pause(self) -> None:
        await self.rig.steering.pause()
        self._add_pending_frame()

    async def resume(self) -> None:
        if self.finished:
            raise InputError("the drill has ended; go back to a snapshot to go on")
        self.waiting = False
        self._last_scan_at = time.monotonic()
        await self.rig.steering.resume()

    async def finish(self) -> None:
        await self.pause()
        self.waiting = False
        self.finished = True

    def check_not_ended(self) -> None:
        if self.finished:
            raise InputError("the drill has ended")

    def check_running(self) -> None:
        """Raise `InputError` unless the clock runs, since no operator may act while it stands."""
        self.check_not_ended()
        if self.phase != "running":
            raise InputError("the drill has not begun" if self.waiting else "the run is paused")

    def handle_alarms(self, event: events.HandleAlarm) -> int:
        """Acknowledge, shelve or unshelve the alarms that the event names, and return how many changed."""
        return self._centre.centre.handle_alarms(self._scan_t, event)

    def view(self, role: Role, at: float | None) -> tuple[dict[str, Any], Frame | None]:
        """Return all that changes, as far as this role may know it, and the frame that goes with it.

        With `at`, both are of that past time.
        """
        rig = self.rig
        self._last_poll_at = time.monotonic()
        phase = self.phase
        frame = self.history.latest if at is None else self.history.at(at)
        alarms = rig.alarms if at is None or frame is None else frame.alarms
        speed = rig.steering.speed if Role.INSTRUCTOR in self.roles else rig.options.speed
        overdue_s = max(STALLED_AFTER_S, STALLED_AFTER_SCANS / (rig.scenario.plan.scans_per_s * speed))
        frame_bytes = BYTES_PER_POINT * len(rig.scenario.points)
        if frame and self._node_packer:
            frame_bytes += frame.network.nbytes
        view = {
            "epoch": self.epoch,
            "version": self.version if at is None else -1,
            "phase": phase,
            "t": frame.t if frame else 0.0,
            "now": self._scan_t,
            "speed": None if rig.options.lockstep else speed,
            "stalled": phase == "running" and self._last_poll_at - self._last_scan_at > overdue_s,
            "poll_s": max(POLL_S, frame_bytes / MAX_BYTES_PER_S),
            "estimate": {"status": frame.status, "good_t": frame.good_t} if frame else None,
            "security": security_panel(frame.security, rig.assessments) if frame else None,
            "alarms": [alarm.to_json() for alarm in alarms[:MAX_ALARMS]],
            "alarm_count": len(alarms),
            "control": self.controls[role].to_json(),
        }
        if role is Role.INSTRUCTOR:
            view["instructor"] = self._instructor_view()
        return view, frame

    @property
    def _scan_t(self) -> float:
        """The time of the latest scan."""
        now = self.rig.parts.observer.now
        return now.t if now else 0.0

    def _instructor_view(self) -> dict[str, Any]:
        """Return what only the instructor sees: the plant's condition, the snapshots, the events and the verdicts."""
        rig = self.rig
        observer = rig.parts.observer
        t = rig.t
        faults_in_force = []
        coming_events = []
        for number, (event, description) in enumerate(rig.parts.event_queue.added_events):
            if event.at_s > t:
                coming_events.append((event.at_s, description))
            elif isinstance(event, events.Lasting) and (event.for_s is None or t < event.at_s + event.for_s):
                faults_in_force.append({"number": number, "t": event.at_s, "for_s": event.for_s, "text": description})
        objectives = [
            (objective.name, judge.final_verdict.passed if judge.final_verdict else None)
            for objective, judge in zip(
                rig.scenario.plan.expectations_by_place.values(), observer.score.checkers, strict=False
            )
        ]
        return {
            "stable": rig.truth.stable,
            "collapsed": rig.truth.collapsed,
            "measures": observer.now.measures if observer.now else {},
            "errors": observer.now.errors if observer.now else {},
            "snapshots": [
                {"number": snapshot.number, "name": snapshot.name, "t": snapshot.t}
                for snapshot in rig.steering.snapshots
            ],
            "faults": faults_in_force[:MAX_FAULTS],
            "coming": sorted(coming_events)[:MAX_COMING_EVENTS],
            "objectives": objectives[:MAX_OBJECTIVES],
        }

    def _on_scan(self, moment: Moment) -> None:
        if moment.dropped:
            return
        self._last_scan_at = time.monotonic()
        self._pending_moment = moment
        self.logbook.log_changes(moment.scan)
        for controls in self.controls.values():
            controls.check_feedback(moment.scan)
        if self._last_scan_at >= self._next_frame_at:
            self._add_pending_frame()

    def _add_pending_frame(self) -> None:
        """Make a frame of the latest scan, unless it has one, and work out when the next frame may be made."""
        moment = self._pending_moment
        self._pending_moment = None
        result = self.rig.parts.observer.last_result
        if not (moment and result):
            return
        started_at = time.monotonic()
        cpu_before_s = time.thread_time()
        frame = make_frame(
            result, moment.true, self.rig.alarms, previous=self.history.latest, node_packer=self._node_packer
        )
        self.history.add(frame)
        self.version += 1
        self._next_frame_at = started_at + (time.thread_time() - cpu_before_s) / FRAME_TIME_SHARE

    def _on_refusal(self, point: str, reason: str) -> None:
        self.logbook.centre_log.add((self._scan_t, "field", reason))
        for controls in self.controls.values():
            controls.on_refusal(point, reason)

    def _checkpoint(self) -> Callable[[], None]:
        """Save the latest frame, the log and the phase. Return a function that restores them."""
        self._add_pending_frame()
        frame = self.history.latest
        restore_logbook = self.logbook.checkpoint()
        was_waiting = self.waiting

        def restore() -> None:
            self.history.rewind_to(frame)
            restore_logbook()
            self.epoch += 1
            self.version += 1
            self._pending_moment = None
            self.waiting = was_waiting
            self.finished = False
            for controls in self.controls.values():
                controls.reset(self._scan_t)

        return restore

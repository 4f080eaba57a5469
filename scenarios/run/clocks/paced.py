"""The wall clock: the plant keeps its own pace, and the rest of the loop follows as well as it can."""

from __future__ import annotations

import asyncio
import contextlib
import math
import time
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import replace

from ....emulator.realtime.cpu_affinity import DedicatedCore
from ....grid.errors import RigError
from ....grid.telemetry.scans import Scan
from ....protocols.master.scan_assembler import ScanAssembler
from ...plants.time_tolerances import ON_SCAN_S
from ...plants.truth import Truth
from ..field_side import FieldSide
from ..parts import RunParts
from .clock import PlantClock
from .live_centre import LiveCentre
from .plant_process import MAX_WAITING_SCANS, PlantProcess
from .plant_setup import Batch, PlantSetup, Tick
from .tasks import Tasks

# How long the control centre is given to catch up, at the end of a wait or at a pause.
CATCH_UP_S = 2.0
PAUSING_POLL_S = 0.005
# The RTUs mark their values stale when the plant is this many scans, and at least this long, overdue.
STALE_AFTER_SCANS = 5
MIN_STALE_AFTER_S = 1.0
# Once the front end has had nothing for this long, a scan is taken to be empty when that time's worth of later scans
# is out, within these bounds.
SILENT_AFTER_S = 1.0
MIN_OVERDUE_SCANS = 2
MAX_OVERDUE_SCANS = 10
MAX_TRUTHS_IN_TRANSIT = 4 * MAX_WAITING_SCANS
# The most time that reading a scan may take before the next is published, as a multiple of the time to publish it. On a
# large grid the second holds, or waiting for one lost report would hold up the next scan.
READING_OVER_PUBLISHING = 15
LARGE_READING_OVER_PUBLISHING = 3
READING_SLACK_S = 0.02


class PacedClock(PlantClock):
    """Follows a plant that runs against the wall clock, in a process of its own.

    Three tasks run side by side. One publishes each scan of the plant through the RTUs, one lets the front end read
    them, and one estimates the scans that it has read. The truth of a scan waits here until the scan has been read.
    """

    def __init__(self, parts: RunParts, field_side: FieldSide, setup: PlantSetup, speed: float) -> None:
        core = DedicatedCore.of(len(setup.model.grid.buses))
        self._parts = parts
        self._field_side = field_side
        self._plant = PlantProcess(setup, speed, core)
        self._tasks = Tasks()
        self._centre = (
            LiveCentre(parts, parts.control_side, self._tasks, core.use_all_cores_if_shared)
            if parts.control_side
            else None
        )
        self._scan_interval_s = setup.step_s * setup.steps_per_scan
        self._speed = speed
        self._paused = False
        self._steered_at = 0.0  # when the run was last resumed, or its speed set
        self._published_seq = 0
        self._truths_in_transit: OrderedDict[int, Truth] = OrderedDict()
        self._scan_read = asyncio.Event()
        self._scan_read_at = time.monotonic()

    @property
    def _period_s(self) -> float:
        """The wall time between scans."""
        return self._scan_interval_s / self._speed

    async def prepare(self) -> None:
        self.tick = await self._plant.next_tick()
        self.notes = self._plant.notes

    def release(self) -> None:
        self._tasks.spawn(self._follow_plant())
        if self._parts.control_side and self._centre:
            self._tasks.spawn(self._parts.control_side.front_end.follow(lambda: self._published_seq, self._on_scan))
            self._tasks.spawn(self._centre.thread.serve())
        self._scan_read_at = time.monotonic()
        self._plant.resume()

    def schedule(self, batch: Batch) -> None:
        self._plant.schedule(batch)

    async def until(self, t: float, done: Callable[[], object]) -> None:
        """Return when the plant has reached `t`, and the control centre has caught up or has had time to."""
        deadline = math.inf
        while not (self._tasks.over or done()):
            if self.tick.truth.t >= t - ON_SCAN_S or self.tick.is_last:
                deadline = min(deadline, time.monotonic() + CATCH_UP_S)
                if self._has_observed(min(t, self._field_side.t)) or time.monotonic() > deadline:
                    if self.tick.is_last:
                        self._parts.observer.drop_scans_before(math.inf)
                    break
            else:
                deadline = math.inf  # the run may have gone back
            await self._tasks.wait(CATCH_UP_S / 4)
        self.check()

    async def pause(self) -> None:
        if self._paused:
            return
        self._paused = True
        try:
            last_seq = await self._plant.pause()
        except RigError:
            self.resume()
            raise
        deadline = time.monotonic() + CATCH_UP_S
        while not self._tasks.over:
            is_published = not self._plant.has_tick and self.tick.truth.seq >= last_seq
            may_yet_be_read = last_seq in self._truths_in_transit and time.monotonic() < deadline
            is_centre_idle = self._centre is None or self._centre.thread.is_idle
            if is_published and not may_yet_be_read and is_centre_idle:
                break
            await asyncio.sleep(PAUSING_POLL_S)
        self._truths_in_transit.clear()
        self._parts.observer.drop_scans_before(math.inf)

    def resume(self) -> None:
        self._paused = False
        self._steered_at = time.monotonic()
        self._scan_read_at = self._steered_at
        self._plant.resume()

    def set_speed(self, speed: float) -> None:
        self._speed = speed
        self._steered_at = time.monotonic()
        self._plant.set_speed(speed)
        self._field_side.set_speed(speed)
        if self._parts.control_side:
            self._parts.control_side.front_end.period_s = self._period_s

    async def save_plant(self, number: int) -> None:
        await self._plant.save(number)

    def forget_plant(self, number: int) -> None:
        self._plant.forget(number)

    async def restore_plant(self, number: int, tick: Tick) -> None:
        await self._plant.restore(number, tick.truth.undone)
        self._plant.take_events()  # they are of the time that has been undone
        self.tick = tick

    def check(self) -> None:
        self._tasks.check()

    def stop(self) -> None:
        self._tasks.stop()

    async def close(self) -> None:
        try:
            await self._tasks.close()
        finally:
            self._plant.close()
            if self._centre:
                self._centre.thread.close()

    def _has_observed(self, t: float) -> bool:
        now = self._parts.observer.now
        return (now.t if now else 0.0) >= t - ON_SCAN_S

    async def _follow_plant(self) -> None:
        """Publish each scan of the plant. This goes on after the last, from where the run may still go back."""
        parts = self._parts
        while True:
            if parts.event_queue.commands and not self.tick.is_last:
                self._tasks.spawn(parts.send_due(self._field_side.t))
            self.tick = await self._next_tick()
            parts.check_devices()
            if self.tick.is_scan:
                await self._publish(self.tick.truth)
            self._tasks.progress.set()

    async def _next_tick(self) -> Tick:
        """Wait for the plant's next tick. If it stands for no known reason, the RTUs mark their values stale."""
        while True:
            timeout_s = max(STALE_AFTER_SCANS * self._period_s, MIN_STALE_AFTER_S)
            waiting_since = time.monotonic()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(timeout_s):
                    return await self._plant.next_tick()
            has_reason = self._paused or self.tick.is_last or self._steered_at > waiting_since
            if not has_reason:
                break
        if not self._plant.has_tick:
            text = "the plant has stopped; the RTUs mark their values stale"
            self._parts.observer.log.write(self._field_side.t, "plant", text)
            self._field_side.mark_stale()
        tick = await self._plant.next_tick()
        self._scan_read_at = time.monotonic()
        return tick

    async def _publish(self, truth: Truth) -> None:
        """Publish a scan, and then leave the event loop to the masters for a while.

        Without that wait they would get no whole scan under overload.
        """
        started = time.perf_counter()
        control_side = self._parts.control_side
        self._field_side.publish(truth, self._plant.take_events())
        if control_side is None:
            self._parts.observer.observe(truth.seq, self._field_side.scan, truth, None)
            await asyncio.sleep(0)
            return
        self._published_seq = truth.seq
        self._truths_in_transit[truth.seq] = truth
        if len(self._truths_in_transit) > MAX_TRUTHS_IN_TRANSIT:
            self._truths_in_transit.popitem(last=False)
        self._close_overdue_scan(control_side.front_end.assembler)
        self._scan_read.clear()
        took_s = time.perf_counter() - started
        timeout_s = min(READING_OVER_PUBLISHING * took_s, LARGE_READING_OVER_PUBLISHING * took_s + READING_SLACK_S)
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(timeout_s):
                await self._scan_read.wait()

    def _close_overdue_scan(self, assembler: ScanAssembler) -> None:
        """Give the centre an empty scan while every RTU is silent, so that it can raise the alarm on that."""
        overdue_scans = min(max(math.ceil(SILENT_AFTER_S / self._period_s), MIN_OVERDUE_SCANS), MAX_OVERDUE_SCANS)
        seq = self._published_seq - overdue_scans
        is_open = seq > assembler.last_closed_seq and seq in self._truths_in_transit
        if is_open and time.monotonic() > self._scan_read_at + SILENT_AFTER_S:
            self._hand_over(seq, assembler.close(seq))

    def _on_scan(self, seq: int, scan: Scan) -> None:
        self._scan_read_at = time.monotonic()
        self._scan_read.set()
        self._hand_over(seq, scan)

    def _hand_over(self, seq: int, scan: Scan) -> None:
        """Queue a scan for the estimator. The centre keeps its own time, whatever the RTUs' clocks say."""
        truth = self._truths_in_transit.pop(seq, None)
        if truth and self._centre:
            self._centre.add(seq, truth, replace(scan, t=truth.t))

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
from ...plants.truth import Truth
from ..field_side import FieldSide
from ..parts import RunParts
from .clock import PlantClock
from .live_centre import LiveCentre
from .plant_process import MAX_WAITING_SCANS, PlantProcess
from .plant_setup import Batch, PlantSetup, Tick
from .tasks import Tasks

LAST_SCAN_WAIT_S = 2.0
# The RTUs mark their values stale when the plant is this many scans, and at least a second, overdue.
STALE_AFTER_SCANS = 5
# A scan of which nothing has come by the time that so many more are out is taken to be empty.
GIVEN_UP_AFTER_SCANS = 10
# The most time that reading a scan may take before the next is published, as a multiple of the time to publish it. On a
# large grid the second holds, or waiting for one lost report would hold up the next scan.
READING_OVER_PUBLISHING, LARGE_READING_OVER_PUBLISHING, READING_SLACK_S = 15, 3, 0.02


class PacedClock(PlantClock):
    def __init__(self, loop: RunParts, side: FieldSide, setup: PlantSetup, speed: float) -> None:
        core = DedicatedCore.of(len(setup.model.grid.buses))
        self._loop, self._side, self._plant, self._tasks = loop, side, PlantProcess(setup, speed, core), Tasks()
        self._follower = LiveCentre(loop, loop.control_side, self._tasks, core.share) if loop.control_side else None
        self._scan_s, self._speed = setup.step_s * setup.steps_per_scan, speed
        self._paused, self._steered_at = False, 0.0
        self._published_seq = 0
        self._truths: OrderedDict[int, Truth] = OrderedDict()
        self._acquired, self._acquired_at = asyncio.Event(), time.monotonic()

    @property
    def _period_s(self) -> float:
        return self._scan_s / self._speed

    async def prepare(self) -> None:
        self.tick = await self._plant.next_tick()
        self.notes = self._plant.notes

    def release(self) -> None:
        self._tasks.spawn(self._serve_plant())
        if self._loop.control_side and self._follower:
            self._tasks.spawn(self._loop.control_side.front_end.follow(lambda: self._published_seq, self._on_scan))
            self._tasks.spawn(self._follower.thread.serve())
        self._acquired_at = time.monotonic()
        self._plant.steer("go")

    def schedule(self, batch: Batch) -> None:
        self._plant.schedule(batch)

    async def until(self, t: float, done: Callable[[], object]) -> None:
        """Until the control centre has caught up, or has had time to."""
        deadline = math.inf
        while not (self._tasks.over or done()):
            if self.tick.truth.t >= t - 1e-6 or self.tick.is_last:
                deadline, now = min(deadline, time.monotonic() + LAST_SCAN_WAIT_S), self._loop.observer.now
                if (now.t if now else 0.0) >= min(t, self._side.t) - 1e-6 or time.monotonic() > deadline:
                    if self.tick.is_last:
                        self._loop.observer.give_up_before(math.inf)
                    break
            else:
                deadline = math.inf  # the run may have gone back
            await self._tasks.wait(LAST_SCAN_WAIT_S / 4)
        self.check()

    async def pause(self) -> None:
        if self._paused:
            return
        self._paused = True
        try:
            last_seq = await self._plant.ask("hold")
        except RigError:
            self.resume()
            raise
        deadline, observer = time.monotonic() + LAST_SCAN_WAIT_S, self._loop.observer
        while not self._tasks.over:
            served = not self._plant.has_tick and self.tick.truth.seq >= last_seq
            awaited = last_seq in self._truths and time.monotonic() < deadline
            if served and not awaited and (self._follower is None or self._follower.thread.is_idle):
                break
            await asyncio.sleep(0.005)
        self._truths.clear()
        observer.give_up_before(math.inf)

    def resume(self) -> None:
        self._paused, self._steered_at = False, time.monotonic()
        self._acquired_at = self._steered_at
        self._plant.steer("go")

    def set_speed(self, speed: float) -> None:
        self._speed, self._steered_at = speed, time.monotonic()
        self._plant.steer("speed", speed)
        self._side.set_speed(speed)
        if self._loop.control_side:
            self._loop.control_side.front_end.period_s = self._period_s

    async def save_plant(self, number: int) -> None:
        await self._plant.ask("keep", number)

    def forget_plant(self, number: int) -> None:
        self._plant.steer("forget", number)

    async def restore_plant(self, number: int, tick: Tick) -> None:
        await self._plant.ask("back", number, tick.truth.undone)
        self._plant.take_events()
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
            if self._follower:
                self._follower.thread.close()

    async def _next_tick(self) -> Tick:
        """If the plant stands for no known reason, the RTUs mark their values stale meanwhile."""
        while True:
            patience_s, since = max(STALE_AFTER_SCANS * self._period_s, 1.0), time.monotonic()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(patience_s):
                    return await self._plant.next_tick()
            if not (self._paused or self.tick.is_last or self._steered_at > since):
                break
        if not self._plant.has_tick:
            text = "the plant has stopped; the RTUs mark their values stale"
            self._loop.observer.log.write(self._side.t, "plant", text)
            self._side.mark_stale()
        tick = await self._plant.next_tick()
        self._acquired_at = time.monotonic()
        return tick

    async def _serve_plant(self) -> None:
        """It goes on after the last scan, from where the run may still go back."""
        loop = self._loop
        while True:
            if loop.event_queue.commands and not self.tick.is_last:
                self._tasks.spawn(loop.send_due(self._side.t))
            self.tick = await self._next_tick()
            loop.check_devices()
            if self.tick.is_scan:
                await self._publish(self.tick.truth)
            self._tasks.progress.set()

    async def _publish(self, truth: Truth) -> None:
        """Then leave the event loop to the readers for a while, or under overload they would get no whole scan."""
        started, control = time.perf_counter(), self._loop.control_side
        self._side.publish(truth, self._plant.take_events())
        if control is None:
            self._loop.observer.observe(truth.seq, self._side.scan, truth, None)
            return await asyncio.sleep(0)
        self._published_seq = truth.seq
        self._truths[truth.seq] = truth
        if len(self._truths) > 4 * MAX_WAITING_SCANS:
            self._truths.popitem(last=False)
        patience = min(max(math.ceil(1 / self._period_s), 2), GIVEN_UP_AFTER_SCANS)
        overdue, assembler = truth.seq - patience, control.front_end.assembler
        if overdue > assembler.last_closed_seq and overdue in self._truths and time.monotonic() > self._acquired_at + 1:
            self._hand_over(overdue, assembler.close(overdue))
        self._acquired.clear()
        took_s = time.perf_counter() - started
        most_s = min(READING_OVER_PUBLISHING * took_s, LARGE_READING_OVER_PUBLISHING * took_s + READING_SLACK_S)
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(most_s):
                await self._acquired.wait()

    def _on_scan(self, seq: int, scan: Scan) -> None:
        self._acquired_at = time.monotonic()
        self._acquired.set()
        self._hand_over(seq, scan)

    def _hand_over(self, seq: int, scan: Scan) -> None:
        """The centre keeps its own time, whatever the RTUs' clocks say."""
        if (truth := self._truths.pop(seq, None)) and self._follower:
            self._follower.add(seq, truth, replace(scan, t=truth.t))

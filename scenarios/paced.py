"""The wall clock: the plant keeps its own pace, and the rest of the loop follows as well as it can."""

from __future__ import annotations

import asyncio
import contextlib
import math
import time
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import replace

from ..grid.scans import Scan
from .field_side import FieldSide
from .follower import Follower, Tasks
from .loop import Loop
from .observation import Truth
from .plant_process import MAX_WAITING_SCANS, PlantProcess
from .plant_setup import Batch, PlantSetup

LAST_SCAN_WAIT_S = 2.0
# The RTUs mark their values stale when the plant is this many scans, and at least a second, overdue.
STALE_AFTER_SCANS = 5
# A scan of which nothing has come by the time that so many more are out is taken to be empty.
GIVEN_UP_AFTER_SCANS = 10
# The most time that reading a scan may take before the next is published, as a multiple of the time to publish it.
READING_OVER_PUBLISHING = 15


class PacedClock:
    def __init__(self, loop: Loop, side: FieldSide, setup: PlantSetup, speed: float) -> None:
        self._loop, self._side, self._plant, self._tasks = loop, side, PlantProcess(setup, speed), Tasks()
        self._follower = Follower(loop, loop.control, setup.grid, self._tasks) if loop.control else None
        self._period_s = setup.step_s * setup.steps_per_scan / speed
        self._patience = min(max(math.ceil(1 / self._period_s), 2), GIVEN_UP_AFTER_SCANS)
        self._truths: OrderedDict[int, Truth] = OrderedDict()
        self._acquired, self._acquired_at = asyncio.Event(), time.monotonic()
        self.check, self.stop = self._tasks.check, self._tasks.stop

    async def prepare(self) -> None:
        self.tick = await self._plant.next_tick()
        self.notes = self._plant.notes

    def release(self) -> None:
        self._tasks.spawn(self._serve_plant())
        if self._loop.control and self._follower:
            self._tasks.spawn(self._loop.control.acquisition.follow(self._period_s, self._on_scan))
            self._tasks.spawn(self._follower.serve())
        self._acquired_at = time.monotonic()
        self._plant.release()

    def schedule(self, batch: Batch) -> None:
        self._plant.schedule(batch)

    async def until(self, t: float, done: Callable[[], object]) -> None:
        """Until the control centre has caught up, or has had time to."""
        deadline = math.inf
        while not (self._tasks.over or done()):
            if self.tick.truth.t >= t - 1e-6 or self.tick.is_last:
                deadline, now = min(deadline, time.monotonic() + LAST_SCAN_WAIT_S), self._loop.witness.now
                if (now.t if now else 0.0) >= min(t, self._side.t) - 1e-6 or time.monotonic() > deadline:
                    if self.tick.is_last:
                        self._loop.witness.give_up_before(math.inf)
                    break
            await self._tasks.wait(LAST_SCAN_WAIT_S / 4)
        self.check()

    async def close(self) -> None:
        try:
            await self._tasks.close()
        finally:
            self._plant.close()
            if self._follower:
                self._follower.close()

    async def _serve_plant(self) -> None:
        loop, side = self._loop, self._side
        while not self.tick.is_last:
            if loop.script.commands:
                self._tasks.spawn(loop.send_due(side.t))
            try:
                async with asyncio.timeout(max(STALE_AFTER_SCANS * self._period_s, 1.0)):
                    self.tick = await self._plant.next_tick()
            except TimeoutError:
                if not self._plant.has_tick:
                    text = "the plant has stopped; the RTUs mark their values stale"
                    loop.witness.journal.write(side.t, "plant", text)
                    side.mark_stale()
                self.tick = await self._plant.next_tick()
                self._acquired_at = time.monotonic()
            loop.check_devices()
            if self.tick.is_scan:
                await self._publish(self.tick.truth)
            self._tasks.progress.set()

    async def _publish(self, truth: Truth) -> None:
        """Then leave the event loop to the readers for a while, or under overload they would get no whole scan."""
        started, control = time.perf_counter(), self._loop.control
        self._side.publish(truth, self._plant.take_happenings())
        if control is None:
            self._loop.witness.observe(truth.seq, self._side.scan, truth, None)
            return await asyncio.sleep(0)
        self._truths[truth.seq] = truth
        if len(self._truths) > 4 * MAX_WAITING_SCANS:
            self._truths.popitem(last=False)
        overdue, assembler = truth.seq - self._patience, control.acquisition.assembler
        if overdue > assembler.closed and overdue in self._truths and time.monotonic() > self._acquired_at + 1:
            self._hand_over(overdue, assembler.close(overdue))
        self._acquired.clear()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(READING_OVER_PUBLISHING * (time.perf_counter() - started)):
                await self._acquired.wait()

    def _on_scan(self, seq: int, scan: Scan) -> None:
        self._acquired_at = time.monotonic()
        self._acquired.set()
        self._hand_over(seq, scan)

    def _hand_over(self, seq: int, scan: Scan) -> None:
        """The centre keeps its own time, whatever the RTUs' clocks say."""
        if (truth := self._truths.pop(seq, None)) and self._follower:
            self._follower.add(seq, truth, replace(scan, t=truth.t))

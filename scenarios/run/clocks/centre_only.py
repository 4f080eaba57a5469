"""The clock of a control centre that runs alone, on RTUs that are somewhere else."""

from __future__ import annotations

import asyncio
import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ....emulator.realtime.pacer import Timing
from ....grid.errors import InputError, RigError
from ....grid.telemetry.scans import Scan
from ...plants.truth import Truth
from ..control_side import ControlSide
from ..parts import RunParts
from .clock import Clock
from .live_centre import LiveCentre
from .plant_setup import Batch, Tick
from .tasks import Tasks

# When no scan has come for this many periods, and at least a second, the centre goes on with empty ones.
SILENT_AFTER_SCANS = 5


class CentreOnlyClock(Clock):
    """Counts the time since its own start. It waits for RTUs that are not there yet, and for those that restart."""

    def __init__(self, parts: RunParts, control_side: ControlSide, speed: float, duration_s: float | None) -> None:
        self._front_end = control_side.front_end
        self._speed = speed
        self._end_s = duration_s or math.inf
        self._tasks = Tasks()
        self._centre = LiveCentre(parts, control_side, self._tasks)
        self._started_at = self._heard_at = time.monotonic()
        self._scan_count = 0
        self._has_heard = False
        self._move_to(0.0)

    async def prepare(self) -> None:
        """Do nothing: there is no plant to build."""

    def release(self) -> None:
        self._started_at = self._heard_at = time.monotonic()
        self._tasks.spawn(self._centre.thread.serve())
        self._tasks.spawn(self._keep_time())
        self._tasks.spawn(self._front_end.follow(self._period_number, self._on_scan))

    def schedule(self, batch: Batch) -> None:
        if batch:
            raise InputError("the control centre alone has no plant to act on")

    async def until(self, t: float, done: Callable[[], object]) -> None:
        while not (self._tasks.over or self.tick.is_last or self.tick.truth.t >= t or done()):
            await self._tasks.wait(1.0)
        self.check()
        if self.tick.is_last and not self._has_heard:
            raise RigError(" ".join([f"no RTU was heard in {self._end_s:g} s.", *self._front_end.notes]))

    def check(self) -> None:
        self._tasks.check()

    def stop(self) -> None:
        self._tasks.stop()

    async def close(self) -> None:
        self._centre.thread.close()
        await self._tasks.close()

    @property
    def _t(self) -> float:
        return min(round((time.monotonic() - self._started_at) * self._speed, 3), self._end_s)

    def _period_number(self) -> int:
        return int((time.monotonic() - self._started_at) / self._front_end.period_s)

    def _move_to(self, t: float) -> None:
        no_truth = Truth(self._scan_count, t, np.zeros(0), np.zeros(0, complex), stable=True)
        self.tick = Tick(no_truth, is_scan=True, is_last=t >= self._end_s, timing=Timing(wall_s=t / self._speed))
        self._tasks.progress.set()

    async def _keep_time(self) -> None:
        period_s = self._front_end.period_s
        assembler = self._front_end.assembler
        while not self.tick.is_last:
            await asyncio.sleep(period_s - (time.monotonic() - self._started_at) % period_s)
            if time.monotonic() > self._heard_at + max(SILENT_AFTER_SCANS * period_s, 1.0):
                self._hand_over(max(assembler.last_closed_seq, 0), assembler.silence(self._t))
            self._move_to(self._t)

    def _on_scan(self, seq: int, scan: Scan) -> None:
        self._heard_at = time.monotonic()
        self._hand_over(seq, scan)

    def _hand_over(self, seq: int, scan: Scan) -> None:
        if self._t < self._end_s:
            self._scan_count += 1
            self._has_heard = self._has_heard or bool(scan.usable.any())
            self._centre.add(seq, None, replace(scan, t=self._t))

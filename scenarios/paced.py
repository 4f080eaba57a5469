"""The wall clock: the plant keeps its own pace, and the rest of the loop follows as well as it can."""

from __future__ import annotations

import asyncio
import contextlib
import math
import time
from collections import OrderedDict, deque
from collections.abc import Coroutine

from ..grid.scans import Scan
from .loop import Loop
from .observation import Truth
from .plant_process import MAX_WAITING_SCANS, PlantProcess
from .plant_setup import Batch, PlantSetup
from .workers import WorkerProcess

LAST_SCAN_WAIT_S = 2.0
# The RTUs mark their values stale when the plant is this many scans, and at least a second, overdue.
STALE_AFTER_SCANS = 5
# The most time that reading a scan may take before the next is published, as a multiple of the time to publish it.
READING_OVER_PUBLISHING = 15


class PacedClock:
    """Scans wait for the estimator in a queue of `MAX_WAITING_SCANS`, from which the oldest is dropped."""

    def __init__(self, loop: Loop, setup: PlantSetup, speed: float) -> None:
        self._loop, self._plant = loop, PlantProcess(setup, speed)
        self._worker = WorkerProcess(setup.grid, loop.centre.board.checks)
        self._period_s = setup.step_s * setup.steps_per_scan / speed
        self._truths: OrderedDict[int, Truth] = OrderedDict()
        self._scans: deque[tuple[Truth, Scan]] = deque(maxlen=MAX_WAITING_SCANS)
        self._scan_waiting, self._acquired, self._progress = asyncio.Event(), asyncio.Event(), asyncio.Event()
        self._tasks: set[asyncio.Task[None]] = set()
        self._failure: BaseException | None = None
        self._stopped = False

    async def prepare(self) -> None:
        self.tick = await self._plant.next_tick()
        self.notes = self._plant.notes

    def release(self) -> None:
        for job in (
            self._serve_plant(),
            self._loop.acquisition.follow(self._period_s, self._on_scan),
            self._serve_centre(),
        ):
            self._spawn(job)
        self._plant.release()

    def schedule(self, batch: Batch) -> None:
        self._plant.schedule(batch)

    async def until(self, t: float) -> None:
        """Until the control centre has caught up, or has had time to: with every RTU silent it never will."""
        deadline = math.inf
        while not (self._stopped or self._failure):
            if self.tick.truth.t >= t - 1e-6 or self.tick.is_last:
                deadline, latest = min(deadline, time.monotonic() + LAST_SCAN_WAIT_S), self._loop.latest
                if (latest.t if latest else 0.0) >= min(t, self._loop.t) - 1e-6 or time.monotonic() > deadline:
                    break
            self._progress.clear()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(LAST_SCAN_WAIT_S / 4):
                    await self._progress.wait()
        if self._failure:
            raise self._failure

    def stop(self) -> None:
        self._stopped = True
        self._progress.set()

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        self._plant.close()
        self._worker.close()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    async def _serve_plant(self) -> None:
        loop = self._loop
        while not self.tick.is_last:
            if commands := loop.script.take_commands(loop.t):
                self._spawn(loop.send(commands))
            try:
                async with asyncio.timeout(max(STALE_AFTER_SCANS * self._period_s, 1.0)):
                    self.tick = await self._plant.next_tick()
            except TimeoutError:
                if not self._plant.has_tick:
                    loop.journal.write(loop.t, "plant", "the plant has stopped; the RTUs mark their values stale")
                    loop.publish_again(stale=True)
                self.tick = await self._plant.next_tick()
            if self.tick.is_scan:
                self._truths[self.tick.truth.seq] = self.tick.truth
                if len(self._truths) > 4 * MAX_WAITING_SCANS:
                    self._truths.popitem(last=False)
                await self._publish(self.tick.truth)
            self._progress.set()

    async def _publish(self, truth: Truth) -> None:
        """Then leave the event loop to the readers for a while, or under overload they would get no whole scan."""
        started = time.perf_counter()
        self._acquired.clear()
        self._loop.publish(truth, self._plant.take_happenings())
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(READING_OVER_PUBLISHING * (time.perf_counter() - started)):
                await self._acquired.wait()

    def _on_scan(self, seq: int, scan: Scan) -> None:
        if truth := self._truths.pop(seq, None):
            self._scans.append((truth, scan))
            self._scan_waiting.set()
            self._acquired.set()

    async def _serve_centre(self) -> None:
        """The estimator runs in a thread, so that the RTUs go on answering however long it takes."""
        centre = self._loop.centre
        while await self._scan_waiting.wait():
            self._scan_waiting.clear()
            while self._scans:
                truth, scan = self._scans.popleft()
                estimate = await asyncio.to_thread(centre.estimator.estimate, scan)
                self._loop.observe(truth, scan, estimate, self._worker.take_reports())
                self._worker.submit(centre.requests(scan, estimate))
                self._progress.set()

    def _spawn(self, job: Coroutine[None, None, None]) -> None:
        task = asyncio.create_task(job)
        self._tasks.add(task)
        task.add_done_callback(self._reap)

    def _reap(self, task: asyncio.Task[None]) -> None:
        self._tasks.discard(task)
        if not task.cancelled() and task.exception():
            self._failure = self._failure or task.exception()
            self._progress.set()

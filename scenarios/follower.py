"""The control centre under the wall clock: it takes scans as they come, and drops those that it has no time for."""

from __future__ import annotations

import asyncio
from collections import deque
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from ..estimator.estimator import Estimator
from ..grid.cases import Model
from ..grid.scans import Scan
from .allowance import Allowance
from .control_side import ControlSide
from .loop import Loop
from .observation import Truth
from .parts import AnyEstimate
from .plant_process import MAX_WAITING_SCANS
from .workers import WorkerProcess


class Tasks:
    """Jobs beside each other. They are `over` when one fails or they are stopped. `progress` wakes a waiter."""

    def __init__(self) -> None:
        self._running: set[asyncio.Task[Any]] = set()
        self._failure: BaseException | None = None
        self.progress, self.over = asyncio.Event(), False

    def check(self) -> None:
        if self._failure:
            raise self._failure

    def stop(self) -> None:
        self.over = True
        self.progress.set()

    def spawn(self, job: Coroutine[Any, Any, Any]) -> None:
        task = asyncio.create_task(job)
        self._running.add(task)
        task.add_done_callback(self._reap)

    async def wait(self, timeout_s: float) -> None:
        self.progress.clear()
        timer = asyncio.get_running_loop().call_later(timeout_s, self.progress.set)
        await self.progress.wait()
        timer.cancel()

    async def close(self) -> None:
        for task in self._running:
            task.cancel()
        await asyncio.gather(*self._running, return_exceptions=True)

    def _reap(self, task: asyncio.Task[Any]) -> None:
        self._running.discard(task)
        if not task.cancelled() and task.exception():
            self._failure = self._failure or task.exception()
            self.stop()


class Follower:
    """Scans wait for the estimator in a queue of `MAX_WAITING_SCANS`, from which the oldest is dropped.

    The estimator's thread calls `in_thread` when it starts.
    """

    def __init__(
        self, loop: Loop, control: ControlSide, grid: Model, tasks: Tasks, in_thread: Callable[[], object] = bool
    ) -> None:
        self._loop, self._control, self._tasks = loop, control, tasks
        self._worker = WorkerProcess(grid, control.centre.board.checks)
        self._scans: deque[tuple[int, Truth | None, Scan]] = deque(maxlen=MAX_WAITING_SCANS)
        self._waiting, self._is_estimating = asyncio.Event(), False
        self._thread = ThreadPoolExecutor(1, "estimator", in_thread)
        self._allowance = Allowance(lambda: len(self._scans))

    @property
    def is_idle(self) -> bool:
        return not (self._scans or self._is_estimating)

    def add(self, seq: int, truth: Truth | None, scan: Scan) -> None:
        self._scans.append((seq, truth, scan))
        self._waiting.set()

    async def serve(self) -> None:
        """The estimator runs in a thread, so that the RTUs go on answering however long it takes."""
        centre = self._control.centre
        while await self._waiting.wait():
            self._waiting.clear()
            while self._scans:
                seq, truth, scan = self._scans.popleft()
                self._is_estimating = True
                estimate = await asyncio.wrap_future(self._thread.submit(self._estimate, seq, scan))
                self._is_estimating = False
                self._control.conclude(seq, truth, scan, estimate, centre.board.wanted(self._worker.take_reports()))
                self._worker.submit(centre.requests(scan, estimate))
                if self._loop.script.commands:
                    self._tasks.spawn(self._loop.send_due(scan.t))
                self._tasks.progress.set()

    def _estimate(self, seq: int, scan: Scan) -> AnyEstimate:
        estimator = self._control.centre.estimator
        estimate: AnyEstimate
        if isinstance(estimator, Estimator):
            estimate = estimator.estimate_in_haste(scan, self._allowance.begin(self._control.acquisition.period_s))
            self._allowance.end(estimate.cut_short)
        else:
            estimate = estimator.estimate(scan)
        self._control.desk.draft(seq, estimate)
        return estimate

    def close(self) -> None:
        self._thread.shutdown(wait=False)
        self._worker.close()

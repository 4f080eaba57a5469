"""Background tasks that fail together."""

from __future__ import annotations

import asyncio
from collections.abc import Coroutine
from typing import Any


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

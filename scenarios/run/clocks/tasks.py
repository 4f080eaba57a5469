"""Background tasks that fail together."""

from __future__ import annotations

import asyncio
from collections.abc import Coroutine
from typing import Any


class Tasks:
    """A group of background tasks, which is `over` when one fails or the group is stopped.

    Setting `progress` wakes whoever is in `wait`.
    """

    def __init__(self) -> None:
        self._running: set[asyncio.Task[Any]] = set()
        self._failure: BaseException | None = None
        self.progress = asyncio.Event()
        self.over = False

    def check(self) -> None:
        """Raise the first failure of a task, if there was one."""
        if self._failure:
            raise self._failure

    def stop(self) -> None:
        self.over = True
        self.progress.set()

    def spawn(self, job: Coroutine[Any, Any, Any]) -> None:
        task = asyncio.create_task(job)
        self._running.add(task)
        task.add_done_callback(self._on_task_done)

    async def wait(self, timeout_s: float) -> None:
        """Return when `progress` is next set, or after the timeout."""
        self.progress.clear()
        timer = asyncio.get_running_loop().call_later(timeout_s, self.progress.set)
        await self.progress.wait()
        timer.cancel()

    async def close(self) -> None:
        for task in self._running:
            task.cancel()
        await asyncio.gather(*self._running, return_exceptions=True)

    def _on_task_done(self, task: asyncio.Task[Any]) -> None:
        self._running.discard(task)
        if not task.cancelled() and task.exception():
            self._failure = self._failure or task.exception()
            self.stop()

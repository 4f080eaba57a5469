"""An event loop in a thread, for callers that do not `await`."""

from __future__ import annotations

import asyncio
import threading
from collections.abc import Awaitable, Callable
from typing import TypeVar

from ...grid.errors import InputError

Result = TypeVar("Result")
# After Ctrl-C, a thread that has not answered in this time is taken to be stuck.
STUCK_S = 5.0


class AsyncioThread:
    """Runs an event loop in a thread of its own, and lets other threads wait for jobs in it."""

    def __init__(self) -> None:
        self._loop = asyncio.SelectorEventLoop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True, name="gridloop testbed")
        self._thread.start()
        self._interrupted = False

    def wait(self, job: Callable[[], Awaitable[Result]]) -> Result:
        """Run an async function in the event loop, and return its result."""
        __tracebackhide__ = True
        if threading.current_thread() is self._thread:
            raise InputError("a controller or a condition cannot drive the testbed that calls it")

        async def shielded() -> Result | SystemExit | KeyboardInterrupt:
            """Return an exit as a value. Raised here, it would end the thread and leave its caller waiting for ever."""
            try:
                return await job()
            except (SystemExit, KeyboardInterrupt) as error:
                return error

        future = asyncio.run_coroutine_threadsafe(shielded(), self._loop)
        try:
            outcome = future.result()
        except BaseException:
            self._interrupted |= future.cancel()
            raise
        if isinstance(outcome, SystemExit | KeyboardInterrupt):
            raise outcome
        return outcome

    def call(self, function: Callable[[], Result]) -> Result:
        """Run a plain function in the event loop, and return its result."""

        async def job() -> Result:
            return function()

        return self.wait(job)

    def close(self, last_job: Callable[[], Awaitable[object]]) -> None:
        """Run a last job, and end the thread.

        After Ctrl-C, a thread that is stuck in the user's code is left to end with the process.
        """
        answered = threading.Event()
        self._loop.call_soon_threadsafe(answered.set)
        if not answered.wait(STUCK_S if self._interrupted else None):
            return
        try:
            self.wait(last_job)
        finally:
            self.wait(self._loop.shutdown_default_executor)
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()

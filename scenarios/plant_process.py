"""The paced plant in a process of its own, and both ends of the pipe to it."""

from __future__ import annotations

import asyncio
import contextlib
import os
import pickle
import queue
import threading
import traceback
from collections import deque
from functools import partial
from typing import Any

from ..emulator.pacer import Pacer, Timing, ask_for_short_turns, keep_prompt
from ..emulator.timeline import Happening, Switched
from ..grid.errors import GridloopError, RigError
from ..protocols.child import Child, claim_output, listen_to_parent, write_pickle
from .plant_setup import Batch, PlantSetup, Tick

# When the loop falls behind, the oldest scans go first. When the plant does, further commands are refused.
MAX_WAITING_SCANS = 8
MAX_WAITING_COMMANDS = 1000
MAX_WAITING_HAPPENINGS = 1000


class PlantProcess:
    """Two threads carry pickles to and from the process, so that neither side ever waits for the other."""

    def __init__(self, setup: PlantSetup, speed: float) -> None:
        self._child = Child("-c", f"from {__name__} import serve; serve()")
        self._loop, self._arrived = asyncio.get_running_loop(), asyncio.Event()
        self._outbox: queue.Queue[object] = queue.Queue()
        self._ticks: deque[Tick] = deque(maxlen=MAX_WAITING_SCANS)
        self._happenings: deque[Happening | Switched] = deque(maxlen=MAX_WAITING_HAPPENINGS)
        self._failure: GridloopError | None = None
        self.notes: tuple[str, ...] = ()
        self._outbox.put((setup, speed))
        for job in (self._send, self._receive):
            threading.Thread(target=job, daemon=True).start()

    @property
    def has_tick(self) -> bool:
        return bool(self._ticks)

    def release(self) -> None:
        """Start the clock."""
        self._outbox.put("go")

    async def next_tick(self) -> Tick:
        while not self._ticks:
            if self._failure:
                raise self._failure
            await self._arrived.wait()
            self._arrived.clear()
        return self._ticks.popleft()

    def schedule(self, batch: Batch) -> None:
        if self._outbox.qsize() >= MAX_WAITING_COMMANDS:
            raise RigError("the plant is not taking commands")
        self._outbox.put(batch)

    def take_happenings(self) -> list[Happening | Switched]:
        return [self._happenings.popleft() for _ in range(len(self._happenings))]

    def close(self) -> None:
        self._outbox.put(None)
        self._child.end()

    def _send(self) -> None:
        with contextlib.suppress(OSError, ValueError):
            while (message := self._outbox.get()) is not None:
                write_pickle(self._child.input, message)

    def _receive(self) -> None:
        while self._failure is None:
            try:
                message = pickle.load(self._child.output)
            except (EOFError, OSError, ValueError, pickle.UnpicklingError):
                message = RigError("the plant's process has died")
            if isinstance(message, GridloopError):
                self._failure = message
            elif isinstance(message, Tick):
                self._ticks.append(message)
            elif isinstance(message, Happening | Switched):
                self._happenings.append(message)
            else:
                self.notes = message
            with contextlib.suppress(RuntimeError):  # the loop has closed
                self._loop.call_soon_threadsafe(self._arrived.set)


class _Parent:
    """The other end, in the plant's process. When the parent's pipe closes, the process ends at once."""

    def __init__(self) -> None:
        self._output = claim_output()
        self.inbox: queue.Queue[Any] = queue.Queue()
        self.ticks: deque[Tick] = deque(maxlen=MAX_WAITING_SCANS)
        self.others: deque[object] = deque(maxlen=MAX_WAITING_HAPPENINGS)
        self.waiting = threading.Event()
        for job in (partial(listen_to_parent, self.inbox.put), self._speak):
            threading.Thread(target=job, daemon=True).start()

    def _speak(self) -> None:
        with contextlib.suppress(OSError):
            while self.waiting.wait():
                self.waiting.clear()
                while self.others or self.ticks:
                    write_pickle(self._output, (self.others or self.ticks).popleft())
        os._exit(0)


def serve() -> None:
    """The main function of the plant's process."""
    parent = _Parent()
    try:
        _pace(parent, *parent.inbox.get())
    except GridloopError as error:
        parent.others.append(error)
        parent.waiting.set()
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    threading.Event().wait()


def _pace(parent: _Parent, setup: PlantSetup, speed: float) -> None:
    plant = setup.build()

    def speak(timing: Timing) -> None:
        parent.others.extend((*plant.take_happenings(), *plant.take_switched()))
        parent.ticks.append(setup.tick(plant, timing))
        parent.waiting.set()

    def take(batch: Batch) -> None:
        for t, action in batch:
            plant.schedule(t, action)

    parent.others.append(plant.notes)
    speak(Timing())
    keep_prompt()
    ask_for_short_turns()
    while (message := parent.inbox.get()) != "go":
        take(message)
    stride = setup.steps_per_scan if setup.quasi_static else 1
    pacer = Pacer(stride * setup.step_s / speed)
    while plant.steps != setup.last_step:
        pacer.wait()
        for _ in range(parent.inbox.qsize()):
            take(parent.inbox.get())
        plant.advance(min(stride, setup.last_step - plant.steps) if setup.last_step else stride)
        pacer.done()
        if plant.steps % setup.steps_per_scan == 0 or plant.steps == setup.last_step:
            speak(pacer.timing())

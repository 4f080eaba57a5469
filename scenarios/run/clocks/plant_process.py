"""The paced plant in a process of its own, and both ends of the pipe to it."""

from __future__ import annotations

import asyncio
import contextlib
import os
import pickle
import queue
import threading
import time
import traceback
from collections import deque
from functools import partial
from typing import Any

from ....emulator.realtime.cpu_affinity import DedicatedCore
from ....emulator.realtime.pacer import Pacer, Timing, tune_for_latency
from ....emulator.realtime.priority import Priority
from ....emulator.timeline import PlantEvent
from ....grid.errors import GridloopError, RigError
from ....grid.runtime.child_process import ChildProcess, claim_output, listen_to_parent, write_pickle
from ...plants.interface import AnyPlant
from .plant_setup import Batch, PlantSetup, Tick

# When the loop falls behind, the oldest scans go first. When the plant does, further commands are refused.
MAX_WAITING_SCANS = 8
MAX_WAITING_COMMANDS = 1000
MAX_WAITING_HAPPENINGS = 1000
ANSWER_S = 30.0
# Between slow steps the plant looks at its orders this often.
LOOK_EVERY_S = 0.05


class PlantProcess:
    """Two threads carry pickles to and from the process, so that neither side ever waits for the other."""

    def __init__(self, setup: PlantSetup, speed: float, core: DedicatedCore) -> None:
        self._child, self._core = ChildProcess("-c", f"from {__name__} import serve; serve()"), core
        core.keep_off()
        self._loop, self._arrived = asyncio.get_running_loop(), asyncio.Event()
        self._outbox: queue.Queue[object] = queue.Queue()
        self._ticks: deque[Tick] = deque(maxlen=MAX_WAITING_SCANS)
        self._happenings: deque[PlantEvent] = deque(maxlen=MAX_WAITING_HAPPENINGS)
        self._failure: GridloopError | None = None
        self._answers: dict[int, int] = {}
        self._asked = 0
        self.notes: tuple[str, ...] = ()
        self._outbox.put((setup, speed, core))
        for job in (self._send, self._receive):
            threading.Thread(target=job, daemon=True).start()

    @property
    def has_tick(self) -> bool:
        return bool(self._ticks)

    def steer(self, order: str, *values: float) -> None:
        """The orders are the methods of `_Runner`."""
        self._outbox.put((order, *values))

    async def ask(self, order: str, *values: float) -> int:
        """Wait until it is carried out, and return the number of the plant's last scan."""
        self._asked = question = self._asked + 1
        self.steer(order, *values)
        self.steer("answer", question)
        deadline = time.monotonic() + ANSWER_S
        while question not in self._answers:
            if self._failure or time.monotonic() > deadline:
                raise self._failure or RigError("the plant's process does not answer")
            await asyncio.sleep(0.002)
        return self._answers.pop(question)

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

    def take_events(self) -> list[PlantEvent]:
        return [self._happenings.popleft() for _ in range(len(self._happenings))]

    def close(self) -> None:
        self._outbox.put(None)
        self._child.end()
        self._core.come_back()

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
            elif isinstance(message, PlantEvent):
                self._happenings.append(message)
            elif isinstance(message, dict):
                self._answers.update(message)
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
        _Runner(parent, *parent.inbox.get()).run()
    except GridloopError as error:
        parent.others.append(error)
        parent.waiting.set()
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    threading.Event().wait()


class _Runner:
    """It takes the parent's batches and orders between steps, and goes on taking them after the last."""

    def __init__(self, parent: _Parent, setup: PlantSetup, speed: float, core: DedicatedCore) -> None:
        self._parent, self._setup, self._plant = parent, setup, setup.build()
        core.take()
        self._stride = setup.steps_per_scan if setup.quasi_static else 1
        self._period_s, self._undone = self._stride * setup.step_s / speed, 0
        self._pacer: Pacer | None = None
        self._held = True
        self._kept: dict[int, AnyPlant] = {}

    def run(self) -> None:
        setup, inbox = self._setup, self._parent.inbox
        self._parent.others.append(self._plant.notes)
        self._speak(Timing())
        tune_for_latency()
        priority = Priority()
        while True:
            if self._held or self._pacer is None or self._plant.steps == setup.last_step:
                self._take(inbox.get())
                continue
            is_due = self._pacer.wait(LOOK_EVERY_S)
            orders = sum(self._take(inbox.get()) for _ in range(inbox.qsize()))
            if orders or not is_due:
                continue
            plant = self._plant
            plant.advance(min(self._stride, setup.last_step - plant.steps) if setup.last_step else self._stride)
            self._pacer.done()
            priority.look()
            if plant.steps % setup.steps_per_scan == 0 or plant.steps == setup.last_step:
                self._speak(self._pacer.timing())

    def go(self) -> None:
        if self._held:
            self._held, self._pacer = False, self._pacer or Pacer(self._period_s)
            self._pacer.restart(self._period_s)

    def hold(self) -> None:
        self._held = True

    def speed(self, speed: float) -> None:
        self._period_s = self._stride * self._setup.step_s / speed
        if self._pacer:
            self._pacer.restart(self._period_s)

    def keep(self, number: int) -> None:
        self._kept[number] = self._plant.copy()

    def forget(self, number: int) -> None:
        del self._kept[number]

    def back(self, number: int, undone: int) -> None:
        self._plant, self._undone = self._kept[number].copy(), undone

    def answer(self, question: int) -> None:
        self._parent.others.append({question: self._plant.steps // self._setup.steps_per_scan + self._undone})
        self._parent.waiting.set()

    def _take(self, message: Batch | tuple[Any, ...]) -> bool:
        """Whether it was an order."""
        if isinstance(message, tuple):
            getattr(self, message[0])(*message[1:])
            return True
        for t, action in message:
            self._plant.schedule(t, action)
        return False

    def _speak(self, timing: Timing) -> None:
        self._parent.others.extend(self._plant.take_events())
        self._parent.ticks.append(self._setup.tick(self._plant, timing, self._undone))
        self._parent.waiting.set()

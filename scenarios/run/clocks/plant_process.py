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
MAX_WAITING_EVENTS = 1000
ANSWER_TIMEOUT_S = 30.0
ANSWER_POLL_S = 0.002
# Between slow steps the plant checks for instructions this often.
CHECK_INBOX_EVERY_S = 0.05


class PlantProcess:
    """Starts the plant's process, and is the parent's end of the pipe to it.

    Two threads carry pickles to and from the process, so that neither side ever waits for the other. The parent sends
    batches of actions and instructions. The plant sends its notes, ticks, events, answers and any error that ends it.
    """

    def __init__(self, setup: PlantSetup, speed: float, core: DedicatedCore) -> None:
        self._child = ChildProcess("-c", f"from {__name__} import serve; serve()")
        self._core = core
        core.move_off_plant_core()
        self._event_loop = asyncio.get_running_loop()
        self._arrived = asyncio.Event()
        self._outbox: queue.Queue[object] = queue.Queue()
        self._ticks: deque[Tick] = deque(maxlen=MAX_WAITING_SCANS)
        self._events: deque[PlantEvent] = deque(maxlen=MAX_WAITING_EVENTS)
        self._failure: GridloopError | None = None
        self._answers: dict[int, int] = {}
        self._last_question = 0
        self.notes: tuple[str, ...] = ()
        self._outbox.put((setup, speed, core))
        for job in (self._send, self._receive):
            threading.Thread(target=job, daemon=True).start()

    @property
    def has_tick(self) -> bool:
        return bool(self._ticks)

    def resume(self) -> None:
        self._instruct("resume")

    async def pause(self) -> int:
        """Stop the plant, and return the number of its last scan."""
        self._instruct("pause")
        return await self._wait_until_done()

    def set_speed(self, speed: float) -> None:
        self._instruct("set_speed", speed)

    async def save(self, number: int) -> None:
        self._instruct("save", number)
        await self._wait_until_done()

    def forget(self, number: int) -> None:
        self._instruct("forget", number)

    async def restore(self, number: int, undone: int) -> None:
        self._instruct("restore", number, undone)
        await self._wait_until_done()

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
        return [self._events.popleft() for _ in range(len(self._events))]

    def close(self) -> None:
        self._outbox.put(None)
        self._child.end()
        self._core.use_all_cores()

    def _instruct(self, method: str, *arguments: float) -> None:
        """Have the plant's process call this method of `_PlantRunner`, between two steps."""
        self._outbox.put((method, *arguments))

    async def _wait_until_done(self) -> int:
        """Wait until every instruction so far is carried out, and return the number of the plant's last scan."""
        self._last_question += 1
        question = self._last_question
        self._instruct("answer", question)
        deadline = time.monotonic() + ANSWER_TIMEOUT_S
        while question not in self._answers:
            if self._failure:
                raise self._failure
            if time.monotonic() > deadline:
                raise RigError("the plant's process does not answer")
            await asyncio.sleep(ANSWER_POLL_S)
        return self._answers.pop(question)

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
                self._events.append(message)
            elif isinstance(message, dict):
                self._answers.update(message)
            else:
                self.notes = message
            with contextlib.suppress(RuntimeError):  # the event loop has closed
                self._event_loop.call_soon_threadsafe(self._arrived.set)


class _PipeToParent:
    """The plant's end of the pipe. When the parent's end closes, the process ends at once.

    `messages` has all output but the `ticks`, and goes first, so that a scan's events arrive before it does.
    """

    def __init__(self) -> None:
        self._output = claim_output()
        self.inbox: queue.Queue[Any] = queue.Queue()
        self.ticks: deque[Tick] = deque(maxlen=MAX_WAITING_SCANS)
        self.messages: deque[object] = deque(maxlen=MAX_WAITING_EVENTS)
        self.has_output = threading.Event()
        for job in (partial(listen_to_parent, self.inbox.put), self._send):
            threading.Thread(target=job, daemon=True).start()

    def _send(self) -> None:
        with contextlib.suppress(OSError):
            while self.has_output.wait():
                self.has_output.clear()
                while self.messages or self.ticks:
                    message = self.messages.popleft() if self.messages else self.ticks.popleft()
                    write_pickle(self._output, message)
        os._exit(0)


def serve() -> None:
    """Run the plant until the parent ends it. This is the main function of the plant's process."""
    parent = _PipeToParent()
    try:
        _PlantRunner(parent, *parent.inbox.get()).run()
    except GridloopError as error:
        parent.messages.append(error)
        parent.has_output.set()
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    threading.Event().wait()


class _PlantRunner:
    """Steps the plant against the wall clock.

    It takes the parent's batches and instructions between steps, and goes on taking them after the last. A period of
    the pacer is one step, or one scan of a quasi-static plant.
    """

    def __init__(self, parent: _PipeToParent, setup: PlantSetup, speed: float, core: DedicatedCore) -> None:
        self._parent = parent
        self._setup = setup
        self._plant = setup.build()
        core.move_to_plant_core()
        self._steps_per_period = setup.steps_per_scan if setup.quasi_static else 1
        self._period_s = self._steps_per_period * setup.step_s / speed
        self._undone = 0
        self._pacer: Pacer | None = None
        self._paused = True
        self._saved_plants: dict[int, AnyPlant] = {}

    def run(self) -> None:
        setup = self._setup
        inbox = self._parent.inbox
        self._parent.messages.append(self._plant.notes)
        self._report(Timing())
        tune_for_latency()
        priority = Priority()
        while True:
            if self._paused or self._pacer is None or self._plant.steps == setup.last_step:
                self._handle(inbox.get())
                continue
            is_due = self._pacer.wait(CHECK_INBOX_EVERY_S)
            instructions = sum(self._handle(inbox.get()) for _ in range(inbox.qsize()))
            if instructions or not is_due:
                continue
            plant = self._plant
            plant.advance(setup.steps_left(plant, at_most=self._steps_per_period))
            self._pacer.done()
            priority.adjust_to_load()
            if plant.steps % setup.steps_per_scan == 0 or plant.steps == setup.last_step:
                self._report(self._pacer.timing())

    def resume(self) -> None:
        if not self._paused:
            return
        self._paused = False
        if self._pacer is None:
            self._pacer = Pacer(self._period_s)
        self._pacer.restart(self._period_s)

    def pause(self) -> None:
        self._paused = True

    def set_speed(self, speed: float) -> None:
        self._period_s = self._steps_per_period * self._setup.step_s / speed
        if self._pacer:
            self._pacer.restart(self._period_s)

    def save(self, number: int) -> None:
        self._saved_plants[number] = self._plant.copy()

    def forget(self, number: int) -> None:
        del self._saved_plants[number]

    def restore(self, number: int, undone: int) -> None:
        self._plant = self._saved_plants[number].copy()
        self._undone = undone

    def answer(self, question: int) -> None:
        """Tell the parent that all before this question is done, with the number of the last scan."""
        last_seq = self._plant.steps // self._setup.steps_per_scan + self._undone
        self._parent.messages.append({question: last_seq})
        self._parent.has_output.set()

    def _handle(self, message: Batch | tuple[Any, ...]) -> bool:
        """Carry out an instruction or schedule a batch, and return whether it was an instruction."""
        if isinstance(message, tuple):
            method, *arguments = message
            getattr(self, method)(*arguments)
            return True
        for t, action in message:
            self._plant.schedule(t, action)
        return False

    def _report(self, timing: Timing) -> None:
        """Send the parent the plant's new events, and a tick."""
        self._parent.messages.extend(self._plant.take_events())
        self._parent.ticks.append(self._setup.tick(self._plant, timing, self._undone))
        self._parent.has_output.set()

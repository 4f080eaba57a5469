"""The lockstep clock: the plant moves on only when every party has had the last scan, so a run repeats exactly."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Callable
from dataclasses import replace

from ....ems.monitor_process import InlineMonitor
from ....emulator.realtime.pacer import Timing
from ....grid.errors import InputError
from ....protocols.outstation.handshake import Phase
from ...plants.interface import AnyPlant
from ...plants.time_tolerances import ON_SCAN_S
from ...plants.truth import Truth
from ...under_test.programs import DeviceError
from ..field_side import FieldSide
from ..parts import RunParts
from .clock import PlantClock
from .plant_setup import Batch, PlantSetup, Tick

# How often the devices under test are reminded that it is their turn.
ANNOUNCE_EVERY_S = 0.1
PAUSED_POLL_S = 0.02
# Turns of the event loop at each scan. A message takes one to leave, and two more to reach the broker.
EVENT_LOOP_TURNS = 3


class LockstepClock(PlantClock):
    """Takes each scan round the whole loop, in this process, before the plant makes the next."""

    def __init__(self, parts: RunParts, field_side: FieldSide, setup: PlantSetup, device_timeout_s: float) -> None:
        self._parts = parts
        self._field_side = field_side
        self._setup = setup
        self._device_timeout_s = device_timeout_s
        centre = parts.control_side.centre if parts.control_side else None
        self._monitor = InlineMonitor(centre.model.grid, centre.scheduler.checks) if centre else None
        self._stopped = False
        self._paused = False
        self._device_done = asyncio.Event()
        self._scan_lock = asyncio.Lock()  # held while a scan is under way
        self._saved_plants: dict[int, AnyPlant] = {}
        field_side.rtus.handshake.on_done = self._device_done.set

    async def prepare(self) -> None:
        self._plant = await asyncio.to_thread(self._setup.build)
        self.notes = self._plant.notes
        self.tick = self._setup.tick(self._plant, Timing())

    def release(self) -> None:
        """Give the devices their first turn, at the scan of t = 0. Nothing moves until `until` is called."""
        if self._field_side.rtus.handshake.devices:
            self._field_side.rtus.handshake.start_turn(0, 0.0)

    def schedule(self, batch: Batch) -> None:
        for t, action in batch:
            self._plant.schedule(t, action)

    async def until(self, t: float, done: Callable[[], object]) -> None:
        await self._wait_for_devices()
        while self._plant.t < t - ON_SCAN_S and not (self.tick.is_last or self._stopped or done()):
            if self._paused:
                await asyncio.sleep(PAUSED_POLL_S)
            else:
                async with self._scan_lock:
                    await self._step()

    async def pause(self) -> None:
        self._paused = True
        async with self._scan_lock:
            pass

    def resume(self) -> None:
        self._paused = False

    def set_speed(self, speed: float) -> None:
        raise InputError("a lockstep run goes as fast as it can")

    async def save_plant(self, number: int) -> None:
        self._saved_plants[number] = self._plant.copy()

    def forget_plant(self, number: int) -> None:
        del self._saved_plants[number]

    async def restore_plant(self, number: int, tick: Tick) -> None:
        self._plant = self._saved_plants[number].copy()
        self.tick = tick

    def check(self) -> None:
        """Do nothing: nothing runs between the calls of `until`, so nothing can fail there."""

    def stop(self) -> None:
        self._stopped = True

    async def close(self) -> None:
        """Announce the end, and give devices from outside a moment in which to learn of it."""
        rtus = self._field_side.rtus
        if rtus.handshake.phase is Phase.RUNNING:
            rtus.handshake.phase = Phase.ENDED
            rtus.announce_turn()
            await asyncio.sleep(ANNOUNCE_EVERY_S)

    async def _step(self) -> None:
        """Send the commands that are due, advance the plant by one scan, and take that scan round the loop."""
        plant = self._plant
        # The run's wall time is the sum of its steps, without the time between the calls of `until`.
        started = time.perf_counter() - self.tick.timing.wall_s
        await self._parts.send_due(plant.t)
        plant.advance(self._setup.steps_left(plant, at_most=self._setup.steps_per_scan))
        tick = self._setup.tick(plant, self.tick.timing, self.tick.truth.undone)
        self.tick = tick
        if tick.is_scan:
            await self._process_scan(tick.truth)
        self.tick = replace(tick, timing=Timing(plant.steps, wall_s=time.perf_counter() - started))

    async def _process_scan(self, truth: Truth) -> None:
        """Take one scan from the meters to the alarms, and then give the devices under test their turn."""
        field_side = self._field_side
        control_side = self._parts.control_side
        field_side.publish(truth, self._plant.take_events())
        if control_side and self._monitor:
            # The centre keeps its own time, whatever the RTUs' clocks say.
            scan = replace(await control_side.front_end.fetch(truth.seq, truth.t), t=truth.t)
            estimate = control_side.centre.estimate(scan)
            requests = control_side.centre.due_assessments(scan, estimate)
            reports = await asyncio.to_thread(self._monitor.run, requests) if requests else []
            control_side.conclude(truth.seq, truth, scan, estimate, reports)
        else:
            self._parts.observer.observe(truth.seq, field_side.scan, truth, None)
        if field_side.rtus.handshake.devices:
            field_side.rtus.handshake.start_turn(truth.seq, truth.t)
            await self._wait_for_devices()
        for _ in range(EVENT_LOOP_TURNS if self._parts.wire.broker.has_listeners else 1):
            await asyncio.sleep(0)

    async def _wait_for_devices(self) -> None:
        """Return when every device has finished its turn, and raise if one fails or takes too long."""
        rtus = self._field_side.rtus
        handshake = rtus.handshake
        deadline = time.monotonic() + self._device_timeout_s
        must_announce = True
        while handshake.awaited and not self._stopped:
            self._parts.check_devices(handshake.awaited)
            if time.monotonic() > deadline:
                if handshake.seq:
                    duty = f"finished the scan of {handshake.t:g} s"
                else:
                    duty = "joined by the lockstep handshake"
                raise DeviceError(f"device {min(handshake.awaited)} has not {duty} in {self._device_timeout_s:g} s")
            if must_announce:
                rtus.announce_turn()
            self._device_done.clear()
            try:
                async with asyncio.timeout(ANNOUNCE_EVERY_S):
                    await self._device_done.wait()
                must_announce = False
            except TimeoutError:
                must_announce = True
        self._parts.check_devices()

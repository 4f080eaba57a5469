"""The lockstep clock: the plant moves on only when every party has had the last scan, so a run repeats exactly."""

from __future__ import annotations

import asyncio
import contextlib
import sys
import time
from collections.abc import Callable
from dataclasses import replace

from ....ems.monitor_process import InlineMonitor
from ....emulator.realtime.pacer import Timing
from ....grid.errors import InputError
from ....protocols.outstation.handshake import Phase
from ...plants.interface import AnyPlant
from ...plants.truth import Truth
from ...under_test.programs import DeviceError
from ..field_side import FieldSide
from ..parts import RunParts
from .clock import PlantClock
from .plant_setup import Batch, PlantSetup, Tick

ANNOUNCE_EVERY_S, PAUSED_S = 0.1, 0.02
# Turns of the event loop at each scan. A message takes one to leave, and two more to pass the relay.
TURNS = 3


class LockstepClock(PlantClock):
    def __init__(self, loop: RunParts, side: FieldSide, setup: PlantSetup, device_timeout_s: float) -> None:
        self._loop, self._side, self._setup, self._timeout_s = loop, side, setup, device_timeout_s
        centre = loop.control_side.centre if loop.control_side else None
        self._worker = InlineMonitor(centre.model.grid, centre.scheduler.checks) if centre else None
        self._stopped, self._done = False, asyncio.Event()
        self._paused, self._scanning = False, asyncio.Lock()
        self._kept: dict[int, AnyPlant] = {}
        side.rtus.handshake.on_done = self._done.set

    async def prepare(self) -> None:
        self._plant = await asyncio.to_thread(self._setup.build)
        self.notes = self._plant.notes
        self.tick = self._setup.tick(self._plant, Timing())

    def release(self) -> None:
        """Nothing moves until `until` is called. The devices' first turn is at the scan of t = 0."""
        if self._side.rtus.handshake.devices:
            self._side.rtus.handshake.open(0, 0.0)

    def schedule(self, batch: Batch) -> None:
        for t, action in batch:
            self._plant.schedule(t, action)

    async def until(self, t: float, done: Callable[[], object]) -> None:
        await self._wait_for_devices()
        while self._plant.t < t - 1e-6 and not (self.tick.is_last or self._stopped or done()):
            if self._paused:
                await asyncio.sleep(PAUSED_S)
            else:
                async with self._scanning:
                    await self._step()

    async def pause(self) -> None:
        self._paused = True
        async with self._scanning:
            pass

    def resume(self) -> None:
        self._paused = False

    def set_speed(self, speed: float) -> None:
        raise InputError("a lockstep run goes as fast as it can")

    async def save_plant(self, number: int) -> None:
        self._kept[number] = self._plant.copy()

    def forget_plant(self, number: int) -> None:
        del self._kept[number]

    async def restore_plant(self, number: int, tick: Tick) -> None:
        self._plant, self.tick = self._kept[number].copy(), tick

    def check(self) -> None:
        """Nothing runs between the calls of `until`, so nothing can fail there."""

    def stop(self) -> None:
        self._stopped = True

    async def close(self) -> None:
        """Devices from outside get a moment in which to learn of the end."""
        field = self._side.rtus
        if field.handshake.phase is Phase.RUNNING:
            field.handshake.phase = Phase.ENDED
            field.announce_turn()
            await asyncio.sleep(ANNOUNCE_EVERY_S)

    async def _step(self) -> None:
        plant, setup, started = self._plant, self._setup, time.perf_counter() - self.tick.timing.wall_s
        await self._loop.send_due(plant.t)
        plant.advance(min(setup.steps_per_scan, (setup.last_step or sys.maxsize) - plant.steps))
        self.tick = tick = setup.tick(plant, self.tick.timing, self.tick.truth.undone)
        if tick.is_scan:
            await self._go_round(tick.truth)
        self.tick = replace(tick, timing=Timing(plant.steps, wall_s=time.perf_counter() - started))

    async def _go_round(self, truth: Truth) -> None:
        side, control = self._side, self._loop.control_side
        side.publish(truth, self._plant.take_events())
        if control and self._worker:
            # The centre keeps its own time, whatever the RTUs' clocks say.
            scan = replace(await control.front_end.fetch(truth.seq, truth.t), t=truth.t)
            estimate = control.centre.estimate(scan)
            requests = control.centre.due_assessments(scan, estimate)
            reports = await asyncio.to_thread(self._worker.run, requests) if requests else []
            control.conclude(truth.seq, truth, scan, estimate, reports)
        else:
            self._loop.observer.observe(truth.seq, side.scan, truth, None)
        if side.rtus.handshake.devices:
            side.rtus.handshake.open(truth.seq, truth.t)
            await self._wait_for_devices()
        for _ in range(TURNS if self._loop.wire.broker.has_listeners else 1):
            await asyncio.sleep(0)

    async def _wait_for_devices(self) -> None:
        field, deadline = self._side.rtus, time.monotonic() + self._timeout_s
        handshake, announce = field.handshake, True
        while handshake.awaited and not self._stopped:
            self._loop.check_devices(handshake.awaited)
            if time.monotonic() > deadline:
                what = (
                    f"finished the scan of {handshake.t:g} s" if handshake.seq else "joined by the lockstep handshake"
                )
                raise DeviceError(f"device {min(handshake.awaited)} has not {what} in {self._timeout_s:g} s")
            if announce:
                field.announce_turn()
            self._done.clear()
            announce = True
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(ANNOUNCE_EVERY_S):
                    await self._done.wait()
                announce = False
        self._loop.check_devices()

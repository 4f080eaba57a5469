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
from ....grid.errors import InputError, RigError
from ....grid.telemetry.scans import Scan
from ....protocols.outstation.handshake import Phase
from ...plants.kinds import AnyPlant
from ...plants.truth import Truth
from ...under_test.programs import DeviceError
from ..control_side import ControlSide
from ..field_side import FieldSide
from ..parts import RunParts
from .plant_setup import Batch, PlantSetup, Tick

ATTEMPTS, WAIT_S = 15, 1.0
ANNOUNCE_EVERY_S, PAUSED_S = 0.1, 0.02
# Turns of the event loop at each scan. A message takes one to leave, and two more to pass the relay.
TURNS = 3


class LockstepClock:
    def __init__(self, loop: RunParts, side: FieldSide, setup: PlantSetup, device_timeout_s: float) -> None:
        self._loop, self._side, self._setup, self._timeout_s = loop, side, setup, device_timeout_s
        self._worker = InlineMonitor(setup.grid, loop.control.centre.board.checks if loop.control else ())
        self._stopped, self._done = False, asyncio.Event()
        self._paused, self._scanning = False, asyncio.Lock()
        self._kept: dict[int, AnyPlant] = {}
        side.field.handshake.on_done = self._done.set

    async def prepare(self) -> None:
        self._plant = await asyncio.to_thread(self._setup.build)
        self.notes = self._plant.notes
        self.tick = self._setup.tick(self._plant, Timing())

    def release(self) -> None:
        """Nothing moves until `until` is called. The devices' first turn is at the scan of t = 0."""
        if self._side.field.handshake.devices:
            self._side.field.handshake.open(0, 0.0)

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

    async def keep(self, number: int) -> None:
        self._kept[number] = self._plant.copy()

    def forget(self, number: int) -> None:
        del self._kept[number]

    async def go_back(self, number: int, tick: Tick) -> None:
        self._plant, self.tick = self._kept[number].copy(), tick

    def check(self) -> None:
        """Nothing runs between the calls of `until`, so nothing can fail there."""

    def stop(self) -> None:
        self._stopped = True

    async def close(self) -> None:
        """Devices from outside get a moment in which to learn of the end."""
        field = self._side.field
        if field.handshake.phase is Phase.RUNNING:
            field.handshake.phase = Phase.ENDED
            field.publisher.announce()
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
        side, control = self._side, self._loop.control
        side.publish(truth, self._plant.take_events())
        if control:
            estimate = control.centre.estimator.estimate(scan := await self._fetch(control, truth))
            requests = control.centre.requests(scan, estimate)
            reports = await asyncio.to_thread(self._worker.run, requests) if requests else []
            control.conclude(truth.seq, truth, scan, estimate, reports)
        else:
            self._loop.witness.observe(truth.seq, side.scan, truth, None)
        if side.field.handshake.devices:
            side.field.handshake.open(truth.seq, truth.t)
            await self._wait_for_devices()
        for _ in range(TURNS if side.field.publisher.is_heard() else 1):
            await asyncio.sleep(0)

    async def _fetch(self, control: ControlSide, truth: Truth) -> Scan:
        """Nothing may be lost by chance, so a scan is published again until it has come through."""
        publisher = self._side.field.publisher
        for _ in range(ATTEMPTS):
            if scan := await control.acquisition.fetch(truth.seq, truth.t, publisher.sent, WAIT_S):
                return replace(scan, t=truth.t)  # the centre keeps its own time, whatever the RTUs' clocks say
            publisher.repeat()
        raise RigError(
            f"the scan of {truth.t:g} s did not come through in {ATTEMPTS * WAIT_S:g} s; is the MQTT broker there?"
        )

    async def _wait_for_devices(self) -> None:
        field, deadline = self._side.field, time.monotonic() + self._timeout_s
        handshake, announce = field.handshake, True
        while handshake.awaited and not self._stopped:
            self._loop.check_devices(handshake.awaited)
            if time.monotonic() > deadline:
                what = (
                    f"finished the scan of {handshake.t:g} s" if handshake.seq else "joined by the lockstep handshake"
                )
                raise DeviceError(f"device {min(handshake.awaited)} has not {what} in {self._timeout_s:g} s")
            if announce:
                field.publisher.announce()
            self._done.clear()
            announce = True
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(ANNOUNCE_EVERY_S):
                    await self._done.wait()
                announce = False
        self._loop.check_devices()

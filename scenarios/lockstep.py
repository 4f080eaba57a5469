"""The lockstep clock: the plant moves on only when the control centre has the last scan, so a run repeats exactly."""

from __future__ import annotations

import asyncio
import time
from dataclasses import replace

from ..emulator.pacer import Timing
from ..grid.errors import RigError
from ..grid.scans import Scan
from .loop import Loop
from .observation import Truth
from .plant_setup import Batch, PlantSetup
from .workers import InPlace

ATTEMPTS, WAIT_S = 15, 1.0


class LockstepClock:
    def __init__(self, loop: Loop, setup: PlantSetup) -> None:
        self._loop, self._setup = loop, setup
        self._worker, self._stopped = InPlace(setup.grid, loop.centre.board.checks), False

    async def prepare(self) -> None:
        self._plant = await asyncio.to_thread(self._setup.build)
        self.notes = self._plant.notes
        self.tick = self._setup.tick(self._plant, Timing())

    def release(self) -> None:
        """Nothing moves until `until` is called."""

    def schedule(self, batch: Batch) -> None:
        for t, action in batch:
            self._plant.schedule(t, action)

    async def until(self, t: float) -> None:
        loop, plant, setup = self._loop, self._plant, self._setup
        while plant.t < t - 1e-6 and not (self.tick.is_last or self._stopped):
            started = time.perf_counter() - self.tick.timing.wall_s
            await loop.send(loop.script.take_commands(plant.t))
            plant.advance(
                min(setup.steps_per_scan, setup.last_step - plant.steps) if setup.last_step else setup.steps_per_scan
            )
            tick = setup.tick(plant, Timing())
            if tick.is_scan:
                loop.publish(tick.truth, plant.take_happenings())
                estimate = loop.centre.estimator.estimate(scan := await self._fetch(tick.truth))
                requests = loop.centre.requests(scan, estimate)
                reports = await asyncio.to_thread(self._worker.run, requests) if requests else []
                loop.observe(tick.truth, scan, estimate, reports)
            self.tick = replace(tick, timing=Timing(plant.steps, wall_s=time.perf_counter() - started))

    def stop(self) -> None:
        self._stopped = True

    async def close(self) -> None:
        """There is nothing to end."""

    async def _fetch(self, truth: Truth) -> Scan:
        """Nothing may be lost, so a scan is published again until it has come through."""
        loop = self._loop
        speaking = loop.scenario.points.rtus.keys() - loop.script.silent(truth.t)
        for _ in range(ATTEMPTS):
            if scan := await loop.acquisition.fetch(truth.seq, truth.t, speaking, WAIT_S):
                return scan
            loop.publish_again()
        raise RigError(
            f"the scan of {truth.t:g} s did not come through in {ATTEMPTS * WAIT_S:g} s; is the MQTT broker there?"
        )

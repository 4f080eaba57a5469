"""An instructor's hold on a run: pausing it, changing its speed, and going back to a snapshot."""

from __future__ import annotations

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass, field, replace

from ...grid.errors import InputError
from ..definition.options import check_speed
from .clocks.clock import PlantClock
from .clocks.plant_setup import Tick
from .parts import RunParts

MOST_SNAPSHOTS = 20


@dataclass(frozen=True)
class Snapshot:
    number: int
    name: str
    t: float
    _tick: Tick = field(repr=False)
    _restorers: tuple[Callable[[], None], ...] = field(repr=False)


class Steering:
    """A run has one past. Going back undoes all that came after the snapshot, later snapshots and recording included.

    Only the scan counter on the wire goes on rising, so that no client takes the new scans for old ones. Each of
    `keepers` is called at a snapshot, and returns what puts its own state back.
    """

    def __init__(self, loop: RunParts, clock: PlantClock, speed: float) -> None:
        self._loop, self._clock, self._lock = loop, clock, asyncio.Lock()
        self.speed, self.paused, self._count = speed, False, 0
        self.snapshots: list[Snapshot] = []
        self.keepers: list[Callable[[], Callable[[], None]]] = [loop.checkpoint]

    async def pause(self) -> None:
        """The RTUs then mark their values stale."""
        async with self._lock:
            if not self.paused:
                await self._clock.pause()
                self.paused = True
                self._mark_stale()

    async def resume(self) -> None:
        async with self._lock:
            self.paused = False
            self._clock.resume()

    def set_speed(self, speed: float) -> None:
        check_speed(speed)
        self._clock.set_speed(speed)
        self.speed = speed

    async def snapshot(self, name: str = "") -> Snapshot:
        """Past `MOST_SNAPSHOTS`, the oldest but the first is forgotten."""
        async with self._standing():
            self._count += 1
            await self._clock.save_plant(self._count)
            tick, restorers = self._clock.tick, tuple(keep() for keep in self.keepers)
            self.snapshots.append(Snapshot(self._count, name, tick.truth.t, tick, restorers))
            if len(self.snapshots) > MOST_SNAPSHOTS:
                self._clock.forget_plant(self.snapshots.pop(1).number)
            return self.snapshots[-1]

    async def go_back(self, snapshot: Snapshot) -> None:
        async with self._standing():
            if snapshot.number not in (each.number for each in self.snapshots):
                raise InputError("that snapshot is no longer kept")
            while self.snapshots[-1].number > snapshot.number:
                self._clock.forget_plant(self.snapshots.pop().number)
            then, now = snapshot._tick, self._clock.tick
            truth = replace(then.truth, seq=now.truth.seq, undone=then.truth.undone + now.truth.seq - then.truth.seq)
            await self._clock.restore_plant(snapshot.number, replace(then, truth=truth, timing=now.timing))
            for restore in snapshot._restorers:
                restore()
            text = f"the run has gone back to here from {now.truth.t:g} s"
            self._loop.observer.log.write(snapshot.t, "scenario", text)
            self._mark_stale()

    def _mark_stale(self) -> None:
        assert self._loop.field_side is not None
        self._loop.field_side.mark_stale()

    @contextlib.asynccontextmanager
    async def _standing(self) -> AsyncIterator[None]:
        async with self._lock:
            await self._clock.pause()
            try:
                yield
            finally:
                if not self.paused:
                    self._clock.resume()

"""An instructor's controls of a run: pausing it, changing its speed, and going back to a snapshot."""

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

MAX_SNAPSHOTS = 20


@dataclass(frozen=True)
class Snapshot:
    """The whole state of a run at one scan, to which `Steering.go_back` can return."""

    number: int
    name: str
    t: float
    _tick: Tick = field(repr=False)
    _restorers: tuple[Callable[[], None], ...] = field(repr=False)


class Steering:
    """Pauses a run, sets its speed, and takes it back to a snapshot.

    A run has one past. Going back undoes all that came after the snapshot, later snapshots and recording included.

    Only the scan counter on the wire goes on rising, so that no client takes the new scans for old ones. Each of
    `checkpointers` is called at a snapshot, and returns a function that restores its own state.
    """

    def __init__(self, parts: RunParts, clock: PlantClock, speed: float) -> None:
        self._parts = parts
        self._clock = clock
        self._lock = asyncio.Lock()
        self.speed = speed
        self.paused = False
        self._last_number = 0
        self.snapshots: list[Snapshot] = []
        self.checkpointers: list[Callable[[], Callable[[], None]]] = [parts.checkpoint]

    async def pause(self) -> None:
        """Stop the plant. The RTUs then mark their values stale."""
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
        """Run at this multiple of the wall clock. A lockstep run refuses it."""
        check_speed(speed)
        self._clock.set_speed(speed)
        self.speed = speed

    async def snapshot(self, name: str = "") -> Snapshot:
        """Save the state of the run. Past `MAX_SNAPSHOTS`, the oldest but the first is forgotten."""
        async with self._while_paused():
            self._last_number += 1
            await self._clock.save_plant(self._last_number)
            tick = self._clock.tick
            restorers = tuple(checkpoint() for checkpoint in self.checkpointers)
            self.snapshots.append(Snapshot(self._last_number, name, tick.truth.t, _tick=tick, _restorers=restorers))
            if len(self.snapshots) > MAX_SNAPSHOTS:
                self._clock.forget_plant(self.snapshots.pop(1).number)
            return self.snapshots[-1]

    async def go_back(self, snapshot: Snapshot) -> None:
        """Restore the run to a snapshot. A paused run stays paused."""
        async with self._while_paused():
            if snapshot.number not in (saved.number for saved in self.snapshots):
                raise InputError("that snapshot is no longer kept")
            while self.snapshots[-1].number > snapshot.number:
                self._clock.forget_plant(self.snapshots.pop().number)
            then = snapshot._tick
            now = self._clock.tick
            undone_scans = then.truth.undone + now.truth.seq - then.truth.seq
            truth = replace(then.truth, seq=now.truth.seq, undone=undone_scans)
            await self._clock.restore_plant(snapshot.number, replace(then, truth=truth, timing=now.timing))
            for restore in snapshot._restorers:
                restore()
            text = f"the run has gone back to here from {now.truth.t:g} s"
            self._parts.observer.log.write(snapshot.t, "scenario", text)
            self._mark_stale()

    def _mark_stale(self) -> None:
        assert self._parts.field_side is not None
        self._parts.field_side.mark_stale()

    @contextlib.asynccontextmanager
    async def _while_paused(self) -> AsyncIterator[None]:
        """Hold the plant for the length of the block, and let it go on unless the instructor has paused it."""
        async with self._lock:
            await self._clock.pause()
            try:
                yield
            finally:
                if not self.paused:
                    self._clock.resume()

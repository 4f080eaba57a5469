"""What a rig needs of the clock that drives its run."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

from .plant_setup import Batch, Tick


def never_done() -> bool:
    """Return False. It is the `done` of a wait that only the time ends."""
    return False


class Clock(ABC):
    """Moves a run through time. `tick` is the last scan, and `notes` say what the plant had to assume."""

    tick: Tick
    notes: tuple[str, ...] = ()

    @abstractmethod
    async def prepare(self) -> None:
        """Build the plant, and take its scan of t = 0 as the first `tick`."""

    @abstractmethod
    def release(self) -> None:
        """Let time start, now that every connection is open."""

    @abstractmethod
    def schedule(self, batch: Batch) -> None:
        """Give the plant these timed actions."""

    @abstractmethod
    async def until(self, t: float, done: Callable[[], object]) -> None:
        """Return at the time `t`, at the end of the run, or as soon as `done` is true at a scan."""

    @abstractmethod
    def check(self) -> None:
        """Raise whatever has failed in the background."""

    @abstractmethod
    def stop(self) -> None:
        """Make `until` return, now and from now on."""

    @abstractmethod
    async def close(self) -> None:
        """End the clock's processes, threads and tasks."""


class PlantClock(Clock):
    """A clock with a plant, which an instructor can steer."""

    @abstractmethod
    async def pause(self) -> None:
        """Stop the plant, and return once every scan that it has taken has been dealt with."""

    @abstractmethod
    def resume(self) -> None: ...

    @abstractmethod
    def set_speed(self, speed: float) -> None: ...

    @abstractmethod
    async def save_plant(self, number: int) -> None:
        """Keep a copy of the paused plant under this number."""

    @abstractmethod
    def forget_plant(self, number: int) -> None: ...

    @abstractmethod
    async def restore_plant(self, number: int, tick: Tick) -> None:
        """Replace the paused plant by the copy under this number, whose last scan is `tick`."""

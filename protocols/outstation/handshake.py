"""The handshake by which devices under test take their turn in lockstep. Each protocol carries it in its own way."""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum

MAX_DEVICES = 16


class Phase(IntEnum):
    """The state of a lockstep run, as devices read it."""

    IDLE = 0
    RUNNING = 1
    ENDED = 2


class Handshake:
    """Tracks which devices have yet to finish the scan `seq`. The plant moves on when none is `awaited`.

    Devices are numbered from 1. `on_done` is called whenever one of them reports that it has finished this scan.
    """

    def __init__(self, devices: int = 0) -> None:
        self.devices = devices
        self.phase = Phase.IDLE
        self.seq = 0
        self.t = 0.0
        self.awaited: set[int] = set()
        self.on_done: Callable[[], None] | None = None

    def start_turn(self, seq: int, t: float) -> None:
        """Start the turn of a new scan, in which every device is awaited."""
        self.phase = Phase.RUNNING
        self.seq = seq
        self.t = t
        self.awaited = set(range(1, self.devices + 1))

    def mark_done(self, device: int, seq: int) -> None:
        """Record that a device has finished scan `seq`, unless that is not the current one.

        Only the low 16 bits are compared, which is all that a Modbus register holds.
        """
        if (seq - self.seq) % 2**16 == 0:
            self.awaited.discard(device)
            if self.on_done:
                self.on_done()

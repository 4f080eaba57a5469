"""How outside devices take their turn in lockstep. Each protocol has its own words for it."""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum

MAX_DEVICES = 16


class Phase(IntEnum):
    IDLE = 0
    RUNNING = 1
    ENDED = 2


class Handshake:
    """Devices are numbered from 1. The plant moves on when none is `awaited` for the scan `seq`."""

    def __init__(self, devices: int = 0) -> None:
        self.devices = devices
        self.phase, self.seq, self.t = Phase.IDLE, 0, 0.0
        self.awaited: set[int] = set()
        self.on_done: Callable[[], None] | None = None

    def open(self, seq: int, t: float) -> None:
        self.phase, self.seq, self.t = Phase.RUNNING, seq, t
        self.awaited = set(range(1, self.devices + 1))

    def finish(self, device: int, seq: int) -> None:
        """Only the low 16 bits count, which is all that a Modbus register holds."""
        if (seq - self.seq) % 2**16 == 0:
            self.awaited.discard(device)
            if self.on_done:
                self.on_done()

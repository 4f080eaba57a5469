"""What becomes of a message on a faulty link. There is no I/O here, and chance depends on the seed alone."""

from __future__ import annotations

import math
import random
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

# A message that is put out of order waits for this many scans, so that the next one passes it.
REORDERED_SCANS = 1.5


@dataclass(frozen=True)
class LinkFault:
    """Of every RTU and both protocols, unless one is named. Shares are from 0 to 1."""

    rtu: str | None = None
    protocol: str | None = None
    start_s: float = 0.0
    end_s: float = math.inf
    delay_s: float = 0.0
    jitter_s: float = 0.0
    loss: float = 0.0
    duplication: float = 0.0
    reordering: float = 0.0
    outage: bool = False
    exception: int | None = None
    exception_share: float = 1.0
    skew_s: float = 0.0


class LinkOutcome(NamedTuple):
    """Of a request and its reply, or of one message. `copies` is how many arrive; if none, the RTU may have `heard`."""

    heard: bool = True
    copies: int = 1
    delay_s: float = 0.0
    exception: int | None = None
    skew_s: float = 0.0


NO_FAULT = LinkOutcome()


class LinkFaults:
    def __init__(self, seed: int = 0, period_s: float = 0.1) -> None:
        self._seed, self.period_s = seed, period_s
        self.faults: list[LinkFault] = []
        self.active: list[LinkFault] = []

    @property
    def most_scans_late(self) -> int:
        return sum(math.ceil((f.delay_s + f.jitter_s) / self.period_s + REORDERED_SCANS) for f in self.active)

    def move_to(self, t: float) -> None:
        self.faults = [fault for fault in self.faults if t < fault.end_s - 1e-9]
        self.active = [fault for fault in self.faults if t >= fault.start_s - 1e-9]

    def fate(self, rtus: Collection[str], protocol: str, *key: object) -> LinkOutcome:
        """The same key meets the same fate. Faults that overlap add up."""
        faults = [f for f in self.active if f.protocol in (None, protocol) and (f.rtu is None or f.rtu in rtus)]
        if not faults:
            return NO_FAULT
        chance = random.Random(repr((self._seed, next(iter(rtus), ""), protocol, key))).random
        heard, copies, delay_s, exception, skew_s = NO_FAULT
        for fault in faults:
            lost, on_the_way_there, doubled, passed, refused, jitter = (chance() for _ in range(6))
            if fault.outage or lost < fault.loss:
                heard, copies = heard and not fault.outage and on_the_way_there >= 0.5, 0
            copies *= 2 if doubled < fault.duplication else 1
            delay_s += fault.delay_s + jitter * fault.jitter_s
            delay_s += REORDERED_SCANS * self.period_s * (passed < fault.reordering)
            exception = exception or (fault.exception if refused < fault.exception_share else None)
            skew_s += fault.skew_s
        return LinkOutcome(heard, min(copies, 2), delay_s, exception, skew_s)

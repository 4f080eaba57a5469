"""Faults of the communication links. There is no I/O here, and every random draw depends on the seed alone."""

from __future__ import annotations

import math
import random
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

# A message that is put out of order waits for this many scans, so that the next one passes it.
REORDERED_SCANS = 1.5
# So many of the exchanges that are lost are lost on the way to the RTU. The rest lose only their reply.
_SHARE_LOST_INBOUND = 0.5
_MAX_COPIES = 2
_TIME_TOLERANCE_S = 1e-9


@dataclass(frozen=True)
class LinkImpairment:
    """An impairment of the links from `start_s` to `end_s`.

    It affects every RTU and every protocol, unless one is named. `loss`, `duplication`, `reordering` and
    `exception_share` are shares of the messages, from 0 to 1. `skew_s` is the error of the RTU's clock.
    """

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
    """What the link does to one message, or to a request and its reply.

    `copies` is how many of the RTU's messages arrive. Even if none does, the request may have reached the RTU.
    """

    reaches_rtu: bool = True
    copies: int = 1
    delay_s: float = 0.0
    exception: int | None = None
    skew_s: float = 0.0


NO_FAULT = LinkOutcome()


class LinkFaults:
    """Holds the link faults of a run, and decides what those that are `active` do to each message."""

    def __init__(self, seed: int = 0, period_s: float = 0.1) -> None:
        self._seed = seed
        self.period_s = period_s
        self.faults: list[LinkImpairment] = []
        self.active: list[LinkImpairment] = []

    @property
    def max_delay_scans(self) -> int:
        """An upper bound on the number of scans by which the active faults can delay a message."""
        return sum(
            math.ceil((fault.delay_s + fault.jitter_s) / self.period_s + REORDERED_SCANS) for fault in self.active
        )

    def advance_to(self, t: float) -> None:
        """Drop the faults that have ended by this time, and activate those that have started."""
        self.faults = [fault for fault in self.faults if t < fault.end_s - _TIME_TOLERANCE_S]
        self.active = [fault for fault in self.faults if t >= fault.start_s - _TIME_TOLERANCE_S]

    def outcome(self, rtus: Collection[str], protocol: str, *key: object) -> LinkOutcome:
        """Return what happens to a message on the link of these RTUs.

        `key` identifies the message: the same key has the same outcome. Faults that overlap add up.
        """
        faults = [
            fault
            for fault in self.active
            if fault.protocol in (None, protocol) and (fault.rtu is None or fault.rtu in rtus)
        ]
        if not faults:
            return NO_FAULT
        draw = random.Random(repr((self._seed, next(iter(rtus), ""), protocol, key))).random
        reaches_rtu, copies, delay_s, exception, skew_s = NO_FAULT
        for fault in faults:
            # All six numbers are drawn for every fault, so that one setting does not change the draws of another.
            is_lost = draw() < fault.loss
            is_lost_inbound = draw() < _SHARE_LOST_INBOUND
            is_duplicated = draw() < fault.duplication
            is_reordered = draw() < fault.reordering
            is_rejected = draw() < fault.exception_share
            jitter_s = draw() * fault.jitter_s
            if fault.outage or is_lost:
                copies = 0
                if fault.outage or is_lost_inbound:
                    reaches_rtu = False
            if is_duplicated:
                copies *= 2
            delay_s += fault.delay_s + jitter_s
            if is_reordered:
                delay_s += REORDERED_SCANS * self.period_s
            if is_rejected and not exception:
                exception = fault.exception
            skew_s += fault.skew_s
        return LinkOutcome(reaches_rtu, min(copies, _MAX_COPIES), delay_s, exception, skew_s)

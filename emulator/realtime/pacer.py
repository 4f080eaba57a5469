"""Holding steps to the wall clock, and counting how well that went."""

from __future__ import annotations

import gc
import math
import sys
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...grid.runtime.memory import release_large_blocks

# Lateness is counted in bins 2 % wide, from a microsecond up, so that memory stays flat in a run of any length.
_FIRST_BIN_S, _BIN_RATIO, _BINS = 1e-6, 1.02, 1200


def tune_for_latency() -> None:
    """For a whole process, once it has started.

    A full collection of the start-up's objects takes longer than a scan, and a thread may keep the GIL for a step.
    """
    release_large_blocks()
    gc.collect()
    gc.freeze()
    sys.setswitchinterval(0.0002)


class Timing(NamedTuple):
    """A step's lateness runs from when it was due to when it was done. An overrun is a lateness of over one step."""

    steps: int = 0
    overruns: int = 0
    p50_s: float = 0.0
    p99_s: float = 0.0
    max_s: float = 0.0
    wall_s: float = 0.0


class Pacer:
    """Step k is due at start + k * period. Only `restart` moves the start, so late steps catch up with no drift."""

    def __init__(
        self,
        period_s: float,
        clock: Callable[[], float] = time.perf_counter,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self._period, self._clock, self._sleep = period_s, clock, sleep
        self._counts = np.zeros(_BINS, np.int64)
        self._steps = self._overruns = 0
        self._worst = 0.0
        self._first = self._start = self._last = clock()

    def restart(self, period_s: float) -> None:
        """After a pause, or for another speed: the next step is due one period from now."""
        self._period, self._start = period_s, self._clock() - self._steps * period_s

    def wait(self, most_s: float = math.inf) -> bool:
        """Sleep until the next step is due, or else for `most_s`. Return whether it is due."""
        while (ahead := self._start + (self._steps + 1) * self._period - self._clock()) > 0:
            self._sleep(min(ahead, most_s))
            if ahead > most_s:
                return False
        return True

    def done(self) -> None:
        self._steps += 1
        self._last = self._clock()
        late = self._last - self._start - self._steps * self._period
        self._overruns += late > self._period
        self._worst = max(self._worst, late)
        self._counts[min(math.ceil(math.log(max(late / _FIRST_BIN_S, 1), _BIN_RATIO)), _BINS - 1)] += 1

    def timing(self) -> Timing:
        bins = np.searchsorted(self._counts.cumsum(), [0.5 * self._steps, 0.99 * self._steps]).tolist()
        p50, p99 = (min(_FIRST_BIN_S * _BIN_RATIO**k, self._worst) for k in bins)
        return Timing(self._steps, self._overruns, p50, p99, self._worst, self._last - self._first)

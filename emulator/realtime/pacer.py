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
_FIRST_BIN_S = 1e-6
_BIN_RATIO = 1.02
_BINS = 1200
_GIL_SWITCH_INTERVAL_S = 0.0002


def tune_for_latency() -> None:
    """Shorten the pauses that Python causes in this process. Call it once the process has started up.

    A full collection of the start-up's objects takes longer than a scan, and a thread may keep the GIL for a step.
    """
    release_large_blocks()
    gc.collect()
    gc.freeze()
    sys.setswitchinterval(_GIL_SWITCH_INTERVAL_S)


class Timing(NamedTuple):
    """The statistics of how late the steps were.

    A step's lateness runs from when it was due to when it was done. An overrun is a lateness of over one step.
    """

    steps: int = 0
    overruns: int = 0
    p50_s: float = 0.0
    p99_s: float = 0.0
    max_s: float = 0.0
    wall_s: float = 0.0


class Pacer:
    """Waits for each step's deadline, and records how late the step was.

    Step k is due at origin + k * period. Only `restart` moves the origin, so late steps catch up with no drift.
    """

    def __init__(
        self,
        period_s: float,
        clock: Callable[[], float] = time.perf_counter,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self._period_s = period_s
        self._clock = clock
        self._sleep = sleep
        self._histogram = np.zeros(_BINS, np.int64)
        self._steps = 0
        self._overruns = 0
        self._max_late_s = 0.0
        self._began_s = clock()
        self._origin_s = self._began_s
        self._last_done_s = self._began_s

    def restart(self, period_s: float) -> None:
        """Make the next step due one period from now, after a pause or for another speed."""
        self._period_s = period_s
        self._origin_s = self._clock() - self._steps * period_s

    def wait(self, max_sleep_s: float = math.inf) -> bool:
        """Sleep until the next step is due, or else for `max_sleep_s`. Return whether it is due."""
        while (ahead_s := self._origin_s + (self._steps + 1) * self._period_s - self._clock()) > 0:
            self._sleep(min(ahead_s, max_sleep_s))
            if ahead_s > max_sleep_s:
                return False
        return True

    def done(self) -> None:
        """Record that a step has just been finished."""
        self._steps += 1
        self._last_done_s = self._clock()
        late_s = self._last_done_s - self._origin_s - self._steps * self._period_s
        if late_s > self._period_s:
            self._overruns += 1
        self._max_late_s = max(self._max_late_s, late_s)
        bin_index = math.ceil(math.log(max(late_s / _FIRST_BIN_S, 1), _BIN_RATIO))
        self._histogram[min(bin_index, _BINS - 1)] += 1

    def timing(self) -> Timing:
        bins = np.searchsorted(self._histogram.cumsum(), [0.5 * self._steps, 0.99 * self._steps]).tolist()
        p50_s, p99_s = (min(_FIRST_BIN_S * _BIN_RATIO**k, self._max_late_s) for k in bins)
        return Timing(
            steps=self._steps,
            overruns=self._overruns,
            p50_s=p50_s,
            p99_s=p99_s,
            max_s=self._max_late_s,
            wall_s=self._last_done_s - self._began_s,
        )

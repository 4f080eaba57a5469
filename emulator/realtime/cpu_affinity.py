"""A core of its own for a large paced plant that can have no real-time priority. It is only for Linux."""

from __future__ import annotations

import contextlib
import os
import sys
from typing import NamedTuple

from .priority import may_be_real_time

# From the first, the plant gets a core. Below the second its steps are so short that the estimator may share it.
LARGE_BUSES, SHARED_BELOW_BUSES = 1000, 5000


class DedicatedCore(NamedTuple):
    """On a shared core, Linux lets even a thread of the idle class run for a whole tick now and then, in mid-step.

    Each method moves the calling thread, and so those that it starts later. With no `plant` core, none does anything.
    """

    plant: frozenset[int] = frozenset()
    others: frozenset[int] = frozenset()
    is_shared: bool = False

    @classmethod
    def of(cls, buses: int) -> DedicatedCore:
        """The core follows the process's number, so that two runs need not choose the same."""
        if sys.platform != "linux" or buses < LARGE_BUSES or may_be_real_time():
            return cls()
        cores = sorted(os.sched_getaffinity(0))
        core = cores.pop(os.getpid() % len(cores))
        return cls(frozenset([core]), frozenset(cores), buses < SHARED_BELOW_BUSES) if cores else cls()

    def take(self) -> None:
        _move_to(self.plant)

    def keep_off(self) -> None:
        _move_to(self.others)

    def come_back(self) -> None:
        _move_to(self.plant | self.others)

    def share(self) -> None:
        if self.is_shared:
            self.come_back()


def _move_to(cores: frozenset[int]) -> None:
    if cores:
        with contextlib.suppress(OSError):
            os.sched_setaffinity(0, cores)

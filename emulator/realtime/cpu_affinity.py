"""A core of its own for a large paced plant that can have no real-time priority. It is only for Linux."""

from __future__ import annotations

import contextlib
import os
import sys
from typing import NamedTuple

from .priority import may_be_real_time

# From this size, the plant gets a core.
LARGE_BUSES = 1000
# Below this size its steps are so short that the estimator may share that core.
SHARED_BELOW_BUSES = 5000


class DedicatedCore(NamedTuple):
    """Divides the processor's cores between the plant and everything else.

    On a shared core, Linux lets even a thread of the idle class run for a whole tick now and then, in mid-step. Each
    method moves the calling thread, and so those that it starts later. With no `plant` core, none does anything.
    """

    plant: frozenset[int] = frozenset()
    others: frozenset[int] = frozenset()
    is_shared: bool = False

    @classmethod
    def of(cls, buses: int) -> DedicatedCore:
        """Choose a core for a plant of this size, by the process's id, so that two runs need not choose alike."""
        if sys.platform != "linux" or buses < LARGE_BUSES or may_be_real_time():
            return cls()
        cores = sorted(os.sched_getaffinity(0))
        core = cores.pop(os.getpid() % len(cores))
        if not cores:
            return cls()
        return cls(plant=frozenset([core]), others=frozenset(cores), is_shared=buses < SHARED_BELOW_BUSES)

    def move_to_plant_core(self) -> None:
        """Run on the plant's core alone."""
        _move_to(self.plant)

    def move_off_plant_core(self) -> None:
        """Run on any core but the plant's."""
        _move_to(self.others)

    def use_all_cores(self) -> None:
        """Run on all cores again."""
        _move_to(self.plant | self.others)

    def use_all_cores_if_shared(self) -> None:
        """Run on all cores if the plant is small enough to share its own."""
        if self.is_shared:
            self.use_all_cores()


def _move_to(cores: frozenset[int]) -> None:
    if cores:
        with contextlib.suppress(OSError):
            os.sched_setaffinity(0, cores)

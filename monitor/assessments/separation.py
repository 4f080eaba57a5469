"""Detects what the relays open during a contingency, beyond the contingency itself, and whether the system splits."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...grid.arrays import Bools, Ints
from ...grid.topology import Topology


class Separation(NamedTuple):
    """The breakers that protection has `opened`, and their effect.

    `splits` says that a bus or a generator is cut off, and `parts_generators` that generators are separated from each
    other.
    """

    opened: tuple[str, ...] = ()
    splits: bool = False
    parts_generators: bool = False


class SeparationWatch:
    """Follows the breakers during a simulation, and keeps the outcome in `separation`.

    `planned` is the topology that the contingency leaves by itself, and `judged` are the generators that it leaves
    running.
    """

    def __init__(self, planned: Topology, judged: Ints) -> None:
        grid = planned.grid
        self._planned = planned
        self._judged = judged
        self._buses = np.flatnonzero(planned.live[planned.bus_node] & ~grid.internal)
        self._open = np.zeros(len(grid.yards.breakers), np.bool_)
        self.separation = Separation()

    def update(self, closed: Bools) -> None:
        """Take the present positions of the switches. A separation stays on record even if the breakers close again."""
        planned = self._planned
        so_far = self.separation
        is_open = (planned.closed & ~closed)[: len(self._open)]
        if np.array_equal(is_open, self._open):
            return
        self._open = is_open
        now = Topology(planned.grid, planned.closed & closed, planned.removed_terminals)
        buses_split = _are_separated(*(topology.island[topology.bus_node[self._buses]] for topology in (planned, now)))
        generators_split = _are_separated(
            *(topology.island[topology.generator_node[self._judged]] for topology in (planned, now))
        )
        self.separation = Separation(
            tuple(dict.fromkeys((*so_far.opened, *(planned.grid.switches[k] for k in np.flatnonzero(is_open))))),
            so_far.splits or buses_split or generators_split,
            so_far.parts_generators or generators_split,
        )


def _are_separated(island_before: Ints, island_now: Ints) -> bool:
    """Return whether any two members that shared an island are now in different ones."""
    before = island_before.tolist()
    return len(set(zip(before, island_now.tolist(), strict=True))) > len(set(before))

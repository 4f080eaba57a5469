"""What the relays open during a contingency, beyond the contingency itself, and whether that splits the system."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...grid.arrays import Bools, Ints
from ...grid.topology import Topology


class Separation(NamedTuple):
    """With the `opened` breakers, a bus or a generator may be cut off, or generators may be parted from each other."""

    opened: tuple[str, ...] = ()
    splits: bool = False
    parts_generators: bool = False


class SeparationWatch:
    """`planned` is what the contingency leaves by itself, and `judged` are the generators that it leaves running."""

    def __init__(self, planned: Topology, judged: Ints) -> None:
        grid = planned.grid
        self._planned, self._judged = planned, judged
        self._buses = np.flatnonzero(planned.live[planned.bus_node] & ~grid.internal)
        self._open = np.zeros(len(grid.yards.breakers), np.bool_)
        self.found = Separation()

    def look(self, closed: Bools) -> None:
        """At these positions of the switches. What has been found stays, also when the breakers close again."""
        planned, found = self._planned, self.found
        is_open = (planned.closed & ~closed)[: len(self._open)]
        if np.array_equal(is_open, self._open):
            return
        self._open, now = is_open, Topology(planned.grid, planned.closed & closed, planned.out)
        buses = _are_parted(*(each.island[each.bus_node[self._buses]] for each in (planned, now)))
        generators = _are_parted(*(each.island[each.generator_node[self._judged]] for each in (planned, now)))
        self.found = Separation(
            tuple(dict.fromkeys((*found.opened, *(planned.grid.switches[k] for k in np.flatnonzero(is_open))))),
            found.splits or buses or generators,
            found.parts_generators or generators,
        )


def _are_parted(island_before: Ints, island_now: Ints) -> bool:
    before = island_before.tolist()
    return len(set(zip(before, island_now.tolist(), strict=True))) > len(set(before))

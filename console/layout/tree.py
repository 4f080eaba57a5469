"""The schematic of a feeder: trunks run across the page, and each lateral leaves its line at a right angle.

Places are complex numbers. No two branches of the tree cross, since each lateral gets a box of its own.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ...grid.arrays import Bools, Complexes, Ints, components

# A lateral of a trunk is another trunk, in a row of its own, if it has this share of the buses that the first trunk
# still feeds, and this share of all the buses. The second share is held between the two counts below.
TRUNK_SHARE_OF_REST = 0.3
TRUNK_SHARE_OF_ALL = 0.05
MIN_TRUNK_BUSES = 5
MAX_TRUNK_BUSES = 200
ROW_GAP = 1.5
# The two sides of a line that runs to the right.
ABOVE = -1
BELOW = 1


class Tree(NamedTuple):
    """A spanning tree of a feeder's buses. In `order`, each bus comes after its parent. A root has the parent -1."""

    order: list[int]
    parent: list[int]
    phase_counts: list[int]


class Places(NamedTuple):
    """The place of each bus, and the `tap` at which the branch to it leaves its parent.

    A parent with taps beside its own place is drawn as a busbar.
    """

    bus: Complexes
    tap: Complexes


class _Box(NamedTuple):
    """How far a line with all its laterals reaches from its first bus: ahead, and to each side."""

    ahead: float
    sides: dict[int, float]


def spanning_tree(count: int, pairs: Ints, is_open: Bools, sources: Ints, phase_counts: Ints) -> Tree:
    """Return the tree of shortest paths from the sources. It takes an open switch only to what nothing else reaches.

    `pairs` has the two buses of each branch. A part without a source has its first bus for a root.
    """
    part = components(count, *pairs.T)
    first_buses = np.unique(part, return_index=True)[1]
    roots = np.r_[sources, first_buses[~np.isin(part[first_buses], part[sources])]]
    # Of parallel branches only one is used, and that is a closed one if there is any.
    closed_first = np.argsort(is_open, kind="stable")
    pair_keys = np.sort(pairs[closed_first], 1) @ [count, 1]
    used = closed_first[np.unique(pair_keys, return_index=True)[1]]
    near, far = pairs[used].T.astype(np.int32)
    graph = csr_array((np.where(is_open[used], float(count), 1.0), (near, far)), (count, count))
    distance, parent, _ = dijkstra(
        graph, directed=False, indices=np.unique(roots), return_predecessors=True, min_only=True
    )
    return Tree(np.argsort(distance, kind="stable").tolist(), np.maximum(parent, -1).tolist(), phase_counts.tolist())


def schematic(tree: Tree) -> Places:
    """Return the places of a tree's schematic, in which a bus is at least 1 from any other."""
    lines = _Lines(tree)
    boxes: dict[int, _Box] = {}
    for bus in reversed(tree.order):
        starts_a_line = tree.parent[bus] < 0 or lines.next_bus[tree.parent[bus]] != bus
        if starts_a_line:
            boxes[bus] = lines.lay_out(bus, boxes)
    count = len(tree.order)
    place = [0j] * count
    tap = [0j] * count
    heading = [1 + 0j] * count
    top = 0.0
    for bus in tree.order:
        parent = tree.parent[bus]
        if parent < 0:
            place[bus] = 1j * (top + boxes[bus].sides[ABOVE])
            tap[bus] = place[bus]
            top += sum(boxes[bus].sides.values()) + ROW_GAP
        else:
            tap[bus] = place[parent] + heading[parent] * lines.tap_offset[bus]
            place[bus] = tap[bus] + heading[parent] * lines.step[bus]
            heading[bus] = heading[parent] * lines.turn[bus]
    return Places(np.array(place), np.array(tap))


class _Lines:
    """Splits a tree into straight lines, and places each bus as its parent sees it when heading along the real axis.

    A line goes on to the `next_bus`, which is the child with most phases, and of those the one that feeds most. The
    branch to a bus leaves the parent's busbar at `tap_offset` and covers `step`. The heading then changes by `turn`.
    """

    def __init__(self, tree: Tree) -> None:
        count = len(tree.order)
        self._buses_fed = [1] * count
        self._children: list[list[int]] = [[] for _ in range(count)]
        for bus in reversed(tree.order):
            parent = tree.parent[bus]
            if parent >= 0:
                self._buses_fed[parent] += self._buses_fed[bus]
                self._children[parent].append(bus)
        self.next_bus = [
            max(children, key=lambda child: (tree.phase_counts[child], self._buses_fed[child]), default=-1)
            for children in self._children
        ]
        self.tap_offset = [0.0] * count
        self.step = [1 + 0j] * count
        self.turn = [1 + 0j] * count
        self._trunks = {trunk for root in range(count) if tree.parent[root] < 0 for trunk in self._find_trunks(root)}

    def lay_out(self, first: int, boxes: dict[int, _Box]) -> _Box:
        """Place the line that starts at the bus `first`, and return its box. `boxes` has those of its laterals.

        No lateral reaches back to the line that this one leaves.
        """
        start = 1.0 if first in self._trunks else 0.0
        # On each side: from where along the line there is room, and how far out the laterals reach.
        free_from = {ABOVE: start, BELOW: start}
        reach = {ABOVE: 0.0, BELOW: 0.0}
        busbar_end = -1.0
        trunk_taps: list[tuple[int, float]] = []
        for bus in self._line(first):
            # Any bus but the first lies at the tap of its first lateral.
            bus_at = 0.0 if bus == first else None
            previous_end = busbar_end
            busbar_end += 1
            for child in self._laterals(bus):
                is_trunk = child in self._trunks
                widths = {ABOVE: 0.0, BELOW: 0.0} if is_trunk else boxes[child].sides
                side = BELOW if is_trunk else _side_with_room(free_from, widths, busbar_end)
                tap_at = max(free_from[side] + widths[side], previous_end + 1 if bus_at is None else bus_at)
                if bus_at is None:
                    bus_at = tap_at
                busbar_end = max(busbar_end, tap_at)
                free_from[side] = tap_at + widths[-side] + 1
                self.tap_offset[child] = tap_at - bus_at
                if is_trunk:
                    trunk_taps.append((child, tap_at))
                else:
                    self.step[child] = side * 1j
                    self.turn[child] = side * 1j
                    reach[side] = max(reach[side], 1 + boxes[child].ahead)
            if bus_at is None:
                bus_at = busbar_end
            if bus != first:
                self.step[bus] = complex(bus_at - previous_end)
            if self.next_bus[bus] >= 0:
                self.tap_offset[self.next_bus[bus]] = busbar_end - bus_at
        ahead = max(busbar_end, free_from[ABOVE] - 1, free_from[BELOW] - 1)
        # The last trunk takes the nearest row, so that the branches down to the others do not cross it.
        for child, tap_at in reversed(trunk_taps):
            box = boxes[child]
            self.step[child] = 1j * (reach[BELOW] + ROW_GAP + box.sides[ABOVE])
            reach[BELOW] = self.step[child].imag + box.sides[BELOW]
            ahead = max(ahead, tap_at + box.ahead)
        return _Box(ahead, reach)

    def _find_trunks(self, root: int) -> list[int]:
        """Return the first bus of each lateral of the root's line that is large enough for a row of its own."""
        min_buses = min(max(TRUNK_SHARE_OF_ALL * self._buses_fed[root], MIN_TRUNK_BUSES), MAX_TRUNK_BUSES)
        return [
            child
            for bus in self._line(root)
            for child in self._laterals(bus)
            if self._buses_fed[child] >= max(TRUNK_SHARE_OF_REST * self._buses_fed[self.next_bus[bus]], min_buses)
        ]

    def _line(self, first: int) -> list[int]:
        line = [first]
        while self.next_bus[line[-1]] >= 0:
            line.append(self.next_bus[line[-1]])
        return line

    def _laterals(self, bus: int) -> list[int]:
        return [child for child in reversed(self._children[bus]) if child != self.next_bus[bus]]


def _side_with_room(free_from: dict[int, float], widths: dict[int, float], busbar_end: float) -> int:
    """Return the side on which a lateral lengthens the busbar least, or else the side that is free first."""
    return min((ABOVE, BELOW), key=lambda side: (max(free_from[side] + widths[side], busbar_end), free_from[side]))

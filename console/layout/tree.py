"""A feeder's schematic: trunks run across the page, and each lateral leaves its line at a right angle.

Places are complex numbers. No two branches of the tree cross, since each lateral gets a box of its own.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ...grid.arrays import Bools, Complexes, Ints, components

# A lateral of a trunk is another trunk, in a row of its own, if it has these shares of the buses that the first still
# feeds and of the whole. The second share counts as from so many buses to so many.
OF_REST, OF_WHOLE, TRUNK_BUSES = 0.3, 0.05, (5, 200)
ROW_GAP = 1.5


class Tree(NamedTuple):
    """In `order`, each bus comes after its parent. A root has the parent -1."""

    order: list[int]
    parent: list[int]
    phases: list[int]


class Places(NamedTuple):
    """The branch to each bus leaves its parent at `tap`. A parent with taps beside its own place is drawn as a bar."""

    bus: Complexes
    tap: Complexes


class _Box(NamedTuple):
    """How far a line with all its laterals reaches from its first bus: ahead, and to each side."""

    ahead: float
    sides: dict[int, float]


def spanning_tree(count: int, pairs: Ints, is_open: Bools, sources: Ints, phases: Ints) -> Tree:
    """It takes an open switch only to buses that nothing else reaches."""
    part = components(count, *pairs.T)
    first = np.unique(part, return_index=True)[1]
    roots = np.r_[sources, first[~np.isin(part[first], part[sources])]]
    by_state = np.argsort(is_open, kind="stable")
    kept = by_state[np.unique(np.sort(pairs[by_state], 1) @ [count, 1], return_index=True)[1]]
    near, far = pairs[kept].T.astype(np.int32)
    graph = csr_array((np.where(is_open[kept], float(count), 1.0), (near, far)), (count, count))
    distance, parent, _ = dijkstra(graph, False, np.unique(roots), return_predecessors=True, min_only=True)
    return Tree(np.argsort(distance, kind="stable").tolist(), np.maximum(parent, -1).tolist(), phases.tolist())


def tidy(tree: Tree) -> Places:
    """A bus is at least 1 from any other."""
    lines, count = _Lines(tree), len(tree.order)
    boxes: dict[int, _Box] = {}
    for first in reversed(tree.order):
        if tree.parent[first] < 0 or lines.next[tree.parent[first]] != first:
            boxes[first] = lines.lay_out(first, boxes)
    bus, tap, heading, top = [0j] * count, [0j] * count, [1 + 0j] * count, 0.0
    for k in tree.order:
        if (parent := tree.parent[k]) < 0:
            bus[k] = tap[k] = 1j * (top + boxes[k].sides[-1])
            top += sum(boxes[k].sides.values()) + ROW_GAP
        else:
            tap[k] = bus[parent] + heading[parent] * lines.along_bar[k]
            bus[k], heading[k] = tap[k] + heading[parent] * lines.step[k], heading[parent] * lines.turn[k]
    return Places(np.array(bus), np.array(tap))


class _Lines:
    """A line goes on to the child with most phases, and then to that which feeds most.

    Each bus is placed as its parent sees it, heading along 1.
    """

    def __init__(self, tree: Tree) -> None:
        count = len(tree.order)
        self._size, self._children = [1] * count, [list[int]() for _ in range(count)]
        for k in reversed(tree.order):
            if (parent := tree.parent[k]) >= 0:
                self._size[parent] += self._size[k]
                self._children[parent].append(k)
        self.next = [max(own, key=lambda k: (tree.phases[k], self._size[k]), default=-1) for own in self._children]
        self.along_bar, self.step, self.turn = [0.0] * count, [1 + 0j] * count, [1 + 0j] * count
        self._trunks = {
            child
            for root in range(count)
            if tree.parent[root] < 0
            for k in self._line(root)
            for child in self._laterals(k)
            if self._size[child] >= OF_REST * self._size[self.next[k]]
            and self._size[child] >= min(max(OF_WHOLE * self._size[root], TRUNK_BUSES[0]), TRUNK_BUSES[1])
        }

    def lay_out(self, first: int, boxes: dict[int, _Box]) -> _Box:
        """The boxes of its laterals are known. None reaches back to the line that this one leaves."""
        start = 1.0 if first in self._trunks else 0.0
        free, reach, end = {-1: start, 1: start}, {-1: 0.0, 1: 0.0}, -1.0
        trunks: list[tuple[int, float]] = []
        for k in self._line(first):
            at = 0.0 if k == first else None
            last_end, end = end, end + 1
            for child in self._laterals(k):
                is_trunk = child in self._trunks
                sides = {-1: 0.0, 1: 0.0} if is_trunk else boxes[child].sides
                side = 1 if is_trunk else min((-1, 1), key=lambda s: (max(free[s] + sides[s], end), free[s]))
                spot = max(free[side] + sides[side], last_end + 1 if at is None else at)
                at = spot if at is None else at
                end, free[side], self.along_bar[child] = max(end, spot), spot + sides[-side] + 1, spot - at
                if is_trunk:
                    trunks.append((child, spot))
                else:
                    self.step[child] = self.turn[child] = side * 1j
                    reach[side] = max(reach[side], 1 + boxes[child].ahead)
            at = end if at is None else at
            if k != first:
                self.step[k] = complex(at - last_end)
            if self.next[k] >= 0:
                self.along_bar[self.next[k]] = end - at
        ahead = max(end, free[-1] - 1, free[1] - 1)
        for child, spot in reversed(trunks):
            box = boxes[child]
            self.step[child] = 1j * (reach[1] + ROW_GAP + box.sides[-1])
            reach[1], ahead = self.step[child].imag + box.sides[1], max(ahead, spot + box.ahead)
        return _Box(ahead, reach)

    def _line(self, first: int) -> list[int]:
        line = [first]
        while self.next[line[-1]] >= 0:
            line.append(self.next[line[-1]])
        return line

    def _laterals(self, k: int) -> list[int]:
        return [child for child in reversed(self._children[k]) if child != self.next[k]]

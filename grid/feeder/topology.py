"""A feeder at one position of its switches: what is live, and the order in which its nodes are swept."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import depth_first_order, minimum_spanning_tree

from ..arrays import Bools, Floats, Ints, components
from ..sparse.block_lu import slots
from ..sparse.pattern import Pattern, analyse, elimination_rank

if TYPE_CHECKING:
    from .model import Feeder

# With more loops than this, an order of least degree fills less than that of the tree.
MOST_LOOPS = 40
# A dead conductor beside live ones is held near earth by this admittance. A neutral has a far smaller one.
DEAD_LEAK_PU, NEUTRAL_LEAK_PU = 1e-4, 1e-9


def conducting(feeder: Feeder, closed: Bools) -> Bools:
    """Which of the elements' links are."""
    return ~np.isin(
        feeder.elements.of_end[feeder.elements.links[:, 0]], feeder.elements.switches.start + np.flatnonzero(~closed)
    )


def tree_order(feeder: Feeder, links: Bools) -> tuple[Ints, Ints, int]:
    """The buses that these links join to a source, from the leaves to the roots; each bus's parent; and the loops.

    A loop is cut at its weakest branch. A bus with no parent has -1.
    """
    elements, count = feeder.elements, len(feeder.buses)
    near, far = elements.links[links].T
    a, b = np.sort([feeder.end_bus[near], feeder.end_bus[far]], 0)
    element = elements.of_end[near]
    strength = np.abs(elements.y[elements.first_entry[element]])
    roots = np.unique(feeder.end_bus[feeder.source_ends])
    a, b, weight = (
        np.r_[a, roots],
        np.r_[b, np.full(len(roots), count)],
        np.r_[1 + 1 / (1e-3 + strength), 0.5 + 0 * roots],
    )
    pairs = np.unique(a * (count + 1) + b, return_index=True)[1]
    pairs = pairs[a[pairs] != b[pairs]]
    graph = csr_array((weight[pairs], (a[pairs].astype(np.int32), b[pairs].astype(np.int32))), (count + 1, count + 1))
    order, parent = depth_first_order(minimum_spanning_tree(graph), count, directed=False)
    loops = int((parent[a[pairs]] >= 0).sum()) - (len(order) - 1)
    return order[:0:-1].astype(np.int64), np.where((parent < 0) | (parent == count), -1, parent)[:-1], loops


class Topology:
    """Only the buses in `order` are solved. `nodes` has their nodes in that order, and `place` each node's place in it.

    A place of -1 is that of earth and of all that is left out, and indexes the last entry of an array, which is zero.
    Eliminating from the leaves first is a backward sweep. It also never subtracts the huge admittance of a switch from
    anything but itself.
    """

    def __init__(self, feeder: Feeder, closed: Bools) -> None:
        elements, count = feeder.elements, len(feeder.node_bus)
        self.feeder, self.closed = feeder, closed
        is_on = np.ones(len(elements), np.bool_)
        is_on[elements.switches] = closed
        links = conducting(feeder, closed)
        self.tree, self.parent, self.loops = tree_order(feeder, links)
        self.order = self.tree
        if self.loops > MOST_LOOPS:
            rank = elimination_rank(len(feeder.buses), *feeder.end_bus[elements.links[links]].T)
            self.order = self.tree[np.argsort(rank[self.tree])]
        self.rank = np.full(len(feeder.buses), -1)
        self.rank[self.order] = np.arange(len(self.order))
        solved = np.flatnonzero(self.rank[feeder.node_bus] >= 0)
        self.nodes: Ints = solved[np.argsort(self.rank[feeder.node_bus[solved]], kind="stable")]
        self.place = np.full(count + 1, -1)
        self.place[self.nodes] = np.arange(len(self.nodes))
        self.end_place: Ints = np.where(is_on[elements.of_end], self.place[feeder.end_node], -1)

        self.live = self._live(elements.links[links]) & (self.place[:-1] >= 0)
        self.leak: Floats = np.where(self.nodes < feeder.shown, DEAD_LEAK_PU, NEUTRAL_LEAK_PU) * ~self.live[self.nodes]
        fed = np.r_[self.live | (np.arange(count) >= feeder.shown), True][feeder.leg_nodes]
        self.leg_live: Bools = fed.all(1) & np.r_[self.live, False][feeder.leg_nodes].any(1)
        self.leg_place: Ints = np.where(self.leg_live[:, None], self.place[feeder.leg_nodes], -1)

    def __deepcopy__(self, _: object) -> Topology:
        return self

    def entries(self) -> tuple[Ints, Ints, Ints]:
        """Each term of the currents that can flow: its end, its entry, and the place of its voltage."""
        ends = np.flatnonzero(self.end_place >= 0)
        which, entry, other = self.feeder.elements.entries(ends)
        return ends[which], entry, self.end_place[other]

    @cached_property
    def edges(self) -> tuple[Ints, Ints]:
        """The pairs of places that an element, a leg or a fault can join."""
        end, _, column = self.entries()
        row, phases = self.end_place[end], self.place[self.feeder.phase_nodes]
        across = np.r_[self.leg_place, phases[:, :2], phases[:, 1:], phases[:, ::2]]
        across = across[(across >= 0).all(1)]
        return np.r_[row[row < column], across[:, 0]], np.r_[column[row < column], across[:, 1]]

    @cached_property
    def pattern(self) -> Pattern:
        return analyse(len(self.nodes), *self.edges)

    @cached_property
    def slots(self) -> tuple[Ints, Ints]:
        """Where each entry goes among the values of the factors, or -1; and the same for the legs."""
        (end, entry, column), found = self.entries(), np.full(len(self.feeder.elements.y), -1)
        found[entry] = slots(self.pattern, self.end_place[end], column)
        return found, self.slots_across(self.leg_place)

    def slots_across(self, pairs: Ints) -> Ints:
        """For admittances from a to b: those of all (a, a), then (b, b), (a, b) and (b, a)."""
        rows, columns = pairs.T[[0, 1, 0, 1]].ravel(), pairs.T[[0, 1, 1, 0]].ravel()
        return np.where((rows < 0) | (columns < 0), -1, slots(self.pattern, rows, columns)) if len(pairs) else rows

    def feeds(self, near: int, far: int) -> bool:
        """Whether one bus is fed straight from another."""
        return bool(self.parent[far] == near)

    def _live(self, links: Ints) -> Bools:
        """Voltage passes along conductors, and between phases through windings and loads; not by way of a neutral."""
        feeder = self.feeder
        pairs = feeder.end_node[links]
        is_phase = feeder.is_phase
        pairs = pairs[
            (feeder.elements.of_end[links[:, 0]] < feeder.elements.transformers.start) | is_phase[pairs].all(1)
        ]
        group = components(len(is_phase) - 1, *np.r_[pairs, feeder.leg_nodes[is_phase[feeder.leg_nodes].all(1)]].T)
        return np.isin(group, group[feeder.end_node[feeder.source_ends]])

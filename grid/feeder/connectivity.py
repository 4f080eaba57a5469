"""Topology processing: what is live at one position of the switches, and the order in which the nodes are swept."""

from __future__ import annotations

from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import depth_first_order, minimum_spanning_tree

from ..arrays import Bools, Floats, Ints, components
from ..sparse.block_lu import slots
from ..sparse.pattern import Pattern, analyse, elimination_rank
from .nodes import NodeModel

# With more loops than this, a minimum-degree ordering gives less fill-in than the order of the tree.
MAX_LOOPS_FOR_TREE_ORDER = 40
# A dead conductor beside live ones is held near earth by this admittance. A neutral has a far smaller one.
DEAD_LEAK_PU = 1e-4
NEUTRAL_LEAK_PU = 1e-9
# In the spanning tree a branch weighs more than 1, so that the lighter edges to the sources are never cut.
_SOURCE_EDGE_WEIGHT = 0.5
# This keeps the weight of a branch with no admittance finite.
_MIN_ADMITTANCE_PU = 1e-3


def conducting(feeder: NodeModel, closed: Bools) -> Bools:
    """Return a flag for each of `Elements.links`, which is false for the links of an open switch."""
    elements = feeder.elements
    open_switches = elements.switches.start + np.flatnonzero(~closed)
    return ~np.isin(elements.of_end[elements.links[:, 0]], open_switches)


def tree_order(feeder: NodeModel, links: Bools) -> tuple[Ints, Ints, int]:
    """Find the spanning tree of the buses that the flagged links join to a source.

    Return those buses from the leaves to the roots, the parent of every bus (-1 if it has none), and the number of
    loops. A loop is cut at its branch of least admittance.
    """
    elements = feeder.elements
    from_end, to_end = elements.links[links].T
    low_bus, high_bus = np.sort([feeder.end_bus[from_end], feeder.end_bus[to_end]], 0)
    admittance = np.abs(elements.y[elements.first_entry[elements.of_end[from_end]]])

    # One extra vertex joins all the sources, so that a single search finds the tree of each.
    root = len(feeder.buses)
    vertex_count = root + 1
    source_buses = np.unique(feeder.end_bus[feeder.source_ends])
    low_bus = np.r_[low_bus, source_buses]
    high_bus = np.r_[high_bus, np.full(len(source_buses), root)]
    weight = np.r_[1 + 1 / (_MIN_ADMITTANCE_PU + admittance), np.full(len(source_buses), _SOURCE_EDGE_WEIGHT)]

    # Parallel links count as one edge, and a link inside a bus as none.
    edges = np.unique(low_bus * vertex_count + high_bus, return_index=True)[1]
    edges = edges[low_bus[edges] != high_bus[edges]]
    vertices = (low_bus[edges].astype(np.int32), high_bus[edges].astype(np.int32))
    graph = csr_array((weight[edges], vertices), (vertex_count, vertex_count))
    from_root, parent = depth_first_order(minimum_spanning_tree(graph), root, directed=False)
    reached_edges = int((parent[low_bus[edges]] >= 0).sum())
    loops = reached_edges - (len(from_root) - 1)
    bus_parent = np.where((parent < 0) | (parent == root), -1, parent)[:-1]
    return from_root[:0:-1].astype(np.int64), bus_parent, loops


class Connectivity:
    """What is connected and live at one position of the switches, and the order of the unknowns that follows.

    `tree`, `parent` and `loops` are the results of `tree_order`. `order` has the same buses in the order of their
    elimination, and `rank` each bus's position in that. Only those buses are solved. `nodes` has their nodes in the
    same order, and `place` each node's position in `nodes`.

    A place of -1 stands for earth and for all that is left out. It indexes the last entry of an array, which is zero.
    Eliminating from the leaves first is a backward sweep. It also never subtracts the huge admittance of a switch from
    anything but itself.
    """

    def __init__(self, model: NodeModel, closed: Bools) -> None:
        self._model = model
        self.closed = closed
        elements = model.elements
        node_count = len(model.node_bus)
        is_conducting = conducting(model, closed)
        links = elements.links[is_conducting]

        self.tree, self.parent, self.loops = tree_order(model, is_conducting)
        self.order = self.tree
        if self.loops > MAX_LOOPS_FOR_TREE_ORDER:
            by_degree = elimination_rank(len(model.buses), *model.end_bus[links].T)
            self.order = self.tree[np.argsort(by_degree[self.tree])]
        self.rank = np.full(len(model.buses), -1)
        self.rank[self.order] = np.arange(len(self.order))

        solved = np.flatnonzero(self.rank[model.node_bus] >= 0)
        self.nodes: Ints = solved[np.argsort(self.rank[model.node_bus[solved]], kind="stable")]
        self.place = np.full(node_count + 1, -1)
        self.place[self.nodes] = np.arange(len(self.nodes))
        in_service = np.ones(len(elements), np.bool_)
        in_service[elements.switches] = closed
        self.end_place: Ints = np.where(in_service[elements.of_end], self.place[model.end_node], -1)

        self.live = self._energised_nodes(links) & (self.place[:-1] >= 0)
        self.leak: Floats = (
            np.where(self.nodes < model.phase_node_count, DEAD_LEAK_PU, NEUTRAL_LEAK_PU) * ~self.live[self.nodes]
        )

        # A leg is live if one of its nodes is live, and the other is not a dead phase. The last flags are for earth.
        is_live = np.r_[self.live, False]
        is_not_dead_phase = np.r_[self.live | (np.arange(node_count) >= model.phase_node_count), True]
        self.leg_live: Bools = is_not_dead_phase[model.leg_nodes].all(1) & is_live[model.leg_nodes].any(1)
        self.leg_place: Ints = np.where(self.leg_live[:, None], self.place[model.leg_nodes], -1)

    def __deepcopy__(self, memo: object) -> Self:
        """Return this same object, which never changes, so that copies of a plant share it."""
        return self

    def entries(self) -> tuple[Ints, Ints, Ints]:
        """Return the terms of the currents that can flow: each term's end, its entry, and the place of its voltage."""
        ends = np.flatnonzero(self.end_place >= 0)
        position, entry, voltage_end = self._model.elements.entries(ends)
        return ends[position], entry, self.end_place[voltage_end]

    @cached_property
    def edges(self) -> tuple[Ints, Ints]:
        """The pairs of places that an element, a leg or a fault between phases can join."""
        end, _, column = self.entries()
        row = self.end_place[end]
        is_upper = row < column
        phases = self.place[self._model.phase_nodes]
        pairs = np.r_[self.leg_place, phases[:, :2], phases[:, 1:], phases[:, ::2]]
        pairs = pairs[(pairs >= 0).all(1)]
        return np.r_[row[is_upper], pairs[:, 0]], np.r_[column[is_upper], pairs[:, 1]]

    @cached_property
    def pattern(self) -> Pattern:
        """The sparsity pattern of the factors of the admittance matrix."""
        return analyse(len(self.nodes), *self.edges)

    @cached_property
    def slots(self) -> tuple[Ints, Ints]:
        """The positions among the values of the factors, first of each entry and then of the legs; -1 if left out."""
        end, entry, column = self.entries()
        entry_slots = np.full(len(self._model.elements.y), -1)
        entry_slots[entry] = slots(self.pattern, self.end_place[end], column)
        return entry_slots, self.slots_across(self.leg_place)

    def slots_across(self, pairs: Ints) -> Ints:
        """Return the slots of admittances between pairs of places (a, b): all (a, a), then (b, b), (a, b), (b, a)."""
        rows = pairs.T[[0, 1, 0, 1]].ravel()
        columns = pairs.T[[0, 1, 1, 0]].ravel()
        if not len(pairs):
            return rows
        return np.where((rows < 0) | (columns < 0), -1, slots(self.pattern, rows, columns))

    def feeds(self, upstream_bus: int, downstream_bus: int) -> bool:
        """Return whether the first bus feeds the second directly."""
        return bool(self.parent[downstream_bus] == upstream_bus)

    def _energised_nodes(self, links: Ints) -> Bools:
        """Return a flag for each node that these links join to a source.

        Voltage passes along conductors, and between phases through windings and loads, but not by way of a neutral.
        """
        model = self._model
        is_not_neutral = model.is_not_neutral
        link_nodes = model.end_node[links]
        is_conductor = model.elements.of_end[links[:, 0]] < model.elements.transformers.start
        link_nodes = link_nodes[is_conductor | is_not_neutral[link_nodes].all(1)]
        leg_nodes = model.leg_nodes[is_not_neutral[model.leg_nodes].all(1)]
        island = components(len(model.node_bus), *np.r_[link_nodes, leg_nodes].T)
        return np.isin(island, island[model.end_node[model.source_ends]])

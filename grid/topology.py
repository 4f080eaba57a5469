"""The topology processor: from switch positions to electrical nodes and islands."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .arrays import Bools, Ints, best_in_group, floats
from .model import Grid
from .sparse.graph import joined_parts


class Topology:
    """Sections that closed breakers join are one node, and nodes that branches join are one island.

    Nodes are numbered in elimination order. An island is live if it has a generator. A converter runs if it is
    deblocked, its node is live, and its pole has a running converter of the other kind. Each terminal that is `out`
    has a node of its own, whatever the breakers do.
    """

    def __init__(self, grid: Grid, closed: Bools, out: Sequence[int] = ()) -> None:
        self.grid, self.closed, self.out = grid, closed.copy(), tuple(out)
        yards = grid.yards
        part = joined_parts(len(yards.section_bus), yards.from_section, yards.to_section, self.closed)
        self.size = int(part.max()) + 1
        rank = np.empty(self.size, np.int64)
        rank[part] = grid.section_rank
        node = np.empty(self.size, np.int64)
        node[np.argsort(rank, kind="stable")] = np.arange(self.size)
        self.section_node: Ints = node[part]

        self.terminal_node: Ints = self.section_node[yards.terminal_section]
        self.terminal_node[list(out)] = self.size + np.arange(len(out))
        self.size += len(out)
        branches = len(grid.branches)
        self.end_node = self.terminal_node[: 2 * branches]
        self.from_node, self.to_node = self.end_node[:branches], self.end_node[branches:]
        self.generator_node = self.terminal_node[grid.generators.terminals]
        self.injection_node = self.terminal_node[grid.injections.terminals]
        self.load_node = self.terminal_node[grid.loads.terminals]
        self.shunt_node = self.terminal_node[grid.shunts.terminals]
        self.converter_node = self.terminal_node[grid.converters.terminals]

        self.island = joined_parts(self.size, self.from_node, self.to_node)
        self.islands = int(self.island.max()) + 1
        powered = np.zeros(self.islands, np.bool_)
        powered[self.island[self.generator_node]] = True
        self.live: Bools = powered[self.island]
        self.dc = grid.dc.switched(closed[grid.dc_switches])
        self.running = self.dc.running(closed[grid.deblocks] & self.live[self.converter_node])

    @cached_property
    def bus_node(self) -> Ints:
        """The node that stands for each bus. Of a split bus, it is the part with most sections, or with the bar."""
        bus, bar_node = self.grid.yards.section_bus, self.section_node[: len(self.grid.buses)].copy()
        is_split = np.zeros(len(bar_node), np.bool_)
        is_split[bus[self.section_node != bar_node[bus]]] = True
        node, bus = self.section_node[is_split[bus]], bus[is_split[bus]]
        _, part, sections = np.unique(bus * self.size + node, return_inverse=True, return_counts=True)
        bar_node[is_split] = node[best_in_group(bus, sections[part].astype(np.float64), len(bar_node))[is_split]]
        return bar_node

    @cached_property
    def connected(self) -> Bools:
        """The terminals that are live, and not alone behind an open breaker."""
        node = self.terminal_node
        shared = np.bincount(node, minlength=self.size) > 1
        shared[self.bus_node] = True
        return np.asarray(shared[node] & self.live[node])

    @cached_property
    def injecting(self) -> Bools:
        """The injections that can give their scheduled power, as both their ends are live."""
        live = self.live[self.injection_node]
        return live & live[self.grid.other_end]

    @cached_property
    def regulated_node(self) -> Ints:
        """The node whose voltage each generator, and then each injection, is told to hold."""
        bus, section = self.grid.regulated_bus, self.grid.regulated_section
        own = np.r_[self.generator_node, self.injection_node]
        return np.select([section >= 0, bus >= 0], [self.section_node[section], self.bus_node[bus]], own)

    @cached_property
    def node_bus(self) -> Ints:
        """A bus that each node is part of."""
        bus = np.empty(self.size, np.int64)
        bus[self.terminal_node] = self.grid.terminal_bus
        bus[self.section_node[::-1]] = self.grid.yards.section_bus[::-1]
        return bus

    @cached_property
    def reference_bus(self) -> Ints:
        """For each node whose angle is fixed, the bus whose stored angle it has; elsewhere -1.

        A slack bus fixes one node with a generator in each island: the one that stands for the bus, or else that of its
        largest generator. In an island with none, the largest generator's node is fixed.
        """
        grid, node, bus = self.grid, self.generator_node, self.grid.generators.bus
        island, p_mw = self.island[node], floats(g.p_mw for g in grid.network.generators)
        order = np.lexsort((-p_mw, node != self.bus_node[bus]))
        order = order[grid.slack[bus[order]]]
        at_slack = order[np.unique(bus[order] * self.islands + island[order], return_index=True)[1]]
        largest = best_in_group(island, p_mw, self.islands)[np.setdiff1d(island, island[at_slack])]
        chosen, reference = np.r_[at_slack, largest][::-1], np.full(self.size, -1, np.int64)
        reference[node[chosen]] = bus[chosen]
        return reference

    @cached_property
    def balancing(self) -> Bools:
        """The generators that balance their island. One that a breaker ties to them from another bus does not."""
        bus, reference = self.grid.generators.bus, self.reference_bus[self.generator_node]
        return np.asarray((reference >= 0) & (self.grid.slack[bus] | (bus == reference)))

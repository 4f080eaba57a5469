"""The topology processor: from switch positions to electrical nodes and islands."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .arrays import Bools, Ints, best_in_group, floats
from .model import Grid
from .sparse.graph import joined_parts


class Topology:
    """The electrical nodes and islands of a grid, for one set of switch positions.

    Sections that closed breakers join are one node, and nodes that branches join are one island. Nodes are numbered
    in elimination order, so a node's number is not that of its bus, and may change at any switching.

    Attributes:
        closed: By switch of the grid, its position.
        removed_terminals: The terminals that are taken out. Each has a node of its own, whatever the breakers do.
        node_count, island_count: The number of nodes, and of islands.
        section_node, terminal_node: The node of each section, and of each terminal.
        end_node, from_node, to_node: The node of each branch end, and of each branch's from end and to end.
        generator_node, injection_node, load_node, shunt_node, converter_node: The node of each of these.
        island: By node, its island.
        live: By node, whether its island has a generator.
        dc: The DC side, with its lines switched as in `closed`.
        running: By converter, whether it runs. It does if it is deblocked, its node is live, and its pole has a
            running converter of the other kind.
    """

    def __init__(self, grid: Grid, closed: Bools, out: Sequence[int] = ()) -> None:
        self.grid = grid
        self.closed = closed.copy()
        self.removed_terminals = tuple(out)
        yards = grid.yards
        section_group = joined_parts(len(yards.section_bus), yards.from_section, yards.to_section, self.closed)
        group_count = int(section_group.max()) + 1
        group_rank = np.empty(group_count, np.int64)
        group_rank[section_group] = grid.section_rank
        group_node = np.empty(group_count, np.int64)
        group_node[np.argsort(group_rank, kind="stable")] = np.arange(group_count)
        self.section_node: Ints = group_node[section_group]

        self.terminal_node: Ints = self.section_node[yards.terminal_section]
        self.terminal_node[list(out)] = group_count + np.arange(len(out))
        self.node_count = group_count + len(out)
        branch_count = len(grid.branches)
        self.end_node = self.terminal_node[: 2 * branch_count]
        self.from_node = self.end_node[:branch_count]
        self.to_node = self.end_node[branch_count:]
        self.generator_node = self.terminal_node[grid.generators.terminals]
        self.injection_node = self.terminal_node[grid.injections.terminals]
        self.load_node = self.terminal_node[grid.loads.terminals]
        self.shunt_node = self.terminal_node[grid.shunts.terminals]
        self.converter_node = self.terminal_node[grid.converters.terminals]

        self.island = joined_parts(self.node_count, self.from_node, self.to_node)
        self.island_count = int(self.island.max()) + 1
        island_has_generator = np.zeros(self.island_count, np.bool_)
        island_has_generator[self.island[self.generator_node]] = True
        self.live: Bools = island_has_generator[self.island]
        self.dc = grid.dc.with_lines_closed(closed[grid.dc_switches])
        self.running = self.dc.able_to_run(closed[grid.deblock_switches] & self.live[self.converter_node])

    @cached_property
    def bus_node(self) -> Ints:
        """The node that stands for each bus.

        Of a split bus, it is the part with most sections. Between equal parts, the one with the main bar wins.
        """
        section_bus = self.grid.yards.section_bus
        bus_count = len(self.grid.buses)
        bus_node = self.section_node[:bus_count].copy()
        is_split = np.zeros(bus_count, np.bool_)
        is_split[section_bus[self.section_node != bus_node[section_bus]]] = True
        in_split_bus = is_split[section_bus]
        node = self.section_node[in_split_bus]
        bus = section_bus[in_split_bus]
        _, part, sections_in_part = np.unique(bus * self.node_count + node, return_inverse=True, return_counts=True)
        in_largest_part = best_in_group(bus, sections_in_part[part].astype(np.float64), bus_count)
        bus_node[is_split] = node[in_largest_part[is_split]]
        return bus_node

    @cached_property
    def connected(self) -> Bools:
        """Whether each terminal is live, and not alone behind an open breaker."""
        node = self.terminal_node
        is_shared = np.bincount(node, minlength=self.node_count) > 1
        is_shared[self.bus_node] = True
        return np.asarray(is_shared[node] & self.live[node])

    @cached_property
    def injecting(self) -> Bools:
        """Whether each injection can give its scheduled power, which needs both of its ends to be live."""
        live = self.live[self.injection_node]
        return live & live[self.grid.other_end]

    @cached_property
    def regulated_node(self) -> Ints:
        """The node whose voltage each generator, and then each injection, is set to hold."""
        bus = self.grid.regulated_bus
        section = self.grid.regulated_section
        local_node = np.r_[self.generator_node, self.injection_node]
        return np.select([section >= 0, bus >= 0], [self.section_node[section], self.bus_node[bus]], local_node)

    @cached_property
    def node_bus(self) -> Ints:
        """The bus of each node. Where breakers join several buses into one node, it is the first of them."""
        bus = np.empty(self.node_count, np.int64)
        bus[self.terminal_node] = self.grid.terminal_bus
        # Of several writes to one place the last stays, so this order leaves the first section's bus.
        bus[self.section_node[::-1]] = self.grid.yards.section_bus[::-1]
        return bus

    @cached_property
    def reference_bus(self) -> Ints:
        """The bus whose stored angle each node is fixed at, or -1 if the node is not an angle reference.

        In each island, a slack bus fixes one node that has a generator: the one that stands for the bus, or else that
        of its largest generator. In an island with no slack bus, the largest generator's node is fixed.
        """
        grid = self.grid
        node = self.generator_node
        bus = grid.generators.bus
        island = self.island[node]
        p_mw = floats(generator.p_mw for generator in grid.network.generators)
        by_preference = np.lexsort((-p_mw, node != self.bus_node[bus]))
        candidates = by_preference[grid.slack[bus[by_preference]]]
        _, first_of_bus_and_island = np.unique(
            bus[candidates] * self.island_count + island[candidates], return_index=True
        )
        at_slack = candidates[first_of_bus_and_island]
        islands_without_slack = np.setdiff1d(island, island[at_slack])
        largest = best_in_group(island, p_mw, self.island_count)[islands_without_slack]
        # The order is reversed so that, where several share a node, the first of them stays.
        chosen = np.r_[at_slack, largest][::-1]
        reference_bus = np.full(self.node_count, -1, np.int64)
        reference_bus[node[chosen]] = bus[chosen]
        return reference_bus

    @cached_property
    def balancing(self) -> Bools:
        """Whether each generator balances its island. One that a breaker ties in from another bus does not."""
        bus = self.grid.generators.bus
        reference_bus = self.reference_bus[self.generator_node]
        return np.asarray((reference_bus >= 0) & (self.grid.slack[bus] | (bus == reference_bus)))

"""The measurement model of one list of points on one topology, compiled into rows on a fixed pattern."""

from __future__ import annotations

import numpy as np

from ..grid import bridge
from ..grid.admittance import Admittances
from ..grid.arrays import Bools, Complexes, Floats, Ints, components, sum_at
from ..grid.metering import base_amperes
from ..grid.points import Kind, Points
from ..grid.powerflow.dc import DcEquations
from ..grid.sparse.pattern import analyse, elimination_rank
from ..grid.topology import Topology
from . import kernels
from .kernels import Rows, Work

_CONVERTER_QUANTITIES = {
    Kind.CONVERTER_P: bridge.ACTIVE,
    Kind.CONVERTER_Q: bridge.REACTIVE,
    Kind.CONVERTER_ANGLE: bridge.COSINE,
    Kind.CONVERTER_TAP: bridge.TAP,
}
_Coefficients = Complexes | Floats | complex


class MeasurementModel:
    """Row k is point k. After the points come the equations that always hold: zero P and Q at each node without a
    generator or load, and the currents at each DC node.

    `generic` has the same rows with made-up parameters of like size, for questions that depend on structure alone.
    A meter on a dead part of the grid has a row without entries, which expects zero.
    """

    def __init__(self, topology: Topology, settings: Floats, points: Points) -> None:
        self.topology, self.points, self.grid = topology, points, topology.grid
        self.admittances = Admittances(self.grid, settings)
        dc, self._random = self.grid.dc, np.random.default_rng(0)
        self._injector_node = topology.terminal_node[self.grid.injectors]
        passive = np.setdiff1d(np.flatnonzero(topology.live), self._injector_node)
        self.size = len(points) + 2 * len(passive) + len(dc.nodes)
        self.in_use: Bools = np.zeros(self.size, np.bool_)
        self.form, self._which = np.zeros((2, self.size), np.int64)
        self.row_bus: Ints = np.full(self.size, -1, np.int64)
        self.row_end: Ints = np.full(self.size, -1, np.int64)
        self.merged: dict[int, list[int]] = {}
        self._entries: list[tuple[Ints, Ints, Complexes, Complexes, Bools]] = []
        self._first_dc, self._first_converter = topology.size, topology.size + len(dc.nodes)
        self._far_node = np.r_[topology.to_node, topology.from_node]
        self._generic_own: Complexes = np.tile(-1j * self._random.uniform(1, 2, len(self.grid.branches)), 2).astype(
            np.complex128
        )

        self._first_island = self._first_converter + len(dc.converters)
        self._ac_meters()
        for offset, (kind, form) in enumerate(((Kind.P_INJ, kernels.ACTIVE), (Kind.Q_INJ, kernels.REACTIVE))):
            rows, nodes = self._place_injection_meters(kind)
            zero = len(points) + offset * len(passive) + np.arange(len(passive))
            self.in_use[zero], self.row_bus[zero] = True, topology.node_bus[passive]
            self._injections(np.r_[rows, zero], np.r_[nodes, passive], form)
        self.dc_equations = np.arange(self.size - len(dc.nodes), self.size)
        self._direct_current()
        self._compile()

    def new_work(self) -> Work:
        blocks, entries = self.pattern.size, len(self.rows.column)
        gain = np.empty((len(self.pattern.row) + blocks, 4))
        floor, step = np.empty((2, blocks, 2))
        return Work(np.empty(self.size), np.empty((entries, 2)), gain, floor, step, np.empty(blocks, np.complex128))

    def _add(
        self, rows: Ints, blocks: Ints, real: _Coefficients, generic: _Coefficients, converter: bool = False
    ) -> None:
        zeros = np.zeros(len(rows), np.complex128)
        self._entries.append((rows, blocks, zeros + real, zeros + generic, np.full(len(rows), converter)))

    def _meters(self, kind: Kind) -> tuple[Ints, Ints]:
        rows = self.points.of(kind)
        self.in_use[rows] = True
        return rows, self.points.element[rows]

    def _ac_meters(self) -> None:
        grid, topology = self.grid, self.topology
        for kind, block in ((Kind.V, np.arange(topology.size)), (Kind.FREQUENCY, self._first_island + topology.island)):
            rows, sections = self._meters(kind)
            self.row_bus[rows], nodes = grid.yards.section_bus[sections], topology.section_node[sections]
            self._add(rows[topology.live[nodes]], block[nodes[topology.live[nodes]]], 1.0, 1.0)
        for kind, form in (
            (Kind.P_FLOW, kernels.ACTIVE),
            (Kind.Q_FLOW, kernels.REACTIVE),
            (Kind.I_FLOW, kernels.AMMETER),
        ):
            rows, ends = self._meters(kind)
            self.row_bus[rows], self.row_end[rows] = grid.end_bus[ends], ends
            live = topology.live[topology.end_node[ends]]
            self.form[rows if kind is Kind.I_FLOW else rows[live]] = form
            rows, ends = rows[live], ends[live]
            unit = base_amperes(grid)[grid.end_bus[ends]] if kind is Kind.I_FLOW else grid.base_mva
            self._add(rows, topology.end_node[ends], unit * self.admittances.own[ends], self._generic_own[ends])
            self._add(rows, self._far_node[ends], unit * self.admittances.across[ends], -self._generic_own[ends])

    def _place_injection_meters(self, kind: Kind) -> tuple[Ints, Ints]:
        """The node that each meter sees. Meters of buses that are coupled into one node are summed in the first.

        Where switching has spread a bus's generators and loads over several nodes, its meter is not used.
        """
        grid, topology = self.grid, self.topology
        rows, buses = self._meters(kind)
        self.row_bus[rows] = buses
        in_network = np.isin(
            self._injector_node, np.r_[topology.end_node, topology.shunt_node, topology.converter_node]
        )
        counts = in_network & topology.live[self._injector_node]
        bus, node = grid.terminal_bus[grid.injectors][counts], self._injector_node[counts]
        group = components(len(grid.buses) + topology.size, bus, len(grid.buses) + node)
        nodes_in, buses_in = (
            np.bincount(part, minlength=len(group)) for part in np.split(group, [len(grid.buses)])[::-1]
        )
        node_of_group = np.zeros(len(group), np.int64)
        node_of_group[group[bus]] = node
        own = group[buses]
        self.in_use[rows[(nodes_in[own] > 1) | (buses_in[own] > 1)]] = False
        for label in np.unique(own[(nodes_in[own] == 1) & (buses_in[own] > 1)]):
            members = rows[own == label][np.unique(buses[own == label], return_index=True)[1]]
            if len(members) == buses_in[label]:
                self.in_use[members[0]], self.merged[int(members[0])] = True, members.tolist()
        seen = self.in_use[rows] & (nodes_in[own] == 1)
        return rows[seen], node_of_group[own[seen]]

    def _injections(self, rows: Ints, nodes: Ints, form: int) -> None:
        topology, base = self.topology, self.grid.base_mva
        self.form[rows], self._which[rows] = form, bridge.ACTIVE if form == kernels.ACTIVE else bridge.REACTIVE
        generic = sum_at(topology.end_node, self._generic_own, topology.size)
        self._add(rows, nodes, base * self.admittances.diagonal(topology)[nodes], generic[nodes])
        which, ends = _matches(nodes, topology.end_node)
        self._add(rows[which], self._far_node[ends], base * self.admittances.across[ends], -self._generic_own[ends])
        which, converters = _matches(nodes, topology.converter_node)
        self._add_converters(rows[which], converters)

    def _add_converters(self, rows: Ints, converters: Ints) -> None:
        dc, running = self.grid.dc, self.topology.running[converters]
        c = converters[running]
        blocks = [self._first_converter + c, self._first_dc + dc.cathode[c], self._first_dc + dc.anode[c]]
        self._add(
            np.repeat(rows[running], 4), np.array([*blocks, self.topology.converter_node[c]]).T.ravel(), 1.0, 1.0, True
        )

    def _direct_current(self) -> None:
        """Currents are in amperes, as on the meters."""
        dc, running, first = self.topology.dc, self.topology.running, self._first_dc
        a, b, siemens = dc.resistors(running)
        near, far = first + np.r_[a, b], first + np.r_[b, a]
        line, generic_line = np.tile(1e3 * siemens, 2), np.tile(self._random.uniform(1, 2, len(a)) * (siemens > 0), 2)
        earth, generic_earth = 1e3 / dc.electrode_ohm, self._random.uniform(1, 2, len(dc.electrode_ohm))
        nodal = self.dc_equations
        self.in_use[nodal] = True

        rows, nodes = self._meters(Kind.DC_VOLTAGE)
        self._add(rows, first + nodes, 1.0, 1.0)
        ammeters, line_ends = self._meters(Kind.DC_LINE_CURRENT)
        line_ends = line_ends + (line_ends >= len(dc.lines)) * (len(a) - len(dc.lines))
        for rows, ends in ((ammeters, line_ends), (nodal[near - first], np.arange(len(near)))):
            self._add(rows, near[ends], line[ends], generic_line[ends])
            self._add(rows, far[ends], -line[ends], -generic_line[ends])
        for rows, k in (self._meters(Kind.DC_ELECTRODE_CURRENT), (nodal[dc.electrode_node], np.arange(len(earth)))):
            self._add(rows, first + dc.electrode_node[k], earth[k], generic_earth[k])
        on = np.flatnonzero(running)
        self._add(nodal[dc.cathode[on]], self._first_converter + on, -1e3, -1.0)
        self._add(nodal[dc.anode[on]], self._first_converter + on, 1e3, 1.0)

        rows, c = self._meters(Kind.CONVERTER_CURRENT)
        self.row_bus[rows] = self.grid.converters.bus[c]
        self._add(rows[running[c]], self._first_converter + c[running[c]], 1e3 * dc.into_pole[c[running[c]]], 1.0)
        for kind, which in _CONVERTER_QUANTITIES.items():
            rows, c = self._meters(kind)
            self._which[rows], self.row_bus[rows] = which, self.grid.converters.bus[c]
            self._add_converters(rows, c)
            if which in (bridge.COSINE, bridge.TAP):
                self.in_use[rows] = running[c]

    def _compile(self) -> None:
        row, column, real, generic, of_converter = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        order = np.argsort(2 * row + of_converter, kind="stable")
        self.entry_row, column = row[order], column[order]
        self._entries = []
        start = np.r_[0, np.cumsum(np.bincount(row, minlength=self.size))]
        split = start[:-1] + np.bincount(row[~of_converter], minlength=self.size)
        later, earlier = _runs(start[self.entry_row], np.arange(len(row)) - start[self.entry_row] + 1)

        topology, dc = self.topology, self.grid.dc
        blocks = self._first_island + topology.islands
        edges = np.unique((column[later] * blocks + column[earlier])[column[later] != column[earlier]])
        rank = elimination_rank(blocks, *np.divmod(edges, blocks))
        self.pattern = analyse(blocks, rank[edges // blocks], rank[edges % blocks])
        self.ac, self.dc_nodes, self.converters, self.islands = np.split(
            rank, [self._first_dc, self._first_converter, self._first_island]
        )
        column = rank[column]

        constants = np.zeros((blocks, 4))
        constants[self.converters] = np.c_[dc.k_kv, dc.rc_ohm, dc.r_ohm, dc.role]
        slot = self.pattern.slots(column[later], column[earlier])
        self.rows = Rows(self.form, self._which, start, split, column, real[order], slot, constants, dc.exact_q)
        self.generic = self.rows._replace(coefficient=generic[order], bridge=np.tile([2.0, 0.2, 0.0, 1.0], (blocks, 1)))

        self.flat_start = np.zeros((blocks, 2))
        self.flat_start[self.ac, 0] = topology.live
        self.generic_start = self.flat_start.copy()
        if self.admittances.shift_rad.any():
            # Vector groups turn whole voltage levels by up to 180 degrees.
            first, zero = np.zeros(topology.size, np.bool_), np.zeros(topology.size)
            first[np.unique(topology.island, return_index=True)[1]] = True
            self.flat_start[self.ac, 1] = self.admittances.linear(
                topology, self.admittances.shift_rad, zero, first, zero
            )
        self.flat_start[self.islands[topology.island], 0] = self.grid.nominal_hz[topology.node_bus]
        self.generic_start[self.dc_nodes, 0] = self._random.uniform(0, 1, len(dc.nodes))
        self.generic_start[self.converters] = self._random.uniform(1.5, 2, (len(dc.converters), 2))
        node_kv, *of_running = np.split(
            DcEquations(topology).start(), len(dc.nodes) + topology.running.sum() * np.arange(2)
        )
        self.flat_start[self.dc_nodes, 0], self.flat_start[self.converters[topology.running]] = (
            node_kv,
            np.c_[tuple(of_running)],
        )

        self.scale, self.guarded = np.ones((blocks, 2)), np.zeros((blocks, 2), np.bool_)
        self.scale[self.dc_nodes, 0], self.scale[self.converters, 1] = 1 / dc.base_kv, 1 / dc.k_kv
        self.guarded[self.ac, 0] = self.guarded[self.converters, 1] = True


def _runs(first: Ints, count: Ints) -> tuple[Ints, Ints]:
    """Pairs (k, j) for every k, with j over the `count[k]` numbers from `first[k]`."""
    owner = np.repeat(np.arange(len(count)), count)
    return owner, first[owner] + np.arange(len(owner)) - (np.cumsum(count) - count)[owner]


def _matches(wanted: Ints, present: Ints) -> tuple[Ints, Ints]:
    """All pairs (i, j) for which wanted[i] == present[j]."""
    order = np.argsort(present, kind="stable")
    first, last = np.searchsorted(present[order], wanted), np.searchsorted(present[order], wanted, side="right")
    which, position = _runs(first, last - first)
    return which, order[position]

"""The measurement model of one list of points on one topology, compiled into rows on a fixed pattern."""

from __future__ import annotations

from typing import cast

import numpy as np

from ...grid import bridge
from ...grid.admittance import Admittances
from ...grid.arrays import Bools, Complexes, Floats, Ints, components, matches, runs, sum_at
from ...grid.powerflow.dc import DcEquations
from ...grid.sparse.pattern import Pattern, analyse, elimination_rank
from ...grid.telemetry.kinds import DC_CURRENTS, Kind
from ...grid.telemetry.metering import base_amperes
from ...grid.telemetry.points import Points
from ...grid.topology import Topology
from ..options import Method
from . import kernels
from .kernels import Rows, Scratch

_CONVERTER_QUANTITIES = {
    Kind.CONVERTER_P: bridge.ACTIVE,
    Kind.CONVERTER_Q: bridge.REACTIVE,
    Kind.CONVERTER_ANGLE: bridge.COSINE,
    Kind.CONVERTER_TAP: bridge.TAP,
}
_Coefficients = Complexes | Floats | complex
# How a reading becomes a row.
PLAIN, POWER, DC_CURRENT, AS_MAGNITUDE, AS_COSINE = range(5)
_BRANCH_METERS = {
    Kind.P_FLOW: kernels.ACTIVE,
    Kind.Q_FLOW: kernels.REACTIVE,
    Kind.I_FLOW: kernels.AMMETER,
    Kind.I_REAL: kernels.REAL,
    Kind.I_IMAG: kernels.IMAGINARY,
}


class MeasurementModel:
    """Row k is point k. Then comes what is known beforehand of each of the `free_taps`, and then the equations
    that always hold: zero P and Q at each node without a generator or load, and the currents at each DC node.

    `generic` has the same rows with made-up parameters of like size, for questions that depend on structure alone.
    A meter on a dead part of the grid has a row without entries, which expects zero.
    """

    def __init__(self, topology: Topology, settings: Floats, points: Points, free_taps: Ints, method: Method) -> None:
        self.topology, self.points, self.grid, self.free_taps = topology, points, topology.grid, free_taps
        self.settings, self.admittances = settings, Admittances(self.grid, settings)
        dc, self._random = self.grid.dc, np.random.default_rng(0)
        self._injector_node = topology.terminal_node[self.grid.injectors]
        passive = np.flatnonzero(topology.live & (np.bincount(self._injector_node, minlength=topology.size) == 0))
        # A sequential method takes the converters' powers as given, errors and all, so their nodes balance loosely.
        loose = np.isin(passive, topology.converter_node) & (method is not Method.JOINT)
        passive, first_balance = passive[np.argsort(~loose, kind="stable")], len(points) + len(free_taps)
        self.method, self.first_equation = method, first_balance + 2 * int(loose.sum())
        self.size = first_balance + 2 * len(passive) + len(dc.nodes)
        self.in_use: Bools = np.zeros(self.size, np.bool_)
        self.form, self._which = np.zeros((2, self.size), np.int64)
        self.row_bus: Ints = np.full(self.size, -1, np.int64)
        self.row_end: Ints = np.full(self.size, -1, np.int64)
        self.row_island: Ints = np.zeros(self.size, np.int64)
        self.merged: dict[int, list[int]] = {}
        self._entries: list[tuple[Ints, Ints, Complexes, Complexes, Bools, Ints]] = []
        self._first_dc, self._first_converter = topology.size, topology.size + len(dc.nodes)
        self._far_node = np.r_[topology.to_node, topology.from_node]
        self._generic_own: Complexes = np.tile(-1j * self._random.uniform(1, 2, len(self.grid.branches)), 2).astype(
            np.complex128
        )

        self._first_island = self._first_converter + len(dc.converters)
        self._first_tap = self._first_island + topology.islands
        priors = len(points) + np.arange(len(free_taps))
        self.in_use[priors], self.row_bus[priors] = True, self.grid.from_bus[free_taps]
        self._add(priors, self._first_tap + np.arange(len(free_taps)), 1.0, 1.0)
        self._ac_meters()
        for offset, (kind, form) in enumerate(((Kind.P_INJ, kernels.ACTIVE), (Kind.Q_INJ, kernels.REACTIVE))):
            rows, nodes = self._place_injection_meters(kind)
            zero = first_balance + offset + 2 * np.arange(len(passive))
            self.in_use[zero], self.row_bus[zero] = True, topology.node_bus[passive]
            self._injections(np.r_[rows, zero], np.r_[nodes, passive], form)
        self.dc_equations = np.arange(self.size - len(dc.nodes), self.size)
        self._direct_current()
        self._compile()

    def new_matrices(self) -> tuple[Floats, Floats]:
        """For a Jacobian by entry, and for a gain matrix."""
        return np.empty((len(self.rows.column), 2)), np.zeros((len(self.pattern.row) + self.pattern.size, 4))

    def derivatives(self) -> Bools:
        """Those that its method uses. In the sequential ones, the AC and DC parts take each other as given."""
        used = np.ones((len(self.entry_row), 2), np.bool_)
        if self.method is not Method.JOINT:
            of_dc = np.isin(self.rows.column, np.r_[self.dc_nodes, self.converters])
            used &= (of_dc == self.on_dc[self.entry_row])[:, None]
            if self.method is Method.DECOUPLED:
                used[~of_dc] &= (self.is_angle == self.by_angle[self.entry_row, None])[~of_dc]
        return used

    def follow_taps(self, x: Floats) -> None:
        """A free tap's entry is the change in its branch end's current, over the tap's own change."""
        if len(self._tap_entries):
            ends, own, branches = self._tap_ends, self.admittances, len(self.grid.branches)
            voltage, before = x[self.ac, 0] * np.exp(1j * x[self.ac, 1]), own.tap[ends % branches]
            tap = np.maximum(before + x[self.rows.column[self._tap_entries], 0], 0.1)
            near = (
                (own.own - self.grid.end_admittance)[ends] * voltage[self.topology.end_node[ends]] * (ends < branches)
            )
            change = -near * (before + tap) / tap**2 - own.across[ends] * voltage[self._far_node[ends]] / tap
            self.rows.coefficient[self._tap_entries] = self._tap_units * change

    def _add(
        self,
        rows: Ints,
        blocks: Ints,
        real: _Coefficients,
        generic: _Coefficients,
        converter: bool = False,
        tap_end: Ints | int = -1,
    ) -> None:
        zeros = np.zeros(len(rows), np.complex128)
        self._entries.append(
            (rows, blocks, zeros + real, zeros + generic, np.full(len(rows), converter), 0 * rows + tap_end)
        )

    def _add_far_ends(self, rows: Ints, ends: Ints, unit: Floats | float) -> None:
        """What the current into these ends has from the other end's voltage, and from a free tap."""
        self._add(rows, self._far_node[ends], unit * self.admittances.across[ends], -self._generic_own[ends])
        if len(self.free_taps):
            which, tap = matches(ends % len(self.grid.branches), self.free_taps)
            generic = self._generic_own[ends[which]] * np.where(ends[which] < len(self.grid.branches), -1, 1)
            self._add(
                rows[which],
                self._first_tap + tap,
                (unit * np.ones(len(rows)))[which].astype(np.float64),
                generic,
                tap_end=ends[which],
            )

    def _meters(self, kind: Kind) -> tuple[Ints, Ints]:
        rows = self.points.of(kind)
        self.in_use[rows] = True
        return rows, self.points.element[rows]

    def _ac_meters(self) -> None:
        grid, topology = self.grid, self.topology
        for kind in (Kind.V, Kind.V_ANGLE, Kind.FREQUENCY):
            rows, sections = self._meters(kind)
            self.row_bus[rows], nodes = grid.yards.section_bus[sections], topology.section_node[sections]
            live, self.row_island[rows] = topology.live[nodes], topology.island[nodes]
            self._add(
                rows[live],
                (self._first_island + topology.island[nodes] if kind is Kind.FREQUENCY else nodes)[live],
                1.0,
                1.0,
            )
            if kind is Kind.V_ANGLE:
                self.form[rows[live]], self.in_use[rows] = kernels.ANGLE, live
        for kind, form in _BRANCH_METERS.items():
            rows, ends = self._meters(kind)
            self.row_bus[rows], self.row_end[rows] = grid.end_bus[ends], ends
            live, self.row_island[rows] = (
                topology.live[topology.end_node[ends]],
                topology.island[topology.end_node[ends]],
            )
            self.form[rows if kind is Kind.I_FLOW else rows[live]] = form
            rows, ends = rows[live], ends[live]
            unit = base_amperes(grid)[grid.end_bus[ends]] if form >= kernels.AMMETER else grid.base_mva
            self._add(rows, topology.end_node[ends], unit * self.admittances.own[ends], self._generic_own[ends])
            self._add_far_ends(rows, ends, unit)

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
        which, ends = matches(nodes, topology.end_node)
        self._add_far_ends(rows[which], ends, base)
        which, converters = matches(nodes, topology.converter_node)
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
        row, column, real, generic, of_converter, tap_end = map(np.concatenate, zip(*self._entries, strict=True))
        order = np.argsort(2 * row + of_converter, kind="stable")
        self.entry_row, column, self._entries = row[order], column[order], []
        start = np.r_[0, np.cumsum(np.bincount(row, minlength=self.size))]
        split = start[:-1] + np.bincount(row[~of_converter], minlength=self.size)
        later, earlier = runs(start[self.entry_row], np.arange(len(row)) - start[self.entry_row] + 1)

        dc, blocks = self.grid.dc, self._first_tap + len(self.free_taps)
        high, low = np.maximum(column[later], column[earlier]), np.minimum(column[later], column[earlier])
        edges, edge_of_pair = np.unique(high * blocks + low, return_inverse=True)
        a, b = np.divmod(edges, blocks)
        rank = elimination_rank(blocks, a[a != b], b[a != b])
        pattern = analyse(blocks, rank[a], rank[b])
        firsts = [self._first_dc, self._first_converter, self._first_island, self._first_tap]
        self.ac, self.dc_nodes, self.converters, self.islands, self.tap_blocks = np.split(rank, firsts)

        constants = np.zeros((blocks, 4))
        constants[self.converters] = np.c_[dc.k_kv, dc.rc_ohm, dc.r_ohm, dc.role]
        positions = (start, split, rank[column], pattern.slots(rank[a], rank[b])[edge_of_pair], *pattern)
        start, split, column, slot, *lower = (cast(Ints, each.astype(np.uint32)) for each in positions)
        self.pattern = Pattern(*lower)
        twin = _twins(self.form, start, split, column, real[order])
        self.rows = Rows(self.form, self._which, start, split, column, real[order], slot, constants, dc.exact_q, twin)
        self.generic = self.rows._replace(
            coefficient=generic[order], bridge=np.tile([2.0, 0.2, 0.0, 1.0], (blocks, 1)), twin=np.zeros_like(twin)
        )
        self._tap_entries = np.flatnonzero(tap_end[order] >= 0)
        self._tap_ends, self._tap_units = tap_end[order[self._tap_entries]], real[order[self._tap_entries]]
        self._classify(of_converter[order])
        self._make_starts(blocks)

    def _classify(self, of_converter: Bools) -> None:
        """`depends` marks the states on which each entry depends at some operating point."""
        points, form, blocks = self.points, self.form[self.entry_row], self.pattern.size
        self.treatment, self.on_dc, self.is_tap = np.zeros(len(points), np.int64), *np.zeros((2, self.size), np.bool_)
        self.treatment[points.mask(Kind.P_FLOW, Kind.Q_FLOW, Kind.P_INJ, Kind.Q_INJ)] = POWER
        self.treatment[points.mask(Kind.DC_LINE_CURRENT, Kind.CONVERTER_CURRENT)] = DC_CURRENT
        self.treatment[points.of(Kind.I_FLOW)], self.treatment[points.of(Kind.CONVERTER_ANGLE)] = (
            AS_MAGNITUDE,
            AS_COSINE,
        )
        self.on_dc[: len(points)] = points.mask(Kind.DC_VOLTAGE, *DC_CURRENTS, *_CONVERTER_QUANTITIES)
        self.on_dc[self.dc_equations] = self.is_tap[points.of(Kind.CONVERTER_TAP)] = True
        self.by_angle: Bools = (self.form == kernels.ACTIVE) | (self.form == kernels.ANGLE)
        is_node = np.zeros(blocks, np.bool_)
        is_node[self.ac] = True
        at_node = is_node[self.rows.column] & ~of_converter
        self.is_angle: Bools = np.c_[np.zeros(len(form), np.bool_), at_node]
        self.depends: Bools = np.c_[form != kernels.ANGLE, at_node & (form != kernels.LINEAR)]
        if of_converter.any():
            # The four entries of a converter: its own block, its two DC nodes, and its AC node.
            which = self._which[self.entry_row[of_converter]].reshape(-1, 4)[:, 0]
            tap, own = which == bridge.TAP, np.zeros((len(which), 4, 2), np.bool_)
            own[:, :3, 0], own[:, 3, 0], own[:, 0, 1] = ~tap[:, None], tap, which != bridge.ACTIVE
            self.depends[of_converter] = own.reshape(-1, 2)

    def _make_starts(self, blocks: int) -> None:
        topology, dc = self.topology, self.grid.dc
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

        scale = np.ones((blocks, 2))
        scale[self.dc_nodes, 0], scale[self.converters, 1], scale[self.ac, 0] = 1 / dc.base_kv, -1 / dc.k_kv, -1
        self.scratch = Scratch(np.empty((blocks, 2)), np.empty(blocks, np.complex128), self.new_matrices()[0], scale)


def _twins(form: Ints, start: Ints, split: Ints, column: Ints, coefficient: Complexes) -> Bools:
    first, length = start[:-1].astype(np.int64), (split - start[:-1]).astype(np.int64)
    twin = np.r_[
        False,
        (form[1:] == kernels.REACTIVE) & (form[:-1] == kernels.ACTIVE) & (length[1:] == length[:-1]) & (length[1:] > 0),
    ]
    row, entry = runs(first, length * twin)
    before = entry - first[row] + first[row - 1]
    twin[row[(column[entry] != column[before]) | (coefficient[entry] != coefficient[before])]] = False
    return np.asarray(twin, np.bool_)

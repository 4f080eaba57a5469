"""Writes the row of each measurement and constraint on one topology, as entries on the blocks of the state."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...grid import bridge
from ...grid.admittance import Admittances
from ...grid.arrays import Bools, Complexes, Floats, Ints, components, matching_pairs, sum_at
from ...grid.telemetry.kinds import Kind
from ...grid.telemetry.metering import base_amperes
from ...grid.telemetry.points import Points
from ...grid.topology import Topology
from ..options import Method
from .rows import ACTIVE, AMMETER, ANGLE, IMAGINARY, REACTIVE, REAL

CONVERTER_QUANTITIES = {
    Kind.CONVERTER_P: bridge.ACTIVE,
    Kind.CONVERTER_Q: bridge.REACTIVE,
    Kind.CONVERTER_ANGLE: bridge.COSINE,
    Kind.CONVERTER_TAP: bridge.TAP,
}
_BRANCH_METER_FORMS = {
    Kind.P_FLOW: ACTIVE,
    Kind.Q_FLOW: REACTIVE,
    Kind.I_FLOW: AMMETER,
    Kind.I_REAL: REAL,
    Kind.I_IMAG: IMAGINARY,
}
_AMPERES_PER_KA = 1e3
_Coefficients = Complexes | Floats | complex


class Entries(NamedTuple):
    """The entries of the rows. `generic` is a made-up coefficient, and `tap_end` a free tap's branch end, or -1."""

    row: Ints
    block: Ints
    coefficient: Complexes
    generic: Complexes
    of_converter: Bools
    tap_end: Ints


class RowBuilder:
    """Builds the rows that `MeasurementModel` describes, and hands them over in `entries` and the arrays by row.

    The blocks of the state are numbered here in their natural order: AC nodes, DC nodes, converters, islands and free
    taps. `random` draws the generic coefficients.
    """

    def __init__(
        self,
        topology: Topology,
        admittances: Admittances,
        points: Points,
        free_taps: Ints,
        method: Method,
        random: np.random.Generator,
    ) -> None:
        self._topology = topology
        self._grid = grid = topology.grid
        self._admittances = admittances
        self._points = points
        self._free_taps = free_taps
        self._random = random
        self._entries: list[Entries] = []
        self._injector_node = topology.terminal_node[grid.injector_terminals]
        self._far_node = np.r_[topology.to_node, topology.from_node]
        generic_admittance = -1j * random.uniform(1, 2, len(grid.branches))
        self._generic_admittance: Complexes = np.tile(generic_admittance, 2).astype(np.complex128)

        self.first_dc_node = topology.node_count
        self.first_converter = self.first_dc_node + len(grid.dc.nodes)
        self.first_island = self.first_converter + len(grid.dc.converters)
        self.first_tap = self.first_island + topology.island_count
        self.block_count = self.first_tap + len(free_taps)

        has_no_injector = np.bincount(self._injector_node, minlength=topology.node_count) == 0
        zero_injection_nodes = np.flatnonzero(topology.live & has_no_injector)
        # A sequential method takes the converters' powers as given, errors and all, so their nodes balance loosely.
        is_loose = np.isin(zero_injection_nodes, topology.converter_node) & (method is not Method.JOINT)
        zero_injection_nodes = zero_injection_nodes[np.argsort(~is_loose, kind="stable")]
        first_zero_injection = len(points) + len(free_taps)
        self.first_constraint = first_zero_injection + 2 * int(is_loose.sum())
        self.size = first_zero_injection + 2 * len(zero_injection_nodes) + len(grid.dc.nodes)
        self.dc_constraints = np.arange(self.size - len(grid.dc.nodes), self.size)

        self.in_use: Bools = np.zeros(self.size, np.bool_)
        self.form: Ints = np.zeros(self.size, np.int64)
        self.converter_quantity: Ints = np.zeros(self.size, np.int64)
        self.row_bus: Ints = np.full(self.size, -1, np.int64)
        self.row_end: Ints = np.full(self.size, -1, np.int64)
        self.row_island: Ints = np.zeros(self.size, np.int64)
        self.merged: dict[int, list[int]] = {}

        self._add_tap_priors()
        self._add_node_meters()
        self._add_branch_meters()
        self._add_injections(Kind.P_INJ, ACTIVE, zero_injection_nodes, first_zero_injection)
        self._add_injections(Kind.Q_INJ, REACTIVE, zero_injection_nodes, first_zero_injection + 1)
        self._add_dc_network()
        self._add_converter_meters()

    def entries(self) -> Entries:
        """Return all the entries, in the order in which they were added."""
        return Entries(*map(np.concatenate, zip(*self._entries, strict=True)))

    def _add(
        self,
        rows: Ints,
        blocks: Ints,
        coefficient: _Coefficients = 1.0,
        generic: _Coefficients = 1.0,
        *,
        of_converter: bool = False,
        tap_end: Ints | int = -1,
    ) -> None:
        """Add one entry to each of `rows`. A single number stands for all of them."""
        zeros = np.zeros(len(rows), np.complex128)
        self._entries.append(
            Entries(
                row=rows,
                block=blocks,
                coefficient=zeros + coefficient,
                generic=zeros + generic,
                of_converter=np.full(len(rows), of_converter),
                tap_end=np.full(len(rows), tap_end),
            )
        )

    def _use_meters(self, kind: Kind) -> tuple[Ints, Ints]:
        """Mark the meters of one kind as in use, and return their rows and their elements."""
        rows = self._points.of(kind)
        self.in_use[rows] = True
        return rows, self._points.element[rows]

    def _add_tap_priors(self) -> None:
        taps = np.arange(len(self._free_taps))
        rows = len(self._points) + taps
        self.in_use[rows] = True
        self.row_bus[rows] = self._grid.from_bus[self._free_taps]
        self._add(rows, self.first_tap + taps)

    def _add_node_meters(self) -> None:
        topology = self._topology
        for kind in (Kind.V, Kind.V_ANGLE, Kind.FREQUENCY):
            rows, sections = self._use_meters(kind)
            nodes = topology.section_node[sections]
            live = topology.live[nodes]
            self.row_bus[rows] = self._grid.yards.section_bus[sections]
            self.row_island[rows] = topology.island[nodes]
            blocks = self.first_island + topology.island[nodes] if kind is Kind.FREQUENCY else nodes
            self._add(rows[live], blocks[live])
            if kind is Kind.V_ANGLE:
                self.form[rows[live]] = ANGLE
                self.in_use[rows] = live

    def _add_branch_meters(self) -> None:
        grid = self._grid
        topology = self._topology
        for kind, form in _BRANCH_METER_FORMS.items():
            rows, ends = self._use_meters(kind)
            live = topology.live[topology.end_node[ends]]
            self.row_bus[rows] = grid.end_bus[ends]
            self.row_end[rows] = ends
            self.row_island[rows] = topology.island[topology.end_node[ends]]
            # An ammeter keeps its form on a dead branch, since its reading is smoothed there too.
            self.form[rows if kind is Kind.I_FLOW else rows[live]] = form
            rows = rows[live]
            ends = ends[live]
            base = base_amperes(grid)[grid.end_bus[ends]] if form >= AMMETER else grid.base_mva
            self._add(
                rows,
                topology.end_node[ends],
                base * self._admittances.self_admittance[ends],
                self._generic_admittance[ends],
            )
            self._add_far_ends(rows, ends, base)

    def _add_far_ends(self, rows: Ints, ends: Ints, base: Floats | float) -> None:
        """Add what the current into these ends has from the other end's voltage, and from a free tap."""
        self._add(
            rows,
            self._far_node[ends],
            base * self._admittances.transfer_admittance[ends],
            -self._generic_admittance[ends],
        )
        if not len(self._free_taps):
            return
        branch_count = len(self._grid.branches)
        with_tap, taps = matching_pairs(ends % branch_count, self._free_taps)
        tap_ends = ends[with_tap]
        generic = self._generic_admittance[tap_ends] * np.where(tap_ends < branch_count, -1, 1)
        # The coefficient is only the base here. `MeasurementModel.follow_taps` sets it for each state.
        bases = (base * np.ones(len(rows)))[with_tap].astype(np.float64)
        self._add(rows[with_tap], self.first_tap + taps, bases, generic, tap_end=tap_ends)

    def _place_injection_meters(self, kind: Kind) -> tuple[Ints, Ints]:
        """Return the rows of the injection meters that see one node, and those nodes.

        Meters of buses that are coupled into one node are summed in the first of them. Where switching has spread a
        bus's generators and loads over several nodes, its meter is not used.
        """
        grid = self._grid
        topology = self._topology
        rows, buses = self._use_meters(kind)
        self.row_bus[rows] = buses

        network_nodes = np.r_[topology.end_node, topology.shunt_node, topology.converter_node]
        is_connected = np.isin(self._injector_node, network_nodes) & topology.live[self._injector_node]
        injector_bus = grid.terminal_bus[grid.injector_terminals][is_connected]
        injector_node = self._injector_node[is_connected]
        # Each injector links its bus to its node. A group is a set of buses and nodes that are linked in this way.
        bus_count = len(grid.buses)
        group = components(bus_count + topology.node_count, injector_bus, bus_count + injector_node)
        buses_in_group = np.bincount(group[:bus_count], minlength=len(group))
        nodes_in_group = np.bincount(group[bus_count:], minlength=len(group))
        node_of_group = np.zeros(len(group), np.int64)
        node_of_group[group[injector_bus]] = injector_node

        meter_group = group[buses]
        has_one_node = nodes_in_group[meter_group] == 1
        is_coupled = buses_in_group[meter_group] > 1
        self.in_use[rows[(nodes_in_group[meter_group] > 1) | is_coupled]] = False
        for label in np.unique(meter_group[has_one_node & is_coupled]):
            in_group = meter_group == label
            first_of_each_bus = np.unique(buses[in_group], return_index=True)[1]
            members = rows[in_group][first_of_each_bus]
            if len(members) == buses_in_group[label]:
                self.in_use[members[0]] = True
                self.merged[int(members[0])] = members.tolist()
        is_placed = self.in_use[rows] & has_one_node
        return rows[is_placed], node_of_group[meter_group[is_placed]]

    def _add_injections(self, kind: Kind, form: int, zero_injection_nodes: Ints, first_zero_row: int) -> None:
        """Add the injection meters of one kind, and the zero injections in every second row from `first_zero_row`."""
        topology = self._topology
        base_mva = self._grid.base_mva
        meter_rows, meter_nodes = self._place_injection_meters(kind)
        zero_rows = first_zero_row + 2 * np.arange(len(zero_injection_nodes))
        self.in_use[zero_rows] = True
        self.row_bus[zero_rows] = topology.node_bus[zero_injection_nodes]

        rows = np.r_[meter_rows, zero_rows]
        nodes = np.r_[meter_nodes, zero_injection_nodes]
        self.form[rows] = form
        self.converter_quantity[rows] = bridge.ACTIVE if form == ACTIVE else bridge.REACTIVE
        generic_diagonal = sum_at(topology.end_node, self._generic_admittance, topology.node_count)
        self._add(rows, nodes, base_mva * self._admittances.diagonal(topology)[nodes], generic_diagonal[nodes])
        with_end, ends = matching_pairs(nodes, topology.end_node)
        self._add_far_ends(rows[with_end], ends, base_mva)
        with_converter, converters = matching_pairs(nodes, topology.converter_node)
        self._add_converters(rows[with_converter], converters)

    def _add_converters(self, rows: Ints, converters: Ints) -> None:
        """Add the four entries of each converter to its row, if the converter is running."""
        dc = self._grid.dc
        is_running = self._topology.running[converters]
        running = converters[is_running]
        blocks = [
            self.first_converter + running,
            self.first_dc_node + dc.cathode[running],
            self.first_dc_node + dc.anode[running],
            self._topology.converter_node[running],
        ]
        self._add(np.repeat(rows[is_running], 4), np.array(blocks).T.ravel(), of_converter=True)

    def _add_dc_network(self) -> None:
        """Add the DC voltmeters, the ammeters of lines and electrodes, and the sum of the currents at each DC node.

        Currents are in amperes, as on the meters.
        """
        dc = self._topology.dc
        first = self.first_dc_node
        from_node, to_node, siemens = dc.resistors(self._topology.running)
        near_node = np.r_[from_node, to_node]
        far_node = np.r_[to_node, from_node]
        conductance = np.tile(_AMPERES_PER_KA * siemens, 2)
        generic_conductance = np.tile(self._random.uniform(1, 2, len(siemens)) * (siemens > 0), 2)
        earthing = _AMPERES_PER_KA / dc.electrode_ohm
        generic_earthing = self._random.uniform(1, 2, len(earthing))
        node_rows = self.dc_constraints
        self.in_use[node_rows] = True

        voltmeters, nodes = self._use_meters(Kind.DC_VOLTAGE)
        self._add(voltmeters, first + nodes)

        # The lines are only the first of the resistors, so the numbers of their far ends move up.
        ammeters, line_ends = self._use_meters(Kind.DC_LINE_CURRENT)
        metered_ends = np.where(line_ends >= len(dc.lines), line_ends + len(siemens) - len(dc.lines), line_ends)
        for rows, ends in ((ammeters, metered_ends), (node_rows[near_node], np.arange(len(near_node)))):
            self._add(rows, first + near_node[ends], conductance[ends], generic_conductance[ends])
            self._add(rows, first + far_node[ends], -conductance[ends], -generic_conductance[ends])

        all_electrodes = node_rows[dc.electrode_node], np.arange(len(earthing))
        for rows, electrodes in (self._use_meters(Kind.DC_ELECTRODE_CURRENT), all_electrodes):
            self._add(rows, first + dc.electrode_node[electrodes], earthing[electrodes], generic_earthing[electrodes])

        running = np.flatnonzero(self._topology.running)
        self._add(node_rows[dc.cathode[running]], self.first_converter + running, -_AMPERES_PER_KA, -1.0)
        self._add(node_rows[dc.anode[running]], self.first_converter + running, _AMPERES_PER_KA, 1.0)

    def _add_converter_meters(self) -> None:
        is_running = self._topology.running
        converter_bus = self._grid.converters.bus
        rows, converters = self._use_meters(Kind.CONVERTER_CURRENT)
        self.row_bus[rows] = converter_bus[converters]
        running = converters[is_running[converters]]
        into_pole = _AMPERES_PER_KA * self._topology.dc.into_pole[running]
        self._add(rows[is_running[converters]], self.first_converter + running, into_pole)
        for kind, quantity in CONVERTER_QUANTITIES.items():
            rows, converters = self._use_meters(kind)
            self.converter_quantity[rows] = quantity
            self.row_bus[rows] = converter_bus[converters]
            self._add_converters(rows, converters)
            if quantity in (bridge.COSINE, bridge.TAP):
                self.in_use[rows] = is_running[converters]

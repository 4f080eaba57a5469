"""The unknowns of the tableau for one topology and one list of points, in their order of elimination."""

from __future__ import annotations

import numpy as np

from ...grid.arrays import Complexes, Floats, Ints, ints
from ...grid.feeder.circuit import Circuit
from ...grid.feeder.topology import Topology
from ...grid.sparse.pattern import Pattern, analyse
from ...grid.telemetry.points import Points
from .kernels import Structure
from .rows import Rows, lowest_bus
from .zones import zones_of

MOST_ZONES = 200
# The slots of the last block: the level of all loads, the drift since the smart meters were read, and generation.
LEVEL, DRIFT, GENERATION = range(3)
# A zone's block has the factor of each phase, and then its Q beyond their power factors.
TILT = 3


class Layout:
    """From the leaves to the root, each bus's nodes are followed by the parameters and the rows that end there.

    A row that comes after its nodes pivots on its own variance plus that of the loads below it, as in a Kalman filter.
    `*_variable` are the first variables of their blocks, and `row_variable` is by row.
    """

    def __init__(self, topology: Topology, points: Points) -> None:
        feeder = topology.feeder
        self.topology, self.rows, elements = topology, (rows := Rows(topology, points)), feeder.elements
        self._circuit = Circuit(topology, feeder.settings, feeder.legs.assumed)
        self.zones = zones = zones_of(topology, self._circuit.with_impedances(feeder.emf), rows.heads, MOST_ZONES)
        rank, live = topology.rank, np.flatnonzero(topology.leg_live)
        zone_rank = np.zeros(len(zones.heads), np.int64)
        np.maximum.at(zone_rank, zones.zone[live], rank[feeder.node_bus[feeder.leg_nodes[live].max(1, initial=0)]])
        adjustable = np.arange(feeder.banks.start, len(feeder.settings))
        after = (
            rank[feeder.node_bus[topology.nodes]],
            rank[lowest_bus(topology, feeder.setting_element[adjustable])],
            rank[feeder.end_bus[elements.first_end[elements.sources]]],
            zone_rank,
            rank[rows.bus],
            ints([len(rank)]),
        )
        block = np.argsort(np.argsort(np.concatenate(after), kind="stable"))
        nodes, settings, sources, of_zones, of_rows, last = np.split(block, np.cumsum([len(a) for a in after[:-1]]))
        self.node_block, self.size = np.r_[nodes, -1], len(block)
        self.setting_variable: Ints = np.r_[np.full(feeder.banks.start, -1), 4 * settings]
        self.zone_variable, self.row_variable, self.last_variable = 4 * of_zones, 4 * of_rows, 4 * int(last[0])
        of_source = elements.of_end[feeder.source_ends]
        self.emf_variable: Ints = (
            4 * sources[of_source - elements.sources.start] + feeder.source_ends - elements.first_end[of_source]
        )
        self.structure = self._structure()

    def circuit(self, settings: Floats) -> Circuit:
        if settings.tobytes() != self._circuit.settings.tobytes():
            self._circuit = Circuit(self.topology, settings, self.topology.feeder.legs.assumed)
        return self._circuit

    def _structure(self) -> Structure:
        topology, rows, block = self.topology, self.rows, self.node_block
        feeder, elements, end_node = topology.feeder, topology.feeder.elements, self.node_block[topology.end_place]
        ends = np.flatnonzero((feeder.element_setting[elements.of_end] >= feeder.banks.start) & (end_node >= 0))
        which, entry, other = elements.entries(ends)
        setting = feeder.element_setting[elements.of_end[other]]
        among = np.full(len(elements.y) + 1, -1)
        among[elements.varying] = np.arange(len(elements.varying))
        varying = np.c_[among[entry], end_node[ends[which]], end_node[other], setting][among[entry] >= 0]

        which, entry, other = elements.entries(feeder.source_ends)
        other -= feeder.source_ends[0]
        drives, drive = (
            np.c_[end_node[feeder.source_ends[which]], self.emf_variable[other]],
            -elements.y[entry] * feeder.emf[other],
        )

        on_ends, on_nodes = rows.on_ends.tocoo(), rows.on_nodes.tocoo()
        which, entry, other = elements.entries(on_ends.col.astype(np.int64))
        row = np.r_[on_ends.row[which], on_nodes.row]
        terms = np.full((len(row), 4), -1)
        terms[:, 0] = np.r_[end_node[other], block[topology.place[on_nodes.col]]]
        terms[: len(entry), 1:] = np.c_[entry, among[entry], feeder.element_setting[elements.of_end[other]]]
        order = np.argsort(row, kind="stable")
        factor: Complexes = np.r_[on_ends.data[which], on_nodes.data][order]
        row, terms = row[order], terms[order]

        leg_node, hooks = block[topology.leg_place], self._hooks()
        own, of_setting, hooked = self.row_variable[row] // 4, self.setting_variable // 4, hooks // 4
        pairs = [
            block[np.array(topology.edges)].T,
            np.c_[varying[:, 1], of_setting[varying[:, 3]]],
            np.c_[drives[:, 0], drives[:, 1] // 4],
            np.c_[own, terms[:, 0]],
            np.c_[self.row_variable // 4, block[topology.place[rows.node]]],
            np.c_[own, of_setting[terms[:, 3]]][terms[:, 2] >= 0] if len(of_setting) else np.zeros((0, 2), np.int64),
            np.c_[self.zone_variable // 4, np.full(len(self.zone_variable), self.size - 1)],
            *(np.c_[leg_node[:, end], hooked[:, hook]] for end in range(2) for hook in (0, 2)),
        ]
        edges = np.concatenate(pairs)
        is_node, leak, used = np.zeros(self.size, np.bool_), np.zeros(self.size), np.zeros(4 * self.size, np.bool_)
        is_node[block[:-1]], leak[block[:-1]] = True, topology.leak
        used.reshape(-1, 4)[np.r_[block[:-1], self.zone_variable // 4]] = True
        used[np.r_[self.setting_variable[feeder.banks.start :], self.emf_variable, self.row_variable]] = True
        used[self.last_variable : self.last_variable + GENERATION + 1] = True
        pattern = analyse(self.size, *edges[(edges >= 0).all(1)].T)
        return Structure(
            pattern,
            is_node,
            np.flatnonzero(~used),
            elements.first_end,
            elements.first_entry,
            end_node,
            self._couplings(pattern),
            leak,
            np.ascontiguousarray(varying),
            np.ascontiguousarray(drives),
            drive,
            leg_node,
            hooks,
            np.ascontiguousarray(np.c_[self.row_variable, rows.kind, block[topology.place[rows.node]]]),
            np.searchsorted(row, np.arange(len(rows.general) + 1)),
            terms,
            factor,
        )

    def _couplings(self, pattern: Pattern) -> Ints:
        end, entry, place = self.topology.entries()
        a, b = self.node_block[self.topology.end_place[end]], self.node_block[place]
        upper = np.flatnonzero(a <= b)
        slots = pattern.slots(a[upper], b[upper])
        return np.asarray(np.c_[slots, entry[upper]][np.argsort(slots, kind="stable")])

    def _hooks(self) -> Ints:
        """A leg that has live meters of both its P and its Q leans on no parameter."""
        rows, zones, legs = self.rows, self.zones, self.topology.feeder.legs
        smart, metered = rows.is_smart[rows.direct], np.zeros(2 * len(legs), np.bool_)
        metered[rows.slot[~smart]] = True
        leans = (zones.zone >= 0) & ~metered.reshape(-1, 2).all(1)
        hooks, loads = np.full((len(legs), 3), -1), np.flatnonzero(leans & ~legs.is_generator)
        hooks[loads, :2] = (
            self.zone_variable[zones.zone[loads], None] + np.c_[zones.phase[loads], np.full(len(loads), TILT)]
        )
        hooks[leans & legs.is_generator, 0] = self.last_variable + GENERATION
        hooks[rows.slot[smart] // 2, 2] = self.last_variable + DRIFT
        hooks[~leans] = -1
        return hooks

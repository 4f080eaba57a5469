"""Orders the unknowns of the tableau for elimination, for one topology and one list of points."""

from __future__ import annotations

import numpy as np

from ...grid.arrays import Complexes, Floats, Ints, ints
from ...grid.feeder.circuit import Circuit
from ...grid.feeder.model import Topology
from ...grid.sparse.pattern import Pattern, analyse
from ...grid.telemetry.points import Points
from .kernels import Structure
from .measurement_model import Rows, lowest_bus
from .zones import zones_of

MAX_ZONES = 200
# The slots of the last block: the level of all loads, the drift since the smart meters were read, and generation.
LEVEL, DRIFT, GENERATION = range(3)
# A zone's block has the factor of each phase, and then one for its Q beyond what their power factors give.
Q_SLOT = 3


class Layout:
    """The place of every unknown in the tableau, in blocks of four variables.

    From the leaves to the root, each bus's nodes are followed by the parameters and the rows that end there. A row that
    comes after its nodes pivots on its own variance plus that of the loads below it, as in a Kalman filter. The
    `*_variable` arrays hold the first variables of their blocks, and `row_variable` is by row.
    """

    def __init__(self, topology: Topology, points: Points) -> None:
        feeder = topology.feeder
        elements = feeder.elements
        rows = Rows(topology, points)
        self.topology = topology
        self.rows = rows
        self._circuit = Circuit(topology, feeder.settings, feeder.legs.assumed)
        zones = zones_of(topology, self._circuit.voltages_with_impedance_loads(feeder.emf), rows.heads, MAX_ZONES)
        self.zones = zones
        rank = topology.rank
        live = np.flatnonzero(topology.leg_live)
        zone_rank = np.zeros(len(zones.heads), np.int64)
        np.maximum.at(zone_rank, zones.zone[live], rank[feeder.node_bus[feeder.leg_nodes[live].max(1, initial=0)]])
        adjustable = np.arange(feeder.banks.start, len(feeder.settings))
        # Each block takes the rank of the bus with which it is eliminated.
        ranks = (
            rank[feeder.node_bus[topology.nodes]],
            rank[lowest_bus(topology, feeder.setting_element[adjustable])],
            rank[feeder.end_bus[elements.first_end[elements.sources]]],
            zone_rank,
            rank[rows.bus],
            ints([len(rank)]),
        )
        block = np.argsort(np.argsort(np.concatenate(ranks), kind="stable"))
        nodes, settings, sources, zone_blocks, row_blocks, last = np.split(
            block, np.cumsum([len(group) for group in ranks[:-1]])
        )
        self.node_block = np.r_[nodes, -1]
        self.size = len(block)
        self.setting_variable: Ints = np.r_[np.full(feeder.banks.start, -1), 4 * settings]
        self.zone_variable = 4 * zone_blocks
        self.row_variable = 4 * row_blocks
        self.last_variable = 4 * int(last[0])
        of_source = elements.of_end[feeder.source_ends]
        self.emf_variable: Ints = (
            4 * sources[of_source - elements.sources.start] + feeder.source_ends - elements.first_end[of_source]
        )
        self.structure = self._structure()

    def circuit(self, settings: Floats) -> Circuit:
        """Return the power flow model at these settings. The last one is cached."""
        if settings.tobytes() != self._circuit.settings.tobytes():
            self._circuit = Circuit(self.topology, settings, self.topology.feeder.legs.assumed)
        return self._circuit

    def _structure(self) -> Structure:
        """Build the arrays that the kernels work on."""
        topology = self.topology
        rows = self.rows
        block = self.node_block
        feeder = topology.feeder
        elements = topology.feeder.elements
        end_node = self.node_block[topology.end_place]
        # The admittances that a capacitor's or a tap's setting changes.
        ends = np.flatnonzero((feeder.element_setting[elements.of_end] >= feeder.banks.start) & (end_node >= 0))
        owner, entry, other = elements.entries(ends)
        setting = feeder.element_setting[elements.of_end[other]]
        varying_index = np.full(len(elements.y) + 1, -1)
        varying_index[elements.varying] = np.arange(len(elements.varying))
        varying = np.c_[varying_index[entry], end_node[ends[owner]], end_node[other], setting]
        varying = varying[varying_index[entry] >= 0]

        # The Norton currents of the sources.
        owner, entry, other = elements.entries(feeder.source_ends)
        other -= feeder.source_ends[0]
        source_terms = np.c_[end_node[feeder.source_ends[owner]], self.emf_variable[other]]
        source_current = -elements.y[entry] * feeder.emf[other]

        # The terms of each row: a current is expanded into admittances times voltages.
        on_ends = rows.on_ends.tocoo()
        on_nodes = rows.on_nodes.tocoo()
        owner, entry, other = elements.entries(on_ends.col.astype(np.int64))
        row = np.r_[on_ends.row[owner], on_nodes.row]
        terms = np.full((len(row), 4), -1)
        terms[:, 0] = np.r_[end_node[other], block[topology.place[on_nodes.col]]]
        terms[: len(entry), 1:] = np.c_[entry, varying_index[entry], feeder.element_setting[elements.of_end[other]]]
        order = np.argsort(row, kind="stable")
        factor: Complexes = np.r_[on_ends.data[owner], on_nodes.data][order]
        row = row[order]
        terms = terms[order]

        # The pairs of blocks that are coupled, which give the sparsity pattern.
        leg_node = block[topology.leg_place]
        leg_parameters = self._leg_parameters()
        row_block = self.row_variable[row] // 4
        setting_block = self.setting_variable // 4
        parameter_block = leg_parameters // 4
        pairs = [
            block[np.array(topology.edges)].T,
            np.c_[varying[:, 1], setting_block[varying[:, 3]]],
            np.c_[source_terms[:, 0], source_terms[:, 1] // 4],
            np.c_[row_block, terms[:, 0]],
            np.c_[self.row_variable // 4, block[topology.place[rows.node]]],
            np.c_[self.zone_variable // 4, np.full(len(self.zone_variable), self.size - 1)],
            *(np.c_[leg_node[:, end], parameter_block[:, j]] for end in range(2) for j in (0, 2)),
        ]
        if len(setting_block):
            pairs.append(np.c_[row_block, setting_block[terms[:, 3]]][terms[:, 2] >= 0])
        edges = np.concatenate(pairs)
        is_node = np.zeros(self.size, np.bool_)
        leak = np.zeros(self.size)
        used = np.zeros(4 * self.size, np.bool_)
        is_node[block[:-1]] = True
        leak[block[:-1]] = topology.leak
        used.reshape(-1, 4)[np.r_[block[:-1], self.zone_variable // 4]] = True
        used[np.r_[self.setting_variable[feeder.banks.start :], self.emf_variable, self.row_variable]] = True
        used[self.last_variable : self.last_variable + GENERATION + 1] = True
        pattern = analyse(self.size, *edges[(edges >= 0).all(1)].T)
        return Structure(
            pattern=pattern,
            is_node=is_node,
            unused=np.flatnonzero(~used),
            first_end=elements.first_end,
            first_entry=elements.first_entry,
            end_node=end_node,
            couplings=self._couplings(pattern),
            leak=leak,
            varying=np.ascontiguousarray(varying),
            source_terms=np.ascontiguousarray(source_terms),
            source_current=source_current,
            leg_node=leg_node,
            leg_parameters=leg_parameters,
            rows=np.ascontiguousarray(np.c_[self.row_variable, rows.kind, block[topology.place[rows.node]]]),
            first_term=np.searchsorted(row, np.arange(len(rows.general) + 1)),
            terms=terms,
            term_factor=factor,
        )

    def _couplings(self, pattern: Pattern) -> Ints:
        """Return (block of the pattern, entry of the admittances) for each admittance in the upper triangle."""
        end, entry, place = self.topology.entries()
        a = self.node_block[self.topology.end_place[end]]
        b = self.node_block[place]
        upper = np.flatnonzero(a <= b)
        slots = pattern.slots(a[upper], b[upper])
        return np.asarray(np.c_[slots, entry[upper]][np.argsort(slots, kind="stable")])

    def _leg_parameters(self) -> Ints:
        """Return each leg's three parameters, or -1. A leg that has live meters of both its P and its Q has none.

        A load has the factor of its zone's phase, that of its zone's Q, and the drift if it has a smart meter. A
        generator has the factor of all generation.
        """
        rows = self.rows
        zones = self.zones
        legs = self.topology.feeder.legs
        smart = rows.is_smart[rows.direct]
        metered = np.zeros(2 * len(legs), np.bool_)
        metered[rows.slot[~smart]] = True
        uses_prior = (zones.zone >= 0) & ~metered.reshape(-1, 2).all(1)
        leg_parameters = np.full((len(legs), 3), -1)
        loads = np.flatnonzero(uses_prior & ~legs.is_generator)
        leg_parameters[loads, :2] = (
            self.zone_variable[zones.zone[loads], None] + np.c_[zones.phase[loads], np.full(len(loads), Q_SLOT)]
        )
        leg_parameters[uses_prior & legs.is_generator, 0] = self.last_variable + GENERATION
        leg_parameters[rows.slot[smart] // 2, 2] = self.last_variable + DRIFT
        leg_parameters[~uses_prior] = -1
        return leg_parameters

"""The measurement model of one list of points on one topology, compiled into rows on a fixed sparsity pattern."""

from __future__ import annotations

from typing import cast

import numpy as np

from ...grid import bridge
from ...grid.admittance import Admittances
from ...grid.arrays import Bools, Complexes, Floats, Ints, expand_ranges
from ...grid.powerflow.dc import DcEquations
from ...grid.sparse.pattern import Pattern, analyse, elimination_rank
from ...grid.telemetry.kinds import DC_CURRENTS, Kind
from ...grid.telemetry.points import Points
from ...grid.topology import Topology
from ..options import Method
from .kernels import Scratch
from .row_builder import CONVERTER_QUANTITIES, RowBuilder
from .rows import ACTIVE, ANGLE, LINEAR, REACTIVE, Rows

# How `readings.to_readings` treats the reading of a point.
PLAIN, POWER, DC_CURRENT, AS_MAGNITUDE, AS_COSINE = range(5)
# K, Rc, R and the role of every converter in the generic model.
_GENERIC_BRIDGE = (2.0, 0.2, 0.0, 1.0)
# A free tap is kept above this ratio while the iteration moves it.
_LOWEST_TAP_PU = 0.1


class MeasurementModel:
    """The rows of the least squares problem, and the blocks of its state.

    Row k is point k. Then comes the prior value of each of the `free_taps`, and then the rows that always hold: zero P
    and Q at each node without a generator or load, and the sum of the currents at each DC node. Those from
    `first_constraint` on are held exactly. A meter on a dead part of the grid has a row without entries, which expects
    zero. `merged` lists, by the first of them, the injection meters of coupled buses that are summed into one row.

    `row_bus` and `row_end` say where each row is, or are -1. `node_blocks`, `dc_node_blocks`, `converter_blocks`,
    `island_blocks` and `tap_blocks` give the block of each thing, since the blocks are in their order of elimination.

    `generic` has the same rows with made-up parameters of like size, for questions that depend on structure alone.
    """

    def __init__(self, topology: Topology, settings: Floats, points: Points, free_taps: Ints, method: Method) -> None:
        self.topology = topology
        self.grid = topology.grid
        self.settings = settings
        self.points = points
        self.free_taps = free_taps
        self.method = method
        self.admittances = Admittances(self.grid, settings)

        random = np.random.default_rng(0)
        built = RowBuilder(topology, self.admittances, points, free_taps, method, random)
        self.size = built.size
        self.first_constraint = built.first_constraint
        self.dc_constraints = built.dc_constraints
        self.in_use = built.in_use
        self.form = built.form
        self.row_bus = built.row_bus
        self.row_end = built.row_end
        self.row_island = built.row_island
        self.merged = built.merged

        self._compile(built)
        self._classify_rows()
        self.flat_start = self._flat_start()
        self.generic_start = self._generic_start(random)
        self.scratch = self._scratch()

    def new_matrices(self) -> tuple[Floats, Floats]:
        """Return an array for a Jacobian by entry, and one of zeros for a gain matrix."""
        return np.empty((len(self.rows.column), 2)), np.zeros((len(self.pattern.row) + self.pattern.size, 4))

    def method_derivatives(self) -> Bools:
        """Return which derivatives of each entry the method uses.

        In the sequential methods, the AC and DC parts take each other as given.
        """
        used = np.ones((len(self.entry_row), 2), np.bool_)
        if self.method is not Method.JOINT:
            by_dc_state = np.isin(self.rows.column, np.r_[self.dc_node_blocks, self.converter_blocks])
            used &= (by_dc_state == self.is_dc_row[self.entry_row])[:, None]
            if self.method is Method.DECOUPLED:
                in_same_half = self.is_angle_derivative == self.is_p_angle_row[self.entry_row, None]
                used[~by_dc_state] &= in_same_half[~by_dc_state]
        return used

    def follow_taps(self, x: Floats) -> None:
        """Set each free tap's coefficients for the state x: the change in a branch end's current over the tap's own."""
        if not len(self._tap_entries):
            return
        topology = self.topology
        admittances = self.admittances
        ends = self._tap_ends
        branch_count = len(self.grid.branches)
        voltage = x[self.node_blocks, 0] * np.exp(1j * x[self.node_blocks, 1])
        reported = admittances.tap[ends % branch_count]
        tap = np.maximum(reported + x[self.rows.column[self._tap_entries], 0], _LOWEST_TAP_PU)
        behind_tap = (admittances.self_admittance - self.grid.end_admittance)[ends]
        # The tap is at the from end, so only there does it scale the end's own admittance.
        near_current = behind_tap * voltage[topology.end_node[ends]] * (ends < branch_count)
        change = (
            -near_current * (reported + tap) / tap**2
            - admittances.transfer_admittance[ends] * voltage[self._tap_far] / tap
        )
        self.rows.coefficient[self._tap_entries] = self._tap_bases * change

    def _compile(self, built: RowBuilder) -> None:
        """Sort the entries by row, order the blocks for elimination, and make `rows`, `generic` and `pattern`."""
        entries = built.entries()
        order = np.argsort(2 * entries.row + entries.of_converter, kind="stable")
        self.entry_row = entries.row[order]
        block = entries.block[order]
        coefficient = entries.coefficient[order]
        start = np.r_[0, np.cumsum(np.bincount(entries.row, minlength=self.size))]
        converter_start = start[:-1] + np.bincount(entries.row[~entries.of_converter], minlength=self.size)

        # Each pair of entries in one row couples their blocks in the gain matrix.
        block_count = built.block_count
        row_start = start[self.entry_row]
        later, earlier = expand_ranges(row_start, np.arange(len(block)) - row_start + 1)
        higher = np.maximum(block[later], block[earlier])
        lower = np.minimum(block[later], block[earlier])
        edges, edge_of_pair = np.unique(higher * block_count + lower, return_inverse=True)
        high, low = np.divmod(edges, block_count)
        rank = elimination_rank(block_count, high[high != low], low[high != low])
        pattern = analyse(block_count, rank[high], rank[low])
        self.pattern = Pattern(*map(_unsigned, pattern))
        self.node_blocks = rank[: built.first_dc_node]
        self.dc_node_blocks = rank[built.first_dc_node : built.first_converter]
        self.converter_blocks = rank[built.first_converter : built.first_island]
        self.island_blocks = rank[built.first_island : built.first_tap]
        self.tap_blocks = rank[built.first_tap :]

        dc = self.grid.dc
        bridge_constants = np.zeros((block_count, 4))
        bridge_constants[self.converter_blocks] = np.c_[dc.no_load_kv, dc.rc_ohm, dc.r_ohm, dc.mode_sign]
        self.rows = Rows(
            form=self.form,
            converter_quantity=built.converter_quantity,
            start=_unsigned(start),
            converter_start=_unsigned(converter_start),
            column=_unsigned(rank[block]),
            coefficient=coefficient,
            slot=_unsigned(pattern.slots(rank[high], rank[low])[edge_of_pair]),
            bridge=bridge_constants,
            exact_q=dc.exact_q,
            shares_current=_shares_current(self.form, start, converter_start, block, coefficient),
        )
        self.generic = self.rows._replace(
            coefficient=entries.generic[order],
            bridge=np.tile(_GENERIC_BRIDGE, (block_count, 1)),
            shares_current=np.zeros(self.size, np.bool_),
        )
        tap_end = entries.tap_end[order]
        self._tap_entries = np.flatnonzero(tap_end >= 0)
        self._tap_ends = tap_end[self._tap_entries]
        self._tap_far = np.r_[self.topology.to_node, self.topology.from_node][self._tap_ends]
        self._tap_bases = coefficient[self._tap_entries]
        self._classify_entries(entries.of_converter[order])

    def _classify_rows(self) -> None:
        points = self.points
        self.treatment = np.full(len(points), PLAIN, np.int64)
        self.treatment[points.mask(Kind.P_FLOW, Kind.Q_FLOW, Kind.P_INJ, Kind.Q_INJ)] = POWER
        self.treatment[points.mask(Kind.DC_LINE_CURRENT, Kind.CONVERTER_CURRENT)] = DC_CURRENT
        self.treatment[points.of(Kind.I_FLOW)] = AS_MAGNITUDE
        self.treatment[points.of(Kind.CONVERTER_ANGLE)] = AS_COSINE
        self.is_dc_row: Bools = np.zeros(self.size, np.bool_)
        self.is_dc_row[: len(points)] = points.mask(Kind.DC_VOLTAGE, *DC_CURRENTS, *CONVERTER_QUANTITIES)
        self.is_dc_row[self.dc_constraints] = True
        self.is_converter_tap_row: Bools = np.zeros(self.size, np.bool_)
        self.is_converter_tap_row[points.of(Kind.CONVERTER_TAP)] = True
        # The P-angle half of the decoupled problem.
        self.is_p_angle_row: Bools = (self.form == ACTIVE) | (self.form == ANGLE)

    def _classify_entries(self, of_converter: Bools) -> None:
        """Mark the derivatives by an angle, and in `depends_on` all those that are not zero at every state."""
        form = self.form[self.entry_row]
        is_node_block = np.zeros(self.pattern.size, np.bool_)
        is_node_block[self.node_blocks] = True
        at_node = is_node_block[self.rows.column] & ~of_converter
        self.is_angle_derivative: Bools = np.c_[np.zeros(len(form), np.bool_), at_node]
        self.depends_on: Bools = np.c_[form != ANGLE, at_node & (form != LINEAR)]
        if of_converter.any():
            # The four entries of a converter are its own block, its two DC nodes, and its AC node.
            quantity = self.rows.converter_quantity[self.entry_row[of_converter]].reshape(-1, 4)[:, 0]
            is_tap = quantity == bridge.TAP
            depends_on = np.zeros((len(quantity), 4, 2), np.bool_)
            depends_on[:, :3, 0] = ~is_tap[:, None]
            depends_on[:, 3, 0] = is_tap
            depends_on[:, 0, 1] = quantity != bridge.ACTIVE
            self.depends_on[of_converter] = depends_on.reshape(-1, 2)

    def _flat_start(self) -> Floats:
        """Return the state with 1 pu and the nominal frequency, and with the DC side as the power flow starts it."""
        topology = self.topology
        x = np.zeros((self.pattern.size, 2))
        x[self.node_blocks, 0] = topology.live
        shift_rad = self.admittances.shift_rad
        if shift_rad.any():
            # Vector groups turn whole voltage levels by up to 180 degrees.
            is_first_of_island = np.zeros(topology.node_count, np.bool_)
            is_first_of_island[np.unique(topology.island, return_index=True)[1]] = True
            zeros = np.zeros(topology.node_count)
            x[self.node_blocks, 1] = self.admittances.linear_potentials(
                topology, shift_rad, zeros, is_first_of_island, zeros
            )
        x[self.island_blocks[topology.island], 0] = self.grid.nominal_hz[topology.node_bus]

        dc_node_count = len(self.dc_node_blocks)
        dc_start = DcEquations(topology).start()
        node_kv, current_ka, vdo_kv = np.split(dc_start, [dc_node_count, dc_node_count + topology.running.sum()])
        x[self.dc_node_blocks, 0] = node_kv
        x[self.converter_blocks[topology.running]] = np.c_[current_ka, vdo_kv]
        return x

    def _generic_start(self, random: np.random.Generator) -> Floats:
        """Return the state at which the generic model is linearised."""
        x = np.zeros((self.pattern.size, 2))
        x[self.node_blocks, 0] = self.topology.live
        x[self.dc_node_blocks, 0] = random.uniform(0, 1, len(self.dc_node_blocks))
        x[self.converter_blocks] = random.uniform(1.5, 2, (len(self.converter_blocks), 2))
        return x

    def _scratch(self) -> Scratch:
        dc = self.grid.dc
        block_count = self.pattern.size
        scale = np.ones((block_count, 2))
        scale[self.dc_node_blocks, 0] = 1 / dc.base_kv
        scale[self.converter_blocks, 1] = -1 / dc.no_load_kv
        scale[self.node_blocks, 0] = -1
        return Scratch(
            step=np.empty((block_count, 2)),
            phasor=np.empty(block_count, np.complex128),
            jacobian=self.new_matrices()[0],
            scale=scale,
        )


def _unsigned(positions: Ints) -> Ints:
    return cast(Ints, positions.astype(np.uint32))


def _shares_current(form: Ints, start: Ints, converter_start: Ints, block: Ints, coefficient: Complexes) -> Bools:
    """Return which rows are the Q of the very current whose P is the row before."""
    first = start[:-1]
    length = converter_start - first
    follows_p = (form[1:] == REACTIVE) & (form[:-1] == ACTIVE) & (length[1:] == length[:-1]) & (length[1:] > 0)
    shares = np.r_[False, follows_p]
    row, entry = expand_ranges(first, length * shares)
    p_entry = entry - first[row] + first[row - 1]
    shares[row[(block[entry] != block[p_entry]) | (coefficient[entry] != coefficient[p_entry])]] = False
    return np.asarray(shares, np.bool_)

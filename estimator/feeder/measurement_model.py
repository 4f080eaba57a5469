"""The measurement model: what each reading of a list of points says about a feeder at one topology."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from ...grid.arrays import Bools, Complexes, Floats, Ints, ints, matching_pairs
from ...grid.feeder.circuit import FeederState
from ...grid.feeder.model import Topology
from ...grid.telemetry.kinds import AT_ENDS, AT_NODES, SMART_METERED, Kind
from ...grid.telemetry.points import Points
from .kernels import ACTIVE, MAGNITUDE, REACTIVE

OF_LEGS = (*SMART_METERED, Kind.P_GEN, Kind.Q_GEN)


class Rows:
    """Sorts the readings by how they enter the least squares.

    The readings are the points and then, for each regulator, the band that it is taken to keep. Each is of one sort:

    - `null`: it must be zero, as what it is on is dead or has no load;
    - `direct`: it is the P or the Q of one leg, at `slot` among the legs' parts, once it is multiplied by `scale`;
    - `general`: it is a row. That is the magnitude of `on_ends` times the currents plus `on_nodes` times the voltages,
      or the power of that current at `node`. `bus` is where the row is eliminated.
    """

    def __init__(self, topology: Topology, points: Points) -> None:
        feeder = topology.feeder
        self.topology = topology
        self.points = points
        relays = feeder.controls.regulators
        element = points.element
        node_count = len(feeder.node_bus)
        at_node = points.mask(*AT_NODES)
        at_end = points.mask(*AT_ENDS)
        of_leg = points.mask(*OF_LEGS)
        is_q = points.mask(Kind.Q_INJ, Kind.Q_FLOW, Kind.Q_LOAD, Kind.Q_GEN)
        is_injection = points.mask(Kind.P_INJ, Kind.Q_INJ)
        is_line_voltage = points.mask(Kind.V_LINE)
        node = np.where(at_node, element, 0)
        leg = np.where(of_leg, element, -1)
        node[at_end] = feeder.end_node[element[at_end]]

        # An injection at a node that has only one leg, to earth, is a direct reading of that leg.
        live_leg_nodes = np.where(topology.leg_live[:, None], feeder.leg_nodes, -1)
        legs_at = np.bincount(live_leg_nodes[live_leg_nodes >= 0], minlength=node_count)
        only_leg = np.full(node_count + 1, -1)
        to_earth = np.flatnonzero((live_leg_nodes < 0).sum(1) == 1)
        only_leg[live_leg_nodes[to_earth].max(1)] = to_earth
        legs_at[feeder.end_node[feeder.source_ends]] += 2
        leg[is_injection] = np.where(legs_at == 1, only_leg[:-1], -1)[node[is_injection]]
        is_null = (at_node | at_end) & ~topology.live[node] & ~is_line_voltage | is_injection & (legs_at[node] == 0)
        is_null[is_line_voltage] = (
            ~topology.live[node[is_line_voltage]] & ~topology.live[feeder.next_phase[node[is_line_voltage]]]
        )
        is_null[at_end] |= topology.end_place[element[at_end]] < 0
        is_null[of_leg] = ~topology.leg_live[element[of_leg]]
        self.is_smart = points.mask(*SMART_METERED)
        self.null: Ints = np.flatnonzero(is_null & ~self.is_smart)  # a smart meter tells of the past
        self.direct: Ints = np.flatnonzero((leg >= 0) & ~is_null)
        self.slot: Ints = 2 * leg[self.direct] + is_q[self.direct]
        self.scale = np.ones(len(points) + len(relays))
        self.scale[self.direct] = np.where(self.is_smart[self.direct], 1, -1)
        self.scale[points.of(Kind.I_FLOW)] = feeder.node_kv[node[points.of(Kind.I_FLOW)]] / 1e3

        # Every other reading is a row, and so is the band of each regulator that can act.
        row_points = np.flatnonzero((at_node | at_end) & ~is_null & (leg < 0))
        acting = [k for k, relay in enumerate(relays) if relay.can_act(topology)]
        self.general: Ints = np.r_[row_points, len(points) + ints(acting)]
        is_power = is_injection | points.mask(Kind.P_FLOW, Kind.Q_FLOW)
        self.kind: Ints = np.r_[
            np.where(is_power, np.where(is_q, REACTIVE, ACTIVE), MAGNITUDE)[row_points], ints(MAGNITUDE for _ in acting)
        ]
        self.node: Ints = np.r_[node[row_points], ints(relays[k].nodes[0] for k in acting)]
        self.is_injection: Bools = np.r_[is_injection[row_points], np.zeros(len(acting), np.bool_)]
        self.is_voltage: Bools = np.r_[(at_node & ~is_injection)[row_points], np.ones(len(acting), np.bool_)]
        self.reading_bus: Ints = np.r_[
            feeder.node_bus[np.where(of_leg, -1, node)], ints(relay.regulated_side_bus for relay in relays)
        ]
        self.reading_bus[: len(points)][of_leg] = feeder.node_bus[feeder.leg_nodes[element[of_leg]].max(1, initial=0)]

        # The sum that each row measures, as (rows, ends or nodes, coefficient).
        flows = np.flatnonzero(at_end[row_points])
        injections = np.flatnonzero(is_injection[row_points])
        ends = np.flatnonzero(topology.end_place[: feeder.source_ends[0]] >= 0)
        if len(injections):
            which, summed = matching_pairs(node[row_points][injections], feeder.end_node[ends])
        else:
            which = summed = np.zeros(0, np.int64)
        by_end: list[tuple[Ints, Ints, complex]] = [
            (flows, element[row_points][flows], 1),
            (injections[which], ends[summed], 1),
        ]
        phase_voltages = np.flatnonzero(points.mask(Kind.V)[row_points])
        line_voltages = np.flatnonzero(is_line_voltage[row_points])
        by_node: list[tuple[Ints, Ints, complex]] = [
            (phase_voltages, self.node[phase_voltages], 1),
            (line_voltages, self.node[line_voltages], 3**-0.5),
        ]
        by_node.append((line_voltages, feeder.next_phase[self.node[line_voltages]], -(3**-0.5)))
        for row, relay in enumerate((relays[k] for k in acting), len(row_points)):
            by_end.append((ints([row]), ints([relay.end]), relay.line_drop_v_per_pu / relay.relay_volts_per_pu))
            by_node += [(ints([row]), ints([n]), sign) for n, sign in zip(relay.nodes, (1, -1), strict=True) if n >= 0]
        self.on_ends = _matrix(by_end, len(self.general), len(feeder.end_node))
        self.on_nodes = _matrix(by_node, len(self.general), node_count + 1)
        self.bus: Ints = feeder.node_bus[self.node]
        self.bus[flows] = lowest_bus(topology, feeder.elements.of_end[element[row_points][flows]])
        self.heads: Ints = np.unique(self.bus[flows])
        injection_row, leg_end = matching_pairs(node[row_points][injections], live_leg_nodes.ravel())
        self.legs_at_injections = csr_array(
            (np.ones(len(injection_row)), (leg_end // 2, injections[injection_row])),
            (len(live_leg_nodes), len(self.general)),
        )

    def linear(self, state: FeederState) -> tuple[Floats, Complexes]:
        """Return each row's value, and the factor w by which it changes as Re(w d) if only its sum changes by d."""
        total = np.asarray(self.on_ends @ state.end_current + self.on_nodes @ state.voltage)
        voltage = state.voltage[self.node]
        direction = np.choose(self.kind, (total / np.maximum(np.abs(total), 1e-9), voltage, -1j * voltage)).conj()
        return (direction * total).real, direction


def lowest_bus(topology: Topology, elements: Ints) -> Ints:
    """Return the bus of each element that is eliminated first."""
    feeder = topology.feeder
    first = feeder.elements.first_end
    rank = topology.rank
    a = feeder.end_bus[first[elements]]
    b = feeder.end_bus[first[elements + 1] - 1]
    return np.where((rank[a] <= rank[b]) & (rank[a] >= 0) | (rank[b] < 0), a, b)


def _matrix(parts: list[tuple[Ints, Ints, complex]], height: int, width: int) -> csr_array:
    """Build a sparse matrix from (rows, columns, value) parts."""
    values = np.concatenate([np.full(len(rows), value, np.complex128) for rows, _, value in parts])
    rows, columns = (np.concatenate([part[k] for part in parts]) for k in range(2))
    matrix = csr_array((values, (rows, columns)), (height, width))
    matrix.eliminate_zeros()
    return matrix

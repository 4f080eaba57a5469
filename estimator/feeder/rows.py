"""What each reading of a list of points says about a feeder at one topology."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from ...grid.arrays import Bools, Complexes, Floats, Ints, ints, matches
from ...grid.feeder.circuit import FeederState
from ...grid.feeder.topology import Topology
from ...grid.telemetry.kinds import AT_ENDS, AT_NODES, SMART_METERED, Kind
from ...grid.telemetry.points import Points
from .kernels import ACTIVE, MAGNITUDE, REACTIVE

OF_LEGS = (*SMART_METERED, Kind.P_GEN, Kind.Q_GEN)


class Rows:
    """Readings are the points and then, for each regulator, the band that it is taken to keep. Each is of one sort:

    - `null`: it must be zero, as what it is on is dead or has no load;
    - `direct`: it is the P or the Q of one leg, at `slot` among the legs' parts, once it is multiplied by `scale`;
    - `general`: it is a row. That is the magnitude of `on_ends` times the currents plus `on_nodes` times the voltages,
      or the power of that current at `node`. `bus` is where the row is eliminated.
    """

    def __init__(self, topology: Topology, points: Points) -> None:
        feeder = topology.feeder
        self.topology, self.points, relays = topology, points, feeder.controls.regulators
        at, count = points.element, len(feeder.node_bus)
        at_node, at_end, of_leg = points.mask(*AT_NODES), points.mask(*AT_ENDS), points.mask(*OF_LEGS)
        is_q = points.mask(Kind.Q_INJ, Kind.Q_FLOW, Kind.Q_LOAD, Kind.Q_GEN)
        injected, between = points.mask(Kind.P_INJ, Kind.Q_INJ), points.mask(Kind.V_LINE)
        node, leg = np.where(at_node, at, 0), np.where(of_leg, at, -1)
        node[at_end] = feeder.end_node[at[at_end]]

        touching = np.where(topology.leg_live[:, None], feeder.leg_nodes, -1)
        legs_at, lone = np.bincount(touching[touching >= 0], minlength=count), np.full(count + 1, -1)
        to_earth = np.flatnonzero((touching < 0).sum(1) == 1)
        lone[touching[to_earth].max(1)] = to_earth
        legs_at[feeder.end_node[feeder.source_ends]] += 2
        leg[injected] = np.where(legs_at == 1, lone[:-1], -1)[node[injected]]
        is_null = (at_node | at_end) & ~topology.live[node] & ~between | injected & (legs_at[node] == 0)
        is_null[between] = ~topology.live[node[between]] & ~topology.live[feeder.next_phase[node[between]]]
        is_null[at_end] |= topology.end_place[at[at_end]] < 0
        is_null[of_leg] = ~topology.leg_live[at[of_leg]]
        self.is_smart = points.mask(*SMART_METERED)
        self.null: Ints = np.flatnonzero(is_null & ~self.is_smart)  # a smart meter tells of the past
        self.direct: Ints = np.flatnonzero((leg >= 0) & ~is_null)
        self.slot: Ints = 2 * leg[self.direct] + is_q[self.direct]
        self.scale = np.ones(len(points) + len(relays))
        self.scale[self.direct] = np.where(self.is_smart[self.direct], 1, -1)
        self.scale[points.of(Kind.I_FLOW)] = feeder.node_kv[node[points.of(Kind.I_FLOW)]] / 1e3

        own = np.flatnonzero((at_node | at_end) & ~is_null & (leg < 0))
        acting = [k for k, relay in enumerate(relays) if relay.can_act(topology)]
        self.general: Ints = np.r_[own, len(points) + ints(acting)]
        is_power = injected | points.mask(Kind.P_FLOW, Kind.Q_FLOW)
        self.kind: Ints = np.r_[
            np.where(is_power, np.where(is_q, REACTIVE, ACTIVE), MAGNITUDE)[own], ints(MAGNITUDE for _ in acting)
        ]
        self.node: Ints = np.r_[node[own], ints(relays[k].nodes[0] for k in acting)]
        self.is_injection: Bools = np.r_[injected[own], np.zeros(len(acting), np.bool_)]
        self.is_voltage: Bools = np.r_[(at_node & ~injected)[own], np.ones(len(acting), np.bool_)]
        self.reading_bus: Ints = np.r_[feeder.node_bus[np.where(of_leg, -1, node)], ints(relay.far for relay in relays)]
        self.reading_bus[: len(points)][of_leg] = feeder.node_bus[feeder.leg_nodes[at[of_leg]].max(1, initial=0)]

        flows, sums = np.flatnonzero(at_end[own]), np.flatnonzero(injected[own])
        ends = np.flatnonzero(topology.end_place[: feeder.source_ends[0]] >= 0)
        which, summed = matches(node[own][sums], feeder.end_node[ends]) if len(sums) else (sums, sums)
        by_end: list[tuple[Ints, Ints, complex]] = [(flows, at[own][flows], 1), (sums[which], ends[summed], 1)]
        plain, pairs = np.flatnonzero(points.mask(Kind.V)[own]), np.flatnonzero(between[own])
        by_node: list[tuple[Ints, Ints, complex]] = [(plain, self.node[plain], 1), (pairs, self.node[pairs], 3**-0.5)]
        by_node.append((pairs, feeder.next_phase[self.node[pairs]], -(3**-0.5)))
        for row, relay in enumerate((relays[k] for k in acting), len(own)):
            by_end.append((ints([row]), ints([relay.end]), relay.drop / relay.volts))
            by_node += [(ints([row]), ints([n]), sign) for n, sign in zip(relay.nodes, (1, -1), strict=True) if n >= 0]
        self.on_ends = _matrix(by_end, len(self.general), len(feeder.end_node))
        self.on_nodes = _matrix(by_node, len(self.general), count + 1)
        self.bus: Ints = feeder.node_bus[self.node]
        self.bus[flows] = lowest_bus(topology, feeder.elements.of_end[at[own][flows]])
        self.heads: Ints = np.unique(self.bus[flows])
        self.legs_at_injections = csr_array(
            (np.ones(len((found := matches(node[own][sums], touching.ravel()))[0])), (found[1] // 2, sums[found[0]])),
            (len(touching), len(self.general)),
        )

    def linear(self, state: FeederState) -> tuple[Floats, Complexes]:
        """Each row's value, and the factor w by which it changes as Re(w d), if only its sum changes by d."""
        total = np.asarray(self.on_ends @ state.end_current + self.on_nodes @ state.voltage)
        voltage = state.voltage[self.node]
        way = np.choose(self.kind, (total / np.maximum(np.abs(total), 1e-9), voltage, -1j * voltage)).conj()
        return (way * total).real, way


def lowest_bus(topology: Topology, elements: Ints) -> Ints:
    """Of each element's buses, the one that is eliminated first."""
    feeder = topology.feeder
    first, rank = feeder.elements.first_end, topology.rank
    a, b = feeder.end_bus[first[elements]], feeder.end_bus[first[elements + 1] - 1]
    return np.where((rank[a] <= rank[b]) & (rank[a] >= 0) | (rank[b] < 0), a, b)


def _matrix(parts: list[tuple[Ints, Ints, complex]], height: int, width: int) -> csr_array:
    values = np.concatenate([np.full(len(rows), value, np.complex128) for rows, _, value in parts])
    rows, columns = (np.concatenate([part[k] for part in parts]) for k in range(2))
    matrix = csr_array((values, (rows, columns)), (height, width))
    matrix.eliminate_zeros()
    return matrix

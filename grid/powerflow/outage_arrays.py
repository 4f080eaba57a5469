"""The arrays on which the compiled outage power flow works, and how they are built from a solved grid.

The compiled code depends on the order of the fields here. `runtime/compiled.py` renews that code when a file that holds
the text `@kernel` changes, and this sentence makes this file one of them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..admittance import Admittances
from ..arrays import Bools, Complexes, Floats, Ints, bools, floats
from ..sparse import block_lu
from ..sparse.pattern import Pattern, unsigned
from ..topology import Topology
from .regulation import Plants
from .result import PowerFlow

POWER_TOLERANCE_PU = 1e-8
# Rounding alone leaves this mismatch for each per unit of self admittance, which tells next to a very small impedance.
ROUNDING_PER_ADMITTANCE = 1e-13


class BaseCase(NamedTuple):
    """The solved network before any outage. The kernel never changes it.

    The nodal admittance matrix, stored by rows:
        pattern: The pattern of the Jacobian's factors, with one block for each entry.
        row_start: By node, its first entry.
        column, y_bus, block_slot: By entry, its column, its value, and the place of its block in the Jacobian.

    By branch end:
        end_node: Its node.
        y_self, y_transfer: Its admittances, which are `Admittances.own` and `Admittances.across`.
        self_entry, transfer_entry: The entries of `y_bus` that those are part of.

    By node:
        reference: Whether its angle is fixed.
        must_stay_live: Whether its loss would change something elsewhere, as at a converter or at one end of a link.
        counted: Whether it stands for a live bus that is not internal. Islands are counted among these nodes.
        tolerance: The power mismatch at which it is solved.
        vm, phasor: Its voltage magnitude, and exp(j angle).
    """

    pattern: Pattern
    row_start: Ints
    column: Ints
    y_bus: Complexes
    block_slot: Ints
    end_node: Ints
    y_self: Complexes
    y_transfer: Complexes
    self_entry: Ints
    transfer_entry: Ints
    reference: Bools
    must_stay_live: Bools
    counted: Bools
    tolerance: Floats
    vm: Floats
    phasor: Complexes


class Sources(NamedTuple):
    """The generation and load for one outage.

    Attributes:
        net_injection: Row n is the power injected at each node in proportion to V^n, besides the Q of the plants.
        plants: The plants that hold voltages.
        remote_slot: By plant, the place in the Jacobian of the block that ties its node to its remote node.
        candidate_node: The generators' nodes, in the order in which an island that has no reference takes one.
        candidate_is_simple: Whether each of those can become a reference without a change of set-point.
    """

    net_injection: Complexes
    plants: Plants
    remote_slot: Ints
    candidate_node: Ints
    candidate_is_simple: Bools


class Workspace(NamedTuple):
    """The arrays that the kernel writes: the solution of one outage, and its scratch space.

    Matrices:
        y_bus: The entries of the admittance matrix with the outage applied.
        jacobian: The 2 x 2 blocks of the Jacobian, and then of its factors.

    By branch, and by branch end:
        in_service: Whether the branch remains.
        end_flow: The apparent power at the end, in per unit.

    By node:
        island: The highest node of its island.
        reference, live: Whether its angle is fixed, and whether its island has such a node.
        marked: A scratch flag for the island whose highest node this is.
        vm, phasor, voltage: Its voltage magnitude, exp(j angle), and their product.
        power: The power that the network takes from it.
        step: Its mismatch of P and Q, and then its Newton step in the angle and the logarithm of the magnitude.

    By plant:
        held_node, group: The node that it holds, and its group.
        weight: Its share of its group's Q, which is zero if it is lost or dead.
        at_limit, releases: As in `Limits`.

    By group, whose number is that of the node it holds, or for a plant with a slope the node count plus the plant's:
        group_q, group_v_set: Its reactive power, and its set-point.
        group_share: The sum of its plants' shares.
        group_error: The mismatch of its voltage equation.
        group_vm: The voltage of its node when the Jacobian was last formed.
        group_active: Whether any of its plants is off its limits.
    """

    y_bus: Complexes
    jacobian: Floats
    in_service: Bools
    end_flow: Floats
    island: Ints
    reference: Bools
    live: Bools
    marked: Bools
    vm: Floats
    phasor: Complexes
    voltage: Complexes
    power: Complexes
    step: Floats
    held_node: Ints
    group: Ints
    weight: Floats
    at_limit: Floats
    releases: Ints
    group_q: Floats
    group_v_set: Floats
    group_share: Floats
    group_error: Floats
    group_vm: Floats
    group_active: Bools


def build_base_case(flow: PowerFlow, admittances: Admittances, pattern: Pattern, counted_buses: Bools) -> BaseCase:
    """Return the arrays of a solved grid. `counted_buses` are those among which islands are counted."""
    topology = flow.state.topology
    grid = topology.grid
    size = topology.node_count
    matrix = admittances.matrix(topology)
    matrix.sort_indices()
    row_start = matrix.indptr.astype(np.int64)
    column = matrix.indices.astype(np.int64)
    row = np.repeat(np.arange(size), np.diff(row_start))
    entry_keys = row * size + column
    near_node = topology.end_node
    far_node = np.r_[topology.to_node, topology.from_node]
    is_link_end = grid.other_end != np.arange(len(grid.other_end))
    must_stay_live = np.zeros(size, np.bool_)
    must_stay_live[topology.converter_node[topology.running]] = True
    must_stay_live[topology.injection_node[is_link_end]] = True
    counted = np.zeros(size, np.bool_)
    counted[topology.bus_node[counted_buses]] = True
    return BaseCase(
        pattern=Pattern(unsigned(pattern.start), unsigned(pattern.row)),
        row_start=unsigned(row_start),
        column=unsigned(column),
        y_bus=matrix.data,
        block_slot=unsigned(block_lu.slots(pattern, row, column)),
        end_node=unsigned(near_node),
        y_self=admittances.self_admittance,
        y_transfer=admittances.transfer_admittance,
        self_entry=np.searchsorted(entry_keys, near_node * size + near_node),
        transfer_entry=np.searchsorted(entry_keys, near_node * size + far_node),
        reference=topology.reference_bus >= 0,
        must_stay_live=must_stay_live & topology.live,
        counted=counted,
        tolerance=POWER_TOLERANCE_PU + ROUNDING_PER_ADMITTANCE * np.abs(matrix.diagonal()),
        vm=np.abs(flow.state.voltage),
        phasor=np.exp(1j * flow.va),
    )


def reference_candidates(topology: Topology) -> tuple[Ints, Bools]:
    """Return the generators in the order in which they become a reference, and `Sources.candidate_is_simple`.

    Those at slack buses come first, and then the largest.
    """
    grid = topology.grid
    node = topology.generator_node
    at_slack = grid.slack[grid.generators.bus]
    order = np.lexsort((-floats(generator.p_mw for generator in grid.network.generators), ~at_slack))
    is_simple = bools(generator.vm_pu is not None for generator in grid.network.generators) & ~at_slack
    # Where other buses' sources share the node, becoming the reference changes whose set-point counts.
    is_simple &= ~np.isin(node, topology.injection_node) & (grid.generators.bus == topology.node_bus[node])
    return order, is_simple[order]


def build_workspace(base: BaseCase, plant_count: int) -> Workspace:
    """Return a workspace of zeros, sized for this base case."""
    node_count = len(base.vm)
    end_count = len(base.end_node)
    group_count = node_count + plant_count
    return Workspace(
        y_bus=np.zeros(len(base.y_bus), np.complex128),
        jacobian=np.zeros((2 * len(base.pattern.row) + node_count, 4)),
        in_service=np.zeros(end_count // 2, np.bool_),
        end_flow=np.zeros(end_count),
        island=np.zeros(node_count, np.int64),
        reference=np.zeros(node_count, np.bool_),
        live=np.zeros(node_count, np.bool_),
        marked=np.zeros(node_count, np.bool_),
        vm=np.zeros(node_count),
        phasor=np.zeros(node_count, np.complex128),
        voltage=np.zeros(node_count, np.complex128),
        power=np.zeros(node_count, np.complex128),
        step=np.zeros((node_count, 2)),
        held_node=np.zeros(plant_count, np.int64),
        group=np.zeros(plant_count, np.int64),
        weight=np.zeros(plant_count),
        at_limit=np.zeros(plant_count),
        releases=np.zeros(plant_count, np.int64),
        group_q=np.zeros(group_count),
        group_v_set=np.zeros(group_count),
        group_share=np.zeros(group_count),
        group_error=np.zeros(group_count),
        group_vm=np.zeros(group_count),
        group_active=np.zeros(group_count, np.bool_),
    )

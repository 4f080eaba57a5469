"""Faults in a positive-sequence network.

An unbalanced fault is a shunt of the other sequence networks as it connects them, with Z2 taken as Z1.
"""

from __future__ import annotations

from ..grid.admittance import Admittances
from ..grid.arrays import Complexes
from ..grid.topology import Topology
from .actions import AcFault

# The reactance of a bolted fault, since a matrix cannot hold a zero impedance.
BOLTED_PU = 1e-6


def equivalent_impedance(fault: AcFault, z1: complex) -> complex:
    """Return the shunt that stands for a fault. `z1` is the impedance of the unfaulted network at that place."""
    z0 = z1 * fault.zero_sequence_ratio
    zf = fault.impedance_pu
    if fault.kind == "phase-earth":
        return z1 + z0 + 3 * zf
    if fault.kind == "phase-phase":
        return z1 + zf
    if fault.kind == "two-phase-earth":
        return z1 * (z0 + 3 * zf) / (z1 + z0 + 3 * zf)
    return zf


def nodes_of(fault: AcFault, topology: Topology) -> dict[int, float]:
    """Return the nodes that a current at the fault enters, with the share of each."""
    if fault.branch is None:
        return {int(topology.section_node[fault.section]): 1.0}
    from_node = int(topology.from_node[fault.branch])
    to_node = int(topology.to_node[fault.branch])
    if from_node == to_node:
        return {from_node: 1.0}
    return {from_node: 1 - fault.position, to_node: fault.position}


def is_energised(fault: AcFault, topology: Topology) -> bool:
    return bool(topology.live[list(nodes_of(fault, topology))].any())


def add_shunt(
    fault: AcFault, impedance: complex, topology: Topology, admittances: Admittances, diagonal: Complexes
) -> None:
    """Add a fault's shunt to its branch in `admittances`, or to its node in `diagonal`."""
    admittance = 1 / (impedance if abs(impedance) > BOLTED_PU else 1j * BOLTED_PU)
    if fault.branch is not None:
        admittances.add_fault(fault.branch, fault.position, admittance)
    else:
        diagonal[topology.section_node[fault.section]] += admittance

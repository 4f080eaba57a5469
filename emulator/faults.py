"""Faults in a positive-sequence network.

An unbalanced fault is a shunt of the other sequence networks as it connects them, with Z2 taken as Z1.
"""

from __future__ import annotations

from ..grid.admittance import Admittances
from ..grid.arrays import Complexes
from ..grid.topology import Topology
from .actions import Fault

BOLTED_PU = 1e-6


def equivalent_impedance(fault: Fault, z1: complex) -> complex:
    """`z1` is the impedance of the unfaulted network at that place."""
    z0, own = z1 * fault.zero_sequence_ratio, fault.impedance_pu
    if fault.kind == "phase-earth":
        return z1 + z0 + 3 * own
    if fault.kind == "phase-phase":
        return z1 + own
    return z1 * (z0 + 3 * own) / (z1 + z0 + 3 * own) if fault.kind == "two-phase-earth" else own


def place(fault: Fault, topology: Topology) -> dict[int, float]:
    """The nodes that a current at the fault enters, with the share of each."""
    if fault.branch is None:
        return {int(topology.section_node[fault.section]): 1.0}
    a, b = int(topology.from_node[fault.branch]), int(topology.to_node[fault.branch])
    return {a: 1.0} if a == b else {a: 1 - fault.position, b: fault.position}


def add(fault: Fault, impedance: complex, topology: Topology, admittances: Admittances, diagonal: Complexes) -> None:
    admittance = 1 / (impedance if abs(impedance) > BOLTED_PU else 1j * BOLTED_PU)
    if fault.branch is not None:
        admittances.add_fault(fault.branch, fault.position, admittance)
    else:
        diagonal[topology.section_node[fault.section]] += admittance

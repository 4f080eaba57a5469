"""Short circuits as changes to a feeder's admittances."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...grid.arrays import Complexes, ints
from ...grid.feeder.circuit import FaultAdmittances
from ...grid.feeder.model import Feeder
from ...grid.feeder.primitives import MIN_IMPEDANCE_PU, incidence_matrix
from ..actions import PhaseFault

# A fault along a line is at least this share of the line's length from either end.
MIN_SHARE_FROM_END = 1e-4
_EARTH_NODE = -1


def fault_admittances(feeder: Feeder, faults: Sequence[PhaseFault]) -> FaultAdmittances:
    """Return what these faults add to the network."""
    bus_pairs: list[tuple[int, int]] = []
    bus_admittances: list[complex] = []
    line_entries: list[int] = []
    line_changes: list[complex] = []
    for fault in faults:
        admittance = 1 / max(fault.impedance_pu.real, MIN_IMPEDANCE_PU)
        pairs = [(node, _EARTH_NODE) for node in fault.nodes] if fault.earthed else [(fault.nodes[0], fault.nodes[1])]
        if fault.branch is None:
            bus_pairs += pairs
            bus_admittances += [admittance for _ in pairs]
        else:
            first_entry = feeder.elements.first_entry
            line_entries += range(first_entry[fault.branch], first_entry[fault.branch + 1])
            line_changes += _line_change(feeder, fault.branch, fault.position, pairs, admittance).ravel().tolist()
    return FaultAdmittances(
        nodes=np.array(bus_pairs, np.int64).reshape(-1, 2),
        admittance=np.array(bus_admittances, complex),
        line_entries=ints(line_entries),
        line_changes=np.array(line_changes, complex),
    )


def _line_change(
    feeder: Feeder, line: int, position: float, pairs: list[tuple[int, int]], admittance: float
) -> Complexes:
    """Return what a fault along a line adds to the line's matrix, once the fault's own nodes are eliminated.

    `pairs` names the faulted conductors by their nodes at the line's first bus.
    """
    elements = feeder.elements
    ends = elements.ends(line)
    size = len(ends) // 2
    share = float(np.clip(position, MIN_SHARE_FROM_END, 1 - MIN_SHARE_FROM_END))
    line_matrix = elements.y[elements.first_entry[line] : elements.first_entry[line + 1]].reshape(2 * size, -1)
    series_impedance = np.linalg.inv(-line_matrix[:size, size:])
    incidence = incidence_matrix(pairs, feeder.end_node[ends.start : ends.start + size])
    # With both ends held, the fault sees this impedance, and takes its current from them in inverse ratio of distance.
    loop_impedance = incidence @ series_impedance @ incidence.T * share * (1 - share) + np.eye(len(pairs)) / admittance
    current_split = np.c_[incidence * (1 - share), incidence * share]
    return np.asarray(current_split.T @ np.linalg.inv(loop_impedance) @ current_split, np.complex128)

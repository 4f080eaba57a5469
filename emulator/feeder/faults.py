"""Short circuits as changes to a feeder's admittances."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...grid.arrays import Complexes, ints
from ...grid.feeder.circuit import Faults
from ...grid.feeder.model import Feeder
from ...grid.feeder.primitives import LEAST_IMPEDANCE_PU
from ..actions import PhaseFault

# A fault along a line is at least this share of it from either end.
NEAREST_END = 1e-4


def admittances_of(feeder: Feeder, faults: Sequence[PhaseFault]) -> Faults:
    pairs, across, entries, added = list[tuple[int, int]](), list[complex](), list[int](), list[complex]()
    for fault in faults:
        y = 1 / max(fault.impedance_pu.real, LEAST_IMPEDANCE_PU)
        own = [(node, -1) for node in fault.nodes] if fault.earthed else [(fault.nodes[0], fault.nodes[1])]
        if fault.branch is None:
            pairs, across = pairs + own, across + [y] * len(own)
        else:
            entries += range(*feeder.elements.first_entry[fault.branch : fault.branch + 2])
            added += _along(feeder, fault.branch, fault.position, own, y).ravel().tolist()
    return Faults(
        np.array(pairs, np.int64).reshape(-1, 2), np.array(across, complex), ints(entries), np.array(added, complex)
    )


def _along(feeder: Feeder, line: int, position: float, pairs: list[tuple[int, int]], y: float) -> Complexes:
    """What the fault adds to the line's matrix, with its own nodes reduced out. They are named at the line's start."""
    elements, ends = feeder.elements, feeder.elements.ends(line)
    size, near = len(ends) // 2, float(np.clip(position, NEAREST_END, 1 - NEAREST_END))
    series = -elements.y[slice(*elements.first_entry[line : line + 2])].reshape(2 * size, -1)[:size, size:]
    nodes = feeder.end_node[ends.start : ends.start + size]
    across = np.array([(nodes == a).astype(float) - (nodes == b) for a, b in pairs])
    # With both ends held, the fault sees this impedance, and takes its current from them in inverse ratio of distance.
    seen = across @ np.linalg.inv(series) @ across.T * near * (1 - near) + np.eye(len(pairs)) / y
    shares = np.c_[across * (1 - near), across * near]
    return np.asarray(shares.T @ np.linalg.inv(seen) @ shares, np.complex128)

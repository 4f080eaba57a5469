"""The loops of the DC circuit, whose inductances set the typical gains and the longest step."""

from __future__ import annotations

import numpy as np

from ...grid.arrays import Bools, Floats, Ints
from .circuit import Branches, DcCircuit


def incidence(circuit: DcCircuit, nodes: Ints, branches: Ints) -> Floats:
    """Return the matrix of these nodes by these branches: 1 where a branch leaves a node, and -1 where it enters."""
    leaves, enters = (ends[branches] == nodes[:, None] for ends in (circuit.from_node, circuit.to_node))
    return np.asarray(leaves * 1.0 - enters, np.float64)


def loop_henry(circuit: DcCircuit, places: Branches) -> Floats:
    """Return the inductance that each converter drives, with every line in service and no fault."""
    converters = places.near.start
    unfaulted = np.delete(np.arange(len(circuit.ohm)), places.faults)
    own_share = np.maximum(1 - _share_of_others(circuit, unfaulted)[:converters], 1e-3)
    return np.asarray(1 / (circuit.per_henry[:converters] * own_share), np.float64)


def looped_lines(circuit: DcCircuit, places: Branches) -> Bools:
    """Return which lines close a loop without a converter, and so have no smoothing reactor to slow them."""
    passive = np.r_[places.near, places.far, places.electrodes]
    return _share_of_others(circuit, passive)[: len(circuit.per_farad)] < 1 - 1e-9


def _share_of_others(circuit: DcCircuit, branches: Ints) -> Floats:
    """Return, for each of these branches, the share of its loop's inductance that is not its own, or 1 with no loop."""
    all_but_earth = np.arange(len(circuit.potential) - 1)
    weighted = incidence(circuit, all_but_earth, branches) * np.sqrt(circuit.per_henry[branches])
    return np.asarray(np.diag(np.linalg.pinv(weighted) @ weighted), np.float64)

"""The loads that one meter of flow feeds before any other does, and the phase that each of them weighs on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...grid.arrays import Complexes, Ints, components
from ...grid.feeder.topology import Topology


class Zones(NamedTuple):
    """`heads` has the first bus of each. A leg has its `zone`, or -1 if it is dead, and its `phase` from 0 to 2."""

    heads: Ints
    zone: Ints
    phase: Ints


def zones_of(topology: Topology, v: Complexes, heads: Ints, most: int) -> Zones:
    """Beyond `most` heads, those nearest to the sources count.

    Legs are of one phase if their voltages are in line, or if one leads by 30 degrees. That holds through any
    transformer, and for both halves of a centre tap.
    """
    feeder, parent = topology.feeder, topology.parent.copy()
    if len(heads) > most:
        below = np.ones(len(parent) + 1)
        for bus, above in zip(topology.tree.tolist(), parent[topology.tree].tolist(), strict=True):
            below[above] += below[bus]
        heads = heads[np.argsort(-below[heads], kind="stable")[:most]]
    parent[heads] = -1
    group = components(len(parent), np.flatnonzero(parent >= 0), parent[parent >= 0])
    of_leg = group[feeder.node_bus[feeder.leg_nodes.max(1, initial=0)]]
    used, zone = np.unique(of_leg[topology.leg_live], return_inverse=True)
    top, of_live = np.zeros(len(parent), np.int64), np.full(len(of_leg), -1)
    top[group[parent < 0]], of_live[topology.leg_live] = np.flatnonzero(parent < 0), zone
    across = v[topology.leg_place[:, 0]] - v[topology.leg_place[:, 1]]
    turned = np.angle(across * feeder.emf[0].conjugate(), deg=True)
    return Zones(top[used], of_live, ((turned + 15) // 60 % 3).astype(np.int64))

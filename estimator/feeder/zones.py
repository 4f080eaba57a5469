"""Divides a feeder into measurement zones. A zone is the loads that one flow meter feeds before any other does."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...grid.arrays import Complexes, Ints, components
from ...grid.feeder.model import Topology


class Zones(NamedTuple):
    """The zones of one topology.

    `heads` has the first bus of each. A leg has its `zone`, or -1 if it is dead, and its `phase` from 0 to 2.
    """

    heads: Ints
    zone: Ints
    phase: Ints


def zones_of(topology: Topology, v: Complexes, heads: Ints, max_heads: int) -> Zones:
    """Return the zones that start at these head buses. Of more than `max_heads`, those nearest to the sources count.

    Legs are of one phase if their voltages are in line, or if one leads by 30 degrees. That holds through any
    transformer, and for both halves of a centre tap.
    """
    feeder = topology.feeder
    parent = topology.parent.copy()
    if len(heads) > max_heads:
        buses_below = np.ones(len(parent) + 1)
        for bus, upstream in zip(topology.tree.tolist(), parent[topology.tree].tolist(), strict=True):
            buses_below[upstream] += buses_below[bus]
        heads = heads[np.argsort(-buses_below[heads], kind="stable")[:max_heads]]
    parent[heads] = -1
    group = components(len(parent), np.flatnonzero(parent >= 0), parent[parent >= 0])
    leg_group = group[feeder.node_bus[feeder.leg_nodes.max(1, initial=0)]]
    used, zone = np.unique(leg_group[topology.leg_live], return_inverse=True)
    group_head = np.zeros(len(parent), np.int64)
    leg_zone = np.full(len(leg_group), -1)
    group_head[group[parent < 0]] = np.flatnonzero(parent < 0)
    leg_zone[topology.leg_live] = zone
    leg_voltage = v[topology.leg_place[:, 0]] - v[topology.leg_place[:, 1]]
    angle_deg = np.angle(leg_voltage * feeder.emf[0].conjugate(), deg=True)
    return Zones(group_head[used], leg_zone, ((angle_deg + 15) // 60 % 3).astype(np.int64))

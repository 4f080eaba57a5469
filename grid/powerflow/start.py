"""A start that needs no stored solution."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Bools, sum_at
from .newton import Iterate, Newton


def linear_start(newton: Newton, x: Iterate, reference: Bools) -> Iterate:
    """Magnitudes that carry the set-points through the taps, and angles from a lossless linear flow.

    Without losses an island has a surplus, which its loads share: at the slack alone it could be far too much.
    """
    topology, admittances, groups = newton.topology, newton.admittances, newton.groups
    held = np.zeros(topology.size, np.bool_)
    level = np.zeros(topology.size)
    held[groups.node[groups.active]], level[groups.node] = True, np.log(groups.v_set)
    vm = np.exp(admittances.linear(topology, np.log(admittances.tap), 0 * level, held, level)) * topology.live

    shunts = sum_at(topology.shunt_node, admittances.shunt, topology.size)
    power = (newton.net.sum(0) - newton.converter_power(x) - shunts * vm**2).real
    demand, island = np.maximum(-power, 1e-9), topology.island
    power = power - demand * (np.bincount(island, power) / np.bincount(island, demand))[island]
    return replace(x, vm=vm, va=admittances.linear(topology, admittances.shift_rad, power, reference, x.va))

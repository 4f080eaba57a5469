"""A starting point for the Newton iteration that needs no stored solution."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Bools, sum_at
from .newton import LEAST_DEMAND_PU, Iterate, Newton


def linear_start(newton: Newton, x: Iterate, reference: Bools) -> Iterate:
    """Return `x` with magnitudes that carry the set-points through the taps, and angles from a lossless linear flow.

    Without losses an island has a surplus, which its loads share: at the slack alone it could be far too much.
    """
    topology = newton.topology
    admittances = newton.admittances
    groups = newton.groups
    is_regulated = np.zeros(topology.node_count, np.bool_)
    is_regulated[groups.node[groups.active]] = True
    log_v_set = np.zeros(topology.node_count)
    log_v_set[groups.node] = np.log(groups.v_set)
    log_vm = admittances.linear_potentials(
        topology,
        across=np.log(admittances.tap),
        given=np.zeros(topology.node_count),
        known=is_regulated,
        values=log_v_set,
    )
    vm = np.exp(log_vm) * topology.live

    shunts = sum_at(topology.shunt_node, admittances.shunt, topology.node_count)
    injected = (newton.net_injection.sum(0) - newton.converter_power(x) - shunts * vm**2).real
    demand = np.maximum(-injected, LEAST_DEMAND_PU)
    surplus_per_demand = np.bincount(topology.island, injected) / np.bincount(topology.island, demand)
    balanced = injected - demand * surplus_per_demand[topology.island]
    va = admittances.linear_potentials(
        topology, across=admittances.shift_rad, given=balanced, known=reference, values=x.va
    )
    return replace(x, vm=vm, va=va)

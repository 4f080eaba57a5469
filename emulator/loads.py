"""Loads that depend on voltage. The injections follow them, as negative loads."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..grid.arrays import Complexes, Floats, Ints, bools, floats
from ..grid.records.network import LoadModel
from ..grid.runtime.compiled import equation
from ..grid.state import GridState
from ..grid.topology import Topology

# Below this share of its starting voltage a load is a constant impedance, so that a faulted network has a solution.
IMPEDANCE_BELOW = 0.7

_STATIC_SOURCES = {
    "power": LoadModel(p_current=0, q_impedance=0),
    "current": LoadModel(p_current=0, q_impedance=0, q_current=1),
    "admittance": LoadModel(p_current=0),
}


class Loads(NamedTuple):
    """At its starting voltage `v0`, a load is `admittance` times `scale`. `shares` is its `LoadModel`.

    While its `other_end` has no voltage, it takes no P, and the share `q_alone` of its Q.
    """

    node: Ints
    other_end: Ints
    q_alone: Floats
    admittance: Complexes
    v0: Floats
    shares: Floats
    scale: Floats
    slope: Floats
    power: Complexes


def load_nodes(topology: Topology) -> Ints:
    return np.concatenate((topology.load_node, topology.injection_node))


def build_loads(solved: GridState) -> Loads:
    """The part of a load that the power flow takes as constant power follows its `LoadModel`; the others stay."""
    topology, network = solved.topology, solved.topology.grid.network
    node, count = load_nodes(topology), len(network.loads)
    v0 = np.where(topology.live, np.abs(solved.voltage), 1.0)[node]
    stated = floats(x.p_mw for x in network.injections) + 1j * floats(x.q_mvar for x in network.injections)
    parts = np.zeros((3, len(node)), np.complex128)
    parts[:, :count] = topology.grid.load_parts * v0[:count] ** np.arange(3)[:, None]
    holding = bools(x.vm_pu is not None for x in network.injections) & topology.live[node[count:]]
    q = np.where(holding, solved.injection.imag, stated.imag / network.base_mva)
    parts[0, count:] = -(stated.real / network.base_mva + 1j * q)
    models = [load.model or network.load_model for load in network.loads]
    models += [_STATIC_SOURCES[x.q_limited_as] for x in network.injections]
    shares = np.array([(m.p_impedance, m.p_current, m.q_impedance, m.q_current) for m in models]).reshape(-1, 4)
    for column, (constant, current, impedance) in ((0, parts.real), (2, parts.imag)):
        total = constant + current + impedance
        own = np.abs(total) > 1e-9
        for k, part in enumerate((impedance, current), start=column):
            shares[own, k] = (shares[:, k] * constant + part)[own] / total[own]
    return Loads(
        node=node,
        other_end=np.r_[np.arange(count), count + topology.grid.other_end],
        q_alone=np.r_[np.zeros(count), floats(x.vm_pu is not None for x in network.injections)],
        admittance=parts.sum(0).conj() / v0**2,
        v0=v0,
        shares=shares,
        scale=np.ones(len(v0)),
        slope=np.zeros(len(v0)),
        power=np.zeros(len(v0), np.complex128),
    )


@equation
def draw_loads(loads: Loads, voltage: Complexes, current: Complexes) -> None:
    """P = P0 (z u^2 + i u + 1 - z - i) with u = V / V0, and likewise Q.

    The network's matrix already holds `admittance`, so only the difference is taken from the node.
    """
    for k in range(len(loads.node)):
        v, y = voltage[loads.node[k]], loads.admittance[k]
        squared = v.real**2 + v.imag**2
        w = loads.v0[k] / max(math.sqrt(squared), IMPEDANCE_BELOW * loads.v0[k])
        pz, pi, qz, qi = loads.shares[k]
        g = y.real * loads.scale[k] * (pz + w * (pi + w * (1.0 - pz - pi)))
        b = y.imag * loads.scale[k] * (qz + w * (qi + w * (1.0 - qz - qi)))
        if loads.other_end[k] != k and voltage[loads.node[loads.other_end[k]]] == 0:
            g, b = 0.0, b * loads.q_alone[k]
        loads.power[k] = complex(g * squared, -b * squared)
        current[loads.node[k]] -= complex(g - y.real, b - y.imag) * v

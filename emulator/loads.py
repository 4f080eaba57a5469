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

# The columns of `Loads.shares`. The rest of P and of Q is constant power.
P_IMPEDANCE, P_CURRENT, Q_IMPEDANCE, Q_CURRENT = range(4)

# The model of an injection, by its `q_limited_as`.
_INJECTION_MODELS = {
    "power": LoadModel(p_current=0, q_impedance=0),
    "current": LoadModel(p_current=0, q_impedance=0, q_current=1),
    "admittance": LoadModel(p_current=0),
}


class Loads(NamedTuple):
    """The arrays of the loads and then the injections, as the kernels take them.

    At its starting voltage `v0`, a load is `admittance` times `scale`, and `scale` moves by `slope` each second.
    `shares` is its `LoadModel`, and `power` is what it takes now. While its `other_end` has no voltage, it takes no
    P, and the share `q_alone` of its Q.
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
    """Return the node of each load, and then of each injection."""
    return np.concatenate((topology.load_node, topology.injection_node))


def build_loads(solved: GridState) -> Loads:
    """Return the loads at a solved state.

    The part of a load that the power flow takes as constant power follows its `LoadModel`. The other parts stay.
    """
    topology = solved.topology
    network = topology.grid.network
    node = load_nodes(topology)
    count = len(network.loads)
    v0 = np.where(topology.live, np.abs(solved.voltage), 1.0)[node]
    # The rows are what each takes at `v0` as constant power, as constant current and as constant impedance.
    parts = np.zeros((3, len(node)), np.complex128)
    parts[:, :count] = topology.grid.load_parts * v0[:count] ** np.arange(3)[:, None]

    p_mw = floats(injection.p_mw for injection in network.injections)
    q_mvar = floats(injection.q_mvar for injection in network.injections)
    holds_voltage = bools(injection.vm_pu is not None for injection in network.injections)
    q_pu = np.where(holds_voltage & topology.live[node[count:]], solved.injection.imag, q_mvar / network.base_mva)
    parts[0, count:] = -(p_mw / network.base_mva + 1j * q_pu)

    models = [load.model or network.load_model for load in network.loads]
    models += [_INJECTION_MODELS[injection.q_limited_as] for injection in network.injections]
    return Loads(
        node=node,
        other_end=np.r_[np.arange(count), count + topology.grid.other_end],
        q_alone=np.r_[np.zeros(count), holds_voltage],
        admittance=parts.sum(0).conj() / v0**2,
        v0=v0,
        shares=_shares(models, parts),
        scale=np.ones(len(v0)),
        slope=np.zeros(len(v0)),
        power=np.zeros(len(v0), np.complex128),
    )


def _shares(models: list[LoadModel], parts: Complexes) -> Floats:
    """Return each load's shares of constant impedance and current: its model's, merged with its `parts`."""
    rows = [(model.p_impedance, model.p_current, model.q_impedance, model.q_current) for model in models]
    shares = np.array(rows).reshape(-1, 4)
    for impedance_column, current_column, (constant, current, impedance) in (
        (P_IMPEDANCE, P_CURRENT, parts.real),
        (Q_IMPEDANCE, Q_CURRENT, parts.imag),
    ):
        total = constant + current + impedance
        nonzero = np.abs(total) > 1e-9
        for column, part in ((impedance_column, impedance), (current_column, current)):
            shares[nonzero, column] = (shares[:, column] * constant + part)[nonzero] / total[nonzero]
    return shares


@equation
def draw_loads(loads: Loads, voltage: Complexes, current: Complexes) -> None:
    """Take each load's current from its node: P = P0 (z u^2 + i u + 1 - z - i) with u = V / V0, and likewise Q.

    The network's matrix already holds `admittance`, so only the difference is taken from the node.
    """
    for k in range(len(loads.node)):
        v, y = voltage[loads.node[k]], loads.admittance[k]
        squared = v.real**2 + v.imag**2
        w = loads.v0[k] / max(math.sqrt(squared), IMPEDANCE_BELOW * loads.v0[k])
        pz, pi = loads.shares[k, P_IMPEDANCE], loads.shares[k, P_CURRENT]
        qz, qi = loads.shares[k, Q_IMPEDANCE], loads.shares[k, Q_CURRENT]
        g = y.real * loads.scale[k] * (pz + w * (pi + w * (1.0 - pz - pi)))
        b = y.imag * loads.scale[k] * (qz + w * (qi + w * (1.0 - qz - qi)))
        if loads.other_end[k] != k and voltage[loads.node[loads.other_end[k]]] == 0:
            g, b = 0.0, b * loads.q_alone[k]
        loads.power[k] = complex(g * squared, -b * squared)
        current[loads.node[k]] -= complex(g - y.real, b - y.imag) * v

"""Loads that depend on voltage, and their slow random drift."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..grid.arrays import Complexes, Floats, Ints
from ..grid.compiled import equation
from ..grid.state import GridState

# Below this share of its starting voltage a load is a constant impedance, so that a faulted network has a solution.
IMPEDANCE_BELOW = 0.7
DRIFT_TIME_S = 30.0
DRIFT_INTERVAL_S = 1.0


class Loads(NamedTuple):
    """At its starting voltage `v0`, a load is `admittance` times `scale`. `shares` is its `LoadModel`."""

    node: Ints
    admittance: Complexes
    v0: Floats
    shares: Floats
    scale: Floats
    slope: Floats
    power: Complexes


def build_loads(solved: GridState) -> Loads:
    topology, grid = solved.topology, solved.topology.grid
    v0 = np.where(topology.live, np.abs(solved.voltage), 1.0)[topology.load_node]
    models = (load.model or grid.network.load_model for load in grid.network.loads)
    return Loads(
        node=topology.load_node.copy(),
        admittance=grid.load_power.conj() / v0**2,
        v0=v0,
        shares=np.array([(m.p_impedance, m.p_current, m.q_impedance, m.q_current) for m in models]).reshape(-1, 4),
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
        loads.power[k] = complex(g * squared, -b * squared)
        current[loads.node[k]] -= complex(g - y.real, b - y.imag) * v


def steer_drift(loads: Loads, sigma: float, interval_s: float, random: np.random.Generator) -> None:
    """Aim each load's scale at the next sample of an Ornstein-Uhlenbeck process about 1, whose deviation is `sigma`."""
    kept = math.exp(-interval_s / DRIFT_TIME_S)
    target = 1 + kept * (loads.scale - 1) + sigma * math.sqrt(1 - kept**2) * random.standard_normal(len(loads.scale))
    loads.slope[:] = (target - loads.scale) / interval_s

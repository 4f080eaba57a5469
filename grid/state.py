"""The electrical state of a grid at one instant, from a power flow or from the plant."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .arrays import Complexes, Floats
from .topology import Topology


@dataclass(frozen=True)
class DcState:
    """Converter power is positive when drawn from the AC bus. The angle is NaN where no current flows."""

    node_kv: Floats
    line_ka: Floats
    electrode_ka: Floats
    current_ka: Floats
    p_mw: Floats
    q_mvar: Floats
    angle_rad: Floats
    tap: Floats
    order: Floats


@dataclass(frozen=True)
class GridState:
    """AC values are per unit. Dead nodes have zero voltage and a NaN frequency. `settings` are as in `Grid`."""

    topology: Topology
    voltage: Complexes
    frequency_hz: Floats
    end_current: Complexes
    generation: Complexes
    injection: Complexes
    load: Complexes
    settings: Floats
    p_set: Floats
    v_set: Floats
    dc: DcState

    @property
    def bus_voltage(self) -> Complexes:
        """The voltage of each bus, or NaN where it is dead."""
        node = self.topology.bus_node
        return np.where(self.topology.live[node], self.voltage[node], np.nan)

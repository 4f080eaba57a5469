"""The electrical state of a grid at one instant, from a power flow or from the plant."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .arrays import Bools, Complexes, Floats
from .topology import Topology


@dataclass(frozen=True)
class DcState:
    """Converter power is positive when drawn from the AC bus. The angle is NaN where no current flows.

    `line_ka` enters each line at its from end, and then each at its to end.
    """

    node_kv: Floats
    line_ka: Floats
    electrode_ka: Floats
    current_ka: Floats
    p_mw: Floats
    q_mvar: Floats
    angle_rad: Floats
    tap: Floats
    order_mw: Floats
    order_ka: Floats


@dataclass(frozen=True)
class ControlState:
    """What only a running plant has: whether each of its `Controllers` is on, and what they drive."""

    automatic: Bools
    tripped: Bools  # the latched trip indication of each relay
    speed_hz: Floats
    field_pu: Floats
    turbine_mw: Floats
    stabiliser_pu: Floats
    firing_deg: Floats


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
    controls: ControlState | None = None

    @property
    def bus_voltage(self) -> Complexes:
        """The voltage of each bus, or NaN where it is dead."""
        node = self.topology.bus_node
        return np.where(self.topology.live[node], self.voltage[node], np.nan)

    @property
    def end_power(self) -> Complexes:
        """What enters each branch end."""
        return self.voltage[self.topology.end_node] * self.end_current.conj()

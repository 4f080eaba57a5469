"""The electrical state of a grid at one instant, from a power flow or from the plant."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .arrays import Bools, Complexes, Floats
from .topology import Topology


@dataclass(frozen=True)
class DcState:
    """The state of the DC side.

    Attributes:
        node_kv: By DC node, its voltage to earth.
        line_ka: The current that enters each line at its from end, and then each at its to end.
        electrode_ka: By electrode, the current into the earth.
        current_ka: By converter, its DC current.
        p_mw, q_mvar: By converter, the power that it draws from its AC bus.
        angle_rad: By converter, its firing or extinction angle. It is NaN where no current flows.
        tap: By converter, the tap of its transformer.
        order_mw, order_ka: By converter, its order as a power and as a current.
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
    """The state of the controls, which only a running plant has.

    Attributes:
        automatic: By entry of `Controllers`, whether it is switched on.
        tripped: By relay, its latched trip indication.
        speed_hz: By generator, the speed of its rotor as an electrical frequency.
        field_pu, turbine_mw, stabiliser_pu: By generator, the outputs of its exciter, turbine and stabiliser.
        firing_deg: By converter, its firing angle.
    """

    automatic: Bools
    tripped: Bools
    speed_hz: Floats
    field_pu: Floats
    turbine_mw: Floats
    stabiliser_pu: Floats
    firing_deg: Floats


@dataclass(frozen=True)
class GridState:
    """The electrical state of a balanced grid. AC values are per unit.

    Attributes:
        voltage, frequency_hz: By node of `topology`. A dead node has zero voltage and a NaN frequency.
        end_current: By branch end, the current that enters it.
        generation, injection: The complex power that each generator and each injection gives.
        load: The complex power that each load takes.
        settings: The taps, phase shifts and shunt settings, laid out as `Grid.settings`.
        p_set, v_set: By generator, its set-points of active power and of terminal voltage.
        dc: The state of the DC side.
        controls: The state of the controls, or None in a power flow.
    """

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
        """The complex power that enters each branch end."""
        return self.voltage[self.topology.end_node] * self.end_current.conj()

"""What each of a feeder's points reads in a given state."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, sum_at
from ..telemetry.kinds import Kind
from ..telemetry.points import Points
from .circuit import FeederState


def feeder_values(points: Points, state: FeederState) -> Floats:
    """Return what perfect meters read, in each point's own unit.

    If the state has no `devices`, as only a plant's has, the devices are taken as the case has them.
    """
    feeder = state.topology.feeder
    voltage = state.voltage
    devices = state.devices or feeder.initial_devices(state.leg_power)
    values = np.full(len(points), np.nan)
    for kind in points.kinds:
        rows = points.of(kind)
        element = points.element[rows]
        match kind:
            case Kind.V:
                values[rows] = np.abs(voltage[element])
            case Kind.V_LINE:
                values[rows] = np.abs(voltage[element] - voltage[feeder.next_phase[element]]) / 3**0.5
            case Kind.I_FLOW:
                values[rows] = state.end_amperes[element]
            case Kind.P_FLOW:
                values[rows] = state.end_power[element].real
            case Kind.Q_FLOW:
                values[rows] = state.end_power[element].imag
            case Kind.P_INJ | Kind.Q_INJ:
                # What is injected at a node leaves it through the elements that are not sources.
                ends = slice(feeder.source_ends[0])
                injection = sum_at(feeder.end_node[ends], state.end_power[ends], len(voltage))[element]
                values[rows] = injection.real if kind is Kind.P_INJ else injection.imag
            case Kind.P_LOAD:
                values[rows] = devices.smart_meter_mva[element].real
            case Kind.Q_LOAD:
                values[rows] = devices.smart_meter_mva[element].imag
            case Kind.P_GEN:
                values[rows] = -state.leg_power[element].real
            case Kind.Q_GEN:
                values[rows] = -state.leg_power[element].imag
            case Kind.P_SET:
                values[rows] = devices.set_point_mva[element].real
            case Kind.Q_SET:
                values[rows] = devices.set_point_mva[element].imag
            case Kind.V_SET:
                values[rows] = devices.source_pu[element]
            case Kind.STATUS | Kind.TAP:
                values[rows] = state.settings[element]
            case Kind.AUTO:
                values[rows] = devices.automatic[element]
            case Kind.FAULT:
                values[rows] = devices.fault_passed[element]
    return values

"""The true state of the plant at one scan."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...grid.arrays import Complexes, Floats
from ...grid.feeder.circuit import FeederState
from ...grid.telemetry.metering import true_values
from ...grid.telemetry.points import Points
from ...monitor.feeder_limits import FeederLimits
from .kinds import AnyPlant

_limits_of = lru_cache(1)(FeederLimits)


@dataclass(frozen=True)
class Truth:
    """The plant at one scan: what perfect meters would read, and the bus voltages, zero where dead.

    `seq` counts on the wire, and so includes the scans that were `undone` by going back to a snapshot. Only a
    feeder says itself whether it is `outside_limits`, since its points do not show that.
    """

    seq: int
    t: float
    values: Floats
    bus_voltage: Complexes
    stable: bool
    collapsed: bool = False
    not_served_mw: float = 0.0
    undone: int = 0
    outside_limits: bool | None = None

    @classmethod
    def of(cls, seq: int, plant: AnyPlant, points: Points, undone: int = 0) -> Truth:
        state = plant.state()
        if isinstance(state, FeederState):
            voltage, outside = np.nan_to_num(state.bus_voltage), _limits_of(state.topology.feeder).are_broken(state)
        else:
            voltage, outside = state.voltage[state.topology.bus_node], None
        health = plant.stable, plant.collapsed, plant.not_served_mw
        return cls(seq + undone, plant.t, true_values(points, state), voltage, *health, undone, outside)

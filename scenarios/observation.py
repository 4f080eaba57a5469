"""One scan as only the scenario runner sees it: the truth beside what the control centre made of it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..grid.arrays import Complexes, Floats, sum_at
from ..grid.feeder.circuit import FeederState
from ..grid.metering import true_values
from ..grid.points import Points
from ..monitor.feeder_limits import FeederLimits
from .centre import Assessment
from .parts import AnyEstimate, AnyPlant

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


@dataclass(frozen=True)
class Observation:
    truth: Truth
    centre: Assessment

    @property
    def t(self) -> float:
        return self.truth.t

    @property
    def estimate(self) -> AnyEstimate:
        return self.centre.estimate

    def true_value(self, point: str) -> float:
        return float(self.truth.values[self.estimate.points.find(point)])

    @cached_property
    def vm_error_pu(self) -> float:
        """The largest error at any bus that the estimate gives a voltage for, or calls dead."""
        estimate = self.estimate
        vm = np.where(estimate.is_dead, 0.0, estimate.vm_pu)
        return float(np.fmax.reduce(np.abs(vm - np.abs(self.truth.bus_voltage))))

    @cached_property
    def va_error_deg(self) -> float:
        """The same for angles, less each island's mean error: the plant's angles have no fixed reference."""
        estimate = self.estimate
        turned = np.nan_to_num(self.truth.bus_voltage * np.exp(-1j * np.radians(estimate.va_deg)))
        mean = sum_at(estimate.island, turned, int(estimate.island.max()) + 1)[estimate.island]
        return float(np.fmax.reduce(np.where(turned != 0, np.abs(np.angle(turned * mean.conj(), deg=True)), np.nan)))

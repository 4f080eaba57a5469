"""One scan as only the scenario runner sees it: the truth beside what the control centre made of it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..emulator.plant import Plant
from ..estimator.estimate import Estimate
from ..grid.arrays import Complexes, Floats, sum_at
from ..grid.metering import true_values
from ..grid.points import Points
from .centre import Assessment


@dataclass(frozen=True)
class Truth:
    """The plant at one scan: what perfect meters would read, and the bus voltages, zero where dead.

    `seq` counts on the wire, and so includes the scans that were `undone` by going back to a snapshot.
    """

    seq: int
    t: float
    values: Floats
    bus_voltage: Complexes
    stable: bool
    collapsed: bool = False
    not_served_mw: float = 0.0
    undone: int = 0

    @classmethod
    def of(cls, seq: int, plant: Plant, points: Points, undone: int = 0) -> Truth:
        state = plant.state()
        voltage = state.voltage[state.topology.bus_node]
        health = plant.stable, plant.collapsed, plant.not_served_mw
        return cls(seq + undone, plant.t, true_values(points, state), voltage, *health, undone)


@dataclass(frozen=True)
class Observation:
    truth: Truth
    centre: Assessment

    @property
    def t(self) -> float:
        return self.truth.t

    @property
    def estimate(self) -> Estimate:
        return self.centre.estimate

    def true_value(self, point: str) -> float:
        return float(self.truth.values[self.estimate.points.find(point)])

    @cached_property
    def vm_error_pu(self) -> float:
        """The largest error at any bus that the estimate gives a voltage for, or calls dead."""
        estimate = self.estimate
        vm = estimate.vm_pu.copy()
        vm[[estimate.grid.buses.position[bus] for bus in estimate.dead]] = 0.0
        return float(np.fmax.reduce(np.abs(vm - np.abs(self.truth.bus_voltage))))

    @cached_property
    def va_error_deg(self) -> float:
        """The same for angles, less each island's mean error: the plant's angles have no fixed reference."""
        estimate = self.estimate
        turned = np.nan_to_num(self.truth.bus_voltage * np.exp(-1j * np.radians(estimate.va_deg)))
        mean = sum_at(estimate.island, turned, int(estimate.island.max()) + 1)[estimate.island]
        return float(np.fmax.reduce(np.where(turned != 0, np.abs(np.angle(turned * mean.conj(), deg=True)), np.nan)))

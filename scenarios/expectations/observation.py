"""One scan as only the scenario runner sees it: the truth beside what the control centre made of it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...ems.centre import ScanResult
from ...ems.models.interface import AnyEstimate
from ...grid.arrays import Complexes, sum_at
from ..plants.truth import Truth
from .bus_join import SAME_BUSES, BusJoin


@dataclass(frozen=True)
class Observation:
    """The truth of one scan beside the control centre's result, and the errors between them."""

    truth: Truth
    centre: ScanResult
    bus_join: BusJoin = SAME_BUSES

    @property
    def t(self) -> float:
        return self.truth.t

    @property
    def estimate(self) -> AnyEstimate:
        return self.centre.estimate

    @cached_property
    def true_voltage(self) -> Complexes:
        """The true voltage of each bus of the estimate, in the estimate's order."""
        return self.bus_join.to_centre(self.truth.bus_voltage)

    def true_value(self, point: str) -> float:
        return float(self.truth.values[self.estimate.points.find(point)])

    @cached_property
    def vm_error_pu(self) -> float:
        """The largest error at any bus that the estimate gives a voltage for, or calls dead."""
        estimate = self.estimate
        vm = np.where(estimate.is_dead, 0.0, estimate.vm_pu)
        return float(np.fmax.reduce(np.abs(vm - np.abs(self.true_voltage))))

    @cached_property
    def va_error_deg(self) -> float:
        """The largest error of an angle, less each island's mean error: the plant's angles have no fixed reference."""
        estimate = self.estimate
        # The angle of each of these phasors is a bus's error. It is zero where the bus is dead or has no estimate.
        error_phasor = np.nan_to_num(self.true_voltage * np.exp(-1j * np.radians(estimate.va_deg)))
        island_sum = sum_at(estimate.island, error_phasor, int(estimate.island.max()) + 1)[estimate.island]
        error_deg = np.abs(np.angle(error_phasor * island_sum.conj(), deg=True))
        return float(np.fmax.reduce(np.where(error_phasor != 0, error_deg, np.nan)))

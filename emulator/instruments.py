"""From true values to what the meters report: noise, quantisation, quality, and the faults put on them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..grid.arrays import Floats
from ..grid.telemetry.kinds import SMART_METERED, Kind
from ..grid.telemetry.points import Points
from ..grid.telemetry.scans import Quality, Scan


@dataclass(frozen=True)
class MeterFault:
    """A fault of one meter, from `start_s` until `end_s`.

    The point reads its true value times `scale`, plus `bias` in its own unit. The bias grows by `drift_per_s`. A
    `spike` is added to one scan, and again `every_s`. A `stuck` point keeps its last reading. A `chattering` one
    reads wrongly and rightly by turns, `every_s` or else at each scan.
    """

    point: int
    scale: float = 1.0
    bias: float = 0.0
    start_s: float = 0.0
    end_s: float = math.inf
    drift_per_s: float = 0.0
    spike: float = 0.0
    stuck: bool = False
    chattering: bool = False
    every_s: float | None = None


class Instruments:
    """Turns true values into a scan of readings.

    `noise` multiplies every meter's sigma: 1 is as stated, and 0 gives exact readings.
    """

    def __init__(self, points: Points, seed: int = 0, noise: float = 1.0) -> None:
        self.points = points
        self.faults: list[MeterFault] = []
        # The error of a smart meter is the age of its reading, so it gets no noise.
        self._noise_sigma = points.sigma * noise * ~points.mask(*SMART_METERED)
        self._is_magnitude = points.mask(Kind.V, Kind.V_LINE, Kind.I_FLOW)
        self._seed = seed
        self._last_values: Floats | None = None
        # For each fault that acted at the last scan, how many times it had then repeated.
        self._periods: dict[MeterFault, int] = {}

    def read(self, seq: int, t: float, true: Floats) -> Scan:
        """Return scan number `seq` of the `true` values at time `t`.

        The noise depends on the seed and on `seq` alone, so a scan that is skipped changes no other.
        """
        points = self.points
        values = true + self._noise_sigma * np.random.default_rng([self._seed, 1, seq]).standard_normal(len(points))
        np.abs(values, out=values, where=self._is_magnitude)
        self.faults = [fault for fault in self.faults if t < fault.end_s - 1e-9]
        last_periods = self._periods
        self._periods = {}
        for fault in self.faults:
            if t >= fault.start_s - 1e-9:
                values[fault.point] = self._faulty_reading(fault, t, values[fault.point], last_periods.get(fault, -1))
        self._last_values = values
        valid = np.abs(values) < 1e30  # false for NaN, and for what a float32 cannot carry
        quality = np.where(valid, Quality.GOOD.value, Quality.INVALID.value).astype(np.uint8)
        return Scan(t, points, points.to_wire(np.where(valid, values, 0.0)) / points.wire_scale, points.sigma, quality)

    @property
    def faulty(self) -> set[int]:
        """The points that had a fault at the last scan."""
        return {fault.point for fault in self._periods}

    def _faulty_reading(self, fault: MeterFault, t: float, value: float, last_period: int) -> float:
        """Return what a meter with this fault reads. `last_period` is -1 at the fault's first scan."""
        if fault.every_s:
            period = int((t - fault.start_s) / fault.every_s + 1e-9)
        elif fault.chattering:
            period = last_period + 1
        else:
            period = 0
        self._periods[fault] = period
        if fault.stuck:
            return value if self._last_values is None else float(self._last_values[fault.point])
        if fault.chattering and period % 2:
            return value
        added = fault.bias + fault.drift_per_s * (t - fault.start_s)
        if period != last_period:
            added += fault.spike
        return value * fault.scale + added

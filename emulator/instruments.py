"""From true values to what the meters report: noise, quantisation, quality, and the faults put on them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..grid.arrays import Floats
from ..grid.points import Kind, Points
from ..grid.scans import Quality, Scan


@dataclass(frozen=True)
class MeterFault:
    """From `start_s` until `end_s`, a point reads its true value times `scale`, plus `bias` in its own unit."""

    point: int
    scale: float = 1.0
    bias: float = 0.0
    start_s: float = 0.0
    end_s: float = math.inf


class Instruments:
    """`noise` multiplies every meter's sigma: 1 is as stated, and 0 gives exact readings."""

    def __init__(self, points: Points, seed: int = 0, noise: float = 1.0) -> None:
        self.points = points
        self.faults: list[MeterFault] = []
        self._spread = points.sigma * noise
        self._magnitudes = points.mask(Kind.V, Kind.I_FLOW)
        self._seed = seed

    def read(self, seq: int, t: float, true: Floats) -> Scan:
        """The noise depends on the seed and on `seq` alone, so a scan that is skipped changes no other."""
        points = self.points
        values = true + self._spread * np.random.default_rng([self._seed, 1, seq]).standard_normal(len(points))
        np.abs(values, out=values, where=self._magnitudes)
        self.faults = [fault for fault in self.faults if t < fault.end_s - 1e-9]
        for fault in self.faults:
            if t >= fault.start_s - 1e-9:
                values[fault.point] = values[fault.point] * fault.scale + fault.bias
        valid = np.abs(values) < 1e30  # false for NaN, and for what a float32 cannot carry
        quality = np.where(valid, Quality.GOOD.value, Quality.INVALID.value).astype(np.uint8)
        return Scan(t, points, points.to_wire(np.where(valid, values, 0.0)) / points.wire_scale, points.sigma, quality)

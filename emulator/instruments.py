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
    """From `start_s` until `end_s`, a point reads its true value times `scale`, plus `bias` in its own unit.

    The bias grows by `drift_per_s`. A `spike` is added to one scan, and again `every_s`. A `stuck` point keeps its last
    reading. A `chattering` one reads wrongly and rightly by turns, `every_s` or else at each scan.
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
    """`noise` multiplies every meter's sigma: 1 is as stated, and 0 gives exact readings."""

    def __init__(self, points: Points, seed: int = 0, noise: float = 1.0) -> None:
        self.points = points
        self.faults: list[MeterFault] = []
        self._spread = points.sigma * noise * ~points.mask(*SMART_METERED)  # their error is their age
        self._magnitudes = points.mask(Kind.V, Kind.V_LINE, Kind.I_FLOW)
        self._seed = seed
        self._last: Floats | None = None
        self._turns: dict[MeterFault, int] = {}

    def read(self, seq: int, t: float, true: Floats) -> Scan:
        """The noise depends on the seed and on `seq` alone, so a scan that is skipped changes no other."""
        points = self.points
        values = true + self._spread * np.random.default_rng([self._seed, 1, seq]).standard_normal(len(points))
        np.abs(values, out=values, where=self._magnitudes)
        self.faults = [fault for fault in self.faults if t < fault.end_s - 1e-9]
        before, self._turns = self._turns, {}
        for fault in self.faults:
            if t >= fault.start_s - 1e-9:
                values[fault.point] = self._spoiled(fault, t, values[fault.point], before.get(fault, -1))
        self._last = values
        valid = np.abs(values) < 1e30  # false for NaN, and for what a float32 cannot carry
        quality = np.where(valid, Quality.GOOD.value, Quality.INVALID.value).astype(np.uint8)
        return Scan(t, points, points.to_wire(np.where(valid, values, 0.0)) / points.wire_scale, points.sigma, quality)

    @property
    def faulty(self) -> set[int]:
        """The points that had a fault at the last scan."""
        return {fault.point for fault in self._turns}

    def _spoiled(self, fault: MeterFault, t: float, value: float, last_turn: int) -> float:
        if fault.every_s:
            turn = int((t - fault.start_s) / fault.every_s + 1e-9)
        else:
            turn = last_turn + 1 if fault.chattering else 0
        self._turns[fault] = turn
        if fault.stuck:
            return value if self._last is None else float(self._last[fault.point])
        if fault.chattering and turn % 2:
            return value
        added = fault.bias + fault.drift_per_s * (t - fault.start_s) + fault.spike * (turn != last_turn)
        return value * fault.scale + added

"""How loads move in time: their curves, ramps and random drift, which multiply."""

from __future__ import annotations

import math

import numpy as np

from ...grid.arrays import Floats, ints
from ..actions import LoadRamp
from ..core import Core

DRIFT_TIME_S = 30.0


class Demand:
    """Drift is an Ornstein-Uhlenbeck process about 1 for each load, whose deviation is `drift_pct`."""

    def __init__(self, core: Core, drift_pct: float, seed: int) -> None:
        self._core, names = core, core.grid.loads.names
        self._sigma, self._random, self._drift = drift_pct / 100, np.random.default_rng([seed, 0]), np.ones(len(names))
        self._curves = [
            (ints(map(names.find, curve.loads or names)), *np.array(curve.points).T, curve.repeat)
            for curve in core.grid.network.automation.load_curves
        ]
        self._ramps: list[tuple[float, LoadRamp]] = []
        self._ramped = np.ones(len(names))
        self._aim_t = 0.0

    def start_ramp(self, t: float, ramp: LoadRamp) -> None:
        self._ramps.append((t, ramp))
        self._aim(t)

    def tick(self, t: float, interval_s: float) -> None:
        """Aim each load at its value at the next tick."""
        if self._sigma:
            kept = math.exp(-interval_s / DRIFT_TIME_S)
            noise = self._sigma * math.sqrt(1 - kept**2) * self._random.standard_normal(len(self._drift))
            self._drift = 1 + kept * (self._drift - 1) + noise
        self._aim_t = t + interval_s
        if self._sigma or self._curves or self._ramps or self._core.loads.slope.any():
            self._aim(t)

    def _aim(self, t: float) -> None:
        if self._aim_t > t:
            loads, count = self._core.loads, len(self._drift)
            loads.slope[:count] = (self._drift * self._planned(self._aim_t) - loads.scale[:count]) / (self._aim_t - t)
            loads.slope[np.abs(loads.slope) < 1e-12] = 0

    def _planned(self, t: float) -> Floats:
        for _, ramp in (entry for entry in self._ramps if t >= entry[0] + entry[1].over_s):
            self._ramped[list(ramp.loads)] *= ramp.scale
        self._ramps = [(start, ramp) for start, ramp in self._ramps if t < start + ramp.over_s]
        scale = self._ramped.copy()
        for start, ramp in self._ramps:
            scale[list(ramp.loads)] *= 1 + (ramp.scale - 1) * (t - start) / ramp.over_s
        for loads, times, values, repeat in self._curves:
            scale[loads] *= np.interp(t % times[-1] if repeat and times[-1] else t, times, values)
        return scale

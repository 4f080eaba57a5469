"""How loads move in time: their curves, ramps and random drift, which multiply."""

from __future__ import annotations

import math

import numpy as np

from ...grid.arrays import Floats, ints
from ..actions import LoadRamp
from ..core import Core
from ..timeline import Timeline

DRIFT_TIME_S = 30.0


def drifted(drift: Floats, sigma: float, interval_s: float, random: np.random.Generator) -> Floats:
    """One step of an Ornstein-Uhlenbeck process about 1, whose deviation is `sigma`."""
    kept = math.exp(-interval_s / DRIFT_TIME_S)
    return 1 + kept * (drift - 1) + sigma * math.sqrt(1 - kept**2) * random.standard_normal(len(drift))


class Demand:
    """Each load drifts by itself, with the deviation `load_drift_pct`."""

    def __init__(self, core: Core, timeline: Timeline, load_drift_pct: float, seed: int, curves: bool) -> None:
        self._core, self._timeline, names = core, timeline, core.grid.loads.names
        self._sigma, self._random, self._drift = (
            load_drift_pct / 100,
            np.random.default_rng([seed, 0]),
            np.ones(len(names)),
        )
        self._curves = [
            (ints(map(names.find, curve.loads or names)), *np.array(curve.points).T, curve.repeat)
            for curve in core.grid.network.automation.load_curves
            if curves
        ]
        self._ramps: list[tuple[float, float, LoadRamp]] = []
        self._ramped = np.ones(len(names))
        self._aim_t = 0.0

    def start_ramp(self, ramp: LoadRamp) -> None:
        timeline = self._timeline
        over_s = timeline.step_s * max(1, round(ramp.over_s / timeline.step_s))
        self._ramps.append((timeline.t, round(timeline.t + over_s, 9), ramp))
        timeline.after(over_s, self._aim)
        self._aim()

    def tick(self, interval_s: float) -> None:
        """Aim each load at its value at the next tick."""
        if self._sigma:
            self._drift = drifted(self._drift, self._sigma, interval_s, self._random)
        self._aim_t = round(self._timeline.t + interval_s, 9)
        if self._sigma or self._curves or self._ramps or self._core.loads.slope.any():
            self._aim()

    def _aim(self) -> None:
        """At the next tick, or at the end of a ramp if that comes first."""
        t = self._timeline.t
        for _, _, ramp in (entry for entry in self._ramps if entry[1] <= t):
            self._ramped[list(ramp.loads)] *= ramp.scale
        self._ramps = [entry for entry in self._ramps if entry[1] > t]
        if (then := min([self._aim_t, *(end for _, end, _ in self._ramps)])) > t:
            loads, count = self._core.loads, len(self._drift)
            loads.slope[:count] = (self._drift * self._planned(then) - loads.scale[:count]) / (then - t)
            loads.slope[np.abs(loads.slope) < 1e-12] = 0

    def _planned(self, t: float) -> Floats:
        scale = self._ramped.copy()
        for start, end, ramp in self._ramps:
            scale[list(ramp.loads)] *= 1 + (ramp.scale - 1) * (t - start) / (end - start)
        for loads, times, values, repeat in self._curves:
            scale[loads] *= np.interp(t % times[-1] if repeat and times[-1] else t, times, values)
        return scale

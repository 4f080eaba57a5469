"""How loads move in time: their curves, ramps and random drift, which multiply."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Floats, Ints, ints
from ..actions import LoadRamp
from ..core import Core
from ..timeline import Timeline

DRIFT_TIME_S = 30.0


def drifted(drift: Floats, sigma: float, interval_s: float, random: np.random.Generator) -> Floats:
    """Return `drift` after one step of an Ornstein-Uhlenbeck process about 1, whose deviation is `sigma`."""
    correlation = math.exp(-interval_s / DRIFT_TIME_S)
    return 1 + correlation * (drift - 1) + sigma * math.sqrt(1 - correlation**2) * random.standard_normal(len(drift))


class _Curve(NamedTuple):
    """A load curve, with the loads that follow it."""

    loads: Ints
    times_s: Floats
    scales: Floats
    repeats: bool


class _Ramp(NamedTuple):
    """A ramp that is under way."""

    loads: list[int]
    scale: float
    start_s: float
    end_s: float


class Demand:
    """Sets the slope along which the compiled step moves each load.

    Each load drifts by itself, with the deviation `load_drift_pct`.
    """

    def __init__(
        self, core: Core, timeline: Timeline, *, load_drift_pct: float, seed: int, follow_curves: bool
    ) -> None:
        names = core.grid.loads.names
        self._core = core
        self._timeline = timeline
        self._sigma = load_drift_pct / 100
        self._random = np.random.default_rng([seed, 0])
        self._drift = np.ones(len(names))
        self._curves: list[_Curve] = []
        if follow_curves:
            for curve in core.grid.network.automation.load_curves:
                times_s, scales = np.array(curve.points).T
                self._curves.append(_Curve(ints(map(names.find, curve.loads or names)), times_s, scales, curve.repeat))
        self._ramps: list[_Ramp] = []
        self._finished_ramps_scale = np.ones(len(names))
        self._next_tick_s = 0.0

    def start_ramp(self, ramp: LoadRamp) -> None:
        timeline = self._timeline
        over_s = timeline.step_s * max(1, round(ramp.over_s / timeline.step_s))
        self._ramps.append(_Ramp(list(ramp.loads), ramp.scale, start_s=timeline.t, end_s=round(timeline.t + over_s, 9)))
        timeline.after(over_s, self._set_slopes)
        self._set_slopes()

    def tick(self, interval_s: float) -> None:
        """Aim each load at its value at the next tick."""
        if self._sigma:
            self._drift = drifted(self._drift, self._sigma, interval_s, self._random)
        self._next_tick_s = round(self._timeline.t + interval_s, 9)
        if self._sigma or self._curves or self._ramps or self._core.loads.slope.any():
            self._set_slopes()

    def _set_slopes(self) -> None:
        """Aim each load at its value at the next tick, or at the end of a ramp if that comes first."""
        t = self._timeline.t
        for ramp in self._ramps:
            if ramp.end_s <= t:
                self._finished_ramps_scale[ramp.loads] *= ramp.scale
        self._ramps = [ramp for ramp in self._ramps if ramp.end_s > t]
        target_s = min([self._next_tick_s, *(ramp.end_s for ramp in self._ramps)])
        if target_s > t:
            loads = self._core.loads
            count = len(self._drift)
            loads.slope[:count] = (self._drift * self._planned_scale(target_s) - loads.scale[:count]) / (target_s - t)
            loads.slope[np.abs(loads.slope) < 1e-12] = 0

    def _planned_scale(self, t: float) -> Floats:
        """Return what the ramps and the curves multiply each load by at time `t`."""
        scale = self._finished_ramps_scale.copy()
        for ramp in self._ramps:
            scale[ramp.loads] *= 1 + (ramp.scale - 1) * (t - ramp.start_s) / (ramp.end_s - ramp.start_s)
        for curve in self._curves:
            period_s = curve.times_s[-1]
            time_on_curve_s = t % period_s if curve.repeats and period_s else t
            scale[curve.loads] *= np.interp(time_on_curve_s, curve.times_s, curve.scales)
        return scale

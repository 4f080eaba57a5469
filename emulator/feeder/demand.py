"""What the customers ask for at each time, and what their smart meters last reported."""

from __future__ import annotations

import numpy as np

from ...grid.arrays import Bools, Complexes
from ...grid.feeder.model import Feeder
from ..actions import LoadChange, LoadRamp
from ..slow.demand import drifted


class Demand:
    """The rated power times the class's curve, the scenario's changes, and a drift as in a balanced plant.

    A generator gives what its curve allows, up to the P of its set-point.
    """

    def __init__(self, feeder: Feeder, load_drift_pct: float, seed: int) -> None:
        self._feeder, legs = feeder, feeder.legs
        self._sigma, self._random = load_drift_pct / 100, np.random.default_rng([seed, 0])
        self._drift, self._scale = np.ones((2, len(legs.customers)))
        self._added = np.zeros(len(legs.customers), np.complex128)
        self._ramps: list[tuple[float, LoadRamp]] = []
        self.connected = np.ones(len(legs.customers), np.bool_)
        self.set_points = feeder.devices_at_rest(legs.rated).set_points
        self._stated = self.set_points.copy()

    def change(self, change: LoadChange) -> None:
        self._scale[change.load] *= change.scale
        self._added[change.load] = self._added[change.load] * change.scale + change.added_mva

    def start_ramp(self, t: float, ramp: LoadRamp) -> None:
        self._ramps.append((t, ramp))

    def tick(self, t: float, interval_s: float) -> None:
        if self._sigma:
            loads = slice(len(self._feeder.legs.loads))
            self._drift[loads] = drifted(self._drift[loads], self._sigma, interval_s, self._random)
        for start, ramp in [entry for entry in self._ramps if t >= entry[0] + entry[1].over_s]:
            self._ramps.remove((start, ramp))
            self._scale[list(ramp.loads)] *= ramp.scale
            self._added[list(ramp.loads)] *= ramp.scale

    def power(self, t: float) -> Complexes:
        """What each leg draws at its rated voltage."""
        legs, moving = self._feeder.legs, self._drift * self.connected
        for start, ramp in self._ramps:
            moving[list(ramp.loads)] *= 1 + (ramp.scale - 1) * min((t - start) / ramp.over_s, 1)
        count = np.diff(legs.first)[legs.owner]
        power = legs.rated * legs.curves(t) * self._scale[legs.owner] + self._added[legs.owner] / count
        for k in np.flatnonzero(self.set_points != self._stated).tolist():
            own = legs.of(len(legs.loads) + k)
            wanted, stated = -self.set_points[k] / count[own], -self._stated[k] / count[own]
            power.real[own] = np.where(np.abs(power.real[own]) < np.abs(wanted.real), power.real[own], wanted.real)
            power.imag[own] = np.where(wanted.imag == stated.imag, power.imag[own], wanted.imag)
        return np.asarray(power * moving[legs.owner])


class SmartMeters:
    """Each reports its mean power over the last whole interval, and nothing if it was dead in any part of that."""

    def __init__(self, interval_s: float, power: Complexes, live: Bools) -> None:
        self._interval_s, self._due_s = interval_s, interval_s
        self._sum, self._count = np.zeros_like(power), 0
        self.reported = np.where(live, power, complex(np.nan, np.nan))

    def tick(self, t: float, power: Complexes, live: Bools) -> None:
        self._sum += np.where(live, power, complex(np.nan, np.nan))
        self._count += 1
        if t >= self._due_s - 1e-9:
            self.reported, self._due_s = self._sum / self._count, self._due_s + self._interval_s
            self._sum, self._count = np.zeros_like(power), 0

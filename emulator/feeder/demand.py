"""What the customers ask for at each time, and what their smart meters last reported."""

from __future__ import annotations

import numpy as np

from ...grid.arrays import Bools, Complexes
from ...grid.feeder.model import Feeder
from ..actions import LoadChange, LoadRamp
from ..slow.demand import drifted

_NO_READING = complex(np.nan, np.nan)
# An interval that ends this close after a tick ends at that tick, since times are sums of rounded steps.
_TIME_TOLERANCE_S = 1e-9


class Demand:
    """The power that each customer asks for as time goes on.

    It is the rated power times the class's load curve, the scenario's changes, and a random drift as in a balanced
    plant. A generator gives what its curve allows, up to the P of its set-point.
    """

    def __init__(self, feeder: Feeder, load_drift_pct: float, seed: int) -> None:
        self._feeder = feeder
        customer_count = len(feeder.legs.customers)
        self._drift_sigma = load_drift_pct / 100
        self._random = np.random.default_rng([seed, 0])
        self._drift = np.ones(customer_count)
        self._scale = np.ones(customer_count)
        self._added_mva = np.zeros(customer_count, np.complex128)
        self._ramps: list[tuple[float, LoadRamp]] = []
        self.connected = np.ones(customer_count, np.bool_)
        self.set_point_mva = feeder.initial_devices(feeder.legs.rated).set_point_mva
        self._initial_set_point_mva = self.set_point_mva.copy()

    def apply_change(self, change: LoadChange) -> None:
        self._scale[change.load] *= change.scale
        self._added_mva[change.load] = self._added_mva[change.load] * change.scale + change.added_mva

    def start_ramp(self, t: float, ramp: LoadRamp) -> None:
        self._ramps.append((t, ramp))

    def tick(self, t: float, interval_s: float) -> None:
        """Advance the drift of the loads by one interval, and make the ramps that have ended permanent."""
        if self._drift_sigma:
            loads = slice(len(self._feeder.legs.loads))
            self._drift[loads] = drifted(self._drift[loads], self._drift_sigma, interval_s, self._random)
        ended = [(start_s, ramp) for start_s, ramp in self._ramps if t >= start_s + ramp.over_s]
        for start_s, ramp in ended:
            self._ramps.remove((start_s, ramp))
            self._scale[list(ramp.loads)] *= ramp.scale
            self._added_mva[list(ramp.loads)] *= ramp.scale

    def power(self, t: float) -> Complexes:
        """Return what each leg draws at its rated voltage."""
        legs = self._feeder.legs
        multiplier = self._drift * self.connected
        for start_s, ramp in self._ramps:
            multiplier[list(ramp.loads)] *= 1 + (ramp.scale - 1) * min((t - start_s) / ramp.over_s, 1)
        owner_leg_count = np.diff(legs.first)[legs.owner]
        power = legs.rated * legs.curves(t) * self._scale[legs.owner] + self._added_mva[legs.owner] / owner_leg_count
        for generator in np.flatnonzero(self.set_point_mva != self._initial_set_point_mva).tolist():
            unit_legs = legs.of(len(legs.loads) + generator)
            ordered = -self.set_point_mva[generator] / owner_leg_count[unit_legs]
            initial = -self._initial_set_point_mva[generator] / owner_leg_count[unit_legs]
            available = power.real[unit_legs]
            power.real[unit_legs] = np.where(np.abs(available) < np.abs(ordered.real), available, ordered.real)
            # Q goes on following the curve until its own set-point is changed.
            power.imag[unit_legs] = np.where(ordered.imag == initial.imag, power.imag[unit_legs], ordered.imag)
        return np.asarray(power * multiplier[legs.owner])


class SmartMeters:
    """A smart meter on every leg.

    Each reports its mean power over the last whole interval, or NaN if it was dead in any part of that.
    """

    def __init__(self, interval_s: float, power: Complexes, live: Bools) -> None:
        self._interval_s = interval_s
        self._next_report_s = interval_s
        self._sum = np.zeros_like(power)
        self._sample_count = 0
        self.reported = np.where(live, power, _NO_READING)

    def tick(self, t: float, power: Complexes, live: Bools) -> None:
        """Take one sample, and report if the interval has ended."""
        self._sum += np.where(live, power, _NO_READING)
        self._sample_count += 1
        if t >= self._next_report_s - _TIME_TOLERANCE_S:
            self.reported = self._sum / self._sample_count
            self._next_report_s += self._interval_s
            self._sum = np.zeros_like(power)
            self._sample_count = 0

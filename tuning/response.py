"""Step responses and their performance indices (Oliveira, 1996, section 6.4)."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ..grid.arrays import Floats
from .loop import Loop, are_stable

# These three are deviations from the final value, as shares of it.
SETTLING_BAND = 0.02
RISE_LEVEL = -0.1
_NEGLIGIBLE = 1e-6
# A response is sampled in geometric steps, and then refined twice around each index. A design takes thousands of
# responses, so these fractions of an interval are made once.
_COARSE = np.linspace(0, 1, 400)
_FINE = np.linspace(0, 1, 40)[1:-1, None]
# An oscillating pole also gets a sample at each such step of its phase, up to so many samples.
_PHASE_STEP_RAD = 0.4
_MAX_CYCLE_SAMPLES = 3000


@dataclass(frozen=True)
class Step:
    """A step response and its performance indices. An index that the response does not have is NaN.

    `y` is the change of the output as a share of the change of the order. Times count from the step: `rise_s` to 90 %
    of the final value, `peak_s` to the highest peak, and `settling_s` to the last time that the output is 2 % away.
    `period_s` is the time between the first two peaks. `error_pct` is the order less the final value.
    """

    kp: float
    ki: float
    overshoot_pct: float = math.nan
    peak_s: float = math.nan
    settling_s: float = math.nan
    rise_s: float = math.nan
    period_s: float = math.nan
    error_pct: float = math.nan
    t: Floats = field(default_factory=lambda: np.zeros(0), repr=False, compare=False)
    y: Floats = field(default_factory=lambda: np.zeros(0), repr=False, compare=False)

    @classmethod
    def from_samples(cls, kp: float, ki: float, t: Floats, y: Floats, final: float) -> Step:
        """Measure the indices of a sampled response `y(t)` whose final value is `final`."""
        deviation = y / final - 1
        peak = int(deviation.argmax())
        outside = np.flatnonzero(np.abs(deviation) > SETTLING_BAND)
        overshoots = deviation[peak] > _NEGLIGIBLE
        peaks = t[_first_peaks(deviation)]

        def crossing_time(k: int, level: float) -> float:
            """Return the time between samples k and k + 1 at which the deviation crosses `level`."""
            return float(t[k] + (t[k + 1] - t[k]) * (level - deviation[k]) / (deviation[k + 1] - deviation[k]))

        last_outside = int(outside[-1]) if len(outside) else 0
        # It must spend the last tenth of the record inside the band.
        settles = t[last_outside] < 0.9 * t[-1]
        if not settles:
            settling_s = math.nan
        elif len(outside):
            settling_s = crossing_time(last_outside, math.copysign(SETTLING_BAND, deviation[last_outside]))
        else:
            settling_s = 0.0
        first_risen = int((deviation >= RISE_LEVEL).argmax())
        if first_risen:
            rise_s = crossing_time(first_risen - 1, RISE_LEVEL)
        elif deviation[0] >= RISE_LEVEL:
            rise_s = 0.0
        else:
            rise_s = math.nan
        return cls(
            kp,
            ki,
            overshoot_pct=100 * float(deviation[peak]) if overshoots else 0.0,
            peak_s=float(t[peak]) if overshoots else math.nan,
            settling_s=settling_s,
            rise_s=rise_s,
            period_s=float(peaks[1] - peaks[0]) if len(peaks) > 1 else math.nan,
            error_pct=round(100 * (1 - final), 9) + 0.0 if settles else math.nan,
            t=t,
            y=y,
        )

    @property
    def settles(self) -> bool:
        return not math.isnan(self.settling_s)

    def to_json(self) -> dict[str, float | None]:
        return {key: None if math.isnan(value) else value for key, value in vars(self).items() if key not in ("t", "y")}


def _first_peaks(deviation: Floats) -> list[int]:
    """Return the sample indices of the first two peaks above the final value."""
    is_above = np.zeros(len(deviation) + 2, np.bool_)
    is_above[1:-1] = deviation > _NEGLIGIBLE
    edges = (is_above[1:] != is_above[:-1]).nonzero()[0][:4].tolist()
    return [start + int(deviation[start:stop].argmax()) for start, stop in zip(edges[::2], edges[1::2], strict=True)]


def linear_step(loop: Loop, kp: float, ki: float = 0.0) -> Step:
    """Return the step response of the closed loop, in closed form.

    It is y = final + sum(r exp(p t)), sampled at times that follow each pole p whose residue r is significant.
    """
    closed = loop.closed(kp, ki)
    poles, vectors = np.linalg.eig(closed.a)
    if not are_stable(np.asarray(poles, np.complex128)):
        return Step(kp, ki)
    residues = (closed.c @ vectors) * np.linalg.solve(vectors, closed.b) / poles
    final = 1.0 if ki else float(closed.d - closed.c @ np.linalg.solve(closed.a, closed.b))
    significant = (np.abs(residues) > _NEGLIGIBLE * abs(final)) & (poles.imag >= 0)
    if abs(final) < 1e-9 or not significant.any():
        return Step(kp, ki)
    # Of a conjugate pair only the upper pole is kept, so its residue counts twice.
    residues = (residues * np.where(poles.imag > 0, 2, 1))[significant]
    poles = poles[significant]
    durations_s = np.log(np.abs(residues / final) / _NEGLIGIBLE + 10) / -poles.real

    def output_at(t: Floats) -> Floats:
        return np.asarray(final + (np.exp(t[:, None] * poles) @ residues).real, np.float64)

    cycles = [
        np.arange(min(duration_s * rad_per_s / _PHASE_STEP_RAD, _MAX_CYCLE_SAMPLES)) * _PHASE_STEP_RAD / rad_per_s
        for duration_s, rad_per_s in zip(durations_s, poles.imag, strict=True)
        if rad_per_s > 0
    ]
    first_s = 0.02 / np.abs(poles).max()
    t = np.unique(np.concatenate([[0.0], first_s * np.exp(math.log(durations_s.max() / first_s) * _COARSE), *cycles]))
    y = output_at(t)
    for _ in range(2):
        deviation = y / final - 1
        last_outside = len(t) - 1 - (np.abs(deviation[::-1]) > SETTLING_BAND).argmax()
        key_samples = np.array(
            [deviation.argmax(), (deviation >= RISE_LEVEL).argmax(), last_outside, *_first_peaks(deviation)]
        )
        before = t[np.maximum(key_samples - 1, 0)]
        after = t[np.minimum(key_samples + 1, len(t) - 1)]
        extra_t = (before + _FINE * (after - before)).ravel()
        t, kept = np.unique(np.concatenate((t, extra_t)), return_index=True)
        y = np.concatenate((y, output_at(extra_t)))[kept]
    return Step.from_samples(kp, ki, t, y, final)

"""A step response, and the indices by which it is judged (Oliveira, 1996, section 6.4)."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ..grid.arrays import Floats
from .loop import Loop, are_stable

# As shares of the final value, and counted from it: the band for settling, the end of the rise, and what is no swing.
SETTLED, RISEN = 0.02, -0.1
_UNSEEN = 1e-6
# A response is sampled at so many times in geometric steps, and then twice more around each index. A design takes
# thousands of responses, so these shares of the way are made once.
_COARSE, _FINE = np.linspace(0, 1, 400), np.linspace(0, 1, 40)[1:-1, None]


@dataclass(frozen=True)
class Step:
    """`y` is the change as a share of the order's. An index that the response does not have is NaN.

    Times count from the step: to 90 % of the final value, to the highest peak, and to the last time that it
    is 2 % away. `period_s` is between the first two peaks. `error_pct` is the order less the final value.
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
    def judged(cls, kp: float, ki: float, t: Floats, y: Floats, final: float) -> Step:
        over = y / final - 1
        peak, outside = int(over.argmax()), np.flatnonzero(np.abs(over) > SETTLED)
        overshoots = over[peak] > _UNSEEN
        peaks = t[_first_peaks(over)]

        def when(k: int, level: float) -> float:
            return float(t[k] + (t[k + 1] - t[k]) * (level - over[k]) / (over[k + 1] - over[k]))

        last = int(outside[-1]) if len(outside) else 0
        settles = t[last] < 0.9 * t[-1]
        settling_s = when(last, math.copysign(SETTLED, over[last])) if settles and len(outside) else 0.0
        risen = int((over >= RISEN).argmax())
        return cls(
            kp,
            ki,
            overshoot_pct=100 * float(over[peak]) if overshoots else 0.0,
            peak_s=float(t[peak]) if overshoots else math.nan,
            settling_s=settling_s if settles else math.nan,
            rise_s=when(risen - 1, RISEN) if risen else 0.0 if over[0] >= RISEN else math.nan,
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


def _first_peaks(over: Floats) -> list[int]:
    """The tops of the first two swings past the final value."""
    past = np.zeros(len(over) + 2, np.bool_)
    past[1:-1] = over > _UNSEEN
    edges = (past[1:] != past[:-1]).nonzero()[0][:4].tolist()
    return [a + int(over[a:b].argmax()) for a, b in zip(edges[::2], edges[1::2], strict=True)]


def linear_step(loop: Loop, kp: float, ki: float = 0.0) -> Step:
    """y = final + sum(r exp(p t)), at times that follow each pole p which shows."""
    closed = loop.closed(kp, ki)
    poles, vectors = np.linalg.eig(closed.a)
    if not are_stable(np.asarray(poles, np.complex128)):
        return Step(kp, ki)
    residues = (closed.c @ vectors) * np.linalg.solve(vectors, closed.b) / poles
    final = 1.0 if ki else float(closed.d - closed.c @ np.linalg.solve(closed.a, closed.b))
    shows = (np.abs(residues) > _UNSEEN * abs(final)) & (poles.imag >= 0)
    if abs(final) < 1e-9 or not shows.any():
        return Step(kp, ki)
    poles, residues = poles[shows], (residues * np.where(poles.imag > 0, 2, 1))[shows]
    lasts = np.log(np.abs(residues / final) / _UNSEEN + 10) / -poles.real

    def at(t: Floats) -> Floats:
        return np.asarray(final + (np.exp(t[:, None] * poles) @ residues).real, np.float64)

    cycles = [np.arange(min(s * w / 0.4, 3000)) * 0.4 / w for s, w in zip(lasts, poles.imag, strict=True) if w > 0]
    first_s = 0.02 / np.abs(poles).max()
    t = np.unique(np.concatenate([[0.0], first_s * np.exp(math.log(lasts.max() / first_s) * _COARSE), *cycles]))
    y = at(t)
    for _ in range(2):
        over = y / final - 1
        last_outside = len(t) - 1 - (np.abs(over[::-1]) > SETTLED).argmax()
        places = np.array([over.argmax(), (over >= RISEN).argmax(), last_outside, *_first_peaks(over)])
        before, after = t[np.maximum(places - 1, 0)], t[np.minimum(places + 1, len(t) - 1)]
        more = (before + _FINE * (after - before)).ravel()
        t, kept = np.unique(np.concatenate((t, more)), return_index=True)
        y = np.concatenate((y, at(more)))[kept]
    return Step.judged(kp, ki, t, y, final)

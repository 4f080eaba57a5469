"""The root locus of 1 + k G(s) = 0: the gains k at which the roots have a given damping, or are stable."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, linear_sum_assignment

from ..grid.arrays import Complexes, Floats
from .loop import Loop


class Crossing(NamedTuple):
    """A gain at which a pair of roots has the wanted damping ratio, and the natural frequency of that pair."""

    gain: float
    rad_per_s: float


def damping_for(overshoot_pct: float) -> float:
    """Return the damping ratio of a second-order system that has this overshoot."""
    return 1 / math.hypot(1, math.pi / math.log(overshoot_pct / 100))


def gains_for_damping(loop: Loop, ratio: float) -> list[Crossing]:
    """Return the gains at which a pair of roots has this damping ratio. There, 1 / G is real and negative."""
    ray = complex(-ratio, math.sqrt(1 - ratio**2))
    slowest, fastest = loop.corners_rad_per_s
    # The phase turns fastest beside a pole or a zero.
    offsets = np.outer([-1, 1], np.geomspace(1e-6, 0.1, 12)).ravel()
    beside = np.abs(np.r_[loop.poles, loop.zeros])[:, None] * (1 + offsets)
    frequencies = np.unique(np.r_[np.geomspace(slowest / 1e3, fastest * 1e3, 1500), beside[beside > slowest / 1e3]])

    def phase_sine(rad_per_s: Floats) -> Floats:
        values = loop.at(np.asarray(ray * rad_per_s, np.complex128))
        return np.sin(np.arctan2(values.imag, values.real))

    sines = phase_sine(frequencies)
    crossings = []
    for k in np.flatnonzero((sines[:-1] * sines[1:] < 0) & (np.abs(sines[:-1] - sines[1:]) > 1e-12)):
        root = brentq(
            lambda w: float(phase_sine(np.array([w]))[0]),
            frequencies[k],
            frequencies[k + 1],
            xtol=1e-12 * frequencies[k],
            rtol=1e-12,
        )
        value = loop.at(np.array([ray * root]))[0]
        if value.real < 0 and abs(value.imag) < 1e-6 * abs(value):
            crossings.append(Crossing(float(-1 / value.real), float(root)))
    return sorted(crossings)


def stable_gains(loop: Loop) -> list[tuple[float, float]]:
    """Return the ranges of positive gain in which the closed loop is stable.

    A root can change sides only on the imaginary axis, at the origin or at infinity, so one gain is tested between each
    two such points.
    """
    at_origin = np.abs(loop.poles).min() < 1e-9 * np.abs(loop.poles).max(initial=1e-300)
    values = [loop.d, 0.0 if at_origin else float(loop.at(np.zeros(1, np.complex128))[0].real)]
    edges = sorted(
        {*(-1 / value for value in values if value < 0), *(crossing.gain for crossing in gains_for_damping(loop, 0))}
    )
    typical_gain = gain_for_crossover(loop, loop.corners_rad_per_s[1])
    ranges = list[tuple[float, float]]()
    for low, high in pairwise([0.0, *edges, math.inf]):
        if high == math.inf:
            test_gain = 2 * low or typical_gain
        else:
            test_gain = math.sqrt(low * high) or min(high / 2, typical_gain)
        if loop.closed(test_gain).stable:
            ranges.append((low, high))
    return ranges


def gain_for_crossover(loop: Loop, rad_per_s: float) -> float:
    """Return the gain that puts the crossover at this frequency.

    G is taken a little off the imaginary axis, where an undamped pole or zero cannot be hit.
    """
    return float(1 / abs(loop.at(np.array([complex(1e-3, 1) * rad_per_s]))[0]))


def root_locus(loop: Loop, gains: Floats) -> Complexes:
    """Return the closed-loop poles, with a row for each gain and a column for each branch of the locus."""
    rows = [loop.closed(float(gains[0])).poles]
    for gain in gains[1:].tolist():
        roots = loop.closed(gain).poles
        rows.append(roots[linear_sum_assignment(np.abs(rows[-1][:, None] - roots))[1]])
    return np.array(rows, np.complex128)

"""Saturation curves through two points: the extra excitation that a flux takes, as a share of the air-gap line's."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...grid.runtime.compiled import equation

NONE, QUADRATIC, EXPONENTIAL, POWER = range(4)


class Curve(NamedTuple):
    """A saturation curve: B (x - A)^2 / x if `kind` is QUADRATIC, A exp(B x) if EXPONENTIAL, and A x^B if POWER."""

    kind: int
    a: float
    b: float


def fit_curve(kind: int, x1: float, s1: float, x2: float, s2: float) -> Curve:
    """Return the curve through the points (x1, s1) and (x2, s2). Points left at zero mean no saturation."""
    (x1, s1), (x2, s2) = sorted(((x1, s1), (x2, s2)))
    if not (x1 > 0 and x2 > x1 and s2 > 0 and s2 * x2 > s1 * x1):
        return Curve(NONE, 0.0, 0.0)
    if kind == QUADRATIC or not s1:
        ratio = math.sqrt(s1 * x1 / (s2 * x2))
        knee = (x1 - ratio * x2) / (1 - ratio)
        return Curve(QUADRATIC, knee, s2 * x2 / (x2 - knee) ** 2)
    if kind == EXPONENTIAL:
        growth = math.log(s2 / s1) / (x2 - x1)
        return Curve(kind, s1 * math.exp(-growth * x1), growth)
    power = math.log(s2 / s1) / math.log(x2 / x1)
    return Curve(kind, s1 / x1**power, power)


@equation
def saturation(x: float, curve: Curve) -> float:
    """Return the curve's value S(x)."""
    kind, a, b = curve.kind, curve.a, curve.b
    if kind == QUADRATIC:
        return b * (x - a) ** 2 / x if x > max(a, 1e-6) else 0.0
    if kind == EXPONENTIAL:
        return a * math.exp(min(b * x, 50.0))
    return a * math.pow(x, b) if kind == POWER and x > 0.0 else 0.0

"""A scan as the rows of a model expect it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Bools, Floats, Ints
from ...grid.runtime.compiled import kernel
from ...grid.telemetry.scans import Qualities, Scan
from .kernels import soften
from .model import AS_COSINE, AS_MAGNITUDE, DC_CURRENT, POWER, MeasurementModel

KNEE_SIGMAS = 5.0
# The weight of an equation, as a meter this much better than the best one of its kind. It sets how fast its
# multiplier converges, and no more.
EQUATION_SIGMA = 0.04
# What is known beforehand of a tap that is estimated.
TAP_PRIOR_PU = 0.1
# Weights are kept from scan to scan while no sigma has changed by more than this share.
SAME_SIGMA = 0.03


class Readings(NamedTuple):
    z: Floats
    sigma: Floats
    available: Bools


def to_readings(model: MeasurementModel, scan: Scan, before: Readings | None) -> Readings:
    """Its `sigma` and `available` are the very arrays of `before`, unless they have changed."""
    new = Readings(np.zeros(model.size), np.empty(model.size), model.in_use.copy())
    old, edges = before or new, (len(model.free_taps), model.first_equation, model.size - len(model.dc_equations))
    values, sigma, quality = scan.values, scan.sigma, scan.quality
    if model.merged:
        values, sigma, quality = values.copy(), sigma.copy(), quality.copy()
        for leader, members in model.merged.items():
            values[leader], sigma[leader] = values[members].sum(), np.linalg.norm(sigma[members])
            quality[leader] = quality[members].max()
    given = (values, sigma, quality, model.treatment, *edges, model.grid.base_mva)
    same_sigma, same_rows = _load(*given, new.z, new.sigma, new.available, old.sigma, old.available)
    return Readings(new.z, old.sigma if same_sigma else new.sigma, old.available if same_rows else new.available)


@kernel
def _load(
    values: Floats,
    stated: Floats,
    quality: Qualities,
    treatment: Ints,
    free_taps: int,
    first_equation: int,
    first_dc_equation: int,
    base_mva: float,
    z: Floats,
    sigma: Floats,
    available: Bools,
    old_sigma: Floats,
    old_available: Bools,
) -> tuple[bool, bool]:
    best_mw, best_a = math.inf, 10.0
    for r in range(len(values)):
        usable = quality[r] == 0 and abs(values[r]) < math.inf
        value, spread = min(max(values[r], -1e12), 1e12) if usable else 0.0, stated[r] if stated[r] > 0.0 else 1.0
        if treatment[r] == POWER:
            best_mw = min(best_mw, spread)
        elif treatment[r] == DC_CURRENT:
            best_a = min(best_a, spread)
        elif treatment[r] == AS_MAGNITUDE and abs(value) < KNEE_SIGMAS * spread:
            value = soften(abs(value), KNEE_SIGMAS * spread)
        elif treatment[r] == AS_COSINE:
            # As in Prais, the control angle enters by its cosine, in which the converter's equation is smooth.
            angle, spread = math.radians(value), math.radians(spread)
            value, spread = math.cos(angle), spread * math.sqrt(math.sin(angle) ** 2 + spread**2)
        z[r], sigma[r], available[r] = value, spread, available[r] and usable
    best_mw = best_mw if best_mw < math.inf else 0.01 * base_mva
    for r in range(len(values), len(z)):
        share = 1.0 if r < first_equation else EQUATION_SIGMA
        sigma[r] = (
            TAP_PRIOR_PU if r < len(values) + free_taps else share * (best_mw if r < first_dc_equation else best_a)
        )
    same_sigma = same_rows = True
    for r in range(len(z)):
        same_sigma &= abs(sigma[r] - old_sigma[r]) <= SAME_SIGMA * sigma[r]
        same_rows &= available[r] == old_available[r]
    return same_sigma, same_rows

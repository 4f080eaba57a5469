"""Turns a scan into the values and standard deviations that the rows of a measurement model expect."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Bools, Floats, Ints
from ...grid.runtime.compiled import kernel
from ...grid.telemetry.scans import Qualities, Quality, Scan
from .model import AS_COSINE, AS_MAGNITUDE, DC_CURRENT, POWER, MeasurementModel
from .rows import smoothed_magnitude

# An ammeter's reading is smoothed below this many of its sigmas.
KNEE_SIGMAS = 5.0
# The sigma of a constraint, as a share of that of the best meter of its kind. It sets how fast the constraint's
# multiplier converges, and no more.
CONSTRAINT_SIGMA_SHARE = 0.04
# What stands for the best meter if there is none of power, as a share of the base; and the most for a DC current.
DEFAULT_POWER_SIGMA_PU = 0.01
LARGEST_DC_SIGMA_A = 10.0
# The standard deviation of the prior value of a tap that is estimated.
TAP_PRIOR_SIGMA_PU = 0.1
# Weights are kept from scan to scan while no sigma has changed by more than this share.
SAME_SIGMA_SHARE = 0.03
# Readings are clipped to this size, so that their squares cannot overflow.
LARGEST_READING = 1e12
_GOOD = Quality.GOOD.value


class Readings(NamedTuple):
    """The measured value `z` and the standard deviation of each row, and whether the row is `available` to a fit."""

    z: Floats
    sigma: Floats
    available: Bools


def to_readings(model: MeasurementModel, scan: Scan, previous: Readings | None) -> Readings:
    """Return the readings of a scan.

    Their `sigma` and `available` are the very arrays of `previous` unless they have changed, so that `is` tells
    whether a gain matrix or an observability analysis still holds.
    """
    values = scan.values
    sigma = scan.sigma
    quality = scan.quality
    if model.merged:
        values = values.copy()
        sigma = sigma.copy()
        quality = quality.copy()
        for first, members in model.merged.items():
            values[first] = values[members].sum()
            sigma[first] = np.linalg.norm(sigma[members])
            quality[first] = quality[members].max()
    new = Readings(np.zeros(model.size), np.empty(model.size), model.in_use.copy())
    old = previous or new
    same_sigma, same_rows = _fill_readings(
        values=values,
        meter_sigma=sigma,
        quality=quality,
        treatment=model.treatment,
        free_tap_count=len(model.free_taps),
        first_constraint=model.first_constraint,
        first_dc_constraint=model.size - len(model.dc_constraints),
        base_mva=model.grid.base_mva,
        z=new.z,
        sigma=new.sigma,
        available=new.available,
        old_sigma=old.sigma,
        old_available=old.available,
    )
    return Readings(new.z, old.sigma if same_sigma else new.sigma, old.available if same_rows else new.available)


@kernel
def _fill_readings(
    values: Floats,
    meter_sigma: Floats,
    quality: Qualities,
    treatment: Ints,
    free_tap_count: int,
    first_constraint: int,
    first_dc_constraint: int,
    base_mva: float,
    z: Floats,
    sigma: Floats,
    available: Bools,
    old_sigma: Floats,
    old_available: Bools,
) -> tuple[bool, bool]:
    """Fill `z`, `sigma` and `available`. Return whether the sigmas, and the available rows, are as they were."""
    best_mw = math.inf
    best_a = LARGEST_DC_SIGMA_A
    for r in range(len(values)):
        usable = quality[r] == _GOOD and abs(values[r]) < math.inf
        value = min(max(values[r], -LARGEST_READING), LARGEST_READING) if usable else 0.0
        deviation = meter_sigma[r] if meter_sigma[r] > 0.0 else 1.0
        if treatment[r] == POWER:
            best_mw = min(best_mw, deviation)
        elif treatment[r] == DC_CURRENT:
            best_a = min(best_a, deviation)
        elif treatment[r] == AS_MAGNITUDE and abs(value) < KNEE_SIGMAS * deviation:
            value = smoothed_magnitude(abs(value), KNEE_SIGMAS * deviation)
        elif treatment[r] == AS_COSINE:
            # As in Prais, the control angle enters by its cosine, in which the converter's equation is smooth.
            angle = math.radians(value)
            angle_sigma = math.radians(deviation)
            value = math.cos(angle)
            deviation = angle_sigma * math.sqrt(math.sin(angle) ** 2 + angle_sigma**2)
        z[r] = value
        sigma[r] = deviation
        available[r] = available[r] and usable
    if not best_mw < math.inf:
        best_mw = DEFAULT_POWER_SIGMA_PU * base_mva
    for r in range(len(values), len(z)):
        if r < len(values) + free_tap_count:
            sigma[r] = TAP_PRIOR_SIGMA_PU
        else:
            share = 1.0 if r < first_constraint else CONSTRAINT_SIGMA_SHARE
            sigma[r] = share * (best_mw if r < first_dc_constraint else best_a)
    same_sigma = same_rows = True
    for r in range(len(z)):
        same_sigma &= abs(sigma[r] - old_sigma[r]) <= SAME_SIGMA_SHARE * sigma[r]
        same_rows &= available[r] == old_available[r]
    return same_sigma, same_rows

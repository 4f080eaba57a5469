"""Demand allocation: what each leg is taken to draw before the meters of flow are heard, and how far that may be off.

A pseudo-measurement is the load as the control centre knows it, times its class's curve. It errs by itself, with the
other loads of its phase and its zone, and with all loads. Estimating those common factors scales the
pseudo-measurements to what the feeder's meters read, and uses each meter once.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...grid.arrays import Bools, Complexes, Floats, Ints
from ...grid.runtime.compiled import kernel
from .layout import Layout
from .priors import DOUBTED
from .readings import LEAST_SIGMA_PU, Readings

# A load's Q follows its P, but for this share of its deviation. A generator's is at least so much of its rating.
OWN_TILT, LEAST_GENERATION = 0.3, 0.2
# A leg whose node has a meter of its injection gets deviations so many times as wide.
REPLACED = 30.0


class Demand(NamedTuple):
    """As in `Given` and `Weights`. Each direct reading has its `variance`, and may be `counted` in the mean."""

    mean: Complexes
    lean: Complexes
    fixed: Bools
    is_read: Bools
    spread: Floats
    variance: Floats
    counted: Bools


def allocate(layout: Layout, t: float, readings: Readings, level: float, doubted: frozenset[int]) -> Demand:
    """A reading of a leg replaces its pseudo-measurement. Deviations follow the `level` that all loads are at."""
    feeder, rows = layout.topology.feeder, layout.rows
    legs, accuracy, count = feeder.legs, feeder.network.accuracy, len(feeder.legs)
    wide = np.where(np.isin(layout.zones.zone, list(doubted)), DOUBTED, 1.0) if doubted else np.ones(count)
    share = accuracy.load_pct / 100 * wide
    if len(rows.legs_at_injections.indices):
        share[rows.legs_at_injections @ readings.used[rows.general] > 0] *= REPLACED
    fixed, is_read = np.zeros((count, 2), np.bool_), np.zeros((count, 2), np.bool_)
    mean, lean, spread = np.empty(count, complex), np.zeros((count, 3), complex), np.empty((count, 3))
    demand = Demand(mean, lean, fixed, is_read, spread, readings.variance[rows.direct], readings.used[rows.direct])
    known = legs.assumed, legs.curves(t), legs.is_generator, legs.holds_voltage
    _pseudo(*known, layout.structure.hooks, share, level, demand)
    _read(rows.direct, rows.slot, rows.is_smart, readings.z, wide, accuracy.smart_meter_pct / 100, demand)
    return demand


@kernel
def _pseudo(
    assumed: Complexes,
    curve: Floats,
    is_generator: Bools,
    holds: Bools,
    hooks: Ints,
    share: Floats,
    level: float,
    demand: Demand,
) -> None:
    for leg in range(len(assumed)):
        pseudo, own_level = assumed[leg] * curve[leg], 1.0 if is_generator[leg] else level
        demand.mean[leg] = pseudo if hooks[leg, 0] >= 0 else own_level * pseudo
        demand.lean[leg, 0], demand.lean[leg, 1] = pseudo, 1j * abs(pseudo.real)
        p, q = share[leg] * own_level * pseudo.real, share[leg] * own_level * pseudo.imag
        rated = share[leg] ** 2 * (assumed[leg].real ** 2 + assumed[leg].imag ** 2) * is_generator[leg]
        whole, least = p * p + q * q, (0.1 * LEAST_SIGMA_PU) ** 2
        demand.spread[leg, 0] = p * p + 1e-4 * whole + LEAST_GENERATION**2 * rated + least
        demand.spread[leg, 1] = p * q
        demand.spread[leg, 2] = q * q + OWN_TILT**2 * whole + holds[leg] * rated + least


@kernel
def _read(direct: Ints, slot: Ints, is_smart: Bools, z: Floats, wide: Floats, ageing: float, demand: Demand) -> None:
    """Readings of one thing are averaged. A smart meter's is old: it counts only where there is no live one, and
    follows the voltage as a pseudo-measurement does."""
    mean, lean, fixed, is_read, spread, variance, counted = demand
    for smart in (False, True):
        for k in range(len(direct)):
            leg, part, value = slot[k] >> 1, slot[k] & 1, z[direct[k]]
            if is_smart[direct[k]] != smart:
                continue
            unit, before = 1j if part else 1 + 0j, mean[leg].imag if part else mean[leg].real
            if smart:
                variance[k] += (ageing * wide[leg] * max(abs(value), 0.5 * abs(before))) ** 2 if counted[k] else 0.0
                counted[k] = counted[k] and not fixed[leg, part]
            if not counted[k]:
                continue
            if is_read[leg, part]:
                weight = spread[leg, 2 * part] / (spread[leg, 2 * part] + variance[k])
                value, spread[leg, 2 * part] = before + weight * (value - before), weight * variance[k]
            else:
                is_read[leg, part], fixed[leg, part] = True, not smart
                spread[leg, 2 * part], spread[leg, 1] = variance[k], 0.0
            mean[leg] = complex(mean[leg].real, value) if part else complex(value, mean[leg].imag)
            for hook in range(2):
                lean[leg, hook] -= unit * (lean[leg, hook].imag if part else lean[leg, hook].real)
            lean[leg, 2] += unit * value * smart

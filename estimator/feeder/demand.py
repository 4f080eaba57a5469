"""Demand allocation: what each leg is taken to draw before the meters of flow are heard, and how far that may be off.

A pseudo-measurement is the load as the control centre knows it, times its class's curve. It errs by itself, with the
other loads of its phase and its zone, and with all loads. Estimating those common factors scales the
pseudo-measurements to what the feeder's meters read, and uses each meter once.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...grid.arrays import Bools, Complexes, Floats, Ints, floats
from .layout import DRIFT, GENERATION, LEVEL, TILT, Layout

# Deviations of the common factors: of all loads, a zone, a phase of it, and its Q as a share of its P.
ALL_LOADS, ZONE, PHASE, ZONE_TILT = 0.5, 0.12, 0.1, 0.08
# Of the load since the smart meters were read, and of all generation that is not metered.
SINCE_READ, ALL_GENERATION = 0.2, 0.3
# A load's Q follows its P, but for this share of its deviation. A generator's is at least so much of its rating.
OWN_TILT, LEAST_GENERATION = 0.3, 0.2
# What is doubted gets deviations so many times as wide. So do legs whose node has a meter of its injection.
DOUBTED, REPLACED = 5.0, 30.0
# Of a capacitor's state and of a tap that are not known.
UNKNOWN_BANK, UNKNOWN_TAP = 0.5, 0.06
LEAST_SIGMA_PU = 1e-6
# Among the zones that are doubted, this one stands for the sources' voltages.
SOURCES = -1


class Readings(NamedTuple):
    """In per unit, and in the order of `Rows`."""

    z: Floats
    variance: Floats
    used: Bools


class Demand(NamedTuple):
    """As in `Given` and `Weights`. Each direct reading has its `variance`, and may be `counted` in the mean."""

    mean: Complexes
    lean: Complexes
    fixed: Bools
    spread: Floats
    variance: Floats
    counted: Bools


def allocate(layout: Layout, t: float, readings: Readings, level: float, doubted: frozenset[int]) -> Demand:
    """A reading of a leg replaces its pseudo-measurement. Deviations follow the `level` that all loads are at."""
    feeder, rows, hooks = layout.topology.feeder, layout.rows, layout.structure.hooks
    legs, accuracy = feeder.legs, feeder.network.accuracy
    pseudo = legs.assumed * legs.curves(t)
    wide = 1 + (DOUBTED - 1) * np.isin(layout.zones.zone, list(doubted)) if doubted else np.ones(len(legs))
    mean = np.where((hooks[:, 0] < 0) & ~legs.is_generator, level * pseudo, pseudo)
    lean = np.zeros((len(legs), 3), np.complex128)
    lean[:, 0], lean[:, 1] = pseudo, 1j * np.abs(pseudo.real)

    share = accuracy.load_pct / 100 * np.where(legs.is_generator, 1, level) * wide
    if rows.legs_at_injections.nnz:
        share = share * np.where(rows.legs_at_injections @ readings.used[rows.general], REPLACED, 1)
    p, q, whole = share * pseudo.real, share * pseudo.imag, share * np.abs(pseudo)
    spread = np.empty((len(legs), 3))
    spread[:, 0], spread[:, 1], spread[:, 2] = p * p + (0.01 * whole) ** 2, p * q, q * q + (OWN_TILT * whole) ** 2
    if legs.generators:
        own = slice(legs.first[len(legs.loads)], None)
        holds = floats(bool(unit.vm_pu) for unit in feeder.network.generators)[legs.owner[own] - len(legs.loads)]
        rated = (share[own] * np.abs(legs.assumed[own])) ** 2
        spread[own, 0] += LEAST_GENERATION**2 * rated
        spread[own, 2] += holds * rated

    z, variance, counted = readings.z[rows.direct], readings.variance[rows.direct], readings.used[rows.direct]
    fixed, smart = np.zeros(2 * len(legs), np.bool_), rows.is_smart[rows.direct]
    if smart.any():
        aged = rows.slot[smart] // 2
        size = np.maximum(np.abs(z[smart]), 0.5 * np.abs(pseudo[aged]))
        variance[smart] += (accuracy.smart_meter_pct / 100 * size * wide[aged]) ** 2
        fixed[rows.slot[counted & ~smart]] = True
        counted[smart] &= ~fixed[rows.slot[smart]]
    if counted.any():
        slot, weight = rows.slot[counted], 1 / variance[counted]
        total = np.bincount(slot, weight, len(fixed))
        fixed = total > 0
        parts = mean.view(np.float64)
        parts[slot] = z[counted]
        parts[slot] += np.bincount(slot, weight * (z[counted] - parts[slot]), len(fixed))[slot] / total[slot]
        leg, part = np.divmod(slot, 2)
        spread[leg, 2 * part], spread[leg, 1] = 1 / total[slot], 0
        leaning = lean.view(np.float64)
        leaning[leg, part] = leaning[leg, 2 + part] = 0
        leaning[leg, 4 + part] = parts[slot] * smart[counted]
    spread[:, ::2] = np.maximum(spread[:, ::2], (0.1 * LEAST_SIGMA_PU) ** 2)
    return Demand(mean, lean, fixed.reshape(-1, 2), spread, variance, counted)


def parameter_weights(layout: Layout, level: float, doubted: frozenset[int]) -> tuple[Ints, Floats]:
    """The entries of W, the inverse of the parameters' covariance."""
    feeder, last = layout.topology.feeder, layout.last_variable
    accuracy, of_source = feeder.network.accuracy, layout.emf_variable // 4
    # A zone's factors are about the level of all loads, which is the last of its five variables.
    about = np.c_[np.eye(TILT + 1), -(np.arange(TILT + 1) < TILT).astype(float)]
    covariance = np.diag([PHASE**2] * TILT + [ZONE_TILT**2]) + ZONE**2 * np.outer(about[:, -1], about[:, -1])
    own = np.c_[layout.zone_variable[:, None] + np.arange(TILT + 1), np.full(len(layout.zone_variable), last + LEVEL)]
    wide = level * np.where(np.isin(np.arange(len(own)), list(doubted)), DOUBTED, 1)
    groups = [(own, about.T @ np.linalg.inv(covariance) @ about / wide[:, None, None] ** 2)]
    for source in np.unique(of_source):
        own = layout.emf_variable[None, of_source == source]
        covariance = accuracy.source_pu**2 + accuracy.source_unbalance_pu**2 * np.eye(own.size)
        groups.append((own, np.linalg.inv(covariance)[None] / (DOUBTED if SOURCES in doubted else 1) ** 2))
    adjustable = np.arange(feeder.banks.start, len(feeder.settings))
    alone = np.r_[last + LEVEL, last + DRIFT, last + GENERATION, layout.setting_variable[adjustable]]
    sigma = np.r_[
        ALL_LOADS * max(level, 1),
        SINCE_READ,
        ALL_GENERATION,
        np.where(adjustable < feeder.taps.start, UNKNOWN_BANK, UNKNOWN_TAP),
    ]
    groups.append((alone[:, None], sigma[:, None, None] ** -2))
    at = [np.stack(np.broadcast_arrays(own[:, :, None], own[:, None, :]), -1).reshape(-1, 2) for own, _ in groups]
    return np.concatenate(at), np.concatenate([weights.ravel() for _, weights in groups])

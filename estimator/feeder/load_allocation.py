"""Load allocation: the prior mean and covariance of what each leg draws, before the flow meters are taken in.

A leg is one branch of a load or generator, from a phase to earth or between two phases. Its pseudo-measurement is the
load as the control centre knows it, times the curve of its class. It has an error of its own, one that it shares with
the other loads of its phase and its zone, and one that it shares with all loads. Estimating those common factors scales
the pseudo-measurements to what the feeder's meters read, and uses each meter once.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...grid.arrays import Bools, Complexes, Floats, Ints
from ...grid.runtime.compiled import kernel
from .layout import Layout
from .priors import SUSPECT_WIDENING
from .readings import MIN_SIGMA_PU, Readings

# The error of a load's Q follows that of its P, except for this share of its deviation.
INDEPENDENT_Q_SHARE = 0.3
# The deviation of a generator is taken from at least this share of its rating.
MIN_GENERATION_SHARE = 0.2
# A leg whose node has a meter of its injection gets deviations so many times as wide.
METERED_WIDENING = 30.0


class Demand(NamedTuple):
    """The prior of each leg's power, in per unit.

    `mean`, `participation` and `fixed` are as in `StepInputs`, and `covariance` is as in `Weights`. `is_read` says
    whether a reading gives the leg's P and its Q. Each direct reading has its `variance`, and is `counted` if it is in
    the mean.
    """

    mean: Complexes
    participation: Complexes
    fixed: Bools
    is_read: Bools
    covariance: Floats
    variance: Floats
    counted: Bools


def allocate(layout: Layout, t: float, readings: Readings, level: float, suspect_zones: frozenset[int]) -> Demand:
    """Return the prior of the legs at time `t`. A reading of a leg replaces its pseudo-measurement.

    The deviations follow `level`, the common level of all loads, and are wider in the suspect zones.
    """
    feeder = layout.topology.feeder
    rows = layout.rows
    legs = feeder.legs
    accuracy = feeder.network.accuracy
    leg_count = len(feeder.legs)
    widening = np.ones(leg_count)
    if suspect_zones:
        widening[np.isin(layout.zones.zone, list(suspect_zones))] = SUSPECT_WIDENING
    sigma_share = accuracy.load_pct / 100 * widening
    if len(rows.legs_at_injections.indices):
        sigma_share[rows.legs_at_injections @ readings.used[rows.general] > 0] *= METERED_WIDENING
    demand = Demand(
        mean=np.empty(leg_count, complex),
        participation=np.zeros((leg_count, 3), complex),
        fixed=np.zeros((leg_count, 2), np.bool_),
        is_read=np.zeros((leg_count, 2), np.bool_),
        covariance=np.empty((leg_count, 3)),
        variance=readings.variance[rows.direct],
        counted=readings.used[rows.direct],
    )
    leg_data = legs.assumed, legs.curves(t), legs.is_generator, legs.holds_voltage
    _fill_pseudo_measurements(*leg_data, layout.structure.leg_parameters, sigma_share, level, demand)
    _apply_direct_readings(
        rows.direct, rows.slot, rows.is_smart, readings.z, widening, accuracy.smart_meter_pct / 100, demand
    )
    return demand


@kernel
def _fill_pseudo_measurements(
    assumed: Complexes,
    curve: Floats,
    is_generator: Bools,
    holds_voltage: Bools,
    leg_parameters: Ints,
    sigma_share: Floats,
    level: float,
    demand: Demand,
) -> None:
    """Fill `demand` from the pseudo-measurements.

    With the deviations p and q, the covariance is [[p p, p q], [p q, q q]], plus independent parts on its diagonal.
    """
    for leg in range(len(assumed)):
        pseudo = assumed[leg] * curve[leg]
        leg_level = 1.0 if is_generator[leg] else level
        demand.mean[leg] = pseudo if leg_parameters[leg, 0] >= 0 else leg_level * pseudo
        demand.participation[leg, 0] = pseudo
        demand.participation[leg, 1] = 1j * abs(pseudo.real)
        p = sigma_share[leg] * leg_level * pseudo.real
        q = sigma_share[leg] * leg_level * pseudo.imag
        rated = sigma_share[leg] ** 2 * (assumed[leg].real ** 2 + assumed[leg].imag ** 2) * is_generator[leg]
        s_squared = p * p + q * q
        min_variance = (0.1 * MIN_SIGMA_PU) ** 2
        demand.covariance[leg, 0] = p * p + 1e-4 * s_squared + MIN_GENERATION_SHARE**2 * rated + min_variance
        demand.covariance[leg, 1] = p * q
        demand.covariance[leg, 2] = (
            q * q + INDEPENDENT_Q_SHARE**2 * s_squared + holds_voltage[leg] * rated + min_variance
        )


@kernel
def _apply_direct_readings(
    direct: Ints, slot: Ints, is_smart: Bools, z: Floats, widening: Floats, ageing: float, demand: Demand
) -> None:
    """Put the direct readings of the legs into `demand`. Several readings of one quantity are averaged.

    A smart meter's reading is old. It counts only where there is no live one, and follows the voltage as a
    pseudo-measurement does.
    """
    mean, participation, fixed, is_read, covariance, variance, counted = demand
    for smart in (False, True):
        for k in range(len(direct)):
            leg = slot[k] >> 1
            part = slot[k] & 1
            value = z[direct[k]]
            if is_smart[direct[k]] != smart:
                continue
            unit = 1j if part else 1 + 0j
            prior = mean[leg].imag if part else mean[leg].real
            if smart:
                ageing_sigma = ageing * widening[leg] * max(abs(value), 0.5 * abs(prior))
                variance[k] += ageing_sigma**2 if counted[k] else 0.0
                counted[k] = counted[k] and not fixed[leg, part]
            if not counted[k]:
                continue
            if is_read[leg, part]:
                weight = covariance[leg, 2 * part] / (covariance[leg, 2 * part] + variance[k])
                value = prior + weight * (value - prior)
                covariance[leg, 2 * part] = weight * variance[k]
            else:
                is_read[leg, part] = True
                fixed[leg, part] = not smart
                covariance[leg, 2 * part] = variance[k]
                covariance[leg, 1] = 0.0
            mean[leg] = complex(mean[leg].real, value) if part else complex(value, mean[leg].imag)
            for j in range(2):
                participation[leg, j] -= unit * (participation[leg, j].imag if part else participation[leg, j].real)
            if smart:
                participation[leg, 2] += unit * value

"""The prior deviations of the parameters: the factors that loads share, the sources' voltages, and unknown settings."""

from __future__ import annotations

import numpy as np

from ...grid.arrays import Floats, Ints
from .layout import DRIFT, GENERATION, LEVEL, Q_SLOT, Layout

# The standard deviations of the common factors: of all loads, a zone, a phase of it, and its Q as a share of its P.
LEVEL_SIGMA = 0.5
ZONE_SIGMA = 0.12
PHASE_SIGMA = 0.1
ZONE_Q_SIGMA = 0.08
# Those of the load's drift since the smart meters were read, and of all generation that is not metered.
DRIFT_SIGMA = 0.2
GENERATION_SIGMA = 0.3
# Those of a capacitor's state and of a tap that are not known.
BANK_SIGMA = 0.5
TAP_SIGMA = 0.06
# A suspect zone gets deviations so many times as wide.
SUSPECT_WIDENING = 5.0
# Among the suspect zones, this one stands for the sources' voltages.
SOURCES = -1


def source_covariance(layout: Layout) -> Floats:
    """Return the covariance of the factors on the sources' phases.

    The phases of one source err together, and each errs a little by itself.
    """
    accuracy = layout.topology.feeder.network.accuracy
    of_source = layout.emf_variable // 4
    together = accuracy.source_pu**2 * (of_source[:, None] == of_source)
    return np.asarray(together + accuracy.source_unbalance_pu**2 * np.eye(len(of_source)))


def parameter_weights(layout: Layout, level: float, suspect_zones: frozenset[int]) -> tuple[Ints, Floats]:
    """Return the positions and the values of the entries of W, the inverse of the parameters' covariance."""
    feeder = layout.topology.feeder
    last = layout.last_variable
    of_source = layout.emf_variable // 4
    emf_covariance = source_covariance(layout)
    # A zone's factors are about the level of all loads, which is the last of its five variables.
    deviation = np.c_[np.eye(Q_SLOT + 1), -(np.arange(Q_SLOT + 1) < Q_SLOT).astype(float)]
    shared = ZONE_SIGMA**2 * np.outer(deviation[:, -1], deviation[:, -1])
    covariance = np.diag([PHASE_SIGMA**2] * Q_SLOT + [ZONE_Q_SIGMA**2]) + shared
    variables = np.c_[
        layout.zone_variable[:, None] + np.arange(Q_SLOT + 1), np.full(len(layout.zone_variable), last + LEVEL)
    ]
    widening = level * np.where(np.isin(np.arange(len(variables)), list(suspect_zones)), SUSPECT_WIDENING, 1)
    groups = [(variables, deviation.T @ np.linalg.inv(covariance) @ deviation / widening[:, None, None] ** 2)]
    for source in np.unique(of_source):
        phases = of_source == source
        variables = layout.emf_variable[None, phases]
        covariance = emf_covariance[np.ix_(phases, phases)]
        groups.append(
            (variables, np.linalg.inv(covariance)[None] / (SUSPECT_WIDENING if SOURCES in suspect_zones else 1) ** 2)
        )
    adjustable = np.arange(feeder.banks.start, len(feeder.settings))
    independent = np.r_[last + LEVEL, last + DRIFT, last + GENERATION, layout.setting_variable[adjustable]]
    sigma = np.r_[
        LEVEL_SIGMA * max(level, 1),
        DRIFT_SIGMA,
        GENERATION_SIGMA,
        np.where(adjustable < feeder.taps.start, BANK_SIGMA, TAP_SIGMA),
    ]
    groups.append((independent[:, None], sigma[:, None, None] ** -2))
    positions = [
        np.stack(np.broadcast_arrays(variables[:, :, None], variables[:, None, :]), -1).reshape(-1, 2)
        for variables, _ in groups
    ]
    return np.concatenate(positions), np.concatenate([weights.ravel() for _, weights in groups])

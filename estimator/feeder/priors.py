"""How far the parameters may be off: the factors that loads share, the sources' voltages, and unknown settings."""

from __future__ import annotations

import numpy as np

from ...grid.arrays import Floats, Ints
from .layout import DRIFT, GENERATION, LEVEL, TILT, Layout

# Deviations of the common factors: of all loads, a zone, a phase of it, and its Q as a share of its P.
ALL_LOADS, ZONE, PHASE, ZONE_TILT = 0.5, 0.12, 0.1, 0.08
# Of the load since the smart meters were read, and of all generation that is not metered.
SINCE_READ, ALL_GENERATION = 0.2, 0.3
# Of a capacitor's state and of a tap that are not known.
UNKNOWN_BANK, UNKNOWN_TAP = 0.5, 0.06
# What is doubted gets deviations so many times as wide.
DOUBTED = 5.0
# Among the zones that are doubted, this one stands for the sources' voltages.
SOURCES = -1


def source_covariance(layout: Layout) -> Floats:
    """Of the factors on the sources' phases: those of one source err together, and each a little by itself."""
    accuracy, of_source = layout.topology.feeder.network.accuracy, layout.emf_variable // 4
    together = accuracy.source_pu**2 * (of_source[:, None] == of_source)
    return np.asarray(together + accuracy.source_unbalance_pu**2 * np.eye(len(of_source)))


def parameter_weights(layout: Layout, level: float, doubted: frozenset[int]) -> tuple[Ints, Floats]:
    """The entries of W, the inverse of the parameters' covariance."""
    feeder, last = layout.topology.feeder, layout.last_variable
    of_source, of_sources = layout.emf_variable // 4, source_covariance(layout)
    # A zone's factors are about the level of all loads, which is the last of its five variables.
    about = np.c_[np.eye(TILT + 1), -(np.arange(TILT + 1) < TILT).astype(float)]
    covariance = np.diag([PHASE**2] * TILT + [ZONE_TILT**2]) + ZONE**2 * np.outer(about[:, -1], about[:, -1])
    own = np.c_[layout.zone_variable[:, None] + np.arange(TILT + 1), np.full(len(layout.zone_variable), last + LEVEL)]
    wide = level * np.where(np.isin(np.arange(len(own)), list(doubted)), DOUBTED, 1)
    groups = [(own, about.T @ np.linalg.inv(covariance) @ about / wide[:, None, None] ** 2)]
    for source in np.unique(of_source):
        phases = of_source == source
        own, covariance = layout.emf_variable[None, phases], of_sources[np.ix_(phases, phases)]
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

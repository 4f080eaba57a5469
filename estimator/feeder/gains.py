"""Caches the factors of the tableau, which plays the part of the gain matrix, and decides when they can be reused."""

from __future__ import annotations

from collections import OrderedDict

import numpy as np

from ...grid.arrays import Complexes, Floats
from .fit import Fit
from .kernels import LEFT_OUT_VARIANCE, Factors, Weights
from .layout import Layout
from .load_allocation import Demand
from .priors import parameter_weights
from .tableau import allocate_values
from .variances import Variances, variances_of

# Factors are reused while the voltages are this near to theirs, and while the variances are within this ratio.
NEAR_PU = 0.01
MAX_VARIANCE_RATIO = 1.1
# They are kept for the assumptions last used, up to about this many blocks in all.
CACHED_BLOCKS = 20_000


class Gain:
    """The factored tableau, with the weights and the `voltage` that it was built at. That is None until it is built."""

    def __init__(self, layout: Layout, weights: Weights) -> None:
        self.weights = weights
        self.factors = Factors(
            allocate_values(layout.structure.pattern), np.zeros((len(weights.covariance), 2), np.complex128)
        )
        self.voltage: Complexes | None = None
        self.variances: Variances | None = None

    def is_near(self, voltage: Complexes) -> bool:
        return self.voltage is not None and bool(np.abs(voltage - self.voltage).max() < NEAR_PU)

    def matches_variances(self, covariance: Floats, variance: Floats) -> bool:
        """Return whether the factors can be reused with these variances of the legs and of the readings."""
        if not np.array_equal(variance, self.weights.variance):
            return False
        if np.array_equal(covariance, self.weights.covariance):
            return True
        ratios = covariance[:, ::2] / self.weights.covariance[:, ::2]
        return bool(ratios.min(initial=1) > 1 / MAX_VARIANCE_RATIO and ratios.max(initial=1) < MAX_VARIANCE_RATIO)


class GainCache:
    """The gains of one layout that were last used.

    Without `tracking`, only their memory and their priors are reused.
    """

    def __init__(self, layout: Layout, tracking: bool) -> None:
        self._layout = layout
        self._tracking = tracking
        self._capacity = min(max(CACHED_BLOCKS // layout.size, 2), 16)
        self._cache: OrderedDict[object, Gain] = OrderedDict()
        self._inverse = allocate_values(layout.structure.pattern)

    def for_fit(self, fit: Fit) -> Gain:
        """Return the gain for a fit's assumption. Its `voltage` is None if it must be factored anew."""
        layout = self._layout
        general = self._layout.rows.general
        covariance = fit.demand.covariance
        settings, free, _, _, suspect_zones = fit.assumption
        readings = fit.readings
        variance = np.where(readings.used[general], np.minimum(readings.variance[general], 1), LEFT_OUT_VARIANCE)
        key = (settings * ~free).tobytes(), free.tobytes(), readings.used.tobytes(), suspect_zones, fit.level
        gain = self._cache.pop(key, None)
        if gain is None:
            prior_at, prior = parameter_weights(layout, fit.level, suspect_zones)
            free_variables = np.where(free, layout.setting_variable, -1)
            gain = Gain(
                layout,
                Weights(covariance=covariance, prior_at=prior_at, prior=prior, variance=variance, free=free_variables),
            )
        elif not (self._tracking and gain.matches_variances(covariance, variance)):
            gain.weights = gain.weights._replace(covariance=covariance, variance=variance)
            gain.voltage = None
        self._cache[key] = gain
        if len(self._cache) > self._capacity:
            self._cache.popitem(last=False)
        return gain

    def variances(self, gain: Gain, demand: Demand) -> Variances:
        """Return the variances that follow from a gain. They are computed once for each factorisation."""
        if gain.variances is None:
            structure = self._layout.structure
            gain.variances = variances_of(structure, gain.weights, demand.participation, gain.factors, self._inverse)
        return gain.variances

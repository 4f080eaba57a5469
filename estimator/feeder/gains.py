"""The factors of the tableau, and how long they serve."""

from __future__ import annotations

from collections import OrderedDict

import numpy as np

from ...grid.arrays import Complexes, Floats
from .demand import Demand
from .fit import Fit
from .kernels import LEFT_OUT_VARIANCE, Factors, Weights
from .layout import Layout
from .priors import parameter_weights
from .tableau import room_for
from .variances import Variances, variances_of

# Factors serve while the voltages are this near to theirs, and while the variances are within this ratio.
NEAR_PU, SAME_VARIANCE = 0.01, 1.1
# They are kept for the assumptions last used, up to about this many blocks in all.
CACHED_BLOCKS = 20_000


class Gain:
    """The factored tableau, with the weights that it is built from. It has no `voltage` until it is built."""

    def __init__(self, layout: Layout, weights: Weights) -> None:
        self.weights = weights
        self.factors = Factors(room_for(layout.structure.pattern), np.zeros((len(weights.spread), 2), np.complex128))
        self.voltage: Complexes | None = None
        self.variances: Variances | None = None

    def is_near(self, voltage: Complexes) -> bool:
        return self.voltage is not None and bool(np.abs(voltage - self.voltage).max() < NEAR_PU)

    def suits(self, spread: Floats, variance: Floats) -> bool:
        if not np.array_equal(variance, self.weights.variance):
            return False
        if np.array_equal(spread, self.weights.spread):
            return True
        ratios = spread[:, ::2] / self.weights.spread[:, ::2]
        return bool(ratios.min(initial=1) > 1 / SAME_VARIANCE and ratios.max(initial=1) < SAME_VARIANCE)


class Gains:
    """Those of one layout. Without `tracking`, only their memory and their priors are used again."""

    def __init__(self, layout: Layout, tracking: bool) -> None:
        self._layout, self._tracking, self._most = layout, tracking, min(max(CACHED_BLOCKS // layout.size, 2), 16)
        self._kept: OrderedDict[object, Gain] = OrderedDict()
        self._inverse = room_for(layout.structure.pattern)

    def serving(self, fit: Fit) -> Gain:
        layout, general, spread = self._layout, self._layout.rows.general, fit.demand.spread
        (settings, free, _, _, doubted), readings = fit.assumed, fit.readings
        variance = np.where(readings.used[general], np.minimum(readings.variance[general], 1), LEFT_OUT_VARIANCE)
        key = (settings * ~free).tobytes(), free.tobytes(), readings.used.tobytes(), doubted, fit.level
        if (gain := self._kept.pop(key, None)) is None:
            prior = parameter_weights(layout, fit.level, doubted)
            gain = Gain(layout, Weights(spread, *prior, variance, np.where(free, layout.setting_variable, -1)))
        elif not (self._tracking and gain.suits(spread, variance)):
            gain.weights, gain.voltage = gain.weights._replace(spread=spread, variance=variance), None
        self._kept[key] = gain
        if len(self._kept) > self._most:
            self._kept.popitem(last=False)
        return gain

    def variances(self, gain: Gain, demand: Demand) -> Variances:
        if gain.variances is None:
            structure = self._layout.structure
            gain.variances = variances_of(structure, gain.weights, demand.lean, gain.factors, self._inverse)
        return gain.variances

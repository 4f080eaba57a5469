"""Under-excitation limiters: they keep the field that a machine needs to stay in step at its present power."""

from __future__ import annotations

import math

import numpy as np

from ...grid.arrays import Bools, Floats, Ints, floats
from ..core import Core
from ..devices.base import EFD, EFD_MIN, IFD, PE, VT, SubtransientParameters
from ..timeline import Timeline

# The practical limit of stability: this load angle, with a part of V^2 / Xq in reserve for when there is no power.
LOAD_ANGLE_RAD = math.radians(70)
RESERVE = 0.15
# It lets go when the exciter asks for this much more, and starts at least this far under the field.
HYSTERESIS_PU = 0.05
# Under this voltage there is a fault, and the machine's power says nothing of its steady state.
BLOCKED_BELOW_PU = 0.8


class UnderExcitation:
    """Runs the under-excitation limiters. A classical machine has no field to limit, and NaN for its reactances."""

    def __init__(self, core: Core, timeline: Timeline, generators: Ints) -> None:
        self._core = core
        self._timeline = timeline
        self._generators = generators
        models = [core.fleet.models[k] for k in generators]
        self._xd_pu = floats(model.xd_pu if isinstance(model, SubtransientParameters) else None for model in models)
        self._xq_pu = floats(model.xq_pu if isinstance(model, SubtransientParameters) else None for model in models)
        starting_field_pu = core.machines.signals[generators, IFD]
        self._widened_by_pu = np.maximum(self._needed_field_pu() + HYSTERESIS_PU - starting_field_pu, 0)

    def tick(self, enabled: Bools) -> None:
        signals = self._core.machines.signals
        generators = self._generators
        limit_pu = self._needed_field_pu() - self._widened_by_pu
        last_limit_pu = signals[generators, EFD_MIN]
        was_holding = np.isfinite(last_limit_pu)
        stays_low = signals[generators, EFD] < last_limit_pu + HYSTERESIS_PU
        is_low = np.where(was_holding, stays_low, signals[generators, IFD] < limit_pu)
        holding = is_low & enabled & (signals[generators, VT] > BLOCKED_BELOW_PU)
        for k in np.flatnonzero(holding != was_holding):
            name = self._core.grid.generators.names[generators[k]]
            self._timeline.report_message(
                f"the field of generator {name} is {'held at' if holding[k] else 'off'} its lower limit"
            )
        if (holding | was_holding).any():
            signals[generators, EFD_MIN] = np.where(holding, limit_pu, -np.inf)
            self._core.mark_changed()

    def _needed_field_pu(self) -> Floats:
        """Return Efd = |E| + (Xd - Xq) Id without saturation, where E = V + j Xq I is on the q axis."""
        signals = self._core.machines.signals
        p = np.abs(signals[self._generators, PE])
        v = np.maximum(signals[self._generators, VT], BLOCKED_BELOW_PU)
        e_across_v = self._xq_pu * p / v
        e_along_v = e_across_v / math.tan(LOAD_ANGLE_RAD) + RESERVE * v
        e = np.hypot(e_along_v, e_across_v)
        return np.asarray(e + (self._xd_pu / self._xq_pu - 1) * (e - v * e_along_v / e), np.float64)

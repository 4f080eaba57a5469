"""Under-excitation limiters: they keep the field that a machine needs to stay in step at its present power."""

from __future__ import annotations

import math

import numpy as np

from ...grid.arrays import Bools, Floats, Ints, floats
from ..core import Core
from ..devices.base import EFD, EFD_MIN, IFD, PE, VT, SubtransientParameters
from ..timeline import Timeline

# The practical limit of stability: this load angle, with a part of V^2 / Xq in hand for when there is no power.
LOAD_ANGLE_RAD, IN_HAND = math.radians(70), 0.15
# It lets go when the exciter asks for this much more, and starts at least this far under the field.
CLEAR_PU = 0.05
# Under this voltage there is a fault, and the machine's power says nothing of its steady state.
BLOCKED_BELOW_PU = 0.8


class UnderExcitation:
    """A classical machine has no field to limit, and NaN for its reactances."""

    def __init__(self, core: Core, timeline: Timeline, generators: Ints) -> None:
        self._core, self._timeline, self._units = core, timeline, generators
        models = [core.fleet.models[k] for k in generators]
        self._xd = floats(m.xd_pu if isinstance(m, SubtransientParameters) else None for m in models)
        self._xq = floats(m.xq_pu if isinstance(m, SubtransientParameters) else None for m in models)
        self._widened = np.maximum(self._needed() + CLEAR_PU - core.machines.signals[generators, IFD], 0)

    def tick(self, able: Bools) -> None:
        signals, units = self._core.machines.signals, self._units
        before, least = signals[units, EFD_MIN], self._needed() - self._widened
        held = np.isfinite(before)
        low = np.where(held, signals[units, EFD] < before + CLEAR_PU, signals[units, IFD] < least)
        holding = low & able & (signals[units, VT] > BLOCKED_BELOW_PU)
        for k in np.flatnonzero(holding != held):
            name = self._core.grid.generators.names[units[k]]
            self._timeline.say(f"the field of generator {name} is {'held at' if holding[k] else 'off'} its lower limit")
        if (holding | held).any():
            signals[units, EFD_MIN] = np.where(holding, least, -np.inf)
            self._core.touch()

    def _needed(self) -> Floats:
        """Efd = |E| + (Xd - Xq) Id without saturation, where E = V + j Xq I is on the q axis."""
        signals = self._core.machines.signals
        p, v = np.abs(signals[self._units, PE]), np.maximum(signals[self._units, VT], BLOCKED_BELOW_PU)
        across = self._xq * p / v
        along = across / math.tan(LOAD_ANGLE_RAD) + IN_HAND * v
        inner = np.hypot(along, across)
        return np.asarray(inner + (self._xd / self._xq - 1) * (inner - v * along / inner), np.float64)

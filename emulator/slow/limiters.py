"""Over-excitation limiters: after an inverse time, they lower the exciter's reference until Ifd is at its limit."""

from __future__ import annotations

import cmath
import math

import numpy as np

from ...grid.arrays import floats, ints
from ..core import Core
from ..devices.base import ED, EFD, EQ, ID, IFD, IQ, SIGNALS, V_LIMIT, MachineParameters
from ..timeline import Timeline

# Without a limit, it is this much over the field current at the rating and this power factor.
OVER_RATED, RATED_POWER_FACTOR = 1.05, 0.85
# Per unit of voltage each second, for each per unit of field current. A machine answers with up to 20 times as much.
GAIN = 0.01
MOST_CUT_PU = 0.5


class Limiters:
    """The field heats as Ifd^2 less the limit's square."""

    def __init__(self, core: Core, timeline: Timeline) -> None:
        self._core, self._timeline, names = core, timeline, core.grid.generators.names
        self._of = ints(core.controllers[k].element for k in core.controllers.of_kind("limiter"))
        stated = {limiter.generator: limiter for limiter in core.grid.network.automation.limiters}
        settings = [stated.get(names[k]) or stated[None] for k in self._of]
        self._limit = floats(
            s.field_max_pu or OVER_RATED * _rated_field(core.fleet.models[k])
            for k, s in zip(self._of, settings, strict=True)
        )
        self._capacity = floats(max(s.delay_s, 1e-9) for s in settings) * (1.2**2 - 1)
        self._heat, self.on = np.zeros(len(self._of)), np.ones(len(self._of), np.bool_)

    def tick(self, seconds: float) -> None:
        if not len(self._of):
            return
        signals = self._core.machines.signals
        field, before = signals[self._of, IFD], signals[self._of, V_LIMIT]
        heat = np.clip(self._heat + ((field / self._limit) ** 2 - 1) * seconds / self._capacity, 0, 1)
        self._heat = np.where(before > 0, 1, heat) * self.on
        cut = np.clip(before + GAIN * seconds * (field - self._limit), 0, MOST_CUT_PU) * (self._heat == 1)
        for k in np.flatnonzero((cut > 0) != (before > 0)):
            name = self._core.grid.generators.names[self._of[k]]
            self._timeline.say(f"the field of generator {name} is {'held at' if cut[k] else 'back under'} its limit")
        if (cut != before).any():
            signals[self._of, V_LIMIT] = cut
            self._core.touch()


def _rated_field(machine: MachineParameters) -> float:
    current, s = cmath.rect(1, -math.acos(RATED_POWER_FACTOR)), np.zeros(SIGNALS)
    to_rotor = 1j * cmath.exp(-1j * cmath.phase(machine.q_axis(1, current)))
    s[[ID, IQ, ED, EQ]] = (np.array([current, 1 + machine.impedance * current]) * to_rotor).view(np.float64)
    machine.start(s)
    return float(s[EFD])

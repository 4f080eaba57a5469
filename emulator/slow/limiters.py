"""Over-excitation limiters: after an inverse time, they take over from the exciter and hold the field at its limit.

They bound Efd, which is Ifd in a steady state. A loop through the exciter's reference would need tuning to each grid.
"""

from __future__ import annotations

import cmath
import math

import numpy as np

from ...grid.arrays import floats, ints
from ..core import Core
from ..devices.base import ED, EFD, EFD_MAX, EQ, ID, IFD, IQ, SIGNALS, MachineParameters
from ..machines import EXCITER
from ..timeline import Timeline
from .under_excitation import UnderExcitation

# Without a limit, it is this much over the field current at the rating and this power factor, or at the start.
OVER_RATED, RATED_POWER_FACTOR = 1.05, 0.85
# A limiter's `delay_s` is its time at this multiple of its limit.
TIMED_OVERLOAD = 1.2
# It lets go when the exciter asks for less than this share of the limit.
RELEASE = 0.97
# A short fault induces several times the limit, and one look at that must not count for a whole second.
MOST_OVERLOAD = 2.0


class Limiters:
    """The field heats as Ifd^2 less the limit's square. Each has an under-excitation limiter with it."""

    def __init__(self, core: Core, timeline: Timeline) -> None:
        self._core, self._timeline, names = core, timeline, core.grid.generators.names
        self._units = ints(core.controllers[k].element for k in core.controllers.of_kind("limiter"))
        stated = {limiter.generator: limiter for limiter in core.grid.network.automation.limiters}
        settings = [stated.get(names[k]) or stated[None] for k in self._units]
        self._limit = floats(
            s.field_max_pu or OVER_RATED * max(_rated_field(core.fleet.models[k]), core.machines.signals[k, IFD])
            for k, s in zip(self._units, settings, strict=True)
        )
        self._capacity = floats(max(s.delay_s, 1e-9) for s in settings) * (TIMED_OVERLOAD**2 - 1)
        self._heat, self.on = np.zeros(len(self._units)), np.ones(len(self._units), np.bool_)
        self._holding = np.zeros(len(self._units), np.bool_)
        self._under = UnderExcitation(core, timeline, self._units)

    def tick(self, seconds: float) -> None:
        if not len(self._units):
            return
        m = self._core.machines
        field, asked, before = m.signals[self._units, IFD], m.signals[self._units, EFD], self._holding
        able = self.on & ~m.by_hand[self._units, EXCITER]
        self._under.tick(able)
        heat = np.clip(
            self._heat + (np.minimum(field / self._limit, MOST_OVERLOAD) ** 2 - 1) * seconds / self._capacity, 0, 1
        )
        self._heat = np.where(before & (asked > RELEASE * self._limit), 1, heat) * able
        self._holding = self._heat == 1
        for k in np.flatnonzero(self._holding != before):
            state = "held at" if self._holding[k] else "back under" if able[k] else "freed from"
            self._timeline.say(
                f"the field of generator {self._core.grid.generators.names[self._units[k]]} is {state} its limit"
            )
            m.signals[self._units[k], EFD_MAX] = self._limit[k] if self._holding[k] else math.inf
            self._core.touch()


def _rated_field(machine: MachineParameters) -> float:
    current, s = cmath.rect(1, -math.acos(RATED_POWER_FACTOR)), np.zeros(SIGNALS)
    to_rotor = 1j * cmath.exp(-1j * cmath.phase(machine.q_axis(1, current)))
    s[[ID, IQ, ED, EQ]] = (np.array([current, 1 + machine.impedance * current]) * to_rotor).view(np.float64)
    machine.start(s)
    return float(s[EFD])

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
OVER_RATED = 1.05
RATED_POWER_FACTOR = 0.85
# A limiter's `delay_s` is its time at this multiple of its limit.
TIMED_OVERLOAD = 1.2
# It lets go when the exciter asks for less than this share of the limit.
RELEASE_BELOW = 0.97
# A short fault induces several times the limit, and one sample of that must not count for a whole second.
MAX_OVERLOAD = 2.0


class Limiters:
    """Runs the over-excitation limiters, each of which has an under-excitation limiter with it.

    The field heats as Ifd^2 less the limit's square, and a limiter holds it when its heat has reached 1.
    """

    def __init__(self, core: Core, timeline: Timeline) -> None:
        self._core = core
        self._timeline = timeline
        self._generators = ints(core.controllers[k].element for k in core.controllers.of_kind("limiter"))
        # A limiter that names no generator is for all the others.
        by_name = {limiter.generator: limiter for limiter in core.grid.network.automation.limiters}
        settings = [by_name.get(core.grid.generators.names[k]) or by_name[None] for k in self._generators]
        self._limit_pu = floats(
            setting.field_max_pu or _typical_limit_pu(core, k)
            for k, setting in zip(self._generators, settings, strict=True)
        )
        self._capacity_s = floats(max(setting.delay_s, 1e-9) for setting in settings) * (TIMED_OVERLOAD**2 - 1)
        count = len(self._generators)
        self.on = np.ones(count, np.bool_)
        self._heat = np.zeros(count)
        self._holding = np.zeros(count, np.bool_)
        self._under_excitation = UnderExcitation(core, timeline, self._generators)

    def tick(self, seconds: float) -> None:
        generators = self._generators
        if not len(generators):
            return
        machines = self._core.machines
        enabled = self.on & ~machines.manual[generators, EXCITER]
        self._under_excitation.tick(enabled)

        was_holding = self._holding
        overload = np.minimum(machines.signals[generators, IFD] / self._limit_pu, MAX_OVERLOAD)
        heat = np.clip(self._heat + (overload**2 - 1) * seconds / self._capacity_s, 0, 1)
        keeps_holding = was_holding & (machines.signals[generators, EFD] > RELEASE_BELOW * self._limit_pu)
        self._heat = np.where(keeps_holding, 1, heat) * enabled
        self._holding = self._heat == 1
        for k in np.flatnonzero(self._holding != was_holding):
            if self._holding[k]:
                relation = "held at"
            elif enabled[k]:
                relation = "back under"
            else:
                relation = "freed from"
            name = self._core.grid.generators.names[generators[k]]
            self._timeline.report_message(f"the field of generator {name} is {relation} its limit")
            machines.signals[generators[k], EFD_MAX] = self._limit_pu[k] if self._holding[k] else math.inf
            self._core.mark_changed()


def _typical_limit_pu(core: Core, generator: int) -> float:
    starting_field_pu = float(core.machines.signals[generator, IFD])
    return OVER_RATED * max(_rated_field(core.fleet.models[generator]), starting_field_pu)


def _rated_field(machine: MachineParameters) -> float:
    """Return the field voltage that a machine needs at its rated voltage, current and power factor."""
    current = cmath.rect(1, -math.acos(RATED_POWER_FACTOR))
    to_rotor = 1j * cmath.exp(-1j * cmath.phase(machine.q_axis(1, current)))
    signals = np.zeros(SIGNALS)
    signals[[ID, IQ, ED, EQ]] = (np.array([current, 1 + machine.impedance * current]) * to_rotor).view(np.float64)
    machine.start(signals)
    return float(signals[EFD])

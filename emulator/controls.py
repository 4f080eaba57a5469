"""Commands, and the controllers that can be switched off so that the user takes their place."""

from __future__ import annotations

import math

import numpy as np

from ..grid.state import ControlState
from ..grid.telemetry.kinds import MANUAL_OUTPUTS, SETTINGS, Kind
from ..grid.telemetry.points import Command
from .core import Core
from .devices.base import EFD, P_REF, PM, V_REF, VS
from .devices.selection import SLOTS
from .machines import EXCITER, GOVERNOR, STABILISER
from .protection.relays import Relays
from .protection.switchgear import Breakers
from .slow.agc import AreaControl
from .slow.limiters import Limiters
from .slow.tap_changers import ConverterTaps, NetworkSteppers
from .timeline import Timeline

_SLOT = {Kind.FIELD: EXCITER, Kind.TURBINE: GOVERNOR, Kind.STABILISER: STABILISER}


class Controls:
    def __init__(self, core: Core, timeline: Timeline) -> None:
        self._core, self._timeline = core, timeline
        self.breakers = Breakers(core, timeline)
        self.relays = Relays(core, timeline, self.breakers)
        self._steppers, self._converter_taps = NetworkSteppers(core, timeline), ConverterTaps(core, timeline)
        self._limiters = Limiters(core, timeline)
        self._areas = [AreaControl(core, k) for k in range(len(core.grid.network.automation.agc))]
        self._automatic = np.ones(len(core.controllers), np.bool_)
        self._relays = core.controllers.of_kind("relay")

    def tick(self, seconds: float) -> None:
        self._steppers.tick(seconds)
        self._converter_taps.tick(seconds)
        self._limiters.tick(seconds)
        for area in self._areas:
            area.tick(seconds)

    def command(self, command: Command) -> None:
        core, kind, k, value = self._core, command.point.kind, command.point.element, command.value
        m, base = core.machines, core.grid.base_mva
        if kind is Kind.STATUS:
            return self.breakers.command(k, bool(value))
        if kind is Kind.TRIP:
            return self.relays.latch_trip(k, False)
        if kind in SETTINGS:
            return core.change_setting(k, value)
        if kind is Kind.AUTO:
            self._switch(k, bool(value))
        elif kind in MANUAL_OUTPUTS:
            self._drive(command)
        elif kind is Kind.CONVERTER_TAP:
            core.hvdc.converters.tap[k] = value
        elif kind is Kind.P_SET:
            m.signals[k, P_REF] += (value / base - core.p_set[k]) / m.rating[k]
            core.p_set[k] = value / base
        elif kind is Kind.V_SET:
            m.signals[k, V_REF] += value - core.v_set[k]
            core.v_set[k] = value
        else:
            core.hvdc.set_order(k, value if kind is Kind.P_ORDER else value / 1e3, kind is Kind.P_ORDER)
        core.touch()

    def controller_of(self, kind: Kind, k: int) -> int:
        """The one that drives a point of `MANUAL_OUTPUTS`."""
        return int(self._core.controllers.of_kind("firing" if kind is Kind.FIRING else SLOTS[_SLOT[kind]])[k])

    def state(self) -> ControlState:
        core, m = self._core, self._core.machines
        if len(self._relays):
            self._automatic[self._relays] = self.relays.is_on()
        return ControlState(
            automatic=self._automatic.copy(),
            tripped=self.relays.trip_latched.copy(),
            speed_hz=core.grid.nominal_hz[core.grid.generators.bus] * (1 + core.slip),
            field_pu=m.signals[:, EFD].copy(),
            turbine_mw=m.signals[:, PM] * m.rating * core.grid.base_mva,
            stabiliser_pu=m.signals[:, VS].copy(),
            firing_deg=np.degrees(core.hvdc.converters.alpha),
        )

    def _drive(self, command: Command) -> None:
        core, kind, k = self._core, command.point.kind, command.point.element
        if self._automatic[controller := self.controller_of(kind, k)]:
            name = command.point.name
            self._timeline.refuse(name, f"{name} is not taken while auto:{core.controllers[controller].label} is on")
        elif kind is Kind.FIRING:
            core.hvdc.converters.forced[k] = math.radians(command.value)
        else:
            unit = core.machines.rating[k] * core.grid.base_mva if kind is Kind.TURBINE else 1.0
            core.machines.held[k, _SLOT[kind]] = command.value / unit

    def _switch(self, controller: int, on: bool) -> None:
        core, (kind, k, _, _) = self._core, self._core.controllers[controller]
        among_its_kind = int(np.searchsorted(core.controllers.of_kind(kind), controller))
        self._automatic[controller] = on
        if kind in SLOTS:
            core.fleet.set_automatic(k, SLOTS.index(kind), on, core.x)
        elif kind == "firing":
            core.hvdc.converters.forced[k] = math.nan if on else core.hvdc.converters.alpha[k]
        elif kind == "link":
            core.hvdc.link_is_on[k] = on
            core.hvdc.pass_orders()
        elif kind == "relay":
            self.relays.switch(k, on)
        elif kind == "agc":
            self._areas[k].on = on
        elif kind == "limiter":
            self._limiters.on[among_its_kind] = on
        else:
            (self._steppers if kind == "setting" else self._converter_taps).steppers.on[among_its_kind] = on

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

_SLOT_OF_OUTPUT = {Kind.FIELD: EXCITER, Kind.TURBINE: GOVERNOR, Kind.STABILISER: STABILISER}


class Controls:
    """Carries out commands, and owns the switchgear, the relays and the slow controls."""

    def __init__(self, core: Core, timeline: Timeline) -> None:
        self._core = core
        self._timeline = timeline
        self.breakers = Breakers(core, timeline)
        self.relays = Relays(core, timeline, self.breakers)
        self._network_steppers = NetworkSteppers(core, timeline)
        self._converter_taps = ConverterTaps(core, timeline)
        self._limiters = Limiters(core, timeline)
        self._areas = [AreaControl(core, k) for k in range(len(core.grid.network.automation.agc))]
        self._automatic = np.ones(len(core.controllers), np.bool_)
        self._relay_controllers = core.controllers.of_kind("relay")

    def tick(self, seconds: float) -> None:
        self._network_steppers.tick(seconds)
        self._converter_taps.tick(seconds)
        self._limiters.tick(seconds)
        for area in self._areas:
            area.tick(seconds)

    def command(self, command: Command) -> None:
        """Carry out a command, whose value is in the unit of its point."""
        kind = command.point.kind
        element = command.point.element
        if kind is Kind.STATUS:
            self.breakers.command(element, closed=bool(command.value))
        elif kind is Kind.TRIP:
            self.relays.latch_trip(element, tripped=False)
        elif kind in SETTINGS:
            self._core.change_setting(element, command.value)
        else:
            self._command_controller(command)
            self._core.mark_changed()

    def _command_controller(self, command: Command) -> None:
        """Carry out a command to the controls of a generator or a converter, or switch any controller."""
        core = self._core
        kind = command.point.kind
        k = command.point.element
        value = command.value
        if kind is Kind.AUTO:
            self._set_automatic(k, on=bool(value))
        elif kind in MANUAL_OUTPUTS:
            self._set_manual_output(command)
        elif kind is Kind.CONVERTER_TAP:
            core.hvdc.converters.tap[k] = value
        elif kind is Kind.P_SET:
            p_pu = value / core.grid.base_mva
            core.machines.signals[k, P_REF] += (p_pu - core.p_set[k]) / core.machines.rating[k]
            core.p_set[k] = p_pu
        elif kind is Kind.V_SET:
            core.machines.signals[k, V_REF] += value - core.v_set[k]
            core.v_set[k] = value
        elif kind is Kind.P_ORDER:
            core.hvdc.set_order(k, value, by_power=True)
        else:
            core.hvdc.set_order(k, value / 1e3, by_power=False)

    def controller_of(self, kind: Kind, element: int) -> int:
        """Return the controller that drives a point of `MANUAL_OUTPUTS`."""
        controller_kind = "firing" if kind is Kind.FIRING else SLOTS[_SLOT_OF_OUTPUT[kind]]
        return int(self._core.controllers.of_kind(controller_kind)[element])

    def state(self) -> ControlState:
        core = self._core
        machines = core.machines
        if len(self._relay_controllers):
            self._automatic[self._relay_controllers] = self.relays.is_on()
        return ControlState(
            automatic=self._automatic.copy(),
            tripped=self.relays.trip_latched.copy(),
            speed_hz=core.grid.nominal_hz[core.grid.generators.bus] * (1 + core.slip),
            field_pu=machines.signals[:, EFD].copy(),
            turbine_mw=machines.signals[:, PM] * machines.rating * core.grid.base_mva,
            stabiliser_pu=machines.signals[:, VS].copy(),
            firing_deg=np.degrees(core.hvdc.converters.alpha),
        )

    def _set_manual_output(self, command: Command) -> None:
        """Set the output of a controller that is off. The command is refused while the controller is on."""
        core = self._core
        kind = command.point.kind
        k = command.point.element
        controller = self.controller_of(kind, k)
        if self._automatic[controller]:
            name = command.point.name
            self._timeline.refuse(name, f"{name} is not taken while auto:{core.controllers[controller].label} is on")
        elif kind is Kind.FIRING:
            core.hvdc.converters.forced_alpha[k] = math.radians(command.value)
        else:
            base = core.machines.rating[k] * core.grid.base_mva if kind is Kind.TURBINE else 1.0
            core.machines.manual_output[k, _SLOT_OF_OUTPUT[kind]] = command.value / base

    def _set_automatic(self, controller: int, on: bool) -> None:
        core = self._core
        kind = core.controllers[controller].kind
        k = core.controllers[controller].element
        among_its_kind = int(np.searchsorted(core.controllers.of_kind(kind), controller))
        self._automatic[controller] = on
        if kind in SLOTS:
            core.fleet.set_automatic(k, SLOTS.index(kind), on, core.x)
        elif kind == "firing":
            core.hvdc.converters.forced_alpha[k] = math.nan if on else core.hvdc.converters.alpha[k]
        elif kind == "link":
            core.hvdc.link_is_on[k] = on
            core.hvdc.distribute_orders()
        elif kind == "relay":
            self.relays.set_armed(k, on)
        elif kind == "agc":
            self._areas[k].on = on
        elif kind == "limiter":
            self._limiters.on[among_its_kind] = on
        elif kind == "setting":
            self._network_steppers.timers.on[among_its_kind] = on
        else:
            self._converter_taps.timers.on[among_its_kind] = on

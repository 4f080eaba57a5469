"""Between a command and a breaker's contacts: interlocks, the synchronism check, travel time, and failure."""

from __future__ import annotations

import cmath
import math
from collections import defaultdict
from functools import partial

import numpy as np

from ...grid.records.automation import BreakerSetting, Interlock, Switchgear
from ..core import Core
from ..timeline import Timeline

SYNC_POLL_S = 0.02


class Breakers:
    """A command to a breaker takes the place of an opposite one that is still under way. A repeat changes nothing.

    One that is `barred` was opened by hand or by breaker-failure protection, and no relay may close it again.
    """

    def __init__(self, core: Core, timeline: Timeline) -> None:
        self._core, self._timeline, grid = core, timeline, core.grid
        automation, self._names = grid.network.automation, grid.switches
        self._usual = automation.switchgear
        self._own = {
            grid.switches.find(own.breaker): own.model_copy(
                update={key: value for key, value in self._usual if key not in own.model_fields_set}
            )
            for own in automation.breakers
        }
        self._interlocks: dict[tuple[int, bool], list[Interlock]] = defaultdict(list)
        for interlock in automation.interlocks:
            self._interlocks[grid.switches.find(interlock.breaker), interlock.to == "close"].append(interlock)
        self._commands: dict[int, int] = defaultdict(int)
        self._under_way: dict[int, bool] = {}
        self.failed: set[int] = set()
        self.barred: set[int] = set()
        self._tripped_by: dict[int, list[int]] = defaultdict(list)
        for element, relay in enumerate(core.elements.relay.tolist()):
            for breaker in core.controllers.relays[relay].breakers:
                self._tripped_by[breaker].append(element)

    def move(self, k: int, closed: bool) -> None:
        """The contacts themselves, by hand."""
        if not closed:
            self.barred.add(k)
        self._move(k, closed)

    def opening_s(self, k: int) -> float:
        return self._setting(k).open_s

    def command(self, k: int, closed: bool) -> None:
        for interlock in self._interlocks.get((k, closed), ()):
            for names, wanted in ((interlock.needs_open, False), (interlock.needs_closed, True)):
                if wrong := [name for name in names if self._core.closed[self._names.find(name)] != wanted]:
                    cause = f"{wrong[0]} is {'open' if wanted else 'closed'}"
                    return self._refuse(k, f"an interlock refuses to {interlock.to} {self._names[k]}: {cause}")
        if k >= self._core.grid.deblocks.start:
            return self.move(k, closed)
        if self._under_way.get(k) == closed:
            return
        self._commands[k] += 1
        self._under_way[k] = closed
        if closed:
            self._close_when_in_step(k, self._commands[k], self._timeline.t + self._setting(k).sync_wait_s)
        else:
            self.barred.add(k)
            self._timeline.after(self._setting(k).open_s, partial(self._arrive, k, False, self._commands[k]))

    def trip(self, k: int, backed_up: bool = True) -> None:
        """Protection passes over the interlocks."""
        setting = self._setting(k)
        self._commands[k] += 1
        self._under_way.pop(k, None)
        self._timeline.after(setting.open_s, partial(self._move, k, False))
        if backed_up and setting.backup:
            self._timeline.after(max(setting.backup_s, setting.open_s), partial(self._back_up, k))

    def _refuse(self, k: int, text: str) -> None:
        self._timeline.refuse(f"status:{self._names[k]}", text)

    def _setting(self, k: int) -> Switchgear:
        return self._own.get(k, self._usual)

    def _move(self, k: int, closed: bool) -> None:
        core = self._core
        if k in self.failed:
            if core.closed[k] != closed:
                self._timeline.say(f"breaker {self._names[k]} fails to {'close' if closed else 'open'}")
            return
        if closed:
            self.barred.discard(k)
        if closed and not core.closed[k]:
            # An element that has tripped and is still picked up would never trip again, so it starts to time anew.
            core.elements.progress[[e for e in self._tripped_by.get(k, ()) if core.elements.progress[e] > 1]] = 0
        core.switch(k, closed)

    def _arrive(self, k: int, closed: bool, command: int) -> None:
        if command == self._commands[k]:
            del self._under_way[k]
            self.move(k, closed)

    def _back_up(self, k: int) -> None:
        """Trip every breaker that can feed either side of this one, also through branches."""
        yards, branches = self._core.grid.yards, len(self._core.grid.branches)
        if k not in self.failed or not self._core.closed[k]:
            return
        self._timeline.say(f"breaker {self._names[k]} has not opened, so those next to it trip")
        zone, ends = {yards.from_section[k], yards.to_section[k]}, yards.terminal_section[: 2 * branches]
        while beyond := {*np.roll(ends, branches)[np.isin(ends, list(zone))]} - zone:
            zone |= beyond
        for other in sorted({other for section in zone for other in yards.on_section(section)} - {k}):
            self.barred.add(other)
            self.trip(other, backed_up=False)

    def _close_when_in_step(self, k: int, command: int, until: float) -> None:
        if command != self._commands[k]:
            return
        if (apart := self._apart(k)) is None:
            self._timeline.after(self._setting(k).close_s, partial(self._arrive, k, True, command))
        elif self._timeline.t >= until:
            del self._under_way[k]
            self._refuse(k, f"the synchronism check refuses to close {self._names[k]}: {apart}")
        else:
            self._timeline.after(
                max(SYNC_POLL_S, self._timeline.step_s), partial(self._close_when_in_step, k, command, until)
            )

    def _apart(self, k: int) -> str | None:
        """Why two live sides may not be joined. The angle is the one at which the contacts would meet."""
        core, setting, yards = self._core, self._setting(k), self._core.grid.yards
        a, b = core.topology.section_node[[yards.from_section[k], yards.to_section[k]]]
        in_ring = isinstance(setting, BreakerSetting) and setting.sync_in_ring
        if not (setting.sync_check and core.topology.live[[a, b]].all()) or (
            core.topology.island[a] == core.topology.island[b] and not in_ring
        ):
            return None
        hertz, voltage = core.frequency_hz(), core.network.voltage
        slip_hz, volts = hertz[a] - hertz[b], abs(abs(voltage[a]) - abs(voltage[b]))
        angle = abs(
            math.degrees(
                cmath.phase(voltage[a] * voltage[b].conjugate() * cmath.exp(2j * math.pi * slip_hz * setting.close_s))
            )
        )
        if abs(slip_hz) > setting.sync_slip_hz:
            return f"the sides are {abs(slip_hz):.2f} Hz apart"
        if volts > setting.sync_voltage_pu:
            return f"the sides are {volts:.2f} pu apart"
        return f"the sides are {angle:.0f} degrees apart" if angle > setting.sync_angle_deg else None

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
    """Operates the breakers on commands and trips.

    A command takes the place of an opposite one that is still under way, and a repeat changes nothing. A breaker in
    `reclosing_blocked` was opened by hand or by breaker-failure protection, and no relay may close it again.
    """

    def __init__(self, core: Core, timeline: Timeline) -> None:
        grid = core.grid
        automation = grid.network.automation
        self._core = core
        self._timeline = timeline
        self._names = grid.switches
        self._default_setting = automation.switchgear
        self._settings: dict[int, BreakerSetting] = {}
        for setting in automation.breakers:
            defaults = {key: value for key, value in self._default_setting if key not in setting.model_fields_set}
            self._settings[grid.switches.find(setting.breaker)] = setting.model_copy(update=defaults)
        self._interlocks: dict[tuple[int, bool], list[Interlock]] = defaultdict(list)
        for interlock in automation.interlocks:
            self._interlocks[grid.switches.find(interlock.breaker), interlock.to == "close"].append(interlock)
        # Each command or trip takes the next number, which cancels the jobs of the one before.
        self._command_number: dict[int, int] = defaultdict(int)
        self._under_way: dict[int, bool] = {}
        self.failed: set[int] = set()
        self.reclosing_blocked: set[int] = set()
        self._tripped_by: dict[int, list[int]] = defaultdict(list)
        for element, relay in enumerate(core.elements.relay.tolist()):
            for breaker in core.controllers.relays[relay].breakers:
                self._tripped_by[breaker].append(element)

    def move(self, k: int, closed: bool) -> None:
        """Move the contacts by hand, at once."""
        if not closed:
            self.reclosing_blocked.add(k)
        self._move_contacts(k, closed)

    def opening_s(self, k: int) -> float:
        return self._setting(k).open_s

    def command(self, k: int, closed: bool) -> None:
        """Start to open or close breaker k, unless an interlock refuses. A converter blocks or deblocks at once."""
        objection = self._interlock_objection(k, closed)
        if objection is not None:
            self._refuse(k, objection)
            return
        if k >= self._core.grid.deblock_switches.start:
            self.move(k, closed)
            return
        if self._under_way.get(k) == closed:
            return
        self._command_number[k] += 1
        self._under_way[k] = closed
        setting = self._setting(k)
        if closed:
            self._close_when_in_step(k, self._command_number[k], until_s=self._timeline.t + setting.sync_wait_s)
        else:
            self.reclosing_blocked.add(k)
            self._timeline.after(setting.open_s, partial(self._finish_travel, k, False, self._command_number[k]))

    def _interlock_objection(self, k: int, closed: bool) -> str | None:
        """Return why an interlock refuses this operation, or None."""
        for interlock in self._interlocks.get((k, closed), ()):
            for names, must_be_closed in ((interlock.needs_open, False), (interlock.needs_closed, True)):
                wrong = [name for name in names if self._core.closed[self._names.find(name)] != must_be_closed]
                if wrong:
                    cause = f"{wrong[0]} is {'open' if must_be_closed else 'closed'}"
                    return f"an interlock refuses to {interlock.to} {self._names[k]}: {cause}"
        return None

    def trip(self, k: int, backed_up: bool = True) -> None:
        """Open breaker k for protection, which passes over the interlocks.

        If it is `backed_up`, breaker-failure protection is started too, where the breaker has that.
        """
        setting = self._setting(k)
        self._command_number[k] += 1
        self._under_way.pop(k, None)
        self._timeline.after(setting.open_s, partial(self._move_contacts, k, False))
        if backed_up and setting.backup:
            self._timeline.after(max(setting.backup_s, setting.open_s), partial(self._back_up, k))

    def _refuse(self, k: int, text: str) -> None:
        self._timeline.refuse(f"status:{self._names[k]}", text)

    def _setting(self, k: int) -> Switchgear:
        return self._settings.get(k, self._default_setting)

    def _move_contacts(self, k: int, closed: bool) -> None:
        core = self._core
        if k in self.failed:
            if core.closed[k] != closed:
                self._timeline.report_message(f"breaker {self._names[k]} fails to {'close' if closed else 'open'}")
            return
        if closed:
            self.reclosing_blocked.discard(k)
        if closed and not core.closed[k]:
            # An element that has tripped and is still picked up would never trip again, so it starts to time anew.
            for element in self._tripped_by.get(k, ()):
                if core.elements.progress[element] > 1:
                    core.elements.progress[element] = 0
        core.switch(k, closed)

    def _finish_travel(self, k: int, closed: bool, command_number: int) -> None:
        if command_number == self._command_number[k]:
            del self._under_way[k]
            self.move(k, closed)

    def _back_up(self, k: int) -> None:
        """Trip every breaker that can feed either side of breaker k, also through branches, if it has not opened."""
        if k not in self.failed or not self._core.closed[k]:
            return
        self._timeline.report_message(f"breaker {self._names[k]} has not opened, so those next to it trip")
        yards = self._core.grid.yards
        branch_count = len(self._core.grid.branches)
        end_section = yards.terminal_section[: 2 * branch_count]
        far_section = np.roll(end_section, branch_count)
        zone = {yards.from_section[k], yards.to_section[k]}
        while beyond := set(far_section[np.isin(end_section, list(zone))]) - zone:
            zone |= beyond
        for other in sorted({other for section in zone for other in yards.breakers_on_section(section)} - {k}):
            self.reclosing_blocked.add(other)
            self.trip(other, backed_up=False)

    def _close_when_in_step(self, k: int, command_number: int, until_s: float) -> None:
        """Start to close if the synchronism check allows it. Otherwise try again until `until_s`, and then refuse."""
        if command_number != self._command_number[k]:
            return
        objection = self._sync_objection(k)
        if objection is None:
            self._timeline.after(self._setting(k).close_s, partial(self._finish_travel, k, True, command_number))
        elif self._timeline.t >= until_s:
            del self._under_way[k]
            self._refuse(k, f"the synchronism check refuses to close {self._names[k]}: {objection}")
        else:
            delay_s = max(SYNC_POLL_S, self._timeline.step_s)
            self._timeline.after(delay_s, partial(self._close_when_in_step, k, command_number, until_s))

    def _sync_objection(self, k: int) -> str | None:
        """Return why two live sides may not be joined, or None. The angle is that at which the contacts would meet."""
        core = self._core
        topology = core.topology
        setting = self._setting(k)
        a, b = topology.section_node[[core.grid.yards.from_section[k], core.grid.yards.to_section[k]]]
        if not setting.sync_check or not topology.live[[a, b]].all():
            return None
        checks_rings = isinstance(setting, BreakerSetting) and setting.sync_in_ring
        if topology.island[a] == topology.island[b] and not checks_rings:
            return None
        frequency_hz = core.frequency_hz()
        voltage = core.network.voltage
        slip_hz = frequency_hz[a] - frequency_hz[b]
        difference_pu = abs(abs(voltage[a]) - abs(voltage[b]))
        turn_while_closing = cmath.exp(2j * math.pi * slip_hz * setting.close_s)
        angle_deg = abs(math.degrees(cmath.phase(voltage[a] * voltage[b].conjugate() * turn_while_closing)))
        if abs(slip_hz) > setting.sync_slip_hz:
            return f"the sides are {abs(slip_hz):.2f} Hz apart"
        if difference_pu > setting.sync_voltage_pu:
            return f"the sides are {difference_pu:.2f} pu apart"
        if angle_deg > setting.sync_angle_deg:
            return f"the sides are {angle_deg:.0f} degrees apart"
        return None

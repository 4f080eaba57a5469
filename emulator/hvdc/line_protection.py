"""Faults on DC lines, and the restart that clears them."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..actions import DcFault
from ..core import Core
from ..timeline import Timeline
from .converters import RECTIFIER_ALPHA_MAX

# The time that a restart has to build up the voltage, before it is judged.
RESTART_S = 0.1


class LineProtection:
    """It is ideal in that it knows where there is a fault. The arc of a `temporary` one goes out in the dead time."""

    def __init__(self, core: Core, timeline: Timeline) -> None:
        self._core, self._timeline = core, timeline
        self._setting = core.grid.network.automation.dc_protection
        self._faults: dict[int, DcFault] = {}
        self._watched: set[int] = set()

    def strike(self, fault: DcFault) -> None:
        self._faults[fault.line] = fault
        self._core.hvdc.set_fault(fault.line, fault.position, fault.ohm, self._core.x_dc)
        self.look()

    def clear(self, fault: DcFault) -> None:
        if self._faults.get(fault.line) == fault:
            del self._faults[fault.line]
            self._core.hvdc.set_fault(fault.line, 0.5, None, self._core.x_dc)
            self._core.touch()

    def look(self) -> None:
        """Call this whenever a pole may have been started onto a fault."""
        for line in self._faults.keys() - self._watched:
            self._watched.add(line)
            self._timeline.after(self._setting.detect_s, partial(self._detect, line, 0))

    def _pole(self, line: int) -> list[int]:
        """The running converters that feed this line or feed from it."""
        dc, running = self._core.topology.dc, self._core.topology.running
        on_line = dc.closed[line] & (dc.conductor[dc.pole_node] == dc.conductor[dc.line_from[line]])
        return [int(k) for k in np.flatnonzero(running & np.isin(dc.pole, dc.pole[on_line]))]

    def _detect(self, line: int, restarts: int) -> None:
        core, name = self._core, f"DC line {self._core.grid.dc.lines[line]}"
        members = self._pole(line)
        if line not in self._faults or not members:
            self._watched.discard(line)
            if restarts and members:
                self._timeline.say(f"{name} has restarted")
        elif restarts >= self._setting.restarts:
            self._watched.discard(line)
            self._timeline.say(f"{name} is still faulted, and its pole blocks")
            for k in members:
                core.switch(core.grid.deblocks.start + k, False)
        else:
            rectifiers = [k for k in members if core.grid.dc.role[k] > 0]
            before = core.hvdc.converters.forced[rectifiers].tolist()
            core.hvdc.converters.forced[rectifiers] = RECTIFIER_ALPHA_MAX
            core.touch()
            self._timeline.say(f"{name} is faulted: its rectifiers drive the current out")
            self._timeline.after(self._setting.dead_s, partial(self._restart, line, restarts + 1, rectifiers, before))

    def _restart(self, line: int, restarts: int, rectifiers: list[int], before: list[float]) -> None:
        if (fault := self._faults.get(line)) and fault.temporary:
            self.clear(fault)
        self._core.hvdc.converters.forced[rectifiers] = np.where(np.equal(before, RECTIFIER_ALPHA_MAX), np.nan, before)
        self._core.touch()
        self._timeline.after(RESTART_S + self._setting.detect_s, partial(self._detect, line, restarts))

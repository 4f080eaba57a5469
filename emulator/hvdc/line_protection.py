"""Faults on DC lines, and the restart that clears them."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..actions import DcLineFault
from ..core import Core
from ..timeline import Timeline
from .converters import RECTIFIER_ALPHA_MAX

# The time that a restart has to build up the voltage, before it is judged.
RESTART_S = 0.1


class LineProtection:
    """Drives a faulted pole's current to zero, restarts the pole, and blocks it if the fault stays.

    It is ideal in that it knows where there is a fault. The arc of a `temporary` one goes out in the dead time.
    """

    def __init__(self, core: Core, timeline: Timeline) -> None:
        self._core = core
        self._timeline = timeline
        self._setting = core.grid.network.automation.dc_protection
        self._faults: dict[int, DcLineFault] = {}
        self._being_handled: set[int] = set()

    def apply_fault(self, fault: DcLineFault) -> None:
        self._faults[fault.line] = fault
        self._core.hvdc.set_fault(fault.line, fault.position, fault.ohm, self._core.x_dc)
        self.schedule_detection()

    def clear(self, fault: DcLineFault) -> None:
        if self._faults.get(fault.line) == fault:
            del self._faults[fault.line]
            self._core.hvdc.set_fault(fault.line, position=0.5, ohm=None, x=self._core.x_dc)
            self._core.mark_changed()

    def schedule_detection(self) -> None:
        """Start timing each fault that is not being handled. Call it whenever a pole may have started onto a fault."""
        for line in self._faults.keys() - self._being_handled:
            self._being_handled.add(line)
            self._timeline.after(self._setting.detect_s, partial(self._detect, line, 0))

    def _converters_on(self, line: int) -> list[int]:
        """Return the running converters that feed this line or feed from it."""
        dc = self._core.topology.dc
        running = self._core.topology.running
        on_line = dc.closed[line] & (dc.conductor[dc.pole_node] == dc.conductor[dc.line_from[line]])
        return [int(k) for k in np.flatnonzero(running & np.isin(dc.pole, dc.pole[on_line]))]

    def _detect(self, line: int, restarts: int) -> None:
        """Judge a line after so many restarts: it is sound, or its pole blocks, or it gets another dead time."""
        core = self._core
        name = f"DC line {core.grid.dc.lines[line]}"
        members = self._converters_on(line)
        if line not in self._faults or not members:
            self._being_handled.discard(line)
            if restarts and members:
                self._timeline.report_message(f"{name} has restarted")
        elif restarts >= self._setting.restarts:
            self._being_handled.discard(line)
            self._timeline.report_message(f"{name} is still faulted, and its pole blocks")
            for k in members:
                core.switch(core.grid.deblock_switches.start + k, False)
        else:
            rectifiers = [k for k in members if core.grid.dc.mode_sign[k] > 0]
            forced_before = core.hvdc.converters.forced_alpha[rectifiers].tolist()
            core.hvdc.converters.forced_alpha[rectifiers] = RECTIFIER_ALPHA_MAX
            core.mark_changed()
            self._timeline.report_message(f"{name} is faulted: its rectifiers drive the current out")
            self._timeline.after(
                self._setting.dead_s, partial(self._restart, line, restarts + 1, rectifiers, forced_before)
            )

    def _restart(self, line: int, restarts: int, rectifiers: list[int], forced_before: list[float]) -> None:
        """End the dead time, and give the rectifiers back to their controls or to the user's firing angle."""
        fault = self._faults.get(line)
        if fault and fault.temporary:
            self.clear(fault)
        # An angle that the protection of another line had forced is not the user's.
        was_retarded = np.equal(forced_before, RECTIFIER_ALPHA_MAX)
        self._core.hvdc.converters.forced_alpha[rectifiers] = np.where(was_retarded, np.nan, forced_before)
        self._core.mark_changed()
        self._timeline.after(RESTART_S + self._setting.detect_s, partial(self._detect, line, restarts))

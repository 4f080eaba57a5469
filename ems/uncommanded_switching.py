"""The alarm on a switch that moves without a command from the control centre."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..grid.arrays import ints
from ..grid.telemetry.points import Points
from ..grid.telemetry.scans import Scan
from ..monitor.alarms import Alarms, AlarmState, Finding, Rule

KIND = "uncommanded"
RULE = {KIND: Rule()}
# A command explains a change for this long, which outlasts the wait for synchronism.
COMMAND_VALID_S = 60.0


class UncommandedSwitching:
    """Raises an alarm for each change of a status that no recent command explains.

    The change is an event, so its alarm stands until it is acknowledged or the switch moves back. `devices` has the
    status points to watch, each with the word for its device.
    """

    def __init__(self, points: Points, devices: Mapping[str, str], alarms: Alarms) -> None:
        self._rows = ints(points.position[name] for name in devices)
        self._devices = devices
        self._alarms = alarms
        self._t = 0.0
        self._last_positions = np.full(len(self._rows), np.nan)
        self._commanded: dict[str, tuple[float, float]] = {}  # each point's commanded value, and when that lapses

    def expect(self, point: str, value: float) -> None:
        """Note that the control centre has commanded this point to this value."""
        self._commanded[point] = value, self._t + COMMAND_VALID_S

    def update(self, scan: Scan) -> list[Finding]:
        """Compare the statuses with those of the scan before, and return the alarms just raised or cleared."""
        self._t = scan.t
        alarms = self._alarms
        positions = np.where(scan.usable[self._rows], scan.values[self._rows], self._last_positions)
        present = {
            key: finding.text
            for key, finding in alarms.active.items()
            if key[0] == KIND and alarms.state_of(key) is not AlarmState.ACKNOWLEDGED
        }
        has_moved = np.abs(positions - self._last_positions) > 0.5
        for index in np.flatnonzero(has_moved).tolist():
            name = scan.points[self._rows[index]].name
            key = (KIND, name)
            commanded_value, lapses_t = self._commanded.get(name, (None, 0.0))
            if commanded_value == positions[index] and scan.t <= lapses_t:
                del self._commanded[name]
                present.pop(key, None)
            elif key in present:  # it has moved back
                del present[key]
            else:
                present[key] = _alarm_text(name, bool(positions[index]), self._devices[name])
        self._last_positions = positions
        return alarms.update(scan.t, RULE, present, lambda _: False)


def _alarm_text(point: str, closed: bool, device: str) -> str:
    switch = point.removeprefix("status:")
    kind, _, name = switch.partition(":")
    if kind == "deblock":
        return f"converter {name} has {'deblocked' if closed else 'blocked'} with no command"
    equipment = f"DC line {name}" if kind == "dc_line" else f"{device} {switch}"
    return f"{equipment} has {'closed' if closed else 'opened'} with no command"

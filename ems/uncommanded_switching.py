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
EXPLAINS_S = 60.0


class UncommandedSwitching:
    """The change is an event, so its alarm stands until it is acknowledged or the switch moves back."""

    def __init__(self, points: Points, devices: Mapping[str, str], alarms: Alarms) -> None:
        self._rows = ints(points.position[name] for name in devices)
        self._devices = devices
        self._alarms = alarms
        self._t, self._last = 0.0, np.full(len(self._rows), np.nan)
        self._commanded: dict[str, tuple[float, float]] = {}

    def expect(self, point: str, value: float) -> None:
        self._commanded[point] = value, self._t + EXPLAINS_S

    def update(self, scan: Scan) -> list[Finding]:
        """Returns the alarms just raised or cleared."""
        self._t, alarms = scan.t, self._alarms
        now = np.where(scan.usable[self._rows], scan.values[self._rows], self._last)
        standing = (
            key for key in alarms.active if key[0] == KIND and alarms.state_of(key) is not AlarmState.ACKNOWLEDGED
        )
        present = {key: alarms.active[key].text for key in standing}
        for k in np.flatnonzero(np.abs(now - self._last) > 0.5).tolist():
            name = scan.points[self._rows[k]].name
            value, until_t = self._commanded.get(name, (None, 0.0))
            if value == now[k] and scan.t <= until_t:
                del self._commanded[name]
                present.pop((KIND, name), None)
            elif present.pop((KIND, name), None) is None:
                present[KIND, name] = _told(name, bool(now[k]), self._devices[name])
        self._last = now
        return alarms.update(scan.t, RULE, present, lambda _: False)


def _told(name: str, closed: bool, device: str) -> str:
    kind, _, own = name.removeprefix("status:").partition(":")
    if kind == "deblock":
        return f"converter {own} has {'deblocked' if closed else 'blocked'} with no command"
    what = f"DC line {own}" if kind == "dc_line" else f"{device} {name.removeprefix('status:')}"
    return f"{what} has {'closed' if closed else 'opened'} with no command"

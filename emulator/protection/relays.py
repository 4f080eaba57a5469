"""What follows when a relay trips: breakers open or load is shed, and then come reclosing and lockout."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...grid.records.automation import Distance, UnderFrequency, UnderVoltage
from ..core import Core
from ..timeline import Timeline
from .switchgear import Breakers

# A trip this soon after a reclosure counts as the same fault.
RECLAIM_S = 10.0


class Relays:
    """Acts on the relay elements that have tripped.

    A relay that has shed a share of a load stays off until it has restored it, or is switched on again.
    """

    def __init__(self, core: Core, timeline: Timeline, breakers: Breakers) -> None:
        self._core = core
        self._timeline = timeline
        self._breakers = breakers
        self._relays = core.controllers.relays
        self._elements = core.elements
        count = len(self._relays)
        self._shots = np.zeros(count, np.int64)  # the reclosures so far for the present fault
        self._opening_until_s = np.full(count, -np.inf)
        self._last_reclosure_s = np.full(count, -np.inf)
        self._next_reclosure_s = np.full(count, -np.inf)
        self.shed_pu = np.zeros(len(core.grid.loads.names))  # the conductance that each load has lost
        self.trip_latched = np.zeros(count, np.bool_)

    def is_on(self) -> list[bool]:
        """Return whether each relay is armed."""
        _, first_element = np.unique(self._elements.relay, return_index=True)
        return [bool(armed) for armed in self._elements.armed[first_element]]

    def set_armed(self, k: int, on: bool) -> None:
        self._elements.armed[self._elements.relay == k] = on

    def latch_trip(self, k: int, tripped: bool) -> None:
        """Set or reset the trip indication of relay `k`. It is only an indication: it blocks nothing."""
        if self.trip_latched[k] != tripped:
            self.trip_latched[k] = tripped
            self._timeline.report_change(f"trip:{self._relays[k].name}", tripped)

    def act_on_trips(self) -> None:
        """Trip the relay of each element that has timed out, unless its breakers are already opening."""
        for element in np.flatnonzero(self._elements.tripped).tolist():
            self._elements.tripped[element] = False
            k = int(self._elements.relay[element])
            if self._timeline.t > self._opening_until_s[k]:
                first_element = int(np.searchsorted(self._elements.relay, k))
                self._trip(k, zone=element - first_element)

    def _trip(self, k: int, zone: int) -> None:
        """Open the breakers of relay k or shed its load, and then schedule a reclosure or lock out."""
        core = self._core
        timeline = self._timeline
        relay = self._relays[k]
        setting = relay.setting
        closed_breakers = tuple(breaker for breaker in relay.breakers if core.closed[breaker])
        if not closed_breakers and relay.load < 0:
            return
        self.latch_trip(k, True)
        if timeline.t - self._last_reclosure_s[k] < RECLAIM_S:
            self._shots[k] += 1
        else:
            self._shots[k] = 0
        if timeline.t < self._next_reclosure_s[k]:
            # Something else has closed its breakers onto the fault in the dead time.
            self._shots[k] = len(setting.reclose_s)
            self._next_reclosure_s[k] = -np.inf

        message = f"relay {relay.name} trips"
        if isinstance(setting, Distance):
            message += f" in zone {zone + 1}"
        shed_admittance = 0j
        if relay.load >= 0 and isinstance(setting, UnderVoltage | UnderFrequency):
            shed_admittance = complex(core.loads.admittance[relay.load]) * setting.shed_pct / 100
            shed_mw = core.loads.power[relay.load].real * setting.shed_pct / 100 * core.grid.base_mva
            message += f" and sheds {shed_mw:.1f} MW"
            core.change_load(relay.load, -shed_admittance)
            self.shed_pu[relay.load] += shed_admittance.real
            self.set_armed(k, False)
        for breaker in closed_breakers:
            self._breakers.trip(breaker)
        self._opening_until_s[k] = timeline.t + max(map(self._breakers.opening_s, closed_breakers), default=0.0)

        if self._shots[k] < len(setting.reclose_s):
            due_s = self._opening_until_s[k] + setting.reclose_s[self._shots[k]]
            self._next_reclosure_s[k] = due_s
            timeline.at(due_s, partial(self._reclose, k, due_s, closed_breakers, shed_admittance))
        elif setting.reclose_s:
            message += ", and locks out"
        timeline.report_message(message)

    def _reclose(self, k: int, due_s: float, breakers: tuple[int, ...], shed_admittance: complex) -> None:
        """Close what relay k has opened, or restore what it has shed, unless something has since forbidden that."""
        if due_s != self._next_reclosure_s[k]:
            return
        self._next_reclosure_s[k] = -np.inf
        unavailable = self._breakers.failed | self._breakers.reclosing_blocked
        if unavailable.intersection(breakers) or not (shed_admittance or self.is_on()[k]):
            return
        self._last_reclosure_s[k] = self._timeline.t
        relay = self._relays[k]
        self._timeline.report_message(f"relay {relay.name} {'restores its load' if shed_admittance else 'recloses'}")
        if shed_admittance:
            self._core.change_load(relay.load, shed_admittance)
            self.shed_pu[relay.load] -= shed_admittance.real
            self.set_armed(k, True)
        for breaker in breakers:
            self._breakers.command(breaker, closed=True)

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
    """A relay that has shed a share of a load stays off until it has restored it, or is switched on again."""

    def __init__(self, core: Core, timeline: Timeline, breakers: Breakers) -> None:
        self._core, self._timeline, self._breakers = core, timeline, breakers
        self._placed, self._elements = core.controllers.relays, core.elements
        self._shots, self._busy_until = np.zeros(len(self._placed), np.int64), np.full(len(self._placed), -np.inf)
        self._reclosed_at, self._reclose_at = np.full((2, len(self._placed)), -np.inf)
        self.shed_pu = np.zeros(len(core.grid.loads.names))  # the conductance that each load has lost
        self.trip_latched = np.zeros(len(self._placed), np.bool_)

    def is_on(self) -> list[bool]:
        return [bool(on) for on in self._elements.armed[np.unique(self._elements.relay, return_index=True)[1]]]

    def switch(self, k: int, on: bool) -> None:
        self._elements.armed[self._elements.relay == k] = on

    def latch_trip(self, k: int, tripped: bool) -> None:
        """Set or reset the trip indication of relay `k`. It is only an indication: it blocks nothing."""
        if self.trip_latched[k] != tripped:
            self.trip_latched[k] = tripped
            self._timeline.report_change(f"trip:{self._placed[k].name}", tripped)

    def act(self) -> None:
        for element in np.flatnonzero(self._elements.tripped).tolist():
            self._elements.tripped[element] = False
            if self._timeline.t > self._busy_until[k := int(self._elements.relay[element])]:
                self._trip(k, element - int(np.searchsorted(self._elements.relay, k)))

    def _trip(self, k: int, zone: int) -> None:
        name, relay, _, _, load, breakers = self._placed[k]
        core, timeline = self._core, self._timeline
        closed = tuple(breaker for breaker in breakers if core.closed[breaker])
        if not closed and load < 0:
            return
        self.latch_trip(k, True)
        self._shots[k] = self._shots[k] + 1 if timeline.t - self._reclosed_at[k] < RECLAIM_S else 0
        if timeline.t < self._reclose_at[k]:
            # Something else has closed its breakers onto the fault in the dead time.
            self._shots[k], self._reclose_at[k] = len(relay.reclose_s), -np.inf
        said = f"relay {name} trips" + (f" in zone {zone + 1}" if isinstance(relay, Distance) else "")
        shed = 0j
        if load >= 0 and isinstance(relay, UnderVoltage | UnderFrequency):
            shed = complex(core.loads.admittance[load]) * relay.shed_pct / 100
            said += f" and sheds {core.loads.power[load].real * relay.shed_pct / 100 * core.grid.base_mva:.1f} MW"
            core.change_load(load, -shed)
            self.shed_pu[load] += shed.real
            self.switch(k, False)
        for breaker in closed:
            self._breakers.trip(breaker)
        self._busy_until[k] = timeline.t + max(map(self._breakers.opening_s, closed), default=0.0)
        if self._shots[k] < len(relay.reclose_s):
            self._reclose_at[k] = at = self._busy_until[k] + relay.reclose_s[self._shots[k]]
            timeline.at(at, partial(self._reclose, k, at, closed, shed))
        elif relay.reclose_s:
            said += ", and locks out"
        timeline.say(said)

    def _reclose(self, k: int, at: float, breakers: tuple[int, ...], shed: complex) -> None:
        if at != self._reclose_at[k]:
            return
        self._reclose_at[k], stuck = -np.inf, self._breakers.failed | self._breakers.barred
        if stuck.intersection(breakers) or not (shed or self.is_on()[k]):
            return
        self._reclosed_at[k], placed = self._timeline.t, self._placed[k]
        self._timeline.say(f"relay {placed.name} {'restores its load' if shed else 'recloses'}")
        if shed:
            self._core.change_load(placed.load, shed)
            self.shed_pu[placed.load] -= shed.real
            self.switch(k, True)
        for breaker in breakers:
            self._breakers.command(breaker, True)

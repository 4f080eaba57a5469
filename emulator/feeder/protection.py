"""Breakers, reclosers and fuses: when each trips and closes again, and which have seen a fault pass."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from ...grid.arrays import Bools, Floats, runs
from ...grid.feeder.circuit import FeederState
from ...grid.feeder.model import Feeder
from ...grid.feeder.records import Protection
from ...grid.records.automation import CURVES
from ..protection.elements import MOST_TIMES_PICKUP
from ..timeline import Timeline

# What a breaker or a recloser takes to break the current, and to close. A fuse's curve has its whole time.
OPEN_S, CLOSE_S = 0.04, 0.1
# An indicator resets when its switch has carried normal current for so long.
INDICATOR_RESET_S = 60.0


def trip_time_s(settings: Protection, amperes: float, trips: int) -> float:
    """Of a current over the pickup, after so many trips."""
    k, exponent = CURVES[settings.curve]
    times = min(amperes / settings.pickup_a, MOST_TIMES_PICKUP)
    seconds: float = settings.delay_s * k / (times**exponent - 1) if k else settings.delay_s
    return min(seconds, settings.fast_s) if trips < settings.fast_trips else seconds


class Switchgear:
    """`move` changes a switch in the network. `automatic` says, by switch, whether its reclosing is on.

    A relay's progress runs from 0 to 1 while it is picked up. One that an operator has just closed trips only once.
    """

    def __init__(self, feeder: Feeder, timeline: Timeline, automatic: Bools, move: Callable[[int, bool], bool]) -> None:
        self._records, self._timeline, self._automatic, self._move = feeder.network.switches, timeline, automatic, move
        count, first = len(self._records), feeder.elements.first_end[feeder.elements.switches.start :]
        self._owner, self._ends = runs(first[:count], np.diff(first)[:count])
        self._pickup_a, self._indicator_a = feeder.pickup_a, feeder.indicator_a
        self._progress, self._rate, self._normal_since = np.zeros((3, count))
        self._trips, self._turn = np.zeros((2, count), np.int64)
        self._tripped_t, self._closed_by_hand_t = np.full((2, count), -np.inf)
        self._opening: set[int] = set()
        self._looked_t, self._wake_t = 0.0, -1.0
        self.fault_passed = np.zeros(count, np.bool_)

    def command(self, k: int, closed: bool) -> None:
        """It ends any reclosing that is under way."""
        self._turn[k] += 1
        self._closed_by_hand_t[k], self._trips[k] = self._timeline.t if closed else -np.inf, 0
        self._timeline.after(CLOSE_S if closed else OPEN_S, partial(self._unless_overruled, k, closed, self._turn[k]))

    def overrule(self, k: int) -> None:
        self._turn[k] += 1

    def look(self, state: FeederState) -> None:
        """At each new state, which holds until the next."""
        timeline, amperes = self._timeline, self._amperes(state)
        t = timeline.t
        self._progress += self._rate * (t - self._looked_t)
        self._looked_t, self._rate[:] = t, 0
        self._normal_since[(amperes > self._indicator_a) | (amperes == 0) | ~self.fault_passed] = t
        self.fault_passed = (self.fault_passed | (amperes > self._indicator_a)) & (
            t < self._normal_since + INDICATOR_RESET_S
        )
        self._progress[amperes <= self._pickup_a] = 0
        for k in np.flatnonzero(amperes > self._pickup_a).tolist():
            settings = self._records[k].protection
            if settings is None or k in self._opening:
                continue
            self._trips[k] *= t < self._tripped_t[k] + settings.reset_s
            seconds = trip_time_s(settings, amperes[k], self._trips[k])
            if (left_s := (1 - self._progress[k]) * seconds) < timeline.step_s / 2:
                self._opening.add(k)
                timeline.after(
                    0.0 if self._records[k].kind == "fuse" else OPEN_S, partial(self._trip, k, settings, amperes[k])
                )
            else:
                self._rate[k] = 1 / seconds
                if not t < self._wake_t <= t + left_s:
                    self._wake_t = round(t + max(round(left_s / timeline.step_s), 1) * timeline.step_s, 9)
                    timeline.at(self._wake_t, _nothing)

    def _amperes(self, state: FeederState) -> Floats:
        most = np.zeros(len(self._records))
        np.maximum.at(most, self._owner, state.end_amperes[self._ends])
        return most

    def _trip(self, k: int, settings: Protection, amperes: float) -> None:
        timeline, record = self._timeline, self._records[k]
        self._opening.discard(k)
        self._progress[k] = 0
        if not self._move(k, False):
            return
        shot, self._tripped_t[k] = int(self._trips[k]), timeline.t
        self._trips[k] += 1
        said = f"{record.kind} {record.id} {'blows' if record.kind == 'fuse' else 'trips'} on {amperes:,.0f} A"
        by_hand = timeline.t < self._closed_by_hand_t[k] + settings.reset_s
        if shot < len(settings.reclose_s) and self._automatic[k] and not by_hand:
            self._tripped_t[k] += settings.reclose_s[shot]
            timeline.after(settings.reclose_s[shot], partial(self._reclose, k, self._turn[k]))
        elif settings.reclose_s:
            said, self._trips[k] = said + ", and locks out", 0
        timeline.say(said)

    def _reclose(self, k: int, turn: int) -> None:
        if self._automatic[k] and self._unless_overruled(k, True, turn):
            self._timeline.say(f"{self._records[k].kind} {self._records[k].id} closes again")

    def _unless_overruled(self, k: int, closed: bool, turn: int) -> bool:
        return bool(turn == self._turn[k]) and self._move(k, closed)


def _nothing() -> None:
    """The plant is solved, and the relays look, after any job."""

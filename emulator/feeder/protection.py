"""Breakers, reclosers and fuses: when each trips and recloses, and which have seen a fault pass."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from ...grid.arrays import Bools, Floats, expand_ranges
from ...grid.feeder.circuit import FeederState
from ...grid.feeder.model import Feeder
from ...grid.feeder.records import Protection
from ...grid.records.automation import CURVES
from ..protection.elements import MAX_TIMES_PICKUP
from ..timeline import Timeline

# The time that a breaker or a recloser takes to break the current, and to close. A fuse's curve has its whole time.
OPENING_TIME_S = 0.04
CLOSING_TIME_S = 0.1
# A fault indicator resets when its switch has carried normal current for so long.
INDICATOR_RESET_S = 60.0


def trip_time_s(protection: Protection, current_a: float, earlier_trips: int) -> float:
    """Return the time to trip on a current that is over the pickup.

    On an inverse curve it is the time multiplier times k / ((I / pickup)^exponent - 1).
    """
    k, exponent = CURVES[protection.curve]
    seconds: float = protection.delay_s
    if k:
        times_pickup = min(current_a / protection.pickup_a, MAX_TIMES_PICKUP)
        seconds = protection.delay_s * k / (times_pickup**exponent - 1)
    if earlier_trips < protection.fast_trips:
        return min(seconds, protection.fast_s)
    return seconds


class Switchgear:
    """The operating mechanisms, overcurrent protection and fault indicators of a feeder's switches.

    `operate` opens or closes a switch in the network, and returns whether it has moved. `automatic` is the plant's own
    array, which says for each switch whether its auto-reclosing is on.

    A relay's progress towards a trip runs from 0 to 1 while it is picked up. A switch that an operator has just closed
    trips only once, and locks out.
    """

    def __init__(
        self, feeder: Feeder, timeline: Timeline, automatic: Bools, operate: Callable[[int, bool], bool]
    ) -> None:
        self._records = feeder.network.switches
        self._timeline = timeline
        self._automatic = automatic
        self._operate = operate
        count = len(self._records)
        first_end = feeder.elements.first_end[feeder.elements.switches.start :]
        self._switch_of_end, self._ends = expand_ranges(first_end[:count], np.diff(first_end)[:count])
        self._pickup_a = feeder.pickup_a
        self._indicator_a = feeder.indicator_a

        self._progress = np.zeros(count)
        self._progress_per_s = np.zeros(count)
        self._trip_count = np.zeros(count, np.int64)
        # The count of trips resets `reset_s` after this time, which is that of the last trip or of its reclosing.
        self._reset_from_s = np.full(count, -np.inf)
        self._closed_by_operator_s = np.full(count, -np.inf)
        # Each command raises its switch's number, which cancels any operation that was scheduled under an older one.
        self._command_number = np.zeros(count, np.int64)
        self._opening: set[int] = set()
        self._updated_s = 0.0
        self._wake_up_s = -1.0

        self.fault_passed = np.zeros(count, np.bool_)
        self._normal_since_s = np.zeros(count)

    def command(self, switch: int, closed: bool) -> None:
        """Carry out an operator's command after the switch's operating time. It ends any reclosing under way."""
        self.cancel_pending(switch)
        self._closed_by_operator_s[switch] = self._timeline.t if closed else -np.inf
        self._trip_count[switch] = 0
        operation = partial(self._operate_unless_cancelled, switch, closed, self._command_number[switch])
        self._timeline.after(CLOSING_TIME_S if closed else OPENING_TIME_S, operation)

    def cancel_pending(self, switch: int) -> None:
        """Cancel any command or reclosing that has been scheduled for this switch."""
        self._command_number[switch] += 1

    def update(self, state: FeederState) -> None:
        """Show a new state to the indicators and the relays. Its currents are taken to hold until the next call."""
        t = self._timeline.t
        current_a = self._largest_currents_a(state)
        self._update_indicators(current_a, t)
        self._progress += self._progress_per_s * (t - self._updated_s)
        self._updated_s = t
        self._progress_per_s[:] = 0
        self._progress[current_a <= self._pickup_a] = 0
        for switch in np.flatnonzero(current_a > self._pickup_a).tolist():
            protection = self._records[switch].protection
            if protection is not None and switch not in self._opening:
                self._time_relay(switch, protection, current_a[switch])

    def _largest_currents_a(self, state: FeederState) -> Floats:
        """Return the largest current at any end of each switch."""
        largest_a = np.zeros(len(self._records))
        np.maximum.at(largest_a, self._switch_of_end, state.end_amperes[self._ends])
        return largest_a

    def _update_indicators(self, current_a: Floats, t: float) -> None:
        has_fault_current = current_a > self._indicator_a
        self._normal_since_s[has_fault_current | (current_a == 0) | ~self.fault_passed] = t
        self.fault_passed = (self.fault_passed | has_fault_current) & (t < self._normal_since_s + INDICATOR_RESET_S)

    def _time_relay(self, switch: int, protection: Protection, current_a: float) -> None:
        """Start to open a switch whose relay has timed out, or else see that the plant stops when it will."""
        timeline = self._timeline
        t = timeline.t
        if t >= self._reset_from_s[switch] + protection.reset_s:
            self._trip_count[switch] = 0
        total_s = trip_time_s(protection, current_a, self._trip_count[switch])
        remaining_s = (1 - self._progress[switch]) * total_s
        if remaining_s < timeline.step_s / 2:
            self._opening.add(switch)
            opening_s = 0.0 if self._records[switch].kind == "fuse" else OPENING_TIME_S
            timeline.after(opening_s, partial(self._trip, switch, protection, current_a))
            return
        self._progress_per_s[switch] = 1 / total_s
        wakes_in_time = t < self._wake_up_s <= t + remaining_s
        if not wakes_in_time:
            remaining_steps = max(round(remaining_s / timeline.step_s), 1)
            self._wake_up_s = round(t + remaining_steps * timeline.step_s, 9)
            timeline.at(self._wake_up_s, _wake_up)

    def _trip(self, switch: int, protection: Protection, current_a: float) -> None:
        """Open a switch, and either schedule its reclosing or lock it out."""
        timeline = self._timeline
        record = self._records[switch]
        self._opening.discard(switch)
        self._progress[switch] = 0
        if not self._operate(switch, False):
            return
        shot = int(self._trip_count[switch])
        self._trip_count[switch] += 1
        self._reset_from_s[switch] = timeline.t
        verb = "blows" if record.kind == "fuse" else "trips"
        message = f"{record.kind} {record.id} {verb} on {current_a:,.0f} A"
        closed_onto_fault = timeline.t < self._closed_by_operator_s[switch] + protection.reset_s
        if shot < len(protection.reclose_s) and self._automatic[switch] and not closed_onto_fault:
            dead_time_s = protection.reclose_s[shot]
            self._reset_from_s[switch] += dead_time_s
            timeline.after(dead_time_s, partial(self._reclose, switch, self._command_number[switch]))
        elif protection.reclose_s:
            message += ", and locks out"
            self._trip_count[switch] = 0
        timeline.report_message(message)

    def _reclose(self, switch: int, command_number: int) -> None:
        if self._automatic[switch] and self._operate_unless_cancelled(switch, True, command_number):
            record = self._records[switch]
            self._timeline.report_message(f"{record.kind} {record.id} closes again")

    def _operate_unless_cancelled(self, switch: int, closed: bool, command_number: int) -> bool:
        """Operate a switch unless a later command has come. Return whether it has moved."""
        if command_number != self._command_number[switch]:
            return False
        return self._operate(switch, closed)


def _wake_up() -> None:
    """Do nothing. After any job on the timeline the plant is solved and the relays are updated, which is the aim."""

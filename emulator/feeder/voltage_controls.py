"""Regulators and capacitor controls in time: each waits out its delay, and then acts."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...grid.arrays import Bools
from ...grid.feeder.circuit import FeederState
from ...grid.feeder.model import Feeder

# A timer that runs out this close after a tick runs out at that tick, since times are sums of rounded steps.
_TIME_TOLERANCE_S = 1e-9


class VoltageControls:
    """The timers of the regulators and the capacitor controls.

    A timer starts anew whenever its control wants no move, or one in the other direction. `automatic` is the plant's
    own array, which says for each setting whether its control is on.
    """

    def __init__(self, feeder: Feeder, automatic: Bools) -> None:
        self._feeder = feeder
        self._automatic = automatic
        self._direction = np.zeros(len(automatic))
        self._due_s = np.zeros(len(automatic))

    def due_moves(self, t: float, state: FeederState) -> Iterator[tuple[int, float]]:
        """Advance the timers to `t`, and yield each setting that changes now with its new value."""
        feeder = self._feeder
        settings = state.settings
        for setting, relay in enumerate(feeder.controls.regulators, feeder.taps.start):
            record = relay.record
            direction = np.sign(relay.steps_within_limits(state, settings[setting])) if self._automatic[setting] else 0
            if self._run_timer(setting, t, direction, first_s=record.first_s, next_s=record.next_s):
                yield setting, relay.accepts.snap(settings[setting] + direction * record.tap_step_pu)
        for setting, bank in feeder.controls.banks.items():
            closed = bank.wants_closed(state, feeder.legs.hour(t)) if self._automatic[setting] else None
            direction = 0 if closed is None else closed - settings[setting]
            if self._run_timer(setting, t, direction, first_s=bank.record.delay_s, next_s=bank.record.delay_s):
                yield setting, 1 - settings[setting]

    def _run_timer(self, setting: int, t: float, direction: float, first_s: float, next_s: float) -> bool:
        """Return whether a control that wants to move in this direction (1, -1, or 0 for not at all) moves now."""
        if direction != self._direction[setting]:
            self._direction[setting] = direction
            self._due_s[setting] = t + first_s
        if direction == 0 or t < self._due_s[setting] - _TIME_TOLERANCE_S:
            return False
        self._due_s[setting] = t + next_s
        return True

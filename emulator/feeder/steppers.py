"""Regulators and capacitor controls in time: each waits out its delay, and then acts."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...grid.arrays import Bools
from ...grid.feeder.circuit import FeederState
from ...grid.feeder.model import Feeder


class Steppers:
    """A timer starts anew whenever its control is content, or wants the other way."""

    def __init__(self, feeder: Feeder, automatic: Bools) -> None:
        self._feeder, self._automatic = feeder, automatic
        self._way, self._due_t = np.zeros((2, len(automatic)))

    def moves(self, t: float, state: FeederState) -> Iterator[tuple[int, float]]:
        """The settings that change now, with their new values."""
        feeder, settings = self._feeder, state.settings
        for k, relay in enumerate(feeder.controls.regulators, feeder.taps.start):
            way = np.sign(relay.steps_wanted(state, settings[k])) * self._automatic[k]
            if self._is_due(k, t, way, relay.record.first_s, relay.record.next_s):
                yield k, relay.accepts.snap(settings[k] + way * relay.record.tap_step_pu)
        for k, bank in feeder.controls.banks.items():
            wanted = bank.wants(state, feeder.legs.hour(t)) if self._automatic[k] else None
            if self._is_due(
                k, t, 0 if wanted is None else wanted - settings[k], bank.record.delay_s, bank.record.delay_s
            ):
                yield k, 1 - settings[k]

    def _is_due(self, k: int, t: float, way: float, first_s: float, next_s: float) -> bool:
        if way != self._way[k]:
            self._way[k], self._due_t[k] = way, t + first_s
        if is_due := bool(way and t >= self._due_t[k] - 1e-9):
            self._due_t[k] = t + next_s
        return is_due

"""The sequence of events: each change of a two-state point, with its own time. There is no I/O here."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...grid.telemetry.kinds import BINARY
from ...grid.telemetry.points import Points
from .process_image import ProcessImage


class Change(NamedTuple):
    t: float
    row: int
    state: bool


class SequenceOfEvents:
    def __init__(self, points: Points) -> None:
        self._binary = points.mask(*BINARY)
        self._states = np.zeros(0, np.bool_)

    def changes(self, image: ProcessImage, stamped: Iterable[Change]) -> list[Change]:
        """Those that were `stamped` as they happened, and any other that the scan shows, at the scan's time."""
        states, found = (image.wire > 0.5) & self._binary, []
        if len(self._states):
            for change in stamped:
                if self._states[change.row] != change.state:
                    self._states[change.row] = change.state
                    found.append(change)
            found += (
                Change(image.t, row, bool(states[row])) for row in np.flatnonzero(states != self._states).tolist()
            )
        self._states = states
        return found

"""The sequence of events: each change of a single point, with its own time. There is no I/O here."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...grid.telemetry.kinds import BINARY, is_on
from ...grid.telemetry.points import PointChange, Points
from .process_image import ProcessImage


class SoeRecord(NamedTuple):
    """One record of the sequence of events: the point in this `row` of the point list took `state` at time `t`."""

    t: float
    row: int
    state: int


class SequenceOfEvents:
    """Remembers the state of each single point, and finds the events between one scan and the next."""

    def __init__(self, points: Points) -> None:
        self._row_of_point = points.position
        self._is_logged = points.mask(*BINARY)
        self._states: np.typing.NDArray[np.int8] | None = None

    def new_records(self, image: ProcessImage, stamped: Iterable[PointChange]) -> list[SoeRecord]:
        """Return the changes that the plant has `stamped`, and any other that the scan shows, at the scan's time.

        The first scan only sets the states.
        """
        previous = self._states
        self._states = states = (is_on(image.wire) & self._is_logged).astype(np.int8)
        if previous is None:
            return []
        records = []
        for t, point, value in stamped:
            row = self._row_of_point.get(point)
            if row is not None and previous[row] != value:
                previous[row] = value
                records.append(SoeRecord(t, row, int(value)))
        for row in np.flatnonzero(states != previous).tolist():
            records.append(SoeRecord(image.t, row, int(states[row])))
        return records

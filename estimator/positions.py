"""The positions of switches, taps and shunts as a scan reports them, and corrections to those."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..grid.arrays import Bools, Floats, Ints
from ..grid.model import Grid
from ..grid.runtime.compiled import kernel
from ..grid.telemetry.kinds import SETTINGS, Kind, is_on
from ..grid.telemetry.points import Points
from ..grid.telemetry.scans import Qualities, Quality, Scan

# A setting that is within this share of the case's own is taken for it, since the wire rounds values.
SAME_SETTING_SHARE = 2e-6
# A reported tap ratio up to this one is not believed.
LOWEST_TAP_PU = 0.1
_GOOD = Quality.GOOD.value
_STALE = Quality.STALE.value


class PositionCorrection(NamedTuple):
    """A position that is taken to be reported wrongly.

    `element` is a switch if `kind` is `Kind.STATUS`. Under `Kind.TAP` it is any of the grid's settings.
    """

    kind: Kind
    element: int

    @property
    def is_status(self) -> bool:
        return self.kind is Kind.STATUS


class Positions(NamedTuple):
    """Whether each switch of a grid is closed, and the value of each of its settings."""

    closed: Bools
    settings: Floats

    def corrected(self, corrections: tuple[PositionCorrection, ...], trusted: Positions) -> Positions:
        """Return these positions with each corrected switch reversed, and each corrected setting as in `trusted`."""
        closed = self.closed.copy()
        settings = self.settings.copy()
        for correction in corrections:
            element = correction.element
            if correction.is_status:
                closed[element] = not closed[element]
            else:
                settings[element] = trusted.settings[element]
        return Positions(closed, settings)


class PositionReader:
    """Reads the positions out of the scans of one list of points.

    A stale position is still the best there is. One that is missing or invalid is as the case has it.
    """

    def __init__(self, grid: Grid, points: Points) -> None:
        self._grid = grid
        status_rows = points.of(Kind.STATUS)
        setting_rows = np.flatnonzero(points.mask(*SETTINGS))
        self._rows = np.r_[status_rows, setting_rows]
        self._switch_elements = points.element[status_rows]
        self._setting_elements = points.element[setting_rows]
        self._reported = np.full(len(self._rows), np.inf)
        self._positions = Positions(grid.closed, grid.settings)

    def read(self, scan: Scan) -> Positions:
        """Return the positions of this scan, which are the same object for as long as nothing moves."""
        if _update_reported(scan.values, scan.quality, self._rows, self._reported):
            statuses, values = np.split(self._reported, [len(self._switch_elements)])
            self._positions = Positions(self._closed(statuses), self._settings(values))
        return self._positions

    def _closed(self, statuses: Floats) -> Bools:
        closed = self._grid.closed.copy()
        is_reported = statuses < np.inf
        closed[self._switch_elements[is_reported]] = is_on(statuses[is_reported])
        return closed

    def _settings(self, values: Floats) -> Floats:
        settings = self._grid.settings.copy()
        elements = self._setting_elements
        stored = settings[elements]
        has_moved = np.abs(values - stored) > SAME_SETTING_SHARE * np.maximum(np.abs(stored), 1)
        is_tap = elements < len(self._grid.branches)
        has_moved &= (values < np.inf) & ((values > LOWEST_TAP_PU) | ~is_tap)
        settings[elements[has_moved]] = values[has_moved]
        return settings


@kernel
def _update_reported(values: Floats, quality: Qualities, rows: Ints, reported: Floats) -> bool:
    """Copy the values of these rows into `reported`, with infinity for none, and return whether any has changed."""
    has_changed = False
    for k in range(len(rows)):
        value = values[rows[k]]
        flag = quality[rows[k]]
        value = value if (flag == _GOOD or flag == _STALE) and abs(value) < np.inf else np.inf  # noqa: SIM109
        has_changed |= value != reported[k]
        reported[k] = value
    return has_changed

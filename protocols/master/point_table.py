"""The control centre's latest value, quality and source time for each point. There is no I/O here."""

from __future__ import annotations

import numpy as np

from ...grid.arrays import Floats, Ints
from ...grid.telemetry.kinds import SETTINGS, Kind
from ...grid.telemetry.points import Points
from ...grid.telemetry.scans import Qualities, Quality, Scan

Rows = Ints | slice


class PointTable:
    """The real-time database of the front end: masters write to it, and scans are cut from it.

    A value stands until it is replaced, since an RTU that reports by exception says nothing while nothing changes. So
    it is for a master to `mark_missing` the points of an RTU that it has lost.

    `source_t` is by the clock of the point's RTU, or NaN if the protocol carries none. A master may raise `sigma` where
    its encoding rounds. `positions` has the last good position of each switch and tap, in the point's own unit.
    """

    def __init__(self, points: Points) -> None:
        self.points = points
        # Single precision is what Modbus carries. With it, every protocol gives the very same scan.
        self.wire_values = np.full(len(points), np.nan, np.float32)
        self.quality = np.full(len(points), Quality.MISSING.value, np.uint8)
        self.source_t = np.full(len(points), np.nan)
        self.sigma = points.sigma
        self.positions = np.full(len(points), np.nan)
        self._is_position = points.mask(Kind.STATUS, *SETTINGS)

    def update(self, rows: Rows, wire_values: Floats, quality: Qualities, source_t: Floats | float = np.nan) -> None:
        """Store new values, in wire units, for these rows of the point list."""
        with np.errstate(over="ignore"):
            self.wire_values[rows] = wire_values
        self.quality[rows] = quality
        self.source_t[rows] = source_t

    def mark_missing(self, rows: Rows) -> None:
        """Forget the values of these rows. Their source times still say when they were last heard."""
        self.wire_values[rows] = np.nan
        self.quality[rows] = Quality.MISSING.value

    def cut_scan(self, t: float) -> Scan:
        """Return the table as a scan. A switch or tap without a good value keeps its last position, marked stale."""
        values = self.wire_values / self.points.wire_scale
        quality = self.quality.copy()
        is_good = quality == Quality.GOOD.value
        is_held = ~is_good & ~np.isnan(self.positions)
        values[is_held] = self.positions[is_held]
        quality[is_held] = Quality.STALE.value
        np.copyto(self.positions, values, where=self._is_position & is_good)
        return Scan(t, self.points, values, self.sigma, quality)

"""The control centre's latest value, quality and source time for each point. There is no I/O here."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...grid.arrays import Floats, Ints, ints
from ...grid.telemetry.kinds import SETTINGS, Kind
from ...grid.telemetry.points import Points
from ...grid.telemetry.scans import Qualities, Quality, Scan

Rows = Ints | slice


class PointTable:
    """The real-time database of the front end: masters write to it, and scans are cut from it.

    A value stands until it is replaced, since an RTU that reports by exception says nothing while nothing changes. But
    a hung RTU says nothing either. So an RTU that has neither been updated nor confirmed for too many periods is cut as
    stale, until it is heard again. A master that knows it has lost an RTU marks its points as missing.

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
        self._number_of_rtu = {rtu: number for number, rtu in enumerate(points.rtus)}
        self._rtu_of_row = ints(self._number_of_rtu[point.rtu] for point in points)
        self._silent_periods = np.zeros(len(points.rtus), np.int64)
        self._stale_after_periods = 0

    def update(self, rows: Rows, wire_values: Floats, quality: Qualities, source_t: Floats | float = np.nan) -> None:
        """Store new values, in wire units, for these rows of the point list. That confirms their RTUs."""
        self.store(rows, wire_values, quality, source_t)
        self._silent_periods[self._rtu_of_row[rows]] = 0

    def confirm(self, rtus: Iterable[str]) -> None:
        """Note a sign of life from these RTUs, such as a keep-alive or an empty poll: their values still hold."""
        self._silent_periods[[self._number_of_rtu[rtu] for rtu in rtus]] = 0

    def count_period(self, rtus: Iterable[str], stale_after_periods: int) -> None:
        """Begin a period in which these RTUs are yet to be heard."""
        self._silent_periods[[self._number_of_rtu[rtu] for rtu in rtus]] += 1
        self._stale_after_periods = stale_after_periods

    def store(self, rows: Rows, wire_values: Floats, quality: Qualities, source_t: Floats | float) -> None:
        """Store values without confirming their RTUs. It is for numbered reports, which each serve one scan only."""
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
        is_silent = self._silent_periods > self._stale_after_periods
        if is_silent.any():
            quality[is_silent[self._rtu_of_row] & (quality < Quality.STALE.value)] = Quality.STALE.value
        is_good = quality == Quality.GOOD.value
        is_held = ~is_good & ~np.isnan(self.positions)
        values[is_held] = self.positions[is_held]
        quality[is_held] = Quality.STALE.value
        np.copyto(self.positions, values, where=self._is_position & is_good)
        return Scan(t, self.points, values, self.sigma, quality)

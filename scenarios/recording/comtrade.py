"""A recording as COMTRADE: IEEE C37.111-1999, with an ASCII data file. The samples are RMS values, one a scan."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import TextIO

import numpy as np

from ...grid.errors import InputError
from ...grid.telemetry.kinds import BINARY
from ..plants.time_tolerances import ON_SCAN_S
from .export import check_series, chosen_points
from .reader import Recording

# The standard keeps 99999 for a missing value, and gives a time stamp ten digits.
FULL_SCALE = 99_998
MISSING = 99_999
MAX_TIME_STAMP = 9_999_999_999
MAX_FIELD_LENGTH = 64
# The size of one count in a channel whose value never changes.
CONSTANT_CHANNEL_STEP = 1e-6


class Comtrade:
    """Writes one series of a recording as a configuration file and a data file.

    Each analog channel is scaled to its own range. A status with no good reading keeps its last.
    """

    def __init__(self, recording: Recording, what: str, patterns: Sequence[str] = ()) -> None:
        check_series(recording, what)
        self._recording = recording
        self._series = what
        rows = chosen_points(recording, patterns)
        self._analog_rows = [row for row in rows if recording.points[row].kind not in BINARY]
        self._status_rows = [row for row in rows if recording.points[row].kind in BINARY]
        low = np.full(len(self._analog_rows), np.nan)
        high = np.full(len(self._analog_rows), np.nan)
        self._times = []
        for t, values in recording.series(what, self._analog_rows):
            finite = np.where(np.isfinite(values), values, np.nan)
            low = np.fmin(low, finite)
            high = np.fmax(high, finite)
            self._times.append(t)
        if not self._times:
            raise InputError("holds no scan", str(recording.path))
        self.samples = len(self._times)
        # A channel's value is its step times its count, plus its offset.
        self._offset = np.nan_to_num((high + low) / 2)
        self._step = np.where(high > low, (high - low) / (2 * FULL_SCALE), CONSTANT_CHANNEL_STEP)
        span_us = 1e6 * (self._times[-1] - self._times[0])
        self._time_multiplier = 10 ** math.ceil(math.log10(max(span_us / MAX_TIME_STAMP, 1)))

    def write_configuration(self, stream: TextIO) -> None:
        recording = self._recording
        analogs = [recording.points[row] for row in self._analog_rows]
        statuses = [recording.points[row] for row in self._status_rows]
        lines = [
            f"{_as_field(recording.plan.name)},gridloop {self._series},1999",
            f"{len(analogs) + len(statuses)},{len(analogs)}A,{len(statuses)}D",
        ]
        for number, (point, step, offset) in enumerate(zip(analogs, self._step, self._offset, strict=True), 1):
            scaling = f"{step:.15g},{offset:.15g},0,-{FULL_SCALE},{FULL_SCALE},1,1,P"
            lines.append(f"{number},{_as_field(point.name)},,{_as_field(point.rtu)},{point.unit},{scaling}")
        for number, point in enumerate(statuses, 1):
            lines.append(f"{number},{_as_field(point.name)},,{_as_field(point.rtu)},0")
        lines.append(f"{recording.scenario.grid.network.frequency_hz:g}")
        lines += self._sampling_lines()
        start = datetime.fromisoformat(recording.meta["started"]) + timedelta(seconds=self._times[0])
        first_sample = f"{start:%d/%m/%Y,%H:%M:%S.%f}"
        trigger = first_sample
        lines += [first_sample, trigger, "ASCII", str(self._time_multiplier)]
        stream.writelines(f"{line}\r\n" for line in lines)

    def write_data(self, stream: TextIO) -> None:
        states = np.zeros(len(self._status_rows), np.int64)
        series = self._recording.series(self._series, self._analog_rows + self._status_rows)
        for number, (t, values) in enumerate(series, 1):
            analog, binary = np.split(values, [len(self._analog_rows)])
            counts = np.where(np.isfinite(analog), np.rint((analog - self._offset) / self._step), MISSING)
            states = np.where(np.isnan(binary), states, binary > 0.5)
            stamp = round(1e6 * (t - self._times[0]) / self._time_multiplier)
            cells = (number, stamp, *counts.astype(np.int64).tolist(), *states.tolist())
            stream.write(",".join(map(str, cells)) + "\r\n")

    def _sampling_lines(self) -> list[str]:
        """Return the number of sampling rates, and the rate with its last sample. Uneven scans have no rate."""
        intervals_s = np.diff(self._times)
        if len(intervals_s) and np.ptp(intervals_s) < ON_SCAN_S < intervals_s[0]:
            return ["1", f"{1 / intervals_s.mean():.9g},{self.samples}"]
        return ["0", f"0,{self.samples}"]


def _as_field(name: str) -> str:
    """Return a name as a field can hold it: short, in ASCII, and with no comma."""
    unaccented = (char for char in unicodedata.normalize("NFKD", name) if not unicodedata.combining(char))
    return "".join(char if " " <= char <= "~" and char != "," else "_" for char in unaccented)[:MAX_FIELD_LENGTH]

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
from .export import check_series, chosen_points
from .reader import Recording

# The standard keeps 99999 for a missing value, and gives a time stamp ten digits.
FULL_SCALE, MISSING, LONGEST_STAMP = 99_998, 99_999, 9_999_999_999


class Comtrade:
    """Each analog channel is scaled to its own range. A status with no good reading keeps its last."""

    def __init__(self, recording: Recording, what: str, patterns: Sequence[str] = ()) -> None:
        check_series(recording, what)
        self._recording, self._what = recording, what
        self._rows = sorted(chosen_points(recording, patterns), key=lambda k: recording.points[k].kind in BINARY)
        self._analogs = analogs = sum(recording.points[k].kind not in BINARY for k in self._rows)
        low, high, self._times = np.full(analogs, np.nan), np.full(analogs, np.nan), []
        for t, values in recording.series(what, self._rows):
            finite = np.where(np.isfinite(values), values, np.nan)[:analogs]
            low, high = np.fmin(low, finite), np.fmax(high, finite)
            self._times.append(t)
        if not self._times:
            raise InputError("holds no scan", str(recording.path))
        self.samples, self._offset = len(self._times), np.nan_to_num((high + low) / 2)
        self._step = np.where(high > low, (high - low) / (2 * FULL_SCALE), 1e-6)
        span_us = 1e6 * (self._times[-1] - self._times[0])
        self._multiplier = 10 ** math.ceil(math.log10(max(span_us / LONGEST_STAMP, 1)))

    def write_configuration(self, stream: TextIO) -> None:
        recording, analogs, steps = self._recording, self._analogs, np.diff(self._times)
        points, even = [recording.points[k] for k in self._rows], len(steps) and np.ptp(steps) < 1e-6 < steps[0]
        start = datetime.fromisoformat(recording.meta["started"]) + timedelta(seconds=self._times[0])
        lines = [
            f"{_plain(recording.plan.name)},gridloop {self._what},1999",
            f"{len(points)},{analogs}A,{len(points) - analogs}D",
            *(
                f"{k},{_plain(p.name)},,{_plain(p.rtu)},{p.unit},{a:.15g},{b:.15g},0,-{FULL_SCALE},{FULL_SCALE},1,1,P"
                for k, (p, a, b) in enumerate(zip(points, self._step, self._offset, strict=False), 1)
            ),
            *(f"{k},{_plain(p.name)},,{_plain(p.rtu)},0" for k, p in enumerate(points[analogs:], 1)),
            f"{recording.scenario.grid.network.frequency_hz:g}",
            *(["1", f"{1 / steps.mean():.9g},{self.samples}"] if even else ["0", f"0,{self.samples}"]),
            *[f"{start:%d/%m/%Y,%H:%M:%S.%f}"] * 2,
            "ASCII",
            str(self._multiplier),
        ]
        stream.writelines(f"{line}\r\n" for line in lines)

    def write_data(self, stream: TextIO) -> None:
        states = np.zeros(len(self._rows) - self._analogs, np.int64)
        for n, (t, values) in enumerate(self._recording.series(self._what, self._rows), 1):
            analog, binary = np.split(values, [self._analogs])
            counts = np.where(np.isfinite(analog), np.rint((analog - self._offset) / self._step), MISSING)
            states = np.where(np.isnan(binary), states, binary > 0.5)
            stamp = round(1e6 * (t - self._times[0]) / self._multiplier)
            stream.write(",".join(map(str, (n, stamp, *counts.astype(np.int64).tolist(), *states.tolist()))) + "\r\n")


def _plain(name: str) -> str:
    """A field is at most 64 characters of ASCII, with no comma."""
    letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return "".join(c if " " <= c <= "~" and c != "," else "_" for c in letters)[:64]

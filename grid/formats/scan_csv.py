"""Scan files: one reading a row, and one scan for each `t`."""

from __future__ import annotations

import difflib
import itertools
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TextIO

import numpy as np

from ..errors import InputError, unknown_name_message
from ..feeder.metering import Metering
from ..feeder.model import Feeder
from ..telemetry.kinds import NOT_MEASURED, Kind
from ..telemetry.points import Point, Points
from ..telemetry.scans import Quality, Scan
from .scan_points import PointResolver
from .table import Table, write_rows
from .text import read_text

# A file with no `version` column has this version too.
VERSION = 1
MAX_MEGABYTES = 256
COLUMNS = ("t", "point", "kind", "bus", "to_bus", "circuit", "phase", "value", "sigma", "quality")

_NO_VALUE = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-"}
_STATES = {"closed": "1", "on": "1", "true": "1", "open": "0", "off": "0", "false": "0"}
_QUALITIES = {quality.name.lower(): quality for quality in Quality} | {
    "": Quality.GOOD,
    "ok": Quality.GOOD,
    "valid": Quality.GOOD,
    "bad": Quality.INVALID,
    "suspect": Quality.INVALID,
    "questionable": Quality.INVALID,
}
_COLUMN_SYNONYMS = {
    "time": "t",
    "t_s": "t",
    "time_s": "t",
    "timestamp": "t",
    "std": "sigma",
    "from_bus": "bus",
    "ckt": "circuit",
}
_MIN_TAP_PU = 0.1
_MAX_TAP_PU = 10
_MIN_SIGMA = 1e-12
_MAX_SIGMA = 1e12

# The value, sigma and quality of one row.
_Reading = tuple[float, float, int]


def write_scans(stream: TextIO, scans: Iterable[Scan]) -> None:
    write_rows(stream, itertools.chain([COLUMNS], scan_rows(scans)))


def scan_rows(scans: Iterable[Scan]) -> Iterator[tuple[object, ...]]:
    """Yield a row of `COLUMNS` for each reading. Set-points and the signals of controllers are left out."""
    for scan in scans:
        for point, value, sigma, quality in zip(scan.points, scan.values, scan.sigma, scan.quality, strict=True):
            if point.kind in NOT_MEASURED:
                continue
            cell: float | None
            if math.isnan(value):
                cell = None
            elif point.kind is Kind.STATUS:
                cell = int(value)
            else:
                cell = float(f"{value:.10g}")
            yield (
                scan.t,
                point.name,
                point.kind.value,
                point.bus,
                point.to_bus,
                point.circuit,
                point.phase,
                cell,
                float(sigma) or None,
                Quality(quality).name.lower(),
            )


def read_scans(
    path: str | Path, known: Points, always: Iterable[Point] = (), feeder: Feeder | None = None
) -> list[Scan]:
    """Return the scans of a file in order of time.

    They share one list of points: those that the file mentions, and `always`. If their `feeder` is given, readings may
    be at any of its nodes and branches, and not only at the `known` points.
    """
    table = Table(str(path), read_text(Path(path), MAX_MEGABYTES), required=[("value",), ("point", "kind")])
    _check_version(table)
    _check_for_misspelt_columns(table)
    table.settle_decimal_mark(cell for _, cells in table.rows(("value", "sigma", "t")) for cell in cells)
    resolver = PointResolver(known, Metering(feeder) if feeder else None)
    readings_by_time: dict[float, dict[int, _Reading]] = {}
    for line, (t, label, kind, bus, to_bus, circuit, phase, value, sigma, quality) in table.rows(COLUMNS):
        try:
            time_s = table.number(t, "t", line) if t else 0.0
            if not math.isfinite(time_s):
                raise InputError(f"t is {t}")
            readings = readings_by_time.setdefault(time_s, {})
            index = resolver.index_of((label, kind, bus, to_bus, circuit, phase), readings)
            readings[index] = _parse_reading(
                table, line, resolver.points[index], value=value.lower(), sigma=sigma.lower(), quality=quality.lower()
            )
        except InputError as error:
            raise InputError(error.cause, table.file, line) from None
    if not readings_by_time:
        raise InputError("there is no reading under the header", table.file, table.header_line)
    mentioned = {point.name for point in resolver.points}
    points = Points((*resolver.points, *(point for point in always if point.name not in mentioned)))
    return [_make_scan(time_s, points, readings_by_time.pop(time_s)) for time_s in sorted(readings_by_time)]


def _check_version(table: Table) -> None:
    if "version" not in table.columns:
        return
    for line, (version,) in table.rows(("version",)):
        if version not in ("", str(VERSION)):
            cause = f"this gridloop reads scan files up to version {VERSION}, not {version[:40]!r}"
            raise InputError(cause, table.file, line)


def _check_for_misspelt_columns(table: Table) -> None:
    """Refuse a column that resembles an absent one, whose data would silently be lost. Others are the user's own."""
    absent = [name for name in COLUMNS if name not in table.columns]
    for column in set(table.columns) - set(COLUMNS):
        if column in _COLUMN_SYNONYMS:
            similar = [_COLUMN_SYNONYMS[column]]
        else:
            similar = difflib.get_close_matches(column, absent, n=1, cutoff=0.8)
        if similar and similar[0] in absent:
            raise InputError(f"unknown column {column!r}; did you mean {similar[0]!r}?", table.file, table.header_line)


def _parse_reading(table: Table, line: int, point: Point, *, value: str, sigma: str, quality: str) -> _Reading:
    """Parse a row's cells, which are in lower case. Only a reading of good quality is checked for its range."""
    if quality not in _QUALITIES:
        raise InputError(unknown_name_message("quality", quality, (flag.name.lower() for flag in Quality)))
    if value in _NO_VALUE:
        return math.nan, point.sigma, Quality.MISSING
    is_status = point.kind is Kind.STATUS
    number = table.number(_STATES.get(value, value) if is_status else value, "value", line)
    if _QUALITIES[quality] is not Quality.GOOD:
        return number, point.sigma, _QUALITIES[quality]
    if not math.isfinite(number):
        raise InputError(f"the value is {value}")
    if is_status and number not in (0, 1):
        raise InputError(f"a status is 1 (closed) or 0 (open), not {value}")
    if point.kind is Kind.TAP and not _MIN_TAP_PU < number < _MAX_TAP_PU:
        raise InputError(f"a tap is a ratio in pu, not {value}")
    deviation = point.sigma if sigma in _NO_VALUE or not point.sigma else table.number(sigma, "sigma", line)
    if point.sigma and not _MIN_SIGMA <= deviation <= _MAX_SIGMA:
        raise InputError(f"sigma must be a positive number, not {sigma}")
    return number, deviation, Quality.GOOD


def _make_scan(t: float, points: Points, readings: dict[int, _Reading]) -> Scan:
    """Return a scan of these readings, which are keyed by their index in `points`. The other points are missing."""
    values = np.full(len(points), np.nan)
    sigma = points.sigma.copy()
    quality = np.full(len(points), Quality.MISSING.value, np.uint8)
    indices = list(readings)
    values[indices], sigma[indices], quality[indices] = np.array(list(readings.values())).T
    return Scan(t, points, values, sigma, quality)

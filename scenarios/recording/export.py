"""A recording as CSV."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import TextIO

from ...grid.errors import InputError, unknown_name_message
from ...grid.formats.scan_csv import COLUMNS, scan_rows
from ...grid.formats.table import write_rows
from .reader import SERIES, Recording

# More of them could make a match very slow.
MAX_WILDCARDS = 4
TABLE_COLUMNS = {
    "commands": "t, point, value, source, refused",
    "events": "t, point, value",
    "alarms": "t, event, kind, element, priority, state, text",
    "log": "t, source, text",
    "timing": "t, wall_s, steps, overruns, p50_ms, p99_ms, max_ms",
}


def chosen_points(recording: Recording, patterns: Sequence[str]) -> list[int]:
    """Return the rows of the points that match, in the order of the patterns. With no pattern, return all.

    A `*` stands for any text.
    """
    names = [point.name for point in recording.points]
    chosen = []
    for pattern in patterns or ["*"]:
        pieces = re.split(r"\*+", pattern, maxsplit=MAX_WILDCARDS)
        expression = re.compile(".*".join(map(re.escape, pieces)))
        rows = [row for row, name in enumerate(names) if expression.fullmatch(name)]
        if not rows:
            raise InputError(unknown_name_message("point", pattern, names), str(recording.path))
        chosen += rows
    return list(dict.fromkeys(chosen))


def check_series(recording: Recording, what: str) -> None:
    """Refuse to export a truth or an estimate that the recording does not have."""
    table = {"truth": "truth", "estimate": "estimates"}.get(what)
    if table and not recording.count(table):
        raise InputError(f"holds no {what}, since it is of one half of the loop, or empty", str(recording.path))


def write_csv(stream: TextIO, recording: Recording, what: str, patterns: Sequence[str] = ()) -> int:
    """Write a series, the scans or a table as CSV, and return the number of rows under the header."""
    written = 0

    def counted() -> Iterator[Sequence[object]]:
        nonlocal written
        for row in _rows(recording, what, patterns):
            written += 1
            yield row

    write_rows(stream, counted())
    return written - 1


def _rows(recording: Recording, what: str, patterns: Sequence[str]) -> Iterator[Sequence[object]]:
    """Return the header and then the rows. In scans and in tables, the second column names the point."""
    rows = chosen_points(recording, patterns)
    points = [recording.points[row] for row in rows]
    names = {point.name for point in points}
    if what in SERIES:
        check_series(recording, what)
        header = ["t", *(f"{point.name} ({point.unit})" if point.unit else point.name for point in points)]
        lines = ([t, *map(_cell, values.tolist())] for t, values in recording.series(what, rows))
        return chain([header], lines)
    if what == "scans":
        readings = scan_rows(scan for _, seq, scan in recording.scans() if seq is not None)
        return chain([COLUMNS], (row for row in readings if row[1] in names))
    columns = TABLE_COLUMNS[what].split(", ")
    if patterns and "point" not in columns:
        raise InputError(f"the {what} table has no points to choose from")
    return chain(
        [columns], (row for row in recording.rows(what, TABLE_COLUMNS[what]) if not patterns or row[1] in names)
    )


def _cell(value: float) -> float | None:
    if math.isnan(value):
        return None
    if value in (0, 1):  # so that a status reads as a whole number
        return int(value)
    return float(f"{value:.7g}")

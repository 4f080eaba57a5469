"""A recording as CSV."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import TextIO

from ...grid.errors import InputError, unknown
from ...grid.formats.scan_csv import COLUMNS, scan_rows
from ...grid.formats.table import write_rows
from .reader import SERIES, Recording

LISTS = {
    "commands": "t, point, value, source, refused",
    "events": "t, point, value",
    "alarms": "t, event, kind, element, priority, state, text",
    "log": "t, source, text",
    "timing": "t, wall_s, steps, overruns, p50_ms, p99_ms, max_ms",
}


def chosen_points(recording: Recording, patterns: Sequence[str]) -> list[int]:
    """In the order of the patterns, in which `*` stands for any text. With none, all."""
    names, found = [point.name for point in recording.points], dict[int, None]()
    for pattern in patterns or ["*"]:
        rule = re.compile(".*".join(map(re.escape, re.split(r"\*+", pattern, maxsplit=4))))
        if not (rows := [k for k, name in enumerate(names) if rule.fullmatch(name)]):
            raise InputError(unknown("point", pattern, names), str(recording.path))
        found |= dict.fromkeys(rows)
    return list(found)


def check_series(recording: Recording, what: str) -> None:
    table = {"truth": "truth", "estimate": "estimates"}.get(what)
    if table and not recording.count(table):
        raise InputError(f"holds no {what}, since it is of one half of the loop, or empty", str(recording.path))


def write_csv(stream: TextIO, recording: Recording, what: str, patterns: Sequence[str] = ()) -> int:
    """Returns the number of rows under the header."""
    count = -1

    def counted() -> Iterator[Sequence[object]]:
        nonlocal count
        for count, row in enumerate(_rows(recording, what, patterns)):  # noqa: B007
            yield row

    write_rows(stream, counted())
    return count


def _rows(recording: Recording, what: str, patterns: Sequence[str]) -> Iterator[Sequence[object]]:
    rows = chosen_points(recording, patterns)
    points = [recording.points[k] for k in rows]
    names = {point.name for point in points}
    if what in SERIES:
        check_series(recording, what)
        header = ["t", *(f"{p.name} ({p.unit})" if p.unit else p.name for p in points)]
        lines = ([t, *map(_cell, values.tolist())] for t, values in recording.series(what, rows))
        return chain([header], lines)
    if what == "scans":
        readings = scan_rows(scan for _, seq, scan in recording.scans() if seq is not None)
        return chain([COLUMNS], (row for row in readings if row[1] in names))
    columns = LISTS[what].split(", ")
    if patterns and "point" not in columns:
        raise InputError(f"the {what} table has no points to choose from")
    return chain([columns], (row for row in recording.rows(what, LISTS[what]) if not patterns or row[1] in names))


def _cell(value: float) -> float | None:
    return None if math.isnan(value) else int(value) if value in (0, 1) else float(f"{value:.7g}")

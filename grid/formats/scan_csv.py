"""Scan files: one reading a row, and one scan for each `t`."""

from __future__ import annotations

import difflib
import itertools
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TextIO

import numpy as np

from ..errors import InputError, unknown
from ..feeder.metering import Metering
from ..feeder.model import Feeder
from ..names import as_typed
from ..telemetry.kinds import NOT_MEASURED, Kind
from ..telemetry.points import Point, Points
from ..telemetry.scans import Quality, Scan
from .table import Table, as_text, write_rows
from .text import read_text

# That of a file with no `version` column, too.
VERSION = 1
MAX_MEGABYTES = 256
COLUMNS = ("t", "point", "kind", "bus", "to_bus", "circuit", "phase", "value", "sigma", "quality")

_NO_VALUE = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-"}
_STATES = {"closed": "1", "on": "1", "true": "1", "open": "0", "off": "0", "false": "0"}
_PHASES = {"a": "1", "b": "2", "c": "3"} | {digit: digit for digit in "123"}
_QUALITIES = {quality.name.lower(): quality for quality in Quality} | {
    "": Quality.GOOD,
    "ok": Quality.GOOD,
    "valid": Quality.GOOD,
    "bad": Quality.INVALID,
    "suspect": Quality.INVALID,
    "questionable": Quality.INVALID,
}


def write_scans(stream: TextIO, scans: Iterable[Scan]) -> None:
    write_rows(stream, itertools.chain([COLUMNS], scan_rows(scans)))


def scan_rows(scans: Iterable[Scan]) -> Iterator[tuple[object, ...]]:
    """Set-points and the signals of controllers are left out."""
    for scan in scans:
        for p, value, sigma, quality in zip(scan.points, scan.values, scan.sigma, scan.quality, strict=True):
            if p.kind not in NOT_MEASURED:
                reading = None if math.isnan(value) else int(value) if p.kind is Kind.STATUS else float(f"{value:.10g}")
                flag = Quality(quality).name.lower()
                yield (
                    scan.t,
                    p.name,
                    p.kind.value,
                    p.bus,
                    p.to_bus,
                    p.circuit,
                    p.phase,
                    reading,
                    float(sigma) or None,
                    flag,
                )


def read_scans(
    path: str | Path, known: Points, always: Iterable[Point] = (), feeder: Feeder | None = None
) -> list[Scan]:
    """The scans of a file in order of time. They share one list of points: those that it mentions, and `always`.

    With their `feeder`, readings may be at any of its nodes and branches, and not only at the `known` points.
    """
    table = Table(str(path), read_text(Path(path), MAX_MEGABYTES), [("value",), ("point", "kind")])
    for line, (version,) in table.rows(("version",)) if "version" in table.columns else ():
        if version not in ("", str(VERSION)):
            cause = f"this gridloop reads scan files up to version {VERSION}, not {version[:40]!r}"
            raise InputError(cause, table.file, line)
    for column in set(table.columns) - set(COLUMNS):
        if meant := _meant_column(column, table.columns):
            raise InputError(f"unknown column {column!r}; did you mean {meant!r}?", table.file, table.header_line)
    table.settle_decimal_mark(cell for _, cells in table.rows(("value", "sigma", "t")) for cell in cells)
    catalogue = _Catalogue(known, Metering(feeder) if feeder else None)
    readings: dict[float, dict[int, tuple[float, float, int]]] = {}
    for line, (t, label, kind, bus, to_bus, circuit, phase, value, sigma, quality) in table.rows(COLUMNS):
        try:
            time = table.number(t, "t", line) if t else 0.0
            if not math.isfinite(time):
                raise InputError(f"t is {t}")
            scan = readings.setdefault(time, {})
            k = catalogue.place((label, kind, bus, to_bus, circuit, phase), scan)
            scan[k] = _reading(table, line, catalogue.points[k], value.lower(), sigma.lower(), quality.lower())
        except InputError as error:
            raise InputError(error.cause, table.file, line) from None
    if not readings:
        raise InputError("there is no reading under the header", table.file, table.header_line)
    mentioned = {point.name for point in catalogue.points}
    points = Points((*catalogue.points, *(point for point in always if point.name not in mentioned)))
    return [_scan(time, points, readings.pop(time)) for time in sorted(readings)]


def _meant_column(column: str, present: list[str]) -> str | None:
    """Further columns are the user's own, but a misspelt one would silently lose its data."""
    absent = [name for name in COLUMNS if name not in present]
    spellings = {
        "time": "t",
        "t_s": "t",
        "time_s": "t",
        "timestamp": "t",
        "std": "sigma",
        "from_bus": "bus",
        "ckt": "circuit",
    }
    near = [spellings[column]] if column in spellings else difflib.get_close_matches(column, absent, 1, 0.8)
    return near[0] if near and near[0] in absent else None


def _reading(table: Table, line: int, point: Point, value: str, sigma: str, quality: str) -> tuple[float, float, int]:
    if quality not in _QUALITIES:
        raise InputError(unknown("quality", quality, (flag.name.lower() for flag in Quality)))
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
    if point.kind is Kind.TAP and not 0.1 < number < 10:
        raise InputError(f"a tap is a ratio in pu, not {value}")
    deviation = point.sigma if sigma in _NO_VALUE or not point.sigma else table.number(sigma, "sigma", line)
    if point.sigma and not 1e-12 <= deviation <= 1e12:
        raise InputError(f"sigma must be a positive number, not {sigma}")
    return number, deviation, Quality.GOOD


def _scan(t: float, points: Points, readings: dict[int, tuple[float, float, int]]) -> Scan:
    values, sigma = np.full(len(points), np.nan), points.sigma.copy()
    quality = np.full(len(points), Quality.MISSING.value, np.uint8)
    at = list(readings)
    values[at], sigma[at], quality[at] = np.array(list(readings.values())).T
    return Scan(t, points, values, sigma, quality)


class _Catalogue:
    """The points that a file mentions, by the case's name, by the user's own label, or by place."""

    def __init__(self, known: Points, anywhere: Metering | None) -> None:
        self.points: list[Point] = []
        self._known, self._anywhere = known, anywhere
        self._has_phases = anywhere is not None or any(point.phase for point in known)
        self._position: dict[str, int] = {}
        self._seen: dict[tuple[str, ...], Point] = {}
        self._by_name = {point.name.lower(): point for point in known}
        self._by_place: dict[tuple[str, ...], list[Point]] = {}
        for point in known:
            self._by_place.setdefault((point.kind, point.bus.lower(), point.to_bus.lower()), []).append(point)

    def place(self, cells: tuple[str, ...], taken: dict[int, tuple[float, float, int]]) -> int:
        """A second reading of one place in a scan, with no label, is a second meter: `name#2`."""
        if cells not in self._seen:
            self._seen[cells] = self._identify(*map(as_text, cells))
        first = point = self._seen[cells]
        copy = 1
        while (k := self._position.setdefault(point.name, len(self.points))) in taken:
            copy += 1
            if cells[0] or not point.sigma or copy > 100:
                raise InputError(f"{first.name} has a second reading at this t")
            point = first._replace(name=f"{first.name}#{copy}")
        if k == len(self.points):
            self.points.append(point)
        elif (self.points[k].kind, self.points[k].element) != (point.kind, point.element):
            raise InputError(f"the label {point.name!r} stands for another place above")
        return k

    def _identify(self, label: str, kind: str, bus: str, to_bus: str, circuit: str, written: str) -> Point:
        known, anywhere = self._known, self._anywhere
        if written and not self._has_phases:
            raise InputError("this case is balanced, so `phase` must be empty")
        if (phase := _PHASES.get(as_typed(written), written)) not in ("", "1", "2", "3"):
            raise InputError(f"a phase is 1, 2 or 3, or a, b or c; not {written!r}")
        named = known[known.position[label]] if label in known.position else self._by_name.get(label.lower())
        if named := named or (anywhere.named(label) if anywhere else None):
            own = (named.kind, named.bus, named.to_bus, named.circuit, str(named.phase or ""))
            for column, given, actual in zip(COLUMNS[2:7], (kind, bus, to_bus, circuit, phase), own, strict=True):
                if given and actual and actual.lower() not in (given.lower(), as_typed(given)):
                    raise InputError(f"{named.name} has {column} {actual}, but this row says {given}")
            return named
        if not kind:
            if not label:
                raise InputError("a row needs a `point`, or a `kind` and its place")
            known.find(label)
        if kind.lower() not in set(Kind):
            raise InputError(unknown("kind", kind, Kind))
        place = Kind(kind.lower()), bus, to_bus, circuit, int(phase) if phase else None
        point = (anywhere.at(*place) if anywhere else None) or self._locate(*place)
        return point._replace(name=label or point.name)

    def _locate(self, kind: Kind, bus: str, to_bus: str, circuit: str, phase: int | None) -> Point:
        there = self._by_place.get((kind, bus.lower(), to_bus.lower())) or self._by_place.get(
            (kind, as_typed(bus), as_typed(to_bus)), []
        )
        there = [point for point in there if (point.bus, point.to_bus) == (bus, to_bus)] or there
        there = [point for point in there if None in (phase, point.phase) or point.phase == phase]
        exact = [point for point in there if point.circuit.lower() in (circuit.lower(), as_typed(circuit))]
        if len(exact) > 1 and exact[0].phase:
            raise InputError(f"{kind} at bus {bus!r} needs its `phase`")
        if exact or (len(there) == 1 and not circuit):
            return (exact or there)[0]
        place = f"bus {bus!r}" + (f" towards {to_bus!r}" if to_bus else "")
        if there:
            raise InputError(
                f"{kind} at {place} needs one of the circuits " + ", ".join(p.circuit or "''" for p in there)
            )
        buses = dict.fromkeys(point.bus for point in self._known)
        for name in (bus, to_bus or bus):
            if name not in buses and not self._has_phases:
                raise InputError(unknown("bus", name, buses))
        hint = (
            "; it needs the bus's base_kv"
            if kind is Kind.I_FLOW and to_bus and (Kind.P_FLOW, bus, to_bus) in self._by_place
            else ""
        )
        raise InputError(f"the case has no place for {kind} at {place}{hint}")

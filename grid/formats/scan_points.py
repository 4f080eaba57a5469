"""Finds the point that a row of a scan file stands for: by the case's name, by the user's own label, or by place."""

from __future__ import annotations

from collections.abc import Container
from typing import NamedTuple

from ..errors import InputError, unknown_name_message
from ..feeder.metering import Metering
from ..names import comparable_name
from ..telemetry.kinds import Kind
from ..telemetry.points import Point, Points
from .table import unescape_formula

_MAX_METERS_AT_A_PLACE = 100
_PHASE_NUMBERS = {"a": "1", "b": "2", "c": "3"} | {digit: digit for digit in "123"}


class _PointCells(NamedTuple):
    """The cells of a row that say which point it is, in the order of the file's columns."""

    label: str
    kind: str
    bus: str
    to_bus: str
    circuit: str
    phase: str


class PointResolver:
    """Collects in `points` those that a scan file mentions, in the order of their first mention.

    With `feeder_metering`, a reading may be at any node or branch of a feeder, and not only at the `known` points.
    """

    def __init__(self, known: Points, feeder_metering: Metering | None) -> None:
        self.points: list[Point] = []
        self._known = known
        self._feeder_metering = feeder_metering
        self._has_phases = feeder_metering is not None or any(point.phase for point in known)
        self._index_by_name: dict[str, int] = {}
        self._point_by_cells: dict[tuple[str, ...], Point] = {}
        self._known_by_lower_name = {point.name.lower(): point for point in known}
        self._known_by_place: dict[tuple[str, ...], list[Point]] = {}
        for point in known:
            self._known_by_place.setdefault((point.kind, point.bus.lower(), point.to_bus.lower()), []).append(point)

    def index_of(self, cells: tuple[str, ...], in_this_scan: Container[int]) -> int:
        """Return the index in `points` for a row's point, kind, bus, to_bus, circuit and phase.

        `in_this_scan` has the indices that already have a reading. A second reading of one place in a scan, with no
        label, is taken for a second meter, and named `name#2`.
        """
        if cells not in self._point_by_cells:
            self._point_by_cells[cells] = self._identify(_PointCells(*map(unescape_formula, cells)))
        first_meter = self._point_by_cells[cells]
        label = cells[0]
        point = first_meter
        meter_count = 1
        index = self._index_by_name.setdefault(point.name, len(self.points))
        while index in in_this_scan:
            meter_count += 1
            if label or not point.sigma or meter_count > _MAX_METERS_AT_A_PLACE:
                raise InputError(f"{first_meter.name} has a second reading at this t")
            point = first_meter._replace(name=f"{first_meter.name}#{meter_count}")
            index = self._index_by_name.setdefault(point.name, len(self.points))
        if index == len(self.points):
            self.points.append(point)
        elif (self.points[index].kind, self.points[index].element) != (point.kind, point.element):
            raise InputError(f"the label {point.name!r} stands for another place above")
        return index

    def _identify(self, cells: _PointCells) -> Point:
        if cells.phase and not self._has_phases:
            raise InputError("this case is balanced, so `phase` must be empty")
        phase = _PHASE_NUMBERS.get(comparable_name(cells.phase), cells.phase)
        if phase not in ("", "1", "2", "3"):
            raise InputError(f"a phase is 1, 2 or 3, or a, b or c; not {cells.phase!r}")
        if point := self._find_by_name(cells.label):
            _check_cells_agree(cells._replace(phase=phase), point)
            return point
        if not cells.kind:
            if not cells.label:
                raise InputError("a row needs a `point`, or a `kind` and its place")
            self._known.find(cells.label)  # raises the error that suggests a similar name
        if cells.kind.lower() not in set(Kind):
            raise InputError(unknown_name_message("kind", cells.kind, Kind))
        place = Kind(cells.kind.lower()), cells.bus, cells.to_bus, cells.circuit, int(phase) if phase else None
        point = self._feeder_metering.at(*place) if self._feeder_metering else None
        if point is None:
            point = self._find_by_place(*place)
        return point._replace(name=cells.label or point.name)

    def _find_by_name(self, name: str) -> Point | None:
        if name in self._known.position:
            return self._known[self._known.position[name]]
        point = self._known_by_lower_name.get(name.lower())
        if point is None and self._feeder_metering:
            return self._feeder_metering.named(name)
        return point

    def _find_by_place(self, kind: Kind, bus: str, to_bus: str, circuit: str, phase: int | None) -> Point:
        candidates = self._known_by_place.get((kind, bus.lower(), to_bus.lower()))
        if not candidates:
            candidates = self._known_by_place.get((kind, comparable_name(bus), comparable_name(to_bus)), [])
        # Buses may differ only in letter case, and then the exact spelling wins.
        candidates = [point for point in candidates if (point.bus, point.to_bus) == (bus, to_bus)] or candidates
        candidates = [point for point in candidates if None in (phase, point.phase) or point.phase == phase]
        on_circuit = [
            point for point in candidates if point.circuit.lower() in (circuit.lower(), comparable_name(circuit))
        ]
        if len(on_circuit) > 1 and on_circuit[0].phase:
            raise InputError(f"{kind} at bus {bus!r} needs its `phase`")
        if on_circuit:
            return on_circuit[0]
        if len(candidates) == 1 and not circuit:
            return candidates[0]
        raise InputError(self._explain_no_match(kind, bus, to_bus, candidates))

    def _explain_no_match(self, kind: Kind, bus: str, to_bus: str, candidates: list[Point]) -> str:
        place = f"bus {bus!r} towards {to_bus!r}" if to_bus else f"bus {bus!r}"
        if candidates:
            circuits = ", ".join(point.circuit or "''" for point in candidates)
            return f"{kind} at {place} needs one of the circuits {circuits}"
        buses = dict.fromkeys(point.bus for point in self._known)
        for name in (bus, to_bus or bus):
            if name not in buses and not self._has_phases:
                return unknown_name_message("bus", name, buses)
        cause = f"the case has no place for {kind} at {place}"
        if kind is Kind.I_FLOW and to_bus and (Kind.P_FLOW, bus, to_bus) in self._known_by_place:
            cause += "; it needs the bus's base_kv"
        return cause


def _check_cells_agree(cells: _PointCells, point: Point) -> None:
    """Refuse a row that names a point, and gives another kind or place than that point has."""
    for column, given, actual in (
        ("kind", cells.kind, point.kind),
        ("bus", cells.bus, point.bus),
        ("to_bus", cells.to_bus, point.to_bus),
        ("circuit", cells.circuit, point.circuit),
        ("phase", cells.phase, str(point.phase or "")),
    ):
        if given and actual and actual.lower() not in (given.lower(), comparable_name(given)):
            raise InputError(f"{point.name} has {column} {actual}, but this row says {given}")

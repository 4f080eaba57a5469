"""Binds points to a model by name, so that a list of points made from one case can be used with another.

`Point.element` is a position in the arrays of one model. The same case with its records in another order has other
positions, so the name is all that two models share.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..controllers import Controllers
from ..errors import InputError
from ..feeder.metering import Metering
from ..feeder.model import Feeder
from ..model import Grid
from .kinds import AT_ENDS, AT_NODES, KINDS, Kind
from .metering import make_points
from .points import UNBOUND, Point, Points
from .scans import Quality, Scan

_Place = tuple[Kind, str, str, str, int | None]


def bind_points(model: Grid | Feeder, points: Points) -> Points:
    """Return the same points in the same order, each with the `element` that its name has in this model.

    A point under a label of the user's own, such as a second meter, is found by its kind and place instead. A point
    that the model lacks gets the element `UNBOUND`. If no element changes, the result is `points` itself.
    """
    if points.is_bound_to(model):
        return points
    index = _FeederIndex(model) if isinstance(model, Feeder) else _GridIndex(model)
    elements = [index.by_name(point) for point in points]
    if UNBOUND in elements:
        elements = _with_labelled_points(index, points, elements)
    if elements != points.element.tolist():
        points = Points(point._replace(element=element) for point, element in zip(points, elements, strict=True))
    points.mark_bound_to(model)
    return points


class ScanBinder:
    """Gives each scan the points of one model. It binds once for each list of points, and not once a scan."""

    def __init__(self, model: Grid | Feeder) -> None:
        self._model = model
        self._given_and_bound: tuple[Points, Points] | None = None

    def bind(self, scan: Scan) -> Scan:
        """Return the scan with bound points, and with the readings of unbound points flagged as missing.

        A measured point that the model lacks is an `InputError`, unless the caller has already marked it `UNBOUND`.
        """
        if self._given_and_bound is None or self._given_and_bound[0] is not scan.points:
            bound = bind_points(self._model, scan.points)
            _refuse_lost_measurements(scan.points, bound)
            self._given_and_bound = scan.points, bound
        bound = self._given_and_bound[1]
        if len(bound.unbound):
            quality = scan.quality.copy()
            quality[bound.unbound] = Quality.MISSING.value
            return replace(scan, points=bound, quality=quality)
        if bound is scan.points:
            return scan
        return replace(scan, points=bound)


def _refuse_lost_measurements(given: Points, bound: Points) -> None:
    for row in bound.unbound.tolist():
        point = given[row]
        if point.element != UNBOUND and KINDS[point.kind].measured:
            raise InputError(f"the scan is of another case: this one has no such point as {point.name}")


def _with_labelled_points(index: _GridIndex | _FeederIndex, points: Points, by_name: list[int]) -> list[int]:
    """Return the elements, with those that no name gave looked up by place."""
    named_switches = {element for point, element in zip(points, by_name, strict=True) if point.kind is Kind.STATUS}
    elements = list(by_name)
    for row, point in enumerate(points):
        if by_name[row] != UNBOUND:
            continue
        candidates = index.by_place(point)
        if point.name.startswith(f"{Kind.STATUS}:"):
            # The switches of one bay share a place. One that the model lacks must not be taken for its neighbour.
            candidates = [element for element in candidates if element not in named_switches]
        if len(candidates) == 1:
            elements[row] = candidates[0]
        elif point.element in candidates:
            elements[row] = point.element
    return elements


def _place(point: Point) -> _Place:
    return point.kind, point.bus, point.to_bus, point.circuit, point.phase


def _elements_by_place(points: Points) -> dict[_Place, list[int]]:
    elements: dict[_Place, list[int]] = {}
    for point in points:
        elements.setdefault(_place(point), []).append(point.element)
    return elements


def _numbered(names: Iterable[str], first: int = 0) -> dict[str, int]:
    return {name: number for number, name in enumerate(names, first)}


class _GridIndex:
    """Finds the elements of a balanced grid, wherever a meter could stand and not only where the case has one."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._tables: dict[Kind, Mapping[str, int]] = {}

    def by_name(self, point: Point) -> int:
        """Return the element that the point's name stands for, or `UNBOUND`."""
        prefix, _, element_name = point.name.partition(":")
        if prefix != point.kind:
            return UNBOUND
        if point.kind not in self._tables:
            self._tables[point.kind] = self._table(point.kind)
        return self._tables[point.kind].get(element_name, UNBOUND)

    def by_place(self, point: Point) -> list[int]:
        """Return the elements of the point's kind that are at its place."""
        if point.kind is Kind.FREQUENCY and point.bus in self._grid.buses.position:
            # Which bus of a substation has the frequency meter depends on the order of the buses.
            return [self._grid.buses.position[point.bus]]
        return self._places.get(_place(point), [])

    @cached_property
    def _places(self) -> dict[_Place, list[int]]:
        return _elements_by_place(make_points(self._grid, pmus_everywhere=True, ieds=True))

    def _table(self, kind: Kind) -> Mapping[str, int]:
        """Return the elements that points of this kind can have, by the part of the name after the kind."""
        grid = self._grid
        dc = grid.dc
        line_count = len(grid.network.lines)
        transformers = grid.ends[line_count : len(grid.branches)]
        match kind:
            case Kind.V | Kind.V_ANGLE:
                return {**grid.yards.busbars, **grid.buses.position}
            case Kind.P_INJ | Kind.Q_INJ | Kind.FREQUENCY:
                return grid.buses.position
            case Kind.P_FLOW | Kind.Q_FLOW:
                return grid.ends.position
            case Kind.I_FLOW | Kind.I_REAL | Kind.I_IMAG:
                # Amperes mean nothing at a bus without a base voltage.
                return {grid.ends[end]: end for end in np.flatnonzero(grid.base_kv[grid.end_bus] > 0).tolist()}
            case Kind.STATUS:
                return grid.switches.position
            case Kind.TAP:
                return _numbered(transformers, first=line_count)
            case Kind.SHIFT:
                return _numbered(transformers, first=len(grid.branches) + line_count)
            case Kind.SHUNT:
                return _numbered(grid.shunts.names, first=len(grid.ends))
            case Kind.DC_VOLTAGE:
                return _numbered(dc.nodes)
            case Kind.DC_ELECTRODE_CURRENT:
                return _numbered(dc.nodes[node] for node in dc.electrode_node)
            case Kind.DC_LINE_CURRENT:
                near_nodes = [dc.nodes[node] for node in (*dc.line_from, *dc.line_to)]
                far_nodes = [dc.nodes[node] for node in (*dc.line_to, *dc.line_from)]
                ends = zip(near_nodes, far_nodes, dc.line_circuit * 2, strict=True)
                return _numbered(f"{near}-{far}:{circuit}" for near, far, circuit in ends)
            case Kind.CONVERTER_CURRENT | Kind.CONVERTER_P | Kind.CONVERTER_Q | Kind.CONVERTER_ANGLE:
                return _numbered(dc.converters)
            case Kind.CONVERTER_TAP | Kind.FIRING | Kind.P_ORDER | Kind.I_ORDER:
                return _numbered(dc.converters)
            case Kind.P_SET | Kind.V_SET | Kind.SPEED | Kind.FIELD | Kind.TURBINE | Kind.STABILISER:
                return grid.generators.names.position
            case Kind.AUTO:
                return _numbered(controller.label for controller in Controllers.of(grid))
            case Kind.TRIP:
                return _numbered(relay.name for relay in Controllers.of(grid).relays)
            case _:
                return {}


class _FeederIndex:
    """Finds the elements of a feeder: its own points, any position, and a reading at any node or branch end."""

    def __init__(self, feeder: Feeder) -> None:
        self._feeder = feeder
        self._metering = Metering(feeder)

    def by_name(self, point: Point) -> int:
        """Return the element that the point's name stands for, or `UNBOUND`."""
        prefix, _, element_name = point.name.partition(":")
        if prefix != point.kind:
            return UNBOUND
        if point.kind in (Kind.STATUS, Kind.TAP):
            return self._settings.get(point.name, UNBOUND)
        if point.kind in (Kind.V, Kind.P_INJ, Kind.Q_INJ):
            return self._nodes.get(element_name, UNBOUND)
        if point.kind in AT_NODES or point.kind in AT_ENDS:
            try:
                found = self._metering.named(point.name)
            except InputError:
                return UNBOUND
            # The name of a flow leaves out its bus if that is the branch's first, which may differ between models.
            return found.element if found is not None and found.bus == point.bus else UNBOUND
        own = self._metering.points
        return own[own.position[point.name]].element if point.name in own.position else UNBOUND

    def by_place(self, point: Point) -> list[int]:
        """Return the elements of the point's kind that are at its place."""
        try:
            found = self._metering.at(*_place(point))
        except InputError:
            return []
        if found is not None:
            return [found.element]
        return self._places.get(_place(point), [])

    @cached_property
    def _nodes(self) -> dict[str, int]:
        return _numbered(self._feeder.voltage_names)

    @cached_property
    def _settings(self) -> dict[str, int]:
        return _numbered(self._feeder.setting_name(setting) for setting in range(len(self._feeder.settings)))

    @cached_property
    def _places(self) -> dict[_Place, list[int]]:
        return _elements_by_place(self._metering.points)

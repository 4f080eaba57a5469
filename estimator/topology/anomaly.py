"""The first stage: the buses around the largest residual of the bus-branch model."""

from __future__ import annotations

import numpy as np

from ...grid.arrays import Bools, Floats, Ints, components
from ...grid.model import Grid
from ...grid.telemetry.kinds import Kind
from ...grid.telemetry.substations import substations
from ..solver.model import MeasurementModel

# The sections that a zone may have, at the first try and at the second.
MOST_SECTIONS = (70, 160)
# A neighbour is in the zone if it has this share of the largest residual.
TROUBLED_SHARE = 0.4


class Zoning:
    """Buses that breakers join are a site, and go into a zone together."""

    def __init__(self, grid: Grid) -> None:
        self._grid, bus = grid, grid.yards.section_bus
        self._site = components(len(grid.buses), bus[grid.yards.from_section], bus[grid.yards.to_section])
        self._sections = np.bincount(self._site[bus])
        self._station = np.unique(substations(grid)[0], return_inverse=True)[1]

    def around(self, model: MeasurementModel, size: Floats, row: int, needed: Ints, wide: bool) -> Bools:
        """The `needed` buses and this row's own; their troubled neighbours; their substations; and if `wide`, more."""
        grid, trouble, inside = self._grid, np.zeros(len(self._site)), np.zeros(len(self._site), np.bool_)
        loud = np.flatnonzero((size > 3) & (model.row_bus >= 0))
        np.maximum.at(trouble, model.row_bus[loud], size[loud])
        room = MOST_SECTIONS[wide]

        def take(buses: Bools, anyway: bool = False) -> None:
            nonlocal room
            wanted = np.flatnonzero(buses & ~inside)
            for site in dict.fromkeys(self._site[wanted[np.argsort(-trouble[wanted], kind="stable")]].tolist()):
                if anyway or self._sections[site] <= room:
                    inside[self._site == site], room = True, room - self._sections[site]

        def neighbours() -> Bools:
            return np.bincount(grid.far_bus[inside[grid.end_bus]], minlength=len(inside)) > 0

        own = [model.row_bus[row], *([grid.far_bus[model.row_end[row]]] if model.row_end[row] >= 0 else [])]
        take(np.isin(np.arange(len(inside)), np.r_[own, needed]), anyway=True)
        take(neighbours() & (trouble > TROUBLED_SHARE * size[row]))
        take(np.isin(self._station, self._station[inside]))
        for _ in range(3 * wide):
            take(neighbours())
        return inside


def dead_border(model: MeasurementModel, row: int) -> Ints:
    """If this row is at a bus that the model has dead, the open breakers between its island and a live one."""
    topology, yards, bus = model.topology, model.grid.yards, model.row_bus[row]
    node = topology.end_node[model.row_end[row]] if model.row_end[row] >= 0 else topology.bus_node[bus]
    if row < len(model.points) and model.points[row].kind in (Kind.V, Kind.FREQUENCY):
        node = topology.section_node[model.points.element[row]]
    sides = topology.section_node[[yards.from_section, yards.to_section]]
    touching = (topology.island[sides] == topology.island[node]).any(0) & topology.live[sides].any(0)
    return np.flatnonzero(touching & ~topology.live[node])

"""The first stage of topology error identification: the buses around the largest residual of the bus-branch model."""

from __future__ import annotations

import numpy as np

from ...grid.arrays import Bools, Floats, Ints, components
from ...grid.model import Grid
from ...grid.telemetry.kinds import Kind
from ...grid.telemetry.substations import substations
from ..solver.model import MeasurementModel

# The bus sections that a zone may have at the first try, and when it is drawn wide.
MAX_SECTIONS = 70
MAX_SECTIONS_IF_WIDE = 160
# A wide zone takes in so many more rings of neighbours.
WIDE_RINGS = 3
# A normalised residual up to this size is taken for noise.
NOISE_RESIDUAL = 3
# A neighbour is in the zone if it has this share of the largest residual.
NEIGHBOUR_SHARE = 0.4


class ZoneSelector:
    """Chooses the buses of an anomaly zone. Buses that breakers join form a site, and go into a zone together."""

    def __init__(self, grid: Grid) -> None:
        yards = grid.yards
        section_bus = yards.section_bus
        self._grid = grid
        self._site = components(len(grid.buses), section_bus[yards.from_section], section_bus[yards.to_section])
        self._sections_in_site = np.bincount(self._site[section_bus])
        self._substation = np.unique(substations(grid)[0], return_inverse=True)[1]

    def select(self, model: MeasurementModel, residual: Floats, row: int, needed_buses: Ints, *, wide: bool) -> Bools:
        """Return which buses are in the zone around this row, given the size of each row's normalised residual.

        The row's own buses and the `needed_buses` always are. While there is room, so are their neighbours with large
        residuals, then the rest of their substations, and then, if the zone is `wide`, further neighbours.
        """
        grid = self._grid
        bus_count = len(grid.buses)
        large = np.flatnonzero((residual > NOISE_RESIDUAL) & (model.row_bus >= 0))
        bus_residual = np.zeros(bus_count)
        np.maximum.at(bus_residual, model.row_bus[large], residual[large])
        inside = np.zeros(bus_count, np.bool_)
        sections_left = MAX_SECTIONS_IF_WIDE if wide else MAX_SECTIONS

        def add_sites(buses: Bools, beyond_limit: bool = False) -> None:
            """Add the sites of these buses that fit, those with the largest residuals first."""
            nonlocal sections_left
            wanted = np.flatnonzero(buses & ~inside)
            wanted = wanted[np.argsort(-bus_residual[wanted], kind="stable")]
            for site in dict.fromkeys(self._site[wanted].tolist()):
                if beyond_limit or self._sections_in_site[site] <= sections_left:
                    inside[self._site == site] = True
                    sections_left -= self._sections_in_site[site]

        def neighbours() -> Bools:
            return np.bincount(grid.far_bus[inside[grid.end_bus]], minlength=bus_count) > 0

        row_buses = [model.row_bus[row]]
        if model.row_end[row] >= 0:
            row_buses.append(grid.far_bus[model.row_end[row]])
        add_sites(np.isin(np.arange(bus_count), np.r_[row_buses, needed_buses]), beyond_limit=True)
        add_sites(neighbours() & (bus_residual > NEIGHBOUR_SHARE * residual[row]))
        add_sites(np.isin(self._substation, self._substation[inside]))
        if wide:
            for _ in range(WIDE_RINGS):
                add_sites(neighbours())
        return inside


def dead_island_border(model: MeasurementModel, row: int) -> Ints:
    """Return the open breakers between this row's island and a live one, if the model has the row's island dead."""
    topology = model.topology
    yards = model.grid.yards
    if row < len(model.points) and model.points[row].kind in (Kind.V, Kind.FREQUENCY):
        node = topology.section_node[model.points.element[row]]
    elif model.row_end[row] >= 0:
        node = topology.end_node[model.row_end[row]]
    else:
        node = topology.bus_node[model.row_bus[row]]
    side_nodes = topology.section_node[[yards.from_section, yards.to_section]]
    on_border = (topology.island[side_nodes] == topology.island[node]).any(0) & topology.live[side_nodes].any(0)
    return np.flatnonzero(on_border & ~topology.live[node])

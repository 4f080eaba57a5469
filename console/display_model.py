"""The display model of a balanced grid: the names, positions and ratings that the pages need.

It holds nothing of the plant's state or of the scenario.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..grid.arrays import Ints, ints
from ..grid.model import Equipment, Grid
from ..grid.records.network import Converter
from ..grid.telemetry.points import Points
from ..grid.telemetry.substations import substations
from ..monitor.limits import FREQUENCY_BAND_HZ
from .layout.one_line import one_line
from .layout.overview import place_stations


class DisplayModel:
    """Describes a balanced grid to the pages. `stations` gives the index of each station by its name.

    Elements refer to each other by index, and a point refers to its element as `Point.element` does.
    """

    def __init__(self, grid: Grid, points: Points) -> None:
        self._grid = grid
        self._points = points
        bus_stations, dc_node_stations = substations(grid)
        self.stations = {name: k for k, name in enumerate(dict.fromkeys((*bus_stations, *dc_node_stations)))}
        self._bus_station = ints(self.stations[name] for name in bus_stations)
        self._dc_node_station = ints(self.stations[name] for name in dc_node_stations)

    def one_line(self, station: int) -> dict[str, Any] | None:
        """Return a station's one-line diagram, or None if it has only DC nodes."""
        buses = np.flatnonzero(self._bus_station == station).tolist()
        return one_line(self._grid, buses) if buses else None

    @cached_property
    def model(self) -> dict[str, Any]:
        """The model as JSON, which `static/grid.js` reads."""
        grid = self._grid
        yards = grid.yards
        dc = grid.dc
        section_names = {section: name for name, section in yards.stated_sections.position.items()}
        section_names |= {section: name for name, section in yards.busbars.items()}
        return {
            "stations": self._stations(),
            "buses": self._buses(),
            "bands": {"hz": FREQUENCY_BAND_HZ},
            "section_bus": yards.section_bus.tolist(),
            "section_names": {str(k): name for k, name in section_names.items() if k >= len(grid.buses)},
            "terminal_section": yards.terminal_section.tolist(),
            "branches": self._branches(),
            "equipment": self._equipment(),
            "switches": grid.switches,
            "breaker_sections": [yards.from_section.tolist(), yards.to_section.tolist()],
            "dc_nodes": [
                {"id": name, "kv": kv, "station": station}
                for name, kv, station in zip(dc.nodes, dc.base_kv.tolist(), self._dc_node_station.tolist(), strict=True)
            ],
            "dc_lines": [
                {"name": name, "from": from_node, "to": to_node}
                for name, from_node, to_node in zip(dc.lines, dc.line_from.tolist(), dc.line_to.tolist(), strict=True)
            ],
            "electrodes": dc.electrode_node.tolist(),
            "links": [(k, int(other)) for k, other in enumerate(grid.other_end) if other > k],
            "points": point_rows(self._points, self.stations),
        }

    def _stations(self) -> list[dict[str, Any]]:
        """Return each station's name and its place on the overview. It is `placed` if the case gives its position."""
        network = self._grid.network
        positions = np.full((len(self.stations), 2), np.nan)
        names = dict.fromkeys(self.stations, "")
        for bus, station in zip(network.buses, self._bus_station.tolist(), strict=True):
            if bus.position:
                positions[station] = bus.position
            if bus.id in names and self.stations[bus.id] == station:
                names[bus.id] = bus.name
        for substation in network.substations:
            if substation.id in self.stations:
                names[substation.id] = substation.name
                if substation.position:
                    positions[self.stations[substation.id]] = substation.position
        places = np.round(place_stations(len(self.stations), self._connected_stations(), positions), 3).tolist()
        has_position = (~np.isnan(positions[:, 0])).tolist()
        return [
            {"id": station_id, "name": name or station_id, "x": x, "y": y, "placed": is_placed}
            for (station_id, name), (x, y), is_placed in zip(names.items(), places, has_position, strict=True)
        ]

    def _connected_stations(self) -> Ints:
        """Return the stations at the two ends of every branch, DC line, link between injections, and breaker."""
        grid = self._grid
        injection_station = self._bus_station[grid.injections.bus]
        pairs: Ints = np.r_[
            np.c_[self._bus_station[grid.from_bus], self._bus_station[grid.to_bus]],
            np.c_[self._dc_node_station[grid.dc.line_from], self._dc_node_station[grid.dc.line_to]],
            np.c_[injection_station, injection_station[grid.other_end]],
            self._bus_station[grid.yards.section_bus[np.c_[grid.yards.from_section, grid.yards.to_section]]],
        ]
        return pairs

    def _buses(self) -> list[dict[str, Any]]:
        grid = self._grid
        buses = zip(grid.network.buses, self._bus_station.tolist(), grid.nominal_hz.tolist(), strict=True)
        return [
            {
                "id": bus.id,
                "name": bus.name,
                "kv": bus.base_kv,
                "station": station,
                "hz": nominal_hz,
                "low": bus.v_min_pu,
                "high": bus.v_max_pu,
                "internal": bus.internal,
            }
            for bus, station, nominal_hz in buses
        ]

    def _branches(self) -> list[dict[str, Any]]:
        grid = self._grid
        return [
            {
                "name": grid.ends[k],
                "far_name": grid.ends[k + len(grid.branches)],
                "circuit": grid.circuit[k],
                "from": int(grid.from_bus[k]),
                "to": int(grid.to_bus[k]),
                "mva": branch.rating_mva,
                "transformer": k >= len(grid.network.lines),
            }
            for k, branch in enumerate(grid.branches)
        ]

    def _equipment(self) -> list[dict[str, Any]]:
        """Return the equipment of all kinds, in the order of the terminals that follow the branch ends."""
        grid = self._grid
        network = grid.network
        generators = [{"mva": generator.rating_mva} for generator in network.generators]
        shunts = [_shunt_details(shunt.q_mvar, shunt.levels_mvar) for shunt in network.shunts]
        return [
            *_equipment_of_kind("generator", grid.generators, generators),
            *_equipment_of_kind("injection", grid.injections, [{}] * len(network.injections)),
            *_equipment_of_kind("load", grid.loads, [{}] * len(network.loads)),
            *_equipment_of_kind("shunt", grid.shunts, shunts),
            *_equipment_of_kind("converter", grid.converters, self._converter_details()),
        ]

    def _converter_details(self) -> list[dict[str, Any]]:
        dc = self._grid.dc
        return [
            {
                "mode": converter.mode,
                "polarity": converter.polarity,
                "pole": int(dc.pole_node[k]),
                "neutral": int(dc.neutral_node[k]),
                "rated_a": converter.rated_a,
                "least_deg": float(np.degrees(dc.angle_min_rad[k])),
                "holds": _controlled_quantity(converter),
            }
            for k, converter in enumerate(self._grid.network.converters)
        ]


def point_rows(points: Points, rtu_index: dict[str, int]) -> list[tuple[Any, ...]]:
    """Return a row for each point, as `setPoints` in `static/grid.js` reads it."""
    return [
        (point.name, point.kind, point.element, rtu_index[point.rtu], point.sigma, point.base_kv, point.accepts)
        for point in points
    ]


def _equipment_of_kind(kind: str, group: Equipment, details: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    members = zip(group.names, group.bus.tolist(), details, strict=True)
    return [{"kind": kind, "k": k, "name": name, "bus": bus, **detail} for k, (name, bus, detail) in enumerate(members)]


def _shunt_details(q_mvar: float, levels_mvar: list[float]) -> dict[str, Any]:
    """Return a shunt's size and whether it is a reactor. One that stands at zero is judged by its range."""
    return {"mvar": q_mvar, "reactor": (q_mvar or levels_mvar[0] + levels_mvar[-1]) < 0}


def _controlled_quantity(converter: Converter) -> str:
    set_points = {"power": converter.p_mw, "current": converter.current_a, "voltage": converter.vd_kv}
    return next((quantity for quantity, value in set_points.items() if value is not None), "angle")

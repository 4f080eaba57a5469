"""The grid as the pages need it: names, places and ratings. It holds nothing of the plant's state or the scenario."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..grid.arrays import ints
from ..grid.model import Equipment, Grid
from ..grid.records.network import Converter
from ..grid.telemetry.kinds import UNITS
from ..grid.telemetry.points import Points
from ..grid.telemetry.substations import substations
from ..monitor.limits import FREQUENCY_BAND_HZ
from .layout.one_line import one_line
from .layout.overview import place


class DisplayModel:
    """Elements refer to each other by position, and a point to its element as `Point.element` does."""

    def __init__(self, grid: Grid, points: Points) -> None:
        self._grid, self._points = grid, points
        of_bus, of_node = substations(grid)
        self.stations = {name: k for k, name in enumerate(dict.fromkeys((*of_bus, *of_node)))}
        self._of_bus, self._of_node = (ints(self.stations[name] for name in names) for names in (of_bus, of_node))

    def one_line(self, station: int) -> dict[str, Any] | None:
        """None for a station that has only DC nodes."""
        buses = np.flatnonzero(self._of_bus == station).tolist()
        return one_line(self._grid, buses) if buses else None

    @cached_property
    def model(self) -> dict[str, Any]:
        grid, network, yards, dc = self._grid, self._grid.network, self._grid.yards, self._grid.dc
        buses = zip(network.buses, self._of_bus.tolist(), grid.nominal_hz.tolist(), strict=True)
        bar_names = {section: name for name, section in yards.stated_sections.position.items()} | {
            section: name for name, section in yards.busbars.items()
        }
        return {
            "stations": self._stations(),
            "buses": [
                {"id": b.id, "name": b.name, "kv": b.base_kv, "station": station, "hz": hz}
                | {"low": b.v_min_pu, "high": b.v_max_pu, "internal": b.internal}
                for b, station, hz in buses
            ],
            "bands": {"hz": FREQUENCY_BAND_HZ},
            "section_bus": yards.section_bus.tolist(),
            "section_names": {str(k): name for k, name in bar_names.items() if k >= len(grid.buses)},
            "terminal_section": yards.terminal_section.tolist(),
            "branches": [
                {"name": grid.ends[k], "far_name": grid.ends[k + len(grid.branches)], "circuit": grid.circuit[k]}
                | {"from": int(grid.from_bus[k]), "to": int(grid.to_bus[k]), "mva": branch.rating_mva}
                | {"transformer": k >= len(network.lines)}
                for k, branch in enumerate(grid.branches)
            ],
            "equipment": [
                *_equipment("generator", grid.generators, [{"mva": g.rating_mva} for g in network.generators]),
                *_equipment("injection", grid.injections, [{}] * len(network.injections)),
                *_equipment("load", grid.loads, [{}] * len(network.loads)),
                *_equipment("shunt", grid.shunts, [_shunt(s.q_mvar, s.levels_mvar) for s in network.shunts]),
                *_equipment("converter", grid.converters, self._converters()),
            ],
            "switches": grid.switches,
            "breaker_sections": [yards.from_section.tolist(), yards.to_section.tolist()],
            "dc_nodes": [
                {"id": name, "kv": kv, "station": station}
                for name, kv, station in zip(dc.nodes, dc.base_kv.tolist(), self._of_node.tolist(), strict=True)
            ],
            "dc_lines": [
                {"name": name, "from": a, "to": b}
                for name, a, b in zip(dc.lines, dc.line_from.tolist(), dc.line_to.tolist(), strict=True)
            ],
            "electrodes": dc.electrode_node.tolist(),
            "links": [(k, int(other)) for k, other in enumerate(grid.other_end) if other > k],
            "units": UNITS,
            "points": [
                (p.name, p.kind, p.element, self.stations[p.rtu], p.sigma, p.base_kv, p.accepts) for p in self._points
            ],
        }

    def _stations(self) -> list[dict[str, Any]]:
        grid, network, dc, count = self._grid, self._grid.network, self._grid.dc, len(self.stations)
        ends = self._of_bus[grid.injections.bus]
        pairs = np.r_[
            np.c_[self._of_bus[grid.from_bus], self._of_bus[grid.to_bus]],
            np.c_[self._of_node[dc.line_from], self._of_node[dc.line_to]],
            np.c_[ends, ends[grid.other_end]],
            self._of_bus[grid.yards.section_bus[np.c_[grid.yards.from_section, grid.yards.to_section]]],
        ]
        given, names = np.full((count, 2), np.nan), dict.fromkeys(self.stations, "")
        for bus, station in zip(network.buses, self._of_bus.tolist(), strict=True):
            given[station] = bus.position or given[station]
            if bus.id in names and self.stations[bus.id] == station:
                names[bus.id] = bus.name
        for stated in (each for each in network.substations if each.id in self.stations):
            names[stated.id], k = stated.name, self.stations[stated.id]
            given[k] = stated.position or given[k]
        spots = np.round(place(count, pairs, given), 3).tolist()
        stations = [
            {"id": key, "name": names[key] or key, "x": x, "y": y} for key, (x, y) in zip(names, spots, strict=True)
        ]
        return [
            station | {"placed": bool(is_given)}
            for station, is_given in zip(stations, ~np.isnan(given[:, 0]), strict=True)
        ]

    def _converters(self) -> list[dict[str, Any]]:
        dc = self._grid.dc
        return [
            {"mode": c.mode, "polarity": c.polarity, "pole": int(dc.pole_node[k]), "neutral": int(dc.neutral_node[k])}
            | {"rated_a": c.rated_a, "least_deg": float(np.degrees(dc.angle_min[k])), "holds": _holds(c)}
            for k, c in enumerate(self._grid.network.converters)
        ]


def _equipment(kind: str, group: Equipment, more: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """All kinds together are in the order of the terminals that follow the branch ends."""
    own = zip(group.names, group.bus.tolist(), more, strict=True)
    return [{"kind": kind, "k": k, "name": name, "bus": bus, **extra} for k, (name, bus, extra) in enumerate(own)]


def _shunt(q_mvar: float, levels: list[float]) -> dict[str, Any]:
    return {"mvar": q_mvar, "reactor": (q_mvar or levels[0] + levels[-1]) < 0}


def _holds(converter: Converter) -> str:
    held = {"power": converter.p_mw, "current": converter.current_a, "voltage": converter.vd_kv}
    return next((what for what, value in held.items() if value is not None), "angle")

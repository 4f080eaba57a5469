"""The interface between the two areas of a transfer: what crosses it, and which generators are redispatched."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ...grid.arrays import Bools, Floats, bools
from ...grid.errors import list_some, located, unknown_name_message
from ...grid.model import Grid
from ...grid.state import GridState

# Where the settings are in the case, for error messages.
_PATH = ("security", "transfer")
_USABLE_RATING_SHARE = 0.9


class Boundary:
    """The interface between the sending and the receiving area.

    The transfer is the sum of the weights `ends`, `converters` and `injections` times the MW that each of those takes.
    `moving` selects the generators that are redispatched, and `exporting` those in the sending area.
    """

    def __init__(self, state: GridState) -> None:
        self._grid = grid = state.topology.grid
        settings = grid.network.security.transfer
        self._area = _areas(grid)
        self.from_area, self.to_area = self._resolve_areas(state)
        self.metered = settings.metered
        if settings.metered == "receiving":
            weights = self._weights(state, self.to_area, sign=-1)
        else:
            weights = self._weights(state, self.from_area, sign=1)
        self.ends, self.converters, self.injections = weights
        if not (self.ends.any() or self.converters.any() or self.injections.any()):
            raise grid.origin.error(_PATH, f"nothing joins area {self.from_area} to area {self.to_area}")
        generator_area = self._area[grid.generators.bus]
        self.exporting: Bools = generator_area == self.from_area
        self.moving: Bools = movable(state) & (
            self.exporting | (generator_area == self.to_area) | bool(settings.generators)
        )
        for area in (self.from_area, self.to_area):
            if not self.moving[generator_area == area].any():
                raise grid.origin.error(_PATH, f"area {area} has no generator that can be redispatched")

    def transfer_mw(self, state: GridState) -> float:
        return _weighted_flow_mw(state, self.ends, self.converters, self.injections)

    def flows(self) -> dict[str, float]:
        """Return the weight of each point in the transfer, or none if a static source carries a part of it."""
        grid = self._grid
        weights = {f"p_flow:{grid.ends[k]}": self.ends[k] for k in np.flatnonzero(self.ends)}
        weights |= {f"converter_p:{grid.dc.converters[k]}": self.converters[k] for k in np.flatnonzero(self.converters)}
        return {} if self.injections.any() else {name: float(weight) for name, weight in weights.items()}

    def _weights(self, state: GridState, area: str, sign: int) -> tuple[Floats, Floats, Floats]:
        """Return the weights of the branch ends, converters and injections through which power leaves an area."""
        grid = self._grid
        inside = self._area == area
        pole = state.topology.dc.pole
        at_converter = inside[grid.converters.bus]
        at_injection = inside[grid.injections.bus]
        return (
            sign * 1.0 * (inside[grid.end_bus] & ~inside[grid.far_bus]),
            sign * 1.0 * (at_converter & np.isin(pole, pole[~at_converter])),
            sign * 1.0 * (at_injection & ~at_injection[grid.other_end]),
        )

    def _resolve_areas(self, state: GridState) -> tuple[str, str]:
        """Return the sending and the receiving area.

        If the case has just two areas, one need not be named. If neither is, the one that exports is taken to send.
        """
        grid = self._grid
        areas = [area for area in dict.fromkeys(self._area.tolist()) if area]
        given = {key: getattr(grid.network.security.transfer, key) for key in ("from_area", "to_area")}
        if len(areas) < 2:
            raise grid.origin.error(_PATH, "a transfer needs two areas, and the buses of this case are not in two")
        by_name = {area.name.lower(): area.id for area in grid.network.areas if area.name}
        for key, name in given.items():
            if name is not None and name not in areas:
                given[key] = by_name.get(name.lower())
                if given[key] not in areas:
                    raise grid.origin.error((*_PATH, key), unknown_name_message("area", name, areas))
        sending, receiving = given.values()
        if sending is not None and sending == receiving:
            raise grid.origin.error(_PATH, "from_area and to_area are the same")
        if None in (sending, receiving) and len(areas) > 2:
            cause = f"give from_area and to_area (--from-area, --to-area); this case has {list_some(areas, 20)}"
            raise grid.origin.error(_PATH, cause)
        if len(areas) == 2:
            areas.sort(key=lambda area: -_weighted_flow_mw(state, *self._weights(state, area, sign=1)))
        sending = sending or next(area for area in areas if area != receiving)
        return sending, receiving or next(area for area in areas if area != sending)


def movable(state: GridState) -> Bools:
    """Select the generators in service that have a range of output, and that `transfer` lists if it lists any."""
    topology = state.topology
    grid = state.topology.grid
    min_mw, max_mw = ranges_mw(state)
    chosen = np.zeros(len(min_mw), np.bool_)
    listed = grid.network.security.transfer.generators
    for k, name in enumerate(listed):
        with located(grid.origin, *_PATH, "generators", k):
            chosen[grid.generators.names.find(name)] = True
    return np.asarray(
        (chosen | (not listed)) & topology.connected[grid.generators.terminals] & (max_mw > min_mw + 1e-3)
    )


def ranges_mw(state: GridState) -> tuple[Floats, Floats]:
    """Return each generator's lowest and highest output, widened to include its present output.

    Without `p_max_mw`, a machine that generates may go to 90 % of its rating.
    """
    grid = state.topology.grid
    units = grid.network.generators
    present_mw = state.generation.real * grid.base_mva
    generating = bools(unit.p_mw > 0 for unit in units) | (present_mw > 0.01 * grid.base_mva)
    min_mw = [unit.p_min_mw or 0.0 for unit in units]
    max_mw = []
    for unit, is_generating in zip(units, generating, strict=True):
        if unit.p_max_mw is not None:
            max_mw.append(unit.p_max_mw)
        elif is_generating:
            max_mw.append(_USABLE_RATING_SHARE * (unit.rating_mva or 0))
        else:
            max_mw.append(0.0)
    return np.minimum(min_mw, present_mw), np.maximum(max_mw, present_mw)


def _weighted_flow_mw(state: GridState, ends: Floats, converters: Floats, injections: Floats) -> float:
    """Return the weighted sum of the flows, in MW."""
    end_p = state.end_power.real
    return float(
        (ends @ end_p - injections @ state.injection.real) * state.topology.grid.base_mva + converters @ state.dc.p_mw
    )


def _areas(grid: Grid) -> NDArray[np.str_]:
    """Return the area of each bus. A star point without one takes that of one of its windings."""
    area = np.array([bus.area or "" for bus in grid.network.buses])
    lacking = np.flatnonzero(grid.internal[grid.end_bus] & (area[grid.end_bus] == ""))[::-1]
    area[grid.end_bus[lacking]] = area[grid.far_bus[lacking]]
    return area

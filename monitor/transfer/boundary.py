"""The two areas of a transfer: what crosses the border, and who is redispatched."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ...grid.arrays import Bools, Floats, bools
from ...grid.errors import located, some, unknown
from ...grid.model import Grid
from ...grid.state import GridState

_PATH = ("security", "transfer")


class Boundary:
    """The transfer is the sum of these weights times the MW that each branch end, converter and injection takes."""

    def __init__(self, state: GridState) -> None:
        self._grid = grid = state.topology.grid
        stated, self._area = grid.network.security.transfer, _areas(grid)
        self.from_area, self.to_area = self._named(state)
        self.metered = stated.metered
        receiving = stated.metered == "receiving"
        self.ends, self.converters, self.injections = self._weights(
            state, self.to_area if receiving else self.from_area, -1 if receiving else 1
        )
        if not (self.ends.any() or self.converters.any() or self.injections.any()):
            raise grid.origin.error(_PATH, f"nothing joins area {self.from_area} to area {self.to_area}")
        own = self._area[grid.generators.bus]
        self.exporting: Bools = own == self.from_area
        self.moving: Bools = movable(state) & (self.exporting | (own == self.to_area) | bool(stated.generators))
        for area in (self.from_area, self.to_area):
            if not self.moving[own == area].any():
                raise grid.origin.error(_PATH, f"area {area} has no generator that can be redispatched")

    def transfer_mw(self, state: GridState) -> float:
        return _total(state, self.ends, self.converters, self.injections)

    def flows(self) -> dict[str, float]:
        """The points whose weighted sum is the transfer. There are none if a static source carries a part of it."""
        grid = self._grid
        weights = {f"p_flow:{grid.ends[k]}": self.ends[k] for k in np.flatnonzero(self.ends)}
        weights |= {f"converter_p:{grid.dc.converters[k]}": self.converters[k] for k in np.flatnonzero(self.converters)}
        return {} if self.injections.any() else {name: float(weight) for name, weight in weights.items()}

    def _weights(self, state: GridState, area: str, sign: int) -> tuple[Floats, Floats, Floats]:
        grid, inside = self._grid, self._area == area
        pole, at_converter, at_injection = (
            state.topology.dc.pole,
            inside[grid.converters.bus],
            inside[grid.injections.bus],
        )
        return (
            sign * 1.0 * (inside[grid.end_bus] & ~inside[grid.far_bus]),
            sign * 1.0 * (at_converter & np.isin(pole, pole[~at_converter])),
            sign * 1.0 * (at_injection & ~at_injection[grid.other_end]),
        )

    def _named(self, state: GridState) -> tuple[str, str]:
        """Of just two areas, one need not be named. If neither is, the one that exports is taken to send."""
        grid, known = self._grid, [area for area in dict.fromkeys(self._area.tolist()) if area]
        given = {key: getattr(grid.network.security.transfer, key) for key in ("from_area", "to_area")}
        if len(known) < 2:
            raise grid.origin.error(_PATH, "a transfer needs two areas, and the buses of this case are not in two")
        by_name = {area.name.lower(): area.id for area in grid.network.areas if area.name}
        for key, name in given.items():
            if name is not None and name not in known:
                given[key] = by_name.get(name.lower())
                if given[key] not in known:
                    raise grid.origin.error((*_PATH, key), unknown("area", name, known))
        sending, receiving = given.values()
        if sending is not None and sending == receiving:
            raise grid.origin.error(_PATH, "from_area and to_area are the same")
        if None in (sending, receiving) and len(known) > 2:
            cause = f"give from_area and to_area (--from-area, --to-area); this case has {some(known, 20)}"
            raise grid.origin.error(_PATH, cause)
        known.sort(key=lambda area: -_total(state, *self._weights(state, area, 1)) if len(known) == 2 else 0)
        sending = sending or next(area for area in known if area != receiving)
        return sending, receiving or next(area for area in known if area != sending)


def movable(state: GridState) -> Bools:
    """The generators in service that have a range, and that `transfer` lists if it lists any."""
    topology, grid = state.topology, state.topology.grid
    least, most = ranges_mw(state)
    chosen, listed = np.zeros(len(least), np.bool_), grid.network.security.transfer.generators
    for k, name in enumerate(listed):
        with located(grid.origin, *_PATH, "generators", k):
            chosen[grid.generators.names.find(name)] = True
    return np.asarray((chosen | (not listed)) & topology.connected[grid.generators.terminals] & (most > least + 1e-3))


def ranges_mw(state: GridState) -> tuple[Floats, Floats]:
    """Each holds the present output. Without `p_max_mw`, a machine that gives power may go to 90 % of its rating."""
    grid = state.topology.grid
    units, now = grid.network.generators, state.generation.real * grid.base_mva
    giving = bools(unit.p_mw > 0 for unit in units) | (now > 0.01 * grid.base_mva)
    least = [unit.p_min_mw or 0.0 for unit in units]
    most = [
        0.9 * (unit.rating_mva or 0) * gives if unit.p_max_mw is None else unit.p_max_mw
        for unit, gives in zip(units, giving, strict=True)
    ]
    return np.minimum(least, now), np.maximum(most, now)


def _total(state: GridState, ends: Floats, converters: Floats, injections: Floats) -> float:
    taken = state.end_power.real
    return float(
        (ends @ taken - injections @ state.injection.real) * state.topology.grid.base_mva + converters @ state.dc.p_mw
    )


def _areas(grid: Grid) -> NDArray[np.str_]:
    """A star point that has none is in that of one of its windings."""
    area = np.array([bus.area or "" for bus in grid.network.buses])
    lacking = np.flatnonzero(grid.internal[grid.end_bus] & (area[grid.end_bus] == ""))[::-1]
    area[grid.end_bus[lacking]] = area[grid.far_bus[lacking]]
    return area

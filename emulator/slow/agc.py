"""Automatic generation control: it moves the governors' set-points until each area's control error is zero."""

from __future__ import annotations

import numpy as np

from ...grid.arrays import floats, ints
from ...grid.controllers import agc_generators
from ..core import Core
from ..devices.base import P_REF
from ..machines import GOVERNOR

# The bias that stands in is the response of the area's machines at this droop.
TYPICAL_DROOP = 0.05


class AreaControl:
    """It reaches the generators in the island of its first one that is connected. They share by rating, unless told."""

    def __init__(self, core: Core, k: int) -> None:
        self._core, grid = core, core.grid
        self._setting = setting = grid.network.automation.agc[k]
        self._units = units = ints(agc_generators(grid, k))
        records, rating = [grid.network.generators[unit] for unit in units], core.machines.rating
        self._share = floats(unit.share for unit in setting.generators) if setting.generators else rating[units]
        self._least = np.fmin(floats((r.p_min_mw for r in records), 0) / grid.base_mva, core.p_set[units])
        self._most = np.fmax(
            np.fmin(floats(r.p_max_mw for r in records) / grid.base_mva, rating[units]), core.p_set[units]
        )
        inside = np.array([setting.area in (None, bus.area) for bus in grid.network.buses])
        self._ties = np.flatnonzero(inside[grid.end_bus] & ~inside[grid.far_bus])
        self._hz = grid.nominal_hz[grid.generators.bus[units[0]]]
        own = inside[grid.generators.bus] & (core.machines.island == core.machines.island[units[0]])
        self._bias = (setting.bias_mw_per_hz or 0) / grid.base_mva or rating[own].sum() / TYPICAL_DROOP / self._hz
        self._export = self._exported() if setting.export_mw is None else setting.export_mw / grid.base_mva
        self.on = True

    def tick(self, seconds: float) -> None:
        core, units = self._core, self._units
        m, topology = core.machines, core.topology
        connected = np.isin(m.node[units], topology.bus_node) & ~m.by_hand[units, GOVERNOR]
        if not self.on or not connected.any():
            return
        node = m.node[units[connected][0]]
        # An area that has lost its ties cannot keep its schedule, and holds its frequency.
        beyond = np.r_[topology.to_node, topology.from_node][self._ties]
        tied = (topology.island[beyond] == topology.island[node]) & np.isin(beyond, topology.bus_node)
        error = (self._exported() - self._export) * tied.any() + self._bias * (core.frequency_hz()[node] - self._hz)
        present = core.p_set[units]
        able = (
            connected
            & (m.island[units] == topology.island[node])
            & np.where(error < 0, present < self._most, present > self._least)
        )
        if able.any() and abs(error) > 1e-7:
            change = -error * seconds / self._setting.time_s * self._share * able / (self._share @ able)
            change = (
                np.clip(present + change, np.minimum(self._least, present), np.maximum(self._most, present)) - present
            )
            core.p_set[units] += change
            m.signals[units, P_REF] += change / m.rating[units]
            core.touch()

    def _exported(self) -> float:
        """Both areas meter a tie at its from end. Else a change in its losses would keep the frequency off."""
        at_to_end, branch = np.divmod(self._ties, len(self._core.grid.branches))
        return float(self._core.end_power()[branch].real @ (1 - 2 * at_to_end)) if len(branch) else 0.0

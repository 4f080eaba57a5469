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
NEGLIGIBLE_ERROR_PU = 1e-7


class AreaControl:
    """Controls one area's frequency and interchange.

    It reaches the generators in the island of its first one that is connected. They share by their ratings, unless the
    case gives shares.
    """

    def __init__(self, core: Core, area: int) -> None:
        grid = core.grid
        setting = grid.network.automation.agc[area]
        generators = ints(agc_generators(grid, area))
        rating = core.machines.rating
        self.on = True
        self._core = core
        self._setting = setting
        self._generators = generators
        self._share = floats(entry.share for entry in setting.generators) if setting.generators else rating[generators]

        # Each generator's range is widened to hold its start.
        records = [grid.network.generators[k] for k in generators]
        p_min_pu = floats((record.p_min_mw for record in records), 0) / grid.base_mva
        p_max_pu = np.fmin(floats(record.p_max_mw for record in records) / grid.base_mva, rating[generators])
        self._p_min_pu = np.fmin(p_min_pu, core.p_set[generators])
        self._p_max_pu = np.fmax(p_max_pu, core.p_set[generators])

        in_area = np.array([setting.area in (None, bus.area) for bus in grid.network.buses])
        self._tie_ends = np.flatnonzero(in_area[grid.end_bus] & ~in_area[grid.far_bus])
        self._nominal_hz = grid.nominal_hz[grid.generators.bus[generators[0]]]
        if setting.bias_mw_per_hz:
            self._bias_pu_per_hz = setting.bias_mw_per_hz / grid.base_mva
        else:
            responding = in_area[grid.generators.bus] & (core.machines.island == core.machines.island[generators[0]])
            self._bias_pu_per_hz = rating[responding].sum() / TYPICAL_DROOP / self._nominal_hz
        self._scheduled_pu = self._export_pu() if setting.export_mw is None else setting.export_mw / grid.base_mva

    def tick(self, seconds: float) -> None:
        """Integrate the area control error into the set-points of the generators that can still move."""
        core = self._core
        machines = core.machines
        topology = core.topology
        generators = self._generators
        connected = np.isin(machines.node[generators], topology.bus_node) & ~machines.manual[generators, GOVERNOR]
        if not self.on or not connected.any():
            return
        node = machines.node[generators[connected][0]]
        error_pu = self._control_error_pu(node)
        p_set = core.p_set[generators]
        has_room = p_set < self._p_max_pu if error_pu < 0 else p_set > self._p_min_pu
        movable = connected & (machines.island[generators] == topology.island[node]) & has_room
        if movable.any() and abs(error_pu) > NEGLIGIBLE_ERROR_PU:
            wanted = -error_pu * seconds / self._setting.time_s * self._share * movable / (self._share @ movable)
            allowed = np.clip(p_set + wanted, np.minimum(self._p_min_pu, p_set), np.maximum(self._p_max_pu, p_set))
            change = allowed - p_set
            core.p_set[generators] += change
            machines.signals[generators, P_REF] += change / machines.rating[generators]
            core.mark_changed()

    def _control_error_pu(self, node: int) -> float:
        """Return the area control error, with the frequency measured at this node."""
        topology = self._core.topology
        error_pu = self._bias_pu_per_hz * (self._core.frequency_hz()[node] - self._nominal_hz)
        far_node = np.r_[topology.to_node, topology.from_node][self._tie_ends]
        in_service = (topology.island[far_node] == topology.island[node]) & np.isin(far_node, topology.bus_node)
        # An area that has lost its ties cannot keep its schedule, and holds its frequency.
        if in_service.any():
            error_pu += self._export_pu() - self._scheduled_pu
        return float(error_pu)

    def _export_pu(self) -> float:
        """Return the power that leaves the area over its ties.

        Both areas meter a tie at its from end. Otherwise a change in its losses would keep the frequency off.
        """
        is_to_end, branch = np.divmod(self._tie_ends, len(self._core.grid.branches))
        if not len(branch):
            return 0.0
        return float(self._core.end_power()[branch].real @ np.where(is_to_end, -1, 1))

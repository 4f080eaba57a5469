"""The plant's model of a balanced AC/DC grid."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...emulator.actions import AcFault
from ...emulator.plant import Plant
from ...grid.arrays import Complexes
from ...grid.errors import InputError, unknown_name_message
from ...grid.model import Grid
from ...grid.names import Names
from ...grid.powerflow import operating_point
from ...grid.state import GridState
from ...grid.telemetry.kinds import Kind
from ...grid.telemetry.points import Points
from ...grid.variants import with_overlay
from ...monitor.limits import FREQUENCY_BAND_HZ, limits_of
from .. import events
from .interface import CaseOverrides, DisturbanceTargets, PlantModel
from .truth import Truth


class BalancedPlantModel(PlantModel[GridState]):
    """A positive-sequence network with machines and converters, in which each bay has its breakers."""

    grid: Grid
    is_always_quasi_static = False

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.refused_keys = {"hour": "only a feeder has a time of day; a grid follows `load_curves`"}

    def overridden(self, overrides: CaseOverrides) -> Grid:
        grid = self.grid
        if overrides.automation:
            grid = with_overlay(grid, "automation", overrides.automation, overrides.origin)
        if overrides.security:
            grid = with_overlay(grid, "security", overrides.security, overrides.origin, deep=True)
        return grid

    def new_plant(self, *, step_s: float, load_drift_pct: float, seed: int, quasi_static: bool) -> Plant:
        return Plant(self.grid, step_s=step_s, load_drift_pct=load_drift_pct, seed=seed, quasi_static=quasi_static)

    def solved_state(self) -> GridState:
        return operating_point(self.grid).state

    def new_limit_test(self, points: Points) -> Callable[[Truth], bool]:
        """Return a test of voltages, frequencies and loadings. A dead bus breaks no limit."""
        v_min_pu, v_max_pu, branch_rating_mva = limits_of(self.grid)
        end_rating_mva = np.tile(branch_rating_mva, 2)
        is_rated = np.isfinite(end_rating_mva[points.element[points.of(Kind.P_FLOW)]])
        p_rows = points.of(Kind.P_FLOW)[is_rated]
        q_rows = points.of(Kind.Q_FLOW)[is_rated]
        rating_mva = end_rating_mva[points.element[p_rows]]
        frequency_rows = points.of(Kind.FREQUENCY)
        nominal_hz = self.grid.nominal_hz[points.element[frequency_rows]]

        def breaks_a_limit(truth: Truth) -> bool:
            vm_pu = np.abs(truth.bus_voltage)
            return bool(
                ((vm_pu > v_max_pu) | ((vm_pu < v_min_pu) & (vm_pu > 0))).any()
                or (np.abs(truth.values[frequency_rows] - nominal_hz) > FREQUENCY_BAND_HZ).any()
                or (np.hypot(truth.values[p_rows], truth.values[q_rows]) > rating_mva).any()
            )

        return breaks_a_limit

    @property
    def load_names(self) -> Names:
        return self.grid.loads.names

    def fault(self, event: events.Fault) -> AcFault:
        if event.phases or event.r_ohm:
            raise InputError("`phases` and `r_ohm` are for feeders; a balanced grid takes `kind` and `r_pu`")
        return AcFault.of(self.grid, event, event.temporary)

    def breakers_around_fault(self, event: events.Fault) -> tuple[int, ...]:
        if event.branch is None:
            return self.breakers("bus", event.bus or "")
        return self.breakers("branch", event.branch)

    def disturbance_targets(self) -> DisturbanceTargets:
        grid = self.grid
        branches = [grid.ends[branch] for branch in range(len(grid.branches)) if self._branch_breakers(branch)]
        terminals = enumerate(grid.generators.names, grid.generators.terminals.start)
        return DisturbanceTargets(
            switchable_branches=branches,
            lines=branches,
            buses=[bus.id for bus in grid.network.buses if not bus.internal],
            generators=[name for terminal, name in terminals if grid.yards.isolating_breakers(terminal)],
            converters=list(grid.dc.converters),
            impedance_key="x_pu",
            most_impedance=0.2,
            impedance_step=0.01,
            lines_have_breakers=True,
        )

    def _switches_of(self, equipment: str, name: str) -> list[int]:
        grid = self.grid
        if equipment == "breaker":
            return [grid.yards.breakers.find(name.removeprefix("status:"))]
        if equipment == "dc_line":
            line, _ = find_dc_line(grid, name)
            return [grid.dc_switches.start + line]
        if equipment == "bus":
            return grid.yards.breakers_on_section(grid.buses.find(name))
        if equipment == "branch":
            return self._branch_breakers(grid.find_branch(name))
        group = {"generator": grid.generators, "load": grid.loads, "shunt": grid.shunts}[equipment]
        return grid.yards.isolating_breakers(group.terminals.start + group.names.find(name))

    def _branch_breakers(self, branch: int) -> list[int]:
        return self.grid.yards.isolating_breakers(branch) + self.grid.yards.isolating_breakers(
            branch + len(self.grid.branches)
        )

    def _bus_voltage(self, state: GridState) -> Complexes:
        return state.voltage[state.topology.bus_node]


def find_dc_line(grid: Grid, name: str) -> tuple[int, bool]:
    """Return a DC line's position, and whether `name` starts from its far end. A lone circuit need not be named."""
    dc = grid.dc
    matches = []
    for line, (from_node, to_node, circuit) in enumerate(zip(dc.line_from, dc.line_to, dc.line_circuit, strict=True)):
        for from_far_end, near, far in ((False, from_node, to_node), (True, to_node, from_node)):
            ends = f"{dc.nodes[near]}-{dc.nodes[far]}"
            if name in (ends, f"{ends}:{circuit}"):
                matches.append((line, from_far_end))
    if len(matches) != 1:
        raise InputError(unknown_name_message("DC line", name, dc.lines))
    return matches[0]

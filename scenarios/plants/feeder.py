"""The plant's model of a three-phase feeder."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...emulator.actions import AcFault, Action, Connection, PhaseFault
from ...emulator.feeder.plant import FeederPlant
from ...grid.arrays import Complexes
from ...grid.errors import InputError
from ...grid.feeder.circuit import FeederState
from ...grid.feeder.flow import solve_feeder
from ...grid.feeder.model import Feeder
from ...grid.names import Names
from ...grid.telemetry.points import Points
from ...monitor.feeder_limits import FeederLimits
from .. import events
from .interface import CaseOverrides, DisturbanceTargets, PlantModel
from .truth import Truth


class FeederPlantModel(PlantModel[FeederState]):
    """A three-phase network, which its switches divide into sections. Loads and generators have none of their own."""

    grid: Feeder
    is_always_quasi_static = True

    def __init__(self, feeder: Feeder) -> None:
        self.grid = feeder
        self.refused_keys = {
            key: f"`{key}` is for balanced grids; a feeder's case has its controls and limits"
            for key in ("automation", "security", "monitor", "ieds")
        }

    def overridden(self, overrides: CaseOverrides) -> Feeder:
        if overrides.hour is None:
            return self.grid
        return Feeder(self.grid.network.model_copy(update={"hour": overrides.hour}), self.grid.origin)

    def new_plant(self, *, step_s: float, load_drift_pct: float, seed: int, quasi_static: bool) -> FeederPlant:
        return FeederPlant(self.grid, step_s=step_s, load_drift_pct=load_drift_pct, seed=seed)

    def solved_state(self) -> FeederState:
        return solve_feeder(self.grid).state

    def new_limit_test(self, points: Points) -> Callable[[Truth], bool]:
        return lambda truth: bool(truth.outside_limits)

    @property
    def load_names(self) -> Names:
        return self.grid.legs.loads

    def fault(self, event: events.Fault) -> AcFault:
        if event.r_pu or event.x_pu or event.zero_sequence_ratio != 1:
            raise InputError("a fault on a feeder takes `r_ohm`, and no r_pu, x_pu or zero_sequence_ratio")
        return PhaseFault.on(self.grid, event, event.phases, event.r_ohm, event.temporary)

    def breakers_around_fault(self, event: events.Fault) -> tuple[int, ...]:
        """Return the switches around the section that holds the fault."""
        if event.branch is None:
            return self.breakers("bus", event.bus or "")
        from_bus = self.grid.buses_of(self.grid.find_branch(event.branch))[0]
        return self.breakers("bus", self.grid.buses[from_bus])

    def switching(self, equipment: str, name: str, closed: bool) -> Action:
        legs = self.grid.legs
        if equipment == "load":
            return Connection(legs.loads.find(name), closed)
        if equipment == "generator":
            return Connection(len(legs.loads) + legs.generators.find(name), closed)
        return super().switching(equipment, name, closed)

    def disturbance_targets(self) -> DisturbanceTargets:
        feeder = self.grid
        return DisturbanceTargets(
            switchable_branches=feeder.switches[feeder.breakers],
            lines=[line.id for line in feeder.network.lines if line.to_phases is None],
            buses=[feeder.buses[bus] for bus in dict.fromkeys(feeder.node_bus[: feeder.phase_node_count].tolist())],
            generators=list(feeder.legs.generators),
            converters=[],
            impedance_key="r_ohm",
            most_impedance=20,
            impedance_step=0.5,
            lines_have_breakers=False,
        )

    def _switches_of(self, equipment: str, name: str) -> list[int]:
        feeder = self.grid
        elements = feeder.elements
        if equipment in ("breaker", "shunt"):
            return [feeder.switches.find(name.removeprefix("status:"))]
        if equipment == "branch":
            branches = [feeder.find_branch(name)]
        elif equipment == "bus":
            ends_in_section = feeder.section[feeder.end_bus] == feeder.section[feeder.buses.find(name)]
            branches = np.unique(elements.of_end[ends_in_section]).tolist()
        else:
            raise InputError(f"a feeder has no DC line such as {name!r}")
        return [branch - elements.switches.start for branch in branches if branch in elements.switches]

    def _bus_voltage(self, state: FeederState) -> Complexes:
        return np.nan_to_num(state.bus_voltage)

    def _is_outside_limits(self, state: FeederState) -> bool:
        return self._limits.any_violated(state)

    @cached_property
    def _limits(self) -> FeederLimits:
        return FeederLimits(self.grid)

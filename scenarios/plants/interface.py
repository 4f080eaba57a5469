"""What a run needs of the plant's case, whichever kind it is."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, Self, TypeVar, cast

from ...emulator.actions import AcFault, Action, Switching
from ...emulator.feeder.plant import FeederPlant
from ...emulator.plant import Plant
from ...grid.arrays import Complexes
from ...grid.cases import Model
from ...grid.errors import InputError, Origin
from ...grid.feeder.circuit import FeederState
from ...grid.names import Names
from ...grid.records.automation import Automation
from ...grid.records.security import Security
from ...grid.state import GridState
from ...grid.telemetry.metering import true_values
from ...grid.telemetry.points import Points
from .. import events
from .truth import Truth

AnyPlant = Plant | FeederPlant
StateT = TypeVar("StateT", GridState, FeederState)


class CaseOverrides(NamedTuple):
    """The keys of a scenario that change its case. `origin` is the scenario, for errors."""

    origin: Origin
    automation: Automation | None
    security: Security | None
    hour: float | None


class DisturbanceTargets(NamedTuple):
    """The names of what random disturbances can strike, and how a fault is given on this kind of case.

    A fault's impedance is under `impedance_key`, from 0 to `most_impedance` in steps of `impedance_step`.
    """

    switchable_branches: Sequence[str]
    lines: Sequence[str]
    buses: Sequence[str]
    generators: Sequence[str]
    converters: Sequence[str]
    impedance_key: str
    most_impedance: float
    impedance_step: float
    lines_have_breakers: bool


class PlantModel(ABC, Generic[StateT]):
    """The plant's case: it builds the plant, reads its truth, and resolves the names that events use."""

    grid: Model
    is_always_quasi_static: bool
    # The keys of a scenario that mean nothing for this kind of case, each with the reason.
    refused_keys: dict[str, str]

    def __deepcopy__(self, _: object) -> Self:
        """Return the model itself: it never changes, so a checkpoint need not copy it."""
        return self

    @abstractmethod
    def overridden(self, overrides: CaseOverrides) -> Model:
        """Return the case as a scenario has changed it."""

    @abstractmethod
    def new_plant(self, *, step_s: float, load_drift_pct: float, seed: int, quasi_static: bool) -> AnyPlant: ...

    @abstractmethod
    def solved_state(self) -> StateT:
        """Return the power flow at which the plant starts."""

    def truth(self, plant: AnyPlant, points: Points, seq: int, undone: int = 0) -> Truth:
        """Return the truth of a plant of this case at its scan `seq`."""
        state = cast(StateT, plant.state())
        return Truth(
            seq=seq + undone,
            t=plant.t,
            values=true_values(points, state),
            bus_voltage=self._bus_voltage(state),
            stable=plant.stable,
            collapsed=plant.collapsed,
            not_served_mw=plant.not_served_mw,
            undone=undone,
            outside_limits=self._is_outside_limits(state),
        )

    @abstractmethod
    def new_limit_test(self, points: Points) -> Callable[[Truth], bool]:
        """Return a function that says whether the truth breaks a limit of the alarms, with no delay or dead band."""

    @property
    @abstractmethod
    def load_names(self) -> Names: ...

    @abstractmethod
    def fault(self, event: events.Fault) -> AcFault:
        """Return the plant's action for a fault event."""

    @abstractmethod
    def breakers_around_fault(self, event: events.Fault) -> tuple[int, ...]:
        """Return the switches that clear a fault."""

    def switching(self, equipment: str, name: str, closed: bool) -> Action:
        """Return the action that opens or closes a piece of equipment. `equipment` is a key of `events.Switch`."""
        return Switching(self.breakers(equipment, name), closed)

    def breakers(self, equipment: str, name: str) -> tuple[int, ...]:
        """Return the switches of a piece of equipment, or of a `bus`. One that has none is refused."""
        switches = self._switches_of(equipment, name)
        if not switches:
            raise InputError(f"{equipment} {name!r} has no breaker")
        return tuple(switches)

    @abstractmethod
    def disturbance_targets(self) -> DisturbanceTargets: ...

    @abstractmethod
    def _switches_of(self, equipment: str, name: str) -> list[int]: ...

    @abstractmethod
    def _bus_voltage(self, state: StateT) -> Complexes:
        """Return the voltages in the order of the case's `voltage_names`, with zero where dead."""

    def _is_outside_limits(self, state: StateT) -> bool | None:
        """Whether a limit is broken, if only the whole state can show that, and not the points."""
        return None

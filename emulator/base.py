"""What the plants of grids and of feeders share: their time, their events, and how they take actions and commands."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property, partial

from ..grid.cases import Model
from ..grid.errors import InputError
from ..grid.feeder.circuit import FeederState
from ..grid.state import GridState
from ..grid.telemetry.metering import make_points, true_values
from ..grid.telemetry.points import Command, PointChange, Points
from .actions import Action, SetPointRamp
from .core import SHORTEST_STEP_S
from .timeline import PlantEvent, PlantMessage, Timeline

DEFAULT_STEP_S = 0.005
STEP_RANGE_S = (SHORTEST_STEP_S, 0.02)
RAMP_STEP_S = 0.1


class BasePlant(ABC):
    """The base of `Plant` and `FeederPlant`."""

    def __init__(self, grid: Model, step_s: float) -> None:
        if not STEP_RANGE_S[0] <= step_s <= STEP_RANGE_S[1]:
            raise InputError(f"the step must be from {STEP_RANGE_S[0]:g} to {STEP_RANGE_S[1]:g} s, not {step_s:g}")
        self.grid = grid
        self.step_s = step_s
        self._timeline = Timeline(step_s)

    @property
    def steps(self) -> int:
        return self._timeline.steps

    @property
    def t(self) -> float:
        return self._timeline.t

    @cached_property
    def points(self) -> Points:
        return make_points(self.grid)

    def schedule(self, t: float, action: Action) -> None:
        """Do something at the step nearest to `t`, or at the next call of `advance` if that time has passed."""
        self._timeline.at(t, partial(self._do, action))

    def apply(self, *actions: Action) -> None:
        """Do these now, all at the same instant."""
        for action in actions:
            self._do(action)
        self._do_due()

    def command(self, point: str, value: float) -> None:
        """Do what a command to that point does over the wire. The value is in the point's own unit."""
        target = self.points[self.points.find(point)]
        self.apply(Command(target, target.accept(value)))

    def read(self, point: str) -> float:
        """Return the true value of a point."""
        return float(true_values(Points([self.points[self.points.find(point)]]), self.state())[0])

    def run_for(self, seconds: float) -> None:
        self.advance(round(seconds / self.step_s))

    def take_messages(self) -> list[PlantMessage]:
        """Return and forget the messages on what the plant has done by itself."""
        return self._timeline.take_messages()

    def take_changes(self) -> list[PointChange]:
        """Return and forget the time-stamped changes of points."""
        return [self._timeline.changes.popleft() for _ in range(len(self._timeline.changes))]

    def take_events(self) -> list[PlantEvent]:
        """Return and forget the messages, the changes of points, and the commands that were not carried out."""
        refusals = [self._timeline.refusals.popleft() for _ in range(len(self._timeline.refusals))]
        return [*self.take_messages(), *self.take_changes(), *refusals]

    @abstractmethod
    def advance(self, steps: int) -> None: ...

    @abstractmethod
    def state(self) -> GridState | FeederState: ...

    @abstractmethod
    def _do_due(self) -> None:
        """Run the jobs that are due, and bring the solution up to date with all changes."""

    @abstractmethod
    def _command(self, command: Command) -> None: ...

    def _do(self, action: Action) -> None:
        match action:
            case SetPointRamp(Command(point)) if point.accepts:
                start = min(max(self.read(point.name), point.accepts.low), point.accepts.high)
                self._ramp(action, start, began_s=self.t)
            case Command():
                self._command(action)
            case _:
                raise InputError(f"this plant takes no {type(action).__name__}")

    def _ramp(self, ramp: SetPointRamp, start: float, began_s: float) -> None:
        """Give a ramped set-point its present value, and schedule the next."""
        share = min((self.t - began_s) / ramp.over_s + 1e-9, 1.0)
        point, value = ramp.command
        self._command(Command(point, point.accept(start + share * (value - start))))
        if share < 1:
            delay_s = max(min(RAMP_STEP_S, ramp.over_s * (1 - share)), self.step_s)
            self._timeline.after(delay_s, partial(self._ramp, ramp, start, began_s))

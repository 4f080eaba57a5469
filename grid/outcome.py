"""What the power flows of grids and of feeders both give: a solution, or the reason why there is none."""

from __future__ import annotations

from typing import Generic, TypeVar

from .errors import NoSolutionError

State = TypeVar("State")


class PowerFlowOutcome(Generic[State]):
    """The result of a power flow: a `solution`, or else a `failure` that says why there is none."""

    solution: State | None
    failure: str | None

    @property
    def converged(self) -> bool:
        return self.solution is not None

    @property
    def state(self) -> State:
        """The solution. Reading it raises `NoSolutionError` if there is none."""
        if self.solution is None:
            raise NoSolutionError(f"the power flow has no solution: {self.failure}")
        return self.solution

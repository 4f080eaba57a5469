"""The result of a balanced power flow."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..outcome import PowerFlowOutcome
from ..state import GridState


@dataclass(frozen=True)
class PowerFlow(PowerFlowOutcome[GridState]):
    """The solution of a power flow, or the reason why there is none.

    Attributes:
        solution: The solved state, or None.
        va: By node, the angle in radians, not wrapped. It is empty if there is no solution.
        iterations: The number of Newton steps that had a fresh Jacobian, over all starts and rounds.
        failure: Why there is no solution, or None.
        notes: A sentence for each way in which the result departs from what the case asks for.
    """

    solution: GridState | None
    va: Floats
    iterations: int
    failure: str | None = None
    notes: tuple[str, ...] = ()


def failed_flow(failure: str, iterations: int = 0, notes: tuple[str, ...] = ()) -> PowerFlow:
    """Return the result of a power flow that has no solution."""
    return PowerFlow(solution=None, va=np.zeros(0), iterations=iterations, failure=failure, notes=notes)

"""What the estimator makes of one scan, in the user's names and units."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from ..grid.arrays import Floats, Ints
from ..grid.model import Grid
from ..grid.points import Points


class Status(StrEnum):
    GOOD = "good"
    SUSPECT = "suspect"
    DIVERGED = "diverged"
    UNOBSERVABLE = "unobservable"


@dataclass(frozen=True)
class Estimate:
    """Only a GOOD estimate has passed every test. A SUSPECT one converged on readings that disagree, worst at `where`.

    Arrays are NaN where there is no value: at dead and unobservable buses, and everywhere without convergence.
    `values` is the estimate of each point, and `end_mva` the apparent power at each branch end. An `ambiguous` set
    holds an error that the data cannot pin down. An error in a `critical` point would not show at all.
    """

    t: float
    status: Status
    grid: Grid
    points: Points
    vm_pu: Floats
    va_deg: Floats
    vm_sigma_pu: Floats
    va_sigma_deg: Floats
    frequency_hz: Floats
    island: Ints
    end_mva: Floats
    values: Floats
    objective: float
    freedom: int
    bad_data: tuple[str, ...] = ()
    wrong_status: tuple[str, ...] = ()
    ambiguous: tuple[tuple[str, ...], ...] = ()
    unobservable: tuple[str, ...] = ()
    dead: tuple[str, ...] = ()
    critical: tuple[str, ...] = ()
    where: str = ""

    @property
    def converged(self) -> bool:
        return self.status in (Status.GOOD, Status.SUSPECT)

    def value(self, point: str) -> float:
        return float(self.values[self.points.find(point)])

    def to_json(self) -> dict[str, object]:
        return {
            "t": self.t,
            "converged": self.converged,
            "status": self.status.value,
            "buses": self.grid.bus_table(self.vm_pu, self.va_deg),
            "bad_data": self.bad_data,
            "wrong_status": self.wrong_status,
            "ambiguous": self.ambiguous,
            "unobservable": self.unobservable,
            "dead": self.dead,
            "critical": self.critical,
            "objective": self.objective if np.isfinite(self.objective) else None,
            "degrees_of_freedom": self.freedom,
        }

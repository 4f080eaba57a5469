"""What the estimator makes of one scan, in the user's names and units."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from ..grid.arrays import Bools, Floats, Ints
from ..grid.feeder.model import Feeder
from ..grid.model import Grid
from ..grid.telemetry.kinds import Kind
from ..grid.telemetry.points import Points
from .detail import Detail, Tap

_OF_CONVERTERS = {
    Kind.CONVERTER_P: "p_mw",
    Kind.CONVERTER_Q: "q_mvar",
    Kind.CONVERTER_CURRENT: "current_a",
    Kind.CONVERTER_ANGLE: "angle_deg",
    Kind.CONVERTER_TAP: "tap_pu",
}


class Status(StrEnum):
    GOOD = "good"
    SUSPECT = "suspect"
    DIVERGED = "diverged"
    UNOBSERVABLE = "unobservable"


class GrossError(NamedTuple):
    """`recovered` is what the other readings give, and `b_hat` the error in the meter's sigmas."""

    point: str
    measured: float
    recovered: float
    b_hat: float


@dataclass(frozen=True, kw_only=True)
class BaseEstimate(ABC):
    """Only a GOOD estimate has passed every test. A SUSPECT one converged on readings that disagree, worst at `where`.

    Arrays are NaN where there is no value: at dead and unobservable buses, and everywhere without convergence. An
    `ambiguous` set holds an error that the data cannot pin down. In a paced run, the search for what is wrong may have
    been `cut_short` for a newer scan.
    """

    t: float
    status: Status
    grid: Grid | Feeder
    points: Points
    vm_pu: Floats
    va_deg: Floats
    vm_sigma_pu: Floats
    va_sigma_deg: Floats
    objective: float
    degrees_of_freedom: int
    unobservable: tuple[str, ...]
    dead: tuple[str, ...]
    bad_data: tuple[str, ...] = ()
    wrong_status: tuple[str, ...] = ()
    ambiguous: tuple[tuple[str, ...], ...] = ()
    errors: tuple[GrossError, ...] = ()
    where: str = ""
    cut_short: bool = False

    @property
    def converged(self) -> bool:
        return self.status in (Status.GOOD, Status.SUSPECT)

    @property
    @abstractmethod
    def values(self) -> Floats: ...

    @property
    @abstractmethod
    def sigmas(self) -> Floats: ...

    def value(self, point: str) -> float:
        return float(self.values[self.points.find(point)])

    def sigma(self, point: str) -> float:
        return float(self.sigmas[self.points.find(point)])

    def to_json(self, *, points: bool = False) -> dict[str, object]:
        buses = self.grid.bus_table(self.vm_pu, self.va_deg)
        for bus, sigmas in zip(buses, self.grid.bus_table(self.vm_sigma_pu, self.va_sigma_deg), strict=True):
            bus["vm_sigma_pu"], bus["va_sigma_deg"] = sigmas["vm_pu"], sigmas["va_deg"]
        estimates = zip(self.points, self.values.tolist(), self.sigmas.tolist(), strict=True) if points else ()
        return {
            "t": self.t,
            "converged": self.converged,
            "status": self.status.value,
            "buses": buses,
            **{key: getattr(self, key) for key in ("bad_data", "wrong_status", "ambiguous", "unobservable", "dead")},
            "errors": [{**e._asdict(), "recovered": plain(e.recovered), "b_hat": plain(e.b_hat)} for e in self.errors],
            "objective": plain(self.objective),
            "degrees_of_freedom": self.degrees_of_freedom,
            **(
                {"points": [{"point": p.name, "value": plain(v), "sigma": plain(s)} for p, v, s in estimates]}
                if points
                else {}
            ),
        }


@dataclass(frozen=True, kw_only=True)
class Estimate(BaseEstimate):
    """Of a balanced grid. `zone` has the buses that were taken down to their sections. The `assumed` buses are known
    only through the `pseudo` measurements."""

    grid: Grid
    island: Ints
    detail: Detail = field(repr=False)
    zone: tuple[str, ...] = ()
    pseudo: tuple[str, ...] = ()
    assumed: tuple[str, ...] = ()

    @property
    def is_dead(self) -> Bools:
        found = np.zeros(len(self.vm_pu), np.bool_)
        found[[self.grid.buses.position[bus] for bus in self.dead]] = True
        return found

    @property
    def values(self) -> Floats:
        """The estimate of each point."""
        return self.detail.values[0, : len(self.points)]

    @property
    def sigmas(self) -> Floats:
        """The standard deviation of each of `values`."""
        return self.detail.values[1, : len(self.points)]

    @property
    def residuals(self) -> Floats:
        """Each reading's normalised residual, also where it was left out. Zero where it says nothing."""
        return self.detail.residuals[: len(self.points)]

    @property
    def frequency_hz(self) -> Floats:
        return self.detail.frequency_hz

    @property
    def end_mva(self) -> Floats:
        """The apparent power at each branch end."""
        return self.detail.end_mva

    @property
    def taps(self) -> tuple[Tap, ...]:
        """Those that were estimated."""
        return self.detail.taps

    @property
    def critical(self) -> tuple[str, ...]:
        """Points whose error would not show at all."""
        return self.detail.critical

    @property
    def critical_sets(self) -> tuple[tuple[str, ...], ...]:
        """Points among which an error would show, but could not be placed."""
        return self.detail.critical_sets

    @property
    def observable_islands(self) -> tuple[tuple[str, ...], ...]:
        """Buses that are observable from each other, the largest group first."""
        return self.detail.observable_islands

    def to_json(self, *, points: bool = False) -> dict[str, object]:
        """With `points`, it has the estimate of every point too."""
        converters: list[dict[str, object]] = [{"name": name} for name in self.grid.dc.converters]
        for kind, key in _OF_CONVERTERS.items():
            for row in self.points.of(kind).tolist():
                own = {key: plain(self.values[row]), key.replace("_", "_sigma_"): plain(self.sigmas[row])}
                converters[self.points[row].element] |= own
        return super().to_json(points=points) | {
            "converters": converters,
            "taps": [tap._asdict() for tap in self.taps],
            **{key: getattr(self, key) for key in ("zone", "pseudo", "assumed", "critical", "critical_sets")},
            "observable_islands": self.observable_islands if self.unobservable or self.assumed else None,
        }


def plain(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None

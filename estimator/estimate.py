"""The result of estimating one scan, in the user's names and units."""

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

# The key in the JSON output of each quantity of a converter.
_CONVERTER_KEYS = {
    Kind.CONVERTER_P: "p_mw",
    Kind.CONVERTER_Q: "q_mvar",
    Kind.CONVERTER_CURRENT: "current_a",
    Kind.CONVERTER_ANGLE: "angle_deg",
    Kind.CONVERTER_TAP: "tap_pu",
}


class Status(StrEnum):
    """How far an estimate can be trusted.

    Only a GOOD estimate has passed every test. A SUSPECT one converged on readings that disagree. A DIVERGED one did
    not converge, and an UNOBSERVABLE one has no bus that the readings determine.
    """

    GOOD = "good"
    SUSPECT = "suspect"
    DIVERGED = "diverged"
    UNOBSERVABLE = "unobservable"


class GrossError(NamedTuple):
    """A reading that was identified as bad data.

    `recovered` is the value that the other readings give it, and `b_hat` is the error in the meter's sigmas.
    """

    point: str
    measured: float
    recovered: float
    b_hat: float


@dataclass(frozen=True, kw_only=True)
class BaseEstimate(ABC):
    """What the estimates of a balanced grid and of a feeder have in common.

    Arrays are NaN where there is no value: at dead and unobservable buses, and everywhere without convergence. An
    `ambiguous` set holds an error that the data cannot pin down. If the readings disagree, they do so most at `where`.
    In a paced run, the search for what is wrong may have been `cut_short` for a newer scan. `points` are those of the
    scan, in its order, bound to `grid`.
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
    def values(self) -> Floats:
        """The estimate of each point."""

    @property
    @abstractmethod
    def sigmas(self) -> Floats:
        """The standard deviation of each of `values`."""

    def value(self, point: str) -> float:
        """Return the estimate of one point, in its own unit."""
        return float(self.values[self.points.find(point)])

    def sigma(self, point: str) -> float:
        """Return the standard deviation of the estimate of one point."""
        return float(self.sigmas[self.points.find(point)])

    def to_json(self, *, points: bool = False) -> dict[str, object]:
        """Return the estimate as plain data. With `points`, it has the estimate of every point too."""
        buses = self.grid.bus_table(self.vm_pu, self.va_deg)
        for bus, sigmas in zip(buses, self.grid.bus_table(self.vm_sigma_pu, self.va_sigma_deg), strict=True):
            bus["vm_sigma_pu"] = sigmas["vm_pu"]
            bus["va_sigma_deg"] = sigmas["va_deg"]
        document: dict[str, object] = {
            "t": self.t,
            "converged": self.converged,
            "status": self.status.value,
            "buses": buses,
            "bad_data": self.bad_data,
            "wrong_status": self.wrong_status,
            "ambiguous": self.ambiguous,
            "unobservable": self.unobservable,
            "dead": self.dead,
            "errors": [
                {**error._asdict(), "recovered": finite_or_none(error.recovered), "b_hat": finite_or_none(error.b_hat)}
                for error in self.errors
            ],
            "objective": finite_or_none(self.objective),
            "degrees_of_freedom": self.degrees_of_freedom,
        }
        if points:
            document["points"] = [
                {"point": point.name, "value": finite_or_none(value), "sigma": finite_or_none(sigma)}
                for point, value, sigma in zip(self.points, self.values.tolist(), self.sigmas.tolist(), strict=True)
            ]
        return document


@dataclass(frozen=True, kw_only=True)
class Estimate(BaseEstimate):
    """The estimate of one scan of a balanced grid.

    `zone` has the buses that were modelled at the level of their sections, in the search for a wrong status. The
    `assumed` buses are known only through the `pseudo` measurements.
    """

    grid: Grid
    island: Ints
    detail: Detail = field(repr=False)
    zone: tuple[str, ...] = ()
    pseudo: tuple[str, ...] = ()
    assumed: tuple[str, ...] = ()

    @property
    def is_dead(self) -> Bools:
        """Whether each bus is de-energised."""
        is_dead = np.zeros(len(self.vm_pu), np.bool_)
        is_dead[[self.grid.buses.position[bus] for bus in self.dead]] = True
        return is_dead

    @property
    def values(self) -> Floats:
        """The estimate of each point."""
        return self.detail.values_and_sigmas[0, : len(self.points)]

    @property
    def sigmas(self) -> Floats:
        """The standard deviation of each of `values`."""
        return self.detail.values_and_sigmas[1, : len(self.points)]

    @property
    def residuals(self) -> Floats:
        """The normalised residual of each reading, also of one that was left out. It is zero where it says nothing."""
        return self.detail.residuals[: len(self.points)]

    @property
    def frequency_hz(self) -> Floats:
        """The frequency at each bus."""
        return self.detail.frequency_hz

    @property
    def end_mva(self) -> Floats:
        """The apparent power at each branch end."""
        return self.detail.end_mva

    @property
    def taps(self) -> tuple[Tap, ...]:
        """The taps that were estimated."""
        return self.detail.taps

    @property
    def critical(self) -> tuple[str, ...]:
        """The critical measurements: points whose error would not show at all."""
        return self.detail.critical

    @property
    def critical_sets(self) -> tuple[tuple[str, ...], ...]:
        """The sets of points among which an error would show, but could not be placed."""
        return self.detail.critical_sets

    @property
    def observable_islands(self) -> tuple[tuple[str, ...], ...]:
        """The groups of buses that are observable from each other, the largest first."""
        return self.detail.observable_islands

    def to_json(self, *, points: bool = False) -> dict[str, object]:
        """Return the estimate as plain data. With `points`, it has the estimate of every point too."""
        converters: list[dict[str, object]] = [{"name": name} for name in self.grid.dc.converters]
        for kind, key in _CONVERTER_KEYS.items():
            for row in self.points.of(kind).tolist():
                converter = converters[self.points[row].element]
                converter[key] = finite_or_none(self.values[row])
                converter[key.replace("_", "_sigma_")] = finite_or_none(self.sigmas[row])
        return super().to_json(points=points) | {
            "converters": converters,
            "taps": [tap._asdict() for tap in self.taps],
            "zone": self.zone,
            "pseudo": self.pseudo,
            "assumed": self.assumed,
            "critical": self.critical,
            "critical_sets": self.critical_sets,
            "observable_islands": self.observable_islands if self.unobservable or self.assumed else None,
        }


def finite_or_none(value: float) -> float | None:
    """Return the value as JSON can hold it: a Python float, or None if it is not finite."""
    return float(value) if math.isfinite(value) else None

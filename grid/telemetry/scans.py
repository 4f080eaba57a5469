"""One reading of every point at one instant."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Floats
from ..errors import InputError
from .points import Points

Qualities = NDArray[np.uint8]


class Quality(IntEnum):
    """The numbers are those on the Modbus wire, and the lower-case names those on MQTT and in scan files."""

    GOOD = 0
    INVALID = 1
    STALE = 2
    MISSING = 3


@dataclass(frozen=True)
class Scan:
    """Values and sigmas are in each point's own unit."""

    t: float
    points: Points
    values: Floats
    sigma: Floats
    quality: Qualities

    def __post_init__(self) -> None:
        """The compiled code checks no bounds."""
        if not isinstance(self.points, Points):
            raise InputError("the `points` of a scan must be a `Points`, as `make_points` gives")
        for name, kind in (("values", np.float64), ("sigma", np.float64), ("quality", np.uint8)):
            column = np.ascontiguousarray(getattr(self, name), kind)
            if column.shape != (len(self.points),):
                raise InputError(f"a scan of {len(self.points)} points needs as many `{name}`, not {column.shape}")
            object.__setattr__(self, name, column)

    @property
    def usable(self) -> Bools:
        return np.asarray((self.quality == Quality.GOOD.value) & np.isfinite(self.values))

    @property
    def silent_rtus(self) -> list[str]:
        """Those of which every point is stale or missing."""
        lacking = self.quality >= Quality.STALE.value
        return [rtu for rtu, rows in self.points.rtus.items() if lacking[rows].all()] if lacking.any() else []

    def value(self, point: str) -> float:
        """The reading of one point, or NaN if its quality is not good."""
        k = self.points.find(point)
        return float(self.values[k]) if self.quality[k] == Quality.GOOD else np.nan

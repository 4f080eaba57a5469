"""The scan, which is one reading of every point at one instant, and the quality of a reading."""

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
    """The quality flag of a reading.

    The numbers are those on the Modbus wire, and the lower-case names are those on MQTT and in scan files.
    """

    GOOD = 0
    INVALID = 1
    STALE = 2
    MISSING = 3


@dataclass(frozen=True)
class Scan:
    """One reading of every point at time `t`. Values and sigmas are in each point's own unit."""

    t: float
    points: Points
    values: Floats
    sigma: Floats
    quality: Qualities

    def __post_init__(self) -> None:
        """Check the type and the length of each column, because the compiled code checks no bounds."""
        if not isinstance(self.points, Points):
            raise InputError("the `points` of a scan must be a `Points`, as `make_points` gives")
        for name, dtype in (("values", np.float64), ("sigma", np.float64), ("quality", np.uint8)):
            column = np.ascontiguousarray(getattr(self, name), dtype)
            if column.shape != (len(self.points),):
                raise InputError(f"a scan of {len(self.points)} points needs as many `{name}`, not {column.shape}")
            object.__setattr__(self, name, column)

    @property
    def usable(self) -> Bools:
        """Whether each reading is of good quality and finite."""
        return np.asarray((self.quality == Quality.GOOD.value) & np.isfinite(self.values))

    @property
    def silent_rtus(self) -> list[str]:
        """The RTUs of which every point is stale or missing."""
        is_lacking = self.quality >= Quality.STALE.value
        if not is_lacking.any():
            return []
        return [rtu for rtu, rows in self.points.rtus.items() if is_lacking[rows].all()]

    def value(self, point: str) -> float:
        """Return the reading of one point, or NaN if its quality is not good."""
        row = self.points.find(point)
        return float(self.values[row]) if self.quality[row] == Quality.GOOD else np.nan

"""What every assessment gives."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

# Takes what is being done, how much of it is done, and how much there is.
Progress = Callable[[str, int, int], None]


def quiet(what: str, done: int, total: int) -> None:
    """The progress that shows nothing."""


@dataclass(frozen=True, kw_only=True)
class Result:
    """`margin` is how far the criterion is met, in `unit`. An alarm clears once it is over `dead_band`."""

    name: ClassVar[str]
    unit: ClassVar[str]
    dead_band: ClassVar[float]

    margin: float
    text: str
    compute_s: float = 0.0

    @property
    def secure(self) -> bool:
        return self.margin >= 0

    def to_json(self, most: int | None = None) -> dict[str, Any]:
        """Its keys in the output of `gridloop assess`, with lists cut to the worst `most`."""
        raise NotImplementedError


def down(value: float, digits: int) -> str:
    """Rounded down, so that a value which just misses its criterion does not read as meeting it."""
    return f"{math.floor(round(value * 10**digits, 6)) / 10**digits + 0.0:.{digits}f}"


def plain(value: float | None, digits: int = 6) -> float | None:
    """For JSON, which has no NaN."""
    return None if value is None or not math.isfinite(value) else round(float(value), digits) + 0.0

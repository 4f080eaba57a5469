"""The base class of the assessments' results, and helpers for their output."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

# A progress callback. It takes the name of the task, the number of steps done, and the number of steps in all.
Progress = Callable[[str, int, int], None]


def no_progress(what: str, done: int, total: int) -> None:
    """Ignore progress. This is the default callback."""


@dataclass(frozen=True, kw_only=True)
class Result:
    """The verdict of one assessment.

    `margin` is by how much the criterion is met, in `unit`, and is negative if it is not. The alarm clears once the
    margin is over `dead_band`.
    """

    name: ClassVar[str]
    unit: ClassVar[str]
    dead_band: ClassVar[float]

    margin: float
    text: str
    compute_s: float = 0.0

    @property
    def secure(self) -> bool:
        return self.margin >= 0

    def to_json(self, max_listed: int | None = None) -> dict[str, Any]:
        """Return this result's keys of the output of `gridloop assess`, with lists cut to the worst `max_listed`."""
        raise NotImplementedError


def format_rounded_down(value: float, digits: int) -> str:
    """Format a value rounded down, so that one which just misses its criterion does not read as meeting it."""
    return f"{math.floor(round(value * 10**digits, 6)) / 10**digits + 0.0:.{digits}f}"


def json_number(value: float | None, digits: int = 6) -> float | None:
    """Round a value for JSON. NaN and infinity, which JSON lacks, become None."""
    return None if value is None or not math.isfinite(value) else round(float(value), digits) + 0.0

"""The process image: what the RTUs hold of one scan."""

from __future__ import annotations

from dataclasses import dataclass, field

from ...grid.arrays import Floats
from ...grid.telemetry.scans import Qualities


@dataclass(frozen=True, eq=False)
class ProcessImage:
    """The value and quality of every point at one scan.

    `wire` has the values in wire units, and `t` is by the RTU's own clock. Register maps cache the bytes that they
    make of this image in `encoded`.
    """

    seq: int
    t: float
    wire: Floats
    quality: Qualities
    stale: bool = False
    encoded: dict[object, bytes] = field(default_factory=dict, init=False, repr=False)

    @property
    def time_ms(self) -> int:
        """The time in milliseconds, as a 32-bit counter."""
        return round(self.t * 1e3) % 2**32

    @property
    def heartbeat(self) -> int:
        """A 16-bit count of the plant's seconds, which stops when the plant does."""
        return int(self.t + 1e-6) % 2**16

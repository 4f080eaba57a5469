"""What the RTUs hold of one scan."""

from __future__ import annotations

from dataclasses import dataclass, field

from ...grid.arrays import Floats
from ...grid.telemetry.scans import Qualities


@dataclass(frozen=True, eq=False)
class ProcessImage:
    """`wire` is in wire units, and `t` by the RTU's own clock. A register map keeps what it has made in `encoded`."""

    seq: int
    t: float
    wire: Floats
    quality: Qualities
    stale: bool = False
    encoded: dict[object, bytes] = field(default_factory=dict, init=False, repr=False)

    @property
    def time_ms(self) -> int:
        return round(self.t * 1e3) % 2**32

    @property
    def heartbeat(self) -> int:
        """It counts the plant's seconds, and so stops when the plant does."""
        return int(self.t + 1e-6) % 2**16

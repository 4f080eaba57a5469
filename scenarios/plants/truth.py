"""The true state of the plant at one scan."""

from __future__ import annotations

from dataclasses import dataclass

from ...grid.arrays import Complexes, Floats


@dataclass(frozen=True)
class Truth:
    """The plant at one scan: what perfect meters would read, and the bus voltages, zero where dead.

    `seq` counts on the wire, and so includes the scans that were `undone` by going back to a snapshot. Only a
    feeder says itself whether it is `outside_limits`, since its points do not show that.
    """

    seq: int
    t: float
    values: Floats
    bus_voltage: Complexes
    stable: bool
    collapsed: bool = False
    not_served_mw: float = 0.0
    undone: int = 0
    outside_limits: bool | None = None

"""Reads the positions of the switches, capacitors and taps from a scan, and rounds those that had to be estimated."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...grid.arrays import Bools, Floats
from ...grid.feeder.flow import solve_feeder
from ...grid.feeder.model import Feeder
from ...grid.telemetry.kinds import Kind
from ...grid.telemetry.points import Points
from ...grid.telemetry.scans import Quality, Scan

POSITIONS = (Kind.STATUS, Kind.TAP)
# A position counts as inferred when it is this likely.
MIN_PROBABILITY = 0.999


class Reported(NamedTuple):
    """What a scan reports of each setting.

    An `unreported` setting may have moved: no RTU reports it, or its RTU is silent, or a control moves it and the scan
    leaves it out. `automatic` marks the controls that are on. `fault_at` names a switch through which fault current
    flows.
    """

    settings: Floats
    unreported: Bools
    automatic: Bools
    fault_at: str | None


class Inference(NamedTuple):
    """The estimate of a position that was not reported. If it is not `known`, `value` is what the estimate assumes."""

    point: str
    value: float
    known: bool


class PositionReader:
    """Reads the positions from scans of one list of points. What is not reported starts at its usual position."""

    def __init__(self, feeder: Feeder, points: Points) -> None:
        self._feeder = feeder
        controls = feeder.controls
        self._rows = np.flatnonzero(points.mask(*POSITIONS))
        self._autos = points.of(Kind.AUTO)
        self._is_controlled = controls.automatic & (np.arange(len(feeder.settings)) >= feeder.banks.start)
        self._usual = feeder.settings
        if self._is_controlled.any():
            flow = solve_feeder(feeder)
            if flow.solution:
                self._usual = flow.solution.settings
        ammeters = points.of(Kind.I_FLOW)
        switch = feeder.element_setting[feeder.elements.of_end[points.element[ammeters]]]
        at_switch = (switch >= 0) & (switch < feeder.breakers.stop)
        self._ammeters = ammeters[at_switch]
        self._switch = switch[at_switch]
        self._indicators = points.of(Kind.FAULT)
        self._watched = np.r_[self._rows, self._autos]
        self._key: tuple[bytes, bytes] | None = None

    def read(self, scan: Scan, usable: Bools) -> Reported:
        """Return what a scan reports. While no position changes, the arrays are those of the scan before."""
        key = scan.values[self._watched].tobytes(), scan.quality[self._watched].tobytes()
        if key != self._key:
            self._key = key
            self._positions = self._read_positions(scan, usable)
        return Reported(*self._positions, self._fault_at(scan, usable) if len(self._indicators) else None)

    def _read_positions(self, scan: Scan, usable: Bools) -> tuple[Floats, Bools, Bools]:
        """Return the settings, which of them are unreported, and which controls are on.

        A stale value is a first guess.
        """
        feeder = self._feeder
        element = scan.points.element
        values = scan.values
        settings = self._usual.copy()
        automatic = feeder.controls.automatic.copy()
        unreported = self._is_controlled | ~feeder.monitored
        stale = self._rows[(scan.quality[self._rows] == Quality.STALE.value) & np.isfinite(values[self._rows])]
        rows = self._rows[usable[self._rows]]
        autos = self._autos[usable[self._autos]]
        settings[element[stale]] = values[stale]
        unreported[element[stale]] = True
        settings[element[rows]] = values[rows]
        unreported[element[rows]] = False
        settings[: feeder.taps.start] = settings[: feeder.taps.start] > 0.5
        settings[feeder.taps] = settings[feeder.taps].clip(0.5, 2).round(6)  # a float32 on the wire is not exact
        automatic[element[autos]] = values[autos] > 0.5
        return settings, unreported, automatic

    def _fault_at(self, scan: Scan, usable: Bools) -> str | None:
        """Return a switch whose fault indicator is raised while its ammeter still reads fault current."""
        feeder = self._feeder
        values = scan.values
        raised = self._indicators[usable[self._indicators] & (values[self._indicators] > 0.5)]
        if not len(raised):
            return None
        high = usable[self._ammeters] & (values[self._ammeters] > feeder.indicator_a[self._switch])
        return next((feeder.switches[k] for k in self._switch[high] if k in scan.points.element[raised]), None)


def nearest_position(feeder: Feeder, k: int, value: float, sigma: float) -> tuple[float, bool]:
    """Return the position nearest to the estimate of a capacitor or a tap, and whether no other is likely."""
    if k < feeder.taps.start:
        positions = np.array([0.0, 1.0])
    else:
        accepts = feeder.controls.regulators[k - feeder.taps.start].accepts
        positions = np.unique([accepts.snap(accepts.snap(value) + j * (accepts.step or 0)) for j in range(-20, 21)])
    costs = ((positions - value) / max(sigma, 1e-9)) ** 2 / 2
    return round(float(positions[costs.argmin()]), 6), bool(np.exp(costs.min() - costs).sum() < 1 / MIN_PROBABILITY)

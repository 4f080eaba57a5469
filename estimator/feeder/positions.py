"""What a scan says of the switches, capacitors and taps, and what the data say of those that it leaves open."""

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
SURE = 0.999


class Reported(NamedTuple):
    """By setting. What is `unseen` may have moved: no RTU reports it, or its RTU is silent, or a control moves it and
    the scan leaves it out. `fault_at` names a switch through which fault current flows."""

    settings: Floats
    unseen: Bools
    automatic: Bools
    fault_at: str | None


class Inference(NamedTuple):
    """Of a position that was not reported. If it is not `known`, `value` is what the estimate rests on."""

    point: str
    value: float
    known: bool


class PositionReader:
    def __init__(self, feeder: Feeder, points: Points) -> None:
        self._feeder, controls = feeder, feeder.controls
        self._rows, self._autos = np.flatnonzero(points.mask(*POSITIONS)), points.of(Kind.AUTO)
        self._is_moved = controls.automatic & (np.arange(len(feeder.settings)) >= feeder.banks.start)
        self._usual = feeder.settings
        if self._is_moved.any() and (flow := solve_feeder(feeder)).solution:
            self._usual = flow.solution.settings
        ammeters = points.of(Kind.I_FLOW)
        switch = feeder.element_setting[feeder.elements.of_end[points.element[ammeters]]]
        at_switch = (switch >= 0) & (switch < feeder.breakers.stop)
        self._ammeters, self._switch = ammeters[at_switch], switch[at_switch]
        self._indicators, self._watched = points.of(Kind.FAULT), np.r_[self._rows, self._autos]
        self._key: tuple[bytes, bytes] | None = None

    def read(self, scan: Scan, usable: Bools) -> Reported:
        """The arrays are those of the scan before, while no position changes."""
        if (key := (scan.values[self._watched].tobytes(), scan.quality[self._watched].tobytes())) != self._key:
            self._key, self._positions = key, self._read_positions(scan, usable)
        return Reported(*self._positions, self._fault_at(scan, usable) if len(self._indicators) else None)

    def _read_positions(self, scan: Scan, usable: Bools) -> tuple[Floats, Bools, Bools]:
        feeder, element, values = self._feeder, scan.points.element, scan.values
        settings, automatic = self._usual.copy(), feeder.controls.automatic.copy()
        unseen = self._is_moved | ~feeder.monitored
        held = self._rows[(scan.quality[self._rows] == Quality.STALE.value) & np.isfinite(values[self._rows])]
        rows, autos = self._rows[usable[self._rows]], self._autos[usable[self._autos]]
        settings[element[held]], unseen[element[held]] = values[held], True
        settings[element[rows]], unseen[element[rows]] = values[rows], False
        settings[: feeder.taps.start] = settings[: feeder.taps.start] > 0.5
        settings[feeder.taps] = settings[feeder.taps].clip(0.5, 2).round(6)  # a float32 on the wire is not exact
        automatic[element[autos]] = values[autos] > 0.5
        return settings, unseen, automatic

    def _fault_at(self, scan: Scan, usable: Bools) -> str | None:
        feeder, values = self._feeder, scan.values
        if not len(passed := self._indicators[usable[self._indicators] & (values[self._indicators] > 0.5)]):
            return None
        high = usable[self._ammeters] & (values[self._ammeters] > feeder.indicator_a[self._switch])
        return next((feeder.switches[k] for k in self._switch[high] if k in scan.points.element[passed]), None)


def nearest_position(feeder: Feeder, k: int, value: float, sigma: float) -> tuple[float, bool]:
    """Of a capacitor or a tap that was estimated as if it could take any value; and whether no other is likely."""
    if k < feeder.taps.start:
        positions = np.array([0.0, 1.0])
    else:
        accepts = feeder.controls.regulators[k - feeder.taps.start].accepts
        positions = np.unique([accepts.snap(accepts.snap(value) + j * (accepts.step or 0)) for j in range(-20, 21)])
    costs = ((positions - value) / max(sigma, 1e-9)) ** 2 / 2
    return round(float(positions[costs.argmin()]), 6), bool(np.exp(costs.min() - costs).sum() < 1 / SURE)

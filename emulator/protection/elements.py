"""The measuring elements of all relays, which the compiled step evaluates after each step."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Bools, Complexes, Floats, Ints, floats, ints
from ...grid.controllers import PlacedRelay
from ...grid.model import Grid
from ...grid.records.automation import CURVES, Distance, Overcurrent, UnderVoltage
from ...grid.runtime.compiled import equation
from ...grid.telemetry.metering import base_amperes

OVERCURRENT, MHO, UNDER_VOLTAGE, UNDER_FREQUENCY = range(4)
# An inverse curve falls no further past this.
MAX_TIMES_PICKUP = 20.0
# A distance element needs this much current, and the voltage and frequency elements this much voltage.
MIN_CURRENT_PU = 0.05
MIN_VOLTAGE_PU = 0.3
# The `progress` of an element that has tripped and has not yet dropped out.
_TIMED_OUT = 2.0


class Elements(NamedTuple):
    """The arrays of all measuring elements. A distance relay has one element for each zone.

    `setting` is the pickup, the reach, the voltage or the slip. An element sees V = V[near] + `voltage_offset` and I
    = `y_self` V[near] + `y_mutual` V[far] + `current_offset`. An inverse-time element trips after `delay_s`
    `curve_factor` / ((I / pickup)^`curve_exponent` - 1). Its `progress` runs from 0 to 1 while it is picked up, and
    is then past 1 until it drops out.
    """

    relay: Ints
    kind: Ints
    setting: Complexes
    delay_s: Floats
    curve_factor: Floats
    curve_exponent: Floats
    near: Ints
    far: Ints
    island: Ints
    y_self: Complexes
    y_mutual: Complexes
    voltage_offset: Complexes
    current_offset: Complexes
    armed: Bools
    progress: Floats
    tripped: Bools


class _Element(NamedTuple):
    """The settings of one element. A `curve_factor` of 0 means definite time."""

    relay: int
    kind: int
    setting: complex
    delay_s: float
    curve_factor: float = 0.0
    curve_exponent: float = 0.0


def _elements_of(grid: Grid, k: int, placed: PlacedRelay) -> list[_Element]:
    """Return the elements of relay k."""
    relay = placed.setting
    if isinstance(relay, Distance):
        line_pu = grid.impedance[placed.end % len(grid.branches)]
        return [_Element(k, MHO, line_pu * zone.reach_pct / 100, zone.delay_s) for zone in relay.zones]
    if isinstance(relay, Overcurrent):
        pickup_pu = relay.pickup_a / base_amperes(grid)[placed.bus]
        return [_Element(k, OVERCURRENT, pickup_pu, relay.delay_s, *CURVES[relay.curve])]
    if isinstance(relay, UnderVoltage):
        return [_Element(k, UNDER_VOLTAGE, relay.below_pu, relay.delay_s)]
    return [_Element(k, UNDER_FREQUENCY, relay.below_hz / grid.nominal_hz[placed.bus] - 1, relay.delay_s)]


def build_elements(grid: Grid, relays: list[PlacedRelay]) -> Elements:
    """Return the elements of these relays. The core connects them to nodes when it builds the network."""
    elements = [element for k, relay in enumerate(relays) for element in _elements_of(grid, k, relay)]
    count = len(elements)
    return Elements(
        relay=ints(element.relay for element in elements),
        kind=ints(element.kind for element in elements),
        setting=np.array([element.setting for element in elements], np.complex128),
        delay_s=floats(element.delay_s for element in elements),
        curve_factor=floats(element.curve_factor for element in elements),
        curve_exponent=floats(element.curve_exponent for element in elements),
        near=np.zeros(count, np.int64),
        far=np.zeros(count, np.int64),
        island=np.zeros(count, np.int64),
        y_self=np.zeros(count, np.complex128),
        y_mutual=np.zeros(count, np.complex128),
        voltage_offset=np.zeros(count, np.complex128),
        current_offset=np.zeros(count, np.complex128),
        armed=np.ones(count, np.bool_),
        progress=np.zeros(count),
        tripped=np.zeros(count, np.bool_),
    )


@equation
def _time_to_trip(e: Elements, k: int, voltage: Complexes, slip: Floats) -> float:
    """Return the time that element k takes to trip at the present values, which is infinite unless it is picked up."""
    v = voltage[e.near[k]] + e.voltage_offset[k]
    i = e.y_self[k] * voltage[e.near[k]] + e.y_mutual[k] * voltage[e.far[k]] + e.current_offset[k]
    vm = math.sqrt(v.real**2 + v.imag**2)
    im = math.sqrt(i.real**2 + i.imag**2)
    pickup = e.setting[k].real
    if e.kind[k] == OVERCURRENT:
        picked_up = im > pickup
        if picked_up and e.curve_factor[k]:
            return float(
                e.delay_s[k] * e.curve_factor[k] / (min(im / pickup, MAX_TIMES_PICKUP) ** e.curve_exponent[k] - 1.0)
            )
    elif e.kind[k] == MHO:
        picked_up = im > MIN_CURRENT_PU and ((e.setting[k] * i - v) * v.conjugate()).real > 0.0
    else:
        picked_up = vm > MIN_VOLTAGE_PU and (vm if e.kind[k] == UNDER_VOLTAGE else slip[e.island[k]]) < pickup
    return float(e.delay_s[k]) if picked_up else math.inf


@equation
def advance_relay_timers(e: Elements, voltage: Complexes, slip: Floats, seconds: float) -> bool:
    """Let `seconds` pass, and return whether an element has just tripped. `slip` is that of each island."""
    has_tripped = False
    for k in range(len(e.kind)):
        time_to_trip_s = _time_to_trip(e, k, voltage, slip) if e.armed[k] else math.inf
        if time_to_trip_s == math.inf:
            e.progress[k] = 0.0
        elif e.progress[k] <= 1.0:
            e.progress[k] += seconds / max(time_to_trip_s, 1e-9)
            if e.progress[k] > 1.0 - 1e-9:
                e.progress[k] = _TIMED_OUT
                e.tripped[k] = True
                has_tripped = True
    return has_tripped

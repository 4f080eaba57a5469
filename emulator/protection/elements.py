"""The measuring elements of all relays, which the compiled step looks at after each step."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Bools, Complexes, Floats, Ints, bools, floats, ints
from ...grid.controllers import PlacedRelay
from ...grid.model import Grid
from ...grid.records.automation import CURVES, Distance, Overcurrent, UnderVoltage
from ...grid.runtime.compiled import equation
from ...grid.telemetry.metering import base_amperes

OVERCURRENT, MHO, UNDER_VOLTAGE, UNDER_FREQUENCY = range(4)
# An inverse curve falls no further past this.
MOST_TIMES_PICKUP = 20.0
# A distance element needs this much current, and the voltage and frequency elements this much voltage.
LEAST_CURRENT_PU, LEAST_VOLTAGE_PU = 0.05, 0.3


class Elements(NamedTuple):
    """A distance relay has one for each zone. `setting` is the pickup, the reach, the voltage or the slip.

    An element sees V = V[near] + `more_voltage` and I = own V[near] + across V[far] + `more_current`. Its `progress`
    runs from 0 to 1 while it is picked up, and is then past 1 until it drops out.
    """

    relay: Ints
    kind: Ints
    setting: Complexes
    delay_s: Floats
    curve: Floats
    near: Ints
    far: Ints
    island: Ints
    own: Complexes
    across: Complexes
    more_voltage: Complexes
    more_current: Complexes
    armed: Bools
    progress: Floats
    tripped: Bools


def build_elements(grid: Grid, relays: list[PlacedRelay]) -> Elements:
    rows: list[tuple[int, int, complex, float, tuple[float, float]]] = []
    for k, (_, relay, bus, end, _, _) in enumerate(relays):
        if isinstance(relay, Distance):
            line = grid.impedance[end % len(grid.branches)]
            rows += [(k, MHO, line * zone.reach_pct / 100, zone.delay_s, (0, 0)) for zone in relay.zones]
        elif isinstance(relay, Overcurrent):
            rows.append((k, OVERCURRENT, relay.pickup_a / base_amperes(grid)[bus], relay.delay_s, CURVES[relay.curve]))
        elif isinstance(relay, UnderVoltage):
            rows.append((k, UNDER_VOLTAGE, relay.below_pu, relay.delay_s, (0, 0)))
        else:
            rows.append((k, UNDER_FREQUENCY, relay.below_hz / grid.nominal_hz[bus] - 1, relay.delay_s, (0, 0)))
    near, far, island = np.zeros((3, len(rows)), np.int64)
    own, across, more_voltage, more_current = np.zeros((4, len(rows)), np.complex128)
    return Elements(
        relay=ints(row[0] for row in rows),
        kind=ints(row[1] for row in rows),
        setting=np.array([row[2] for row in rows], np.complex128),
        delay_s=floats(row[3] for row in rows),
        curve=np.array([row[4] for row in rows], np.float64).reshape(-1, 2),
        near=near,
        far=far,
        island=island,
        own=own,
        across=across,
        more_voltage=more_voltage,
        more_current=more_current,
        armed=bools(True for _ in rows),
        progress=np.zeros(len(rows)),
        tripped=bools(False for _ in rows),
    )


@equation
def _time_to_trip(e: Elements, k: int, voltage: Complexes, slip: Floats) -> float:
    """At the present values, and infinite unless the element is picked up."""
    v = voltage[e.near[k]] + e.more_voltage[k]
    i = e.own[k] * voltage[e.near[k]] + e.across[k] * voltage[e.far[k]] + e.more_current[k]
    vm, amperes, level = math.sqrt(v.real**2 + v.imag**2), math.sqrt(i.real**2 + i.imag**2), e.setting[k].real
    if e.kind[k] == OVERCURRENT:
        picked = amperes > level
        if picked and e.curve[k, 0]:
            return float(
                e.delay_s[k] * e.curve[k, 0] / (min(amperes / level, MOST_TIMES_PICKUP) ** e.curve[k, 1] - 1.0)
            )
    elif e.kind[k] == MHO:
        picked = amperes > LEAST_CURRENT_PU and ((e.setting[k] * i - v) * v.conjugate()).real > 0.0
    else:
        picked = vm > LEAST_VOLTAGE_PU and (vm if e.kind[k] == UNDER_VOLTAGE else slip[e.island[k]]) < level
    return float(e.delay_s[k]) if picked else math.inf


@equation
def time_elements(e: Elements, voltage: Complexes, slip: Floats, seconds: float) -> bool:
    """Let `seconds` pass. True if an element has just tripped. `slip` is that of each island."""
    news = False
    for k in range(len(e.kind)):
        needed = _time_to_trip(e, k, voltage, slip) if e.armed[k] else math.inf
        if needed == math.inf:
            e.progress[k] = 0.0
        elif e.progress[k] <= 1.0:
            e.progress[k] += seconds / max(needed, 1e-9)
            if e.progress[k] > 1.0 - 1e-9:
                e.progress[k], e.tripped[k], news = 2.0, True, True
    return news

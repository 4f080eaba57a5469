"""The compiled time step: the network's solution, and a second-order exponential integrator around it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..grid.arrays import Complexes, Floats, Ints
from ..grid.runtime.compiled import equation, kernel
from ..grid.sparse.complex_lu import ComplexLu, factorise, solve
from .devices.base import State
from .hvdc.circuit import DcCircuit
from .hvdc.converters import Converters, commutate, converter_rates, draw_converters, fire, follow_ramps
from .loads import Loads, draw_loads
from .machines import Machines, inject, machine_rates
from .protection.elements import Elements, time_elements

# The stage's voltages only correct a step whose own error is larger, and are the start for those at its end.
# DC currents feel them at once, so a grid with converters keeps the finer tolerance.
TOLERANCE_PU, STAGE_TOLERANCE_PU = 1e-6, 1e-4
MAX_ITERATIONS = 60
REFACTOR_AFTER = 10
TRIP_SLIP = 0.1
UNSOLVED, OUT_OF_STEP, NOT_FINITE = range(3)


class AcNetwork(NamedTuple):
    """The nodal matrix with machines and loads in it, its factors with `extra` on the diagonal, and work vectors."""

    matrix: ComplexLu
    lu: ComplexLu
    voltage: Complexes
    extra: Complexes
    before: Complexes
    source: Complexes
    trial: Complexes
    last_trial: Complexes
    last_change: Complexes


class Integrator(NamedTuple):
    """Cox and Matthews' ETD2RK, with each state's own decay k as the linear part:

        a = x + h phi1(-k h) f(x)        x' = a + h phi2(-k h) (f(a) - f(x) + k (a - x))

    It is Heun's method where k = 0, and exact for a lag of any time constant whose input moves in a straight line.
    """

    x: Floats
    rate: Floats
    stage: Floats
    stage_rate: Floats
    decay: Floats
    low: Floats
    high: Floats
    first: Floats
    second: Floats
    step_s: float
    parts: int
    dc_begin: int


class Watch(NamedTuple):
    """What is checked after each step. `offset` is each rotor's angle from its island's centre at the start."""

    counts: Ints
    centre: Floats
    slip: Floats
    weight: Floats
    offset: Floats
    slip_limit: Floats


class Parts(NamedTuple):
    network: AcNetwork
    machines: Machines
    loads: Loads
    converters: Converters
    circuit: DcCircuit


def build_watch(machines: int) -> Watch:
    weight, offset = np.zeros((2, machines))
    return Watch(np.zeros(3, np.int64), np.zeros(0), np.zeros(0), weight, offset, np.full(machines, TRIP_SLIP))


def build_network(matrix: ComplexLu, voltage: Complexes) -> AcNetwork:
    lu = ComplexLu(matrix.start, matrix.row, matrix.lower.copy(), matrix.upper.copy(), matrix.diagonal.copy())
    return AcNetwork(matrix, lu, voltage, *np.zeros((6, len(voltage)), np.complex128))


def build_integrator(ac: list[State], dc: list[State], whole_step_s: float, parts: int) -> Integrator:
    """Each step of the plant is taken in `parts` equal parts."""
    step_s = whole_step_s / parts
    x, decay, low, high = np.array(ac + dc, np.float64).T.copy()
    z = np.maximum(decay * step_s, 1e-300)
    first = -np.expm1(-z) / z
    second = np.where(z < 1e-4, 0.5 - z / 6, (1 - first) / z)
    rate, stage, stage_rate = np.zeros((3, len(x)))
    return Integrator(
        x, rate, stage, stage_rate, decay, low, high, step_s * first, step_s * second, step_s, parts, len(ac)
    )


@equation
def _refactor(net: AcNetwork) -> None:
    for p in range(len(net.lu.row)):
        net.lu.lower[p], net.lu.upper[p] = net.matrix.lower[p], net.matrix.upper[p]
    for k in range(len(net.extra)):
        net.lu.diagonal[k] = net.matrix.diagonal[k] + net.extra[k]
    factorise(net.lu)


@equation
def _solve_network(net: AcNetwork, loads: Loads, converters: Converters, x_dc: Floats, tolerance: float) -> bool:
    """Iterate V = Y^-1 (I_machines - I_loads(V) - I_converters(V)), with Anderson's acceleration of depth one.

    When that is slow, the admittances that loads and converters present at the moment go into the matrix.
    """
    voltage, trial = net.voltage, net.trial
    for iteration in range(MAX_ITERATIONS):
        for k in range(len(trial)):
            trial[k] = net.source[k] + net.extra[k] * voltage[k]
        draw_loads(loads, voltage, trial)
        draw_converters(converters, x_dc, voltage, trial)
        restart = iteration % REFACTOR_AFTER == 0
        if restart and iteration:
            for k in range(len(trial)):
                squared = max(voltage[k].real ** 2 + voltage[k].imag ** 2, 1e-30)
                net.extra[k] += (net.source[k] - trial[k]) * voltage[k].conjugate() * (1.0 / squared)
                trial[k] = net.source[k]
            _refactor(net)
        solve(net.lu, trial)
        largest = along = length = 0.0
        for k in range(len(trial)):
            change = trial[k] - voltage[k]
            turn = change - net.last_change[k]
            largest = max(largest, change.real**2 + change.imag**2)
            along += change.real * turn.real + change.imag * turn.imag
            length += turn.real**2 + turn.imag**2
            net.last_change[k] = change
        solved = largest < tolerance**2
        back = 0.0 if solved or restart or length == 0.0 else min(max(along / length, -5.0), 0.9)
        for k in range(len(trial)):
            voltage[k] = trial[k] - back * (trial[k] - net.last_trial[k])
            net.last_trial[k] = trial[k]
        if solved:
            return True
    return False


@equation
def _rates(
    x: Floats,
    dx: Floats,
    split: int,
    net: AcNetwork,
    m: Machines,
    loads: Loads,
    c: Converters,
    circuit: DcCircuit,
    tolerance: float,
) -> bool:
    """The whole plant as dx/dt = f(x). False if the network's iteration did not settle."""
    for k in range(len(net.source)):
        net.source[k] = 0.0
    inject(m, x, net.source)
    fire(c, x[split:])
    solved = _solve_network(net, loads, c, x[split:], tolerance)
    machine_rates(m, x, dx, net.voltage)
    converter_rates(c, circuit, x[split:], dx[split:])
    return solved


@equation
def _watch(watch: Watch, m: Machines, e: Elements, x: Floats, voltage: Complexes, seconds: float) -> bool:
    """Count steps with a rotor 180 degrees from its island's centre of inertia.

    True if that has begun, if a relay trips, if a speed is past its limit, or if the numbers have run away.
    """
    count, news, lost, total = len(m.node), False, False, 0.0
    for k in range(count):
        watch.centre[m.island[k]] = watch.slip[m.island[k]] = 0.0
    for k in range(count):
        watch.centre[m.island[k]] += watch.weight[k] * x[k]
        watch.slip[m.island[k]] += watch.weight[k] * x[count + k]
        total += abs(m.current[k].real) / m.rating[k]
    for k in range(count):
        away = x[k] - watch.centre[m.island[k]]
        # Across a very wide grid a rotor can rest near 180 degrees, so it must also have moved.
        lost |= abs(away) > math.pi and abs(away - watch.offset[k]) > math.pi / 2
        news |= abs(x[count + k]) > watch.slip_limit[k]
    news |= lost and watch.counts[OUT_OF_STEP] == 0
    watch.counts[OUT_OF_STEP] += lost
    if not total < 1e12:
        watch.counts[NOT_FINITE] += 1
        return True
    return time_elements(e, voltage, watch.slip, seconds) or news


@kernel
def advance(
    steps: int,
    refactor: bool,
    s: Integrator,
    net: AcNetwork,
    m: Machines,
    loads: Loads,
    c: Converters,
    circuit: DcCircuit,
    watch: Watch,
    elements: Elements,
) -> int:
    """Take up to `steps` steps and return how many: fewer if something has happened that the plant must see to.

    With no steps, it brings voltages and rates up to date after a change; `refactor` says that the matrix is new.
    """
    x, split, news = s.x, s.dc_begin, False
    stage_tolerance = TOLERANCE_PU if len(c.node) else STAGE_TOLERANCE_PU
    if refactor:
        _refactor(net)
    if steps == 0:
        solved = _rates(x, s.rate, split, net, m, loads, c, circuit, TOLERANCE_PU)
        commutate(c, circuit, x[split:], 0.0)
        if len(c.node) or not solved:
            _rates(x, s.rate, split, net, m, loads, c, circuit, TOLERANCE_PU)
        for k in range(len(net.before)):
            net.before[k] = net.voltage[k]
    for part in range(1, steps * s.parts + 1):
        for k in range(len(x)):
            s.stage[k] = min(max(x[k] + s.first[k] * s.rate[k], s.low[k]), s.high[k])
        for k in range(len(loads.scale)):
            loads.scale[k] += s.step_s * loads.slope[k]
        follow_ramps(c, s.step_s)
        for k in range(len(net.before)):
            # Each phasor is expected to turn and grow as it just did, which is exact off the nominal frequency.
            v, before = net.voltage[k], net.before[k]
            squared = before.real**2 + before.imag**2
            net.voltage[k], net.before[k] = v * v * before.conjugate() * (1.0 / squared) if squared > 0.25 else v, v
        _rates(s.stage, s.stage_rate, split, net, m, loads, c, circuit, stage_tolerance)
        for k in range(len(x)):
            bend = s.stage_rate[k] - s.rate[k] + s.decay[k] * (s.stage[k] - x[k])
            x[k] = min(max(x[k] + s.first[k] * s.rate[k] + s.second[k] * bend, s.low[k]), s.high[k])
        news |= commutate(c, circuit, x[split:], s.step_s)
        watch.counts[UNSOLVED] += not _rates(x, s.rate, split, net, m, loads, c, circuit, TOLERANCE_PU)
        if part % s.parts == 0 and (_watch(watch, m, elements, x, net.voltage, s.step_s * s.parts) or news):
            return part // s.parts
    return steps


@kernel
def evaluate(
    x: Floats, dx: Floats, split: int, net: AcNetwork, m: Machines, loads: Loads, c: Converters, circuit: DcCircuit
) -> None:
    """The rates at the voltages as they stand. `net.source` is left with what the nodal matrix would have to carry."""
    for k in range(len(net.source)):
        net.source[k] = 0.0
    inject(m, x, net.source)
    fire(c, x[split:])
    draw_loads(loads, net.voltage, net.source)
    draw_converters(c, x[split:], net.voltage, net.source)
    machine_rates(m, x, dx, net.voltage)
    converter_rates(c, circuit, x[split:], dx[split:])


@kernel
def wait(seconds: float, x: Floats, voltage: Complexes, m: Machines, watch: Watch, elements: Elements) -> None:
    """Let time pass for the relays, in a state that does not move."""
    _watch(watch, m, elements, x, voltage, seconds)


@kernel
def solve_linear(lu: ComplexLu, currents: Complexes) -> None:
    solve(lu, currents)

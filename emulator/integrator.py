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
from .hvdc.converters import Converters, commutate, converter_rates, draw_converters, follow_ramps, update_firing_orders
from .loads import Loads, draw_loads
from .machines import Machines, inject_machines, machine_rates
from .protection.elements import Elements, advance_relay_timers

# The stage's voltages only correct a step whose own error is larger, and are the start for those at its end.
# DC currents feel them at once, so a grid with converters keeps the finer tolerance.
TOLERANCE_PU = 1e-6
STAGE_TOLERANCE_PU = 1e-4
MAX_ITERATIONS = 60
REFACTOR_AFTER = 10
MIN_ANDERSON_WEIGHT = -5.0
MAX_ANDERSON_WEIGHT = 0.9
# Machine currents that add up to more than this, or to NaN, mean that the numbers have run away.
RUNAWAY_CURRENT_PU = 1e12
# A machine trips when its speed is this far from nominal.
TRIP_SLIP = 0.1
# The entries of `StepChecks.counts`.
UNSOLVED, OUT_OF_STEP, NOT_FINITE = range(3)


class AcNetwork(NamedTuple):
    """The nodal matrix with machines and loads in it, its factors, and the work vectors of its solution.

    `lu` factorises the matrix with `added_diagonal` added. `previous` is the voltage one step ago, and `source` the
    machines' Norton currents.
    """

    matrix: ComplexLu
    lu: ComplexLu
    voltage: Complexes
    added_diagonal: Complexes
    previous: Complexes
    source: Complexes
    trial: Complexes
    last_trial: Complexes
    last_change: Complexes


class Integrator(NamedTuple):
    """Cox and Matthews' ETD2RK, with each state's own decay k as the linear part:

        a = x + h phi1(-k h) f(x)        x' = a + h phi2(-k h) (f(a) - f(x) + k (a - x))

    It is Heun's method where k = 0, and exact for a lag of any time constant whose input moves in a straight line.
    `stage` is a, and `h_phi1` and `h_phi2` are the two weights. A step of the plant is `substeps` steps of `step_s`.
    The DC system's states begin at `dc_begin`.
    """

    x: Floats
    rate: Floats
    stage: Floats
    stage_rate: Floats
    decay: Floats
    low: Floats
    high: Floats
    h_phi1: Floats
    h_phi2: Floats
    step_s: float
    substeps: int
    dc_begin: int


class StepChecks(NamedTuple):
    """What is checked after each step, and how many steps have failed each check.

    `centre` and `slip` are those of each island's centre of inertia, and `weight` is each machine's share of its
    island's inertia. `offset` is each rotor's angle from that centre at the start.
    """

    counts: Ints
    centre: Floats
    slip: Floats
    weight: Floats
    offset: Floats
    slip_limit: Floats


class PlantArrays(NamedTuple):
    """The arrays that make up the plant's equations, in the order in which the kernels take them."""

    network: AcNetwork
    machines: Machines
    loads: Loads
    converters: Converters
    circuit: DcCircuit


def build_step_checks(machine_count: int) -> StepChecks:
    """Return checks without islands, which the core adds when it builds the network."""
    return StepChecks(
        counts=np.zeros(3, np.int64),
        centre=np.zeros(0),
        slip=np.zeros(0),
        weight=np.zeros(machine_count),
        offset=np.zeros(machine_count),
        slip_limit=np.full(machine_count, TRIP_SLIP),
    )


def build_network(matrix: ComplexLu, voltage: Complexes) -> AcNetwork:
    """Return a network that is not yet factorised, with `voltage` as its first guess."""
    lu = ComplexLu(matrix.start, matrix.row, matrix.lower.copy(), matrix.upper.copy(), matrix.diagonal.copy())
    return AcNetwork(matrix, lu, voltage, *np.zeros((6, len(voltage)), np.complex128))


def build_integrator(ac_states: list[State], dc_states: list[State], plant_step_s: float, substeps: int) -> Integrator:
    """Return an integrator that takes each step of the plant in `substeps` equal parts."""
    step_s = plant_step_s / substeps
    x, decay, low, high = np.array(ac_states + dc_states, np.float64).T.copy()
    z = np.maximum(decay * step_s, 1e-300)
    phi1 = -np.expm1(-z) / z
    # For a small z the exact form cancels, so its series is used.
    phi2 = np.where(z < 1e-4, 0.5 - z / 6, (1 - phi1) / z)
    rate, stage, stage_rate = np.zeros((3, len(x)))
    return Integrator(
        x=x,
        rate=rate,
        stage=stage,
        stage_rate=stage_rate,
        decay=decay,
        low=low,
        high=high,
        h_phi1=step_s * phi1,
        h_phi2=step_s * phi2,
        step_s=step_s,
        substeps=substeps,
        dc_begin=len(ac_states),
    )


@equation
def _refactor(net: AcNetwork) -> None:
    for p in range(len(net.lu.row)):
        net.lu.lower[p], net.lu.upper[p] = net.matrix.lower[p], net.matrix.upper[p]
    for k in range(len(net.added_diagonal)):
        net.lu.diagonal[k] = net.matrix.diagonal[k] + net.added_diagonal[k]
    factorise(net.lu)


@equation
def _solve_network(net: AcNetwork, loads: Loads, converters: Converters, x_dc: Floats, tolerance: float) -> bool:
    """Iterate V = Y^-1 (I_machines - I_loads(V) - I_converters(V)), with Anderson's acceleration of depth one.

    When that is slow, the admittances that loads and converters present at the moment go into the matrix.
    Return whether it has converged.
    """
    voltage, trial = net.voltage, net.trial
    for iteration in range(MAX_ITERATIONS):
        for k in range(len(trial)):
            trial[k] = net.source[k] + net.added_diagonal[k] * voltage[k]
        draw_loads(loads, voltage, trial)
        draw_converters(converters, x_dc, voltage, trial)
        restart = iteration % REFACTOR_AFTER == 0
        if restart and iteration:
            for k in range(len(trial)):
                squared = max(voltage[k].real ** 2 + voltage[k].imag ** 2, 1e-30)
                net.added_diagonal[k] += (net.source[k] - trial[k]) * voltage[k].conjugate() * (1.0 / squared)
                trial[k] = net.source[k]
            _refactor(net)
        solve(net.lu, trial)
        largest = dot_product = norm_squared = 0.0
        for k in range(len(trial)):
            change = trial[k] - voltage[k]
            difference = change - net.last_change[k]
            largest = max(largest, change.real**2 + change.imag**2)
            dot_product += change.real * difference.real + change.imag * difference.imag
            norm_squared += difference.real**2 + difference.imag**2
            net.last_change[k] = change
        solved = largest < tolerance**2
        if solved or restart or norm_squared == 0.0:
            anderson_weight = 0.0
        else:
            anderson_weight = min(max(dot_product / norm_squared, MIN_ANDERSON_WEIGHT), MAX_ANDERSON_WEIGHT)
        for k in range(len(trial)):
            voltage[k] = trial[k] - anderson_weight * (trial[k] - net.last_trial[k])
            net.last_trial[k] = trial[k]
        if solved:
            return True
    return False


@equation
def _rates(
    x: Floats,
    dx: Floats,
    dc_begin: int,
    net: AcNetwork,
    m: Machines,
    loads: Loads,
    c: Converters,
    circuit: DcCircuit,
    tolerance: float,
) -> bool:
    """Evaluate the whole plant as dx/dt = f(x). Return False if the network's iteration did not converge."""
    for k in range(len(net.source)):
        net.source[k] = 0.0
    inject_machines(m, x, net.source)
    update_firing_orders(c, x[dc_begin:])
    solved = _solve_network(net, loads, c, x[dc_begin:], tolerance)
    machine_rates(m, x, dx, net.voltage)
    converter_rates(c, circuit, x[dc_begin:], dx[dc_begin:])
    return solved


@equation
def _check_step(checks: StepChecks, m: Machines, e: Elements, x: Floats, voltage: Complexes, seconds: float) -> bool:
    """Check the rotors and run the relays' timers. Return whether the plant must see to something.

    That is so if a rotor has first come 180 degrees from its island's centre of inertia, if a relay trips, if a
    speed is past its limit, or if the numbers have run away.
    """
    count = len(m.node)
    needs_attention = False
    out_of_step = False
    total_current = 0.0
    for k in range(count):
        checks.centre[m.island[k]] = checks.slip[m.island[k]] = 0.0
    for k in range(count):
        checks.centre[m.island[k]] += checks.weight[k] * x[k]
        checks.slip[m.island[k]] += checks.weight[k] * x[count + k]
        total_current += abs(m.current[k].real) / m.rating[k]
    for k in range(count):
        from_centre = x[k] - checks.centre[m.island[k]]
        # Across a very wide grid a rotor can rest near 180 degrees, so it must also have moved.
        out_of_step |= abs(from_centre) > math.pi and abs(from_centre - checks.offset[k]) > math.pi / 2
        needs_attention |= abs(x[count + k]) > checks.slip_limit[k]
    needs_attention |= out_of_step and checks.counts[OUT_OF_STEP] == 0
    checks.counts[OUT_OF_STEP] += out_of_step
    if not total_current < RUNAWAY_CURRENT_PU:
        checks.counts[NOT_FINITE] += 1
        return True
    return advance_relay_timers(e, voltage, checks.slip, seconds) or needs_attention


@kernel
def advance(
    steps: int,
    refactor: bool,
    integrator: Integrator,
    net: AcNetwork,
    m: Machines,
    loads: Loads,
    c: Converters,
    circuit: DcCircuit,
    checks: StepChecks,
    elements: Elements,
) -> int:
    """Take up to `steps` steps and return how many: fewer if something has happened that the plant must see to.

    With no steps, it brings voltages and rates up to date after a change; `refactor` says that the matrix is new.
    """
    x, dc_begin = integrator.x, integrator.dc_begin
    needs_attention = False
    stage_tolerance = TOLERANCE_PU if len(c.node) else STAGE_TOLERANCE_PU
    if refactor:
        _refactor(net)
    if steps == 0:
        solved = _rates(x, integrator.rate, dc_begin, net, m, loads, c, circuit, TOLERANCE_PU)
        commutate(c, circuit, x[dc_begin:], 0.0)
        if len(c.node) or not solved:
            _rates(x, integrator.rate, dc_begin, net, m, loads, c, circuit, TOLERANCE_PU)
        for k in range(len(net.previous)):
            net.previous[k] = net.voltage[k]
    for substep in range(1, steps * integrator.substeps + 1):
        for k in range(len(x)):
            integrator.stage[k] = min(
                max(x[k] + integrator.h_phi1[k] * integrator.rate[k], integrator.low[k]), integrator.high[k]
            )
        for k in range(len(loads.scale)):
            loads.scale[k] += integrator.step_s * loads.slope[k]
        follow_ramps(c, integrator.step_s)
        for k in range(len(net.previous)):
            # Each phasor is expected to turn and grow as it just did, which is exact off the nominal frequency.
            v, previous = net.voltage[k], net.previous[k]
            squared = previous.real**2 + previous.imag**2
            net.voltage[k] = v * v * previous.conjugate() * (1.0 / squared) if squared > 0.25 else v
            net.previous[k] = v
        _rates(integrator.stage, integrator.stage_rate, dc_begin, net, m, loads, c, circuit, stage_tolerance)
        for k in range(len(x)):
            curvature = (
                integrator.stage_rate[k] - integrator.rate[k] + integrator.decay[k] * (integrator.stage[k] - x[k])
            )
            x[k] = min(
                max(
                    x[k] + integrator.h_phi1[k] * integrator.rate[k] + integrator.h_phi2[k] * curvature,
                    integrator.low[k],
                ),
                integrator.high[k],
            )
        needs_attention |= commutate(c, circuit, x[dc_begin:], integrator.step_s)
        checks.counts[UNSOLVED] += not _rates(x, integrator.rate, dc_begin, net, m, loads, c, circuit, TOLERANCE_PU)
        if substep % integrator.substeps == 0:
            needs_attention |= _check_step(checks, m, elements, x, net.voltage, integrator.step_s * integrator.substeps)
            if needs_attention:
                return substep // integrator.substeps
    return steps


@kernel
def evaluate(
    x: Floats, dx: Floats, dc_begin: int, net: AcNetwork, m: Machines, loads: Loads, c: Converters, circuit: DcCircuit
) -> None:
    """Set the rates at the voltages as they stand.

    `net.source` is left with what the nodal matrix would have to carry.
    """
    for k in range(len(net.source)):
        net.source[k] = 0.0
    inject_machines(m, x, net.source)
    update_firing_orders(c, x[dc_begin:])
    draw_loads(loads, net.voltage, net.source)
    draw_converters(c, x[dc_begin:], net.voltage, net.source)
    machine_rates(m, x, dx, net.voltage)
    converter_rates(c, circuit, x[dc_begin:], dx[dc_begin:])


@kernel
def pass_relay_time(
    seconds: float, x: Floats, voltage: Complexes, m: Machines, checks: StepChecks, elements: Elements
) -> None:
    """Let time pass for the relays, in a state that does not move."""
    _check_step(checks, m, elements, x, voltage, seconds)


@kernel
def solve_linear(lu: ComplexLu, currents: Complexes) -> None:
    """Replace the currents injected at the nodes with the voltages that they give."""
    solve(lu, currents)

"""All machines and their controls as arrays. The states are the angles, the slips, and then those of each device."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from ..grid.arrays import Complexes, Floats, Ints
from ..grid.compiled import equation
from ..grid.errors import InputError
from ..grid.powerflow import PowerFlow
from .devices.base import ED, EQ, ID, IQ, P_REF, PE, PM, SIGNALS, SLIP, VT, State
from .devices.registry import CODES, device_rates, machine_source
from .devices.selection import SLOTS, rating_mva, select


class Machines(NamedTuple):
    """`rating` and `admittance` are on the system base, and `inertia` is 2H on the machine's own.

    A row of `devices` holds its model's code, its machine, and where its parameters and its states begin and end. The
    machines themselves are the last rows.
    """

    node: Ints
    island: Ints
    rating: Floats
    admittance: Complexes
    inertia: Floats
    damping: Floats
    rad_per_s: Floats
    devices: Ints
    parameters: Floats
    signals: Floats
    axis: Complexes
    current: Complexes


def build_machines(flow: PowerFlow) -> tuple[Machines, list[State]]:
    """Every machine at rest at the power flow's solution."""
    solved = flow.state
    topology, grid = solved.topology, solved.topology.grid
    count = len(grid.generators.names)
    island = topology.island[topology.generator_node]
    alone = np.bincount(island)[island] == 1
    signals, rating, models, angles, started = np.zeros((count, SIGNALS)), np.empty(count), [], [], []
    for k, (generator, node) in enumerate(zip(grid.network.generators, topology.generator_node, strict=True)):
        voltage, power, s = complex(solved.voltage[node]), complex(solved.generation[k]), signals[k]
        mva = rating_mva(generator, power * grid.base_mva, grid.base_mva)
        rating[k] = mva / grid.base_mva
        machine, controls = select(grid, k, power.real * grid.base_mva, mva, alone[k])
        current = (power / rating[k] / voltage).conjugate()
        angle = flow.va[node] + cmath.phase(machine.q_axis(voltage, current) / voltage)
        to_rotor = 1j * cmath.exp(-1j * angle)
        inner, current = (voltage + machine.impedance * current) * to_rotor, current * to_rotor
        s[[VT, ID, IQ, ED, EQ]] = abs(voltage), current.real, current.imag, inner.real, inner.imag
        s[[PE, PM, P_REF]] = (inner * current.conjugate()).real
        models.append(machine)
        angles.append(State(angle))
        for device in (machine, *reversed(controls)):
            try:
                started.append((SLOTS.index(device.slot), k, device, device.start(s)))
            except InputError as error:
                cause = f"generator {grid.generators.names[k]}, rated {mva:g} MVA: {error.cause}"
                raise grid.origin.error(("generators", k, "dynamics", device.slot), cause) from None

    states, rows = angles + [State(0.0, 0.0, -0.5, 0.5)] * count, []
    parameters: list[float] = []
    for _, k, device, own in sorted(started, key=lambda entry: entry[:2]):
        values = device.numbers()
        spans = (len(parameters), len(parameters) + len(values), len(states), len(states) + len(own))
        rows.append((CODES[type(device)], k, *spans))
        parameters += values
        states += own
    machines = Machines(
        node=topology.generator_node.copy(),
        island=island,
        rating=rating,
        admittance=rating / np.array([machine.impedance for machine in models]),
        inertia=np.array([2 * machine.h_s for machine in models]),
        damping=np.array([machine.d_pu for machine in models]),
        rad_per_s=2 * math.pi * grid.nominal_hz[grid.generators.bus],
        devices=np.array(rows, np.int64),
        parameters=np.array(parameters, np.float64),
        signals=signals,
        axis=np.zeros(count, np.complex128),
        current=np.zeros(count, np.complex128),
    )
    return machines, states


@equation
def inject(m: Machines, x: Floats, source: Complexes) -> None:
    """Add each machine's Norton current to its node. A phasor is (d + jq) times `axis` = exp(j (angle - pi / 2))."""
    count = len(m.node)
    for k in range(count):
        code, _, first, last, begin, end = m.devices[len(m.devices) - count + k]
        s = m.signals[k]
        machine_source(code, m.parameters[first:last], x[begin:end], x[begin:end], s)
        m.axis[k] = complex(math.sin(x[k]), -math.cos(x[k]))
        source[m.node[k]] += m.admittance[k] * complex(s[ED], s[EQ]) * m.axis[k]


@equation
def machine_rates(m: Machines, x: Floats, dx: Floats, voltage: Complexes) -> None:
    """d(angle)/dt = w0 slip, and 2H d(slip)/dt = Pm - Pe - D slip, with Pe the air-gap power."""
    count = len(m.node)
    for k in range(count):
        s, v = m.signals[k], voltage[m.node[k]]
        m.current[k] = m.admittance[k] * (complex(s[ED], s[EQ]) * m.axis[k] - v)
        own = m.current[k] * m.axis[k].conjugate() * (1.0 / m.rating[k])
        s[SLIP], s[VT], s[ID], s[IQ] = x[count + k], math.sqrt(v.real**2 + v.imag**2), own.real, own.imag
        s[PE] = s[ED] * own.real + s[EQ] * own.imag
        s[PM] = s[P_REF]
    for row in range(len(m.devices)):
        code, k, first, last, begin, end = m.devices[row]
        device_rates(code, m.parameters[first:last], x[begin:end], dx[begin:end], m.signals[k])
    for k in range(count):
        s = m.signals[k]
        dx[k] = m.rad_per_s[k] * s[SLIP]
        dx[count + k] = (s[PM] - s[PE] - m.damping[k] * s[SLIP]) / m.inertia[k]

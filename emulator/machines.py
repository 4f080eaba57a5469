"""All machines and their controls as arrays. The states are the angles, the slips, and then those of each device."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from ..grid.arrays import Bools, Complexes, Floats, Ints, floats
from ..grid.errors import InputError, some
from ..grid.model import Grid
from ..grid.powerflow import PowerFlow
from ..grid.runtime.compiled import equation
from .devices.base import (
    ED,
    EFD,
    EFD_MAX,
    EFD_MIN,
    EQ,
    ID,
    IQ,
    P_REF,
    PE,
    PM,
    RAD_PER_S,
    SIGNALS,
    SLIP,
    V_REF,
    VD,
    VQ,
    VS,
    VT,
    MachineParameters,
    Parameters,
    State,
    States,
)
from .devices.registry import CODES, device_rates, machine_source
from .devices.selection import SLOTS, rating_mva, select

MACHINE, GOVERNOR, STABILISER, EXCITER = range(len(SLOTS))
# The signal that the device in each slot drives.
OUTPUTS = {GOVERNOR: PM, STABILISER: VS, EXCITER: EFD}
# An infinite bus counts for so many seconds of inertia in its island's centre.
INFINITE_S = 1e12
# Off the grid, a machine comes back to its speed in this time. Without losses it would keep any overspeed for ever.
IDLE_S = 10.0


class Machines(NamedTuple):
    """`rating` and `admittance` are on the system base, and `inertia` is 2H on the machine's own.

    A row of `devices` holds its model's code, its machine, its slot, and where its numbers and its states begin and
    end. The machines themselves are the first rows. Where `by_hand` is set for a slot, its output is `held`.
    """

    node: Ints
    island: Ints
    rating: Floats
    admittance: Complexes
    inertia: Floats
    damping: Floats
    field_time_s: Floats
    devices: Ints
    parameters: Floats
    by_hand: Bools
    held: Floats
    signals: Floats
    axis: Complexes
    current: Complexes


class Fleet:
    """The machines between steps. They start at rest at the power flow's solution."""

    def __init__(self, flow: PowerFlow, step_s: float) -> None:
        solved = flow.state
        topology, grid = solved.topology, solved.topology.grid
        count, names = len(grid.generators.names), grid.generators.names
        island = topology.island[topology.generator_node]
        alone = np.bincount(island)[island] == 1
        signals, rating, models, angles, started = np.zeros((count, SIGNALS)), np.empty(count), [], [], []
        signals[:, RAD_PER_S] = 2 * math.pi * grid.nominal_hz[grid.generators.bus]
        signals[:, [EFD_MIN, EFD_MAX]] = -math.inf, math.inf
        for k, (generator, node) in enumerate(zip(grid.network.generators, topology.generator_node, strict=True)):
            voltage, power = complex(solved.voltage[node]), complex(solved.generation[k])
            mva = rating_mva(generator, power * grid.base_mva, grid.base_mva)
            rating[k] = mva / grid.base_mva
            machine, controls = select(grid, k, power.real * grid.base_mva, mva, alone[k])
            models.append(machine)
            angles.append(State(_start_signals(machine, voltage, flow.va[node], power / rating[k], signals[k])))
            started += [
                (SLOTS.index(d.slot), k, d, _start(grid, k, d, signals[k], step_s)) for d in (machine, *controls)
            ]

        self.states, rows = angles + [State(0.0, 0.0, -0.5, 0.5)] * count, []
        self.state_names = [f"{name}:{what}" for what in ("angle", "speed") for name in names]
        self._devices: dict[tuple[int, int], tuple[Parameters, slice]] = {}
        parameters: list[float] = []
        started.sort(key=lambda entry: entry[:2])
        for slot, k, device, own in started:
            numbers, first = device.numbers(), len(self.states)
            rows.append(
                (CODES[type(device)], k, slot, len(parameters), len(parameters) + len(numbers), first, first + len(own))
            )
            self._devices[k, slot] = device, slice(first, first + len(own))
            parameters += numbers
            self.states += own.values()
            self.state_names += [f"{names[k]}:{SLOTS[slot]}:{name}" for name in own]
        held = np.zeros((count, len(SLOTS)))
        held[:, list(OUTPUTS)] = signals[:, list(OUTPUTS.values())]
        self.arrays = Machines(
            node=topology.generator_node.copy(),
            island=island,
            rating=rating,
            admittance=rating / np.array([machine.impedance for machine in models]),
            inertia=floats(2 * machine.h_s or math.inf for machine in models),
            damping=floats(machine.d_pu for machine in models),
            field_time_s=floats(machine.field_time_s for machine in models),
            devices=np.array(rows, np.int64),
            parameters=np.array(parameters, np.float64),
            by_hand=np.zeros((count, len(SLOTS)), np.bool_),
            held=held,
            signals=signals,
            axis=np.zeros(count, np.complex128),
            current=np.zeros(count, np.complex128),
        )
        self.idle: Bools = np.zeros(count, np.bool_)
        self._damping = self.arrays.damping.copy()
        self.models: list[MachineParameters] = models
        self.mass: Floats = np.minimum(self.arrays.inertia, INFINITE_S) * rating
        widened = [f"{key} of the {device.slot} of {names[k]}" for _, k, device, _ in started for key in device.widened]
        self.notes = [f"Limits that the power flow is past are widened to hold it: {some(widened)}."] * bool(widened)
        if beyond := [name for name, s in zip(names, signals, strict=True) if s[EFD] < 0 or s[VQ] < -0.5 * s[VT]]:
            self.notes.append(f"These generators absorb more than they can in a steady state: {some(beyond)}.")

    @property
    def constants(self) -> tuple[object, ...]:
        """What never changes, and so need not be copied."""
        return self.states, self.state_names, self.models, self._devices

    def set_idle(self, idle: Bools) -> None:
        self.idle, inertia = idle, np.nan_to_num(self.arrays.inertia, posinf=0)
        self.arrays.damping[:] = self._damping + idle * inertia / IDLE_S

    def set_automatic(self, k: int, slot: int, on: bool, x: Floats) -> None:
        """Either way the output stays where it is. A control that comes back then works towards its set-point."""
        m, output = self.arrays, OUTPUTS[slot]
        if on and m.by_hand[k, slot] and (k, slot) in self._devices:
            device, states = self._devices[k, slot]
            now = m.signals[k].copy()
            x[states] = [state.value for state in device.model_copy(deep=True).start(now).values()]
        elif not on:
            m.held[k, slot] = m.signals[k, output]
        m.by_hand[k, slot] = not on


def _start_signals(machine: MachineParameters, voltage: complex, va: float, power: complex, s: Floats) -> float:
    """Return the rotor's angle."""
    current = (power / voltage).conjugate()
    angle = va + cmath.phase(machine.q_axis(voltage, current) / voltage)
    to_rotor = 1j * cmath.exp(-1j * angle)
    voltage, current = voltage * to_rotor, current * to_rotor
    inner = voltage + machine.impedance * current
    s[[VD, VQ, ID, IQ, ED, EQ]] = np.array([voltage, current, inner]).view(np.float64)
    s[[VT, V_REF]], s[[PE, PM, P_REF]] = abs(voltage), (inner * current.conjugate()).real
    return angle


def _start(grid: Grid, k: int, device: Parameters, s: Floats, step_s: float) -> States:
    try:
        device.resolve(step_s)
        return device.start(s)
    except InputError as error:
        cause = f"generator {grid.generators.names[k]}: {error.cause}"
        raise grid.origin.error(("generators", k, "dynamics", device.slot), cause) from None


@equation
def inject(m: Machines, x: Floats, source: Complexes) -> None:
    """Add each machine's Norton current to its node. A phasor is (d + jq) times `axis` = exp(j (angle - pi / 2))."""
    for k in range(len(m.node)):
        code, _, _, first, last, begin, end = m.devices[k]
        s = m.signals[k]
        machine_source(code, m.parameters[first:last], x[begin:end], x[begin:end], s)
        m.axis[k] = complex(math.sin(x[k]), -math.cos(x[k]))
        source[m.node[k]] += m.admittance[k] * complex(s[ED], s[EQ]) * m.axis[k]


@equation
def machine_rates(m: Machines, x: Floats, dx: Floats, voltage: Complexes) -> None:
    """d(angle)/dt = w0 slip, and 2H d(slip)/dt = Pm - Pe - D slip, with Pe the air-gap power."""
    count = len(m.node)
    for k in range(count):
        s, v, to_rotor = m.signals[k], voltage[m.node[k]], m.axis[k].conjugate()
        m.current[k] = m.admittance[k] * (complex(s[ED], s[EQ]) * m.axis[k] - v)
        own, v = m.current[k] * to_rotor * (1.0 / m.rating[k]), v * to_rotor
        s[SLIP], s[VT], s[VD], s[VQ] = x[count + k], math.sqrt(v.real**2 + v.imag**2), v.real, v.imag
        s[ID], s[IQ], s[PE] = own.real, own.imag, s[ED] * own.real + s[EQ] * own.imag
        s[PM] = m.held[k, GOVERNOR] if m.by_hand[k, GOVERNOR] else s[P_REF]
        s[VS], s[EFD] = m.held[k, STABILISER] * m.by_hand[k, STABILISER], m.held[k, EXCITER]
    for row in range(len(m.devices)):
        code, k, slot, first, last, begin, end = m.devices[row]
        if m.by_hand[k, slot]:
            for state in range(begin, end):
                dx[state] = 0.0
        else:
            device_rates(code, m.parameters[first:last], x[begin:end], dx[begin:end], m.signals[k])
    for k in range(count):
        s = m.signals[k]
        dx[k] = s[RAD_PER_S] * s[SLIP]
        dx[count + k] = (s[PM] - s[PE] - m.damping[k] * s[SLIP]) / m.inertia[k]
        s[EFD] = min(max(s[EFD], s[EFD_MIN]), s[EFD_MAX])
        dx[m.devices[k, 5]] += s[EFD] / m.field_time_s[k]

"""All machines and their controls as arrays. The states are the angles, the slips, and then those of each device."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..grid.arrays import Bools, Complexes, Floats, Ints, floats
from ..grid.errors import InputError, list_some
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
)
from .devices.registry import CODES, device_rates, machine_source
from .devices.selection import SLOTS, rating_mva, select_devices

MACHINE, GOVERNOR, STABILISER, EXCITER = range(len(SLOTS))
# The signal that the device in each slot drives.
OUTPUTS = {GOVERNOR: PM, STABILISER: VS, EXCITER: EFD}
# The columns of `Machines.devices`: the model's code, its generator, its slot, and where its numbers and its states
# begin and end.
CODE, GENERATOR, SLOT, NUMBERS_BEGIN, NUMBERS_END, STATES_BEGIN, STATES_END = range(7)
# An infinite bus counts for so many seconds of inertia in its island's centre.
INFINITE_INERTIA_S = 1e12
# The integrator keeps each slip within this, whatever happens.
MAX_SLIP = 0.5
# Off the grid, a machine comes back to its speed in this time. Without losses it would keep any overspeed for ever.
IDLE_S = 10.0


class Machines(NamedTuple):
    """The arrays of all machines and their controls, as the kernels take them.

    `rating`, `admittance` and `current` are on the system base, and `inertia` is 2H on the machine's own. `devices`
    has a row for each device, and the machines themselves are the first rows. Where `manual` is set for a generator
    and a slot, the device is off and its output is `manual_output`. `axis` turns a rotor's (d + jq) into a network
    phasor.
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
    manual: Bools
    manual_output: Floats
    signals: Floats
    axis: Complexes
    current: Complexes


class _StartedDevice(NamedTuple):
    """A device with its place, and its states at rest by name."""

    slot: int
    generator: int
    parameters: Parameters
    states: dict[str, State]


class Fleet:
    """Builds the machines' arrays, and changes them between steps. They start at rest at the power flow's solution.

    `mass` is each machine's 2H on the system base, and `idle` marks those that are off the grid.
    """

    def __init__(self, flow: PowerFlow, step_s: float) -> None:
        solved = flow.state
        topology = solved.topology
        grid = topology.grid
        names = grid.generators.names
        count = len(names)
        island = topology.island[topology.generator_node]
        is_alone = np.bincount(island)[island] == 1
        signals = np.zeros((count, SIGNALS))
        signals[:, RAD_PER_S] = 2 * math.pi * grid.nominal_hz[grid.generators.bus]
        signals[:, EFD_MIN] = -math.inf
        signals[:, EFD_MAX] = math.inf

        rating = np.empty(count)
        self.models: list[MachineParameters] = []
        angles = []
        started = []
        for k, (generator, node) in enumerate(zip(grid.network.generators, topology.generator_node, strict=True)):
            voltage = complex(solved.voltage[node])
            power = complex(solved.generation[k])
            mva = rating_mva(generator, power * grid.base_mva, grid.base_mva)
            rating[k] = mva / grid.base_mva
            machine, controls = select_devices(grid, k, power.real * grid.base_mva, mva, is_alone=is_alone[k])
            self.models.append(machine)
            angles.append(State(_start_signals(machine, voltage, flow.va[node], power / rating[k], signals[k])))
            for device in (machine, *controls):
                states = _start_device(grid, k, device, signals[k], step_s)
                started.append(_StartedDevice(SLOTS.index(device.slot), k, device, states))
        started.sort(key=lambda device: (device.slot, device.generator))

        self.states = angles + [State(0.0, low=-MAX_SLIP, high=MAX_SLIP)] * count
        self.state_names = [f"{name}:{quantity}" for quantity in ("angle", "speed") for name in names]
        self._devices: dict[tuple[int, int], tuple[Parameters, slice]] = {}
        devices, parameters = self._add_devices(started, names)
        manual_output = np.zeros((count, len(SLOTS)))
        manual_output[:, list(OUTPUTS)] = signals[:, list(OUTPUTS.values())]
        self.arrays = Machines(
            node=topology.generator_node.copy(),
            island=island,
            rating=rating,
            admittance=rating / np.array([machine.impedance for machine in self.models]),
            inertia=floats(2 * machine.h_s or math.inf for machine in self.models),
            damping=floats(machine.d_pu for machine in self.models),
            field_time_s=floats(machine.field_time_s for machine in self.models),
            devices=devices,
            parameters=parameters,
            manual=np.zeros((count, len(SLOTS)), np.bool_),
            manual_output=manual_output,
            signals=signals,
            axis=np.zeros(count, np.complex128),
            current=np.zeros(count, np.complex128),
        )
        self.idle: Bools = np.zeros(count, np.bool_)
        self._case_damping = self.arrays.damping.copy()
        self.mass: Floats = np.minimum(self.arrays.inertia, INFINITE_INERTIA_S) * rating
        self.notes = _notes_on_start(started, names, signals)

    def _add_devices(self, started: list[_StartedDevice], names: Sequence[str]) -> tuple[Ints, Floats]:
        """Append each device's states. Return the table of devices, and the numbers of all of them."""
        rows = []
        numbers: list[float] = []
        for slot, k, device, states in started:
            numbers_begin = len(numbers)
            states_begin = len(self.states)
            numbers += device.numbers()
            self.states += states.values()
            self.state_names += [f"{names[k]}:{SLOTS[slot]}:{name}" for name in states]
            self._devices[k, slot] = (device, slice(states_begin, len(self.states)))
            rows.append((CODES[type(device)], k, slot, numbers_begin, len(numbers), states_begin, len(self.states)))
        return np.array(rows, np.int64), np.array(numbers, np.float64)

    @property
    def constants(self) -> tuple[object, ...]:
        """The parts that never change, and so need not be copied with a plant."""
        return self.states, self.state_names, self.models, self._devices

    def set_idle(self, idle: Bools) -> None:
        """Mark the machines that are off the grid, and damp them back to their speed."""
        self.idle = idle
        inertia = np.nan_to_num(self.arrays.inertia, posinf=0)
        self.arrays.damping[:] = self._case_damping + idle * inertia / IDLE_S

    def set_automatic(self, generator: int, slot: int, on: bool, x: Floats) -> None:
        """Switch a control on or off, with no jump in its output. Once on, it works towards its set-point."""
        machines = self.arrays
        if on and machines.manual[generator, slot] and (generator, slot) in self._devices:
            device, positions = self._devices[generator, slot]
            states = device.model_copy(deep=True).states_at_rest(machines.signals[generator].copy())
            x[positions] = [state.value for state in states.values()]
        elif not on:
            machines.manual_output[generator, slot] = machines.signals[generator, OUTPUTS[slot]]
        machines.manual[generator, slot] = not on


def _notes_on_start(started: list[_StartedDevice], names: Sequence[str], signals: Floats) -> list[str]:
    """Return notes on the limits that were widened, and on the machines that cannot stay where they start."""
    notes = []
    widened = [
        f"{limit} of the {device.parameters.slot} of {names[device.generator]}"
        for device in started
        for limit in device.parameters.widened
    ]
    if widened:
        notes.append(f"Limits that the power flow is past are widened to hold it: {list_some(widened)}.")
    is_underexcited = (signals[:, EFD] < 0) | (signals[:, VQ] < -0.5 * signals[:, VT])
    underexcited = [names[k] for k in np.flatnonzero(is_underexcited).tolist()]
    if underexcited:
        notes.append(f"These generators absorb more than they can in a steady state: {list_some(underexcited)}.")
    return notes


def _start_signals(machine: MachineParameters, voltage: complex, va: float, power: complex, s: Floats) -> float:
    """Set the signals that follow from the terminal's voltage and power, and return the rotor's angle.

    `va` is the voltage's angle as the power flow has it.
    """
    current = (power / voltage).conjugate()
    angle = va + cmath.phase(machine.q_axis(voltage, current) / voltage)
    to_rotor = 1j * cmath.exp(-1j * angle)
    voltage = voltage * to_rotor
    current = current * to_rotor
    subtransient = voltage + machine.impedance * current
    s[[VD, VQ, ID, IQ, ED, EQ]] = np.array([voltage, current, subtransient]).view(np.float64)
    s[[VT, V_REF]] = abs(voltage)
    s[[PE, PM, P_REF]] = (subtransient * current.conjugate()).real
    return angle


def _start_device(grid: Grid, k: int, device: Parameters, s: Floats, step_s: float) -> dict[str, State]:
    """Fit a device of generator k to the step, and return its states at rest. An error names its place in the case."""
    try:
        device.fit_to_step(step_s)
        return device.states_at_rest(s)
    except InputError as error:
        cause = f"generator {grid.generators.names[k]}: {error.cause}"
        raise grid.origin.error(("generators", k, "dynamics", device.slot), cause) from None


@equation
def inject_machines(m: Machines, x: Floats, source: Complexes) -> None:
    """Add each machine's Norton current to its node. A phasor is (d + jq) times `axis` = exp(j (angle - pi / 2))."""
    for k in range(len(m.node)):
        numbers = m.parameters[m.devices[k, NUMBERS_BEGIN] : m.devices[k, NUMBERS_END]]
        states = x[m.devices[k, STATES_BEGIN] : m.devices[k, STATES_END]]
        s = m.signals[k]
        machine_source(m.devices[k, CODE], numbers, states, states, s)
        m.axis[k] = complex(math.sin(x[k]), -math.cos(x[k]))
        source[m.node[k]] += m.admittance[k] * complex(s[ED], s[EQ]) * m.axis[k]


@equation
def machine_rates(m: Machines, x: Floats, dx: Floats, voltage: Complexes) -> None:
    """Set the signals of every machine, and the rates of its rotor and its devices.

    d(angle)/dt = w0 slip, and 2H d(slip)/dt = Pm - Pe - D slip, with Pe the air-gap power.
    """
    count = len(m.node)
    for k in range(count):
        s, v, to_rotor = m.signals[k], voltage[m.node[k]], m.axis[k].conjugate()
        m.current[k] = m.admittance[k] * (complex(s[ED], s[EQ]) * m.axis[k] - v)
        i_dq = m.current[k] * to_rotor * (1.0 / m.rating[k])
        v_dq = v * to_rotor
        s[SLIP] = x[count + k]
        s[VT] = math.sqrt(v_dq.real**2 + v_dq.imag**2)
        s[VD], s[VQ] = v_dq.real, v_dq.imag
        s[PE] = s[ED] * i_dq.real + s[EQ] * i_dq.imag
        s[ID], s[IQ] = i_dq.real, i_dq.imag
        # These outputs stand unless a device that is on overwrites them below.
        s[PM] = m.manual_output[k, GOVERNOR] if m.manual[k, GOVERNOR] else s[P_REF]
        s[VS] = m.manual_output[k, STABILISER] * m.manual[k, STABILISER]
        s[EFD] = m.manual_output[k, EXCITER]
    for row in range(len(m.devices)):
        k = m.devices[row, GENERATOR]
        begin, end = m.devices[row, STATES_BEGIN], m.devices[row, STATES_END]
        if m.manual[k, m.devices[row, SLOT]]:
            for state in range(begin, end):
                dx[state] = 0.0
        else:
            numbers = m.parameters[m.devices[row, NUMBERS_BEGIN] : m.devices[row, NUMBERS_END]]
            device_rates(m.devices[row, CODE], numbers, x[begin:end], dx[begin:end], m.signals[k])
    for k in range(count):
        s = m.signals[k]
        dx[k] = s[RAD_PER_S] * s[SLIP]
        dx[count + k] = (s[PM] - s[PE] - m.damping[k] * s[SLIP]) / m.inertia[k]
        s[EFD] = min(max(s[EFD], s[EFD_MIN]), s[EFD_MAX])
        dx[m.devices[k, STATES_BEGIN]] += s[EFD] / m.field_time_s[k]

"""The plant's equations as arrays, and keeping them in line with its switches, settings and faults."""

from __future__ import annotations

import math

import numpy as np

from ..grid.admittance import Admittances
from ..grid.arrays import Complexes, Floats, best_in_group, ints, sum_at
from ..grid.controllers import Controllers
from ..grid.powerflow import PowerFlow
from ..grid.sparse.complex_lu import assemble
from ..grid.sparse.pattern import analyse
from ..grid.state import ControlState, GridState
from ..grid.topology import Topology
from . import faults, integrator
from .actions import Fault
from .hvdc.system import Hvdc
from .loads import build_loads, load_nodes
from .machines import Fleet
from .protection.elements import build_elements
from .timeline import Timeline

SHORTEST_STEP_S = 1e-5


class Core:
    """Changes take effect together, at `refresh`. `faults` gives each one's shunt impedance."""

    def __init__(self, flow: PowerFlow, timeline: Timeline) -> None:
        solved, self._timeline = flow.state, timeline
        self.grid = grid = solved.topology.grid
        self.controllers, self.loads, self.hvdc = Controllers.of(grid), build_loads(solved), Hvdc(solved)
        if self.hvdc.longest_step_s < SHORTEST_STEP_S:
            raise grid.origin.error(
                ("converters",), "the DC side is too fast to simulate: check l_h, c_uf and the gains"
            )
        parts = math.ceil(timeline.step_s / self.hvdc.longest_step_s)
        self.fleet = Fleet(flow, timeline.step_s / parts)
        self.machines, self.elements = self.fleet.arrays, build_elements(grid, self.controllers.relays)
        self.integrator = integrator.build_integrator(self.fleet.states, self.hvdc.states, timeline.step_s, parts)
        self.watch = integrator.build_watch(len(self.machines.node))
        self.topology, self.closed = solved.topology, solved.topology.closed.copy()
        self._out = solved.topology.out
        self.settings, self.p_set, self.v_set = solved.settings.copy(), solved.p_set.copy(), solved.v_set.copy()
        self.faults: dict[Fault, complex] = {}
        self._touched = self._rewired = False
        self._pattern = analyse(self.topology.size, self.topology.from_node, self.topology.to_node)
        self._sound: Admittances | None = None  # without faults, at the present settings
        self._rebuild(solved.voltage)
        self.watch.offset[:] = self.rotor_angles_rad()
        integrator.solve_linear(self.network.lu, solved.voltage.copy())  # loads the code that a paced fault will need

    @property
    def x(self) -> Floats:
        return self.integrator.x

    @property
    def x_dc(self) -> Floats:
        return self.x[self.integrator.dc_begin :]

    @property
    def angle(self) -> Floats:
        return self.x[: len(self.machines.node)]

    @property
    def slip(self) -> Floats:
        return self.x[len(self.machines.node) : 2 * len(self.machines.node)]

    @property
    def parts(self) -> integrator.Parts:
        return integrator.Parts(self.network, self.machines, self.loads, self.hvdc.converters, self.hvdc.circuit)

    def advance(self, steps: int, refactor: bool = False) -> int:
        """How many steps were taken: fewer than asked if something has happened."""
        return integrator.advance(steps, refactor, self.integrator, *self.parts, self.watch, self.elements)

    def touch(self, rewired: bool = False) -> None:
        """Say that something has been changed, and whether that is in the nodal matrix."""
        self._touched, self._rewired = True, self._rewired or rewired

    def refresh(self) -> bool:
        """Whether anything had changed."""
        touched, rewired = self._touched, self._rewired
        self._touched = self._rewired = False
        if rewired:
            self._rebuild(self.network.voltage)
        elif touched:
            self.advance(0)
        return touched

    def switch(self, k: int, closed: bool) -> None:
        """Deblocking one converter of an idle pole starts the whole pole."""
        deblocks = self.grid.deblocks
        if self.closed[k] != closed:
            self._timeline.report_change(f"status:{self.grid.switches[k]}", closed)
        if closed and deblocks.start <= k < deblocks.stop:
            pole = self.grid.dc.switched(self.closed[self.grid.dc_switches]).pole
            if not self.closed[deblocks][members := pole == pole[k - deblocks.start]].any():
                self.closed[deblocks][members] = True
        self.closed[k] = closed
        self.touch(rewired=True)

    def remove(self, terminals: tuple[int, ...]) -> None:
        self._out = tuple(dict.fromkeys((*self._out, *terminals)))
        self.touch(rewired=True)

    def change_setting(self, k: int, value: float) -> None:
        self.settings[k], self._sound = value, None
        self.touch(rewired=True)

    def change_load(self, k: int, added_admittance: complex) -> None:
        self.loads.admittance[k] += added_admittance
        self.touch(rewired=True)

    @property
    def is_faulted(self) -> bool:
        """A fault that its breakers have cut off stays, but is not felt."""
        return any(self.topology.live[list(faults.place(fault, self.topology))].any() for fault in self.faults)

    def add_fault(self, fault: Fault) -> None:
        own = 0j
        if fault.kind != "three-phase":
            self.refresh()
            shares, current = faults.place(fault, self.topology), np.zeros(self.topology.size, np.complex128)
            current[list(shares)] = list(shares.values())
            voltage = current.copy()
            integrator.solve_linear(self.network.lu, voltage)
            along = (
                0
                if fault.branch is None
                else self.admittances.impedance[fault.branch] * fault.position * (1 - fault.position)
            )
            own = complex(current @ voltage + along)
        self.faults[fault] = faults.equivalent_impedance(fault, own)
        self.touch(rewired=True)

    def clear_fault(self, fault: Fault) -> None:
        if self.faults.pop(fault, None) is not None:
            self.touch(rewired=True)

    def centre(self, values: Floats) -> Floats:
        """For each island, the mean of a value of its machines by their inertia."""
        return np.bincount(self.machines.island, self.watch.weight * values, self.topology.islands).astype(np.float64)

    def rotor_angles_rad(self) -> Floats:
        return np.asarray(self.angle - self.centre(self.angle)[self.machines.island], np.float64)

    def frequency_hz(self) -> Floats:
        """By node, and NaN where it is dead."""
        topology = self.topology
        hertz = self.grid.nominal_hz[topology.node_bus] * (1 + self.centre(self.slip)[topology.island])
        return np.where(topology.live, hertz, np.nan)

    def end_power(self) -> Complexes:
        """What enters each branch end."""
        voltage = self.network.voltage
        return voltage[self.topology.end_node] * self.admittances.currents(self.topology, voltage).conj()

    def state(self, controls: ControlState | None = None) -> GridState:
        topology, voltage, loads = self.topology, self.network.voltage.copy(), len(self.grid.loads.names)
        return GridState(
            topology=topology,
            voltage=voltage,
            frequency_hz=self.frequency_hz(),
            end_current=self.admittances.currents(topology, voltage),
            generation=voltage[topology.generator_node] * self.machines.current.conj(),
            injection=-self.loads.power[loads:],
            load=self.loads.power[:loads].copy(),
            settings=self.settings.copy(),
            p_set=self.p_set.copy(),
            v_set=self.v_set.copy(),
            dc=self.hvdc.state(self.x_dc),
            controls=controls,
        )

    def _rebuild(self, voltage: Complexes) -> None:
        """Make the nodal matrix for the present switches, settings, loads and faults. The ordering is not redone."""
        old, machines = self.topology, self.machines
        same = np.array_equal(self.closed, old.closed) and self._out == old.out
        new = old if same else Topology(self.grid, self.closed, self._out)
        if new is not old:
            self._retire_converters(old, new)
            self._rejoin_rotors(new)
            if self.grid.dc.nodes:
                self.hvdc.switch(new)
            self._pattern = analyse(new.size, new.from_node, new.to_node)
        self.topology = new
        machines.node[:], machines.island[:] = new.generator_node, new.island[new.generator_node]
        self.loads.node[:] = load_nodes(new)
        in_use = np.zeros(new.size, np.bool_)
        in_use[np.r_[new.bus_node, new.end_node, self.loads.node, new.converter_node]] = True
        self.fleet.set_idle(~in_use[machines.node])
        self.watch.slip_limit[self.fleet.idle] = np.inf
        weight = self.fleet.mass / np.bincount(machines.island, self.fleet.mass)[machines.island]
        self.watch = self.watch._replace(centre=np.zeros(new.islands), slip=np.zeros(new.islands), weight=weight)
        for fault in [f for f in self.faults if f.temporary and not new.live[list(faults.place(f, new))].any()]:
            del self.faults[fault]
            self._timeline.say("the fault has no voltage, and goes out")

        guess = voltage
        if new is not old:
            guess = np.zeros(new.size, np.complex128)
            guess[new.terminal_node] = voltage[old.terminal_node]
            guess[new.section_node] = voltage[old.section_node]
        if len(self.elements.kind) and any(fault.kind != "three-phase" for fault in self.faults):
            # A relay measures the faulted loop, which looks as it would in a three-phase fault.
            in_loop = self._solve(guess, {fault: fault.impedance_pu for fault in self.faults})
            self.elements.more_voltage[:], self.elements.more_current[:] = in_loop - self._solve(guess, self.faults)
        else:
            self._solve(guess, self.faults)

    def _solve(self, guess: Complexes, shunts: dict[Fault, complex]) -> Complexes:
        """Return the voltage and the current that each relay element then sees."""
        new, machines = self.topology, self.machines
        self._sound = self._sound or Admittances(self.grid, self.settings.copy())
        self.admittances = admittances = self._sound.copy()
        diagonal = sum_at(
            np.r_[machines.node, self.loads.node], np.r_[machines.admittance, self.loads.admittance], new.size
        )
        for fault, impedance in shunts.items():
            faults.add(fault, impedance, new, admittances, diagonal)
        diagonal += admittances.diagonal(new) + ~new.live
        far_node = np.r_[new.to_node, new.from_node]
        self.network = integrator.build_network(
            assemble(self._pattern, diagonal, new.end_node, far_node, admittances.across), guess * new.live
        )
        self.advance(0, refactor=True)

        e, relays, voltage = self.elements, self.controllers.relays, self.network.voltage
        if relays:
            end, bus = ints(r.end for r in relays)[e.relay], ints(r.bus for r in relays)[e.relay]
            e.near[:] = e.far[:] = new.bus_node[bus]
            on, end = end >= 0, end[end >= 0]
            e.near[on], e.far[on], e.own[on], e.across[on] = (
                new.end_node[end],
                far_node[end],
                admittances.own[end],
                admittances.across[end],
            )
            e.island[:], e.more_voltage[:], e.more_current[:] = new.island[e.near], 0, 0
        return np.array([voltage[e.near], e.own * voltage[e.near] + e.across * voltage[e.far]])

    def _retire_converters(self, old: Topology, new: Topology) -> None:
        """A converter that has lost its AC supply or the rest of its pole stays blocked until it is deblocked."""
        deblocks = self.grid.deblocks
        for k in np.flatnonzero(self.closed[deblocks] & ~new.running):
            reason = "the rest of its pole is out" if new.live[new.converter_node[k]] else "it has no AC voltage"
            self._timeline.say(
                f"converter {self.grid.dc.converters[k]} {'blocks' if old.running[k] else 'cannot start'}: {reason}"
            )
        self.closed[deblocks] = new.closed[deblocks] = new.running

    def _rejoin_rotors(self, new: Topology) -> None:
        """Islands that ran apart have gained whole turns on each other, which are not a loss of step when they meet."""
        island = new.island[new.generator_node]
        centre = self.centre(self.angle)[self.machines.island]
        leader = best_in_group(island, self.fleet.mass, new.islands)[island]
        self.angle[:] -= 2 * math.pi * np.round((centre - centre[leader]) / (2 * math.pi))

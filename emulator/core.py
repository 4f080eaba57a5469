"""The plant's equations as arrays, and keeping them in line with its switches, settings and faults."""

from __future__ import annotations

import math

import numpy as np

from ..grid.admittance import Admittances
from ..grid.arrays import Complexes, Floats, Ints, best_in_group, ints, sum_at
from ..grid.controllers import Controllers
from ..grid.powerflow import PowerFlow
from ..grid.sparse.complex_lu import assemble
from ..grid.sparse.pattern import analyse
from ..grid.state import ControlState, GridState
from ..grid.topology import Topology
from . import faults, integrator
from .actions import AcFault
from .hvdc.system import Hvdc
from .loads import build_loads, load_nodes
from .machines import Fleet
from .protection.elements import build_elements
from .timeline import Timeline

SHORTEST_STEP_S = 1e-5


class Core:
    """Holds the plant's arrays, and steps them with the compiled kernels.

    Changes take effect together, at `refresh`. `faults` gives each fault's shunt impedance.
    """

    def __init__(self, flow: PowerFlow, timeline: Timeline) -> None:
        solved = flow.state
        grid = solved.topology.grid
        self._timeline = timeline
        self.grid = grid
        self.controllers = Controllers.of(grid)
        self.loads = build_loads(solved)
        self.hvdc = Hvdc(solved)
        if self.hvdc.longest_step_s < SHORTEST_STEP_S:
            cause = "the DC side is too fast to simulate: check l_h, c_uf and the gains"
            raise grid.origin.error(("converters",), cause)
        substeps = math.ceil(timeline.step_s / self.hvdc.longest_step_s)
        self.fleet = Fleet(flow, timeline.step_s / substeps)
        self.machines = self.fleet.arrays
        self.elements = build_elements(grid, self.controllers.relays)
        self.integrator = integrator.build_integrator(self.fleet.states, self.hvdc.states, timeline.step_s, substeps)
        self.step_checks = integrator.build_step_checks(len(self.machines.node))

        self.topology = solved.topology
        self.closed = solved.topology.closed.copy()
        self._removed = solved.topology.removed_terminals
        self.settings = solved.settings.copy()
        self.p_set = solved.p_set.copy()
        self.v_set = solved.v_set.copy()
        self.faults: dict[AcFault, complex] = {}
        self._has_changed = False
        self._matrix_has_changed = False

        self._pattern = analyse(self.topology.node_count, self.topology.from_node, self.topology.to_node)
        self._unfaulted: Admittances | None = None  # at the present settings
        self._rebuild(solved.voltage)
        self.step_checks.offset[:] = self.rotor_angles_rad()
        integrator.solve_linear(self.network.lu, solved.voltage.copy())  # loads the code that a paced fault will need

    @property
    def x(self) -> Floats:
        """The state vector: the rotors' angles, their slips, the devices' states, and then those of the DC system."""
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
    def arrays(self) -> integrator.PlantArrays:
        return integrator.PlantArrays(self.network, self.machines, self.loads, self.hvdc.converters, self.hvdc.circuit)

    def advance(self, steps: int, refactor: bool = False) -> int:
        """Take up to `steps` steps and return how many: fewer if something has happened that the plant must see to."""
        return integrator.advance(steps, refactor, self.integrator, *self.arrays, self.step_checks, self.elements)

    def mark_changed(self, in_matrix: bool = False) -> None:
        """Note for the next `refresh` that something has been changed, and whether it is in the nodal matrix."""
        self._has_changed = True
        self._matrix_has_changed |= in_matrix

    def refresh(self) -> bool:
        """Bring the voltages and the rates up to date with the changes. Return whether there were any."""
        has_changed = self._has_changed
        matrix_has_changed = self._matrix_has_changed
        self._has_changed = False
        self._matrix_has_changed = False
        if matrix_has_changed:
            self._rebuild(self.network.voltage)
        elif has_changed:
            self.advance(0)
        return has_changed

    def switch(self, k: int, closed: bool) -> None:
        """Open or close switch k at once. Deblocking one converter of an idle pole starts the whole pole."""
        deblocks = self.grid.deblock_switches
        if self.closed[k] != closed:
            self._timeline.report_change(f"status:{self.grid.switches[k]}", closed)
        if closed and deblocks.start <= k < deblocks.stop:
            pole = self.grid.dc.with_lines_closed(self.closed[self.grid.dc_switches]).pole
            members = pole == pole[k - deblocks.start]
            if not self.closed[deblocks][members].any():
                self.closed[deblocks][members] = True
        self.closed[k] = closed
        self.mark_changed(in_matrix=True)

    def remove(self, terminals: tuple[int, ...]) -> None:
        """Disconnect these terminals for good."""
        self._removed = tuple(dict.fromkeys((*self._removed, *terminals)))
        self.mark_changed(in_matrix=True)

    def change_setting(self, k: int, value: float) -> None:
        self.settings[k] = value
        self._unfaulted = None
        self.mark_changed(in_matrix=True)

    def change_load(self, k: int, added_admittance: complex) -> None:
        self.loads.admittance[k] += added_admittance
        self.mark_changed(in_matrix=True)

    @property
    def is_faulted(self) -> bool:
        """Whether any fault has voltage. One that its breakers have cut off stays, but is not felt."""
        return any(faults.is_energised(fault, self.topology) for fault in self.faults)

    def add_fault(self, fault: AcFault) -> None:
        thevenin = 0j if fault.kind == "three-phase" else self._thevenin_impedance(fault)
        self.faults[fault] = faults.equivalent_impedance(fault, thevenin)
        self.mark_changed(in_matrix=True)

    def _thevenin_impedance(self, fault: AcFault) -> complex:
        """Return the impedance of the present network, seen from the place of a fault."""
        self.refresh()
        shares = faults.nodes_of(fault, self.topology)
        current = np.zeros(self.topology.node_count, np.complex128)
        current[list(shares)] = list(shares.values())
        voltage = current.copy()
        integrator.solve_linear(self.network.lu, voltage)
        within_branch = 0
        if fault.branch is not None:
            within_branch = self.admittances.impedance[fault.branch] * fault.position * (1 - fault.position)
        return complex(current @ voltage + within_branch)

    def clear_fault(self, fault: AcFault) -> None:
        if self.faults.pop(fault, None) is not None:
            self.mark_changed(in_matrix=True)

    def island_mean(self, values: Floats) -> Floats:
        """Return, for each island, the mean of a value of its machines, weighted by their inertia."""
        return np.bincount(self.machines.island, self.step_checks.weight * values, self.topology.island_count).astype(
            np.float64
        )

    def rotor_angles_rad(self) -> Floats:
        """Return each rotor's angle from its island's centre of inertia."""
        return np.asarray(self.angle - self.island_mean(self.angle)[self.machines.island], np.float64)

    def frequency_hz(self) -> Floats:
        """Return the frequency at each node, or NaN where it is dead."""
        topology = self.topology
        hertz = self.grid.nominal_hz[topology.node_bus] * (1 + self.island_mean(self.slip)[topology.island])
        return np.where(topology.live, hertz, np.nan)

    def end_power(self) -> Complexes:
        """Return the power that enters each branch end."""
        voltage = self.network.voltage
        return voltage[self.topology.end_node] * self.admittances.currents(self.topology, voltage).conj()

    def state(self, controls: ControlState | None = None) -> GridState:
        topology = self.topology
        voltage = self.network.voltage.copy()
        load_count = len(self.grid.loads.names)
        return GridState(
            topology=topology,
            voltage=voltage,
            frequency_hz=self.frequency_hz(),
            end_current=self.admittances.currents(topology, voltage),
            generation=voltage[topology.generator_node] * self.machines.current.conj(),
            injection=-self.loads.power[load_count:],
            load=self.loads.power[:load_count].copy(),
            settings=self.settings.copy(),
            p_set=self.p_set.copy(),
            v_set=self.v_set.copy(),
            dc=self.hvdc.state(self.x_dc),
            controls=controls,
        )

    def _rebuild(self, voltage: Complexes) -> None:
        """Make the nodal matrix for the present switches, settings, loads and faults, and solve from `voltage`.

        The ordering is not redone.
        """
        old = self.topology
        guess = voltage
        if not np.array_equal(self.closed, old.closed) or self._removed != old.removed_terminals:
            new = Topology(self.grid, self.closed, self._removed)
            self._block_stopped_converters(old, new)
            self._rejoin_rotors(new)
            if self.grid.dc.nodes:
                self.hvdc.follow_switches(new)
            self._pattern = analyse(new.node_count, new.from_node, new.to_node)
            self.topology = new
            guess = np.zeros(new.node_count, np.complex128)
            guess[new.terminal_node] = voltage[old.terminal_node]
            guess[new.section_node] = voltage[old.section_node]
        self._place_machines_and_loads()
        for fault in list(self.faults):
            if fault.temporary and not faults.is_energised(fault, self.topology):
                del self.faults[fault]
                self._timeline.report_message("the fault has no voltage, and goes out")

        elements = self.elements
        if len(elements.kind) and any(fault.kind != "three-phase" for fault in self.faults):
            # A relay measures the faulted loop, which looks as it would in a three-phase fault.
            in_loop = self._solve(guess, {fault: fault.impedance_pu for fault in self.faults})
            elements.voltage_offset[:], elements.current_offset[:] = in_loop - self._solve(guess, self.faults)
        else:
            self._solve(guess, self.faults)

    def _place_machines_and_loads(self) -> None:
        """Give machines and loads their present nodes, and each island its centre of inertia."""
        topology = self.topology
        machines = self.machines
        machines.node[:] = topology.generator_node
        machines.island[:] = topology.island[topology.generator_node]
        self.loads.node[:] = load_nodes(topology)
        in_use = np.zeros(topology.node_count, np.bool_)
        in_use[np.r_[topology.bus_node, topology.end_node, self.loads.node, topology.converter_node]] = True
        self.fleet.set_idle(~in_use[machines.node])
        self.step_checks.slip_limit[self.fleet.idle] = np.inf
        self.step_checks = self.step_checks._replace(
            centre=np.zeros(topology.island_count),
            slip=np.zeros(topology.island_count),
            weight=self.fleet.mass / np.bincount(machines.island, self.fleet.mass)[machines.island],
        )

    def _solve(self, guess: Complexes, fault_shunts: dict[AcFault, complex]) -> Complexes:
        """Build and solve the network with these faults. Return the voltage and current at each relay element."""
        topology = self.topology
        self._unfaulted = self._unfaulted or Admittances(self.grid, self.settings.copy())
        self.admittances = self._unfaulted.copy()
        shunt_node = np.r_[self.machines.node, self.loads.node]
        diagonal = sum_at(shunt_node, np.r_[self.machines.admittance, self.loads.admittance], topology.node_count)
        for fault, impedance in fault_shunts.items():
            faults.add_shunt(fault, impedance, topology, self.admittances, diagonal)
        # A dead node gets 1 on the diagonal, so that the matrix stays regular.
        diagonal += self.admittances.diagonal(topology) + ~topology.live
        far_node = np.r_[topology.to_node, topology.from_node]
        matrix = assemble(self._pattern, diagonal, topology.end_node, far_node, self.admittances.transfer_admittance)
        self.network = integrator.build_network(matrix, guess * topology.live)
        self.advance(0, refactor=True)

        if self.controllers.relays:
            self._connect_relay_elements(far_node)
        elements = self.elements
        voltage = self.network.voltage
        current = elements.y_self * voltage[elements.near] + elements.y_mutual * voltage[elements.far]
        return np.array([voltage[elements.near], current])

    def _connect_relay_elements(self, far_node: Ints) -> None:
        """Give each element the nodes and the admittances of its branch end, or else the node of its bus."""
        topology = self.topology
        elements = self.elements
        end = ints(relay.end for relay in self.controllers.relays)[elements.relay]
        bus = ints(relay.bus for relay in self.controllers.relays)[elements.relay]
        elements.near[:] = topology.bus_node[bus]
        elements.far[:] = topology.bus_node[bus]
        on_branch = end >= 0
        end = end[on_branch]
        elements.near[on_branch] = topology.end_node[end]
        elements.far[on_branch] = far_node[end]
        elements.y_self[on_branch] = self.admittances.self_admittance[end]
        elements.y_mutual[on_branch] = self.admittances.transfer_admittance[end]
        elements.island[:] = topology.island[elements.near]
        elements.voltage_offset[:] = 0
        elements.current_offset[:] = 0

    def _block_stopped_converters(self, old: Topology, new: Topology) -> None:
        """Block each converter that has lost its AC supply or the rest of its pole, until it is deblocked again."""
        deblocks = self.grid.deblock_switches
        for k in np.flatnonzero(self.closed[deblocks] & ~new.running):
            reason = "the rest of its pole is out" if new.live[new.converter_node[k]] else "it has no AC voltage"
            self._timeline.report_message(
                f"converter {self.grid.dc.converters[k]} {'blocks' if old.running[k] else 'cannot start'}: {reason}"
            )
        self.closed[deblocks] = new.closed[deblocks] = new.running

    def _rejoin_rotors(self, new: Topology) -> None:
        """Take off the whole turns that separate islands have gained on each other, which are no loss of step."""
        island = new.island[new.generator_node]
        centre = self.island_mean(self.angle)[self.machines.island]
        leader = best_in_group(island, self.fleet.mass, new.island_count)[island]
        self.angle[:] -= 2 * math.pi * np.round((centre - centre[leader]) / (2 * math.pi))

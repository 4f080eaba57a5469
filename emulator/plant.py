"""The plant: a grid in time. It reads no clock, and repeats bit for bit from the same seed and actions."""

from __future__ import annotations

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from ..grid.admittance import Admittances
from ..grid.arrays import Complexes, Floats, best_in_group, sum_at
from ..grid.errors import InputError
from ..grid.model import Grid
from ..grid.points import SETTINGS, Command, Kind
from ..grid.powerflow import operating_point
from ..grid.sparse.complex_lu import assemble
from ..grid.sparse.pattern import analyse
from ..grid.state import GridState
from ..grid.topology import Topology
from .actions import Action, Clearing, Fault, LoadChange, Switching
from .devices.base import P_REF, V_REF
from .devices.selection import notes_on_models
from .hvdc import Hvdc
from .loads import DRIFT_INTERVAL_S, build_loads, load_nodes, steer_drift
from .machines import build_machines
from .stepper import OUT_OF_STEP, TRIP_SLIP, UNSOLVED, Watch, advance, build_integrator, build_network

DEFAULT_STEP_S = 0.005
STEP_RANGE_S = (1e-5, 0.02)


class Happening(NamedTuple):
    """Something that the plant did by itself."""

    t: float
    text: str


class Plant:
    """Starts at rest, at the solution of the power flow. `drift_pct` is the deviation of each load's slow drift."""

    def __init__(self, grid: Grid, *, step_s: float = DEFAULT_STEP_S, drift_pct: float = 0.0, seed: int = 0) -> None:
        if not STEP_RANGE_S[0] <= step_s <= STEP_RANGE_S[1]:
            raise InputError(f"the step must be from {STEP_RANGE_S[0]:g} to {STEP_RANGE_S[1]:g} s, not {step_s:g}")
        typical = notes_on_models(grid)
        if any(c.l_h is None or c.kp_rad_per_ka is None for c in grid.network.converters):
            typical.append("The DC system lacks inductances or control gains: typical values stand in.")
        flow = operating_point(grid)
        solved = flow.state
        self.grid, self.step_s, self.steps = grid, step_s, 0
        self.notes = (*grid.network.caveats, *flow.notes, *typical)
        self._happenings: list[Happening] = []
        self._machines, states = build_machines(flow)
        self._loads, self._hvdc = build_loads(solved), Hvdc(solved)
        if self._hvdc.longest_step_s < STEP_RANGE_S[0]:
            raise grid.origin.error(
                ("converters",), "the current controls are too fast to simulate: check l_h and the gains"
            )
        self._integrator = build_integrator(
            states, self._hvdc.states, step_s, math.ceil(step_s / self._hvdc.longest_step_s)
        )
        count = len(self._machines.node)
        self._angle, self._slip = self._integrator.x[:count], self._integrator.x[count : 2 * count]
        self._dc_states = self._integrator.x[self._integrator.dc_begin :]
        self._mass = self._machines.inertia * self._machines.rating
        self._watch = Watch(
            np.zeros(2, np.int64), np.zeros(0), np.zeros(count), np.zeros(count), np.full(count, TRIP_SLIP)
        )

        self._topology, self._closed = solved.topology, solved.topology.closed.copy()
        self._settings, self._p_set, self._v_set = solved.settings.copy(), solved.p_set.copy(), solved.v_set.copy()
        self._faults: list[Fault] = []
        self._agenda: list[tuple[int, int, Action]] = []
        self._order = itertools.count()
        self._drift, self._drift_steps = drift_pct / 100, max(1, round(DRIFT_INTERVAL_S / step_s))
        self._random = np.random.default_rng([seed, 0])
        self._rebuild(solved.voltage)
        self._watch.offset[:] = self.rotor_angles_rad

    @property
    def t(self) -> float:
        return round(self.steps * self.step_s, 9)

    @property
    def stable(self) -> bool:
        """Whether, so far, no machine has lost step or tripped on its speed, and the network has had a solution."""
        return not self._watch.counts.any() and bool(np.isfinite(self._watch.slip_limit).all())

    @property
    def rotor_angles_rad(self) -> Floats:
        """Each generator's angle from the centre of inertia of its island."""
        return np.asarray(self._angle - self._centre(self._angle)[self._machines.island], np.float64)

    def schedule(self, t: float, action: Action) -> None:
        """Do something at the step nearest to `t`, or at the next call of `advance` if that time has passed."""
        heapq.heappush(self._agenda, (round(t / self.step_s), next(self._order), action))

    def apply(self, *actions: Action) -> None:
        """Do these now, all at the same instant."""
        changes = [self._do(action) for action in actions]
        if any(changes):
            self._rebuild(self._network.voltage)
        else:
            self._call(0)

    def run_for(self, seconds: float) -> None:
        self.advance(round(seconds / self.step_s))

    def advance(self, steps: int) -> None:
        end = self.steps + steps
        self._do_due()
        while self.steps < end:
            stop = min(end, self._agenda[0][0]) if self._agenda else end
            if self._drift:
                if self.steps % self._drift_steps == 0:
                    steer_drift(self._loads, self._drift, self._drift_steps * self.step_s, self._random)
                stop = min(stop, (self.steps // self._drift_steps + 1) * self._drift_steps)
            before = self._watch.counts.tolist()
            self.steps += self._call(stop - self.steps)
            self._report(before)
            self._trip_runaways()
            self._do_due()

    def take_happenings(self) -> list[Happening]:
        taken, self._happenings = self._happenings, []
        return taken

    def state(self) -> GridState:
        topology, voltage, loads = self._topology, self._network.voltage.copy(), len(self.grid.loads.names)
        hertz = self.grid.nominal_hz[topology.node_bus] * (1 + self._centre(self._slip)[topology.island])
        return GridState(
            topology=topology,
            voltage=voltage,
            frequency_hz=np.where(topology.live, hertz, np.nan),
            end_current=self._admittances.currents(topology, voltage),
            generation=voltage[topology.generator_node] * self._machines.current.conj(),
            injection=-self._loads.power[loads:],
            load=self._loads.power[:loads].copy(),
            settings=self._settings.copy(),
            p_set=self._p_set.copy(),
            v_set=self._v_set.copy(),
            dc=self._hvdc.state(self._dc_states),
        )

    def _centre(self, values: Floats) -> Floats:
        return np.bincount(self._machines.island, self._watch.weight * values, self._topology.islands).astype(
            np.float64
        )

    def _call(self, steps: int, refactor: bool = False) -> int:
        parts = (self._network, self._machines, self._loads, self._hvdc.converters, self._hvdc.circuit, self._watch)
        return advance(steps, refactor, self._integrator, *parts)

    def _do_due(self) -> None:
        due = []
        while self._agenda and self._agenda[0][0] <= self.steps:
            due.append(heapq.heappop(self._agenda)[2])
        if due:
            self.apply(*due)

    def _do(self, action: Action) -> bool:
        """Whether the network's matrix has changed."""
        match action:
            case Switching(switches, closed):
                for switch in switches:
                    self._switch(switch, closed)
            case Fault():
                self._faults.append(action)
            case Clearing(fault):
                self._faults = [other for other in self._faults if other is not fault]
            case LoadChange(k, scale, added_mva):
                added = added_mva.conjugate() / self.grid.base_mva / self._loads.v0[k] ** 2
                self._loads.admittance[k] = self._loads.admittance[k] * scale + added
            case Command(point, value):
                self._command(point.kind, point.element, value)
                return point.kind in (Kind.STATUS, *SETTINGS)
        return True

    def _command(self, kind: Kind, k: int, value: float) -> None:
        signals, converters = self._machines.signals, self._hvdc.converters
        if kind is Kind.STATUS:
            self._switch(k, bool(value))
        elif kind in SETTINGS:
            self._settings[k] = value
        elif kind is Kind.CONVERTER_TAP:
            converters.tap[k] = value
        elif kind is Kind.P_SET:
            signals[k, P_REF] += (value / self.grid.base_mva - self._p_set[k]) / self._machines.rating[k]
            self._p_set[k] = value / self.grid.base_mva
        elif kind is Kind.V_SET:
            signals[k, V_REF] += value - self._v_set[k]
            self._v_set[k] = value
        else:
            converters.order[k] = value if kind is Kind.P_ORDER else value / 1e3

    def _switch(self, switch: int, closed: bool) -> None:
        """Deblocking one converter of an idle pole starts the whole pole."""
        dc, breakers = self.grid.dc, len(self.grid.yards.breakers)
        deblocked = self._closed[breakers:]
        if closed and switch >= breakers and not deblocked[pole := dc.pole == dc.pole[switch - breakers]].any():
            deblocked[pole] = True
        self._closed[switch] = closed

    def _rebuild(self, voltage: Complexes) -> None:
        """Make the nodal matrix for the present switches, taps, loads and faults. The ordering is not redone."""
        grid, old, machines = self.grid, self._topology, self._machines
        new = old if np.array_equal(self._closed, old.closed) else Topology(grid, self._closed)
        if new is not old:
            self._retire_converters(old, new)
            self._rejoin_rotors(new)
        self._topology = new
        machines.node[:], machines.island[:] = new.generator_node, new.island[new.generator_node]
        self._loads.node[:], self._hvdc.converters.node[:] = load_nodes(new), new.converter_node
        self._hvdc.set_running(new.running, self._dc_states)
        weight = self._mass / np.bincount(machines.island, self._mass)[machines.island]
        self._watch = self._watch._replace(centre=np.zeros(new.islands), weight=weight)

        self._admittances = admittances = Admittances(grid, self._settings)
        diagonal = sum_at(
            np.r_[machines.node, self._loads.node], np.r_[machines.admittance, self._loads.admittance], new.size
        )
        for fault in self._faults:
            if fault.branch is not None:
                admittances.add_fault(fault.branch, fault.position, fault.admittance)
            else:
                diagonal[new.section_node[fault.section]] += fault.admittance
        diagonal += admittances.diagonal(new) + ~new.live
        pattern = analyse(new.size, new.from_node, new.to_node)
        matrix = assemble(pattern, diagonal, new.end_node, np.r_[new.to_node, new.from_node], admittances.across)
        guess = np.zeros(new.size, np.complex128)
        guess[new.section_node] = voltage[old.section_node]
        self._network = build_network(matrix, guess * new.live)
        self._call(0, refactor=True)

    def _retire_converters(self, old: Topology, new: Topology) -> None:
        """A converter that has lost its AC supply or the rest of its pole stays blocked until it is deblocked."""
        breakers = len(self.grid.yards.breakers)
        for k in np.flatnonzero(self._closed[breakers:] & ~new.running):
            reason = "the rest of its pole is out" if new.live[new.converter_node[k]] else "it has no AC voltage"
            self._happen(
                f"converter {self.grid.dc.converters[k]} {'blocks' if old.running[k] else 'cannot start'}: {reason}"
            )
        self._closed[breakers:] = new.closed[breakers:] = new.running

    def _rejoin_rotors(self, new: Topology) -> None:
        """Islands that ran apart have gained whole turns on each other, which are not a loss of step when they meet."""
        island = new.island[new.generator_node]
        centre = self._centre(self._angle)[self._machines.island]
        leader = best_in_group(island, self._mass, new.islands)[island]
        self._angle -= 2 * math.pi * np.round((centre - centre[leader]) / (2 * math.pi))

    def _report(self, before: list[int]) -> None:
        counts = self._watch.counts
        if counts[OUT_OF_STEP] and not before[OUT_OF_STEP]:
            self._happen(
                f"generator {self.grid.generators.names[int(np.abs(self.rotor_angles_rad).argmax())]} is out of step"
            )
        if counts[UNSOLVED] and not before[UNSOLVED]:
            self._happen("voltage collapse: the network equations did not settle, so values are approximate")

    def _trip_runaways(self) -> None:
        grid, limit = self.grid, self._watch.slip_limit
        for k in (np.abs(self._slip) > limit).nonzero()[0].tolist():
            limit[k] = np.inf
            self._happen(
                f"generator {grid.generators.names[k]} trips on {'over' if self._slip[k] > 0 else 'under'}speed"
            )
            self.schedule(self.t, Switching(tuple(grid.yards.around(grid.generators.terminals.start + k)), False))

    def _happen(self, text: str) -> None:
        self._happenings.append(Happening(self.t, text))

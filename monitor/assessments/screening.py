"""Screens contingencies for transient stability, by predicting the largest swing of each from two linear networks."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...emulator import integrator
from ...emulator.core import Core
from ...emulator.devices.base import PE, RAD_PER_S
from ...grid.arrays import Bools, Floats
from .contingencies import Outage

# Every rotor is taken to swing at 1 Hz.
SWING_RAD_PER_S = 2 * math.pi


def predicted_swings(core: Core, outages: Sequence[Outage]) -> Floats:
    """Return a severity for each outage: its largest predicted swing, as a share of the way to instability.

    Each rotor is taken as an undamped oscillator about the angle at which the outage will leave it. The fault
    accelerates it throughout as it does in its first instant. The new angles come from a lossless linear flow.

    Machines that move together trip on their speed instead. That is scored by the power that their island has gained or
    lost, as a share of their rating.
    """
    flow = _LinearFlow(core)
    mass = core.fleet.mass
    machines = core.machines
    load_angle = np.abs(np.angle(np.exp(1j * core.angle) * core.network.voltage[machines.node].conj()))

    @lru_cache(maxsize=64)
    def accelerations(node: int) -> Floats:
        """Return each rotor's acceleration in the first instant of a solid fault at this node."""
        impedance = np.zeros(core.topology.node_count, np.complex128)
        voltage = core.network.voltage
        impedance[node] = 1
        integrator.solve_linear(core.network.lu, impedance)
        internal_voltage = voltage[machines.node] + machines.current / machines.admittance
        current = machines.current + machines.admittance * impedance[machines.node] * voltage[node] / impedance[node]
        return np.asarray(
            machines.signals[:, RAD_PER_S]
            * (machines.signals[:, PE] * machines.rating - (internal_voltage * current.conj()).real)
            / mass
        )

    swings = np.zeros(len(outages))
    for k, outage in enumerate(outages):
        shift, stays_connected = flow.shifts(outage.terminals)
        acceleration = np.zeros(len(mass))
        if outage.fault and outage.fault.section is not None:
            acceleration = accelerations(int(core.topology.section_node[outage.fault.section]))
        weight = mass * stays_connected
        total = np.maximum(np.bincount(machines.island, weight), 1e-12)
        imbalance = flow.imbalance(outage.terminals, shift, stays_connected)
        # Both count from the island's centre of inertia.
        shift = shift - (np.bincount(machines.island, weight * shift) / total)[machines.island]
        acceleration = acceleration - (np.bincount(machines.island, weight * acceleration) / total)[machines.island]
        clearing_s = outage.clearing_s
        amplitude = np.hypot(acceleration * clearing_s**2 / 2 - shift, acceleration * clearing_s / SWING_RAD_PER_S)
        room_rad = math.pi - np.minimum(load_angle, 2)
        swings[k] = ((np.abs(shift) + amplitude) / room_rad)[stays_connected].max(initial=imbalance)
    return swings


class _LinearFlow:
    """A linear power flow that gives the rotor angles after an outage.

    Each branch carries its angle difference over |Z|. Each machine is tied very weakly to earth, in proportion to its
    inertia. The machines thus share any loss of power as they do in the first seconds, also across a split.
    """

    def __init__(self, core: Core) -> None:
        topology = core.topology
        self._core = core
        branch_count = len(topology.from_node)
        mass = core.fleet.mass
        self._susceptance = 1 / np.abs(core.admittances.impedance)
        self._branch_flow = core.end_power().real
        entries = (np.repeat([1.0, -1.0], branch_count), (np.tile(np.arange(branch_count), 2), topology.end_node))
        incidence = sparse.csr_array(entries, shape=(branch_count, topology.node_count))
        self._earth_tie = 1e-5 * mass / mass.max()
        earth = np.bincount(core.machines.node, self._earth_tie, topology.node_count) + 1e-9
        matrix = incidence.T @ sparse.diags_array(self._susceptance) @ incidence + sparse.diags_array(earth)
        self._factors = splu(sparse.csc_array(matrix))
        generation = core.network.voltage[core.machines.node] * core.machines.current.conj()
        self._injected = np.r_[generation.real, -core.loads.power[len(core.grid.loads.names) :].real]
        self._cached: tuple[tuple[int, ...], Floats, Bools] | None = None

    def shifts(self, terminals: tuple[int, ...]) -> tuple[Floats, Bools]:
        """Return the shift of each machine's angle, and which machines stay with most of their island."""
        if self._cached is None or self._cached[0] != terminals:
            self._cached = terminals, *self._compute_shifts(terminals)
        return self._cached[1:]

    def imbalance(self, terminals: tuple[int, ...], shift: Floats, stays_connected: Bools) -> float:
        """Return the largest power imbalance of any island as a share of its rating, or 1 if it loses its last machine.

        The imbalance is what flows in the ties to earth.
        """
        machines = self._core.machines
        first = self._core.grid.generators.terminals.start
        sharing = stays_connected | (
            np.isin(first + np.arange(len(stays_connected)), terminals) & ~self._core.fleet.idle
        )
        power = np.abs(np.bincount(machines.island, self._earth_tie * shift * sharing))
        rating = np.bincount(machines.island, machines.rating * stays_connected)
        return float(np.minimum(power / np.maximum(rating, 1e-9), 1.0).max(initial=0))

    def _compute_shifts(self, terminals: tuple[int, ...]) -> tuple[Floats, Bools]:
        """Compute what `shifts` returns.

        Lost branches are replaced by pairs of injections, so the factors stay valid.
        """
        core = self._core
        topology = self._core.topology
        node = core.machines.node
        first_unit = core.grid.generators.terminals.start
        stays_connected = ~core.fleet.idle
        branches = [terminal for terminal in terminals if terminal < len(topology.from_node)]
        injections = np.zeros((topology.node_count, len(branches) + 1))
        for k, branch in enumerate(branches):
            injections[topology.from_node[branch], k] = 1
            injections[topology.to_node[branch], k] = -1
        for unit in (terminal - first_unit for terminal in terminals if terminal >= first_unit):
            injections[topology.terminal_node[first_unit + unit], -1] -= self._injected[unit]
            stays_connected &= np.arange(len(node)) != unit
        angles = self._factors.solve(injections)
        if not branches:
            return angles[node, -1], stays_connected
        across = injections[:, :-1].T @ angles[:, :-1]
        compensation = np.eye(len(branches)) - self._susceptance[branches, None] * across
        rerouted = np.linalg.lstsq(compensation, self._branch_flow[branches], rcond=0)[0]
        shift = angles[node, :-1] @ rerouted
        # Machines that are cut off run away from the rest.
        for island in np.unique(core.machines.island[stays_connected & (np.abs(shift) > 100)]):
            in_island = stays_connected & (core.machines.island == island)
            stays_connected &= ~in_island | (np.abs(shift - np.median(shift[in_island])) < 10)
        return shift, stays_connected

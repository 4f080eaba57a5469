"""Which contingencies are worth a simulation: a guess at each one's largest swing, from two linear networks."""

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

SWING_RAD_PER_S = 2 * math.pi


def predicted_swings(core: Core, outages: Sequence[Outage]) -> Floats:
    """As shares of the way to instability.

    Each rotor is taken as an undamped oscillator about the angle at which the outage will leave it. The fault pushes
    it as hard as it does in its first instant. The new angles come from a lossless linear flow.

    Machines that move together trip on their speed instead. That is scored by the power that their island has gained or
    lost, as a share of their rating.
    """
    flow, mass, m = _LinearFlow(core), core.fleet.mass, core.machines
    load_angle = np.abs(np.angle(np.exp(1j * core.angle) * core.network.voltage[m.node].conj()))

    @lru_cache(maxsize=64)
    def accelerations(node: int) -> Floats:
        impedance, voltage = np.zeros(core.topology.size, np.complex128), core.network.voltage
        impedance[node] = 1
        integrator.solve_linear(core.network.lu, impedance)
        inner = voltage[m.node] + m.current / m.admittance
        current = m.current + m.admittance * impedance[m.node] * voltage[node] / impedance[node]
        return np.asarray(
            m.signals[:, RAD_PER_S] * (m.signals[:, PE] * m.rating - (inner * current.conj()).real) / mass
        )

    swings = np.zeros(len(outages))
    for k, outage in enumerate(outages):
        shift, kept = flow.shifts(outage.terminals)
        push = np.zeros(len(mass))
        if outage.fault and outage.fault.section is not None:
            push = accelerations(int(core.topology.section_node[outage.fault.section]))
        weight = mass * kept
        total = np.maximum(np.bincount(m.island, weight), 1e-12)
        imbalance = flow.imbalance(outage.terminals, shift, kept)
        shift, push = (values - (np.bincount(m.island, weight * values) / total)[m.island] for values in (shift, push))
        seconds = outage.clearing_s
        amplitude = np.hypot(push * seconds**2 / 2 - shift, push * seconds / SWING_RAD_PER_S)
        swings[k] = ((np.abs(shift) + amplitude) / (math.pi - np.minimum(load_angle, 2)))[kept].max(initial=imbalance)
    return swings


class _LinearFlow:
    """Each branch carries its angle difference over |Z|. Each machine is tied to earth in proportion to its inertia,
    very weakly, so that they share any loss of power as they do in the first seconds, also across a split."""

    def __init__(self, core: Core) -> None:
        topology, self._core = core.topology, core
        count, mass = len(topology.from_node), core.fleet.mass
        self._weight, self._sent = 1 / np.abs(core.admittances.impedance), core.end_power().real
        entries = (np.repeat([1.0, -1.0], count), (np.tile(np.arange(count), 2), topology.end_node))
        incidence = sparse.csr_array(entries, shape=(count, topology.size))
        self._earth = 1e-5 * mass / mass.max()
        earth = np.bincount(core.machines.node, self._earth, topology.size) + 1e-9
        matrix = incidence.T @ sparse.diags_array(self._weight) @ incidence + sparse.diags_array(earth)
        self._factors = splu(sparse.csc_array(matrix))
        given = core.network.voltage[core.machines.node] * core.machines.current.conj()
        self._given = np.r_[given.real, -core.loads.power[len(core.grid.loads.names) :].real]
        self._last: tuple[tuple[int, ...], Floats, Bools] | None = None

    def shifts(self, terminals: tuple[int, ...]) -> tuple[Floats, Bools]:
        """Of each machine's angle, and the machines that stay with most of their island."""
        if self._last is None or self._last[0] != terminals:
            self._last = terminals, *self._work_out(terminals)
        return self._last[1:]

    def imbalance(self, terminals: tuple[int, ...], shift: Floats, kept: Bools) -> float:
        """The largest of any island, and 1 for one that has lost its last machine. It flows in the ties to earth."""
        machines, first = self._core.machines, self._core.grid.generators.terminals.start
        sharing = kept | (np.isin(first + np.arange(len(kept)), terminals) & ~self._core.fleet.idle)
        power = np.abs(np.bincount(machines.island, self._earth * shift * sharing))
        rating = np.bincount(machines.island, machines.rating * kept)
        return float(np.minimum(power / np.maximum(rating, 1e-9), 1.0).max(initial=0))

    def _work_out(self, terminals: tuple[int, ...]) -> tuple[Floats, Bools]:
        core, topology = self._core, self._core.topology
        node, first, kept = core.machines.node, core.grid.generators.terminals.start, ~core.fleet.idle
        branches = [t for t in terminals if t < len(topology.from_node)]
        given = np.zeros((topology.size, len(branches) + 1))
        for k, branch in enumerate(branches):
            given[topology.from_node[branch], k], given[topology.to_node[branch], k] = 1, -1
        for unit in (t - first for t in terminals if t >= first):
            given[topology.terminal_node[first + unit], -1] -= self._given[unit]
            kept &= np.arange(len(node)) != unit
        angles = self._factors.solve(given)
        if not branches:
            return angles[node, -1], kept
        across = given[:, :-1].T @ angles[:, :-1]
        passed = np.linalg.lstsq(
            np.eye(len(branches)) - self._weight[branches, None] * across, self._sent[branches], 0
        )[0]
        shift = angles[node, :-1] @ passed
        # Machines that are cut off run away from the rest.
        for island in np.unique(core.machines.island[kept & (np.abs(shift) > 100)]):
            own = kept & (core.machines.island == island)
            kept &= ~own | (np.abs(shift - np.median(shift[own])) < 10)
        return shift, kept

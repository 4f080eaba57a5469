"""Tap changers, phase shifters and switched shunts, which move between solutions until their bands are met.

The controls that are out of band move together, by the sensitivities of the solved network. So parallel transformers
share a correction, and no file has to say which way a tap acts.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..admittance import Admittances
from ..arrays import Complexes, Floats, Ints, floats, ints
from ..records.network import Control
from ..telemetry.points import Range
from ..telemetry.ranges import shift_range, shunt_range, tap_range
from ..topology import Topology
from .newton import Iterate, Newton

TOLERANCE_PU = {"v": 2e-6, "p": 1e-4, "q": 1e-4}
# A control aims this far inside its band, if the band is that wide.
INSIDE_PU = {"v": 5e-4, "p": 1e-3, "q": 1e-3}
# A control is idle if its whole range moves what it keeps by less.
LEAST_EFFECT_PU = 1e-4
LONGEST_MOVE = 0.3
MAX_REVERSALS = 4
# The controls stop once so many rounds have brought them less than 1 % nearer their bands.
PATIENCE = 6
DAMPING = 1e-3


class _Entry(NamedTuple):
    """`owner` is the branch, or after those the shunt. `node` is the one whose voltage is kept if no bus is named."""

    name: str
    owner: int
    setting: int
    node: int
    control: Control
    positions: Range


def _entries(topology: Topology) -> Iterator[_Entry]:
    grid = topology.grid
    network, branches = grid.network, len(grid.branches)
    for k, record in enumerate(network.transformers, len(network.lines)):
        if control := record.control:
            shifts = shift_range(record) if control.band[0] == "p" else None
            setting, positions = (branches + k, shifts) if shifts else (k, tap_range(record))
            yield _Entry(f"transformer {grid.ends[k]}", k, setting, int(topology.to_node[k]), control, positions)
    for k, (name, shunt) in enumerate(zip(grid.shunts.names, network.shunts, strict=True)):
        if shunt.control and (levels := shunt_range(shunt)):
            node = int(topology.shunt_node[k])
            yield _Entry(f"shunt {name}", branches + k, 2 * branches + k, node, shunt.control, levels)


class Controls:
    def __init__(self, topology: Topology) -> None:
        self._topology, grid, found = topology, topology.grid, list(_entries(topology))
        self._names, self._ranges = [e.name for e in found], [e.positions for e in found]
        self._owner, self._setting = ints(e.owner for e in found), ints(e.setting for e in found)
        self._node = ints(topology.bus_node[grid.buses.find(e.control.bus)] if e.control.bus else e.node for e in found)
        bands = [e.control.band for e in found]
        self._what = np.array([band[0] for band in bands], str)
        unit = np.where(self._what == "v", 1.0, grid.base_mva)
        self._low, self._high = floats(b[1] for b in bands) / unit, floats(b[2] for b in bands) / unit
        self._tolerance = floats(TOLERANCE_PU[what] for what in self._what)
        self._inside = np.minimum(floats(INSIDE_PU[what] for what in self._what), (self._high - self._low) / 2)
        self._least, self._most = floats(r.low for r in self._ranges), floats(r.high for r in self._ranges)
        own = np.r_[topology.from_node, topology.shunt_node][self._owner]
        self._working = topology.live[own] & (topology.island[own] == topology.island[self._node])
        self._direction, self._reversals = np.zeros((2, len(found)))
        self._errors: list[float] = []
        self.longest_move = LONGEST_MOVE

    def moved(self, newton: Newton, x: Iterate, settings: Floats) -> Floats | None:
        """The next settings, or None if nothing moves."""
        error = self.error(newton.admittances, x.voltage)
        self._errors.append(float(np.abs(error).sum()))
        if min(self._errors[-PATIENCE:]) > 0.99 * min(self._errors[:-PATIENCE], default=np.inf):
            return None
        chosen = np.flatnonzero((error != 0) & (self._reversals < MAX_REVERSALS) & (self._most > self._least))
        if not len(chosen):
            return None
        span, now = (self._most - self._least)[chosen], settings[self._setting[chosen]]
        effect = self._sensitivities(newton, x, settings, chosen) * span
        own = effect.diagonal()
        room = ((self._least[chosen] - now) / span, (self._most[chosen] - now) / span)
        alone = (error + np.sign(error) * self._inside)[chosen] / own
        able = (np.abs(own) > LEAST_EFFECT_PU) & (np.abs(np.clip(alone, *room)) > 1e-6)
        coupling = effect[np.ix_(able, able)] / own[able, None]
        # A band that is out of reach asks only for what the controls in parallel can give.
        parallel = (np.abs(coupling * coupling.T) > 0.8).sum(1)
        alone[able] = np.clip(alone[able], room[0][able] * parallel, room[1][able] * parallel)
        together = np.zeros(len(chosen))
        normal = coupling.T @ coupling + DAMPING * np.eye(len(coupling))
        together[able] = np.linalg.solve(normal, coupling.T @ alone[able])
        together = np.clip(together, -self.longest_move, self.longest_move)

        result = settings.copy()
        for i in np.flatnonzero(together * alone > 0).tolist():
            k = chosen[i]
            wanted = self._ranges[k].beyond(now[i] + together[i] * span[i], upward=together[i] > 0)
            # A step that would overshoot the band by more than the present error is not taken.
            overshoot = abs((wanted - now[i]) / span[i] * own[i]) - abs(error[k]) - (self._high - self._low)[k]
            if abs(wanted - now[i]) > 1e-6 and overshoot < abs(error[k]):
                result[self._setting[k]] = round(wanted, 6)
                self._reversals[k] += self._direction[k] * together[i] < 0
                self._direction[k] = together[i]
        return None if np.array_equal(result, settings) else result

    def out_of_band(self, newton: Newton, x: Iterate) -> list[str]:
        return [
            self._names[k]
            for k in np.flatnonzero(np.abs(self.error(newton.admittances, x.voltage)) > 10 * self._tolerance)
        ]

    def __len__(self) -> int:
        return len(self._names)

    def error(self, admittances: Admittances, voltage: Complexes, lost: Sequence[int] = ()) -> Floats:
        """How far each kept value must move to reach its band. A `lost` branch keeps nothing."""
        flow, vm = self._taken(admittances, voltage)[0][self._owner], np.abs(voltage[self._node])
        value = np.select([self._what == "v", self._what == "p"], [vm, flow.real], flow.imag)
        error = np.clip(value, self._low, self._high) - value
        working = self._working & (vm > 0) & ~np.isin(self._owner, lost)
        return np.asarray(np.where(working & (np.abs(error) > self._tolerance), error, 0.0), np.float64)

    def _taken(self, admittances: Admittances, voltage: Complexes) -> Floats:
        """By owner, the power that it takes at its first node, and at its second."""
        topology = self._topology
        ends = (voltage[topology.end_node] * admittances.currents(topology, voltage).conj()).reshape(2, -1)
        shunts = np.abs(voltage[topology.shunt_node]) ** 2 * admittances.shunt.conj()
        return np.hstack([ends, [shunts, 0 * shunts]])

    def _sensitivities(self, newton: Newton, x: Iterate, settings: Floats, chosen: Ints) -> Floats:
        """Of each chosen control's kept value to each one's setting."""
        topology, size, count = self._topology, self._topology.size, len(chosen)
        owner, each, nudged = self._owner[chosen], np.arange(count), settings.copy()
        nudge = 1e-6 * (self._most - self._least)[chosen]
        nudged[self._setting[chosen]] += nudge
        before = self._taken(newton.admittances, x.voltage)[:, owner]
        direct = (self._taken(Admittances(topology.grid, nudged), x.voltage)[:, owner] - before) / nudge
        near, far = (np.r_[nodes, topology.shunt_node][owner] for nodes in (topology.from_node, topology.to_node))
        places = np.r_[near, far, size + near, size + far]
        values = np.r_[direct.real.ravel(), direct.imag.ravel()]
        taken = sparse.csc_array((values, (places, np.tile(each, 4))), shape=(2 * size, count))

        # A flow is S = conj(own) V^2 + T, where T is in proportion to both voltages and turns with their difference.
        is_flow, part = self._what[chosen] != "v", np.where(self._what[chosen] == "p", 1, -1j)
        own = np.r_[newton.admittances.own[: len(topology.from_node)], newton.admittances.shunt][owner]
        through = before[0] - x.vm[near] ** 2 * own.conj()
        gradient = np.array([1j * through, -1j * through, (2 * before[0] - through) / x.vm[near], through / x.vm[far]])
        values = np.r_[(gradient * part * is_flow).real.ravel(), ~is_flow]
        where = (np.tile(each, 5), np.r_[places, size + self._node[chosen]])
        read = sparse.csr_array((values, where), shape=(count, 2 * size))
        return np.asarray(newton.sensitivities(x, taken, read) + np.diag((direct[0] * part * is_flow).real), np.float64)

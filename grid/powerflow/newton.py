"""The Newton iteration, for one state of the limits and controls.

The unknowns are the angles, the magnitudes, the Q of each group, the DC unknowns, and each island's shortfall. The
equations, in the same order, are P, Q, the groups' voltages and the DC equations.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from .. import bridge
from ..admittance import Admittances
from ..arrays import Bools, Complexes, Floats, Ints, sum_at
from ..topology import Topology
from . import dc as direct_current
from .regulation import Groups

MAX_ITERATIONS = 40
# The factors of the Jacobian serve again after a step that has left less than this share of the mismatch.
KEEP_FACTORS = 0.03
TOLERANCE_PU = 1e-9
# A full step from far away can land on a low-voltage solution, or a whole turn off.
LONGEST_STEP_PU, LONGEST_STEP_RAD = 0.25, 1.0


@dataclass(frozen=True)
class Iterate:
    """`shortfall` is the power that an island's loads give up together, while its slack is not yet in charge."""

    va: Floats
    vm: Floats
    q: Floats
    dc: Floats
    shortfall: Floats

    @property
    def voltage(self) -> Complexes:
        return np.asarray(self.vm * np.exp(1j * self.va), np.complex128)

    def moved(self, step: Floats) -> Iterate:
        parts = (self.va, self.vm, self.q, self.dc, self.shortfall)
        steps = np.split(step, np.cumsum([len(part) for part in parts[:-1]]))
        return Iterate(*(part + change for part, change in zip(parts, steps, strict=True)))


class DivergedError(Exception):
    """Its message says where the mismatch was largest at the closest approach."""


class Newton:
    """Row n of `demand` is the load of each node in proportion to V^n. With `shared`, loads balance each island."""

    def __init__(
        self,
        topology: Topology,
        reference: Bools,
        admittances: Admittances,
        dc: direct_current.DcEquations,
        groups: Groups,
        demand: Complexes,
        shared: bool = False,
    ) -> None:
        self.topology, self.admittances, self.dc, self.groups = topology, admittances, dc, groups
        self.net: Complexes = groups.fixed - demand
        self.iterations = 0
        self._factors: SuperLU[np.float64] | None = None
        self._matrix = admittances.matrix(topology).tocoo()
        self._base, island = topology.grid.base_mva, topology.island
        load = np.maximum(demand.sum(0).real, 0) + 1e-9
        self._part = load / np.bincount(island, load)[island]
        sharing = (np.bincount(island, reference) == 1) & shared
        turning, rest = topology.live & ~reference, (topology.live, groups.active, np.ones(len(dc.nodal.T), np.bool_))
        self._unknown = np.flatnonzero(np.concatenate((turning, *rest, sharing)))
        self._equation = np.flatnonzero(np.concatenate((turning | sharing[island], *rest)))
        # Rounding alone leaves this much mismatch next to a very small impedance.
        ac = TOLERANCE_PU + 1e-14 * np.abs(self._matrix.diagonal())
        others = np.repeat([1e-11, direct_current.TOLERANCE], [len(groups.node), len(dc.nodal.T)])
        self._tolerance = np.r_[ac, ac, others][self._equation]

    def fit(self, x: Iterate, plant_q: Floats | None = None) -> Iterate:
        """`x` with the unknowns of these groups, and the slack in charge."""
        groups = self.groups
        q = np.zeros(len(groups.node)) if plant_q is None else np.bincount(groups.of_plant, plant_q, len(groups.node))
        return replace(x, q=q.astype(np.float64), shortfall=np.zeros(self.topology.islands))

    def converter_power(self, x: Iterate) -> Complexes:
        if not self.dc.count:
            return np.zeros(self.topology.size, np.complex128)
        p, q = (self.dc.of_each(x.vm, x.dc, which).value for which in (bridge.ACTIVE, bridge.REACTIVE))
        return sum_at(self.dc.ac_node, p + 1j * q, self.topology.size) / self._base

    def power_mismatch(self, x: Iterate) -> Complexes:
        """What each node takes beyond what it is given."""
        voltage = x.voltage
        given = self.net[0] + x.vm * (self.net[1] + x.vm * self.net[2]) + 1j * (self.groups.spread @ x.q)
        given += self._part * x.shortfall[self.topology.island]
        return np.asarray(voltage * (self._matrix @ voltage).conj() + self.converter_power(x) - given, np.complex128)

    def solve(self, x: Iterate) -> Iterate:
        closest, least, growing, last = x, np.inf, 0, np.inf
        for _ in range(MAX_ITERATIONS):
            mismatch = self._mismatch(x)
            if np.all(np.abs(mismatch) <= self._tolerance):
                return x
            size = float(np.abs(mismatch).max())
            closest, least, growing = (x, size, 0) if size < least else (closest, least, growing + 1)
            if (
                not np.isfinite(size)
                or growing > 6
                or (step := self.step(x, mismatch, size < KEEP_FACTORS * last)) is None
            ):
                break
            last = size
            turn = step[self.topology.from_node] - step[self.topology.to_node]
            rise = step[len(x.va) : 2 * len(x.va)]
            longest = max(np.abs(rise).max() / LONGEST_STEP_PU, np.abs(turn).max(initial=0) / LONGEST_STEP_RAD, 1.0)
            x = x.moved(step / longest)
            if (x.vm[self.topology.live] <= 0).any():
                break
        raise DivergedError(self._describe(closest))

    def step(self, x: Iterate, mismatch: Floats | None = None, keep_factors: bool = False) -> Floats | None:
        """The full Newton step, unless the Jacobian is singular."""
        if not keep_factors or self._factors is None:
            self._factors = self._factorise(x)
            self.iterations += 1
        if (factors := self._factors) is None:
            return None
        step = np.zeros(2 * len(x.va) + len(x.q) + len(x.dc) + len(x.shortfall))
        step[self._unknown] = factors.solve(-(self._mismatch(x) if mismatch is None else mismatch))
        return step if np.isfinite(step).all() else None

    def sensitivities(
        self, x: Iterate, taken: sparse.csc_array[np.float64], read: sparse.csr_array[np.float64]
    ) -> Floats:
        """How each row of `read`, on angles and magnitudes, moves when the nodes take a column's P and Q more."""
        result = np.zeros((read.shape[0], taken.shape[1]))
        if (factors := self._factors or self._factorise(x)) is not None:
            rows, columns = (chosen[chosen < 2 * len(x.va)] for chosen in (self._equation, self._unknown))
            taken, read = taken[rows], read[:, columns]
            for first in range(0, taken.shape[1], 64):
                block = np.zeros((len(self._equation), min(64, taken.shape[1] - first)), order="F")
                block[: len(rows)] = -taken[:, first : first + 64].toarray()
                result[:, first : first + 64] = np.asarray(read @ factors.solve(block)[: len(columns)])
        return result

    def _mismatch(self, x: Iterate) -> Floats:
        power, groups = self.power_mismatch(x), self.groups
        held = x.vm[groups.node] + groups.slope * x.q - groups.v_set
        return np.concatenate((power.real, power.imag, held, self.dc.mismatch(x.vm, x.dc).value))[self._equation]

    def _factorise(self, x: Iterate) -> SuperLU[np.float64] | None:
        try:
            return splu(self._jacobian(x), relax=1, panel_size=1)
        except RuntimeError:
            return None

    def _jacobian(self, x: Iterate) -> sparse.csc_array[np.float64]:
        """Of the equations and the unknowns that are in use."""
        size, groups, dc = self.topology.size, self.groups, self.dc
        first_dc, nodes, each = 2 * size + len(x.q), np.arange(size), 2 * size + np.arange(len(x.q))
        unit, (i, j) = np.exp(1j * x.va), self._matrix.coords
        voltage = x.vm * unit
        across = voltage[i] * (self._matrix.data * unit[j]).conj()
        own = unit * (self._matrix @ voltage).conj()
        i, j = np.r_[i, nodes], np.r_[j, nodes]
        by_va = 1j * np.r_[-across, own] * x.vm[j]
        by_vm = np.r_[across, own - self.net[1] - 2 * x.vm * self.net[2]]
        spread = groups.spread.tocoo()
        entries: list[tuple[ArrayLike, ArrayLike, ArrayLike]] = [
            (i, j, by_va.real),
            (i, size + j, by_vm.real),
            (size + i, j, by_va.imag),
            (size + i, size + j, by_vm.imag),
            (size + spread.coords[0], 2 * size + spread.coords[1], -spread.data),
            (each, size + groups.node, np.ones(len(each))),
            # The small slope keeps the matrix regular where a plant has no hold on the node that it regulates.
            (each, each, groups.slope + 1e-10),
            (nodes, first_dc + len(x.dc) + self.topology.island, -self._part),
        ]
        columns = np.r_[size + dc.ac_node, first_dc + np.arange(len(x.dc))]
        for rows, block in (
            (dc.ac_node, dc.of_each(x.vm, x.dc, bridge.ACTIVE).jacobian / self._base),
            (size + dc.ac_node, dc.of_each(x.vm, x.dc, bridge.REACTIVE).jacobian / self._base),
            (first_dc + np.arange(len(x.dc)), dc.mismatch(x.vm, x.dc).jacobian),
        ):
            r, c = block.nonzero()
            entries.append((rows[r], columns[c], block[r, c]))
        row, column, value = (np.concatenate(part) for part in zip(*entries, strict=True))
        total = first_dc + len(x.dc) + len(x.shortfall)
        row, column = _places(self._equation, total)[row], _places(self._unknown, total)[column]
        used = (row >= 0) & (column >= 0)
        shape = len(self._equation), len(self._unknown)
        return sparse.csc_array((value[used], (row[used], column[used])), shape=shape)

    def _describe(self, x: Iterate) -> str:
        topology, size = self.topology, self.topology.size
        mismatch = np.nan_to_num(np.abs(self._mismatch(x)), nan=np.inf)
        equation, first_dc = int(self._equation[mismatch.argmax()]), 2 * size + len(x.q)

        def bus(node: int) -> str:
            return f"bus {topology.grid.buses[topology.node_bus[node]]}"

        if equation >= first_dc:
            place = f"at {self.dc.place(equation - first_dc)}"
        elif equation >= 2 * size:
            place = f"{mismatch.max():.3g} pu from the set-point of {bus(self.groups.node[equation - 2 * size])}"
        else:
            place = f"{mismatch.max() * self._base:.4g} {'MW' if equation < size else 'Mvar'} at {bus(equation % size)}"
        lowest = int(np.where(topology.live, x.vm, np.inf).argmin())
        return f"the largest mismatch is {place}, and the lowest voltage is {x.vm[lowest]:.3f} pu at {bus(lowest)}"


def _places(chosen: Ints, total: int) -> NDArray[np.int32]:
    """The place of each of `total` things among the chosen, or -1; in the index type that SuperLU takes."""
    places = np.full(total, -1, np.int32)
    places[chosen] = np.arange(len(chosen))
    return places

"""Generators and injections that hold voltages, their reactive limits, and each one's share of the result.

The sources at one node are a plant, but each one with a slope is a plant of its own. The plants that hold the same
node are a group. A group has one unknown, its total Q while no plant is at a limit, and one equation:

    V + slope Q = V_set
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Bools, Complexes, Floats, Ints, best_in_group, floats, ints, sum_at
from ..state import GridState
from ..topology import Topology

MAX_RELEASES = 3
SOLVED_Q_PU = 0.005


@dataclass(frozen=True)
class Groups:
    """What the Newton iteration needs. Row n of `fixed` is the power given to each node in proportion to V^n."""

    of_plant: Ints
    weight: Floats
    node: Ints
    v_set: Floats
    slope: Floats
    active: Bools
    spread: sparse.csr_array[np.float64]
    fixed: Complexes


class Plants(NamedTuple):
    """For the compiled iteration. Column n of a limit is in proportion to V^n. One with no `share` is gone."""

    node: Ints
    far: Ints
    v_set: Floats
    slope: Floats
    share: Floats
    q_min: Floats
    q_max: Floats
    side: Floats
    q: Floats


@dataclass
class Limits:
    """For each plant: 1 at its upper limit, -1 at its lower; and whether it holds its own node in place of another."""

    side: Floats
    local: Bools
    releases: Floats = field(init=False)

    def __post_init__(self) -> None:
        self.releases = np.zeros(len(self.side))


class Regulation:
    def __init__(self, topology: Topology, reference: Bools, stored_vm: Floats) -> None:
        grid = topology.grid
        records = (*grid.network.generators, *grid.network.injections)
        self._size, self._stored_vm = topology.size, stored_vm
        self._machines = machines = len(grid.network.generators)
        self._node = node = np.r_[topology.generator_node, topology.injection_node]
        given = floats(r.p_mw for r in records) + 1j * floats(r.q_mvar for r in records)
        giving = np.r_[topology.live[topology.generator_node], topology.injecting]
        self._scheduled = np.asarray(given * giving / grid.base_mva, np.complex128)
        self._q_min = floats((r.q_min_mvar for r in records), -np.inf) / grid.base_mva
        self._q_max = floats((r.q_max_mvar for r in records), np.inf) / grid.base_mva
        self._exponent = ints([0] * machines + [r.q_exponent for r in grid.network.injections])
        slope = floats([0.0] * machines + [r.slope_pu for r in grid.network.injections])

        v_set = floats(r.vm_pu for r in records)
        self._balances: Bools = np.r_[topology.balancing, np.zeros(len(node) - machines, np.bool_)]
        stiff = np.isfinite(v_set) & (slope == 0)
        v_set = np.where(self._balances & ~np.isin(node, node[stiff]), stored_vm[node], v_set)
        self._unit = unit = np.flatnonzero(np.isfinite(v_set) & topology.live[node])
        label = np.where(slope > 0, self._size + np.arange(len(node)), node)[unit]
        self._plant = np.unique(label, return_inverse=True)[1].astype(np.int64)
        self.count = int(self._plant.max(initial=-1)) + 1
        # As in MATPOWER, the last unit of a plant sets its voltage. But none overrules a slack machine.
        leader = unit[best_in_group(self._plant, unit + self._balances[unit] * float(len(node)), self.count)]
        self.node: Ints = node[leader]
        self._v_set, self._slope = v_set[leader], slope[leader]
        self._of_units = v_set, floats(r.q_share for r in records), topology.regulated_node
        self._share = self._of_units[1][leader]
        self._unlimited: Bools = reference[self.node] & (self._slope == 0)

        # As in PSS/E, a plant holds its own node at that voltage if the other is a slack's or in another island.
        far = topology.regulated_node[leader]
        usable = (topology.island[far] == topology.island[self.node]) & ~reference[far] & ~self._unlimited
        self._target: Ints = np.where(usable, far, self.node)
        self.wanted: Ints = np.where(topology.island[far] == topology.island[self.node], far, self.node)
        self.remote: Bools = self._target != self.node
        self._solved: Plants | None = None

    def first_limits(self, from_stored: bool, solved: GridState | None = None) -> Floats:
        """Plants with no range at all, and those that the stored solution shows at a limit on the proper side."""
        given = np.r_[solved.generation, solved.injection] if solved else self._scheduled
        q, (least, most) = self._total(given.imag[self._unit]), self._bounds(self._stored_vm)
        off = self._stored_vm[self._target] + self._slope * q - self._v_set
        side = ((q > most - 1e-5) & (off < -1e-5)) * 1.0 - ((q < least + 1e-5) & (off > 1e-5))
        return np.asarray(np.where(least == most, 1, side * from_stored) * ~self._unlimited, np.float64)

    def groups(self, limits: Limits) -> Groups:
        standing_in = limits.local & self.remote
        target = np.where(standing_in, self.node, self._target)
        label = np.where(self._slope > 0, self._size + np.arange(self.count), target)
        group = np.unique(label, return_inverse=True)[1].astype(np.int64)
        free, count = limits.side == 0, int(group.max(initial=-1)) + 1
        # Where a plant stands in at a node that others hold, their set-point counts.
        leader = best_in_group(group, np.arange(self.count) - standing_in * float(self.count), count)
        weight = self._share / np.bincount(group, self._share)[group]

        at_limit = limits.side[self._plant]
        given = self._scheduled.copy()
        given.imag[self._unit] = np.select(
            [at_limit > 0, at_limit < 0], [self._q_max[self._unit], self._q_min[self._unit]]
        )
        exponent = np.zeros(len(given), np.int64)
        exponent[self._unit] = self._exponent[self._unit]
        fixed = sum_at(exponent * self._size + self._node, given.imag, 3 * self._size).reshape(3, -1)
        fixed *= 1j
        fixed[0] += sum_at(self._node, given.real, self._size)
        return Groups(
            of_plant=group,
            weight=weight,
            node=target[leader],
            v_set=np.where(standing_in, self._stored_vm[self.node], self._v_set)[leader],
            slope=self._slope[leader],
            active=np.bincount(group, free, count) > 0,
            spread=sparse.csr_array((weight * free, (self.node, group)), shape=(self._size, count)),
            fixed=fixed,
        )

    def unregulated(self, lost: Sequence[int] = ()) -> Complexes:
        """As `Groups.fixed`, but with no Q from any plant, and nothing from the `lost` units."""
        given, fixed = self._scheduled.copy(), np.zeros((3, self._size), np.complex128)
        given.imag[self._unit], given[list(lost)] = 0, 0
        fixed[0] = sum_at(self._node, given, self._size)
        return fixed

    def plants(self, solved: GridState, q_limits: bool, lost: Sequence[int] = ()) -> Plants | None:
        """Each as it is in that solution, less the `lost` units. None if their loss changes what a plant holds."""
        plants = self._solved = self._solved or self._as_solved(solved, q_limits)
        kept = (self._unit[:, None] != np.array(lost, np.int64)).all(1)
        if not len(touched := self._plant[~kept]):
            return plants
        share, q_min, q_max = plants.share.copy(), plants.q_min.copy(), plants.q_max.copy()
        for plant in touched:
            units, before = self._unit[kept & (self._plant == plant)], self._unit[self._plant == plant]
            if len(units) and any(values[units[-1]] != values[before[-1]] for values in self._of_units):
                return None
            share[plant] *= bool(len(units))
            q_min[plant], q_max[plant] = (
                np.bincount(self._exponent[units], q[units], 3) for q in (self._q_min, self._q_max)
            )
        return plants._replace(share=share, q_min=q_min, q_max=q_max)

    def _as_solved(self, solved: GridState, q_limits: bool) -> Plants:
        """The stored voltages are those of the solution. A plant that has stood in at its own node stays there."""
        side, unit = self.first_limits(True, solved) * q_limits, self._unit
        q = self._total(np.r_[solved.generation, solved.injection].imag[unit])
        groups = self.groups(Limits(side, np.zeros(self.count, np.bool_)))
        off = self._stored_vm[self._target] + self._slope * q - groups.v_set[groups.of_plant]
        local = self.remote & (side == 0) & (np.abs(off) > 1e-5)
        groups = self.groups(Limits(side, local))
        v_set = np.where(np.isin(groups.of_plant, groups.of_plant[local]), groups.v_set[groups.of_plant], self._v_set)
        places = 3 * self._plant + self._exponent[unit]
        q_min, q_max = (
            np.bincount(places, limit[unit], 3 * self.count).reshape(-1, 3).astype(np.float64)
            for limit in (self._q_min, self._q_max)
        )
        far = np.where(local, self.node, self.wanted)
        return Plants(self.node, far, v_set, self._slope, self._share, q_min, q_max, side, q)

    def plant_q(self, limits: Limits, groups: Groups, vm: Floats, group_q: Floats) -> Floats:
        least, most = self._bounds(vm)
        return np.select([limits.side > 0, limits.side < 0], [most, least], groups.weight * group_q[groups.of_plant])

    def excess(self, limits: Limits, groups: Groups, vm: Floats, group_q: Floats) -> Floats:
        """How far each plant is above its upper limit, or below its lower one."""
        q = self.plant_q(limits, groups, vm, group_q)
        over = q - np.clip(q, *self._bounds(vm))
        return np.asarray(np.where(self._unlimited | (np.abs(over) < 1e-8), 0.0, over), np.float64)

    def releasable(self, limits: Limits, groups: Groups, vm: Floats, group_q: Floats) -> Bools:
        """Plants whose group wants less of them than their limit, or whose voltage has come out on the wrong side."""
        group, q, (least, most) = groups.of_plant, self.plant_q(limits, groups, vm, group_q), self._bounds(vm)
        off = (vm[groups.node] - groups.v_set)[group] + self._slope * q
        surplus = np.where(groups.active[group], q - groups.weight * group_q[group], off)
        return np.asarray((limits.side * surplus > 1e-8) & (limits.releases < MAX_RELEASES) & (least < most))

    def outputs(self, plant_q: Floats, vm: Floats, slack_p: Floats) -> tuple[Complexes, Complexes]:
        """Of generators and of injections.

        A plant's units share Q as the case has it, if that is a solution, and else at one fraction of their ranges.
        """
        unit, plant = self._unit, self._plant
        low, high = (limit[unit] * vm[self._node[unit]] ** self._exponent[unit] for limit in (self._q_min, self._q_max))
        far = (np.abs(plant_q) + self._total(np.nan_to_num(np.abs([low, high]), posinf=0).sum(0)))[plant]
        least = np.maximum(low, -far)
        span = np.minimum(high, far) - least + 1e-12
        power = self._scheduled.copy()
        stored = np.clip(power.imag[unit], least, least + span)
        solved = (np.abs(plant_q - self._total(stored)) < SOLVED_Q_PU)[plant]
        anchor = np.where(solved, stored, least)
        missing = (plant_q - self._total(anchor))[plant]
        room = np.where((missing > 0) | ~solved, least + span - anchor, anchor - least) + 1e-12
        power.imag[unit] = anchor + missing * room / self._total(room)[plant]
        # A slack machine has no limit, so it takes over what the units beside it cannot give.
        q, slack = power.imag[unit], self._balances[unit]
        slacks = self._total(slack.astype(np.float64))[plant]
        over = np.where(~slack & (slacks > 0), q - np.clip(q, low, high), 0)
        power.imag[unit] += slack * self._total(over)[plant] / np.maximum(slacks, 1) - over
        machines = np.bincount(self._node, self._balances, self._size)
        power.real += np.where(self._balances, (slack_p / machines)[self._node], 0)
        return power[: self._machines], power[self._machines :]

    def _total(self, values: Floats) -> Floats:
        return np.bincount(self._plant, values, self.count).astype(np.float64)

    def _bounds(self, vm: Floats) -> tuple[Floats, Floats]:
        scale = vm[self._node[self._unit]] ** self._exponent[self._unit]
        return self._total(self._q_min[self._unit] * scale), self._total(self._q_max[self._unit] * scale)

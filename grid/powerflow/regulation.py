"""Generators and injections that hold voltages, their reactive limits, and each one's share of the result.

A source is a generator or an injection, and the generators are counted first. A unit is a live source that holds a
voltage. The units at one node are a plant, but each one with a slope is a plant of its own. The plants that hold the
same node are a group. A group has one unknown, its total Q while no plant is at a limit, and one equation:

    V + slope Q = V_set

All values are per unit.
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

# A plant that has left a limit this often stays there the next time, so that the limits cannot cycle.
MAX_RELEASES = 3
# The Q that a case stores for a plant's units counts as a solution if their total is this close to the solved one.
SOLVED_Q_PU = 0.005
# A stored solution shows a plant at a limit, or off its set-point, to within this.
STORED_TOLERANCE_PU = 1e-5
# A plant meets or leaves a limit only if it is past it by more than this.
LIMIT_TOLERANCE_PU = 1e-8
# This is added to reactive ranges, so that units with no range at all can be divided by theirs.
LEAST_RANGE_PU = 1e-12


@dataclass(frozen=True)
class Groups:
    """The groups under one state of the limits, as the Newton iteration needs them.

    Attributes:
        of_plant, weight: By plant, its group, and its share of the group's Q.
        node, v_set, slope: By group, the node that it holds and the constants of its equation.
        active: By group, whether any of its plants is off its limits, so that the equation applies.
        q_to_nodes: The matrix that turns the groups' Q into the Q of the plants off their limits, by node.
        fixed_power: Row n is the rest of the power that the sources give each node, in proportion to V^n.
    """

    of_plant: Ints
    weight: Floats
    node: Ints
    v_set: Floats
    slope: Floats
    active: Bools
    q_to_nodes: sparse.csr_array[np.float64]
    fixed_power: Complexes


class Plants(NamedTuple):
    """The plants at a solution, as the compiled iteration needs them. Every array is indexed by plant.

    Attributes:
        node, remote_node: Its own node, and the node that it holds where it can.
        v_set, slope: The constants of its equation.
        share: Its weight within its group. A plant whose share is zero has been lost.
        q_min, q_max: Its limits. Column n is the part in proportion to V^n.
        at_limit: As in `Limits`.
        q: Its reactive power.
    """

    node: Ints
    remote_node: Ints
    v_set: Floats
    slope: Floats
    share: Floats
    q_min: Floats
    q_max: Floats
    at_limit: Floats
    q: Floats


@dataclass
class Limits:
    """The state of the reactive limits. Every array is indexed by plant.

    Attributes:
        at_limit: 1 at the upper limit, -1 at the lower, and 0 between them.
        local: Whether it holds its own node, even if it is set to hold a remote one.
        releases: How often it has left a limit.
    """

    at_limit: Floats
    local: Bools
    releases: Floats = field(init=False)

    def __post_init__(self) -> None:
        self.releases = np.zeros(len(self.at_limit))


class Regulation:
    """Forms the sources of one topology into plants and groups, and applies their reactive limits.

    `reference` marks the nodes whose angle is fixed, and `stored_vm` is the starting voltage of each node.

    Attributes:
        plant_count: The number of plants.
        node: By plant, its own node.
        remote_node: By plant, the node that it is set to hold if that is in its island, and otherwise its own.
        is_remote: By plant, whether it can hold a node other than its own.
    """

    def __init__(self, topology: Topology, reference: Bools, stored_vm: Floats) -> None:
        self._node_count = topology.node_count
        self._stored_vm = stored_vm
        self._read_sources(topology)
        self._form_plants(topology, reference)
        self._solved_plants: Plants | None = None

    def _read_sources(self, topology: Topology) -> None:
        """Set the arrays that are indexed by source."""
        grid = topology.grid
        injections = grid.network.injections
        sources = (*grid.network.generators, *injections)
        self._generator_count = len(grid.network.generators)
        node = np.r_[topology.generator_node, topology.injection_node]
        self._source_node = node
        self._source_regulated_node = topology.regulated_node
        self._source_share = floats(source.q_share for source in sources)
        self._source_slope = floats([0.0] * self._generator_count + [source.slope_pu for source in injections])
        scheduled_mva = floats(source.p_mw for source in sources) + 1j * floats(source.q_mvar for source in sources)
        is_injecting = np.r_[topology.live[topology.generator_node], topology.injecting]
        self._scheduled = np.asarray(scheduled_mva * is_injecting / grid.base_mva, np.complex128)
        self._q_min = floats((source.q_min_mvar for source in sources), missing=-np.inf) / grid.base_mva
        self._q_max = floats((source.q_max_mvar for source in sources), missing=np.inf) / grid.base_mva
        self._q_exponent = ints([0] * self._generator_count + [source.q_exponent for source in injections])
        self._is_slack: Bools = np.r_[topology.balancing, np.zeros(len(injections), np.bool_)]
        # A slack machine holds the stored voltage, if no source at its node holds a set-point without a slope.
        v_set = floats(source.vm_pu for source in sources)
        is_stiff = np.isfinite(v_set) & (self._source_slope == 0)
        self._source_v_set = np.where(self._is_slack & ~np.isin(node, node[is_stiff]), self._stored_vm[node], v_set)

    def _form_plants(self, topology: Topology, reference: Bools) -> None:
        """Find which sources are units and the plant of each unit, and set the arrays that are indexed by plant."""
        node = self._source_node
        units = np.flatnonzero(np.isfinite(self._source_v_set) & topology.live[node])
        self._units = units
        label = np.where(self._source_slope > 0, self._node_count + np.arange(len(node)), node)[units]
        self._plant_of_unit = np.unique(label, return_inverse=True)[1].astype(np.int64)
        self.plant_count = int(self._plant_of_unit.max(initial=-1)) + 1
        # As in MATPOWER, the last unit of a plant sets its voltage. But none overrules a slack machine.
        priority = units + self._is_slack[units] * float(len(node))
        leader = units[best_in_group(self._plant_of_unit, priority, self.plant_count)]
        self.node: Ints = node[leader]
        self._v_set = self._source_v_set[leader]
        self._slope = self._source_slope[leader]
        self._share = self._source_share[leader]
        self._unlimited: Bools = reference[self.node] & (self._slope == 0)

        # As in PSS/E, a plant holds its own node at that voltage if the other is a slack's or in another island.
        wanted_node = self._source_regulated_node[leader]
        in_same_island = topology.island[wanted_node] == topology.island[self.node]
        can_hold = in_same_island & ~reference[wanted_node] & ~self._unlimited
        self._held_node: Ints = np.where(can_hold, wanted_node, self.node)
        self.remote_node: Ints = np.where(in_same_island, wanted_node, self.node)
        self.is_remote: Bools = self._held_node != self.node

    def initial_limits(self, from_stored: bool, solved: GridState | None = None) -> Floats:
        """Return `Limits.at_limit` for the start of a power flow.

        A plant with no reactive range is at its limit. With `from_stored`, so is one that `solved`, or else the case,
        shows at a limit with its voltage on the side of the set-point that the limit explains.
        """
        power = np.r_[solved.generation, solved.injection] if solved else self._scheduled
        q = self._sum_by_plant(power.imag[self._units])
        q_min, q_max = self._plant_limits(self._stored_vm)
        at_limit = np.zeros(self.plant_count)
        if from_stored:
            voltage_error = self._stored_vm[self._held_node] + self._slope * q - self._v_set
            at_limit[(q > q_max - STORED_TOLERANCE_PU) & (voltage_error < -STORED_TOLERANCE_PU)] = 1
            at_limit[(q < q_min + STORED_TOLERANCE_PU) & (voltage_error > STORED_TOLERANCE_PU)] = -1
        at_limit[q_min == q_max] = 1
        at_limit[self._unlimited] = 0
        return at_limit

    def groups(self, limits: Limits) -> Groups:
        """Form the plants into groups. A remote plant that `limits` keeps local holds its node's stored voltage."""
        kept_local = limits.local & self.is_remote
        held_node = np.where(kept_local, self.node, self._held_node)
        plants = np.arange(self.plant_count)
        label = np.where(self._slope > 0, self._node_count + plants, held_node)
        group = np.unique(label, return_inverse=True)[1].astype(np.int64)
        group_count = int(group.max(initial=-1)) + 1
        is_free = limits.at_limit == 0
        # Where a plant is kept local at a node that others hold, their set-point counts.
        leader = best_in_group(group, plants - kept_local * float(self.plant_count), group_count)
        weight = self._share / np.bincount(group, self._share)[group]
        return Groups(
            of_plant=group,
            weight=weight,
            node=held_node[leader],
            v_set=np.where(kept_local, self._stored_vm[self.node], self._v_set)[leader],
            slope=self._slope[leader],
            active=np.bincount(group, is_free, group_count) > 0,
            q_to_nodes=sparse.csr_array((weight * is_free, (self.node, group)), shape=(self._node_count, group_count)),
            fixed_power=self._fixed_power(limits),
        )

    def _fixed_power(self, limits: Limits) -> Complexes:
        """Return `Groups.fixed_power`: all scheduled power, except that a unit gives its limit or no Q at all."""
        units = self._units
        at_limit = limits.at_limit[self._plant_of_unit]
        power = self._scheduled.copy()
        power.imag[units] = np.select([at_limit > 0, at_limit < 0], [self._q_max[units], self._q_min[units]])
        exponent = np.zeros(len(power), np.int64)
        exponent[units] = self._q_exponent[units]
        fixed = sum_at(exponent * self._node_count + self._source_node, power.imag, 3 * self._node_count).reshape(3, -1)
        fixed *= 1j
        fixed[0] += sum_at(self._source_node, power.real, self._node_count)
        return fixed

    def unregulated_power(self, lost_sources: Sequence[int] = ()) -> Complexes:
        """Return power laid out as `Groups.fixed_power`, with no Q from any plant and nothing from the lost sources."""
        power = self._scheduled.copy()
        power.imag[self._units] = 0
        power[list(lost_sources)] = 0
        fixed = np.zeros((3, self._node_count), np.complex128)
        fixed[0] = sum_at(self._source_node, power, self._node_count)
        return fixed

    def plants(self, solved: GridState, q_limits: bool, lost_sources: Sequence[int] = ()) -> Plants | None:
        """Return the plants as they are in a solution, less the lost sources.

        Return None if the loss changes a plant's set-point, share or regulated node. The first call's `solved` and
        `q_limits` serve for all later calls.
        """
        if self._solved_plants is None:
            self._solved_plants = self._plants_as_solved(solved, q_limits)
        plants = self._solved_plants
        remains = (self._units[:, None] != np.array(lost_sources, np.int64)).all(1)
        affected = self._plant_of_unit[~remains]
        if not len(affected):
            return plants
        share = plants.share.copy()
        q_min = plants.q_min.copy()
        q_max = plants.q_max.copy()
        for plant in affected:
            in_plant = self._plant_of_unit == plant
            remaining = self._units[remains & in_plant]
            if not len(remaining):
                share[plant] = 0.0
            elif not self._regulate_alike(remaining[-1], self._units[in_plant][-1]):
                return None
            q_min[plant] = np.bincount(self._q_exponent[remaining], self._q_min[remaining], 3)
            q_max[plant] = np.bincount(self._q_exponent[remaining], self._q_max[remaining], 3)
        return plants._replace(share=share, q_min=q_min, q_max=q_max)

    def _regulate_alike(self, source: int, other: int) -> bool:
        settings = (self._source_v_set, self._source_share, self._source_regulated_node)
        return all(values[source] == values[other] for values in settings)

    def _plants_as_solved(self, solved: GridState, q_limits: bool) -> Plants:
        """Return the plants as they are in a solution, whose voltages must be this object's `stored_vm`.

        A remote plant that is off its limits and yet misses its set-point was kept local, and stays so.
        """
        units = self._units
        at_limit = self.initial_limits(from_stored=True, solved=solved) if q_limits else np.zeros(self.plant_count)
        q = self._sum_by_plant(np.r_[solved.generation, solved.injection].imag[units])
        groups = self.groups(Limits(at_limit, local=np.zeros(self.plant_count, np.bool_)))
        voltage_error = self._stored_vm[self._held_node] + self._slope * q - groups.v_set[groups.of_plant]
        local = self.is_remote & (at_limit == 0) & (np.abs(voltage_error) > STORED_TOLERANCE_PU)
        groups = self.groups(Limits(at_limit, local))
        in_group_with_local = np.isin(groups.of_plant, groups.of_plant[local])
        places = 3 * self._plant_of_unit + self._q_exponent[units]

        def by_plant_and_exponent(limit: Floats) -> Floats:
            return np.bincount(places, limit[units], 3 * self.plant_count).reshape(-1, 3).astype(np.float64)

        return Plants(
            node=self.node,
            remote_node=np.where(local, self.node, self.remote_node),
            v_set=np.where(in_group_with_local, groups.v_set[groups.of_plant], self._v_set),
            slope=self._slope,
            share=self._share,
            q_min=by_plant_and_exponent(self._q_min),
            q_max=by_plant_and_exponent(self._q_max),
            at_limit=at_limit,
            q=q,
        )

    def plant_q(self, limits: Limits, groups: Groups, vm: Floats, group_q: Floats) -> Floats:
        """Return the Q of each plant: its limit if it is at one, and otherwise its share of its group's."""
        q_min, q_max = self._plant_limits(vm)
        share_of_group = groups.weight * group_q[groups.of_plant]
        return np.select([limits.at_limit > 0, limits.at_limit < 0], [q_max, q_min], share_of_group)

    def excess(self, limits: Limits, groups: Groups, vm: Floats, group_q: Floats) -> Floats:
        """Return how far each plant is above its upper limit, or as a negative number below its lower one."""
        q = self.plant_q(limits, groups, vm, group_q)
        excess = q - np.clip(q, *self._plant_limits(vm))
        return np.asarray(np.where(self._unlimited | (np.abs(excess) < LIMIT_TOLERANCE_PU), 0.0, excess), np.float64)

    def releasable(self, limits: Limits, groups: Groups, vm: Floats, group_q: Floats) -> Bools:
        """Return which plants should leave their limits.

        One should if its group wants less of it than its limit. If the whole group is at its limits, it should if the
        voltage has come out on the wrong side of the set-point.
        """
        group = groups.of_plant
        q = self.plant_q(limits, groups, vm, group_q)
        q_min, q_max = self._plant_limits(vm)
        voltage_error = (vm[groups.node] - groups.v_set)[group] + self._slope * q
        surplus = np.where(groups.active[group], q - groups.weight * group_q[group], voltage_error)
        wants_release = limits.at_limit * surplus > LIMIT_TOLERANCE_PU
        return np.asarray(wants_release & (limits.releases < MAX_RELEASES) & (q_min < q_max))

    def outputs(self, plant_q: Floats, vm: Floats, slack_p: Floats) -> tuple[Complexes, Complexes]:
        """Return the power of each generator and of each injection.

        The slack machines at a node share equally its `slack_p`, which is the P that the schedules leave it short of.
        """
        power = self._scheduled.copy()
        power.imag[self._units] = self._unit_q(plant_q, vm)
        slacks_at_node = np.bincount(self._source_node, self._is_slack, self._node_count)
        power.real += np.where(self._is_slack, (slack_p / slacks_at_node)[self._source_node], 0)
        return power[: self._generator_count], power[self._generator_count :]

    def _unit_q(self, plant_q: Floats, vm: Floats) -> Floats:
        """Share out each plant's Q among its units.

        They share it as the case has it, if that is a solution, and otherwise at one fraction of their ranges.
        """
        plant = self._plant_of_unit
        q_min, q_max = self._unit_limits(vm)
        # An infinite limit is replaced by a finite one that is too large to bind.
        finite_limits = np.nan_to_num(np.abs([q_min, q_max]), posinf=0).sum(0)
        large_q = (np.abs(plant_q) + self._sum_by_plant(finite_limits))[plant]
        low = np.maximum(q_min, -large_q)
        span = np.minimum(q_max, large_q) - low + LEAST_RANGE_PU
        high = low + span
        stored_q = np.clip(self._scheduled.imag[self._units], low, high)
        stored_is_solution = (np.abs(plant_q - self._sum_by_plant(stored_q)) < SOLVED_Q_PU)[plant]
        start = np.where(stored_is_solution, stored_q, low)
        remainder = (plant_q - self._sum_by_plant(start))[plant]
        room = np.where((remainder > 0) | ~stored_is_solution, high - start, start - low) + LEAST_RANGE_PU
        q: Floats = start + remainder * room / self._sum_by_plant(room)[plant]
        # A slack machine has no limit, so it takes over what the units beside it cannot give.
        is_slack = self._is_slack[self._units]
        slacks_in_plant = self._sum_by_plant(is_slack.astype(np.float64))[plant]
        excess = np.where(~is_slack & (slacks_in_plant > 0), q - np.clip(q, q_min, q_max), 0)
        q += is_slack * self._sum_by_plant(excess)[plant] / np.maximum(slacks_in_plant, 1) - excess
        return q

    def _sum_by_plant(self, by_unit: Floats) -> Floats:
        return np.bincount(self._plant_of_unit, by_unit, self.plant_count).astype(np.float64)

    def _unit_limits(self, vm: Floats) -> tuple[Floats, Floats]:
        """Return the lower and the upper reactive limit of each unit, at these node voltages."""
        scale = vm[self._source_node[self._units]] ** self._q_exponent[self._units]
        return self._q_min[self._units] * scale, self._q_max[self._units] * scale

    def _plant_limits(self, vm: Floats) -> tuple[Floats, Floats]:
        """Return the lower and the upper reactive limit of each plant, at these node voltages."""
        q_min, q_max = self._unit_limits(vm)
        return self._sum_by_plant(q_min), self._sum_by_plant(q_max)

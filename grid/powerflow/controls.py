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

# By controlled quantity: how far outside its band a control may be without moving.
TOLERANCE_PU = {"v": 2e-6, "p": 1e-4, "q": 1e-4}
# A control is reported if it ends this many tolerances outside its band.
REPORTED_TOLERANCES = 10
# A control aims this far inside its band, if the band is that wide.
AIM_INSIDE_PU = {"v": 5e-4, "p": 1e-3, "q": 1e-3}
# A control is idle if its whole range moves the controlled quantity by less than this.
LEAST_EFFECT_PU = 1e-4
# The longest move of one round, as a fraction of the control's range.
LONGEST_MOVE = 0.3
# A move that is shorter than this counts as none. Settings are rounded to the same size.
SHORTEST_MOVE = 1e-6
SETTING_DECIMALS = 6
# The change of a setting, as a fraction of its range, from which its sensitivities are worked out.
PERTURBATION = 1e-6
# A control that has reversed its direction this often is hunting, and stays where it is.
MAX_REVERSALS = 4
# The controls stop once this many rounds have not brought their total error below this share of its least before.
STALLED_ROUNDS = 6
STALLED_RATIO = 0.99
# Two controls are in parallel if the product of their relative effects on each other is above this.
PARALLEL_COUPLING = 0.8
# The regularisation of the least-squares problem, which is singular for controls in parallel.
DAMPING = 1e-3


class _PlacedControl(NamedTuple):
    """One transformer's or shunt's control.

    `equipment` counts the branches and then the shunts, and `setting` is an index into `Grid.settings`.
    `default_node` is the node whose voltage is controlled if the control names no bus.
    """

    name: str
    equipment: int
    setting: int
    default_node: int
    control: Control
    positions: Range


def _place_controls(topology: Topology) -> Iterator[_PlacedControl]:
    grid = topology.grid
    network = grid.network
    branch_count = len(grid.branches)
    for branch, transformer in enumerate(network.transformers, len(network.lines)):
        if not transformer.control:
            continue
        shifts = shift_range(transformer) if transformer.control.band[0] == "p" else None
        yield _PlacedControl(
            name=f"transformer {grid.ends[branch]}",
            equipment=branch,
            setting=branch_count + branch if shifts else branch,
            default_node=int(topology.to_node[branch]),
            control=transformer.control,
            positions=shifts or tap_range(transformer),
        )
    for k, (name, shunt) in enumerate(zip(grid.shunts.names, network.shunts, strict=True)):
        if not shunt.control:
            continue
        levels = shunt_range(shunt)
        if levels:
            yield _PlacedControl(
                name=f"shunt {name}",
                equipment=branch_count + k,
                setting=2 * branch_count + k,
                default_node=int(topology.shunt_node[k]),
                control=shunt.control,
                positions=levels,
            )


class Controls:
    """The tap changers, phase shifters and switched shunts of one power flow. Its arrays are indexed by control.

    It remembers their earlier moves, so as to stop those that hunt. The solver shortens `longest_move` after a move
    that leaves no solution.
    """

    def __init__(self, topology: Topology) -> None:
        self._topology = topology
        grid = topology.grid
        placed = list(_place_controls(topology))
        self._names = [entry.name for entry in placed]
        self._ranges = [entry.positions for entry in placed]
        self._min_setting = floats(positions.low for positions in self._ranges)
        self._max_setting = floats(positions.high for positions in self._ranges)
        self._equipment = ints(entry.equipment for entry in placed)
        self._setting = ints(entry.setting for entry in placed)
        self._controlled_node = ints(
            topology.bus_node[grid.buses.find(entry.control.bus)] if entry.control.bus else entry.default_node
            for entry in placed
        )
        bands = [entry.control.band for entry in placed]
        self._quantity = np.array([quantity for quantity, _, _ in bands], str)
        base = np.where(self._quantity == "v", 1.0, grid.base_mva)
        self._band_low = floats(low for _, low, _ in bands) / base
        self._band_high = floats(high for _, _, high in bands) / base
        self._band_width = self._band_high - self._band_low
        self._tolerance = floats(TOLERANCE_PU[quantity] for quantity in self._quantity)
        aim_inside = floats(AIM_INSIDE_PU[quantity] for quantity in self._quantity)
        self._aim_inside = np.minimum(aim_inside, self._band_width / 2)
        local_node = np.r_[topology.from_node, topology.shunt_node][self._equipment]
        in_same_island = topology.island[local_node] == topology.island[self._controlled_node]
        self._in_operation = topology.live[local_node] & in_same_island
        self._last_move = np.zeros(len(placed))
        self._reversals = np.zeros(len(placed))
        self._total_errors: list[float] = []
        self.longest_move = LONGEST_MOVE

    def __len__(self) -> int:
        return len(self._names)

    def next_settings(self, newton: Newton, x: Iterate, settings: Floats) -> Floats | None:
        """Return the settings for the next round, given the solution `x` at `settings`. None means that none moves."""
        error = self.error(newton.admittances, x.voltage)
        self._total_errors.append(float(np.abs(error).sum()))
        if self._has_stalled():
            return None
        can_move = (self._reversals < MAX_REVERSALS) & (self._max_setting > self._min_setting)
        moving = np.flatnonzero((error != 0) & can_move)
        if not len(moving):
            return None
        span = (self._max_setting - self._min_setting)[moving]
        present = settings[self._setting[moving]]
        effect = self._sensitivities(newton, x, settings, moving) * span
        move_alone, move = self._plan_moves(
            effect,
            wanted_change=(error + np.sign(error) * self._aim_inside)[moving],
            room_down=(self._min_setting[moving] - present) / span,
            room_up=(self._max_setting[moving] - present) / span,
        )

        result = settings.copy()
        # No control moves in the direction that takes it further from its own band.
        for i in np.flatnonzero(move * move_alone > 0).tolist():
            control = moving[i]
            position = self._ranges[control].next_position(present[i] + move[i] * span[i], upward=move[i] > 0)
            change = abs((position - present[i]) / span[i] * effect[i, i])
            # A step that would overshoot the band by more than the present error is not taken.
            overshoot = change - abs(error[control]) - self._band_width[control]
            if abs(position - present[i]) > SHORTEST_MOVE and overshoot < abs(error[control]):
                result[self._setting[control]] = round(position, SETTING_DECIMALS)
                if self._last_move[control] * move[i] < 0:
                    self._reversals[control] += 1
                self._last_move[control] = move[i]
        return None if np.array_equal(result, settings) else result

    def out_of_band(self, newton: Newton, x: Iterate) -> list[str]:
        """Return the names of the controls that are clearly outside their bands."""
        error = self.error(newton.admittances, x.voltage)
        return [self._names[k] for k in np.flatnonzero(np.abs(error) > REPORTED_TOLERANCES * self._tolerance)]

    def error(self, admittances: Admittances, voltage: Complexes, lost_branches: Sequence[int] = ()) -> Floats:
        """Return how far each controlled quantity must move to reach its band, or zero if its control cannot act."""
        flow = self._equipment_power(admittances, voltage)[0][self._equipment]
        vm = np.abs(voltage[self._controlled_node])
        value = np.select([self._quantity == "v", self._quantity == "p"], [vm, flow.real], flow.imag)
        error = np.clip(value, self._band_low, self._band_high) - value
        can_act = self._in_operation & (vm > 0) & ~np.isin(self._equipment, lost_branches)
        return np.asarray(np.where(can_act & (np.abs(error) > self._tolerance), error, 0.0), np.float64)

    def _has_stalled(self) -> bool:
        least_lately = min(self._total_errors[-STALLED_ROUNDS:])
        least_before = min(self._total_errors[:-STALLED_ROUNDS], default=np.inf)
        return least_lately > STALLED_RATIO * least_before

    def _plan_moves(
        self, effect: Floats, wanted_change: Floats, room_down: Floats, room_up: Floats
    ) -> tuple[Floats, Floats]:
        """Return the move that each control would make alone, and the one that it makes together with the others.

        Moves and room are fractions of each control's range. `effect[i, j]` is the change in the quantity of control
        i when control j moves through its whole range.
        """
        self_effect = effect.diagonal()
        move_alone = wanted_change / self_effect
        has_room = np.abs(np.clip(move_alone, room_down, room_up)) > SHORTEST_MOVE
        able = (np.abs(self_effect) > LEAST_EFFECT_PU) & has_room
        coupling = effect[np.ix_(able, able)] / self_effect[able, None]
        # A band that is out of reach asks only for what the controls in parallel can give.
        in_parallel = (np.abs(coupling * coupling.T) > PARALLEL_COUPLING).sum(1)
        move_alone[able] = np.clip(move_alone[able], room_down[able] * in_parallel, room_up[able] * in_parallel)
        move = np.zeros(len(wanted_change))
        normal_matrix = coupling.T @ coupling + DAMPING * np.eye(len(coupling))
        move[able] = np.linalg.solve(normal_matrix, coupling.T @ move_alone[able])
        return move_alone, np.clip(move, -self.longest_move, self.longest_move)

    def _equipment_power(self, admittances: Admittances, voltage: Complexes) -> Floats:
        """Return the power that each branch, and then each shunt, takes: row 0 at its from end, row 1 at its to end."""
        topology = self._topology
        branches = (voltage[topology.end_node] * admittances.currents(topology, voltage).conj()).reshape(2, -1)
        shunts = np.abs(voltage[topology.shunt_node]) ** 2 * admittances.shunt.conj()
        return np.hstack([branches, [shunts, 0 * shunts]])

    def _sensitivities(self, newton: Newton, x: Iterate, settings: Floats, controls: Ints) -> Floats:
        """Return the derivative of each of these controls' quantities (rows) by each one's setting (columns).

        A setting changes the power that its own equipment takes at fixed voltages, which is the direct effect. The
        voltages then respond to that change as they would to a load.
        """
        topology = self._topology
        admittances = newton.admittances
        size = topology.node_count
        count = len(controls)
        equipment = self._equipment[controls]
        index = np.arange(count)
        perturbation = PERTURBATION * (self._max_setting - self._min_setting)[controls]
        perturbed_settings = settings.copy()
        perturbed_settings[self._setting[controls]] += perturbation
        power = self._equipment_power(admittances, x.voltage)[:, equipment]
        perturbed_power = self._equipment_power(Admittances(topology.grid, perturbed_settings), x.voltage)[:, equipment]
        direct = (perturbed_power - power) / perturbation
        near = np.r_[topology.from_node, topology.shunt_node][equipment]
        far = np.r_[topology.to_node, topology.shunt_node][equipment]
        # These index P and Q among the equations, and equally the angle and the magnitude among the unknowns.
        places = np.r_[near, far, size + near, size + far]
        values = np.r_[direct.real.ravel(), direct.imag.ravel()]
        extra_load = sparse.csc_array((values, (places, np.tile(index, 4))), shape=(2 * size, count))

        # A flow is S = conj(Y_self) V^2 + T, where T is in proportion to both voltages and turns with their difference.
        is_flow = self._quantity[controls] != "v"
        to_real_axis = np.where(self._quantity[controls] == "p", 1, -1j)
        self_admittance = np.r_[admittances.self_admittance[: len(topology.from_node)], admittances.shunt][equipment]
        transfer = power[0] - x.vm[near] ** 2 * self_admittance.conj()
        flow_gradient = np.array(
            [1j * transfer, -1j * transfer, (2 * power[0] - transfer) / x.vm[near], transfer / x.vm[far]]
        )
        # A controlled voltage has the gradient 1 at its own node.
        values = np.r_[(flow_gradient * to_real_axis * is_flow).real.ravel(), ~is_flow]
        columns = np.r_[places, size + self._controlled_node[controls]]
        gradients = sparse.csr_array((values, (np.tile(index, 5), columns)), shape=(count, 2 * size))
        direct_on_flow = np.diag((direct[0] * to_real_axis * is_flow).real)
        return np.asarray(newton.sensitivities(x, extra_load, gradients) + direct_on_flow, np.float64)

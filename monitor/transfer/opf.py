"""The AC/DC optimal power flow, which takes a transfer as far as the static limits allow.

Loads stay as they are. A limit that the starting point violates is moved to that point. Of the many dispatches that
give the same transfer, the one nearest to the starting point is taken. So under a cap the voltages stay near the
starting ones, and the secure limit depends on those.
"""

from __future__ import annotations

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from ...grid.admittance import Admittances
from ...grid.arrays import Floats, floats, ints, sum_at
from ...grid.errors import InputError, located
from ...grid.model import Grid
from ...grid.powerflow import PowerFlow
from ...grid.telemetry.points import Range
from ...grid.telemetry.ranges import tap_range
from ...grid.variants import fixed_settings_changes, widened_q_limits, with_changed_records
from .boundary import Boundary, ranges_mw
from .links import Links
from .program import Program, Symbols, casadi, gather, pick

# The penalty, in per unit of transfer, on the square of a move: of a voltage or a tap in pu, and of P by its range.
MOVE_PENALTY = 0.01
# A limit is reported as binding when the optimum is this near to it.
BINDING_TOLERANCE = 1e-4
# Limits are kept by this much, so that the power flow which checks the result is inside them too.
LIMIT_MARGIN = 1e-6
# The weights of the moves of voltages and taps, and of Q, beside those of P.
VOLTAGE_MOVE_WEIGHT = 10
Q_MOVE_WEIGHT = 1e-4
# The bounds of a node that has no voltage limits of its own. The lower one holds for every node.
MIN_VM_PU = 0.3
MAX_VM_PU = 2
# A machine without reactive limits may absorb and supply these shares of its rating.
MAX_ABSORBED_SHARE = 0.3
MAX_SUPPLIED_SHARE = 0.6


class Bounds(NamedTuple):
    """Limits on the transfer and on each generator's output, in addition to the grid's own."""

    cap_mw: float
    min_output_mw: Floats
    max_output_mw: Floats


class Optimum(NamedTuple):
    """A solution. `grid` has its set-points, and `binding` describes the limits that it reaches."""

    grid: Grid
    binding: tuple[str, ...]


class OptimalPowerFlow:
    """The non-linear program of one grid and one interface. It is built once, and solved for different bounds."""

    def __init__(self, flow: PowerFlow, boundary: Boundary) -> None:
        self._state = flow.state
        self._topology = flow.state.topology
        self._grid = flow.state.topology.grid
        self._boundary = boundary
        self._program = Program()
        vm, va = self._add_voltages(flow)
        p, q = self._add_sources(vm)
        taps = self._add_taps()
        self._links = Links(self._program, flow.state, vm, boundary.converters)
        self._admittances = Admittances(self._grid, flow.state.settings)
        p_end, q_end = self._flows(vm, va, taps)
        self._constrain_balance(vm=vm, p=p, q=q, p_end=p_end, q_end=q_end)
        self._constrain_loading(p_end, q_end)
        transfer = self._constrain_transfer(p_end)
        self._set_objective(transfer=transfer, vm=vm, p=p, q=q, taps=taps)

    def solve(self, bounds: Bounds, direction: float = 1.0) -> Optimum | None:
        """Return the dispatch of the greatest transfer, or of the least if `direction` is -1. None means no solution.

        Taps are then rounded to their steps, and the rest is solved again.
        """
        base_mva = self._grid.base_mva
        p_min, p_max = self._program.bounds["p"]
        low = np.clip(bounds.min_output_mw / base_mva, p_min, p_max)
        changes = {
            "p": np.array([low, np.clip(bounds.max_output_mw / base_mva, low, p_max)]),
            "transfer": np.array([[-np.inf], [bounds.cap_mw / base_mva]]),
        }
        solution = self._program.solve(direction, **changes)
        if solution is None:
            return None
        stepped: dict[str, Floats] = {}
        for name, steps in (("tap", self._steps), ("dc_tap", self._links.steps)):
            for k, positions in steps.items():
                if positions.step:
                    fixed_bounds = stepped.setdefault(name, (self._program.bounds | self._program.limits)[name].copy())
                    fixed_bounds[:, k] = positions.snap(float(solution[name][k]))
        if stepped:
            solution = self._program.solve(direction, **changes, **stepped) or solution
        return Optimum(self._restated(solution), self._binding(solution))

    def _add_voltages(self, flow: PowerFlow) -> tuple[Symbols, Symbols]:
        """Add the variables of the voltage magnitudes and angles, by node."""
        topology = self._topology
        buses = self._grid.network.buses
        start = np.where(topology.live, np.abs(self._state.voltage), 1)
        bus = topology.node_bus
        # A star point, and the open end of a branch, are at whatever the rest gives them.
        is_limited = np.isin(
            np.arange(topology.node_count), np.r_[topology.bus_node, topology.load_node, topology.generator_node]
        )
        is_limited &= ~self._grid.internal[bus]
        v_min = floats(record.v_min_pu for record in buses)[bus]
        v_max = floats(record.v_max_pu for record in buses)[bus]
        low = np.where(is_limited, v_min + LIMIT_MARGIN, MIN_VM_PU).clip(MIN_VM_PU)
        high = np.where(is_limited, v_max - LIMIT_MARGIN, MAX_VM_PU)
        fixed = ~topology.live
        low = np.where(fixed, start, np.minimum(low, start))
        high = np.where(fixed, start, np.maximum(high, start))
        vm = self._program.variable("vm", start, low, high)
        # One angle is held in each island.
        references = np.flatnonzero(topology.reference_bus >= 0)
        fixed[references[np.unique(topology.island[references], return_index=True)[1]]] = True
        room = np.where(fixed, 0, np.inf)
        return vm, self._program.variable("va", flow.va, flow.va - room, flow.va + room)

    def _add_sources(self, vm: Symbols) -> tuple[Symbols, Symbols]:
        """Add the variables of the generators' P, and of the Q of the generators and the injections."""
        state = self._state
        topology = self._topology
        grid = self._grid
        moving = self._boundary.moving
        start = state.generation.real
        min_mw, max_mw = ranges_mw(state)
        island = topology.island[topology.generator_node]
        room = np.where(topology.balancing & ~np.isin(island, island[moving]), np.inf, 0)
        low = np.where(moving, min_mw / grid.base_mva, start - room)
        high = np.where(moving, max_mw / grid.base_mva, start + room)
        p = self._program.variable("p", start, low, high)

        records = (*grid.network.generators, *grid.network.injections)
        node = np.r_[topology.generator_node, topology.injection_node]
        self._q_exponent = ints([0] * len(start) + [injection.q_exponent for injection in grid.network.injections])
        self._holds_voltage = np.isfinite(floats(record.vm_pu for record in records)) & topology.live[node]
        self._holds_voltage[: len(start)] |= topology.balancing
        self._q_exponent *= self._holds_voltage
        start = np.r_[state.generation.imag, state.injection.imag] / self._program.start["vm"][node] ** self._q_exponent
        low = floats((record.q_min_mvar for record in records), -np.inf) / grid.base_mva
        high = floats((record.q_max_mvar for record in records), np.inf) / grid.base_mva
        machine_mva = floats((unit.rating_mva for unit in grid.network.generators), np.inf)
        rating = np.r_[machine_mva, np.full(len(node) - p.numel(), np.inf)] / grid.base_mva
        low = np.where(np.isinf(low), -MAX_ABSORBED_SHARE * rating, low)
        high = np.where(np.isinf(high), MAX_SUPPLIED_SHARE * rating, high)
        low = np.where(self._holds_voltage, np.minimum(low, start), start)
        high = np.where(self._holds_voltage, np.maximum(high, start), start)
        return p, self._program.variable("q", start, low, high) * pick(vm, node) ** self._q_exponent.astype(np.float64)

    def _add_taps(self) -> Symbols:
        """Add the variables of the free taps, and return the tap of every branch.

        Parallel transformers move together.
        """
        grid = self._grid
        topology = self._topology
        settings = self._grid.network.security.transfer
        taps = self._state.settings[: len(grid.branches)].copy()
        first_transformer = len(grid.network.lines)
        held = set[int]()
        for i, held_tap in enumerate(settings.held_taps):
            with located(grid.origin, "security", "transfer", "held_taps", i, "branch"):
                k = grid.find_branch(held_tap.branch)
                if k < first_transformer:
                    raise InputError(f"{held_tap.branch} is a line, and has no tap")
            taps[k] = held_tap.tap_pu
            held.add(k)
        groups = defaultdict(list)
        # A free tap is shared by the transformers that have the same nodes, position and range.
        transformers = grid.network.transformers if settings.free_taps else ()
        for k, record in enumerate(transformers, first_transformer):
            in_use = topology.connected[k] and topology.connected[len(taps) + k]
            if k not in held and in_use and record.tap_min_pu and record.tap_max_pu and not record.correction_by_tap:
                groups[topology.from_node[k], topology.to_node[k], taps[k], tap_range(record)].append(k)
        self._steps: dict[int, Range] = {group: key[3] for group, key in enumerate(groups)}
        start = floats(key[2] for key in groups)
        self._tap_group = np.full(len(taps), len(groups))
        for group, members in enumerate(groups.values()):
            self._tap_group[members] = group
            taps[members] = 0
        ranges = self._steps.values()
        self._fixed_tap = taps
        free = self._program.variable(
            "tap",
            start,
            floats(tap_limits.low for tap_limits in ranges),
            floats(tap_limits.high for tap_limits in ranges),
        )
        return pick(casadi().vertcat(free, 0), self._tap_group) + taps

    def _flows(self, vm: Symbols, va: Symbols, taps: Symbols) -> tuple[Symbols, Symbols]:
        """Return the P and the Q into each branch end. A tap acts as a change of the from end's voltage."""
        ca = casadi()
        topology = self._topology
        admittances = self._admittances
        ratio = np.r_[admittances.tap, np.ones(len(admittances.tap))]
        at_end = self._grid.end_admittance
        self_admittance = (admittances.self_admittance - at_end) * ratio**2
        mutual_admittance = admittances.transfer_admittance * np.tile(admittances.tap, 2)
        from_vm = pick(vm, topology.from_node) / taps
        to_vm = pick(vm, topology.to_node)
        angle = pick(va, topology.from_node) - pick(va, topology.to_node)
        cos = from_vm * to_vm * ca.cos(angle)
        sin = from_vm * to_vm * ca.sin(angle)
        cos = ca.vertcat(cos, cos)
        sin = ca.vertcat(sin, -sin)
        inner_vm_squared = ca.vertcat(from_vm, to_vm) ** 2
        end_vm_squared = pick(vm, topology.end_node) ** 2
        return (
            inner_vm_squared * self_admittance.real
            + end_vm_squared * at_end.real
            + cos * mutual_admittance.real
            + sin * mutual_admittance.imag,
            -inner_vm_squared * self_admittance.imag
            - end_vm_squared * at_end.imag
            + sin * mutual_admittance.real
            - cos * mutual_admittance.imag,
        )

    def _constrain_balance(self, *, vm: Symbols, p: Symbols, q: Symbols, p_end: Symbols, q_end: Symbols) -> None:
        """Add the balance of P and of Q at each live node."""
        ca = casadi()
        topology = self._topology
        grid = self._grid
        size = topology.node_count
        # The demand has a row for each power of the voltage: constant power, current and impedance.
        demand = np.array([sum_at(topology.load_node, part, size) for part in grid.load_parts])
        demand[2] += sum_at(topology.shunt_node, self._admittances.shunt.conj(), size)
        demand[0] -= sum_at(topology.injection_node, self._state.injection.real, size)
        source_node = np.r_[topology.generator_node, topology.injection_node]

        def balance(ends: Symbols, converters: Symbols, supplied: Symbols, parts: Floats) -> Symbols:
            mismatch = (
                gather(ends, topology.end_node, size)
                + gather(converters / grid.base_mva, self._links.node, size)
                - gather(supplied, source_node[: supplied.numel()], size)
                + (parts[0] + vm * (parts[1] + vm * ca.DM(parts[2])))
            )
            return pick(mismatch, np.flatnonzero(topology.live))

        p_balance = balance(p_end, self._links.p_mw, p, demand.real)
        q_balance = balance(q_end, self._links.q_mvar, q, demand.imag)
        self._program.constrain("balance", ca.vertcat(p_balance, q_balance))

    def _constrain_loading(self, p_end: Symbols, q_end: Symbols) -> None:
        """Keep each live end of a rated branch within its rating, or within its present flow if that is higher."""
        grid = self._grid
        rating = np.tile(floats((branch.rating_mva for branch in grid.branches), np.inf), 2) / grid.base_mva
        max_flow = np.maximum(rating * (1 - LIMIT_MARGIN), np.abs(self._state.end_power) + LIMIT_MARGIN)
        self._rated = np.flatnonzero(np.isfinite(rating) & self._topology.live[self._topology.end_node])
        loading_squared = pick(p_end**2 + q_end**2, self._rated) / max_flow[self._rated] ** 2
        self._program.constrain("loading", loading_squared, -np.inf, 1.0)

    def _constrain_transfer(self, p_end: Symbols) -> Symbols:
        """Return the transfer in per unit, and add it as a constraint whose cap each solve sets."""
        ca = casadi()
        boundary = self._boundary
        links = self._links
        transfer = ca.dot(boundary.ends, p_end) - float(boundary.injections @ self._state.injection.real)
        if len(links.running):
            transfer += ca.dot(boundary.converters[links.running], links.p_mw) / self._grid.base_mva
        self._program.constrain("transfer", transfer, -np.inf, np.inf)
        return transfer

    def _set_objective(self, *, transfer: Symbols, vm: Symbols, p: Symbols, q: Symbols, taps: Symbols) -> None:
        """Maximise the transfer times a direction, less a small penalty on the distance from the starting point."""
        ca = casadi()
        start = self._program.start
        p_range = np.maximum(np.ptp(self._program.bounds["p"], axis=0), 0.1)
        p_move = ca.sumsqr((p - start["p"]) / np.sqrt(p_range))
        vm_move = ca.sumsqr(vm - start["vm"]) * VOLTAGE_MOVE_WEIGHT
        tap_move = ca.sumsqr(taps - self._admittances.tap) * VOLTAGE_MOVE_WEIGHT
        q_move = ca.sumsqr(q - start["q"]) * Q_MOVE_WEIGHT
        moved = (p_move + vm_move) + (tap_move + q_move + self._links.moved)
        direction = ca.SX.sym("direction")
        self._program.minimise(MOVE_PENALTY * moved / np.sqrt(p_range.sum()) - direction * transfer, direction)

    def _restated(self, solution: dict[str, Floats]) -> Grid:
        """Return the case with the set-points of a solution.

        Each source holds its own bus, and taps and shunts have no control, so a power flow finds the same state.
        """
        topology = self._topology
        grid = self._grid
        state = self._state
        vm = solution["vm"]
        node = np.r_[topology.generator_node, topology.injection_node]
        network = grid.network
        q = solution["q"] * vm[node] ** self._q_exponent
        sources: list[dict[str, Any]] = [{"q_mvar": value} for value in (q * grid.base_mva).tolist()]
        slope = floats([0.0] * len(network.generators) + [injection.slope_pu for injection in network.injections])
        for k in np.flatnonzero(self._holds_voltage).tolist():
            sources[k] |= {
                "vm_pu": float(vm[node[k]] + slope[k] * q[k]),
                "regulated_bus": None,
                "regulated_section": None,
            }
        for k, value in enumerate((solution["p"] * grid.base_mva).tolist()):
            sources[k]["p_mw"] = value
        for k, record in enumerate((*network.generators, *network.injections)):
            sources[k] |= widened_q_limits(record, float(solution["q"][k] * grid.base_mva))
        connected = topology.connected[grid.generators.terminals.start :]
        taps = np.r_[solution["tap"], 0][self._tap_group] + self._fixed_tap
        branch_count = len(grid.branches)
        return with_changed_records(
            grid,
            buses={
                bus: {"vm_pu": float(vm[bus_node]), "va_deg": float(np.degrees(solution["va"][bus_node]))}
                for bus, bus_node in enumerate(topology.bus_node)
                if topology.live[bus_node]
            },
            generators={k: change for k, change in enumerate(sources[: len(network.generators)]) if connected[k]},
            injections={
                k: change
                for k, change in enumerate(sources[len(network.generators) :])
                if connected[len(network.generators) + k]
            },
            converters=self._links.changes(solution),
            **fixed_settings_changes(grid, np.r_[taps, state.settings[branch_count:]]),
        )

    def _binding(self, solution: dict[str, Floats]) -> tuple[str, ...]:
        """Describe the limits that a solution reaches."""
        grid = self._grid
        topology = self._topology
        descriptions = []
        sources = [
            *(f"generator {n}" for n in grid.generators.names),
            *(f"injection {n}" for n in grid.injections.names),
        ]
        for k in self._rated[solution["loading"] > 1 - BINDING_TOLERANCE] % len(grid.branches):
            descriptions.append(f"branch {grid.ends[k]} at its rating")
        for name, quantity, names in (
            ("p", "P", sources),
            ("q", "Q", sources),
            ("vm", "voltage", [f"bus {grid.buses[b]}" for b in topology.node_bus]),
        ):
            bounds = self._program.bounds[name]
            is_binding = (np.abs(bounds - solution[name]) < BINDING_TOLERANCE) & (bounds[1] > bounds[0])
            for is_upper, k in np.argwhere(is_binding):
                descriptions.append(f"{names[k]} at its {'greatest' if is_upper else 'least'} {quantity}")
        return (*dict.fromkeys(descriptions), *self._links.binding(solution))

"""The AC/DC optimal power flow that takes a transfer as far as the static limits allow.

Loads stay as they are. A limit that the starting point is past is moved to it. Of the many dispatches that give the
same transfer, the one nearest to the starting point is taken. So under a cap the voltages stay near the starting
ones, and the secure limit depends on those.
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
from ...grid.variants import held_settings, holding_q, restated
from .boundary import Boundary, ranges_mw
from .links import Links
from .program import Program, Symbols, casadi, gather, pick

# The price, in per unit of transfer, of the square of a move: of a voltage or a tap in pu, and of P by its range.
PRICE = 0.01
BINDING = 1e-4
# Limits are kept by this much, so that the power flow which checks the result is inside them too.
INSIDE = 1e-6


class Bounds(NamedTuple):
    """On the transfer and on each generator, besides the grid's own."""

    cap_mw: float
    least_mw: Floats
    most_mw: Floats


class Optimum(NamedTuple):
    """`grid` has the set-points, and `binding` says which limits are met."""

    grid: Grid
    binding: tuple[str, ...]


class OptimalPowerFlow:
    def __init__(self, flow: PowerFlow, boundary: Boundary) -> None:
        self._state = state = flow.state
        self._topology, self._grid, self._boundary = state.topology, state.topology.grid, boundary
        ca, topology, grid, program = casadi(), self._topology, self._grid, Program()
        self._program, size = program, topology.size
        vm, va = self._voltages(flow)
        p, q = self._sources(vm)
        taps = self._taps()
        self._links = links = Links(program, state, vm, boundary.converters)
        p_end, q_end = self._flows(vm, va, taps)

        admittances, live = Admittances(grid, state.settings), np.flatnonzero(topology.live)
        taken = np.array([sum_at(topology.load_node, part, size) for part in grid.load_parts])
        taken[2] += sum_at(topology.shunt_node, admittances.shunt.conj(), size)
        taken[0] -= sum_at(topology.injection_node, state.injection.real, size)
        sources = np.r_[topology.generator_node, topology.injection_node]
        balances = [
            gather(ends, topology.end_node, size)
            + gather(converters / grid.base_mva, links.node, size)
            - gather(given, sources[: given.numel()], size)
            + (part[0] + vm * (part[1] + vm * ca.DM(part[2])))
            for ends, converters, given, part in (
                (p_end, links.p_mw, p, taken.real),
                (q_end, links.q_mvar, q, taken.imag),
            )
        ]
        program.constrain("balance", ca.vertcat(*(pick(balance, live) for balance in balances)))

        rating = np.tile(floats((branch.rating_mva for branch in grid.branches), np.inf), 2) / grid.base_mva
        most = np.maximum(rating * (1 - INSIDE), np.abs(state.end_power) + INSIDE)
        self._rated = np.flatnonzero(np.isfinite(rating) & topology.live[topology.end_node])
        program.constrain("loading", pick(p_end**2 + q_end**2, self._rated) / most[self._rated] ** 2, -np.inf, 1.0)
        transfer = ca.dot(boundary.ends, p_end) - float(boundary.injections @ state.injection.real)
        if len(links.running):
            transfer += ca.dot(boundary.converters[links.running], links.p_mw) / grid.base_mva
        program.constrain("transfer", transfer, -np.inf, np.inf)

        span = np.maximum(np.ptp(program.bounds["p"], axis=0), 0.1)
        moved = ca.sumsqr((p - program.start["p"]) / np.sqrt(span)) + ca.sumsqr(vm - program.start["vm"]) * 10
        moved += ca.sumsqr(taps - admittances.tap) * 10 + ca.sumsqr(q - program.start["q"]) * 1e-4 + links.moved
        direction = ca.SX.sym("direction")
        program.minimise(PRICE * moved / np.sqrt(span.sum()) - direction * transfer, direction)

    def solve(self, bounds: Bounds, direction: float = 1.0) -> Optimum | None:
        """The greatest transfer, or with a `direction` of -1 the least. Taps are then put on their steps."""
        base, (least, most) = self._grid.base_mva, self._program.bounds["p"]
        low = np.clip(bounds.least_mw / base, least, most)
        changes = {
            "p": np.array([low, np.clip(bounds.most_mw / base, low, most)]),
            "transfer": np.array([[-np.inf], [bounds.cap_mw / base]]),
        }
        if (found := self._program.solve(direction, **changes)) is None:
            return None
        stepped: dict[str, Floats] = {}
        for name, steps in (("tap", self._steps), ("dc_tap", self._links.steps)):
            for k, positions in ((k, positions) for k, positions in steps.items() if positions.step):
                own = stepped.setdefault(name, (self._program.bounds | self._program.limits)[name].copy())
                own[:, k] = positions.snap(float(found[name][k]))
        if stepped:
            found = self._program.solve(direction, **changes, **stepped) or found
        return Optimum(self._restated(found), self._binding(found))

    def _voltages(self, flow: PowerFlow) -> tuple[Symbols, Symbols]:
        topology, buses = self._topology, self._grid.network.buses
        now, bus = np.where(topology.live, np.abs(self._state.voltage), 1), topology.node_bus
        # A star point, and the open end of a branch, are at whatever the rest gives them.
        counted = np.isin(
            np.arange(topology.size), np.r_[topology.bus_node, topology.load_node, topology.generator_node]
        )
        counted &= ~self._grid.internal[bus]
        low = np.where(counted, floats(b.v_min_pu for b in buses)[bus] + INSIDE, 0.3).clip(0.3)
        high = np.where(counted, floats(b.v_max_pu for b in buses)[bus] - INSIDE, 2)
        fixed = ~topology.live
        vm = self._program.variable(
            "vm", now, *(np.where(fixed, now, side) for side in (np.minimum(low, now), np.maximum(high, now)))
        )
        references = np.flatnonzero(topology.reference_bus >= 0)
        fixed[references[np.unique(topology.island[references], return_index=True)[1]]] = True
        room = np.where(fixed, 0, np.inf)
        return vm, self._program.variable("va", flow.va, flow.va - room, flow.va + room)

    def _sources(self, vm: Symbols) -> tuple[Symbols, Symbols]:
        """The P of the generators, and the Q of those and of the injections."""
        state, topology, grid, moving = self._state, self._topology, self._grid, self._boundary.moving
        now, (least, most), island = state.generation.real, ranges_mw(state), topology.island[topology.generator_node]
        room = np.where(topology.balancing & ~np.isin(island, island[moving]), np.inf, 0)
        low, high = (
            np.where(moving, least / grid.base_mva, now - room),
            np.where(moving, most / grid.base_mva, now + room),
        )
        p = self._program.variable("p", now, low, high)

        records, node = (
            (*grid.network.generators, *grid.network.injections),
            np.r_[topology.generator_node, topology.injection_node],
        )
        self._exponent = ints([0] * len(now) + [each.q_exponent for each in grid.network.injections])
        self._holding = np.isfinite(floats(record.vm_pu for record in records)) & topology.live[node]
        self._holding[: len(now)] |= topology.balancing
        self._exponent *= self._holding
        now = np.r_[state.generation.imag, state.injection.imag] / self._program.start["vm"][node] ** self._exponent
        low = floats((record.q_min_mvar for record in records), -np.inf) / grid.base_mva
        high = floats((record.q_max_mvar for record in records), np.inf) / grid.base_mva
        # A machine without a limit still keeps to its rating.
        rating = (
            np.r_[
                floats((unit.rating_mva for unit in grid.network.generators), np.inf),
                np.full(len(node) - p.numel(), np.inf),
            ]
            / grid.base_mva
        )
        low, high = np.where(np.isinf(low), -0.3 * rating, low), np.where(np.isinf(high), 0.6 * rating, high)
        low, high = (np.where(self._holding, side, now) for side in (np.minimum(low, now), np.maximum(high, now)))
        return p, self._program.variable("q", now, low, high) * pick(vm, node) ** self._exponent.astype(np.float64)

    def _taps(self) -> Symbols:
        """Of every branch. Transformers in parallel move together."""
        grid, topology, stated = self._grid, self._topology, self._grid.network.security.transfer
        now, first, held = self._state.settings[: len(grid.branches)].copy(), len(grid.network.lines), set[int]()
        for i, each in enumerate(stated.held_taps):
            with located(grid.origin, "security", "transfer", "held_taps", i, "branch"):
                if (k := grid.find_branch(each.branch)) < first:
                    raise InputError(f"{each.branch} is a line, and has no tap")
            now[k] = each.tap_pu
            held.add(k)
        groups = defaultdict(list)
        for k, record in enumerate(grid.network.transformers if stated.free_taps else (), first):
            in_use = topology.connected[k] and topology.connected[len(now) + k]
            if k not in held and in_use and record.tap_min_pu and record.tap_max_pu and not record.correction_by_tap:
                groups[topology.from_node[k], topology.to_node[k], now[k], tap_range(record)].append(k)
        self._steps: dict[int, Range] = {g: key[3] for g, key in enumerate(groups)}
        start, self._tap_group = floats(key[2] for key in groups), np.full(len(now), len(groups))
        for g, members in enumerate(groups.values()):
            self._tap_group[members], now[members] = g, 0
        ranges, self._fixed_tap = self._steps.values(), now
        free = self._program.variable("tap", start, floats(r.low for r in ranges), floats(r.high for r in ranges))
        return pick(casadi().vertcat(free, 0), self._tap_group) + now

    def _flows(self, vm: Symbols, va: Symbols, taps: Symbols) -> tuple[Symbols, Symbols]:
        """Into each branch end. A tap acts as a change of the from end's voltage."""
        ca, topology, admittances = casadi(), self._topology, Admittances(self._grid, self._state.settings)
        ratio, at_end = np.r_[admittances.tap, np.ones(len(admittances.tap))], self._grid.end_admittance
        own, across = (admittances.own - at_end) * ratio**2, admittances.across * np.tile(admittances.tap, 2)
        behind, to = pick(vm, topology.from_node) / taps, pick(vm, topology.to_node)
        turn = pick(va, topology.from_node) - pick(va, topology.to_node)
        cos, sin = behind * to * ca.cos(turn), behind * to * ca.sin(turn)
        cos, sin, inner, outer = (
            ca.vertcat(cos, cos),
            ca.vertcat(sin, -sin),
            ca.vertcat(behind, to) ** 2,
            pick(vm, topology.end_node) ** 2,
        )
        return (
            inner * own.real + outer * at_end.real + cos * across.real + sin * across.imag,
            -inner * own.imag - outer * at_end.imag + sin * across.real - cos * across.imag,
        )

    def _restated(self, found: dict[str, Floats]) -> Grid:
        """Each source holds its own bus, and taps and shunts have no control, so a power flow finds the same state."""
        topology, grid, state = self._topology, self._grid, self._state
        vm, node, network = found["vm"], np.r_[topology.generator_node, topology.injection_node], grid.network
        q = found["q"] * vm[node] ** self._exponent
        sources: list[dict[str, Any]] = [{"q_mvar": value} for value in (q * grid.base_mva).tolist()]
        slope = floats([0.0] * len(network.generators) + [each.slope_pu for each in network.injections])
        for k in np.flatnonzero(self._holding).tolist():
            sources[k] |= {
                "vm_pu": float(vm[node[k]] + slope[k] * q[k]),
                "regulated_bus": None,
                "regulated_section": None,
            }
        for k, value in enumerate((found["p"] * grid.base_mva).tolist()):
            sources[k]["p_mw"] = value
        for k, record in enumerate((*network.generators, *network.injections)):
            sources[k] |= holding_q(record, float(found["q"][k] * grid.base_mva))
        connected = topology.connected[grid.generators.terminals.start :]
        taps, count = np.r_[found["tap"], 0][self._tap_group] + self._fixed_tap, len(grid.branches)
        return restated(
            grid,
            buses={
                b: {"vm_pu": float(vm[n]), "va_deg": float(np.degrees(found["va"][n]))}
                for b, n in enumerate(topology.bus_node)
                if topology.live[n]
            },
            generators={k: own for k, own in enumerate(sources[: len(network.generators)]) if connected[k]},
            injections={
                k: own
                for k, own in enumerate(sources[len(network.generators) :])
                if connected[len(network.generators) + k]
            },
            converters=self._links.changes(found),
            **held_settings(grid, np.r_[taps, state.settings[count:]]),
        )

    def _binding(self, found: dict[str, Floats]) -> tuple[str, ...]:
        grid, topology, said = self._grid, self._topology, []
        sources = [
            *(f"generator {n}" for n in grid.generators.names),
            *(f"injection {n}" for n in grid.injections.names),
        ]
        for k in self._rated[found["loading"] > 1 - BINDING] % len(grid.branches):
            said.append(f"branch {grid.ends[k]} at its rating")
        for name, what, names in (
            ("p", "P", sources),
            ("q", "Q", sources),
            ("vm", "voltage", [f"bus {grid.buses[b]}" for b in topology.node_bus]),
        ):
            bounds = self._program.bounds[name]
            for side, k in zip(
                *np.nonzero((np.abs(bounds - found[name]) < BINDING) & (bounds[1] > bounds[0])), strict=True
            ):
                said.append(f"{names[k]} at its {'greatest' if side else 'least'} {what}")
        return (*dict.fromkeys(said), *self._links.binding(found))

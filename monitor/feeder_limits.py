"""A feeder's voltage bands, unbalance and loading, and the alarms on them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..grid.arrays import Bools, Complexes, Floats, Ints, best_in_group, floats
from ..grid.feeder.circuit import FeederState
from ..grid.feeder.model import Feeder
from .alarms import Alarms, Finding, Key
from .limits import LIMIT_RULES, beside

_TURNS = np.exp(2j * np.pi / 3 * np.arange(3))


class Condition(NamedTuple):
    """By node, by bus and by end, with NaN where there is nothing to judge."""

    vm_pu: Floats
    unbalance_pct: Floats
    loading_pct: Floats


class FeederLimits:
    """A system of three wires is judged by its voltages between phases, since those to earth serve no customer."""

    def __init__(self, feeder: Feeder) -> None:
        self.feeder, limits, buses = feeder, feeder.network.limits, feeder.network.buses
        self.node_bus: Ints = feeder.node_bus[: feeder.shown]
        self.low = floats((bus.v_min_pu for bus in buses), limits.v_min_pu)[self.node_bus]
        self.high = floats((bus.v_max_pu for bus in buses), limits.v_max_pu)[self.node_bus]

    def __deepcopy__(self, _: object) -> FeederLimits:
        return self

    def judged_pu(self, bus_voltage: Complexes) -> Floats:
        """By node: to earth, or on three wires to the next phase."""
        feeder = self.feeder
        between = np.abs(bus_voltage - np.r_[bus_voltage, np.nan][feeder.next_phase]) / 3**0.5
        return np.where(feeder.is_three_wire[self.node_bus], between, np.abs(bus_voltage))

    def condition(self, state: FeederState) -> Condition:
        feeder, v = self.feeder, np.r_[state.bus_voltage, np.nan]
        forward, backward = np.abs(v[feeder.phase_nodes] @ np.c_[_TURNS, _TURNS.conj()]).T
        unbalance = 100 * np.minimum(forward, backward) / np.maximum(np.maximum(forward, backward), 1e-9)
        return Condition(self.judged_pu(v[:-1]), unbalance, 100 * state.end_amperes / feeder.rating_a)

    def are_broken(self, state: FeederState) -> bool:
        vm, unbalance, loading = self.condition(state)
        is_unbalanced = (unbalance > self.feeder.network.limits.unbalance_pct).any()
        return bool(is_unbalanced or (vm < self.low).any() or (vm > self.high).any() or (loading > 100).any())


class FeederMonitor:
    """An overload is a branch's. Each other alarm is a section's, and tells of its worst bus.

    One on a section that is not known to be live or dead stays as it is. A fused lateral that is dead with its supply
    has no alarm of its own, or one trip would raise hundreds.
    """

    def __init__(self, feeder: Feeder, alarms: Alarms | None = None) -> None:
        self._limits, self._alarms = FeederLimits(feeder), alarms or Alarms(LIMIT_RULES)
        elements, switches = feeder.elements, feeder.network.switches
        fuses = [k for k, each in zip(elements.switches, switches, strict=True) if each.kind == "fuse"]
        links = feeder.end_node[elements.links[np.isin(elements.of_end[elements.links[:, 0]], fuses)]]
        is_turned = feeder.normal.parent[feeder.node_bus[links[:, 0]]] == feeder.node_bus[links[:, 1]]
        self._before_fuse, behind = np.where(is_turned, links.T[::-1], links.T)
        self._fused = feeder.section[feeder.node_bus[behind]]

    def update(self, t: float, state: FeederState, withheld: Bools) -> list[Finding]:
        """Returns the alarms just raised or cleared."""
        limits, feeder = self._limits, self._limits.feeder
        vm, unbalance, loading = limits.condition(state)
        section, buses, most = feeder.section[limits.node_bus], feeder.buses, feeder.network.limits.unbalance_pct
        present: dict[Key, str] = {}
        kinds = LIMIT_RULES.keys() - {"overload"}
        unseen = np.unique(section[withheld])
        undecided = {(kind, buses[k]) for k in unseen.tolist() for kind in kinds}

        def check(kind: str, group: Ints, excess: Floats, say: Callable[[int, str], str]) -> None:
            names = feeder.branches if kind == "overload" else buses
            near = np.flatnonzero(excess > -self._alarms.rules[kind].dead_band - 1e-12)
            if not len(near):
                return
            worst, counts = (
                best_in_group(group[near], excess[near], len(names)),
                np.bincount(group[near], excess[near] > 0),
            )
            for k in near[worst[worst >= 0]].tolist():
                if excess[k] > 0 and (kind, names[group[k]]) not in undecided:
                    present[kind, names[group[k]]] = say(
                        k, f", with {counts[group[k]] - 1:,.0f} more" * bool(counts[group[k]] > 1)
                    )
                else:
                    undecided.add((kind, names[group[k]]))

        def voltage(limit: Floats, word: str, k: int, more: str) -> str:
            bus, phase = limits.node_bus[k], feeder.node_phase[k]
            where = f"phases {phase}-{phase % 3 + 1}" if feeder.is_three_wire[bus] else f"phase {phase}"
            return f"bus {buses[bus]} {where} at {beside(vm[k], limit[k])} pu, {word} {limit[k]:g}{more}"

        def unbalanced(k: int, more: str) -> str:
            return f"bus {buses[k]} is {unbalance[k]:.1f} % unbalanced, over {most:g}{more}"

        def overloaded(end: int, _: str) -> str:
            phase = feeder.node_phase[feeder.end_node[end]]
            return f"{feeder.branches[of_end[end]]} phase {phase} at {loading[end]:.0f} % of its rating"

        of_end = feeder.elements.of_branch_end
        lost = np.where((feeder.normal.live & ~state.topology.live)[: feeder.shown], 1.0, np.nan)
        lost[np.isin(section, self._fused[~state.topology.live[self._before_fuse]])] = np.nan
        check("v_low", section, limits.low - vm, partial(voltage, limits.low, "under"))
        check("v_high", section, vm - limits.high, partial(voltage, limits.high, "over"))
        check("unbalance", feeder.section, unbalance - most, unbalanced)
        check("overload", of_end, loading[: len(of_end)] - 100, overloaded)
        check("de_energised", section, lost, lambda k, _: f"section {buses[section[k]]} is de-energised")
        return self._alarms.update(t, LIMIT_RULES, present, undecided.__contains__)

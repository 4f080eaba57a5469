"""Checks a feeder's voltage bands, unbalance and loading, and raises the alarms on them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..grid.arrays import Bools, Complexes, Floats, Ints, best_in_group, floats
from ..grid.feeder.circuit import FeederState
from ..grid.feeder.model import Feeder
from .alarms import AlarmKey, Alarms, Finding
from .limits import LIMIT_RULES, format_near_limit

# The operators 1, a and a^2 of the symmetrical components.
_PHASE_OPERATORS = np.exp(2j * np.pi / 3 * np.arange(3))


class MonitoredValues(NamedTuple):
    """The voltage by node, the unbalance by bus and the loading by branch end, with NaN where there is none."""

    vm_pu: Floats
    unbalance_pct: Floats
    loading_pct: Floats


class FeederLimits:
    """The limits of a feeder, and the quantities that they apply to.

    A three-wire system is judged by its voltages between phases, since those to earth serve no customer.
    """

    def __init__(self, feeder: Feeder) -> None:
        self.feeder = feeder
        limits = feeder.network.limits
        buses = feeder.network.buses
        self.node_bus: Ints = feeder.node_bus[: feeder.phase_node_count]
        self.low = floats((bus.v_min_pu for bus in buses), limits.v_min_pu)[self.node_bus]
        self.high = floats((bus.v_max_pu for bus in buses), limits.v_max_pu)[self.node_bus]

    def __deepcopy__(self, _: object) -> FeederLimits:
        """Share the limits between copies, since they never change."""
        return self

    def judged_pu(self, bus_voltage: Complexes) -> Floats:
        """Return the voltage that the limits apply to, by node: to earth, or on three wires to the next phase."""
        feeder = self.feeder
        line_to_line = np.abs(bus_voltage - np.r_[bus_voltage, np.nan][feeder.next_phase]) / 3**0.5
        return np.where(feeder.is_three_wire[self.node_bus], line_to_line, np.abs(bus_voltage))

    def condition(self, state: FeederState) -> MonitoredValues:
        feeder = self.feeder
        v = np.r_[state.bus_voltage, np.nan]
        # The smaller sequence over the larger, so that the order of a bus's phases does not matter.
        positive, negative = np.abs(v[feeder.phase_nodes] @ np.c_[_PHASE_OPERATORS, _PHASE_OPERATORS.conj()]).T
        unbalance = 100 * np.minimum(positive, negative) / np.maximum(np.maximum(positive, negative), 1e-9)
        return MonitoredValues(self.judged_pu(v[:-1]), unbalance, 100 * state.end_amperes / feeder.rating_a)

    def any_violated(self, state: FeederState) -> bool:
        """Return whether the state violates any limit."""
        vm, unbalance, loading = self.condition(state)
        is_unbalanced = (unbalance > self.feeder.network.limits.unbalance_pct).any()
        return bool(is_unbalanced or (vm < self.low).any() or (vm > self.high).any() or (loading > 100).any())


class FeederMonitor:
    """Raises and clears the limit alarms of a feeder.

    An overload alarm belongs to a branch. Each other alarm belongs to a section, and describes its worst bus. An alarm
    on a section that is not known to be live or dead stays as it is. A fused lateral that is dead together with its
    supply has no alarm of its own, or one trip would raise hundreds.
    """

    def __init__(self, feeder: Feeder, alarms: Alarms | None = None) -> None:
        self._limits = FeederLimits(feeder)
        self._alarms = alarms or Alarms(LIMIT_RULES)
        elements = feeder.elements
        switches = feeder.network.switches
        fuses = [k for k, switch in zip(elements.switches, switches, strict=True) if switch.kind == "fuse"]
        links = feeder.end_node[elements.links[np.isin(elements.of_end[elements.links[:, 0]], fuses)]]
        is_reversed = feeder.normal_topology.parent[feeder.node_bus[links[:, 0]]] == feeder.node_bus[links[:, 1]]
        self._node_before_fuse, behind = np.where(is_reversed, links.T[::-1], links.T)
        self._fused_section = feeder.section[feeder.node_bus[behind]]

    def update(self, t: float, state: FeederState, withheld: Bools) -> list[Finding]:
        """Check a state, and return the alarms just raised or cleared. The `withheld` nodes are not observed."""
        limits = self._limits
        feeder = self._limits.feeder
        vm, unbalance, loading = limits.condition(state)
        section = feeder.section[limits.node_bus]
        buses = feeder.buses
        max_unbalance_pct = feeder.network.limits.unbalance_pct
        present: dict[AlarmKey, str] = {}
        kinds = LIMIT_RULES.keys() - {"overload"}
        unobserved = np.unique(section[withheld])
        undecided = {(kind, buses[k]) for k in unobserved.tolist() for kind in kinds}

        def check(kind: str, group: Ints, excess: Floats, describe: Callable[[int, str], str]) -> None:
            """Record the worst member of each group as present if it is past its limit, or undecided if in the dead
            band.
            """
            names = feeder.branches if kind == "overload" else buses
            near = np.flatnonzero(excess > -self._alarms.rules[kind].dead_band - 1e-12)
            if not len(near):
                return
            worst = best_in_group(group[near], excess[near], len(names))
            counts = np.bincount(group[near], excess[near] > 0)
            for k in near[worst[worst >= 0]].tolist():
                if excess[k] > 0 and (kind, names[group[k]]) not in undecided:
                    others = counts[group[k]] - 1
                    more = f", with {others:,.0f} more" if others > 0 else ""
                    present[kind, names[group[k]]] = describe(k, more)
                else:
                    undecided.add((kind, names[group[k]]))

        def voltage_text(limit: Floats, word: str, k: int, more: str) -> str:
            bus = limits.node_bus[k]
            phase = feeder.node_phase[k]
            where = f"phases {phase}-{phase % 3 + 1}" if feeder.is_three_wire[bus] else f"phase {phase}"
            return f"bus {buses[bus]} {where} at {format_near_limit(vm[k], limit[k])} pu, {word} {limit[k]:g}{more}"

        def unbalance_text(k: int, more: str) -> str:
            return f"bus {buses[k]} is {unbalance[k]:.1f} % unbalanced, over {max_unbalance_pct:g}{more}"

        def overload_text(end: int, _: str) -> str:
            phase = feeder.node_phase[feeder.end_node[end]]
            return f"{feeder.branches[branch_of_end[end]]} phase {phase} at {loading[end]:.0f} % of its rating"

        branch_of_end = feeder.elements.of_branch_end
        de_energised = np.where(
            (feeder.normal_topology.live & ~state.topology.live)[: feeder.phase_node_count], 1.0, np.nan
        )
        de_energised[np.isin(section, self._fused_section[~state.topology.live[self._node_before_fuse]])] = np.nan
        check("v_low", section, limits.low - vm, partial(voltage_text, limits.low, "under"))
        check("v_high", section, vm - limits.high, partial(voltage_text, limits.high, "over"))
        check("unbalance", feeder.section, unbalance - max_unbalance_pct, unbalance_text)
        check("overload", branch_of_end, loading[: len(branch_of_end)] - 100, overload_text)
        check("de_energised", section, de_energised, lambda k, _: f"section {buses[section[k]]} is de-energised")
        return self._alarms.update(t, LIMIT_RULES, present, undecided.__contains__)

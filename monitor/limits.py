"""Limit alarms on an estimated state."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..grid.arrays import Floats, Ints, best_in_group, floats
from ..grid.model import Grid
from .alarms import Alarms, Finding, Key, Rule

FREQUENCY_BAND_HZ = 0.5
_VOLTAGE = Rule(priority="high", delay_s=0.5, clear_s=0.5, dead_band=0.005)
LIMIT_RULES = {
    "v_low": _VOLTAGE,
    "v_high": _VOLTAGE,
    "overload": _VOLTAGE.model_copy(update={"dead_band": 2.0}),
    **dict.fromkeys(("frequency_low", "frequency_high"), _VOLTAGE.model_copy(update={"dead_band": 0.05})),
    "unbalance": _VOLTAGE.model_copy(update={"priority": "medium", "dead_band": 0.2}),
    "de_energised": _VOLTAGE.model_copy(update={"dead_band": 0.0}),
}


class MonitoredState(NamedTuple):
    """What the monitor takes from an estimate: arrays by bus, but `end_mva` by branch end, with NaN where unknown."""

    t: float
    vm_pu: Floats
    frequency_hz: Floats
    island: Ints
    end_mva: Floats
    dead: Sequence[str]


def beside(value: float, limit: float) -> str:
    """With a further digit where it would read as its limit."""
    return f"{value:.{3 + (round(value, 3) == round(limit, 3))}f}"


def limits_of(grid: Grid) -> tuple[Floats, Floats, Floats]:
    """The lowest and the highest voltage of each bus, and the rating of each branch."""
    return (
        floats(0.0 if bus.internal else bus.v_min_pu for bus in grid.network.buses),
        floats(np.inf if bus.internal else bus.v_max_pu for bus in grid.network.buses),
        floats((branch.rating_mva for branch in grid.branches), np.inf),
    )


class LimitMonitor:
    """An alarm on something that is no longer observed stays as it is."""

    def __init__(self, grid: Grid, alarms: Alarms | None = None) -> None:
        self._grid, self._alarms = grid, alarms or Alarms(LIMIT_RULES)
        self._v_min, self._v_max, self._rating = limits_of(grid)

    def update(self, state: MonitoredState) -> list[Finding]:
        """Returns the alarms just raised or cleared. An island's frequency alarm is on its slack bus, or its first."""
        grid, vm_pu, dead = self._grid, state.vm_pu, set(state.dead)
        present: dict[Key, str] = {("de_energised", bus): f"bus {bus} is de-energised" for bus in state.dead}
        undecided: set[Key] = set()

        def check(kind: str, names: Sequence[str], excess: Floats, say: Callable[[int], str]) -> None:
            for k in np.flatnonzero(~(excess <= -self._alarms.rules[kind].dead_band)).tolist():
                if excess[k] > 0:
                    present[kind, names[k]] = say(k)
                elif kind == "overload" or names[k] not in dead:
                    undecided.add((kind, names[k]))

        low, high, buses = self._v_min, self._v_max, grid.buses
        check(
            "v_low",
            buses,
            low - vm_pu,
            lambda k: f"bus {buses[k]} at {beside(vm_pu[k], low[k])} pu, under {low[k]:g}",
        )
        check(
            "v_high",
            buses,
            vm_pu - high,
            lambda k: f"bus {buses[k]} at {beside(vm_pu[k], high[k])} pu, over {high[k]:g}",
        )
        loading = 100 * np.fmax(*state.end_mva.reshape(2, -1)) / self._rating
        check(
            "overload",
            grid.ends,
            loading - 100,
            lambda k: f"branch {grid.ends[k]} at {loading[k]:.0f} % of its rating",
        )
        leader = best_in_group(state.island, grid.slack.astype(np.float64), int(state.island.max()) + 1)[state.island]
        off = np.where(leader == np.arange(len(buses)), state.frequency_hz - grid.nominal_hz, 0.0)
        for kind, sign in (("frequency_low", -1), ("frequency_high", 1)):
            check(
                kind,
                buses,
                sign * off - FREQUENCY_BAND_HZ,
                lambda k: f"the island of bus {buses[k]} at {grid.nominal_hz[k] + off[k]:.2f} Hz",
            )
        undecided.update(("de_energised", buses[k]) for k in np.flatnonzero(np.isnan(vm_pu)))
        return self._alarms.update(state.t, LIMIT_RULES, present, undecided.__contains__)

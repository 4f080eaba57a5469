"""Raises the limit alarms of a balanced grid from its estimated state."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..grid.arrays import Floats, Ints, best_in_group, floats
from ..grid.model import Grid
from .alarms import AlarmKey, Alarms, Finding, Rule

FREQUENCY_BAND_HZ = 0.5
_VOLTAGE_RULE = Rule(priority="high", delay_s=0.5, clear_s=0.5, dead_band=0.005)
LIMIT_RULES = {
    "v_low": _VOLTAGE_RULE,
    "v_high": _VOLTAGE_RULE,
    "overload": _VOLTAGE_RULE.model_copy(update={"dead_band": 2.0}),
    **dict.fromkeys(("frequency_low", "frequency_high"), _VOLTAGE_RULE.model_copy(update={"dead_band": 0.05})),
    "unbalance": _VOLTAGE_RULE.model_copy(update={"priority": "medium", "dead_band": 0.2}),
    "de_energised": _VOLTAGE_RULE.model_copy(update={"dead_band": 0.0}),
}


class MonitoredState(NamedTuple):
    """The part of an estimate that the monitor checks.

    Arrays are by bus, but `end_mva` is by branch end. They have NaN where the value is unknown.
    """

    t: float
    vm_pu: Floats
    frequency_hz: Floats
    island: Ints
    end_mva: Floats
    dead: Sequence[str]


def format_near_limit(value: float, limit: float) -> str:
    """Format a voltage with three decimals, or with four where it would otherwise read as its limit."""
    digits = 4 if round(value, 3) == round(limit, 3) else 3
    return f"{value:.{digits}f}"


def limits_of(grid: Grid) -> tuple[Floats, Floats, Floats]:
    """Return the lowest and the highest allowed voltage of each bus in pu, and the rating of each branch in MVA."""
    return (
        floats(0.0 if bus.internal else bus.v_min_pu for bus in grid.network.buses),
        floats(np.inf if bus.internal else bus.v_max_pu for bus in grid.network.buses),
        floats((branch.rating_mva for branch in grid.branches), np.inf),
    )


class LimitMonitor:
    """Raises and clears limit alarms. An alarm on something that is no longer observed stays as it is."""

    def __init__(self, grid: Grid, alarms: Alarms | None = None) -> None:
        self._grid = grid
        self._alarms = alarms or Alarms(LIMIT_RULES)
        self._v_min, self._v_max, self._rating = limits_of(grid)

    def update(self, state: MonitoredState) -> list[Finding]:
        """Check a state, and return the alarms just raised or cleared.

        An island's frequency alarm is on its slack bus, or else on its first bus.
        """
        grid = self._grid
        vm_pu = state.vm_pu
        dead = set(state.dead)
        present: dict[AlarmKey, str] = {("de_energised", bus): f"bus {bus} is de-energised" for bus in state.dead}
        undecided: set[AlarmKey] = set()

        def check(kind: str, names: Sequence[str], excess: Floats, describe: Callable[[int], str]) -> None:
            # The negated comparison lets NaN through, so that what is not observed is undecided.
            for k in np.flatnonzero(~(excess <= -self._alarms.rules[kind].dead_band)).tolist():
                if excess[k] > 0:
                    present[kind, names[k]] = describe(k)
                elif kind == "overload" or names[k] not in dead:
                    undecided.add((kind, names[k]))

        low = self._v_min
        high = self._v_max
        buses = grid.buses
        check(
            "v_low",
            buses,
            low - vm_pu,
            lambda k: f"bus {buses[k]} at {format_near_limit(vm_pu[k], low[k])} pu, under {low[k]:g}",
        )
        check(
            "v_high",
            buses,
            vm_pu - high,
            lambda k: f"bus {buses[k]} at {format_near_limit(vm_pu[k], high[k])} pu, over {high[k]:g}",
        )
        loading = 100 * np.fmax(*state.end_mva.reshape(2, -1)) / self._rating
        check(
            "overload",
            grid.ends,
            loading - 100,
            lambda k: f"branch {grid.ends[k]} at {loading[k]:.0f} % of its rating",
        )
        alarm_bus = best_in_group(state.island, grid.slack.astype(np.float64), int(state.island.max()) + 1)[
            state.island
        ]
        deviation_hz = np.where(alarm_bus == np.arange(len(buses)), state.frequency_hz - grid.nominal_hz, 0.0)
        for kind, sign in (("frequency_low", -1), ("frequency_high", 1)):
            check(
                kind,
                buses,
                sign * deviation_hz - FREQUENCY_BAND_HZ,
                lambda k: f"the island of bus {buses[k]} at {grid.nominal_hz[k] + deviation_hz[k]:.2f} Hz",
            )
        undecided.update(("de_energised", buses[k]) for k in np.flatnonzero(np.isnan(vm_pu)))
        return self._alarms.update(state.t, LIMIT_RULES, present, undecided.__contains__)

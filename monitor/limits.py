"""Limit alarms on an estimated state."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence

import numpy as np

from ..grid.arrays import Floats, Ints, best_in_group, floats
from ..grid.model import Grid
from ..grid.points import Kind
from ..grid.scans import Scan
from .latch import Finding, Key, Latch

ALARM_KINDS = ("v_low", "v_high", "overload", "frequency_low", "frequency_high", "de_energised")
DELAY_S = 0.5
FREQUENCY_BAND_HZ = 0.5
# How far inside its limit a value must come for the alarm to clear.
DEAD_BAND_PU, DEAD_BAND_PCT, DEAD_BAND_HZ = 0.005, 2.0, 0.05


class LimitMonitor:
    """An alarm on something that is no longer observed stays as it is."""

    def __init__(self, grid: Grid) -> None:
        self._grid, self.latch = grid, Latch(DELAY_S, DELAY_S)
        self._v_min = floats(bus.v_min_pu for bus in grid.network.buses)
        self._v_max = floats(bus.v_max_pu for bus in grid.network.buses)
        self._rating = floats((branch.rating_mva for branch in grid.branches), np.inf)

    def update(self, scan: Scan, vm_pu: Floats, end_mva: Floats, island: Ints, dead: Collection[str]) -> list[Finding]:
        """Returns the alarms just raised or cleared. Frequency is not estimated, so it comes from the scan."""
        grid = self._grid
        present: dict[Key, str] = {("de_energised", bus): f"bus {bus} is de-energised" for bus in dead}
        undecided: set[Key] = set()

        def check(kind: str, names: Sequence[str], excess: Floats, dead_band: float, say: Callable[[int], str]) -> None:
            for k in np.flatnonzero(~(excess <= -dead_band)).tolist():
                if excess[k] > 0:
                    present[kind, names[k]] = say(k)
                elif kind == "overload" or names[k] not in dead:
                    undecided.add((kind, names[k]))

        low, high, buses = self._v_min, self._v_max, grid.buses
        check(
            "v_low",
            buses,
            low - vm_pu,
            DEAD_BAND_PU,
            lambda k: f"bus {buses[k]} at {vm_pu[k]:.3f} pu, under {low[k]:g}",
        )
        check(
            "v_high",
            buses,
            vm_pu - high,
            DEAD_BAND_PU,
            lambda k: f"bus {buses[k]} at {vm_pu[k]:.3f} pu, over {high[k]:g}",
        )
        loading = 100 * np.fmax(*end_mva.reshape(2, -1)) / self._rating
        check(
            "overload",
            grid.ends,
            loading - 100,
            DEAD_BAND_PCT,
            lambda k: f"branch {grid.ends[k]} at {loading[k]:.0f} % of its rating",
        )
        off = self._frequency_error(scan, island)
        for kind, sign in (("frequency_low", -1), ("frequency_high", 1)):
            check(
                kind,
                buses,
                sign * off - FREQUENCY_BAND_HZ,
                DEAD_BAND_HZ,
                lambda k: f"the island of bus {buses[k]} at {grid.nominal_hz[k] + off[k]:.2f} Hz",
            )
        undecided.update(("de_energised", buses[k]) for k in np.flatnonzero(np.isnan(vm_pu)))
        return self.latch.update(scan.t, present, undecided.__contains__)

    def _frequency_error(self, scan: Scan, island: Ints) -> Floats:
        """The median of each island's meters less nominal, at its slack or first bus; zero at its other buses."""
        grid, rows = self._grid, scan.points.of(Kind.FREQUENCY)
        rows = rows[scan.usable[rows]]
        metered = island[grid.yards.section_bus[scan.points.element[rows]]]
        leader = best_in_group(island, grid.slack.astype(np.float64), int(island.max()) + 1)
        off = np.zeros(len(grid.buses))
        off[leader[leader >= 0]] = np.nan
        for label in np.unique(metered):
            off[leader[label]] = np.median(scan.values[rows[metered == label]]) - grid.nominal_hz[leader[label]]
        return off

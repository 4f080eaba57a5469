"""The switches, taps and shunts as a scan reports them, and those that are worth doubting without a zone."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..grid.arrays import Bools, Floats, Ints, ints
from ..grid.model import Grid
from ..grid.runtime.compiled import kernel
from ..grid.telemetry.kinds import SETTINGS, Kind
from ..grid.telemetry.points import Points
from ..grid.telemetry.scans import Qualities, Quality, Scan
from ..grid.topology import Topology
from .errors.bad_data import Screening, threshold

MAX_DOUBTS = 16
NEAR_ZERO_SIGMAS = 6.0
SAME_SETTING = 2e-6
_GOOD, _STALE = Quality.GOOD.value, Quality.STALE.value

# A switch, or under Kind.TAP any of the settings.
Doubt = tuple[Kind, int]


class Positions(NamedTuple):
    closed: Bools
    settings: Floats

    def corrected(self, doubts: tuple[Doubt, ...], trusted: Positions) -> Positions:
        """With each switch the other way, and each setting back where it was last found to fit."""
        closed, settings = self.closed.copy(), self.settings.copy()
        for kind, k in doubts:
            if kind is Kind.STATUS:
                closed[k] = not closed[k]
            else:
                settings[k] = trusted.settings[k]
        return Positions(closed, settings)


class PositionReader:
    """A stale position is still the best there is. One that is missing or invalid is as the case has it."""

    def __init__(self, grid: Grid, points: Points) -> None:
        self._grid, self._element = grid, points.element
        self._rows = np.r_[points.of(Kind.STATUS), np.flatnonzero(points.mask(*SETTINGS))]
        self._statuses, self._told = len(points.of(Kind.STATUS)), np.full(len(self._rows), np.inf)
        self._positions = Positions(grid.closed, grid.settings)

    def read(self, scan: Scan) -> Positions:
        """The same object for as long as nothing moves."""
        if _any_news(scan.values, scan.quality, self._rows, self._told):
            closed, settings = self._grid.closed.copy(), self._grid.settings.copy()
            (switches, setting), (statuses, values) = (
                np.split(a, [self._statuses]) for a in (self._element[self._rows], self._told)
            )
            closed[switches[statuses < np.inf]] = statuses[statuses < np.inf] > 0.5
            moved = np.abs(values - settings[setting]) > SAME_SETTING * np.maximum(np.abs(settings[setting]), 1)
            moved &= (values < np.inf) & ((values > 0.1) | (setting >= len(self._grid.branches)))
            settings[setting[moved]] = values[moved]
            self._positions = Positions(closed, settings)
        return self._positions


@kernel
def _any_news(values: Floats, quality: Qualities, rows: Ints, told: Floats) -> bool:
    """`told` is brought up to date, with infinity for nothing."""
    news = False
    for k in range(len(rows)):
        value, flag = values[rows[k]], quality[rows[k]]
        value = value if (flag == _GOOD or flag == _STALE) and abs(value) < np.inf else np.inf  # noqa: SIM109
        news |= value != told[k]
        told[k] = value
    return news


def impossible(scan: Scan, topology: Topology) -> list[Doubt]:
    """Converters that report themselves deblocked although they have no AC voltage, or no partner on their pole."""
    rows = scan.points.of(Kind.STATUS)
    deblocks = topology.grid.deblocks
    idle = deblocks.start + np.flatnonzero(topology.closed[deblocks] & ~topology.running)
    fresh = scan.points.element[rows[scan.usable[rows] & (scan.values[rows] > 0.5)]] if len(idle) else idle
    return [(Kind.STATUS, int(k)) for k in idle if k in fresh]


def doubts(scan: Scan, positions: Positions, trusted: Positions, screening: Screening) -> list[Doubt]:
    """Settings near the trouble that have moved since the readings last agreed, and the switches of the DC side.

    If nothing else explains it, or a frequency is off, so are breakers near it that have moved, that alone feed a
    shunt, or whose branch reads nothing: a short one that is open spreads its residuals far from itself.
    """
    model = screening.first.model
    grid, rows = model.grid, _troubled_rows(screening)
    ends = model.row_end[rows]
    buses = np.r_[model.row_bus[rows], grid.far_bus[ends[ends >= 0]]]
    changed = np.flatnonzero(positions.settings != trusted.settings)
    near = np.isin(np.r_[np.tile(grid.from_bus, 2), grid.shunts.bus][changed], buses)
    near |= np.isin(np.r_[np.tile(grid.to_bus, 2), grid.shunts.bus][changed], buses)
    found: list[Doubt] = [(Kind.TAP, int(k)) for k in changed[near][: MAX_DOUBTS // 2]]
    if not screening.consistent or any(scan.points[rows[0]].kind is Kind.FREQUENCY for rows in screening.errors):
        moved = np.flatnonzero((positions.closed != trusted.closed)[: grid.deblocks.start])
        breakers = [*moved[np.isin(grid.switch_bus[moved], buses)].tolist(), *_idle_breakers(scan, screening)]
        found += [(Kind.STATUS, k) for k in dict.fromkeys(breakers)][: MAX_DOUBTS // 2]
    if model.on_dc[rows].any() or not screening.first.converged:
        switches = np.arange(grid.deblocks.start, len(positions.closed))
        switches = switches[np.argsort((positions.closed == trusted.closed)[switches], kind="stable")]
        found += [(Kind.STATUS, k) for k in switches.tolist() if _could_be_wrong(k, scan, model.topology)]
    return found[:MAX_DOUBTS]


def overrules_its_meters(doubt: Doubt, screening: Screening) -> bool:
    """Whether taking a breaker for open works only by rejecting a meter that sees power flow through it.

    Taking it for closed must not need two of its meters rejected.
    """
    model, (kind, k) = screening.fit.model, doubt
    if kind is not Kind.STATUS:
        return False
    end = model.grid.yards.bay_of_breaker.get(k)
    return sum(end in model.row_end[rows] for rows in screening.errors) > int(model.topology.closed[k])


def loaded_ends(scan: Scan, rows: Ints) -> Ints:
    """The branch ends at which one of these flow meters clearly reads something."""
    loaded = scan.usable[rows] & (np.abs(scan.values[rows]) > NEAR_ZERO_SIGMAS * scan.sigma[rows])
    return scan.points.element[rows[loaded]]


def _troubled_rows(screening: Screening) -> Ints:
    size = np.abs(screening.first.normalised)
    top = np.argsort(-size)[:8]
    loud = top[size[top] > max(threshold(screening.first), 0.7 * size.max())]
    return np.concatenate((loud, ints(rows[0] for rows in screening.errors)))


def _idle_breakers(scan: Scan, screening: Screening) -> list[int]:
    model, size = screening.first.model, np.abs(screening.first.normalised)
    grid, trouble = model.grid, np.zeros(len(model.grid.buses) + 1)
    np.maximum.at(trouble, model.row_bus, size)
    rows = np.r_[scan.points.of(Kind.P_FLOW), scan.points.of(Kind.Q_FLOW)]
    ends = np.setdiff1d(scan.points.element[rows], loaded_ends(scan, rows))
    terminals = np.r_[ends, grid.shunts.terminals.start : grid.shunts.terminals.stop]
    near = np.r_[np.maximum(trouble[grid.end_bus[ends]], trouble[grid.far_bus[ends]]), trouble[grid.shunts.bus]]
    order = np.argsort(-near)[:MAX_DOUBTS]
    around = (grid.yards.around(t) for t in terminals[order[near[order] > 0.2 * size.max()]].tolist())
    closed = ([k for k in breakers if model.topology.closed[k]] for breakers in around)
    return [breakers[0] for breakers in closed if len(breakers) == 1]


def _could_be_wrong(k: int, scan: Scan, topology: Topology) -> bool:
    """A closed one could only if a meter of its current reads zero. One is enough, since another may be in error."""
    grid = topology.grid
    on_line = k >= grid.dc_switches.start
    rows = scan.points.of(Kind.DC_LINE_CURRENT if on_line else Kind.CONVERTER_CURRENT)
    rows = rows[scan.points.element[rows] == k - (grid.dc_switches if on_line else grid.deblocks).start]
    rows = rows[scan.usable[rows]]
    reads_zero = bool((np.abs(scan.values[rows]) < NEAR_ZERO_SIGMAS * scan.sigma[rows]).any())
    return not topology.closed[k] or not len(rows) or reads_zero

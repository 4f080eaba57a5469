"""The switches, taps and shunts as a scan reports them, and the ones worth doubting when its readings disagree."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..grid.arrays import Bools, Floats, Ints
from ..grid.model import Grid
from ..grid.points import SETTINGS, Kind
from ..grid.scans import Quality, Scan
from ..grid.topology import Topology
from .bad_data import Screening, threshold

MAX_DOUBTS = 24
NEAR_ZERO_SIGMAS = 6.0
SAME_SETTING = 2e-6

# A switch, or under Kind.TAP any of the settings.
Doubt = tuple[Kind, int]


@dataclass(frozen=True)
class Positions:
    closed: Bools
    settings: Floats

    def corrected(self, doubt: Doubt, trusted: Positions) -> Positions:
        """With one switch the other way, or one setting back where it was last found to fit."""
        kind, k = doubt
        closed, settings = self.closed.copy(), self.settings.copy()
        if kind is Kind.STATUS:
            closed[k] = not closed[k]
        else:
            settings[k] = trusted.settings[k]
        return replace(self, closed=closed, settings=settings)


def reported(grid: Grid, scan: Scan) -> Positions:
    """A stale position is still the best there is. One that is missing or invalid is as the case has it."""
    closed, settings, element = grid.closed.copy(), grid.settings.copy(), scan.points.element
    told = np.isfinite(scan.values) & ((scan.quality == Quality.GOOD.value) | (scan.quality == Quality.STALE.value))
    rows = scan.points.of(Kind.STATUS)
    rows = rows[told[rows]]
    closed[element[rows]] = scan.values[rows] > 0.5
    for kind in SETTINGS:
        rows = scan.points.of(kind)
        values, stored = scan.values[rows], settings[element[rows]]
        moved = np.abs(values - stored) > SAME_SETTING * np.maximum(np.abs(stored), 1)
        rows = rows[told[rows] & moved & ((values > 0.1) | (kind is not Kind.TAP))]
        settings[element[rows]] = scan.values[rows]
    return Positions(closed, settings)


def impossible(scan: Scan, topology: Topology) -> list[Doubt]:
    """Converters that report themselves deblocked although they have no AC voltage, or no partner on their pole."""
    rows = scan.points.of(Kind.STATUS)
    deblocks = topology.grid.deblocks
    idle = deblocks.start + np.flatnonzero(topology.closed[deblocks] & ~topology.running)
    fresh = scan.points.element[rows[scan.usable[rows] & (scan.values[rows] > 0.5)]] if len(idle) else idle
    return [(Kind.STATUS, int(k)) for k in idle if k in fresh]


def doubts(scan: Scan, positions: Positions, trusted: Positions, screening: Screening) -> list[Doubt]:
    """What has moved since the readings last agreed, and the switches at or facing the buses where they disagree."""
    topology = screening.first.model.topology
    grid, buses = topology.grid, _troubled_buses(screening)
    nearby = np.flatnonzero(np.isin(grid.switch_bus, buses))
    facing = np.flatnonzero(np.isin(grid.far_bus, buses))
    far_ends = [k for end in facing.tolist() for k in grid.yards.around(end)]
    moved = np.flatnonzero(positions.closed != trusted.closed)
    changed = np.flatnonzero(positions.settings != trusted.settings)
    changed = changed[np.isin(np.r_[np.tile(grid.from_bus, 2), grid.shunts.bus][changed], buses).argsort(stable=True)]
    found: list[Doubt] = [(Kind.TAP, int(k)) for k in changed[::-1][: MAX_DOUBTS // 2]]
    for k in dict.fromkeys([*moved[: MAX_DOUBTS // 2].tolist(), *nearby.tolist(), *far_ends]):
        if len(found) < MAX_DOUBTS and _could_be_wrong(k, scan, topology):
            found.append((Kind.STATUS, k))
    return found


def overrules_its_meters(doubt: Doubt, screening: Screening) -> bool:
    """Whether taking a breaker for open works only by rejecting a meter that sees power flow through it.

    Taking it for closed must not need two of its meters rejected.
    """
    model, (kind, k) = screening.fit.model, doubt
    if kind is not Kind.STATUS:
        return False
    end = model.grid.yards.bay_of_breaker.get(k)
    return sum(end in model.row_end[rows] for rows in screening.errors) > int(model.topology.closed[k])


def _troubled_buses(screening: Screening) -> Ints:
    first = screening.first
    model, size = first.model, np.abs(first.normalised)
    top = np.argsort(-size)[:8]
    rows = np.r_[
        top[size[top] > max(threshold(first), 0.7 * size.max())], [rows[0] for rows in screening.errors]
    ].astype(np.int64)
    ends = model.row_end[rows]
    on_dc = model.grid.converters.bus if (model.row_bus[rows] < 0).any() else ends[:0]
    unsolved = model.grid.generators.bus if not first.converged else ends[:0]
    return np.concatenate((model.row_bus[rows], model.grid.far_bus[ends[ends >= 0]], on_dc, unsolved))


def _could_be_wrong(k: int, scan: Scan, topology: Topology) -> bool:
    """Whether the other position would change the network, and the meters beside the switch allow it."""
    grid, breakers = topology.grid, len(topology.grid.yards.breakers)
    if k >= grid.dc_switches.start:
        return not topology.closed[k] or _reads_zero(scan, k - grid.dc_switches.start, Kind.DC_LINE_CURRENT)
    terminal = grid.yards.bay_of_breaker.get(k) if k < breakers else grid.converters.terminals.start + k - breakers
    if terminal is None:
        other = topology.closed.copy()
        other[k] = not other[k]
        return Topology(grid, other).size != topology.size
    if not topology.closed[k]:
        return True
    if terminal < len(grid.ends):
        return _reads_zero(scan, terminal, Kind.P_FLOW, Kind.Q_FLOW)
    if terminal >= grid.converters.terminals.start:
        return _reads_zero(scan, terminal - grid.converters.terminals.start, Kind.CONVERTER_CURRENT)
    # A generator or a load that is off only reads zero, which contradicts nothing unless the island went dead with it.
    is_shunt = terminal >= grid.shunts.terminals.start
    return is_shunt or (
        terminal < grid.generators.terminals.stop and _reads_zero(scan, int(grid.switch_bus[k]), Kind.V)
    )


def _reads_zero(scan: Scan, element: int, *kinds: Kind) -> bool:
    """One meter at zero is enough, since another may be in error itself."""
    rows = np.concatenate([scan.points.of(kind) for kind in kinds])
    rows = rows[scan.points.element[rows] == element]
    rows = rows[scan.usable[rows]]
    return not len(rows) or bool((np.abs(scan.values[rows]) < NEAR_ZERO_SIGMAS * scan.sigma[rows]).any())

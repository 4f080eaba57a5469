"""A substation's sections and breakers, sorted into the arrangements that operators know.

A yard is a single bar, two bars with bays between them, or a ring. A section that fits none of these is a small bar of
its own, and what joins two yards is a link. So any node-breaker graph can be drawn, with each breaker once.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from ...grid.model import Grid


class Path(NamedTuple):
    """Breaker k lies between sections k and k + 1."""

    sections: list[int]
    breakers: list[int]


@dataclass(eq=False)
class Feeder:
    """What leaves a yard: along `path` to a `terminal`, to the breaker of a link, or to nothing.

    `other` is the far half of a link. `side` is -1 for up and 1 for down.
    """

    path: Path
    terminal: int | None = None
    breaker: int | None = None
    other: Feeder | None = None
    side: int = 0
    x: float = 0.0


@dataclass(eq=False)
class Yard:
    """The `paths` of a ring are one, which ends where it starts. Those of two bars are the bays."""

    kind: Literal["bar", "double", "ring"]
    bus: int
    bars: list[int]
    paths: list[Path] = field(default_factory=list)
    feeders: list[Feeder] = field(default_factory=list)

    @property
    def sections(self) -> list[int]:
        return list(dict.fromkeys([*self.bars, *(section for path in self.paths for section in path.sections)]))

    def at(self, section: int) -> list[Feeder]:
        return [feeder for feeder in self.feeders if feeder.path.sections[0] == section]


def yards_of(grid: Grid, buses: Sequence[int]) -> list[Yard]:
    return _Sorter(grid, buses).yards()


class _Sorter:
    def __init__(self, grid: Grid, buses: Sequence[int]) -> None:
        self._grid, self._buses, model = grid, buses, grid.yards
        inside = np.isin(model.section_bus, buses)
        self._bars = {*buses, *model.busbars.values()}
        self._ties: dict[int, dict[int, int]] = {section: {} for section in np.flatnonzero(inside).tolist()}
        self._feeders: dict[int, list[Feeder]] = defaultdict(list)
        for terminal in np.flatnonzero(inside[model.terminal_section]).tolist():
            section = int(model.terminal_section[terminal])
            self._feeders[section].append(Feeder(Path([section], []), terminal))
        for k in np.flatnonzero(inside[model.from_section] | inside[model.to_section]).tolist():
            a, b = int(model.from_section[k]), int(model.to_section[k])
            if a != b and inside[a] and inside[b] and model.section_bus[a] == model.section_bus[b]:
                self._ties[a][k], self._ties[b][k] = b, a
            else:
                self._link(k, [section for section in (a, b) if inside[section]])

    def yards(self) -> list[Yard]:
        self._peel()
        yards = [yard for bus in self._buses for yard in self._of_bus(bus)]
        drawn = {k for yard in yards for path in yard.paths for k in path.breakers}
        for section, ties in self._ties.items():
            for k in sorted(ties.keys() - drawn):
                drawn.add(k)
                self._link(k, [section, ties[k]])
        for yard in yards:
            yard.feeders = [feeder for section in yard.sections for feeder in self._feeders[section]]
        count = len(self._grid.branches)
        ends = {
            f.terminal: f for yard in yards for f in yard.feeders if f.terminal is not None and f.terminal < 2 * count
        }
        for end, feeder in ends.items():
            feeder.other = ends.get((end + count) % (2 * count))
        return yards

    def _link(self, breaker: int, sections: list[int]) -> None:
        halves = [Feeder(Path([section], []), breaker=breaker) for section in sections]
        for half in halves:
            half.other = next((other for other in halves if other is not half), None)
            self._feeders[half.path.sections[0]].append(half)

    def _peel(self) -> None:
        """A section on one breaker, with at most one thing beyond it, is part of a feeder."""
        waiting = sorted(self._ties, reverse=True)
        while waiting:
            section = waiting.pop()
            if section in self._bars or len(self._ties.get(section, ())) != 1 or len(self._feeders[section]) > 1:
                continue
            ((breaker, inner),) = self._ties.pop(section).items()
            del self._ties[inner][breaker]
            (feeder,) = self._feeders.pop(section) or [Feeder(Path([section], []))]
            feeder.path = Path([inner, *feeder.path.sections], [breaker, *feeder.path.breakers])
            self._feeders[inner].append(feeder)
            waiting.append(inner)

    def _of_bus(self, bus: int) -> list[Yard]:
        own = [section for section in self._ties if self._grid.yards.section_bus[section] == bus]
        bars = [section for section in own if section in self._bars]
        yards = []
        if len(self._ties[bus]) == 2 and len(bars) == 1:
            ring = self._walk(bus, min(self._ties[bus]), ())
            yards += [Yard("ring", bus, [], [ring])] * (ring.sections[-1] == bus)
        while len(bars) > 1:
            upper = bars.pop(0)
            paths = [self._walk(upper, k, self._bars) for k in sorted(self._ties[upper])]
            lower = max(bars, key=[path.sections[-1] for path in paths].count)
            if bays := [path for path in paths if path.sections[-1] == lower]:
                bars.remove(lower)
                yards.append(Yard("double", bus, [upper, lower], bays))
        placed = {section for yard in yards for section in yard.sections}
        return yards + [Yard("bar", bus, [section]) for section in own if section not in placed]

    def _walk(self, start: int, breaker: int, stops: Collection[int]) -> Path:
        """Through sections of two breakers each."""
        path = Path([start, self._ties[start][breaker]], [breaker])
        while (here := path.sections[-1]) != start and here not in stops and len(self._ties[here]) == 2:
            (onward,) = self._ties[here].keys() - {path.breakers[-1]}
            path.breakers.append(onward)
            path.sections.append(self._ties[here][onward])
        return path

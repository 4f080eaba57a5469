"""The one-line diagram of a substation, as wires and the places of symbols, in pixels.

Links run in the channel under a row of yards. Wires that cross are joined only where there is a dot.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ...grid.model import Grid
from .columns import DOWN, PITCH, TAP, TRACK, UP, Columns
from .yards import Feeder, Yard, yards_of

# Between the breakers of a feeder, and of a bay.
STEP, BAY_STEP, RING_HEIGHT = 26, 38, 64
# Beyond a feeder's last breaker: where its values end, and then its symbol and name.
VALUES, SYMBOL = 46, {UP: 42, DOWN: 56}


def one_line(grid: Grid, buses: Sequence[int]) -> dict[str, Any]:
    return _Drawing(grid, Columns(grid, yards_of(grid, buses))).to_json()


class _Drawing:
    def __init__(self, grid: Grid, at: Columns) -> None:
        self._grid, self._at, self._height = grid, at, 0.0
        self._parts = {key: list[dict[str, Any]]() for key in ("wires", "dots", "breakers", "feeders", "labels")}
        self._tips: dict[Feeder, float] = {}
        for above, row in pairwise([[], *at.rows, []]):
            self._draw_row(above, row)

    def to_json(self) -> dict[str, Any]:
        width = max(left + self._at.width[yard] for yard, left in self._at.left.items()) + PITCH - 2 * TAP
        return {"width": width, "height": self._height, **self._parts}

    def _draw_row(self, above: list[Yard], row: list[Yard]) -> None:
        """First the channel under the row above."""
        halves = [f for yard in above for f in yard.feeders if f.other and f.side == DOWN]
        links = [(f, f.other) for k, f in enumerate(halves) if f.other and f.other not in halves[:k]]
        track_of: dict[Feeder, int] = {}
        runs: list[tuple[float, float, int]] = []
        # Of links that run the same way, the one that starts farthest along takes the top track, and so none cross.
        for near, far in sorted(links, key=lambda link: link[0].x * (1 if link[1].x < link[0].x else -1)):
            low, high = sorted((near.x, far.x))
            if high > low + 0.5:
                beside = (k for a, b, k in runs if a < high + TRACK and low < b + TRACK)
                track_of[near] = max(beside, default=-1) + 1
                runs.append((low, high, track_of[near]))
        tracks = set(track_of.values())
        channel = self._height + TRACK / 2
        top = self._height + TRACK * len(tracks) + max((self._reach(yard, UP) for yard in row), default=0)
        bodies = {yard: self._draw_yard(yard, top) for yard in row}
        for near, far in links:
            bends = [(x, channel + TRACK * track_of[near]) for x in (near.x, far.x) if near in track_of]
            self._wire(far.path.sections[-1], (near.x, self._tips[near]), *bends, (far.x, self._tips[far]))
        self._height = max((top + bodies[yard] + self._reach(yard, DOWN) for yard in row), default=top + TRACK)

    def _reach(self, yard: Yard, side: int) -> float:
        """How far its feeders go beyond it."""
        own = (f for f in yard.feeders if f.side == side)
        lengths = (
            STEP * len(f.path.breakers) + self._values(f) + (0 if f.other and side == UP else SYMBOL[side]) for f in own
        )
        return max(lengths, default=STEP + TRACK)

    def _values(self, feeder: Feeder) -> float:
        return STEP if self._grid.internal[self._at.yard_of[feeder].bus] else VALUES

    def _draw_yard(self, yard: Yard, top: float) -> float:
        """Returns its height."""
        left, right = self._at.left[yard], self._at.left[yard] + self._at.width[yard]
        y_of: dict[int, float] = {}
        if yard.kind == "ring":
            height, y_of = RING_HEIGHT, self._draw_ring(yard, top)
        else:
            height = BAY_STEP * max((max(len(bay.breakers), 2) for bay in yard.paths), default=0)
            y_of = dict(zip(yard.bars, (top, top + height), strict=False))
            for bay, x in zip(yard.paths, self._at.columns.get(yard, ()), strict=True):
                ys = np.linspace(top, top + height, 2 * len(bay.breakers) + 1).tolist()
                for k, breaker in enumerate(bay.breakers):
                    self._switch(
                        breaker, bay.sections[k : k + 2], *((left + x, y) for y in ys[2 * k : 2 * k + 3]), label="left"
                    )
                for section, y in zip(bay.sections, ys[::2], strict=True):
                    taps = [] if section in yard.bars else [feeder.x for feeder in yard.at(section)]
                    y_of[section] = y
                    if taps:
                        self._wire(section, (left + x, y), (max(taps), y))
                    if taps or section in yard.bars:
                        self._add("dots", section=section, x=left + x, y=y)
        is_star, xs = bool(self._grid.internal[yard.bus]), [feeder.x for feeder in yard.feeders] or [left]
        for bar in yard.bars:
            self._wire(
                bar,
                (min(xs) if is_star else left, y_of[bar]),
                (max(xs) if is_star else right, y_of[bar]),
                bar=not is_star,
            )
        for section in yard.bars or [yard.bus]:
            y = y_of[section] if yard.bars else top
            self._add("labels", section=section, bus=yard.bus, x=min(xs) if is_star else left, y=y, star=is_star)
        for feeder in yard.feeders:
            start = y_of[feeder.path.sections[0]]
            self._draw_feeder(feeder, start, top if feeder.side == UP else top + height)
            if (
                yard.kind != "double"
                or feeder.path.sections[0] in yard.bars
                or len(yard.at(feeder.path.sections[0])) > 1
            ):
                self._add("dots", section=feeder.path.sections[0], x=feeder.x, y=start)
        return height

    def _draw_ring(self, yard: Yard, top: float) -> dict[int, float]:
        (ring,), left, right = yard.paths, self._at.left[yard], self._at.left[yard] + self._at.width[yard]
        count, upper, middle = len(ring.breakers), (len(ring.breakers) + 1) // 2, top + RING_HEIGHT / 2
        spots = [(left + x, top + RING_HEIGHT * (k >= upper)) for k, x in enumerate(self._at.columns[yard])]
        for k, breaker in enumerate(ring.breakers):
            (a, b), start, end = ring.sections[k : k + 2], spots[k], spots[(k + 1) % count]
            if start[1] == end[1]:
                self._switch(
                    breaker,
                    [a, b],
                    start,
                    (max(start[0], end[0]) - PITCH / 2, start[1]),
                    end,
                    label="inside" if k < upper else "above",
                )
            else:
                x = right if k < upper else left
                self._wire(a, start, (x, start[1]))
                self._wire(b, end, (x, end[1]))
                self._switch(breaker, [a, b], (x, start[1]), (x, middle), (x, end[1]), label="right")
        return {section: y for section, (_, y) in zip(ring.sections, spots, strict=False)}

    def _draw_feeder(self, feeder: Feeder, start: float, edge: float) -> None:
        x, side, (sections, breakers) = feeder.x, feeder.side, feeder.path
        for k, breaker in enumerate(breakers):
            y = edge + side * STEP * (k + 0.9)
            self._wire(sections[k], (x, start), (x, y))
            self._add(
                "breakers",
                switch=breaker,
                x=x,
                y=y,
                label="" if breaker in self._grid.yards.bay_of_breaker else "right",
            )
            start = y
        tip = edge + side * (STEP * len(breakers) + self._values(feeder))
        # Of a link's two halves, the one that is drawn first carries its symbol.
        has_symbol = feeder.other not in self._tips and not (feeder.other and side == UP)
        self._tips[feeder] = end = tip + side * TRACK * bool(
            has_symbol and (feeder.other or feeder.breaker is not None)
        )
        self._wire(sections[-1], (x, start), (x, end))
        if feeder.breaker is not None and has_symbol:
            self._add("breakers", switch=feeder.breaker, x=x, y=end, label="right")
        elif feeder.terminal is not None:
            own = {"terminal": feeder.terminal, "section": sections[-1], "x": x, "y": tip, "side": side}
            self._add("feeders", **own, symbol=has_symbol, linked=feeder.other is not None)

    def _switch(self, breaker: int, sections: Sequence[int], *spots: tuple[float, float], label: str) -> None:
        start, (x, y), end = spots
        self._wire(sections[0], start, (x, y))
        self._wire(sections[1], (x, y), end)
        self._add("breakers", switch=breaker, x=x, y=y, label=label)

    def _wire(self, section: int, *points: tuple[float, float], bar: bool = False) -> None:
        self._add("wires", section=section, points=points, bar=bar)

    def _add(self, what: str, **fields: Any) -> None:
        self._parts[what].append(fields)

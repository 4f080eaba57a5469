"""The one-line diagram of a substation, in pixels.

Yards stand in rows, from the highest voltage down along the transformers. Lines leave upwards where there is room, and
equipment hangs below. Links run in the channel under a row. Wires are joined only where there is a dot.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ...grid.model import Grid
from .yards import Feeder, Yard, yards_of

UP, DOWN = -1, 1
# Between columns; for a yard's label, on its left; from a bay to its first feeder; between breakers.
PITCH, LABEL, TAP, STEP = 114, 132, 24, 26
BAY_STEP, RING_HEIGHT, RING_END, TRACK = 38, 64, 54.0, 12
# Beyond a feeder's last breaker: where its values end, and where its symbol and name do.
VALUES, SYMBOL = 46, {UP: 42, DOWN: 56}


def one_line(grid: Grid, buses: Sequence[int]) -> dict[str, Any]:
    return _Drawing(grid, yards_of(grid, buses)).to_json()


class _Drawing:
    def __init__(self, grid: Grid, yards: list[Yard]) -> None:
        self._grid, self._yard_of = grid, {feeder: yard for yard in yards for feeder in yard.feeders}
        self._parts: dict[str, list[dict[str, Any]]] = {
            key: [] for key in ("wires", "dots", "breakers", "feeders", "labels")
        }
        self._depth: dict[Yard, int] = {}
        self._children: dict[Yard, list[Yard]] = {yard: [] for yard in yards}
        self._left, self._width, self._span = dict[Yard, float](), dict[Yard, float](), dict[Yard, float]()
        self._columns: dict[Yard, list[float]] = {}
        self._tips: dict[Feeder, float] = {}
        for root in sorted(
            yards, key=lambda y: (grid.internal[y.bus], -np.nan_to_num(grid.base_kv[y.bus]), not self._lines(y))
        ):
            self._grow(root)
        rows = [[y for y in self._depth if self._depth[y] == depth] for depth in range(max(self._depth.values()) + 1)]
        for yard in (yard for row in reversed(rows) for yard in row):
            self._arrange(yard)
        self._height = 0.0
        for row in rows:
            self._line_up(row)
        for above, row in pairwise([[], *rows, []]):
            self._draw_row(above, row)

    def to_json(self) -> dict[str, Any]:
        width = max(self._left[yard] + self._width[yard] for yard in self._left) + PITCH - 2 * TAP
        return {"width": width, "height": self._height, **self._parts}

    def _lines(self, yard: Yard) -> int:
        return sum(self._is_line(feeder) for feeder in yard.feeders)

    def _is_line(self, feeder: Feeder) -> bool:
        return feeder.other is None and feeder.terminal is not None and feeder.terminal < len(self._grid.ends)

    def _grow(self, root: Yard) -> None:
        """Breadth first, so that a link never spans more than one channel."""
        waiting = [root] * (root not in self._depth)
        self._depth.setdefault(root, 0)
        for yard in waiting:
            for far in (self._yard_of[feeder.other] for feeder in yard.feeders if feeder.other):
                if far not in self._depth:
                    self._depth[far] = self._depth[yard] + 1
                    self._children[yard].append(far)
                    waiting.append(far)

    def _arrange(self, yard: Yard) -> None:
        """Give each feeder its side, and its x from the yard's left end."""
        for feeder in yard.feeders:
            if feeder.other:
                feeder.side = UP if self._depth[self._yard_of[feeder.other]] < self._depth[yard] else DOWN
        arrange = {"bar": self._arrange_bar, "double": self._arrange_double, "ring": self._arrange_ring}[yard.kind]
        self._width[yard] = arrange(yard)
        self._span[yard] = max(
            self._width[yard] + LABEL + 2 * TAP, sum(self._span[child] for child in self._children[yard])
        )

    def _arrange_bar(self, yard: Yard) -> float:
        for feeder in (each for each in yard.feeders if not each.side and not self._is_line(each)):
            feeder.side = DOWN
        for feeder in (each for each in yard.feeders if not each.side):
            ups, downs = (sum(each.side == side for each in yard.feeders) for side in (UP, DOWN))
            feeder.side = UP if ups < max(downs, (len(yard.feeders) + 1) // 2, 6) else DOWN
        children = self._children[yard]
        rank = {f: children.index(far) for f in yard.feeders if f.other and (far := self._yard_of[f.other]) in children}
        cursor, free_from, last = {UP: float(TAP), DOWN: float(TAP)}, 0.0, -1
        for feeder in sorted(yard.feeders, key=lambda each: (each.other is None, rank.get(each, len(children)))):
            if rank.get(feeder, last) != last:  # leave room below for the yard that the links before lead to
                last, cursor[DOWN] = rank[feeder], max(cursor[DOWN], free_from)
                free_from = cursor[DOWN] + self._span[children[last]]
            feeder.x = cursor[feeder.side]
            cursor[feeder.side] += PITCH
        return max(max(cursor.values()) - PITCH, TAP) + TAP

    def _arrange_double(self, yard: Yard) -> float:
        """A feeder that leaves upwards shares its column with one that leaves downwards from further down."""
        x, self._columns[yard] = 0.0, []
        for bay in (*yard.paths, None):
            sections = bay.sections[1:-1] if bay else yard.bars
            own = [feeder for section in sections for feeder in yard.at(section)]
            if bay:
                self._columns[yard].append(x := x + PITCH - TAP)
            x += TAP if bay else PITCH if own else 0
            for k, feeder in enumerate(own):
                alone = UP if self._is_line(feeder) else DOWN
                feeder.side = feeder.side or (alone if len(own) == 1 else UP if 2 * k < len(own) - 1 else DOWN)
            own = own[::-1] if all(feeder.side == DOWN for feeder in own) else own  # so that their taps do not cross
            for k, feeder in enumerate(own):
                shares = k and (own[k - 1].side, feeder.side) == (UP, DOWN)
                feeder.x = x = x + (PITCH if k and not shares else 0)
        return x + TAP

    def _arrange_ring(self, yard: Yard) -> float:
        """It is turned so that few feeders must cross it to reach their side."""
        (ring,) = yard.paths
        count, upper = len(ring.breakers), (len(ring.breakers) + 1) // 2

        def misfits(turn: int) -> float:
            sides = (
                (f, UP if (k - turn) % count < upper else DOWN) for k in range(count) for f in yard.at(ring.sections[k])
            )
            return sum((f.side == -side) + 0.01 * (self._is_line(f) == (side == DOWN)) for f, side in sides)

        turn = min(range(count), key=misfits)
        crossed = misfits(turn) >= 1
        ring.sections[:] = [*ring.sections[turn:-1], *ring.sections[: turn + 1]]
        ring.breakers[:] = [*ring.breakers[turn:], *ring.breakers[:turn]]
        x, right, starts = RING_END, 0.0, {}
        for side, sections in ((UP, ring.sections[:upper]), (DOWN, ring.sections[upper:-1][::-1])):
            x = x if crossed else RING_END
            for section in sections:
                starts[section] = x
                for k, feeder in enumerate(yard.at(section)):
                    feeder.side, feeder.x = feeder.side or side, x + k * PITCH
                x += PITCH * max(len(yard.at(section)), 1)
            right = max(right, x - PITCH + RING_END)
        self._columns[yard] = [starts[section] for section in ring.sections[:-1]]
        return right

    def _line_up(self, row: list[Yard]) -> None:
        """Each yard under its first link if it can be, and so that no two links share a vertical."""

        def links(yard: Yard) -> list[tuple[Feeder, Feeder]]:
            return [(feeder, feeder.other) for feeder in yard.feeders if feeder.other and feeder.side == UP]

        above = [
            f
            for y in self._left
            for f in y.feeders
            if f.other and f.side == DOWN and self._depth[y] == self._depth[row[0]] - 1
        ]
        wanted = {yard: min((far.x - own.x for own, far in links(yard)[:1]), default=0.0) for yard in row}
        free_from = float(LABEL)
        for yard in sorted(row, key=lambda each: min((far.x for _, far in links(each)), default=0.0)):
            left = max(wanted[yard], free_from)
            while any(
                abs(left + own.x - other.x) < TRACK for own, far in links(yard) for other in above if other is not far
            ):
                left += TRACK
            for feeder in yard.feeders:
                feeder.x += left
            self._left[yard] = left
            free_from = left + (self._width[yard] + LABEL + 2 * TAP if self._depth[yard] else self._span[yard])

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
            y = channel + TRACK * track_of.get(near, 0)
            self._wire(
                far.path.sections[-1], (near.x, self._tips[near]), (near.x, y), (far.x, y), (far.x, self._tips[far])
            )
        self._height = max((top + bodies[yard] + self._reach(yard, DOWN) for yard in row), default=top + TRACK)

    def _reach(self, yard: Yard, side: int) -> float:
        """How far its feeders go beyond it."""
        own = (f for f in yard.feeders if f.side == side)
        lengths = (
            STEP * len(f.path.breakers) + self._values(f) + (0 if f.other and side == UP else SYMBOL[side]) for f in own
        )
        return max(lengths, default=STEP + TRACK)

    def _values(self, feeder: Feeder) -> float:
        return STEP if self._grid.internal[self._yard_of[feeder].bus] else VALUES

    def _draw_yard(self, yard: Yard, top: float) -> float:
        """Returns its height."""
        left, right = self._left[yard], self._left[yard] + self._width[yard]
        y_of: dict[int, float] = {}
        if yard.kind == "ring":
            height, y_of = RING_HEIGHT, self._draw_ring(yard, top)
        else:
            height = BAY_STEP * max((max(len(bay.breakers), 2) for bay in yard.paths), default=0)
            y_of = dict(zip(yard.bars, (top, top + height), strict=False))
            for bay, x in zip(yard.paths, self._columns.get(yard, ()), strict=True):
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
        (ring,), left, right = yard.paths, self._left[yard], self._left[yard] + self._width[yard]
        count, upper, middle = len(ring.breakers), (len(ring.breakers) + 1) // 2, top + RING_HEIGHT / 2
        spots = [(left + x, top + RING_HEIGHT * (k >= upper)) for k, x in enumerate(self._columns[yard])]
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

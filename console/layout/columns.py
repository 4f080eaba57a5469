"""The rows of a substation's yards, and the column and side of each feeder, in pixels.

Yards stand in rows, from the highest voltage down along the transformers. Lines leave upwards where there is room, and
equipment hangs below.
"""

from __future__ import annotations

import numpy as np

from ...grid.model import Grid
from .yards import Feeder, Yard

UP, DOWN = -1, 1
# Between columns; for a yard's label, on its left; from a bay to its first feeder; past a ring's last; between links.
PITCH, LABEL, TAP, RING_END, TRACK = 114, 132, 24, 54.0, 12


class Columns:
    """It sets `side` and `x` of every feeder. `columns` has the x of a yard's bays or ring sections, from `left`."""

    def __init__(self, grid: Grid, yards: list[Yard]) -> None:
        self._grid, self.yard_of = grid, {feeder: yard for yard in yards for feeder in yard.feeders}
        self._depth: dict[Yard, int] = {}
        self._children: dict[Yard, list[Yard]] = {yard: [] for yard in yards}
        self.left, self.width, self._span = dict[Yard, float](), dict[Yard, float](), dict[Yard, float]()
        self.columns: dict[Yard, list[float]] = {}
        for root in sorted(
            yards, key=lambda y: (grid.internal[y.bus], -np.nan_to_num(grid.base_kv[y.bus]), not self._lines(y))
        ):
            self._grow(root)
        self.rows = [
            [y for y in self._depth if self._depth[y] == depth] for depth in range(max(self._depth.values()) + 1)
        ]
        for yard in (yard for row in reversed(self.rows) for yard in row):
            self._arrange(yard)
        for row in self.rows:
            self._line_up(row)

    def _lines(self, yard: Yard) -> int:
        return sum(self._is_line(feeder) for feeder in yard.feeders)

    def _is_line(self, feeder: Feeder) -> bool:
        return feeder.other is None and feeder.terminal is not None and feeder.terminal < len(self._grid.ends)

    def _grow(self, root: Yard) -> None:
        """Breadth first, so that a link never spans more than one channel."""
        waiting = [root] * (root not in self._depth)
        self._depth.setdefault(root, 0)
        for yard in waiting:
            for far in (self.yard_of[feeder.other] for feeder in yard.feeders if feeder.other):
                if far not in self._depth:
                    self._depth[far] = self._depth[yard] + 1
                    self._children[yard].append(far)
                    waiting.append(far)

    def _arrange(self, yard: Yard) -> None:
        """Give each feeder its side, and its x from the yard's left end."""
        for feeder in yard.feeders:
            if feeder.other:
                feeder.side = UP if self._depth[self.yard_of[feeder.other]] < self._depth[yard] else DOWN
        arrange = {"bar": self._arrange_bar, "double": self._arrange_double, "ring": self._arrange_ring}[yard.kind]
        self.width[yard] = arrange(yard)
        self._span[yard] = max(
            self.width[yard] + LABEL + 2 * TAP, sum(self._span[child] for child in self._children[yard])
        )

    def _arrange_bar(self, yard: Yard) -> float:
        for feeder in (each for each in yard.feeders if not each.side and not self._is_line(each)):
            feeder.side = DOWN
        for feeder in (each for each in yard.feeders if not each.side):
            ups, downs = (sum(each.side == side for each in yard.feeders) for side in (UP, DOWN))
            feeder.side = UP if ups < max(downs, (len(yard.feeders) + 1) // 2, 6) else DOWN
        children = self._children[yard]
        rank = {f: children.index(far) for f in yard.feeders if f.other and (far := self.yard_of[f.other]) in children}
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
        x, self.columns[yard] = 0.0, []
        for bay in (*yard.paths, None):
            sections = bay.sections[1:-1] if bay else yard.bars
            own = [feeder for section in sections for feeder in yard.at(section)]
            if bay:
                self.columns[yard].append(x := x + PITCH - TAP)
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
        self.columns[yard] = [starts[section] for section in ring.sections[:-1]]
        return right

    def _line_up(self, row: list[Yard]) -> None:
        """Each yard under its first link if it can be, and so that no two links share a vertical."""

        def links(yard: Yard) -> list[tuple[Feeder, Feeder]]:
            return [(feeder, feeder.other) for feeder in yard.feeders if feeder.other and feeder.side == UP]

        above = [
            f
            for y in self.left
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
            self.left[yard] = left
            free_from = left + (self.width[yard] + LABEL + 2 * TAP if self._depth[yard] else self._span[yard])

"""The one-line diagram of a substation, as wires and the places of symbols. Lengths are in pixels.

Links run in the channel under a row of yards. Wires that cross are joined only where there is a dot.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ...grid.model import Grid
from .columns import COLUMN_PITCH, DOWN, TAP_OFFSET, TRACK_PITCH, UP, Columns
from .yards import Circuit, Yard, find_yards

# Between the breakers of a circuit, and between those of a bay.
BREAKER_PITCH = 26
BAY_BREAKER_PITCH = 38
RING_HEIGHT = 64
# Beyond a circuit's last breaker comes the room for its values, and then that for its symbol and name.
VALUES_HEIGHT = 46
SYMBOL_HEIGHT = {UP: 42, DOWN: 56}

XY = tuple[float, float]


def one_line(grid: Grid, buses: Sequence[int]) -> dict[str, Any]:
    """Return the diagram of the substation that has these buses, as `static/pages/station.js` reads it."""
    return _Drawing(grid, Columns(grid, find_yards(grid, buses))).to_json()


class _Drawing:
    """Draws the rows of yards from the top down, and collects the parts of the diagram."""

    def __init__(self, grid: Grid, layout: Columns) -> None:
        self._grid = grid
        self._layout = layout
        self._height = 0.0
        self._parts: dict[str, list[dict[str, Any]]] = {
            key: [] for key in ("wires", "dots", "breakers", "feeders", "labels")
        }
        # The y at which each circuit that has been drawn ends.
        self._end_y: dict[Circuit, float] = {}
        for row_above, row in pairwise([[], *layout.rows, []]):
            self._draw_row(row_above, row)

    def to_json(self) -> dict[str, Any]:
        right = max(left + self._layout.width[yard] for yard, left in self._layout.left.items())
        return {"width": right + COLUMN_PITCH - 2 * TAP_OFFSET, "height": self._height, **self._parts}

    def _draw_row(self, row_above: list[Yard], row: list[Yard]) -> None:
        """Draw a row of yards, and the links in the channel between it and the row above."""
        halves = [
            circuit for yard in row_above for circuit in yard.circuits if circuit.far_half and circuit.side == DOWN
        ]
        links = [
            (half, half.far_half) for k, half in enumerate(halves) if half.far_half and half.far_half not in halves[:k]
        ]
        track_of = _assign_tracks(links)
        first_track_y = self._height + TRACK_PITCH / 2
        channel_height = TRACK_PITCH * len(set(track_of.values()))
        top = self._height + channel_height + max((self._reach(yard, UP) for yard in row), default=0)
        heights = {yard: self._draw_yard(yard, top) for yard in row}
        for near, far in links:
            bends = []
            if near in track_of:
                track_y = first_track_y + TRACK_PITCH * track_of[near]
                bends = [(near.x, track_y), (far.x, track_y)]
            self._add_wire(far.chain.sections[-1], (near.x, self._end_y[near]), *bends, (far.x, self._end_y[far]))
        bottoms = (top + heights[yard] + self._reach(yard, DOWN) for yard in row)
        self._height = max(bottoms, default=top + TRACK_PITCH)

    def _reach(self, yard: Yard, side: int) -> float:
        """Return how far the circuits on one side of a yard reach beyond it."""
        lengths = []
        for circuit in yard.circuits:
            if circuit.side == side:
                symbol_height = 0 if circuit.far_half and side == UP else SYMBOL_HEIGHT[side]
                lengths.append(self._length(circuit) + symbol_height)
        return max(lengths, default=BREAKER_PITCH + TRACK_PITCH)

    def _length(self, circuit: Circuit) -> float:
        """Return the length of a circuit's breakers and values. One at a transformer's star point has no values."""
        is_at_star_point = self._grid.internal[self._layout.yard_of[circuit].bus]
        return BREAKER_PITCH * len(circuit.chain.breakers) + (BREAKER_PITCH if is_at_star_point else VALUES_HEIGHT)

    def _draw_yard(self, yard: Yard, top: float) -> float:
        """Draw a yard with its circuits, and return its height without them."""
        if yard.kind == "ring":
            height = RING_HEIGHT
            section_y = self._draw_ring(yard, top)
        else:
            height = BAY_BREAKER_PITCH * max((max(len(bay.breakers), 2) for bay in yard.chains), default=0)
            section_y = self._draw_bays(yard, top, top + height)
        self._draw_busbars(yard, top, section_y)
        for circuit in yard.circuits:
            section = circuit.chain.sections[0]
            self._draw_circuit(circuit, section_y[section], edge_y=top if circuit.side == UP else top + height)
            # The only circuit of a section in a bay leaves by a corner, which needs no dot.
            if yard.kind != "double" or section in yard.busbars or len(yard.circuits_at(section)) > 1:
                self._add("dots", section=section, x=circuit.x, y=section_y[section])
        return height

    def _draw_busbars(self, yard: Yard, top: float, section_y: dict[int, float]) -> None:
        """Draw a yard's busbars and labels. A star point is a thin wire that reaches only to its outermost circuits."""
        left = self._layout.left[yard]
        right = left + self._layout.width[yard]
        is_star_point = bool(self._grid.internal[yard.bus])
        if is_star_point:
            circuit_xs = [circuit.x for circuit in yard.circuits] or [left]
            left = min(circuit_xs)
            right = max(circuit_xs)
        for busbar in yard.busbars:
            self._add_wire(busbar, (left, section_y[busbar]), (right, section_y[busbar]), is_busbar=not is_star_point)
        for section in yard.busbars or [yard.bus]:
            y = section_y[section] if yard.busbars else top
            self._add("labels", section=section, bus=yard.bus, x=left, y=y, star=is_star_point)

    def _draw_bays(self, yard: Yard, top: float, bottom: float) -> dict[int, float]:
        """Draw the bays of a yard, if it has any. Return the y of each of its sections."""
        section_y = dict(zip(yard.busbars, (top, bottom), strict=False))
        for bay, column in zip(yard.chains, self._layout.columns.get(yard, ()), strict=True):
            x = self._layout.left[yard] + column
            # Sections and breakers take turns down the bay.
            ys = np.linspace(top, bottom, 2 * len(bay.breakers) + 1).tolist()
            for k, breaker in enumerate(bay.breakers):
                path = [(x, y) for y in ys[2 * k : 2 * k + 3]]
                self._add_wired_breaker(breaker, bay.sections[k : k + 2], path, label="left")
            for section, y in zip(bay.sections, ys[::2], strict=True):
                section_y[section] = y
                tap_xs = [] if section in yard.busbars else [circuit.x for circuit in yard.circuits_at(section)]
                if tap_xs:
                    self._add_wire(section, (x, y), (max(tap_xs), y))
                if tap_xs or section in yard.busbars:
                    self._add("dots", section=section, x=x, y=y)
        return section_y

    def _draw_ring(self, yard: Yard, top: float) -> dict[int, float]:
        """Draw a ring, clockwise from its top left. Return the y of each of its sections."""
        (ring,) = yard.chains
        left = self._layout.left[yard]
        right = left + self._layout.width[yard]
        count = len(ring.breakers)
        upper_count = (count + 1) // 2
        places = [
            (left + column, top if k < upper_count else top + RING_HEIGHT)
            for k, column in enumerate(self._layout.columns[yard])
        ]
        for k, breaker in enumerate(ring.breakers):
            sections = ring.sections[k : k + 2]
            start_x, start_y = places[k]
            end_x, end_y = places[(k + 1) % count]
            if start_y == end_y:
                path = [(start_x, start_y), (max(start_x, end_x) - COLUMN_PITCH / 2, start_y), (end_x, end_y)]
                self._add_wired_breaker(breaker, sections, path, label="inside" if k < upper_count else "above")
            else:
                x = right if k < upper_count else left
                self._add_wire(sections[0], (start_x, start_y), (x, start_y))
                self._add_wire(sections[1], (end_x, end_y), (x, end_y))
                path = [(x, start_y), (x, top + RING_HEIGHT / 2), (x, end_y)]
                self._add_wired_breaker(breaker, sections, path, label="right")
        return {section: y for section, (_, y) in zip(ring.sections, places, strict=False)}

    def _draw_circuit(self, circuit: Circuit, start_y: float, edge_y: float) -> None:
        """Draw a circuit from its section at `start_y`, with its breakers beyond the yard's edge at `edge_y`."""
        x = circuit.x
        side = circuit.side
        sections, breakers = circuit.chain
        for k, breaker in enumerate(breakers):
            y = edge_y + side * BREAKER_PITCH * (k + 0.9)
            self._add_wire(sections[k], (x, start_y), (x, y))
            label = "" if breaker in self._grid.yards.bay_of_breaker else "right"
            self._add("breakers", switch=breaker, x=x, y=y, label=label)
            start_y = y
        symbol_y = edge_y + side * self._length(circuit)
        is_linked = circuit.far_half is not None
        # Of a link's two halves, the one that is drawn first carries its symbol.
        has_symbol = circuit.far_half not in self._end_y and not (is_linked and side == UP)
        end_y = symbol_y
        if has_symbol and (is_linked or circuit.breaker is not None):
            end_y += side * TRACK_PITCH
        self._end_y[circuit] = end_y
        self._add_wire(sections[-1], (x, start_y), (x, end_y))
        if circuit.breaker is not None and has_symbol:
            self._add("breakers", switch=circuit.breaker, x=x, y=end_y, label="right")
        elif circuit.terminal is not None:
            self._add(
                "feeders",
                terminal=circuit.terminal,
                section=sections[-1],
                x=x,
                y=symbol_y,
                side=side,
                symbol=has_symbol,
                linked=is_linked,
            )

    def _add_wired_breaker(self, breaker: int, sections: Sequence[int], path: Sequence[XY], label: str) -> None:
        """Add a breaker at the middle of three points, with a wire to each of the other two."""
        start, (x, y), end = path
        self._add_wire(sections[0], start, (x, y))
        self._add_wire(sections[1], (x, y), end)
        self._add("breakers", switch=breaker, x=x, y=y, label=label)

    def _add_wire(self, section: int, *points: XY, is_busbar: bool = False) -> None:
        self._add("wires", section=section, points=points, bar=is_busbar)

    def _add(self, part: str, **fields: Any) -> None:
        self._parts[part].append(fields)


def _assign_tracks(links: list[tuple[Circuit, Circuit]]) -> dict[Circuit, int]:
    """Return the track in the channel, counted from the top, for the near half of each link that is not vertical.

    Of links that run the same way, the one that starts farthest along takes the top track, and so none cross.
    """

    def order(link: tuple[Circuit, Circuit]) -> float:
        near, far = link
        return near.x if far.x < near.x else -near.x

    track_of: dict[Circuit, int] = {}
    runs: list[tuple[float, float, int]] = []
    for near, far in sorted(links, key=order):
        left, right = sorted((near.x, far.x))
        if right > left + 0.5:
            tracks_in_the_way = (
                track
                for other_left, other_right, track in runs
                if other_left < right + TRACK_PITCH and left < other_right + TRACK_PITCH
            )
            track_of[near] = max(tracks_in_the_way, default=-1) + 1
            runs.append((left, right, track_of[near]))
    return track_of

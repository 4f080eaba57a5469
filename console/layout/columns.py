"""Arranges a substation's yards in rows, and gives each circuit its column and side. Lengths are in pixels.

The rows run from the highest voltage down along the transformers. Lines leave upwards where there is room, and
equipment hangs below.
"""

from __future__ import annotations

import numpy as np

from ...grid.model import Grid
from .yards import Circuit, Yard

UP = -1
DOWN = 1
COLUMN_PITCH = 114
# The room for a yard's label, on its left.
LABEL_WIDTH = 132
# From a bay, or from the end of a busbar, to the first circuit.
TAP_OFFSET = 24
# How far a ring reaches past its outermost circuits.
RING_OVERHANG = 54.0
# Between the wires of two links.
TRACK_PITCH = 12
# A single busbar sends this many circuits upwards before it shares its lines between the two sides.
MIN_UPWARD_CIRCUITS = 6
# In the choice of a ring's rotation, the cost of a line below or equipment above. A link that must cross costs 1.
UNUSUAL_SIDE_COST = 0.01


class Columns:
    """Works out the horizontal layout of a substation, and sets `side` and `x` of every circuit.

    `rows` has the yards from the top down. Each yard has its `left` and its `width`, and `columns` has the x of its
    bays or ring sections, counted from its left.
    """

    def __init__(self, grid: Grid, yards: list[Yard]) -> None:
        self._grid = grid
        self.yard_of = {circuit: yard for yard in yards for circuit in yard.circuits}
        self.left: dict[Yard, float] = {}
        self.width: dict[Yard, float] = {}
        self.columns: dict[Yard, list[float]] = {}
        self._row_of: dict[Yard, int] = {}
        self._children: dict[Yard, list[Yard]] = {yard: [] for yard in yards}
        # The width that a yard needs together with the yards below it.
        self._subtree_width: dict[Yard, float] = {}
        for root in sorted(yards, key=self._root_priority):
            if root not in self._row_of:
                self._assign_rows(root)
        row_count = max(self._row_of.values()) + 1
        self.rows = [[yard for yard in self._row_of if self._row_of[yard] == row] for row in range(row_count)]
        for row in reversed(self.rows):
            for yard in row:
                self._arrange(yard)
        for row in self.rows:
            self._align_row(row)

    def _root_priority(self, yard: Yard) -> tuple[bool, float, bool]:
        """Return a sort key that puts real buses first, then high voltages, and then yards that have lines."""
        has_lines = any(self._is_line(circuit) for circuit in yard.circuits)
        return self._grid.internal[yard.bus], -np.nan_to_num(self._grid.base_kv[yard.bus]), not has_lines

    def _is_line(self, circuit: Circuit) -> bool:
        """Return whether the circuit is a branch to another station."""
        return circuit.far_half is None and circuit.terminal is not None and circuit.terminal < len(self._grid.ends)

    def _assign_rows(self, root: Yard) -> None:
        """Give a row to each yard that the root leads to, breadth first, so that no link spans more than one row."""
        self._row_of[root] = 0
        queue = [root]
        for yard in queue:
            linked_yards = [self.yard_of[circuit.far_half] for circuit in yard.circuits if circuit.far_half]
            for linked in linked_yards:
                if linked not in self._row_of:
                    self._row_of[linked] = self._row_of[yard] + 1
                    self._children[yard].append(linked)
                    queue.append(linked)

    def _arrange(self, yard: Yard) -> None:
        """Give each circuit its side, and its x from the yard's left end. The yards below are arranged already."""
        for circuit in yard.circuits:
            if circuit.far_half:
                circuit.side = UP if self._row_of[self.yard_of[circuit.far_half]] < self._row_of[yard] else DOWN
        arrangers = {"single": self._arrange_single, "double": self._arrange_double, "ring": self._arrange_ring}
        self.width[yard] = arrangers[yard.kind](yard)
        children_width = sum(self._subtree_width[child] for child in self._children[yard])
        self._subtree_width[yard] = max(self._width_with_label(yard), children_width)

    def _width_with_label(self, yard: Yard) -> float:
        return self.width[yard] + LABEL_WIDTH + 2 * TAP_OFFSET

    def _arrange_single(self, yard: Yard) -> float:
        """Arrange a single busbar, and return its width. The links to the yards below come first."""
        self._choose_single_sides(yard)
        children = self._children[yard]
        child_index = {
            circuit: children.index(self.yard_of[circuit.far_half])
            for circuit in yard.circuits
            if circuit.far_half and self.yard_of[circuit.far_half] in children
        }

        def order(circuit: Circuit) -> tuple[bool, int]:
            return circuit.far_half is None, child_index.get(circuit, len(children))

        next_x = {UP: float(TAP_OFFSET), DOWN: float(TAP_OFFSET)}
        free_from_x = 0.0
        last_child = -1
        for circuit in sorted(yard.circuits, key=order):
            if child_index.get(circuit, last_child) != last_child:
                # Leave room below for the yard that the links before this one lead to.
                last_child = child_index[circuit]
                next_x[DOWN] = max(next_x[DOWN], free_from_x)
                free_from_x = next_x[DOWN] + self._subtree_width[children[last_child]]
            circuit.x = next_x[circuit.side]
            next_x[circuit.side] += COLUMN_PITCH
        return max(max(next_x.values()) - COLUMN_PITCH, TAP_OFFSET) + TAP_OFFSET

    def _choose_single_sides(self, yard: Yard) -> None:
        """Send equipment down, and send lines up until that side is the fuller one."""
        for circuit in yard.circuits:
            if not circuit.side and not self._is_line(circuit):
                circuit.side = DOWN
        half = (len(yard.circuits) + 1) // 2
        for circuit in yard.circuits:
            if not circuit.side:
                sides = [other.side for other in yard.circuits]
                circuit.side = UP if sides.count(UP) < max(sides.count(DOWN), half, MIN_UPWARD_CIRCUITS) else DOWN

    def _arrange_double(self, yard: Yard) -> float:
        """Arrange the bays of a double busbar and then the circuits on the busbars themselves. Return its width."""
        x = 0.0
        self.columns[yard] = []
        for bay in yard.chains:
            x = x + COLUMN_PITCH - TAP_OFFSET
            self.columns[yard].append(x)
            circuits = [circuit for section in bay.sections[1:-1] for circuit in yard.circuits_at(section)]
            x = self._arrange_bay(circuits, x + TAP_OFFSET)
        on_busbars = [circuit for section in yard.busbars for circuit in yard.circuits_at(section)]
        if on_busbars:
            x = self._arrange_bay(on_busbars, x + COLUMN_PITCH)
        return x + TAP_OFFSET

    def _arrange_bay(self, circuits: list[Circuit], x: float) -> float:
        """Place circuits, given from the top down, in columns from `x` on. Return the x of the last column.

        A circuit that leaves upwards shares its column with one that leaves downwards from further down.
        """
        for k, circuit in enumerate(circuits):
            if circuit.side:
                continue
            if len(circuits) == 1:
                circuit.side = UP if self._is_line(circuit) else DOWN
            else:
                circuit.side = UP if 2 * k < len(circuits) - 1 else DOWN
        if all(circuit.side == DOWN for circuit in circuits):
            circuits = circuits[::-1]  # so that their taps do not cross
        for k, circuit in enumerate(circuits):
            if k > 0 and (circuits[k - 1].side, circuit.side) != (UP, DOWN):
                x += COLUMN_PITCH
            circuit.x = x
        return x

    def _arrange_ring(self, yard: Yard) -> float:
        """Arrange a ring, and return its width. It is rotated so that few circuits cross it to reach their side."""
        (ring,) = yard.chains
        upper_count = (len(ring.breakers) + 1) // 2
        rotation = min(range(len(ring.breakers)), key=lambda steps: self._rotation_cost(yard, steps))
        is_crossed = self._rotation_cost(yard, rotation) >= 1
        ring.sections[:] = [*ring.sections[rotation:-1], *ring.sections[: rotation + 1]]
        ring.breakers[:] = [*ring.breakers[rotation:], *ring.breakers[:rotation]]
        x = RING_OVERHANG
        width = 0.0
        section_x = {}
        for side, sections in ((UP, ring.sections[:upper_count]), (DOWN, ring.sections[upper_count:-1][::-1])):
            if not is_crossed:  # the two sides can share their columns
                x = RING_OVERHANG
            for section in sections:
                section_x[section] = x
                circuits = yard.circuits_at(section)
                for k, circuit in enumerate(circuits):
                    circuit.side = circuit.side or side
                    circuit.x = x + k * COLUMN_PITCH
                x += COLUMN_PITCH * max(len(circuits), 1)
            width = max(width, x - COLUMN_PITCH + RING_OVERHANG)
        self.columns[yard] = [section_x[section] for section in ring.sections[:-1]]
        return width

    def _rotation_cost(self, yard: Yard, rotation: int) -> float:
        """Return how badly the circuits of a ring lie if its upper side starts at the section `rotation`."""
        (ring,) = yard.chains
        count = len(ring.breakers)
        costs = []
        for k in range(count):
            side = UP if (k - rotation) % count < (count + 1) // 2 else DOWN
            for circuit in yard.circuits_at(ring.sections[k]):
                cost = 1.0 if circuit.side == -side else 0.0
                if self._is_line(circuit) == (side == DOWN):
                    cost += UNUSUAL_SIDE_COST
                costs.append(cost)
        return sum(costs)

    def _align_row(self, row: list[Yard]) -> None:
        """Put each yard of a row under its first link if it can be, and so that no two links share a vertical."""
        row_number = self._row_of[row[0]]
        links_from_above = [
            circuit
            for yard in self.left
            if self._row_of[yard] == row_number - 1
            for circuit in yard.circuits
            if circuit.far_half and circuit.side == DOWN
        ]
        free_from_x = float(LABEL_WIDTH)
        for yard in sorted(row, key=_leftmost_link_x):
            links = _upward_links(yard)
            left = free_from_x
            if links:
                near, far = links[0]
                left = max(far.x - near.x, free_from_x)
            while any(
                abs(left + near.x - other.x) < TRACK_PITCH
                for near, far in links
                for other in links_from_above
                if other is not far
            ):
                left += TRACK_PITCH
            for circuit in yard.circuits:
                circuit.x += left
            self.left[yard] = left
            free_from_x = left + (self._subtree_width[yard] if row_number == 0 else self._width_with_label(yard))


def _upward_links(yard: Yard) -> list[tuple[Circuit, Circuit]]:
    """Return the near and the far half of each link to the row above."""
    return [(circuit, circuit.far_half) for circuit in yard.circuits if circuit.far_half and circuit.side == UP]


def _leftmost_link_x(yard: Yard) -> float:
    return min((far.x for _, far in _upward_links(yard)), default=0.0)

"""Sorts a substation's sections and breakers into the arrangements that operators know.

A yard is a single busbar, two busbars with bays between them, or a ring. A section that fits none of these is a small
busbar of its own, and what joins two yards is a link. So any node-breaker graph can be drawn, with each breaker once.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from ...grid.model import Grid


class Chain(NamedTuple):
    """Sections in series. Breaker k lies between sections k and k + 1."""

    sections: list[int]
    breakers: list[int]


@dataclass(eq=False)
class Circuit:
    """What leaves a yard: a `chain` that leads to a `terminal`, to the `breaker` of a link, or to nothing.

    If it is one half of a link, `far_half` is the other. `side` is -1 for up, 1 for down, and 0 until it is chosen.
    """

    chain: Chain
    terminal: int | None = None
    breaker: int | None = None
    far_half: Circuit | None = None
    side: int = 0
    x: float = 0.0


@dataclass(eq=False)
class Yard:
    """One arrangement of busbars and breakers, with the circuits that leave it.

    A ring has one chain, which ends where it starts. The chains of a double busbar are its bays.
    """

    kind: Literal["single", "double", "ring"]
    bus: int
    busbars: list[int]
    chains: list[Chain] = field(default_factory=list)
    circuits: list[Circuit] = field(default_factory=list)

    @property
    def sections(self) -> list[int]:
        return list(dict.fromkeys([*self.busbars, *(section for chain in self.chains for section in chain.sections)]))

    def circuits_at(self, section: int) -> list[Circuit]:
        return [circuit for circuit in self.circuits if circuit.chain.sections[0] == section]


def find_yards(grid: Grid, buses: Sequence[int]) -> list[Yard]:
    """Return the yards of the substation that has these buses."""
    return _YardFinder(grid, buses).find()


class _YardFinder:
    """Takes the node-breaker graph of one substation apart into circuits, yards and links."""

    def __init__(self, grid: Grid, buses: Sequence[int]) -> None:
        self._grid = grid
        self._buses = buses
        graph = grid.yards
        is_inside = np.isin(graph.section_bus, buses)
        self._busbars = {*buses, *graph.busbars.values()}
        # For each section, the section of the same bus that lies beyond each of its breakers.
        self._neighbours: dict[int, dict[int, int]] = {section: {} for section in np.flatnonzero(is_inside).tolist()}
        self._circuits: dict[int, list[Circuit]] = defaultdict(list)
        for terminal in np.flatnonzero(is_inside[graph.terminal_section]).tolist():
            section = int(graph.terminal_section[terminal])
            self._circuits[section].append(Circuit(Chain([section], []), terminal))
        for breaker in np.flatnonzero(is_inside[graph.from_section] | is_inside[graph.to_section]).tolist():
            near = int(graph.from_section[breaker])
            far = int(graph.to_section[breaker])
            if near != far and is_inside[near] and is_inside[far] and graph.section_bus[near] == graph.section_bus[far]:
                self._neighbours[near][breaker] = far
                self._neighbours[far][breaker] = near
            else:
                self._add_link(breaker, [section for section in (near, far) if is_inside[section]])

    def find(self) -> list[Yard]:
        self._fold_spurs_into_circuits()
        yards = [yard for bus in self._buses for yard in self._yards_of_bus(bus)]
        drawn_breakers = {breaker for yard in yards for chain in yard.chains for breaker in chain.breakers}
        for section, neighbours in self._neighbours.items():
            for breaker in sorted(neighbours.keys() - drawn_breakers):
                drawn_breakers.add(breaker)
                self._add_link(breaker, [section, neighbours[breaker]])
        for yard in yards:
            yard.circuits = [circuit for section in yard.sections for circuit in self._circuits[section]]
        self._link_internal_branches(yards)
        return yards

    def _add_link(self, breaker: int, sections: list[int]) -> None:
        """Add a circuit to the breaker from each of its sections. If it leads out of the station, there is only one."""
        halves = [Circuit(Chain([section], []), breaker=breaker) for section in sections]
        for half in halves:
            half.far_half = next((other for other in halves if other is not half), None)
            self._circuits[half.chain.sections[0]].append(half)

    def _link_internal_branches(self, yards: list[Yard]) -> None:
        """Make a link of each branch that has both its ends in this substation."""
        branch_count = len(self._grid.branches)
        end_count = 2 * branch_count
        circuit_of_end = {
            circuit.terminal: circuit
            for yard in yards
            for circuit in yard.circuits
            if circuit.terminal is not None and circuit.terminal < end_count
        }
        for end, circuit in circuit_of_end.items():
            circuit.far_half = circuit_of_end.get((end + branch_count) % end_count)

    def _fold_spurs_into_circuits(self) -> None:
        """Make each section that hangs on one breaker, with at most one thing beyond it, part of a circuit."""
        to_visit = sorted(self._neighbours, reverse=True)
        while to_visit:
            section = to_visit.pop()
            hangs_on_one_breaker = len(self._neighbours.get(section, ())) == 1
            if section in self._busbars or not hangs_on_one_breaker or len(self._circuits[section]) > 1:
                continue
            ((breaker, inner),) = self._neighbours.pop(section).items()
            del self._neighbours[inner][breaker]
            (circuit,) = self._circuits.pop(section) or [Circuit(Chain([section], []))]
            circuit.chain = Chain([inner, *circuit.chain.sections], [breaker, *circuit.chain.breakers])
            self._circuits[inner].append(circuit)
            to_visit.append(inner)

    def _yards_of_bus(self, bus: int) -> list[Yard]:
        """Return the bus's ring or double busbars, and then a single busbar for each section that is left."""
        sections = [section for section in self._neighbours if self._grid.yards.section_bus[section] == bus]
        busbars = [section for section in sections if section in self._busbars]
        yards = []
        if len(self._neighbours[bus]) == 2 and len(busbars) == 1:
            ring = self._follow_chain(bus, min(self._neighbours[bus]), stops=())
            if ring.sections[-1] == bus:
                yards.append(Yard("ring", bus, busbars=[], chains=[ring]))
        while len(busbars) > 1:
            upper = busbars.pop(0)
            chains = [self._follow_chain(upper, breaker, self._busbars) for breaker in sorted(self._neighbours[upper])]
            far_ends = [chain.sections[-1] for chain in chains]
            lower = max(busbars, key=far_ends.count)
            bays = [chain for chain in chains if chain.sections[-1] == lower]
            if bays:
                busbars.remove(lower)
                yards.append(Yard("double", bus, busbars=[upper, lower], chains=bays))
        placed = {section for yard in yards for section in yard.sections}
        return yards + [Yard("single", bus, busbars=[section]) for section in sections if section not in placed]

    def _follow_chain(self, start: int, breaker: int, stops: Collection[int]) -> Chain:
        """Return the chain that leaves `start` by this breaker, and goes on through sections of two breakers each."""
        section = self._neighbours[start][breaker]
        chain = Chain([start, section], [breaker])
        while section != start and section not in stops and len(self._neighbours[section]) == 2:
            (breaker,) = self._neighbours[section].keys() - {breaker}
            section = self._neighbours[section][breaker]
            chain.breakers.append(breaker)
            chain.sections.append(section)
        return chain

"""Sections and breakers: those that the case states, and those that each bus's layout adds."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .arrays import Ints, bools, ints
from .errors import FieldPath, Origin, unknown
from .names import Names
from .records.network import Network


class Terminal(NamedTuple):
    """One AC connection of a piece of equipment."""

    name: str
    bus: int
    section: str | None
    in_service: bool
    path: FieldPath


class Switchyards:
    """The node-breaker detail of every bus. Section k is the main bar of bus k; further sections follow.

    A terminal that names no section is placed, in the order of the case, by the layout of its bus:

    - single bus: one breaker from the bar to each terminal;
    - ring: a closed chain of as many breakers as terminals, with the main section at the first;
    - breaker-and-a-half: two bars, with three breakers for each pair of terminals and two for an odd one.

    Equipment that is out of service hangs on an open breaker of its own, so that it never opens a ring. An internal
    bus has no breakers.
    """

    def __init__(self, network: Network, buses: Names, terminals: Sequence[Terminal], origin: Origin) -> None:
        stated = Names.of(
            "section", [*buses, *(s.id for s in network.sections)], origin, lambda k: ("sections", k - len(buses))
        )
        self._buses, self.stated_sections = buses, stated
        self._bus = [*range(len(buses)), *buses.resolve(network.sections, "sections", "bus", origin).tolist()]
        self.busbars = {s.id: stated.position[s.id] for s in network.sections if s.busbar}
        ends = [stated.resolve(network.breakers, "breakers", end, origin) for end in ("from_section", "to_section")]
        self._breakers = [(b.id, int(i), int(j), b.closed) for b, i, j in zip(network.breakers, *ends, strict=True)]
        self.bay_of_breaker: dict[int, int] = {}
        self.terminal_section: Ints = np.zeros(len(terminals), np.int64)

        unplaced: dict[int, list[int]] = defaultdict(list)
        for t, terminal in enumerate(terminals):
            section = terminal.bus if terminal.section is None else stated.position.get(terminal.section, -1)
            if section < 0 or self._bus[section] != terminal.bus:
                own = (name for name, bus in zip(stated, self._bus, strict=False) if bus == terminal.bus)
                what = f"section of bus {buses[terminal.bus]}"
                raise origin.error(terminal.path, unknown(what, terminal.section or "", own))
            layout = network.buses[terminal.bus].layout or network.layout
            if network.buses[terminal.bus].internal or (terminal.in_service and terminal.section is not None):
                self.terminal_section[t] = section
            elif terminal.in_service and layout != "single-bus":
                unplaced[terminal.bus].append(t)
            else:
                self._bay(t, terminal, section)
        for bus, members in unplaced.items():
            if len(members) == 1:
                self._bay(members[0], terminals[members[0]], bus)
            elif (network.buses[bus].layout or network.layout) == "ring":
                self._ring(bus, members)
            else:
                self._breaker_and_a_half(bus, members)

        self.section_bus = ints(self._bus)
        added = {b[0] for b in self._breakers[len(network.breakers) :]}
        for k, breaker in enumerate(network.breakers):
            if breaker.id in added:
                cause = f"the layout of a bus adds a breaker {breaker.id!r} too; give this one another id"
                raise origin.error(("breakers", k, "id"), cause)
        self.breakers = Names.of("breaker", (b[0] for b in self._breakers), origin, lambda k: ("breakers", k))
        self.from_section = ints(b[1] for b in self._breakers)
        self.to_section = ints(b[2] for b in self._breakers)
        self.closed = bools(b[3] for b in self._breakers)

    def around(self, terminal: int) -> list[int]:
        """The breakers that isolate a terminal when all of them are open."""
        return self.on_section(int(self.terminal_section[terminal]))

    def on_section(self, section: int) -> list[int]:
        return [int(k) for k in np.flatnonzero((self.from_section == section) | (self.to_section == section))]

    def _section(self, bus: int) -> int:
        self._bus.append(bus)
        return len(self._bus) - 1

    def _bay(self, t: int, terminal: Terminal, bar: int) -> None:
        section = self.terminal_section[t] = self._section(terminal.bus)
        self.bay_of_breaker[len(self._breakers)] = t
        self._breakers.append((terminal.name, bar, section, terminal.in_service))

    def _ring(self, bus: int, members: list[int]) -> None:
        sections = [bus, *(self._section(bus) for _ in members[1:])]
        self.terminal_section[members] = sections
        self._chain(f"{self._buses[bus]}:ring", [*sections, bus])

    def _breaker_and_a_half(self, bus: int, members: list[int]) -> None:
        second_bar = self.busbars[f"{self._buses[bus]}:bar2"] = self._section(bus)
        for k in range(0, len(members), 2):
            sections = [self._section(bus) for _ in members[k : k + 2]]
            self.terminal_section[members[k : k + 2]] = sections
            self._chain(f"{self._buses[bus]}:bay{k // 2 + 1}.", [bus, *sections, second_bar])

    def _chain(self, prefix: str, sections: list[int]) -> None:
        for k in range(1, len(sections)):
            self._breakers.append((f"{prefix}{k}", sections[k - 1], sections[k], True))

"""Sections and breakers: those that the case states, and those that each bus's layout adds."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .arrays import Ints, bools, ints
from .errors import FieldPath, Origin, unknown_name_message
from .names import Names
from .records.network import Network


class Terminal(NamedTuple):
    """One AC connection of a piece of equipment. `path` is where it stands in the case file."""

    name: str
    bus: int
    section: str | None
    in_service: bool
    path: FieldPath


class Switchyards:
    """The node-breaker detail of every bus. A section is a conductor between breakers.

    A terminal that names no section is placed, in the order of the case, by the layout of its bus:

    - single bus: one breaker from the bar to each terminal;
    - ring: a closed chain of as many breakers as terminals, with the main section at the first;
    - breaker-and-a-half: two bars, with three breakers for each pair of terminals and two for an odd one.

    Equipment that is out of service hangs on an open breaker of its own, so that it never opens a ring. An internal
    bus has no breakers.

    By section, where section k is the main bar of bus k, then come the case's sections, and then the layouts':
        section_bus: The bus that it is part of.
        stated_sections: The names of the main bars and of the case's sections. The others have none.

    By breaker, which are the case's and then the layouts':
        breakers: The names.
        from_section, to_section: The section on each side.
        closed: The position that the case states.

    Others:
        terminal_section: By terminal of the grid, the section that it is connected to.
        busbars: The section of each busbar other than a main bar, by name.
        bay_of_breaker: The terminal of each breaker that a layout adds for one terminal alone, by breaker.
    """

    def __init__(self, network: Network, buses: Names, terminals: Sequence[Terminal], origin: Origin) -> None:
        self._buses = buses
        section_names = [*buses, *(section.id for section in network.sections)]
        stated = Names.of("section", section_names, origin, lambda k: ("sections", k - len(buses)))
        self.stated_sections = stated
        self._section_bus = [*range(len(buses)), *buses.resolve(network.sections, "sections", "bus", origin).tolist()]
        self.busbars = {section.id: stated.position[section.id] for section in network.sections if section.busbar}
        from_sections = stated.resolve(network.breakers, "breakers", "from_section", origin)
        to_sections = stated.resolve(network.breakers, "breakers", "to_section", origin)
        # Each row holds a breaker's name, its from section, its to section, and whether it is closed.
        self._breaker_rows = [
            (breaker.id, int(from_section), int(to_section), breaker.closed)
            for breaker, from_section, to_section in zip(network.breakers, from_sections, to_sections, strict=True)
        ]
        self.bay_of_breaker: dict[int, int] = {}
        self.terminal_section: Ints = np.zeros(len(terminals), np.int64)
        self._place_terminals(network, terminals, origin)

        self.section_bus = ints(self._section_bus)
        names = [name for name, _, _, _ in self._breaker_rows]
        added_by_layouts = set(names[len(network.breakers) :])
        for k, breaker in enumerate(network.breakers):
            if breaker.id in added_by_layouts:
                cause = f"the layout of a bus adds a breaker {breaker.id!r} too; give this one another id"
                raise origin.error(("breakers", k, "id"), cause)
        self.breakers = Names.of("breaker", names, origin, lambda k: ("breakers", k))
        self.from_section = ints(from_section for _, from_section, _, _ in self._breaker_rows)
        self.to_section = ints(to_section for _, _, to_section, _ in self._breaker_rows)
        self.closed = bools(closed for _, _, _, closed in self._breaker_rows)

    def isolating_breakers(self, terminal: int) -> list[int]:
        """Return the breakers that isolate a terminal when all of them are open."""
        return self.breakers_on_section(int(self.terminal_section[terminal]))

    def breakers_on_section(self, section: int) -> list[int]:
        """Return the breakers that have one side on a section."""
        return [int(k) for k in np.flatnonzero((self.from_section == section) | (self.to_section == section))]

    def _place_terminals(self, network: Network, terminals: Sequence[Terminal], origin: Origin) -> None:
        """Give every terminal a section, adding the sections and breakers that the layouts need."""
        # A ring or a breaker-and-a-half yard is built once all of its terminals are known.
        waiting_by_bus: dict[int, list[int]] = defaultdict(list)
        for index, terminal in enumerate(terminals):
            section = terminal.bus if terminal.section is None else self._named_section(terminal, origin)
            record = network.buses[terminal.bus]
            if record.internal or (terminal.in_service and terminal.section is not None):
                self.terminal_section[index] = section
            elif terminal.in_service and (record.layout or network.layout) != "single-bus":
                waiting_by_bus[terminal.bus].append(index)
            else:
                self._add_bay(index, terminal, bar=section)
        for bus, waiting in waiting_by_bus.items():
            if len(waiting) == 1:
                self._add_bay(waiting[0], terminals[waiting[0]], bar=bus)
            elif (network.buses[bus].layout or network.layout) == "ring":
                self._add_ring(bus, waiting)
            else:
                self._add_breaker_and_a_half(bus, waiting)

    def _named_section(self, terminal: Terminal, origin: Origin) -> int:
        """Return the section that a terminal names, which must be one of its own bus."""
        name = terminal.section or ""
        section = self.stated_sections.position.get(name)
        if section is None or self._section_bus[section] != terminal.bus:
            stated = zip(self.stated_sections, self._section_bus, strict=False)
            choices = (choice for choice, bus in stated if bus == terminal.bus)
            raise origin.error(
                terminal.path, unknown_name_message(f"section of bus {self._buses[terminal.bus]}", name, choices)
            )
        return section

    def _add_section(self, bus: int) -> int:
        self._section_bus.append(bus)
        return len(self._section_bus) - 1

    def _add_bay(self, index: int, terminal: Terminal, bar: int) -> None:
        """Connect a terminal to a bar through one breaker, which takes the terminal's name."""
        section = self._add_section(terminal.bus)
        self.terminal_section[index] = section
        self.bay_of_breaker[len(self._breaker_rows)] = index
        self._breaker_rows.append((terminal.name, bar, section, terminal.in_service))

    def _add_ring(self, bus: int, terminals: list[int]) -> None:
        sections = [bus, *(self._add_section(bus) for _ in terminals[1:])]
        self.terminal_section[terminals] = sections
        self._add_chain(f"{self._buses[bus]}:ring", [*sections, bus])

    def _add_breaker_and_a_half(self, bus: int, terminals: list[int]) -> None:
        second_bar = self._add_section(bus)
        self.busbars[f"{self._buses[bus]}:bar2"] = second_bar
        for bay, first in enumerate(range(0, len(terminals), 2), 1):
            pair = terminals[first : first + 2]
            sections = [self._add_section(bus) for _ in pair]
            self.terminal_section[pair] = sections
            self._add_chain(f"{self._buses[bus]}:bay{bay}.", [bus, *sections, second_bar])

    def _add_chain(self, prefix: str, sections: list[int]) -> None:
        """Join each section to the next by a closed breaker. The breakers are numbered from 1 after `prefix`."""
        for number, (from_section, to_section) in enumerate(pairwise(sections), 1):
            self._breaker_rows.append((f"{prefix}{number}", from_section, to_section, True))

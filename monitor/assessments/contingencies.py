"""What can be lost: the contingencies that the case lists, and every single element."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ...emulator.actions import Fault
from ...grid.arrays import components
from ...grid.errors import InputError, located
from ...grid.model import Grid
from ...grid.records.security import Contingency
from ...grid.topology import Topology

Kind = Literal["branch", "generator", "injection", "converter", "pole", "bipole", "listed"]


@dataclass(frozen=True)
class Outage:
    """The `terminals` are taken out and the `switches` opened, `clearing_s` after the `fault` if there is one."""

    name: str
    kind: Kind
    terminals: tuple[int, ...] = ()
    switches: tuple[int, ...] = ()
    fault: Fault | None = None
    clearing_s: float = 0.0

    def breakers(self, grid: Grid) -> tuple[int, ...]:
        """All that must open to do it in the plant."""
        return (*self.switches, *(k for terminal in self.terminals for k in grid.yards.around(terminal)))


def listed(grid: Grid) -> list[Outage]:
    """With every name checked."""
    outages, names = [], set[str]()
    for k, contingency in enumerate(grid.network.security.contingencies):
        if contingency.id in names:
            raise grid.origin.error(
                ("security", "contingencies", k, "id"), f"there is already a contingency {contingency.id!r}"
            )
        names.add(contingency.id)
        outages.append(_resolved(grid, contingency, k))
    return outages


def every_element(topology: Topology) -> list[Outage]:
    """Each that is in service. The windings of a transformer go together, and so do the ends of a VSC link."""
    grid, connected = topology.grid, topology.connected
    count, outages = len(grid.branches), []
    for first, *others in _joined_branches(grid):
        ends = tuple(b + side for b in (first, *others) for side in (0, count))
        if any(connected[end] and not grid.internal[grid.end_bus[end]] for end in ends):
            outages.append(Outage(_branch_name(grid, ends), "branch", ends))
    for k, name in enumerate(grid.generators.names, grid.generators.terminals.start):
        outages += [Outage(f"generator {name}", "generator", (k,))] * bool(connected[k])
    first = grid.injections.terminals.start
    for k, (name, other) in enumerate(zip(grid.injections.names, grid.other_end.tolist(), strict=True)):
        if connected[first + k] and k <= other:
            outages.append(Outage(f"injection {name}", "injection", tuple({first + k: 0, first + other: 0})))
    return [*outages, *_direct_current(topology)]


def as_switched(topology: Topology, outages: Iterable[Outage]) -> Iterator[Outage]:
    """Where the breakers of an element do more than take it out, as in a ring that is already open, they count too."""
    grid, yards, node = topology.grid, topology.grid.yards, topology.terminal_node
    sections, section = len(yards.section_bus), yards.terminal_section
    breakers = np.bincount(np.r_[yards.from_section, yards.to_section], minlength=sections)[section]
    alone = np.bincount(section, minlength=sections)[section] == 1
    plain = ((breakers == 0) | ((breakers == 1) & alone)).tolist()
    for outage in outages:
        if not all(plain[terminal] for terminal in outage.terminals):
            closed = topology.closed[: len(yards.breakers)].copy()
            closed[[k for k in outage.breakers(grid) if k < len(closed)]] = False
            part = components(sections, yards.from_section[closed], yards.to_section[closed])[section]
            if len(set(np.delete(part, outage.terminals))) > len(set(np.delete(node, outage.terminals))):
                outage = replace(outage, switches=tuple(dict.fromkeys(outage.breakers(grid))))
        yield outage


def outer_ends(grid: Grid, outage: Outage) -> list[int]:
    """Those of its branches that are not at a star point."""
    return [end for end in outage.terminals if end < len(grid.ends) and not grid.internal[grid.end_bus[end]]]


def _branch_name(grid: Grid, ends: tuple[int, ...]) -> str:
    if len(ends) == 2 and not grid.internal[grid.end_bus[list(ends)]].any():
        return f"branch {grid.ends[ends[0]]}"
    buses = (grid.buses[grid.end_bus[end]] for end in ends if not grid.internal[grid.end_bus[end]])
    return f"branch {'-'.join(buses)}:{grid.circuit[ends[0]]}"


def _joined_branches(grid: Grid) -> list[list[int]]:
    count, inner = len(grid.branches), np.flatnonzero(grid.internal[grid.end_bus])
    label = components(count + len(grid.buses), inner % max(count, 1), count + grid.end_bus[inner])[:count]
    groups = defaultdict(list)
    for branch, group in enumerate(label.tolist()):
        groups[group].append(branch)
    return list(groups.values())


def _direct_current(topology: Topology) -> Iterator[Outage]:
    """A bipole is the poles that share an electrode line, or else the two that join the same AC buses."""
    grid, dc, running = topology.grid, topology.dc, np.flatnonzero(topology.running).tolist()

    def blocking(kind: Kind, members: list[int]) -> Outage:
        name = "+".join(dc.converters[k] for k in sorted(members) if kind == "converter" or dc.role[k] > 0)
        return Outage(f"{kind} {name}", kind, (), tuple(grid.deblocks.start + k for k in sorted(members)))

    poles, system = defaultdict(list), dc.systems(topology.running)
    for k in running:
        poles[dc.pole[k]].append(k)
    by_system, by_buses = defaultdict(list), defaultdict[frozenset[int], list[list[int]]](list)
    for members in poles.values():
        yield blocking("pole", members)
        by_system[system[dc.pole_node[members[0]]]].append(members)
        yield from (blocking("converter", [k]) for k in members if sum(dc.role[members] == dc.role[k]) > 1)
    for together in by_system.values():
        if len(together) > 1:
            yield blocking("bipole", [k for members in together for k in members])
        else:
            by_buses[frozenset(grid.converters.bus[together[0]].tolist())] += together
    yield from (blocking("bipole", pair[0] + pair[1]) for pair in by_buses.values() if len(pair) == 2)


def _resolved(grid: Grid, contingency: Contingency, k: int) -> Outage:
    stated, fault, place = contingency.fault, None, ("security", "contingencies", k)
    terminals, switches = list[int](), list[int]()

    def lose(what: str, name: str) -> None:
        if what == "branches":
            branch = grid.find_branch(name)
            members = (
                next(group for group in _joined_branches(grid) if branch in group) if grid.internal.any() else [branch]
            )
            terminals.extend(b + side for b in members for side in (0, len(grid.branches)))
        elif what == "buses":
            if not (found := grid.yards.on_section(grid.buses.find(name))):
                raise InputError(f"bus {name!r} has no breaker")
            switches.extend(found)
        elif what == "breakers":
            switches.append(grid.switches.find(name.removeprefix("status:")))
        elif what == "converters":
            switches.append(grid.deblocks.start + grid.dc.converters.find(name))
        else:
            equipment = getattr(grid, what)
            terminals.append(equipment.terminals.start + equipment.names.find(name))

    if stated:
        with located(grid.origin, *place, "fault"):
            fault = Fault.of(grid, stated)
            if stated.trip or (stated.trip is None and not contingency.lost):
                lose("branches" if stated.branch else "buses", stated.branch or stated.bus or "")
    for key, names in contingency.lost.items():
        with located(grid.origin, *place, key):
            for name in names:
                lose(key, name)
    clearing_s = (stated.for_s or grid.network.security.transient.clearing_s) if stated else 0.0
    return Outage(
        contingency.id, "listed", tuple(dict.fromkeys(terminals)), tuple(dict.fromkeys(switches)), fault, clearing_s
    )

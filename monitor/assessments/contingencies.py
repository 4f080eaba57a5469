"""Builds the outages to study: the contingencies that the case lists, and the loss of each single element."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ...emulator.actions import AcFault
from ...grid.arrays import components
from ...grid.errors import InputError, located
from ...grid.model import Grid
from ...grid.records.security import Contingency
from ...grid.topology import Topology

Kind = Literal["branch", "generator", "injection", "converter", "pole", "bipole", "listed"]


@dataclass(frozen=True)
class Outage:
    """A contingency, with its names resolved to indices.

    The `terminals` are taken out and the `switches` opened. If there is a `fault`, that happens `clearing_s` after it.
    """

    name: str
    kind: Kind
    terminals: tuple[int, ...] = ()
    switches: tuple[int, ...] = ()
    fault: AcFault | None = None
    clearing_s: float = 0.0

    def breakers(self, grid: Grid) -> tuple[int, ...]:
        """Return all the switches that must open to bring this outage about in the plant."""
        return (*self.switches, *(k for terminal in self.terminals for k in grid.yards.isolating_breakers(terminal)))


def case_contingencies(grid: Grid) -> list[Outage]:
    """Return the contingencies that the case lists. Raise an input error for any name that is wrong."""
    outages = []
    names = set[str]()
    for k, contingency in enumerate(grid.network.security.contingencies):
        if contingency.id in names:
            raise grid.origin.error(
                ("security", "contingencies", k, "id"), f"there is already a contingency {contingency.id!r}"
            )
        names.add(contingency.id)
        outages.append(_resolve(grid, contingency, k))
    return outages


def every_element(topology: Topology) -> list[Outage]:
    """Return an outage for each element in service.

    The windings of a transformer go out together, and so do the ends of a VSC link.
    """
    grid = topology.grid
    connected = topology.connected
    branch_count = len(grid.branches)
    outages = []
    for first, *others in _branch_groups(grid):
        ends = tuple(branch + side for branch in (first, *others) for side in (0, branch_count))
        if any(connected[end] and not grid.internal[grid.end_bus[end]] for end in ends):
            outages.append(Outage(_branch_name(grid, ends), "branch", ends))
    for k, name in enumerate(grid.generators.names, grid.generators.terminals.start):
        if connected[k]:
            outages.append(Outage(f"generator {name}", "generator", (k,)))
    first = grid.injections.terminals.start
    for k, (name, other) in enumerate(zip(grid.injections.names, grid.other_end.tolist(), strict=True)):
        if connected[first + k] and k <= other:
            terminals = (first + k,) if k == other else (first + k, first + other)
            outages.append(Outage(f"injection {name}", "injection", terminals))
    return [*outages, *_hvdc_outages(topology)]


def as_switched(topology: Topology, outages: Iterable[Outage]) -> Iterator[Outage]:
    """Yield the outages, each with its breakers if opening them does more than take the element out.

    That is so in a ring bus that is already open, for example.
    """
    grid = topology.grid
    yards = topology.grid.yards
    node = topology.terminal_node
    section_count = len(yards.section_bus)
    section = yards.terminal_section
    breaker_count = np.bincount(np.r_[yards.from_section, yards.to_section], minlength=section_count)[section]
    is_alone_on_section = np.bincount(section, minlength=section_count)[section] == 1
    is_simple = ((breaker_count == 0) | ((breaker_count == 1) & is_alone_on_section)).tolist()
    for outage in outages:
        if not all(is_simple[terminal] for terminal in outage.terminals):
            closed = topology.closed[: len(yards.breakers)].copy()
            closed[[k for k in outage.breakers(grid) if k < len(closed)]] = False
            node_after = components(section_count, yards.from_section[closed], yards.to_section[closed])[section]
            if len(set(np.delete(node_after, outage.terminals))) > len(set(np.delete(node, outage.terminals))):
                outage = replace(outage, switches=tuple(dict.fromkeys(outage.breakers(grid))))
        yield outage


def outer_ends(grid: Grid, outage: Outage) -> list[int]:
    """Return the branch ends of an outage that are not at the star point of a transformer."""
    return [end for end in outage.terminals if end < len(grid.ends) and not grid.internal[grid.end_bus[end]]]


def _branch_name(grid: Grid, ends: tuple[int, ...]) -> str:
    if len(ends) == 2 and not grid.internal[grid.end_bus[list(ends)]].any():
        return f"branch {grid.ends[ends[0]]}"
    buses = (grid.buses[grid.end_bus[end]] for end in ends if not grid.internal[grid.end_bus[end]])
    return f"branch {'-'.join(buses)}:{grid.circuit[ends[0]]}"


def _branch_groups(grid: Grid) -> list[list[int]]:
    """Group the branches that share a star point. Any other branch is a group of its own."""
    branch_count = len(grid.branches)
    star_ends = np.flatnonzero(grid.internal[grid.end_bus])
    label = components(
        branch_count + len(grid.buses), star_ends % max(branch_count, 1), branch_count + grid.end_bus[star_ends]
    )[:branch_count]
    groups = defaultdict(list)
    for branch, group in enumerate(label.tolist()):
        groups[group].append(branch)
    return list(groups.values())


def _hvdc_outages(topology: Topology) -> Iterator[Outage]:
    """Yield the outage of each running pole, of each converter that has a partner at its end, and of each bipole.

    A bipole is the poles that share an electrode line, or else the two that join the same AC buses.
    """
    grid = topology.grid
    dc = topology.dc
    running = np.flatnonzero(topology.running).tolist()

    def blocking(kind: Kind, members: list[int]) -> Outage:
        name = "+".join(dc.converters[k] for k in sorted(members) if kind == "converter" or dc.mode_sign[k] > 0)
        return Outage(f"{kind} {name}", kind, (), tuple(grid.deblock_switches.start + k for k in sorted(members)))

    poles = defaultdict(list)
    system = dc.systems(topology.running)
    for k in running:
        poles[dc.pole[k]].append(k)
    by_system = defaultdict(list)
    by_buses = defaultdict[frozenset[int], list[list[int]]](list)
    for members in poles.values():
        yield blocking("pole", members)
        by_system[system[dc.pole_node[members[0]]]].append(members)
        yield from (blocking("converter", [k]) for k in members if sum(dc.mode_sign[members] == dc.mode_sign[k]) > 1)
    for system_poles in by_system.values():
        if len(system_poles) > 1:
            yield blocking("bipole", [k for members in system_poles for k in members])
        else:
            by_buses[frozenset(grid.converters.bus[system_poles[0]].tolist())] += system_poles
    yield from (blocking("bipole", pair[0] + pair[1]) for pair in by_buses.values() if len(pair) == 2)


def _resolve(grid: Grid, contingency: Contingency, index: int) -> Outage:
    """Turn the case's contingency at this index into an outage."""
    fault_record = contingency.fault
    fault = None
    key_path = ("security", "contingencies", index)
    terminals = list[int]()
    switches = list[int]()

    def add_lost_element(table: str, name: str) -> None:
        if table == "branches":
            branch = grid.find_branch(name)
            members = [branch]
            if grid.internal.any():
                members = next(group for group in _branch_groups(grid) if branch in group)
            terminals.extend(member + side for member in members for side in (0, len(grid.branches)))
        elif table == "buses":
            breakers = grid.yards.breakers_on_section(grid.buses.find(name))
            if not breakers:
                raise InputError(f"bus {name!r} has no breaker")
            switches.extend(breakers)
        elif table == "breakers":
            switches.append(grid.switches.find(name.removeprefix("status:")))
        elif table == "converters":
            switches.append(grid.deblock_switches.start + grid.dc.converters.find(name))
        else:
            equipment = getattr(grid, table)
            terminals.append(equipment.terminals.start + equipment.names.find(name))

    if fault_record:
        with located(grid.origin, *key_path, "fault"):
            fault = AcFault.of(grid, fault_record)
            if fault_record.trip or (fault_record.trip is None and not contingency.lost):
                add_lost_element(
                    "branches" if fault_record.branch else "buses", fault_record.branch or fault_record.bus or ""
                )
    for key, names in contingency.lost.items():
        with located(grid.origin, *key_path, key):
            for name in names:
                add_lost_element(key, name)
    clearing_s = 0.0
    if fault_record:
        clearing_s = fault_record.for_s or grid.network.security.transient.clearing_s
    return Outage(
        name=contingency.id,
        kind="listed",
        terminals=tuple(dict.fromkeys(terminals)),
        switches=tuple(dict.fromkeys(switches)),
        fault=fault,
        clearing_s=clearing_s,
    )

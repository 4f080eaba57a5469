"""What the names in an event stand for in a grid or a feeder."""

from __future__ import annotations

import numpy as np

from ...emulator.actions import Action, Connection, Fault, PhaseFault, Switching
from ...grid.cases import Model
from ...grid.errors import InputError, unknown
from ...grid.feeder.model import Feeder
from ...grid.model import Grid
from ...grid.names import Names
from .. import events


def load_names(grid: Model) -> Names:
    return grid.legs.loads if isinstance(grid, Feeder) else grid.loads.names


def fault_of(grid: Model, event: events.Fault) -> Fault:
    if not isinstance(grid, Feeder):
        if event.phases or event.r_ohm:
            raise InputError("`phases` and `r_ohm` are for feeders; a balanced grid takes `kind` and `r_pu`")
        return Fault.of(grid, event, event.temporary)
    if event.r_pu or event.x_pu or event.zero_sequence_ratio != 1:
        raise InputError("a fault on a feeder takes `r_ohm`, and no r_pu, x_pu or zero_sequence_ratio")
    return PhaseFault.on(grid, event, event.phases, event.r_ohm, event.temporary)


def switching(grid: Model, what: str, name: str, closed: bool) -> Action:
    if isinstance(grid, Feeder) and what in ("load", "generator"):
        legs = grid.legs
        return Connection(
            legs.loads.find(name) if what == "load" else len(legs.loads) + legs.generators.find(name), closed
        )
    return Switching(breakers(grid, what, name), closed)


def breakers(grid: Model, what: str, name: str) -> tuple[int, ...]:
    found = _switches(grid, what, name) if isinstance(grid, Feeder) else _breakers(grid, what, name)
    if not found:
        raise InputError(f"{what} {name!r} has no breaker")
    return tuple(found)


def around_fault(grid: Model, event: events.Fault) -> tuple[int, ...]:
    """On a feeder, those are the switches around its section."""
    if event.branch is None:
        return breakers(grid, "bus", event.bus or "")
    if isinstance(grid, Feeder):
        return breakers(grid, "bus", grid.buses[grid.buses_of(grid.find_branch(event.branch))[0]])
    return breakers(grid, "branch", event.branch)


def dc_line(grid: Grid, name: str) -> tuple[int, bool]:
    """The line, and whether it is named from its far end. A lone circuit need not be named."""
    dc, found = grid.dc, []
    for k, (a, b, circuit) in enumerate(zip(dc.line_from, dc.line_to, dc.line_circuit, strict=True)):
        for far, ends in enumerate((f"{dc.nodes[a]}-{dc.nodes[b]}", f"{dc.nodes[b]}-{dc.nodes[a]}")):
            found += [(k, bool(far))] * (name in (ends, f"{ends}:{circuit}"))
    if len(found) != 1:
        raise InputError(unknown("DC line", name, dc.lines))
    return found[0]


def _breakers(grid: Grid, what: str, name: str) -> list[int]:
    yards = grid.yards
    if what == "breaker":
        return [yards.breakers.find(name.removeprefix("status:"))]
    if what == "dc_line":
        return [grid.dc_switches.start + dc_line(grid, name)[0]]
    if what == "bus":
        return yards.on_section(grid.buses.find(name))
    if what == "branch":
        k = grid.find_branch(name)
        return yards.around(k) + yards.around(k + len(grid.branches))
    equipment = {"generator": grid.generators, "load": grid.loads, "shunt": grid.shunts}[what]
    return yards.around(equipment.terminals.start + equipment.names.find(name))


def _switches(feeder: Feeder, what: str, name: str) -> list[int]:
    elements = feeder.elements
    if what in ("breaker", "shunt"):
        return [feeder.switches.find(name.removeprefix("status:"))]
    if what == "branch":
        return [k - elements.switches.start] if (k := feeder.find_branch(name)) in elements.switches else []
    if what == "bus":
        touching = np.unique(elements.of_end[feeder.section[feeder.end_bus] == feeder.section[feeder.buses.find(name)]])
        return [k - elements.switches.start for k in touching.tolist() if k in elements.switches]
    raise InputError(f"a feeder has no DC line such as {name!r}")

"""Notes on where the switch positions alone make a power flow depart from what its case says."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import compress

import numpy as np

from ..arrays import Bools, Floats, best_in_group, bools, floats
from ..errors import list_some
from ..names import Names
from ..topology import Topology


def topology_notes(topology: Topology) -> Iterator[str]:
    """Yield a sentence for each kind of departure that this topology has."""
    yield from _balancing_notes(topology)
    yield from _dead_equipment_notes(topology)
    yield from _stopped_link_notes(topology)


def _balancing_notes(topology: Topology) -> Iterator[str]:
    grid = topology.grid
    island = topology.island[topology.generator_node]
    at_slack = grid.slack[grid.generators.bus]
    # A generator that is alone behind its open breaker is an island too, but needs no note.
    island_has_branch = np.isin(island, topology.island[topology.end_node])
    islands_without_slack = np.unique(island[topology.balancing & ~at_slack & island_has_branch])
    p_mw = floats(generator.p_mw for generator in grid.network.generators)
    largest = [
        grid.generators.names[k] for k in best_in_group(island, p_mw, topology.island_count)[islands_without_slack]
    ]
    if largest:
        yield f"An island without a slack bus is balanced by its largest generator: {list_some(largest)}."
    split_off = list(compress(grid.generators.names, at_slack & ~topology.balancing))
    if split_off:
        names = list_some(split_off)
        yield f"Generators on a part that is split from their slack bus keep their scheduled power: {names}."


def _dead_equipment_notes(topology: Topology) -> Iterator[str]:
    grid = topology.grid
    dead_loads = bools(load.in_service for load in grid.network.loads) & ~topology.live[topology.load_node]
    if dead_loads.any():
        yield _unreached_note("Loads", grid.loads.names, dead_loads, grid.load_power.real * grid.base_mva)
    injections = grid.network.injections
    is_dead = ~topology.live[topology.injection_node]
    # A link with one live end has a note of its own.
    dead_injections = bools(injection.in_service for injection in injections) & is_dead & is_dead[grid.other_end]
    if dead_injections.any():
        p_mw = floats(injection.p_mw for injection in injections)
        yield _unreached_note("Injections", grid.injections.names, dead_injections, p_mw)


def _unreached_note(plural: str, names: Names, is_dead: Bools, p_mw: Floats) -> str:
    dead_names = list(compress(names, is_dead))
    return (
        f"{plural} in service that no generator reaches, {p_mw[is_dead].sum():,.1f} MW in all: {list_some(dead_names)}."
    )


def _stopped_link_notes(topology: Topology) -> Iterator[str]:
    grid = topology.grid
    has_schedule = bools(
        injection.p_mw != 0 or (injection.q_mvar != 0 and injection.vm_pu is None)
        for injection in grid.network.injections
    )
    is_stopped = has_schedule & topology.live[topology.injection_node] & ~topology.injecting
    stopped = list(compress(grid.injections.names, is_stopped))
    if stopped:
        yield f"Links and series devices that carry no power, as their other end is dead: {list_some(stopped)}."

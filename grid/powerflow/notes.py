"""What the switch positions alone make a power flow do otherwise than its case says."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import compress

import numpy as np

from ..arrays import best_in_group, bools, floats
from ..errors import some
from ..topology import Topology


def topology_notes(topology: Topology) -> Iterator[str]:
    yield from _on_balance(topology)
    yield from _on_dead_equipment(topology)


def _on_balance(topology: Topology) -> Iterator[str]:
    grid, node = topology.grid, topology.generator_node
    at_slack = grid.slack[grid.generators.bus]
    standing_in = topology.balancing & ~at_slack & np.isin(topology.island[node], topology.island[topology.end_node])
    p_mw = floats(g.p_mw for g in grid.network.generators)
    largest = best_in_group(topology.island[node], p_mw, topology.islands)[
        np.unique(topology.island[node[standing_in]])
    ]
    if names := [grid.generators.names[k] for k in largest]:
        yield f"An island without a slack bus is balanced by its largest generator: {some(names)}."
    if names := list(compress(grid.generators.names, at_slack & ~topology.balancing)):
        yield f"Generators on a part that is split from their slack bus keep their scheduled power: {some(names)}."


def _on_dead_equipment(topology: Topology) -> Iterator[str]:
    grid, injections = topology.grid, topology.grid.network.injections
    dead_load, dead_source = ~topology.live[topology.load_node], ~topology.live[topology.injection_node]
    # A link with one live end has a note of its own.
    dead_source &= dead_source[grid.other_end]
    for what, records, group, cut_off, mw in (
        ("Loads", grid.network.loads, grid.loads, dead_load, grid.load_power.real * grid.base_mva),
        ("Injections", injections, grid.injections, dead_source, floats(x.p_mw for x in injections)),
    ):
        if (dead := bools(x.in_service for x in records) & cut_off).any():
            names = list(compress(group.names, dead))
            yield f"{what} in service that no generator reaches, {mw[dead].sum():,.1f} MW in all: {some(names)}."
    scheduled = bools(bool(x.p_mw or (x.q_mvar and x.vm_pu is None)) for x in injections)
    stopped = scheduled & topology.live[topology.injection_node] & ~topology.injecting
    if names := list(compress(grid.injections.names, stopped)):
        yield f"Links and series devices that carry no power, as their other end is dead: {some(names)}."

"""What the switch positions alone make a power flow do otherwise than its case says."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import compress

from ..arrays import bools
from ..errors import some
from ..topology import Topology


def topology_notes(topology: Topology) -> Iterator[str]:
    grid = topology.grid
    scheduled = bools(bool(x.p_mw or (x.q_mvar and x.vm_pu is None)) for x in grid.network.injections)
    stopped = scheduled & topology.live[topology.injection_node] & ~topology.injecting
    if names := list(compress(grid.injections.names, stopped)):
        yield f"Links and series devices that carry no power, as their other end is dead: {some(names)}."

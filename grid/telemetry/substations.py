"""Which substation, and so which RTU, each bus and DC node belongs to."""

from __future__ import annotations

import numpy as np

from ..arrays import best_in_group, components
from ..errors import unknown
from ..model import Grid


def substations(grid: Grid) -> tuple[list[str], list[str]]:
    """The substation of each bus and of each DC node.

    Buses that transformers or breakers join share one. Unless the case names it, it is called after its bus of
    highest voltage. A DC node goes with its converter, and one without a converter is a station of its own.
    """
    network, yards = grid.network, grid.yards
    declared = [station.id for station in network.substations]
    for table in ("buses", "dc_nodes"):
        for k, record in enumerate(getattr(network, table)):
            if declared and record.substation is not None and record.substation not in declared:
                raise grid.origin.error((table, k, "substation"), unknown("substation", record.substation, declared))

    first = len(network.lines)
    a = np.r_[grid.from_bus[first:], yards.section_bus[yards.from_section]]
    b = np.r_[grid.to_bus[first:], yards.section_bus[yards.to_section]]
    site = components(len(grid.buses), a, b)
    named = np.array([bus.substation is not None for bus in network.buses])
    leader = best_in_group(site, np.nan_to_num(grid.base_kv) + 1e6 * named, int(site.max()) + 1)[site]
    of_bus = [
        bus.substation or network.buses[k].substation or grid.buses[k]
        for bus, k in zip(network.buses, leader.tolist(), strict=True)
    ]
    by_converter = {
        node: of_bus[bus]
        for converter, bus in zip(network.converters, grid.converters.bus, strict=True)
        for node in (converter.pole_node, converter.neutral_node)
    }
    return of_bus, [node.substation or by_converter.get(node.id, f"dc-{node.id}") for node in network.dc_nodes]

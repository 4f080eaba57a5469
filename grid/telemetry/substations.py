"""Which substation, and so which RTU, each bus and DC node belongs to."""

from __future__ import annotations

import numpy as np

from ..arrays import best_in_group, components
from ..errors import unknown_name_message
from ..model import Grid

# This is above any base voltage, so that a bus which names its substation outranks all that do not.
_NAMED_RANK_KV = 1e6


def substations(grid: Grid) -> tuple[list[str], list[str]]:
    """Return the substation of each bus and of each DC node.

    Buses that transformers or breakers join share one. Unless the case names it, it is called after its bus of
    highest voltage. A DC node goes with its converter, and one without a converter is a station of its own.
    """
    _check_declared(grid)
    network = grid.network
    yards = grid.yards
    first_transformer = len(network.lines)
    from_bus = np.r_[grid.from_bus[first_transformer:], yards.section_bus[yards.from_section]]
    to_bus = np.r_[grid.to_bus[first_transformer:], yards.section_bus[yards.to_section]]
    site = components(len(grid.buses), from_bus, to_bus)
    names_substation = np.array([bus.substation is not None for bus in network.buses])
    rank = np.nan_to_num(grid.base_kv) + _NAMED_RANK_KV * names_substation
    main_buses = best_in_group(site, rank, int(site.max()) + 1)[site]
    of_bus = [
        bus.substation or network.buses[main_bus].substation or grid.buses[main_bus]
        for bus, main_bus in zip(network.buses, main_buses.tolist(), strict=True)
    ]
    by_converter = {
        node: of_bus[bus]
        for converter, bus in zip(network.converters, grid.converters.bus, strict=True)
        for node in (converter.pole_node, converter.neutral_node)
    }
    of_dc_node = [node.substation or by_converter.get(node.id, f"dc-{node.id}") for node in network.dc_nodes]
    return of_bus, of_dc_node


def _check_declared(grid: Grid) -> None:
    """Refuse a bus or a DC node that names an unknown substation, if the case lists its substations."""
    declared = [station.id for station in grid.network.substations]
    if not declared:
        return
    for table in ("buses", "dc_nodes"):
        for position, record in enumerate(getattr(grid.network, table)):
            if record.substation is not None and record.substation not in declared:
                cause = unknown_name_message("substation", record.substation, declared)
                raise grid.origin.error((table, position, "substation"), cause)

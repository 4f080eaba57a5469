"""Checks of a feeder case: what it holds, and what looks wrong in its data and in its solution."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays import Bools, floats
from .circuit import FeederState
from .metering import Metering
from .model import Feeder

_COUNTED_TABLES = ("sources", "lines", "switches", "transformers", "regulators", "capacitors", "loads", "generators")
# A customer's rated voltage is plausible between these shares of what its bus and its connection suggest.
_MIN_RATED_SHARE = 0.8
_MAX_RATED_SHARE = 1.25
# How far from 1 pu a voltage to earth may be. An unearthed system floats, so it is given more room.
_MAX_DEVIATION_PU = 0.1
_MAX_UNEARTHED_DEVIATION_PU = 0.4


def feeder_counts(feeder: Feeder) -> dict[str, int]:
    """Return how many the feeder has of each kind of thing."""
    counts = {"buses": len(feeder.buses), "nodes": len(feeder.node_bus), "points": len(Metering(feeder).points)}
    for table in _COUNTED_TABLES:
        counts[table] = len(getattr(feeder.network, table))
    counts["loops"] = feeder.normal_topology.loops
    return counts


def feeder_plausibility_checks(feeder: Feeder, state: FeederState | None) -> Iterator[tuple[str, Sequence[str], Bools]]:
    """Yield each plausibility check as its description, the names that it covers, and a flag for those that fail.

    The checks of the solution are left out if there is no `state`.
    """
    legs = feeder.legs
    elements = feeder.elements
    customer_names = [customer.id for customer in legs.customers]

    def customers_with(leg_flags: Bools) -> Bools:
        return np.bincount(legs.owner, leg_flags, len(customer_names)) > 0

    def branches_with(end_flags: Bools) -> Bools:
        return np.bincount(elements.of_end, end_flags)[: len(feeder.branches)] > 0

    yield (
        "loads and generators that no source reaches",
        customer_names,
        customers_with(~feeder.normal_topology.leg_live),
    )
    expected_pu = floats(3**0.5 if customer.connection == "delta" else 1 for customer in legs.customers)[legs.owner]
    rated_share = legs.voltage_models.rated / expected_pu
    is_misrated = (rated_share < _MIN_RATED_SHARE) | (rated_share > _MAX_RATED_SHARE)
    yield "loads and generators whose kV is far from their bus's", customer_names, customers_with(is_misrated)
    if state is None:
        return

    deviation_pu = np.abs(np.abs(state.bus_voltage) - 1)
    is_three_wire = feeder.is_three_wire[feeder.node_bus[: feeder.phase_node_count]]
    yield "voltages outside 0.9 to 1.1 pu", feeder.voltage_names, (deviation_pu > _MAX_DEVIATION_PU) & ~is_three_wire
    is_displaced = (deviation_pu > _MAX_UNEARTHED_DEVIATION_PU) & is_three_wire
    yield "systems without earth that something pulls to earth", feeder.voltage_names, is_displaced
    yield "branches over their rating", feeder.branches, branches_with(state.end_amperes > feeder.rating_a)
    pickup_a = np.full(len(elements), np.inf)
    pickup_a[elements.switches] = feeder.pickup_a
    is_picked_up = state.end_amperes > pickup_a[elements.of_end]
    yield "switches that would trip on their load", feeder.branches, branches_with(is_picked_up)

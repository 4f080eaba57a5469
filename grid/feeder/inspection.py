"""What a feeder holds, and what looks wrong in its data and in its solution."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays import Bools, floats
from .circuit import FeederState
from .metering import Metering
from .model import Feeder

_COUNTED = ("sources", "lines", "switches", "transformers", "regulators", "capacitors", "loads", "generators")


def counts_of(feeder: Feeder) -> dict[str, int]:
    counts = {"buses": len(feeder.buses), "nodes": len(feeder.node_bus), "points": len(Metering(feeder).points)}
    return counts | {table: len(getattr(feeder.network, table)) for table in _COUNTED} | {"loops": feeder.normal.loops}


def doubts_about(feeder: Feeder, state: FeederState | None) -> Iterator[tuple[str, Sequence[str], Bools]]:
    legs, count = feeder.legs, len(feeder.branches)
    owners = [each.id for each in legs.customers]

    def any_leg(chosen: Bools) -> Bools:
        return np.bincount(legs.owner, chosen, len(owners)) > 0

    yield "loads and generators that no source reaches", owners, any_leg(~feeder.normal.leg_live)
    usual = floats(3**0.5 if each.connection == "delta" else 1 for each in legs.customers)[legs.owner]
    rated = legs.shapes.rated / usual
    yield "loads and generators whose kV is far from their bus's", owners, any_leg((rated < 0.8) | (rated > 1.25))
    if state is None:
        return
    vm, three_wire = np.abs(state.bus_voltage), feeder.is_three_wire[feeder.node_bus[: feeder.shown]]
    yield "voltages outside 0.9 to 1.1 pu", feeder.voltage_names, (np.abs(vm - 1) > 0.1) & ~three_wire
    yield (
        "systems without earth that something pulls to earth",
        feeder.voltage_names,
        (np.abs(vm - 1) > 0.4) & three_wire,
    )
    over = np.bincount(feeder.elements.of_end, state.end_amperes > feeder.rating_a)[:count] > 0
    yield "branches over their rating", feeder.branches, over
    limit = np.full(len(feeder.elements), np.inf)
    limit[feeder.elements.switches] = feeder.pickup_a
    trips = np.bincount(feeder.elements.of_end, state.end_amperes > limit[feeder.elements.of_end])[:count] > 0
    yield "switches that would trip on their load", feeder.branches, trips

"""The display model of a feeder. It holds nothing of the plant's state, and not what any load draws."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ...grid.arrays import ints
from ...grid.feeder.model import Feeder
from ...grid.feeder.records import Line, Switch, Transformer
from ...grid.telemetry.kinds import AT_ENDS, AT_NODES, Kind
from ...grid.telemetry.points import Point, Points
from ..display_model import point_rows
from ..layout.geography import place_buses
from ..layout.tree import Tree, spanning_tree

# The buses of a branch, each with the branch's phases there.
BranchEnds = dict[int, int]


class FeederDisplayModel:
    """Describes a feeder to the pages.

    What a feeder has thousands of is sent as rows, not as objects. A branch's phases are the bits of a number, with
    phase 1 the lowest.
    """

    def __init__(self, feeder: Feeder, points: Points) -> None:
        self._feeder = feeder
        self._points = points

    def one_line(self, station: int) -> None:
        """Return None, since a feeder's only diagram is its overview."""

    @cached_property
    def model(self) -> dict[str, Any]:
        """The model as JSON, which `static/feeder/model.js` reads."""
        feeder = self._feeder
        network = feeder.network
        bus_index = feeder.buses.position
        rtu_index = {name: k for k, name in enumerate(self._points.rtus)}
        branch_ends = self._branch_ends()
        is_map, buses = self._buses(self._spanning_tree(branch_ends))
        return {
            "kind": "feeder",
            "is_map": is_map,
            "buses": buses,
            "nodes": [
                feeder.node_bus[: feeder.phase_node_count].tolist(),
                feeder.node_phase[: feeder.phase_node_count].tolist(),
            ],
            "unbalance_pct": network.limits.unbalance_pct,
            "branches": self._branches(branch_ends),
            "settings": self._settings(),
            "sources": [{"name": source.id, "bus": bus_index[source.bus]} for source in network.sources],
            "capacitors": [
                {"name": bank.id, "bus": bus_index[bank.bus], "phases": bank.phases, "kvar": bank.q_kvar}
                for bank in network.capacitors
            ],
            "loads": [(load.id, bus_index[load.bus], load.phases, load.customer_class) for load in network.loads],
            "generators": [
                (generator.id, bus_index[generator.bus], generator.phases, generator.customer_class)
                for generator in network.generators
            ],
            "stations": [{"id": name, "name": name} for name in rtu_index],
            "points": point_rows(self._points, rtu_index),
            "point_places": [(self._point_owner(point), bus_index[point.bus], point.phase) for point in self._points],
        }

    def _branch_ends(self) -> list[BranchEnds]:
        feeder = self._feeder
        branch_ends: list[BranchEnds] = [{} for _ in feeder.branches]
        end_phase = feeder.node_phase[feeder.end_node].clip(1, 3)
        phase_bits = np.where(feeder.end_node < feeder.phase_node_count, 1 << (end_phase - 1), 0)
        ends = zip(feeder.elements.of_branch_end.tolist(), feeder.end_bus.tolist(), phase_bits.tolist(), strict=False)
        for branch, bus, bit in ends:
            branch_ends[branch][bus] = branch_ends[branch].get(bus, 0) | bit
        return branch_ends

    def _branches(self, branch_ends: list[BranchEnds]) -> list[tuple[Any, ...]]:
        """Return each branch's name, kind, buses, phases at each bus, length in km, and lowest rating in A."""
        feeder = self._feeder
        ratings_a = np.full(len(feeder.elements), np.inf)
        np.minimum.at(ratings_a, feeder.elements.of_end, feeder.rating_a)
        branches = zip(feeder.branch_records, branch_ends, ratings_a.round(1).tolist(), strict=False)
        return [
            (branch.id, _branch_kind(branch), list(ends), list(ends.values()), _length_km(branch), rating_a)
            for branch, ends, rating_a in branches
        ]

    def _spanning_tree(self, branch_ends: list[BranchEnds]) -> Tree:
        feeder = self._feeder
        edges = []
        for branch, (near, *far_buses) in enumerate(branch_ends):
            for far in far_buses:
                edges += [branch, near, far]
        branch_near_far = ints(edges).reshape(-1, 3)
        open_switches = feeder.setting_element[feeder.breakers][~feeder.closed]
        return spanning_tree(
            len(feeder.network.buses),
            pairs=branch_near_far[:, 1:],
            is_open=np.isin(branch_near_far[:, 0], open_switches),
            sources=feeder.end_bus[feeder.source_ends],
            phase_counts=(feeder.phase_nodes >= 0).sum(1),
        )

    def _buses(self, tree: Tree) -> tuple[bool, list[tuple[Any, ...]]]:
        """Return whether the drawing is a map rather than a schematic, and a row for each bus."""
        feeder = self._feeder
        buses = feeder.network.buses
        limits = feeder.network.limits
        positions = [complex(bus.position[0], -bus.position[1]) if bus.position else np.nan for bus in buses]
        (place, tap), is_map = place_buses(tree, np.array(positions).astype(complex))
        corner = complex(min(place.real.min(), tap.real.min()), min(place.imag.min(), tap.imag.min()))
        coordinates = np.c_[place - corner, tap - corner].view(np.float64).round(3).tolist()
        sections = feeder.section.tolist()
        is_three_wire = feeder.is_three_wire.tolist()
        rows = [
            (
                bus.id,
                bus.name,
                bus.base_kv,
                limits.v_min_pu if bus.v_min_pu is None else bus.v_min_pu,
                limits.v_max_pu if bus.v_max_pu is None else bus.v_max_pu,
                sections[k],
                is_three_wire[k],
                tree.parent[k],
                coordinates[k],
            )
            for k, bus in enumerate(buses)
        ]
        return is_map, rows

    def _settings(self) -> list[dict[str, Any]]:
        """Describe each switch, capacitor and regulator, in the order of the feeder's settings."""
        feeder = self._feeder
        network = feeder.network
        details: list[dict[str, Any]] = []
        for switch in network.switches:
            pickup_a = switch.protection.pickup_a if switch.protection else None
            details.append({"normal": switch.closed, "pickup_a": pickup_a})
        for capacitor in network.capacitors:
            details.append({"normal": capacitor.closed})
        for regulator in network.regulators:
            details.append({"step": regulator.tap_step_pu, "set_v": regulator.v_set_v, "band_v": regulator.band_v})
        return [
            {"name": feeder.setting_name(k), "owner": self._setting_owner(k), **detail}
            for k, detail in enumerate(details)
        ]

    def _setting_owner(self, setting: int) -> str:
        """Return the element that a setting belongs to, as the pages name it."""
        element = int(self._feeder.setting_element[setting])
        capacitors = self._feeder.elements.capacitors
        return f"capacitor:{element - capacitors.start}" if element in capacitors else f"branch:{element}"

    def _point_owner(self, point: Point) -> str:
        """Return the element whose faceplate has the point, as the pages name it."""
        feeder = self._feeder
        if point.kind in AT_NODES:
            return f"bus:{feeder.node_bus[point.element]}"
        if point.kind in AT_ENDS:
            return f"branch:{feeder.elements.of_end[point.element]}"
        if point.kind in (Kind.P_SET, Kind.Q_SET):
            return f"generator:{point.element}"
        if point.kind in (Kind.STATUS, Kind.TAP, Kind.AUTO, Kind.FAULT):
            return self._setting_owner(point.element)
        customer = int(feeder.legs.owner[point.element])
        load_count = len(feeder.legs.loads)
        return f"load:{customer}" if customer < load_count else f"generator:{customer - load_count}"


def _branch_kind(branch: Line | Switch | Transformer) -> str:
    if isinstance(branch, Switch):
        return branch.kind
    return "line" if isinstance(branch, Line) else "transformer"


def _length_km(branch: Line | Switch | Transformer) -> float:
    return 0.0 if isinstance(branch, Transformer) or branch.code is None else branch.length_km

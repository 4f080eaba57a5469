"""A feeder as the pages need it. It holds nothing of the plant's state, and not what any load draws."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ...grid.arrays import ints
from ...grid.feeder.model import Feeder
from ...grid.feeder.records import Line, Switch, Transformer
from ...grid.telemetry.kinds import AT_ENDS, AT_NODES, UNITS, Kind
from ...grid.telemetry.points import Point, Points
from ..layout.geography import place
from ..layout.tree import spanning_tree


class FeederAtlas:
    """What a feeder has thousands of comes as rows, not as objects. Phases are bits of a number, with 1 the lowest."""

    def __init__(self, feeder: Feeder, points: Points) -> None:
        self._feeder, self._points = feeder, points

    def one_line(self, station: int) -> None:
        """A feeder's one diagram is its overview."""

    @cached_property
    def model(self) -> dict[str, Any]:
        feeder, network, bus_at = self._feeder, self._feeder.network, self._feeder.buses.position
        rtus, ends = {name: k for k, name in enumerate(self._points.rtus)}, self._branch_ends()
        rating = np.full(len(feeder.elements), np.inf)
        np.minimum.at(rating, feeder.elements.of_end, feeder.rating_a)
        branches = zip(feeder.branch_records, ends, rating.round(1).tolist(), strict=False)
        return {
            "kind": "feeder",
            **self._buses(ends),
            "nodes": [feeder.node_bus[: feeder.shown].tolist(), feeder.node_phase[: feeder.shown].tolist()],
            "unbalance_pct": network.limits.unbalance_pct,
            "branches": [(x.id, _kind(x), [*own], [*own.values()], _km(x), amperes) for x, own, amperes in branches],
            "settings": self._settings(),
            "sources": [{"name": x.id, "bus": bus_at[x.bus]} for x in network.sources],
            "capacitors": [
                {"name": x.id, "bus": bus_at[x.bus], "phases": x.phases, "kvar": x.q_kvar} for x in network.capacitors
            ],
            "loads": [(x.id, bus_at[x.bus], x.phases, x.customer_class) for x in network.loads],
            "generators": [(x.id, bus_at[x.bus], x.phases, x.customer_class) for x in network.generators],
            "stations": [{"id": name, "name": name} for name in rtus],
            "units": UNITS,
            "points": [(p.name, p.kind, p.element, rtus[p.rtu], p.sigma, p.base_kv, p.accepts) for p in self._points],
            "point_places": [(self._owner(p), bus_at[p.bus], p.phase) for p in self._points],
        }

    def _branch_ends(self) -> list[dict[int, int]]:
        """The buses of each branch, with its phases at each."""
        feeder = self._feeder
        found: list[dict[int, int]] = [{} for _ in feeder.branches]
        bits = np.where(feeder.end_node < feeder.shown, 1 << (feeder.node_phase[feeder.end_node].clip(1, 3) - 1), 0)
        of_end = feeder.elements.of_branch_end
        for k, bus, bit in zip(of_end.tolist(), feeder.end_bus.tolist(), bits.tolist(), strict=False):
            found[k][bus] = found[k].get(bus, 0) | bit
        return found

    def _buses(self, ends: list[dict[int, int]]) -> dict[str, Any]:
        feeder, buses, limits = self._feeder, self._feeder.network.buses, self._feeder.network.limits
        joins = ints(n for k, (near, *others) in enumerate(ends) for far in others for n in (k, near, far))
        branch, pairs = joins[::3], joins.reshape(-1, 3)[:, 1:]
        is_open = np.isin(branch, feeder.setting_element[feeder.breakers][~feeder.closed])
        tree = spanning_tree(
            len(buses), pairs, is_open, feeder.end_bus[feeder.source_ends], (feeder.phase_nodes >= 0).sum(1)
        )
        given = np.array([complex(bus.position[0], -bus.position[1]) if bus.position else np.nan for bus in buses])
        (at, tap), is_map = place(tree, given.astype(complex))
        corner = complex(min(at.real.min(), tap.real.min()), min(at.imag.min(), tap.imag.min()))
        spots = np.c_[at - corner, tap - corner].view(np.float64).round(3).tolist()
        own = zip(buses, feeder.section.tolist(), feeder.is_three_wire.tolist(), tree.parent, spots, strict=True)
        return {
            "is_map": is_map,
            "buses": [
                (b.id, b.name, b.base_kv, _or(b.v_min_pu, limits.v_min_pu), _or(b.v_max_pu, limits.v_max_pu), *more)
                for b, *more in own
            ],
        }

    def _settings(self) -> list[dict[str, Any]]:
        feeder, network = self._feeder, self._feeder.network
        more: list[dict[str, Any]] = [
            *({"normal": x.closed, "pickup_a": x.protection and x.protection.pickup_a} for x in network.switches),
            *({"normal": x.closed} for x in network.capacitors),
            *({"step": x.tap_step_pu, "set_v": x.v_set_v, "band_v": x.band_v} for x in network.regulators),
        ]
        return [{"name": feeder.setting_name(k), "owner": self._of_setting(k), **own} for k, own in enumerate(more)]

    def _of_setting(self, k: int) -> str:
        element, capacitors = int(self._feeder.setting_element[k]), self._feeder.elements.capacitors
        return f"capacitor:{element - capacitors.start}" if element in capacitors else f"branch:{element}"

    def _owner(self, point: Point) -> str:
        """The element whose faceplate has the point, as the pages name it."""
        feeder, legs = self._feeder, self._feeder.legs
        if point.kind in AT_NODES:
            return f"bus:{feeder.node_bus[point.element]}"
        if point.kind in AT_ENDS:
            return f"branch:{feeder.elements.of_end[point.element]}"
        if point.kind in (Kind.P_SET, Kind.Q_SET):
            return f"generator:{point.element}"
        if point.kind in (Kind.STATUS, Kind.TAP, Kind.AUTO, Kind.FAULT):
            return self._of_setting(point.element)
        customer = int(legs.owner[point.element])
        return f"load:{customer}" if customer < len(legs.loads) else f"generator:{customer - len(legs.loads)}"


def _kind(branch: Line | Switch | Transformer) -> str:
    return branch.kind if isinstance(branch, Switch) else "line" if isinstance(branch, Line) else "transformer"


def _km(branch: Line | Switch | Transformer) -> float:
    return 0.0 if isinstance(branch, Transformer) or branch.code is None else branch.length_km


def _or(own: float | None, usual: float) -> float:
    return usual if own is None else own

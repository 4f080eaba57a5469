"""What a case holds, and what looks wrong in its data and in its solution."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from .arrays import Bools, floats, sum_at
from .errors import some
from .feeder.flow import FeederFlow, solve_feeder
from .feeder.inspection import counts_of, doubts_about
from .feeder.model import Feeder
from .model import Grid
from .powerflow import PowerFlow, solve_power_flow
from .state import GridState
from .telemetry.substations import substations
from .topology import Topology

_COUNTED = (
    "lines",
    "transformers",
    "generators",
    "injections",
    "loads",
    "shunts",
    "converters",
    "dc_lines",
    "breakers",
    "areas",
)
SMALL_IMPEDANCE_PU = 1e-6
FROM_STORED_PU, FROM_STORED_DEG = 0.005, 1.5

Doubts = Iterator[tuple[str, Sequence[str], Bools]]


@dataclass(frozen=True)
class Inspection:
    """`exports_mw` is what each area sends over its AC ties, as metered at its own ends."""

    counts: dict[str, int]
    suspect: tuple[str, ...]
    flow: PowerFlow | FeederFlow
    exports_mw: dict[str, float]


def inspect_case(grid: Grid | Feeder) -> Inspection:
    if isinstance(grid, Feeder):
        solved = solve_feeder(grid)
        return Inspection(counts_of(grid), _said(grid, doubts_about(grid, solved.solution)), solved, {})
    network, topology, flow = grid.network, Topology(grid, grid.closed), solve_power_flow(grid)
    counts = {"buses": int((~grid.internal).sum())} | {table: len(getattr(network, table)) for table in _COUNTED}
    counts["three_winding_transformers"] = int(grid.internal.sum())
    counts["machine_models"] = sum(bool(g.dynamics and g.dynamics.machine) for g in network.generators)
    counts["substations"] = len({name for names in substations(grid) for name in names})
    counts["islands"] = len(np.unique(topology.island[topology.bus_node][topology.live[topology.bus_node]]))
    found = [*_in_data(grid, topology), *(_in_solution(flow.solution) if flow.solution else ())]
    exports = _exports(flow.solution) if flow.solution else {}
    return Inspection(counts, _said(grid, found), flow, exports)


def _said(grid: Grid | Feeder, found: Iterable[tuple[str, Sequence[str], Bools]]) -> tuple[str, ...]:
    said = (f"{text}: {some(list(compress(names, chosen)))}." for text, names, chosen in found if chosen.any())
    return (*grid.network.suspect, *said)


def _in_data(grid: Grid, topology: Topology) -> Doubts:
    network, buses, branches = grid.network, grid.buses, grid.ends[: len(grid.branches)]
    units, unit_names = network.generators, grid.generators.names
    running = np.isin(topology.generator_node, topology.bus_node)
    on_bus = topology.load_node == topology.bus_node[grid.loads.bus]
    yield "loads on buses that no generator reaches", grid.loads.names, on_bus & ~topology.live[topology.load_node]
    has_unit = np.isin(np.arange(len(buses)), grid.generators.bus[running])
    yield "slack buses without a generator in service", buses, grid.slack & ~has_unit
    yield "buses without a base voltage, which get no ammeters", buses, np.isnan(grid.base_kv) & ~grid.internal
    stored = floats(bus.vm_pu for bus in network.buses)
    yield "stored voltages outside 0.5 to 1.5 pu", buses, (np.abs(stored - 1) > 0.5) & ~grid.internal

    legs, is_line = grid.internal[grid.to_bus], np.arange(len(branches)) < len(network.lines)
    yield "branches with negative resistance", branches, (grid.impedance.real < 0) & ~legs
    yield f"branches under {SMALL_IMPEDANCE_PU:g} pu", branches, np.abs(grid.impedance) < SMALL_IMPEDANCE_PU
    unlike = np.abs(grid.base_kv[grid.from_bus] / grid.base_kv[grid.to_bus] - 1) > 0.1
    yield "lines between buses of different base voltage", branches, is_line & unlike
    yield "taps outside 0.7 to 1.3 pu", branches, np.abs(grid.settings[: len(branches)] - 1) > 0.3
    tapped, tapped_names = (
        (*network.transformers, *network.converters),
        (*branches[len(network.lines) :], *grid.dc.converters),
    )
    tap = np.r_[floats(t.tap_pu for t in network.transformers), floats(c.tap_pu for c in network.converters)]
    outside = (tap < floats(r.tap_min_pu for r in tapped) - 1e-4) | (tap > floats(r.tap_max_pu for r in tapped) + 1e-4)
    yield "taps outside their own ranges, which are widened to hold them", tapped_names, outside

    p_mw = floats(g.p_mw for g in units)
    beyond = (p_mw > floats(g.p_max_mw for g in units) + 0.1) | (p_mw < floats(g.p_min_mw for g in units) - 0.1)
    yield "generators dispatched outside their P limits", unit_names, running & beyond
    yield (
        "generators dispatched above their rating",
        unit_names,
        running & (np.abs(p_mw) > floats(g.rating_mva for g in units)),
    )
    v_set, held = floats(g.vm_pu for g in units), topology.regulated_node[: len(units)]
    last = np.full(topology.size, np.nan)
    holding = running & np.isfinite(v_set)
    for ruling in (holding, holding & topology.balancing):
        last[held[ruling]] = v_set[ruling]
    yield "generators whose set-point another one overrules", unit_names, holding & (np.abs(v_set - last[held]) > 1e-4)


def _in_solution(state: GridState) -> Doubts:
    grid, voltage = state.topology.grid, state.bus_voltage
    records, real, units = grid.network.buses, ~grid.internal, grid.network.generators
    if grid.stored_va[~grid.slack].any():
        turned = np.abs(np.angle(voltage * np.exp(-1j * grid.stored_va), deg=True))
        away = (np.abs(np.abs(voltage) - floats(b.vm_pu for b in records)) > FROM_STORED_PU) | (
            turned > FROM_STORED_DEG
        )
        yield (
            f"buses over {FROM_STORED_PU:g} pu or {FROM_STORED_DEG:g} degrees from their stored voltage",
            grid.buses,
            away & real,
        )
        offset = voltage * np.exp(-1j * grid.stored_va)
        across = np.abs(np.angle(offset[grid.from_bus] * offset[grid.to_bus].conj(), deg=True)) > 4 * FROM_STORED_DEG
        connected = (state.topology.end_node == state.topology.bus_node[grid.end_bus]).reshape(2, -1).all(0)
        order = np.argsort(
            np.abs(grid.impedance)
            / np.abs(np.angle(np.exp(1j * (grid.stored_va[grid.from_bus] - grid.stored_va[grid.to_bus])))).clip(1e-9)
        )
        yield (
            "branches whose angle is far from the stored one, as if added or changed since",
            [grid.ends[k] for k in order],
            (across & connected)[order],
        )
    low, high = floats(b.v_min_pu for b in records), floats(b.v_max_pu for b in records)
    yield (
        "buses outside their voltage limits",
        grid.buses,
        real & ((np.abs(voltage) < low - 1e-6) | (np.abs(voltage) > high + 1e-6)),
    )
    mva = np.abs(state.end_power).reshape(2, -1).max(0) * grid.base_mva
    yield "branches over their rating", grid.ends, mva > floats(b.rating_mva for b in grid.branches)
    power = state.generation * grid.base_mva
    beyond = (power.real > floats(g.p_max_mw for g in units) + 0.1) | (
        power.imag > floats(g.q_max_mvar for g in units) + 0.1
    )
    beyond |= power.imag < floats(g.q_min_mvar for g in units) - 0.1
    yield (
        "slack generators outside their limits",
        grid.generators.names,
        beyond & grid.slack[grid.generators.bus] & (power != 0),
    )


def _exports(state: GridState) -> dict[str, float]:
    grid = state.topology.grid
    position = {area.id: k for k, area in enumerate(grid.network.areas)}
    area = np.array([position.get(bus.area or "", len(position)) for bus in grid.network.buses])
    tie = area[grid.end_bus] != area[grid.far_bus]
    power = state.end_power * grid.base_mva
    return dict(
        zip(position, sum_at(area[grid.end_bus[tie]], power[tie], len(position) + 1).real.tolist(), strict=False)
    )

"""Counts what a case holds, and finds what looks wrong in its data and in its solution."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from .arrays import Bools, floats, sum_at
from .errors import list_some
from .feeder.flow import FeederFlow, solve_feeder
from .feeder.inspection import feeder_counts, feeder_plausibility_checks
from .feeder.model import Feeder
from .model import Grid
from .powerflow import PowerFlow, solve_power_flow
from .records.network import Converter, Transformer
from .state import GridState
from .telemetry.substations import substations
from .topology import Topology

_COUNTED_TABLES = (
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
# How far from 1 a stored voltage, a tap, and the ratio of the base voltages at a line's ends may plausibly be.
VOLTAGE_SPREAD_PU = 0.5
TAP_SPREAD_PU = 0.3
BASE_KV_SPREAD = 0.1
# How far a solved voltage may be from the stored one, and the angle across a branch from the stored angle.
FROM_STORED_PU = 0.005
FROM_STORED_DEG = 1.5
BRANCH_FROM_STORED_DEG = 4 * FROM_STORED_DEG
# Files round their values, so differences up to these sizes are not reported.
TAP_ROUNDING_PU = 1e-4
SET_POINT_ROUNDING_PU = 1e-4
VOLTAGE_ROUNDING_PU = 1e-6
POWER_ROUNDING_MVA = 0.1

# A description of a problem, the names of the elements that were checked for it, and which of them have it.
Check = tuple[str, Sequence[str], Bools]


@dataclass(frozen=True)
class Inspection:
    """What `gridloop check` reports about a case.

    Attributes:
        counts: The number of each kind of element.
        suspect: One sentence for each thing that looks wrong.
        flow: The power flow of the case.
        exports_mw: What each area sends over its AC ties, as metered at its own ends.
    """

    counts: dict[str, int]
    suspect: tuple[str, ...]
    flow: PowerFlow | FeederFlow
    exports_mw: dict[str, float]


def inspect_case(grid: Grid | Feeder) -> Inspection:
    """Solve a case, count its elements, and list what looks wrong in it."""
    if isinstance(grid, Feeder):
        feeder_flow = solve_feeder(grid)
        suspect = _describe(grid, feeder_plausibility_checks(grid, feeder_flow.solution))
        return Inspection(counts=feeder_counts(grid), suspect=suspect, flow=feeder_flow, exports_mw={})
    topology = Topology(grid, grid.closed)
    flow = solve_power_flow(grid)
    counts = _count_elements(topology)
    checks = [*_check_buses(topology), *_check_branches(grid), *_check_generators(topology)]
    exports_mw = {}
    if flow.solution:
        checks += _check_against_stored(flow.solution)
        checks += _check_limits(flow.solution)
        exports_mw = _area_exports_mw(flow.solution)
    return Inspection(counts=counts, suspect=_describe(grid, checks), flow=flow, exports_mw=exports_mw)


def _count_elements(topology: Topology) -> dict[str, int]:
    grid = topology.grid
    network = grid.network
    counts = {"buses": int((~grid.internal).sum())}
    counts |= {table: len(getattr(network, table)) for table in _COUNTED_TABLES}
    counts["three_winding_transformers"] = int(grid.internal.sum())
    counts["machine_models"] = sum(1 for unit in network.generators if unit.dynamics and unit.dynamics.machine)
    counts["substations"] = len({name for names in substations(grid) for name in names})
    live_nodes = topology.bus_node[topology.live[topology.bus_node]]
    counts["islands"] = len(np.unique(topology.island[live_nodes]))
    return counts


def _describe(grid: Grid | Feeder, checks: Iterable[Check]) -> tuple[str, ...]:
    """Return what the file's reader found suspect, followed by a sentence for each check that some element fails."""
    sentences = list(grid.network.suspect)
    for problem, names, failing in checks:
        if failing.any():
            sentences.append(f"{problem}: {list_some(list(compress(names, failing)))}.")
    return tuple(sentences)


def _generators_in_service(topology: Topology) -> Bools:
    return np.isin(topology.generator_node, topology.bus_node)


def _check_buses(topology: Topology) -> Iterator[Check]:
    grid = topology.grid
    on_bus = topology.load_node == topology.bus_node[grid.loads.bus]
    yield "loads on buses that no generator reaches", grid.loads.names, on_bus & ~topology.live[topology.load_node]
    has_generator = np.isin(np.arange(len(grid.buses)), grid.generators.bus[_generators_in_service(topology)])
    yield "slack buses without a generator in service", grid.buses, grid.slack & ~has_generator
    yield "buses without a base voltage, which get no ammeters", grid.buses, np.isnan(grid.base_kv) & ~grid.internal
    is_implausible = np.abs(floats(bus.vm_pu for bus in grid.network.buses) - 1) > VOLTAGE_SPREAD_PU
    yield "stored voltages outside 0.5 to 1.5 pu", grid.buses, is_implausible & ~grid.internal


def _check_branches(grid: Grid) -> Iterator[Check]:
    network = grid.network
    names = grid.ends[: len(grid.branches)]
    # A leg of the star equivalent of three windings may rightly have a negative resistance.
    is_star_leg = grid.internal[grid.to_bus]
    yield "branches with negative resistance", names, (grid.impedance.real < 0) & ~is_star_leg
    yield f"branches under {SMALL_IMPEDANCE_PU:g} pu", names, np.abs(grid.impedance) < SMALL_IMPEDANCE_PU
    is_line = np.arange(len(names)) < len(network.lines)
    bases_differ = np.abs(grid.base_kv[grid.from_bus] / grid.base_kv[grid.to_bus] - 1) > BASE_KV_SPREAD
    yield "lines between buses of different base voltage", names, is_line & bases_differ
    yield "taps outside 0.7 to 1.3 pu", names, np.abs(grid.settings[: len(names)] - 1) > TAP_SPREAD_PU

    tapped: tuple[Transformer | Converter, ...] = (*network.transformers, *network.converters)
    tapped_names = (*names[len(network.lines) :], *grid.dc.converters)
    tap = floats(record.tap_pu for record in tapped)
    too_low = tap < floats(record.tap_min_pu for record in tapped) - TAP_ROUNDING_PU
    too_high = tap > floats(record.tap_max_pu for record in tapped) + TAP_ROUNDING_PU
    yield "taps outside their own ranges, which are widened to hold them", tapped_names, too_low | too_high


def _check_generators(topology: Topology) -> Iterator[Check]:
    units = topology.grid.network.generators
    names = topology.grid.generators.names
    in_service = _generators_in_service(topology)
    p_mw = floats(unit.p_mw for unit in units)
    too_high = p_mw > floats(unit.p_max_mw for unit in units) + POWER_ROUNDING_MVA
    too_low = p_mw < floats(unit.p_min_mw for unit in units) - POWER_ROUNDING_MVA
    yield "generators dispatched outside their P limits", names, in_service & (too_high | too_low)
    above_rating = np.abs(p_mw) > floats(unit.rating_mva for unit in units)
    yield "generators dispatched above their rating", names, in_service & above_rating

    v_set = floats(unit.vm_pu for unit in units)
    regulated_node = topology.regulated_node[: len(units)]
    regulating = in_service & np.isfinite(v_set)
    # The last unit that regulates a node sets its voltage, unless a slack machine regulates it too.
    node_v_set = np.full(topology.node_count, np.nan)
    for ruling in (regulating, regulating & topology.balancing):
        node_v_set[regulated_node[ruling]] = v_set[ruling]
    overruled = np.abs(v_set - node_v_set[regulated_node]) > SET_POINT_ROUNDING_PU
    yield "generators whose set-point another one overrules", names, regulating & overruled


def _check_against_stored(state: GridState) -> Iterator[Check]:
    """Compare the solution with the one that the case stores, if it stores one."""
    topology = state.topology
    grid = topology.grid
    if not grid.stored_va_rad[~grid.slack].any():
        return
    voltage = state.bus_voltage
    from_stored = voltage * np.exp(-1j * grid.stored_va_rad)
    magnitude_differs = np.abs(np.abs(voltage) - floats(bus.vm_pu for bus in grid.network.buses)) > FROM_STORED_PU
    angle_differs = np.abs(np.angle(from_stored, deg=True)) > FROM_STORED_DEG
    yield (
        f"buses over {FROM_STORED_PU:g} pu or {FROM_STORED_DEG:g} degrees from their stored voltage",
        grid.buses,
        (magnitude_differs | angle_differs) & ~grid.internal,
    )

    change_deg = np.abs(np.angle(from_stored[grid.from_bus] * from_stored[grid.to_bus].conj(), deg=True))
    connected = (topology.end_node == topology.bus_node[grid.end_bus]).reshape(2, -1).all(0)
    # The branch that would carry most at the stored angles is the likeliest to have changed, so it is named first.
    stored_angle = np.abs(np.angle(np.exp(1j * (grid.stored_va_rad[grid.from_bus] - grid.stored_va_rad[grid.to_bus]))))
    order = np.argsort(np.abs(grid.impedance) / stored_angle.clip(1e-9))
    yield (
        "branches whose angle is far from the stored one, as if added or changed since",
        [grid.ends[branch] for branch in order],
        ((change_deg > BRANCH_FROM_STORED_DEG) & connected)[order],
    )


def _check_limits(state: GridState) -> Iterator[Check]:
    grid = state.topology.grid
    vm = np.abs(state.bus_voltage)
    too_low = vm < floats(bus.v_min_pu for bus in grid.network.buses) - VOLTAGE_ROUNDING_PU
    too_high = vm > floats(bus.v_max_pu for bus in grid.network.buses) + VOLTAGE_ROUNDING_PU
    yield "buses outside their voltage limits", grid.buses, ~grid.internal & (too_low | too_high)

    flow_mva = np.abs(state.end_power).reshape(2, -1).max(0) * grid.base_mva
    yield "branches over their rating", grid.ends, flow_mva > floats(branch.rating_mva for branch in grid.branches)

    units = grid.network.generators
    power = state.generation * grid.base_mva
    outside = power.real > floats(unit.p_max_mw for unit in units) + POWER_ROUNDING_MVA
    outside |= power.imag > floats(unit.q_max_mvar for unit in units) + POWER_ROUNDING_MVA
    outside |= power.imag < floats(unit.q_min_mvar for unit in units) - POWER_ROUNDING_MVA
    is_running_slack = grid.slack[grid.generators.bus] & (power != 0)
    yield "slack generators outside their limits", grid.generators.names, outside & is_running_slack


def _area_exports_mw(state: GridState) -> dict[str, float]:
    grid = state.topology.grid
    area_index = {area.id: k for k, area in enumerate(grid.network.areas)}
    no_area = len(area_index)
    bus_area = np.array([area_index.get(bus.area or "", no_area) for bus in grid.network.buses])
    is_tie_end = bus_area[grid.end_bus] != bus_area[grid.far_bus]
    power = state.end_power * grid.base_mva
    exports = sum_at(bus_area[grid.end_bus[is_tie_end]], power[is_tie_end], no_area + 1)
    return dict(zip(area_index, exports.real[:no_area].tolist(), strict=True))

"""Turns what a control centre knows at one instant into a power flow that can be studied."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...grid.admittance import Admittances
from ...grid.arrays import Bools, Complexes, Floats, Ints, bools, floats, sum_at
from ...grid.model import Grid
from ...grid.powerflow import solve_power_flow
from ...grid.records.network import Load, Source
from ...grid.topology import Topology
from ...grid.variants import fixed_settings_changes, widened_q_limits, with_changed_records
from ..assessments.study import Study

# A generator whose set-point and output are both under this share of its rating gives no power at all.
IDLE_SHARE = 0.01


@dataclass(frozen=True)
class OperatingPoint:
    """A state estimate, and what the RTUs report beside it. Arrays have NaN where nothing is known.

    `voltage` is by section. `converter_mva` is what each converter draws. `switched_off` has the `auto` points that
    read 0.
    """

    t: float
    closed: Bools
    settings: Floats
    voltage: Complexes
    converter_mva: Complexes
    converter_ka: Floats
    converter_deg: Floats
    converter_tap: Floats
    p_set_mw: Floats
    turbine_mw: Floats
    switched_off: tuple[str, ...] = ()


def study_of(grid: Grid, snapshot: OperatingPoint) -> Study:
    """Return a study of the case, restated so that its power flow is the estimate.

    Each source holds the voltage of its own bus, and the taps stay where they are.
    """
    topology = Topology(grid, snapshot.closed)
    voltage = np.zeros(topology.node_count, np.complex128)
    voltage[topology.section_node] = snapshot.voltage
    known = topology.live & np.isfinite(voltage)
    voltage = np.nan_to_num(voltage) * topology.live
    current = np.asarray(Admittances(grid, snapshot.settings).matrix(topology) @ voltage, np.complex128)
    node_mva = voltage * current.conj() * grid.base_mva
    node_mva += sum_at(topology.converter_node, np.nan_to_num(snapshot.converter_mva), topology.node_count)
    vm = np.abs(voltage)
    network = grid.network
    generation, injection, load = _allocate_injections(topology, snapshot, node_mva, vm)

    def source(node: int, record: Source, mva: complex, slope_pu: float = 0.0, exponent: int = 0) -> dict[str, Any]:
        """Return the changes to the record of a generator or an injection that supplies `mva` at this node."""
        change = {"p_mw": mva.real, "q_mvar": mva.imag, "regulated_bus": None, "regulated_section": None}
        if record.vm_pu is not None:
            change["vm_pu"] = float(vm[node] + slope_pu * mva.imag / grid.base_mva)
        return change | widened_q_limits(record, mva.imag / float(vm[node]) ** exponent)

    connected = topology.connected & known[topology.terminal_node]
    generators = zip(topology.generator_node.tolist(), network.generators, generation.tolist(), strict=True)
    injections = zip(topology.injection_node.tolist(), network.injections, injection.tolist(), strict=True)
    loads = zip(topology.load_node.tolist(), network.loads, load.tolist(), strict=True)
    estimated_grid = with_changed_records(
        grid,
        buses={
            k: {"vm_pu": float(vm[node]), "va_deg": float(va)}
            for k, (node, va) in enumerate(zip(topology.bus_node, _angles_deg(topology, voltage), strict=True))
            if known[node]
        },
        generators={
            k: source(*values) for k, values in enumerate(generators) if connected[grid.generators.terminals][k]
        },
        injections={
            k: source(node, record, mva, record.slope_pu, record.q_exponent)
            for k, (node, record, mva) in enumerate(injections)
            if connected[grid.injections.terminals][k] and topology.injecting[k]
        },
        loads={
            k: _load_changes(record, mva, float(vm[node]))
            for k, (node, record, mva) in enumerate(loads)
            if connected[grid.loads.terminals][k]
        },
        converters=_converter_changes(topology, snapshot),
        **fixed_settings_changes(grid, snapshot.settings),
    )
    flow = solve_power_flow(estimated_grid, fixed_controls=True, closed=snapshot.closed)
    return Study(flow, q_limits=True, fixed_controls=True, switched_off=snapshot.switched_off)


def _angles_deg(topology: Topology, voltage: Complexes) -> Floats:
    """Return the angle of each bus, unwrapped so that the angle across each branch is the short way round."""
    admittances = Admittances(topology.grid, topology.grid.settings)
    reference = topology.reference_bus >= 0
    branch_angle = np.angle(voltage[topology.from_node] * voltage[topology.to_node].conj())
    angle = np.angle(voltage)
    unwrapped = admittances.linear_potentials(topology, branch_angle, np.zeros(topology.node_count), reference, angle)
    return np.asarray(np.degrees(angle + 2 * np.pi * np.round((unwrapped - angle) / (2 * np.pi)))[topology.bus_node])


def _allocate_injections(
    topology: Topology, snapshot: OperatingPoint, node_mva: Complexes, vm: Floats
) -> tuple[Complexes, ...]:
    """Divide each node's net injection among its generators, injections and loads, and return those three in MVA.

    The estimate has only each node's total, so each of them starts from what it reports or what the case says. Loads
    take up the difference in P, and sources that hold a voltage take up that in Q.
    """
    grid = topology.grid
    network = topology.grid.network
    unit_count = len(network.generators)
    size = topology.node_count
    case_mw = floats(unit.p_mw for unit in network.generators)
    order = np.where(np.isnan(snapshot.p_set_mw), case_mw, snapshot.p_set_mw)
    p = np.where(np.isnan(snapshot.turbine_mw), order, snapshot.turbine_mw)
    rating = floats((unit.rating_mva for unit in network.generators), grid.base_mva)
    idle = np.maximum(np.abs(order), np.abs(p)) < IDLE_SHARE * rating
    sources = (*network.generators, *network.injections)
    demand = grid.load_parts * grid.base_mva
    demand = (demand * vm[topology.load_node] ** np.arange(3)[:, None]).sum(0)
    node = topology.terminal_node[grid.injector_terminals]
    p = np.r_[p * ~idle, floats(record.p_mw for record in network.injections) * topology.injecting, -demand.real]
    is_load = np.arange(len(node)) >= len(sources)
    holds_voltage = np.r_[bools(record.vm_pu is not None for record in sources), np.zeros(len(demand), np.bool_)]
    holds_voltage[:unit_count] |= topology.balancing
    weight = np.r_[rating, np.full(len(sources) - unit_count, grid.base_mva), np.abs(demand) + 1e-9]

    def match_totals(values: Floats, total: Floats, rank: Ints) -> Floats:
        """Let those of the highest rank at each node take up what is missing from its total. Rank 0 never does."""
        top_rank = np.zeros(size, np.int64)
        np.maximum.at(top_rank, node, rank)
        share = weight * ((rank == top_rank[node]) & (rank > 0))
        missing = (total - np.bincount(node, values, size)) / np.maximum(np.bincount(node, share, size), 1e-300)
        return np.asarray(values + np.where(share > 0, share * missing[node], 0), np.float64)

    # For P, loads that draw power come first, then generators that are not idle, then whatever else can take any.
    rank = np.where(is_load, 3, np.r_[2 * ~idle, p[unit_count:] != 0])
    rank[is_load & (p == 0)] = 1
    p = match_totals(p, node_mva.real, rank)
    growth = np.clip(np.divide(-p[is_load], demand.real, np.ones(len(demand)), where=demand.real != 0), 0, 10)
    q = np.r_[floats(record.q_mvar for record in sources) * ~holds_voltage[~is_load], -demand.imag * growth]
    # For Q, sources that hold a voltage come first, then loads, then the other sources.
    q_rank = np.where(holds_voltage, 3, np.where(is_load, 2, 1))
    power = p + 1j * match_totals(q, node_mva.imag, q_rank)
    return power[:unit_count], power[unit_count : len(sources)], -power[len(sources) :]


def _load_changes(load: Load, mva: complex, vm: float) -> dict[str, float]:
    """Return the changes that make a load draw `mva` at the voltage `vm`.

    Its parts of constant power, current and impedance keep their ratio, unless that would reverse them or scale them
    tenfold.
    """
    change: dict[str, float] = {}
    for wanted, letter, unit in ((mva.real, "p", "mw"), (mva.imag, "q", "mvar")):
        keys = [f"{letter}_{part}{unit}" for part in ("", "current_", "impedance_")]
        parts = [getattr(load, key) for key in keys]
        drawn = parts[0] + vm * (parts[1] + vm * parts[2])
        scale = wanted / drawn if drawn and 0 < wanted / drawn < 10 else 1.0
        change |= {key: part * scale for key, part in zip(keys, parts, strict=True)}
        change[keys[0]] += wanted - drawn * scale
    return change


def _converter_changes(topology: Topology, snapshot: OperatingPoint) -> dict[int, dict[str, Any]]:
    """Return the changes that set each quantity which a converter controls to its estimated value."""
    dc = topology.dc
    changes = {}
    for k in np.flatnonzero(topology.running & (snapshot.converter_ka * dc.into_pole > 0)).tolist():
        record = topology.grid.network.converters[k]
        ka = abs(float(snapshot.converter_ka[k]))
        mw = float(dc.mode_sign[k] * (snapshot.converter_mva[k].real - dc.r_ohm[k] * ka**2))
        estimated = {
            "p_mw": mw,
            "current_a": 1e3 * ka,
            "vd_kv": mw / ka + record.compounding_ohm * ka,
            "angle_deg": float(snapshot.converter_deg[k]),
        }
        changes[k] = {key: value for key, value in estimated.items() if getattr(record, key) is not None}
        angle_min_deg = min(float(np.degrees(dc.angle_min_rad[k])), max(estimated["angle_deg"] - 0.05, 0))
        changes[k] |= {"tap_pu": float(snapshot.converter_tap[k]), "angle_min_deg": angle_min_deg}
    return changes

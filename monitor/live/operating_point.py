"""From what a control centre knows at one instant to an operating point that can be studied."""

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
from ...grid.variants import held_settings, holding_q, restated
from ..assessments.study import Study

# A generator whose set-point and output are both under this share of its rating gives no power at all.
IDLE_SHARE = 0.01


@dataclass(frozen=True)
class OperatingPoint:
    """An estimate, and what the RTUs report beside it. Arrays are NaN where nothing is known.

    `voltage` is by section. `converter_mva` is what each one draws. `switched_off` has the `auto` points that read 0.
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
    """The case is restated so that its power flow is the estimate. Sources hold their own buses, and taps stay."""
    topology = Topology(grid, snapshot.closed)
    voltage = np.zeros(topology.size, np.complex128)
    voltage[topology.section_node] = snapshot.voltage
    known, voltage = topology.live & np.isfinite(voltage), np.nan_to_num(voltage) * topology.live
    current = np.asarray(Admittances(grid, snapshot.settings).matrix(topology) @ voltage, np.complex128)
    given = voltage * current.conj() * grid.base_mva
    given += sum_at(topology.converter_node, np.nan_to_num(snapshot.converter_mva), topology.size)
    vm, network = np.abs(voltage), grid.network
    generation, injection, load = _shared_out(topology, snapshot, given, vm)

    def source(node: int, record: Source, mva: complex, slope_pu: float = 0.0, exponent: int = 0) -> dict[str, Any]:
        change = {"p_mw": mva.real, "q_mvar": mva.imag, "regulated_bus": None, "regulated_section": None}
        if record.vm_pu is not None:
            change["vm_pu"] = float(vm[node] + slope_pu * mva.imag / grid.base_mva)
        return change | holding_q(record, mva.imag / float(vm[node]) ** exponent)

    connected = topology.connected & known[topology.terminal_node]
    generators = zip(topology.generator_node.tolist(), network.generators, generation.tolist(), strict=True)
    injections = zip(topology.injection_node.tolist(), network.injections, injection.tolist(), strict=True)
    loads = zip(topology.load_node.tolist(), network.loads, load.tolist(), strict=True)
    restating = restated(
        grid,
        buses={
            k: {"vm_pu": float(vm[node]), "va_deg": float(va)}
            for k, (node, va) in enumerate(zip(topology.bus_node, _angles_deg(topology, voltage), strict=True))
            if known[node]
        },
        generators={k: source(*each) for k, each in enumerate(generators) if connected[grid.generators.terminals][k]},
        injections={
            k: source(node, record, mva, record.slope_pu, record.q_exponent)
            for k, (node, record, mva) in enumerate(injections)
            if connected[grid.injections.terminals][k] and topology.injecting[k]
        },
        loads={
            k: _taking(record, mva, float(vm[node]))
            for k, (node, record, mva) in enumerate(loads)
            if connected[grid.loads.terminals][k]
        },
        converters=_converters(topology, snapshot),
        **held_settings(grid, snapshot.settings),
    )
    return Study(
        solve_power_flow(restating, fixed_controls=True, closed=snapshot.closed), True, True, snapshot.switched_off
    )


def _angles_deg(topology: Topology, voltage: Complexes) -> Floats:
    """By bus, and not wrapped: each branch has the short way round across it."""
    admittances, reference = Admittances(topology.grid, topology.grid.settings), topology.reference_bus >= 0
    across, angle = np.angle(voltage[topology.from_node] * voltage[topology.to_node].conj()), np.angle(voltage)
    smooth = admittances.linear(topology, across, np.zeros(topology.size), reference, angle)
    return np.asarray(np.degrees(angle + 2 * np.pi * np.round((smooth - angle) / (2 * np.pi)))[topology.bus_node])


def _shared_out(topology: Topology, snapshot: OperatingPoint, given: Complexes, vm: Floats) -> tuple[Complexes, ...]:
    """The estimate has only each node's total, so its generators, injections and loads start from what they report
    or what the case says. Loads take up the difference in P, and sources that hold a voltage that in Q."""
    grid, network = topology.grid, topology.grid.network
    units, size = len(network.generators), topology.size
    stated = floats(unit.p_mw for unit in network.generators)
    order = np.where(np.isnan(snapshot.p_set_mw), stated, snapshot.p_set_mw)
    p, rating = (
        np.where(np.isnan(snapshot.turbine_mw), order, snapshot.turbine_mw),
        floats((unit.rating_mva for unit in network.generators), grid.base_mva),
    )
    idle = np.maximum(np.abs(order), np.abs(p)) < IDLE_SHARE * rating
    sources, demand = (*network.generators, *network.injections), grid.load_parts * grid.base_mva
    demand = (demand * vm[topology.load_node] ** np.arange(3)[:, None]).sum(0)
    node = topology.terminal_node[grid.injectors]
    p = np.r_[p * ~idle, floats(each.p_mw for each in network.injections) * topology.injecting, -demand.real]
    is_load = np.arange(len(node)) >= len(sources)
    holding = np.r_[bools(each.vm_pu is not None for each in sources), np.zeros(len(demand), np.bool_)]
    holding[:units] |= topology.balancing
    weight = np.r_[rating, np.full(len(sources) - units, grid.base_mva), np.abs(demand) + 1e-9]

    def settled(values: Floats, total: Floats, rank: Ints) -> Floats:
        """Those of the highest rank at each node take up what is missing there. A rank of 0 never does."""
        top = np.zeros(size, np.int64)
        np.maximum.at(top, node, rank)
        share = weight * ((rank == top[node]) & (rank > 0))
        missing = (total - np.bincount(node, values, size)) / np.maximum(np.bincount(node, share, size), 1e-300)
        return np.asarray(values + np.where(share > 0, share * missing[node], 0), np.float64)

    rank = np.where(is_load, 3, np.r_[2 * ~idle, p[units:] != 0])
    rank[is_load & (p == 0)] = 1
    p = settled(p, given.real, rank)
    growth = np.clip(np.divide(-p[is_load], demand.real, np.ones(len(demand)), where=demand.real != 0), 0, 10)
    q = np.r_[floats(each.q_mvar for each in sources) * ~holding[~is_load], -demand.imag * growth]
    power = p + 1j * settled(q, given.imag, np.where(holding, 3, np.where(is_load, 2, 1)))
    return power[:units], power[units : len(sources)], -power[len(sources) :]


def _taking(load: Load, mva: complex, vm: float) -> dict[str, float]:
    """Its parts keep their ratio, unless that would turn them round."""
    change: dict[str, float] = {}
    for wanted, letter, unit in ((mva.real, "p", "mw"), (mva.imag, "q", "mvar")):
        keys = [f"{letter}_{part}{unit}" for part in ("", "current_", "impedance_")]
        parts = [getattr(load, key) for key in keys]
        now = parts[0] + vm * (parts[1] + vm * parts[2])
        scale = wanted / now if now and 0 < wanted / now < 10 else 1.0
        change |= {key: part * scale for key, part in zip(keys, parts, strict=True)}
        change[keys[0]] += wanted - now * scale
    return change


def _converters(topology: Topology, snapshot: OperatingPoint) -> dict[int, dict[str, Any]]:
    """Each value that the case holds is held where the estimate has it."""
    dc, changes = topology.dc, {}
    for k in np.flatnonzero(topology.running & (snapshot.converter_ka * dc.into_pole > 0)).tolist():
        record, ka = topology.grid.network.converters[k], abs(float(snapshot.converter_ka[k]))
        mw = float(dc.role[k] * (snapshot.converter_mva[k].real - dc.r_ohm[k] * ka**2))
        found = {
            "p_mw": mw,
            "current_a": 1e3 * ka,
            "vd_kv": mw / ka + record.compounding_ohm * ka,
            "angle_deg": float(snapshot.converter_deg[k]),
        }
        changes[k] = {key: value for key, value in found.items() if getattr(record, key) is not None}
        least = min(float(np.degrees(dc.angle_min[k])), max(found["angle_deg"] - 0.05, 0))
        changes[k] |= {"tap_pu": float(snapshot.converter_tap[k]), "angle_min_deg": least}
    return changes

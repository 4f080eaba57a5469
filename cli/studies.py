"""The output of the commands that run to an end without a wire."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from ..grid import Feeder, FeederState, Grid, GridState, solve_power_flow, write_scans
from ..grid.arrays import Complexes, Floats, sum_at
from ..grid.cases import Model
from ..grid.formats.scan_csv import COLUMNS, scan_rows
from ..grid.formats.table import write_rows
from ..grid.model import Equipment
from ..protocols.modbus.maps.listing import map_rows
from ..protocols.point_list import point_rows
from ..scenarios import Scenario
from ..scenarios.run import offline
from . import feeders
from .output import number, print_json, print_table, say, say_if_compiling


def power_flow(
    grid: Model, as_json: bool, q_limits: bool, fixed_controls: bool = False, flat_start: bool = False
) -> None:
    flow = solve_power_flow(grid, q_limits=q_limits, fixed_controls=fixed_controls, flat_start=flat_start)
    say(*grid.network.caveats, *flow.notes)
    if as_json:
        print_json(
            {
                "converged": flow.converged,
                "iterations": flow.iterations,
                "failure": flow.failure,
                **_state_json(grid, flow.solution),
            }
        )
    state = flow.state  # without a solution this raises, also after the JSON
    if as_json:
        return
    _print_state(state)
    if isinstance(state, GridState):
        losses = (state.generation.sum() + state.injection.sum() - state.load.sum()).real * state.topology.grid.base_mva
        print(f"\nConverged in {flow.iterations} iterations. Generation less load is {losses:.3f} MW.")


def simulate(scenario: Scenario, fault_bus: str | None, as_json: bool) -> None:
    say_if_compiling("emulator", grid=scenario.grid)
    result = offline.simulate(scenario, fault_bus)
    plant, happenings = result.plant, result.plant.take_messages()
    say(*plant.notes, *(f"{t:.3f} s: {text}" for t, text in happenings))
    if as_json:
        run = {
            "steps": plant.steps,
            "step_s": plant.step_s,
            "sim_s": plant.t,
            "compute_s": result.compute_s,
            "stable": plant.stable,
            "collapsed": plant.collapsed,
        }
        return print_json(
            {**run, "happenings": [h._asdict() for h in happenings], **_state_json(plant.grid, plant.state())}
        )
    _print_state(plant.state())
    print(
        f"\n{'COLLAPSED' if plant.collapsed else 'Stable' if plant.stable else 'UNSTABLE'} after {plant.t:g} s: "
        f"{plant.steps} steps of {plant.step_s * 1e3:g} ms in {result.compute_s:.3f} s."
    )


def points(scenario: Scenario, topic_prefix: str, protocol: str | None, as_json: bool) -> None:
    say(*(scenario.map.notes if scenario.map else ()))
    if scenario.map and protocol in (None, "modbus"):
        rows = list(map_rows(scenario.map))
    else:
        rows = point_rows(scenario.points, topic_prefix, protocol)
    if as_json:
        return print_json({"points": rows})
    write_rows(sys.stdout, [list(rows[0]), *(list(row.values()) for row in rows)])


def measure(grid: Model, scans: int, seed: int, as_json: bool) -> None:
    say(*grid.network.caveats)
    made = offline.measure(grid, scans, seed)
    if as_json:
        return print_json({"readings": [dict(zip(COLUMNS, row, strict=True)) for row in scan_rows(made)]})
    write_scans(sys.stdout, made)


def bus_rows(grid: Grid, *columns: tuple[Floats, int]) -> list[tuple[str, ...]]:
    return [
        (bus.id, bus.name, *(number(values[k], digits) for values, digits in columns))
        for k, bus in enumerate(grid.network.buses)
        if not bus.internal
    ]


def _state_json(grid: Model, state: GridState | FeederState | None) -> dict[str, Any]:
    if isinstance(grid, Feeder):
        return feeders.state_json(grid, state if isinstance(state, FeederState) else None)
    if not isinstance(state, GridState):
        nothing = np.full(len(grid.buses), np.nan)
        return {
            "buses": grid.bus_table(nothing, nothing),
            "converters": [],
            "generators": [],
            "injections": [],
            "moved": [],
        }
    return {
        "buses": grid.bus_table(np.abs(state.bus_voltage), np.angle(state.bus_voltage, deg=True)),
        "converters": _converters(state),
        "generators": _sources(grid, grid.generators, state.generation),
        "injections": _sources(grid, grid.injections, state.injection),
        "moved": [dict(zip(("point", "stored", "value"), row, strict=True)) for row in _moved(state)],
    }


def _sources(grid: Grid, sources: Equipment, power: Complexes) -> list[dict[str, Any]]:
    rows = zip(sources.names, sources.bus, (power * grid.base_mva).tolist(), strict=True)
    return [{"name": name, "bus": grid.buses[bus], "p_mw": s.real, "q_mvar": s.imag} for name, bus, s in rows]


def _moved(state: GridState) -> list[tuple[str, float, float]]:
    """The taps, shifts and shunts that are not as the case has them."""
    grid = state.topology.grid
    changed = np.flatnonzero(state.settings != grid.settings).tolist()
    return [(grid.setting_name(k), float(grid.settings[k]), float(state.settings[k])) for k in changed]


def _converters(state: GridState) -> list[dict[str, Any]]:
    """`vd_kv` is across the converter, and positive at rectifiers and inverters of either polarity."""
    layout, dc = state.topology.grid.dc, state.dc
    vd_kv = layout.role * (dc.node_kv[layout.cathode] - dc.node_kv[layout.anode])
    columns = {
        "p_mw": dc.p_mw,
        "q_mvar": dc.q_mvar,
        "vd_kv": vd_kv,
        "current_a": dc.current_ka * 1e3,
        "angle_deg": np.degrees(dc.angle_rad),
        "tap_pu": dc.tap,
    }
    return [
        {"name": name} | {key: None if np.isnan(values[k]) else float(values[k]) for key, values in columns.items()}
        for k, name in enumerate(layout.converters)
    ]


def _print_state(state: GridState | FeederState) -> None:
    if isinstance(state, FeederState):
        return feeders.print_state(state)
    grid, voltage = state.topology.grid, state.bus_voltage
    sources = np.r_[grid.generators.bus, grid.injections.bus], np.r_[state.generation, state.injection]
    generation = sum_at(*sources, len(voltage)) * grid.base_mva
    load = sum_at(grid.loads.bus, state.load, len(voltage)) * grid.base_mva
    hertz = state.frequency_hz[state.topology.bus_node]
    powers = ((part, 1) for power in (generation, load) for part in (power.real, power.imag))
    header = ("bus", "name", "V pu", "angle deg", "Hz", "gen MW", "gen Mvar", "load MW", "load Mvar")
    print_table(header, bus_rows(grid, (np.abs(voltage), 4), (np.angle(voltage, deg=True), 2), (hertz, 3), *powers), 2)
    if converters := _converters(state):
        print()
        rows = (
            (
                name,
                *(
                    number(np.nan if value is None else value, digits)
                    for value, digits in zip(values, (1, 1, 1, 1, 2, 4), strict=True)
                ),
            )
            for name, *values in (converter.values() for converter in converters)
        )
        print_table(("converter", "P MW", "Q Mvar", "Vd kV", "Id A", "angle deg", "tap"), rows)
    if moved := _moved(state):
        print()
        print_table(("moved", "from", "to"), ((name, f"{old:.6g}", f"{new:.6g}") for name, old, new in moved))

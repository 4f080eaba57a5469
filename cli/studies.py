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
from .output import announce_if_compiling, format_number, print_json, print_messages, print_table


def power_flow(
    grid: Model, as_json: bool, q_limits: bool, fixed_controls: bool = False, flat_start: bool = False
) -> None:
    flow = solve_power_flow(grid, q_limits=q_limits, fixed_controls=fixed_controls, flat_start=flat_start)
    print_messages(*grid.network.caveats, *flow.notes)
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
        surplus_mw = (
            state.generation.sum() + state.injection.sum() - state.load.sum()
        ).real * state.topology.grid.base_mva
        print(f"\nConverged in {flow.iterations} iterations. Generation less load is {surplus_mw:.3f} MW.")


def simulate(scenario: Scenario, fault_bus: str | None, as_json: bool) -> None:
    announce_if_compiling("emulator", grid=scenario.grid)
    result = offline.simulate(scenario, fault_bus)
    plant = result.plant
    messages = plant.take_messages()
    print_messages(*plant.notes, *(f"{t:.3f} s: {text}" for t, text in messages))
    if as_json:
        run = {
            "steps": plant.steps,
            "step_s": plant.step_s,
            "sim_s": plant.t,
            "compute_s": result.compute_s,
            "stable": plant.stable,
            "collapsed": plant.collapsed,
        }
        print_json(
            {**run, "happenings": [message._asdict() for message in messages], **_state_json(plant.grid, plant.state())}
        )
        return
    _print_state(plant.state())
    if plant.collapsed:
        condition = "COLLAPSED"
    elif plant.stable:
        condition = "Stable"
    else:
        condition = "UNSTABLE"
    print(
        f"\n{condition} after {plant.t:g} s: "
        f"{plant.steps} steps of {plant.step_s * 1e3:g} ms in {result.compute_s:.3f} s."
    )


def points(scenario: Scenario, topic_prefix: str, protocol: str | None, as_json: bool) -> None:
    """Print the point list, or the user's register map as it was read."""
    print_messages(*(scenario.map.notes if scenario.map else ()))
    if scenario.map and protocol in (None, "modbus"):
        rows = list(map_rows(scenario.map))
    else:
        rows = point_rows(scenario.points, topic_prefix, protocol)
    if as_json:
        print_json({"points": rows})
        return
    write_rows(sys.stdout, [list(rows[0]), *(list(row.values()) for row in rows)])


def measure(grid: Model, scans: int, seed: int, as_json: bool) -> None:
    print_messages(*grid.network.caveats)
    measured = offline.measure(grid, scans, seed)
    if as_json:
        print_json({"readings": [dict(zip(COLUMNS, row, strict=True)) for row in scan_rows(measured)]})
        return
    write_scans(sys.stdout, measured)


def bus_rows(grid: Grid, *columns: tuple[Floats, int]) -> list[tuple[str, ...]]:
    """Return a table's row for each bus that is not internal. A column is its values and its number of decimals."""
    return [
        (bus.id, bus.name, *(format_number(values[k], digits) for values, digits in columns))
        for k, bus in enumerate(grid.network.buses)
        if not bus.internal
    ]


def _state_json(grid: Model, state: GridState | FeederState | None) -> dict[str, Any]:
    """Return a state as JSON. Without a state, it has the same keys and no values."""
    if isinstance(grid, Feeder):
        return feeders.state_json(grid, state if isinstance(state, FeederState) else None)
    if not isinstance(state, GridState):
        unknown = np.full(len(grid.buses), np.nan)
        return {
            "buses": grid.bus_table(unknown, unknown),
            "converters": [],
            "generators": [],
            "injections": [],
            "moved": [],
        }
    return {
        "buses": grid.bus_table(np.abs(state.bus_voltage), np.angle(state.bus_voltage, deg=True)),
        "converters": _converters_json(state),
        "generators": _sources_json(grid, grid.generators, state.generation),
        "injections": _sources_json(grid, grid.injections, state.injection),
        "moved": [dict(zip(("point", "stored", "value"), row, strict=True)) for row in _moved_settings(state)],
    }


def _sources_json(grid: Grid, sources: Equipment, power: Complexes) -> list[dict[str, Any]]:
    rows = zip(sources.names, sources.bus, (power * grid.base_mva).tolist(), strict=True)
    return [{"name": name, "bus": grid.buses[bus], "p_mw": mva.real, "q_mvar": mva.imag} for name, bus, mva in rows]


def _moved_settings(state: GridState) -> list[tuple[str, float, float]]:
    """Return the name, stored value and present value of each tap, shift or shunt that has moved."""
    grid = state.topology.grid
    changed = np.flatnonzero(state.settings != grid.settings).tolist()
    return [(grid.setting_name(k), float(grid.settings[k]), float(state.settings[k])) for k in changed]


def _converters_json(state: GridState) -> list[dict[str, Any]]:
    """Return each converter's operating point.

    `vd_kv` is across the converter, and positive at rectifiers and inverters of either polarity.
    """
    layout = state.topology.grid.dc
    dc = state.dc
    vd_kv = layout.mode_sign * (dc.node_kv[layout.cathode] - dc.node_kv[layout.anode])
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
        feeders.print_state(state)
        return
    _print_buses(state)
    if converters := _converters_json(state):
        print()
        print_table(
            ("converter", "P MW", "Q Mvar", "Vd kV", "Id A", "angle deg", "tap"), map(_converter_row, converters)
        )
    if moved := _moved_settings(state):
        print()
        print_table(("moved", "from", "to"), ((name, f"{old:.6g}", f"{new:.6g}") for name, old, new in moved))


def _print_buses(state: GridState) -> None:
    grid = state.topology.grid
    voltage = state.bus_voltage
    source_bus = np.r_[grid.generators.bus, grid.injections.bus]
    generation_mva = sum_at(source_bus, np.r_[state.generation, state.injection], len(voltage)) * grid.base_mva
    load_mva = sum_at(grid.loads.bus, state.load, len(voltage)) * grid.base_mva
    columns = {
        "V pu": (np.abs(voltage), 4),
        "angle deg": (np.angle(voltage, deg=True), 2),
        "Hz": (state.frequency_hz[state.topology.bus_node], 3),
        "gen MW": (generation_mva.real, 1),
        "gen Mvar": (generation_mva.imag, 1),
        "load MW": (load_mva.real, 1),
        "load Mvar": (load_mva.imag, 1),
    }
    print_table(("bus", "name", *columns), bus_rows(grid, *columns.values()), text_columns=2)


def _converter_row(converter: dict[str, Any]) -> list[str]:
    decimals = {"p_mw": 1, "q_mvar": 1, "vd_kv": 1, "current_a": 1, "angle_deg": 2, "tap_pu": 4}
    cells = [
        "-" if converter[key] is None else format_number(converter[key], digits) for key, digits in decimals.items()
    ]
    return [converter["name"], *cells]

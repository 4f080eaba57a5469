"""The state of a feeder, as the commands print it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..grid import Feeder, FeederState
from ..grid.arrays import Floats, sum_at
from ..monitor.feeder_limits import FeederLimits
from .output import number, print_table, printable


def node_rows(feeder: Feeder, *columns: tuple[Floats, int]) -> list[tuple[str, ...]]:
    places = zip(feeder.node_bus[: feeder.shown].tolist(), feeder.node_phase.tolist(), strict=False)
    return [
        (feeder.buses[bus], str(phase), *(number(values[k], digits) for values, digits in columns))
        for k, (bus, phase) in enumerate(places)
    ]


def state_json(feeder: Feeder, state: FeederState | None) -> dict[str, Any]:
    voltage = state.bus_voltage if state else np.full(feeder.shown, np.nan)
    found: dict[str, Any] = {"buses": feeder.bus_table(np.abs(voltage), np.angle(voltage, deg=True)), "converters": []}
    if state is None:
        return found | dict.fromkeys(("sources", "generators", "regulators", "moved"), ())
    legs, changed = feeder.legs, np.flatnonzero(np.abs(state.settings - feeder.settings) > 1e-9).tolist()
    given = -sum_at(feeder.elements.of_end, state.end_power, len(feeder.elements))[feeder.elements.sources.start :]
    made = -sum_at(legs.owner, state.leg_power, len(legs.customers))[len(legs.loads) :]
    for key, power in (("sources", given), ("generators", made)):
        own = zip(getattr(feeder.network, key), power.tolist(), strict=True)
        found[key] = [{"name": each.id, "bus": each.bus, "p_mw": s.real, "q_mvar": s.imag} for each, s in own]
    keys = ("name", "tap_pu", "relay_v", "band_min_v", "band_max_v")
    return found | {
        "regulators": [dict(zip(keys, row, strict=True)) for row in _regulators(state)],
        "moved": [
            {"point": feeder.setting_name(k), "stored": feeder.settings[k], "value": round(state.settings[k], 9)}
            for k in changed
        ],
    }


def print_state(state: FeederState) -> None:
    feeder, voltage = state.topology.feeder, state.bus_voltage
    columns = (
        (np.abs(voltage), 4),
        (np.angle(voltage, deg=True), 2),
        (np.abs(voltage) * feeder.node_kv[: feeder.shown], 3),
    )
    print_table(("bus", "phase", "V pu", "angle deg", "kV"), node_rows(feeder, *columns), 2)
    if rows := [
        (name, f"{tap:.5f}", f"{v:.1f}", f"{low:g} to {high:g}") for name, tap, v, low, high in _regulators(state)
    ]:
        print()
        print_table(("regulator", "tap", "relay V", "band V"), rows)
    if banks := [(feeder.switches[k], "closed" if state.settings[k] else "open") for k in feeder.controls.banks]:
        print()
        print_table(("capacitor", "state"), banks, 2)
    given = -1e3 * state.end_power[feeder.source_ends].sum()
    losses = given.real - 1e3 * state.leg_power.real.sum()
    print(f"\nThe sources give {given.real:z,.1f} kW and {given.imag:z,.1f} kvar; the losses are {losses:z,.1f} kW.")
    print(printable("; ".join(_extremes(state)) + "."))


def _regulators(state: FeederState) -> Iterator[tuple[str, float, float, float, float]]:
    feeder = state.topology.feeder
    for relay, tap in zip(feeder.controls.regulators, state.settings[feeder.taps].tolist(), strict=True):
        middle, half = relay.record.v_set_v, relay.record.band_v / 2
        yield relay.record.transformer, round(tap, 9), relay.reads_v(state), middle - half, middle + half


def _extremes(state: FeederState) -> Iterator[str]:
    feeder = state.topology.feeder
    vm, unbalance, loading = FeederLimits(feeder).condition(state)
    if np.isfinite(vm).any():
        low, high = np.nanargmin(vm), np.nanargmax(vm)
        yield f"From {vm[low]:.4f} pu at {feeder.voltage_names[low]} to {vm[high]:.4f} at {feeder.voltage_names[high]}"
    if np.isfinite(unbalance).any():
        yield f"unbalance up to {np.nanmax(unbalance):.2f} % at {feeder.buses[np.nanargmax(unbalance)]}"
    if loading.any():
        yield f"loading up to {loading.max():.0f} % on {feeder.branches[feeder.elements.of_end[loading.argmax()]]}"

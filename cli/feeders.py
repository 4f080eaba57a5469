"""The state of a feeder, as the commands print it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..grid import Feeder, FeederState
from ..grid.arrays import Floats, sum_at
from ..monitor.feeder_limits import FeederLimits
from .output import format_number, print_table, printable


def node_rows(feeder: Feeder, *columns: tuple[Floats, int]) -> list[tuple[str, ...]]:
    """Return a table's row for each phase of each bus. A column is its values and its number of decimals."""
    nodes = zip(feeder.node_bus[: feeder.phase_node_count].tolist(), feeder.node_phase.tolist(), strict=False)
    return [
        (feeder.buses[bus], str(phase), *(format_number(values[node], digits) for values, digits in columns))
        for node, (bus, phase) in enumerate(nodes)
    ]


def state_json(feeder: Feeder, state: FeederState | None) -> dict[str, Any]:
    """Return a feeder's state as JSON. Without a state, it has the same keys and no values."""
    voltage = state.bus_voltage if state else np.full(feeder.phase_node_count, np.nan)
    document: dict[str, Any] = {
        "buses": feeder.bus_table(np.abs(voltage), np.angle(voltage, deg=True)),
        "converters": [],
    }
    if state is None:
        return document | dict.fromkeys(("sources", "generators", "regulators", "moved"), ())
    legs = feeder.legs
    elements = feeder.elements
    source_mva = -sum_at(elements.of_end, state.end_power, len(elements))[elements.sources.start :]
    generator_mva = -sum_at(legs.owner, state.leg_power, len(legs.customers))[len(legs.loads) :]
    for key, powers in (("sources", source_mva), ("generators", generator_mva)):
        document[key] = [
            {"name": record.id, "bus": record.bus, "p_mw": power.real, "q_mvar": power.imag}
            for record, power in zip(getattr(feeder.network, key), powers.tolist(), strict=True)
        ]
    document["regulators"] = [regulator._asdict() for regulator in _regulators(state)]
    moved = np.flatnonzero(np.abs(state.settings - feeder.settings) > 1e-9).tolist()
    document["moved"] = [
        {"point": feeder.setting_name(k), "stored": feeder.settings[k], "value": round(state.settings[k], 9)}
        for k in moved
    ]
    return document


def print_state(state: FeederState) -> None:
    """Print a feeder's voltages, regulators, capacitors, losses and extremes."""
    feeder = state.topology.feeder
    vm_pu = np.abs(state.bus_voltage)
    columns = (
        (vm_pu, 4),
        (np.angle(state.bus_voltage, deg=True), 2),
        (vm_pu * feeder.node_kv[: feeder.phase_node_count], 3),
    )
    print_table(("bus", "phase", "V pu", "angle deg", "kV"), node_rows(feeder, *columns), text_columns=2)
    regulator_rows = [
        (name, f"{tap_pu:.5f}", f"{relay_v:.1f}", f"{band_min_v:g} to {band_max_v:g}")
        for name, tap_pu, relay_v, band_min_v, band_max_v in _regulators(state)
    ]
    if regulator_rows:
        print()
        print_table(("regulator", "tap", "relay V", "band V"), regulator_rows)
    bank_rows = [(feeder.switches[k], "closed" if state.settings[k] else "open") for k in feeder.controls.banks]
    if bank_rows:
        print()
        print_table(("capacitor", "state"), bank_rows, text_columns=2)
    supply_kva = -1e3 * state.end_power[feeder.source_ends].sum()
    losses_kw = supply_kva.real - 1e3 * state.leg_power.real.sum()
    supply = f"{supply_kva.real:z,.1f} kW and {supply_kva.imag:z,.1f} kvar"
    print(f"\nThe sources give {supply}; the losses are {losses_kw:z,.1f} kW.")
    print(printable("; ".join(_extremes(state)) + "."))


class _Regulator(NamedTuple):
    """A regulator's tap, and the voltage and band at its relay. The fields' names are keys of the JSON."""

    name: str
    tap_pu: float
    relay_v: float
    band_min_v: float
    band_max_v: float


def _regulators(state: FeederState) -> Iterator[_Regulator]:
    feeder = state.topology.feeder
    for relay, tap_pu in zip(feeder.controls.regulators, state.settings[feeder.taps].tolist(), strict=True):
        record = relay.record
        yield _Regulator(
            name=record.transformer,
            tap_pu=round(tap_pu, 9),
            relay_v=relay.measured_voltage_v(state),
            band_min_v=record.v_set_v - record.band_v / 2,
            band_max_v=record.v_set_v + record.band_v / 2,
        )


def _extremes(state: FeederState) -> Iterator[str]:
    """Yield a phrase each on the range of voltages, the worst unbalance and the highest loading."""
    feeder = state.topology.feeder
    vm_pu, unbalance_pct, loading_pct = FeederLimits(feeder).condition(state)
    if np.isfinite(vm_pu).any():
        lowest = np.nanargmin(vm_pu)
        highest = np.nanargmax(vm_pu)
        names = feeder.voltage_names
        yield f"From {vm_pu[lowest]:.4f} pu at {names[lowest]} to {vm_pu[highest]:.4f} at {names[highest]}"
    if np.isfinite(unbalance_pct).any():
        yield f"unbalance up to {np.nanmax(unbalance_pct):.2f} % at {feeder.buses[np.nanargmax(unbalance_pct)]}"
    if loading_pct.any():
        branch = feeder.branches[feeder.elements.of_end[loading_pct.argmax()]]
        yield f"loading up to {loading_pct.max():.0f} % on {branch}"

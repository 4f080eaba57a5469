"""The voltage stability assessment, which finds how far all loads can grow before the plant has no equilibrium."""

from __future__ import annotations

import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...emulator.equilibrium import MAX_LOAD_GROWTH_PCT, ramp_loads
from ...emulator.integrator import TRIP_SLIP
from ...emulator.plant import Plant
from ...grid.arrays import Floats
from ...grid.state import GridState
from .results import Result, format_rounded_down, json_number

STEP_PCT = 2.0
MAX_CURVES = 8
# With the frequency this far down at the end, it is the turbines that have run out.
LOW_FREQUENCY_SLIP = 0.8 * TRIP_SLIP


@dataclass(frozen=True, kw_only=True)
class VoltageResult(Result):
    """The result of the voltage stability assessment.

    The PV curves are `vm_pu`, by bus at each `growth_pct`. `weakest` are the buses that fall furthest, and `last` is
    the state at the end of the curves.
    """

    name = "voltage"
    unit = "%"
    dead_band = 1.0

    load_margin_pct: float
    limited_by: str
    load_mw: float
    weakest: tuple[int, ...]
    growth_pct: Floats = field(repr=False)
    vm_pu: Floats = field(repr=False)
    last: GridState = field(repr=False)

    def to_json(self, max_listed: int | None = None) -> dict[str, Any]:
        buses = self.last.topology.grid.buses
        curves = [
            {"bus": buses[k], "vm_pu": [json_number(vm) for vm in self.vm_pu[:, k]]} for k in self.weakest[:max_listed]
        ]
        summary = {
            "limited_by": self.limited_by,
            "load_mw": json_number(self.load_mw),
            "growth_pct": self.growth_pct.tolist(),
        }
        return {
            "load_margin_pct": self.load_margin_pct,
            "voltage": {**summary, "pv_curves": curves, "compute_s": self.compute_s},
        }


def assess_voltage(plant: Plant) -> VoltageResult:
    """Ramp all loads on a copy of the plant, and judge the load margin."""
    started = time.perf_counter()
    grid = plant.grid
    core = plant.copy().core
    load_mw = float(core.state().load.real.sum()) * grid.base_mva
    node = core.topology.bus_node
    growths = []
    voltages = []
    # The ramp moves `core` to each equilibrium before it yields that growth.
    for growth in ramp_loads(core, STEP_PCT) if core.loads.power.any() else [0.0]:
        growths.append(growth)
        voltages.append(np.abs(core.network.voltage[node]))
    growth_pct = np.array(growths)
    vm = np.array(voltages)
    is_reported = core.topology.live[node] & ~grid.internal
    weakest = np.argsort(np.where(is_reported, vm[-1] - vm[0], np.inf), kind="stable")[
        : min(MAX_CURVES, is_reported.sum())
    ]
    margin_pct = float(growth_pct[-1])
    required_pct = grid.network.security.voltage.min_margin_pct
    if not load_mw or margin_pct >= MAX_LOAD_GROWTH_PCT:
        margin_pct = MAX_LOAD_GROWTH_PCT
        limited_by = "nothing"
        reason = "where the ramp ends"
    elif np.abs(core.slip[~core.fleet.idle]).max() > LOW_FREQUENCY_SLIP:
        limited_by = "generation"
        reason = "where generation runs out"
    else:
        limited_by = "voltage"
        reason = f"with bus {grid.buses[weakest[0]]} at {vm[-1, weakest[0]]:.2f} pu"
    return VoltageResult(
        margin=margin_pct - required_pct,
        text=f"load margin {format_rounded_down(margin_pct, 1)} %, {reason}; {required_pct:g} % is required",
        compute_s=time.perf_counter() - started,
        load_margin_pct=margin_pct,
        limited_by=limited_by,
        load_mw=load_mw,
        weakest=tuple(weakest.tolist()),
        growth_pct=growth_pct,
        vm_pu=np.where(is_reported, vm, np.nan),
        last=core.state(),
    )

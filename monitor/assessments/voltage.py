"""Voltage stability: how far all loads can grow before the plant has no equilibrium."""

from __future__ import annotations

import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...emulator.equilibrium import MOST_GROWTH_PCT, ramp_loads
from ...emulator.integrator import TRIP_SLIP
from ...emulator.plant import Plant
from ...grid.arrays import Floats
from ...grid.state import GridState
from .results import Result, down, plain

STEP_PCT = 2.0
CURVES = 8
# With the frequency this far down at the end, it is the turbines that have run out.
LOW_FREQUENCY = 0.8 * TRIP_SLIP


@dataclass(frozen=True, kw_only=True)
class VoltageResult(Result):
    """The PV curves: `vm_pu` by bus at each `growth_pct`. `weakest` are the buses that fall furthest."""

    name, unit, dead_band = "voltage", "%", 1.0

    load_margin_pct: float
    limited_by: str
    load_mw: float
    weakest: tuple[int, ...]
    growth_pct: Floats = field(repr=False)
    vm_pu: Floats = field(repr=False)
    last: GridState = field(repr=False)

    def to_json(self, most: int | None = None) -> dict[str, Any]:
        buses = self.last.topology.grid.buses
        curves = [{"bus": buses[k], "vm_pu": [plain(vm) for vm in self.vm_pu[:, k]]} for k in self.weakest[:most]]
        own = {"limited_by": self.limited_by, "load_mw": plain(self.load_mw), "growth_pct": self.growth_pct.tolist()}
        return {
            "load_margin_pct": self.load_margin_pct,
            "voltage": {**own, "pv_curves": curves, "compute_s": self.compute_s},
        }


def assess_voltage(plant: Plant) -> VoltageResult:
    started, grid, core = time.perf_counter(), plant.grid, plant.copy().core
    load_mw, node = float(core.state().load.real.sum()) * grid.base_mva, core.topology.bus_node
    steps = [
        (growth, np.abs(core.network.voltage[node]))
        for growth in (ramp_loads(core, STEP_PCT) if core.loads.power.any() else [0.0])
    ]
    growth_pct, vm = np.array([step[0] for step in steps]), np.array([step[1] for step in steps])
    shown = core.topology.live[node] & ~grid.internal
    weakest = np.argsort(np.where(shown, vm[-1] - vm[0], np.inf), kind="stable")[: min(CURVES, shown.sum())]
    margin_pct, least = float(growth_pct[-1]), grid.network.security.voltage.min_margin_pct
    if not load_mw or margin_pct >= MOST_GROWTH_PCT:
        margin_pct, limited_by, why = MOST_GROWTH_PCT, "nothing", "where the ramp ends"
    elif np.abs(core.slip[~core.fleet.idle]).max() > LOW_FREQUENCY:
        limited_by, why = "generation", "where generation runs out"
    else:
        limited_by, why = "voltage", f"with bus {grid.buses[weakest[0]]} at {vm[-1, weakest[0]]:.2f} pu"
    return VoltageResult(
        margin=margin_pct - least,
        text=f"load margin {down(margin_pct, 1)} %, {why}; {least:g} % is required",
        compute_s=time.perf_counter() - started,
        load_margin_pct=margin_pct,
        limited_by=limited_by,
        load_mw=load_mw,
        weakest=tuple(weakest.tolist()),
        growth_pct=growth_pct,
        vm_pu=np.where(shown, vm, np.nan),
        last=core.state(),
    )

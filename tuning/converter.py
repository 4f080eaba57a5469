"""The current loop of one converter: linearised from the plant, and tried on it. Gains are in rad/kA and rad/(kA s)."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..emulator.hvdc.roles import handovers
from ..emulator.plant import Plant
from ..grid.arrays import Bools
from ..grid.cases import Model, balanced
from ..grid.errors import InputError
from ..grid.model import Grid
from ..grid.powerflow import operating_point
from ..grid.state import GridState
from ..grid.variants import restated
from .design import OVERSHOOT_PCT, Design, tune
from .loop import Loop
from .response import Step, linear_step

STEP_PCT = 5.0
SAMPLE_S, WINDOW_S = 0.0005, (1.5, 8.0)
# How far a converter that has taken the current over is from its own limit.
TAKEN_OVER_DEG = 5.0

Changes = dict[int, dict[str, Any]]


def tune_converter(
    grid: Model,
    converter: str,
    kp: float | None = None,
    *,
    overshoot_pct: float = OVERSHOOT_PCT,
    damping_ratio: float | None = None,
) -> Design:
    """The loop has the other converters under their controls, and the machines still behind their reactances.

    Its bandwidth is the AC frequency, since a converter's mean values describe nothing much faster.
    """
    grid = balanced(grid, "tune_converter")
    if not grid.dc.converters:
        raise InputError("this case has no converters")
    k, solved, notes = grid.dc.converters.find(converter), operating_point(grid).state, []
    if solved.dc.current_ka[k] < 1e-3:
        raise InputError(f"converter {converter} carries no current in this case")
    holds = ~np.isnan(grid.dc.order)
    holds[handovers(solved)] = False, True
    grid = restated(grid, converters=_frozen(solved, holds, k))
    if not holds[k]:
        changes, other = _taken_over(solved, holds, k)
        grid = restated(grid, converters=changes)
        notes.append(
            f"Converter {converter} sets the voltage, and holds the current only when {grid.dc.converters[other]} is "
            "at its least angle. It is tuned in that state."
        )
    plant = Plant(grid)
    model = plant.linearise([f"firing:{converter}"], [f"converter_current:{converter}"], machines=False)
    # A later firing lowers the current, which the controller's own sign allows for.
    scale = -grid.dc.into_pole[k] * math.degrees(1) / 1e3
    loop = Loop(model.a, model.b[:, 0], model.c[0] * scale, float(model.d[0, 0] * scale)).pruned()

    def trial(linear: Step) -> Step:
        gains = {"kp_rad_per_ka": linear.kp, "ki_rad_per_ka_s": linear.ki}
        return _step_on_plant(restated(grid, converters={k: gains}), k, linear)

    design = tune(
        loop,
        kp,
        overshoot_pct=overshoot_pct,
        damping_ratio=damping_ratio,
        bandwidth_rad_per_s=2 * math.pi * grid.nominal_hz[grid.converters.bus[k]],
        trial=trial,
    )
    present = trial(linear_step(loop, *plant.current_gains(converter)))
    return replace(design, present=present, notes=(*plant.notes, *notes))


def _step_on_plant(grid: Grid, k: int, linear: Step) -> Step:
    plant, name = Plant(grid, step_s=SAMPLE_S), grid.dc.converters[k]
    before = plant.read(f"i_order:{name}")
    plant.command(f"i_order:{name}", before * (1 + STEP_PCT / 100))
    currents = [before]
    for _ in range(round(np.clip(3 * linear.settling_s if linear.settles else 0, *WINDOW_S) / SAMPLE_S)):
        plant.advance(1)
        currents.append(1e3 * plant.core.hvdc.current_ka(plant.core.x_dc)[k])
    change = (np.array(currents) / before - 1) * 100 / STEP_PCT
    return Step.judged(linear.kp, linear.ki, SAMPLE_S * np.arange(len(change), dtype=np.float64), change, 1.0)


def _frozen(solved: GridState, holds: Bools, k: int) -> Changes:
    """The converters of its pole at their solved taps and currents, with room for the step and no ramp in its way."""
    dc, records, changes = solved.topology.dc, solved.topology.grid.network.converters, {}
    for each in np.flatnonzero((dc.pole == dc.pole[k]) & solved.topology.running).tolist():
        amperes, ordered = float(1e3 * solved.dc.current_ka[each]), holds[each]
        changes[each] = {
            **dict.fromkeys(("p_mw", "vd_kv", "ramp_per_s", "angle_max_deg", "tap_step_pu", "current_order_below_kv")),
            "current_a": amperes if ordered else None,
            "angle_deg": None if ordered else math.degrees(solved.dc.angle_rad[each]),
            "angle_min_deg": math.degrees(dc.angle_min[each]),
            "tap_pu": float(solved.dc.tap[each]),
            "tap_free": False,
            "rated_a": records[each].rated_a and max(records[each].rated_a or 0, amperes),
            "overload_pct": max(records[each].overload_pct, 4 * STEP_PCT),
        }
    return changes


def _taken_over(solved: GridState, holds: Bools, k: int) -> tuple[Changes, int]:
    """Converter k holds the current, while the largest that did is at its least angle; and which that is."""
    dc, current = solved.topology.dc, solved.dc.current_ka
    holding = (dc.pole == dc.pole[k]) & holds & solved.topology.running
    other = int(np.where(holding, current + 1e3 * (dc.role != dc.role[k]), -1).argmax())
    spent = {"current_a": None, "angle_deg": math.degrees(dc.angle_min[other]), "tap_free": True}
    taken = {"current_a": float(1e3 * current[k]), "angle_deg": math.degrees(solved.dc.angle_rad[k]) + TAKEN_OVER_DEG}
    return {other: spent | {"tap_min_pu": 0.5, "tap_max_pu": 2.0}, k: taken}, other

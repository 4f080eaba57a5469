"""Tunes the current controller of one HVDC converter.

The loop is linearised from the plant, and the design is then tried on the non-linear plant. Gains are in rad/kA and
rad/(kA s).
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..emulator.hvdc.roles import handovers
from ..emulator.plant import Plant
from ..grid.arrays import Bools
from ..grid.cases import Model, require_balanced
from ..grid.errors import InputError
from ..grid.model import Grid
from ..grid.powerflow import operating_point
from ..grid.state import GridState
from ..grid.variants import with_changed_records
from .design import OVERSHOOT_PCT, Design, tune
from .loop import Loop
from .response import Step, linear_step

STEP_PCT = 5.0
SAMPLE_S = 0.0005
# A step test on the plant lasts three settling times of the linear loop, but stays within these bounds.
SHORTEST_TEST_S = 1.5
LONGEST_TEST_S = 8.0
# How far a converter that has taken over current control is from its own angle limit.
TAKEN_OVER_DEG = 5.0
MIN_CURRENT_KA = 1e-3

# New values of record fields, by converter index.
Changes = dict[int, dict[str, Any]]


def tune_converter(
    grid: Model,
    converter: str,
    kp: float | None = None,
    *,
    overshoot_pct: float = OVERSHOOT_PCT,
    damping_ratio: float | None = None,
) -> Design:
    """Design the PI gains of a converter's current controller.

    In the loop, the other converters are under their own controls, and the machines are constant voltages behind their
    reactances. The bandwidth is the AC frequency, since a converter's mean values describe nothing much faster.
    """
    grid = require_balanced(grid, "tune_converter")
    if not grid.dc.converters:
        raise InputError("this case has no converters")
    index = grid.dc.converters.find(converter)
    solved = operating_point(grid).state
    notes = []
    if solved.dc.current_ka[index] < MIN_CURRENT_KA:
        raise InputError(f"converter {converter} carries no current in this case")
    controls_current = ~np.isnan(grid.dc.order)
    controls_current[handovers(solved)] = False, True
    grid = with_changed_records(grid, converters=_hold_pole_at_solution(solved, controls_current, index))
    if not controls_current[index]:
        changes, other = _transfer_current_control(solved, controls_current, index)
        grid = with_changed_records(grid, converters=changes)
        notes.append(
            f"Converter {converter} sets the voltage, and holds the current only when {grid.dc.converters[other]} is "
            "at its least angle. It is tuned in that state."
        )
    plant = Plant(grid)
    model = plant.linearise([f"firing:{converter}"], [f"converter_current:{converter}"], machines=False)
    # A later firing lowers the current, which the controller's own sign allows for.
    scale = -grid.dc.into_pole[index] * math.degrees(1) / 1e3
    loop = Loop(model.a, model.b[:, 0], model.c[0] * scale, float(model.d[0, 0] * scale)).pruned()

    def trial(linear: Step) -> Step:
        gains = {"kp_rad_per_ka": linear.kp, "ki_rad_per_ka_s": linear.ki}
        return _step_on_plant(with_changed_records(grid, converters={index: gains}), index, linear)

    design = tune(
        loop,
        kp,
        overshoot_pct=overshoot_pct,
        damping_ratio=damping_ratio,
        bandwidth_rad_per_s=2 * math.pi * grid.nominal_hz[grid.converters.bus[index]],
        trial=trial,
    )
    present = trial(linear_step(loop, *plant.current_gains(converter)))
    return replace(design, present=present, notes=(*plant.notes, *notes))


def _step_on_plant(grid: Grid, index: int, linear: Step) -> Step:
    """Simulate a step of `STEP_PCT` in the converter's current order, and measure the response."""
    plant = Plant(grid, step_s=SAMPLE_S)
    name = grid.dc.converters[index]
    order_a = plant.read(f"i_order:{name}")
    plant.command(f"i_order:{name}", order_a * (1 + STEP_PCT / 100))
    currents_a = [order_a]
    wanted_s = 3 * linear.settling_s if linear.settles else 0
    for _ in range(round(np.clip(wanted_s, SHORTEST_TEST_S, LONGEST_TEST_S) / SAMPLE_S)):
        plant.advance(1)
        currents_a.append(1e3 * plant.core.hvdc.current_ka(plant.core.x_dc)[index])
    change = (np.array(currents_a) / order_a - 1) * 100 / STEP_PCT
    return Step.from_samples(linear.kp, linear.ki, SAMPLE_S * np.arange(len(change), dtype=np.float64), change, 1.0)


def _hold_pole_at_solution(solved: GridState, controls_current: Bools, index: int) -> Changes:
    """Return changes that hold the converters of this converter's pole at their solved taps and currents.

    They also leave room for the step, and remove any ramp that would slow it.
    """
    dc = solved.topology.dc
    records = solved.topology.grid.network.converters
    changes = {}
    for member in np.flatnonzero((dc.pole == dc.pole[index]) & solved.topology.running).tolist():
        amperes = float(1e3 * solved.dc.current_ka[member])
        has_current_order = controls_current[member]
        changes[member] = {
            **dict.fromkeys(("p_mw", "vd_kv", "ramp_per_s", "angle_max_deg", "tap_step_pu", "current_order_below_kv")),
            "current_a": amperes if has_current_order else None,
            "angle_deg": None if has_current_order else math.degrees(solved.dc.angle_rad[member]),
            "angle_min_deg": math.degrees(dc.angle_min_rad[member]),
            "tap_pu": float(solved.dc.tap[member]),
            "tap_free": False,
            "rated_a": records[member].rated_a and max(records[member].rated_a or 0, amperes),
            "overload_pct": max(records[member].overload_pct, 4 * STEP_PCT),
        }
    return changes


def _transfer_current_control(solved: GridState, controls_current: Bools, index: int) -> tuple[Changes, int]:
    """Return changes that give this converter current control, and the index of the converter that loses it.

    That is the largest one that controlled the current. It is put at its minimum angle.
    """
    dc = solved.topology.dc
    current = solved.dc.current_ka
    holding = (dc.pole == dc.pole[index]) & controls_current & solved.topology.running
    # A converter at the other end of the link is preferred, whatever its current.
    other = int(np.where(holding, current + 1e3 * (dc.mode_sign != dc.mode_sign[index]), -1).argmax())
    at_angle_limit = {"current_a": None, "angle_deg": math.degrees(dc.angle_min_rad[other]), "tap_free": True}
    in_current_control = {
        "current_a": float(1e3 * current[index]),
        "angle_deg": math.degrees(solved.dc.angle_rad[index]) + TAKEN_OVER_DEG,
    }
    return {other: at_angle_limit | {"tap_min_pu": 0.5, "tap_max_pu": 2.0}, index: in_current_control}, other

"""Induction machines, as the loads that their equivalent circuits are at the stored voltage."""

from __future__ import annotations

import math

import numpy as np

from .case import INDUCTION_MACHINE_TERMINAL, RawCase
from .records import Row

TYPICAL_POWER_FACTOR = 0.88
# The value of PCODE with which PSET is the mechanical power, and that of TCODE with which the cages are in parallel.
_MECHANICAL_POWER = 1
_PARALLEL_CAGES = 1
# The resistance and reactance of a cage that is not there.
_OPEN_CIRCUIT_PU = 999
_TRIAL_SLIPS = np.geomspace(1e-7, 1, 4000)


def add_induction_machine(case: RawCase, row: Row) -> None:
    """Add a machine as a load. PSET is its mechanical or, with PCODE 2, electrical power, positive for a motor."""
    bus = case.bus(row, "I")
    machine_id = row.identifier("ID")
    p_mw = row.number("PSET")
    rating_mva = row.above_zero("MBASE", case.base_mva)
    rated_kv = row.number("RATEKV", 0)
    base_kv = case.buses[bus].get("base_kv", 0)
    vm_pu = case.buses[bus].get("vm_pu", 1.0)
    if base_kv and rated_kv > 0:
        vm_pu *= base_kv / rated_kv
    with np.errstate(all="ignore"):
        drawn_pu = _power_drawn_pu(row, vm_pu, p_mw / rating_mva)
    if drawn_pu is None:
        text = f"induction machines without a usable circuit are loads at a power factor of {TYPICAL_POWER_FACTOR}"
        power_mva = complex(p_mw, abs(p_mw) * math.tan(math.acos(TYPICAL_POWER_FACTOR)))
    else:
        text = "induction machines are loads of what they draw at the stored voltage"
        power_mva = drawn_pu * rating_mva
    case.remark("approximated", text, row.line)
    case.add_equipment(
        "loads",
        row,
        f"{bus}.motor.{machine_id}",
        bus=bus,
        terminal=(INDUCTION_MACHINE_TERMINAL, machine_id),
        in_service=row.integer("STAT", 1) > 0,
        p_mw=power_mva.real,
        q_mvar=power_mva.imag,
    )


def _power_drawn_pu(row: Row, vm_pu: float, set_power_pu: float) -> complex | None:
    """Return the complex power drawn at the least slip that gives the set power, or None if no slip does.

    Values are on the machine's base. The second cage is in parallel with the first (TCODE 1), or behind the first
    one's reactance (TCODE 2).
    """
    if not row.text("R1"):
        return None
    slip = math.copysign(1, set_power_pu) * _TRIAL_SLIPS
    r1_by_slip = np.asarray(row.number("R1", _OPEN_CIRCUIT_PU) / slip, np.complex128)
    r2_by_slip = np.asarray(row.number("R2", _OPEN_CIRCUIT_PU) / slip, np.complex128)
    x1 = row.number("X1", _OPEN_CIRCUIT_PU)
    x2 = row.number("X2", _OPEN_CIRCUIT_PU)
    if row.integer("TCODE", _PARALLEL_CAGES) == _PARALLEL_CAGES:
        z_cages = 1 / (1 / (r1_by_slip + 1j * x1) + 1 / (r2_by_slip + 1j * x2))
    else:
        z_cages = 1j * x1 + 1 / (1 / r1_by_slip + 1 / (r2_by_slip + 1j * x2))
    z_air_gap = 1 / (1 / (z_cages + 1j * row.number("X3", 0)) - 1j / row.above_zero("XM", 2.5))
    current = vm_pu / (complex(row.number("RA", 0), row.number("XA", 0)) + z_air_gap)
    drawn = vm_pu * current.conj()
    if row.integer("PCODE", _MECHANICAL_POWER) == _MECHANICAL_POWER:
        power = np.abs(current) ** 2 * z_air_gap.real * (1 - slip)
    else:
        power = drawn.real
    reached = np.flatnonzero((power - set_power_pu) * slip >= 0)
    if not len(reached) or not np.isfinite(drawn[: reached[0] + 1]).all():
        return None
    bracket = [max(reached[0] - 1, 0), reached[0]]
    if set_power_pu < 0:
        bracket.reverse()  # interpolation needs the powers in rising order
    return complex(np.interp(set_power_pu, power[bracket], drawn[bracket]))

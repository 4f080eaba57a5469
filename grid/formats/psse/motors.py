"""Induction machines, as the loads that their equivalent circuits are at the stored voltage."""

from __future__ import annotations

import math

import numpy as np

from .case import Case
from .records import Row

TYPICAL_POWER_FACTOR = 0.88
MECHANICAL = 1


def add_induction_machine(case: Case, row: Row) -> None:
    """PSET is the mechanical power, or with PCODE 2 the electrical one. It is positive for a motor."""
    bus, label, p_mw = case.bus(row, "I"), row.label("ID"), row.number("PSET")
    mva, record = row.above_zero("MBASE", case.base_mva), case.buses[bus]
    rated_kv, base_kv = row.number("RATEKV", 0), record.get("base_kv", 0)
    voltage = record.get("vm_pu", 1.0) * (base_kv / rated_kv if base_kv and rated_kv > 0 else 1)
    with np.errstate(all="ignore"):
        drawn = _drawn(row, voltage, p_mw / mva)
    if drawn is None:
        case.say(
            "approximated",
            f"induction machines without a usable circuit are loads at a power factor of {TYPICAL_POWER_FACTOR}",
            row.line,
        )
        power = complex(p_mw, abs(p_mw) * math.tan(math.acos(TYPICAL_POWER_FACTOR)))
    else:
        case.say("approximated", "induction machines are loads of what they draw at the stored voltage", row.line)
        power = drawn * mva
    on = row.whole("STAT", 1) > 0
    case.equipment("loads", row, bus, "I", label, f"{bus}.motor.{label}", on, p_mw=power.real, q_mvar=power.imag)


def _drawn(row: Row, voltage: float, wanted: float) -> complex | None:
    """At the least slip that gives the power. The second cage is beside the first (TCODE 1), or behind its X (2)."""
    if not row.text("R1"):
        return None
    slip = math.copysign(1, wanted) * np.geomspace(1e-7, 1, 4000)
    first, second = (np.asarray(row.number(f"R{k}", 999) / slip, np.complex128) for k in (1, 2))
    x1, x2 = row.number("X1", 999), row.number("X2", 999)
    if row.whole("TCODE", 1) == 1:
        cages = 1 / (1 / (first + 1j * x1) + 1 / (second + 1j * x2))
    else:
        cages = 1j * x1 + 1 / (1 / first + 1 / (second + 1j * x2))
    air_gap = 1 / (1 / (cages + 1j * row.number("X3", 0)) - 1j / row.above_zero("XM", 2.5))
    current = voltage / (complex(row.number("RA", 0), row.number("XA", 0)) + air_gap)
    drawn = voltage * current.conj()
    power = np.abs(current) ** 2 * air_gap.real * (1 - slip) if row.whole("PCODE", 1) == MECHANICAL else drawn.real
    reached = np.flatnonzero((power - wanted) * slip >= 0)
    if not len(reached) or not np.isfinite(drawn[: reached[0] + 1]).all():
        return None
    around = [max(reached[0] - 1, 0), reached[0]][:: 1 if wanted >= 0 else -1]
    return complex(np.interp(wanted, power[around], drawn[around]))

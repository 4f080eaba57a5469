"""The positions that taps, phase shifters and switched shunts can take. Each range holds the stored position."""

from __future__ import annotations

from ..records.network import Converter, Shunt, Transformer
from .points import Range

DEFAULT_TAP_RANGE = (0.85, 1.15)


def range_holding(limits: tuple[float, float], present: float) -> Range:
    """Return the range between these limits, widened if need be to hold the present value."""
    return Range(min(limits[0], present), max(limits[1], present))


def tap_range(record: Transformer | Converter) -> Range:
    """Return the ratios that a tap changer can take. Its steps count from the stored ratio."""
    low = record.tap_min_pu or DEFAULT_TAP_RANGE[0]
    high = record.tap_max_pu or DEFAULT_TAP_RANGE[1]
    stored = record.tap_pu or min(max(1.0, low), high)
    return range_holding((low, high), stored)._replace(step=record.tap_step_pu, anchor=stored)


def shift_range(record: Transformer) -> Range | None:
    """Return the angles that a phase shifter can take, or None if the transformer is not one."""
    if record.shift_min_deg is None or record.shift_max_deg is None:
        return None
    return range_holding((record.shift_min_deg, record.shift_max_deg), record.shift_deg)


def shunt_range(record: Shunt) -> Range | None:
    """Return the Mvar that a switched shunt can take, or None if the shunt is fixed."""
    if not record.banks:
        return None
    levels = record.levels_mvar
    return Range(levels[0], levels[-1], levels=() if record.continuous else tuple(levels))
